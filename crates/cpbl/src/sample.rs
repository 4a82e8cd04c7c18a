//! Drawing worlds, as a table that learning reads.

use std::time::Instant;

use cpbl_base::{Cause, Fault, FaultKind, HashMap, HashSet};
use cpbl_compile::Preserve;
use cpbl_cpb::Task;
use cpbl_program::{GroundAtom, Signature};
use cpbl_sampling::WorldSampler;
use cpbl_simulate::WorldSimulator;

use crate::model::impossible;
use crate::{GroundProgram, Program, Result, Stage, Warning};

/// Draws independent worlds of a program, given its evidence and at its labels' means.
#[derive(Clone, Debug)]
pub struct Sampler {
    source: Source,
    names: Vec<String>,
    columns: Vec<Column>,
    warnings: Vec<Warning>,
    stages: Vec<Stage>,
}

/// Compiling is given up for simulating where it would take more work than this, which is some seconds. Not tuned.
const MOST_COMPILING: usize = 1 << 29;

/// Either way, the worlds follow the evidence exactly.
#[derive(Clone, Debug)]
enum Source {
    Circuits(WorldSampler),
    Rules(WorldSimulator),
}

impl Source {
    /// Circuits if they are affordable, or if the evidence is too rare to simulate.
    fn new(ground: &mut GroundProgram) -> cpbl_base::Result<Self> {
        let (start, limits) = (Instant::now(), ground.limits.0.clone());
        let mut bounded = limits.clone();
        bounded.compiling = Some(MOST_COMPILING);
        let compiled = match ground.expanded_circuits(Preserve::Probabilities, &bounded) {
            Err(fault) if fault.kind == FaultKind::Limit && fault.cause != Some(Cause::TimeLimit) => {
                let grounding = &ground.grounding;
                if let Some(simulator) = WorldSimulator::new(&grounding.program, grounding.labels(), &limits)?
                {
                    ground.stages.push(Stage::new("simulate", start.elapsed(), "too wide to compile".into()));
                    return Ok(Source::Rules(simulator));
                }
                ground.expanded_circuits(Preserve::Probabilities, &limits)?
            }
            other => other?,
        };
        let labels = ground.grounding.labels();
        let sampler = WorldSampler::new(compiled.clone(), labels).map(Source::Circuits);
        sampler.ok_or_else(|| impossible(&ground.grounding, Task::new(&compiled, labels, &limits)))
    }
}

#[derive(Clone, Debug)]
enum Column {
    Atom(usize),
    /// Observables of which exactly one holds, each with its value.
    Values(Vec<(usize, String)>),
}

impl Program {
    /// Prepares to draw worlds.
    ///
    /// They show the uncertain atoms that are heads without variables, queries or evidence, and all
    /// that those depend on.
    ///
    /// ```
    /// let program = cpbl::Program::new().text("sky.pl", "0.4::sky(rain); 0.6::sky(sun). wet :- sky(rain).");
    /// let sampler = program.evidence("wet", true).sampler()?;
    /// assert_eq!(sampler.columns(), ["sky", "wet"]);
    /// assert_eq!(sampler.worlds(7).next().unwrap(), ["rain", "true"]);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn sampler(&self) -> Result<Sampler> {
        let outline = self.outline()?;
        let observing =
            |goals: &[String]| goals.iter().fold(self.clone(), |it, goal| it.observable(goal)).ground();
        let (known, mut seen): (HashSet<_>, _) = (outline.predicates.iter().collect(), HashSet::default());
        let first = observing(&outline.heads)?;
        let atoms = first.grounding.uncertain_atoms().filter(|atom| known.contains(&atom.signature));
        let atoms: Vec<String> =
            atoms.map(|atom| atom.text).filter(|text| seen.insert(text.clone())).collect();
        if atoms.is_empty() {
            return Err(
                first.error(Fault::new("there is no uncertain atom to draw").because(Cause::NoAtomToSample))
            );
        }
        Sampler::new(observing(&atoms)?, &known, outline.is_network)
    }
}

impl Sampler {
    fn new(mut ground: GroundProgram, predicates: &HashSet<&Signature>, is_network: bool) -> Result<Self> {
        ground.grounding.program.queries.clear();
        let source = Source::new(&mut ground).map_err(|fault| ground.error(fault))?;
        let grounding = &ground.grounding;

        // The atoms of each predicate, in the order in which the predicates first come.
        let (mut groups, mut positions) = (Vec::<Vec<(usize, GroundAtom)>>::new(), HashMap::default());
        for (observable, &target) in grounding.observables.iter().enumerate() {
            let atom = grounding.ground_atom(target).expect("only ground atoms were made observable");
            let position = *positions.entry(atom.signature.clone()).or_insert(groups.len());
            groups.resize_with(groups.len().max(position + 1), Vec::new);
            groups[position].push((observable, atom));
        }
        let observables: Vec<Vec<usize>> =
            groups.iter().map(|group| group.iter().map(|it| it.0).collect()).collect();
        let (mut names, mut columns) = (Vec::new(), Vec::new());
        let are_alternatives = match &source {
            Source::Circuits(sampler) => sampler.are_alternatives(&observables),
            Source::Rules(_) => vec![false; observables.len()],
        };
        for (group, are_alternatives) in groups.into_iter().zip(are_alternatives) {
            let are_alternatives = are_alternatives || is_network;
            let bare = Signature { arity: 0, ..group[0].1.signature.clone() };
            let values: Option<Vec<_>> =
                group.iter().map(|(at, atom)| Some((*at, atom.value.clone()?))).collect();
            match values.filter(|values| are_alternatives && values.len() > 1 && !predicates.contains(&bare))
            {
                Some(values) => {
                    names.push(bare.name);
                    columns.push(Column::Values(values));
                }
                None => {
                    columns.extend(group.iter().map(|&(observable, _)| Column::Atom(observable)));
                    names.extend(group.into_iter().map(|(_, atom)| atom.text));
                }
            }
        }
        let warnings =
            ground.warnings.iter().filter(|it| !it.is_caused_by(&Cause::NoQuery)).cloned().collect();
        Ok(Self { source, names, columns, warnings, stages: ground.stages.clone() })
    }

    /// The header of the table: atoms, and the names of predicates of which just one atom holds.
    pub fn columns(&self) -> &[String] {
        &self.names
    }

    /// Rows without end: `true` or `false` for an atom, and its argument for a predicate.
    pub fn worlds(&self, seed: u64) -> impl Iterator<Item = Vec<&str>> {
        let (compiled, simulated) = match &self.source {
            Source::Circuits(sampler) => (Some(sampler.worlds(seed)), None),
            Source::Rules(simulator) => (None, Some(simulator.worlds(seed))),
        };
        let worlds = compiled.into_iter().flatten().chain(simulated.into_iter().flatten());
        worlds.map(|world| self.columns.iter().map(|column| column.cell(&world)).collect())
    }

    /// What looked unintended in the program.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time and size of each stage.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }
}

impl Column {
    fn cell(&self, world: &[bool]) -> &str {
        match self {
            Column::Atom(observable) if world[*observable] => "true",
            Column::Atom(_) => "false",
            Column::Values(values) => {
                &values.iter().find(|it| world[it.0]).expect("exactly one value holds").1
            }
        }
    }
}
