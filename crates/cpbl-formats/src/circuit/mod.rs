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
mod likelihood;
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

pub use self::atoms::WRAPPER;
use self::atoms::{Asked, unsigned, variable_named, wrapped};
pub use self::cnf::Cnf;
pub use self::dot::Drawing;
use self::named::Named;
use self::numbered::Numbered;
use self::table::{Spelling, Table};
use self::weights::labelled;
pub use self::write::write_nnf;
use crate::format::Format;

#[derive(Debug)]
pub struct CircuitFile {
    content: Content,
    /// The soft evidence: an observable as answers spell it, and the weights for when it holds and when it does not.
    likelihoods: Vec<(String, [f64; 2])>,
}

#[derive(Debug)]
enum Content {
    Cnf(Cnf),
    Numbered(Numbered),
    Named(Box<Named>),
}

impl CircuitFile {
    pub fn read(
        source: &Source,
        format: Format,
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
        let content = if format == Format::Cnf {
            Content::Cnf(Cnf::read(source, meter)?)
        } else {
            let (nnf, highest) = (read::read(source, meter)?, labelled.into_iter().max().unwrap_or(0));
            match Table::read(source, &nnf, spelling, meter)? {
                Some(table) => Content::Named(Box::new(Named { nnf, table })),
                None => Content::Numbered(Numbered::new(nnf, source, highest, meter)?),
            }
        };
        Ok(Self { content, likelihoods: Vec::new() })
    }

    /// What is doubtful in the file.
    pub fn warnings(&self) -> Vec<Fault> {
        let (Content::Cnf(Cnf { warning, stated, .. }) | Content::Numbered(Numbered { warning, stated, .. })) =
            &self.content
        else {
            return Vec::new();
        };
        warning.iter().chain(&stated.warning).cloned().collect()
    }

    /// The atom that the user names, and its sign. `'5'` is the variable 5, unless a saved circuit has that very name.
    fn atom_in<'t>(&self, text: &'t str) -> (&'t str, bool) {
        let (atom, is_positive) = unsigned(text);
        let is_name =
            matches!(&self.content, Content::Named(named) if named.table.atoms.iter().any(|it| it.0 == atom));
        (if is_name || variable_named(atom).is_none() { atom } else { atom.trim_matches('\'') }, is_positive)
    }

    /// What the user names, as a goal of the [program](Self::program).
    pub fn goal_for(&self, text: &str) -> String {
        let (atom, is_positive) = self.atom_in(text);
        wrapped(atom, is_positive)
    }

    /// Takes soft evidence, and returns the goal that must be observable for it; `None` if that is not one ground term.
    pub fn weigh(&mut self, text: &str, [if_so, if_not]: [f64; 2], spelling: Spelling) -> Option<String> {
        let (atom, is_positive) = self.atom_in(text);
        self.likelihoods.push((spelling(atom)?, if is_positive { [if_so, if_not] } else { [if_not, if_so] }));
        Some(wrapped(atom, true))
    }

    /// The atoms and labels. Without a query of the user's, every numbered variable is one.
    pub fn program(&self, is_asked: bool, meter: &mut Meter) -> Result<Listing> {
        let mut listing = Listing::default();
        // What is not written in any one row stands for the header, or for the root.
        let (variables, place) = match &self.content {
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
        let Content::Named(named) = &self.content else { return None };
        let atoms = named.table.atoms.iter().filter_map(|(name, _)| read(name));
        let mut seen = HashSet::default();
        Some(atoms.map(|atom| atom.signature).filter(|signature| seen.insert(signature.clone())).collect())
    }

    /// The circuits, which take the place of compiling the grounding's rules.
    pub fn compiled(&self, grounding: &Grounding, meter: &mut Meter) -> Result<Compiled> {
        let read =
            |variables| Ok::<_, Fault>((labelled(grounding, variables)?, Asked::new(grounding, variables)?));
        let mut compiled = match &self.content {
            Content::Named(named) => named.compiled(grounding, meter),
            Content::Numbered(numbered) => {
                let (labels, asked) = read(numbered.nnf.variables)?;
                numbered.compiled(&labels, &asked, meter)
            }
            Content::Cnf(cnf) => {
                let (labels, asked) = read(cnf.formula.variables())?;
                cnf.compiled(&labels, &asked, meter)
            }
        }?;
        for (atom, weights) in &self.likelihoods {
            let position = grounding.observables.iter().position(|&target| grounding.text(target) == *atom);
            likelihood::weigh(&mut compiled, position.expect("its atom was made observable"), *weights);
        }
        Ok(compiled)
    }

    pub fn as_cnf(&self) -> Option<&Cnf> {
        if let Content::Cnf(cnf) = &self.content { Some(cnf) } else { None }
    }
}
