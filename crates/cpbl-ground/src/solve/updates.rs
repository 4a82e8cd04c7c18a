//! Directives that assert and retract.
//!
//! Tabling solves each call once and in an order of its own, but a change of the program must happen as often as
//! Prolog would reach it, and be seen by the goals after it. So these directives run on a small Prolog of their own:
//! depth first, from left to right, through all their solutions, as in ProbLog. In
//!
//! ```text
//! :- reading(Place, Degrees), Degrees > 80, \+ hot(Place), assertz(hot(Place)).
//! ```
//!
//! it takes the conjunction apart and does the `assertz`. The other three goals can change nothing, so it hands each
//! to the solver. That drops its tables whenever a predicate changes that they have read.
//!
//! There is one program for all worlds, so a change after a goal that holds in only some of them is refused.

use std::rc::Rc;

use cpbl_base::{Cause, Fault, HashMap, HashSet, Maybe, Result, Span};
use cpbl_program::Literal;
use smallvec::smallvec;

use super::solver::Solver;
use super::tables::{Answer, Mode};
use crate::builtins::{Builtin, Control, Update};
use crate::database::{
    Clause, ClauseId, Database, Definition, LIBRARY, Module, PROVED, PredicateId, USER, can_be_head,
};
use crate::term::{Bindings, Term, Terms, atom};

/// The names that a goal must mention to change the program: the builtins', and those of predicates that lead to one.
pub struct Updaters(HashSet<Term>);

/// The names in a term, each once.
fn names_in(terms: &Terms, term: Term) -> impl Iterator<Item = Term> {
    let (mut unread, mut seen) = (vec![term], HashSet::default());
    std::iter::from_fn(move || {
        loop {
            let term = unread.pop()?;
            if term.is_callable() && seen.insert(term) {
                unread.extend(terms.arguments(term).iter().rev());
                return Some(terms.functor(term));
            }
        }
    })
}

impl Updaters {
    /// `None` if no directive can change the program.
    pub fn find(database: &Database, terms: &Terms) -> Option<Self> {
        Update::NAMED.iter().find(|(name, _)| terms.has_atom(name))?;
        let mut mentioned_by = HashMap::<Term, Vec<Term>>::default();
        for clause in database.predicates.iter().flat_map(|it| &it.clauses).map(|&it| database.clauses[it]) {
            for name in
                clause.statement.into_iter().flat_map(|it| names_in(terms, database.statements[it].body))
            {
                mentioned_by.entry(name).or_default().push(terms.functor(clause.head));
            }
        }
        let is_builtin = |&name: &Term| Update::named(terms.name(name)).is_some();
        let (mut unread, mut names) =
            (Vec::from_iter(mentioned_by.keys().copied().filter(is_builtin)), HashSet::default());
        while let Some(name) = unread.pop() {
            names.insert(name);
            unread.extend(mentioned_by.remove(&name).into_iter().flatten());
        }
        let updaters = Self(names);
        database.directives.iter().any(|&it| updaters.has(database, terms, it)).then_some(updaters)
    }

    pub fn has(&self, database: &Database, terms: &Terms, directive: ClauseId) -> bool {
        database.clauses[directive]
            .statement
            .is_some_and(|it| self.are_in(terms, database.statements[it].body))
    }

    fn are_in(&self, terms: &Terms, goal: Term) -> bool {
        names_in(terms, goal).any(|name| self.0.contains(&name) || Update::named(terms.name(name)).is_some())
    }
}

#[derive(Clone)]
enum Goal {
    Call(Term, Module),
    /// Takes one answer of a call.
    Accept(Term, Answer),
    /// Enters one clause for a call.
    Enter(Term, ClauseId),
    /// The goal under a negation has succeeded: drops the branches from this one on, and fails.
    Refute(usize),
}

/// One way to go on with a directive.
#[derive(Clone)]
struct Branch {
    /// The last comes first.
    goals: Vec<Goal>,
    bindings: Rc<Bindings>,
    /// The first goal on the way here that holds in only some worlds.
    uncertain: Option<Term>,
    /// How many clauses were entered on the way here.
    depth: usize,
}

impl Branch {
    /// Branches share their bindings until one adds to them.
    fn own_bindings(&mut self, terms: &mut Terms) -> &mut Bindings {
        if Rc::strong_count(&self.bindings) > 1 {
            self.bindings = self.bindings.fork(terms).into();
        }
        Rc::get_mut(&mut self.bindings).expect("no other branch has them")
    }
}

/// A directive that is running.
struct Run<'u> {
    updaters: &'u Updaters,
    span: Span,
    /// Prolog's choice points. The last is tried first.
    branches: Vec<Branch>,
}

impl Run<'_> {
    /// Leaves one branch for each of these goals, to be tried in their order.
    fn fork(&mut self, branch: &Branch, goals: impl DoubleEndedIterator<Item = Goal>) {
        for goal in goals.rev() {
            self.branches.push(branch.clone());
            self.branches.last_mut().expect("it was just pushed").goals.push(goal);
        }
    }
}

impl Solver<'_> {
    /// Whether the directive has a solution.
    pub(super) fn run_in_order(&mut self, directive: ClauseId, updaters: &Updaters) -> Result<Literal> {
        let clause = self.database.clauses[directive];
        let statement = self.database.statements[clause.statement.expect("a directive is written")];
        let (goals, span) = (vec![Goal::Call(statement.body, statement.module)], statement.span);
        let first = Branch {
            goals,
            bindings: Bindings::unbound(clause.variables as usize).into(),
            uncertain: None,
            depth: 0,
        };
        let (mut run, mut holds) = (Run { updaters, span, branches: vec![first] }, Literal::FALSE);
        while let Some(mut branch) = run.branches.pop() {
            let Some(goal) = branch.goals.pop() else {
                holds = Literal::TRUE;
                continue;
            };
            let goes_on = self.run_goal(&mut run, &mut branch, goal);
            if goes_on.map_err(|fault| fault.or_at(span, "in this directive"))? {
                run.branches.push(branch);
            }
        }
        Ok(holds)
    }

    /// Returns whether the branch goes on.
    fn run_goal(&mut self, run: &mut Run, branch: &mut Branch, goal: Goal) -> Result<bool> {
        let work = 1 + branch.goals.len() + std::mem::take(&mut self.terms.unticked);
        self.meter.tick(work, || format!("{} clauses", self.database.clauses.len()))?;
        match goal {
            Goal::Call(goal, module) => self.run_call(run, branch, goal, module),
            Goal::Accept(goal, Answer { term, literal }) => {
                let is_certain = self.derivations.simplified(literal.atom()) == Literal::TRUE;
                branch.uncertain = branch.uncertain.or((!is_certain).then_some(term));
                Ok(branch.own_bindings(&mut self.terms).unify_apart(&mut self.terms, goal, term))
            }
            Goal::Enter(goal, clause) => {
                branch.depth += 1;
                if branch.depth > self.meter.limits().recursion {
                    return Err(
                        Fault::limit("a directive calls itself ever deeper").because(Cause::RecursionLimit)
                    );
                }
                let clause = self.database.clauses[clause];
                let statement = clause.statement.map(|it| self.database.statements[it]);
                let (body, module) = statement.map_or((atom::TRUE, USER), |it| (it.body, it.module));
                let (whole, offset) = (self.terms.tuple([clause.head, body]), branch.bindings.count());
                let renamed = Bindings::shifted(&mut self.terms, whole, offset).0;
                let [head, body] = [0, 1].map(|position| self.terms.arguments(renamed)[position]);
                branch.uncertain = branch.uncertain.or(self.database.labelled(clause).map(|_| clause.head));
                branch.goals.push(Goal::Call(body, module));
                let bindings = branch.own_bindings(&mut self.terms);
                bindings.grow_to(offset + clause.variables as usize);
                Ok(bindings.unify(&self.terms, goal, head))
            }
            Goal::Refute(first) => {
                self.require_certain(branch)?;
                run.branches.truncate(first);
                Ok(false)
            }
        }
    }

    fn run_call(
        &mut self,
        run: &mut Run,
        branch: &mut Branch,
        written: Term,
        module: Module,
    ) -> Result<bool> {
        let goal = branch.bindings.resolve(&mut self.terms, written);
        let call = |goal| Goal::Call(goal, module);
        if let [atom::AND, first, second] = *self.terms.parts(goal) {
            branch.goals.extend([second, first].map(call));
            return Ok(true);
        } else if !run.updaters.are_in(&self.terms, goal) {
            return self.hand_over(run, branch, goal, module);
        }
        match (self.terms.parts(goal).to_vec().as_slice(), self.definition_of(goal, module)) {
            (&[atom::OR, left, right], _) => run.fork(branch, [left, right].map(call).into_iter()),
            (&[atom::NOT | atom::NOT_WORD, negated], _) => {
                // The branch as it is goes on only if the goal has no solution.
                let goals = vec![Goal::Refute(run.branches.len()), call(negated)];
                run.branches.extend([branch.clone(), Branch { goals, ..branch.clone() }]);
            }
            (&[_, condition, action], Definition::Builtin(Builtin::Control(Control::Forall))) => {
                let fails = self.terms.compound(&[atom::NOT, action]);
                let counterexample = self.terms.compound(&[atom::AND, condition, fails]);
                run.fork(branch, [call(self.terms.compound(&[atom::NOT, counterexample]))].into_iter());
            }
            (&[_, closure, ref extra @ ..], Definition::Builtin(Builtin::Control(Control::Call)))
                if closure.is_callable() =>
            {
                let parts = [&[self.terms.functor(closure)], self.terms.arguments(closure), extra].concat();
                run.fork(branch, [Goal::Call(self.terms.compound(&parts), USER)].into_iter());
            }
            (&[_, argument], Definition::Builtin(Builtin::Update(update))) => {
                self.require_certain(branch)?;
                let module = if module == LIBRARY { USER } else { module };
                return self.update(update, branch, argument, (run.span, module));
            }
            (_, Definition::Clauses(predicate)) if self.is_as_written(predicate) => {
                let pattern = branch.bindings.canonical(&mut self.terms, goal);
                let clauses = self.database.candidates(&mut self.terms, predicate, pattern);
                run.fork(branch, clauses.into_iter().rev().map(|clause| Goal::Enter(goal, clause)));
            }
            // Such as `findall`. The solver refuses a change if it does come to one.
            _ => return self.hand_over(run, branch, goal, module),
        }
        Ok(false)
    }

    /// Whether each clause has the body that its statement shows, which an alias and negated heads have not.
    fn is_as_written(&self, predicate: PredicateId) -> bool {
        let is_written = |clause: Clause| clause.statement.is_some() || clause.body == PROVED;
        self.database.predicates[predicate].clauses.iter().all(|&it| is_written(self.database.clauses[it]))
    }

    /// Has the solver find the answers of a goal, and leaves a branch for each.
    fn hand_over(&mut self, run: &mut Run, branch: &Branch, goal: Term, module: Module) -> Result<bool> {
        let pattern = branch.bindings.canonical(&mut self.terms, goal);
        let subgoal = self.subgoal(pattern, module, Mode::Answers);
        // A goal that is not the program's own may be `write` or `seq`, which must run each time.
        let answers = match self.definition_of(pattern, module) {
            Definition::Clauses(_) => {
                let table =
                    self.tables.find(subgoal).unwrap_or_else(|| self.new_subgoal(subgoal, run.span, 0));
                self.run(table)?
            }
            _ => {
                let table = self.tables.create_unlisted(subgoal, run.span, 0);
                let clause = self.database.clause_for_goal(&mut self.terms, pattern, module);
                self.start_generator(table, smallvec![clause]);
                self.run(table)?
            }
        };
        run.fork(branch, answers.into_iter().map(|answer| Goal::Accept(goal, answer)));
        Ok(false)
    }

    fn require_certain(&self, branch: &Branch) -> Result<()> {
        branch.uncertain.map_or(Ok(()), |goal| {
            let goal = self.terms.brief(goal);
            Err(Fault::new(format!("assert and retract are not supported under an uncertain goal, here `{goal}`"))
                .help("there is one program for all worlds: write a rule, such as `hot(X) :- reading(X).`, in its place"))
        })
    }

    /// As in ProbLog, `retract` removes the first clause whose head fits, and `retractall` all of them.
    fn update(
        &mut self,
        update: Update,
        branch: &mut Branch,
        argument: Term,
        (span, module): (Span, Module),
    ) -> Result<bool> {
        let pattern = branch.bindings.canonical(&mut self.terms, argument);
        let (is_stale, succeeds) = if update == Update::Assert {
            let is_stale = self.database.assert(&mut self.terms, pattern, span, module)?;
            self.shared_weights.push(Maybe::NONE);
            self.only_choices.push(Maybe::NONE);
            (is_stale, true)
        } else if !can_be_head(&self.terms, pattern) {
            return Err(Fault::new(format!(
                "`{}` is not a head that can be retracted",
                self.terms.brief(pattern)
            ))
            .help("give the head alone, as in `retractall(hot(_))`"));
        } else {
            let named = self.database.predicate_of(&self.terms, pattern, module);
            let mut fitting = Vec::new();
            for clause in self
                .database
                .candidates(&mut self.terms, self.database.holder(named), pattern)
                .into_iter()
                .rev()
            {
                let mut bindings = branch.bindings.fork(&mut self.terms);
                if bindings.unify_apart(&mut self.terms, argument, self.database.clauses[clause].head) {
                    fitting.push(clause);
                    if update == Update::Retract {
                        branch.bindings = bindings.into();
                        break;
                    }
                }
            }
            (self.database.retract(named, &fitting), update == Update::RetractAll || !fitting.is_empty())
        };
        if is_stale {
            self.forget_answers();
        }
        self.effects += 1;
        Ok(succeeds)
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{answers, probabilities};

    #[test]
    fn each_goal_sees_the_changes_before_it() {
        let counted = "n(0). item(a). item(b). item(a). next(M) :- retract(n(N)), M is N + 1, assertz(n(M)).
                       :- dynamic id/2.
                       :- item(X), \\+ id(X, _), next(N), assertz(id(X, N)).";
        assert_eq!(answers(counted, "id(_, _)"), ["id(a,1)", "id(b,2)"]);
        assert_eq!(answers(counted, "n(_)"), ["n(2)"]);
        let derived =
            "e(1). d(X) :- e(X). :- d(X), Y is X + 1, assertz(e(Y)). :- forall(d(X), assertz(seen(X))).";
        assert_eq!(answers(derived, "seen(_)"), ["seen(1)", "seen(2)"]);
    }

    #[test]
    fn a_change_happens_as_often_as_prolog_reaches_it() {
        let program = ":- use_module(library(apply)). add(X) :- assertz(p(X)).
                       :- maplist(add, [1, 2]), add(1), (add(3) ; add(4)), \\+ \\+ add(5).
                       q(L) :- findall(X, p(X), L).";
        assert_eq!(answers(program, "q(_)"), ["q([1, 2, 1, 3, 5, 4, 5])"]);
    }

    #[test]
    fn rules_and_labelled_clauses_can_be_asserted_and_retracted() {
        let program = "rate(a, 0.5). rate(b, 0.25). rate(c, 1). 0.5::\\+up(b).
                       :- rate(X, P), assertz(P::up(X)).
                       :- retractall(up(c)), retractall(never(_)), assertz((ok(X) :- up(X) ; never(X))).";
        assert_eq!(probabilities(program, "ok(_)"), "ok(a) 0.5, ok(b) 0.125");
    }

    #[test]
    fn an_index_follows_its_predicate() {
        let program = ":- forall(between(1, 30, N), (assertz(p(N)), p(N))). :- retract(p(7)).
                       q(N) :- between(6, 8, N), p(N).";
        assert_eq!(answers(program, "q(_)"), ["q(6)", "q(8)"]);
    }
}
