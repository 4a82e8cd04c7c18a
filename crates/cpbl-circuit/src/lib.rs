//! d-DNNF circuits over many-valued variables, and their evaluation in any semiring.
//!
//! | To | See |
//! |---|---|
//! | build a circuit, and say what it means | [`Builder`], [`Circuit`], [`Part`], [`Compiled`] |
//! | stand for dense tables without storing their products | [`Chain`] |
//! | find its value and its derivatives | [`Sweep`], in a [`Semiring`]; [`Lanes`] for several at once |
//! | find the derivatives of many events on dense tables | [`Conditioned`] |
//! | cut a narrow circuit into pieces | [`Region`] |
//! | evaluate where floats may underflow | [`Fallback`] |
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod calibrated;
mod circuit;
mod compiled;
mod conditioned;
mod dense;
mod expand;
mod fallback;
mod lanes;
mod node;
mod pieces;
mod real;
mod region;
mod semiring;
mod simd;
mod smooth;
mod sweep;
#[cfg(test)]
mod tests;
mod weighted;

pub use calibrated::Calibrated;
pub use circuit::{Builder, Circuit, Variable};
pub use compiled::{Compiled, Event, Part};
pub use conditioned::Conditioned;
pub use dense::{Axis, Chain, Contraction, Term};
pub use fallback::{Attempt, Fallback, Sweeps};
pub use lanes::{Batch, Dual, Lanes, Pair};
pub use node::Node;
pub use real::{Extended, Real};
pub use region::{Origin, Region};
pub use semiring::{Expectation, MaxProduct, ModelCount, Semiring};
pub use simd::widest;
pub use sweep::Sweep;
pub use weighted::Weighted;
