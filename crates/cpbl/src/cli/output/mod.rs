//! Answers as they are printed.

mod explain;
mod notes;
pub mod optimum;
mod posterior;
pub mod spreadsheet;
pub mod table;

use std::io::{self, IsTerminal, Write};

use cpbl::Answers;

use self::spreadsheet::inert;
use crate::failure::Failure;
use crate::values;

// What is printed besides the answers. A doc comment here would replace the command's own in its help.
#[derive(clap::Args)]
#[command(next_help_heading = "Decisions")]
pub struct Extras {
    /// List the labels that each variance comes from, and what more observations of them would do
    #[arg(long)]
    pub explain: bool,
    /// Give the credence that each query's probability exceeds P
    #[arg(long, value_name = "P", value_parser = values::probability)]
    pub threshold: Option<f64>,
    /// Give the covariance between each pair of queries
    #[arg(long)]
    pub covariance: bool,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Table,
    /// Everything, at full precision
    Json,
    /// One row for each atom, at full precision
    Csv,
    /// What ProbLog prints, without error bars
    Problog,
}

impl Format {
    /// Refuses to leave out, in silence, something that was asked for.
    pub fn check(self, extras: &Extras) -> Result<(), Failure> {
        match self {
            Format::Csv | Format::Problog if extras.explain || extras.covariance => {
                Err(Failure::Usage("--explain and --covariance need --format table or json"))
            }
            Format::Problog if extras.threshold.is_some() => {
                Err(Failure::Usage("--threshold needs --format table, json or csv"))
            }
            _ => Ok(()),
        }
    }

    pub fn write(self, out: &mut impl Write, answers: &Answers) -> io::Result<()> {
        match self {
            Format::Table => table::write(out, answers, io::stdout().is_terminal())
                .and_then(|()| answers.posterior().map_or(Ok(()), |it| posterior::write(out, it)))
                .and_then(|()| explain::write(out, answers)),
            Format::Json => write_json(out, answers),
            Format::Csv => spreadsheet::write(out, |table| write_csv(table, answers)),
            Format::Problog => write_problog(out, answers),
        }
    }
}

fn write_json(out: &mut impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

fn write_csv(out: &mut csv::Writer<impl Write>, answers: &Answers) -> csv::Result<()> {
    let header = "atom,mean,variance,standard_deviation,level,lower,upper,alpha,beta,floored,belief,disbelief,uncertainty,base_rate";
    let has_threshold = answers.queries().iter().any(|answer| answer.threshold().is_some());
    let is_sampled = answers.queries().iter().any(|answer| answer.standard_error().is_some());
    let errors = ["standard_error_of_mean", "standard_error_of_variance"].into_iter().filter(|_| is_sampled);
    let has_precision = answers.queries().iter().any(|answer| answer.interval().precision.is_some());
    out.write_record(
        header
            .split(',')
            .chain(["threshold", "credence"].into_iter().filter(|_| has_threshold))
            .chain(errors)
            .chain(["basis"])
            .chain(["lower_error", "upper_error"].into_iter().filter(|_| has_precision)),
    )?;
    for answer in answers.queries() {
        let (interval, beta, opinion) = (answer.interval(), answer.beta(), answer.opinion());
        out.serialize((
            (inert(answer.atom()), answer.mean(), answer.variance(), answer.standard_deviation()),
            (interval.level, interval.lower, interval.upper),
            (beta.map(|it| it.alpha), beta.map(|it| it.beta), beta.map(|it| it.floored)),
            (opinion.belief, opinion.disbelief, opinion.uncertainty, opinion.base_rate),
            Vec::from_iter(answer.threshold().map(|it| (it.probability, it.credence))),
            Vec::from_iter(answer.standard_error().map(|it| (it.mean, it.variance))),
            interval.basis,
            Vec::from_iter(
                has_precision.then(|| interval.precision.map(|it| (it.lower_error, it.upper_error)).unzip()),
            ),
        ))?;
    }
    Ok(())
}

/// Sorted by text, with eight significant digits, as C's `%.8g` gives them.
fn write_problog(out: &mut impl Write, answers: &Answers) -> io::Result<()> {
    let mut sorted: Vec<_> = answers.queries().iter().collect();
    sorted.sort_by_key(|answer| answer.atom());
    for answer in sorted {
        let rounded = cpbl_base::rounded(answer.mean(), 8);
        match format!("{rounded:e}").split_once("e-").filter(|_| rounded < 1e-4) {
            Some((digits, exponent)) => writeln!(out, "{}:\t{digits}e-{exponent:0>2}", answer.atom())?,
            None => writeln!(out, "{}:\t{rounded}", answer.atom())?,
        }
    }
    Ok(())
}
