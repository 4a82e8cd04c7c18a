//! The executor that follows a plan, join by join, on sparse tables.
//!
//! It makes only the rows that can occur, so it suits deterministic programs, evidence and cycles. The trade
//! is that every pair of rows is hashed and is stored as a product, which on dense tables is several times
//! slower than a junction tree's strided loops.

mod filtering;
mod join;
mod pairs;
mod progress;

use std::rc::Rc;

use cpbl_base::{Meter, Result};

pub use self::filtering::Filtering;
pub use self::join::Scratch;
use self::progress::Progress;
use super::executor::{Circuits, Executor};
use crate::plan::Plan;
use crate::subproblem::Subproblem;

/// A new plan is taken up, and the work so far thrown away, if it promises less than this fraction of the
/// work that is left.
/// At 1/4, reachability in a digraph of 16 nodes takes 3.7 times the work, and at 1 it takes 1.4 times.
const WORTH_RESTARTING: f64 = 0.75;

pub struct Joins<'a> {
    subproblem: &'a Subproblem<'a>,
    scratch: &'a mut Scratch,
    /// `None` until there is a plan.
    progress: Option<Progress>,
}

impl<'a> Joins<'a> {
    pub fn new(subproblem: &'a Subproblem, scratch: &'a mut Scratch) -> Self {
        Self { subproblem, scratch, progress: None }
    }
}

impl Executor for Joins<'_> {
    fn estimate(&self, plan: Option<&Plan>) -> Option<f64> {
        Some(plan.map_or(f64::INFINITY, |plan| plan.work))
    }

    fn advance(&mut self, plan: Option<&Rc<Plan>>, budget: usize, meter: &mut Meter) -> Result<bool> {
        let to_beat = self.progress.as_ref().map_or(f64::INFINITY, |it| WORTH_RESTARTING * it.work_left());
        if let Some(plan) = plan.filter(|plan| plan.work < to_beat) {
            self.progress = Some(Progress::new(plan.clone()));
        }
        self.progress.as_mut().map_or(Ok(false), |progress| progress.advance(budget, self.scratch, meter))
    }

    fn finish(self: Box<Self>) -> Circuits {
        self.progress.expect("it is done").finish(self.subproblem)
    }
}

#[cfg(test)]
mod tests {
    use crate::plan::Planner;
    use crate::tests::{assert_means, compiled, meter, with_subproblems};

    /// If this changes, so must the tables in `docs/architecture.md`.
    #[test]
    fn the_manuals_cycle_has_the_tables_the_joins_and_the_circuit_that_it_shows() {
        let text = "0.3::b. 0.5::a :- b. 0.6::b :- a. query(a).";
        let planner = with_subproblems(text, |it| Planner::new(it, &mut meter()).unwrap()).remove(0);
        let plan = planner.best().unwrap();
        let frontiers = plan.encoding.tables.iter().map(|table| (table.len(), table.frontier.len()));
        assert_eq!(Vec::from_iter(frontiers), [0, 0, 0, 2, 2, 1, 0].map(|atoms| (2, atoms)));
        let joins = plan.joins.iter().map(|&(left, right)| (left.raw(), right.unwrap().raw()));
        assert_eq!(Vec::from_iter(joins), [(5, 1), (3, 0), (4, 2), (8, 6), (10, 9), (11, 7)]);
        assert_eq!(compiled(text).product_count(), 17);
        assert_means(text, &[0.15]);
    }
}
