//! The draws of the labels, each with a tally that later rounds add to.
//!
//! Only the tallies are kept. A draw's labels come again from their stream, and its new worlds from a stream that its
//! number and its count of blocks name. So the result does not depend on the threads, and the memory does not depend
//! on the number of worlds.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cpbl_base::{Meter, Result, parallel};
use cpbl_sampling::{Draws, LANES, LabelSampler, stream};

use crate::bits::RandomBits;
use crate::block::Block;
use crate::script::Script;
use crate::tally::{Estimate, Tally};

/// The first keys of the streams.
const LABELS: usize = 0;
const WORLDS: usize = 1;
/// Under some labels the evidence is far rarer than at their means. A draw gets at most this many times the usual
/// worlds to make up for that. Not tuned.
const MOST_EXTRA: f64 = 64.0;

#[derive(Clone, Default)]
pub struct Draw {
    pub tally: Tally,
    /// The effective number of worlds that it is to reach, and that it was last brought to.
    pub wanted: f64,
    reached: f64,
    pub work: usize,
}

pub struct Simulator<'a> {
    pub script: &'a Script,
    labels: LabelSampler<'a>,
    seed: u64,
    /// The effective number of worlds in one block, at the labels' means.
    pub yield_of_block: f64,
    /// The fewest blocks of a draw.
    pub least_blocks: f64,
    pub draws: Vec<Draw>,
    /// All so far.
    pub work: usize,
}

impl<'a> Simulator<'a> {
    pub fn new(script: &'a Script, labels: LabelSampler<'a>, seed: u64) -> Self {
        let yield_of_block = crate::bits::WORLDS as f64;
        Self { script, labels, seed, yield_of_block, least_blocks: 1.0, draws: Vec::new(), work: 0 }
    }

    /// The estimate in each draw that has one, with the draw's position.
    pub fn estimates(&self, target: usize) -> impl Iterator<Item = (usize, Estimate)> {
        self.draws.iter().enumerate().filter_map(move |(at, draw)| Some((at, draw.tally.estimate(target)?)))
    }

    /// Simulates each draw until it has what it wants. The progress is shown as a share of the `expected` work in all.
    ///
    /// If a limit ends this, the draws that have not had their first turn are dropped, and the others stand.
    pub fn advance(&mut self, expected: usize, meter: &Meter) -> Result<()> {
        let (mut draws, done) = (std::mem::take(&mut self.draws), AtomicUsize::new(self.work));
        let batches =
            draws.chunks_mut(LANES).enumerate().filter(|(_, it)| it.iter().any(|it| it.wanted > it.reached));
        let batches: Vec<_> = batches.map(|(number, batch)| (number, Mutex::new(batch))).collect();
        let state = || (meter.clone(), Block::new(self.script), Vec::new());
        let work = self.work.max(batches.len() * LANES * self.script.rules.count());
        let result = parallel::map(&batches, work, state, |(meter, block, labels), (number, batch)| {
            self.labels.draw(labels, &mut stream(self.seed, &[LABELS, *number]));
            let mut work = self.labels.work();
            for (lane, draw) in batch.lock().expect("each batch is taken once").iter_mut().enumerate() {
                work += self.bring_up(draw, number * LANES + lane, labels, block, meter)?;
            }
            meter.limits().set_progress((done.fetch_add(work, Relaxed) + work) as f64 / expected as f64);
            Ok(())
        });
        drop(batches);
        draws.retain(|draw| draw.reached > 0.0);
        (self.draws, self.work) = (draws, done.into_inner());
        result.map(drop)
    }

    /// The blocks that are worth so many worlds at the labels' means.
    pub fn usual_blocks(&self, wanted: f64) -> f64 {
        (wanted / self.yield_of_block).max(self.least_blocks).ceil()
    }

    /// Returns the work that it took.
    fn bring_up(
        &self,
        draw: &mut Draw,
        number: usize,
        labels: &[Draws],
        block: &mut Block,
        meter: &mut Meter,
    ) -> Result<usize> {
        // A draw that has yet to meet a heavy world takes its light ones for plenty, so it cannot stop by itself.
        let (before, usual) = (draw.work, self.usual_blocks(draw.wanted));
        let needs_more = |tally: &Tally, wanted: f64| {
            (tally.blocks as f64) < if tally.effective() < wanted { MOST_EXTRA * usual } else { usual }
        };
        if draw.wanted > draw.reached {
            block.set_labels(Some(&|parameter| labels[parameter][number % LANES]));
            let mut random = RandomBits::new(&mut stream(self.seed, &[WORLDS, number, draw.tally.blocks]));
            while needs_more(&draw.tally, draw.wanted) {
                draw.work += add_block(self.script, block, &mut draw.tally, &mut random, meter)?;
            }
            draw.reached = draw.wanted;
        }
        Ok(draw.work - before)
    }
}

/// Simulates one more block for a tally, and returns the work that it took.
pub fn add_block(
    script: &Script,
    block: &mut Block,
    tally: &mut Tally,
    random: &mut RandomBits,
    meter: &mut Meter,
) -> Result<usize> {
    block.run(random);
    let steps = tally.add(block, &script.targets);
    let work = block.take_work(steps);
    meter.tick(work, || format!("worlds of {} rules", script.rules.count() - 1))?;
    Ok(work)
}

/// Worlds at the labels' means, until there are `enough` or they have taken `most_work`.
pub fn pilot(
    script: &Script,
    seed: u64,
    enough: impl Fn(&Tally) -> bool,
    most_work: usize,
    tally: &mut Tally,
    meter: &mut Meter,
) -> Result<usize> {
    let (mut block, mut work) = (Block::new(script), 0);
    let mut random = RandomBits::new(&mut stream(seed, &[WORLDS, usize::MAX, tally.blocks]));
    block.set_labels(None);
    while !enough(tally) && work < most_work {
        work += add_block(script, &mut block, tally, &mut random, meter)?;
    }
    Ok(work)
}
