//! Simulation against exact methods, measured in the standard errors that it states.

use cpbl::{ErrorKind, Method, Program, Question};

use super::generate::Generated;
use crate::worlds::seeds;

/// Normal errors exceed two of their deviations 4.6% of the time, and one 32%. Both sides are checked, since errors that
/// are stated too large would pass any bound.
#[track_caller]
fn assert_standard(scores: &[f64]) {
    let share = |bound: f64| scores.iter().filter(|it| it.abs() > bound).count() as f64 / scores.len() as f64;
    let found = [1.0, 2.0, 4.5].map(share);
    assert!(scores.len() > 60, "{}", scores.len());
    assert!((0.17..0.46).contains(&found[0]) && found[1] < 0.12 && found[2] < 0.003, "{found:?}");
}

#[test]
fn simulation_agrees_with_mc_as_often_as_its_errors_claim() {
    let (mut means, mut variances) = (Vec::new(), Vec::new());
    for seed in seeds(250) {
        let text = Generated::new(seed).text_with_evidence();
        let ground = || Program::new().text("random.pl", &text).ground();
        let mc = Question::new().method(Method::Mc).samples(20_000).seed(!seed);
        let Ok(expected) = ground().and_then(|it| it.compile()?.answer(&mc)) else { continue };
        let question = Question::new().method(Method::Simulate).samples(400).seed(seed);
        let found = match ground().unwrap().deferred().answer(&question) {
            Err(error) if error.kind() == ErrorKind::Limit && expected.evidence_probability() < 1e-3 => {
                continue;
            }
            found => found.unwrap_or_else(|error| panic!("{error} for\n{text}")),
        };
        let evidence = found.evidence_log_probability() - expected.evidence_log_probability();
        assert!(evidence.abs() <= 5.0 * found.simulation().unwrap().evidence_error + 1e-6, "{text}");
        // The queries of one program err together, so only its first open one is counted.
        let mut is_counted = false;
        for (found, expected) in found.queries().iter().zip(expected.queries()) {
            let (ours, theirs) = (found.standard_error().unwrap(), expected.standard_error().unwrap());
            let (gap, error) = (found.mean() - expected.mean(), ours.mean.hypot(theirs.mean));
            assert!(gap.abs() <= 6.0 * error + 1e-12, "{found:?} is not {expected:?} for\n{text}");
            if !is_counted && expected.variance() > 1e-12 && found.variance() > 0.0 {
                means.push(gap / error);
                variances
                    .push((found.variance() - expected.variance()) / ours.variance.hypot(theirs.variance));
                is_counted = true;
            }
        }
    }
    assert_standard(&means);
    assert_standard(&variances);
}
