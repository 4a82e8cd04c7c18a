//! From the cells of a row to observations.

use cpbl_base::{Fault, Result, nearest};
use cpbl_text::Cell;

/// The most values that a message lists.
const MOST_LISTED: usize = 12;

#[derive(Clone, Debug)]
pub(super) enum Bound {
    Atom(usize),
    /// The predicate's name, and each value with its observable. Like cells, the values are without padding.
    Values(String, Vec<(String, usize)>),
    Unnamed,
}

/// Turns cells into observations: the position of an observable, and whether it holds.
#[derive(Clone, Debug)]
pub struct RowReader(pub(super) Vec<Bound>);

impl RowReader {
    /// Calls `observe` for all that the row says. A column of values says that the other values are false.
    pub fn read(&self, row: &[Cell], mut observe: impl FnMut(usize, bool)) -> Result<()> {
        debug_assert_eq!(row.len(), self.0.len(), "a table's rows are as wide as its header");
        for (column, cell) in self.0.iter().zip(row) {
            match column {
                Bound::Atom(position) => match truth(cell) {
                    Some(holds) => observe(*position, holds),
                    None if cell.is_missing() => {}
                    None => {
                        return Err(Fault::new(format!("`{}` is neither true nor false", cell.text))
                            .at(cell.span, "this cell")
                            .help("write true or false, 1 or 0, yes or no; for a missing value, nothing, ? or NA"));
                    }
                },
                // A value may be called `NA`.
                Bound::Values(name, values) => match find_value(values, cell) {
                    Some(found) => {
                        values.iter().for_each(|&(_, position)| observe(position, position == found))
                    }
                    None if cell.is_missing() => {}
                    None => return Err(unknown_value(name, values, cell)),
                },
                Bound::Unnamed => {}
            }
        }
        Ok(())
    }
}

/// One spelling for the names that a spreadsheet may have made of one.
pub fn loosely(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '-'], "_")
}

fn truth(cell: &Cell) -> Option<bool> {
    let is_any = |words: [&str; 4]| words.iter().any(|word| cell.text.eq_ignore_ascii_case(word));
    let holds = is_any(["1", "true", "yes", "t"]);
    if holds || is_any(["0", "false", "no", "f"]) {
        return Some(holds);
    }
    cell.plain_number().filter(|&number| number == 0.0 || number == 1.0).map(|number| number == 1.0)
}

/// The value that is spelt so; or else the only one that a spreadsheet may have turned into this text.
fn find_value(values: &[(String, usize)], cell: &Cell) -> Option<usize> {
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting = values.iter().filter(|(value, _)| fits(value));
        fitting.next().filter(|_| fitting.next().is_none()).map(|&(_, position)| position)
    };
    only(&|value| *value == *cell.text).or_else(|| match cell.text.parse::<f64>() {
        _ if cell.is_missing() => None,
        Ok(figure) => only(&|value| value.parse() == Ok(figure)),
        Err(_) => only(&|value| loosely(bare(value)) == loosely(bare(&cell.text))),
    })
}

/// Without the quotes that a program or Weka puts round a name.
fn bare(name: &str) -> &str {
    name.trim_matches(['\'', '\\'])
}

fn unknown_value(name: &str, values: &[(String, usize)], cell: &Cell) -> Fault {
    if values.iter().any(|(value, _)| **value == *cell.text) {
        return Fault::new(format!("`{name}` has several values that are `{}` but for spaces", cell.text))
            .at(cell.span, "this cell")
            .help("a cell loses its padding: give those values different names");
    }
    let mut listed: Vec<&str> = values.iter().take(MOST_LISTED).map(|(value, _)| value.as_str()).collect();
    listed.extend((values.len() > MOST_LISTED).then_some("…"));
    let help = match nearest(&cell.text, values.iter().map(|(value, _)| value)) {
        Some(similar) => format!("did you mean `{similar}`?"),
        None if values.is_empty() => format!("no atom of `{name}` can hold in the program"),
        None => format!("its values are {}; for a missing one write nothing, ? or NA", listed.join(", ")),
    };
    Fault::new(format!("`{}` is not a value of `{name}`", cell.text)).at(cell.span, "this cell").help(help)
}
