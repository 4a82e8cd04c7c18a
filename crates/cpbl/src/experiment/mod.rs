//! The paper's evaluation of the methods, on any program.

mod findings;

use std::time::Instant;

use cpbl_base::{Fault, FaultKind};
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};
use cpbl_experiment::Protocol;
use cpbl_program::Rewrite;
use cpbl_sampling::Sampling;

pub use self::findings::{Correlation, Findings, Score};
use crate::model::{Engine, impossible};
use crate::{GroundProgram, IntervalKind, Method, Result, Stage};

/// The methods that the paper compares, in the order of its tables.
const COMPARED: [Method; 7] =
    [Method::Cpb, Method::Moments, Method::Sl, Method::Mc, Method::Sbn, Method::Gbt, Method::Credal];

/// When each ground truth tosses a coin for the value of each piece of evidence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RandomEvidence {
    /// The evidence is the program's.
    #[default]
    Never,
    /// Values that are impossible together are tossed again.
    Always,
    /// Only in singly connected Bayesian networks of binary nodes, as in the paper.
    InNetworks,
}

/// Measures how well methods find a known truth, and how honest their error bars are.
///
/// Each ground truth draws a probability for every uncertain label, uniformly. The labels are then
/// learned from simulated observations, and every method answers. The defaults are the paper's.
///
/// ```
/// use cpbl::{Experiment, Method, Program};
///
/// let text = "beta(1, 1)::a.  beta(1, 1)::b.  c :- a ; b.  evidence(c).  query(a).";
/// let program = Program::new().text("either.pl", text).ground()?;
/// let experiment = Experiment::new().methods([Method::Cpb]).observations([50]).reference_samples(0);
/// let score = &experiment.run(&program)?.scores[0];
/// assert!((score.predicted_rmse / score.actual_rmse - 1.0).abs() < 0.2);
/// # Ok::<(), cpbl::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Experiment {
    methods: Vec<Method>,
    observations: Vec<usize>,
    truths: usize,
    repetitions: usize,
    interval: IntervalKind,
    samples: usize,
    reference_samples: usize,
    seed: u64,
    random_evidence: RandomEvidence,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            methods: Vec::new(),
            observations: vec![10, 50, 100],
            truths: 100,
            repetitions: 10,
            interval: IntervalKind::Calibrated,
            samples: 100,
            reference_samples: 10_000,
            seed: 0,
            random_evidence: RandomEvidence::Never,
        }
    }
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        kept.extend((!kept.contains(&item)).then_some(item));
        kept
    })
}

impl Experiment {
    /// The paper's protocol, with the program's own evidence.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the methods. With none, it runs those of the paper's seven that apply to the program.
    pub fn methods(mut self, methods: impl IntoIterator<Item = Method>) -> Self {
        self.methods = distinct(methods);
        self
    }

    /// Sets how many times each label is observed, in each setting. The default is 10, 50 and 100.
    pub fn observations(mut self, counts: impl IntoIterator<Item = usize>) -> Self {
        self.observations = distinct(counts);
        self
    }

    /// Sets the number of ground truths. The default is 100.
    pub fn truths(mut self, truths: usize) -> Self {
        self.truths = truths;
        self
    }

    /// Sets how many times the labels are learned from each ground truth. The default is 10.
    pub fn repetitions(mut self, repetitions: usize) -> Self {
        self.repetitions = repetitions;
        self
    }

    /// Sets whether CPB's calibrated intervals are scored as well as its fitted ones. By default they are, which
    /// takes about a thousand samples for each trial.
    pub fn interval(mut self, kind: IntervalKind) -> Self {
        self.interval = kind;
        self
    }

    /// Sets the size of the sample of [`Method::Mc`]. The default is 100.
    pub fn samples(mut self, samples: usize) -> Self {
        self.samples = samples;
        self
    }

    /// Sets the size of the sample that strengths are compared with. The default is 10,000, and 0
    /// leaves the comparison out.
    pub fn reference_samples(mut self, samples: usize) -> Self {
        self.reference_samples = samples;
        self
    }

    /// Fixes every draw. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets when the values of the evidence are random.
    pub fn random_evidence(mut self, when: RandomEvidence) -> Self {
        self.random_evidence = when;
        self
    }

    /// Compiles the program once and runs every trial, under the program's [`Limits`](crate::Limits).
    /// Their status tells the progress.
    pub fn run(&self, program: &GroundProgram) -> Result<Findings> {
        // Rules that the evidence has pruned say nothing of its other values.
        let is_pruned = program.grounding.rewrites.contains(&Rewrite::PrunedByEvidence);
        let needs_all = is_pruned && self.random_evidence != RandomEvidence::Never;
        let whole = needs_all.then(|| program.clone().without_rewrites()).transpose()?;
        let program = whole.as_ref().unwrap_or(program);
        self.check(program).and_then(|()| self.try_run(program)).map_err(|fault| program.error(fault))
    }

    fn check(&self, GroundProgram { grounding, .. }: &GroundProgram) -> cpbl_base::Result<()> {
        if self.observations.is_empty()
            || self.truths == 0
            || self.repetitions == 0
            || self.reference_samples == 1
        {
            return Err(Fault::new(
                "an experiment needs a count of observations, a ground truth and a repetition, and a sample needs 2 draws",
            ));
        }
        let labels = grounding.labels();
        match labels.ids().find(|&label| labels.is_uncertain(label) && grounding.label_set.has_inlined(label))
        {
            Some(label) => {
                Err(Fault::new("a label was taken as a plain number, so an experiment cannot vary it")
                    .at(grounding.origin(label).span, "this label")
                    .help("give a number where a subquery or an annotated disjunction needs one"))
            }
            None => Ok(()),
        }
    }

    fn try_run(&self, original: &GroundProgram) -> cpbl_base::Result<Findings> {
        let (start, mut ground) = (Instant::now(), original.clone());
        let is_polytree = ground.polytree().is_ok();
        let random_evidence = match self.random_evidence {
            RandomEvidence::Never => false,
            RandomEvidence::Always => ground.require_rules().map(|()| true)?,
            RandomEvidence::InNetworks => is_polytree,
        };
        let program = &mut ground.grounding.program;
        program.observables =
            if random_evidence { std::mem::take(&mut program.evidence) } else { Vec::new() };
        let applicable = COMPARED.into_iter().filter(|method| is_polytree || !method.needs_polytree());
        let methods = if self.methods.is_empty() { applicable.collect() } else { self.methods.clone() };
        let polytree =
            methods.iter().any(|method| method.needs_polytree()).then(|| ground.polytree()).transpose()?;
        let (compiled, _) = ground.circuits(Preserve::Probabilities, &ground.limits.0)?;
        let (grounding, limits, prior) = (&original.grounding, &ground.limits.0, ground.prior);
        let mut stages = ground.stages.clone();
        stages.push(Stage::new("compile", start.elapsed(), format!("{} nodes", compiled.node_count())));

        let (start, observed) =
            (Instant::now(), vec![Some(true); ground.grounding.program.observables.len()]);
        let task = Task { observed: &observed, ..Task::new(&compiled, grounding.labels(), limits) };
        let (polytree, detail) = (polytree.as_ref(), Detail::Variances);
        let engines = methods.iter().map(|&method| {
            move |task: Task, seed| {
                let sampling = Sampling::new(self.samples, seed);
                Ok(Engine { method, prior, polytree, sampling, detail }.run(task)?.estimates)
            }
        });
        let engines: Vec<_> = engines.collect();
        let protocol = Protocol {
            name: ground.sources.iter().next().map_or("", |source| &source.name),
            task,
            prior,
            methods: &engines.iter().map(|engine| engine as _).collect::<Vec<_>>(),
            observations: &self.observations,
            truths: self.truths,
            repetitions: self.repetitions,
            seed: self.seed,
            random_evidence,
            reference_samples: self.reference_samples,
            calibrates: self.interval == IntervalKind::Calibrated
                && methods.iter().any(|it| it.is_first_order()),
        };
        let settings = protocol.run().map_err(|fault| match fault.kind {
            FaultKind::ImpossibleEvidence => impossible(grounding, Task { observed: &[], ..task }),
            _ => fault,
        })?;
        if settings.iter().flat_map(|setting| &setting.tallies).all(|tally| tally.coverage.is_empty()) {
            return Err(Fault::new("no query depends on an uncertain label, so there is nothing to measure")
                .help("add a query, and write `t(_)` or any beta for each probability that the experiment should draw"));
        }
        stages.push(Stage::new("trials", start.elapsed(), format!("{} ground truths", self.truths)));
        let mut findings = Findings { random_evidence, scores: Vec::new(), correlations: Vec::new(), stages };
        self.observations
            .iter()
            .zip(&settings)
            .for_each(|(&count, setting)| findings.add(count, &methods, setting));
        Ok(findings)
    }
}
