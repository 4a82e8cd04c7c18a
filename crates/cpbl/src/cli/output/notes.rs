//! The lines under the table of answers, which say how to read it.

use cpbl::{Answer, Answers, Basis, Method, Simulation};
use cpbl_text::figures;

/// The marks of an interval from too few samples, and of one that the mean lies outside.
pub const ROUGH: &str = "~";
pub const OUTSIDE: &str = "†";

pub fn of(answers: &Answers, is_uncertain: bool) -> Vec<String> {
    let (queries, mut notes) = (answers.queries(), Vec::new());
    if let Some(level) =
        queries.first().filter(|_| is_uncertain).map(|it| figures::level(it.interval().level))
    {
        notes.push(
            "The mean is the query's probability. The labels come from limited data, so it is itself unsure:"
                .into(),
        );
        notes.push(format!("it lies in the interval with {level} credence, and is known as well as α + β observations would tell."));
    }
    if let Some(it) = queries.first().and_then(Answer::threshold).map(|threshold| threshold.probability) {
        notes.push(format!("\"above {it}\" is the credence that the probability exceeds {it}."));
    }
    let floored = || queries.iter().filter(|answer| answer.beta().is_some_and(|beta| beta.floored));
    if floored().next().is_some() {
        let is_fitted = floored().all(|answer| answer.interval().basis == Basis::Fitted);
        let narrower = if is_fitted { "it and its interval are" } else { "it is" };
        notes.push(format!(
            "* The beta was raised to the prior's strength, so {narrower} narrower than the variance says."
        ));
    }
    notes.extend(
        queries
            .iter()
            .find_map(Answer::note)
            .map(|note| format!("{OUTSIDE} {}", note.replace(". ", ".\n  "))),
    );
    if queries.iter().any(|answer| answer.interval().basis == Basis::Rough) {
        notes.push(rough());
    }
    notes.extend(sampling(answers).filter(|_| is_uncertain));
    if answers.evidence_log_probability() < -2e-12 {
        let probability = figures::from_log(answers.evidence_log_probability());
        let error = answers.simulation().map(|it| it.evidence_error).filter(|&error| error > 1e-6);
        let error = error
            .map(|it| format!(", give or take {}%", cpbl_base::rounded(100.0 * it, 1)))
            .unwrap_or_default();
        notes.push(format!("The evidence has probability {probability}{error}."));
    }
    notes
}

pub fn rough() -> String {
    format!("{ROUGH} The interval is rough, as there are too few samples for its level. --samples buys more.")
}

/// Which figures are estimates, and how good.
fn sampling(answers: &Answers) -> Option<String> {
    let queries = answers.queries();
    let errors = || {
        let errors =
            queries.iter().filter_map(Answer::standard_error).map(|error| (error.mean, error.variance));
        let (mean, variance) = errors.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
        let in_variance =
            if variance > 0.0 { format!(" and {variance:.1e} in a variance") } else { String::new() };
        Some(format!("standard error is at most {mean:.1e} in a mean{in_variance}."))
    };
    if answers.method() == Method::Mc {
        return Some(format!("The intervals are the sample's. Its {}", errors()?));
    }
    if let Some(Simulation { samples, worlds, effective_worlds, .. }) = answers.simulation() {
        let worth = if effective_worlds < worlds as f64 {
            format!(" worth {effective_worlds:.0},")
        } else {
            String::new()
        };
        return Some(format!(
            "The figures are estimates from {worlds} worlds,{worth} under {samples} samples of the labels, and are rounded \
             to match.\nTheir {}",
            errors()?
        ));
    }
    if let Some(it) = answers.posterior() {
        return Some(format!(
            "The figures come from {} samples of the labels, with an effective size of {:.0}, and are rounded to match.",
            it.samples, it.effective_samples
        ));
    }
    let counts = || queries.iter().filter_map(|answer| Some(answer.interval().precision?.samples));
    let (least, most) = (counts().min()?, counts().max()?);
    let count = if least == most { most.to_string() } else { format!("{least} to {most}") };
    let has_surrogate = queries.iter().any(|answer| answer.interval().basis == Basis::Surrogate);
    let help = if has_surrogate { " and a surrogate for the circuit" } else { "" };
    Some(format!("The intervals come from {count} samples of the labels{help}, and are rounded to match."))
}
