//! What Python passes in, read from the attributes of its data classes.

use std::path::PathBuf;
use std::time::Duration;

use cpbl::{IntervalKind, Label, Method};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Limits {
    timeout: Option<f64>,
    memory: Option<u64>,
    recursion: Option<usize>,
}

impl Limits {
    pub fn start(self) -> PyResult<cpbl::Limits> {
        let timeout = self.timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout =
            timeout.map_err(|_| PyValueError::new_err("a timeout is a positive number of seconds"))?;
        let limits = timeout.into_iter().fold(cpbl::Limits::new(), cpbl::Limits::timeout);
        let limits = self.memory.into_iter().fold(limits, cpbl::Limits::memory);
        Ok(self.recursion.into_iter().fold(limits, cpbl::Limits::recursion))
    }
}

#[derive(FromPyObject)]
pub struct Recipe {
    programs: Vec<PathBuf>,
    label_tables: Vec<PathBuf>,
    contents: Vec<(PathBuf, String)>,
    queries: Vec<String>,
    evidence: Vec<(String, bool)>,
    likelihoods: Vec<(String, Vec<f64>)>,
    observables: Vec<String>,
    prior_weight: f64,
    base_rate: f64,
    strength: Option<f64>,
    is_network: bool,
    pub is_deferred: bool,
}

impl Recipe {
    pub fn program(self) -> cpbl::Program {
        let program = cpbl::Program::new().prior_weight(self.prior_weight).base_rate(self.base_rate);
        let program = program.learned_from_network(self.is_network);
        let program = self.strength.into_iter().fold(program, cpbl::Program::strength);
        let program = self.programs.into_iter().fold(program, cpbl::Program::file);
        let program = self.label_tables.into_iter().fold(program, cpbl::Program::label_file);
        let program =
            self.contents.into_iter().fold(program, |program, (path, text)| program.provide(path, text));
        let program = self.queries.iter().fold(program, |program, goal| program.query(goal));
        let program = self.observables.iter().fold(program, |program, goal| program.observable(goal));
        let program = self
            .likelihoods
            .iter()
            .fold(program, |program, (atom, weights)| program.likelihood(atom, weights));
        self.evidence.iter().fold(program, |program, (atom, value)| program.evidence(atom, *value))
    }
}

#[derive(FromPyObject)]
pub struct Question {
    evidence: Vec<(String, bool)>,
    method: String,
    level: f64,
    interval: Option<String>,
    samples: Option<usize>,
    seed: u64,
    probe: bool,
    explain: bool,
    threshold: Option<f64>,
    covariance: bool,
}

impl Question {
    pub fn checked(self) -> PyResult<cpbl::Question> {
        let method = Method::named(&self.method).ok_or_else(|| {
            let names: Vec<_> = Method::ALL.iter().map(|method| method.name()).collect();
            PyValueError::new_err(format!(
                "unknown method {:?}: use one of {}",
                self.method,
                names.join(", ")
            ))
        })?;
        let question = cpbl::Question::new()
            .method(method)
            .level(self.level)
            .explain(self.explain)
            .covariance(self.covariance);
        let question = match self.interval.as_deref() {
            None => question,
            Some("calibrated") => question.interval(IntervalKind::Calibrated),
            Some("fitted") => question.interval(IntervalKind::Fitted),
            Some(other) => {
                return Err(PyValueError::new_err(format!(
                    "unknown interval {other:?}: use calibrated or fitted"
                )));
            }
        };
        let question = self
            .samples
            .into_iter()
            .fold(question, cpbl::Question::samples)
            .seed(self.seed)
            .probe(self.probe);
        let question = self.threshold.into_iter().fold(question, cpbl::Question::threshold);
        Ok(self.evidence.iter().fold(question, |question, (atom, value)| question.observe(atom, *value)))
    }
}

/// A label from the name of its Python class and its numbers.
pub fn label(form: &str, numbers: Vec<f64>) -> PyResult<Label> {
    Ok(match (form, &numbers[..]) {
        ("Probability", &[probability]) => Label::Probability(probability),
        ("Beta", &[alpha, beta]) => Label::Beta(alpha, beta),
        ("Counts", &[successes, failures]) => Label::Counts(successes, failures),
        ("Moments", &[mean, variance]) => Label::Moments(mean, variance),
        ("Opinion", &[belief, disbelief, uncertainty, rate]) => {
            Label::Opinion(belief, disbelief, uncertainty, rate)
        }
        ("Dirichlet", _) => Label::Dirichlet(numbers),
        _ => return Err(PyValueError::new_err(format!("{form}{numbers:?} is not a label"))),
    })
}
