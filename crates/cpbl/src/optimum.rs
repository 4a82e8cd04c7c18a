//! What `decide`, `map` and `mpe` find.

use serde::Serialize;

use crate::{Influence, Interval, Stage, Warning};

/// The assignment that is best at the labels' means, and how sure that is.
///
/// It serialises to the JSON that `cpbl decide`, `cpbl map` and `cpbl mpe` print.
#[derive(Clone, Debug, Serialize)]
pub struct Optimum {
    #[serde(serialize_with = "as_object")]
    pub(crate) assignment: Vec<(String, bool)>,
    pub(crate) value: Value,
    pub(crate) credence: Option<f64>,
    #[serde(flatten)]
    pub(crate) of_kind: OfKind,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) credence_error: Option<f64>,
    pub(crate) samples: usize,
    pub(crate) runner_up: Option<RunnerUp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) explanation: Option<Vec<Influence>>,
    #[serde(skip)]
    pub(crate) stages: Vec<Stage>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum OfKind {
    Utility { regret: Option<f64>, regret_error: Option<f64> },
    Probability { log_probability: f64, log_interval: [f64; 2] },
}

/// A strategy's expected utility, or an assignment's probability given the evidence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Value {
    /// At the labels' means.
    pub mean: f64,
    /// How unsure it is because the labels are, to first order.
    pub variance: f64,
    /// Where it lies.
    pub interval: Interval,
    /// The root of the variance.
    pub standard_deviation: f64,
}

/// The second best assignment at the labels' means.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RunnerUp {
    /// The atoms in which it differs from the best, with the values that it gives them.
    #[serde(serialize_with = "as_object")]
    pub changes: Vec<(String, bool)>,
    /// How far it is behind: in expected utility, or as the natural logarithm of the ratio of the two probabilities.
    pub gap: f64,
    /// The first-order standard deviation of the gap.
    pub standard_deviation: f64,
}

fn as_object<S: serde::Serializer>(pairs: &[(String, bool)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(atom, value)| (atom, value)))
}

impl Optimum {
    /// Each decision or atom with its value, in an order that is the same on every run.
    pub fn assignment(&self) -> &[(String, bool)] {
        &self.assignment
    }

    /// The value of one atom, written as [`assignment`](Self::assignment) writes it.
    pub fn get(&self, atom: &str) -> Option<bool> {
        self.assignment.iter().find(|it| it.0 == atom).map(|it| it.1)
    }

    /// What the assignment is worth. A probability underflows to 0 below about 1e-308.
    pub fn value(&self) -> Value {
        self.value
    }

    /// The chance, over the labels, that no other assignment is better.
    ///
    /// `None`, with a warning, if it would take too long or too much memory to find.
    pub fn credence(&self) -> Option<f64> {
        self.credence
    }

    /// The standard error of the credence, which is 0 if that is certain.
    pub fn credence_error(&self) -> Option<f64> {
        self.credence_error
    }

    /// The utility that the strategy is expected to lose against the one that is truly best. No further data about the
    /// labels could be worth more. `None` unless this is a strategy, and has a credence.
    pub fn regret(&self) -> Option<f64> {
        if let OfKind::Utility { regret, .. } = self.of_kind { regret } else { None }
    }

    /// The standard error of the regret.
    pub fn regret_error(&self) -> Option<f64> {
        if let OfKind::Utility { regret_error, .. } = self.of_kind { regret_error } else { None }
    }

    /// The natural logarithm of the assignment's probability, which does not underflow. `None` for a strategy.
    pub fn log_probability(&self) -> Option<f64> {
        if let OfKind::Probability { log_probability, .. } = self.of_kind {
            Some(log_probability)
        } else {
            None
        }
    }

    /// Likewise for the ends of its interval.
    pub fn log_interval(&self) -> Option<[f64; 2]> {
        if let OfKind::Probability { log_interval, .. } = self.of_kind { Some(log_interval) } else { None }
    }

    /// How many draws of the labels the credence and the regret come from. 0 if they are certain, or missing.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// `None` if no other assignment is possible.
    pub fn runner_up(&self) -> Option<&RunnerUp> {
        self.runner_up.as_ref()
    }

    /// The labels that the choice hangs on, largest share first, if [`Question::explain`](crate::Question::explain)
    /// asked for them.
    ///
    /// They divide the variance of the gap to the close rivals, each of which counts by its chance of being ahead.
    pub fn explanation(&self) -> Option<&[Influence]> {
        self.explanation.as_deref()
    }

    /// What looked unintended in the program, or doubtful in the result.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time and size of each stage that led to it.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }
}
