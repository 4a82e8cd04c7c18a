//! One file for each command: its options, and what it does with them.

mod cases;
mod choose;
mod compile;
mod convert;
mod experiment;
mod ground;
mod help;
mod learn;
mod run;
mod sample;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::Failure;
use crate::output::optimum::Task;

/// Answers probabilistic logic programs, and says how far to trust each answer.
#[derive(Parser)]
#[command(name = "cpbl", version, arg_required_else_help = true, after_help = help::CPBL)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

// Only the options of the command that is called are set up.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Answer a program's queries with a mean, a variance and an interval
    #[command(after_help = help::RUN)]
    Run(run::Run),
    /// Find the strategy of greatest expected utility, and how sure it is to be the best
    #[command(after_help = help::DECIDE)]
    Decide(choose::Choose),
    /// Find the most probable joint value of the queries, with all else summed out
    #[command(after_help = help::MAP)]
    Map(choose::Choose),
    /// Find the most probable outcome of every choice that the evidence or a query depends on
    #[command(after_help = help::MPE)]
    Mpe(choose::Choose),
    /// Print the relevant ground program, which runs again with the same answers
    #[command(after_help = help::GROUND)]
    Ground(ground::Ground),
    /// Write a program's circuit, to run again or to look at
    #[command(after_help = help::COMPILE)]
    Compile(compile::Compile),
    /// Update a program's uncertain labels with data, and write it out again
    #[command(after_help = help::LEARN)]
    Learn(learn::Learn),
    /// Draw worlds of a program, as a table that `learn` reads
    #[command(after_help = help::SAMPLE)]
    Sample(sample::Sample),
    /// Measure how well the methods find simulated truths, as the paper does
    #[command(after_help = help::EXPERIMENT)]
    Experiment(experiment::Experiment),
    /// Print a Bayesian network as a program
    #[command(after_help = help::CONVERT)]
    Convert(convert::Convert),
    /// Print a script that completes these commands in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = help::MANUAL)]
    Manual,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        match self.command {
            Command::Run(command) => command.run(),
            Command::Decide(command) => command.run(Task::Decide),
            Command::Map(command) => command.run(Task::Map),
            Command::Mpe(command) => command.run(Task::Mpe),
            Command::Ground(command) => command.run(),
            Command::Compile(command) => command.run(),
            Command::Learn(command) => command.run(),
            Command::Sample(command) => command.run(),
            Command::Experiment(command) => command.run(),
            Command::Convert(command) => command.run(),
            Command::Completions { shell } => help::completions(shell, Self::command()),
            Command::Manual => help::manual(Self::command()),
        }
    }
}
