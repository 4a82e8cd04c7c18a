//! Tables of observations: from a header to the goals that must be observable, and from cells to evidence.
//!
//! [`Columns::read`] comes before grounding, as it says what to ground. [`Columns::bind`] comes after,
//! and gives a [`RowReader`].

mod cells;

use cpbl_base::{Fault, HashMap, Result, Source, nearest};
use cpbl_program::{Grounding, Signature};
use cpbl_text::{Cell, Table};

pub use self::cells::RowReader;
use self::cells::{Bound, loosely};

#[derive(Clone, Debug)]
enum Column {
    /// Its cells say whether this atom holds.
    Atom(String),
    /// Its cells say which one atom of this predicate holds.
    Values(Signature),
    /// It has no name, like the row numbers that data frames write.
    Unnamed,
}

/// What each column of a table observes.
#[derive(Clone, Debug)]
pub struct Columns(Vec<Column>);

impl Columns {
    /// Reads a table, and matches its header to the program's predicates.
    pub fn read(source: &Source, predicates: &[Signature]) -> Result<(Table, Self)> {
        let table = Table::read(source, Self::recogniser(predicates))?;
        let columns = Self::new(&table.header, predicates)?;
        Ok((table, columns))
    }

    /// Whether a text can head a column.
    pub fn recogniser(predicates: &[Signature]) -> impl Fn(&str) -> bool {
        let names = Names::new(predicates);
        move |name| !name.is_empty() && names.column(name).is_some()
    }

    /// Whether a header is empty, or is what pandas or R's readr call an empty one: `Unnamed: 0.1`, `...1`.
    pub fn is_unnamed(header: &str) -> bool {
        let number = header.strip_prefix("Unnamed: ").or(header.strip_prefix("..."));
        header.is_empty() || number.is_some_and(|it| it.split('.').all(|part| part.parse::<u32>().is_ok()))
    }

    /// The atoms that head columns of truth values.
    pub fn atoms(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter_map(|column| if let Column::Atom(atom) = column { Some(atom.as_str()) } else { None })
    }

    pub fn new(header: &[Cell], predicates: &[Signature]) -> Result<Self> {
        let (names, mut seen, mut columns) = (Names::new(predicates), HashMap::default(), Vec::new());
        for cell in header {
            let column = names.column(&cell.text).ok_or_else(|| {
                unknown_atom(&cell.text, predicates, "remove the column").at(cell.span, "this column")
            })?;
            if let Some(first) = column.goal().and_then(|goal| seen.insert(goal, cell.span)) {
                return Err(Fault::new(format!("two columns observe `{}`", cell.text))
                    .at(cell.span, "the second")
                    .at(first, "the first")
                    .help("remove one"));
            }
            columns.push(column);
        }
        Ok(Self(columns))
    }

    /// The goals that the program must make observable.
    pub fn goals(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter_map(Column::goal)
    }

    /// Finds the columns' atoms among the observables of a program that was grounded with [`goals`](Self::goals).
    pub fn bind(&self, grounding: &Grounding) -> RowReader {
        let (mut positions, mut values) = (HashMap::default(), HashMap::<_, Vec<_>>::default());
        for (position, &target) in grounding.observables.iter().enumerate() {
            let Some(atom) = grounding.ground_atom(target) else { continue };
            positions.insert(atom.text, position);
            values
                .entry(atom.signature)
                .or_default()
                .extend(atom.value.map(|value| (value.trim().into(), position)));
        }
        let bound = |column: &Column| match column {
            Column::Atom(atom) => Bound::Atom(positions[atom]),
            Column::Values(predicate) => {
                Bound::Values(predicate.name.clone(), values.remove(predicate).unwrap_or_default())
            }
            Column::Unnamed => Bound::Unnamed,
        };
        RowReader(self.0.iter().map(bound).collect())
    }
}

impl Column {
    fn goal(&self) -> Option<String> {
        match self {
            Column::Atom(atom) => Some(atom.clone()),
            Column::Values(predicate) => Some(predicate.goal()),
            Column::Unnamed => None,
        }
    }
}

/// The predicates by their names as a spreadsheet may spell them.
struct Names<'p>(HashMap<String, Vec<&'p Signature>>);

impl<'p> Names<'p> {
    fn new(predicates: &'p [Signature]) -> Self {
        let mut names = HashMap::<_, Vec<_>>::default();
        predicates.iter().for_each(|it| names.entry(loosely(&it.name)).or_default().push(it));
        Self(names)
    }

    fn column(&self, text: &str) -> Option<Column> {
        if text.is_empty() {
            return Some(Column::Unnamed);
        }
        let like = |name: &str| self.0.get(&loosely(name)).into_iter().flatten().copied();
        let named = |name: &str| {
            let best = like(name).filter(|it| it.arity <= 1).min_by_key(|it| (it.name != name, it.arity))?;
            Some(if best.arity == 0 { Column::Atom(best.goal()) } else { Column::Values(best.clone()) })
        };
        let unnamed = || Columns::is_unnamed(text).then_some(Column::Unnamed);
        named(text).or_else(unnamed).or_else(|| match cpbl_ground::read_atom(text)? {
            atom if atom.signature.arity == 0 => named(&atom.signature.name),
            atom => {
                like(&atom.signature.name).any(|it| *it == atom.signature).then_some(Column::Atom(atom.text))
            }
        })
    }
}

/// That a text in the data is no atom of the program. `otherwise` is the remedy if it is no misspelling.
pub fn unknown_atom(text: &str, predicates: &[Signature], otherwise: &str) -> Fault {
    let name = text.split('(').next().unwrap_or(text);
    let similar = nearest(name, predicates.iter().map(|it| &it.name))
        .and_then(|name| predicates.iter().find(|it| it.name == *name));
    Fault::new(format!("`{text}` is not an atom of the program")).help(match similar {
        Some(it) if it.arity == 0 || (it.arity == 1 && name == text) => {
            format!("did you mean `{}`?", it.name)
        }
        Some(it) => format!("did you mean `{}`, with a value for each argument?", it.goal()),
        None => format!("{otherwise}, or give the program a clause for it"),
    })
}

#[cfg(test)]
mod tests {
    use cpbl_base::Sources;

    use super::*;
    use crate::Program;

    /// What each row observes, as text.
    fn observed(csv: &str) -> Result<Vec<String>> {
        let text = "0.3::wet_grass. 0.5::'Sky'(rain); 0.4::'Sky'('NA'); 0.1::'Sky'(2). 0.2::edge(a,b).";
        let program = Program::new().text("test.pl", text);
        let source = Sources::default().add("data.csv", csv.to_owned())?;
        let (table, columns) = Columns::read(&source, &program.outline().unwrap().predicates)?;
        let grounding =
            columns.goals().fold(program, |it, goal| it.observable(&goal)).ground().unwrap().grounding;
        let reader = columns.bind(&grounding);
        let row = |row| {
            let mut seen = Vec::new();
            reader.read(row, |position, holds| {
                seen.extend(holds.then(|| grounding.text(grounding.observables[position])))
            })?;
            Ok(seen.join(" "))
        };
        table.rows.rows().map(row).collect()
    }

    #[test]
    fn columns_hold_truths_or_values_as_spreadsheets_spell_them() {
        let rows = observed(",Wet grass,sky,\"edge(a, b)\"\n0,YES,Rain,0\n1,NA,NA,1.0\n2,?,2.0,no\n3,,?,");
        assert_eq!(rows.unwrap(), ["wet_grass 'Sky'(rain)", "'Sky'('NA') edge(a,b)", "'Sky'(2)", ""]);
    }

    #[test]
    fn any_spelling_of_one_and_zero_is_a_truth_value_and_an_old_index_is_no_observation() {
        let rows =
            observed("Unnamed: 0.1;...1;wet_grass\n7;a;1.00\n8;b;0,000\n9;c;1.000000000000000000e+00\n0;d;F");
        assert_eq!(rows.unwrap(), ["wet_grass", "", "wet_grass", ""]);
        assert!(observed("wet_grass\n0.5").is_err());
    }

    #[test]
    fn what_cannot_be_matched_is_named() {
        for (csv, expected) in [
            ("wet_gras\n1", "`wet_gras` is not an atom of the program"),
            ("wet_grass\nmaybe", "`maybe` is neither true nor false"),
            ("Sky\nhail", "`hail` is not a value of `Sky`"),
            ("Sky,'Sky'\nrain,rain", "two columns observe `'Sky'`"),
        ] {
            assert_eq!(observed(csv).unwrap_err().message, expected);
        }
    }
}
