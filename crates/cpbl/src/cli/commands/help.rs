//! Examples for `--help`, shell completions and the manual page.

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::failure::Failure;
use crate::terminal;

pub const CPBL: &str = "\
Examples:
  Answer a program's queries:
    cpbl run programs/burglary.pl
  Try a program without a file:
    echo 'beta(2, 8)::rain. query(rain).' | cpbl run -
  See a command's options and examples:
    cpbl help run

Exit codes:
  0  done
  1  the input is wrong or unsupported
  2  the command line is wrong
  3  a limit was reached

Environment:
  NO_COLOR           set it to turn colours off
  RAYON_NUM_THREADS  how many threads to use; the answers do not depend on it";

pub const RUN: &str = "\
Examples:
  Answer the program's own queries:
    cpbl run programs/burglary.pl
  Add evidence and a query, and print JSON:
    cpbl run programs/burglary.pl --evidence earthquake=false --query alarm --format json
  Sample the mean and the variance too:
    cpbl run programs/burglary.pl --method mc --samples 100000
  Let the evidence update the labels:
    cpbl run programs/inspection.pl --method posterior
  Find which label to measure next:
    cpbl run programs/burglary.pl --explain
  Estimate the answers of a program that is too wide to compile:
    cpbl run programs/wide/wildfire.pl --method simulate
  Ask a Bayesian network:
    cpbl run programs/orchard.bif --strength 40 --evidence Leaves=fallen --query Sick";

pub const DECIDE: &str = "\
Examples:
  Find the best strategy:
    cpbl decide programs/spraying.pl
  Find which label to measure before deciding:
    cpbl decide programs/spraying.pl --explain";

pub const MAP: &str = "\
Examples:
  Find the likeliest sequence of hidden states:
    cpbl map programs/bearing.pl
  Diagnose with a Bayesian network:
    cpbl map programs/orchard.bif --strength 40 --evidence Leaves=fallen --query Sick --query Season";

pub const MPE: &str = "\
Examples:
  Find the likeliest world that agrees with the evidence:
    cpbl mpe programs/burglary.pl";

pub const GROUND: &str = "\
Examples:
  See the rules that the queries depend on:
    cpbl ground programs/smokers.pl";

pub const LEARN: &str = "\
Examples:
  Learn a program's labels from a table with gaps:
    cpbl learn programs/lawn.pl --data programs/lawn.csv -o learned.pl
  Answer with them:
    cpbl run learned.pl";

pub const EXPERIMENT: &str = "\
Examples:
  See whether the error bars of a program are honest:
    cpbl experiment programs/burglary.pl --methods cpb,mc --observations 5,20 --reference-samples 0
  Draw the paper's figures for one network, from a short run:
    cpbl experiment programs/net1.pl --random-evidence --truths 10 --repetitions 2 --figures figures";

pub const SAMPLE: &str = "\
Examples:
  Draw ten worlds that agree with the evidence:
    cpbl sample programs/burglary.pl -n 10 --seed 1";

pub const COMPILE: &str = "\
Examples:
  Save the circuit, for `cpbl run burglary.nnf --evidence earthquake`:
    cpbl compile programs/burglary.pl --observable earthquake -o burglary.nnf
  Draw one query's shadowed circuit, for Graphviz:
    cpbl compile programs/burglary.pl --query burglary -o burglary.dot";

pub const CONVERT: &str = "\
Examples:
  Make a program in which each row of a table rests on 40 observations:
    cpbl convert programs/orchard.bif --strength 40";

pub const COMPLETIONS: &str = "\
Examples:
  Install them for bash:
    cpbl completions bash > ~/.local/share/bash-completion/completions/cpbl
  Install them for fish:
    cpbl completions fish > ~/.config/fish/completions/cpbl.fish";

pub const MANUAL: &str = "\
Examples:
  Read it:
    cpbl manual | man -l -
  Install it:
    cpbl manual > ~/.local/share/man/man1/cpbl.1";

pub fn completions(shell: Shell, mut command: Command) -> Result<(), Failure> {
    // The generator panics if it cannot write, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "cpbl", &mut script);
    terminal::print(|out| out.write_all(&script))
}

/// One page, with a section for each command.
pub fn manual(command: Command) -> Result<(), Failure> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    terminal::print(|out| {
        let page = Man::new(command.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        write_notes(out, &command)?;
        command.get_subcommands().try_for_each(|command| write_command(out, command))
    })
}

fn write_command(out: &mut impl Write, command: &Command) -> io::Result<()> {
    let title = format!("CPBL {}", command.get_name().to_uppercase());
    let about = command.get_long_about().or(command.get_about()).map(ToString::to_string);
    Roff::new().control("SH", [title.as_str()]).text([roman(about.unwrap_or_default())]).to_writer(out)?;
    let (page, mut sections) = (Man::new(command.clone()), Vec::new());
    page.render_synopsis_section(&mut sections)?;
    page.render_options_section(&mut sections)?;
    write_notes(&mut sections, command)?;
    out.write_all(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").as_bytes())
}

/// Each paragraph after the options becomes a section, with its lines kept as they are.
fn write_notes(out: &mut impl Write, command: &Command) -> io::Result<()> {
    let (notes, mut roff) =
        (command.get_after_help().map(ToString::to_string).unwrap_or_default(), Roff::new());
    for (heading, body) in notes.split("\n\n").filter_map(|paragraph| paragraph.split_once(":\n")) {
        roff.control("SH", [heading.to_uppercase().as_str()]).control("nf", []);
        for line in body.lines() {
            roff.text([roman(line.strip_prefix("  ").unwrap_or(line))]);
        }
        roff.control("fi", []);
    }
    roff.to_writer(out)
}
