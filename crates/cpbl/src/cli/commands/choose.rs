//! `cpbl decide`, `cpbl map` and `cpbl mpe`

use std::path::PathBuf;

use cpbl::{IntervalKind, Program, Question};

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Format;
use crate::output::optimum::{self, Task};
use crate::watch::LimitOptions;
use crate::{terminal, values};

#[derive(clap::Args)]
pub struct Choose {
    #[command(flatten)]
    input: Input,
    /// Learn the labels first, from CSV with a column for each atom or from ProbLog's .ev
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// Quantiles of the value itself, or of a distribution with its mean and variance
    #[arg(long, value_name = "KIND", default_value = "calibrated", value_parser = values::interval())]
    interval: IntervalKind,
    /// How many times the labels are drawn [default: what suits the circuit]
    #[arg(long, value_name = "N", value_parser = values::at_least::<2>)]
    samples: Option<usize>,
    /// Fixes the draws of the labels, on any number of threads
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
    /// The mass of the interval
    #[arg(long, default_value = "0.95", value_parser = values::fraction)]
    level: f64,
    /// List the labels that the choice hangs on, and what more observations of them would do
    #[arg(long)]
    explain: bool,
    /// How the result is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Choose {
    pub fn run(self, task: Task) -> Result<(), Failure> {
        if self.explain && matches!(self.format, Format::Csv | Format::Problog) {
            return Err(Failure::Usage("--explain needs --format table or json"));
        } else if task == Task::Decide && !self.input.queries.is_empty() {
            return Err(Failure::Usage("decide goes by the program's utilities, and takes no --query"));
        }
        let watch = self.limits.watch();
        let program = self.input.learned_program(self.data.as_deref(), watch.limits())?;
        let question = Question::new().level(self.level).interval(self.interval).seed(self.seed);
        let question = self.samples.into_iter().fold(question, Question::samples).explain(self.explain);
        let choose = match task {
            Task::Decide => Program::decide,
            Task::Map => Program::map,
            Task::Mpe => Program::mpe,
        };
        let best = choose(&program, &question.limits(watch.limits()))?;
        // The result is in, and a slow reader must not turn it into a timeout.
        drop(watch);
        terminal::warn(best.warnings());
        self.limits.show_stages(best.stages());
        terminal::print(|out| optimum::write(out, &best, task, self.format))
    }
}
