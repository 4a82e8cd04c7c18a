//! `--method simulate` against closed forms, and what it says when it cannot know.

use std::time::Duration;

use cpbl::{Answer, Answers, Basis, ErrorKind, Limits, Method, Program, Question};

use crate::support::{cpbl, cpbl_in, cpbl_on_threads, folder, root};

const WILDFIRE: &str = "programs/wide/wildfire.pl";

fn simulate(text: &str, question: Question) -> cpbl::Result<Answers> {
    Program::new().text("test.pl", text).ground()?.deferred().answer(&question.method(Method::Simulate))
}

fn warns(answers: &Answers, words: &str) -> bool {
    answers.warnings().iter().any(|warning| warning.to_string().contains(words))
}

/// Within four of the standard errors that the answer reports.
#[track_caller]
fn assert_near(answer: &Answer, mean: f64, variance: f64) {
    let error = answer.standard_error().unwrap();
    assert!((answer.mean() - mean).abs() <= 4.0 * error.mean, "{answer:?}");
    assert!((answer.variance() - variance).abs() <= 4.0 * error.variance, "{answer:?}");
}

#[test]
fn the_example_gives_its_snapshot() {
    let output = cpbl(&["run", WILDFIRE, "--method", "simulate"]);
    insta::assert_snapshot!("wildfire", output.stderr + &output.stdout);
}

#[test]
fn a_shared_label_gives_the_moments_and_the_quantiles_of_its_power() {
    // The answer is θ³ for a uniform θ.
    let text = "beta(1, 1)::up(_).  all :- up(1), up(2), up(3).  query(all).";
    let answers = simulate(text, Question::new().level(0.5).samples(8000).threshold(0.729)).unwrap();
    let (answer, interval) = (&answers.queries()[0], answers.queries()[0].interval());
    assert_near(answer, 1.0 / 4.0, 1.0 / 7.0 - 1.0 / 16.0);
    assert!((interval.lower.cbrt() - 0.25).abs() < 0.02 && (interval.upper.cbrt() - 0.75).abs() < 0.02);
    assert!((answer.threshold().unwrap().credence - 0.1).abs() < 0.015);
    assert_eq!(interval.basis, Basis::Sampled);
}

#[test]
fn the_noise_of_the_worlds_is_not_taken_for_variance() {
    let answers = simulate("beta(50000, 50000)::a.  0.3::b.  query(a).  query(b).", Question::new()).unwrap();
    let variance = 0.25 / 100_001.0;
    assert_near(&answers.queries()[0], 0.5, variance);
    assert!(answers.queries()[0].standard_error().unwrap().variance < 0.1 * variance);
    assert_near(&answers.queries()[1], 0.3, 0.0);
}

#[test]
fn a_cycle_does_not_support_itself() {
    let text = "0.2::a.  0.5::a :- b.  0.5::b :- a.  c :- d.  d :- c.  d :- b, \\+a.  query(a).  query(b).  query(c).";
    let answers = simulate(text, Question::new().samples(100)).unwrap();
    assert_near(&answers.queries()[0], 0.2, 0.0);
    assert_near(&answers.queries()[1], 0.1, 0.0);
    assert_eq!(answers.queries()[2].interval().lower, 0.0);
    assert!(answers.queries()[2].interval().upper < 1e-6);
}

#[test]
fn evidence_with_coins_of_its_own_is_weighed_however_unlikely() {
    let text = "0.5::a.  1e-200::seen(X) :- between(1, 3, X), a.  2e-200::seen(X) :- between(1, 3, X), \\+a.
        evidence(seen(X)) :- between(1, 3, X).  query(a).";
    let answers = simulate(text, Question::new()).unwrap();
    assert_near(&answers.queries()[0], 1.0 / 9.0, 0.0);
    let (simulation, expected) = (answers.simulation().unwrap(), 3.0 * f64::ln(1e-200) + f64::ln(4.5));
    assert!((answers.evidence_log_probability() - expected).abs() < 4.0 * simulation.evidence_error);
    // Weights of 1 and 8 in equal numbers are worth 4.5² / 32.5 each.
    assert!((simulation.effective_worlds / simulation.worlds as f64 - 0.623).abs() < 0.01);
}

#[test]
fn a_rare_cause_that_explains_the_evidence_is_not_missed() {
    let text = |prior: &str, false_alarm: &str| {
        format!(
            "{prior}::ill.  0.9::positive(T) :- between(1, 2, T), ill.
            {false_alarm}::positive(T) :- between(1, 2, T), \\+ill.
            evidence(positive(1)).  evidence(positive(2)).  query(ill)."
        )
    };
    let rare = text("counts(2, 3000)", "counts(1, 400)");
    let found = simulate(&rare, Question::new().samples(1000)).unwrap();
    let expected = crate::support::ask(&rare, Question::new().method(Method::Mc).samples(100_000)).unwrap();
    assert_near(&found.queries()[0], expected.queries()[0].mean(), expected.queries()[0].variance());
    assert!(!warns(&found, "never drawn"));
    // No number of worlds that can be drawn would show this one, and the warning says so.
    assert!(warns(&simulate(&text("1e-13", "1e-8"), Question::new().samples(2)).unwrap(), "never drawn"));
}

#[test]
fn evidence_that_no_world_meets_is_refused() {
    let text = "1e-9::c(_).  two :- c(1), c(2) ; c(2), c(3) ; c(1), c(3).  evidence(two).  query(c(1)).";
    let error = simulate(text, Question::new()).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("too rare"), "{error}");
}

#[test]
fn a_query_that_was_never_seen_gets_a_bound() {
    let answers = simulate("1e-14::a.  query(a).  query(\\+a).", Question::new()).unwrap();
    let [never, always] = [0, 1].map(|at| &answers.queries()[at]);
    assert!(never.mean() > 0.0 && (1e-14..1e-7).contains(&never.interval().upper), "{never:?}");
    assert!(always.mean() < 1.0 && always.interval().lower < 1.0 - 1e-14, "{always:?}");
    assert!(warns(&answers, "only a bound"));
}

#[test]
fn a_time_limit_gives_what_there_is() {
    let text = std::fs::read_to_string(root().join(WILDFIRE)).unwrap();
    let question = Question::new().samples(1 << 22).limits(Limits::new().timeout(Duration::from_secs(3)));
    let answers = simulate(&text, question).unwrap();
    assert!(answers.simulation().unwrap().timed_out && warns(&answers, "the time limit ended"));
    assert!(answers.queries().iter().all(|answer| answer.standard_error().unwrap().mean > 0.0));
}

#[test]
fn the_seed_alone_fixes_the_output() {
    let answer = |seed: &str, threads| {
        let arguments =
            ["run", WILDFIRE, "--method", "simulate", "--samples", "64", "--format", "json", "--seed", seed];
        cpbl_on_threads(threads, &root(), &arguments).json()
    };
    assert_eq!(answer("7", 1), answer("7", 5));
    assert_ne!(answer("7", 1), answer("8", 1));
}

#[test]
fn the_limits_of_an_exact_method_name_simulation() {
    let output = cpbl(&["run", WILDFIRE, "--memory-limit", "100M"]);
    assert!(output.code == 3 && output.stderr.contains("--method simulate"), "{}", output.stderr);
}

#[test]
fn worlds_are_sampled_from_a_program_that_does_not_compile() {
    // Given that it rained or the pump ran, it rained with probability 0.2 / 0.6.
    let wildfire = std::fs::read_to_string(root().join(WILDFIRE)).unwrap();
    let text =
        format!("0.2::rain.  0.5::pump.  wet :- rain ; pump.  evidence(wet).  query(rain).\n{wildfire}");
    let home = folder(&[("wide.pl", text)]);
    let output = cpbl_in(home.path(), &["sample", "wide.pl", "-n", "2000", "--memory-limit", "100M"], "");
    let mut rows = output.stdout.lines();
    assert!(rows.next().unwrap().starts_with("rain,"), "{}", output.stderr);
    let rainy = rows.filter(|row| row.starts_with("true")).count();
    assert!((580..755).contains(&rainy), "{rainy}");
}
