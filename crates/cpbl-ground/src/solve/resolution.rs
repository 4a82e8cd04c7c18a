//! The steps that plain Prolog has too: entering a clause, calling a builtin, and trying alternatives.

use cpbl_program::{Literal, Rewrite};

use super::continuation::{Alternatives, Continuation, Step, Task};
use super::solver::Solver;
use super::tables::{Answer, Answers, TableId};
use crate::builtins::{Call, Pure, Solutions};
use crate::database::{Clause, ClauseId};
use crate::term::{Term, WORDS_PER_UNIT};

impl Solver<'_> {
    /// Starts `cont` on a clause, if its head unifies with the table's subgoal.
    pub(super) fn enter(&mut self, cont: &mut Continuation, table: TableId, clause: ClauseId) -> bool {
        let Clause { head, body, variables, .. } = self.database.clauses[clause];
        (cont.table, cont.clause, cont.head, cont.goal) = (table, clause, head, body);
        cont.literals.clear();
        cont.bindings.reset(variables as usize);
        self.terms.unticked += variables as usize / WORDS_PER_UNIT;
        cont.bindings.unify_apart(&mut self.terms, head, self.tables[table].subgoal.term)
    }

    /// Moves past the current goal, which holds when `literal` does.
    #[inline(always)]
    pub(super) fn proceed(&self, cont: &mut Continuation, literal: Literal) -> bool {
        match literal {
            Literal::FALSE => return false,
            Literal::TRUE => {}
            _ if self.evidence.prunes(&[literal], None) => return false,
            _ => cont.literals.push(literal),
        }
        cont.goal = self.database.goals[cont.goal].next;
        true
    }

    /// Moves past the current goal once for each answer that unifies with `pattern`.
    pub(super) fn branch(&mut self, cont: &mut Continuation, pattern: Term, mut answers: Answers) -> Step {
        answers.reverse();
        Ok(self.next_alternative(cont, pattern, Alternatives::Listed(answers)))
    }

    /// Tries the first alternative. The others go on the stack, with a copy of the continuation.
    #[inline]
    pub(super) fn next_alternative(
        &mut self,
        cont: &mut Continuation,
        pattern: Term,
        mut alternatives: Alternatives,
    ) -> bool {
        let Some((answer, is_last)) = alternatives.next(&self.tables, &mut self.terms) else { return false };
        let is_of_table = alternatives.are_of_table();
        if !is_last {
            self.tasks.push(Task::Backtrack(cont.fork(&mut self.terms), pattern, alternatives));
        }
        self.accept(cont, pattern, answer, is_of_table)
    }

    /// Moves past the current goal with an answer, if that unifies with `pattern`.
    #[inline(always)]
    pub(super) fn accept(
        &mut self,
        cont: &mut Continuation,
        pattern: Term,
        answer: Answer,
        is_of_table: bool,
    ) -> bool {
        if is_of_table && self.has_lazy_argument(answer.term) && self.waits_to_receive(cont, pattern, answer)
        {
            return false;
        }
        cont.bindings.unify_apart(&mut self.terms, pattern, answer.term) && self.proceed(cont, answer.literal)
    }

    /// Puts the continuation on the stack if the answer brings it a lazy list.
    #[cold]
    fn waits_to_receive(&mut self, cont: &mut Continuation, pattern: Term, answer: Answer) -> bool {
        let goal = cont.bindings.walk(pattern);
        let is_open = |at: usize| {
            self.terms.arguments(goal).get(at).is_some_and(|&it| cont.bindings.walk(it).is_variable())
        };
        let positions = self.lazy_results(is_open, answer.term);
        let waits = !positions.is_empty();
        if waits {
            self.tasks.push(Task::Receive(std::mem::take(cont), goal, answer, positions.into()));
        }
        waits
    }

    #[inline]
    pub(super) fn call_pure(&mut self, cont: &mut Continuation, builtin: Pure, goal: Term) -> Step {
        if self.collections.has_lazy_lists()
            && let Some(fold) = self.as_lazy_fold(cont, goal)
        {
            return self.fold_lazily(cont, fold);
        }
        match builtin(&mut Call { terms: &mut self.terms, bindings: &mut cont.bindings, goal })? {
            Solutions::None => Ok(false),
            Solutions::One => Ok(self.proceed(cont, Literal::TRUE)),
            Solutions::Each(pattern, terms) => {
                self.branch(cont, pattern, terms.into_iter().map(Answer::certain).collect())
            }
            Solutions::Range(variable, mut range) => {
                if self.are_many(range.size_hint().0)
                    && let Some(solution) = self.solve_ahead(cont, variable)
                {
                    self.rewrites.insert(Rewrite::SolvedEquations);
                    let Some(only) = solution.filter(|it| range.contains(it)) else { return Ok(false) };
                    range = only..=only;
                }
                Ok(self.next_alternative(cont, variable, Alternatives::Integers(range)))
            }
        }
    }
}
