//! The executor that follows a plan, join by join.
//!
//! A sparse `join` makes only the rows that can occur, so it suits deterministic programs, evidence and cycles, but
//! it hashes and stores every product. Where most rows can occur, a `dense` one leaves them to strided loops.

mod dense;
mod filtering;
mod grid;
mod join;
mod pairs;
mod progress;
mod rows;

use std::rc::Rc;

use cpbl_base::{Meter, Result};

pub use self::dense::Thresholds;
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
    thresholds: Thresholds,
    /// `None` until there is a plan.
    progress: Option<Progress>,
}

impl<'a> Joins<'a> {
    pub fn new(subproblem: &'a Subproblem, thresholds: Thresholds, scratch: &'a mut Scratch) -> Self {
        Self { subproblem, scratch, thresholds, progress: None }
    }
}

impl Executor for Joins<'_> {
    fn estimate(&self, plan: Option<&Plan>) -> Option<f64> {
        Some(plan.map_or(f64::INFINITY, |plan| plan.work))
    }

    fn advance(&mut self, plan: Option<&Rc<Plan>>, budget: usize, meter: &mut Meter) -> Result<bool> {
        let to_beat = self.progress.as_ref().map_or(f64::INFINITY, |it| WORTH_RESTARTING * it.work_left());
        if let Some(plan) = plan.filter(|plan| plan.work < to_beat) {
            self.progress = Some(Progress::new(self.subproblem, plan.clone(), self.thresholds));
        }
        self.progress.as_mut().map_or(Ok(false), |progress| progress.advance(budget, self.scratch, meter))
    }

    fn finish(self: Box<Self>) -> Circuits {
        self.progress.expect("it is done").finish(self.subproblem)
    }
}

#[cfg(test)]
mod tests {
    use cpbl_circuit::Sweep;

    use super::*;
    use crate::factor::{Grouper, factor};
    use crate::plan::Planner;
    use crate::simplify::Simplified;
    use crate::split::split;
    use crate::tests::{ground, meter};
    use crate::{Preserve, Techniques};

    /// If this changes, so must the tables in `docs/architecture.md`.
    #[test]
    fn the_manuals_cycle_has_the_tables_the_joins_and_the_circuit_that_it_shows() {
        let (program, meter, used) =
            (ground("0.3::b. 0.5::a :- b. 0.6::b :- a. query(a)."), &mut meter(), &mut Techniques::new());
        let whole = factor(Grouper::new(&Simplified::new(&program), Preserve::Probabilities), used, meter)
            .unwrap()
            .unwrap();
        let subproblem = split(&whole, None, used, meter).unwrap().remove(0);
        let plan = Planner::new(&subproblem, meter).unwrap().best().unwrap().clone();
        let frontiers = plan.encoding.tables.iter().map(|table| (table.len(), table.frontier.places.len()));
        assert_eq!(Vec::from_iter(frontiers), [0, 0, 0, 2, 2, 1, 0].map(|atoms| (2, atoms)));
        let joins = plan.joins.iter().map(|&(left, right)| (left.raw(), right.unwrap().raw()));
        assert_eq!(Vec::from_iter(joins), [(5, 1), (3, 0), (4, 2), (9, 8), (10, 6), (11, 7)]);

        let mut progress = Progress::new(&subproblem, plan, Thresholds::USUAL);
        assert!(progress.advance(usize::MAX, &mut Scratch::default(), meter).unwrap());
        let (part, mut sweep) = (progress.finish(&subproblem).parts.remove(0), Sweep::default());
        assert_eq!(part.circuit.product_count(), 11);
        sweep.forward(&part.circuit, |leaf| part.weights[leaf].scale);
        sweep.backward(&part.circuit);
        approx::assert_relative_eq!(part.masses(|leaf| sweep.mass(leaf))[0][1], 0.15);
    }
}
