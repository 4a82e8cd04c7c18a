//! The gradient engine for many rows of evidence: a row in each lane, and blocks of rows on threads.
//!
//! A single question spends its lanes on queries, and wastes them if it has few. Here 1,000 rows with one
//! query are 125 blocks. A block takes one sweep for all its means and its ∇ln D, and one more for each
//! query's ∇ln N. The lanes are always floats, so that one rare row does not slow down its block: a row that
//! floats cannot be trusted with is handed to the gradient engine as a single question.
//!
//! Queries for all k values of a variable take only k − 1 sweeps. The likeliest value fails just where another holds,
//! so the ∇N of its negation is the sum of theirs. Nothing is subtracted, and no digits are lost.

use std::array::from_fn;
use std::ops::Range;

use cpbl_base::{Meter, Ragged, Result, parallel};
use cpbl_circuit::{Batch, Lanes, Part, Real, Semiring, Sweep, Weighted};
use cpbl_labels::Moments;

use crate::estimates::Gathered;
use crate::gradient::{self, DUAL_COST};
use crate::{Detail, Estimates, Slopes, Task};

const WIDTH: usize = Lanes::<f64>::WIDTH;

/// The most queries that share their sweeps. With more, little is saved, and the likeliest value may be so much rarer
/// than its negation that its own sweep is the more accurate. Not tuned.
const LARGEST_GROUP: usize = 8;

/// One number for each row of a block.
type Wide = [f64; WIDTH];
type Row = Vec<Option<bool>>;

/// The estimates for each row of observations, or `None` where it is impossible.
///
/// The rows take the place of the task's own observations. Slopes are not kept.
pub fn by_cases(task: Task, rows: &[Row], detail: Detail) -> Result<Vec<Option<Estimates>>> {
    let (task, mut meter) = (Task { observed: &[], ..task }, task.limits.stage("evaluating"));
    let plans = task.compiled.parts.iter().map(|part| Plan::new(part, task, detail, &mut meter));
    let plans = plans.collect::<Result<Vec<_>>>()?;
    let blocks: Vec<_> = rows.chunks(WIDTH).collect();
    let work = blocks
        .len()
        .saturating_mul(plans.iter().map(|plan| plan.weighted.part.circuit.work() * plan.sweeps()).sum());
    let state = || (Scratch::default(), meter.clone());
    let answered = parallel::map(&blocks, work, state, |(scratch, meter), block| {
        let start = |row: &Row| task.compiled.admits(row).then(|| Gathered::new(task.compiled));
        let mut wholes: Vec<_> = block.iter().map(start).collect();
        for plan in &plans {
            for (whole, found) in wholes.iter_mut().zip(plan.answer(block, scratch, meter)?) {
                *whole = whole.take().zip(found).map(|(whole, found)| whole.with(plan.weighted.part, found));
            }
        }
        Ok(wholes.into_iter().map(|whole| whole.map(Gathered::finish)).collect::<Vec<_>>())
    })?;
    Ok(answered.into_iter().flatten().collect())
}

/// What is worked out once for a part.
struct Plan<'a> {
    weighted: Weighted<'a>,
    task: Task<'a>,
    detail: Detail,
    route: Route,
    /// Each is one query, or several of which just one holds in each world.
    groups: Vec<Range<usize>>,
    /// For each parameter of the subspace, the leaves that are multiples of it, and by how much.
    leaves: Ragged<usize, (u32, f64)>,
}

enum Route {
    /// No observation bears on the part, so every row gets this.
    Same(Option<Estimates>),
    /// `is_safe` if no world is so unlikely that it could underflow. A mass of 0 is then exact.
    InLanes { is_safe: bool },
    /// Lanes do not fit in memory, or there are so few labels that differentiating forwards is cheaper.
    OneByOne,
}

/// The buffers of one thread.
#[derive(Default)]
struct Scratch {
    sweep: Sweep<Lanes<f64>>,
    weights: Vec<Lanes<f64>>,
    of_evidence: Slopes<WIDTH>,
    of_side: Slopes<WIDTH>,
    /// ∇ln N for the negation of a group's likeliest query, while it is summed.
    of_rest: Slopes<WIDTH>,
}

impl<'a> Plan<'a> {
    fn new(part: &'a Part, task: Task<'a>, detail: Detail, meter: &mut Meter) -> Result<Self> {
        let weighted = Weighted::new(part, task.labels, &[], detail != Detail::Means);
        let leaves = weighted.uncertain.iter().map(|it| (it.position as usize, (it.leaf, it.scale)));
        let leaves = Ragged::grouped(weighted.subspace.parameters().len(), leaves);
        let mut plan = Self { weighted, task, detail, route: Route::OneByOne, groups: Vec::new(), leaves };
        let fits = Sweep::<Lanes<f64>>::fits(&part.circuit, usize::MAX, meter.limits());
        // The sweeps of a block whose rows go one by one, and forwards.
        let sweeps_forwards = WIDTH + DUAL_COST * plan.weighted.subspace.parameters().len();
        if part.observables.is_empty() {
            plan.route = Route::Same(plan.alone(&[], meter)?);
        } else if fits && plan.sweeps() <= sweeps_forwards {
            plan.route = Route::InLanes { is_safe: plan.weighted.cannot_underflow() };
            plan.groups = if plan.weighted.uncertain.is_empty() { Vec::new() } else { groups(part) };
        }
        Ok(plan)
    }

    /// The sweeps of a block in lanes.
    fn sweeps(&self) -> usize {
        1 + if self.weighted.uncertain.is_empty() { 0 } else { self.weighted.part.queries.len() }
    }

    fn answer(
        &self,
        block: &[Row],
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Estimates>>> {
        match &self.route {
            Route::Same(estimates) => Ok(vec![estimates.clone(); block.len()]),
            Route::InLanes { is_safe } => self.in_lanes(block, *is_safe, scratch, meter),
            Route::OneByOne => block.iter().map(|row| self.alone(row, meter)).collect(),
        }
    }

    fn alone(&self, observed: &[Option<bool>], meter: &mut Meter) -> Result<Option<Estimates>> {
        gradient::estimate(self.weighted.part, Task { observed, ..self.task }, self.detail, meter)
    }

    fn in_lanes(
        &self,
        block: &[Row],
        is_safe: bool,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Estimates>>> {
        let (circuit, queries) = (&self.weighted.part.circuit, &self.weighted.part.queries);
        scratch.weights.clear();
        scratch.weights.extend(self.weighted.means.iter().map(|&mean| Lanes([mean; WIDTH])));
        for (lane, row) in block.iter().enumerate() {
            self.weighted.part.contradicted(row).for_each(|leaf| scratch.weights[leaf].0[lane] = 0.0);
        }
        circuit.charge(meter)?;
        let Lanes(evidence) = scratch.sweep.forward(circuit, |leaf| scratch.weights[leaf]);
        scratch.sweep.backward(circuit);
        // A row is trusted if its evidence is reliable, and so is each side of a query that it leaves possible.
        let is_sure = |mass: f64| mass.is_reliable() || (is_safe && mass == 0.0);
        let mut is_trusted = evidence.map(is_sure);
        let masses = self.weighted.part.masses(|leaf| scratch.sweep.mass(leaf));
        let live = self
            .weighted
            .part
            .masses(|leaf| if circuit.uses(leaf) { scratch.weights[leaf] } else { Lanes::zero() });
        for (masses, live) in masses.iter().zip(live) {
            let is_sound =
                |side: usize, lane: usize| live[side].0[lane] == 0.0 || is_sure(masses[side].0[lane]);
            is_trusted = from_fn(|lane| is_trusted[lane] && is_sound(0, lane) && is_sound(1, lane));
        }
        // The lanes that are answered here: they hold a row, which is trusted and possible.
        let is_open: [bool; WIDTH] =
            from_fn(|lane| lane < block.len() && is_trusted[lane] && evidence[lane] > 0.0);
        let mut deviations = vec![[0.0; WIDTH]; queries.len()];
        if !self.weighted.uncertain.is_empty() {
            scratch.of_evidence.read(&self.weighted, &scratch.sweep, Lanes(evidence));
            let counted = from_fn(|lane| if is_open[lane] { evidence[lane] } else { 0.0 });
            for group in &self.groups {
                let (masses, deviations) = (&masses[group.clone()], &mut deviations[group.clone()]);
                self.find_deviations(group.start, masses, counted, deviations, scratch, meter)?;
            }
        }
        let estimates = |lane: usize| {
            let estimate = |([against, within], deviations): (&[Lanes<f64>; 2], &Wide)| {
                let [complement, mean] =
                    [against, within].map(|it| it.0[lane] / (against.0[lane] + within.0[lane]));
                Moments { mean, complement, standard_deviation: deviations[lane] }.into()
            };
            let queries = masses.iter().zip(&deviations).map(estimate).collect();
            Estimates { log_evidence: evidence[lane].ln(), queries }
        };
        let finish = |(lane, row): (usize, &Row)| match is_trusted[lane] {
            true => Ok(is_open[lane].then(|| estimates(lane))),
            false => self.alone(row, meter),
        };
        block.iter().enumerate().map(finish).collect()
    }

    /// For the group that starts at the query `first`. `evidence` is 0 in the lanes that are not wanted.
    fn find_deviations(
        &self,
        first: usize,
        masses: &[[Lanes<f64>; 2]],
        evidence: Wide,
        deviations: &mut [Wide],
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<()> {
        let (circuit, queries) = (&self.weighted.part.circuit, &self.weighted.part.queries[first..]);
        // A lone query stands for two, itself and its negation. So an outcome is a query and one of its sides.
        let outcome = |at: usize| if masses.len() == 1 { (0, at == 0) } else { (at, true) };
        let mass = |(query, holds): (usize, bool), lane: usize| masses[query][usize::from(holds)].0[lane];
        let count = masses.len().max(2);
        let likeliest: [usize; WIDTH] = from_fn(|lane| {
            (1..count).fold(
                0,
                |best, at| if mass(outcome(at), lane) >= mass(outcome(best), lane) { at } else { best },
            )
        });
        let rest: Wide = from_fn(|lane| masses[outcome(likeliest[lane]).0][0].0[lane]);
        let (Scratch { sweep, weights, of_evidence, of_side, of_rest }, subspace) =
            (scratch, &self.weighted.subspace);
        of_rest.rows.clear();
        of_rest.rows.resize(if count > 2 { self.leaves.len() } else { 0 }, [0.0; WIDTH]);
        let of_evidence = &of_evidence.rows[..];
        for turn in 0..count - 1 {
            let sides: [_; WIDTH] = from_fn(|lane| outcome(turn + usize::from(turn >= likeliest[lane])));
            let own: Wide = from_fn(|lane| if evidence[lane] > 0.0 { mass(sides[lane], lane) } else { 0.0 });
            if own == [0.0; WIDTH] {
                continue;
            }
            circuit.charge(meter)?;
            let excluded = (0..WIDTH).flat_map(|lane| {
                queries[sides[lane].0].1.runs(circuit, !sides[lane].1).map(move |run| (run, lane))
            });
            let root = sweep.forward_without(circuit, |leaf| weights[leaf], excluded);
            sweep.backward(circuit);
            // Each slope is read as it is needed, which saves two passes through memory.
            let (inverse, of_whole) = (Lanes(shares([1.0; WIDTH], root.0)), Lanes(shares(own, rest)));
            let (sweep, sums) = (&*sweep, &mut of_rest.rows[..]);
            let relative = of_side.deviations_of(
                subspace,
                #[inline(always)]
                move |position, _| {
                    let slope = self.adjoint(sweep, position).times(&inverse);
                    if let Some(sum) = sums.get_mut(position) {
                        *sum = Lanes(*sum).plus(&slope.times(&of_whole)).0;
                    }
                    slope.0
                },
                move |position| of_evidence[position],
            );
            for (lane, share) in shares(own, evidence).into_iter().enumerate() {
                deviations[sides[lane].0][lane] = relative[lane] * share;
            }
        }
        if !of_rest.rows.is_empty() {
            let relative = of_rest.deviations(subspace, move |position| of_evidence[position]);
            for (lane, share) in shares(rest, evidence).into_iter().enumerate() {
                deviations[likeliest[lane]][lane] = relative[lane] * share;
            }
        } else if let [first, second] = deviations {
            *first = from_fn(|lane| if likeliest[lane] == 0 { second[lane] } else { first[lane] });
            *second = *first;
        }
        Ok(())
    }

    /// The derivative of the root by one parameter of the subspace.
    #[inline(always)]
    fn adjoint(&self, sweep: &Sweep<Lanes<f64>>, position: usize) -> Lanes<f64> {
        let mut sum = Lanes::<f64>::zero();
        for &(leaf, scale) in &self.leaves[position] {
            let (&Lanes(value), &Lanes(adjoint)) = sweep.leaf(leaf as usize);
            for lane in 0..WIDTH {
                // A leaf that the lane's condition has set to 0 does not move with its parameter.
                let own = adjoint[lane] * scale;
                sum.0[lane] += if value[lane] == 0.0 { 0.0 } else { own };
            }
        }
        sum
    }
}

/// Each part over its whole, or 0 if that is 0.
fn shares(parts: Wide, wholes: Wide) -> Wide {
    from_fn(|lane| if wholes[lane] > 0.0 { parts[lane] / wholes[lane] } else { 0.0 })
}

/// Divides the queries into runs that have each value of one variable just once, and lone queries.
fn groups(part: &Part) -> Vec<Range<usize>> {
    let (circuit, mut groups, mut start) = (&part.circuit, Vec::new(), 0);
    while let Some((_, first)) = part.queries.get(start) {
        // The leaves that no query of the run holds at yet. One that the circuit does not use is in no world.
        let mut left: Vec<bool> = circuit.leaves(first.variable).map(|leaf| circuit.uses(leaf)).collect();
        let alike =
            part.queries[start..].iter().take(LARGEST_GROUP).take_while(|it| it.1.variable == first.variable);
        let mut length = 1;
        for (count, (_, event)) in (1..).zip(alike) {
            let mut own = event
                .leaves(circuit)
                .zip(&mut left)
                .filter(|&((leaf, holds), _)| holds && circuit.uses(leaf));
            if !own.all(|(_, is_left)| std::mem::take(is_left)) {
                break;
            } else if !left.contains(&true) {
                length = count;
                break;
            }
        }
        groups.push(start..start + length);
        start += length;
    }
    groups
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use cpbl_circuit::Event;

    use super::*;
    use crate::tests::{Example, assert_moments, cause_given};

    fn row(on: usize, off: usize) -> Row {
        [vec![Some(true); on], vec![None], vec![Some(false); off]].concat()
    }

    fn route(example: &Example) -> Route {
        let task = example.task(&[]);
        Plan::new(&example.compiled.parts[0], task, Detail::Variances, &mut task.limits.stage(""))
            .unwrap()
            .route
    }

    #[test]
    fn each_row_gets_its_closed_form_by_every_route() {
        let examples =
            [(20, 0), (20, 20), (1700, 0)].map(|(count, asked)| Example::effects(count, asked, 0.7));
        assert!(matches!(
            examples.each_ref().map(route),
            [Route::InLanes { is_safe: true }, Route::OneByOne, Route::InLanes { is_safe: false }]
        ));
        for (example, most) in examples.iter().zip([(12, 7), (12, 7), (900, 700)]) {
            // A full block and a part-filled one. The longest row underflows, among rows that do not.
            let counts: Vec<_> = (0..11).map(|at| if at == 3 { most } else { (at, at % 3) }).collect();
            let rows: Vec<_> = counts.iter().map(|&(on, off)| row(on, off)).collect();
            let found = by_cases(example.task(&[]), &rows, Detail::Variances).unwrap();
            assert_eq!(found.len(), rows.len());
            for (found, (on, off)) in found.into_iter().map(Option::unwrap).zip(counts) {
                let (log_evidence, expected) = cause_given(on as i32, off as i32, 0.7);
                assert_relative_eq!(found.log_evidence, log_evidence, epsilon = 1e-14, max_relative = 1e-12);
                assert_moments(found.queries[0].moments, expected);
                assert_moments(found.queries[1].moments, expected.negated());
            }
        }
    }

    #[test]
    fn the_values_of_a_variable_share_sweeps_and_get_what_single_questions_do() {
        let mut example = Example::dirichlet();
        let part = &mut example.compiled.parts[0];
        let variable = part.queries[0].1.variable;
        let event = |values: &[u32]| Event { variable, values: values.to_vec(), negated: false };
        // The last value is impossible, so the first three queries have all that are left.
        let asked: [&[u32]; 7] = [&[1], &[2], &[0], &[0, 1], &[1, 2], &[0, 2], &[1, 3]];
        part.queries = asked.map(event).into_iter().enumerate().collect();
        part.observables = [0, 1, 2].map(|value| event(&[value])).into_iter().enumerate().collect();
        assert_eq!(groups(part), [0..3, 3..4, 4..5, 5..7]);
        example.compiled.settled_queries = vec![None; 7];
        // The likeliest value differs between the rows.
        let rows = [vec![], vec![None, None, Some(false)], vec![Some(true)], vec![Some(false)]];
        assert!(matches!(route(&example), Route::InLanes { .. }));
        for (row, found) in rows.iter().zip(by_cases(example.task(&[]), &rows, Detail::Variances).unwrap()) {
            let expected = crate::by_gradients(example.task(row), Detail::Variances).unwrap().queries;
            found
                .unwrap()
                .queries
                .iter()
                .zip(expected)
                .for_each(|(a, b)| assert_moments(a.moments, b.moments));
        }
    }

    #[test]
    fn an_impossible_row_leaves_its_neighbours_their_answers() {
        // No effect comes without the cause. The last observable is the cause itself.
        let mut example = Example::effects(1, 0, 0.0);
        let part = &mut example.compiled.parts[0];
        part.observables.push((1, part.queries[0].1.clone()));
        let rows = [vec![Some(true)], vec![Some(true), Some(false)], vec![]];
        let found = by_cases(example.task(&[]), &rows, Detail::Variances).unwrap();
        let cause = |row: usize| found[row].as_ref().map(|it| it.queries[0].moments);
        assert_eq!([cause(0), cause(1)], [Some(Moments::certain(true)), None]);
        assert_moments(cause(2).unwrap(), Moments::new(0.2, 0.16 / 11.0));
    }
}
