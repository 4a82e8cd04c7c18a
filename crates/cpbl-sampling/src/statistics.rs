//! What a sample of one answer says: its moments, their errors, and its interval.

use cpbl_labels::Moments;

use crate::interval::{Interval, Sampling, complement, probability, sort};

/// A spread below this share of the mean is rounding: the answer does not depend on the labels.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Below this share, rounding in a long pass may blur the quantiles, and first order is as good as exact.
const BLURRED: f64 = 1e-10;
/// With fewer families of draws than this, their scatter says too little, and each counts as one draw.
const LEAST_FAMILIES: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Sample {
    pub moments: Moments,
    /// The standard errors of the mean, and of the variance as a share of the variance.
    pub mean_error: f64,
    pub relative_variance_error: f64,
    pub interval: Interval,
    /// The query's odds in increasing order, if it [keeps](Sampling::kept) them.
    pub odds: Vec<f64>,
}

impl Sample {
    /// Of an answer that no label moves.
    pub fn constant(moments: Moments, sampling: Sampling) -> Self {
        let credence = sampling.threshold.map(|least| f64::from(moments.mean > least));
        Self::exact(moments, Interval::exact([moments.mean; 2], credence))
    }

    pub(crate) fn exact(moments: Moments, interval: Interval) -> Self {
        Self { moments, mean_error: 0.0, relative_variance_error: 0.0, interval, odds: Vec::new() }
    }

    /// Whether either the draws or the `first_order` moments show a spread that rounding does not blur.
    pub fn varies(&self, first_order: Moments) -> bool {
        let is_clear = |it: Moments| it.standard_deviation > BLURRED * it.rarer();
        is_clear(self.moments) || is_clear(first_order)
    }

    /// From the odds of the program's query at this `position`. Without `families`, the draws are independent.
    pub(crate) fn of(
        mut odds: Vec<f64>,
        families: Option<&[u32]>,
        position: usize,
        sampling: Sampling,
    ) -> Self {
        // The moments are those of the rarer side, which has the more digits.
        let is_true_rarer = 2 * odds.iter().filter(|&&odds| odds <= 1.0).count() >= odds.len();
        let side = |&odds: &f64| if is_true_rarer { probability(odds) } else { complement(odds) };
        let values: Vec<f64> = odds.iter().map(side).collect();
        let (mean, standard_deviation) = mean_and_deviation(&values);
        let moments = Moments { mean, complement: 1.0 - mean, standard_deviation };
        let count = values.len() as f64;
        let effective = families.map_or(count, |families| effective_size(&values, families));
        let fourth = |value: &f64| ((value - mean) / standard_deviation).powi(4);
        let kurtosis =
            if standard_deviation > 0.0 { values.iter().map(fourth).sum::<f64>() / count } else { 0.0 };
        sort(&mut odds);
        Self {
            moments: if is_true_rarer { moments } else { moments.negated() },
            mean_error: standard_deviation / effective.sqrt(),
            relative_variance_error: ((kurtosis - (count - 3.0) / (count - 1.0)).max(0.0) / effective).sqrt(),
            interval: Interval::of(&odds, effective, sampling),
            odds: if position < sampling.kept && standard_deviation > 0.0 { odds } else { Vec::new() },
        }
    }
}

/// The mean and the standard deviation of at least two values, scaled so that no square underflows.
pub fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    if values.iter().all(|value| (value - values[0]).abs() <= ROUNDING * values[0]) {
        return (values[0], 0.0);
    }
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let scale = mean.max(f64::MIN_POSITIVE);
    let squares: f64 = values.iter().map(|value| ((value - mean) / scale).powi(2)).sum();
    (mean, scale * (squares / (values.len() - 1) as f64).sqrt())
}

/// How many independent draws would give as good a mean as these, of which each run of one family is related.
///
/// Families are independent, so the scatter of their sums gives the mean's variance. This is Chan and Lai's
/// estimator, from "A General Theory of Particle Filters in Hidden Markov Models and Some Applications" (2013).
pub fn effective_size(values: &[f64], families: &[u32]) -> f64 {
    let ((mean, deviation), count) = (mean_and_deviation(values), values.len() as f64);
    let (mut rest, mut scatter, mut concentration) = (values.iter(), 0.0, 0.0);
    for family in families.chunk_by(|a, b| a == b) {
        let sum: f64 = rest.by_ref().take(family.len()).map(|value| (value - mean) / deviation).sum();
        scatter += (sum / count).powi(2);
        concentration += (family.len() as f64 / count).powi(2);
    }
    // Without any spread `scatter` is NaN, and `min` then gives `count`.
    if concentration > 1.0 / LEAST_FAMILIES {
        1.0 / concentration
    } else {
        ((1.0 - concentration) / scatter).min(count)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use rand::RngExt;

    use super::*;
    use crate::random::stream;

    #[test]
    fn a_sample_of_odds_describes_the_probability_and_its_mirror_image() {
        let of = |values: [f64; 5]| {
            let sampling = Sampling { level: 0.75, threshold: Some(0.25), ..Sampling::new(5, 0) };
            let Sample { moments, interval, .. } =
                Sample::of(values.map(|p| p / (1.0 - p)).into(), None, 0, sampling);
            [
                moments.mean,
                moments.variance(),
                interval.ends[0],
                interval.ends[1],
                interval.credence.unwrap().0,
            ]
        };
        let values = [0.3, 0.1, 0.5, 0.2, 0.4];
        assert_relative_eq!(of(values)[..], [0.3, 0.025, 0.15, 0.45, 0.6], epsilon = 1e-14);
        assert_relative_eq!(of(values.map(|p| 1.0 - p))[..], [0.7, 0.025, 0.55, 0.85, 1.0], epsilon = 1e-14);
    }

    #[test]
    fn copies_count_once_and_relatives_that_have_mixed_count_in_full() {
        let (mut random, families) = (stream(1, &[]), Vec::from_iter((0..8000).map(|at| at / 10)));
        let mixed: Vec<f64> = families.iter().map(|_| random.random()).collect();
        let copies: Vec<f64> = families.iter().map(|&family| mixed[family as usize]).collect();
        assert_relative_eq!(effective_size(&copies, &families), 800.0, max_relative = 0.01);
        assert_relative_eq!(effective_size(&mixed, &families), 8000.0, max_relative = 0.15);
        assert_eq!(effective_size(&mixed, &[7; 8000]), 1.0);
    }
}
