//! Gates whose products are not stored, because they are the strided loops of a junction tree.
//!
//! A [`Contraction`] multiplies a dense table by a few nodes, and sums. A [`Chain`] of them hands one table on from
//! step to step, and only the entries of its last table become nodes. So a circuit holds a few words for a step of
//! millions of products, and a pass need not keep the tables in between.
//!
//! A chain means just what its products would mean as stored gates, and [`Circuit::expanded`](crate::Circuit::expanded)
//! writes those out for the algorithms that follow single products.

mod chain;
mod contraction;
mod tape;
#[cfg(test)]
pub(crate) mod tests;

pub use self::chain::Chain;
pub(crate) use self::contraction::Quad;
pub use self::contraction::{Axis, Contraction, Term};
pub(crate) use self::tape::{Adjoints, Tape, at_least};
