//! The options that make up a program.

use std::io::Read;
use std::path::{Path, PathBuf};

use cpbl::{Data, Limits, Program};
use cpbl_formats::Format;

use crate::failure::Failure;
use crate::values;

#[derive(Clone, clap::Args)]
pub struct Input {
    /// The program; several files form one, and - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Add a query to the program's own
    #[arg(long = "query", value_name = "ATOM")]
    pub queries: Vec<String>,
    /// Add evidence to the program's own; for a network, VARIABLE=STATE
    #[arg(long, value_name = "ATOM[=true|false]")]
    evidence: Vec<String>,
    /// Add soft evidence: how likely what was seen is if the atom holds, and if not; for a variable, in each state
    #[arg(long = "likelihood", value_name = "ATOM=L1:L0", value_parser = values::likelihood)]
    likelihoods: Vec<(String, Vec<f64>)>,
    /// A CSV table of labels, which overrides the program's declarations
    #[arg(long, value_name = "FILE")]
    labels: Vec<PathBuf>,
    /// Give each row of a network's tables a Dirichlet of this strength
    #[arg(long, value_name = "N", value_parser = values::positive)]
    strength: Option<f64>,
    /// The prior's mean
    #[arg(long, value_name = "A", default_value = "0.5", value_parser = values::fraction)]
    base_rate: f64,
    /// How many observations the prior is worth
    #[arg(long, value_name = "W", default_value = "2", value_parser = values::positive)]
    prior_weight: f64,
}

fn observation(text: &str, has_states: bool) -> Result<(&str, bool), Failure> {
    // An `=` inside brackets or quotes belongs to the atom.
    match text.rsplit_once('=').filter(|(_, value)| !value.contains([')', ']', '\'', '"'])) {
        None => Ok((text, true)),
        Some((atom, value)) => match value.trim().to_lowercase().parse() {
            Ok(value) => Ok((atom, value)),
            Err(_) if has_states => Ok((text, true)),
            Err(_) => Err(Failure::Usage(
                "in --evidence, the value after `=` is true or false; or name a state as in Sick(yes)",
            )),
        },
    }
}

impl Input {
    pub fn first_file(&self) -> &Path {
        &self.files[0]
    }

    /// Each file as a program of its own, with the same options.
    pub fn one_for_each_file(&self) -> Vec<Input> {
        self.files.iter().map(|file| Input { files: vec![file.clone()], ..self.clone() }).collect()
    }

    pub fn reads_standard_input(&self) -> bool {
        self.files.iter().any(|file| is_standard_input(file))
    }

    pub fn program(&self, limits: Limits) -> Result<Program, Failure> {
        let mut program =
            Program::new().limits(limits).base_rate(self.base_rate).prior_weight(self.prior_weight);
        for file in &self.files {
            program = if is_standard_input(file) {
                program.text("<stdin>", standard_input()?)
            } else {
                program.file(file)
            };
        }
        let program = self.labels.iter().fold(program, Program::label_file);
        let program = self.queries.iter().fold(program, |program, goal| program.query(goal));
        let program = self.strength.into_iter().fold(program, Program::strength);
        let program = self
            .likelihoods
            .iter()
            .fold(program, |program, (atom, weights)| program.likelihood(atom, weights));
        let has_states = self
            .files
            .iter()
            .any(|file| matches!(Format::named(&file.to_string_lossy()), Format::Network(_)));
        self.evidence.iter().try_fold(program, |program, text| {
            observation(text, has_states).map(|(atom, value)| program.evidence(atom, value))
        })
    }

    /// The program, with its labels learned first if `--data` names examples.
    pub fn learned_program(&self, data: Option<&Path>, limits: Limits) -> Result<Program, Failure> {
        let program = self.program(limits)?;
        Ok(if let Some(path) = data { program.learn(&self.data(path)?)?.program() } else { program })
    }

    /// The examples that `--data` names.
    pub fn data(&self, path: &Path) -> Result<Data, Failure> {
        if !is_standard_input(path) {
            Ok(Data::file(path))
        } else if self.reads_standard_input() {
            Err(Failure::Usage("standard input can hold the program or the data, but not both"))
        } else {
            Ok(Data::text("<stdin>", standard_input()?))
        }
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn standard_input() -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Failure::Io("read standard input".into(), error))?;
    Ok(bytes)
}
