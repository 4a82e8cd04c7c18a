//! Labels and answers at the ends of what floats can hold, against closed forms.

use std::time::Duration;

use approx::assert_relative_eq;
use cpbl::{Answer, Answers, Data, ErrorKind, Limits, Method, Model, Program, Question};

const COUNTS: [f64; 6] = [5e-7, 1.0, 7.0, 5e14, 1e15, 1e290];

fn compile(text: &str) -> Model {
    Program::new().text("test.pl", text).compile().unwrap()
}

/// From each first-order engine, from the ground program and from the saved circuit.
fn every_way(text: &str) -> [Answers; 4] {
    let (model, question) = (compile(text), Question::new().explain(true));
    let ground = Program::new().text("test.pl", text).ground().unwrap().to_string();
    let saved = Program::new().text("test.nnf", model.to_nnf().unwrap()).compile().unwrap();
    let by_matrix = model.answer(&question.clone().method(Method::CpbMatrix));
    [model.answer(&question), by_matrix, compile(&ground).answer(&question), saved.answer(&question)]
        .map(Result::unwrap)
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert_relative_eq!(found, expected, epsilon = 0.0, max_relative = 1e-9);
}

#[track_caller]
fn assert_sound(answer: &Answer) {
    let (interval, opinion) = (answer.interval(), answer.opinion());
    let credence = answer.threshold().map_or(0.0, |it| it.credence);
    let masses = [opinion.belief, opinion.disbelief, opinion.uncertainty];
    let shares = [answer.mean(), interval.lower, interval.upper, credence].into_iter().chain(masses);
    assert!(shares.into_iter().all(|share| (0.0..=1.0).contains(&share)), "{answer:?}");
    assert!(
        (0.0..f64::INFINITY).contains(&answer.variance()) && interval.lower <= interval.upper,
        "{answer:?}"
    );
    assert_close(masses.iter().sum(), 1.0);
    for influence in answer.explanation().unwrap_or_default() {
        let forecasts = influence.forecasts().iter().flat_map(|it| [it.variance, it.narrowing]);
        let mut numbers =
            forecasts.chain(influence.sensitivities().iter().copied()).chain([influence.share()]);
        assert!(numbers.all(f64::is_finite), "{influence:?}");
    }
}

fn betas() -> impl Iterator<Item = (f64, f64)> {
    COUNTS.into_iter().flat_map(|alpha| COUNTS.map(|beta| (alpha, beta)))
}

#[test]
fn a_label_of_any_strength_is_its_own_answer() {
    for (alpha, beta) in betas() {
        let strength = alpha + beta;
        let deviation = (alpha / strength).sqrt() * (beta / strength).sqrt() / (strength + 1.0).sqrt();
        for answers in every_way(&format!("beta({alpha:e}, {beta:e})::a. b :- \\+a. query(a). query(b).")) {
            for (answer, count) in answers.queries().iter().zip([alpha, beta]) {
                assert_close(answer.mean(), count / strength);
                assert_close(answer.standard_deviation(), deviation);
                assert_sound(answer);
            }
        }
    }
}

#[test]
fn the_matrix_refuses_a_variance_that_the_evidence_swamps() {
    // Given `seen`, `a` is 0.2 / (1 − 0.8 × 0.5), whatever `rare` is.
    let deviation = 0.5 / 0.36 * f64::sqrt(0.2 * 0.8 / 11.0);
    let refused = [1.0, 1e-3, 1e-6, 1e-12, 1e-18, 1e-290].map(|alpha| {
        let model = compile(&format!(
            "beta({alpha:e}, 1)::rare. beta(2, 8)::a. 0.5::b. seen :- rare, (a ; b). evidence(seen). query(a)."
        ));
        let by = |method| model.answer(&Question::new().method(method)).map(|it| it.queries()[0].standard_deviation());
        assert_close(by(Method::Cpb).unwrap(), deviation);
        let by_matrix = by(Method::CpbMatrix).map(|found| assert_relative_eq!(found, deviation, max_relative = 1e-6));
        by_matrix.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Limit)).is_err()
    });
    assert_eq!(refused, [false, false, false, true, true, true]);
}

#[test]
fn an_answer_near_1e_minus_300_keeps_its_deviation() {
    // θ¹⁰⁰ at θ = 0.001 moves by 100 θ⁹⁹ for each unit of θ.
    let text = "beta(1, 999)::a(_). all(0). all(N) :- N > 0, a(N), M is N - 1, all(M). query(all(100)).";
    for answers in every_way(text) {
        let answer = &answers.queries()[0];
        assert_close(answer.mean(), 1e-300);
        assert_close(answer.standard_deviation(), 1e-295 * f64::sqrt(0.001 * 0.999 / 1001.0));
        // The ends are those of θ, 2.5e-5 and 3.7e-3, to the power 100.
        let interval = answer.interval();
        if interval.basis == cpbl::Basis::Fitted {
            assert!(0.0 < interval.lower && interval.upper < 1e-298);
        } else {
            assert_eq!(interval.lower, 0.0);
            assert_relative_eq!(
                interval.upper.powf(0.01),
                1.0 - 0.025_f64.powf(1.0 / 999.0),
                max_relative = 0.1
            );
        }
        assert_sound(answer);
    }
}

#[test]
fn an_answer_near_1_keeps_its_variance() {
    // One minus the answer is (1 − θ)⁵ = 1e-15.
    let text = "beta(99900, 100)::a(_). any :- between(1, 5, N), a(N). query(any).";
    for answers in every_way(text) {
        let answer = &answers.queries()[0];
        assert_eq!(answer.mean(), 1.0 - 1e-15);
        assert_close(answer.variance(), 25e-24 * 0.001 * 0.999 / 100_001.0);
        assert_close(answer.beta().unwrap().beta, 1e-30 / answer.variance());
        assert_sound(answer);
    }
}

#[test]
fn evidence_below_the_least_float_leaves_the_answer_its_digits() {
    // The odds of the cause are its prior odds times 2, whatever the size of the likelihoods.
    let text = "beta(2, 8)::cause. 1e-200::x. 1e-200::y. 0.5::z.
        seen :- x, y, (cause ; z). evidence(seen). query(cause).";
    for answers in every_way(text) {
        assert_close(answers.evidence_log_probability(), 2.0 * f64::ln(1e-200) + f64::ln(0.6));
        assert_close(answers.queries()[0].mean(), 0.4 / 1.2);
        assert_close(answers.queries()[0].standard_deviation(), 2.0 / 1.44 * f64::sqrt(0.16 / 11.0));
    }
}

#[test]
fn every_method_gives_sound_numbers_on_extreme_labels() {
    for ((a, b), (c, d)) in betas().flat_map(|first| betas().step_by(5).map(move |second| (first, second))) {
        let model = compile(&format!(
            "beta({a:e}, {b:e})::cause. beta({c:e}, {d:e})::seen :- cause. beta({d:e}, {a:e})::seen :- \\+cause.
            evidence(seen). query(cause)."
        ));
        for &method in Method::ALL {
            let question = Question::new().method(method).samples(16).explain(true).threshold(0.5);
            if method != Method::Simulate {
                model.answer(&question).unwrap().queries().iter().for_each(assert_sound);
                continue;
            }
            // Most of this evidence is too rare to simulate, which takes seconds to find out.
            let briefly = Limits::new().timeout(Duration::from_millis(20));
            match model.answer(&question.explain(false).limits(briefly)) {
                Ok(answers) => answers.queries().iter().for_each(assert_sound),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error}"),
            }
        }
        assert!(!model.report(&Question::new().samples(16)).unwrap().contains("NaN"));
    }
}

#[test]
fn intervals_are_ordered_at_any_level_and_under_any_prior() {
    for (alpha, beta) in betas() {
        for (weight, base_rate) in [(2.0, 0.5), (1e-6, 0.5), (1e15, 1e-9)] {
            let text = format!("beta({alpha:e}, {beta:e})::a. query(a).");
            let model =
                Program::new().text("test.pl", text).prior_weight(weight).base_rate(base_rate).compile();
            let answer = |level| model.as_ref().unwrap().answer(&Question::new().level(level)).unwrap();
            let answers = [1e-300, 0.5, 0.95, 1.0 - 1e-15].map(answer);
            answers.iter().for_each(|it| assert_sound(&it.queries()[0]));
            for [inner, outer] in
                answers.map(|it| it.queries()[0].interval()).windows(2).map(|it| [it[0], it[1]])
            {
                let slack = 1e-12 * inner.upper + f64::MIN_POSITIVE;
                assert!(
                    outer.lower <= inner.lower + slack && inner.upper <= outer.upper + slack,
                    "{alpha} {beta} {weight}: {inner:?} {outer:?}"
                );
            }
        }
    }
}

#[test]
fn counts_add_to_a_prior_of_any_strength() {
    for (alpha, beta) in betas() {
        let program = Program::new().text("test.pl", format!("beta({alpha:e}, {beta:e})::a. query(a)."));
        let learned = program.learn(&Data::text("data.csv", "a\n1\n0\n1\n")).unwrap();
        let answers = learned.program().compile().unwrap().answer(&Question::new()).unwrap();
        assert_close(answers.queries()[0].mean(), (alpha + 2.0) / (alpha + beta + 3.0));
    }
}

#[test]
fn a_label_that_is_all_but_known_leaves_the_learning_to_the_other() {
    // With `rare` all but false, `either` is `open`, which is then simply counted.
    for rare in ["beta(1, 1e15)", "beta(1e-6, 1e15)", "beta(1, 1e290)"] {
        let text = format!("{rare}::rare. t(_)::open. either :- rare ; open. query(open).");
        let learned =
            Program::new().text("test.pl", text).learn(&Data::text("data.csv", "either\n1\n0\n1\n"));
        let answers = learned.unwrap().program().compile().unwrap().answer(&Question::new()).unwrap();
        assert_relative_eq!(answers.queries()[0].mean(), 0.6, max_relative = 1e-5);
        assert_relative_eq!(answers.queries()[0].variance(), 0.04, max_relative = 1e-4);
    }
}

#[test]
fn every_head_of_a_vast_disjunction_is_answered_learned_and_drawn() {
    const HEADS: usize = 100_000;
    let program = |label: &str| {
        let heads: Vec<_> = (0..HEADS).map(|head| format!("{label}::h({head})")).collect();
        Program::new().text("test.pl", heads.join("; ") + ".")
    };
    let answers = program("0.00001").query("h(_)").compile().unwrap().answer(&Question::new()).unwrap();
    assert_eq!(answers.queries().len(), HEADS);
    answers.queries().iter().for_each(|answer| assert_close(answer.mean(), 1e-5));
    let learned = program("dir(1)").learn(&Data::text("data.csv", "h\n0\n0\n")).unwrap();
    assert!(learned.to_string().starts_with("dir(3)::h(0); dir(1)::h(1);"));
    let sampler = program("dir(1)").sampler().unwrap();
    assert!(sampler.worlds(0).next().unwrap()[0].parse::<usize>().unwrap() < HEADS);
}

#[test]
fn one_label_can_covary_with_very_many() {
    // The correlations r with the hub can hold just when their squares sum to at most 1.
    let star = |correlation: f64| {
        let text = format!(
            ":- forall(between(0, 10000, I), label(l(I), beta(2, 2))).
            :- forall(between(1, 10000, I), covariance(l(0), l(I), {})).
            l(I)::a(I). both :- a(0), a(1). query(both).",
            correlation * 0.05
        );
        Program::new().text("test.pl", text).compile()
    };
    let answers = star(0.0099).unwrap().answer(&Question::new()).unwrap();
    assert_close(answers.queries()[0].variance(), 0.25 * 0.05 * (2.0 + 2.0 * 0.0099));
    assert!(star(0.0101).unwrap_err().to_string().contains("not positive semi-definite"));
}

#[test]
fn a_conflict_in_very_much_evidence_is_refused_without_a_long_search() {
    let evidence: String = (1..=150_000).map(|step| format!("evidence(a({step})).\n")).collect();
    let model =
        compile(&format!("0.5::a(_). b :- a(1), a(150000). {evidence} evidence(b, false). query(b)."));
    assert_eq!(model.answer(&Question::new()).unwrap_err().to_string(), "the evidence is impossible");
}
