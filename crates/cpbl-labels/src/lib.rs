//! Betas, Dirichlets and opinions; the parameter vector θ and its covariance C.
//!
//! Every label is a block of parameters that sum to 1. A beta is a block of two, so the weight of a
//! negative literal is a parameter of its own and keeps its accuracy when the positive one is near 1.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod beta;
mod definite;
mod envelope;
mod forms;
mod incomplete;
mod labels;
mod quantile;
mod subspace;
mod table;

pub use beta::{Beta, Fit, Moments, Opinion, Prior};
pub use envelope::Envelope;
pub use forms::Label;
pub use incomplete::from_log_odds;
pub use labels::{LabelId, Labels, ParameterId, Weight};
pub use subspace::{Placed, Subspace};
pub use table::read_label_table;
