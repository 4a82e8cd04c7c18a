//! The texts and settings of a program.

mod chain;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cpbl_base::{Fault, Result, Source};
use cpbl_formats::network::Rows;
use cpbl_ground::{Input, Likelihood, Rewriting};
use cpbl_labels::Prior;

use crate::files::{Contents, Files, LearnedText, Text};
use crate::import::Imported;
use crate::{Limits, Stage, Warning};

/// What learning had to say, which the answers of the learned program repeat.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub warnings: Vec<Warning>,
    pub stages: Vec<Stage>,
}

/// What is asked and observed beside a program's texts.
#[derive(Clone, Debug, Default)]
pub struct Requests {
    pub queries: Vec<String>,
    pub evidence: Vec<(String, bool)>,
    pub likelihoods: Vec<(String, Vec<f64>)>,
    pub observables: Vec<String>,
    /// Whether the texts were learned from a network, whose variables `mpe` is then to choose.
    pub is_network: bool,
}

/// The texts of a program, and what to add to them. Nothing is read until it is grounded or compiled.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Program {
    texts: Vec<Text>,
    label_tables: Vec<Text>,
    provided: Contents,
    pub(crate) requests: Requests,
    history: History,
    pub(crate) rows: Rows,
    prior: Prior,
    rewriting: Rewriting,
    is_deciding: bool,
    pub(crate) limits: Limits,
}

impl Program {
    /// A program without clauses.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the clauses of a file. It may also be a Bayesian network (`.bif`, `.net`, `.xdsl`, `.dne`, `.uai` or
    /// XMLBIF), a circuit (`.nnf`, `.sdd`) or a CNF. Its extension tells which, or else its first words.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.texts.push(Text::File(path.into()));
        self
    }

    /// Adds clauses from memory, in any encoding that a file may have. Messages call them `name`.
    pub fn text(mut self, name: &str, text: impl AsRef<[u8]>) -> Self {
        self.texts.push(Text::given(name, text.as_ref()));
        self
    }

    /// Adds a CSV table of labels, which overrides the program's declarations and earlier tables.
    pub fn label_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.label_tables.push(Text::File(path.into()));
        self
    }

    /// Like [`label_file`](Self::label_file), from memory.
    pub fn label_text(mut self, name: &str, text: impl AsRef<[u8]>) -> Self {
        self.label_tables.push(Text::given(name, text.as_ref()));
        self
    }

    /// Lets a text stand in for the file at `path`, wherever that is read: by [`file`](Self::file),
    /// [`label_file`](Self::label_file), `consult/1` or `csv_load/2`.
    ///
    /// ```
    /// use cpbl::{Program, Question};
    ///
    /// let program = Program::new().text("main.pl", ":- consult(coin). query(heads).");
    /// let model = program.provide("coin.pl", "0.5::heads.").compile()?;
    /// assert_eq!(model.answer(&Question::new())?.queries()[0].mean(), 0.5);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn provide(mut self, path: impl AsRef<Path>, text: impl Into<String>) -> Self {
        self.provided.insert(path.as_ref(), Arc::new(text.into()));
        self
    }

    /// Adds a query, such as `smokes(ann)` or `smokes(_)`.
    pub fn query(mut self, goal: &str) -> Self {
        self.requests.queries.push(goal.into());
        self
    }

    /// Adds evidence that holds for every question. It is compiled in, which makes the circuit smaller.
    pub fn evidence(mut self, atom: &str, value: bool) -> Self {
        self.requests.evidence.push((atom.into(), value));
        self
    }

    /// Adds soft evidence: how likely what was seen is if the atom holds, and if it does not. A network's variable
    /// takes one weight for each state. Only their ratios move the answers.
    ///
    /// ```
    /// use cpbl::{Program, Question};
    ///
    /// let program = Program::new().text("weld.pl", "0.2::crack. query(crack).").likelihood("crack", &[0.8, 0.2]);
    /// let answers = program.compile()?.answer(&Question::new())?;
    /// assert!((answers.queries()[0].mean() - 0.5).abs() < 1e-12);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn likelihood(mut self, atom: &str, weights: &[f64]) -> Self {
        self.requests.likelihoods.push((atom.into(), weights.into()));
        self
    }

    /// Lets each question [`observe`](crate::Question::observe) this atom, or every instance of this goal.
    pub fn observable(mut self, goal: &str) -> Self {
        self.requests.observables.push(goal.into());
        self
    }

    /// Makes each row of a Bayesian network's tables the mean of a Dirichlet of this strength, as if
    /// it came from so many observations.
    pub fn strength(mut self, strength: f64) -> Self {
        self.rows.strength = Some(strength);
        self
    }

    /// Sets how many observations the prior is worth. The default is 2.
    pub fn prior_weight(mut self, weight: f64) -> Self {
        self.prior.weight = weight;
        self
    }

    /// Sets the prior's mean. The default is 0.5.
    pub fn base_rate(mut self, base_rate: f64) -> Self {
        self.prior.base_rate = base_rate;
        self
    }

    /// Bounds grounding and compilation.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Says that the texts were learned from a network. It is for the Python package alone, and no part of the public
    /// interface.
    #[doc(hidden)]
    pub fn learned_from_network(mut self, is_network: bool) -> Self {
        self.requests.is_network = is_network;
        self
    }

    /// The same, but it may have decisions, and is asked for its utilities.
    pub(crate) fn for_deciding(self) -> Self {
        Self { is_deciding: true, ..self }
    }

    /// The same, but a network's rows are unknown unless they have a strength.
    pub(crate) fn for_learning(&self) -> Self {
        Self { rows: Rows { are_learned: true, ..self.rows }, ..self.clone() }
    }

    /// The same, with only what is left to ask once a network has become the clauses of `input`.
    pub(crate) fn translated(&self, input: &Input, has_network: bool) -> Self {
        let text = |goal: &Source| goal.text.to_string();
        let requests = Requests {
            queries: input.queries.iter().map(text).collect(),
            evidence: input.evidence.iter().map(|(goal, value)| (text(goal), *value)).collect(),
            likelihoods: input.likelihoods.iter().map(|it| (text(&it.atom), it.weights.clone())).collect(),
            observables: input.observables.iter().map(text).collect(),
            is_network: has_network || self.requests.is_network,
        };
        Self { requests, rows: Rows::default(), ..self.clone() }
    }

    /// The same questions and settings for learned texts, which declare what the label tables did.
    pub(crate) fn with_texts(&self, texts: &[LearnedText], history: History) -> Self {
        let texts = texts.iter().cloned().map(Text::Learned).collect();
        Self { texts, label_tables: Vec::new(), history, ..self.clone() }
    }

    pub(crate) fn files(&self) -> Files<'_> {
        Files::new(self.provided.clone(), &self.limits.0)
    }

    pub(crate) fn import(&self, files: &mut Files) -> Result<Imported> {
        Imported::new(self.input(files)?, self.rows, &mut files.sources, &self.limits.0)
    }

    /// Reads every text, whatever it holds.
    pub(crate) fn input(&self, files: &mut Files) -> Result<Input> {
        let Prior { weight, base_rate } = self.prior;
        if !(weight > 0.0 && weight.is_finite() && base_rate > 0.0 && base_rate < 1.0) {
            return Err(Fault::new(
                "the prior's weight must be positive, and its base rate strictly between 0 and 1",
            ));
        }
        let &Self { prior, rewriting, is_deciding, .. } = self;
        let mut input = Input { prior, rewriting, is_deciding, ..Input::default() };
        for text in &self.texts {
            input.programs.extend(if let Text::File(path) = text {
                files.read_program(path)?
            } else {
                Some(files.read_text(text)?)
            });
        }
        input.label_tables =
            self.label_tables.iter().map(|table| files.read_text(table)).collect::<Result<_, _>>()?;
        let mut add = |name: &str, goal: &String| files.sources.add(name, goal.clone());
        input.queries =
            self.requests.queries.iter().map(|goal| add("<query>", goal)).collect::<Result<_, _>>()?;
        input.observables = self
            .requests
            .observables
            .iter()
            .map(|goal| add("<observable>", goal))
            .collect::<Result<_, _>>()?;
        input.evidence = self
            .requests
            .evidence
            .iter()
            .map(|(atom, value)| Ok((add("<evidence>", atom)?, *value)))
            .collect::<Result<_, Fault>>()?;
        let likelihood =
            |(atom, weights): &(String, Vec<f64>)| Likelihood::new(add("<likelihood>", atom)?, weights);
        input.likelihoods = self.requests.likelihoods.iter().map(likelihood).collect::<Result<_>>()?;
        Ok(input)
    }
}
