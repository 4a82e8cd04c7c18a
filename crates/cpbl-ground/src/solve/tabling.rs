//! Tabling: each subgoal is solved once, and every call of it reads its table.
//!
//! The first call of a subgoal starts its generator, and goes on when that is done. If the table is
//! complete by then, the call goes through its answers. If it is not, the call is part of a recursion and becomes
//! a consumer. The leader then gives consumers their answers until none is new, and its component is complete.
//!
//! Take `r(1).  r(Y) :- r(X), e(X, Y).  0.5::e(1, 2).  0.5::e(2, 3).  0.5::e(3, 2).` and the subgoal `r(_)`.
//! The generator finds `r(1)`, and leaves the second clause as a consumer of its own table. Then the leader runs:
//!
//! | Answer consumed | Rule recorded | New answer |
//! |---|---|---|
//! | `r(1)`, which is certain | `r(2) :- e(1, 2)` | `r(2)` |
//! | `r(2)` | `r(3) :- r(2), e(2, 3)` | `r(3)` |
//! | `r(3)` | `r(2) :- r(3), e(3, 2)` | none, so the table is complete |
//!
//! A second proof of an answer adds a rule and wakes no consumer, so each rule is found once and cycles end.
//!
//! This is SLG resolution (Chen and Warren, 1996) with local scheduling: no answer leaves a component before it is
//! complete. Grounding needs every answer, so that costs nothing. What tabling does cost is memory: every subgoal
//! keeps its table, and a call of `r(1)` would get its own beside `r(_)`, since only variants share one.

use cpbl_base::{Fault, Result, Span};
use cpbl_program::{Literal, Rewrite};
use smallvec::smallvec;

use super::columns::Relation;
use super::completion::Consumer;
use super::continuation::{Alternatives, Continuation, Step, Task};
use super::derivations::Subject;
use super::solver::Solver;
use super::tables::{Answer, Mode, Subgoal, TableId};
use crate::database::{Candidates, Definition, GoalId, Module, PROVED, Predicate, PredicateId, USER};
use crate::term::{Term, atom};

/// The table that a continuation asked for. `None` if the table is new: the continuation is then on the stack under
/// the generator, and will run its goal again from the start.
type Lookup = Result<Option<TableId>>;

impl Solver<'_> {
    /// Calls a predicate that has clauses. If all are facts without labels, they are its answers, with no table.
    pub(super) fn call_clauses(
        &mut self,
        cont: &mut Continuation,
        predicate: PredicateId,
        goal: Term,
    ) -> Step {
        if !self.database.predicates[predicate].is_extensional {
            return self.call_tabled(cont, predicate, goal);
        }
        let term = cont.bindings.canonical(&mut self.terms, goal);
        if self.has_lazy_argument(term) {
            return self.call_tabled(cont, predicate, goal);
        }
        if self.wide_goals.contains(&cont.goal)
            && let Some(facts) = self.solved_answers(cont, goal, Relation::Facts(predicate))
        {
            return self.branch(cont, goal, facts);
        }
        let facts = self.database.candidates(&mut self.terms, predicate, term);
        if self.are_many(facts.len()) {
            self.wide_goals.insert(cont.goal);
        }
        let facts = facts.iter().map(|&fact| Answer::certain(self.database.clauses[fact].head)).collect();
        Ok(self.next_alternative(cont, goal, Alternatives::Listed(facts)))
    }

    /// Tables a compound goal, such as a conjunction, or a builtin.
    pub(super) fn call_in_own_table(&mut self, cont: &mut Continuation, goal: Term, module: Module) -> Step {
        let meta = self.database.predicate(atom::META, 0, module);
        self.call_tabled(cont, meta, goal)
    }

    fn call_tabled(&mut self, cont: &mut Continuation, predicate: PredicateId, goal: Term) -> Step {
        let term = cont.bindings.canonical(&mut self.terms, goal);
        if self.has_lazy_argument(term)
            && self.collections.loops.contains_key(&cont.table)
            && self.database.goals[cont.goal].next == PROVED
            && self.tables[cont.table].subgoal.predicate == predicate
        {
            return self.continue_loop(cont, goal).map(|()| false);
        }
        // A ground call binds nothing, and in this form it unifies with its answer in one step.
        let goal = if term.is_ground() { term } else { goal };
        let mut subgoal = Subgoal { predicate, term, mode: self.tables[cont.table].subgoal.mode };
        let is_incomplete = |table| !self.incomplete.is_complete(table);
        if subgoal.mode == Mode::Proofs && self.tables.find(subgoal).is_some_and(is_incomplete) {
            // A subgoal that calls itself has endless proofs, so from here on each answer counts once.
            subgoal.mode = self.listing_mode();
        }
        let subgoal = self.redirected(cont.goal, subgoal);
        match self.tables.find(subgoal) {
            Some(table) => self.read_table(cont, goal, table),
            // A call for proofs must look again, as it may turn out to be recursive.
            None if subgoal.mode == Mode::Proofs => self.wait_for(cont, subgoal, Task::Resume),
            None => {
                let table = TableId::new(self.tables.count());
                self.wait_for(cont, subgoal, |cont| Task::Return(cont, goal, table))
            }
        }
    }

    /// Goes through the answers of a complete table, or else becomes its consumer.
    #[inline(always)]
    pub(super) fn read_table(&mut self, cont: &mut Continuation, goal: Term, table: TableId) -> Step {
        if self.incomplete.is_complete(table) {
            let all = match self.tables[table].answers[..] {
                [only] if only.term == goal && goal.is_ground() => {
                    return Ok(self.proceed(cont, only.literal));
                }
                ref answers => 0..answers.len() as u32,
            };
            if self.are_many(all.len())
                && let Some(answers) = self.solved_answers(cont, goal, Relation::Table(table))
            {
                return self.branch(cont, goal, answers);
            }
            return Ok(self.next_alternative(cont, goal, Alternatives::Answers(table, all)));
        }
        self.incomplete.depend_on(table).consumers.push(Consumer {
            cont: std::mem::take(cont),
            goal,
            consumed: 0,
        });
        self.incomplete.schedule(table);
        Ok(false)
    }

    /// The mode for answers whose order can be seen. Without shortcuts, the usual tables have that order.
    pub(super) fn listing_mode(&self) -> Mode {
        if self.shortcuts.is_empty() { Mode::Answers } else { Mode::Listed }
    }

    /// The rewrites are for plain answers, and know nothing of lazy lists.
    #[inline]
    fn may_rewrite(&self, subgoal: Subgoal) -> bool {
        !self.shortcuts.is_empty() && subgoal.mode == Mode::Answers && !self.has_lazy_argument(subgoal.term)
    }

    #[inline]
    pub(super) fn redirected(&self, goal: GoalId, subgoal: Subgoal) -> Subgoal {
        let copy = self.may_rewrite(subgoal).then(|| self.shortcuts.of_goal(goal)).flatten();
        Subgoal { predicate: copy.unwrap_or(subgoal.predicate), ..subgoal }
    }

    /// The subgoal for any term in canonical form, be it a builtin or a conjunction.
    pub(super) fn subgoal(&mut self, term: Term, module: Module, mode: Mode) -> Subgoal {
        let definition = self.definition_of(term, module);
        Subgoal { predicate: self.tabled_under(definition, module), term, mode }
    }

    #[inline]
    pub(super) fn tabled_under(&mut self, definition: Definition, module: Module) -> PredicateId {
        match definition {
            Definition::Clauses(predicate) => predicate,
            _ => self.database.predicate(atom::META, 0, module),
        }
    }

    /// What calling a term runs. A variable or a number is undefined.
    #[inline]
    pub(super) fn definition_of(&mut self, goal: Term, module: Module) -> Definition {
        if !goal.is_callable() {
            return Definition::Undefined;
        }
        let predicate = self.database.predicate_of(&self.terms, goal, module);
        self.database.definition(&self.terms, predicate)
    }

    #[inline]
    pub(super) fn table_of(&mut self, cont: &mut Continuation, subgoal: Subgoal) -> Lookup {
        match self.tables.find(subgoal) {
            None => self.wait_for(cont, subgoal, Task::Resume).map(|_| None),
            found => Ok(found),
        }
    }

    /// Makes a task of the continuation, to lie under the generator of a new table.
    fn wait_for(
        &mut self,
        cont: &mut Continuation,
        subgoal: Subgoal,
        task: impl FnOnce(Continuation) -> Task,
    ) -> Step {
        let span = self.span(cont.table, cont.goal);
        let depth = self.depth_of_call(cont.table, subgoal, span)?;
        self.tasks.push(task(std::mem::take(cont)));
        self.new_subgoal(subgoal, span, depth);
        Ok(false)
    }

    /// The table of a goal, for a builtin `caller` that needs all its answers at once.
    pub(super) fn complete_table_of(
        &mut self,
        cont: &mut Continuation,
        goal: Term,
        module: Module,
        mode: Mode,
        caller: Term,
    ) -> Lookup {
        let term = cont.bindings.canonical(&mut self.terms, goal);
        // A goal that was passed to a library as an argument is looked up in the user's module.
        let subgoal = self.subgoal(term, if goal.is_variable() { USER } else { module }, mode);
        match self.table_of(cont, subgoal)? {
            Some(table) if !self.incomplete.is_complete(table) => {
                let (caller, goal) = (self.terms.name(caller), self.terms.brief(term));
                Err(Fault::new(format!("{caller} needs all the answers of `{goal}`, but they depend on its own result"))
                    .help("give the inner goal a predicate that does not lead back here, or an argument that decreases"))
            }
            found => Ok(found),
        }
    }

    pub(super) fn new_subgoal(&mut self, subgoal: Subgoal, span: Span, depth: usize) -> TableId {
        let table = self.tables.create(subgoal, span, depth);
        if self.collections.has_lazy_lists() && self.start_cases(table) {
            return table;
        }
        let Predicate { name, module, .. } = self.database.predicates[subgoal.predicate];
        let shortcut = self
            .may_rewrite(subgoal)
            .then(|| self.shortcuts.of_call(subgoal.predicate, self.terms.arguments(subgoal.term)))
            .flatten();
        self.rewrites.extend(shortcut.map(|shortcut| shortcut.rewrite));
        let holder = shortcut.map_or(subgoal.predicate, |shortcut| shortcut.clauses);
        let clauses = match name {
            atom::META => smallvec![self.database.clause_for_goal(&mut self.terms, subgoal.term, module)],
            _ => self.database.candidates(&mut self.terms, holder, subgoal.term),
        };
        self.start_generator(table, clauses);
        table
    }

    pub(super) fn start_generator(&mut self, table: TableId, clauses: Candidates) {
        self.incomplete.push(table);
        self.tasks.push(Task::Generate(table, clauses));
    }

    /// Records the head that a continuation has proved, and the rule by which it did.
    #[inline(never)]
    pub(super) fn add_answer(&mut self, cont: &Continuation) -> Result<()> {
        debug_assert!(cont.literals.iter().all(|literal| literal.constant().is_none()));
        let clause = self.database.clauses[cont.clause];
        let Subgoal { predicate, term: asked, .. } = self.tables[cont.table].subgoal;
        let term =
            if asked.is_ground() { asked } else { cont.bindings.canonical(&mut self.terms, cont.head) };
        debug_assert!(!asked.is_ground() || cont.bindings.canonical(&mut self.terms, cont.head) == asked);
        let outcome = self.outcome(clause, &cont.bindings)?;
        let subject = Subject::Answer(predicate, term);
        self.evidence.review(&self.derivations, self.rewriting);
        if self.evidence.is_pruning {
            self.rewrites.insert(Rewrite::PrunedByEvidence);
            if self.evidence.prunes(&cont.literals, outcome) {
                return Ok(());
            }
            // An atom that is ruled out stays so, since proofs have stopped at it. The answer gets a new one.
            self.tables.withdraw_if(cont.table, term, |literal| self.evidence.prunes(&[literal], None));
        }
        let literal = self.tables.literal_of(cont.table, term);
        let is_new = *literal == Literal::FALSE;
        if cont.literals.is_empty() && outcome.is_none() {
            // Consumers may have put the answer's atom in rules before this proof made it certain.
            if literal.constant().is_none() {
                self.derivations.make_certain(literal.atom());
            }
            *literal = Literal::TRUE;
        } else if *literal != Literal::TRUE {
            if is_new {
                *literal = self.derivations.atom(subject).into();
            }
            self.derivations.add(literal.atom(), &cont.literals, outcome, clause.statement);
        }
        if is_new {
            self.incomplete.schedule(cont.table);
        }
        self.charge_answer(cont.table, term, is_new)
    }

    /// Runs when a table's generator is done. Unless the table is a leader, completing it is left to its leader.
    pub(super) fn try_to_complete(&mut self, table: TableId) {
        if !self.incomplete.leads_newest_component(table) {
            return;
        }
        let Some(entry) = self.incomplete.next_scheduled() else { return self.complete_component() };
        // The consumers may find more answers, so the leader tries again after them.
        self.tasks.push(Task::Generate(table, Candidates::new()));
        let found = self.tables[entry.table].answers.len() as u32;
        // Consumers catch up together and new ones are added at the end, so those that are behind come last.
        for consumer in entry.consumers.iter_mut().rev().take_while(|consumer| consumer.consumed < found) {
            let unconsumed = Alternatives::Answers(entry.table, consumer.consumed..found);
            self.tasks.push(Task::Backtrack(consumer.cont.fork(&mut self.terms), consumer.goal, unconsumed));
            consumer.consumed = found;
        }
    }

    fn complete_component(&mut self) {
        for entry in self.incomplete.pop_component() {
            let answers = &self.tables[entry.table].answers;
            debug_assert!(entry.consumers.iter().all(|consumer| consumer.consumed as usize == answers.len()));
            // The atom of a delayed negation gets a rule for each answer.
            if let Some(some_answer) = entry.some_answer {
                answers.iter().for_each(|it| self.derivations.add(some_answer, &[it.literal], None, None));
            }
            if self.collections.has_lazy_lists() {
                self.collections.loops.remove(&entry.table);
            }
            if self.evidence.is_pruning {
                self.tables.close(entry.table);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{answers, ask, probabilities, rules, solver};

    #[test]
    fn each_rule_of_a_cycle_is_found_once() {
        let mut solver = solver("r(1). r(Y) :- r(X), e(X, Y). 0.5::e(1, 2). 0.5::e(2, 3). 0.5::e(3, 2).");
        let found = ask(&mut solver, "r(_)").unwrap();
        let count = |at: usize| solver.derivations.rules(found[at].literal.atom()).count();
        assert_eq!((found.len(), count(1), count(2)), (3, 2, 1));
    }

    #[test]
    fn variants_share_a_table_and_instances_do_not() {
        let tables = |body: &str| {
            let mut solver = solver(&format!("0.5::p(1, 1). q :- {body}."));
            ask(&mut solver, "q").unwrap();
            solver.tables.count() - 1
        };
        assert_eq!(["p(X, Y), p(A, B)", "p(X, Y), p(A, A)", "p(X, Y), p(X, Y)"].map(tables), [1, 2, 2]);
    }

    #[test]
    fn every_way_to_write_a_closure_finds_the_pairs_that_a_path_joins() {
        let pairs = || (0..3).flat_map(|a| (0..3).map(move |b| (a, b)));
        for graph in 0..1 << 9 {
            let has = |a: usize, b: usize| graph >> (3 * a + b) & 1 == 1;
            let within_two = |a, b| has(a, b) || (0..3).any(|via| has(a, via) && has(via, b));
            let joined = |a, b| has(a, b) || (0..3).any(|via| has(a, via) && within_two(via, b));
            let expected: Vec<_> =
                pairs().filter(|&(a, b)| joined(a, b)).map(|(a, b)| format!("p({a},{b})")).collect();
            let edges: String =
                pairs().filter(|&(a, b)| has(a, b)).map(|(a, b)| format!("e({a}, {b}). ")).collect();
            for step in ["p(A, C), e(C, B)", "e(A, C), p(C, B)", "p(A, C), p(C, B)", "q(C, B), q(A, C)"] {
                let program = format!(
                    ":- unknown(fail). {edges} p(A, B) :- {step}. p(A, B) :- e(A, B). q(A, B) :- p(A, B)."
                );
                let mut found = answers(&program, "p(_, _)");
                found.sort();
                assert_eq!(found, expected, "{program}");
            }
        }
    }

    #[test]
    fn a_leader_that_comes_to_depend_on_an_older_table_does_not_complete() {
        // `b` calls `a` only once it consumes its own first answer, when it is already trying to complete.
        let program = "a(X) :- b(X). 0.5::a(2). b(X) :- b(Y), Y = 1, a(Z), Z = 2, X = 3. b(1).";
        assert_eq!(probabilities(program, "a(_)"), "a(1) 1, a(2) 0.5, a(3) 0.5");
    }

    #[test]
    fn an_answer_that_turns_out_to_be_certain_is_removed_from_the_rules_that_used_it() {
        let program = "0.5::a. 0.5::b. p(1) :- a. p(2) :- p(X), X = 1, b. p(0). p(1) :- p(X), X = 0.";
        assert_eq!(rules(program, "p(_)"), ["b :- choice 1", "p(2) :- b"]);
    }
}
