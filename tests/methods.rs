//! Monte Carlo, the paper's baselines, and the probe of first order.

use approx::assert_relative_eq;
use cpbl::{Answers, ErrorKind, IntervalKind, Method, Program, Question};

use crate::support::{ask, cpbl, cpbl_on_threads, root, run};

const NETWORK_METHODS: [Method; 3] = [Method::Sbn, Method::Gbt, Method::Credal];
const DIFFER: &str =
    "beta(5, 5)::h(T) :- between(1, 2, T).  differ :- h(1), \\+h(2) ; \\+h(1), h(2).  query(differ).";

#[track_caller]
fn by(method: Method, text: &str) -> Answers {
    ask(text, Question::new().method(method).samples(40_000)).unwrap()
}

fn program(name: &str) -> String {
    std::fs::read_to_string(root().join(format!("programs/{name}.pl"))).unwrap()
}

/// Within four of the standard errors that the sample itself reports.
#[track_caller]
fn assert_sampled(text: &str, mean: f64, variance: f64) {
    let answers = by(Method::Mc, text);
    let (answer, error) = (&answers.queries()[0], answers.queries()[0].standard_error().unwrap());
    assert!((answer.mean() - mean).abs() < 4.0 * error.mean, "{answer:?}");
    assert!((answer.variance() - variance).abs() < 4.0 * error.variance, "{answer:?}");
    assert!(error.variance < 0.02 * variance && answers.warnings().is_empty());
}

#[test]
fn monte_carlo_finds_the_exact_moments() {
    // E[p(1 − p)] and E[p²(1 − p)²] under Beta(5, 5).
    let (first, second) = (25.0 / 110.0, 900.0 / 17160.0);
    assert_sampled(DIFFER, 2.0 * first, 4.0 * (second - first * first));
    assert_sampled("dir(6)::a; dir(3)::b; dir(1)::c.  q :- a ; c.  query(q).", 0.7, 0.21 / 11.0);
    let mixture = ":- label(x, beta(2, 6)).  :- label(y, beta(3, 3)).  :- covariance(x, y, -0.015).
        0.5::c.  x::q :- c.  y::q :- \\+c.  query(q).";
    assert_sampled(mixture, 0.375, (0.1875 / 9.0 + 0.25 / 7.0 - 0.03) / 4.0);
}

#[test]
fn monte_carlo_reports_the_interval_of_its_sample() {
    // The fitted beta of this one is floored, and so narrower. Its quantile at p is sin²(πp/2).
    let interval = by(Method::Mc, "beta(0.5, 0.5)::a.  query(a).").queries()[0].interval();
    assert_relative_eq!(interval.lower, 0.00154, epsilon = 3e-4);
    assert_relative_eq!(interval.upper, 0.99846, epsilon = 3e-4);
}

#[test]
fn the_standard_error_is_the_spread_between_seeds() {
    let model = Program::new().text("test.pl", DIFFER).compile().unwrap();
    let question = Question::new().method(Method::Mc).samples(500);
    let runs: Vec<_> = (0..300)
        .map(|seed| model.answer(&question.clone().seed(seed)).unwrap().queries()[0].clone())
        .collect();
    let mean = |values: &dyn Fn(&cpbl::Answer) -> f64| runs.iter().map(values).sum::<f64>() / 300.0;
    let spread =
        |value: fn(&cpbl::Answer) -> f64| (mean(&|it| value(it).powi(2)) - mean(&value).powi(2)).sqrt();
    assert_relative_eq!(
        spread(|it| it.mean()),
        mean(&|it| it.standard_error().unwrap().mean),
        max_relative = 0.15
    );
    assert_relative_eq!(
        spread(|it| it.variance()),
        mean(&|it| it.standard_error().unwrap().variance),
        max_relative = 0.15
    );
}

#[test]
fn the_seed_alone_fixes_the_sample() {
    let sample = |seed: &str, threads| {
        let arguments = ["run", "programs/net3.pl", "--method", "mc", "--format", "json", "--seed", seed];
        cpbl_on_threads(threads, &root(), &arguments).json()
    };
    assert_eq!(sample("7", 1), sample("7", 5));
    assert_ne!(sample("7", 1), sample("8", 1));
}

#[test]
fn every_method_with_a_circuit_is_exact_on_known_probabilities() {
    let text = "0.1::b.  0.2::e.  a :- b ; e.  0.7::c :- a.  0.05::c :- \\+a.  0.4::d :- e.
        evidence(c).  evidence(\\+d).  query(b).  query(\\+e).  query(a).  query(c).";
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Simulate) {
        for (found, exact) in by(method, text).queries().iter().zip(run(text).queries()) {
            assert_relative_eq!(found.mean(), exact.mean(), max_relative = 1e-12);
            assert!(found.variance() < 1e-15, "{method}: {found:?}");
        }
    }
}

#[test]
fn every_baseline_gives_a_lone_label_back() {
    for method in [Method::Sl, Method::Moments].into_iter().chain(NETWORK_METHODS) {
        let beta = by(method, "beta(3, 9)::a.  query(a).").queries()[0].beta().unwrap();
        assert_relative_eq!([beta.alpha, beta.beta][..], [3.0, 9.0], max_relative = 1e-9);
    }
}

#[test]
fn moments_and_sbn_keep_the_means_of_cpb() {
    for text in ["net1", "net2", "net3"].map(program) {
        for method in [Method::Moments, Method::Sbn] {
            for (found, exact) in by(method, &text).queries().iter().zip(run(&text).queries()) {
                assert_relative_eq!(found.mean(), exact.mean(), max_relative = 1e-12);
            }
        }
    }
}

#[test]
fn sbn_has_the_exact_variance_of_a_child_of_two_parents() {
    let text = "beta(4, 6)::a.  beta(7, 3)::b.  beta(8, 2)::c :- a, b.  query(c).";
    let square = |mean: f64| mean * mean + mean * (1.0 - mean) / 11.0;
    let variance = square(0.4) * square(0.7) * square(0.8) - 0.224 * 0.224;
    assert_relative_eq!(by(Method::Sbn, text).queries()[0].variance(), variance, max_relative = 1e-12);
}

#[test]
fn credal_bounds_are_the_extremes_over_the_ends_of_every_label() {
    let template = "#::a.  #::b.  #::c :- a, b.  #::c :- a, \\+b.  #::c :- \\+a, b.  #::c :- \\+a, \\+b.
        #::d :- c.  #::d :- \\+c.  evidence(d).  query(a).  query(c).";
    let successes = [3, 6, 8, 2, 5, 0, 7, 1];
    let with = |label: &dyn Fn(usize) -> String| {
        (0..8).fold(template.to_owned(), |text, at| text.replacen('#', &label(at), 1))
    };
    let corner = |ends: usize| run(&with(&|at| format!("{}/10", successes[at] + 2 * (ends >> at & 1))));
    let corners: Vec<_> = (0..256).map(corner).collect();
    let answers =
        by(Method::Credal, &with(&|at| format!("counts({}, {})", successes[at], 8 - successes[at])));
    for (at, answer) in answers.queries().iter().enumerate() {
        let means = corners.iter().map(|corner| corner.queries()[at].mean());
        assert_relative_eq!(answer.opinion().belief, means.clone().fold(1.0, f64::min), epsilon = 1e-12);
        assert_relative_eq!(1.0 - answer.opinion().disbelief, means.fold(0.0, f64::max), epsilon = 1e-12);
    }
}

#[test]
fn gbt_believes_a_child_only_where_all_the_fitting_rows_do() {
    let text = "w(0.5, 0.3, 0.2, 0.5)::a.  w(0.6, 0.2, 0.2, 0.5)::b :- a.  w(0.1, 0.5, 0.4, 0.5)::b :- \\+a.  query(b).";
    let opinion = by(Method::Gbt, text).queries()[0].opinion();
    assert_relative_eq!(opinion.belief, 0.5 * 0.6 + 0.3 * 0.1 + 0.2 * 0.6 * 0.1, epsilon = 1e-12);
    assert_relative_eq!(opinion.disbelief, 0.5 * 0.2 + 0.3 * 0.5 + 0.2 * 0.2 * 0.5, epsilon = 1e-12);
}

#[test]
fn evidence_too_rare_for_a_float_is_no_trouble() {
    let text =
        "beta(30, 70)::c.  0.3::f(I) :- between(1, 3000, I), c.  0.3::f(I) :- between(1, 3000, I), \\+c.
        evidence(f(I)) :- between(1, 3000, I).  query(c).";
    for method in [Method::Mc, Method::Moments].into_iter().chain(NETWORK_METHODS) {
        let answers = ask(text, Question::new().method(method).samples(400)).unwrap();
        assert_relative_eq!(answers.queries()[0].mean(), 0.3, epsilon = 0.01);
    }
}

#[test]
fn an_observation_counts_like_evidence_in_every_method() {
    let text = "beta(3, 5)::a.  beta(8, 2)::b :- a.  beta(2, 6)::b :- \\+a.  query(a).";
    let model = Program::new().text("test.pl", text).observable("b").compile().unwrap();
    for &method in Method::ALL {
        let observed =
            model.answer(&Question::new().method(method).samples(40_000).observe("b", false)).unwrap();
        let stated = by(method, &format!("{text} evidence(b, false)."));
        assert_relative_eq!(observed.queries()[0].mean(), stated.queries()[0].mean(), max_relative = 1e-9);
        assert_relative_eq!(
            observed.queries()[0].variance(),
            stated.queries()[0].variance(),
            max_relative = 1e-9
        );
        let impossible =
            ask("beta(2, 2)::a.  b :- a.  evidence(b).  evidence(\\+a).", Question::new().method(method));
        assert_eq!(impossible.unwrap_err().kind(), ErrorKind::ImpossibleEvidence);
    }
}

#[test]
fn what_is_not_a_network_is_refused_with_the_reason() {
    for (text, reason) in [
        ("0.5::a.  0.5::b :- a.  0.5::c :- a.  0.5::q :- b, c.", "another path joins them"),
        ("0.5::a.  0.5::b :- q.  0.5::q :- b.  q :- a.", "another path joins them"),
        ("0.5::a; 0.3::b.  q :- a ; b.", "heads of one annotated disjunction"),
        ("0.5::a.  0.5::b.  0.5::q :- a.  0.5::q :- b.", "rules for `q` can apply at once"),
        ("0.5::a(I) :- between(1, 11, I).  q :- a(_).", "`q` has 11 parents"),
    ] {
        let error = ask(&format!("{text} query(q)."), Question::new().method(Method::Sbn)).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
    let shared = by(Method::Gbt, "beta(2, 2)::a(I) :- between(1, 2, I).  q :- a(1), a(2).  query(q).");
    assert!(shared.warnings()[0].to_string().contains("shared"));
}

#[test]
fn the_probe_warns_where_first_order_is_far_off() {
    // Too narrow at a stationary point, too narrow on a steep tail, and too wide at a step.
    let all = "beta(5, 5)::h(T) :- between(1, 12, T).  q :- \\+ (between(1, 12, T), \\+h(T)).  query(q).";
    let step = "beta(2 + 0 * I, 2)::o(I) :- between(1, 200, I), c.  0.5::o(I) :- between(1, 200, I), \\+c.
        0.5::c.  evidence(o(I)) :- between(1, 200, I).  query(c).";
    for text in [DIFFER, all, step] {
        assert!(run(text).warnings()[0].to_string().starts_with("first order misleads"), "{text}");
        assert_eq!(ask(text, Question::new().interval(IntervalKind::Fitted)).unwrap().warnings().len(), 1);
        assert!(ask(text, Question::new().probe(false)).unwrap().warnings().is_empty());
    }
}

#[test]
fn the_probe_is_silent_on_thousands_of_sound_answers_and_brief_on_thousands_of_bad_ones() {
    let many = |rule: &str| {
        run(&format!(
            "beta(A, 6)::h(I, T) :- between(1, 2000, I), between(1, 2, T), A is 2 + I mod 9.
            beta(5, 5)::g(I, T) :- between(1, 2000, I), between(1, 2, T).  {rule}  query(q(_))."
        ))
    };
    assert!(many("q(I) :- h(I, 1), \\+h(I, 2), g(I, 1).").warnings().is_empty());
    let bad = many("q(I) :- g(I, 1), \\+g(I, 2).");
    assert!(
        matches!(bad.warnings(), [only] if only.to_string().contains("more") && only.to_string().len() < 250)
    );
}

#[test]
fn the_command_line_refuses_a_sample_of_one() {
    assert_eq!(cpbl(&["run", "programs/net1.pl", "--method", "mc", "--samples", "1"]).code, 2);
}
