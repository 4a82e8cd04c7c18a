//! CPB: the mean and the first-order variance of each query, given the labels' means and covariance.
//!
//! The method is that of Cerutti, Kaplan, Kimmig and Şensoy, "Handling Epistemic and Aleatory Uncertainties
//! in Probabilistic Circuits" (2022), which these files call the paper. An answer is N/D, with N = P(q ∧ e)
//! and D = P(e). Both are polynomials in the labels' parameters θ, whose covariance matrix is C.
//!
//! [`by_matrix`] is the paper's algorithm. [`by_gradients`] gets the same numbers in linear time, because
//! every step of that algorithm is linear in the labels' deviations. They share no pass over the circuit, so
//! each tests the other. [`by_cases`] is the gradient engine for many rows of evidence.
//!
//! The files work through the paper's running example, and ask for `burglary` given `calls`:
//!
//! ```text
//! beta(2, 18)::burglary.  beta(2, 8)::earthquake.  beta(3.5, 1.5)::hears.
//! calls :- (burglary ; earthquake), hears.
//! ```
//!
//! The means are b = 0.1, e = 0.2 and h = 0.7, so D = (b + ¬b·e)·h = 0.196 and N = b·h = 0.07.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod cases;
mod estimates;
mod gradient;
mod influence;
mod matrix;
mod noise;
mod regions;
mod shadow;
mod slopes;
mod task;
#[cfg(test)]
mod tests;

pub use crate::cases::by_cases;
pub use crate::estimates::{Detail, Estimate, Estimates};
pub use crate::gradient::{by_gradients, estimate};
pub use crate::influence::{Influence, Spread};
pub use crate::matrix::by_matrix;
pub use crate::shadow::Shadowed;
pub use crate::slopes::Slopes;
pub use crate::task::{Task, impossible_evidence};
