//! The warnings about answers. Each covers all the answers that it applies to, and says what to do.

use cpbl_base::{Cause, Fault, Result};
use cpbl_cpb::{Estimate, Task};
use cpbl_labels::{LabelId, Moments};
use cpbl_program::Grounding;
use cpbl_sampling::{Doubt, Sample, Sampling};
use cpbl_text::figures::{level, rough};

use crate::{Answer, Basis, Posterior};

const MOST_NAMED: usize = 3;
/// With fewer independent draws, the mean of a label is off by over a tenth of its deviation.
const LEAST_EFFECTIVE: f64 = 100.0;

/// Like "`a`, `b`, `c` and 2 more".
pub fn named(grounding: &Grounding, queries: impl ExactSizeIterator<Item = usize>) -> String {
    let more = queries.len().saturating_sub(MOST_NAMED);
    let name = |query: usize| format!("`{}`", grounding.text(grounding.queries[query]));
    let names = queries.take(MOST_NAMED).map(name).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{names} and {more} more") } else { names }
}

pub fn about(grounding: &Grounding, query: usize, message: String, cause: Cause) -> Fault {
    Fault::new(message).at(grounding.queries[query].span, "asked here").because(cause)
}

/// The two ways in which a first-order answer misleads: the evidence would move it, or it is far from linear.
pub fn first_order(
    grounding: &Grounding,
    task: Task,
    (estimates, samples): (&[Estimate], &[Sample]),
    is_calibrated: bool,
) -> Result<Vec<Fault>> {
    // At a flat point, only the sample knows how wide the answer is.
    let widest = |(estimate, sample): (&Estimate, &Sample)| Moments {
        standard_deviation: estimate.moments.standard_deviation.max(sample.moments.standard_deviation),
        ..estimate.moments
    };
    let shifts = cpbl_sampling::shifts(task, &Vec::from_iter(estimates.iter().zip(samples).map(widest)))?;
    let shifted = shifts.first().map(|worst| {
        let message = format!(
            "the evidence is also data about the labels, and would move {}{} from {}, perhaps to {}",
            named(grounding, shifts.iter().map(|shift| shift.query)),
            if shifts.len() == 1 { "" } else { ": the first" },
            rough(estimates[worst.query].moments.mean),
            rough(worst.mean),
        );
        about(grounding, worst.query, message, Cause::EvidenceAboutLabels)
    });

    // The remedy for a shift mends the other fault too.
    let mut doubts: Vec<_> =
        estimates.iter().zip(samples).map(|(it, sample)| Doubt::about(it.moments, sample)).collect();
    shifts.iter().for_each(|shift| doubts[shift.query] = None);
    let mut doubts: Vec<_> =
        doubts.into_iter().enumerate().filter_map(|(query, doubt)| Some((query, doubt?))).collect();
    doubts.sort_by(|a, b| b.1.severity.total_cmp(&a.1.severity));
    let doubted = doubts.first().map(|&(worst, _)| {
        let (claimed, Sample { moments: found, interval, .. }) = (estimates[worst].moments, &samples[worst]);
        let message = format!(
            "first order misleads for {}: {} has mean {} and standard deviation {}, but {} samples give {} and {}{}",
            named(grounding, doubts.iter().map(|doubt| doubt.0)),
            if doubts.len() == 1 { "it" } else { "the first" },
            rough(claimed.mean),
            rough(claimed.standard_deviation),
            interval.samples,
            rough(found.mean),
            rough(found.standard_deviation),
            if is_calibrated { "; the interval allows for that" } else { "" },
        );
        about(grounding, worst, message, Cause::FarFromLinear)
    });
    Ok(shifted.into_iter().chain(doubted).collect())
}

/// About the intervals that have too few draws behind them.
pub fn too_few_samples(grounding: &Grounding, answers: &[Answer], sampling: Sampling) -> Option<Fault> {
    let found = answers.iter().map(Answer::interval).enumerate().filter(|(_, it)| it.basis == Basis::Rough);
    let mut found: Vec<_> = found.filter_map(|(query, it)| Some((query, it.precision?))).collect();
    found.sort_by(|a, b| a.1.effective_samples.total_cmp(&b.1.effective_samples));
    let (&(worst, least), needed) = (found.first()?, sampling.needed());
    let worth = if least.effective_samples < least.samples as f64 {
        format!(", which are worth {:.0}", least.effective_samples)
    } else {
        String::new()
    };
    let message = format!(
        "the interval is rough for {}: {} takes {needed} independent samples, and there are {}{worth}",
        named(grounding, found.iter().map(|it| it.0)),
        level(sampling.level),
        least.samples,
    );
    let share = (least.effective_samples / least.samples as f64).min(1.0);
    Some(about(grounding, worst, message, Cause::TooFewSamples { wanted: round_up(needed as f64 / share) }))
}

/// About a sample that says too little of some label, even if it serves the answers.
pub fn collapsed(&Posterior { samples, effective_samples, .. }: &Posterior) -> Option<Fault> {
    (effective_samples < LEAST_EFFECTIVE).then(|| {
        let message = format!(
            "the {samples} samples of the labels have an effective size of only {effective_samples:.0}"
        );
        let wanted = round_up(2.0 * samples as f64 * LEAST_EFFECTIVE / effective_samples);
        Fault::new(message).because(Cause::TooFewSamples { wanted })
    })
}

/// To one significant digit.
pub fn round_up(count: f64) -> usize {
    let unit = 10_f64.powf(count.log10().floor());
    ((count / unit).ceil() * unit) as usize
}

pub fn unmatched_covariance(grounding: &Grounding, label: LabelId) -> Fault {
    Fault::new("the samples keep each label's distribution, and so fall short of a stated covariance")
        .at(grounding.origin(label).span, "this label")
        .help("skewed or weak labels cannot be correlated so strongly; check the covariance")
}
