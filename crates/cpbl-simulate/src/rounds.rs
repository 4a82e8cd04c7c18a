//! How many draws of the labels to make, and how many worlds to simulate in each.
//!
//! More draws pin the answer's distribution down, and more worlds make each draw less noisy. Each round doubles one of
//! the two, and so about doubles the work. It takes the first of these that is due and that it can afford:
//!
//! | Doubles | Until | Within |
//! |---|---|---|
//! | the draws | there are twice as many as a trustworthy interval needs | `MOST_WORK` |
//! | the worlds | the noise is a quarter of every variance that shows | `MOST_WORK` |
//! | the draws | there are `MOST_DRAWS` | `USUAL_WORK` |
//! | the worlds | the noise is an eighth of every variance, or is slight beside the answer | `USUAL_WORK` |
//!
//! Last, the draws near the ends of the intervals get more worlds. Work is counted and not timed, so a seed fixes the
//! result. A time limit takes the place of `MOST_WORK`, and ends the rounds with what they have.

use cpbl_base::{Cause, Fault, Limits, Meter, Result, parallel};
use cpbl_labels::{LabelId, Labels};
use cpbl_program::{GroundProgram, Literal};
use cpbl_sampling::{LabelSampler, Marginals, Sampling};

use crate::block::Block;
use crate::draws::{Draw, Simulator, pilot};
use crate::ends::{Simulated, contested, describe};
use crate::script::Script;
use crate::spread::Spread;
use crate::tally::Tally;

/// About two seconds of one core, and half a minute. Neither is tuned.
const USUAL_WORK: usize = 1 << 26;
const MOST_WORK: usize = 1 << 30;
/// The mean's standard error is then a ninetieth of the answer's standard deviation.
const MOST_DRAWS: usize = 8192;
/// The first round has this many draws, each with at least this effective number of worlds and at most that.
const FIRST_DRAWS: usize = 32;
const LEAST_WORLDS: f64 = 32.0;
const FIRST_WORLDS: f64 = 256.0;
/// The effective number of worlds that the evidence's probability comes from, if they are cheap: an error of 0.4%.
const PILOT_WORLDS: f64 = 65_536.0;
/// So many of those should agree with it by chance. A kind of world that none shows then hardly matters.
const PILOT_AGREEING: f64 = 1024.0;
/// The pilot gets one part in so many of the work. Twice `LEAST_WORLDS` in that part pay for the first round.
const PILOT_SHARE: usize = 16;
/// With fewer worlds than this in a draw that agree by chance, one that was not drawn could outweigh them all.
const LEAST_AGREEING: f64 = 8.0;
/// An error or a standard deviation below this share of an answer, or of its complement, is slight.
const SLIGHT: f64 = 2e-3;
/// If more of the draws than this find no world that agrees with the evidence, the others say too little.
const MOST_UNKNOWN: f64 = 0.1;
/// The share of the time left that the rounds may use. The rest is for the answers.
const SHARE_OF_TIME: f64 = 0.9;

pub struct Simulation {
    pub queries: Vec<Simulated>,
    /// The logarithm of the evidence's probability at the labels' means, and its standard error.
    pub log_evidence: (f64, f64),
    pub samples: usize,
    pub worlds: u64,
    pub effective_worlds: f64,
    /// Whether the evidence is so rare that the errors cannot allow for the worlds that were never drawn.
    pub may_miss_worlds: bool,
    /// Whether the time limit ended it.
    pub is_cut_short: bool,
    /// A label whose draws fall short of its stated covariances.
    pub unmatched: Option<LabelId>,
}

/// Answers the program's queries, given its own evidence and these further observations.
pub fn simulate(
    program: &GroundProgram,
    labels: &Labels,
    observed: &[Literal],
    sampling: Sampling,
    limits: &Limits,
) -> Result<Simulation> {
    let script = &Script::new(program, labels, &program.queries, &[&program.evidence, observed].concat())?;
    let (marginals, meter) =
        (Marginals::new(labels, []), &mut limits.share_of_time(SHARE_OF_TIME).stage("simulating"));
    let sampler = LabelSampler::new(&script.subspace, &marginals, meter)?;
    let (unmatched, mut at_means) = (sampler.unmatched(), Tally::default());
    meter.reserve(Block::bytes(script) * parallel::threads(), || {
        format!("worlds of {} rules", script.rules.count())
    })?;
    let most_work = if limits.timeout.is_some() { usize::MAX } else { MOST_WORK };
    let mut rounds = Rounds {
        simulator: Simulator::new(script, sampler, sampling.seed),
        sampling,
        most_work,
        worlds: FIRST_WORLDS,
    };
    if script.has_evidence {
        rounds.weigh_evidence(&mut at_means, meter)?;
    }

    let mut stop = rounds.widen_and_deepen(meter).err();
    let spreads = rounds.spreads();
    if let (Some(spreads), None) = (&spreads, &stop) {
        stop = rounds.sharpen_ends(spreads, meter).err();
    }
    let (is_cut_short, simulator) = (stop.is_some(), &rounds.simulator);
    let spreads = match (spreads, stop) {
        (Some(spreads), None) => spreads,
        (Some(spreads), Some(fault)) if fault.cause == Some(Cause::TimeLimit) => spreads,
        (None, None) => {
            return Err(too_rare("under many values of the labels, no world agreed with it".into()));
        }
        (_, Some(fault)) => return Err(fault),
    };
    let tallies = || simulator.draws.iter().map(|draw| &draw.tally);
    let (targets, work) = (Vec::from_iter(0..spreads.len()), spreads.len() * simulator.draws.len());
    Ok(Simulation {
        queries: parallel::map(
            &targets,
            work,
            || (),
            |(), &at| Ok(describe(simulator, at, spreads[at], sampling)),
        )?,
        log_evidence: if script.has_evidence { at_means.log_evidence() } else { (0.0, 0.0) },
        samples: simulator.draws.len(),
        worlds: tallies().map(Tally::worlds).sum(),
        effective_worlds: tallies().map(Tally::effective).sum(),
        may_miss_worlds: script.has_evidence
            && at_means.agreeing() / at_means.blocks as f64 * simulator.usual_blocks(rounds.worlds)
                < LEAST_AGREEING,
        is_cut_short,
        unmatched,
    })
}

fn too_rare(finding: String) -> Fault {
    Fault::limit(format!("the evidence is too rare to simulate, or is impossible: {finding}")).help(
        "use an exact method, which does not mind; or observe less, or atoms whose own rules have labels",
    )
}

struct Rounds<'a> {
    simulator: Simulator<'a>,
    sampling: Sampling,
    most_work: usize,
    /// The effective number of worlds in each draw.
    worlds: f64,
}

impl Rounds<'_> {
    /// Finds the evidence's probability at the labels' means, and from that how many worlds a draw can afford.
    fn weigh_evidence(&mut self, tally: &mut Tally, meter: &mut Meter) -> Result<()> {
        let (script, seed) = (self.simulator.script, self.sampling.seed);
        let is_precise = |it: &Tally| it.effective() >= PILOT_WORLDS && it.agreeing() >= PILOT_AGREEING;
        // Uneven weights flatter their own effective number, until there are many.
        let is_usable = |it: &Tally| it.agreeing() >= 2.0 * LEAST_WORLDS || it.effective() >= PILOT_AGREEING;
        let mut work = pilot(script, seed, is_precise, USUAL_WORK / PILOT_SHARE, tally, meter)?;
        work += pilot(script, seed, is_usable, MOST_WORK / PILOT_SHARE, tally, meter)?;
        let (worlds, effective, blocks) = (tally.worlds(), tally.effective(), tally.blocks as f64);
        if !is_usable(tally) {
            return Err(too_rare(if effective == 0.0 {
                format!("none of {worlds} worlds agreed with it")
            } else {
                format!("{worlds} worlds were worth only {effective:.0} that agree with it")
            }));
        }
        let affordable = blocks / work as f64 * USUAL_WORK as f64 / self.sampling.needed() as f64;
        self.simulator.yield_of_block = effective / blocks;
        self.simulator.least_blocks = affordable.min(LEAST_WORLDS * blocks / tally.agreeing());
        self.worlds = (affordable * effective / blocks).clamp(LEAST_WORLDS, FIRST_WORLDS);
        Ok(())
    }

    /// `None` if too few draws have an estimate.
    fn spreads(&self) -> Option<Vec<Spread>> {
        let draws = &self.simulator.draws;
        let unknown = draws.iter().filter(|draw| draw.tally.effective() < 2.0).count();
        Spread::of_all(&self.simulator).filter(|_| unknown as f64 <= MOST_UNKNOWN * draws.len() as f64)
    }

    fn widen_and_deepen(&mut self, meter: &mut Meter) -> Result<()> {
        let (script, sampling) = (self.simulator.script, self.sampling);
        let is_open = |target: usize| script.targets[target].constant().is_none();
        let needed = if (0..script.targets.len()).any(is_open) { 2 * sampling.needed() } else { 2 };
        let (least, most) =
            sampling.samples.map_or((needed, MOST_DRAWS.min(8 * needed)), |given| (given, given));
        let (mut count, mut expected) = (FIRST_DRAWS.min(least), USUAL_WORK);
        loop {
            let bytes = size_of::<Draw>() + script.targets.len() * size_of::<[f64; 2]>();
            meter.reserve((count - self.simulator.draws.len()) * bytes, || {
                format!("the tallies of {count} samples")
            })?;
            self.simulator.draws.resize_with(count, Draw::default);
            self.simulator.draws.iter_mut().for_each(|draw| draw.wanted = self.worlds);
            self.simulator.advance(expected, meter)?;
            let Some(spreads) = self.spreads() else { return Ok(()) };
            self.simulator.work += count * spreads.len();

            let open = || spreads.iter().enumerate().filter(|it| is_open(it.0));
            // How many times the worlds would bring each noise down to a quarter of its variance.
            let shortfall = open()
                .filter(|it| it.1.is_resolved())
                .map(|(_, it)| 4.0 * it.noise / it.variance)
                .fold(0.0, f64::max);
            let is_noisy = |(target, it): (usize, &Spread)| match script.varies[target] {
                _ if it.is_one_sided() => true,
                true => it.noise > (it.variance / 8.0).max((SLIGHT * it.rarer()).powi(2)),
                false => it.mean_error > SLIGHT * it.rarer(),
            };
            let (work, least_draws) = (self.simulator.work, (least as f64 / count as f64).max(1.0));
            let affords = |budget: usize| work <= budget / 2;
            let more_draws = if count < least && (sampling.samples.is_some() || affords(self.most_work)) {
                true
            } else if shortfall > 1.0 && affords(self.most_work) {
                false
            } else if count < most && affords(USUAL_WORK) {
                true
            } else if open().any(is_noisy) && affords(USUAL_WORK) {
                false
            } else {
                return Ok(());
            };
            if more_draws {
                count = (2 * count).min(if count < least { least.max(most) } else { most });
            } else {
                // From the whole blocks that each draw has, so that all gain.
                self.worlds = 2.0 * self.simulator.usual_blocks(self.worlds) * self.simulator.yield_of_block;
            }
            let foreseen = (work as f64 * least_draws * shortfall.max(1.0)) as usize;
            expected = foreseen.clamp(USUAL_WORK, self.most_work).max(2 * work);
        }
    }

    /// This may take as much work again as the rounds before it, or the usual work if that is more.
    fn sharpen_ends(&mut self, spreads: &[Spread], meter: &mut Meter) -> Result<()> {
        let simulator = &mut self.simulator;
        let budget = simulator.work + simulator.work.clamp(USUAL_WORK, 4 * USUAL_WORK);
        let mut targets = Vec::from_iter((0..spreads.len()).filter(|&it| spreads[it].reliability() >= 0.5));
        while !targets.is_empty() {
            let mut is_contested = vec![false; simulator.draws.len()];
            simulator.work += targets.len() * simulator.draws.len();
            targets.retain(|&target| {
                let draws = contested(simulator, target, self.sampling);
                draws.iter().for_each(|&draw| is_contested[draw] = true);
                !draws.is_empty()
            });
            let chosen =
                simulator.draws.iter_mut().zip(is_contested).filter_map(|(draw, is)| is.then_some(draw));
            let chosen: Vec<&mut Draw> = chosen.collect();
            if simulator.work + chosen.iter().map(|draw| draw.work).sum::<usize>() > budget {
                break;
            }
            chosen.into_iter().for_each(|draw| draw.wanted = 2.0 * draw.wanted.max(draw.tally.effective()));
            simulator.advance(budget, meter)?;
        }
        Ok(())
    }
}
