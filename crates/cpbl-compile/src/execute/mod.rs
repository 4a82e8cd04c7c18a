//! Makes the circuits of a subproblem. Each [`Executor`] is one way to do that, and they `race`.
//!
//! To add an executor, implement the trait in a module of this folder, add it to the list in [`execute`],
//! and give it a [`Technique`](crate::Technique), which goes in `Technique::ALL` too. The tests in `tests/worlds`
//! force each executor in turn on random programs, and fail if one of `ALL` is never reached.

mod diagram;
mod enumeration;
mod executor;
mod joins;
mod race;
mod run;
mod shapes;

use cpbl_base::{Meter, Result};

use self::diagram::{Diagram, Traversal};
use self::enumeration::Enumeration;
use self::executor::{Circuits, Executor};
use self::joins::{Filtering, Joins, Scratch, Thresholds};
pub use self::shapes::execute_all;
use crate::Forced;
use crate::subproblem::Subproblem;

pub const EXECUTORS: usize = 5;

fn execute(
    subproblem: &Subproblem,
    forced: Option<Forced>,
    scratch: &mut Scratch,
    meter: &mut Meter,
) -> Result<Circuits> {
    let thresholds =
        if forced.is_some_and(|it| it.dense_tables) { Thresholds::EAGER } else { Thresholds::USUAL };
    // In the order of their turns.
    let executors: [Box<dyn Executor>; EXECUTORS] = [
        Box::new(Joins::new(subproblem, thresholds, scratch)),
        Box::new(Filtering::new(subproblem)),
        Box::new(Diagram::new(subproblem, Traversal::DepthFirst)),
        Box::new(Diagram::new(subproblem, Traversal::BreadthFirst)),
        Box::new(Enumeration::new(subproblem)),
    ];
    let mut executors = Vec::from(executors);
    if subproblem.most_constrained_work().is_some() {
        // Only the joins keep to the plan's order.
        executors.truncate(1);
    }
    let winner = match forced {
        None => race::race(subproblem, executors, meter)?,
        Some(forced) => race::force(subproblem, executors, forced, meter)?,
    };
    Ok(winner.finish())
}
