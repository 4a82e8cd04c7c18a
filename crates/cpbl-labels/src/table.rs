//! Label tables: CSV with a column `label`, and the columns of one form.

use cpbl_base::{Fault, Result, Source, nearest};
use cpbl_text::{Cell, Table};

use crate::{Label, Opinion, Prior};

type Form = (&'static [&'static str], fn(&[f64], Prior) -> Result<Label>);

const BASE_RATE: &str = "base_rate";
const FORMS: [Form; 5] = [
    (&["alpha", "beta"], |row, _| Label::beta(row[0], row[1])),
    (&["successes", "failures"], |row, prior| Label::counts(row[0], row[1], prior)),
    (&["mean", "variance"], |row, _| Label::moments(row[0], row[1])),
    (&["belief", "disbelief", "uncertainty"], |row, prior| {
        Label::opinion(
            Opinion { belief: row[0], disbelief: row[1], uncertainty: row[2], base_rate: row[3] },
            prior,
        )
    }),
    (&["probability"], |row, _| Label::known(row[0])),
];
const COLUMNS_HELP: &str = "the columns are `label`, and then `alpha,beta`, or `successes,failures`, or `mean,variance`, \
    or `belief,disbelief,uncertainty[,base_rate]`, or `probability`";

fn column_names() -> impl Iterator<Item = &'static str> {
    FORMS.iter().flat_map(|form| form.0).copied().chain(["label", BASE_RATE])
}

/// Each row's name and label. Rows may use different forms, by leaving the other columns empty.
pub fn read_label_table(source: &Source, prior: Prior) -> Result<Vec<(Cell, Label)>> {
    let is_column = |written: &str| column_names().any(|name| Table::same_name(written, name));
    let table = Table::read(source, is_column)?;
    // Other columns may hold notes, but a misspelt one would be ignored to the user's cost.
    for cell in table.header.iter().filter(|cell| !is_column(&cell.text)) {
        if let Some(meant) =
            nearest(&cell.text, column_names()).filter(|meant| matches!(table.column(meant), Ok(None)))
        {
            return Err(Fault::new(format!("unknown column `{}`", cell.text))
                .at(cell.span, "here")
                .help(format!("did you mean `{meant}`?")));
        }
    }
    let mut forms = Vec::new();
    for (names, make) in FORMS {
        let columns: Option<Vec<usize>> =
            names.iter().map(|name| table.column(name)).collect::<Result<_>>()?;
        forms.extend(columns.map(|columns| (columns, make)));
    }
    let Some(name) = table.column("label")?.filter(|_| !forms.is_empty()) else {
        let header = table.header[0].span.to(table.header[table.header.len() - 1].span);
        return Err(Fault::new("this is not the header of a label table")
            .at(header, "the header")
            .help(COLUMNS_HELP));
    };
    if table.rows.is_empty() {
        return Err(Fault::new("this label table has no rows")
            .at(table.header[name].span, "only a header")
            .help("add a row for each label"));
    }
    let base_rate = table.column(BASE_RATE)?;
    let number = |cell: &Cell| {
        let not_a_number =
            || Fault::new(format!("expected a number, found `{}`", cell.text)).at(cell.span, "this cell");
        table
            .number(cell)?
            .ok_or_else(|| not_a_number().help("write it with digits and at most one decimal mark"))
    };
    let read_row = |row: &[Cell]| {
        let whole = row[0].span.to(row[row.len() - 1].span);
        let mut filled =
            forms.iter().filter(|(columns, _)| columns.iter().any(|&column| !row[column].is_missing()));
        let (Some((columns, make)), None, false) = (filled.next(), filled.next(), row[name].text.is_empty())
        else {
            return Err(Fault::new("a row needs a name, and the numbers of exactly one form")
                .at(whole, "this row")
                .help(COLUMNS_HELP));
        };
        let mut numbers: Vec<f64> =
            columns.iter().map(|&column| number(&row[column])).collect::<Result<_>>()?;
        let stated_rate = base_rate.map(|column| &row[column]).filter(|cell| !cell.is_missing());
        numbers.push(stated_rate.map_or(Ok(prior.base_rate), number)?);
        Ok((row[name].clone(), make(&numbers, prior).map_err(|fault| fault.at(whole, "this row"))?))
    };
    table.rows.rows().map(read_row).collect()
}
