//! Drawing worlds, as a table that learning reads.

use cpbl_base::{Cause, Fault, HashMap, HashSet};
use cpbl_cpb::Task;
use cpbl_program::{GroundAtom, Signature};

use crate::model::impossible;
use crate::{GroundProgram, Program, Result, Stage, Warning};

/// Draws independent worlds of a program, given its evidence and at its labels' means.
#[derive(Clone, Debug)]
pub struct Sampler {
    sampler: cpbl_sampling::WorldSampler,
    names: Vec<String>,
    columns: Vec<Column>,
    warnings: Vec<Warning>,
    stages: Vec<Stage>,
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
        let mut model = ground.compile()?;
        let meter = &mut model.ground.limits.0.stage("compiling");
        model.compiled.expand(meter).map_err(|fault| model.ground.error(fault))?;
        let (ground, compiled) = (&model.ground, &model.compiled);
        let (grounding, labels) = (&ground.grounding, ground.grounding.labels());
        let sampler = cpbl_sampling::WorldSampler::new(compiled.clone(), labels).ok_or_else(|| {
            ground.error(impossible(grounding, Task::new(compiled, labels, &ground.limits.0)))
        })?;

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
        for (group, are_alternatives) in groups.into_iter().zip(sampler.are_alternatives(&observables)) {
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
        Ok(Self { sampler, names, columns, warnings, stages: ground.stages.clone() })
    }

    /// The header of the table: atoms, and the names of predicates of which just one atom holds.
    pub fn columns(&self) -> &[String] {
        &self.names
    }

    /// Rows without end: `true` or `false` for an atom, and its argument for a predicate.
    pub fn worlds(&self, seed: u64) -> impl Iterator<Item = Vec<&str>> {
        self.sampler.worlds(seed).map(|world| self.columns.iter().map(|column| column.cell(&world)).collect())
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
