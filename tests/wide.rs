//! Programs whose tables are arrays, or are large enough for threads, through every way of using a circuit.

use approx::assert_relative_eq;
use cpbl::{Method, Program, Question};

use crate::support::{Count, ask, cpbl_in, cpbl_on_threads, folder, run};

const FINDINGS: u32 = 8;
const CAUSES: u32 = 24;

/// The findings that a cause may turn on, as bits.
fn links(cause: u32) -> u32 {
    [cause, 3 * cause + cause / 8 + 1, 5 * cause + 2].iter().fold(0, |set, it| set | 1 << (it % FINDINGS))
}

/// A noisy-or network with every finding present. Each cause has a label of its own, with mean 1/4 and variance 3/336.
fn network() -> String {
    let mut text = String::new();
    for cause in 0..CAUSES {
        text += &format!("beta(5, 15)::cause({cause}). query(cause({cause})). ");
        for finding in (0..FINDINGS).filter(|finding| links(cause) >> finding & 1 == 1) {
            text += &format!("0.5::on({finding}) :- cause({cause}). ");
        }
    }
    text + &String::from_iter((0..FINDINGS).map(|finding| format!("evidence(on({finding})). ")))
}

/// The probability of the evidence, by inclusion and exclusion.
fn evidence(prior: impl Fn(u32) -> f64) -> f64 {
    let spares =
        |cause, off: u32| 1.0 - prior(cause) * (1.0 - 0.5f64.powi((links(cause) & off).count_ones() as i32));
    let term = |off: u32| {
        (0..CAUSES).map(|it| spares(it, off)).product::<f64>() * (-1f64).powi(off.count_ones() as i32)
    };
    (0..1 << FINDINGS).map(term).sum()
}

/// The posterior of a cause, with one prior moved.
fn posterior(asked: u32, (moved, by): (u32, f64)) -> f64 {
    let prior = |cause| if cause == moved { 0.25 + by } else { 0.25 };
    prior(asked) * evidence(|cause| if cause == asked { 1.0 } else { prior(cause) }) / evidence(prior)
}

fn variance(asked: u32) -> f64 {
    let slope = |moved| (posterior(asked, (moved, 1e-5)) - posterior(asked, (moved, -1e-5))) / 2e-5;
    (0..CAUSES).map(|moved| slope(moved).powi(2) * 3.0 / 336.0).sum()
}

#[test]
fn both_engines_and_the_saved_circuit_give_the_closed_form() {
    let (text, question) = (network(), Question::new());
    assert!(cpbl_in(".".as_ref(), &["run", "-", "--stats"], &text).stderr.contains("DenseTables"));
    let saved = Program::new().text("wide.pl", &text).compile().unwrap().to_nnf().unwrap();
    let read_back = Program::new().text("wide.nnf", saved).compile().unwrap().answer(&question).unwrap();
    for answers in [run(&text), ask(&text, question.method(Method::CpbMatrix)).unwrap(), read_back] {
        assert_relative_eq!(answers.evidence_probability(), evidence(|_| 0.25), max_relative = 1e-10);
        for (cause, answer) in (0..).zip(answers.queries()) {
            assert_relative_eq!(answer.mean(), posterior(cause, (0, 0.0)), max_relative = 1e-10);
            assert_relative_eq!(answer.variance(), variance(cause), max_relative = 1e-6);
        }
    }
}

#[test]
fn the_samplers_and_the_baselines_come_near_it() {
    for method in [Method::Mc, Method::Posterior, Method::Moments, Method::Sl] {
        let answers = ask(&network(), Question::new().method(method)).unwrap();
        assert_relative_eq!(answers.queries()[3].mean(), posterior(3, (0, 0.0)), epsilon = 0.05);
    }
}

#[test]
fn worlds_are_drawn_with_the_posterior_and_learned_from() {
    let drawn = cpbl_in(".".as_ref(), &["sample", "-", "-n", "2000"], &network()).stdout;
    let rows: Vec<Vec<&str>> = drawn.lines().map(|line| line.split(',').collect()).collect();
    let column = rows[0].iter().position(|&name| name == "cause(3)").unwrap();
    let share = rows[1..].iter().filter(|row| ["1", "true"].contains(&row[column])).count() as f64 / 2000.0;
    assert_relative_eq!(share, posterior(3, (0, 0.0)), epsilon = 0.04);

    // With only the findings in the data, one example moves the shared label as far as the evidence says.
    let shared = network().replace("beta(5, 15)::", "p::").replace("evidence(", "query(")
        + ":- label(p, beta(500, 1500)).";
    let data =
        String::from_iter((0..FINDINGS).map(|it| format!("on({it}),"))).trim_end_matches(',').to_owned()
            + "\n1,1,1,1,1,1,1,1\n";
    let files = folder(&[("wide.pl", shared), ("seen.csv", data)]);
    let learned = cpbl_in(files.path(), &["learn", "wide.pl", "--data", "seen.csv"], "").stdout;
    let expected = (500.0 + (0..CAUSES).map(|cause| posterior(cause, (0, 0.0))).sum::<f64>())
        / (2000.0 + f64::from(CAUSES));
    assert_relative_eq!(run(&learned).queries()[0].mean(), expected, epsilon = 1e-4);
}

#[test]
fn another_semiring_sums_over_the_same_worlds() {
    let worlds = Program::new().text("wide.pl", network()).ground().unwrap().worlds().unwrap();
    let coins: u32 = (0..CAUSES).map(|cause| 1 + links(cause).count_ones()).sum();
    let found = worlds.evaluate(&Question::new(), |_| Count(1)).unwrap().evidence().0 as f64;
    assert_relative_eq!(found, evidence(|_| 0.5) * 2f64.powi(coins as i32), max_relative = 1e-10);
}

#[test]
fn threads_change_no_bit() {
    let grid = "beta(7, 3)::link(X, Y, D) :- between(1, 9, X), between(1, 9, Y), member(D, [0, 1]).
        next(X, Y, U, V) :- link(X, Y, D), U is X + D, V is Y + 1 - D, U < 10, V < 10.
        on(1, 1).  on(U, V) :- next(X, Y, U, V), on(X, Y).  on(X, Y) :- next(X, Y, U, V), on(U, V).  query(on(9, 9)).";
    let stream = String::from_iter((1..=3000).map(|at| format!("beta({}, 9)::flips({at}). ", 1 + at % 5)))
        + "on(0). on(T) :- T > 0, S is T - 1, (on(S), \\+flips(T) ; \\+on(S), flips(T)). query(on(T)) :- between(1, 3000, T).";
    for text in [format!(":- use_module(library(lists)). {grid}"), stream, network()] {
        let files = folder(&[("wide.pl", text)]);
        let arguments = ["run", "wide.pl", "--format", "json", "--interval", "fitted", "--no-probe"];
        let [one, three] = [1, 3].map(|threads| cpbl_on_threads(threads, files.path(), &arguments).json());
        assert_eq!(one, three);
    }
}
