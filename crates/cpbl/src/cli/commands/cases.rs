//! `cpbl run --cases`: one line of CSV or JSON for each row of evidence, written as the rows are read.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use cpbl::{Answers, Case, CaseTable, Model, Program, Question};
use cpbl_base::parallel;
use serde::Serialize;

use crate::failure::Failure;
use crate::input::is_standard_input;
use crate::output::spreadsheet::{self, inert};
use crate::output::{Extras, Format};
use crate::terminal;

/// How many lines one thread writes at a time.
const LINES_PER_JOB: usize = 128;

#[derive(clap::Args)]
#[command(next_help_heading = "Many cases")]
pub struct CaseOptions {
    /// Answer once for each row of evidence in a CSV, or in - for standard input
    ///
    /// The output is CSV, or JSON Lines with --format json.
    #[arg(long, value_name = "FILE")]
    cases: Option<PathBuf>,
    /// Copy this column to the output, as a column called id always is
    #[arg(long = "id", value_name = "COLUMN", requires = "cases")]
    ids: Vec<String>,
    /// Write only means and variances to the CSV, which is faster
    #[arg(long, requires = "cases", conflicts_with_all = ["level", "threshold", "interval"])]
    no_intervals: bool,
}

/// A table whose header has been read, and how to write its answers.
pub struct Cases {
    table: CaseTable<Box<dyn Read>>,
    lines: Lines,
}

struct Lines {
    is_json: bool,
    has_intervals: bool,
    has_threshold: bool,
    id_columns: Vec<String>,
    queries: usize,
}

impl CaseOptions {
    pub fn reads_standard_input(&self) -> bool {
        self.cases.as_deref().is_some_and(is_standard_input)
    }

    /// `None` without --cases.
    pub fn open(&self, program: &Program, format: Format, extras: &Extras) -> Result<Option<Cases>, Failure> {
        let Some(path) = &self.cases else { return Ok(None) };
        let is_json = format == Format::Json;
        if format == Format::Problog {
            return Err(Failure::Usage("--cases needs --format csv or json"));
        } else if !is_json && (extras.explain || extras.covariance) {
            return Err(Failure::Usage("with --cases, --explain and --covariance need --format json"));
        } else if is_json && self.no_intervals {
            return Err(Failure::Usage("--no-intervals needs --format csv"));
        }
        let (name, reader): (String, Box<dyn Read>) = if self.reads_standard_input() {
            ("<stdin>".into(), Box::new(io::stdin()))
        } else {
            let file =
                File::open(path).map_err(|error| Failure::Io(format!("read {}", path.display()), error))?;
            (path.display().to_string(), Box::new(file))
        };
        let table =
            CaseTable::open(program, &name, reader, &Vec::from_iter(self.ids.iter().map(String::as_str)))?;
        let id_columns = table.id_columns().map(String::from).collect();
        let (has_intervals, has_threshold) = (!self.no_intervals, extras.threshold.is_some());
        Ok(Some(Cases {
            table,
            lines: Lines { is_json, has_intervals, has_threshold, id_columns, queries: 0 },
        }))
    }
}

impl Cases {
    pub fn make_observable(&self, program: Program) -> Program {
        self.table.make_observable(program)
    }

    pub fn answer(self, model: &Model, question: &Question) -> Result<(), Failure> {
        terminal::warn(model.warnings());
        let lines = Lines { queries: model.queries().len(), ..self.lines };
        let (mut header, mut count, mut impossible) = (Some(lines.header(model)), 0, 0);
        let mut print = |chunks: Vec<io::Result<Vec<u8>>>| {
            terminal::print(|out| {
                header.take().into_iter().chain(chunks).try_for_each(|chunk| out.write_all(&chunk?))
            })
        };
        for batch in self.table.answer(model, question)? {
            let batch = batch?;
            terminal::warn(&Vec::from_iter(batch.iter().filter_map(Case::table_warning).cloned()));
            let jobs: Vec<_> =
                (count + 1..).step_by(LINES_PER_JOB).zip(batch.chunks(LINES_PER_JOB)).collect();
            let chunks =
                parallel::map(&jobs, usize::MAX, || (), |(), &(first, cases)| Ok(lines.write(first, cases)));
            print(chunks.expect("no job raises a fault"))?;
            count += batch.len();
            impossible += batch.iter().filter(|case| !case.is_possible()).count();
        }
        print(Vec::new())?;
        if impossible > 0 {
            terminal::note(format_args!(
                "warning: the evidence is impossible in {impossible} of {count} rows"
            ));
        }
        Ok(())
    }
}

fn status(case: &Case) -> &'static str {
    if case.is_possible() { "ok" } else { "impossible" }
}

#[derive(Serialize)]
struct JsonLine<'a> {
    row: usize,
    #[serde(skip_serializing_if = "Ids::is_empty")]
    ids: Ids<'a>,
    status: &'static str,
    #[serde(flatten)]
    answers: Option<Answers>,
}

/// The names of the columns, and the cells.
struct Ids<'a>(&'a [String], &'a [String]);

impl Ids<'_> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Ids<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

impl Lines {
    /// What the CSV gives for each query.
    fn figures(&self) -> &'static [&'static str] {
        let count = 2 + 2 * usize::from(self.has_intervals) + usize::from(self.has_threshold);
        &["mean", "variance", "lower", "upper", "credence"][..count]
    }

    fn header(&self, model: &Model) -> io::Result<Vec<u8>> {
        let mut out = Vec::new();
        if !self.is_json {
            let mut names: Vec<String> = self.id_columns.iter().map(|name| inert(name)).collect();
            names.extend(names.is_empty().then(|| "row".into()));
            names.extend(["status".into(), "evidence_log_probability".into()]);
            for atom in model.queries() {
                names.extend(self.figures().iter().map(|figure| format!("{figure}({atom})")));
            }
            names.extend(self.has_intervals.then(|| "basis".into()));
            spreadsheet::write(&mut out, |table| table.write_record(names))?;
        }
        Ok(out)
    }

    fn write(&self, first_row: usize, cases: &[Case]) -> io::Result<Vec<u8>> {
        let (mut numbered, mut out) = ((first_row..).zip(cases), Vec::new());
        if self.is_json {
            for (row, case) in numbered {
                let ids = Ids(&self.id_columns, case.ids());
                serde_json::to_writer(
                    &mut out,
                    &JsonLine { row, ids, status: status(case), answers: case.answers() },
                )?;
                out.push(b'\n');
            }
        } else {
            numbered.try_for_each(|(row, case)| self.write_csv(row, case, &mut out))?;
        }
        Ok(out)
    }

    fn write_csv(&self, row: usize, case: &Case, out: &mut Vec<u8>) -> io::Result<()> {
        let mut texts: Vec<String> = case.ids().iter().map(|id| inert(id)).collect();
        texts.extend(texts.is_empty().then(|| row.to_string()));
        texts.push(status(case).into());
        spreadsheet::write(&mut *out, |table| table.write_record(texts))?;
        // The line goes on. Its other cells never need quotes, and a writer of CSV would double their cost.
        out.pop();
        let mut digits = zmij::Buffer::new();
        let mut cell = |number: f64| {
            out.push(b',');
            out.extend_from_slice(digits.format(number).as_bytes());
        };
        if !case.is_possible() {
            // It has as many cells as the others, all empty.
            let count = 1 + self.queries * self.figures().len() + usize::from(self.has_intervals);
            return writeln!(out, "{}", ",".repeat(count));
        }
        cell(case.evidence_log_probability());
        let Some(answers) = self.has_intervals.then(|| case.answers()).flatten() else {
            case.moments().flat_map(|(mean, variance)| [mean, variance]).for_each(cell);
            return writeln!(out);
        };
        for answer in answers.queries() {
            let interval = answer.interval();
            [answer.mean(), answer.variance(), interval.lower, interval.upper]
                .into_iter()
                .for_each(&mut cell);
            answer.threshold().into_iter().for_each(|threshold| cell(threshold.credence));
        }
        // The least trustworthy of the row's intervals speaks for it.
        let basis = answers.queries().iter().map(|answer| answer.interval().basis).max();
        writeln!(out, ",{}", basis.map_or("", |basis| basis.name()))
    }
}
