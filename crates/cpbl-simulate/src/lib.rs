//! Answers without a circuit: draw the labels, draw worlds given those, and run the ground rules in each world.
//!
//! Time is linear in the rules however wide the program is, and the error falls as one over the root of the time.
//!
//! | File | Does |
//! |---|---|
//! | `bits` | a block of 512 worlds as bits, and coins that fall in all of them at once |
//! | `script` | the order in which atoms are derived, and how each observation is met |
//! | `block` | runs that script on one block |
//! | `tally` | what the blocks of one draw of the labels say |
//! | `draws` | keeps the tallies of all draws, and adds to them on threads |
//! | `rounds` | decides how many draws to make, and how many worlds in each |
//! | `spread`, `ends` | an answer's moments and its interval, with the noise of the worlds taken out |
//! | `worlds` | single worlds, for `cpbl sample` |
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod bits;
mod block;
mod draws;
mod ends;
mod rounds;
mod script;
mod spread;
mod tally;
mod worlds;

pub use crate::ends::Simulated;
pub use crate::rounds::{Simulation, simulate};
pub use crate::worlds::WorldSimulator;
