//! The mean and the variance of an answer over the labels, from noisy estimates of it.
//!
//! The estimates scatter because the labels differ, and because each has only so many worlds. The two add, and each
//! estimate knows its own noise, so that is subtracted:
//!
//! ```text
//! estimates 0.30, 0.50, 0.70, each with noise 0.01       scatter 0.04 − noise 0.01 = variance 0.03
//! ```
//!
//! This is the analysis of variance of a nested simulation (Sun, Apley and Staum, "Efficient Nested Simulation for
//! Estimating the Variance of a Conditional Expectation", 2011).

use crate::draws::Simulator;
use crate::tally::Tally;

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub mean: f64,
    pub variance: f64,
    /// Their standard errors.
    pub mean_error: f64,
    pub variance_error: f64,
    /// The mean noise of one draw's estimate.
    pub noise: f64,
    /// How many draws have an estimate, and the effective number of all their worlds.
    pub draws: usize,
    pub effective: f64,
}

impl Spread {
    /// Of each target. `None` if fewer than two draws have an estimate.
    pub fn of_all(simulator: &Simulator) -> Option<Vec<Self>> {
        let (varies, mut pooled) = (&simulator.script.varies, Tally::default());
        if varies.contains(&false) {
            simulator.draws.iter().for_each(|draw| pooled.merge(&draw.tally));
        }
        let of_target = |(target, &varies): (usize, &bool)| match varies {
            true => Self::of_draws(simulator, target),
            // The draws are all alike, and one ratio of all their worlds has less bias than a mean of many.
            false => pooled.estimate(target).map(|it| Self {
                mean: it.probability,
                variance: 0.0,
                mean_error: it.noise.sqrt(),
                variance_error: 0.0,
                noise: 0.0,
                draws: simulator.draws.len(),
                effective: it.effective,
            }),
        };
        varies.iter().enumerate().map(of_target).collect()
    }

    fn of_draws(simulator: &Simulator, target: usize) -> Option<Self> {
        let estimates: Vec<_> = simulator.estimates(target).map(|(_, estimate)| estimate).collect();
        let count = Some(estimates.len() as f64).filter(|&count| count >= 2.0)?;
        let mean = estimates.iter().map(|it| it.probability).sum::<f64>() / count;
        let noise = estimates.iter().map(|it| it.noise).sum::<f64>() / count;
        let excesses =
            || estimates.iter().map(|it| (it.probability - mean).powi(2) * count / (count - 1.0) - it.noise);
        let variance = excesses().sum::<f64>() / count;
        let scatter_of_excess =
            excesses().map(|excess| (excess - variance).powi(2)).sum::<f64>() / (count - 1.0);
        // Noise alone scatters them this much, even where a few hits happen not to show it.
        let scatter_of_excess = scatter_of_excess.max(2.0 * noise * noise);
        // The draws without an estimate may have any answer.
        let (unknown, farthest) = (1.0 - count / simulator.draws.len() as f64, mean.max(1.0 - mean));
        Some(Self {
            mean,
            variance: variance.max(0.0),
            mean_error: ((variance + noise).max(0.0) / count).sqrt().hypot(unknown * farthest / 2.0),
            variance_error: (scatter_of_excess / count).sqrt().hypot(unknown * farthest * farthest / 2.0),
            noise,
            draws: estimates.len(),
            // A mean of estimates is as good as the harmonic mean of their worlds says.
            effective: count * count / estimates.iter().map(|it| 1.0 / it.effective).sum::<f64>(),
        })
    }

    /// Whether the target held in none of the worlds, or in all.
    pub fn is_one_sided(&self) -> bool {
        self.mean == 0.0 || self.mean == 1.0
    }

    /// Whether the draws clearly differ by more than their noise.
    pub fn is_resolved(&self) -> bool {
        self.variance > 3.0 * self.variance_error
    }

    /// The share of the estimates' scatter that is the answer's own.
    pub fn reliability(&self) -> f64 {
        if self.variance > 0.0 { self.variance / (self.variance + self.noise) } else { 0.0 }
    }

    pub fn rarer(&self) -> f64 {
        self.mean.min(1.0 - self.mean)
    }
}
