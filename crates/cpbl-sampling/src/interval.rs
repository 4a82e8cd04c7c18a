//! The central interval of a sample, and how well the sample pins it down.
//!
//! Of n draws, the share beyond a true quantile with tail p has the standard error √(p(1 − p)/n). For a 95%
//! interval and 1,024 draws, each tail therefore holds 2.5% ± 0.5%. An end's own error is how far it moves
//! when its tail changes by that much.

/// An interval is trustworthy if the error of each tail is at most this share of the tail. At 95% that takes
/// 975 draws, and then a tail holds less than 1% or over 4% about once in 200 times.
const TOLERANCE: f64 = 0.2;

/// What to draw, and what to find besides the moments.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    /// At least two. `None` leaves it to the method.
    pub samples: Option<usize>,
    pub seed: u64,
    /// The mass of a central interval.
    pub level: f64,
    /// A probability, above which the samples are counted.
    pub threshold: Option<f64>,
    /// How many of the program's first queries keep their sample.
    pub kept: usize,
}

impl Sampling {
    pub fn new(samples: usize, seed: u64) -> Self {
        Self { samples: Some(samples), seed, level: 0.95, threshold: None, kept: 0 }
    }

    /// The mass beyond each end of the interval.
    pub fn tail(self) -> f64 {
        (1.0 - self.level) / 2.0
    }

    /// How many independent draws make a trustworthy interval.
    pub fn needed(self) -> usize {
        ((1.0 - self.tail()) / self.tail() / TOLERANCE / TOLERANCE).round() as usize
    }
}

/// How an interval was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Exact,
    Sampled,
    Surrogate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub ends: [f64; 2],
    /// Their standard errors.
    pub errors: [f64; 2],
    /// The mass above the threshold, if there is one, and its standard error.
    pub credence: Option<(f64, f64)>,
    pub basis: Basis,
    /// How many draws there are, and how many independent ones they are worth.
    pub samples: usize,
    pub effective: f64,
}

impl Interval {
    pub(crate) fn exact(ends: [f64; 2], credence: Option<f64>) -> Self {
        let (credence, effective) = (credence.map(|it| (it, 0.0)), f64::INFINITY);
        Self { ends, errors: [0.0; 2], credence, basis: Basis::Exact, samples: 0, effective }
    }

    /// From `odds` in increasing order, which are worth `effective` independent draws.
    pub fn of(odds: &[f64], effective: f64, sampling: Sampling) -> Self {
        let found =
            Self::of_quantiles(|mass| quantile(odds, mass, probability), odds.len(), effective, sampling);
        let error = |share: f64| (share * (1.0 - share) / effective).sqrt();
        let credence = sampling.threshold.map(|least| {
            // An answer that varies is above 0, even in a draw that underflows.
            let below = odds.partition_point(|&odds| least > 0.0 && odds <= least / (1.0 - least));
            let share = 1.0 - below as f64 / odds.len() as f64;
            // That no draw fell on one side does not show that none can, unless that side is empty.
            (share, if least == 0.0 || least == 1.0 { 0.0 } else { error(share).max(1.0 / effective) })
        });
        // No label is drawn as 0, so the least floats stand for all that are smaller.
        let ends = found.ends.map(|end| if end < 4.0 * f64::MIN_POSITIVE { 0.0 } else { end });
        Self { ends, credence, ..found }
    }

    /// From independent draws of any quantity, in increasing order.
    pub fn of_values(values: &[f64], sampling: Sampling) -> Self {
        Self::of_quantiles(
            |mass| quantile(values, mass, |it| it),
            values.len(),
            values.len() as f64,
            sampling,
        )
    }

    fn of_quantiles(at: impl Fn(f64) -> f64, samples: usize, effective: f64, sampling: Sampling) -> Self {
        let masses = [sampling.tail(), 1.0 - sampling.tail()];
        let error = |share: f64| (share * (1.0 - share) / effective).sqrt();
        let errors = masses.map(|mass| (at(mass + error(mass)) - at(mass - error(mass))) / 2.0);
        Self { ends: masses.map(&at), errors, credence: None, basis: Basis::Sampled, samples, effective }
    }

    pub fn is_trustworthy(&self, sampling: Sampling) -> bool {
        self.effective >= sampling.needed() as f64
    }
}

/// The probability that has these odds.
pub fn probability(odds: f64) -> f64 {
    if odds > 1.0 { 1.0 / (1.0 + 1.0 / odds) } else { odds / (1.0 + odds) }
}

/// One minus that, with all its digits.
pub fn complement(odds: f64) -> f64 {
    1.0 / (1.0 + odds)
}

/// Odds are not negative, so their bits have their order.
pub fn sort(odds: &mut [f64]) {
    odds.sort_unstable_by_key(|odds| odds.to_bits());
}

/// Interpolates between the two nearest of some sorted odds, on the `scale` of their probabilities or complements.
pub fn quantile(odds: &[f64], mass: f64, scale: fn(f64) -> f64) -> f64 {
    let place = mass.clamp(0.0, 1.0) * (odds.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| scale(odds[at as usize]));
    below + place.fract() * (above - below)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_uniform_answer_has_the_binomial_errors() {
        let odds: Vec<f64> = (0..=1000).map(|at| f64::from(at) / f64::from(1000 - at)).collect();
        let sampling = Sampling { level: 0.8, threshold: Some(0.7505), ..Sampling::new(2, 0) };
        let Interval { ends, errors, credence, .. } = Interval::of(&odds, 900.0, sampling);
        assert_relative_eq!([ends, errors].as_flattened()[..], [0.1, 0.9, 0.01, 0.01], epsilon = 1e-12);
        let (credence, error) = credence.unwrap();
        assert_relative_eq!([credence, error][..], [0.25, (0.1875_f64 / 900.0).sqrt()], epsilon = 1e-3);
    }

    #[test]
    fn a_higher_level_needs_more_draws() {
        let needed = |level| Sampling { level, ..Sampling::new(2, 0) }.needed();
        assert_eq!([0.5, 0.95, 0.99].map(needed), [75, 975, 4975]);
    }
}
