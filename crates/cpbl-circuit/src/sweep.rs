//! The evaluator: one pass up the circuit for its value, and one down for its derivatives.
//!
//! The pass up gives each gate the sum of its products. The pass down gives each node its adjoint, the
//! derivative of the root by that node: the root's is 1, and a gate hands to each side of a product its own
//! adjoint times the other side's value. For b + ¬b·e:
//!
//! ```text
//!           ¬b   b    ¬e   e    root
//! value     0.9  0.1  0.8  0.2  0.28
//! adjoint   0.2  1    0    0.9  1
//! ```
//!
//! The circuit is smooth in b, so value × adjoint is the mass of the worlds with that leaf: 0.1 with a
//! burglary, and 0.18 without. All marginals thus cost two passes. This is Darwiche, "A Differential Approach
//! to Inference in Bayesian Networks" (2003). Products have two sides, so nothing is divided, and a value
//! may be 0. The price is memory: a value and an adjoint for every node.

use std::ops::Range;

use cpbl_base::{Limits, Meter, Ragged, Result, parallel};

use crate::dense::{Adjoints, Tape};
use crate::{Batch, Chain, Circuit, Node, Real, Semiring, widest};

/// Buffers of fewer bytes than this are taken without asking how much memory is left, which is a system
/// call. A plain bound, not tuned.
const SMALL: usize = 1 << 24;

/// The buffers of the two passes. The instruction set is chosen when the program runs.
///
/// Products and sums are never fused or reordered, so every instruction set gives the same bits.
#[derive(Debug)]
pub struct Sweep<S> {
    values: Vec<S>,
    adjoints: Vec<S>,
    /// Where the gates began in the last pass down.
    leaves_end: usize,
    /// The leaves that the last pass set to zero in some lane.
    excluded: Vec<Range<usize>>,
    /// One for each chain.
    tapes: Vec<Tape<S>>,
    of_tables: Adjoints<S>,
    /// The [`bytes`](Self::bytes) of the largest circuit so far.
    largest: usize,
}

impl<S> Default for Sweep<S> {
    fn default() -> Self {
        let (values, adjoints, excluded, tapes, of_tables) = Default::default();
        Self { values, adjoints, leaves_end: 0, excluded, tapes, of_tables, largest: 0 }
    }
}

impl<S: Semiring> Sweep<S> {
    /// The memory that both passes take.
    pub fn bytes(circuit: &Circuit) -> usize {
        let tables = circuit.chains().iter().map(Chain::kept).sum::<usize>() + 2 * circuit.widest_table();
        (2 * circuit.node_count() + tables) * size_of::<S>()
    }

    /// Whether there is memory for as many of these `jobs` as run at once.
    pub fn fits(circuit: &Circuit, jobs: usize, limits: &Limits) -> bool {
        let bytes = Self::bytes(circuit);
        bytes < SMALL || (bytes * parallel::threads().min(jobs)) as u64 <= limits.memory_left()
    }

    /// Whether its buffers already hold a circuit as large.
    pub fn holds(&self, circuit: &Circuit) -> bool {
        self.largest >= Self::bytes(circuit)
    }

    /// Fails if its buffers would outgrow the memory.
    pub fn reserve(&self, circuit: &Circuit, meter: &mut Meter) -> Result<()> {
        if self.holds(circuit) { Ok(()) } else { meter.reserve(Self::bytes(circuit), || circuit.size()) }
    }

    /// The root's value, given the value of each leaf. The circuit is taken as it is, smooth or not.
    pub fn forward(&mut self, circuit: &Circuit, leaf: impl FnMut(usize) -> S) -> S {
        self.load(circuit, leaf);
        self.up_from(circuit, circuit.first_gate())
    }

    fn load(&mut self, circuit: &Circuit, mut leaf: impl FnMut(usize) -> S) {
        self.excluded.clear();
        self.largest = self.largest.max(Self::bytes(circuit));
        self.tapes.resize_with(circuit.chains().len(), Tape::default);
        self.values.reserve_exact(circuit.node_count().saturating_sub(self.values.len()));
        self.values.resize(circuit.node_count(), S::zero());
        self.values[Node::ONE.index()] = S::one();
        for (number, value) in self.values[Node::CONSTANTS..circuit.first_gate()].iter_mut().enumerate() {
            *value = leaf(number);
        }
    }

    fn up_from(&mut self, circuit: &Circuit, node: usize) -> S {
        let (first_gate, mut next) = (circuit.first_gate(), node - circuit.first_gate());
        for (chain, tape) in circuit.chains().iter().zip(&mut self.tapes) {
            if chain.first_gate >= next {
                up(circuit, &mut self.values, next..chain.first_gate);
                let (before, outputs) = self.values.split_at_mut(first_gate + chain.first_gate);
                tape.forward(chain, before, outputs);
                next = chain.gates().end;
            }
        }
        up(circuit, &mut self.values, next..circuit.stored().len());
        self.values[circuit.root().index()].clone()
    }

    /// After [`forward`](Self::forward), finds the derivative of the root by each leaf.
    pub fn backward(&mut self, circuit: &Circuit) {
        debug_assert_eq!(self.values.len(), circuit.node_count(), "the pass up was on this circuit");
        // The pass leaves the gates at zero, so only the leaves of the last one need clearing.
        let stale = std::mem::replace(&mut self.leaves_end, circuit.first_gate());
        self.adjoints.resize(circuit.node_count(), S::zero());
        self.adjoints[..stale.min(circuit.node_count())].fill(S::zero());
        self.adjoints[circuit.root().index()] = S::one();
        let mut end = circuit.stored().len();
        for (chain, tape) in circuit.chains().iter().zip(&mut self.tapes).rev() {
            down(circuit, &self.values, &mut self.adjoints, chain.gates().end..end);
            let (before, of_outputs) = self.adjoints.split_at_mut(circuit.first_gate() + chain.first_gate);
            tape.backward(chain, (&self.values, before), of_outputs, &mut self.of_tables);
            end = chain.first_gate;
        }
        down(circuit, &self.values, &mut self.adjoints, 0..end);
    }

    /// After [`forward`](Self::forward), the value and the adjoint of each gate of each separator.
    pub fn messages(&self, circuit: &Circuit) -> Ragged<usize, [S; 2]> {
        let mut adjoints = vec![S::zero(); circuit.node_count()];
        adjoints[circuit.root().index()] = S::one();
        let (mut messages, mut end) = (Vec::new(), circuit.gates().len());
        for gates in circuit.separators().iter().rev() {
            down(circuit, &self.values, &mut adjoints, gates.end..end);
            let nodes = gates.clone().map(|gate| circuit.first_gate() + gate);
            messages
                .push(Vec::from_iter(nodes.map(|node| [self.values[node].clone(), adjoints[node].clone()])));
            end = gates.end;
        }
        messages.into_iter().rev().collect()
    }

    /// Lets [`forward_without`](Self::forward_without) go on to another circuit, or to other leaves.
    pub fn forget(&mut self) {
        self.values.clear();
    }

    /// The value of every node.
    pub fn values(&self) -> &[S] {
        &self.values
    }

    /// A leaf's value, and the derivative of the root by it.
    #[inline]
    pub fn leaf(&self, leaf: usize) -> (&S, &S) {
        (&self.values[Node::CONSTANTS + leaf], &self.adjoints[Node::CONSTANTS + leaf])
    }

    /// What the worlds in which a leaf holds add to the root, if the circuit is smooth in its variable.
    #[inline]
    pub fn mass(&self, leaf: usize) -> S {
        let (value, adjoint) = self.leaf(leaf);
        value.times(adjoint)
    }
}

impl<B: Batch> Sweep<B> {
    /// Like [`forward`](Self::forward), but each gate that is marked takes its greatest product in place of their sum.
    pub fn forward_with_maxima(
        &mut self,
        circuit: &Circuit,
        leaf: impl FnMut(usize) -> B,
        marks: &[bool],
    ) -> B {
        self.load(circuit, leaf);
        let greater = |a: B::Real, b: B::Real| if b.over(a) > 1.0 { b } else { a };
        for (gate, (products, &is_maximum)) in (circuit.first_gate()..).zip(circuit.gates().rows().zip(marks))
        {
            let values = &self.values;
            let products =
                products.iter().map(|[left, right]| values[left.index()].times(&values[right.index()]));
            self.values[gate] = match is_maximum {
                true => {
                    products.fold(B::zero(), |a, b| B::from_fn(|lane| greater(a.lane(lane), b.lane(lane))))
                }
                false => products.fold(B::zero(), |sum, product| sum.plus(&product)),
            };
        }
        self.values[circuit.root().index()]
    }

    /// Like [`forward`](Self::forward), with each run of leaves at zero in the lane that comes with it.
    ///
    /// It starts at the first gate that changes, so the pass before, if any, must have had the same circuit and `leaf`.
    pub fn forward_without(
        &mut self,
        circuit: &Circuit,
        leaf: impl Fn(usize) -> B,
        runs: impl Iterator<Item = (Range<usize>, usize)>,
    ) -> B {
        let mut first = circuit.node_count();
        if self.values.is_empty() {
            self.load(circuit, &leaf);
            first = circuit.first_gate();
        }
        debug_assert_eq!(self.values.len(), circuit.node_count(), "the pass before was on this circuit");
        for number in self.excluded.drain(..).flatten() {
            self.values[Node::CONSTANTS + number] = leaf(number);
            first = first.min(circuit.first_reader(number));
        }
        for (run, off) in runs {
            for number in run.clone() {
                let value = &mut self.values[Node::CONSTANTS + number];
                *value = B::from_fn(|lane| if lane == off { B::Real::zero() } else { value.lane(lane) });
                first = first.min(circuit.first_reader(number));
            }
            self.excluded.push(run);
        }
        self.up_from(circuit, first)
    }
}

/// The pass up over a run of stored gates.
fn up<S: Semiring>(circuit: &Circuit, values: &mut [S], gates: Range<usize>) {
    let (products, ends) = (circuit.stored().items(), circuit.stored().ends());
    widest::<S, _>(
        #[inline(always)]
        || {
            let mut start = ends[..gates.start].last().map_or(0, |&end| end as usize);
            for (gate, &end) in (circuit.first_gate() + gates.start..).zip(&ends[gates]) {
                let [left, right] = products[start];
                let mut sum = values[left.index()].times(&values[right.index()]);
                for &[left, right] in &products[start + 1..end as usize] {
                    sum = sum.plus(&values[left.index()].times(&values[right.index()]));
                }
                // A push would make the loop keep its sum on the stack.
                values[gate] = sum;
                start = end as usize;
            }
        },
    )
}

/// The pass down over a run of stored gates, whose adjoints it leaves at zero.
fn down<S: Semiring>(circuit: &Circuit, values: &[S], adjoints: &mut [S], gates: Range<usize>) {
    let (first_gate, ends) = (circuit.first_gate(), circuit.stored().ends());
    let start = |gate: usize| ends[..gate].last().map_or(0, |&end| end as usize);
    widest::<S, _>(
        #[inline(always)]
        || {
            let (mut products, adjoints) =
                (&circuit.stored().items()[..start(gates.end)], &mut adjoints[..values.len()]);
            for gate in gates.rev() {
                let (earlier, own) = products.split_at(start(gate));
                let adjoint = std::mem::replace(&mut adjoints[first_gate + gate], S::zero());
                for &[left, right] in own {
                    let (left, right) = (left.index(), right.index());
                    let (to_left, to_right) = (adjoint.times(&values[right]), adjoint.times(&values[left]));
                    adjoints[left] = adjoints[left].plus(&to_left);
                    adjoints[right] = adjoints[right].plus(&to_right);
                }
                products = earlier;
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::tests::{ALARM_WEIGHTS, Formula, WEIGHTS, alarm};
    use crate::{Dual, Pair};

    #[test]
    fn the_alarm_has_the_value_and_the_adjoints_of_its_polynomial() {
        let mut sweep = Sweep::default();
        assert_relative_eq!(sweep.forward(&alarm(), |leaf| ALARM_WEIGHTS[leaf]), 0.28);
        sweep.backward(&alarm());
        assert_eq!([0, 1, 2, 3].map(|leaf| *sweep.leaf(leaf).1), [0.2, 1.0, 0.0, 0.9]);
    }

    #[test]
    fn a_mass_is_that_of_the_worlds_with_the_leaf_whatever_the_sweep_held_before() {
        let mut sweep = Sweep::default();
        for formula in Formula::some() {
            sweep.forward(&alarm(), |leaf| ALARM_WEIGHTS[leaf]);
            sweep.backward(&alarm());
            let circuit = formula.circuit().smoothed();
            sweep.forward(&circuit, |leaf| WEIGHTS[leaf]);
            sweep.backward(&circuit);
            for variable in circuit.variables() {
                for (value, leaf) in circuit.leaves(variable).enumerate() {
                    let worlds = formula.worlds().filter(|world| world[variable.index()] == value);
                    let expected = worlds.map(|world| Formula::weight(world, &WEIGHTS)).sum();
                    assert_relative_eq!(sweep.mass(leaf), expected, epsilon = 1e-14);
                }
            }
        }
    }

    #[test]
    fn derivatives_that_are_carried_up_are_the_adjoints() {
        for circuit in Formula::some().map(Formula::circuit) {
            let mut sweep = Sweep::default();
            sweep.forward(&circuit, |leaf| WEIGHTS[leaf]);
            sweep.backward(&circuit);
            for moved in 0..circuit.leaf_count() {
                let dual =
                    |leaf| Dual { value: WEIGHTS[leaf], slopes: Pair([f64::from(leaf == moved), 0.0]) };
                let Pair(slopes) = circuit.evaluate(dual).slopes;
                assert_relative_eq!(slopes[..], [*sweep.leaf(moved).1, 0.0], epsilon = 1e-14);
            }
        }
    }

    #[test]
    fn an_exclusion_holds_in_its_own_lane_and_for_one_pass() {
        let (circuit, mut sweep) = (alarm(), Sweep::default());
        let weight = |leaf: usize| Pair([ALARM_WEIGHTS[leaf]; 2]);
        for (leaf, lane, expected) in [(1, 0, [0.18, 0.28]), (0, 1, [0.28, 0.1]), (2, 0, [0.28, 0.28])] {
            let Pair(found) =
                sweep.forward_without(&circuit, weight, std::iter::once((leaf..leaf + 1, lane)));
            assert_relative_eq!(found[..], expected);
        }
    }
}
