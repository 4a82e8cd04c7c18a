//! Choosing, which compiles circuits of its own.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::diagnostic::{self, Arguments};
use crate::options::{Limits, Question, Recipe};
use crate::task;

/// The optimum as JSON, and its warnings. `command` is `decide`, `map` or `mpe`.
#[pyfunction]
pub fn choose(
    python: Python<'_>,
    command: &str,
    recipe: Recipe,
    question: Question,
    limits: Limits,
) -> PyResult<(String, Vec<Arguments>)> {
    let choose = match command {
        "decide" => cpbl::Program::decide,
        "map" => cpbl::Program::map,
        "mpe" => cpbl::Program::mpe,
        other => return Err(PyValueError::new_err(format!("{other:?} is no way to choose"))),
    };
    let question = question.checked()?;
    let best = task::run(python, limits, |limits| {
        choose(&recipe.program().limits(limits.clone()), &question.limits(limits))
    })?;
    let json = serde_json::to_string(&best).map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    Ok((json, diagnostic::warnings(best.warnings())))
}
