//! A small circuit that stands in for a large one, where only the choices near the queries move them.
//!
//! A chain forgets: the state at step 5,000 of a hidden Markov model hangs on some dozens of observations to either
//! side, and on the other 9,900 by less than 1e-10. So the far choices are fixed at their means. All the steps
//! before the *window* then fold into a constant for each state, and those after it into another.
//!
//! 1. Each node's *flow* is the share of the root that passes through it. It is found once as it is, and once with
//!    the queries' rarer sides weighted up. A choice whose flows do not change is independent of the queries, and is
//!    fixed. If some node has almost no flow, its choices only seem so, and there is no window.
//! 2. One pass folds the constants. It keeps each node as a linear form in nodes of the new circuit, and makes a
//!    gate only where two forms are multiplied.
//! 3. A few draws go through both circuits, with shared labels under [`Stress`], as other values may forget more slowly.

use std::f64::consts::SQRT_2;

use cpbl_base::{IndexVec, Meter, Ragged, Result};
use cpbl_circuit::{Builder, Circuit, Event, Extended, Node, Pair, Part, Real, Semiring, Sweep, Weighted};
use cpbl_cpb::{Task, impossible_evidence};
use cpbl_labels::Weight;

use super::stress::Stress;
use crate::answers::{AnswerSampler, both_passes};
use crate::interval::{Basis, Sampling};
use crate::monte_carlo::plainly;
use crate::random::{Draws, LANES};
use crate::statistics::Sample;

// These are plain bounds, not tuned. `tests/intervals.rs` checks chains that forget, and chains that do not.

/// A choice that changes its flows by less than this is fixed, unless some node has less than `LEAST_FLOW`.
const NEGLIGIBLE: f64 = 1e-10;
const LEAST_FLOW: f64 = 1e-7;
/// A window must be this many times smaller than its circuit.
const LEAST_GAIN: usize = 4;
/// Dense tables are written out only up to this many products for each leaf. A circuit with more is wide, and not long.
const MOST_EXPANDED: usize = 16;
/// A longer form becomes a gate.
const MOST_TERMS: usize = 32;
/// In this many batches or more, the two circuits must agree to this share of the range of each query's log-odds.
const LEAST_BATCHES: usize = 2;
const TOLERANCE: f64 = 0.01;

/// A sample of each query from a window. `None` if there is no small one, or it fails its check.
pub fn sample(
    whole: &AnswerSampler,
    task: Task,
    samples: impl Fn(&AnswerSampler) -> usize,
    sampling: Sampling,
    meter: &mut Meter,
) -> Result<Option<Vec<Sample>>> {
    let Some(part) = window(whole, meter)? else { return Ok(None) };
    let window = whole.on(&part, task, meter)?;
    if !agree(whole, &window, &Stress::new(whole, task.labels, sampling.seed), meter)? {
        return Ok(None);
    }
    let mut found = plainly(&window, samples(&window), sampling, meter)?;
    found
        .iter_mut()
        .filter(|it| it.interval.basis == Basis::Sampled)
        .for_each(|it| it.interval.basis = Basis::Surrogate);
    Ok(Some(found))
}

fn window(whole: &AnswerSampler, meter: &mut Meter) -> Result<Option<Part>> {
    let (Weighted { part, means, .. }, mut sweep) = (&whole.weighted, Sweep::<Extended>::default());
    if part.circuit.has_chains() && part.circuit.product_count() > MOST_EXPANDED * part.circuit.leaf_count() {
        return Ok(None);
    }
    let circuit = &*part.circuit.expanded(meter)?;
    sweep.reserve(circuit, meter)?;
    let weights: Vec<_> = means.iter().map(|&mean| Extended::new(mean)).collect();
    let tilted = flows(circuit, &tilted(whole, weights.clone()), &mut sweep, meter)?;
    let plain = flows(circuit, &weights, &mut sweep, meter)?;
    if plain.iter().zip(&tilted).any(|(&plain, &tilted)| plain > 0.0 && plain.max(tilted) < LEAST_FLOW) {
        return Ok(None);
    }
    let first_leaf = circuit.first_gate() - circuit.leaf_count();
    let moves = |leaf: usize| (tilted[first_leaf + leaf] - plain[first_leaf + leaf]).abs() > NEGLIGIBLE;
    let mut is_kept: IndexVec<_, bool> =
        circuit.variables().map(|it| circuit.leaves(it).any(moves)).collect();
    part.queries.iter().for_each(|(_, event)| is_kept[event.variable] = true);
    if is_kept.iter().filter(|&&it| it).count() * LEAST_GAIN > is_kept.len() {
        return Ok(None);
    }

    let mut folder = Folder::default();
    folder.forms.push([]);
    folder.forms.push([(Node::ONE, 1.0)]);
    let mut variables = IndexVec::new();
    for variable in circuit.variables() {
        let leaves = circuit.leaves(variable);
        let kept = is_kept[variable].then(|| folder.builder.variable(leaves.len()));
        for (value, leaf) in leaves.enumerate() {
            let (weight, mean) = (part.weights[leaf], means[leaf]);
            let scale = if mean > 0.0 { (weight.scale / mean).min(f64::MAX) } else { 0.0 };
            folder.weights.extend(kept.map(|_| Weight { scale, ..weight }));
            let node = kept.map_or(Node::ONE, |kept| folder.builder.leaf(kept, value));
            folder.forms.push((mean > 0.0).then_some((node, 1.0)));
        }
        variables.push(kept);
    }
    folder.nodes = vec![None; circuit.node_count()];
    for products in circuit.gates().rows() {
        meter.tick(products.len(), || circuit.size())?;
        folder.add_gate(products, sweep.values());
        if folder.builder.product_count() * LEAST_GAIN > circuit.product_count() {
            return Ok(None);
        }
    }
    let root = folder.node(circuit.root());
    let ask = |(position, event): &(usize, Event)| {
        (
            *position,
            Event {
                variable: variables[event.variable].expect("a query's variable is kept"),
                ..event.clone()
            },
        )
    };
    let (circuit, queries) = (folder.builder.finish(root), part.queries.iter().map(ask).collect());
    let choices = circuit.variables().map(|_| None).collect();
    Ok(Some(Part {
        circuit,
        weights: folder.weights,
        choices,
        queries,
        observables: Vec::new(),
        counts_evidence: false,
    }))
}

/// The flow of each node. It is 0 only if no world passes through the node. The sweep keeps their values.
fn flows(
    circuit: &Circuit,
    weights: &[Extended],
    sweep: &mut Sweep<Extended>,
    meter: &mut Meter,
) -> Result<Vec<f64>> {
    circuit.charge(meter)?;
    sweep.forward(circuit, |leaf| weights[leaf]);
    let (values, mut flows) = (sweep.values(), vec![0.0; circuit.node_count()]);
    flows[circuit.root().index()] = 1.0;
    for gate in (circuit.first_gate()..circuit.node_count()).rev() {
        for sides in &circuit.gates()[gate - circuit.first_gate()] {
            let [left, right] = sides.map(|side| values[side.index()]);
            if flows[gate] > 0.0 && !left.is_zero() && !right.is_zero() {
                let flow = (flows[gate] * left.times(&right).over(values[gate])).max(f64::MIN_POSITIVE);
                sides.iter().for_each(|side| flows[side.index()] += flow);
            }
        }
    }
    Ok(flows)
}

/// Makes each query's rarer side a few times as heavy as the other. No two get the same factor, lest they cancel.
fn tilted(whole: &AnswerSampler, mut weights: Vec<Extended>) -> Vec<Extended> {
    let part = whole.weighted.part;
    for (number, ((_, event), answer)) in part.queries.iter().zip(&whole.at_means).enumerate() {
        let rarer = answer.rarer().max(1e-300);
        let factor = Extended::new((1.0 + (number as f64 * SQRT_2).fract()) / rarer);
        event
            .runs(&part.circuit, answer.is_rarer())
            .flatten()
            .for_each(|leaf| weights[leaf] = weights[leaf].times(&factor));
    }
    weights
}

/// Builds the window. Each node is divided by its value at the means, so that no coefficient is above 1.
#[derive(Default)]
struct Folder {
    builder: Builder,
    weights: Vec<Weight>,
    /// Each old node, as new nodes with their coefficients. A constant has only `ONE`, and 0 has none.
    forms: Ragged<usize, (Node, f64)>,
    /// The new node that equals an old one, once it is needed.
    nodes: Vec<Option<Node>>,
}

impl Folder {
    fn add_gate(&mut self, products: &[[Node; 2]], values: &[Extended]) {
        let (total, mut terms) = (values[self.forms.len()], Vec::new());
        for &[left, right] in products {
            let value = values[left.index()].times(&values[right.index()]);
            if value.is_zero() {
                continue;
            }
            let share = value.over(total);
            match (&self.forms[left.index()], &self.forms[right.index()]) {
                ([(Node::ONE, _)], form) | (form, [(Node::ONE, _)]) => {
                    terms.extend(form.iter().map(|&(node, coefficient)| (node, share * coefficient)));
                }
                _ => {
                    let (left, right) = (self.node(left), self.node(right));
                    terms.push((self.builder.product(left, right), share));
                }
            }
        }
        terms.sort_unstable_by_key(|term| term.0);
        let mut merged: Vec<_> = terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, run.iter().map(|it| it.1).sum()))
            .collect();
        if merged.len() > MOST_TERMS {
            merged = vec![(self.gate(&merged), 1.0)];
        }
        self.forms.push(merged);
    }

    fn node(&mut self, old: Node) -> Node {
        if self.nodes[old.index()].is_none() {
            self.nodes[old.index()] = Some(match self.forms[old.index()] {
                [(only, _)] => only,
                ref form => self.gate(&Vec::from(form)),
            });
        }
        self.nodes[old.index()].expect("it has just been made")
    }

    fn gate(&mut self, form: &[(Node, f64)]) -> Node {
        let product = |&(node, coefficient): &(Node, f64)| {
            self.weights.push(Weight::known(coefficient));
            let constant = self.builder.variable(1);
            [self.builder.leaf(constant, 0), node]
        };
        let products: Vec<_> = form.iter().map(product).collect();
        self.builder.sum(&products)
    }
}

/// Whether the window gives the whole circuit's answers under the same draws.
fn agree(whole: &AnswerSampler, window: &AnswerSampler, stress: &Stress, meter: &mut Meter) -> Result<bool> {
    let draw_kept = |batch: usize, draws: &mut Vec<Draws>| {
        stress.draw(batch, draws);
        let position =
            |&parameter| whole.weighted.subspace.position(parameter).expect("a window has no new label");
        *draws = window.weighted.subspace.parameters().iter().map(|it| draws[position(it)]).collect();
    };
    let batches = stress.batches().max(LEAST_BATCHES);
    let (found, exact) =
        (window.sample(0..batches, draw_kept, meter)?, log_odds(whole, stress, batches, meter)?);
    Ok(exact.iter().enumerate().all(|(query, exact)| {
        let finite = || exact.iter().copied().filter(|it| it.is_finite());
        let range = finite().fold(f64::MIN, f64::max) - finite().fold(f64::MAX, f64::min);
        let is_near = |(&a, b): (&f64, f64)| a == b || (a - b).abs() <= (TOLERANCE * range).max(NEGLIGIBLE);
        exact.iter().zip(found.column(query).into_iter().map(f64::ln)).all(is_near)
    }))
}

/// Each query's log-odds in the whole circuit. The draws go two at a time, as eight would take more memory than all else.
fn log_odds(
    whole: &AnswerSampler,
    stress: &Stress,
    batches: usize,
    meter: &mut Meter,
) -> Result<Vec<Vec<f64>>> {
    let (part, mut sweep) = (whole.weighted.part, Sweep::<Pair<Extended>>::default());
    let (mut draws, mut found) = (Vec::new(), vec![Vec::new(); part.queries.len()]);
    sweep.reserve(&part.circuit, meter)?;
    for first in (0..batches * LANES).step_by(2) {
        part.circuit.charge(meter)?;
        if first % LANES == 0 {
            stress.draw(first / LANES, &mut draws);
        }
        both_passes(&whole.weighted, &mut sweep, &draws, first % LANES).ok_or_else(impossible_evidence)?;
        for (found, [fails, holds]) in found.iter_mut().zip(part.masses(|leaf| sweep.mass(leaf))) {
            found.extend([0, 1].map(|lane| holds.0[lane].over(fails.0[lane]).ln()));
        }
    }
    Ok(found)
}
