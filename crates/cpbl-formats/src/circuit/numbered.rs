//! Another tool's circuit, whose atoms are the numbers of its variables.

use cpbl_base::{Fault, HashMap, HashSet, Meter, Result, Source};
use cpbl_circuit::{Compiled, Variable};
use cpbl_labels::Weight;

use super::assembly::{Assembly, event};
use super::atoms::Asked;
use super::nnf::{Kind, Nnf, check_size};
use super::weights::{Labelled, Stated};
use super::{decomposability, determinism};

#[derive(Debug)]
pub struct Numbered {
    pub nnf: Nnf,
    pub stated: Stated,
    pub warning: Option<Fault>,
}

impl Numbered {
    /// `labelled` is the highest variable with a label, which counts if the file has no count of its own.
    pub fn new(mut nnf: Nnf, source: &Source, labelled: usize, meter: &mut Meter) -> Result<Self> {
        if !nnf.counts_variables {
            nnf.variables = nnf.variables.max(labelled);
        }
        check_size(nnf.variables, meter)?;
        decomposability::check(&nnf, meter)?;
        let warning = determinism::check(&nnf, meter)?;
        Ok(Self { stated: Stated::read(source, nnf.variables)?, nnf, warning })
    }

    pub fn compiled(&self, labels: &Labelled, asked: &Asked, meter: &mut Meter) -> Result<Compiled> {
        let (Self { nnf, stated, .. }, Asked { queries, observables, evidence }) = (self, asked);
        let (mut assembly, mut variables) = (Assembly::default(), HashMap::<usize, Variable>::default());
        let mut variable = |assembly: &mut Assembly, number: usize| {
            *variables.entry(number).or_insert_with(|| assembly.numbered(number, labels, stated))
        };
        let root = assembly.copy(nnf, nnf.root(), meter, |assembly, node| {
            let Kind::Literal(literal) = nnf.kinds[node] else { return Ok(None) };
            Ok(Some((variable(assembly, literal.unsigned_abs() as usize), usize::from(literal < 0))))
        })?;
        let variables: Vec<Variable> =
            (1..=nnf.variables).map(|number| variable(&mut assembly, number)).collect();
        let event = |&(number, is_positive): &(usize, bool)| event(variables[number - 1], is_positive);

        let mut part = assembly.finish(root, true);
        for observed in evidence.iter().map(event) {
            let contradicted = observed.leaves(&part.circuit).filter(|&(_, holds)| !holds);
            contradicted.for_each(|(leaf, _)| part.weights[leaf] = Weight::known(0.0));
        }
        // A label's two weights sum to 1, so its variable may be left out of a branch unless it is asked about.
        let watched: HashSet<Variable> = queries
            .iter()
            .chain(observables)
            .chain(evidence)
            .map(|literal| event(literal).variable)
            .collect();
        part.circuit = part
            .circuit
            .smoothed_in(|variable| part.choices[variable].is_none() || watched.contains(&variable));
        part.queries = queries.iter().map(event).enumerate().collect();
        part.observables = observables.iter().map(event).enumerate().collect();
        Ok(Compiled {
            parts: vec![part],
            settled_queries: vec![None; queries.len()],
            settled_observables: vec![None; observables.len()],
        })
    }
}
