//! Every query of a part under a batch of draws of its labels, from one pass up and one down.
//!
//! An answer is kept as its odds, which have all their digits both near 0 and near 1.

use std::ops::Range;
use std::sync::Mutex;

use cpbl_base::{Meter, Result, parallel};
use cpbl_circuit::{Attempt, Batch, Fallback, Lanes, Pair, Part, Real, Semiring, Sweep, Sweeps, Weighted};
use cpbl_cpb::{Estimate, Task, impossible_evidence};
use cpbl_labels::Moments;

use crate::copula::Marginals;
use crate::labels::LabelSampler;
use crate::random::{Draws, LANES, stream};

/// The most jobs that a run of batches is split into. It does not change results, and was not tuned.
const MOST_JOBS: usize = 256;
/// The work of keeping and sorting one batch of one query, in the units of a [`Meter`]. A rough figure.
const WORK_PER_QUERY: usize = 4;

/// One part, ready to be evaluated with other values of its uncertain parameters.
pub struct AnswerSampler<'a> {
    pub weighted: Weighted<'a>,
    pub labels: LabelSampler<'a>,
    /// Each query's answer at the labels' means.
    pub at_means: Vec<Moments>,
    /// The part's position among the parts, which names its random streams.
    pub number: usize,
    marginals: &'a Marginals<'a>,
    live_sides: Vec<[bool; 2]>,
    /// Buffers that no thread is using. A large circuit's take as long to allocate as to fill.
    spare: Mutex<Vec<Scratch>>,
}

#[derive(Default)]
struct Scratch {
    /// For each parameter of the part's subspace.
    draws: Vec<Draws>,
    fallback: Fallback,
}

/// Computes some columns of a batch from its parameters.
type Fill<'a> = &'a (dyn Fn(&[Draws], &mut [Draws]) + Sync);

/// What some batches gave: a column for each query's odds, and then any that the caller added.
#[derive(Default)]
pub struct Columns {
    width: usize,
    /// Runs of batches, each batch with one column after another.
    runs: Vec<Vec<Draws>>,
}

impl Columns {
    pub fn batches(&self) -> usize {
        self.runs.iter().map(|run| run.len() / self.width).sum()
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.batches() * LANES);
        let batches = self.runs.iter().flat_map(|run| run[column..].iter().step_by(self.width));
        batches.for_each(|batch| values.extend(batch));
        values
    }

    pub fn append(&mut self, more: Columns) {
        self.width = more.width;
        self.runs.extend(more.runs);
    }
}

impl<'a> AnswerSampler<'a> {
    /// `None` if no query of the part can vary. `at_means` has an answer for every query of the program.
    pub fn new(
        number: usize,
        task: Task<'a>,
        at_means: &[Estimate],
        marginals: &'a Marginals,
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        let part = &task.compiled.parts[number];
        if !varies(part, task) {
            return Ok(None);
        }
        let at_means = part.queries.iter().map(|&(position, _)| at_means[position].moments).collect();
        Self::of(part, number, task, at_means, marginals, meter).map(Some)
    }

    /// The same queries, on a circuit that stands in for the part's.
    pub fn on<'b>(&'b self, part: &'b Part, task: Task, meter: &mut Meter) -> Result<AnswerSampler<'b>> {
        AnswerSampler::of(part, self.number, task, self.at_means.clone(), self.marginals, meter)
    }

    fn of(
        part: &'a Part,
        number: usize,
        task: Task,
        at_means: Vec<Moments>,
        marginals: &'a Marginals,
        meter: &mut Meter,
    ) -> Result<Self> {
        let weighted = Weighted::new(part, task.labels, task.observed, true);
        let (labels, live_sides) =
            (LabelSampler::new(&weighted.subspace, marginals, meter)?, weighted.live_sides());
        Ok(Self { weighted, labels, at_means, number, marginals, live_sides, spare: Mutex::default() })
    }

    /// The work of drawing and evaluating one batch.
    pub fn work(&self) -> usize {
        self.labels.work() + self.weighted.part.circuit.work() + WORK_PER_QUERY * self.at_means.len()
    }

    /// One batch of draws from the labels as the program states them.
    pub fn draw(&self, seed: u64, batch: usize, draws: &mut Vec<Draws>) {
        self.labels.draw(draws, &mut stream(seed, &[self.number, batch]));
    }

    /// The odds under the parameters that `draw` gives for each of some batches.
    pub fn sample(
        &self,
        batches: Range<usize>,
        draw: impl Fn(usize, &mut Vec<Draws>) + Sync,
        meter: &mut Meter,
    ) -> Result<Columns> {
        self.sample_with(batches, &draw, (0, &|_, _| {}), meter)
    }

    /// The same with some more columns, which `fill` computes from the parameters.
    pub fn sample_with(
        &self,
        batches: Range<usize>,
        draw: &(dyn Fn(usize, &mut Vec<Draws>) + Sync),
        (more, fill): (usize, Fill),
        meter: &mut Meter,
    ) -> Result<Columns> {
        let (queries, width) = (self.at_means.len(), self.at_means.len() + more);
        let size = || format!("{} samples of {queries} answers", batches.end.saturating_mul(LANES));
        meter.reserve(batches.len().saturating_mul((width + 1) * size_of::<Draws>()), size)?;
        let work = batches.len().saturating_mul(self.work());
        let length = batches.len().div_ceil(MOST_JOBS).max(if batches.len() > 16 { 8 } else { 1 });
        let starts: Vec<_> = batches.clone().step_by(length).collect();
        let spare = || self.spare.lock().expect("no job has panicked");
        let job = |meter: &mut Meter, &start: &usize| {
            let mut scratch = spare().pop().unwrap_or_default();
            let mut run = vec![Draws::default(); length.min(batches.end - start) * width];
            for (batch, row) in (start..).zip(run.chunks_mut(width)) {
                meter.tick(self.work(), size)?;
                let (Scratch { draws, fallback }, (odds, others)) = (&mut scratch, row.split_at_mut(queries));
                draw(batch, draws);
                fill(draws, others);
                fallback
                    .run(Evaluation { sampler: self, draws, odds }, meter)?
                    .ok_or_else(impossible_evidence)?;
            }
            spare().push(scratch);
            Ok(run)
        };
        Ok(Columns { width, runs: parallel::map(&starts, work, || meter.clone(), job)? })
    }

    /// What `find` makes of each query, by its position in the part, from this many samples.
    pub fn for_each_query<R: Send>(
        &self,
        samples: usize,
        meter: &Meter,
        find: impl Fn(usize) -> R + Sync,
    ) -> Result<Vec<R>> {
        let (queries, work) = (Vec::from_iter(0..self.at_means.len()), samples / LANES * WORK_PER_QUERY);
        let job = |meter: &mut Meter, &query: &usize| {
            meter.tick(work, || format!("{samples} samples of {} answers", queries.len()))?;
            Ok(find(query))
        };
        parallel::map(&queries, queries.len() * work, || meter.clone(), job)
    }

    /// Evaluates as many draws as `B` has lanes, from the draw `first` on. False if the results are not reliable.
    fn pass<B: Batch>(
        &self,
        sweep: &mut Sweep<B>,
        first: usize,
        draws: &[Draws],
        odds: &mut [Draws],
    ) -> bool {
        let Some(evidence) = both_passes(&self.weighted, sweep, draws, first) else { return false };
        for (query, masses) in self.weighted.part.masses(|leaf| sweep.mass(leaf)).into_iter().enumerate() {
            let at_means = self.at_means[query];
            let rarer = usize::from(at_means.is_rarer());
            // Underflow does no harm in a draw that is far below the answer at the means.
            let usual = B::Real::new(at_means.rarer());
            for (lane, odds) in odds[query][first..first + B::WIDTH].iter_mut().enumerate() {
                if self.live_sides[query][rarer]
                    && !masses[rarer].lane(lane).is_reliable()
                    && !evidence.lane(lane).times(&usual).is_reliable()
                {
                    return false;
                }
                *odds = masses[1].lane(lane).over(masses[0].lane(lane));
            }
        }
        true
    }
}

/// Whether a part has a query and an uncertain label.
fn varies(part: &Part, Task { labels, .. }: Task) -> bool {
    let mut parameters = part.weights.iter().filter_map(|weight| weight.parameter);
    !part.queries.is_empty() && parameters.any(|parameter| labels.is_uncertain(labels.owner(parameter)))
}

/// About the work of one batch in every part, before any sampler is made.
pub fn work_of_batch(task: Task) -> usize {
    let of_part = |part: &Part| {
        // Each parameter has a leaf, but may have many.
        let parameters = part.weights.len().min(task.labels.parameter_count());
        2 * parameters + part.circuit.work() + WORK_PER_QUERY * part.queries.len()
    };
    task.compiled.parts.iter().filter(|part| varies(part, task)).map(of_part).sum()
}

/// Roughly how much longer passes take than their work says, if the evidence is too rare for floats.
pub fn slowness(log_evidence: f64) -> usize {
    if log_evidence.exp().is_reliable() { 1 } else { 4 }
}

/// Goes up and down a circuit with a draw in each lane, from the draw `first` on. Gives the root, if it is reliable.
pub fn both_passes<B: Batch>(
    Weighted { part, means, uncertain, .. }: &Weighted,
    sweep: &mut Sweep<B>,
    draws: &[Draws],
    first: usize,
) -> Option<B> {
    let mut uncertain = uncertain.iter().peekable();
    let root = sweep.forward(&part.circuit, |leaf| match uncertain.next_if(|it| it.leaf as usize == leaf) {
        Some(it) => {
            let values = &draws[it.position as usize][first..first + B::WIDTH];
            B::from_fn(|lane| B::Real::new(it.scale * values[lane]))
        }
        None => {
            let mean = B::Real::new(means[leaf]);
            B::from_fn(|_| mean)
        }
    });
    let is_reliable = (0..B::WIDTH).all(|lane| !root.lane(lane).is_zero() && root.lane(lane).is_reliable());
    is_reliable.then(|| sweep.backward(&part.circuit)).map(|()| root)
}

/// One batch on its way through the circuit.
struct Evaluation<'a> {
    sampler: &'a AnswerSampler<'a>,
    draws: &'a [Draws],
    odds: &'a mut [Draws],
}

impl Attempt for Evaluation<'_> {
    type Output = ();
    /// Otherwise a batch's last digits could depend on what its thread had evaluated before.
    const RETRIES_FLOATS: bool = true;

    /// In as many lanes as fit in memory. The width does not change the results.
    fn run<T: Real>(
        &mut self,
        Sweeps { lanes, pair, .. }: &mut Sweeps<T>,
        meter: &mut Meter,
    ) -> Result<Option<()>> {
        let Self { sampler, draws, odds } = self;
        let circuit = &sampler.weighted.part.circuit;
        let is_reliable =
            if lanes.holds(circuit) || Sweep::<Lanes<T>>::fits(circuit, usize::MAX, meter.limits()) {
                sampler.pass(lanes, 0, draws, odds)
            } else {
                pair.reserve(circuit, meter)?;
                (0..LANES).step_by(Pair::<T>::WIDTH).all(|first| sampler.pass(pair, first, draws, odds))
            };
        Ok(is_reliable.then_some(()))
    }
}
