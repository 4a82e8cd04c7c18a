//! From the Gaussian to what a program can say: αs for each label, and as few covariances as will do.

use std::ops::Range;

use cpbl_base::rounded;
use cpbl_labels::{LabelId, ParameterId};
use nalgebra::DMatrix;

use crate::em::State;
use crate::laplace::{Member, Peak};
use crate::space::Space;

/// The covariances that are left out change no answer's variance by more than this share of it.
const ALLOWANCE: f64 = 0.01;
/// The correlations below which leaving out is tried, in turn.
const THRESHOLDS: [f64; 8] = [f64::INFINITY, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-7];
/// Significant digits; more are kept when answers may rest on small differences.
const DIGITS: usize = 6;
/// The covariances between larger Dirichlets must still sum to 0 closely when they are read back.
const DIRICHLET_DIGITS: usize = 11;
/// A count that is this near to a whole number is one.
const WHOLE: f64 = 1e-4;
const LEAST_STRENGTH: f64 = 1e-3;

#[derive(Clone, Debug, Default)]
pub struct Posterior {
    /// The αs of every label that the examples can bear on, in order of label.
    pub labels: Vec<(LabelId, Vec<f64>)>,
    /// The entries of C that the αs do not imply. A block of two is stated by its first parameter.
    pub covariances: Vec<(ParameterId, ParameterId, f64)>,
    /// At the centre.
    pub log_likelihood: f64,
    /// How often the examples went through the circuit.
    pub passes: usize,
    pub converged: bool,
    /// The labels of which the examples fix only a combination.
    pub confounded: Vec<LabelId>,
    /// The labels that are far from here at another peak of about the same height.
    pub ambiguous: Vec<LabelId>,
}

pub fn summarise(space: &Space, peak: &Peak, others: &[State]) -> Posterior {
    let Peak { state, chart, .. } = peak;
    let mut covariance = peak.covariance.clone();
    let strengths: Vec<f64> =
        chart.members.iter().map(|it| matched_strength(peak, it, &mut covariance)).collect();
    let mut implied = DMatrix::zeros(chart.parameters.len(), chart.parameters.len());
    for (member, strength) in chart.members.iter().zip(&strengths) {
        chart.add_information(&mut implied, member, &state.point, 1.0 / (strength + 1.0));
    }
    let pairs = needed_pairs(&chart.members, &covariance, &(&covariance - implied));
    let mut is_stated = vec![false; chart.members.len()];
    pairs.iter().for_each(|&(a, b)| (is_stated[a], is_stated[b]) = (true, true));
    let digits = DIGITS + peak.inflation.iter().fold(1.0, |most, &it| f64::max(most, it)).log10() as usize;

    let mut alphas: Vec<f64> =
        space.alphas.iter().zip(&state.tally.sure).map(|(prior, count)| prior + count.round()).collect();
    for ((member, strength), is_stated) in chart.members.iter().zip(&strengths).zip(is_stated) {
        let block = space.blocks[member.label].clone();
        let count = |parameter: usize| strength * state.point[parameter] - space.alphas[parameter];
        let is_whole = |parameter| (count(parameter) - count(parameter).round().abs()).abs() < WHOLE;
        let is_counted = !is_stated && block.clone().all(is_whole);
        for parameter in block {
            let counted = space.alphas[parameter] + count(parameter).round();
            alphas[parameter] =
                if is_counted { counted } else { rounded(strength * state.point[parameter], digits) };
        }
    }

    let (mut covariances, parameters) = (Vec::new(), space.subspace.parameters());
    for (a, b) in pairs.into_iter().map(|(a, b)| (&chart.members[a], &chart.members[b])) {
        let are_large = a.coordinates.len() > 1 && b.coordinates.len() > 1;
        let digits = if are_large { digits.max(DIRICHLET_DIGITS) } else { digits };
        for (first, rows, row_sign) in stated_parameters(space, a) {
            for (second, columns, column_sign) in stated_parameters(space, b).filter(|it| it.0 >= first) {
                let entry = row_sign * column_sign * covariance.view_range(rows.clone(), columns).sum();
                covariances.push((parameters[first], parameters[second], rounded(entry, digits)));
            }
        }
    }

    let labels = space.subspace.labels();
    let those = |test: &dyn Fn(&Member, f64) -> bool| {
        let members = chart.members.iter().zip(&strengths);
        members
            .filter(|&(member, &strength)| test(member, strength))
            .map(|(it, _)| labels[it.label])
            .collect()
    };
    Posterior {
        labels: labels
            .iter()
            .zip(&space.blocks)
            .map(|(&id, block)| (id, alphas[block.clone()].to_vec()))
            .collect(),
        covariances,
        log_likelihood: state.tally.log_likelihood,
        passes: 0,
        // A label of which next to nothing is known lies on a ridge, where rounding decides whether there is a peak.
        converged: peak.converged && !strengths.contains(&LEAST_STRENGTH),
        confounded: those(&|member, strength| is_confounded(space, peak, member, strength)),
        ambiguous: those(&|member, _| others.iter().any(|other| is_ambiguous(peak, member, other))),
    }
}

/// The strength of the Dirichlet whose variances have the same sum. Too wide a label is narrowed to have one.
fn matched_strength(peak: &Peak, member: &Member, covariance: &mut DMatrix<f64>) -> f64 {
    let range = member.coordinates.clone();
    let means = peak.chart.parameters[range.clone()].iter().map(|&parameter| peak.state.point[parameter]);
    let spread = means.map(|mean| mean * (1.0 - mean + peak.state.point[member.reference])).sum::<f64>();
    let block = covariance.view_range(range.clone(), range.clone());
    // The reference's variance is the sum of the block.
    let strength = spread / (block.trace() + block.sum()) - 1.0;
    if strength < LEAST_STRENGTH {
        let narrowing = ((strength + 1.0) / (LEAST_STRENGTH + 1.0)).sqrt();
        covariance.rows_range_mut(range.clone()).scale_mut(narrowing);
        covariance.columns_range_mut(range).scale_mut(narrowing);
    }
    strength.max(LEAST_STRENGTH)
}

/// The pairs of members whose `excess` over what the αs imply must be stated.
///
/// If E is what is left out, gᵀEg is within the allowance for every g just when εC ± E are positive definite.
fn needed_pairs(members: &[Member], covariance: &DMatrix<f64>, excess: &DMatrix<f64>) -> Vec<(usize, usize)> {
    let deviations = covariance.diagonal().map(f64::sqrt);
    let correlations = excess.map_with_location(|row, column, it| it / deviations[row] / deviations[column]);
    let ranges = |a: usize, b: usize| (members[a].coordinates.clone(), members[b].coordinates.clone());
    let above = |threshold: f64| {
        let pairs = (0..members.len()).flat_map(|a| (a..members.len()).map(move |b| (a, b)));
        // A beta's αs give its variance exactly.
        let open = pairs.filter(|&(a, b)| a != b || members[a].coordinates.len() > 1);
        open.filter(|&(a, b)| correlations.index(ranges(a, b)).amax() > threshold).collect::<Vec<_>>()
    };
    let is_enough = |pairs: &Vec<(usize, usize)>| {
        let mut left_out = excess.clone();
        pairs
            .iter()
            .flat_map(|&(a, b)| [ranges(a, b), ranges(b, a)])
            .for_each(|block| left_out.index_mut(block).fill(0.0));
        [1.0, -1.0].into_iter().all(|sign| (covariance * ALLOWANCE + &left_out * sign).cholesky().is_some())
    };
    THRESHOLDS.into_iter().map(above).find(is_enough).unwrap_or_else(|| above(0.0))
}

/// The parameters that a program states covariances for. Each moves as a signed sum of some coordinates.
fn stated_parameters(space: &Space, member: &Member) -> impl Iterator<Item = (usize, Range<usize>, f64)> {
    let block = space.blocks[member.label].clone();
    let stated = if block.len() == 2 { block.start..block.start + 1 } else { block.clone() };
    stated.map(move |parameter| {
        let row =
            member.coordinates.start + parameter - block.start - usize::from(parameter > member.reference);
        if parameter == member.reference {
            (parameter, member.coordinates.clone(), -1.0)
        } else {
            (parameter, row..row + 1, 1.0)
        }
    })
}

/// Whether a label would be known much better if the others were, and is not known much better than before.
fn is_confounded(space: &Space, peak: &Peak, member: &Member, strength: f64) -> bool {
    const INFLATION: f64 = 3.0;
    const GAIN: f64 = 5.0;
    let prior: f64 = space.alphas[space.blocks[member.label].clone()].iter().sum();
    // The parameters of one Dirichlet inflate each other, by up to this.
    let own = if member.coordinates.len() == 1 { 1.0 } else { 1.0 / peak.state.point[member.reference] };
    !space.is_tied[member.label]
        && strength + 1.0 < GAIN * (prior + 1.0)
        && member.coordinates.clone().any(|row| peak.inflation[row] > INFLATION * own)
}

/// Whether another start ended about as high, with the label far outside its error bars.
fn is_ambiguous(peak: &Peak, member: &Member, other: &State) -> bool {
    const LOG_ODDS: f64 = 2.0;
    const DEVIATIONS: f64 = 4.0;
    let is_far = |row: usize| {
        let parameter = peak.chart.parameters[row];
        (other.point[parameter] - peak.state.point[parameter]).abs()
            > DEVIATIONS * peak.covariance[(row, row)].sqrt()
    };
    other.height > peak.state.height - LOG_ODDS && member.coordinates.clone().any(is_far)
}
