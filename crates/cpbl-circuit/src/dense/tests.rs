//! Chains against the same products as stored gates, and against a closed form.

use approx::assert_relative_eq;
use cpbl_base::{Limits, Ragged};

use super::*;
use crate::{Batch, Builder, Calibrated, Circuit, Conditioned, Event, Lanes, Node, Pair, Sweep};

/// How many heads each of some counters has seen, modulo 3. Each step tosses a coin for the counter on the innermost
/// axis, which moves to the front. The root is the chance that all end at 0.
pub fn counters(count: usize, steps: usize, most_quads: usize) -> Circuit {
    let mut builder = Builder::default();
    let mut start = vec![Node::ZERO; 3usize.pow(count as u32)];
    start[0] = Node::ONE;
    let mut axes: Vec<Axis> =
        (0..count).rev().map(|at| Axis { size: 3, stride: 3usize.pow(at as u32) }).collect();
    let dense = axes[1..].to_vec();
    let mut toss = |_| {
        let coin = builder.variable(2);
        let term = |row: u32, side| Term {
            start: row * axes[count - 1].stride as u32,
            factor: builder.leaf(coin, side),
        };
        let terms: Ragged<_, _> = (0..3).map(|row| [term(row, 0), term((row + 2) % 3, 1)]).collect();
        let step = Contraction::new(terms, &axes[..count - 1]);
        axes = [&[Axis { size: 3, stride: step.row_length() }], &dense[..]].concat();
        step
    };
    let chain = Chain::new(start, (0..steps).map(&mut toss).collect(), vec![1, 0, 2]).in_segments(most_quads);
    let outputs: Vec<Node> = builder.chain(chain).collect();
    builder.finish(outputs[1])
}

fn weight(leaf: usize) -> f64 {
    let heads = 1.0 / (2 + leaf / 2) as f64;
    [1.0 - heads, heads][leaf % 2]
}

fn adjoints(circuit: &Circuit) -> Vec<f64> {
    let mut sweep = Sweep::default();
    let root = sweep.forward(circuit, weight);
    sweep.backward(circuit);
    (0..circuit.leaf_count()).map(|leaf| *sweep.leaf(leaf).1).chain([root]).collect()
}

#[test]
fn each_counter_is_zero_after_no_heads_or_three() {
    for count in [1, 2, 7] {
        let of_counter = |counter: usize| {
            let all = |side: usize| {
                (0..3).map(|round| weight(2 * (round * count + counter) + side)).product::<f64>()
            };
            all(0) + all(1)
        };
        let found = counters(count, 3 * count, usize::MAX).evaluate(weight);
        assert_relative_eq!(found, (0..count).map(of_counter).product(), max_relative = 1e-14);
    }
}

#[test]
fn the_adjoints_are_those_of_the_stored_products() {
    for count in [1, 3, 7] {
        let circuit = counters(count, 25, usize::MAX);
        let stored = circuit.expanded(&mut Limits::default().stage("")).unwrap();
        assert!(!stored.has_chains() && stored.product_count() < circuit.product_count());
        assert_relative_eq!(adjoints(&circuit)[..], adjoints(&stored)[..], max_relative = 1e-13);
    }
}

#[test]
fn checkpoints_save_memory_and_change_no_bit() {
    let whole = counters(5, 100, usize::MAX);
    for most in [1, 600] {
        assert_eq!(adjoints(&counters(5, 100, most)), adjoints(&whole));
    }
    assert!(3 * Sweep::<f64>::bytes(&counters(5, 100, 600)) < Sweep::<f64>::bytes(&whole));
}

#[test]
fn a_second_pass_down_and_any_width_give_the_same_bits() {
    fn by<B: Batch<Real = f64>>(circuit: &Circuit) -> Vec<f64> {
        let mut sweep = Sweep::<B>::default();
        let root = sweep.forward(circuit, |leaf| B::from_fn(|_| weight(leaf)));
        (0..2).for_each(|_| sweep.backward(circuit));
        (0..circuit.leaf_count()).map(|leaf| sweep.leaf(leaf).1.lane(1)).chain([root.lane(1)]).collect()
    }
    let circuit = counters(6, 30, 1000);
    assert_eq!([by::<Pair<f64>>(&circuit), by::<Lanes<f64>>(&circuit)], [(); 2].map(|()| adjoints(&circuit)));
}

#[test]
fn conditioned_gradients_are_those_of_a_sweep_without_the_other_leaves() {
    let circuit = counters(4, 13, usize::MAX);
    let base = Calibrated::new(&circuit, weight);
    let mut conditioned = Conditioned::new(&base);
    let events: Vec<_> =
        circuit.variables().map(|variable| Event { variable, values: vec![1], negated: false }).collect();
    let conditions: Vec<_> = events.iter().zip([true, false].repeat(7)).collect();
    for block in conditions.chunks(8) {
        let mut found = Vec::new();
        conditioned.gradients(block, |_, lanes| found.push(lanes));
        for (lane, (event, holds)) in block.iter().enumerate() {
            let is_off = |leaf| event.runs(&circuit, !holds).any(|run| run.contains(&leaf));
            let mut sweep = Sweep::default();
            sweep.forward(&circuit, |leaf| if is_off(leaf) { 0.0 } else { weight(leaf) });
            sweep.backward(&circuit);
            for (leaf, found) in found.iter().enumerate() {
                let expected = if is_off(leaf) { 0.0 } else { *sweep.leaf(leaf).1 };
                assert_relative_eq!(found.lane(lane), expected, max_relative = 1e-13);
            }
        }
    }
}

#[test]
fn the_support_follows_the_terms_and_has_no_padding() {
    let terms = Ragged::from_iter([vec![], vec![Term { start: 1, factor: Node::ONE }]]);
    let step = Contraction::new(terms, &[Axis { size: 3, stride: 2 }]);
    let support = step.support(&[1, 1, 1, 0, 0, 1].map(|it| it == 1));
    assert_eq!(support, [0, 0, 0, 0, 1, 0, 1, 0].map(|it| it == 1));
}
