//! A program's worlds, summed in an algebra of the user's own.

mod outcome;
mod semiring;

use std::collections::BTreeMap;

use cpbl_base::HashSet;
use cpbl_circuit::{Part, Sweep};
use cpbl_compile::Preserve;

use self::outcome::Choice;
pub use self::outcome::Outcome;
use self::semiring::Adapted;
pub use self::semiring::Semiring;
use crate::{GroundProgram, Model, Question, Result};

/// A program compiled so that any [`Semiring`] can sum its worlds.
///
/// A world picks one [`Outcome`] for each choice of the [`GroundProgram`]. A [`Model`] keeps only the
/// worlds' probabilities, which allows it smaller circuits.
///
/// ```
/// use cpbl::{Program, Question, Semiring};
///
/// #[derive(Clone)]
/// struct Count(u64);
///
/// impl Semiring for Count {
///     fn zero() -> Self { Count(0) }
///     fn one() -> Self { Count(1) }
///     fn plus(&self, other: &Self) -> Self { Count(self.0 + other.0) }
///     fn times(&self, other: &Self) -> Self { Count(self.0 * other.0) }
/// }
///
/// let text = "0.1::burglary.  0.2::earthquake.  alarm :- burglary ; earthquake.  query(alarm).";
/// let worlds = Program::new().text("alarm.pl", text).ground()?.worlds()?;
/// let counts = worlds.evaluate(&Question::new(), |_| Count(1))?;
/// assert_eq!((counts.get("alarm").unwrap().0, counts.evidence().0), (3, 4));
/// # Ok::<(), cpbl::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Worlds {
    model: Model,
    /// By their numbers in the ground program.
    choices: BTreeMap<usize, Choice>,
}

/// What [`Worlds::evaluate`] found. Nothing is divided by the evidence, as a semiring has no division.
#[derive(Clone, Debug)]
pub struct Sums<S> {
    evidence: S,
    queries: Vec<(String, S)>,
}

impl<S> Sums<S> {
    /// The sum over the worlds that agree with the evidence.
    pub fn evidence(&self) -> &S {
        &self.evidence
    }

    /// For each query, the sum over those of them in which it holds.
    pub fn queries(&self) -> impl ExactSizeIterator<Item = (&str, &S)> {
        self.queries.iter().map(|(atom, sum)| (atom.as_str(), sum))
    }

    /// The sum for one query, written as [`queries`](Self::queries) writes it.
    pub fn get(&self, atom: &str) -> Option<&S> {
        self.queries().find_map(|(query, sum)| (query == atom).then_some(sum))
    }
}

impl GroundProgram {
    /// Compiles it for evaluation in any [`Semiring`].
    ///
    /// A sum over worlds depends on which choices there are. So a program whose rewrites have changed them is
    /// grounded again as it is written, which can cost far more.
    pub fn worlds(self) -> Result<Worlds> {
        let mut ground = self.without_rewrites()?;
        let limits = ground.limits.clone();
        let mut compiled =
            ground.expanded_circuits(Preserve::Worlds, &limits.0).map_err(|fault| ground.error(fault))?;
        for part in &mut compiled.parts {
            limits.check()?;
            part.circuit = part.circuit.smoothed();
        }
        Ok(Worlds { choices: outcome::choices(&ground.grounding), model: Model::new(ground, Some(compiled)) })
    }
}

impl Worlds {
    /// Sums, over worlds, the product of their outcomes' weights. `weight` is called once for each outcome.
    ///
    /// The question gives observations and limits. Impossible evidence is no error: its sums are zero.
    /// One pass up each circuit and one pass down serve all the queries.
    pub fn evaluate<S: Semiring>(
        &self,
        question: &Question,
        weight: impl FnMut(Outcome<'_>) -> S,
    ) -> Result<Sums<S>> {
        let ground = &self.model.ground;
        let compiled = self.model.compiled(&question.limits.0).map_err(|fault| ground.error(fault))?;
        let weights = outcome::weigh(&self.choices, &ground.grounding, weight);
        let observed = self.model.observed(&question.observations).map_err(|fault| ground.error(fault))?;
        let mut meter = question.limits.0.stage("evaluating");
        let mut parts = Vec::new();
        for part in &compiled.parts {
            let growing = || part.circuit.size();
            meter
                .reserve(Sweep::<Adapted<S>>::bytes(&part.circuit), growing)
                .and_then(|()| meter.tick(part.circuit.product_count(), growing))
                .map_err(|fault| ground.error(fault))?;
            parts.push(sum_part(part, &weights, &observed));
        }

        // A choice that no circuit mentions may fall any way.
        let mentioned: HashSet<usize> = compiled
            .parts
            .iter()
            .flat_map(|part| part.choices.iter().flatten())
            .map(|&id| id as usize)
            .collect();
        let free = weights.iter().filter(|(id, _)| !mentioned.contains(id));
        let start = if compiled.admits(&observed) { S::one() } else { S::zero() };
        let start = free.fold(start, |product, (_, weights)| product.times(&sum(weights.iter().cloned())));

        // Each query is multiplied by the parts before its own, then by those after.
        let mut sums = vec![None; compiled.settled_queries.len()];
        let mut evidence = start;
        for (total, queries) in &parts {
            queries.iter().for_each(|(position, own)| sums[*position] = Some(own.times(&evidence)));
            evidence = evidence.times(total);
        }
        let mut after = S::one();
        for (total, queries) in parts.iter().rev() {
            queries.iter().for_each(|&(at, _)| sums[at] = sums[at].as_ref().map(|sum| sum.times(&after)));
            after = after.times(total);
        }
        let sums = sums.into_iter().zip(&compiled.settled_queries).map(|(sum, settled)| match settled {
            Some(true) => evidence.clone(),
            Some(false) => S::zero(),
            None => sum.expect("a query is settled, or is in a part"),
        });
        let atoms = ground.grounding.queries.iter().map(|&target| ground.grounding.text(target));
        Ok(Sums { queries: atoms.zip(sums).collect(), evidence })
    }
}

fn sum<S: Semiring>(terms: impl Iterator<Item = S>) -> S {
    terms.fold(S::zero(), |sum, term| sum.plus(&term))
}

/// The sum over one smooth circuit's worlds, and over those in which each of its queries holds.
fn sum_part<S: Semiring>(
    part: &Part,
    weights: &BTreeMap<usize, Vec<S>>,
    observed: &[Option<bool>],
) -> (S, Vec<(usize, S)>) {
    let mut leaves = vec![S::one(); part.circuit.leaf_count()];
    for (variable, choice) in part.choices.iter_enumerated() {
        if let Some(choice) = *choice {
            leaves[part.circuit.leaves(variable)].clone_from_slice(&weights[&(choice as usize)]);
        }
    }
    part.contradicted(observed).for_each(|leaf| leaves[leaf] = S::zero());
    let mut sweep = Sweep::default();
    let Adapted(total) = sweep.forward(&part.circuit, |leaf| Adapted(leaves[leaf].clone()));
    if !part.queries.is_empty() {
        sweep.backward(&part.circuit);
    }
    let masses = part.masses(|leaf| sweep.mass(leaf));
    let queries = part.queries.iter().zip(masses).map(|(query, [_, Adapted(sum)])| (query.0, sum));
    (total, queries.collect())
}
