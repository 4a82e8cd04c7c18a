//! Choosing: the best strategy, the marginal MAP or the most probable world, and how sure that choice is.
//!
//! All three give a value to each of some *chosen atoms*, so as to maximise a *score*: an expected utility, or the
//! logarithm of a probability. Scores add over the *components* of a problem, which share no chosen atom.
//!
//! | Step | Module | Does |
//! |---|---|---|
//! | pose | `pose` | compiles each task's circuits, with the chosen atoms outermost where that is affordable |
//! | | `term` | a circuit's score under draws of the labels |
//! | maximise | `maximiser` | on such a circuit, by one pass in (max, +) |
//! | | `search` | on any other, by branch and bound |
//! | assess | `gradient` | the first-order variance of a score, or of the gap between two |
//! | | `draws` | the interval, the credence and the regret |
//! | | `rivals` | which labels the choice hangs on |
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod component;
mod draws;
mod gradient;
mod maximiser;
mod pose;
mod problem;
mod rivals;
mod search;
mod term;

pub use crate::draws::{Contest, Drawn, normal_interval};
pub use crate::pose::{Effort, decide, map, mpe};
pub use crate::problem::{Best, Problem, RunnerUp};
pub use crate::rivals::Rival;
