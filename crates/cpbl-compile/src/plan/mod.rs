//! The search for a cheap tree of joins. Joining costs about exp(width), so this is what matters most.
//!
//! A heuristic in `order` gives an elimination order of the `graph`. `schedule` turns that into a [`Plan`],
//! and `estimate` says what its joins will cost. `search` repeats this and keeps the cheapest, and the
//! [`Planner`] runs one search for each encoding of the subproblem.

mod anneal;
mod cuts;
mod estimate;
mod forward;
mod graph;
mod order;
mod planner;
mod schedule;
mod search;
mod states;
mod tree;

pub use self::planner::Planner;
pub use self::schedule::forward_plan;
pub use self::tree::Plan;
