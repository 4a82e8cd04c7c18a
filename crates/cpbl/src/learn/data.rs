//! Training data, from its file to examples.

use std::path::PathBuf;

use cpbl_base::{Fault, Meter, Result, Source};
use cpbl_learn::{Examples, Observation};
use cpbl_program::{Grounding, Signature};
use cpbl_text::Table;

use super::interpretations::Interpretations;
use crate::columns::Columns;
use crate::files::{Files, Text};

/// Examples to learn from: a CSV table with a column for each atom, or ProbLog's `.ev` text.
///
/// The content tells which. Nothing is read until a program learns from it.
#[derive(Clone, Debug)]
pub struct Data(Text);

impl Data {
    /// The examples in a file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Text::File(path.into()))
    }

    /// Examples from memory, in any encoding that a file may have. Messages call them `name`.
    pub fn text(name: &str, text: impl AsRef<[u8]>) -> Self {
        Self(Text::given(name, text.as_ref()))
    }
}

/// Data that has been read, but whose atoms have not been grounded yet.
pub enum Unbound {
    Table(Table, Columns),
    Interpretations(Interpretations),
}

impl Unbound {
    pub fn read(data: &Data, predicates: &[Signature], files: &mut Files) -> Result<Self> {
        let source = files.read_text(&data.0)?;
        let (data, is_empty) = if is_prolog(&source) {
            let read = Interpretations::read(&source, predicates, &mut files.sources)?;
            let is_empty = read.examples.is_empty();
            (Self::Interpretations(read), is_empty)
        } else {
            let (table, columns) = Columns::read(&source, predicates)?;
            let is_empty = table.rows.is_empty();
            (Self::Table(table, columns), is_empty)
        };
        if is_empty {
            return Err(Fault::new(format!("{} has no examples", source.name))
                .help("put one in each row, below a row that names the atoms"));
        }
        Ok(data)
    }

    pub fn goals(&self) -> Vec<String> {
        match self {
            Self::Table(_, columns) => columns.goals().collect(),
            Self::Interpretations(read) => read.atoms.clone(),
        }
    }

    /// The grounding's observables must be those of [`goals`](Self::goals).
    pub fn examples(self, grounding: &Grounding, meter: &mut Meter) -> Result<Examples> {
        let names = grounding.observables.iter().map(|&target| grounding.text(target));
        let (mut examples, mut seen) = (Examples::new(names.collect()), Vec::new());
        match self {
            Self::Table(table, columns) => {
                let reader = columns.bind(grounding);
                for (number, row) in table.rows.rows().enumerate() {
                    meter.tick(row.len(), || format!("{number} rows"))?;
                    reader.read(row, |observable, holds| seen.push(Observation::new(observable, holds)))?;
                    examples.push(&mut seen, row[0].span.to(row[row.len() - 1].span));
                }
            }
            // Its atoms are ground and distinct, so each is the observable at its own position.
            Self::Interpretations(read) => {
                read.examples.into_iter().for_each(|(mut seen, span)| examples.push(&mut seen, span))
            }
        }
        Ok(examples)
    }
}

fn is_prolog(source: &Source) -> bool {
    let mut lines =
        source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('%'));
    let opens = |line: &str| {
        line.starts_with("---")
            || line.starts_with("/*")
            || ((line.starts_with("evidence(") || line.starts_with("observe(")) && line.contains(")."))
    };
    source.name.to_lowercase().ends_with(".ev") || lines.next().is_some_and(opens)
}
