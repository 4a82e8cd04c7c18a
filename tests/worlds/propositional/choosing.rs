//! Strategies, assignments and worlds, against enumeration of them all.

use std::collections::BTreeMap;

use cpbl_base::{FaultKind, Limits, Result};
use cpbl_choose::{Best, Effort, Problem};
use cpbl_ground::{Grounding, Input, Isolated};
use cpbl_sampling::Sampling;
use rand::{RngExt, SeedableRng};

use super::choices;
use super::generate::{Generated, name};
use super::oracle::worlds;
use crate::worlds::enumerate::World;
use crate::worlds::labels::Labels;
use crate::worlds::{Random, assert_close, assert_within, seeds};

/// A sum over worlds, and then its derivatives.
#[derive(Clone)]
struct Sum(Vec<f64>);

impl Sum {
    /// Each parameter is this far from its mean.
    fn of<'w>(worlds: impl Iterator<Item = (&'w World, f64)>, deviations: &[f64]) -> Self {
        let mut sum = vec![0.0; 1 + deviations.len()];
        for (world, factor) in worlds {
            let weights = world
                .outcomes
                .iter()
                .map(|it| it.weight + it.slope.map_or(0.0, |(at, by)| by * deviations[at]));
            let weight = factor * weights.product::<f64>();
            sum[0] += weight;
            for outcome in &world.outcomes {
                outcome.slope.inspect(|&(at, slope)| sum[1 + at] += weight / outcome.weight * slope);
            }
        }
        Self(sum)
    }

    /// The mean and the variance of a ratio.
    fn over(&self, Sum(divisor): &Sum, labels: &Labels) -> [f64; 2] {
        let mean = self.0[0] / divisor[0];
        let slope = |at: usize| (self.0[1 + at] - mean * divisor[1 + at]) / divisor[0];
        [mean, labels.covariances.iter().map(|&(a, b, covariance)| slope(a) * covariance * slope(b)).sum()]
    }
}

/// What is to be maximised: the worlds of each candidate, and what they are worth.
struct Candidates<'w> {
    worlds: Vec<Vec<&'w World>>,
    /// Those of the queries. `None` if a candidate is worth its probability.
    utilities: Option<Vec<f64>>,
    labels: &'w Labels,
}

impl<'w> Candidates<'w> {
    fn new<K: Ord>(program: &'w Generated, all: &'w [World], key: impl Fn(&World) -> K) -> Self {
        let mut groups = BTreeMap::<K, Vec<&World>>::new();
        let possible =
            all.iter().filter(|it| it.agrees && it.outcomes.iter().all(|outcome| outcome.weight > 0.0));
        possible.for_each(|world| groups.entry(key(world)).or_default().push(world));
        Self { worlds: groups.into_values().collect(), utilities: None, labels: &program.labels }
    }

    /// The mean and the variance of each one's value.
    fn values(&self, deviations: &[f64]) -> Vec<[f64; 2]> {
        let mass =
            |worlds: &mut dyn Iterator<Item = &&'w World>| Sum::of(worlds.map(|&it| (it, 1.0)), deviations);
        let evidence = mass(&mut self.worlds.iter().flatten());
        let value = |own: &Vec<&'w World>| match &self.utilities {
            None => mass(&mut own.iter()).over(&evidence, self.labels),
            Some(utilities) => {
                let worth =
                    |it: &World| utilities.iter().zip(&it.queries).filter(|it| *it.1).map(|it| it.0).sum();
                let gained = Sum::of(own.iter().map(|&it| (it, worth(it))), deviations);
                gained.over(&mass(&mut own.iter()), self.labels)
            }
        };
        self.worlds.iter().map(value).collect()
    }

    /// Checks the optimum, its variance and the gap to the runner-up. Returns the problem, if it has a solution.
    #[track_caller]
    fn check(&self, problem: Result<Problem>, text: &str) -> Option<(Problem, Best)> {
        let mut values = self.values(&vec![0.0; self.labels.parameters]);
        values.sort_by(|a, b| b[0].total_cmp(&a[0]));
        let problem = match problem {
            Ok(problem) => problem,
            Err(fault) => {
                assert!(
                    fault.kind == FaultKind::ImpossibleEvidence && values.is_empty(),
                    "{fault:?} for\n{text}"
                );
                return None;
            }
        };
        let best = problem.best(&mut Limits::default().stage("")).unwrap();
        let value = |score: f64| if self.utilities.is_some() { score } else { score.exp() };
        let slope = if self.utilities.is_some() { 1.0 } else { best.score.exp() };
        let variance = (slope * best.standard_deviation).powi(2);
        assert_close(&[value(best.score)], &[values[0][0]], text);
        let tied = values.iter().take_while(|it| values[0][0] - it[0] < 1e-11).count();
        assert!(
            values[..tied].iter().any(|it| (it[1] - variance).abs() < 1e-9 * (1.0 + variance)),
            "{variance} {text}"
        );
        // Strategies that differ only in what no utility reads are tied here, and are one strategy there.
        let is_tied = best.runner_up.as_ref().is_some_and(|it| it.gap == 0.0);
        let second = if is_tied || self.utilities.is_none() { 1 } else { tied };
        let found = Vec::from_iter(best.runner_up.as_ref().map(|it| value(best.score - it.gap)));
        assert_close(&found, &Vec::from_iter(values.get(second).map(|it| it[0])), text);
        Some((problem, best))
    }

    /// The credence and the regret of the candidate that is best at the means, unless it is tied with another.
    fn contest(&self, draws: usize, random: &mut Random) -> Option<[f64; 2]> {
        let at_means = self.values(&vec![0.0; self.labels.parameters]);
        let best = (0..at_means.len()).max_by(|&a, &b| at_means[a][0].total_cmp(&at_means[b][0]))?;
        let is_tied = |it: &&[f64; 2]| at_means[best][0] - it[0] < 1e-9;
        let mut sums = [0.0; 2];
        for _ in 0..draws {
            let values = self.values(&self.labels.deviations(random));
            let lead = values.iter().map(|it| it[0] - values[best][0]).fold(0.0, f64::max);
            sums = [sums[0] + f64::from(lead < 1e-12), sums[1] + lead];
        }
        (at_means.iter().filter(is_tied).count() == 1).then(|| sums.map(|sum| sum / draws as f64))
    }
}

fn ground(text: &str, is_deciding: bool) -> Grounding {
    let mut host = Isolated::default();
    let programs = vec![host.0.add("random.pl", text.to_owned()).unwrap()];
    cpbl_ground::ground(&Input { programs, is_deciding, ..Input::default() }, &mut host, &Limits::default())
        .unwrap()
}

/// By a constrained circuit and by a search, each with the compiler's own choices and with some forced ones.
fn efforts(number: usize) -> impl Iterator<Item = Effort> {
    let searching = Effort { small_circuit: 0, large_circuit: 0, per_rule: 0, ..Effort::USUAL };
    choices(number)
        .take(5)
        .flat_map(move |forced| [Effort::USUAL, searching].map(|it| Effort { forced, ..it }))
}

/// Every way to solve the problem must find the optimum. With the same draws, they must agree on the rest too.
#[track_caller]
fn assert_agree(
    number: usize,
    all: &Candidates,
    grounding: &Grounding,
    pose: impl Fn(Effort) -> Result<Problem>,
    text: &str,
) {
    let mut first = None;
    for (at, effort) in efforts(number).enumerate() {
        let text = &format!("{effort:?}\n{text}");
        let Some((problem, best)) = all.check(pose(effort), text) else { continue };
        if at < 2 && best.runner_up.is_none_or(|it| it.gap > 0.0) {
            let drawn = problem.draw(grounding.labels(), Sampling::new(64, 1), &Limits::default()).unwrap();
            let (contest, ends) =
                (drawn.contest.unwrap(), drawn.interval.map_or([best.score; 2], |it| it.ends));
            assert!(drawn.interval.is_some() || best.standard_deviation < 1e-9, "{text}");
            let found = [contest.credence.0, contest.regret.0, ends[0], ends[1]];
            assert_within(1e-7, &found, first.get_or_insert(found), text);
        }
    }
}

/// A program with a utility on each of its queries or on its negation, and those utilities as the enumeration takes them.
fn with_utilities(seed: u64) -> (Generated, String, Vec<f64>) {
    let (mut program, mut random) = (Generated::with_decisions(seed), Random::seed_from_u64(seed));
    // The decisions often have costs of their own, and most programs have no evidence.
    let decided = program.clauses.iter().filter(|it| it.is_decision).map(|it| it.heads[0]);
    program.queries =
        std::collections::BTreeSet::from_iter(decided.chain(program.queries.clone())).into_iter().collect();
    program.evidence.truncate(seed as usize % 3);
    let utilities: Vec<f64> =
        program.queries.iter().map(|_| f64::from(random.random_range(-40..40)) / 4.0).collect();
    let mut text = program.text_with_evidence();
    for (&atom, utility) in program.queries.iter().zip(&utilities) {
        text += &match random.random_bool(0.8) {
            true => format!("\nutility({}, {utility}).", name(atom)),
            false => format!("\nutility(\\+{}, {}). utility(sure({atom}), {utility}).", name(atom), -utility),
        };
    }
    (program, text + "\nsure(_).", utilities)
}

fn strategies<'w>(program: &'w Generated, all: &'w [World], utilities: Vec<f64>) -> Candidates<'w> {
    let strategy = |world: &World| {
        Vec::from_iter(
            program.clauses.iter().zip(&world.outcomes).filter(|it| it.0.is_decision).map(|it| it.1.head),
        )
    };
    Candidates { utilities: Some(utilities), ..Candidates::new(program, all, strategy) }
}

#[test]
fn the_best_strategy_is_that_of_enumeration() {
    for seed in seeds(300) {
        let (program, text, utilities) = with_utilities(seed);
        let (all, grounding) = (worlds(&program), ground(&text, true));
        let pose = |effort| cpbl_choose::decide(&grounding, effort, &Limits::default());
        assert_agree(seed as usize, &strategies(&program, &all, utilities), &grounding, pose, &text);
    }
}

#[test]
fn the_marginal_map_is_that_of_enumeration() {
    for seed in seeds(300) {
        let program = Generated::new(seed);
        let (all, text) = (worlds(&program), program.text_with_evidence());
        let (grounding, assignments) =
            (ground(&text, false), Candidates::new(&program, &all, |it| it.queries.clone()));
        let chosen = || grounding.program.queries.iter().map(|&literal| (literal, String::new())).collect();
        let pose = |effort| cpbl_choose::map(&grounding, chosen(), effort, &Limits::default());
        assert_agree(seed as usize, &assignments, &grounding, pose, &text);
    }
}

#[test]
fn the_most_probable_world_is_that_of_enumeration() {
    for seed in seeds(300) {
        // Each outcome gets an atom that is asked about, so that every choice is part of the explanation.
        let program = Generated::new(seed);
        let (all, text) = (worlds(&program), program.text_with_outcomes_asked());
        let grounding = ground(&text, false);
        let each = Candidates::new(&program, &all, |it| Vec::from_iter(it.outcomes.iter().map(|it| it.head)));
        for forced in choices(seed as usize).take(5) {
            let effort = Effort { forced, ..Effort::USUAL };
            each.check(cpbl_choose::mpe(&grounding, effort, &Limits::default()), &text);
        }
    }
}

#[test]
fn the_credence_and_the_regret_are_those_of_independent_draws() {
    let (mut random, mut squares) = (Random::seed_from_u64(0), Vec::new());
    for seed in seeds(1500) {
        let (program, text, utilities) = with_utilities(seed);
        let (all, grounding) = (worlds(&program), ground(&text, true));
        let Ok(problem) = cpbl_choose::decide(&grounding, Effort::USUAL, &Limits::default()) else {
            continue;
        };
        let found = problem.draw(grounding.labels(), Sampling::new(300, seed), &Limits::default()).unwrap();
        let found = found.contest.unwrap();
        if (0.05..0.95).contains(&found.credence.0)
            && !text.contains("covariance")
            && let Some(expected) = strategies(&program, &all, utilities).contest(300, &mut random)
        {
            // Both have the same standard error.
            let pairs = [found.credence, found.regret].into_iter().zip(expected);
            squares
                .extend(pairs.map(|((found, error), expected)| ((found - expected) / error).powi(2) / 2.0));
        }
    }
    let mean = squares.iter().sum::<f64>() / squares.len() as f64;
    assert!(squares.len() >= 6 && mean < 2.5, "{squares:?}");
}
