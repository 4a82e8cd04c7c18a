//! The steps that plain Prolog has too: entering a clause, calling a builtin, and trying alternatives.

use cpbl_program::{Literal, Rewrite};

use super::continuation::{Alternatives, Continuation, Step, Task};
use super::solver::Solver;
use super::tables::{Answer, Answers, TableId};
use crate::builtins::{Call, Pure, Solutions};
use crate::database::{Candidates, Clause};
use crate::term::{Bindings, Term, WORDS_PER_UNIT};

impl Solver<'_> {
    /// Enters a generator's next clause if its head unifies with the subgoal. The other clauses go back on the stack.
    pub(super) fn next_clause(&mut self, table: TableId, mut clauses: Candidates) -> Option<Continuation> {
        let clause = clauses.pop()?;
        if !clauses.is_empty() {
            self.tasks.push(Task::Generate(table, clauses));
        }
        let Clause { head, body, variables, .. } = self.database.clauses[clause];
        let mut bindings = Bindings::unbound(variables as usize);
        self.terms.unticked += bindings.count() / WORDS_PER_UNIT;
        let unifies = bindings.unify_apart(&mut self.terms, head, self.tables[table].subgoal.term);
        unifies.then(|| Continuation {
            table,
            clause,
            head,
            goal: body,
            bindings,
            literals: Default::default(),
        })
    }

    /// Moves past the current goal, which holds when `literal` does.
    pub(super) fn proceed(&self, mut cont: Continuation, literal: Literal) -> Option<Continuation> {
        match literal {
            Literal::FALSE => return None,
            Literal::TRUE => {}
            _ if self.evidence.prunes(&[literal], None) => return None,
            _ => cont.literals.push(literal),
        }
        cont.goal = self.database.goals[cont.goal].next;
        Some(cont)
    }

    /// Moves past the current goal once for each answer that unifies with `pattern`.
    pub(super) fn branch(&mut self, cont: Continuation, pattern: Term, mut answers: Answers) -> Step {
        answers.reverse();
        Ok(self.next_alternative(cont, pattern, Alternatives::Listed(answers)))
    }

    /// Tries the first alternative. The others go on the stack, with a copy of the continuation.
    pub(super) fn next_alternative(
        &mut self,
        mut cont: Continuation,
        pattern: Term,
        mut alternatives: Alternatives,
    ) -> Option<Continuation> {
        let may_be_lazy =
            self.collections.has_lazy_lists() && matches!(alternatives, Alternatives::Answers(..));
        let (answer, is_last) = match &mut alternatives {
            Alternatives::Answers(table, rest) => {
                (self.tables[*table].answers[rest.next()? as usize], rest.start == rest.end)
            }
            Alternatives::Listed(rest) => (rest.pop()?, rest.is_empty()),
            Alternatives::Integers(rest) => {
                (Answer::certain(self.terms.integer(rest.next()?)), rest.is_empty())
            }
        };
        if !is_last {
            self.tasks.push(Task::Backtrack(cont.fork(&mut self.terms), pattern, alternatives));
        }
        if may_be_lazy {
            let goal = cont.bindings.walk(pattern);
            let is_open = |at: usize| {
                self.terms.arguments(goal).get(at).is_some_and(|&it| cont.bindings.walk(it).is_variable())
            };
            let positions = self.lazy_results(is_open, answer.term);
            if !positions.is_empty() {
                self.tasks.push(Task::Receive(cont, goal, answer, positions.into()));
                return None;
            }
        }
        let unifies = cont.bindings.unify_apart(&mut self.terms, pattern, answer.term);
        if unifies { self.proceed(cont, answer.literal) } else { None }
    }

    pub(super) fn call_pure(&mut self, mut cont: Continuation, builtin: Pure, goal: Term) -> Step {
        if self.collections.has_lazy_lists()
            && let Some(fold) = self.as_lazy_fold(&cont, goal)
        {
            return self.fold_lazily(cont, fold);
        }
        match builtin(&mut Call { terms: &mut self.terms, bindings: &mut cont.bindings, goal })? {
            Solutions::None => Ok(None),
            Solutions::One => Ok(self.proceed(cont, Literal::TRUE)),
            Solutions::Each(pattern, terms) => {
                self.branch(cont, pattern, terms.into_iter().map(Answer::certain).collect())
            }
            Solutions::Range(variable, mut range) => {
                if self.are_many(range.size_hint().0)
                    && let Some(solution) = self.solve_ahead(&cont, variable)
                {
                    self.rewrites.insert(Rewrite::SolvedEquations);
                    let Some(only) = solution.filter(|it| range.contains(it)) else { return Ok(None) };
                    range = only..=only;
                }
                Ok(self.next_alternative(cont, variable, Alternatives::Integers(range)))
            }
        }
    }
}
