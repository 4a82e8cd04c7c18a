//! Everything that draws at random: labels, the answers that they give, and worlds.
//!
//! | File | Draws or finds |
//! |---|---|
//! | `random` | streams of random numbers, Dirichlets and multinomials |
//! | `labels`, `copula`, `stick` | θ from its labels, with their stated covariances |
//! | `answers` | each query's odds under those draws, eight at a time |
//! | `statistics`, `interval` | what a sample of one answer says |
//! | `monte_carlo` | the method `mc`: a sample of every answer |
//! | `calibrate` | CPB's intervals from as few draws as will do, and the answers on which first order misleads |
//! | `posterior` | the method `posterior`: θ given the evidence |
//! | `worlds` | the atoms' values, at the labels' means and given the evidence |
//!
//! Each piece of work has its own [`stream`], so a seed gives the same bits on any number of threads.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod answers;
mod calibrate;
mod copula;
mod interval;
mod labels;
mod monte_carlo;
mod posterior;
mod random;
mod statistics;
mod stick;
mod worlds;

pub use crate::calibrate::{Doubt, calibrate, narrowings, probe};
pub use crate::copula::Marginals;
pub use crate::interval::{Basis, Interval, Sampling, complement, probability};
pub use crate::labels::LabelSampler;
pub use crate::monte_carlo::{Sampled, USUAL_SAMPLES, by_monte_carlo};
pub use crate::posterior::{Shift, Updated, Updates, by_posterior, shifts};
pub use crate::random::{Draws, LANES, multinomial, stream, uniform_probabilities};
pub use crate::statistics::Sample;
pub use crate::worlds::WorldSampler;
