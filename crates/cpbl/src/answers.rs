use serde::Serialize;

use crate::{Influence, Interval, Method, Posterior, Simulation, Stage, Threshold, Warning};

/// The answer to every query. It serialises to the JSON that `cpbl run --format json` prints.
#[derive(Clone, Debug, Serialize)]
pub struct Answers {
    method: Method,
    evidence: Evidence,
    pub(crate) queries: Vec<Answer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) covariance: Option<Vec<Vec<f64>>>,
    pub(crate) warnings: Vec<Warning>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) posterior: Option<Posterior>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) simulation: Option<Simulation>,
    #[serde(skip)]
    pub(crate) stages: Vec<Stage>,
}

#[derive(Clone, Copy, Debug, Serialize)]
struct Evidence {
    probability: f64,
    log_probability: f64,
}

impl Answers {
    pub(crate) fn new(method: Method, log_evidence: f64, queries: Vec<Answer>) -> Self {
        let evidence = Evidence { probability: log_evidence.exp(), log_probability: log_evidence };
        Self {
            method,
            evidence,
            queries,
            covariance: None,
            warnings: Vec::new(),
            posterior: None,
            simulation: None,
            stages: Vec::new(),
        }
    }

    /// The method that gave them.
    pub fn method(&self) -> Method {
        self.method
    }

    /// One for each atom, in the order of the queries, and within a query in the standard order of terms.
    pub fn queries(&self) -> &[Answer] {
        &self.queries
    }

    /// The answer for an atom, written as [`Answer::atom`] writes it.
    pub fn get(&self, atom: &str) -> Option<&Answer> {
        self.queries.iter().find(|answer| answer.atom == atom)
    }

    /// The probability of the evidence at the labels' means. It underflows to 0 below about 1e-308.
    /// For a CNF it is the weighted model count, which can overflow to ∞, or `null` in JSON.
    pub fn evidence_probability(&self) -> f64 {
        self.evidence.probability
    }

    /// Its natural logarithm, which does not underflow.
    pub fn evidence_log_probability(&self) -> f64 {
        self.evidence.log_probability
    }

    /// The first-order covariance of each pair of queries, in the order of [`queries`](Self::queries),
    /// if [`Question::covariance`](crate::Question::covariance) asked for it.
    pub fn covariance(&self) -> Option<&[Vec<f64>]> {
        self.covariance.as_deref()
    }

    /// How the evidence moved the labels, if the method is [`Method::Posterior`].
    pub fn posterior(&self) -> Option<&Posterior> {
        self.posterior.as_ref()
    }

    /// How much was simulated, if the method is [`Method::Simulate`].
    pub fn simulation(&self) -> Option<Simulation> {
        self.simulation
    }

    /// What looked unintended in the program, or doubtful in the answers.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time and size of each stage that led to them.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }
}

/// A query's probability, as a random variable.
#[derive(Clone, Debug, Serialize)]
pub struct Answer {
    pub(crate) atom: String,
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    pub(crate) standard_deviation: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) standard_error: Option<StandardError>,
    pub(crate) beta: Option<FittedBeta>,
    pub(crate) opinion: Opinion,
    pub(crate) interval: Interval,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) threshold: Option<Threshold>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) explanation: Option<Vec<Influence>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) note: Option<&'static str>,
}

/// How far sampling alone moves an answer from one seed to the next, as one standard deviation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StandardError {
    /// Of the mean.
    pub mean: f64,
    /// Of the variance.
    pub variance: f64,
}

/// The beta distribution with an answer's mean and variance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedBeta {
    /// α
    pub alpha: f64,
    /// β
    pub beta: f64,
    /// Whether α and β were raised to the prior's, which makes the beta narrower than the variance says.
    pub floored: bool,
}

/// The fitted beta as an opinion of subjective logic. The first three fields sum to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Opinion {
    /// The share of the evidence that speaks for the query.
    pub belief: f64,
    /// The share that speaks against it.
    pub disbelief: f64,
    /// The share that is still the prior's.
    pub uncertainty: f64,
    /// The prior's mean.
    pub base_rate: f64,
}

impl Answer {
    /// The query, such as `path(a,b)`.
    pub fn atom(&self) -> &str {
        &self.atom
    }

    /// How likely the query is, given the evidence.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// How unsure that probability is, because the labels are. It is the method's own, before any floor.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The root of the variance. It keeps its digits where the variance would underflow.
    pub fn standard_deviation(&self) -> f64 {
        self.standard_deviation
    }

    /// The error of sampling in the mean and the variance; `None` unless the method is [`Method::Mc`],
    /// [`Method::Posterior`] or [`Method::Simulate`].
    pub fn standard_error(&self) -> Option<StandardError> {
        self.standard_error
    }

    /// The fitted beta; `None` if there is no variance.
    pub fn beta(&self) -> Option<FittedBeta> {
        self.beta
    }

    /// The fitted beta as an opinion.
    pub fn opinion(&self) -> Opinion {
        self.opinion
    }

    /// Where the probability lies; a point if it is certain, or if a fitted interval has no variance to go by.
    pub fn interval(&self) -> Interval {
        self.interval
    }

    /// Why the mean lies outside an interval that is not the fitted beta's, if it does. The wording may change.
    pub fn note(&self) -> Option<&str> {
        self.note
    }

    /// The labels that the variance comes from, largest share first, if [`Question::explain`](crate::Question::explain) asked for them.
    ///
    /// They divide the first-order variance, whatever the method.
    pub fn explanation(&self) -> Option<&[Influence]> {
        self.explanation.as_deref()
    }

    /// The credence that [`Question::threshold`](crate::Question::threshold) asked for.
    pub fn threshold(&self) -> Option<Threshold> {
        self.threshold
    }
}
