//! Negation as failure, in each world: `\+ Goal` holds where no answer of the goal does.
//!
//! With `0.5::p(1).  0.5::p(2).  q :- \+ p(_).` the table of `p(_)` is completed first, and the negation adds the
//! opposite of each answer's literal to the body: `q :- \+p(1), \+p(2)`. If an answer is certain, it fails.
//!
//! The table may still be incomplete, because it is what led to this negation. The negation is then *delayed*:
//! it adds `\+s` for a new atom `s`, "some answer holds", and completion gives `s` a rule for each answer.
//!
//! Delaying is from SLG (Chen and Warren, 1996), which goes on to find the well-founded model. Here it is enough to
//! check, when the rules are extracted, that no atom depends on its own negation. So a loop of calls through negation
//! is answered and a loop of atoms is refused, at the price of grounding what follows a negation that later fails.

use cpbl_program::Literal;

use super::continuation::{Continuation, Step};
use super::derivations::Subject;
use super::solver::Solver;
use super::tables::{Mode, Subgoal};
use crate::builtins::{Builtin, Call, Solutions};
use crate::database::{Definition, Module};
use crate::term::{Bindings, Term, WORDS_PER_UNIT};

impl Solver<'_> {
    pub(super) fn negate(&mut self, cont: &mut Continuation, goal: Term, module: Module) -> Step {
        let term = cont.bindings.canonical(&mut self.terms, goal);
        if !term.is_ground() && self.checked_negations.insert(cont.goal) {
            self.warn_if_bound_later(cont);
        }
        let definition = self.definition_of(term, module);
        if let Some(holds) = self.test_without_table(term, definition) {
            return Ok(!holds && self.proceed(cont, Literal::TRUE));
        }
        let subgoal = Subgoal { predicate: self.tabled_under(definition, module), term, mode: Mode::Answers };
        let subgoal = self.redirected(cont.goal, subgoal);
        let Some(table) = self.table_of(cont, subgoal)? else { return Ok(false) };
        let answers = self.tables[table].answers.as_slice();
        self.terms.unticked += answers.len() / WORDS_PER_UNIT;
        if answers.iter().any(|answer| answer.literal == Literal::TRUE) {
            return Ok(false);
        }
        if self.incomplete.is_complete(table) {
            answers.iter().for_each(|answer| cont.literals.push(!answer.literal));
            return Ok(self.proceed(cont, Literal::TRUE));
        }
        self.has_delayed = true;
        let entry = self.incomplete.depend_on(table);
        let some_answer = *entry.some_answer.get_or_insert_with(|| self.derivations.atom(Subject::Auxiliary));
        Ok(self.proceed(cont, !Literal::from(some_answer)))
    }

    /// Whether a goal holds, if it is a builtin that just succeeds or fails, such as `X = b`.
    fn test_without_table(&mut self, goal: Term, definition: Definition) -> Option<bool> {
        let Definition::Builtin(Builtin::Pure(builtin)) = definition else {
            return None;
        };
        let bindings = &mut Bindings::unbound(self.terms.variable_count(goal));
        match builtin(&mut Call { terms: &mut self.terms, bindings, goal }) {
            Ok(Solutions::One) => Some(true),
            Ok(Solutions::None) => Some(false),
            // The goal's table will try the alternatives, or raise the same error.
            Ok(Solutions::Each(..) | Solutions::Range(..)) | Err(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{answers, ask, fault, probabilities, rules, solver};

    #[test]
    fn a_negation_holds_where_no_answer_does() {
        let program = "0.5::p(1). 0.25::p(2). q :- \\+ p(_).";
        assert_eq!(rules(program, "q"), ["p(1) :- choice 0", "p(2) :- choice 1", "q :- \\+p(1), \\+p(2)"]);
        assert_eq!(probabilities("0.5::p(1). p(2). q(1) :- \\+ p(_). q(2) :- \\+ p(3).", "q(_)"), "q(2) 1");
    }

    #[test]
    fn a_negation_binds_nothing() {
        assert_eq!(answers("p(1). q(X) :- \\+ \\+ p(X), \\+ \\+ X = 1.", "q(_)"), ["q(X1)"]);
    }

    #[test]
    fn a_negated_builtin_may_have_alternatives_or_raise_an_error() {
        assert_eq!(answers("q(N) :- between(1, 3, N), \\+ between(2, N, _).", "q(_)"), ["q(1)"]);
        assert_eq!(fault("q :- \\+ 1/0 > 1.", "q"), "division by zero");
    }

    #[test]
    fn a_delayed_negation_sees_the_answers_that_come_later() {
        // `b` calls `a` in a clause that then fails, so the calls are in a loop and the atoms are not.
        let program = "a :- b. a :- d. b :- \\+c. c :- a, fail. c :- e. 0.25::e. 0.5::d.";
        let mut delaying = solver(program);
        ask(&mut delaying, "c").unwrap();
        assert!(delaying.has_delayed);
        for first in ["a", "b", "c"] {
            let program = format!("{program} q(0) :- {first}, fail. q(1) :- a. q(2) :- b.");
            assert_eq!(probabilities(&program, "q(_)"), "q(1) 0.875, q(2) 0.75", "{first} first");
        }
    }

    #[test]
    fn a_loop_of_atoms_through_negation_is_refused() {
        let message = fault("0.5::a :- \\+b. b :- c. c :- a.", "a");
        assert_eq!(message, "a cycle through negation: a needs \\+b, which needs c, which needs a");
    }

    #[test]
    fn a_loop_through_no_predicate_is_told_by_its_goals() {
        let message = fault("g((g(X), \\+X)). q :- g(X), X.", "q");
        assert!(message.starts_with("a cycle through negation: (g("), "{message}");
    }
}
