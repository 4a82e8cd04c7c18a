//! A compiled program. `inference` leads from a question to its answers.

mod conflict;
mod export;
mod inference;
mod methods;
mod relabel;
pub(crate) mod warnings;

use std::path::Path;
use std::time::Instant;

use cpbl_base::{Fault, FaultKind, HashMap, nearest};
use cpbl_circuit::Compiled;
use cpbl_compile::Preserve;
use cpbl_cpb::Task;

pub(crate) use self::conflict::impossible;
use self::inference::Inference;
pub(crate) use self::methods::Engine;
pub use self::relabel::Label;
use crate::{Answers, GroundProgram, Question, Result, Stage, Warning};

/// A compiled program. Answering is linear in its circuits, and any number of threads may share it.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) ground: GroundProgram,
    pub(crate) compiled: Compiled,
    /// The position of each observable, by its text.
    observables: HashMap<String, usize>,
}

impl GroundProgram {
    /// Compiles it to circuits.
    pub fn compile(self) -> Result<Model> {
        Model::new(self, Preserve::Probabilities)
    }
}

impl Model {
    pub(crate) fn new(mut ground: GroundProgram, preserve: Preserve) -> Result<Self> {
        let start = Instant::now();
        let (compiled, techniques) = ground.circuits(preserve).map_err(|fault| ground.error(fault))?;
        let (circuits, nodes, products) =
            (compiled.parts.len(), compiled.node_count(), compiled.product_count());
        ground.stages.push(Stage::new(
            "compile",
            start.elapsed(),
            format!("{circuits} circuits, {nodes} nodes, {products} products; {techniques:?}"),
        ));
        let observables = ground
            .grounding
            .observables
            .iter()
            .map(|&target| ground.grounding.text(target))
            .zip(0..)
            .collect();
        Ok(Self { ground, compiled, observables })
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
        Inference::new(&self.ground, question, self.task(question, observed)).answers()
    }

    /// A question as the engines take it.
    pub(crate) fn task<'a>(&'a self, question: &'a Question, observed: &'a [Option<bool>]) -> Task<'a> {
        Task { observed, ..Task::new(&self.compiled, self.ground.grounding.labels(), &question.limits.0) }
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
