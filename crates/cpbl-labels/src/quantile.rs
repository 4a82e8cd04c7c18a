//! The beta's quantiles, most of which take one evaluation of its distribution function F.
//!
//! The first guess is Cornish and Fisher's. In the log-odds t, every derivative of ln F then follows from its slope r:
//!
//! ```text
//! r′ = r·(α − (α + β)·x − r),   x′ = x·(1 − x)
//! ```
//!
//! So five terms of the inverse's series are nearly free. And ln F is concave, so far from the answer, where the series
//! is no guide, Newton's steps still lead to it.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use crate::Beta;
use crate::incomplete::{Distribution, Point, Shape, from_log_odds};

/// A step of less than this many standard deviations is the last. The error that is left goes as its sixth power.
const LAST_STEP: f64 = 0.006;

impl Beta {
    /// The mass at or below `x`.
    pub fn cdf(self, x: f64) -> f64 {
        Distribution::new(self).mass_below(x.ln() - (-x).ln_1p())
    }

    /// The mass above `x`.
    pub fn above(self, x: f64) -> f64 {
        Distribution::new(self.negated()).mass_below((-x).ln_1p() - x.ln())
    }

    /// The value with `mass` below it.
    pub fn quantile(self, mass: f64) -> f64 {
        from_log_odds(self.log_odds_at(mass))[1]
    }

    /// The central interval that holds `level` of the mass.
    pub fn interval(self, level: f64) -> (f64, f64) {
        let (tail, is_one) = ((1.0 - level) / 2.0, |count: f64| (count - 1.0).abs() <= f64::EPSILON);
        // A fit that is floored at the default prior has a count of 1, so its F is a power. That is common.
        let [lower, upper] = if is_one(self.alpha) {
            [(-tail).ln_1p(), tail.ln()].map(|ln_above| -(ln_above / self.beta).exp_m1())
        } else if is_one(self.beta) {
            [tail.ln(), (-tail).ln_1p()].map(|ln_below| (ln_below / self.alpha).exp())
        } else {
            let (distribution, tail) = (Distribution::new(self), Tail::new(tail));
            let log_odds = [distribution.log_odds_at(tail), -distribution.negated().log_odds_at(tail)];
            log_odds.map(|log_odds| from_log_odds(log_odds)[1])
        };
        // At a level near 0, rounding could put the ends the wrong way round.
        (lower.min(upper), upper)
    }

    /// The log-odds of the value with `mass` below it.
    pub fn log_odds_at(self, mass: f64) -> f64 {
        let distribution = Distribution::new(self);
        match mass <= 0.5 {
            true => distribution.log_odds_at(Tail::new(mass)),
            false => -distribution.negated().log_odds_at(Tail::new(1.0 - mass)),
        }
    }
}

/// A mass of at most a half, and the normal's quantile for it.
#[derive(Clone, Copy)]
struct Tail {
    mass: f64,
    z: f64,
}

impl Tail {
    fn new(mass: f64) -> Self {
        Self { mass, z: -SQRT_2 * erfc_inv(2.0 * mass) }
    }
}

impl Distribution {
    fn log_odds_at(self, tail: Tail) -> f64 {
        self.by_series(tail).unwrap_or_else(|| self.by_bracketing(tail.mass))
    }

    /// `None` if the beta is too extreme for the guess or its density to be trusted, or the steps do not settle.
    fn by_series(self, Tail { mass, z }: Tail) -> Option<f64> {
        if !(0.5..=1e6).contains(&self.counts.alpha.min(self.counts.beta)) || mass < 1e-6 {
            return None;
        }
        let Shape { mean, deviation, skewness, kurtosis } = self.shape();
        let bent = z + skewness * (z * z - 1.0) / 6.0 + kurtosis * z * (z * z - 3.0) / 24.0
            - skewness * skewness * z * (2.0 * z * z - 5.0) / 36.0;
        let mut log_odds = mean + deviation * bent;
        for _ in 0..8 {
            let point = self.at(log_odds);
            let slope = self.slope(point);
            let newton = ((mass * slope).ln() - point.ln_density) / slope;
            log_odds += self.refined(newton, point, slope);
            if newton.abs() < LAST_STEP * deviation {
                return Some(log_odds);
            }
        }
        None
    }

    /// Solves h + c₂h² + … + c₅h⁵ = `newton`, whose left side is the change in ln F over its slope.
    fn refined(self, newton: f64, Point { x, rest, .. }: Point, slope: f64) -> f64 {
        let Beta { alpha, beta } = self.counts;
        // Taylor's coefficients of α − (α + β)·x, then of r over its value, and of the bracket q that is r′/r.
        let fall = (alpha + beta) * x.min(rest) * x.max(rest);
        let u = [alpha * rest - beta * x, -fall, -fall * (rest - x) / 2.0, -fall * (1.0 / 6.0 - x * rest)];
        let (mut r, mut q) = ([1.0; 5], [0.0; 4]);
        for k in 0..4 {
            q[k] = u[k] - slope * r[k];
            r[k + 1] = (0..=k).map(|j| r[j] * q[k - j]).sum::<f64>() * (1.0 / (k + 1) as f64);
        }
        let [c2, c3, c4, c5] = [r[1] * 0.5, r[2] * (1.0 / 3.0), r[3] * 0.25, r[4] * 0.2];
        if (c2 * newton).abs().max((c3 * newton * newton).abs()) > 0.2 {
            return newton;
        }
        let square = c2 * c2;
        let inverse = [
            1.0,
            -c2,
            2.0 * square - c3,
            5.0 * c2 * (c3 - square) - c4,
            square * (14.0 * square - 21.0 * c3) + 6.0 * c2 * c4 + 3.0 * c3 * c3 - c5,
        ];
        inverse.iter().rfold(0.0, |sum, term| (sum + term) * newton)
    }

    /// The quantile's log-odds, for any beta.
    fn by_bracketing(self, mass: f64) -> f64 {
        let excess = |log_odds: f64| self.mass_below(log_odds) - mass;
        let Beta { alpha, beta } = self.counts;
        let (centre, mut reach) = (alpha.ln() - beta.ln(), (1.0 / alpha + 1.0 / beta).sqrt());
        let direction = if excess(centre) < 0.0 { 1.0 } else { -1.0 };
        let mut near = (centre, excess(centre));
        let mut far = (centre + direction * reach, excess(centre + direction * reach));
        while direction * far.1 < 0.0 && reach < 1e4 {
            reach *= 2.0;
            (near, far) = (far, (centre + direction * reach, excess(centre + direction * reach)));
        }
        // Regula falsi, Illinois variant: an end that stays put counts for half.
        for _ in 0..100 {
            if (far.0 - near.0).abs() <= 1e-13 * reach || far.1.abs() <= 1e-14 * mass || near.1 * far.1 >= 0.0
            {
                break;
            }
            let between = far.0 - far.1 * (far.0 - near.0) / (far.1 - near.1);
            let found = (between, excess(between));
            near = if found.1 * far.1 < 0.0 { far } else { (near.0, near.1 / 2.0) };
            far = found;
        }
        if near.1 == 0.0 { near.0 } else { far.0 }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::incomplete::NEARLY_NORMAL;

    #[test]
    fn quantiles_match_the_closed_form_when_one_parameter_is_one() {
        for strength in [0.01, 1.0, 7.0, 1e5, 1e7, 1e15, 1e300] {
            for mass in [0.025, 0.5, 0.975] {
                let expected = -(f64::ln(1.0 - mass) / strength).exp_m1();
                assert_relative_eq!(
                    Beta { alpha: 1.0, beta: strength }.quantile(mass),
                    expected,
                    epsilon = 0.0,
                    max_relative = 1e-8
                );
                let expected = mass.powf(1.0 / strength);
                assert_relative_eq!(
                    Beta { alpha: strength, beta: 1.0 }.quantile(mass),
                    expected,
                    epsilon = 0.0,
                    max_relative = 1e-8
                );
            }
        }
    }

    #[test]
    fn an_interval_with_a_count_of_one_meets_those_beside_it() {
        for other in [0.01, 1.0, 7.0, 1e9] {
            let [exact, near] = [1.0, 1.0 + 1e-14].map(|alpha| Beta { alpha, beta: other });
            for (exact, near) in [(exact, near), (exact.negated(), near.negated())] {
                let [a, b] = [exact, near].map(|beta| <[f64; 2]>::from(beta.interval(0.9)));
                assert_relative_eq!(a[..], b[..], epsilon = 0.0, max_relative = 1e-10);
            }
        }
    }

    #[test]
    fn far_tails_keep_their_digits() {
        for strength in [3.0, 1e3, 1e5, 1e7, 1e15] {
            let x = -(f64::ln(1e-30) / strength).exp_m1();
            let mass = (strength * (-x).ln_1p()).exp();
            assert_relative_eq!(
                Beta { alpha: 1.0, beta: strength }.above(x),
                mass,
                epsilon = 0.0,
                max_relative = 1e-6
            );
            let level = 1.0 - 1e-14;
            let upper = -(f64::ln((1.0 - level) / 2.0) / strength).exp_m1();
            let found = Beta { alpha: 1.0, beta: strength }.interval(level).1;
            assert_relative_eq!(found, upper, epsilon = 0.0, max_relative = 1e-8);
        }
    }

    #[test]
    fn the_series_settles_where_bracketing_does() {
        let counts = [0.5, 1.0, 1.3, 2.0, 7.0, 60.0, 1500.0, 4e5];
        for beta in counts.into_iter().flat_map(|alpha| counts.map(|beta| Beta { alpha, beta })) {
            for mass in [0.001, 0.025, 0.3, 0.5] {
                let (distribution, is_exact) =
                    (Distribution::new(beta), beta.alpha.min(beta.beta) <= NEARLY_NORMAL);
                let found = distribution.by_series(Tail::new(mass)).unwrap();
                let epsilon = if is_exact { 3e-12 } else { 1e-9 };
                assert_relative_eq!(found, distribution.by_bracketing(mass), epsilon = epsilon);
            }
        }
    }

    #[test]
    fn the_approximations_agree_where_they_meet() {
        for (alpha, beta) in [(NEARLY_NORMAL, 5e3), (NEARLY_NORMAL, 1e6), (NEARLY_NORMAL, 1e12)] {
            let (below, above) =
                (Beta { alpha, beta }, Beta { alpha: alpha.next_up(), beta: beta.next_up() });
            for mass in [0.001, 0.025, 0.6, 0.975] {
                assert_relative_eq!(below.quantile(mass), above.quantile(mass), max_relative = 1e-6);
                assert_relative_eq!(above.cdf(above.quantile(mass)), mass, max_relative = 1e-9);
            }
        }
    }
}
