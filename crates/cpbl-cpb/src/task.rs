//! What every engine is given: those of this crate, the samplers and the baselines.

use cpbl_base::{Fault, FaultKind, Limits, Meter, Result, parallel};
use cpbl_circuit::{Compiled, Part};
use cpbl_labels::Labels;

use crate::estimates::{Estimates, Gathered};

/// Circuits, and what may change from one use of them to the next.
#[derive(Clone, Copy, Debug)]
pub struct Task<'a> {
    pub compiled: &'a Compiled,
    pub labels: &'a Labels,
    /// The values of the observables. Those beyond the end are unobserved.
    pub observed: &'a [Option<bool>],
    pub limits: &'a Limits,
}

impl<'a> Task<'a> {
    /// With nothing observed.
    pub fn new(compiled: &'a Compiled, labels: &'a Labels, limits: &'a Limits) -> Self {
        Self { compiled, labels, observed: &[], limits }
    }

    /// Runs an engine on each part, and puts the answers in the order of the queries.
    pub(crate) fn by_parts(
        self,
        engine: impl Fn(&Part, &mut Meter) -> Result<Estimates> + Sync + Send,
    ) -> Result<Estimates> {
        let Task { compiled, observed, limits, .. } = self;
        if !compiled.admits(observed) {
            return Err(impossible_evidence());
        }
        let (meter, work) =
            (limits.stage("evaluating"), (compiled.node_count() + compiled.product_count()) / 4);
        let by_part =
            parallel::map(&compiled.parts, work, || meter.clone(), |meter, part| engine(part, meter))?;
        let found = compiled.parts.iter().zip(by_part);
        Ok(found.fold(Gathered::new(compiled), |all, (part, found)| all.with(part, found)).finish())
    }
}

pub fn impossible_evidence() -> Fault {
    Fault::new("the evidence is impossible").of_kind(FaultKind::ImpossibleEvidence)
}
