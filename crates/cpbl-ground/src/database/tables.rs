//! `csv_load/2`: one fact for each row of a table.

use cpbl_base::{Fault, Result, Source};
use cpbl_text::{Cell, Table};

use super::{Clause, Database, Module, PROVED};
use crate::term::{Term, Terms, read_integer};

/// As in ProbLog, a column has the type of its first cell.
#[derive(Clone, Copy, PartialEq)]
enum Column {
    Integers,
    Floats,
    Atoms,
}

impl Database {
    pub(super) fn add_table(
        &mut self,
        terms: &mut Terms,
        source: &Source,
        name: Term,
        module: Module,
    ) -> Result<()> {
        let table = Table::read(source, |_| false)?;
        // ProbLog skips one line, whatever it holds. No names are known here by which to tell a header from a row.
        self.warnings.extend(table.title.map(|title| {
            Fault::new("the start of the table is taken for a title, so its facts begin further down")
                .at(title, "a title")
                .at(table.header[0].span.to(table.header[table.header.len() - 1].span), "the header")
                .help("start the file with its header, and give every column a name")
        }));
        let column = |cell: &Cell| {
            Ok(if read_integer(&cell.text).is_some() {
                Column::Integers
            } else {
                table.number(cell)?.map_or(Column::Atoms, |_| Column::Floats)
            })
        };
        let columns: Vec<Column> = table.rows.rows().take(1).flatten().map(column).collect::<Result<_>>()?;
        for position in (0..columns.len()).filter(|&position| columns[position] == Column::Atoms) {
            let numbers =
                table.rows.rows().filter(|row| !matches!(table.number(&row[position]), Ok(None))).count();
            if 2 * numbers >= table.rows.len() {
                let title = &table.header[position].text;
                let warning = Fault::new(format!(
                    "the column `{title}` starts with text, so its numbers are read as atoms too"
                ));
                self.warnings.push(
                    warning
                        .at(table.rows[0][position].span, "not a number")
                        .help("put a number here, or remove the row"),
                );
            }
        }
        let predicate = self.predicate(name, table.header.len(), module);
        self.declare_dynamic(predicate);
        for row in table.rows.rows() {
            let mut parts = vec![name];
            for ((cell, &column), title) in row.iter().zip(&columns).zip(&table.header) {
                parts.push(match (column, read_integer(&cell.text)) {
                    (Column::Atoms, _) => terms.atom(&cell.text),
                    (Column::Integers, Some(integer)) => terms.big_integer(&integer),
                    _ => terms.float(table.number(cell)?.ok_or_else(|| {
                        Fault::new(format!(
                            "the column `{}` starts with a number, but here it holds `{}`",
                            title.text, cell.text
                        ))
                        .at(cell.span, "not a number")
                        .help("put a number here, or remove the row")
                    })?),
                });
            }
            let head = terms.compound(&parts);
            self.file(predicate, Clause { head, body: PROVED, variables: 0, statement: None, position: 0 });
        }
        Ok(())
    }
}
