//! Programs that are large, deep or extreme, against closed forms. Each would defeat a naive engine.

use approx::assert_relative_eq;
use cpbl::{Method, Program, Question};
use cpbl_base::Limits;
use cpbl_compile::Preserve;
use cpbl_ground::{Input, Isolated};

use crate::support::run;

#[track_caller]
fn assert_moments(text: &str, mean: f64, standard_deviation: f64) {
    let answers = run(text);
    assert_relative_eq!(answers.queries()[0].mean(), mean, epsilon = 0.0, max_relative = 1e-9);
    assert_relative_eq!(
        answers.queries()[0].standard_deviation(),
        standard_deviation,
        epsilon = 0.0,
        max_relative = 1e-7
    );
}

fn deviation(alpha: f64, beta: f64) -> f64 {
    (alpha * beta / (alpha + beta + 1.0)).sqrt() / (alpha + beta)
}

/// The work that reading and grounding a program count, and then the work that compiling it does.
///
/// The grounder counts the goals that it runs, the clauses that it tries, and the bindings, literals and lists that
/// it copies or walks. A loop that ticks no meter is not seen here.
pub fn work(text: &str) -> [u64; 2] {
    let (mut host, limits) = (Isolated::default(), [Limits::default(), Limits::default()]);
    let input = Input { programs: vec![host.0.add("test.pl", text.to_owned()).unwrap()], ..Input::default() };
    let grounding = cpbl_ground::ground(&input, &mut host, &limits[0]).unwrap();
    cpbl_compile::compile(&grounding.program, Preserve::Probabilities, &limits[1]).unwrap();
    limits.map(|limits| limits.work())
}

/// How many times the work of each stage grows when the size is multiplied by 4: about 4 if it is linear, and up
/// to 16 if it is quadratic.
pub fn growth(size: i32, program: impl Fn(i32) -> String) -> [f64; 2] {
    let (small, large) = (work(&program(size)), work(&program(4 * size)));
    [0, 1].map(|stage| large[stage] as f64 / small[stage] as f64)
}

/// The most that linear work may grow by. It is a little over 4, which leaves room for sorting.
const LINEAR: f64 = 5.0;

/// Checks the query's probability at `size`, and how the work grows from there.
#[track_caller]
fn assert_linear(size: i32, mean: f64, program: impl Fn(i32) -> String) {
    assert_moments(&program(size), mean, 0.0);
    let growth = growth(size, &program);
    assert!(
        growth.iter().all(|&it| it < LINEAR),
        "work grows by {growth:?} for programs like {}",
        program(2)
    );
}

fn joined(size: i32, glue: &str, each: impl Fn(i32) -> String) -> String {
    (1..=size).map(each).collect::<Vec<_>>().join(glue)
}

#[test]
fn long_things_do_not_use_the_call_stack() {
    let size = 30_000;
    let (p, all) = (1.0 - 1.0 / f64::from(size), |glue: &str| {
        (1..=size).map(|n| format!("c({n})")).collect::<Vec<_>>().join(glue)
    });
    let (mean, spread) =
        (p.powi(size), f64::from(size) * p.powi(size - 1) * deviation(f64::from(size - 1), 1.0));
    for rules in [
        format!("q :- {}.", all(", ")),
        format!("q :- \\+ (\\+{}).", all(" ; \\+")),
        format!("q :- each([{}]). each([]). each([G|Gs]) :- G, each(Gs).", all(", ")),
        format!("q :- up({size}). up(0). up(N) :- N > 0, c(N), M is N - 1, up(M)."),
    ] {
        assert_moments(&format!("beta({}, 1)::c(_). {rules} query(q).", size - 1), mean, spread);
    }
    let nested = format!("{}0{}", "s(".repeat(100_000), ")".repeat(100_000));
    assert_eq!(run(&format!("p({nested}). query(p(_)).")).queries()[0].atom().len(), nested.len() + 3);
}

#[test]
fn long_bodies_and_chains_take_linear_time() {
    let all_of_c: [fn(i32) -> String; 5] = [
        // Quadratic if each disjunction copies the literals so far.
        |size| format!("q :- {}.", joined(size, ", ", |n| format!("(c({n}) ; fail)"))),
        // Quadratic if a test copies the clause's bindings.
        |size| {
            let goals = |n| format!("X{n} = {n}, X{n} \\= a, \\+ X{n} = b, c(X{n})");
            format!("q :- {}.", joined(size, ", ", goals))
        },
        // Quadratic if each negation searches all the later goals for one that binds its variable.
        |size| format!("off(N, 1) :- \\+c(N). q :- {}.", joined(size, ", ", |n| format!("\\+off({n}, _)"))),
        // Quadratic if the compiler goes over the whole chain for each link.
        |size| {
            let link = |n| format!("p{n} :- p{}. \\+p{n} :- \\+c({n}).", n - 1);
            format!("p0. q :- p{size}. {}", joined(size, " ", link))
        },
        // Quadratic if the list is walked for each element.
        |size| {
            let list = joined(size, ", ", |n| format!("c({n})"));
            format!(
                ":- use_module(library(lists)). q :- list_to_set([{list}, {list}], L), forall(member(G, L), G)."
            )
        },
    ];
    for rules in all_of_c {
        assert_linear(1000, 0.9999f64.powi(1000), |size| format!("0.9999::c(_). {} query(q).", rules(size)));
    }
    // Quadratic if the weights are worked out for each head.
    assert_linear(1000, 0.25, |size| {
        let heads = joined(size, "; ", |n| format!("1/{size}::side({n})"));
        format!("{heads}. q :- side(N), N mod 4 =:= 0. query(q).")
    });
}

#[test]
fn quadratic_work_is_not_taken_for_linear() {
    let quadratic: [fn(i32) -> String; 3] = [
        // Each alternative copies the bindings and the literals so far.
        |size| format!("n(1). n(2). q :- {}.", joined(size, ", ", |n| format!("c({n}), n(X{n}), X{n} = 2"))),
        // Each call tries every clause, and only one head unifies.
        |size| {
            format!(
                "q :- between(1, {size}, N), p(f(N, _)). {}",
                joined(size, " ", |n| format!("p(f({n}, _)) :- c({n})."))
            )
        },
        // Each call walks what is left of the list.
        |size| {
            format!(
                "q :- up([{}]). up([]). up([N|L]) :- length(L, _), c(N), up(L).",
                joined(size, ", ", |n| n.to_string())
            )
        },
    ];
    for rules in quadratic {
        let [grounding, _] = growth(1000, |size| format!("0.9999::c(_). {} query(q).", rules(size)));
        assert!(grounding > LINEAR, "work grows by {grounding} for programs like {}", rules(2));
    }
}

#[test]
fn a_row_of_disjunctions_does_not_multiply_out() {
    let row: Vec<_> = (0..60).map(|n| format!("(c({n}, a), X{n} = 1 ; c({n}, b), X{n} = 1)")).collect();
    let text = format!("beta(1, 1)::c(_, _). q :- {}, X0 == X59. query(q).", row.join(", "));
    // (2θ − θ²)⁶⁰, whose inner slope at 1/2 is 1.
    assert_moments(&text, 0.75f64.powi(60), 60.0 * 0.75f64.powi(59) * deviation(1.0, 1.0));
}

#[test]
fn evidence_that_underflows_is_not_impossible() {
    let text = "beta(1, 1)::h. 0.001::seen(_) :- h. 0.001::seen(N) :- \\+h, N > 1. 0.003::seen(1) :- \\+h.
        evidence(seen(N)) :- between(1, 2000, N). query(h).";
    let model = Program::new().text("test.pl", text).compile().unwrap();
    for method in [Method::Cpb, Method::CpbMatrix] {
        let answers = model.answer(&Question::new().method(method)).unwrap();
        // θ / (θ + 3(1 − θ)), whose slope at 1/2 is 3/4.
        assert_relative_eq!(answers.queries()[0].mean(), 0.25, max_relative = 1e-10);
        assert_relative_eq!(answers.queries()[0].variance(), 0.5625 / 12.0, max_relative = 1e-9);
        assert_relative_eq!(
            answers.evidence_log_probability(),
            2000.0 * 0.001f64.ln() + 2f64.ln(),
            max_relative = 1e-12
        );
    }
}

#[test]
fn answers_near_the_ends_keep_their_digits() {
    let all = "beta(1, 999)::c(_). all :- forall(between(1, 100, N), c(N)).";
    assert_moments(&format!("{all} query(all)."), 1e-300, 100.0 * 1e-297 * deviation(1.0, 999.0));
    assert_moments(&format!("{all} query(\\+all)."), 1.0, 100.0 * 1e-297 * deviation(1.0, 999.0));
    for (alpha, beta) in [(1e15, 1.0), (5e14, 5e14), (5e-7, 5e-7)] {
        assert_moments(
            &format!("beta({alpha:?}, {beta:?})::a. query(a)."),
            alpha / (alpha + beta),
            deviation(alpha, beta),
        );
    }
}

#[test]
fn counting_is_polynomial_however_it_is_spelt() {
    let (voters, coin) = (101, "beta(1, 1)::yes(_).");
    // A majority of fair coins has probability 1/2, and slope n · C(n − 1, (n − 1)/2) / 2ⁿ⁻¹.
    let slope = (1..=50).fold(f64::from(voters), |slope, k| slope * f64::from(50 + k) / f64::from(4 * k));
    for rules in [
        "n(0, 0). n(V, K) :- V > 0, P is V - 1, n(P, J), (yes(V), K is J + 1 ; \\+yes(V), K = J). q :- n(101, K), K > 50.",
        "n(0, 0). n(K, V) :- V > 0, P is V - 1, n(J, P), (yes(V), K is J + 1 ; \\+yes(V), K = J). q :- n(K, 101), K > 50.",
        "least(_, 0). least(V, K) :- V > 0, K > 0, P is V - 1, J is K - 1, (yes(V), least(P, J) ; least(P, K)). q :- least(101, 51).",
        "q :- findall(x, (between(1, 101, V), yes(V)), L), length(L, K), K > 50.",
    ] {
        assert_moments(&format!("{coin} {rules} query(q)."), 0.5, slope * deviation(1.0, 1.0));
    }
}

#[test]
fn every_step_of_a_long_chain_is_answered_at_once() {
    let answers =
        run("up(0). beta(999, 1)::up(N) :- N > 0, M is N - 1, up(M). query(up(N)) :- between(1, 2000, N).");
    for (steps, answer) in (1..).zip(answers.queries()) {
        assert_relative_eq!(
            answer.standard_deviation(),
            f64::from(steps) * 0.999f64.powi(steps - 1) * deviation(999.0, 1.0),
            max_relative = 1e-9
        );
    }
}

#[test]
fn a_ring_is_linear_however_the_path_is_spelt() {
    let links = |size| joined(size, " ", |n| format!("0.99::link({}, {}).", n - 1, n % size));
    for edges in ["edge(A, B) :- link(A, B) ; link(B, A).", "edge(A, B) :- link(A, B) ; edge(B, A)."] {
        for step in ["path(A, C), edge(C, B)", "edge(A, C), path(C, B)"] {
            assert_linear(200, 1.0 - (1.0 - 0.99f64.powi(100)).powi(2), |size| {
                let path = format!("path(A, B) :- edge(A, B). path(A, B) :- {step}.");
                format!("{edges} {path} {} query(path(0, {})).", links(size), size / 2)
            });
        }
    }
}

#[test]
fn a_wide_cycle_with_few_choices_costs_no_more_than_its_worlds() {
    let text =
        "0.5::on. 0.5::lit(1). lit(X) :- between(1, 70, X), between(1, 70, Y), lit(Y), on. query(lit(70)).";
    assert_moments(text, 0.25, 0.0);
}

#[test]
fn a_simple_function_is_cheap_however_tangled_its_rules() {
    let grid = ":- use_module(library(lists)). at(X-Y) :- between(1, 4, X), between(1, 4, Y).
        beta(7, 3)::link(X-Y, Z-W) :- at(X-Y), at(Z-W), Z >= X, W >= Y, Z + W =:= X + Y + 1. edge(A, B) :- link(A, B) ; link(B, A).";
    let plain = run(&format!("{grid} reach(1-1). reach(B) :- reach(A), edge(A, B). query(reach(4-4))."));
    let visiting = "walk(A, A, _). walk(A, B, Seen) :- A \\== B, edge(A, C), \\+member(C, Seen), walk(C, B, [C|Seen]). query(walk(1-1, 4-4, [1-1])).";
    assert_moments(
        &format!("{grid} {visiting}"),
        plain.queries()[0].mean(),
        plain.queries()[0].standard_deviation(),
    );
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let text = "beta(N, 50)::x(N) :- between(1, 3000, N). 0.5::hub. y(N) :- x(N), hub. z :- y(_). evidence(z). query(y(N)) :- between(1, 100, N).";
    let files = crate::support::folder(&[("model.pl", text)]);
    let arguments = ["run", "model.pl", "--format", "csv"];
    let [one, three] =
        [1, 3].map(|threads| crate::support::cpbl_on_threads(threads, files.path(), &arguments).stdout);
    assert!(one.len() > 1000 && one == three);
}
