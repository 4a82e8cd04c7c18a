//! The builtins that read a lazy list: `length/2`, `sort/2`, and the library's sums and extremes.
//!
//! They fold it over the solutions, so n of them give n + 1 lengths. Sorting gives another lazy list, which has each
//! distinct element once, where any of its solutions holds.

use cpbl_base::Result;
use cpbl_program::Rewrite;

use crate::builtins::Aggregate;
use crate::solve::collections::Lazy;
use crate::solve::continuation::{Continuation, Step};
use crate::solve::solver::Solver;
use crate::solve::tables::{Answer, Answers};
use crate::term::{Term, Terms};

/// Each has the list as its first argument, and the result as its last.
#[derive(Clone, Copy, PartialEq)]
pub enum BuiltinFold {
    Length,
    Sort,
    Aggregate,
}

impl BuiltinFold {
    pub fn of(terms: &Terms, goal: Term) -> Option<Self> {
        match (terms.name(goal), terms.arguments(goal).len()) {
            ("length", 2) => Some(Self::Length),
            ("sort", 2) => Some(Self::Sort),
            ("$fold", 3) => Some(Self::Aggregate),
            _ => None,
        }
    }
}

/// A call of such a builtin on a list that ends in a lazy one.
pub struct LazyFold {
    builtin: BuiltinFold,
    goal: Term,
    elements: Vec<Term>,
    lazy: Lazy,
}

impl Solver<'_> {
    pub(in crate::solve) fn as_lazy_fold(&mut self, cont: &Continuation, goal: Term) -> Option<LazyFold> {
        let builtin = BuiltinFold::of(&self.terms, goal)?;
        let goal = cont.bindings.resolve(&mut self.terms, goal);
        let (elements, lazy) = self.lazy_end(self.terms.arguments(goal)[0], usize::MAX)?;
        Some(LazyFold { builtin, goal, elements, lazy })
    }

    pub(in crate::solve) fn fold_lazily(&mut self, cont: &mut Continuation, call: LazyFold) -> Step {
        self.rewrites.insert(Rewrite::FoldedLists);
        let LazyFold { builtin, goal, elements, lazy } = call;
        let &[.., second, result] = self.terms.arguments(goal) else {
            unreachable!("a fold has two arguments")
        };
        let mut solutions: Vec<_> =
            elements.iter().copied().map(Answer::certain).chain(self.solutions(lazy)).collect();
        // Floats are summed in their order, and `max(1, 1.0)` is whichever comes first.
        if builtin == BuiltinFold::Length || solutions.iter().all(|it| it.term.is_integer()) {
            self.bring_together(&mut solutions)?;
        }
        let values = match builtin {
            BuiltinFold::Length => {
                let count = |_: &mut Terms, count: Term, _| Ok(Term::ordinal(count.payload() + 1));
                self.values(&solutions, Term::ordinal(0), count, lazy)?
            }
            BuiltinFold::Aggregate => {
                let aggregate = Aggregate::named(&self.terms, second)?;
                let (start, step) =
                    (aggregate.start(&mut self.terms), |terms: &mut _, a, b| aggregate.step(terms, a, b));
                let mut values = self.values(&solutions, start, step, lazy)?;
                values.retain(|it| Aggregate::is_result(it.term));
                values
            }
            BuiltinFold::Sort => {
                solutions.sort_by(|a, b| self.terms.compare(a.term, b.term));
                let once = |same: &[Answer]| Answer { literal: self.some_of(same), ..same[0] };
                let distinct = solutions.chunk_by(|a, b| a.term == b.term).map(once).collect();
                let sorted = self.new_lazy(distinct, lazy.is_nonempty);
                return self.give(cont, result, Answer::certain(sorted));
            }
        };
        self.branch(cont, result, values)
    }

    /// Leaves out the value of the empty list, if the lazy one is known to be longer.
    fn values(
        &mut self,
        solutions: &[Answer],
        start: Term,
        step: impl Fn(&mut Terms, Term, Term) -> Result<Term>,
        lazy: Lazy,
    ) -> Result<Answers> {
        let step = |terms: &mut Terms, (so_far, _), element| Ok((step(terms, so_far, element)?, false));
        let conditions = self.conditions(solutions.iter())?;
        let values = self.fold(solutions, (start, lazy.is_nonempty), step, conditions, None)?;
        let long_enough =
            values.expect("there is no bound").into_iter().filter(|&((_, is_too_short), _)| !is_too_short);
        Ok(long_enough.map(|((term, _), literal)| Answer { term, literal }).collect())
    }
}
