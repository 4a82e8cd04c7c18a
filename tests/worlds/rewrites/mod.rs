//! The patterns that the grounder rewrites, in many spellings, and their near misses.
//!
//! The oracle turns each world into a program without labels, and runs that as it is written.

mod lists;
mod pattern;
mod recursions;
mod searches;

use std::collections::{BTreeMap, BTreeSet};

use cpbl_base::Limits;
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};
use cpbl_ground::{Grounding, Input, Isolated, Rewriting};
use cpbl_program::{Literal, Rewrite, Rewrites};

use self::pattern::Pattern;
use super::enumerate::{Enumerated, World};
use super::labels::Outcome;
use super::{assert_close, numbers, seeds};

/// P(e), and the mean and the variance of each answer. There is none if the evidence is impossible.
type Moments = (f64, BTreeMap<String, (f64, f64)>);

fn ground(text: &str, rewriting: Rewriting) -> Grounding {
    let mut host = Isolated::default();
    let programs = vec![host.0.add("pattern.pl", text.to_owned()).unwrap()];
    let grounding = cpbl_ground::ground(
        &Input { programs, rewriting, ..Input::default() },
        &mut host,
        &Limits::default(),
    );
    grounding.unwrap_or_else(|fault| panic!("{} with {rewriting:?} for\n{text}", fault.message))
}

fn moments(grounding: &Grounding) -> Moments {
    let limits = Limits::default();
    let (compiled, _) = cpbl_compile::compile(&grounding.program, Preserve::Probabilities, &limits).unwrap();
    let Ok(found) =
        cpbl_cpb::by_gradients(Task::new(&compiled, grounding.labels(), &limits), Detail::Variances)
    else {
        return Moments::default();
    };
    let names = grounding.queries.iter().map(|&query| grounding.text(query));
    (
        found.log_evidence.exp(),
        names.zip(found.queries.iter().map(|it| (it.moments.mean, it.moments.variance()))).collect(),
    )
}

/// An answer that one of them lacks must have probability 0 in the other.
#[track_caller]
fn assert_same(found: &Moments, expected: &Moments, text: &str) {
    let names: BTreeSet<_> = found.1.keys().chain(expected.1.keys()).collect();
    let all =
        |it: &Moments| numbers(it.0, names.iter().map(|&name| it.1.get(name).copied().unwrap_or_default()));
    assert_close(&all(found), &all(expected), &format!("{names:?} of\n{text}"));
}

/// Checks that rewriting wherever it is sound changes nothing, also in the printed rules. Returns what was rewritten.
#[track_caller]
pub fn assert_rewriting_changes_nothing(text: &str) -> Rewrites {
    let (expected, rewritten) = (moments(&ground(text, Rewriting::Never)), ground(text, Rewriting::Always));
    assert_same(&moments(&rewritten), &expected, text);
    assert_same(&moments(&ground(text, Rewriting::WhereItPays)), &expected, text);
    assert_same(&moments(&ground(&rewritten.to_string(), Rewriting::Never)), &expected, text);
    rewritten.rewrites
}

fn enumerate(pattern: &Pattern) -> Moments {
    let mut worlds: Vec<Vec<Outcome>> = vec![vec![]];
    for choice in &pattern.choices {
        worlds = worlds
            .iter()
            .flat_map(|world| choice.outcomes.iter().map(|&it| [&world[..], &[it]].concat()))
            .collect();
    }
    let run = |world: &Vec<Outcome>| {
        let grounding = ground(&pattern.text_in(world), Rewriting::Never);
        let holding =
            grounding.queries.iter().zip(&grounding.program.queries).filter(|it| *it.1 == Literal::TRUE);
        let answers: BTreeSet<_> = holding.map(|(&query, _)| grounding.text(query)).collect();
        (grounding.program.evidence.iter().all(|&it| it == Literal::TRUE), answers)
    };
    let models: Vec<_> = worlds.iter().map(run).collect();
    let names: BTreeSet<_> = models.iter().flat_map(|model| &model.1).collect();
    let world = |(outcomes, (agrees, answers)): (Vec<Outcome>, &(bool, BTreeSet<String>))| World {
        outcomes,
        agrees: *agrees,
        queries: names.iter().map(|&name| answers.contains(name)).collect(),
    };
    let found =
        Enumerated::of(&worlds.into_iter().zip(&models).map(world).collect::<Vec<_>>(), &pattern.labels);
    if found.evidence == 0.0 {
        Moments::default()
    } else {
        (found.evidence, names.into_iter().cloned().zip(found.queries).collect())
    }
}

fn check(count: u64, generate: fn(&mut Pattern), rewrites: &[Rewrite]) {
    let mut reached = Rewrites::new();
    for seed in seeds(count) {
        let pattern = Pattern::new(seed, generate);
        let text = format!("% seed {seed}\n{}", pattern.text());
        let fired = assert_rewriting_changes_nothing(&text);
        if !pattern.has_labelled_rules() {
            assert_same(&moments(&ground(&text, Rewriting::Always)), &enumerate(&pattern), &text);
        }
        // Pruning may leave another rewrite nothing to do.
        let is_pruned = fired.contains(&Rewrite::PrunedByEvidence);
        if let Some((rewrite, fires)) = pattern.expected.filter(|&(_, fires)| !(fires && is_pruned)) {
            assert_eq!(fired.contains(&rewrite), fires, "{rewrite:?} in\n{text}");
        }
        reached.extend(fired);
    }
    assert!(rewrites.iter().all(|it| reached.contains(it)), "only {reached:?}");
}

#[test]
fn an_outcome_that_is_ruled_out_says_nothing_of_its_other_bodies() {
    for body in ["a ; true", "true ; a"] {
        assert_rewriting_changes_nothing(&format!(
            "0.5::a. 0.5::b :- {body}. evidence(b, false). q :- a. query(q)."
        ));
    }
}

#[test]
fn closures() {
    check(150, recursions::closure, &[Rewrite::LinearClosure]);
}

#[test]
fn equivalences() {
    check(100, recursions::equivalence, &[Rewrite::SymmetricClosure]);
}

#[test]
fn walks() {
    check(300, recursions::walk, &[Rewrite::ForgottenVisits]);
}

#[test]
fn collected_lists() {
    check(400, lists::collected, &[Rewrite::FoldedLists, Rewrite::PossibleLists]);
}

#[test]
fn equations() {
    check(150, searches::equation, &[Rewrite::SolvedEquations]);
}

#[test]
fn observed_histories() {
    check(200, searches::history, &[Rewrite::PrunedByEvidence]);
}
