//! A ground program with all that the later stages need to speak of it.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::Instant;

use cpbl_base::{Fault, FaultKind, Sources};
use cpbl_baselines::Polytree;
use cpbl_circuit::Compiled;
use cpbl_compile::{Preserve, Techniques};
use cpbl_formats::circuit::CircuitFile;
use cpbl_labels::Prior;
use cpbl_program::Grounding;

use crate::files::Contents;
use crate::import::no_rules;
use crate::{Error, Limits, Stage, Warning};

/// The part of a program that bears on its queries, without variables.
///
/// It displays as a program that runs again with the same answers.
#[derive(Clone, Debug)]
pub struct GroundProgram {
    pub(crate) grounding: Grounding,
    /// A circuit or a CNF, whose rules only name its atoms and labels.
    pub(crate) attachment: Option<Arc<CircuitFile>>,
    /// Whether some of it is a Bayesian network, or was learned from one.
    pub(crate) is_network: bool,
    pub(crate) sources: Sources,
    pub(crate) files: Contents,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) stages: Vec<Stage>,
    pub(crate) prior: Prior,
    pub(crate) limits: Limits,
    /// The program, if a rewrite has changed which choices the rules mention.
    pub(crate) before_rewrites: Option<Arc<dyn Ungrounded>>,
}

/// A program that can be grounded again.
pub(crate) trait Ungrounded: fmt::Debug + Send + Sync + RefUnwindSafe {
    fn ground_again(&self) -> crate::Result<GroundProgram>;
}

impl GroundProgram {
    /// What looked unintended in the program.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time and size of each stage so far.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// Compiles the rules, unless a file has brought the circuit.
    pub(crate) fn circuits(
        &self,
        preserve: Preserve,
        limits: &cpbl_base::Limits,
    ) -> cpbl_base::Result<(Compiled, Techniques)> {
        if let Some(file) = &self.attachment {
            return Ok((file.compiled(&self.grounding, &mut limits.stage("compiling"))?, Techniques::new()));
        }
        let compiled = cpbl_compile::compile(&self.grounding.program, preserve, limits);
        compiled.map_err(|fault| self.with_largest_clause(fault))
    }

    /// The same with every product stored, and with the stage recorded.
    pub(crate) fn expanded_circuits(
        &mut self,
        preserve: Preserve,
        limits: &cpbl_base::Limits,
    ) -> cpbl_base::Result<Compiled> {
        let start = Instant::now();
        let (mut compiled, techniques) = self.circuits(preserve, limits)?;
        compiled.expand(&mut limits.stage("compiling"))?;
        self.stages.push(Stage::of_compiling(start, &compiled, &techniques));
        Ok(compiled)
    }

    /// Runs a step of an exact method. Its limits name simulation as a way out, if there are rules to simulate.
    pub(crate) fn exactly<T>(
        &self,
        limits: &cpbl_base::Limits,
        step: impl FnOnce() -> cpbl_base::Result<T>,
    ) -> cpbl_base::Result<T> {
        if self.attachment.is_none() { limits.exactly(step) } else { step() }
    }

    /// Gives a limit the place that is most likely to blame.
    pub(crate) fn with_largest_clause(&self, fault: Fault) -> Fault {
        match self.grounding.largest_clause {
            Some((span, rules)) if fault.kind == FaultKind::Limit => {
                let all = self.grounding.program.rules.count() - 1;
                fault.or_at(span, &format!("this clause makes {} of the {all} ground rules", rules.min(all)))
            }
            _ => fault,
        }
    }

    /// The rules of the clauses as they are written, for a use that counts the choices or goes beyond the evidence.
    pub(crate) fn without_rewrites(self) -> crate::Result<Self> {
        match self.before_rewrites {
            Some(program) => program.ground_again(),
            None => Ok(self),
        }
    }

    /// Fails for a circuit, whose rules do not say what it means.
    pub(crate) fn require_rules(&self) -> cpbl_base::Result<()> {
        self.attachment.as_ref().map_or(Ok(()), |_| Err(no_rules()))
    }

    /// The program as the methods that pass messages take it.
    pub(crate) fn polytree(&self) -> cpbl_base::Result<Polytree> {
        self.require_rules()?;
        Polytree::recognise(&self.grounding.program, &self.grounding)
    }

    pub(crate) fn warning(&self, fault: &Fault) -> Warning {
        Warning::new(fault, &self.sources)
    }

    pub(crate) fn error(&self, fault: Fault) -> Error {
        Error::new(&fault, &self.sources)
    }
}

impl fmt::Display for GroundProgram {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.grounding.fmt(out)
    }
}
