//! How the best assignment fares under draws of the labels.
//!
//! Each draw gives its score, and the *lead* of whichever assignment is best in that draw. The scores give the interval.
//! The credence is the share of draws without a lead, and the regret is the mean lead.

use cpbl_base::{Limits, Meter, Result, parallel};
use cpbl_labels::{LabelId, Labels};
use cpbl_sampling::{Draws, Interval, LANES, LabelSampler, Marginals, Sampling, stream};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::component::{Scratch, Solved, add};
use crate::problem::Problem;

/// As many draws are made as fit a few milliseconds of work, up to this many. A credence is then good to 0.006.
const MOST_SAMPLES: usize = 8192;
const SLIGHT_WORK: usize = 1 << 17;
/// The draws that a trustworthy interval needs may take this much work, which is some seconds. Not tuned.
const MOST_WORK: usize = 1 << 27;
/// A share of fewer draws says next to nothing.
const LEAST_SAMPLES: usize = 32;
/// So many draws may take this much work in searches, or else there is no credence. Not tuned.
const MOST_SEARCHING: usize = 1 << 30;

pub struct Drawn {
    /// Of the score. `None` if no label moves it.
    pub interval: Option<Interval>,
    /// `None` if that would take too many searches.
    pub contest: Option<Contest>,
    /// A label whose draws fall short of its stated covariances.
    pub unmatched: Option<LabelId>,
}

/// Each figure comes with its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Contest {
    pub credence: (f64, f64),
    pub regret: (f64, f64),
    /// 0 if no label is uncertain.
    pub samples: usize,
}

impl Contest {
    fn of(leads: &[f64]) -> Self {
        let count = leads.len() as f64;
        let credence = leads.iter().filter(|&&lead| lead == 0.0).count() as f64 / count;
        let regret = leads.iter().sum::<f64>() / count;
        let variance = leads.iter().map(|lead| (lead - regret).powi(2)).sum::<f64>() / (count - 1.0);
        // That no draw fell on one side does not show that none can.
        let error = (credence * (1.0 - credence) / count).sqrt().max(1.0 / count);
        Self {
            credence: (credence, error),
            regret: (regret, (variance / count).sqrt()),
            samples: leads.len(),
        }
    }
}

/// The central interval of a normal distribution.
pub fn normal_interval(mean: f64, standard_deviation: f64, sampling: Sampling) -> [f64; 2] {
    let reach = -Normal::standard().inverse_cdf(sampling.tail()) * standard_deviation;
    [mean - reach, mean + reach]
}

/// The batches of draws that a seed gives.
pub(crate) struct Batches<'a> {
    sampler: LabelSampler<'a>,
    seed: u64,
}

impl<'a> Batches<'a> {
    pub fn new(problem: &Problem, marginals: &'a Marginals, seed: u64, meter: &mut Meter) -> Result<Self> {
        Ok(Self { sampler: LabelSampler::new(&problem.subspace, marginals, meter)?, seed })
    }

    pub fn draw(&self, batch: usize, draws: &mut Vec<Draws>) {
        self.sampler.draw(draws, &mut stream(self.seed, &[batch]));
    }
}

impl Problem {
    pub fn draw(&self, labels: &Labels, sampling: Sampling, limits: &Limits) -> Result<Drawn> {
        let certain = Contest { credence: (1.0, 0.0), regret: (0.0, 0.0), samples: 0 };
        if self.means.is_empty() {
            return Ok(Drawn { interval: None, contest: Some(certain), unmatched: None });
        }
        let (marginals, mut meter) = (Marginals::new(labels, []), limits.stage("sampling"));
        let batches = Batches::new(self, &marginals, sampling.seed, &mut meter)?;
        let scoring =
            batches.sampler.work() + self.components.iter().map(Solved::scoring_work).sum::<usize>();
        let searching = self.searching_work(&batches, sampling, &mut meter)?;
        let samples = sampling.samples.unwrap_or(affordable(scoring, sampling));
        let contested = match sampling.samples {
            None if searching.saturating_mul(LEAST_SAMPLES / LANES) > MOST_SEARCHING => 0,
            None => affordable(scoring.saturating_add(searching), sampling),
            Some(samples) => samples,
        };

        let size = || format!("{samples} samples of the labels");
        meter.reserve(samples.saturating_mul(5 * size_of::<f64>()), size)?;
        let job = |(meter, scratch, draws): &mut (Meter, Scratch, Vec<Draws>), &batch: &usize| {
            meter.tick(batches.sampler.work(), size)?;
            batches.draw(batch, draws);
            let (mut scores, mut leads) = ([self.constant; LANES], [0.0; LANES]);
            for solved in &self.components {
                let [score, lead] = solved.scores(draws, batch * LANES < contested, scratch, meter)?;
                add(&mut scores, score);
                add(&mut leads, lead);
            }
            Ok((scores, leads))
        };
        let mut found = Vec::new();
        // The batches with searches go first and apart, so that the threads share them evenly.
        let [middle, end] = [contested, samples].map(|count| count.div_ceil(LANES));
        for (numbers, work) in [(0..middle, scoring.saturating_add(searching)), (middle..end, scoring)] {
            let state = || (meter.clone(), Scratch::default(), Vec::new());
            let work = work.saturating_mul(numbers.len());
            found.extend(parallel::map(&Vec::from_iter(numbers), work, state, job)?);
        }
        let mut scores: Vec<f64> = found.iter().flat_map(|it| it.0).take(samples).collect();
        let leads: Vec<f64> = found.iter().flat_map(|it| it.1).take(contested).collect();
        scores.sort_unstable_by(f64::total_cmp);
        let rounding: f64 = self.components.iter().map(Solved::margin).sum();
        let has_rival = self.components.iter().any(|solved| solved.runner_up.is_some());
        Ok(Drawn {
            interval: (scores[samples - 1] - scores[0] > rounding)
                .then(|| Interval::of_values(&scores, sampling)),
            contest: if has_rival { (contested > 0).then(|| Contest::of(&leads)) } else { Some(certain) },
            unmatched: batches.sampler.unmatched(),
        })
    }

    /// The work of the searches in one batch. The search at the means has no incumbent and also finds the runner-up, so
    /// it can take a hundred times a draw's. If that matters and can be afforded, a batch is tried.
    fn searching_work(&self, batches: &Batches, sampling: Sampling, meter: &mut Meter) -> Result<usize> {
        let at_most = LANES.saturating_mul(self.components.iter().map(|it| it.search_work).sum());
        if sampling.samples.is_some() || !(SLIGHT_WORK..MOST_SEARCHING).contains(&at_most) {
            return Ok(at_most);
        }
        let (mut scratch, mut draws) = (Scratch::default(), Vec::new());
        batches.draw(0, &mut draws);
        self.components.iter().try_for_each(|it| it.scores(&draws, true, &mut scratch, meter).map(drop))?;
        Ok(scratch.search_work)
    }
}

/// How many draws to make, if a batch takes this much work.
fn affordable(work: usize, sampling: Sampling) -> usize {
    let within = |budget: usize| budget / work.max(1) * LANES;
    within(SLIGHT_WORK)
        .min(MOST_SAMPLES)
        .max(sampling.needed().next_multiple_of(LANES))
        .min(within(MOST_WORK))
        .max(LEAST_SAMPLES)
}
