//! A transitive rule has a ground instance for every three nodes. Taking one step at a time needs one for each edge.
//!
//! ```text
//! path(X, Y) :- edge(X, Y).                      step(X, Y) :- edge(X, Y).
//! path(X, Y) :- path(X, Z), path(Z, Y).     →    path(X, Y) :- step(X, Y).
//!                                                path(X, Y) :- path(X, Z), step(Z, Y).
//! ```
//!
//! **Conditions.** The rule has no label and no other goal. Each end is one or more variables, and any other argument
//! is the same in the head and in both calls. All other clauses become `step`, whatever they hold.
//!
//! **Why the answers stay.** A proof of `path` is a row of steps with brackets round them. Composition is
//! associative (Ioannidis and Wong, "Towards an algebraic theory of recursion", 1991), and under any brackets the same
//! steps are called in the same order, with the same arguments bound.
//!
//! With a rule `path(X, Y) :- path(Y, X)` as well, the least model is the closure of `step` in both directions. That
//! does call the steps with other arguments bound, so the steps must be [logical](Groundness::is_logical).

use cpbl_base::HashSet;
use cpbl_program::Rewrite;

use super::groundness::Groundness;
use super::{Branch, Rewriter, Shortcut, at};
use crate::database::{ClauseId, Goal, GoalKind, Positions, PredicateId, positions_where};
use crate::term::{Bindings, Term, Terms};

/// Where a predicate has the two ends of a path.
struct Ends {
    /// The end that the first call shares with the head.
    near: Positions,
    /// The arguments that are in neither end.
    fixed: Positions,
    /// For each argument, the one that matches it in the other end; itself if it is fixed.
    mirror: Vec<usize>,
}

/// A clause as written, and its branches. One that cannot be a transitive or a symmetric rule may have none.
type Unfolded = (ClauseId, Vec<Branch>);

impl Rewriter<'_> {
    /// Adds the shortcuts, if the predicate has a transitive rule.
    pub(super) fn linearise(&mut self, closure: PredicateId) -> Option<()> {
        let written = self.database.predicates[closure].clauses.clone();
        let clauses: Vec<Unfolded> = written.iter().map(|&it| (it, self.branches_of(closure, it))).collect();
        let all = clauses.iter().flat_map(|(clause, branches)| branches.iter().map(|it| (*clause, it)));
        let own: Vec<_> = all.filter(|(_, branch)| self.calls_only(closure, branch)).collect();
        let mut rules = own.iter().filter(|(_, branch)| branch.goals.len() == 2);
        let symmetric =
            own.iter().filter(|(_, branch)| branch.goals.len() == 1).find_map(|&(_, symmetry)| {
                rules
                    .clone()
                    .find_map(|&(source, rule)| self.symmetric(closure, &clauses, symmetry, rule, source))
            });
        let transitive = rules.find_map(|&(source, rule)| {
            let ends = ends(self.terms, rule)?;
            let step = self.step(closure, &clauses, &[rule]);
            Some(self.shortcuts(Rewrite::LinearClosure, step, rule, source, ends.near, 0))
        });
        let shortcuts: Vec<_> = symmetric.into_iter().chain(transitive).flatten().collect();
        (!shortcuts.is_empty()).then(|| drop(self.found.of_predicates.insert(closure, shortcuts)))
    }

    fn branches_of(&mut self, closure: PredicateId, clause: ClauseId) -> Vec<Branch> {
        let leads_back = |it: &Self, _: &Branch, _, callee| {
            callee != closure && it.calls.lead_to_each_other(callee, closure)
        };
        let has_variables = self.database.clauses[clause].variables > 0;
        let branches = has_variables.then(|| self.unfold_clause(clause, &leads_back)).flatten();
        branches.unwrap_or_default()
    }

    fn calls_only(&mut self, closure: PredicateId, branch: &Branch) -> bool {
        let is_call = |goal: Goal| matches!(goal.kind, GoalKind::Call(_));
        branch
            .goals
            .iter()
            .all(|&goal| is_call(goal) && self.database.callee(self.terms, goal) == Some(closure))
    }

    /// A predicate with all the clauses but for some branches.
    fn step(&mut self, closure: PredicateId, clauses: &[Unfolded], without: &[&Branch]) -> PredicateId {
        let step = self.database.unnamed_copy(closure);
        let is_kept = |branch: &&Branch| !without.iter().any(|&it| std::ptr::eq(it, *branch));
        for (clause, branches) in clauses {
            if branches.iter().all(|branch| is_kept(&branch)) {
                self.database.predicates[step].clauses.push(*clause);
            } else {
                branches.iter().filter(is_kept).for_each(|branch| self.add_clause(step, branch, *clause));
            }
        }
        step
    }

    /// Under a symmetric rule, either call of the transitive one may be written back to front.
    fn symmetric(
        &mut self,
        closure: PredicateId,
        clauses: &[Unfolded],
        symmetry: &Branch,
        rule: &Branch,
        source: ClauseId,
    ) -> Option<[Shortcut; 2]> {
        let terms = &mut *self.terms;
        let [head, body] = [symmetry.head, symmetry.goals[0].term].map(|it| terms.arguments(it).to_vec());
        let position =
            |(at, term)| if head[at] == term { Some(at) } else { head.iter().position(|&it| it == term) };
        let mirror: Vec<usize> = body.into_iter().enumerate().map(position).collect::<Option<_>>()?;
        let mut canonical = |it: &Branch| Bindings::unbound(it.variables).canonical(terms, it.head);
        (canonical(symmetry) == canonical(rule)).then_some(())?;
        let (turned, ends) = [[].as_slice(), &[0], &[1], &[0, 1]].into_iter().find_map(|calls| {
            let mut turned = rule.clone();
            for &call in calls {
                let goal = &mut turned.goals[call].term;
                let mirrored = mirror.iter().map(|&at| terms.arguments(*goal)[at]);
                *goal = terms.compound(&Vec::from_iter([terms.functor(*goal)].into_iter().chain(mirrored)));
            }
            ends(terms, &turned).filter(|ends| ends.mirror == mirror).map(|ends| (turned, ends))
        })?;

        let one_way = self.step(closure, clauses, &[symmetry, rule]);
        let is_logical =
            |&bound: &Positions| Groundness::is_logical(self.database, self.terms, one_way, bound);
        let needs_ground = [0, ends.fixed].into_iter().find(is_logical)?;
        let step = self.database.unnamed_copy(closure);
        self.add_call(step, one_way, rule.goals[0], source);
        self.add_clause(step, &calling(symmetry, &[one_way]), source);
        Some(self.shortcuts(Rewrite::SymmetricClosure, step, &turned, source, ends.near, needs_ground))
    }

    /// A call that binds the near end spreads from there. Any other recurses on the right, and so keeps its far end.
    fn shortcuts(
        &mut self,
        rewrite: Rewrite,
        step: PredicateId,
        rule: &Branch,
        source: ClauseId,
        near: Positions,
        needs_ground: Positions,
    ) -> [Shortcut; 2] {
        let [left, right] = [(); 2].map(|()| self.database.unnamed_copy(step));
        let closure =
            self.database.callee(self.terms, rule.goals[0]).expect("the rule calls its own predicate");
        for (predicate, callees) in [(left, [closure, step]), (right, [step, right])] {
            self.add_call(predicate, step, rule.goals[0], source);
            self.add_clause(predicate, &calling(rule, &callees), source);
        }
        [(left, near | needs_ground), (right, needs_ground)].map(|(clauses, needs_ground)| Shortcut {
            rewrite,
            needs_ground,
            clauses,
        })
    }

    /// Adds the clause `predicate(…) :- callee(…)`. Its goal takes its name and its place in the source from `like`.
    fn add_call(&mut self, predicate: PredicateId, callee: PredicateId, like: Goal, source: ClauseId) {
        let variables = self.terms.arguments(like.term).len();
        let head = self.terms.most_general(self.terms.functor(like.term), variables);
        let goals = vec![Goal { kind: GoalKind::Call(callee), term: head, ..like }];
        self.add_clause(predicate, &Branch { head, goals, variables }, source);
    }
}

/// The branch with other predicates behind its goals.
fn calling(branch: &Branch, callees: &[PredicateId]) -> Branch {
    let call = |(&goal, &callee)| Goal { kind: GoalKind::Call(callee), ..goal };
    Branch { goals: branch.goals.iter().zip(callees).map(call).collect(), ..*branch }
}

/// `None` unless the two calls of the rule meet in the middle, and lead from one end of its head to the other.
fn ends(terms: &Terms, rule: &Branch) -> Option<Ends> {
    let [head, first, second] =
        [rule.head, rule.goals[0].term, rule.goals[1].term].map(|it| terms.arguments(it));
    let shared_with = |call: &[Term]| positions_where(head.len(), |at| head[at] == call[at]);
    let fixed = shared_with(first) & shared_with(second);
    let (near, far) = (shared_with(first) & !fixed, shared_with(second) & !fixed);
    // Both ends and the middle are made of different variables, which the fixed arguments do not mention.
    let mut seen: HashSet<Term> = at(fixed, head).flat_map(|it| terms.variables(it)).collect();
    let are_apart = at(near | far, head).chain(at(far, first)).all(|it| it.is_variable() && seen.insert(it));
    let find = |wanted: Term, call: &[Term], among: Positions| {
        (0..head.len()).find(|&at| among >> at & 1 == 1 && call[at] == wanted)
    };
    let mirror = |at: usize| match (fixed >> at & 1, near >> at & 1, far >> at & 1) {
        (1, _, _) => Some(at),
        (_, 1, _) => find(second[at], first, far),
        (_, _, 1) => find(first[at], second, near),
        _ => None,
    };
    let mirror = (0..head.len()).map(mirror).collect::<Option<_>>()?;
    (are_apart && near != 0 && near.count_ones() == far.count_ones()).then_some(Ends { near, fixed, mirror })
}
