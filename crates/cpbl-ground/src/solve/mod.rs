//! Tabled resolution that records a ground rule for every proof step.
//!
//! Prolog asks whether a goal holds. Here that depends on the world, so each answer comes with a literal
//! that says when it holds, and each clause instance that proves it becomes a rule for that literal.
//!
//! | Word | Means |
//! |---|---|
//! | goal | one call, negation or disjunction in a clause's body |
//! | subgoal | a call as it is tabled: calls that differ only in their variables' names are one subgoal |
//! | table | the answers of one subgoal. It is *complete* when it can get no more. |
//! | answer | an instance of a subgoal, and the literal that says when it holds |
//! | continuation | the rest of a clause's body, with the bindings and the literals so far |
//! | generator | tries a subgoal's clauses, one after another |
//! | consumer | a continuation that waits for the answers of an incomplete table |
//! | component | tables that wait on each other, and so complete together |
//! | leader | the oldest table of a component |
//! | choice | a random variable. Prolog's choice points are called *alternatives* here. |
//!
//! This file is the main loop: it takes a task, and runs the continuation that this gives until it fails,
//! proves its head or has to wait. For the goal `q` and the program `0.5::a(1). 0.5::a(2). q :- a(X), X > 1.`
//!
//! | Task | What happens |
//! |---|---|
//! | `Generate` q | `a(X)` has no table, so the clause waits on the stack, under the tasks of a new one |
//! | `Generate` a(X), twice | each fact adds an answer, with a new atom and a rule for it |
//! | `Generate` a(X) | no clause is left and it waits on nothing, so it is complete |
//! | `Return` | `a(X)` gives its first answer. `1 > 1` fails. |
//! | `Backtrack` | the second answer. `2 > 1` holds, so `q` is an answer, with the rule `q :- a(2)`. |
//! | `Generate` q | it is complete, and the stack is empty |
//!
//! The method is OLDT (Tamaki and Sato, "OLD resolution with tabulation", 1986), in the words of SLG (Chen and
//! Warren, "Tabled evaluation with delaying for general logic programs", 1996). It departs from the usual
//! engines in having no trail: a continuation owns its bindings, and is copied for each alternative but the
//! last. Suspending one is then just a move, and a long clause with many alternatives pays for the copies.

mod by_term;
mod choices;
mod collect;
mod collections;
mod columns;
mod completion;
mod continuation;
mod control;
mod demands;
mod derivations;
mod directives;
mod equations;
mod evidence;
mod extract;
mod faults;
mod largest;
mod likelihood;
mod negation;
mod recursion;
mod resolution;
mod sites;
mod solver;
mod subquery;
mod tables;
mod tabling;
#[cfg(test)]
pub mod tests;
mod updates;

use cpbl_base::{Fault, Result, Span};
use cpbl_program::Literal;
use smallvec::smallvec;

use self::continuation::{Continuation, Step, Task};
use self::solver::Place;
pub use self::solver::Solver;
pub use self::tables::Answer;
use self::tables::{Mode, TableId};
use crate::builtins::Builtin;
use crate::database::{ClauseId, Definition, GoalKind, PROVED, PredicateId, USER};
use crate::term::Term;

impl Solver<'_> {
    /// Every answer of a goal, whose variables must be numbered from 0 as they appear.
    pub fn solve(&mut self, goal: Term, span: Span) -> Result<Vec<Answer>> {
        let subgoal = self.subgoal(goal, USER, Mode::Answers);
        let table = self.tables.find(subgoal).unwrap_or_else(|| self.new_subgoal(subgoal, span, 0));
        self.run(table)
    }

    /// Every instance of one clause's head.
    pub fn solve_clause(&mut self, clause: ClauseId, span: Span) -> Result<Vec<Answer>> {
        let any_head = self.subgoal(Term::variable(0), USER, Mode::Answers);
        let table = self.tables.create_unlisted(any_head, span, 0);
        self.start_generator(table, smallvec![clause]);
        self.run(table)
    }

    /// Takes note of an observation that has been solved, so that it can prune the goals after it.
    pub fn observe(&mut self, observed: Literal) {
        self.evidence.observe(&self.derivations, observed, self.rewriting);
    }

    pub fn leads_to_recursion(&mut self, goal: Term) -> bool {
        match self.definition_of(goal, USER) {
            Definition::Clauses(predicate) => self.calls.leads_to_recursion(predicate),
            _ => true,
        }
    }

    /// Works off the stack of tasks, which completes `table`, and returns its answers.
    fn run(&mut self, table: TableId) -> Result<Vec<Answer>> {
        let mut cont = Continuation::default();
        while !self.tasks.is_empty() {
            self.run_task(&mut cont).map_err(|fault| self.placed(fault))?;
        }
        debug_assert!(self.incomplete.is_empty(), "with no task left, every table is complete");
        self.plain_answers(table).map_err(|fault| self.placed(fault))
    }

    /// Runs the continuation that the top task gives. A task that has more to give stays where it is.
    #[inline(always)]
    fn run_task(&mut self, cont: &mut Continuation) -> Result<()> {
        self.terms.unticked += 1;
        let mut goes_on = match self.tasks.last_mut() {
            Some(&mut Task::Generate(table, ref mut clauses)) if !clauses.is_empty() => {
                clauses.pop().is_some_and(|clause| self.enter(cont, table, clause))
            }
            Some(&mut Task::Backtrack(ref mut saved, pattern, ref mut rest)) => {
                let (answer, is_last) = rest.next(&self.tables, &mut self.terms).expect("one is left");
                let is_of_table = rest.are_of_table();
                if is_last {
                    std::mem::swap(cont, saved);
                    self.tasks.truncate(self.tasks.len() - 1);
                } else {
                    cont.restore(saved, &mut self.terms);
                }
                self.accept(cont, pattern, answer, is_of_table)
            }
            _ => self.finish_task(cont)?,
        };
        while goes_on {
            goes_on = self.step(cont)?;
        }
        Ok(())
    }

    fn finish_task(&mut self, cont: &mut Continuation) -> Step {
        match self.tasks.pop() {
            Some(Task::Generate(table, _)) => {
                self.try_to_complete(table);
                Ok(false)
            }
            Some(Task::Resume(saved)) => {
                *cont = saved;
                Ok(true)
            }
            Some(Task::Return(saved, goal, table)) => {
                (self.place, *cont) = (Place::of(&saved), saved);
                self.read_table(cont, goal, table)
            }
            Some(Task::Receive(saved, goal, answer, positions)) => {
                *cont = saved;
                self.receive(cont, goal, answer, &positions)
            }
            Some(Task::Backtrack(..)) | None => unreachable!("the top task has one thing left to do"),
        }
    }

    /// Runs the next goal of a continuation.
    #[inline(always)]
    fn step(&mut self, cont: &mut Continuation) -> Step {
        debug_assert!(self.incomplete.is_in_newest_component(cont.table), "older components are at rest");
        self.place = Place::of(cont);
        self.tick(1)?;
        if cont.goal == PROVED {
            return self.add_answer(cont).map(|()| false);
        }
        let goal = self.database.goals[cont.goal];
        match goal.kind {
            GoalKind::Call(predicate) => self.call(cont, predicate, goal.term),
            GoalKind::Not(module) => self.negate(cont, goal.term, module),
            GoalKind::Tabled(module) => self.call_in_own_table(cont, goal.term, module),
            GoalKind::Either(left, right) => {
                self.tasks.push(Task::Resume(Continuation { goal: right, ..cont.fork(&mut self.terms) }));
                cont.goal = left;
                Ok(true)
            }
        }
    }

    #[inline]
    fn call(&mut self, cont: &mut Continuation, predicate: PredicateId, goal: Term) -> Step {
        let module = self.database.predicates[predicate].module;
        match self.database.definition(&self.terms, predicate) {
            Definition::Clauses(predicate) => self.call_clauses(cont, predicate, goal),
            Definition::Builtin(Builtin::Pure(builtin)) => self.call_pure(cont, builtin, goal),
            Definition::Builtin(Builtin::Collect(kind)) => self.findall(cont, kind, goal, module),
            Definition::Builtin(Builtin::Control(kind)) => self.control(cont, kind, goal, module),
            Definition::Builtin(Builtin::Update(_)) => {
                Err(Fault::new("changing the program with assert or retract is not supported here").help(
                    "they work in a directive and in the rules that it calls, but not in findall/3 or for a query: \
                     there, state the facts in the program, or carry the state in an argument",
                ))
            }
            Definition::Builtin(Builtin::Unsupported((feature, instead))) => {
                Err(Fault::new(format!("{feature} is not supported")).help(instead))
            }
            Definition::Undefined if self.database.undefined_fails => Ok(false),
            Definition::Undefined => {
                Err(self.undefined(predicate).at(self.span(cont.table, cont.goal), "called here"))
            }
        }
    }
}
