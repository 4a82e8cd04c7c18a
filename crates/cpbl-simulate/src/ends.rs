//! The interval of an answer, from noisy estimates of it.
//!
//! Noise pushes the quantiles of the estimates outwards. Two things undo that.
//!
//! - Only the draws near an end decide where it is, so those get more worlds until few could lie on its other side.
//!   This is sequential allocation (Broadie, Du and Moallemi, "Efficient Risk Estimation via Nested Sequential
//!   Simulation", 2011). It also finds an end at a sharp edge, such as the ½ that 2θ(1 − θ) cannot pass.
//! - Each estimate is then drawn towards the centre, by as much as leaves the answer's own variance. That is done to
//!   arcsin √f, whose noise does not depend on f.
//!
//! Where the noise exceeds the variance, the estimates say little of the shape, and a beta with the moments stands in.

use cpbl_labels::{Beta, Moments};
use cpbl_sampling::{Basis, Interval, Sample, Sampling};

use crate::draws::Simulator;
use crate::spread::Spread;

/// An estimate within this many of its standard errors of an end gets more worlds.
const NEAR: f64 = 3.0;
/// An error below this share of the interval's width shows to nobody.
const UNSEEN: f64 = 1e-3;

pub struct Simulated {
    pub sample: Sample,
    /// The standard error of the variance, which need not be 0 where the variance is.
    pub variance_error: f64,
    /// If no world has shown the query to hold, or none to fail: the value that it always had.
    pub always: Option<bool>,
}

/// The draws that should get more worlds, for the sake of one target's ends and its threshold.
pub fn contested(simulator: &Simulator, target: usize, sampling: Sampling) -> Vec<usize> {
    let estimates: Vec<_> = simulator.estimates(target).collect();
    let mut values: Vec<f64> = estimates.iter().map(|(_, it)| it.probability).collect();
    let outside = sampling.tail() * values.len() as f64;
    let [lower, upper] = [outside as usize, values.len() - 1 - outside as usize]
        .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
    let within = |end: f64, errors: f64| {
        estimates.iter().filter_map(move |(draw, it)| {
            // An estimate of 0 shows no noise, but may have missed one world in as many as it has.
            let error = it.noise.sqrt().max(1.0 / it.effective);
            (error > UNSEEN * (upper - lower) && (it.probability - end).abs() < errors * error)
                .then_some(*draw)
        })
    };
    let ends = [lower, upper].into_iter().chain(sampling.threshold);
    ends.filter(|&end| within(end, 1.0).count() as f64 > outside).flat_map(|end| within(end, NEAR)).collect()
}

/// `spread` is from before any draw was singled out, as that would bias it.
pub fn describe(simulator: &Simulator, target: usize, spread: Spread, sampling: Sampling) -> Simulated {
    let script = simulator.script;
    if let Some(holds) = script.targets[target].constant() {
        let sample = Sample::constant(Moments::certain(holds), sampling);
        return Simulated { sample, variance_error: 0.0, always: None };
    }
    let (samples, varies) = (simulator.draws.len(), script.varies[target]);
    let (mut moments, mut mean_error) = (Moments::new(spread.mean, spread.variance), spread.mean_error);
    let mut variance_error = spread.variance_error;
    let interval = if spread.is_one_sided() {
        // Half a world, as under Jeffreys' prior, and never a confident 0.
        let unseen = Moments::new(0.5 / (spread.effective + 1.0), 0.0);
        (moments, mean_error) =
            (if spread.mean == 0.0 { unseen } else { unseen.negated() }, 2.0 * unseen.mean);
        // A probability's variance is less than its mean.
        variance_error = if varies { mean_error } else { 0.0 };
        bounded(spread, varies, samples, sampling)
    } else if spread.reliability() >= 0.5 {
        let unknown = 1.0 - spread.draws as f64 / samples as f64;
        // Draws without an estimate add to the error of each tail.
        let effective = 1.0
            / (1.0 / (spread.draws as f64 * spread.reliability().powi(2))
                + unknown.powi(2) / sampling.tail());
        Interval { samples, ..Interval::of(&shrunk_odds(simulator, target), effective, sampling) }
    } else {
        fitted(spread, varies, samples, sampling)
    };
    let sample = Sample { moments, mean_error, relative_variance_error: 0.0, interval, odds: Vec::new() };
    let always = spread.is_one_sided().then_some(spread.mean == 1.0);
    Simulated { sample, variance_error, always }
}

/// The odds of each estimate, less its noise, in increasing order.
fn shrunk_odds(simulator: &Simulator, target: usize) -> Vec<f64> {
    let estimates: Vec<_> = simulator.estimates(target).map(|(_, estimate)| estimate).collect();
    let mean = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / estimates.len() as f64;
    // How many times as noisy the estimates are as so many unweighted worlds would be.
    let binomial =
        mean(&mut estimates.iter().map(|it| it.probability * (1.0 - it.probability) / it.effective));
    let excess = if binomial > 0.0 { mean(&mut estimates.iter().map(|it| it.noise)) / binomial } else { 0.0 };
    let angles: Vec<_> =
        estimates.iter().map(|it| (it.probability.sqrt().asin(), excess / 4.0 / it.effective)).collect();
    let centre = mean(&mut angles.iter().map(|it| it.0));
    let variance = mean(&mut angles.iter().map(|(angle, noise)| (angle - centre).powi(2) - noise))
        .max(f64::MIN_POSITIVE);
    let shrunk =
        |&(angle, noise): &(f64, f64)| centre + (angle - centre) * (variance / (variance + noise)).sqrt();
    let mut odds: Vec<f64> = angles.iter().map(|it| shrunk(it).tan().powi(2)).collect();
    odds.sort_unstable_by(f64::total_cmp);
    odds
}

/// From a beta that is as wide as the answer may be, given the errors of its moments. If no label moves the answer,
/// that is a confidence interval for it.
fn fitted(spread: Spread, varies: bool, samples: usize, sampling: Sampling) -> Interval {
    let beta_with = |variance: f64| {
        let strength = Moments::new(spread.mean, variance).strength().clamp(1e-3, 1e15);
        // Half a world on either side keeps a few hits from giving too low an upper end.
        let prior = if varies { 0.0 } else { 0.5 };
        Beta { alpha: spread.mean * strength + prior, beta: (1.0 - spread.mean) * strength + prior }
    };
    let variance = spread.variance + 2.0 * spread.variance_error + spread.mean_error.powi(2);
    let (beta, wider) = (beta_with(variance), beta_with(variance + spread.variance_error));
    let ((lower, upper), (far_lower, far_upper)) =
        (beta.interval(sampling.level), wider.interval(sampling.level));
    let errors = [lower - far_lower, far_upper - upper].map(|shift| shift.hypot(spread.mean_error));
    let effective =
        if varies { (spread.draws as f64 * spread.reliability().powi(2)).max(1.0) } else { spread.effective };
    // The shape is only assumed, so it never counts as trustworthy.
    let effective = if varies { effective.min((sampling.needed() - 1) as f64) } else { effective };
    let credence = sampling.threshold.map(|least| {
        let shifted = |by: f64| beta.above((least + by).clamp(0.0, 1.0));
        let error = (shifted(-spread.mean_error) - shifted(spread.mean_error)) / 2.0;
        (beta.above(least), error.hypot(wider.above(least) - beta.above(least)).max(1.0 / spread.effective))
    });
    Interval { ends: [lower, upper], errors, credence, basis: Basis::Sampled, samples, effective }
}

/// For a query that always had one value. A probability p is missed by n worlds with chance e^(−np), which bounds the
/// mean. If labels move the answer, Markov's inequality turns that into a bound on its quantile.
fn bounded(spread: Spread, varies: bool, samples: usize, sampling: Sampling) -> Interval {
    let of_mean = (-sampling.tail().ln() / spread.effective).min(1.0);
    let bound = if varies { (of_mean / sampling.tail()).min(1.0) } else { of_mean };
    let (ends, errors) = if spread.mean == 0.0 {
        ([0.0, bound], [0.0, bound / 2.0])
    } else {
        ([1.0 - bound, 1.0], [bound / 2.0, 0.0])
    };
    // The credence is what the worlds have shown, and its error is how much the bound leaves open.
    let credence =
        sampling.threshold.map(|least| (spread.mean, (of_mean / (least - spread.mean).abs()).min(1.0)));
    Interval { ends, errors, credence, basis: Basis::Sampled, samples, effective: 1.0 }
}
