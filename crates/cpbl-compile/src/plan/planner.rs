//! Divides the work of planning between the encodings of a subproblem.

use std::rc::Rc;

use cpbl_base::{HashSet, Meter, Result};

use super::search::Search;
use super::tree::Plan;
use crate::Forced;
use crate::encode::encodings;
use crate::subproblem::Subproblem;

/// An encoding whose best plan is within this factor of the best of all is still a contender. Not tuned.
const CONTENDER: f64 = 4.0;
/// A contender's search gets one unit of work for this many that the executors get.
/// At 1, the benchmarks take 1.4 times the work on average. At 16 they take 5% less, but influence in a network
/// of 24 people takes 3.4 times as much.
const CONTENDER_SHARE: usize = 4;
/// Likewise for the search of any other encoding. Not tuned.
const LAGGARD_SHARE: usize = 32;
/// The most work that one search ever gets, which is some seconds. Not tuned.
const MOST_PLANNING: usize = 1 << 26;

pub struct Planner {
    /// One for each encoding, so at least one.
    searches: Vec<Search>,
}

impl Planner {
    /// Makes one attempt for each encoding.
    pub fn new(subproblem: &Subproblem, meter: &mut Meter) -> Result<Self> {
        let searches = encodings(subproblem).map(|encoding| Search::new(encoding, 0, meter));
        Ok(Self { searches: searches.collect::<Result<_>>()? })
    }

    /// Makes just the attempt that a test asks for, however bad its plan is.
    pub fn forced(subproblem: &Subproblem, forced: Forced, meter: &mut Meter) -> Result<Self> {
        let mut encodings: Vec<_> = encodings(subproblem).collect();
        let encoding = encodings.swap_remove(forced.encoding % encodings.len());
        Ok(Self { searches: vec![Search::forced(encoding, forced.attempt, meter)?] })
    }

    fn leader(&self) -> &Search {
        self.searches.iter().min_by(|a, b| a.work().total_cmp(&b.work())).expect("there is an encoding")
    }

    /// The cheapest plan so far. `None` if every order has been too wide.
    pub fn best(&self) -> Option<&Rc<Plan>> {
        self.leader().best.as_ref()
    }

    /// The estimate for the best plan, or infinity if there is none.
    pub fn work(&self) -> f64 {
        self.leader().work()
    }

    /// Searches until each search has had its share of the executors' `budget` in all. A better plan can
    /// save no more than the present one costs, so that caps the budget.
    pub fn improve(&mut self, budget: usize, meter: &mut Meter) -> Result<()> {
        let lead = self.work();
        for search in &mut self.searches {
            let share = if search.work() <= CONTENDER * lead { CONTENDER_SHARE } else { LAGGARD_SHARE };
            search.run_until((budget.min(lead as usize) / share).min(MOST_PLANNING), meter)?;
        }
        Ok(())
    }

    /// For a caller that wants only an estimate: a few attempts, within a 64th of what the plan would cost.
    pub fn improve_briefly(&mut self, meter: &mut Meter) -> Result<()> {
        for search in &mut self.searches {
            search.run_until((search.work() / 64.0).min(4.0 * search.effort as f64) as usize, meter)?;
        }
        Ok(())
    }

    /// How many different parameters the circuit's leaves will have, with all known numbers counted as one.
    pub fn distinct_weights(&self) -> usize {
        let weights = &self.leader().encoding.part.weights;
        weights.iter().map(|weight| weight.parameter).collect::<HashSet<_>>().len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{grid, meter, with_subproblems};

    #[test]
    fn a_noisy_or_is_planned_and_joined_in_linear_work() {
        let work = |causes| {
            let text = format!("0.5::c(X) :- between(1, {causes}, X). 0.5::e :- c(_). query(e).");
            let planner = with_subproblems(&text, |it| Planner::new(it, &mut meter()).unwrap()).remove(0);
            [planner.work(), planner.leader().effort as f64]
        };
        let (few, many) = (work(200), work(2000));
        assert!((0..2).all(|at| many[at] < 10.5 * few[at]), "{few:?} {many:?}");
    }

    #[test]
    fn more_search_finds_a_cheaper_plan() {
        let mut planner = with_subproblems(&grid(14), |it| Planner::new(it, &mut meter()).unwrap()).remove(0);
        let first = planner.work();
        planner.improve(1 << 22, &mut meter()).unwrap();
        assert!(planner.work() < first);
    }
}
