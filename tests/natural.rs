//! Natural programs that only a rewrite can answer, against closed forms; and the other uses of a rewritten program.

use approx::assert_relative_eq;
use cpbl::{Answers, Data, Experiment, Method, Program, Question, RandomEvidence};

use crate::scale::{growth, work};
use crate::support::{Count, ask, cpbl_in, folder, run};

/// Every program has this one label.
const PRELUDE: &str =
    ":- use_module(library(lists)). :- use_module(library(aggregate)). :- label(p, beta(6, 2)).\n";
const MEAN: f64 = 0.75;
const VARIANCE: f64 = MEAN * (1.0 - MEAN) / 9.0;

fn program(text: &str) -> Program {
    Program::new().text("test.pl", format!("{PRELUDE}{text}"))
}

/// Checks that `q` has the probability `form(p)` and its slope, and that the statistics name the rewrite.
#[track_caller]
fn assert_form(text: &str, rewrite: &str, form: impl Fn(f64) -> f64) -> Answers {
    let answers = ask(&format!("{PRELUDE}{text} query(q)."), Question::new()).unwrap();
    let (answer, slope) = (answers.get("q").unwrap(), (form(MEAN + 1e-6) - form(MEAN - 1e-6)) / 2e-6);
    assert_relative_eq!(answer.mean(), form(MEAN), epsilon = 0.0, max_relative = 1e-9);
    assert_relative_eq!(answer.variance(), slope * slope * VARIANCE, epsilon = 0.0, max_relative = 1e-5);
    let stages: Vec<_> = answers.stages().iter().map(ToString::to_string).collect();
    assert!(stages.concat().contains(rewrite), "{stages:?}");
    answers
}

fn choose(n: i32, k: i32) -> f64 {
    (0..k).map(|at| f64::from(n - at) / f64::from(at + 1)).product()
}

fn binomial(n: i32, k: i32, p: f64) -> f64 {
    choose(n, k) * p.powi(k) * (1.0 - p).powi(n - k)
}

#[test]
fn a_hundred_solutions_are_counted_in_any_way() {
    for count in [
        "q :- findall(N, up(N), L), length(L, 70).",
        "q :- findall(N, up(N), L), L \\= [], length(L, K), 2 * K =:= 140.",
        "q :- all(N, up(N), L), sort(L, S), length(S, N), N =:= 70.",
        "q :- findall(N, up(N), L), size(L, 70). size([], 0). size([_|T], N) :- size(T, M), N is M + 1.",
        "q :- findall(N, up(N), L), size(L, 0, 70). size([], N, N). size([_|T], A, N) :- B is A + 1, size(T, B, N).",
        "q :- running(70). running(count<N>) :- up(N). count(L, N) :- length(L, N).",
    ] {
        let text = format!("p::up(N) :- between(1, 100, N). {count}");
        assert_form(&text, "FoldedLists", |p| binomial(100, 70, p));
    }
}

#[test]
fn a_misspelt_fold_is_reported_before_any_list_is_made() {
    let text = "p::up(N) :- between(1, 100, N). q :- findall(N, up(N), L), lenght(L, 70). query(q).";
    let error = ask(&format!("{PRELUDE}{text}"), Question::new()).unwrap_err().to_string();
    assert!(error.contains("lenght/2"), "{error}");
}

#[test]
fn the_largest_of_a_hundred_solutions() {
    let text = "p::up(N) :- between(1, 100, N). top(max<N>) :- up(N). q :- top(97).";
    assert_form(text, "FoldedLists", |p| p * (1.0 - p).powi(3));
}

/// Their states must stay two variables, and not fall apart when there are too many pairs for one.
#[test]
fn a_count_and_a_sum_of_the_same_solutions_cost_what_each_does() {
    let work_for = |queries: &str| {
        let text = "p::claim(N, Size) :- between(1, 60, N), Size is N mod 4 + 1.
            total(sum<Size>) :- claim(_, Size). many :- findall(N, claim(N, _), L), length(L, 9).";
        work(&format!("{PRELUDE}{text} {queries}"))[1]
    };
    let [sum, both] = ["query(total(25)).", "query(total(25)). query(many)."].map(work_for);
    assert!(both < 10 * sum, "{both} against {sum}");
}

#[test]
fn five_dice_have_only_the_totals_that_they_can_show() {
    let faces: Vec<_> = (1..=6).map(|face| format!("1/6::die(D, {face})")).collect();
    let answers = run(&format!(
        "{PRELUDE}{} :- between(1, 5, D). total(S) :- findall(F, die(_, F), L), sum_list(L, S). query(total(_)).",
        faces.join("; ")
    ));
    assert_eq!(answers.queries().len(), 26);
    assert_relative_eq!(answers.get("total(7)").unwrap().mean(), choose(6, 2) / 7776.0, max_relative = 1e-9);
}

#[test]
fn draws_without_replacement_are_hypergeometric() {
    let text = "left(1, T) :- between(1, 24, T).
        left(R, T) :- R > 1, L is R - 1, left(L, T), \\+drawn(L, T).
        drawn(R, T) :- findall(X, left(R, X), Urn), select_uniform(R, Urn, T, _).
        p::wins(T) :- between(1, 6, T).
        q :- between(1, 3, R), drawn(R, T), wins(T).";
    let drawing = |k| choose(6, k) * choose(18, 3 - k) / choose(24, 3);
    assert_form(text, "PossibleLists", |p| (1..=3).map(|k| drawing(k) * (1.0 - (1.0 - p).powi(k))).sum());
}

fn ring(size: i32) -> String {
    let edges = (1..=size).map(|node| format!("p::edge({node}, {}). ", node % size + 1));
    edges.collect::<String>() + "path(X, Y) :- edge(X, Y)."
}

const TRANSITIVE: &str = "path(X, Z) :- path(X, Y), path(Y, Z).";
const SYMMETRIC: &str = "path(X, Y) :- path(Y, X).";

#[test]
fn a_closure_goes_round_a_ring() {
    let text = format!("{} {TRANSITIVE} q :- path(1, 21).", ring(60));
    assert_form(&text, "LinearClosure", |p| p.powi(20));
    assert_form(&(text + " " + SYMMETRIC), "SymmetricClosure", |p| p.powi(20) + p.powi(40) - p.powi(60));
}

/// Forty diamonds in a row have 2⁴⁰ simple paths.
#[test]
fn a_walk_does_not_list_its_paths() {
    let text = "p::edge(N, side(N, S)) :- between(1, 40, N), member(S, [left, right]).
        p::edge(side(N, S), M) :- between(1, 40, N), member(S, [left, right]), M is N + 1.
        walk(X, X, _, [X]).
        walk(X, Y, Seen, [X|Path]) :- edge(X, Z), \\+member(Z, Seen), walk(Z, Y, [Z|Seen], Path).
        q :- walk(1, 41, [1], _).";
    assert_form(text, "ForgottenVisits", |p| (1.0 - (1.0 - p * p).powi(2)).powi(40));
}

fn pairs(size: i32) -> String {
    format!(
        "p::a(N) :- between(1, {size}, N). 0.001::b(N) :- between(1, {size}, N).
         sum(Z) :- a(A), b(B), Z is A + 2 * B. q :- sum({size})."
    )
}

#[test]
fn an_equation_is_solved() {
    assert_form(&pairs(1000), "SolvedEquations", |p| 1.0 - (1.0 - 0.001 * p).powi(499));
}

/// A history of coin tosses, of which all but the first are seen. Every fourth is a tail.
fn history(size: i32) -> String {
    format!(
        "p::head(T) :- between(1, {size}, T).
         tosses(0, []).
         tosses(T, [Side|Sides]) :- T > 0, S is T - 1, tosses(S, Sides), (head(T), Side = h ; \\+head(T), Side = t).
         evidence(head(T)) :- between(2, {size}, T), T mod 4 > 0.
         evidence(head(T), false) :- between(2, {size}, T), T mod 4 =:= 0.
         q :- tosses({size}, Sides), last(Sides, h)."
    )
}

#[test]
fn evidence_prunes_and_keeps_its_probability() {
    let answers = assert_form(&history(100), "PrunedByEvidence", |p| p);
    let expected = 74.0 * MEAN.ln() + 25.0 * (1.0 - MEAN).ln();
    assert_relative_eq!(answers.evidence_log_probability(), expected, max_relative = 1e-12);
}

#[test]
fn the_alignments_of_a_lattice_are_added_up() {
    let text = "p::across(I, J) :- between(0, 40, I), between(0, 40, J).
        from(40, 30).
        from(I, J) :- I < 40, across(I, J), K is I + 1, from(K, J).
        from(I, J) :- J < 30, \\+across(I, J), K is J + 1, from(I, K).
        q :- from(0, 0).";
    assert_form(text, "SummedProofs", |p| binomial(70, 40, p));
}

#[test]
fn grounding_grows_with_the_input() {
    let closure = |size| format!("{} {TRANSITIVE} {SYMMETRIC} q :- path(1, 2).", ring(size));
    for (size, text) in [(200, &closure as &dyn Fn(i32) -> String), (500, &pairs)] {
        let [grounding, _] = growth(size, |size| format!("{PRELUDE}{} query(q).", text(size)));
        assert!(grounding < 5.0, "{grounding} for {}", text(2));
    }
}

#[test]
fn the_posterior_counts_the_observations_that_have_pruned() {
    let text = format!("{PRELUDE}{} query(q).", history(100));
    let answers = ask(&text, Question::new().method(Method::Posterior)).unwrap();
    assert_relative_eq!(answers.queries()[0].mean(), (6.0 + 74.0) / (8.0 + 99.0), epsilon = 0.005);
}

#[test]
fn a_program_that_looks_at_other_worlds_is_not_pruned() {
    let all_tails = format!("[{}]", ["t"; 12].join(", "));
    let text =
        format!("{} r :- tosses(12, _), possible(tosses(12, L)), L = {all_tails}. query(r).", history(12));
    assert_eq!(run(&format!("{PRELUDE}{text}")).queries()[0].mean(), 1.0);
}

#[test]
fn impossible_evidence_is_still_refused_after_pruning() {
    let text =
        format!("{PRELUDE}{} last_head :- tosses(40, [h|_]). evidence(last_head). query(q).", history(40));
    let error = ask(&text, Question::new()).unwrap_err().to_string();
    assert!(error.contains("impossible") && error.contains("last_head"), "{error}");
}

#[test]
fn cases_and_explanations_read_a_folded_list() {
    let text = format!(
        "{PRELUDE}p::up(N) :- between(1, 40, N). q :- findall(N, up(N), L), length(L, 28). query(q)."
    );
    let files = folder(&[("count.pl", text.as_str()), ("cases.csv", "up(1),up(2)\n1,1\n0,\n")]);
    let output = cpbl_in(files.path(), &["run", "count.pl", "--cases", "cases.csv", "--format", "csv"], "");
    let (mut rows, expected) = (output.stdout.lines(), [binomial(38, 26, MEAN), binomial(39, 28, MEAN)]);
    let column = rows.next().unwrap().split(',').position(|name| name.contains("mean")).unwrap();
    let means: Vec<f64> = rows.map(|row| row.split(',').nth(column).unwrap().parse().unwrap()).collect();
    assert_relative_eq!(means[..], expected[..], max_relative = 1e-9);

    let answers = ask(&text, Question::new().explain(true)).unwrap();
    let slope = 40.0 * (binomial(39, 27, MEAN) - binomial(39, 28, MEAN));
    assert_relative_eq!(
        answers.queries()[0].explanation().unwrap()[0].sensitivities()[0],
        slope,
        max_relative = 1e-9
    );
}

/// Seeing the count is as good as seeing each item, so the label gets its prior plus the counts.
#[test]
fn a_label_is_learned_from_counts_of_a_folded_list() {
    let text = ":- label(p, beta(1, 1)). p::up(N) :- between(1, 30, N).
        running(N) :- findall(M, up(M), L), length(L, N). query(up(1)).";
    let data = Data::text("data", "running(20),running(24)\n1,\n1,\n,1\n");
    let learned = Program::new().text("test.pl", text).learn(&data).unwrap().to_string();
    assert_relative_eq!(run(&learned).queries()[0].mean(), 65.0 / 92.0, max_relative = 1e-4);
}

#[test]
fn a_semiring_sums_over_the_choices_as_written() {
    // Only the histories that the evidence rules out read `spare`, which doubles the worlds.
    let text = format!("{} 0.5::spare. r :- q ; tosses(12, [h|_]), spare. query(r).", history(12));
    let ground = program(&text).ground().unwrap();
    assert!(!ground.to_string().contains("spare"));
    let sums = ground.worlds().unwrap().evaluate(&Question::new(), |_| Count(1)).unwrap();
    assert_eq!((sums.evidence(), sums.queries().next().unwrap().1), (&Count(4), &Count(2)));
}

/// With other evidence `r` is uncertain, though the pruned rules have no proof of it.
#[test]
fn an_experiment_with_random_evidence_leaves_the_pruned_rules() {
    let text = format!("{} r :- tosses(12, [h, h|Rest]), last(Rest, h). query(r).", history(12));
    let experiment = Experiment::new().methods([Method::Cpb]).observations([10]).truths(8).repetitions(2);
    let error = |when| {
        let findings = experiment.clone().random_evidence(when).run(&program(&text).ground().unwrap());
        findings.map_or(0.0, |findings| findings.scores[0].actual_rmse)
    };
    assert!(error(RandomEvidence::Never) == 0.0 && error(RandomEvidence::Always) > 0.0);
}

#[test]
fn a_limit_names_the_clause_that_is_to_blame() {
    let lists = "0.5::item(N) :- between(1, 40, N).\nq(box(L)) :- findall(N, item(N), L).\nquery(q(_)).";
    let dense = "0.5::c(_).\n0.5::q :- between(1, 60, X), between(1, X, Y), (X * Y) mod 7 < 3, c(X), c(Y).\nquery(q).";
    for (text, says) in [(lists, "most of the work is for this goal"), (dense, "this clause makes")] {
        let output = cpbl_in(".".as_ref(), &["run", "-", "--timeout", "2"], text);
        let clause = text.lines().nth(1).unwrap();
        assert!(output.code == 3, "{}", output.stderr);
        assert!([":2:", clause, says].iter().all(|it| output.stderr.contains(it)), "{}", output.stderr);
    }
}
