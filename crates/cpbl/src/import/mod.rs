//! Other tools' files among the texts of a program.
//!
//! A network is a ground program already, and on its own it needs no grounder. A program beside it may
//! call or extend its predicates, and learning edits text, so these get that ground program as a listing.
//! A circuit or a CNF gives a listing of only its names and labels, and is attached to their grounding.

mod network;

use std::sync::Arc;
use std::time::Instant;

use cpbl_base::{Cause, Fault, Limits, Result, Sources};
use cpbl_formats::Format;
use cpbl_formats::circuit::{CircuitFile, WRAPPER};
use cpbl_formats::network::{Network, Rows};
use cpbl_ground::{Host, Input, standard_ground_text};
use cpbl_program::{Clauses, Grounding, Outline};

/// A program's input, with any file of another tool read.
pub struct Imported {
    input: Input,
    pub warnings: Vec<Fault>,
    /// With the position of its file among the programs.
    network: Option<(usize, Clauses)>,
    circuit: Option<Arc<CircuitFile>>,
}

/// What [`Imported::ground`] found.
pub struct Grounded {
    pub grounding: Grounding,
    pub attachment: Option<Arc<CircuitFile>>,
    pub is_network: bool,
    /// When the last text had been parsed.
    pub parsed: Instant,
}

impl Imported {
    /// Reads such a file, and restates the queries and the evidence in its terms.
    pub fn new(mut input: Input, rows: Rows, sources: &mut Sources, limits: &Limits) -> Result<Self> {
        let formats: Vec<Format> = input.programs.iter().map(Format::of).collect::<Result<_>>()?;
        let mut foreign = (0..formats.len()).filter(|&position| formats[position] != Format::Program);
        let (position, None) = (foreign.next(), foreign.next()) else {
            return Err(Fault::new("only one network or circuit can be read at a time")
                .because(Cause::SeveralNetworks));
        };
        check_strength(
            rows,
            position.is_some_and(|position| matches!(formats[position], Format::Network(_))),
        )?;
        let (mut warnings, mut network, mut circuit) = Default::default();
        if let Some(position) = position {
            let (mut file, meter) = (input.programs.remove(position), &mut limits.stage("reading the input"));
            if let Format::Network(format) = formats[position] {
                let mut read = Network::read(&file, format, rows, meter)?;
                network = Some((position, network::clauses(&mut read, &mut input, sources, meter)?));
                warnings = read.warnings;
            } else {
                let mut read = CircuitFile::read(
                    &file,
                    formats[position],
                    &input.label_tables,
                    input.prior,
                    standard_ground_text,
                    meter,
                )?;
                file = sources.add_listing(&file.name, read.program(!input.queries.is_empty(), meter)?)?;
                wrap_goals(&mut read, &mut input, sources)?;
                warnings = read.warnings();
                circuit = Some(Arc::new(read));
            }
            input.programs.insert(position, file);
        }
        Ok(Self { input, warnings, network, circuit })
    }

    pub fn has_network(&self) -> bool {
        self.network.is_some()
    }

    /// The network's ground program, if there is nothing else to ground.
    pub fn network_alone(&self) -> Option<&Clauses> {
        let Input { programs, label_tables, is_deciding, .. } = &self.input;
        let is_alone = programs.len() == 1 && label_tables.is_empty() && !is_deciding;
        self.network.as_ref().map(|(_, clauses)| clauses).filter(|_| is_alone)
    }

    /// Fails for a circuit, whose program does not say what it means.
    pub fn require_rules(&self) -> Result<()> {
        self.circuit.as_ref().map_or(Ok(()), |_| Err(no_rules()))
    }

    /// All as the grounder takes it.
    pub fn as_programs(&self, sources: &mut Sources, limits: &Limits) -> Result<Input> {
        let mut input = self.input.clone();
        if let Some((position, clauses)) = &self.network {
            let (file, meter) = (&mut input.programs[*position], &mut limits.stage("reading the input"));
            *file = sources.add_listing(&file.name, clauses.listing(meter)?)?;
        }
        Ok(input)
    }

    pub fn outline(&self, host: &mut dyn Host, limits: &Limits) -> Result<Outline> {
        if let Some(clauses) = self.network_alone() {
            return Ok(clauses.outline());
        }
        let input = self.as_programs(host.sources(), limits)?;
        let mut outline = cpbl_ground::load(&input, host, limits)?.outline()?;
        if let Some(circuit) = &self.circuit {
            outline.predicates = circuit.predicates(cpbl_ground::read_atom).ok_or_else(|| {
                Fault::new("this needs atoms with names, but those of the file are numbers")
                    .because(Cause::UnnamedAtoms)
            })?;
        }
        Ok(outline)
    }

    pub fn ground(&self, host: &mut dyn Host, limits: &Limits) -> Result<Grounded> {
        if let Some(clauses) = self.network_alone() {
            let parsed = Instant::now();
            let grounding = clauses.relevant(self.input.prior, &mut limits.stage("grounding"))?;
            return Ok(Grounded { grounding, attachment: None, is_network: true, parsed });
        }
        let input = self.as_programs(host.sources(), limits)?;
        let loaded = cpbl_ground::load(&input, host, limits)?;
        let (parsed, grounding) = (Instant::now(), loaded.ground()?);
        Ok(Grounded { attachment: self.circuit.clone(), grounding, is_network: self.has_network(), parsed })
    }
}

fn check_strength(rows: Rows, is_network: bool) -> Result<()> {
    match rows.strength {
        Some(_) if !is_network => Err(Fault::new("a strength applies only to a Bayesian network")
            .help("leave it out; a program or a label table states the strength of each label")),
        Some(strength) if !(strength > 0.0 && strength.is_finite()) => {
            Err(Fault::new("the strength of a network's rows must be positive and finite"))
        }
        _ => Ok(()),
    }
}

/// Makes goals of a circuit's program from the atoms that the user names.
fn wrap_goals(circuit: &mut CircuitFile, input: &mut Input, sources: &mut Sources) -> Result<()> {
    input.wrapper = Some(WRAPPER);
    let evidence = input.evidence.iter_mut().map(|(goal, _)| goal);
    for goal in input.queries.iter_mut().chain(&mut input.observables).chain(evidence) {
        *goal = sources.add(&goal.name, circuit.goal_for(&goal.text))?;
    }
    for likelihood in std::mem::take(&mut input.likelihoods) {
        let goal = circuit.weigh(&likelihood.atom.text, likelihood.pair()?, standard_ground_text);
        input
            .observables
            .push(sources.add(&likelihood.atom.name, goal.ok_or_else(|| likelihood.is_not_ground())?)?);
    }
    Ok(())
}

pub fn no_rules() -> Fault {
    Fault::new("this needs a program or a network, and cannot use a circuit or a CNF")
        .help("give it the program that the circuit was compiled from")
}
