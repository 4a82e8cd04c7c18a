//! A table that is read whole, and the names and numbers in its cells.

use cpbl_base::{Fault, Ragged, Result, Span};

use crate::number::{Decimals, Reading, parse};

/// A cell without its quotes and padding.
#[derive(Clone, Debug)]
pub struct Cell {
    pub text: Box<str>,
    pub span: Span,
}

impl Cell {
    /// Whether it is empty, or has a mark that spreadsheets and data frames write for a missing value.
    pub fn is_missing(&self) -> bool {
        ["", "?", "na", "n/a", "#n/a", "nan", "<na>"].iter().any(|mark| self.text.eq_ignore_ascii_case(mark))
    }

    /// Its number, where it does not matter that `1,000` could be a thousand.
    pub fn plain_number(&self) -> Option<f64> {
        parse(&self.text).filter(|_| !self.text.ends_with('%'))
    }
}

/// A CSV table: a header, and rows that are exactly as wide.
///
/// The delimiter is found from the text. Empty rows, empty columns and titles above the header are skipped.
#[derive(Debug)]
pub struct Table {
    pub header: Vec<Cell>,
    /// What was skipped above the header.
    pub title: Option<Span>,
    pub rows: Ragged<usize, Cell>,
    pub(crate) decimals: Decimals,
}

impl Table {
    /// The column with this name, in any letter case and with spaces or hyphens for underscores.
    pub fn column(&self, name: &str) -> Result<Option<usize>> {
        let mut found =
            (0..self.header.len()).filter(|&column| Self::same_name(&self.header[column].text, name));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(Fault::new(format!("two columns are named `{name}`"))
                .at(self.header[second].span, "the second")
                .at(self.header[first].span, "the first")
                .help("remove or rename one")),
            (first, _) => Ok(first),
        }
    }

    pub fn same_name(written: &str, name: &str) -> bool {
        written.to_lowercase().replace([' ', '-'], "_") == name.to_lowercase()
    }

    /// The number in a cell, if it holds one. A number that can be read in two ways is an error.
    pub fn number(&self, cell: &Cell) -> Result<Option<f64>> {
        match self.decimals.read(&cell.text) {
            Reading::Number(number) => Ok(Some(number)),
            Reading::Text => Ok(None),
            Reading::Ambiguous => {
                let (whole, decimal) = (cell.text.replace([',', '.'], ""), format!("{}0", cell.text));
                Err(Fault::new(format!("`{}` could be a decimal or a number of thousands", cell.text))
                    .at(cell.span, "ambiguous")
                    .help(format!("write {whole} or {decimal}")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use cpbl_base::Sources;

    use super::*;

    fn read(text: &str) -> Result<Vec<(String, f64)>> {
        let source = Sources::default().add("table.csv", text.to_owned())?;
        let table = Table::read(&source, |_| false)?;
        let (name, rate) = (table.column("name")?.unwrap(), table.column("base_rate")?.unwrap());
        table
            .rows
            .rows()
            .map(|row| Ok((row[name].text.to_string(), table.number(&row[rate])?.unwrap())))
            .collect()
    }

    #[test]
    fn every_dialect_gives_the_same_cells() {
        for text in [
            "name,base_rate\n\"f(a,b)\",0.5\nx,2\n",
            "Name;Base rate\r\nf(a,b);0,5\r\n;\r\nx;2",
            "NAME\tBASE-RATE\nf(a,b)\t50%\n\nx\t2\n",
            "Rates of May\n\nname , base_rate\n  \"f(a,b)\"  , 0.5\n x,2\n   \n",
            "Rates of May,,\n,name,base_rate,\n,\"f(a,b)\",.5,\n,x,2,\n",
            "sep=;\nname;base_rate\nf(a,b);0.5\nx;2\n",
            ",name,base_rate\n0,\"f(a,b)\",0.5\n1,x,2\n",
            "name;base_rate\n1;f(a,b);0,5\n3;x;2\n",
            "\"name\",\"base_rate\"\n\"b\",\"f(a,b)\",0.5\n\"a\",\"x\",2\n",
            "\"name\" \"base_rate\"\n\"1\" \"f(a,b)\" 0.5\n\"2\" \"x\" 2\n",
        ] {
            assert_eq!(read(text).unwrap(), [("f(a,b)".into(), 0.5), ("x".into(), 2.0)], "{text}");
        }
    }

    #[test]
    fn a_mark_that_may_separate_thousands_is_settled_by_other_cells_or_refused() {
        assert_eq!(read("name;base_rate\na;1,250\nb;0,5").unwrap()[0].1, 1.25);
        assert_eq!(read("name,base_rate\na,1.250").unwrap()[0].1, 1.25);
        for text in
            ["name;base_rate\na;1,250", "name;base_rate\na;1.250\nb;0,5", "name,base_rate\na,\"1,250\""]
        {
            assert!(read(text).unwrap_err().message.contains("thousands"), "{text}");
        }
    }

    #[test]
    fn a_row_of_the_wrong_width_is_refused() {
        assert!(read("name,base_rate\na,1\nb,0,5\nc,2").unwrap_err().message.contains("3 cells"));
        // Every row is one cell too long, but the first cells are no row names.
        let source = Sources::default().add("table.csv", "name,base_rate\na,0,5\nb,0,2".to_owned()).unwrap();
        assert!(Table::read(&source, |name| name == "name").unwrap_err().message.contains("3 cells"));
    }
}
