//! A compiled model, which never changes, so that any number of Python's threads may share it.

use std::ffi::OsString;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::diagnostic::{self, Arguments};
use crate::options::{self, Limits, Question, Recipe};
use crate::{cases, task};

#[pyclass(frozen, module = "cpbl._native")]
pub struct Model {
    program: cpbl::Program,
    /// A program with decisions has no probabilities, which is an error only once they are asked for.
    model: cpbl::Result<cpbl::Model>,
    /// Those that it read, with their texts. A relabelled model keeps none, as its recipe has them.
    files: Vec<(OsString, String)>,
}

impl Model {
    fn compiled(&self) -> PyResult<&cpbl::Model> {
        self.model.as_ref().map_err(|error| diagnostic::exception(error.clone()))
    }
}

#[pymethods]
impl Model {
    /// `header` is that of a table of cases, whose columns become observable.
    #[new]
    fn new(python: Python<'_>, recipe: Recipe, header: Option<&str>, limits: Limits) -> PyResult<Self> {
        task::run(python, limits, |limits| {
            let (is_deferred, mut program) = (recipe.is_deferred, recipe.program().limits(limits));
            if let Some(header) = header {
                program = cpbl::CaseTable::open(&program, cases::NAME, header.as_bytes(), &[])?
                    .make_observable(program);
            }
            let model = if is_deferred {
                program.ground().map(cpbl::GroundProgram::deferred)
            } else {
                program.compile()
            };
            let files = match &model {
                Ok(model) => model.files().map(|(path, text)| (path.into(), text.into())).collect(),
                Err(error) if error.is_about_decisions() => program.files_for_deciding()?,
                Err(error) => return Err(error.clone()),
            };
            Ok(Self {
                model,
                program,
                files: files.into_iter().map(|(path, text)| (path.into(), text)).collect(),
            })
        })
    }

    fn queries(&self) -> PyResult<Vec<String>> {
        Ok(self.compiled()?.queries().collect())
    }

    fn files(&self) -> &[(OsString, String)] {
        &self.files
    }

    fn warnings(&self) -> Vec<Arguments> {
        diagnostic::warnings(self.model.as_ref().map_or(&[], |model| model.warnings()))
    }

    /// The answers as JSON, and the warnings that the model did not already have.
    fn answer(
        &self,
        python: Python<'_>,
        question: Question,
        limits: Limits,
    ) -> PyResult<(String, Vec<Arguments>)> {
        let (question, model) = (question.checked()?, self.compiled()?);
        let answers = task::run(python, limits, |limits| model.answer(&question.limits(limits)))?;
        let json = python.detach(|| serde_json::to_string(&answers));
        let known = diagnostic::warnings(model.warnings());
        let new =
            diagnostic::warnings(answers.warnings()).into_iter().filter(|warning| !known.contains(warning));
        Ok((json.map_err(|error| PyRuntimeError::new_err(error.to_string()))?, new.collect()))
    }

    fn answer_cases<'py>(
        &self,
        python: Python<'py>,
        table: &str,
        question: Question,
        has_intervals: bool,
        limits: Limits,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (question, model) = (question.checked()?, self.compiled()?);
        let bytes = task::run(python, limits, |limits| {
            let program = self.program.clone().limits(limits.clone());
            cases::answer((&program, model), table, &question.limits(limits), has_intervals)
        })?;
        Ok(PyBytes::new(python, &bytes))
    }

    fn relabel(&self, python: Python<'_>, labels: Vec<(String, String, Vec<f64>)>) -> PyResult<Self> {
        let labels =
            labels.into_iter().map(|(name, form, numbers)| Ok((name, options::label(&form, numbers)?)));
        let labels: Vec<_> = labels.collect::<PyResult<_>>()?;
        python.detach(|| {
            let mut model = self.compiled()?.clone();
            model.relabel(labels).map_err(diagnostic::exception)?;
            Ok(Self { program: self.program.clone(), model: Ok(model), files: Vec::new() })
        })
    }
}
