//! An anytime search for the best plan of one encoding.
//!
//! No heuristic wins on every graph, and each is sensitive to its ties. So they take turns, first plainly and
//! then with seeded noise, for as long as the caller grants effort (Kask, Gelfand, Otten and Dechter, "Pushing
//! the Power of Stochastic Greedy Ordering Schemes for Inference in Graphical Models", 2011). The trade is time
//! spent on plans that are thrown away, which the caller keeps to a share of the whole.

use std::rc::Rc;

use cpbl_base::{Meter, Result};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::order::Heuristic::{self, Causal, MinFill, MinSize, Sweep, WeightedMinFill};
use super::order::find_order;
use super::schedule::{Pairing, annealed, schedule};
use super::tree::Plan;
use crate::Technique;
use crate::encode::Encoding;
use crate::table::Role;

const TURNS: &[Heuristic] = &[WeightedMinFill, Causal, MinSize, MinFill, Sweep];
/// Joining two large tables of a cycle pairs every row with every row. A sweep never does, so it has more turns.
const TURNS_WITH_CYCLES: &[Heuristic] = &[MinFill, Sweep, Sweep, MinSize, Sweep];

/// One attempt may always take this much work, and this much more for each column of each table. A narrow
/// graph never needs it all, and a wide one must not hold up the executors that need no plan. Not tuned.
const WORK_PER_ATTEMPT: usize = 1 << 17;
const WORK_PER_OCCURRENCE: usize = 64;

/// One annealing gets this share of the effort that the search is granted, so that there are a few fresh starts.
const ANNEALING_SHARE: usize = 4;

pub struct Search {
    pub encoding: Rc<Encoding>,
    pub best: Option<Rc<Plan>>,
    /// The work that the search itself has taken.
    pub effort: usize,
    attempt: usize,
    random: Xoshiro256PlusPlus,
}

impl Search {
    /// Makes the attempt with this number.
    pub fn new(encoding: Encoding, attempt: usize, meter: &mut Meter) -> Result<Self> {
        let random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut search = Self { encoding: Rc::new(encoding), best: None, effort: 0, attempt, random };
        search.try_next(0, meter)?;
        Ok(search)
    }

    /// The estimate for the best plan, or infinity if there is none.
    pub fn work(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |plan| plan.work)
    }

    pub fn run_until(&mut self, effort: usize, meter: &mut Meter) -> Result<()> {
        while self.effort < effort {
            self.try_next(effort, meter)?;
        }
        Ok(())
    }

    fn try_next(&mut self, granted: usize, meter: &mut Meter) -> Result<()> {
        let has_cycles = self.encoding.recursion.is_some();
        let turns = if has_cycles { TURNS_WITH_CYCLES } else { TURNS };
        let (heuristic, is_noisy) = match (turns[self.attempt % turns.len()], self.attempt >= turns.len()) {
            // Noise would not change it.
            (Causal, true) => (WeightedMinFill, true),
            turn => turn,
        };
        self.attempt += 1;

        let most_effort =
            granted.max(WORK_PER_ATTEMPT + WORK_PER_OCCURRENCE * self.encoding.scopes.items().len());
        let (order, effort) =
            find_order(&self.encoding, heuristic, is_noisy, most_effort, &mut self.random, meter)?;
        self.effort += effort;
        let Some(order) = order else { return Ok(()) };

        let technique =
            if matches!(heuristic, Sweep | Causal) { Technique::SweepOrder } else { Technique::TreeOrder };
        // Rows need not agree on an OR or a frontier, so two large tables with those make very many pairs.
        let pairs_freely =
            has_cycles || (self.attempt > 1 && self.encoding.columns.iter().any(|it| it.role == Role::Or));
        for pairing in
            [Pairing::SmallestFirst].into_iter().chain(pairs_freely.then_some(Pairing::IntoLargest))
        {
            let scheduled =
                schedule(&self.encoding, &order.vertices, pairing, technique, self.work(), meter)?;
            self.consider(scheduled);
        }
        // Annealing moves the tables freely, which a constraint on the order forbids.
        if has_cycles && heuristic == Sweep && !self.encoding.is_constrained {
            let (effort, cutoff) = (granted / ANNEALING_SHARE, self.work());
            let scheduled = annealed(&self.encoding, &order, effort, cutoff, &mut self.random, meter)?;
            self.consider(scheduled);
        }
        Ok(())
    }

    /// Takes a plan that is better than the best, if there is one, and the effort that went into it.
    fn consider(&mut self, (plan, effort): (Option<Plan>, usize)) {
        self.effort += effort;
        self.best = plan.map(Rc::new).or(self.best.take());
    }

    /// The plan of one attempt, for a test. Every fourth is an annealed one, however bad.
    pub fn forced(encoding: Encoding, attempt: usize, meter: &mut Meter) -> Result<Self> {
        let mut search = Self::new(encoding, attempt, meter)?;
        let Self { encoding, random, .. } = &mut search;
        if attempt % 4 == 3
            && !encoding.is_constrained
            && let (Some(order), _) = find_order(encoding, Sweep, true, WORK_PER_ATTEMPT, random, meter)?
        {
            let scheduled = annealed(encoding, &order, 1 << 8, f64::INFINITY, random, meter)?;
            search.consider(scheduled);
        }
        Ok(search)
    }
}
