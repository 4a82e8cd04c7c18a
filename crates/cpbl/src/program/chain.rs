//! From a program's texts to its ground rules, and on to a model.

use std::sync::Arc;
use std::time::Instant;

use cpbl_base::{Cause, Fault};
use cpbl_ground::Rewriting;
use cpbl_program::Outline;

use crate::ground::Ungrounded;
use crate::import::Grounded;
use crate::{Error, GroundProgram, Model, Program, Result, Stage, Warning};

impl Program {
    /// Finds the ground rules that the queries, the evidence and the observables depend on.
    pub fn ground(&self) -> Result<GroundProgram> {
        let ground = self.ground_any()?;
        ground.require_rules().map_err(|fault| ground.error(fault))?;
        Ok(ground)
    }

    /// Grounds the program and compiles it.
    pub fn compile(&self) -> Result<Model> {
        self.ground_any()?.compile()
    }

    /// What the program defines.
    pub(crate) fn outline(&self) -> Result<Outline> {
        let mut files = self.files();
        let outline =
            self.import(&mut files).and_then(|imported| imported.outline(&mut files, &self.limits.0));
        outline.map_err(|fault| Error::new(&fault, &files.sources))
    }

    /// Also takes a circuit, which is good only for compiling.
    fn ground_any(&self) -> Result<GroundProgram> {
        let (start, mut files) = (Instant::now(), self.files());
        let grounded =
            self.import(&mut files).and_then(|it| Ok((it.ground(&mut files, &self.limits.0)?, it.warnings)));
        let sources = files.sources;
        let (Grounded { grounding, attachment, is_network, parsed }, of_file) =
            grounded.map_err(|fault| Error::new(&fault, &sources))?;

        let no_query = Fault::new("the program has no query").because(Cause::NoQuery);
        let warnings = (files.warnings.iter().chain(&of_file))
            .chain(&grounding.warnings)
            .chain(grounding.queries.is_empty().then_some(&no_query));
        let warnings = warnings.map(|warning| Warning::new(warning, &sources));
        let warnings = warnings.chain(self.history.warnings.iter().cloned()).collect();

        let bytes: usize = sources.iter().map(|source| source.text.len()).sum();
        // Atom 0 and its rule are in every program.
        let (atoms, rules) = (grounding.program.rules.atoms().len() - 1, grounding.program.rules.count() - 1);
        let (choices, labels) = (grounding.program.choices.count(), grounding.labels().ids().len());
        let mut size = format!("{atoms} atoms, {rules} rules, {choices} choices, {labels} labels");
        if !grounding.rewrites.is_empty() {
            size += &format!("; {:?}", grounding.rewrites);
        }
        let mut stages = self.history.stages.clone();
        stages.push(Stage::new("parse", parsed - start, format!("{bytes} bytes")));
        stages.push(Stage::new("ground", parsed.elapsed(), size));

        let (files, prior, limits) = (files.contents, self.prior, self.limits.clone());
        let as_written = || Program { rewriting: Rewriting::Never, provided: files.clone(), ..self.clone() };
        let changes_choices = grounding.rewrites.iter().any(|it| it.changes_choices());
        let before_rewrites = changes_choices.then(|| Arc::new(as_written()) as Arc<dyn Ungrounded>);
        Ok(GroundProgram {
            grounding,
            attachment,
            is_network: is_network || self.requests.is_network,
            sources,
            files,
            warnings,
            stages,
            prior,
            limits,
            before_rewrites,
        })
    }
}

impl Ungrounded for Program {
    fn ground_again(&self) -> Result<GroundProgram> {
        self.ground()
    }
}
