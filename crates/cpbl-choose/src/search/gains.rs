//! Bounds on an expected utility, from how the gain of each decision changes as others are taken.
//!
//! If a customer buys once *any* of some people are marketed to, then each of those adds less the more are marketed to
//! already: the probability is submodular (Kempe, Kleinberg and Tardos, "Maximizing the Spread of Influence through a
//! Social Network", 2003). So a decision gains most in the *low* corner, where no open one is taken, and least in the
//! *high* corner, where all are. If a plant runs only with *all* of some repairs, it is the other way round.
//!
//! ```text
//!                 score   gain of a   gain of b
//! low corner      10      +3          −1             no strategy has more than 10 + 3,
//! high corner     11      +2          −2             nor more than 11 + 2
//! ```
//!
//! These are the two linear bounds of Nemhauser, Wolsey and Fisher, "An Analysis of Approximations for Maximizing
//! Submodular Set Functions" (1978). Any average of the two is a linear bound too, and often a tighter one. One pass
//! up and one down give the gains of all decisions in both corners.
//!
//! A utility of neither kind counts in full, until the decisions that it reads are made or leave it no doubt.

use std::ops::Range;

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Attempt, Batch, Expectation, Fallback, Pair, Real, Semiring, Sweeps};

use super::bounds::{Bounds, Relaxation, Weighted};
use crate::term::{Payoffs, Term, expected, splat};

/// The two linear bounds are blended in so many even steps.
const BLENDS: u32 = 16;

/// How the gain of one decision changes as more are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Diminishing,
    Increasing,
    Unknown,
}

/// A literal that has a utility. That of a literal which the evidence denies is −∞.
#[derive(Clone, Debug)]
pub struct Stake {
    pub utility: f64,
    pub returns: Returns,
    /// The atoms that its probability depends on, if they are known.
    pub reads: Option<Vec<usize>>,
}

pub struct Gains {
    /// One for each query.
    stakes: Vec<Stake>,
    /// For each term, its payoffs of each known kind, unless it has none.
    payoffs: Vec<Vec<(Returns, Payoffs)>>,
    /// Whether each term needs the pass with the open decisions at even odds.
    needs_middle: Vec<bool>,
    /// Atoms of which exactly one holds.
    alternatives: Vec<Range<usize>>,
    /// The value that the evidence forces on each atom, if any.
    settled: Vec<Option<bool>>,
    work: usize,
}

impl Gains {
    /// `may_be_impossible` says that the evidence in the circuits depends on the decisions. No returns are then known.
    pub fn new(
        terms: &[Term],
        stakes: Vec<Stake>,
        alternatives: Vec<Range<usize>>,
        settled: Vec<Option<bool>>,
        may_be_impossible: bool,
    ) -> Self {
        let of_term = |term: &Term| {
            let of_kind = |kind| {
                let utility = |at: usize| if stakes[at].returns == kind { stakes[at].utility } else { 0.0 };
                Some((kind, Payoffs::new(&term.part, utility))).filter(|it| !it.1.are_zero())
            };
            Vec::from_iter([Returns::Diminishing, Returns::Increasing].into_iter().filter_map(of_kind))
        };
        let payoffs: Vec<_> = terms.iter().map(of_term).collect();
        let needs_middle = |(term, payoffs): (&Term, &Vec<_>)| {
            let has_unknown = term.part.queries.iter().any(|it| stakes[it.0].returns == Returns::Unknown);
            may_be_impossible || has_unknown || payoffs.is_empty()
        };
        let needs_middle: Vec<bool> = terms.iter().zip(&payoffs).map(needs_middle).collect();
        let passes =
            payoffs.iter().zip(&needs_middle).map(|(kinds, &middle)| kinds.len() + usize::from(middle));
        let work = terms.iter().zip(passes).map(|(term, passes)| term.work() * passes).sum();
        Self { stakes, payoffs, needs_middle, alternatives, settled, work }
    }

    /// The values that the evidence and the alternatives force, or `None` if the assignment breaks one of those.
    fn implied(&self, partial: &[Option<bool>]) -> Option<Vec<(usize, bool)>> {
        let mut forced = Vec::from_iter((0..).zip(&self.settled).filter_map(|(atom, &it)| Some((atom, it?))));
        for atoms in &self.alternatives {
            let mut possible = atoms.clone().filter(|&atom| partial[atom] != Some(false));
            let first = possible.next()?;
            let taken = atoms.clone().find(|&atom| partial[atom] == Some(true));
            if let Some(taken) = taken.or(possible.next().is_none().then_some(first)) {
                forced.extend(atoms.clone().map(|atom| (atom, atom == taken)));
            }
        }
        if forced.iter().any(|&(atom, value)| partial[atom] == Some(!value)) {
            return None;
        }
        forced.retain(|&(atom, _)| partial[atom].is_none());
        Some(forced)
    }
}

impl Relaxation for Gains {
    fn bounds(
        &self,
        terms: &Weighted,
        partial: &[Option<bool>],
        fallback: &mut Fallback,
        meter: &mut Meter,
    ) -> Result<Bounds> {
        let Some(implied) = self.implied(partial) else { return Ok(Bounds::IMPOSSIBLE) };
        if !implied.is_empty() {
            return Ok(Bounds::forcing(implied));
        }
        let corners = fallback.run(Passes { gains: self, terms, partial }, meter)?;
        let Some(Corners { scores: [low, high], gains }) = corners.filter(|it| it.scores[0].is_finite())
        else {
            return Ok(Bounds::IMPOSSIBLE);
        };
        let open = (0..partial.len()).filter(|&atom| partial[atom].is_none());
        let mut open: Vec<_> = open.map(|atom| (atom, [f64::INFINITY; 2])).collect();
        // The bounds are loose by how much the gains vary, so the decision whose gain varies most goes first.
        let spread = |atom: usize| gains[atom].most - gains[atom].least;
        open.sort_by(|a, b| spread(b.0).total_cmp(&spread(a.0)));
        let (mut whole, from_high) =
            (f64::INFINITY, high - open.iter().map(|it| gains[it.0].least).sum::<f64>());
        for share in (0..=BLENDS).map(|step| f64::from(step) / f64::from(BLENDS)) {
            let gain = |atom: usize| gains[atom].least + share * spread(atom);
            let taken: f64 = open.iter().map(|it| gain(it.0).max(0.0)).sum();
            let bound = from_high + share * (low - from_high) + taken;
            for (atom, [if_false, if_true]) in &mut open {
                *if_false = if_false.min(bound - gain(*atom).max(0.0));
                *if_true = if_true.min(bound + gain(*atom).min(0.0));
            }
            whole = whole.min(bound);
        }
        Ok(Bounds { whole, open })
    }

    fn work(&self) -> usize {
        self.work
    }
}

/// What taking one open decision adds, whichever others are taken.
#[derive(Clone, Copy, Default)]
struct Gain {
    most: f64,
    least: f64,
}

struct Corners {
    /// In the low corner and in the high one. A utility of unknown returns is in both with its bound.
    scores: [f64; 2],
    /// For each atom.
    gains: Vec<Gain>,
}

struct Passes<'a> {
    gains: &'a Gains,
    terms: &'a Weighted<'a>,
    partial: &'a [Option<bool>],
}

impl Attempt for Passes<'_> {
    type Output = Corners;
    const RETRIES_FLOATS: bool = true;

    fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, meter: &mut Meter) -> Result<Option<Corners>> {
        let mut corners = Corners { scores: [0.0; 2], gains: vec![Gain::default(); self.partial.len()] };
        for (number, (term, _)) in self.terms.iter().enumerate() {
            sweeps.expected_pair.reserve(&term.part.circuit, meter)?;
            let middle =
                if self.gains.needs_middle[number] { self.middle(number, sweeps) } else { Some(0.0) };
            let Some(bound) = middle else { return Ok(None) };
            corners.scores = corners.scores.map(|score| score + bound);
            for kind in &self.gains.payoffs[number] {
                if self.add_corners(number, kind, sweeps, &mut corners).is_none() {
                    return Ok(None);
                }
            }
        }
        Ok(Some(corners))
    }
}

impl Passes<'_> {
    /// Adds one kind of utilities in one term. `None` if it has no mass.
    fn add_corners<T: Real>(
        &self,
        number: usize,
        (returns, payoffs): &(Returns, Payoffs),
        Sweeps { expected_pair: sweep, .. }: &mut Sweeps<T>,
        corners: &mut Corners,
    ) -> Option<()> {
        let ((term, weights), partial) = (&self.terms[number], self.partial);
        let (circuit, allowed) =
            (&term.part.circuit, [false, true].map(|it| term.allowed(|at| partial[at].or(Some(it)))));
        let mass =
            |leaf: usize| Pair::from_fn(|lane| T::new(if allowed[lane][leaf] { weights[leaf] } else { 0.0 }));
        let root = sweep.forward(circuit, |leaf| payoffs.leaf(leaf, mass(leaf), splat));
        has_mass(root.mass)?;
        let [low, high] = [0, 1].map(|lane| expected(&root, lane));
        corners.scores = [corners.scores[0] + low, corners.scores[1] + high];
        sweep.backward(circuit);
        for (atom, event) in term.part.observables.iter().filter(|it| partial[it.0].is_none()) {
            // A leaf's adjoint is the rest of the circuit, so it also gives the root with that leaf in place of another.
            let with_value = |value: bool| {
                let with = |leaf| sweep.leaf(leaf).1.times(&payoffs.leaf(leaf, splat(weights[leaf]), splat));
                event.runs(circuit, value).flatten().fold(Expectation::zero(), |sum, it| sum.plus(&with(it)))
            };
            let (at_low, at_high) =
                (expected(&with_value(true), 0) - low, high - expected(&with_value(false), 1));
            let (most, least) =
                if *returns == Returns::Diminishing { (at_low, at_high) } else { (at_high, at_low) };
            corners.gains[*atom].most += most;
            corners.gains[*atom].least += least;
        }
        Some(())
    }

    /// A bound on one term's utilities of unknown returns. `None` if it has no mass.
    fn middle<T: Real>(&self, number: usize, Sweeps { pair: sweep, .. }: &mut Sweeps<T>) -> Option<f64> {
        let ((term, weights), partial) = (&self.terms[number], self.partial);
        let (circuit, allowed) = (&term.part.circuit, term.allowed(|atom| partial[atom]));
        has_mass(sweep.forward(circuit, |leaf| splat(if allowed[leaf] { weights[leaf] } else { 0.0 })))?;
        sweep.backward(circuit);
        let is_complete = term.part.observables.iter().all(|&(atom, _)| partial[atom].is_some());
        let stakes = term.part.queries.iter().map(|&(position, _)| &self.gains.stakes[position]);
        let bound = |(Stake { utility, reads, .. }, [fails, holds]): (&Stake, [T; 2])| {
            let is_fixed = |atoms: &Vec<usize>| atoms.iter().all(|&atom| partial[atom].is_some());
            if holds.is_zero() {
                0.0
            } else if fails.is_zero() || is_complete || reads.as_ref().is_some_and(is_fixed) {
                utility * holds.over(fails.plus(&holds))
            } else {
                utility.max(0.0)
            }
        };
        let masses = stakes.zip(term.part.masses(|leaf| sweep.mass(leaf).lane(0)));
        Some(masses.filter(|(stake, _)| stake.returns == Returns::Unknown).map(bound).sum())
    }
}

fn has_mass<T: Real>(Pair(masses): Pair<T>) -> Option<()> {
    masses.iter().all(|mass| mass.is_reliable() && !mass.is_zero()).then_some(())
}
