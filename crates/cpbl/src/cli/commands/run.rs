//! `cpbl run`

use std::path::PathBuf;

use cpbl::{IntervalKind, Limits, Method, Model, Program, Question};

use super::cases::CaseOptions;
use crate::failure::Failure;
use crate::input::{Input, is_standard_input};
use crate::output::{Extras, Format};
use crate::save::save;
use crate::watch::LimitOptions;
use crate::{terminal, values};

#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    input: Input,
    /// Learn the labels first, from CSV with a column for each atom or from ProbLog's .ev
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// How uncertainty is carried to the answers
    #[arg(long, default_value_t, value_parser = values::method())]
    method: Method,
    /// For cpb: quantiles of the answer itself, or of the paper's fitted beta [default: calibrated; with --cases, fitted]
    #[arg(long, value_name = "KIND", value_parser = values::interval())]
    interval: Option<IntervalKind>,
    /// How many times the labels are drawn [default: 10000 for mc; else what suits the program]
    #[arg(long, value_name = "N", value_parser = values::at_least::<2>)]
    samples: Option<usize>,
    /// Fixes the draws of the labels, on any number of threads
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
    /// Do not warn where first order misleads, or where the evidence would move the labels
    #[arg(long)]
    no_probe: bool,
    /// The mass of each interval
    #[arg(long, default_value = "0.95", value_parser = values::fraction)]
    level: f64,
    /// How the answers are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    extras: Extras,
    /// Also write a page of plots, which works offline
    #[arg(long, value_name = "FILE.html", value_parser = values::page, conflicts_with = "cases")]
    #[arg(help_heading = "Decisions")]
    report: Option<PathBuf>,
    #[command(flatten)]
    cases: CaseOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Run {
    pub fn run(self) -> Result<(), Failure> {
        self.format.check(&self.extras)?;
        if self.method == Method::Simulate
            && (self.extras.explain || self.extras.covariance || self.report.is_some())
        {
            return Err(Failure::Usage(
                "--explain, --covariance and --report need a circuit, and simulate has none",
            ));
        }
        let has_data_piped = self.data.as_deref().is_some_and(is_standard_input);
        if self.cases.reads_standard_input() && (self.input.reads_standard_input() || has_data_piped) {
            return Err(Failure::Usage(
                "standard input can hold only one of the program, the data and the cases",
            ));
        }
        let watch = self.limits.watch();
        let program = self.input.learned_program(self.data.as_deref(), watch.limits())?;
        let question = self.question(watch.limits());
        if let Some(cases) = self.cases.open(&program, self.format, &self.extras)? {
            let model = self.model(&cases.make_observable(program))?;
            self.limits.show_stages(model.stages());
            return cases.answer(&model, &question);
        }
        let model = self.model(&program)?;
        let answers = model.answer(&question).inspect_err(|_| terminal::warn(model.warnings()))?;
        if let Some(path) = &self.report {
            save(path, model.report(&question)?.as_bytes())?;
        }
        // The answers are in, and a slow reader must not turn them into a timeout.
        drop(watch);
        terminal::warn(answers.warnings());
        self.limits.show_stages(answers.stages());
        // The process is about to end, and freeing a large model takes a while.
        std::mem::forget(model);
        terminal::print(|out| self.format.write(out, &answers))
    }

    fn model(&self, program: &Program) -> cpbl::Result<Model> {
        if self.method == Method::Simulate { Ok(program.ground()?.deferred()) } else { program.compile() }
    }

    fn question(&self, limits: Limits) -> Question {
        let question = Question::new().method(self.method).level(self.level).limits(limits);
        let question = self.samples.into_iter().fold(question, Question::samples);
        // ProbLog's format shows no interval, so none is worth sampling.
        let is_unseen = self.format == Format::Problog && self.report.is_none();
        let interval = if is_unseen { Some(IntervalKind::Fitted) } else { self.interval };
        let question =
            interval.into_iter().fold(question, Question::interval).seed(self.seed).probe(!self.no_probe);
        let question = question.explain(self.extras.explain).covariance(self.extras.covariance);
        self.extras.threshold.into_iter().fold(question, Question::threshold)
    }
}
