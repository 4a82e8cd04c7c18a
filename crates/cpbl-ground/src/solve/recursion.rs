//! The recursion limit, which stops a program that tabling cannot: one whose subgoals or answers never repeat.
//!
//! `p(X) :- p(s(X))` calls ever deeper, and `p(s(X)) :- p(X)` finds ever more answers. A call or an answer
//! costs 1, and more if large terms were copied or walked on the way to it. A recursion on growing terms takes
//! quadratic time, and so is stopped after fewer steps.

use cpbl_base::{Cause, Fault, Result, Span};

use super::solver::Solver;
use super::tables::{Subgoal, TableId};
use crate::term::Term;

/// How much [`effort`](crate::term::Terms::effort) costs as much as one call. Not tuned on a benchmark; with the
/// default limit, it stops a recursion that walks a growing list at about 32,000 calls.
const EFFORT_PER_CALL: usize = 8;
/// About how many calls or answers the limit allows, however large their terms. A plain bound, not tuned.
const FEWEST_STEPS: usize = 64;

impl Solver<'_> {
    /// The depth of a new subgoal that a clause of `caller` calls.
    pub(super) fn depth_of_call(&mut self, caller: TableId, subgoal: Subgoal, span: Span) -> Result<usize> {
        let depth = self.tables[caller].depth as usize + self.take_cost()?;
        if depth > self.meter.limits().recursion {
            let fault = self.endless(subgoal, "calls itself ever deeper", subgoal.term);
            return Err(fault.at(span, "this call"));
        }
        Ok(depth)
    }

    /// Counts a new answer against the limit if its table has consumers, since only then can it lead to more.
    #[inline]
    pub(super) fn charge_answer(&mut self, table: TableId, answer: Term, is_new: bool) -> Result<()> {
        let cost = self.take_cost()?;
        let entry = self.incomplete.entry(table);
        if is_new && !entry.consumers.is_empty() {
            entry.cost += cost;
            if entry.cost > self.meter.limits().recursion {
                return Err(self.endless(self.tables[table].subgoal, "keeps finding new answers", answer));
            }
        }
        Ok(())
    }

    /// A loop's states count as the nested calls that they replace.
    pub(super) fn charge_state(&mut self, table: TableId, call: Term, states: usize) -> Result<()> {
        let cost = self.take_cost()?;
        if states + cost > self.meter.limits().recursion {
            return Err(self.endless(self.tables[table].subgoal, "calls itself ever deeper", call));
        }
        Ok(())
    }

    /// The cost of one call or answer, with the effort since the last one.
    #[inline]
    fn take_cost(&mut self) -> Result<usize> {
        let effort = std::mem::take(&mut self.terms.effort);
        if effort == 0 {
            return Ok(1);
        }
        self.tick(effort)?;
        Ok(1 + (effort / EFFORT_PER_CALL).min(self.meter.limits().recursion / FEWEST_STEPS))
    }

    #[cold]
    fn endless(&self, subgoal: Subgoal, how: &str, latest: Term) -> Fault {
        let limit = self.meter.limits().recursion;
        let (subgoal, latest) = (subgoal.describe(&self.database, &self.terms), self.terms.brief(latest));
        let reached = format!("the recursion limit of {limit} was reached while grounding");
        Fault::limit(format!("{reached}: {subgoal} {how}, now `{latest}`")).because(Cause::RecursionLimit)
    }
}

#[cfg(test)]
mod tests {
    use cpbl_base::Limits;

    use crate::solve::tests::{ask, solver};

    /// How many answers `p(_)` has under a limit of 640, or the message.
    fn limited(program: &str) -> Result<usize, String> {
        let (mut solver, mut limits) = (solver(program), Limits::default());
        limits.recursion = 640;
        solver.meter = limits.stage("grounding");
        ask(&mut solver, "p(_)").map(|answers| answers.len()).map_err(|fault| fault.message.clone())
    }

    #[test]
    fn the_limit_counts_nested_calls() {
        let nested = |depth| format!("p(0) :- r({depth}). r(1). r(N) :- N > 1, M is N - 1, r(M).");
        assert_eq!(limited(&nested(640)), Ok(1));
        assert!(limited(&nested(641)).unwrap_err().ends_with("r/1 calls itself ever deeper, now `r(1)`"));
    }

    #[test]
    fn answers_count_only_if_they_feed_a_recursion() {
        assert_eq!(limited("p(N) :- between(1, 1000, N)."), Ok(1000));
        let message = limited("p(0). p(N) :- p(M), N is M + 1.").unwrap_err();
        assert!(message.ends_with("p/1 keeps finding new answers, now `p(641)`"), "{message}");
    }

    #[test]
    fn a_recursion_that_walks_a_growing_term_is_stopped_sooner() {
        let program =
            |goal| format!("p(0) :- r(500, []). r(0, _). r(N, L) :- N > 0, {goal}, M is N - 1, r(M, [a|L]).");
        assert_eq!(limited(&program("true")), Ok(1));
        assert!(limited(&program("length(L, _)")).unwrap_err().contains("ever deeper"));
    }
}
