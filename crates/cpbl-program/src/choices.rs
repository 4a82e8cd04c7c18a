//! The random variables of a ground program.

use cpbl_base::{IndexVec, Maybe, Ragged, ids};
use cpbl_labels::Weight;

ids! {
    /// One grounding of a probabilistic fact, rule or annotated disjunction: a random variable.
    pub struct ChoiceId;
    /// The weights of a choice's outcomes. The groundings of one clause can share them.
    pub struct DistributionId;
}

/// One way in which a choice can fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Outcome {
    pub choice: ChoiceId,
    /// A position among the choice's [`weights`](Choices::weights).
    pub value: u32,
}

/// An optional outcome in eight bytes, where an `Option` takes twelve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MaybeOutcome(Maybe<ChoiceId>, u32);

impl MaybeOutcome {
    #[inline]
    pub fn get(self) -> Option<Outcome> {
        self.0.get().map(|choice| Outcome { choice, value: self.1 })
    }
}

impl From<Option<Outcome>> for MaybeOutcome {
    #[inline]
    fn from(outcome: Option<Outcome>) -> Self {
        Self(outcome.map(|it| it.choice).into(), outcome.map_or(0, |it| it.value))
    }
}

/// Choices that are independent, given the labels.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    distributions: Ragged<DistributionId, Weight>,
    drawn_from: IndexVec<ChoiceId, DistributionId>,
}

impl Choices {
    /// The weights must sum to 1, whatever the values of their parameters.
    pub fn add_distribution(&mut self, weights: impl IntoIterator<Item = Weight>) -> DistributionId {
        self.distributions.push(weights)
    }

    #[inline]
    pub fn add(&mut self, distribution: DistributionId) -> ChoiceId {
        self.drawn_from.push(distribution)
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.drawn_from.len()
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = ChoiceId> + use<> {
        (0..self.count()).map(ChoiceId::new)
    }

    /// The probability of each outcome.
    #[inline]
    pub fn weights(&self, choice: ChoiceId) -> &[Weight] {
        &self.distributions[self.drawn_from[choice]]
    }

    #[inline]
    pub fn weight(&self, outcome: Outcome) -> Weight {
        self.weights(outcome.choice)[outcome.value as usize]
    }
}
