use std::fmt;

use cpbl_base::Fault;
use cpbl_sampling::Sampling;
use serde::Serialize;

use crate::{IntervalKind, Limits};

/// How uncertainty is carried from the labels to the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The first-order mean and variance, from gradients, in time linear in the circuit.
    #[default]
    Cpb,
    /// The same numbers by the paper's algorithm, with a covariance for each pair of nodes.
    CpbMatrix,
    /// The means alone, as ProbLog gives them.
    Prob,
    /// Monte Carlo: the mean, the variance and the interval of a sample of the labels.
    Mc,
    /// The operators of subjective logic, which assume independence at every gate. For comparison.
    Sl,
    /// Moment-matching operators, which assume independence at every gate. For comparison.
    Moments,
    /// Subjective belief propagation, on singly connected Bayesian networks of binary nodes.
    Sbn,
    /// Belief functions with the generalised Bayesian theorem, on the same networks.
    Gbt,
    /// The 2U algorithm for intervals of probability, on the same networks.
    Credal,
    /// The evidence updates the labels, and each answer is sampled under their posterior.
    Posterior,
    /// An estimate of what [`Mc`](Self::Mc) gives, from simulated worlds. It needs no circuit, so a
    /// [deferred](crate::GroundProgram::deferred) model answers with it however wide the program is.
    Simulate,
}

impl Method {
    /// Every method.
    pub const ALL: &[Method] = &[
        Method::Cpb,
        Method::CpbMatrix,
        Method::Prob,
        Method::Mc,
        Method::Sl,
        Method::Moments,
        Method::Sbn,
        Method::Gbt,
        Method::Credal,
        Method::Posterior,
        Method::Simulate,
    ];

    /// Its name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Method::Cpb => "cpb",
            Method::CpbMatrix => "cpb-matrix",
            Method::Prob => "prob",
            Method::Mc => "mc",
            Method::Sl => "sl",
            Method::Moments => "moments",
            Method::Sbn => "sbn",
            Method::Gbt => "gbt",
            Method::Credal => "credal",
            Method::Posterior => "posterior",
            Method::Simulate => "simulate",
        }
    }

    /// The method with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Method> {
        Self::ALL.iter().copied().find(|method| method.name() == name)
    }

    pub(crate) fn is_first_order(self) -> bool {
        matches!(self, Method::Cpb | Method::CpbMatrix)
    }

    /// Whether its means and variances are a sample's.
    pub(crate) fn is_sampled(self) -> bool {
        matches!(self, Method::Mc | Method::Posterior | Method::Simulate)
    }

    pub(crate) fn needs_polytree(self) -> bool {
        matches!(self, Method::Sbn | Method::Gbt | Method::Credal)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

impl Serialize for Method {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// What may change from one use of a [`Model`](crate::Model) to the next.
#[derive(Clone, Debug)]
#[must_use]
pub struct Question {
    pub(crate) method: Method,
    pub(crate) interval: Option<IntervalKind>,
    pub(crate) samples: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) probe: bool,
    pub(crate) level: f64,
    pub(crate) observations: Vec<(String, bool)>,
    pub(crate) limits: Limits,
    pub(crate) explain: bool,
    pub(crate) threshold: Option<f64>,
    pub(crate) covariance: bool,
}

impl Default for Question {
    fn default() -> Self {
        Self {
            method: Method::default(),
            interval: None,
            samples: None,
            seed: 0,
            probe: true,
            level: 0.95,
            observations: Vec::new(),
            limits: Limits::new(),
            explain: false,
            threshold: None,
            covariance: false,
        }
    }
}

impl Question {
    /// The model's queries under its own evidence, by CPB, with calibrated 95% intervals.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Sets which interval CPB gives. The default is the calibrated one, but for
    /// [many cases](crate::Model::answer_cases) the fitted one.
    ///
    /// The methods that sample always give their sample's. The others have only a fitted one.
    pub fn interval(mut self, kind: IntervalKind) -> Self {
        self.interval = Some(kind);
        self
    }

    /// Sets how many times the labels are drawn, at least twice.
    ///
    /// The default is 10,000 for [`Method::Mc`]. For a calibrated interval and for [`Method::Posterior`] it
    /// suits the size of the circuit, and [`Method::Simulate`] draws until its errors are small.
    pub fn samples(mut self, samples: usize) -> Self {
        self.samples = Some(samples);
        self
    }

    /// Fixes the draws of the labels, on any number of threads. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets whether CPB's answers are checked, with a warning if first order misleads or if the evidence would
    /// move the labels. It is on by default, and never changes an answer.
    pub fn probe(mut self, probe: bool) -> Self {
        self.probe = probe;
        self
    }

    /// Sets the mass of each interval, strictly between 0 and 1.
    pub fn level(mut self, level: f64) -> Self {
        self.level = level;
        self
    }

    /// Asks for each answer's [`explanation`](crate::Answer::explanation).
    pub fn explain(mut self, explain: bool) -> Self {
        self.explain = explain;
        self
    }

    /// Asks for the credence that each query's probability exceeds this one, which lies from 0 to 1.
    pub fn threshold(mut self, probability: f64) -> Self {
        self.threshold = Some(probability);
        self
    }

    /// Asks for the [`covariance`](crate::Answers::covariance) between the queries.
    pub fn covariance(mut self, covariance: bool) -> Self {
        self.covariance = covariance;
        self
    }

    /// Adds evidence on an atom that the program made [`observable`](crate::Program::observable).
    pub fn observe(mut self, atom: &str, value: bool) -> Self {
        self.observations.push((atom.into(), value));
        self
    }

    /// Bounds the evaluation.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    pub(crate) fn check(&self) -> cpbl_base::Result<()> {
        if !(self.level > 0.0 && self.level < 1.0) {
            return Err(Fault::new("the level of an interval must be strictly between 0 and 1"));
        }
        if self.threshold.is_some_and(|probability| !(0.0..=1.0).contains(&probability)) {
            return Err(Fault::new("a threshold is a probability, from 0 to 1"));
        }
        let method = self.method;
        if self.interval == Some(IntervalKind::Calibrated) && !method.is_first_order() && !method.is_sampled()
        {
            let message = format!("the method {method} has no calibrated interval");
            return Err(
                Fault::new(message).help("the methods cpb, cpb-matrix, mc, posterior and simulate have one")
            );
        }
        Ok(())
    }

    /// Whether a first-order method is to give calibrated intervals.
    pub(crate) fn is_calibrated(&self) -> bool {
        self.method.is_first_order() && self.interval != Some(IntervalKind::Fitted)
    }

    pub(crate) fn sampling(&self) -> Sampling {
        let &Self { samples, seed, level, threshold, .. } = self;
        Sampling { samples, seed, level, threshold, kept: 0 }
    }

    /// Whether it asks for anything that comes from the answers' derivatives.
    pub(crate) fn needs_slopes(&self) -> bool {
        self.explain || self.covariance
    }
}
