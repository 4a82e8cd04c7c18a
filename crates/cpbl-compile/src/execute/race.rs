//! Shares a doubling budget between the planner and the executors, until one executor is done.
//!
//! No executor is best on every program, and estimates can be wrong by orders of magnitude. So they all
//! run, and an estimate decides who gets more: this is an algorithm portfolio (Gomes and Selman, "Algorithm
//! portfolios", 2001). The *favourite* has the least estimate, and the others are *outsiders*. In a round with a
//! budget of 64, each may bring its total work up to:
//!
//! ```text
//!                                  planner   executors with an estimate    executors without
//! the best estimate is feasible    16        64 for the best, or else 2    2
//! it is hopeless                   16        16                            32
//! ```
//!
//! The planner gets that much for each encoding, but never more than a quarter of what its best plan would cost.
//!
//! The trade is the losers' work and memory. That is a third more than the favourite needs if it wins, and
//! about 40 times the winner's work if an outsider does.

use cpbl_base::{Fault, FaultKind, Meter, Result};

use super::executor::Executor;
use crate::Forced;
use crate::plan::Planner;
use crate::subproblem::Subproblem;
use crate::work::HOPELESS;

type Entrant<'a> = Box<dyn Executor + 'a>;

/// The work that the first round allows beyond four times the setup, so that most small subproblems need no second.
/// A quarter of it or four times it leaves the benchmarks' average as it is; `smokers-14` takes 11% or 22% more.
const FIRST_BUDGET: usize = 1 << 12;
/// An outsider gets one unit of work for this many of the favourite's.
/// At 8, `smokers-30` and `grid-8` take about 15% more work. At 128, a path with a list of visited nodes, which
/// a diagram wins, takes 3.9 times as much.
const OUTSIDER_SHARE: usize = 32;
/// By a round with this budget, which comes after a tenth of a second, the planner has tried each of its heuristics.
const PLANNED: usize = 1 << 22;

/// Returns the first executor that is done.
pub fn race<'a>(
    subproblem: &Subproblem,
    mut executors: Vec<Entrant<'a>>,
    meter: &mut Meter,
) -> Result<Entrant<'a>> {
    let mut planner = Planner::new(subproblem, meter)?;
    let mut budget = FIRST_BUDGET + 4 * subproblem.setup_work();
    loop {
        let mut estimates: Vec<_> =
            executors.iter().map(|it| it.estimate(planner.best().map(AsRef::as_ref))).collect();
        let lead = estimates.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let most = subproblem.most_constrained_work().or(meter.limits().compiling);
        if most.is_some_and(|most| is_out_of_reach(lead, budget, most)) {
            return Err(Fault::limit("the circuit would take more work than it is worth"));
        } else if lead >= HOPELESS && budget >= PLANNED {
            meter.limits().note_hopeless();
        }
        planner.improve(budget, meter)?;
        let mut turn = 0;
        while let Some(executor) = executors.get_mut(turn) {
            match executor.advance(planner.best(), budget / divisor(estimates[turn], lead), meter) {
                Ok(true) => return Ok(executors.swap_remove(turn)),
                Ok(false) => turn += 1,
                Err(fault) => {
                    // An outsider that hits the memory limit is dropped, which frees room for the others. The
                    // fault stands if it is the favourite's, or if all that is left has a hopeless estimate.
                    let is_outsider = estimates.remove(turn) != Some(lead);
                    let has_rival = lead < HOPELESS || estimates.contains(&None);
                    if !(fault.kind == FaultKind::Limit && is_outsider && has_rival) {
                        return Err(fault);
                    }
                    executors.remove(turn);
                }
            }
        }
        budget = budget.saturating_mul(2);
    }
}

/// Whether to give up on being done within `most`. An estimate is believed only after a sixteenth of that, since
/// the plan may yet improve, or the rows be fewer than it says.
fn is_out_of_reach(estimate: f64, budget: usize, most: usize) -> bool {
    budget / 2 > most || (budget > most / 16 && estimate > most as f64)
}

/// What the budget is divided by for one executor, where `lead` is the least of all estimates.
fn divisor(estimate: Option<f64>, lead: f64) -> usize {
    match estimate {
        Some(_) if lead >= HOPELESS => 4,
        None if lead >= HOPELESS => 2,
        Some(work) if work == lead => 1,
        _ => OUTSIDER_SHARE,
    }
}

/// Runs the executor that a test asks for, without a budget. If it needs a plan and has none, the next one runs.
pub fn force<'a>(
    subproblem: &Subproblem,
    mut executors: Vec<Entrant<'a>>,
    forced: Forced,
    meter: &mut Meter,
) -> Result<Entrant<'a>> {
    let planner = Planner::forced(subproblem, forced, meter)?;
    let first = forced.executor % executors.len();
    executors.rotate_left(first);
    for mut executor in executors {
        if executor.advance(planner.best(), usize::MAX, meter)? {
            return Ok(executor);
        }
    }
    unreachable!("some executor needs no plan")
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::rc::Rc;

    use cpbl_base::Fault;

    use super::*;
    use crate::execute::executor::Circuits;
    use crate::plan::Plan;
    use crate::tests::{meter, with_subproblems};

    /// An executor that is done, or hits a limit, once it has had `needs`.
    #[derive(Clone)]
    struct Fake {
        estimate: Option<f64>,
        needs: usize,
        fails: bool,
        had: Rc<Cell<usize>>,
    }

    impl Executor for Fake {
        fn estimate(&self, _: Option<&Plan>) -> Option<f64> {
            self.estimate
        }

        fn advance(&mut self, _: Option<&Rc<Plan>>, budget: usize, _: &mut Meter) -> Result<bool> {
            self.had.set(budget.min(self.needs));
            if budget >= self.needs && self.fails {
                Err(Fault::limit("full"))
            } else {
                Ok(budget >= self.needs)
            }
        }

        fn finish(self: Box<Self>) -> Circuits {
            Circuits { parts: vec![], techniques: vec![] }
        }
    }

    const NEVER: usize = usize::MAX;

    /// The work that each has had when one is done. `None` if the race ends in a fault.
    fn work<const N: usize>(entrants: [(Option<f64>, usize, bool); N]) -> Option<[usize; N]> {
        let fakes =
            entrants.map(|(estimate, needs, fails)| Fake { estimate, needs, fails, had: Rc::default() });
        let boxed = || fakes.iter().map(|fake| Box::new(fake.clone()) as Entrant).collect();
        let ends = with_subproblems("0.5::a. query(a).", |it| race(it, boxed(), &mut meter()).is_ok());
        ends[0].then(|| fakes.map(|fake| fake.had.get()))
    }

    #[test]
    fn outsiders_cost_little_when_the_favourite_wins() {
        let [rival, favourite, blind] =
            work([(Some(9.0), NEVER, false), (Some(1.0), 1 << 24, false), (None, NEVER, false)]).unwrap();
        assert!(rival <= favourite / 16 && blind <= favourite / 16);
    }

    #[test]
    fn a_wrong_estimate_only_delays_the_winner() {
        let [favourite, winner] = work([(Some(1.0), NEVER, false), (None, 1 << 20, false)]).unwrap();
        assert!((16 * winner..=64 * winner).contains(&favourite));
        let [hopeless, blind] = work([(Some(1e30), 1 << 20, false), (None, NEVER, false)]).unwrap();
        assert!(blind <= 2 * hopeless);
    }

    #[test]
    fn a_limit_ends_the_race_only_if_no_one_else_has_a_chance() {
        let (feasible, hopeless) = ((Some(1.0), 1 << 24, false), (Some(1e30), 1 << 24, false));
        let (full, blind) = ((None, 1 << 10, true), (None, 1 << 20, false));
        assert!(work([feasible, full, full]).is_some());
        assert!(work([feasible, (Some(9.0), 1 << 10, true)]).is_some());
        assert!(work([hopeless, full, blind]).is_some());
        assert!(work([hopeless, full, full]).is_none());
        assert!(work([(Some(1.0), 1 << 10, true), blind]).is_none());
    }
}
