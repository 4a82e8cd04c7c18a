//! `decide`, `map` and `mpe`, against closed forms and dynamic programs. `worlds` has them against enumeration.

use std::time::Duration;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use cpbl::{Basis, Data, ErrorKind, IntervalKind, Limits, Method, Optimum, Program, Question};
use statrs::distribution::{Beta, ContinuousCDF};

use crate::support::{cpbl, cpbl_in, cpbl_on_threads, folder, root};

fn program(text: &str) -> Program {
    Program::new().text("test.pl", text)
}

fn decide(text: &str) -> Optimum {
    program(text).decide(&Question::new()).unwrap()
}

fn taken(best: &Optimum) -> Vec<&str> {
    best.assignment().iter().filter(|it| it.1).map(|it| it.0.as_str()).collect()
}

fn searches(best: &Optimum) -> bool {
    !best.stages().iter().any(|stage| stage.to_string().contains(" 0 by search"))
}

const UMBRELLA: &str =
    r"beta(3, 7)::rain. ?::umbrella. wet :- rain, \+umbrella. utility(wet, -10). utility(umbrella, -4).";

#[test]
fn one_decision_has_the_figures_of_its_beta() {
    let best = program(UMBRELLA).decide(&Question::new().samples(200_000).explain(true)).unwrap();
    let (rain, value) = (Beta::new(3.0, 7.0).unwrap(), best.value());
    assert_eq!((taken(&best).len(), value.interval.basis), (0, Basis::Sampled));
    assert_relative_eq!([value.mean, value.variance][..], [-3.0, 100.0 * 0.21 / 11.0], max_relative = 1e-12);
    let ends = [0.975, 0.025].map(|mass| -10.0 * rain.inverse_cdf(mass));
    assert_abs_diff_eq!([value.interval.lower, value.interval.upper][..], ends, epsilon = 0.03);
    // The umbrella wins by 10·θ − 4 above θ = 0.4, and θ times the density of Beta(3, 7) is 0.3 times that of Beta(4, 7).
    let regret = 3.0 * Beta::new(4.0, 7.0).unwrap().sf(0.4) - 4.0 * rain.sf(0.4);
    assert_abs_diff_eq!(
        best.credence().unwrap(),
        rain.cdf(0.4),
        epsilon = 4.0 * best.credence_error().unwrap()
    );
    assert_abs_diff_eq!(best.regret().unwrap(), regret, epsilon = 4.0 * best.regret_error().unwrap());
    let runner_up = best.runner_up().unwrap();
    assert_eq!(runner_up.changes, [("umbrella".into(), true)]);
    assert_relative_eq!(
        [runner_up.gap, runner_up.standard_deviation.powi(2)][..],
        [1.0, value.variance],
        max_relative = 1e-12
    );
    let [rain] = best.explanation().unwrap() else { panic!("there is one label") };
    assert_relative_eq!([rain.share(), rain.sensitivities()[0]][..], [1.0, -10.0], max_relative = 1e-12);
    assert_relative_eq!(rain.forecasts()[0].variance, 100.0 * 0.21 / 21.0, max_relative = 1e-12);
}

#[test]
fn a_fitted_interval_is_normal_for_a_utility_and_a_beta_for_a_probability() {
    let fitted = Question::new().interval(IntervalKind::Fitted);
    let value = program(UMBRELLA).decide(&fitted).unwrap().value();
    assert_relative_eq!(
        value.interval.upper,
        -3.0 + 1.959964 * value.standard_deviation,
        max_relative = 1e-6
    );
    let interval = program("beta(7, 3)::a. query(a).").map(&fitted).unwrap().value().interval;
    assert_eq!(interval.basis, Basis::Fitted);
    assert_relative_eq!(Beta::new(7.0, 3.0).unwrap().cdf(interval.lower), 0.025, max_relative = 1e-6);
}

#[test]
fn the_explanation_is_of_the_gap_to_the_rival_that_may_win_and_not_of_the_value() {
    // `luck` has most of the value's variance, but is the same for all. The runner-up is surely 0.1 behind.
    let text = "beta(2, 2)::luck. beta(4, 6)::strike. ?::safe; ?::safer; ?::drill. oil :- drill, strike.
        utility(luck, 1000). utility(safe, 5). utility(safer, 4.9). utility(oil, 10).";
    let best = program(text).decide(&Question::new().explain(true)).unwrap();
    assert_eq!((taken(&best), best.runner_up().unwrap().standard_deviation), (vec!["safe"], 0.0));
    assert_eq!(Vec::from_iter(best.explanation().unwrap().iter().map(|it| it.label())), ["strike"]);
}

#[test]
fn decisions_are_written_in_each_of_dt_problogs_ways() {
    for (text, expected, value) in [
        ("decision(d). 0.4::a :- d. utility(a, 3).", &["d"][..], 1.2),
        (
            "decision(d(X)) :- between(1, 3, X). utility(d(X), V) :- between(1, 3, X), V is X - 1.5.",
            &["d(2)", "d(3)"],
            2.0,
        ),
        ("?::d(_). utility(d(X), 2 - X*X) :- between(1, 2, X).", &["d(1)"], 1.0),
        // One of a disjunction's heads must be taken, even one that no utility reads.
        ("?::a; ?::b; ?::c. utility(a, -1). utility(b, -2).", &["c"], 0.0),
        ("?::a; ?::b. utility(a, -1). utility(b, -2).", &["a"], -1.0),
        (r"?::d. 0.25::x. y :- x, d. utility(\+y, 8). utility(d, 1).", &[], 8.0),
        // A body that reads chance makes a policy: a decision for each of its groundings.
        (
            r"0.3::r(a); 0.7::r(b). ?::u :- r(X). w :- r(a), \+u. utility(w, -10). utility(u, -2).",
            &["u :- r(a)"],
            -0.6,
        ),
        (":- use_module(library(assert)). :- assertz(?::d). utility(d, 2).", &["d"], 2.0),
        // A tie goes to the strategy that takes fewer.
        ("?::a. ?::b. ?::c. x :- a, b ; c. utility(x, 1).", &["c"], 1.0),
    ] {
        let best = decide(text);
        assert_eq!(
            (&taken(&best)[..], best.warnings().len(), best.credence()),
            (expected, 0, Some(1.0)),
            "{text}"
        );
        assert_relative_eq!(best.value().mean, value, max_relative = 1e-12);
    }
}

#[test]
fn a_predicate_called_decision_is_still_the_programs_own() {
    let text = "0.3::cheap. decision(buy) :- cheap. utility(buy, 3). query(decision(_)).";
    assert_eq!(crate::support::run(text).queries()[0].mean(), 0.3);
    assert_eq!(crate::support::run(&format!("{text} 0.5::buy. query(buy).")).queries()[1].mean(), 0.5);
}

#[test]
fn evidence_conditions_each_strategy_and_rules_out_those_that_it_contradicts() {
    // Without the test there would be no negative result, so it was taken, and then P(ill) is 0.02/0.82.
    let text = r"0.2::ill. ?::test. ?::treat. 0.1::negative :- test, ill. negative :- test, \+ill.
        suffers :- ill, \+treat. utility(suffers, -100). utility(treat, -5). utility(test, -1).";
    assert_eq!(taken(&decide(text)), ["treat"]);
    let best = program(text).decide(&Question::new().observe("negative", true)).unwrap();
    assert_eq!(taken(&best), ["test"]);
    assert_relative_eq!(best.value().mean, -1.0 - 100.0 * 0.02 / 0.82, max_relative = 1e-12);
    let error = program(text)
        .evidence("negative", true)
        .evidence("test", false)
        .decide(&Question::new())
        .unwrap_err();
    assert!(
        error.kind() == ErrorKind::ImpossibleEvidence && error.to_string().contains("`negative` and"),
        "{error}"
    );
}

#[test]
fn labels_are_learned_from_data_that_may_record_the_decisions() {
    let text = "?::feed. t(_)::grows :- feed. 0.5::grows :- \\+feed. utility(grows, 10). utility(feed, -1).";
    let data = Data::text("plots.csv", format!("feed,grows\n{}0,1\n1,0\n", "1,1\n".repeat(7)));
    let best = program(text).learn(&data).unwrap().program().decide(&Question::new()).unwrap();
    assert_relative_eq!(
        [best.value().mean, best.value().variance][..],
        [7.0, 16.0 / 11.0],
        max_relative = 1e-9
    );
}

#[test]
fn a_line_of_decisions_has_the_optimum_of_a_dynamic_program() {
    const MACHINES: usize = 400;
    let (worn, cost) =
        (|at: usize| (1 + at * 7 % 9) as f64 / 20.0, |at: usize| (1 + at * 5 % 11) as f64 / 2.0);
    let machine =
        |at| format!("{}::worn({at}). ?::service({at}). utility(service({at}), -{}).", worn(at), cost(at));
    let text = (0..MACHINES).map(machine).collect::<String>()
        + &format!(
            r"stops(M) :- N is M - 1, worn(M), \+service(M), worn(N), \+service(N). utility(stops(M), -45) :- between(1, {}, M).",
            MACHINES - 1
        );
    // The least cost so far, with the last machine left alone and serviced.
    let step = |[left, serviced]: [f64; 2], at: usize| {
        [serviced.min(left + 45.0 * worn(at - 1) * worn(at)), left.min(serviced) + cost(at)]
    };
    let [left, serviced] = (1..MACHINES).fold([0.0, cost(0)], step);
    let best = decide(&text.replace(").", "). "));
    assert_relative_eq!(best.value().mean, -left.min(serviced), max_relative = 1e-12);
    assert!(!searches(&best));
}

#[test]
fn a_budget_keeps_a_circuit_narrow_and_gives_the_knapsacks_optimum() {
    let text = r":- use_module(library(lists)).
        item(I, C) :- between(1, 40, I), C is 1 + I * 7 mod 10.
        ?::buy(I) :- item(I, _).  0.5::pays(I) :- buy(I).
        over :- findall(C, (item(I, C), buy(I)), L), sum_list(L, S), S > 50.  evidence(over, false).
        utility(pays(I), V) :- item(I, C), V is C + I mod 4.";
    let mut most = [0_usize; 51];
    for (item, cost) in (1..=40).map(|item| (item, 1 + item * 7 % 10)) {
        (cost..=50)
            .rev()
            .for_each(|budget| most[budget] = most[budget].max(most[budget - cost] + cost + item % 4));
    }
    let best = decide(text);
    assert_relative_eq!(best.value().mean, most[50] as f64 / 2.0, max_relative = 1e-12);
    assert!(!searches(&best));
}

#[test]
fn decisions_that_all_meet_in_one_atom_are_searched() {
    // With equal parts, only their number matters. Each returns less in the one case, and more in the other.
    let facts = "?::d(I) :- between(1, 70, I). utility(d(I), C) :- between(1, 70, I), C is -1 - I / 2.";
    let cost = |count: i32| f64::from(count) + f64::from(count * (count + 1)) / 4.0;
    let any: fn(i32) -> f64 = |count| 100.0 * (1.0 - 0.8_f64.powi(count));
    let all: fn(i32) -> f64 = |count| 10_000.0 * 0.95_f64.powi(70 - count);
    for (rules, gain) in [
        ("0.2::found :- d(_). utility(found, 100).", any),
        (r"0.05::fails :- between(1, 70, I), \+d(I). utility(\+fails, 10000).", all),
    ] {
        let best = decide(&format!("{facts} {rules}"));
        let mut values: Vec<f64> = (0..=70).map(|count| gain(count) - cost(count)).collect();
        values.sort_by(|a, b| b.total_cmp(a));
        assert_relative_eq!(best.value().mean, values[0], max_relative = 1e-12);
        assert!(searches(&best) && best.runner_up().unwrap().gap <= values[0] - values[1] + 1e-9);
    }
}

#[test]
fn a_search_that_cannot_end_is_refused_and_shows_no_strategy() {
    let text = r"?::service(T) :- between(1, 60, T).  ok(0).
        0.9::ok(T) :- T > 0, S is T - 1, ok(S), \+service(T).  0.97::ok(T) :- T > 0, service(T).
        utility(ok(T), 10) :- between(1, 60, T).  utility(service(T), -3) :- between(1, 60, T).";
    let limits = Limits::new().timeout(Duration::from_millis(300));
    assert_eq!(program(text).limits(limits).decide(&Question::new()).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_marginal_map_is_neither_the_best_marginals_nor_the_best_world() {
    // Given (x, y): 00 has 0.35 in one world, 10 has 0.27, and 11 has 0.38 in two. The marginals favour 10.
    let text = "0.35::w(1); 0.27::w(2); 0.19::w(3); 0.19::w(4). x :- w(2) ; y. y :- w(3) ; w(4). query(x). query(y).";
    let (map, mpe) = (
        program(text).map(&Question::new()).unwrap(),
        program(text).query("w(_)").mpe(&Question::new()).unwrap(),
    );
    assert_eq!((taken(&map), taken(&mpe)), (vec!["x", "y"], vec!["w(1)"]));
    assert_relative_eq!([map.value().mean, mpe.value().mean][..], [0.38, 0.35], max_relative = 1e-12);
}

#[test]
fn a_long_sequence_has_viterbis_path_and_does_not_underflow() {
    const STEPS: usize = 2500;
    let seen = |step: usize| (step * step / 7).is_multiple_of(3);
    let text = (0..STEPS)
        .map(|it| format!("evidence(coat({it}), {}). query(wet({it})). ", seen(it)))
        .collect::<String>()
        + r"0.5::wet(0). beta(71, 29)::wet(T) :- T > 0, S is T - 1, wet(S). 0.37::wet(T) :- T > 0, S is T - 1, \+wet(S).
            0.67::coat(T) :- wet(T). 0.21::coat(T) :- \+wet(T).";
    let chance = |of: [f64; 2], given: usize, holds: bool| if holds { of[given] } else { 1.0 - of[given] };
    let log_total = |plus: fn(f64, f64) -> f64| {
        let (mut masses, mut log) = ([0, 1].map(|it| 0.5 * chance([0.21, 0.67], it, seen(0))), 0.0);
        for step in 1..STEPS {
            let from = |before: usize, now: usize| masses[before] * chance([0.37, 0.71], before, now == 1);
            masses =
                [0, 1].map(|now| plus(from(0, now), from(1, now)) * chance([0.21, 0.67], now, seen(step)));
            log += masses[0].ln();
            masses = [1.0, masses[1] / masses[0]];
        }
        log + plus(masses[0], masses[1]).ln()
    };
    let best = program(&text).map(&Question::new().samples(16)).unwrap();
    let (log, [lower, upper]) = (best.log_probability().unwrap(), best.log_interval().unwrap());
    assert_relative_eq!(log, log_total(f64::max) - log_total(|a, b| a + b), max_relative = 1e-10);
    assert!(log < -750.0 && lower < upper && (lower - log).abs() < 300.0, "{log} {lower} {upper}");
}

#[test]
fn queries_under_one_hidden_cause_are_searched() {
    let rate = |feature: usize, class: usize| (3 + feature * [7, 11][class] % 20) as f64 / 25.0;
    let feature = |it| format!("{}::f({it}) :- c. {}::f({it}) :- \\+c. ", rate(it, 0), rate(it, 1));
    let text = (0..70).map(feature).collect::<String>() + "0.5::c. query(f(_)).";
    // The optimum of a mixture of two products is the best of its classes' optima, but for the other class's share.
    let mass = |values: &[bool]| {
        let of = |class| {
            values
                .iter()
                .zip(0..)
                .map(|(&is, it)| if is { rate(it, class) } else { 1.0 - rate(it, class) })
                .product::<f64>()
        };
        (of(0) + of(1)) / 2.0
    };
    let most = [0, 1].map(|class| mass(&Vec::from_iter((0..70).map(|it| rate(it, class) > 0.5))));
    let best = program(&text).map(&Question::new()).unwrap();
    assert_relative_eq!(
        best.value().mean,
        mass(&Vec::from_iter(best.assignment().iter().map(|it| it.1))),
        max_relative = 1e-12
    );
    assert_relative_eq!(best.value().mean, most[0].max(most[1]), max_relative = 1e-6);
    assert!(searches(&best));
}

#[test]
fn an_explanation_names_each_coin_and_leaves_out_those_of_a_likelihood() {
    let text = r"0.2::crack. 0.7::leak :- crack. 0.1::leak :- \+crack. 0.6::leak. query(leak).";
    let best = program(text).likelihood("crack", &[0.9, 0.1]).mpe(&Question::new()).unwrap();
    let mut names = Vec::from_iter(best.assignment().iter().map(|(name, value)| (name.as_str(), *value)));
    names.sort();
    let coins = [(r"leak :- \+crack", false), ("leak :- crack", true), ("leak :- true", true)];
    assert_eq!(names, [&[("crack", true), ("leak", true)][..], &coins].concat());
    assert_relative_eq!(best.value().mean, 0.18 / 0.26 * 0.7 * 0.9 * 0.6, max_relative = 1e-12);
}

#[test]
fn a_network_is_explained_by_its_variables_with_or_without_learning() {
    let network = "variable A { type discrete [2] { a, b }; }  variable B { type discrete [3] { x, y, z }; }
        probability (A) { table 0.6, 0.4; }  probability (B | A) { (a) 0.4, 0.3, 0.3; (b) 0.9, 0.05, 0.05; }";
    let network = Program::new().text("pair.bif", network).strength(1e9);
    let learned = network.learn(&Data::text("one.csv", "A,B\na,x\n")).unwrap().program();
    // Choosing every row of B's table would favour a, which is likelier.
    for program in [network.clone(), learned, network.clone().query("B")] {
        let best = program.mpe(&Question::new()).unwrap();
        let mut states = taken(&best);
        states.sort();
        assert_eq!(states, ["'A'(b)", "'B'(x)"]);
        assert_relative_eq!(best.value().mean, 0.36, max_relative = 1e-6);
    }
    let bet = network.text("bet.pl", "?::bet. wins :- bet, 'B'(x). utility(wins, 10). utility(bet, -5).");
    assert_relative_eq!(bet.decide(&Question::new()).unwrap().value().mean, 1.0, max_relative = 1e-9);
}

#[test]
fn what_cannot_be_chosen_is_refused_at_its_place() {
    let (dir, mut shown) = (std::env::temp_dir(), String::new());
    for (command, text) in [
        ("run", "?::a. utility(a, 1)."),
        ("map", "decision(a). utility(a, 1). query(a)."),
        ("decide", "?::a. query(a)."),
        ("decide", "?::a.\nutility(a, high)."),
        ("decide", "?::a.\nutility(a, X) :- X = _."),
        ("decide", "?::a; 0.5::b. utility(a, 1)."),
        ("decide", "?::a. likely :- subquery(a, P), P > 0.4. utility(likely, 1)."),
        ("map", "0.5::a."),
        ("mpe", "0.5::a."),
        // These only warn.
        ("decide", "?::a. utility(a, 1). utility(a, 2)."),
        ("decide", "0.5::b. ?::a. utility(a, 1) :- b."),
        ("decide", "0.5::b. utility(b, 1)."),
    ] {
        let output = cpbl_in(&dir, &[command, "-"], text);
        shown += &format!("{command}: exit {}\n{}{}\n", output.code, output.stderr, output.stdout);
    }
    insta::assert_snapshot!(shown);
    assert!(program(UMBRELLA).decide(&Question::new().method(Method::Mc)).is_err());
}

#[test]
fn each_format_gives_its_snapshot() {
    let mut shown = String::new();
    for arguments in [
        "decide programs/spraying.pl --explain",
        "decide programs/spraying.pl --format problog",
        "map programs/bearing.pl",
        "mpe programs/burglary.pl",
        "mpe programs/weld.pl --likelihood crack=0.99:0.02 --format problog",
    ] {
        let output = cpbl(&Vec::from_iter(arguments.split(' ')));
        shown += &format!("$ {arguments}\n{}{}\n", output.stderr, output.stdout);
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn csv_has_the_figures_of_json_on_any_number_of_threads() {
    let files = folder(&[("spraying.pl", std::fs::read(root().join("programs/spraying.pl")).unwrap())]);
    let run = |threads, format| {
        cpbl_on_threads(
            threads,
            files.path(),
            &["decide", "spraying.pl", "--samples", "50000", "--format", format],
        )
    };
    let (json, csv) = (run(1, "json").json(), run(3, "csv").stdout);
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!([&rows[1][..3], &rows[2][..3]], [["spray", "true", "false"], ["net", "false", "false"]]);
    for (column, field) in [
        ("mean", "/value/mean"),
        ("upper", "/value/interval/upper"),
        ("regret", "/regret"),
        ("gap", "/runner_up/gap"),
    ] {
        let cell = rows[1][rows[0].iter().position(|&it| it == column).unwrap()];
        assert_eq!(cell.parse().ok(), json.pointer(field).unwrap().as_f64(), "{column}");
    }
}
