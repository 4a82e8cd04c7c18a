//! A table of any length, read a stretch of rows at a time.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use cpbl_base::{Fault, Result, Source, Sources};

use crate::decode::{Decoder, guessed_encoding};
use crate::layout::{Layout, SAMPLE_ROWS};
use crate::{Cell, Table};

/// How many bytes are asked for at once. A plain bound, not tuned.
const STRETCH: usize = 1 << 18;
/// A row of more bytes is taken for a quotation mark that is never closed, or for what is not a table.
/// A plain bound, not tuned.
const LONGEST_ROW: usize = 1 << 24;

/// Reads what [`Table::read`] does, in memory that does not grow with the input.
///
/// It differs in one way: a row of empty cells is a row, as long as it has a delimiter or quotes.
pub struct TableStream<R> {
    text: Lines<R>,
    layout: Layout,
    /// The text that holds the header; then that and the text of the latest stretch.
    head: Sources,
    sources: Sources,
    first: Option<Table>,
}

impl<R: Read> TableStream<R> {
    /// Reads as far as it takes to find the header. `sources` is given the text that a fault points into.
    pub fn open(name: &str, reader: R, known: impl Fn(&str) -> bool, sources: &mut Sources) -> Result<Self> {
        let mut text = Lines::new(name, reader);
        while !text.has_ended && text.ready.lines().filter(|it| !it.trim().is_empty()).count() <= SAMPLE_ROWS
        {
            text.read_more()?;
        }
        let source = text.take(sources)?;
        let (mut layout, start) = Layout::find(&source, known)?;
        (layout.keeps_empty_rows, layout.is_last) = (true, text.has_ended);
        let (first, end) = layout.first_rows(&source, start)?;
        text.put_back(&source.text[end..]);
        Ok(Self { text, layout, head: sources.clone(), sources: sources.clone(), first: Some(first) })
    }

    pub fn header(&self) -> &[Cell] {
        self.layout.header()
    }

    /// What the spans of the header, of the latest stretch and of the latest fault point into.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// That the encoding is a guess. It is given once, and points into the latest stretch.
    pub fn take_warning(&mut self) -> Option<Fault> {
        self.text.warning.take()
    }

    /// The rows that have arrived since the last call, which may be none; `None` at the end.
    pub fn next_rows(&mut self) -> Result<Option<Table>> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        } else if self.text.has_ended {
            return Ok(None);
        }
        self.text.read_more()?;
        self.sources = self.head.clone();
        let source = self.text.take(&mut self.sources)?;
        self.layout.is_last = self.text.has_ended || source.text.len() > LONGEST_ROW;
        let (table, end) = self.layout.rows(&source, 0)?;
        self.text.put_back(&source.text[end..]);
        Ok(Some(table))
    }
}

/// Whole lines of decoded text.
struct Lines<R> {
    name: String,
    reader: BufReader<R>,
    decoder: Decoder,
    /// The bytes after the last line end.
    pending: Vec<u8>,
    ready: String,
    /// How many lines come before those that are ready.
    lines_before: usize,
    has_ended: bool,
    warning: Option<Fault>,
    has_warned: bool,
}

fn line_ends(text: &str) -> usize {
    text.bytes().filter(|&byte| byte == b'\n').count()
}

impl<R: Read> Lines<R> {
    fn new(name: &str, reader: R) -> Self {
        let (name, decoder, pending, ready) = (name.into(), Decoder::default(), Vec::new(), String::new());
        let reader = BufReader::with_capacity(STRETCH, reader);
        Self {
            name,
            reader,
            decoder,
            pending,
            ready,
            lines_before: 0,
            has_ended: false,
            warning: None,
            has_warned: false,
        }
    }

    /// Waits for one more line or the end, and takes whatever else has arrived with it.
    fn read_more(&mut self) -> Result<()> {
        let whole = loop {
            let before = self.pending.len();
            if before > LONGEST_ROW {
                return Err(Fault::new(format!("cannot read {}: a line is longer than 16 MB", self.name))
                    .help("check that it is a CSV table"));
            }
            match self.reader.fill_buf() {
                Ok([]) => {
                    self.has_ended = true;
                    break before;
                }
                Ok(arrived) => {
                    self.pending.extend_from_slice(arrived);
                    self.reader.consume(self.pending.len() - before);
                    if let whole @ 1.. = self.decoder.whole_lines(&self.pending) {
                        break whole;
                    }
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Fault::new(format!("cannot read {}: {error}", self.name))),
            }
        };
        let lines_before = self.lines_before + line_ends(&self.ready);
        self.ready +=
            &self.decoder.decode(&self.name, self.pending.drain(..whole).collect(), lines_before)?;
        Ok(())
    }

    fn take(&mut self, sources: &mut Sources) -> Result<Source> {
        let source = sources.add_after(self.lines_before, &self.name, std::mem::take(&mut self.ready))?;
        self.lines_before += line_ends(&source.text);
        if self.decoder.has_guessed() && !self.has_warned {
            (self.warning, self.has_warned) = (guessed_encoding(&source), true);
        }
        Ok(source)
    }

    /// Keeps the start of a row whose quoted cell goes on in lines that are still to come.
    fn put_back(&mut self, rest: &str) {
        self.lines_before -= line_ends(rest);
        self.ready = rest.into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives a few bytes at a time, as a pipe may.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..self.1])
        }
    }

    /// A fault's message and its line.
    type Failure = (String, Option<usize>);

    /// Each row's cells, with the line that it starts on.
    fn streamed(bytes: &[u8], step: usize) -> Result<Vec<(usize, String)>, Failure> {
        let line = |sources: &Sources, span| sources.of(span).unwrap().position(span).0;
        let failed = |fault: Fault, sources: &Sources| {
            (fault.message.clone(), fault.places.first().map(|&(span, _)| line(sources, span)))
        };
        let (mut sources, mut rows) = (Sources::default(), Vec::new());
        let mut stream = TableStream::open("rows.csv", Trickle(bytes, step), |_| false, &mut sources)
            .map_err(|fault| failed(fault, &sources))?;
        while let Some(table) = stream.next_rows().map_err(|fault| failed(fault, stream.sources()))? {
            for row in table.rows.rows() {
                let cells: Vec<_> = row.iter().map(|cell| cell.text.replace('\r', "")).collect();
                rows.push((line(stream.sources(), row[0].span), cells.join("|")));
            }
        }
        Ok(rows)
    }

    fn table() -> String {
        (0..90).fold("Title\nid;note\n".into(), |text, row| format!("{text}{row};\"café\n\"\"{row}\"\n"))
    }

    #[test]
    fn the_rows_do_not_depend_on_the_encoding_or_on_how_the_bytes_arrive() {
        let expected: Vec<_> = (0..90).map(|row| (3 + 2 * row, format!("{row}|café\n\"{row}"))).collect();
        for end in ["\n", "\r\n", "\r"] {
            let text = table().replace('\n', end);
            let marked = format!("\u{FEFF}{text}");
            for bytes in [
                text.trim_end().as_bytes().to_vec(),
                marked.as_bytes().to_vec(),
                encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            ] {
                for step in [1, 7, 1000, STRETCH] {
                    assert_eq!(streamed(&bytes, step).unwrap(), expected, "{end:?} {step}");
                }
            }
        }
    }

    #[test]
    fn a_late_fault_has_its_line_in_the_whole_file() {
        let fault = |tail: &[u8]| streamed(&[table().as_bytes(), tail].concat(), 7).unwrap_err();
        assert_eq!(fault(b"1;2;3\n"), ("this row has 3 cells, but the header has 2".into(), Some(183)));
        assert_eq!(fault(b"1;\"open\n2;b\n"), ("a quotation mark is never closed".into(), Some(183)));
        assert!(fault(b"1;caf\xE9\n").0.contains("line 183"));
    }

    #[test]
    fn a_row_of_empty_cells_counts_and_a_blank_line_does_not() {
        let rows = streamed(b"a,b\n1,2\n,\n\n  \n3,\n", 3).unwrap();
        assert_eq!(rows, [(2, "1|2".into()), (3, "|".into()), (6, "3|".into())]);
        assert_eq!(streamed(b"a\n1\n\"\"\n\n2", 3).unwrap().len(), 3);
    }
}
