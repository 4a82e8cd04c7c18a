//! From what a method found for one query to its [`Answer`]: the fitted beta, the opinion and the interval.

use cpbl_labels::{Beta, Fit, Moments, Prior};
use cpbl_sampling::{Sample, Sampling};

use crate::{
    Answer, Basis, FittedBeta, Interval, Method, Opinion, Precision, Question, StandardError, Threshold,
};

/// Notes for a mean outside its interval: `CURVED` for a first-order mean, `SKEWED` for a sample's.
const CURVED: &str = "The mean is the answer with each label at its mean. The answer is curved or skewed in its \
    labels, so most of their values put it to one side of that.";
const SKEWED: &str =
    "The answer is skewed, so the less likely values of the labels pull its mean out of the interval.";

/// Two probabilities that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What it takes to make an answer of its moments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fitting {
    prior: Prior,
    sampling: Sampling,
    /// Whether the method's moments are those of its sample.
    are_moments_sampled: bool,
    /// Whether its sample is of worlds too, so that even an answer which no label moves is an estimate.
    is_simulated: bool,
}

impl Fitting {
    /// The work of finding one fitted interval, in the units of the limits.
    pub const WORK: usize = 200;

    pub fn new(question: &Question, prior: Prior) -> Self {
        let (are_moments_sampled, is_simulated) =
            (question.method.is_sampled(), question.method == Method::Simulate);
        Self { prior, sampling: question.sampling(), are_moments_sampled, is_simulated }
    }

    /// The interval and the credence are those of the sample, if there is one.
    pub fn answer(self, atom: String, moments: Moments, sample: Option<&Sample>) -> Answer {
        let (Moments { mean, complement, standard_deviation }, fit) = (moments, moments.fit(self.prior));
        let (beta, base_rate) = (fit.map(|fit| fit.beta), self.prior.base_rate);
        let dogmatic =
            cpbl_labels::Opinion { belief: mean, disbelief: complement, uncertainty: 0.0, base_rate };
        let cpbl_labels::Opinion { belief, disbelief, uncertainty, .. } =
            beta.map_or(dogmatic, |beta| beta.opinion(self.prior));
        let (interval, threshold) = match sample {
            Some(sample) if self.is_simulated && sample.interval.samples > 0 => self.sampled(sample, beta),
            Some(sample) if sample.varies(moments) || sample.interval.effective <= 1.0 => {
                self.sampled(sample, beta)
            }
            Some(_) if beta.is_none() => self.fitted(mean, None, Basis::Exact),
            // Rounding would blur a sample of so slight a spread, which first order gets right.
            _ => self.fitted(mean, beta, Basis::Fitted),
        };
        // Within rounding of 1, the mean and an end can change places.
        let is_outside = interval.basis != Basis::Fitted
            && (interval.lower - mean).max(mean - interval.upper) > ROUNDING * mean;
        let standard_error = sample.filter(|_| self.are_moments_sampled).map(|it| StandardError {
            mean: it.mean_error,
            variance: it.relative_variance_error * moments.variance(),
        });
        Answer {
            atom,
            mean,
            variance: moments.variance(),
            standard_deviation,
            standard_error,
            beta: fit.map(|Fit { beta, floored }| FittedBeta { alpha: beta.alpha, beta: beta.beta, floored }),
            opinion: Opinion { belief, disbelief, uncertainty, base_rate },
            interval,
            threshold,
            explanation: None,
            note: is_outside.then_some(if self.are_moments_sampled { SKEWED } else { CURVED }),
        }
    }

    fn fitted(self, mean: f64, beta: Option<Beta>, basis: Basis) -> (Interval, Option<Threshold>) {
        let Sampling { level, threshold, .. } = self.sampling;
        let (lower, upper) = beta.map_or((mean, mean), |beta| beta.interval(level));
        // A certain 0.1 may come out as 0.10000000000000002, and is not above 0.1.
        let least = if basis == Basis::Exact { mean * (1.0 - ROUNDING) } else { mean };
        let threshold = threshold.map(|probability| Threshold {
            probability,
            credence: beta.map_or(f64::from(least > probability), |beta| beta.above(probability)),
            credence_error: None,
        });
        (Interval { level, lower, upper, basis, precision: None }, threshold)
    }

    fn sampled(self, sample: &Sample, beta: Option<Beta>) -> (Interval, Option<Threshold>) {
        let (Sampling { level, threshold, .. }, found) = (self.sampling, sample.interval);
        let basis = match found.basis {
            _ if !found.is_trustworthy(self.sampling) => Basis::Rough,
            cpbl_sampling::Basis::Exact => Basis::Exact,
            cpbl_sampling::Basis::Sampled => Basis::Sampled,
            cpbl_sampling::Basis::Surrogate => Basis::Surrogate,
        };
        let ([mut lower, mut upper], [lower_error, upper_error]) = (found.ends, found.errors);
        // A tail that not one draw is expected to reach lies beyond them all, and the beta is the only guide there.
        if let Some(beta) =
            beta.filter(|_| !self.are_moments_sampled && found.effective * self.sampling.tail() < 1.0)
        {
            let fitted = beta.interval(level);
            (lower, upper) = (lower.min(fitted.0), upper.max(fitted.1));
        }
        let precision = Precision {
            samples: found.samples,
            effective_samples: found.effective,
            lower_error,
            upper_error,
        };
        let is_estimate = basis != Basis::Exact;
        let threshold = threshold.zip(found.credence).map(|(probability, (credence, error))| Threshold {
            probability,
            credence,
            credence_error: is_estimate.then_some(error),
        });
        (Interval { level, lower, upper, basis, precision: is_estimate.then_some(precision) }, threshold)
    }

    /// The width of the fitted interval.
    pub fn width(self, moments: Moments) -> f64 {
        // Near 1 the ends have few digits, and the mirror image is as wide.
        let rarer =
            moments.fit(self.prior).map(|it| if moments.is_rarer() { it.beta } else { it.beta.negated() });
        rarer.map(|beta| beta.interval(self.sampling.level)).map_or(0.0, |(lower, upper)| upper - lower)
    }
}
