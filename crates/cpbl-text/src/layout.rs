//! Finds a table's delimiter and header, and splits its text into cells.

use std::cmp::Reverse;

use cpbl_base::{Fault, Ragged, Result, Source, Span};

use crate::number::Decimals;
use crate::{Cell, Table};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many rows decide the delimiter and the header. A plain bound, not tuned.
pub const SAMPLE_ROWS: usize = 50;

/// How a table is written, which its start decides for all its rows.
pub struct Layout {
    delimiter: u8,
    header: Vec<Cell>,
    title: Option<Span>,
    /// How many empty columns are skipped on the left.
    margin: usize,
    pub keeps_empty_rows: bool,
    /// Whether the table ends with the text that is read next.
    pub is_last: bool,
}

impl Table {
    /// Reads a table. `known` recognises column names, which tells the header from a title.
    pub fn read(source: &Source, known: impl Fn(&str) -> bool) -> Result<Table> {
        let (mut layout, start) = Layout::find(source, known)?;
        Ok(layout.first_rows(source, start)?.0)
    }
}

impl Layout {
    /// Also returns where the rows start.
    pub fn find(source: &Source, known: impl Fn(&str) -> bool) -> Result<(Self, usize)> {
        let text = source.text.as_str();
        let declares_delimiter = text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("sep="));
        let start = if declares_delimiter { text.find('\n').map_or(text.len(), |end| end + 1) } else { 0 };
        let filled = |delimiter| records(source, start, delimiter).filter(|(row, _)| filled_width(row) > 0);
        // R's `write.table` puts a space between quoted names.
        let first_line = text[start..].lines().next().unwrap_or_default();
        let space = (first_line.starts_with('"') && first_line.contains("\" \"")).then_some(b' ');
        let sample = |delimiter| filled(delimiter).take(SAMPLE_ROWS).map(|(row, _)| row).collect::<Vec<_>>();
        let (_, delimiter, skipped) = (DELIMITERS.into_iter().chain(space).rev())
            .map(|delimiter| {
                let ((recognised, fits, columns), row) = find_header(source, &sample(delimiter), &known);
                ((recognised, fits, Reverse(row), columns), delimiter, row)
            })
            .max_by_key(|&(fit, ..)| fit)
            .expect("there are delimiters to try");
        let Some((mut header, end)) = filled(delimiter).nth(skipped) else {
            return Err(Fault::new(format!("{} is empty", source.name))
                .help("a table starts with a row of column names"));
        };
        let sample = sample(delimiter);
        if has_row_names(source, &header, &sample[skipped + 1..]) {
            let span = Span { end: header[0].span.start, ..header[0].span };
            header.insert(0, Cell { text: "".into(), span });
        }
        header.truncate(filled_width(&header));
        let title = sample[..skipped].iter().flatten().map(|cell| cell.span).reduce(Span::to);
        Ok((Self { delimiter, header, title, margin: 0, keeps_empty_rows: false, is_last: true }, end))
    }

    pub fn header(&self) -> &[Cell] {
        &self.header[self.margin..]
    }

    /// Like [`rows`](Self::rows), but first sees whether the columns without a name are empty.
    pub fn first_rows(&mut self, source: &Source, start: usize) -> Result<(Table, usize)> {
        let unnamed = self.header.iter().take_while(|cell| cell.text.is_empty()).count();
        let is_used = |(row, _): (Vec<Cell>, _)| row.iter().take(unnamed).any(|cell| !cell.text.is_empty());
        if unnamed > 0 && !records(source, start, self.delimiter).any(is_used) {
            self.margin = unnamed;
        }
        self.rows(source, start)
    }

    /// The whole rows from `start` on, and where they end.
    pub fn rows(&self, source: &Source, start: usize) -> Result<(Table, usize)> {
        let (width, mut rows, mut end) = (self.header.len(), Ragged::default(), start);
        for (mut row, after) in records(source, start, self.delimiter) {
            let whole = row[0].span.to(row[row.len() - 1].span);
            let written = &source.text[source.range(whole)];
            let last = &source.text[source.range(row[row.len() - 1].span)];
            let is_open = after == source.text.len() && last.starts_with('"') && has_odd_quotes(last);
            if is_open || (row.iter().any(|cell| cell.text.contains('\n')) && has_odd_quotes(written)) {
                if is_open && !self.is_last {
                    break;
                }
                return Err(Fault::new("a quotation mark is never closed")
                    .at(row[row.len() - 1].span, "in this cell"));
            }
            end = after;
            if filled_width(&row) == 0
                && !(self.keeps_empty_rows && row.len() >= width && !written.is_empty())
            {
                continue;
            }
            if row.len() < width || filled_width(&row) > width {
                let message = format!("this row has {} cells, but the header has {width}", row.len());
                return Err(Fault::new(message)
                    .at(whole, "this row")
                    .help("give every row a cell for each column, and put quotes round a cell that holds the delimiter"));
            }
            rows.push(row.drain(self.margin..width));
        }
        let decimals = Decimals::of(rows.items().iter().map(|cell: &Cell| &*cell.text), self.delimiter);
        Ok((Table { header: self.header().to_vec(), title: self.title, rows, decimals }, end))
    }
}

fn has_odd_quotes(text: &str) -> bool {
    text.matches('"').count() % 2 == 1
}

fn filled_width(row: &[Cell]) -> usize {
    row.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
}

/// R writes no name above its row names, so the header is one cell short. They are quoted, or else count upwards.
fn has_row_names(source: &Source, header: &[Cell], below: &[Vec<Cell>]) -> bool {
    let is_quoted = |row: &Vec<Cell>| source.text[source.range(row[0].span)].starts_with('"');
    let number = |row: &Vec<Cell>| row[0].text.parse::<u64>().ok().filter(|&number| number > 0);
    let counts_up =
        || below.len() > 1 && number(&below[0]).is_some() && below.is_sorted_by(|a, b| number(a) < number(b));
    below.iter().all(|row| row.len() == header.len() + 1)
        && below.iter().any(|row| filled_width(row) == row.len())
        && (below.iter().all(is_quoted) || counts_up())
}

/// The likeliest header, and how well the sample reads as a table under it.
fn find_header(
    source: &Source,
    sample: &[Vec<Cell>],
    known: impl Fn(&str) -> bool,
) -> ((usize, bool, usize), usize) {
    let fit = |row: usize| {
        let (header, below) = (&sample[row], &sample[row + 1..]);
        let (width, named) =
            (filled_width(header), header.iter().filter(|cell| !cell.text.is_empty()).count());
        // A data frame's index is a column too, though it has no name.
        let has_index = header[0].text.is_empty() && below.iter().any(|row| !row[0].text.is_empty());
        let columns = named + usize::from(has_index);
        let fitting = below.iter().filter(|row| row.len() >= width && filled_width(row) <= width).count();
        let recognised = header.iter().filter(|cell| known(&cell.text)).count();
        // A title has one cell, or fewer than the rows below it.
        let fits = 2 * fitting >= below.len() || has_row_names(source, header, below);
        (recognised, columns > 1 && fits, columns)
    };
    let mut best = ((0, false, 0), 0);
    for row in 0..sample.len() {
        let fit = fit(row);
        let has_rows_below = row == 0 || row + 1 < sample.len() || fit.0 > 0;
        if row == 0 || (has_rows_below && (fit.0, fit.1) > (best.0.0, best.0.1)) {
            best = (fit, row);
        }
    }
    best
}

/// The rows from byte `at` on, each with where it ends.
fn records(source: &Source, mut at: usize, delimiter: u8) -> impl Iterator<Item = (Vec<Cell>, usize)> {
    let text = source.text.as_str();
    let (mut content, mut buffer, mut width) = (Vec::new(), [0; 256], 0);
    let mut reader = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
    let padding = move |c: char| c.is_whitespace() && !['\n', '\r', delimiter as char].contains(&c);
    std::iter::from_fn(move || {
        let mut row = Vec::with_capacity(width);
        loop {
            if row.is_empty() {
                at = text.len()
                    - text[at..].trim_start_matches(|c| c == '\r' || c == '\n' || padding(c)).len();
            }
            // A quote opens a cell only as its first byte.
            at = text.len() - text[at..].trim_start_matches(padding).len();
            let start = at;
            content.clear();
            let last = loop {
                let (result, read, written) = reader.read_field(&text.as_bytes()[at..], &mut buffer);
                at += read;
                content.extend_from_slice(&buffer[..written]);
                match result {
                    csv_core::ReadFieldResult::Field { record_end } => break record_end,
                    csv_core::ReadFieldResult::End => return None,
                    _ => {}
                }
            };
            let written = &text[start..at];
            let written = if last { written } else { &written[..written.len() - 1] };
            let span = source.span(start..start + written.trim_end().len());
            row.push(Cell { text: String::from_utf8_lossy(&content).trim().into(), span });
            if last {
                width = row.len();
                return Some((row, at));
            }
        }
    })
}
