//! Independent worlds that agree with the evidence, at the labels' means.
//!
//! A weight is a probability, so keeping each world with that probability leaves an exact sample. That is rejection
//! sampling, except that an observed fact costs nothing.

use std::sync::Arc;

use cpbl_base::{Limits, Result};
use cpbl_labels::Labels;
use cpbl_program::GroundProgram;
use cpbl_sampling::stream;
use rand::RngExt;

use crate::bits::{RandomBits, WORLDS};
use crate::block::Block;
use crate::script::Script;

/// Worlds are simulated only if a trial keeps this many within this much work, which is about a second. Not tuned.
const TRIAL_WORLDS: usize = 256;
const TRIAL_WORK: usize = 1 << 25;

#[derive(Clone, Debug)]
pub struct WorldSimulator {
    script: Arc<Script>,
}

impl WorldSimulator {
    /// Shows the program's observables. `None` if the evidence is too rare.
    pub fn new(program: &GroundProgram, labels: &Labels, limits: &Limits) -> Result<Option<Self>> {
        let simulator =
            Self { script: Script::new(program, labels, &program.observables, &program.evidence)?.into() };
        let (mut meter, mut kept, mut work) = (limits.stage("simulating"), 0, 0);
        for (worlds, spent) in simulator.blocks(0) {
            meter.tick(spent, || format!("{kept} worlds that agree with the evidence"))?;
            (kept, work) = (kept + worlds.len(), work + spent);
            if kept >= TRIAL_WORLDS || work > TRIAL_WORK {
                break;
            }
        }
        Ok((kept >= TRIAL_WORLDS).then_some(simulator))
    }

    /// Without end, each as the value of every observable.
    pub fn worlds(&self, seed: u64) -> impl Iterator<Item = Vec<bool>> {
        self.blocks(seed).flat_map(|(worlds, _)| worlds)
    }

    /// The worlds that are kept of each block, and its work.
    fn blocks(&self, seed: u64) -> impl Iterator<Item = (Vec<Vec<bool>>, usize)> {
        let (mut block, mut chances) = (Block::new(&self.script), stream(seed, &[]));
        let mut random = RandomBits::new(&mut chances);
        block.set_labels(None);
        std::iter::repeat_with(move || {
            block.run(&mut random);
            let unit = block.log_scale.exp();
            let alive = (0..WORLDS).filter(|&world| block.alive.has(world));
            let kept = alive.filter(|&world| {
                block.weights.as_ref().is_none_or(|it| chances.random::<f64>() < unit * it.0[world])
            });
            let worlds =
                kept.map(|world| self.script.targets.iter().map(|&it| block.holds(it).has(world)).collect());
            (worlds.collect(), block.take_work(WORLDS / 2))
        })
    }
}
