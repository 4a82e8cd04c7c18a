//! The beta's distribution function, for any strength, as a function of the log-odds.
//!
//! The mass below a point is the density there over a continued fraction. In DiDonato and Morris's form (BFRAC, in
//! "Algorithm 708: Significant Digit Computation of the Incomplete Beta Function Ratios", 1992) that never takes x
//! from 1, so one count may be as large as it likes. If both are large it is slow, and the log-odds are nearly normal.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc;
use statrs::function::gamma::ln_gamma;

use crate::Beta;

/// The count that both must pass for the normal limit. A test checks that it meets the exact form there, to six digits.
pub const NEARLY_NORMAL: f64 = 2e3;
/// The fraction takes up to about 130 terms, when both counts are near that bound.
const MOST_TERMS: u32 = 1000;

/// The probabilities of false and of true, each with all its digits.
#[inline]
pub fn from_log_odds(log_odds: f64) -> [f64; 2] {
    from_lesser_odds((-log_odds.abs()).exp(), log_odds < 0.0)
}

#[inline]
fn from_lesser_odds(odds: f64, is_true_rarer: bool) -> [f64; 2] {
    let (rare, common) = (odds / (1.0 + odds), 1.0 / (1.0 + odds));
    if is_true_rarer { [common, rare] } else { [rare, common] }
}

/// A beta, with the constant of its density.
#[derive(Clone, Copy)]
pub struct Distribution {
    pub counts: Beta,
    ln_scale: f64,
}

/// One value x of a distribution.
#[derive(Clone, Copy)]
pub struct Point {
    log_odds: f64,
    pub x: f64,
    /// 1 − x.
    pub rest: f64,
    /// The density is that of the log-odds: x^α (1 − x)^β / B(α, β).
    pub ln_density: f64,
}

/// The first four cumulants of the log-odds, which are polygamma functions. These are their series for large counts.
pub struct Shape {
    pub mean: f64,
    pub deviation: f64,
    pub skewness: f64,
    pub kurtosis: f64,
}

impl Distribution {
    pub fn new(counts: Beta) -> Self {
        // With Stirling's formula, the large terms of the three ln Γ cancel on paper, and not in rounding.
        let (few, many, all) =
            (counts.alpha.min(counts.beta), counts.alpha.max(counts.beta), counts.strength());
        let (odds, excess) = (few / many, (few / many).ln_1p());
        let log_odds = if odds.is_normal() { odds.ln() } else { few.ln() - many.ln() };
        let errors = stirling_error(few) + stirling_error(many) - stirling_error(all);
        Self {
            counts,
            ln_scale: few * log_odds - all * excess + (TAU.ln() + excess - few.ln()) / 2.0 + errors,
        }
    }

    pub fn negated(self) -> Self {
        Self { counts: self.counts.negated(), ..self }
    }

    #[inline]
    pub fn at(self, log_odds: f64) -> Point {
        let (Beta { alpha, beta }, odds) = (self.counts, (-log_odds.abs()).exp());
        let ([rest, x], ln_common) = (from_lesser_odds(odds, log_odds < 0.0), -odds.ln_1p());
        let (ln_x, ln_rest) = (ln_common + log_odds.min(0.0), ln_common - log_odds.max(0.0));
        Point { log_odds, x, rest, ln_density: alpha * ln_x + beta * ln_rest - self.ln_scale }
    }

    pub fn mass_below(self, log_odds: f64) -> f64 {
        let Beta { alpha, beta } = self.counts;
        if log_odds.is_infinite() {
            return f64::from(log_odds > 0.0);
        }
        // A count that has underflowed to 0 puts all the mass at one end.
        if alpha == 0.0 || beta == 0.0 {
            return f64::from(alpha == 0.0);
        }
        if alpha.min(beta) > NEARLY_NORMAL {
            return self.edgeworth(log_odds);
        }
        let point @ Point { x, rest, ln_density, .. } = self.at(log_odds);
        let tail = |fraction: f64| (ln_density.exp() / fraction).min(1.0);
        match self.is_in_lower_tail(point) {
            true => tail(fraction(alpha, beta, x, rest)),
            false => 1.0 - tail(fraction(beta, alpha, rest, x)),
        }
    }

    /// The density over the mass below, which is the slope of that mass's logarithm.
    #[inline]
    pub fn slope(self, point: Point) -> f64 {
        let Beta { alpha, beta } = self.counts;
        match alpha.min(beta) <= NEARLY_NORMAL && self.is_in_lower_tail(point) {
            true => fraction(alpha, beta, point.x, point.rest),
            false => point.ln_density.exp() / self.mass_below(point.log_odds),
        }
    }

    /// Whether the fraction for the mass below converges faster than that for the mass above.
    #[inline]
    fn is_in_lower_tail(self, point: Point) -> bool {
        (self.counts.alpha + 1.0) * point.rest > (self.counts.beta + 1.0) * point.x
    }

    #[inline]
    pub fn shape(self) -> Shape {
        let (a, b) = (1.0 / self.counts.alpha, 1.0 / self.counts.beta);
        let trigamma = |it: f64| it * (1.0 + it * (0.5 + it / 6.0));
        let variance = trigamma(a) + trigamma(b);
        // Each is divided by the variance first, as its powers could underflow.
        let third = |it: f64| (it / variance).powi(2) * (1.0 + it * (1.0 + it / 2.0));
        let fourth = |it: f64| (it / variance).powi(3) * (2.0 + it * (3.0 + it * 1.5));
        Shape {
            mean: (self.counts.alpha / self.counts.beta).ln() - (a - b) / 2.0 - (a * a - b * b) / 12.0,
            deviation: variance.sqrt(),
            skewness: (third(b) - third(a)) * variance.sqrt(),
            kurtosis: (fourth(a) + fourth(b)) * variance,
        }
    }

    /// Normal log-odds, corrected for skewness and kurtosis.
    fn edgeworth(self, log_odds: f64) -> f64 {
        let Shape { mean, deviation, skewness, kurtosis } = self.shape();
        let z = ((log_odds - mean) / deviation).clamp(-40.0, 40.0);
        let normal = z - skewness * (z * z - 1.0) / 6.0 - kurtosis * (z.powi(3) - 3.0 * z) / 24.0
            + skewness * skewness * (4.0 * z.powi(3) - 7.0 * z) / 36.0;
        erfc(-normal / SQRT_2) / 2.0
    }
}

/// What Stirling's formula misses of ln Γ.
fn stirling_error(count: f64) -> f64 {
    // From 10 on, the series is right to 1e-16.
    if count < 10.0 {
        return ln_gamma(count) - (count - 0.5) * count.ln() + count - TAU.ln() / 2.0;
    }
    let series =
        [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360360.0, 1.0 / 156.0];
    let inverse = 1.0 / count;
    series.iter().rfold(0.0, |sum, term| term + sum * (inverse * inverse)) * inverse
}

/// b₀ + a₁/(b₁ + a₂/(b₂ + …)), by the recurrence for its numerators and denominators.
///
/// The terms are scaled so that each b is 1. That keeps those in range, and no division waits for the step before.
fn fraction(alpha: f64, beta: f64, x: f64, rest: f64) -> f64 {
    let (lead, mut share) = (alpha * rest - beta * x + 1.0, 1.0 / (alpha + 1.0));
    let first = alpha * share * lead;
    let (mut numerators, mut denominators) = ([1.0, 1.0], [0.0, 1.0]);
    // 1/b of the step before; and the cross product of the last two convergents, which gives their difference.
    let (mut scale, mut cross) = (1.0 / first, 1.0);
    for m in (1..=MOST_TERMS).map(f64::from) {
        let (common, next_share) = (m * ((beta - m) * x * share), 1.0 / (alpha + (2.0 * m + 1.0)));
        let a = ((alpha + (m - 1.0)) * share * scale) * ((alpha + beta + (m - 1.0)) * x) * common;
        scale = 1.0 / (m + common + (alpha + m) * next_share * (lead + m * (1.0 + rest)));
        let term = a * scale;
        for pair in [&mut numerators, &mut denominators] {
            *pair = [pair[1], pair[1] + term * pair[0]];
        }
        (cross, share) = (cross * term, next_share);
        if cross.abs() <= f64::EPSILON * numerators[1] * denominators[0] {
            break;
        }
    }
    first * numerators[1] / denominators[1]
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn whole_counts_give_the_tail_of_a_binomial() {
        for (alpha, beta) in [(1u32, 1), (2, 5), (9, 10), (40, 3), (300, 500)] {
            for x in [0.001, 0.2, 0.375, 0.5, 0.93] {
                let (trials, mut term, mut expected) = (alpha + beta - 1, 1.0, 0.0);
                // From all successes down, relative to the first term.
                for successes in (alpha..=trials).rev() {
                    expected += term;
                    term *= f64::from(successes) / f64::from(trials - successes + 1) * (1.0 - x) / x;
                }
                let expected = expected * f64::powi(x, trials as i32);
                if expected.is_normal() && f64::powi(x, trials as i32).is_normal() {
                    let found = Beta { alpha: alpha.into(), beta: beta.into() }.cdf(x);
                    assert_relative_eq!(found, expected, epsilon = 0.0, max_relative = 1e-12);
                }
            }
        }
    }

    #[test]
    fn small_counts_give_the_arcsine_and_powers() {
        for x in [1e-200, 1e-20, 0.01, 0.5, 0.99] {
            let arcsine = f64::sqrt(x).asin() * 4.0 / TAU;
            assert_relative_eq!(
                Beta { alpha: 0.5, beta: 0.5 }.cdf(x),
                arcsine,
                epsilon = 0.0,
                max_relative = 1e-12
            );
            for alpha in [1e-300, 1e-9, 0.01] {
                assert_relative_eq!(Beta { alpha, beta: 1.0 }.cdf(x), x.powf(alpha), max_relative = 1e-12);
            }
        }
    }
}
