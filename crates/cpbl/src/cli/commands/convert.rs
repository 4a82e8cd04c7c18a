//! `cpbl convert`

use std::io::Write;
use std::path::PathBuf;

use crate::failure::Failure;
use crate::input::Input;
use crate::terminal;
use crate::watch::LimitOptions;

#[derive(clap::Args)]
#[command(mut_arg("files", |files| files.value_name("NETWORK").num_args(1).help("A .bif, .net, .xdsl, .dne, .uai or XMLBIF file")))]
pub struct Convert {
    #[command(flatten)]
    input: Input,
    /// Learn the tables from CSV with a column of states for each variable
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Convert {
    pub fn run(self) -> Result<(), Failure> {
        let watch = self.limits.watch();
        let program = self.input.program(watch.limits())?;
        let (text, warnings) = match &self.data {
            Some(path) => program
                .convert_learned(&self.input.data(path)?)
                .map(|it| (it.to_string(), it.warnings().to_vec())),
            None => program.convert().map(|it| (it.to_string(), it.warnings().to_vec())),
        }?;
        drop(watch);
        terminal::warn(&warnings);
        terminal::print(|out| out.write_all(text.as_bytes()))
    }
}
