//! The default engine: variance = gᵀCg, with g the gradient of N/D at the means. This is the delta method.
//!
//! One [`Sweep`] gives every query's mean. It also gives ∇D, and a sweep with the leaves that contradict a
//! query at 0 gives that query's ∇N. Then g = (N/D)(∇ln N − ∇ln D). In the running example:
//!
//! ```text
//!          b      e      h
//! ∇ln N    10     0      1.43
//! ∇ln D    2.86   3.21   1.43
//! g        2.55  −1.15   0       variance = 2.55² × 0.00429 + 1.15² × 0.0145 = 0.0471
//! ```
//!
//! A *side* of a query is the query or its negation. They have the same variance, so N is taken for the rarer,
//! which keeps the digits of an answer near 1.
//!
//! Going backwards like this costs a lane for each query. Going forwards, with [`Dual`] numbers through both
//! passes, costs a lane for each parameter and yields all queries at once. The engine takes the cheaper. Where
//! both are many and the circuit is narrow, it goes by [`Regions`].
//! Unlike the paper's algorithm, it finds no variance for the nodes on the way.

use std::cell::LazyCell;

use cpbl_base::{Meter, Result, parallel};
use cpbl_circuit::{
    Attempt, Batch, Calibrated, Circuit, Conditioned, Dual, Event, Fallback, Lanes, Pair, Part, Real, Sweep,
    Sweeps, Weighted,
};
use cpbl_labels::{Labels, Moments};

use crate::noise::length;
use crate::regions::Regions;
use crate::{Detail, Estimate, Estimates, Slopes, Task, impossible_evidence};

/// What a sweep in dual numbers costs, in plain sweeps. It is not tuned: a dual product takes three operations
/// on lanes, where a plain one takes one.
pub const DUAL_COST: usize = 3;
/// About what it costs, in sweeps, just to cut a circuit into regions. Not tuned.
const REGIONS_COST: usize = 12;

pub fn by_gradients(task: Task, detail: Detail) -> Result<Estimates> {
    task.by_parts(|part, meter| estimate(part, task, detail, meter)?.ok_or_else(impossible_evidence))
}

/// For one part's queries. `None` if the evidence is impossible.
pub fn estimate(part: &Part, task: Task, detail: Detail, meter: &mut Meter) -> Result<Option<Estimates>> {
    let weighted = Weighted::new(part, task.labels, task.observed, detail != Detail::Means);
    Fallback::default().run(Engine { circuit: &part.circuit, labels: task.labels, weighted, detail }, meter)
}

struct Engine<'a> {
    circuit: &'a Circuit,
    labels: &'a Labels,
    weighted: Weighted<'a>,
    detail: Detail,
}

/// A query, with the mass of the rarer of its two sides.
#[derive(Clone, Copy)]
struct Side<'a, T> {
    /// Its position among the part's queries.
    query: usize,
    event: &'a Event,
    /// Whether the rarer side is the query, and not its negation.
    holds: bool,
    mass: T,
    /// Still without a variance.
    moments: Moments,
}

impl Attempt for Engine<'_> {
    type Output = Estimates;

    fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, meter: &mut Meter) -> Result<Option<Estimates>> {
        let mut sweep = std::mem::take(&mut sweeps.pair);
        // The first query and its negation fill the two lanes, and together they are the evidence. So a part
        // with one query needs no other sweep.
        let first: Vec<_> = self
            .weighted
            .part
            .queries
            .iter()
            .take(1)
            .flat_map(|(_, event)| [(event, true), (event, false)])
            .collect();
        let root = self.sweep(&mut sweep, &first, meter)?;
        let evidence = if first.is_empty() { root.0[0] } else { root.0[0].plus(&root.0[1]) };
        if evidence.is_zero() || !evidence.is_reliable() {
            return Ok(None);
        }
        let mut sides = Vec::new();
        let (part, live) = (self.weighted.part, LazyCell::new(|| self.weighted.live_sides()));
        for ((_, event), masses) in part.queries.iter().zip(part.masses(|leaf| sweep.mass(leaf))) {
            let masses = masses.map(|Pair([with, without])| with.plus(&without));
            if (0..2).any(|side| !masses[side].is_reliable() && live[sides.len()][side]) {
                return Ok(None);
            }
            let [complement, mean] = masses.map(|mass| mass.over(masses[0].plus(&masses[1])));
            let moments = Moments { mean, complement, standard_deviation: 0.0 };
            let holds = moments.is_rarer();
            sides.push(Side { query: sides.len(), event, holds, mass: masses[usize::from(holds)], moments });
        }
        let mut queries: Vec<Estimate> = sides.iter().map(|side| side.moments.into()).collect();
        if !self.weighted.uncertain.is_empty() {
            let (mut slopes, Moments { mean, complement, .. }) = (Slopes::<2>::default(), sides[0].moments);
            slopes.read(&self.weighted, &sweep, root);
            drop(sweep);
            // ∇ln D is the average of the two sides' ∇ln N, weighted by their probabilities.
            let of_evidence: Vec<f64> =
                slopes.rows.iter().map(|[with, without]| mean * with + complement * without).collect();
            // The lane of the commoner side is not needed.
            let mut both = self.estimates(&[sides[0]; 2], &mut slopes, &of_evidence);
            queries[0] = both.swap_remove(usize::from(!sides[0].holds));
            // A query with an impossible side is certain, whatever the labels.
            let mut open: Vec<_> = sides[1..].iter().copied().filter(|side| !side.mass.is_zero()).collect();
            // Neighbours in the circuit share most of their way to the root, so they go in one block of lanes.
            open.sort_by_cached_key(|side| {
                let leaves = self.circuit.leaves(side.event.variable);
                leaves.take(2).map(|leaf| self.circuit.first_reader(leaf)).min()
            });
            let estimates = match self.by_regions(&open, &of_evidence, meter)? {
                Some(estimates) => estimates,
                None => self.differentiate(&open, &of_evidence, meter)?,
            };
            for (side, estimate) in open.iter().zip(estimates) {
                queries[side.query] = estimate;
            }
        }
        Ok(Some(Estimates { log_evidence: evidence.ln(), queries }))
    }
}

/// The sweeps in lanes that so many sides and parameters take, in the cheaper direction.
fn sweeps(sides: usize, parameters: usize) -> usize {
    let [backwards, forwards] = [sides, parameters].map(|count| count.div_ceil(Lanes::<f64>::WIDTH));
    backwards.min(DUAL_COST * forwards)
}

impl Engine<'_> {
    /// `None` unless it is the cheaper. `of_evidence` is ∇ln D, here and below.
    fn by_regions<T: Real>(
        &self,
        sides: &[Side<T>],
        of_evidence: &[f64],
        meter: &Meter,
    ) -> Result<Option<Vec<Estimate>>> {
        let usual = sweeps(sides.len(), of_evidence.len());
        if self.detail == Detail::Slopes || self.circuit.separators().is_empty() || usual <= REGIONS_COST {
            return Ok(None);
        }
        let conditions: Vec<_> = sides.iter().map(|side| (side.event, side.holds)).collect();
        let regions = Regions::new(&self.weighted, self.labels, &conditions, meter)?;
        let shared = Engine { weighted: regions.shared(), ..*self };
        let parameters = shared.weighted.subspace.parameters();
        if regions.work() / self.circuit.work() + sweeps(sides.len(), parameters.len()) >= usual {
            return Ok(None);
        }
        let mut estimates: Vec<Estimate> = sides.iter().map(|side| side.moments.into()).collect();
        if !parameters.is_empty() {
            let position =
                |&parameter| self.weighted.subspace.position(parameter).expect("it is one of the part's");
            let of_evidence: Vec<f64> = parameters.iter().map(|it| of_evidence[position(it)]).collect();
            estimates = shared.differentiate(sides, &of_evidence, meter)?;
        }
        for (Estimate { moments, .. }, relative) in estimates.iter_mut().zip(regions.deviations::<T>(meter)?)
        {
            moments.standard_deviation = length(moments.standard_deviation, moments.rarer() * relative);
        }
        Ok(Some(estimates))
    }

    /// Picks the cheaper direction, and as many lanes as fit in memory. The width does not change results.
    fn differentiate<T: Real>(
        &self,
        sides: &[Side<T>],
        of_evidence: &[f64],
        meter: &Meter,
    ) -> Result<Vec<Estimate>> {
        let passes = |count: usize| count.div_ceil(Lanes::<T>::WIDTH);
        let (forwards, backwards) = (passes(of_evidence.len()), passes(sides.len()));
        let (circuit, limits) = (self.circuit, meter.limits());
        let run = match DUAL_COST * forwards < backwards {
            true if Sweep::<Dual<Lanes<T>>>::fits(circuit, forwards, limits) => Self::forwards::<Lanes<T>>,
            true => Self::forwards::<Pair<T>>,
            false if sides.len() > Pair::<T>::WIDTH && self.can_calibrate::<T>(meter) => Self::calibrated,
            false
                if sides.len() > Pair::<T>::WIDTH && Sweep::<Lanes<T>>::fits(circuit, backwards, limits) =>
            {
                Self::backwards::<Lanes<T>, 8>
            }
            false => Self::backwards::<Pair<T>, 2>,
        };
        run(self, sides, of_evidence, meter)
    }

    /// One query in each lane, and all its derivatives from the backward pass.
    fn backwards<B: Batch, const N: usize>(
        &self,
        sides: &[Side<B::Real>],
        of_evidence: &[f64],
        meter: &Meter,
    ) -> Result<Vec<Estimate>> {
        let blocks: Vec<_> = sides.chunks(B::WIDTH).collect();
        let state = || (Sweep::<B>::default(), Slopes::<N>::default(), meter.clone());
        let work = self.circuit.work() * blocks.len();
        let estimates = parallel::map(&blocks, work, state, |(sweep, slopes, meter), block| {
            let conditions: Vec<_> = block.iter().map(|side| (side.event, side.holds)).collect();
            let root = self.sweep(sweep, &conditions, meter)?;
            slopes.read(&self.weighted, sweep, root);
            Ok(self.estimates(block, slopes, of_evidence))
        })?;
        Ok(estimates.into_iter().flatten().collect())
    }

    fn can_calibrate<T: Real>(&self, meter: &Meter) -> bool {
        let bytes = Sweep::<Pair<T>>::bytes(self.circuit)
            + parallel::threads() * Conditioned::<T>::bytes(self.circuit);
        Calibrated::<T>::suits(self.circuit) && bytes as u64 <= meter.limits().memory_left()
    }

    /// The same as [`backwards`](Self::backwards), with less work and memory for dense tables.
    fn calibrated<T: Real>(
        &self,
        sides: &[Side<T>],
        of_evidence: &[f64],
        meter: &Meter,
    ) -> Result<Vec<Estimate>> {
        let base = Calibrated::new(self.circuit, |leaf| T::new(self.weighted.means[leaf]));
        let blocks: Vec<_> = sides.chunks(Lanes::<T>::WIDTH).collect();
        let state = || (Conditioned::new(&base), Slopes::<8>::default(), meter.clone());
        let estimates = parallel::map(
            &blocks,
            self.circuit.work() * blocks.len(),
            state,
            |(lanes, slopes, meter), block| {
                self.circuit.charge(meter)?;
                let conditions: Vec<_> = block.iter().map(|side| (side.event, side.holds)).collect();
                let masses = Lanes::from_fn(|lane| block.get(lane).map_or(T::one(), |side| side.mass));
                slopes.rows.clear();
                slopes.rows.resize(of_evidence.len(), [0.0; 8]);
                let mut uncertain = self.weighted.uncertain.iter().peekable();
                lanes.gradients(
                    &conditions,
                    #[inline(always)]
                    |leaf, derivatives| {
                        if let Some(placed) = uncertain.next_if(|placed| placed.leaf as usize == leaf) {
                            for (lane, sum) in slopes.rows[placed.position as usize].iter_mut().enumerate() {
                                *sum += derivatives
                                    .lane(lane)
                                    .times(&T::new(placed.scale))
                                    .over(masses.lane(lane));
                            }
                        }
                    },
                );
                Ok(self.estimates(block, slopes, of_evidence))
            },
        )?;
        Ok(estimates.into_iter().flatten().collect())
    }

    /// One parameter in each lane, carried through both passes, which yield every query at once.
    fn forwards<B: Batch>(
        &self,
        sides: &[Side<B::Real>],
        of_evidence: &[f64],
        meter: &Meter,
    ) -> Result<Vec<Estimate>> {
        let (circuit, starts) = (self.circuit, (0..of_evidence.len()).step_by(B::WIDTH).collect::<Vec<_>>());
        let state = || (Sweep::<Dual<B>>::default(), meter.clone());
        let blocks =
            parallel::map(&starts, self.circuit.work() * starts.len(), state, |(sweep, meter), &start| {
                circuit.charge(meter)?;
                sweep.reserve(circuit, meter)?;
                // Each lane starts with the leaves' derivatives by its own parameter.
                let mut uncertain = self.weighted.uncertain.iter().peekable();
                sweep.forward(circuit, |leaf| {
                    let own = uncertain.next_if(|placed| placed.leaf as usize == leaf);
                    let slope = |lane: usize| {
                        own.filter(|placed| placed.position as usize == start + lane)
                            .map_or(0.0, |it| it.scale)
                    };
                    Dual {
                        value: B::Real::new(self.weighted.means[leaf]),
                        slopes: B::from_fn(|lane| B::Real::new(slope(lane))),
                    }
                });
                sweep.backward(circuit);
                let slopes = self.weighted.part.masses(|leaf| sweep.mass(leaf).slopes);
                Ok(sides.iter().map(|side| slopes[side.query][usize::from(side.holds)]).collect::<Vec<_>>())
            })?;
        let mut slopes = Slopes::<1>::default();
        let estimate = |(query, &side): (usize, &Side<B::Real>)| {
            let slope = |position: usize| blocks[position / B::WIDTH][query].lane(position % B::WIDTH);
            slopes.rows.clear();
            slopes.rows.extend((0..of_evidence.len()).map(|position| [slope(position).over(side.mass)]));
            self.estimates(&[side], &mut slopes, of_evidence)
        };
        Ok(sides.iter().enumerate().flat_map(estimate).collect())
    }

    /// Both passes, with each lane conditioned on one side of an event. Without events, only the first pass.
    fn sweep<B: Batch>(
        &self,
        sweep: &mut Sweep<B>,
        conditions: &[(&Event, bool)],
        meter: &mut Meter,
    ) -> Result<B> {
        let circuit = self.circuit;
        circuit.charge(meter)?;
        sweep.reserve(circuit, meter)?;
        let excluded = conditions
            .iter()
            .enumerate()
            .flat_map(|(lane, &(event, wanted))| event.runs(circuit, !wanted).map(move |run| (run, lane)));
        let mean = |leaf: usize| B::from_fn(|_| B::Real::new(self.weighted.means[leaf]));
        let root = sweep.forward_without(circuit, mean, excluded);
        if !conditions.is_empty() {
            sweep.backward(circuit);
        }
        Ok(root)
    }

    /// From the slopes of the logarithms of some sides' masses, a side in each lane, and those of the evidence's.
    fn estimates<T: Real, const N: usize>(
        &self,
        sides: &[Side<T>],
        slopes: &mut Slopes<N>,
        of_evidence: &[f64],
    ) -> Vec<Estimate> {
        let subspace = &self.weighted.subspace;
        let deviations = slopes.deviations(subspace, |position| [of_evidence[position]; N]);
        let estimate = |(lane, &Side { holds, moments, .. }): (usize, &Side<T>)| {
            // From the logarithm of the rarer side to the query's own probability.
            let factor = if holds { moments.mean } else { -moments.complement };
            let wanted =
                if self.detail == Detail::Slopes && factor != 0.0 { subspace.parameters() } else { &[] };
            let own = wanted.iter().zip(&slopes.rows).filter(|(_, row)| row[lane] != 0.0);
            Estimate {
                moments: Moments { standard_deviation: factor.abs() * deviations[lane], ..moments },
                slopes: own.map(|(&parameter, row)| (parameter, factor * row[lane])).collect(),
            }
        };
        sides.iter().enumerate().map(estimate).collect()
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use cpbl_circuit::Extended;

    use super::*;
    use crate::tests::{Example, GRADIENT, assert_moments};

    #[test]
    fn the_slopes_are_the_centred_derivatives_of_the_running_example() {
        let found = by_gradients(Example::burglary().task(&[]), Detail::Slopes).unwrap();
        let [b, e] = GRADIENT;
        for (estimate, sign) in found.queries.iter().zip([1.0, -1.0]) {
            let (parameters, slopes): (Vec<_>, Vec<_>) =
                estimate.slopes.iter().map(|&(parameter, slope)| (parameter.index(), sign * slope)).unzip();
            assert_eq!(parameters, [0, 1, 2, 3], "`hears` cancels");
            assert_relative_eq!(slopes[..], [0.9 * b, -0.1 * b, 0.8 * e, -0.2 * e], max_relative = 1e-13);
        }
    }

    #[test]
    fn every_direction_and_width_gives_the_closed_form() {
        // With nothing observed, an effect has probability c·s + (1 − c)·0.1 = 0.23, and ∇ln D is 1 before centring.
        let example = Example::effects(11, 11, 0.1);
        let (part, meter) = (&example.compiled.parts[0], example.task(&[]).limits.stage(""));
        let weighted = Weighted::new(part, &example.labels, &[], true);
        let engine =
            Engine { circuit: &part.circuit, labels: &example.labels, weighted, detail: Detail::Slopes };
        fn sides<T: Real>(part: &Part) -> Vec<Side<'_, T>> {
            let (mass, moments) = (T::new(0.23), Moments::new(0.23, 0.0));
            let side =
                |query: usize| Side { query, event: &part.queries[query].1, holds: true, mass, moments };
            (2..13).map(side).collect()
        }
        for found in [
            engine.backwards::<Pair<f64>, 2>(&sides(part), &[1.0; 4], &meter),
            engine.backwards::<Lanes<f64>, 8>(&sides(part), &[1.0; 4], &meter),
            engine.backwards::<Lanes<Extended>, 8>(&sides(part), &[1.0; 4], &meter),
            engine.forwards::<Pair<f64>>(&sides(part), &[1.0; 4], &meter),
            engine.forwards::<Lanes<f64>>(&sides(part), &[1.0; 4], &meter),
            engine.forwards::<Lanes<Extended>>(&sides(part), &[1.0; 4], &meter),
        ] {
            let found = found.unwrap();
            assert_eq!(found.len(), 11);
            for Estimate { moments, slopes } in found {
                assert_moments(moments, Moments::new(0.23, 0.65 * 0.65 * 0.16 / 11.0 + 0.04 * 0.1875 / 9.0));
                let slopes: Vec<f64> = slopes.iter().map(|it| it.1).collect();
                assert_relative_eq!(
                    slopes[..],
                    [0.8 * 0.65, -0.2 * 0.65, 0.25 * 0.2, -0.75 * 0.2],
                    epsilon = 1e-13
                );
            }
        }
    }

    #[test]
    fn many_queries_under_evidence_agree_with_the_matrix() {
        // One block of parameters against five of queries: this goes forwards.
        let (example, observed) = (Example::effects(40, 36, 0.3), [Some(true), Some(false), Some(true)]);
        let found = crate::tests::ENGINES.map(|engine| engine(example.task(&observed)).unwrap().queries);
        assert_eq!(found.each_ref().map(Vec::len), [38; 2]);
        found[0].iter().zip(&found[1]).for_each(|(a, b)| assert_moments(a.moments, b.moments));
    }
}
