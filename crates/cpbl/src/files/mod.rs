//! Reads a program's files, and is the grounder's way to them, to standard error and to the later stages.

mod texts;

use std::io::Write;
use std::path::{Path, PathBuf};

use cpbl_base::{Fault, HashSet, Limits, Result, Source, Sources, Span};
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};
use cpbl_formats::{Format, unread_format};
use cpbl_ground::Host;
use cpbl_labels::Labels;
use cpbl_program::GroundProgram;

pub(crate) use self::texts::{Contents, LearnedText, Text};

#[derive(Clone)]
pub(crate) struct Files<'l> {
    pub sources: Sources,
    /// What stands in for files.
    provided: Contents,
    /// What each file that was read held.
    pub contents: Contents,
    limits: &'l Limits,
    /// The folder of each source that is a file.
    folders: Vec<(Source, PathBuf)>,
    programs: HashSet<PathBuf>,
    pub consulted: Vec<cpbl_learn::Consulted>,
    /// About the encodings that were guessed.
    pub warnings: Vec<Fault>,
}

impl<'l> Files<'l> {
    pub fn new(provided: Contents, limits: &'l Limits) -> Self {
        Self {
            sources: Sources::default(),
            provided,
            contents: Contents::default(),
            limits,
            folders: Vec::new(),
            programs: HashSet::default(),
            consulted: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn read_text(&mut self, text: &Text) -> Result<Source> {
        match text {
            Text::File(path) => self.read(path),
            Text::Given { name, bytes } => self.decode(name, bytes.to_vec()),
            Text::Learned(it) => {
                let source = self.sources.add(&it.name, it.text.clone())?;
                self.folders.push((source.clone(), it.folder.clone()));
                Ok(source)
            }
        }
    }

    fn decode(&mut self, name: &str, bytes: Vec<u8>) -> Result<Source> {
        let (text, is_guessed) =
            cpbl_text::decode(name, bytes).map_err(|fault| unread_format(name).unwrap_or(fault))?;
        let source = self.sources.add(name, text)?;
        self.warnings.extend(is_guessed.then(|| cpbl_text::guessed_encoding(&source)).flatten());
        Ok(source)
    }

    fn read(&mut self, path: &Path) -> Result<Source> {
        let name = path.display().to_string();
        let unreadable = |error: std::io::Error| {
            let cause = error.to_string();
            let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
            Fault::new(format!("cannot read {name}: {cause}"))
                .help("check the path; one inside a program is relative to that program's folder")
        };
        let source = match self.provided.get(path) {
            Some(text) => self.sources.add(&name, text)?,
            None => {
                let size = std::fs::metadata(path).map_err(unreadable)?.len();
                self.limits.stage("reading the input").reserve(size as usize, || name.clone())?;
                self.decode(&name, std::fs::read(path).map_err(unreadable)?)?
            }
        };
        self.contents.insert(path, source.text.clone());
        self.folders.push((source.clone(), path.parent().unwrap_or(path).to_owned()));
        Ok(source)
    }

    /// `None` if this file is already part of the program. Reading it twice would double its choices.
    pub fn read_program(&mut self, path: &Path) -> Result<Option<Source>> {
        let real = self.provided.get(path).is_none().then(|| path.canonicalize().ok()).flatten();
        let is_new = self.programs.insert(real.unwrap_or_else(|| Contents::key(path)));
        if !is_new && self.contents.get(path).is_none() {
            self.contents.insert(path, Default::default());
        }
        is_new.then(|| self.read(path)).transpose()
    }

    pub fn beside(&self, from: Span, path: &str) -> PathBuf {
        let folder = self.folders.iter().find(|(source, _)| source.contains(from));
        folder.map_or_else(|| path.into(), |(_, folder)| folder.join(path))
    }
}

impl Host for Files<'_> {
    fn sources(&mut self) -> &mut Sources {
        &mut self.sources
    }

    fn consult(&mut self, path: &str, from: Span) -> Result<Option<Source>> {
        let (plain, extended) = (self.beside(from, path), self.beside(from, &format!("{path}.pl")));
        let is_provided = |path| self.provided.get(path).is_some();
        let exists = is_provided(&plain) || (plain.is_file() && !is_provided(&extended));
        let source = self.read_program(if exists || path.ends_with(".pl") { &plain } else { &extended })?;
        if source.as_ref().map(Format::of).transpose()?.is_some_and(|format| format != Format::Program) {
            return Err(Fault::new(format!("{path} is a network or a circuit, so it cannot be consulted"))
                .help("give it beside the program, as one more of its files"));
        }
        self.consulted.push(cpbl_learn::Consulted { goal: from, source: source.clone() });
        Ok(source)
    }

    fn open_table(&mut self, path: &str, from: Span) -> Result<Source> {
        self.read(&self.beside(from, path))
    }

    fn write(&mut self, text: &str) {
        // A closed standard error must not stop the answers.
        let _ = std::io::stderr().write_all(text.as_bytes());
    }

    fn probabilities(&mut self, program: &GroundProgram, labels: &Labels) -> Result<Vec<f64>> {
        let (compiled, _) = cpbl_compile::compile(program, Preserve::Probabilities, self.limits)?;
        let estimates = cpbl_cpb::by_gradients(Task::new(&compiled, labels, self.limits), Detail::Means)?;
        Ok(estimates.queries.iter().map(|estimate| estimate.moments.mean).collect())
    }
}
