//! The assignments that could overturn the best one.
//!
//! The runner-up is nearest at the means, but its gap may be certain, while one further behind hangs on a weak label.
//! So the rivals are the components' runners-up, and the assignments that win in the first draws. Each is weighted by
//! the chance that it is ahead, if its gap were normal.

use cpbl_base::{Limits, Result};
use cpbl_cpb::Estimate;
use cpbl_labels::Labels;
use cpbl_sampling::{LANES, Marginals};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::component::Scratch;
use crate::draws::Batches;
use crate::problem::Problem;

/// The most rivals of each of the two kinds, and the most draws that are searched for winners. Not tuned.
const MOST_RIVALS: usize = 16;
const MOST_DRAWS: usize = 64;

pub struct Rival {
    /// How far the best assignment is ahead of it, which is uncertain.
    pub gap: Estimate,
    /// The weights of all rivals sum to 1.
    pub weight: f64,
}

impl Problem {
    /// Looks through at most `samples` draws.
    pub fn rivals(&self, labels: &Labels, samples: usize, seed: u64, limits: &Limits) -> Result<Vec<Rival>> {
        let (marginals, meter) = (Marginals::new(labels, []), &mut limits.stage("explaining"));
        let (batches, scratch) = (Batches::new(self, &marginals, seed, meter)?, &mut Scratch::default());
        let nearest = self.runners_up().into_iter().take(MOST_RIVALS);
        let mut found: Vec<_> = nearest.map(|(solved, values)| (solved, values.to_vec())).collect();
        let (mut draws, mut winners) = (Vec::new(), 0..MOST_RIVALS);
        'draws: for batch in 0..samples.min(MOST_DRAWS).div_ceil(LANES) {
            batches.draw(batch, &mut draws);
            for solved in &self.components {
                let [_, leads] = solved.scores(&draws, true, scratch, meter)?;
                for lane in (0..LANES).filter(|&lane| leads[lane] > 0.0) {
                    if winners.next().is_none() {
                        break 'draws;
                    }
                    let parameters: Vec<f64> = draws.iter().map(|draw| draw[lane]).collect();
                    let best = solved.component.best_two(&parameters, usize::MAX, scratch, meter)?;
                    let winner = best.expect("its work has no bound").0.swap_remove(0).values;
                    if !found.iter().any(|(other, values)| std::ptr::eq(*other, solved) && *values == winner)
                    {
                        found.push((solved, winner));
                    }
                }
            }
        }
        let gaps = found.iter().map(|(solved, values)| self.gap(solved, values, meter));
        let mut gaps = gaps.collect::<Result<Vec<Estimate>>>()?;
        gaps.retain(|gap| gap.moments.standard_deviation > 0.0);
        let distance = |gap: &Estimate| gap.moments.mean / gap.moments.standard_deviation;
        gaps.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        // The nearest keeps some weight where all chances underflow.
        let chance = |(at, gap)| {
            Normal::standard().sf(distance(gap)).max(if at == 0 { f64::MIN_POSITIVE } else { 0.0 })
        };
        let chances: Vec<f64> = gaps.iter().enumerate().map(chance).collect();
        let total: f64 = chances.iter().sum();
        Ok(gaps.into_iter().zip(chances).map(|(gap, chance)| Rival { gap, weight: chance / total }).collect())
    }
}
