//! A compiled program. `inference` leads from a question to its answers.

mod conflict;
mod export;
mod inference;
mod methods;
mod relabel;
mod simulate;
pub(crate) mod warnings;

use std::path::Path;
use std::sync::OnceLock;
use std::time::Instant;

use cpbl_base::{Fault, FaultKind, HashMap, nearest};
use cpbl_circuit::Compiled;
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};

pub(crate) use self::conflict::impossible;
use self::inference::Inference;
pub(crate) use self::methods::Engine;
pub use self::relabel::Label;
use crate::explain::explain;
use crate::{Answers, GroundProgram, Method, Question, Result, Stage, Warning};

/// A compiled program. Answering is linear in its circuits, and any number of threads may share it.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) ground: GroundProgram,
    /// Empty in a deferred model, until something needs them.
    circuits: OnceLock<Compiled>,
    /// The position of each observable, by its text.
    observables: HashMap<String, usize>,
}

impl GroundProgram {
    /// Compiles it to circuits.
    pub fn compile(mut self) -> Result<Model> {
        let start = Instant::now();
        let circuits =
            self.exactly(&self.limits.0, || self.circuits(Preserve::Probabilities, &self.limits.0));
        let (compiled, techniques) = circuits.map_err(|fault| self.error(fault))?;
        self.stages.push(Stage::of_compiling(start, &compiled, &techniques));
        Ok(Model::new(self, Some(compiled)))
    }

    /// A model that is compiled only when a question first needs its circuits, under that question's limits.
    /// [`Method::Simulate`] never does, unless it is to explain or to give covariances.
    ///
    /// ```
    /// use cpbl::{Method, Program, Question};
    ///
    /// let model = Program::new().text("coin.pl", "beta(2, 6)::heads. query(heads).").ground()?.deferred();
    /// let answers = model.answer(&Question::new().method(Method::Simulate))?;
    /// let heads = &answers.queries()[0];
    /// assert!((heads.mean() - 0.25).abs() < 4.0 * heads.standard_error().unwrap().mean);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn deferred(self) -> Model {
        Model::new(self, None)
    }
}

impl Model {
    pub(crate) fn new(ground: GroundProgram, compiled: Option<Compiled>) -> Self {
        let observables =
            ground.grounding.observables.iter().map(|&it| ground.grounding.text(it)).zip(0..).collect();
        Self { ground, circuits: compiled.map(OnceLock::from).unwrap_or_default(), observables }
    }

    /// Its circuits, which a deferred model compiles now, under these limits.
    pub(crate) fn compiled(&self, limits: &cpbl_base::Limits) -> cpbl_base::Result<&Compiled> {
        if let Some(compiled) = self.circuits.get() {
            return Ok(compiled);
        }
        let (compiled, _) =
            self.ground.exactly(limits, || self.ground.circuits(Preserve::Probabilities, limits))?;
        Ok(self.circuits.get_or_init(|| compiled))
    }

    /// Answers every query.
    pub fn answer(&self, question: &Question) -> Result<Answers> {
        let observed = question.check().and_then(|()| self.observed(&question.observations));
        let answers = observed.and_then(|observed| self.answer_given(question, &observed));
        let mut answers = answers.map_err(|fault| self.ground.error(fault))?;
        answers.warnings.splice(..0, self.warnings().iter().cloned());
        answers.stages.splice(..0, self.stages().iter().cloned());
        Ok(answers)
    }

    /// The atoms that are answered, in the order of the answers.
    pub fn queries(&self) -> impl ExactSizeIterator<Item = String> {
        self.ground.grounding.queries.iter().map(|&target| self.ground.grounding.text(target))
    }

    /// What looked unintended in the program.
    pub fn warnings(&self) -> &[Warning] {
        self.ground.warnings()
    }

    /// The time and size of each stage that led to the model.
    pub fn stages(&self) -> &[Stage] {
        self.ground.stages()
    }

    /// The files that the program read, with their texts. With these [provided](crate::Program::provide), the
    /// same program gives the same model anywhere.
    ///
    /// A program file counts once. Any other path that led to it is listed with an empty text.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.ground.files.iter()
    }

    /// The answers under these values of the observables, with only their own warnings and stages.
    pub(crate) fn answer_given(
        &self,
        question: &Question,
        observed: &[Option<bool>],
    ) -> cpbl_base::Result<Answers> {
        if question.method != Method::Simulate {
            return Inference::new(&self.ground, question, self.task(question, observed)?).answers();
        }
        let mut answers = simulate::answers(&self.ground, question, observed)?;
        if question.needs_slopes() {
            let task = self.task(question, observed)?;
            let by_cpb = cpbl_cpb::by_gradients(task, Detail::Slopes)?;
            explain(&self.ground, question, task, &by_cpb.queries, &mut answers)?;
        }
        Ok(answers)
    }

    /// A question as the engines take it.
    pub(crate) fn task<'a>(
        &'a self,
        question: &'a Question,
        observed: &'a [Option<bool>],
    ) -> cpbl_base::Result<Task<'a>> {
        let (labels, limits) = (self.ground.grounding.labels(), &question.limits.0);
        Ok(Task { observed, ..Task::new(self.compiled(limits)?, labels, limits) })
    }

    /// The position of an observable atom, in any of its spellings.
    pub(crate) fn observable(&self, atom: &str) -> cpbl_base::Result<usize> {
        let position =
            self.observables.get(atom).or_else(|| self.observables.get(&cpbl_ground::standard_text(atom)?));
        position.copied().ok_or_else(|| {
            let help =
                nearest(atom, self.observables.keys()).map(|similar| format!("did you mean `{similar}`?"));
            Fault::new(format!("`{atom}` is not observable"))
                .help(help.unwrap_or("declare it as observable before compiling".into()))
        })
    }

    /// The value of each observable, if it has one.
    pub(crate) fn observed(&self, observations: &[(String, bool)]) -> cpbl_base::Result<Vec<Option<bool>>> {
        let mut observed = vec![None; self.ground.grounding.observables.len()];
        for (atom, value) in observations {
            if observed[self.observable(atom)?].replace(*value) == Some(!value) {
                return Err(Fault::new(format!(
                    "the evidence is impossible: `{atom}` is both true and false"
                ))
                .of_kind(FaultKind::ImpossibleEvidence));
            }
        }
        Ok(observed)
    }
}
