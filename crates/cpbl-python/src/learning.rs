//! Learning and sampling, which start from the program and not from its circuits.

use pyo3::prelude::*;

use crate::diagnostic::{self, Arguments};
use crate::options::{Limits, Recipe};
use crate::task;

#[derive(IntoPyObject)]
pub struct Learned {
    texts: Vec<(String, String)>,
    /// What is left to ask, once a network's own requests have become part of its text.
    queries: Vec<String>,
    evidence: Vec<(String, bool)>,
    likelihoods: Vec<(String, Vec<f64>)>,
    observables: Vec<String>,
    is_network: bool,
    examples: usize,
    log_likelihood: f64,
    converged: bool,
    warnings: Vec<Arguments>,
}

/// `data` is a path, which the recipe may provide.
#[pyfunction]
pub fn learn(
    python: Python<'_>,
    recipe: Recipe,
    data: std::path::PathBuf,
    limits: Limits,
) -> PyResult<Learned> {
    let learned =
        task::run(python, limits, |limits| recipe.program().limits(limits).learn(&cpbl::Data::file(data)))?;
    let requests = learned.requests().clone();
    Ok(Learned {
        queries: requests.queries,
        evidence: requests.evidence,
        likelihoods: requests.likelihoods,
        observables: requests.observables,
        is_network: requests.is_network,
        texts: learned.texts().map(|(name, text)| (name.into(), text.into())).collect(),
        examples: learned.examples(),
        log_likelihood: learned.log_likelihood(),
        converged: learned.converged(),
        warnings: diagnostic::warnings(learned.warnings()),
    })
}

/// Each column's name, and its cells.
#[pyfunction]
pub fn sample(
    python: Python<'_>,
    recipe: Recipe,
    count: usize,
    seed: u64,
    limits: Limits,
) -> PyResult<Vec<(String, Vec<String>)>> {
    task::run(python, limits, |limits| {
        let sampler = recipe.program().limits(limits.clone()).sampler()?;
        let mut columns: Vec<_> = sampler.columns().iter().map(|name| (name.clone(), Vec::new())).collect();
        for world in sampler.worlds(seed).take(count) {
            limits.check()?;
            columns.iter_mut().zip(world).for_each(|((_, cells), cell)| cells.push(cell.into()));
        }
        Ok(columns)
    })
}
