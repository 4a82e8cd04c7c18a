//! Clauses to the relevant ground program, by tabled, goal-directed resolution.
//!
//! [`load`] reads the sources into a database. [`Loaded::ground`] solves the queries and the evidence while
//! keeping every derivation, and extracts the rules that they depend on. Nothing here recurses on the input.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod builtins;
mod database;
mod grounding;
mod host;
mod labels;
mod lower;
mod names;
mod outline;
mod rewrite;
mod solve;
mod term;

pub use cpbl_program::Grounding;

pub use crate::grounding::{Input, Likelihood, Loaded, ground, load};
pub use crate::host::{Host, Isolated};
pub use crate::names::{read_atom, standard_ground_text, standard_text};
pub use crate::rewrite::Rewriting;
