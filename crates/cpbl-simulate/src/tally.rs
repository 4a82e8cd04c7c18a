//! What the blocks of one draw of the labels say of each target.
//!
//! With weights w, the estimate is f = Σw·x / Σw. Its *noise* is the variance that it has for want of more worlds,
//! Σw²(x − f)² / (Σw)², and the worlds are as good as (Σw)² / Σw² unweighted ones (Owen, "Monte Carlo Theory, Methods
//! and Examples", 2013, chapter 9).

use cpbl_circuit::widest;
use cpbl_program::Literal;

use crate::bits::{Bits, WORLDS};
use crate::block::{Block, STEPS_PER_WEIGHING};

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub probability: f64,
    pub noise: f64,
    /// The effective number of worlds behind it.
    pub effective: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub blocks: usize,
    /// The sums are in units of e to this power.
    log_scale: f64,
    /// The part of that which comes from observed facts, and so is the same in all worlds.
    log_constant: f64,
    /// Of the weights, and of their squares: over all worlds, and over those in which each target holds.
    all: [f64; 2],
    targets: Vec<[f64; 2]>,
}

impl Tally {
    /// Adds the last block, and returns the steps that this took.
    pub fn add(&mut self, block: &Block, targets: &[Literal]) -> usize {
        self.blocks += 1;
        self.targets.resize(targets.len(), [0.0; 2]);
        if block.alive.is_empty() {
            return 0;
        }
        let unit = self.rescale(block.log_scale + block.log_constant);
        self.log_constant = block.log_constant;
        widest::<Bits, _>(
            #[inline(always)]
            || {
                let all = [(&mut self.all, &Literal::TRUE)];
                for (sums, &target) in all.into_iter().chain(self.targets.iter_mut().zip(targets)) {
                    let worlds = block.alive & block.holds(target);
                    let [sum, squares] = match &block.weights {
                        Some(weights) => weights.sums(worlds),
                        None => [f64::from(worlds.count()); 2],
                    };
                    *sums = [sums[0] + unit * sum, sums[1] + unit * unit * squares];
                }
            },
        );
        (1 + targets.len()) * if block.weights.is_some() { STEPS_PER_WEIGHING } else { 2 }
    }

    /// Adds the worlds of another tally, whose labels were the same.
    pub fn merge(&mut self, other: &Tally) {
        self.blocks += other.blocks;
        self.targets.resize(self.targets.len().max(other.targets.len()), [0.0; 2]);
        if other.all[0] > 0.0 {
            let unit = self.rescale(other.log_scale);
            let all = [(&mut self.all, &other.all)];
            for (sums, [sum, squares]) in all.into_iter().chain(self.targets.iter_mut().zip(&other.targets)) {
                *sums = [sums[0] + unit * sum, sums[1] + unit * unit * squares];
            }
        }
    }

    /// Takes the larger of its own scale and another, and returns what the other's unit then is.
    fn rescale(&mut self, log_scale: f64) -> f64 {
        if self.all[0] == 0.0 {
            self.log_scale = log_scale;
        } else if log_scale > self.log_scale {
            let unit = (std::mem::replace(&mut self.log_scale, log_scale) - log_scale).exp();
            for sums in self.targets.iter_mut().chain([&mut self.all]) {
                *sums = [unit * sums[0], unit * unit * sums[1]];
            }
        }
        if log_scale == self.log_scale { 1.0 } else { (log_scale - self.log_scale).exp() }
    }

    pub fn worlds(&self) -> u64 {
        (self.blocks * WORLDS) as u64
    }

    pub fn effective(&self) -> f64 {
        if self.all[1] > 0.0 { self.all[0] / self.all[1] * self.all[0] } else { 0.0 }
    }

    /// How many of the worlds would have agreed with the evidence by chance. No world weighs more than one of those.
    pub fn agreeing(&self) -> f64 {
        self.all[0] * (self.log_scale - self.log_constant).exp()
    }

    /// The logarithm of the evidence's probability, and its standard error.
    pub fn log_evidence(&self) -> (f64, f64) {
        let worlds = self.worlds() as f64;
        (
            self.log_scale + (self.all[0] / worlds).ln(),
            (1.0 / self.effective() - 1.0 / worlds).max(0.0).sqrt(),
        )
    }

    /// `None` if the worlds are worth fewer than two, which say nothing of the noise.
    pub fn estimate(&self, target: usize) -> Option<Estimate> {
        let ([total, squares], effective) = (self.all, Some(self.effective()).filter(|&it| it >= 2.0)?);
        let ([sum, own], correction) = (self.targets[target], effective / (effective - 1.0));
        let probability = (sum / total).min(1.0);
        let scatter = own * (1.0 - probability).powi(2) + (squares - own).max(0.0) * probability.powi(2);
        Some(Estimate { probability, noise: correction * scatter / total / total, effective })
    }
}
