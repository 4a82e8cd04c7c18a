//! Circuits and CNFs in files.
//!
//! A file is read in two steps. It first gives a small [`program`](CircuitFile::program) of its atoms and
//! labels, so that the grounder deals with names, patterns, tables and covariances as it always does.
//! The grounding then gives the weights and the questions for the file's own [gates or clauses](CircuitFile::compiled).

mod assembly;
mod atoms;
mod cnf;
mod decomposability;
mod determinism;
mod dot;
mod lines;
mod named;
mod naming;
mod nnf;
mod numbered;
mod read;
mod table;
mod weights;
mod write;

use cpbl_base::{Fault, HashSet, Listing, Meter, Result, Source};
use cpbl_circuit::Compiled;
use cpbl_labels::{Prior, read_label_table};
use cpbl_program::{GroundAtom, Grounding, Signature};

use self::atoms::{Asked, variable_named};
pub use self::atoms::{WRAPPER, goal_for};
pub use self::cnf::Cnf;
pub use self::dot::Drawing;
use self::named::Named;
use self::numbered::Numbered;
use self::table::{Spelling, Table};
use self::weights::labelled;
pub use self::write::write_nnf;
use crate::has_extension;

#[derive(Debug)]
pub struct CircuitFile(Content);

#[derive(Debug)]
enum Content {
    Cnf(Cnf),
    Numbered(Numbered),
    Named(Box<Named>),
}

impl CircuitFile {
    /// Whether a file of this name holds a circuit or a CNF.
    pub fn is_in(name: &str) -> bool {
        ["nnf", "sdd", "cnf"].into_iter().any(|extension| has_extension(name, extension))
    }

    pub fn read(
        source: &Source,
        label_tables: &[Source],
        prior: Prior,
        spelling: Spelling,
        meter: &mut Meter,
    ) -> Result<Self> {
        let mut labelled = HashSet::default();
        for table in label_tables {
            labelled.extend(
                read_label_table(table, prior)?.iter().filter_map(|(name, _)| variable_named(&name.text)),
            );
        }
        if has_extension(&source.name, "cnf") {
            return Ok(Self(Content::Cnf(Cnf::read(source, meter)?)));
        }
        let nnf = read::read(source, meter)?;
        Ok(Self(match Table::read(source, &nnf, spelling, meter)? {
            Some(table) => Content::Named(Box::new(Named { nnf, table })),
            None => {
                Content::Numbered(Numbered::new(nnf, source, labelled.into_iter().max().unwrap_or(0), meter)?)
            }
        }))
    }

    /// What is doubtful in the file.
    pub fn warning(&self) -> Option<&Fault> {
        match &self.0 {
            Content::Cnf(cnf) => cnf.warning.as_ref(),
            Content::Numbered(numbered) => numbered.warning.as_ref(),
            Content::Named(_) => None,
        }
    }

    /// The atoms and labels. Without a query of the user's, every numbered variable is one.
    pub fn program(&self, is_asked: bool, meter: &mut Meter) -> Result<Listing> {
        let mut listing = Listing::default();
        // What is not written in any one row stands for the header, or for the root.
        let (variables, place) = match &self.0 {
            Content::Named(named) => {
                listing.extend(named.program(), meter)?;
                (0, named.table.header)
            }
            Content::Cnf(cnf) => (cnf.formula.variables(), cnf.header),
            Content::Numbered(Numbered { nnf, .. }) => (nnf.variables, nnf.spans[nnf.root()]),
        };
        let fact = |variable| (format!("0.5::{WRAPPER}({variable}).\n"), place);
        listing.extend((1..=variables).map(fact), meter)?;
        let queries =
            if is_asked || variables == 0 { String::new() } else { format!("query({WRAPPER}(_)).\n") };
        listing.extend([(format!("{WRAPPER}(_) :- fail.\n{queries}"), place)], meter)?;
        Ok(listing)
    }

    /// The predicates of the atoms, unless they are only numbers.
    pub fn predicates(&self, read: fn(&str) -> Option<GroundAtom>) -> Option<Vec<Signature>> {
        let Content::Named(named) = &self.0 else { return None };
        let atoms = named.table.atoms.iter().filter_map(|(name, _)| read(name));
        let mut seen = HashSet::default();
        Some(atoms.map(|atom| atom.signature).filter(|signature| seen.insert(signature.clone())).collect())
    }

    /// The circuits, which take the place of compiling the grounding's rules.
    pub fn compiled(&self, grounding: &Grounding, meter: &mut Meter) -> Result<Compiled> {
        let read =
            |variables| Ok::<_, Fault>((labelled(grounding, variables)?, Asked::new(grounding, variables)?));
        match &self.0 {
            Content::Named(named) => named.compiled(grounding, meter),
            Content::Numbered(numbered) => {
                let (labels, asked) = read(numbered.nnf.variables)?;
                numbered.compiled(&labels, &asked, meter)
            }
            Content::Cnf(cnf) => {
                let (labels, asked) = read(cnf.formula.variables())?;
                cnf.compiled(&labels, &asked, meter)
            }
        }
    }

    pub fn as_cnf(&self) -> Option<&Cnf> {
        if let Content::Cnf(cnf) = &self.0 { Some(cnf) } else { None }
    }
}
