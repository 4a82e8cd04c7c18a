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
