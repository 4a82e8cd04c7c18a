//! What stands behind the answers of [`Method::Simulate`](crate::Method::Simulate).

use serde::Serialize;

/// How much was simulated. Each answer has its own [standard errors](crate::Answer::standard_error).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// How many draws of the labels there are.
    pub samples: usize,
    /// How many worlds were simulated, under all of them.
    pub worlds: u64,
    /// How many worlds that agree with the evidence they are worth, after rejection and weighting.
    pub effective_worlds: f64,
    /// The standard error of the logarithm of the evidence's probability.
    pub evidence_error: f64,
    /// Whether the time limit ended it, in which case the same seed need not give the same answers.
    pub timed_out: bool,
}
