//! Learning labels from data.

mod data;
mod interpretations;
mod warnings;

use std::fmt;
use std::time::Instant;

use cpbl_base::Fault;
use cpbl_compile::Preserve;
use cpbl_ground::Loaded;
use cpbl_labels::ParameterId;

pub use self::data::Data;
use self::data::Unbound;
use crate::files::{Files, LearnedText};
use crate::program::{History, Requests};
use crate::{Error, Program, Result, Stage, Warning};

/// A program whose labels have been updated by data.
///
/// It displays as the program's own text, with the new labels and the covariances between them.
#[derive(Clone, Debug)]
pub struct Learned {
    program: Program,
    texts: Vec<LearnedText>,
    warnings: Vec<Warning>,
    stages: Vec<Stage>,
    examples: usize,
    log_likelihood: f64,
    converged: bool,
}

impl Program {
    /// Updates every uncertain label with the examples. The program's queries and evidence play no part.
    ///
    /// ```
    /// use cpbl::{Data, Program, Question};
    ///
    /// let program = Program::new().text("coin.pl", "t(_)::heads.").query("heads");
    /// let learned = program.learn(&Data::text("tosses.csv", "heads\nyes\nno\nyes\n"))?;
    /// assert_eq!(learned.to_string(), "beta(3, 2)::heads.\n");
    /// let answers = learned.program().compile()?.answer(&Question::new())?;
    /// assert_eq!(answers.queries()[0].mean(), 0.6);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn learn(&self, data: &Data) -> Result<Learned> {
        let mut files = self.files();
        self.for_learning().try_learn(data, &mut files).map_err(|fault| Error::new(&fault, &files.sources))
    }

    fn try_learn(&self, data: &Data, files: &mut Files) -> Result<Learned, Fault> {
        let (limits, mut stages, mut start) = (&self.limits.0, Vec::new(), Instant::now());
        let mut finish = |name, size| {
            stages.push(Stage::new(name, std::mem::replace(&mut start, Instant::now()).elapsed(), size))
        };
        let imported = self.import(files)?;
        imported.require_rules()?;
        let mut input = imported.as_programs(&mut files.sources, limits)?;
        let translated = self.translated(&input, imported.has_network());
        // Grounding must find the consulted files unread, but a fault needs them to show its place.
        let mut ahead = files.clone();
        let outline = cpbl_ground::load(&input, &mut ahead, limits).and_then(Loaded::outline);
        let outline = outline.inspect_err(|_| *files = ahead)?;
        let data = Unbound::read(data, &outline.predicates, files)?;
        let goals = data.goals().into_iter().map(|goal| files.sources.add("<data>", goal));
        input.observables = goals.collect::<Result<_, _>>()?;
        // The files that the program itself opens are read again with the learned one.
        let of_files = std::mem::take(&mut files.warnings);
        let (grounding, sites) = cpbl_ground::load(&input, files, limits)?.ground_for_learning()?;
        let examples = data.examples(&grounding, &mut limits.stage("reading the data"))?;
        finish("data", format!("{} examples, {} distinct", examples.total(), examples.distinct()));

        let (mut compiled, _) = cpbl_compile::compile(&grounding.program, Preserve::Probabilities, limits)?;
        compiled.expand(&mut limits.stage("compiling"))?;
        finish("compile", format!("{} nodes, {} products", compiled.node_count(), compiled.product_count()));

        let heads = sites.in_clauses.iter().flat_map(|site| &site.heads);
        let starts: Vec<(ParameterId, f64)> = heads
            .filter_map(|head| Some((head.weight.parameter?, head.start? / head.weight.scale)))
            .collect();
        let posterior = cpbl_learn::learn(&compiled, grounding.labels(), &starts, &examples, limits)?;
        let texts = cpbl_learn::rewrite(&input.programs, &files.consulted, &grounding, &sites, &posterior)?;
        let (labels, covariances, passes) =
            (posterior.labels.len(), posterior.covariances.len(), posterior.passes);
        finish("learn", format!("{labels} labels, {covariances} covariances, {passes} passes"));

        let texts: Vec<_> = texts
            .into_iter()
            .map(|(source, text)| LearnedText {
                name: format!("{} (learned)", source.name),
                text: text.into(),
                folder: files.beside(source.span(0..0), ""),
            })
            .collect();
        let convert =
            |faults: &[Fault]| faults.iter().map(|it| Warning::new(it, &files.sources)).collect::<Vec<_>>();
        let own = convert(&[of_files, imported.warnings, warnings::about(&posterior, &grounding)].concat());
        // The learned program finds the grounder's warnings again.
        let warnings = [convert(&files.warnings), convert(&grounding.warnings), own.clone()].concat();
        Ok(Learned {
            program: translated.with_texts(&texts, History { warnings: own, stages: stages.clone() }),
            texts,
            warnings,
            stages,
            examples: examples.total(),
            log_likelihood: posterior.log_likelihood,
            converged: posterior.converged,
        })
    }
}

impl Learned {
    /// The learned text as a program, with the queries, evidence and settings of the one that learned it.
    pub fn program(&self) -> Program {
        self.program.clone()
    }

    /// The name and the learned text of each of the program's own texts. A name is that of the original,
    /// followed by ` (learned)`.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.texts.iter().map(|it| (it.name.as_str(), it.text.as_str()))
    }

    /// The queries, the evidence, the likelihoods and the observables that [`program`](Self::program) has beside its
    /// texts. It is for the Python package alone, and no part of the public interface.
    #[doc(hidden)]
    pub fn requests(&self) -> &Requests {
        &self.program.requests
    }

    /// How many examples the data had.
    pub fn examples(&self) -> usize {
        self.examples
    }

    /// The natural logarithm of the data's probability, at the learned labels' means.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// Whether a peak of the posterior was reached. If not, there is a warning too.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// What looked unintended in the program, and what the data could not settle.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time and size of each stage.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }
}

impl fmt::Display for Learned {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.texts.iter().try_for_each(|LearnedText { text, .. }| {
            write!(out, "{text}{}", if text.ends_with('\n') { "" } else { "\n" })
        })
    }
}
