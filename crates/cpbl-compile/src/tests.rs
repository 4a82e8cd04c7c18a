//! What the unit tests share: each step of the compiler, run on the text of a program.

use approx::assert_relative_eq;
use cpbl_base::{Limits, Meter};
use cpbl_circuit::Compiled;
use cpbl_cpb::{Detail, Task};
use cpbl_ground::{Input, Isolated};
use cpbl_program::{GroundProgram, Grounding};

use crate::encode::{Encoding, encodings};
use crate::execute::EXECUTORS;
use crate::factor::{Factored, Grouper, factor};
use crate::simplify::simplify;
use crate::split::split;
use crate::subproblem::Subproblem;
use crate::{Forced, Preserve, Technique, Techniques, compile, compile_with};

pub fn meter() -> Meter {
    Limits::default().stage("testing")
}

fn grounding(text: &str) -> Grounding {
    let mut host = Isolated::default();
    let input = Input { programs: vec![host.0.add("test.pl", text.to_owned()).unwrap()], ..Input::default() };
    cpbl_ground::ground(&input, &mut host, &Limits::default()).unwrap()
}

pub fn ground(text: &str) -> GroundProgram {
    grounding(text).program
}

pub fn factored(program: &GroundProgram) -> Factored<'_> {
    let (preserve, techniques) = (Preserve::Probabilities, &mut Techniques::new());
    let simplified = simplify(program, preserve, techniques);
    factor(Grouper::new(&simplified, preserve), techniques, &mut meter()).unwrap().unwrap()
}

pub fn with_subproblems<T>(text: &str, visit: impl FnMut(&Subproblem) -> T) -> Vec<T> {
    let program = ground(text);
    split(&factored(&program), None, &mut Techniques::new(), &mut meter())
        .unwrap()
        .iter()
        .map(visit)
        .collect()
}

pub fn with_encodings<T>(text: &str, visit: impl FnMut(Encoding) -> T) -> Vec<T> {
    with_subproblems(text, |it| encodings(it).collect::<Vec<_>>()).into_iter().flatten().map(visit).collect()
}

pub fn compiled(text: &str) -> Compiled {
    compile(&ground(text), Preserve::Probabilities, &Limits::default()).unwrap().0
}

pub fn techniques(text: &str) -> Techniques {
    compile(&ground(text), Preserve::Probabilities, &Limits::default()).unwrap().1
}

#[track_caller]
pub fn assert_means(text: &str, expected: &[f64]) {
    assert_means_of(text, &compiled(text), expected);
}

/// Returns how many products the circuits have that the executor with this technique makes.
#[track_caller]
pub fn assert_means_by(technique: Technique, text: &str, expected: &[f64]) -> usize {
    let (program, limits) = (ground(text), Limits::default());
    let by = |executor| {
        let forced = Forced { executor, ..Forced::default() };
        compile_with(&program, Preserve::Probabilities, Some(forced), &limits).unwrap()
    };
    // From the back, since the first executors may take long over a program that suits a later one.
    let (compiled, _) = (0..EXECUTORS).rev().map(by).find(|(_, used)| used.contains(&technique)).unwrap();
    assert_means_of(text, &compiled, expected);
    compiled.product_count()
}

#[track_caller]
fn assert_means_of(text: &str, compiled: &Compiled, expected: &[f64]) {
    let (grounding, limits) = (grounding(text), Limits::default());
    let found =
        cpbl_cpb::by_gradients(Task::new(compiled, grounding.labels(), &limits), Detail::Means).unwrap();
    let means: Vec<f64> = found.queries.iter().map(|query| query.moments.mean).collect();
    assert_relative_eq!(means[..], expected, max_relative = 1e-12);
}

/// A square in which each cell may turn on the two after it. Its treewidth is about its side.
pub fn grid(side: usize) -> String {
    format!(
        "0.5::on(1, 1).
         0.6::on(X, Y) :- X > 1, L is X - 1, on(L, Y).
         0.7::on(X, Y) :- Y > 1, U is Y - 1, on(X, U).
         query(on({side}, {side}))."
    )
}

/// Each variance, from regions and from each query's own gradient.
fn assert_regions_agree(text: &str) {
    let (grounding, compiled) = (grounding(text), compiled(text));
    assert!(compiled.parts.iter().any(|part| part.circuit.separators().len() > 5));
    let [(few, by_regions), (many, by_gradients)] = [Detail::Variances, Detail::Slopes].map(|detail| {
        let limits = Limits::default();
        let found =
            cpbl_cpb::by_gradients(Task::new(&compiled, grounding.labels(), &limits), detail).unwrap();
        (limits.work(), Vec::from_iter(found.queries.iter().map(|it| it.moments.standard_deviation)))
    });
    assert!(3 * few < 2 * many, "{few} {many}");
    assert_relative_eq!(by_regions[..], by_gradients[..], max_relative = 1e-10, epsilon = 1e-300);
}

/// A fact with a label of its own for each number up to 600.
fn facts(name: &str, label: impl Fn(usize) -> (usize, usize)) -> String {
    (1..=600).map(|at| format!("beta{:?}::{name}({at}). ", label(at))).collect()
}

#[test]
fn variances_along_a_stream_are_those_of_the_gradients() {
    let stream = facts("starts", |at| (1 + at % 3, 9))
        + "on(T) :- starts(T).  on(T) :- T > 1, S is T - 1, on(S), \\+stops(T).  query(on(T)) :- between(1, 600, T).";
    let stops = facts("stops", |at| (1, 3 + at % 7));
    assert_regions_agree(&format!("{stream} {stops}"));
    assert_regions_agree(&format!("{stream} beta(1, 500)::stops(_)."));
    // The evidence underflows a float, and its label is shared.
    let seen =
        "beta(1, 9)::seen(T) :- on(T). 0.01::seen(T). evidence(seen(T)) :- between(1, 600, T), T mod 50 > 0.";
    assert_regions_agree(&format!("{stream} {stops} {seen}"));
}

#[test]
fn variances_in_a_tree_are_those_of_the_gradients() {
    assert_regions_agree(
        &(facts("passes", |at| (5 + at % 5, 1))
            + &facts("arises", |at| (1, 20 + at % 3))
            + "has(N) :- arises(N).  has(N) :- N > 1, P is N // 2, has(P), passes(N).
           evidence(has(555)). evidence(has(410), false). query(has(N)) :- between(1, 600, N)."),
    );
}
