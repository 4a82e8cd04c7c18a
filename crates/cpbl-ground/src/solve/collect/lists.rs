//! A fold over uncertain solutions: each value that it can have, and when.
//!
//! Lists are built from the back. For `0.5::p(1).  0.5::p(2).` and `findall(x, p(_), L)`:
//!
//! | Solution | Lists so far, and when |
//! |---|---|
//! | | `[]` always |
//! | `p(2)` | `[x]` if `p(2)`; `[]` if `\+p(2)` |
//! | `p(1)` | `[x, x]` if both; `[x]` if `p(1), \+p(2)` or `\+p(1), p(2)`; `[]` if neither |
//!
//! Equal values merge, so n uncertain solutions give n + 1 counts, but 2ⁿ lists if their elements differ. Many of
//! those may hold in no world, as a die shows only one face. [`Conditions`] tells which, and they are left out.

use std::hash::Hash;

use cpbl_base::diagram::{Function, TRUE};
use cpbl_base::{HashMap, Result};
use cpbl_program::{Literal, Rewrite};

use super::conditions::Conditions;
use crate::solve::derivations::Subject;
use crate::solve::solver::Solver;
use crate::solve::tables::{Answer, Answers};
use crate::term::{Bindings, Term, Terms, atom};

/// The units of work that are ticked for extending one value by one solution. An estimate, not tuned.
const WORK_PER_VALUE: usize = 4;
/// This many lists take about a millisecond, and are simply built. Not tuned.
const FEW_LISTS: usize = 256;
/// So are this many that some world has, such as the throws of five dice: a lazy list would not know which. Not tuned.
const FEW_POSSIBLE_LISTS: usize = 1 << 14;
/// And so are this many times the square of the number of solutions. That takes in the lists of equal elements, and
/// those of an urn after two draws, but not the subsets of nine things. Not tuned.
const LISTS_PER_PAIR: usize = 4;

/// A value that the solutions so far can give.
#[derive(Clone, Copy)]
struct Partial<V> {
    value: V,
    /// When they give it.
    literal: Literal,
    /// The same as a function of the choices, or a weaker one.
    condition: Function,
}

impl Solver<'_> {
    /// Each list of the solutions, unless they multiply.
    pub(super) fn few_lists(&mut self, solutions: &[Answer]) -> Result<Option<Answers>> {
        self.lists(solutions, None, Some(FEW_LISTS))
    }

    /// Each list that some world has, unless they multiply.
    pub(super) fn few_possible_lists(&mut self, solutions: &[Answer]) -> Result<Option<Answers>> {
        match self.conditions(solutions.iter().rev())? {
            None => Ok(None),
            conditions => self.lists(solutions, conditions, Some(FEW_POSSIBLE_LISTS)),
        }
    }

    pub(super) fn possible_lists(&mut self, solutions: &[Answer]) -> Result<Answers> {
        let conditions = self.conditions(solutions.iter().rev())?;
        Ok(self.lists(solutions, conditions, None)?.expect("there is no bound"))
    }

    fn lists(
        &mut self,
        solutions: &[Answer],
        conditions: Option<Conditions>,
        few: Option<usize>,
    ) -> Result<Option<Answers>> {
        let backwards: Vec<_> = solutions.iter().rev().copied().collect();
        // Each element has its own variables, so a list comes with their number.
        let prepend = |terms: &mut Terms, (list, variables), element| {
            let (first, variables) = Bindings::shifted(terms, element, variables);
            Ok((terms.list(&[first], list), variables))
        };
        let lists = self.fold(&backwards, (atom::NIL, 0), prepend, conditions, few)?;
        Ok(lists
            .map(|lists| lists.into_iter().map(|((term, _), literal)| Answer { term, literal }).collect()))
    }

    /// Each value that `step` makes of the solutions that hold, in their order. `None` if there are not `few`.
    pub(super) fn fold<V: Copy + Eq + Hash>(
        &mut self,
        solutions: &[Answer],
        start: V,
        step: impl Fn(&mut Terms, V, Term) -> Result<V>,
        mut conditions: Option<Conditions>,
        few: Option<usize>,
    ) -> Result<Option<Vec<(V, Literal)>>> {
        let subject = Subject::State(self.derivations.size() as u32);
        let mut partials = vec![Partial { value: start, literal: Literal::TRUE, condition: TRUE }];
        // The ways on: which value each leads to, the two literals that it needs, and their condition.
        let mut ways: Vec<(usize, [Literal; 2], Function)> = Vec::new();
        let (mut values, mut positions, mut uncertain) = (Vec::new(), HashMap::default(), 0);
        for (number, solution) in solutions.iter().enumerate() {
            uncertain += usize::from(solution.literal != Literal::TRUE);
            for partial in partials.drain(..) {
                self.tick(WORK_PER_VALUE)?;
                let cases = match &mut conditions {
                    _ if solution.literal == Literal::TRUE => [Some(partial.condition), None],
                    Some(conditions) => conditions.split(partial.condition, number),
                    None => [Some(TRUE); 2],
                };
                if cases.contains(&None) && solution.literal != Literal::TRUE {
                    self.rewrites.insert(Rewrite::PossibleLists);
                }
                for (holds, condition) in [true, false].into_iter().zip(cases) {
                    let Some(condition) = condition else { continue };
                    let value = if holds {
                        step(&mut self.terms, partial.value, solution.term)?
                    } else {
                        partial.value
                    };
                    let position = *positions.entry(value).or_insert_with(|| {
                        values.push(value);
                        values.len() - 1
                    });
                    // The literal stays even if it is implied. The values after each solution then read the same
                    // atoms, which lets the compiler see that they are those of one variable.
                    ways.push((position, [partial.literal, solution.literal.signed(holds)], condition));
                }
            }
            let most =
                few.map(|few| self.rewriting.threshold(few.max(LISTS_PER_PAIR * uncertain * uncertain)));
            if uncertain > 0 && most.is_some_and(|most| values.len() > most) {
                return Ok(None);
            }
            ways.sort_by_key(|way| way.0);
            for (value, ways) in values.drain(..).zip(ways.chunk_by(|a, b| a.0 == b.0)) {
                let literal = self.any_of_as(subject, ways.iter().map(|way| way.1));
                let condition = conditions.as_mut().map_or(TRUE, |it| it.any(ways.iter().map(|way| way.2)));
                partials.push(Partial { value, literal, condition });
            }
            ways.clear();
            positions.clear();
        }
        Ok(Some(partials.into_iter().map(|partial| (partial.value, partial.literal)).collect()))
    }
}
