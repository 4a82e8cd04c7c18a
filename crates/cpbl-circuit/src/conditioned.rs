//! The gradients of many events' masses on a dense circuit, eight at a time.
//!
//! An event's *mass* is the root's value with the leaves that contradict the event at 0. A sweep with those leaves
//! gives its gradient, but does more than it needs to. Call the nodes that depend on the event's variable its *path*.
//! On the path only the values change, and everywhere else only the adjoints:
//!
//! ```text
//!                 value            adjoint
//! on the path     new              as it was
//! elsewhere       as it was        new
//! ```
//!
//! Take root = g·c with g = λ₁·a + λ₀·b, and the event λ₁. The path is λ₁, g and the root. Going up, g gets the new
//! value a. The new adjoint of c is that value times the root's old adjoint, which gives a. That of a is λ₁ times g's
//! old adjoint, which gives c. Nothing comes to b. That is the gradient of the mass a·c.
//!
//! So each product needs two multiplications in place of three, one side of each is a plain number from a
//! [`Calibrated`] circuit, and no table in lanes is kept from the pass up for the pass down. That is how a junction
//! tree distributes one new finding (Lauritzen and Spiegelhalter, 1988).
//!
//! Each of the eight *lanes* has its own event, and so its own path, yet all run the same code. The root is linear in
//! the event's variable, so the new values and adjoints are the derivatives of the old ones in the direction of the
//! event's leaves. A lane's new value is therefore 0 off its own path, and adds nothing where only others need a term.

use crate::calibrated::{Calibrated, Step};
use crate::dense::{Chain, Contraction, Quad, Term, at_least};
use crate::pieces::{Piece, pieces};
use crate::{Circuit, Event, Lanes, Node, Real, Semiring, widest};

/// Lanes for each node, of which most may be 0.
struct Sparse<T> {
    lanes: Vec<Lanes<T>>,
    /// Where this is false, the lanes are 0.
    is_set: Vec<bool>,
}

/// The buffers of one thread.
pub struct Conditioned<'a, T> {
    base: &'a Calibrated<'a, T>,
    /// The new values and the new adjoints. Both are all 0 between calls of [`gradients`](Self::gradients).
    values: Sparse<T>,
    adjoints: Sparse<T>,
    /// The table that a step reads, and the one that it writes.
    tables: [Vec<Quad<Lanes<T>>>; 2],
}

#[inline(always)]
fn scaled<T: Real>(lanes: &Lanes<T>, factor: T) -> Lanes<T> {
    lanes.times(&Lanes([factor; 8]))
}

/// Σ lanes × factors
#[inline(always)]
fn dot<T: Real>(lanes: impl Fn(usize) -> Lanes<T>, factors: impl Fn(usize) -> T) -> Lanes<T> {
    let [a, b] = [scaled(&lanes(0), factors(0)), scaled(&lanes(2), factors(2))];
    a.plus(&scaled(&lanes(1), factors(1))).plus(&b.plus(&scaled(&lanes(3), factors(3))))
}

impl<T: Real> Sparse<T> {
    fn new(nodes: usize) -> Self {
        Self { lanes: vec![Lanes::zero(); nodes], is_set: vec![false; nodes] }
    }

    #[inline(always)]
    fn get(&self, node: usize) -> Option<Lanes<T>> {
        self.is_set[node].then(|| self.lanes[node])
    }

    #[inline(always)]
    fn add(&mut self, node: usize, more: Lanes<T>) {
        (self.lanes[node], self.is_set[node]) = (self.lanes[node].plus(&more), true);
    }

    #[inline(always)]
    fn take(&mut self, node: usize) -> Option<Lanes<T>> {
        std::mem::take(&mut self.is_set[node])
            .then(|| std::mem::replace(&mut self.lanes[node], Lanes::zero()))
    }

    fn has_factor_of(&self, step: &Contraction) -> bool {
        step.terms.items().iter().any(|term| self.is_set[term.factor.index()])
    }
}

impl<'a, T: Real> Conditioned<'a, T> {
    /// The memory that the buffers of one thread take.
    pub fn bytes(circuit: &Circuit) -> usize {
        2 * (circuit.node_count() + circuit.widest_table()) * size_of::<Lanes<T>>()
    }

    pub fn new(base: &'a Calibrated<'a, T>) -> Self {
        let [values, adjoints] = [(); 2].map(|()| Sparse::new(base.values.len()));
        Self { base, values, adjoints, tables: Default::default() }
    }

    /// Takes an event for each lane, and whether it is to hold. Calls `read` with each leaf in order, and the
    /// derivatives of the events' masses by it.
    #[inline]
    pub fn gradients(&mut self, conditions: &[(&Event, bool)], mut read: impl FnMut(usize, Lanes<T>)) {
        let Calibrated { circuit, values, adjoints, .. } = self.base;
        for (lane, &(event, holds)) in conditions.iter().enumerate() {
            let only =
                |number: T| Lanes(std::array::from_fn(|at| if at == lane { number } else { T::zero() }));
            for node in event.runs(circuit, holds).flatten().map(|leaf| Node::CONSTANTS + leaf) {
                self.values.add(node, only(values[node]));
                self.adjoints.add(node, only(adjoints[node]));
            }
        }
        widest::<Lanes<T>, _>(
            #[inline(always)]
            || {
                self.up();
                self.down();
                for leaf in 0..circuit.leaf_count() {
                    read(leaf, self.adjoints.take(Node::CONSTANTS + leaf).unwrap_or(Lanes::zero()));
                }
            },
        );
        (0..values.len()).for_each(|node| _ = self.values.take(node));
    }

    #[inline(always)]
    fn up(&mut self) {
        let Calibrated { circuit, values, steps, .. } = self.base;
        for piece in pieces(circuit) {
            match piece {
                Piece::Gate(gate, products) => {
                    for &[left, right] in products {
                        for (own, other) in [(left, right), (right, left)] {
                            if let Some(new) = self.values.get(own.index()) {
                                self.values.add(gate, scaled(&new, values[other.index()]));
                            }
                        }
                    }
                }
                Piece::Chain(number, chain) => self.up_chain(chain, &steps[number]),
            }
        }
    }

    #[inline(always)]
    fn down(&mut self) {
        let Calibrated { circuit, values, adjoints, steps } = self.base;
        for piece in pieces(circuit).rev() {
            match piece {
                Piece::Gate(gate, products) => {
                    let (new, is_on_path) = (self.adjoints.take(gate), self.values.is_set[gate]);
                    for &[left, right] in products {
                        for (own, other) in [(left, right), (right, left)] {
                            if let Some(new) = new {
                                self.adjoints.add(own.index(), scaled(&new, values[other.index()]));
                            }
                            if is_on_path && let Some(sibling) = self.values.get(other.index()) {
                                self.adjoints.add(own.index(), scaled(&sibling, adjoints[gate]));
                            }
                        }
                    }
                }
                Piece::Chain(number, chain) => self.down_chain(chain, &steps[number]),
            }
        }
        (0..Node::CONSTANTS).for_each(|node| _ = self.adjoints.take(node));
    }

    /// Computes the new values of a chain's tables, from the first step that is on a path. A factor that multiplies
    /// such a table gets its new adjoint at once, so that the table need not be kept for the pass down.
    #[inline(always)]
    fn up_chain(&mut self, chain: &Chain, kept: &[Step<T>]) {
        let Self {
            base: Calibrated { circuit, values: plain, .. },
            values,
            adjoints,
            tables: [table, result],
        } = self;
        let mut is_on_path = chain.start.iter().any(|node| values.is_set[node.index()]);
        if is_on_path {
            let entries = at_least(table, chain.quads_before(0)).as_flattened_mut();
            entries
                .iter_mut()
                .zip(&chain.start)
                .for_each(|(entry, node)| *entry = values.lanes[node.index()]);
        }
        for (step, kept) in chain.steps.iter().zip(kept) {
            let has_new_factors = values.has_factor_of(step);
            if !is_on_path && !has_new_factors {
                continue;
            }
            let (entries, sums) = (table.as_flattened(), at_least(result, step.quads()));
            step.for_each_quad(
                #[inline(always)]
                |terms, position, offsets| {
                    let (mut own, of_result) = ([Lanes::zero(); 4], kept.of_result[position]);
                    for &Term { start, factor } in if is_on_path { terms } else { &[] } {
                        let entry = |at: usize| entries[start as usize + offsets[at]];
                        for (at, sum) in own.iter_mut().enumerate() {
                            *sum = sum.plus(&scaled(&entry(at), plain[factor.index()]));
                        }
                        adjoints.add(factor.index(), dot(entry, |at| of_result[at]));
                    }
                    for &Term { start, factor } in if has_new_factors { terms } else { &[] } {
                        for at in 0..4 {
                            let entry = kept.table.as_flattened()[start as usize + offsets[at]];
                            own[at] = own[at].plus(&scaled(&values.lanes[factor.index()], entry));
                        }
                    }
                    sums[position] = own;
                },
            );
            std::mem::swap(table, result);
            is_on_path = true;
        }
        for (gate, &position) in
            (circuit.first_gate() + chain.first_gate..).zip(&chain.outputs).filter(|_| is_on_path)
        {
            values.add(gate, table.as_flattened()[position as usize]);
        }
    }

    /// Hands new adjoints down a chain. They start at its gates, and at each step that has a factor on a path.
    #[inline(always)]
    fn down_chain(&mut self, chain: &Chain, kept: &[Step<T>]) {
        let Self {
            base: Calibrated { circuit, values: plain, .. },
            values,
            adjoints,
            tables: [of_result, of_table],
        } = self;
        let gates = circuit.first_gate() + chain.first_gate..circuit.first_gate() + chain.gates().end;
        let mut is_new = adjoints.is_set[gates.clone()].contains(&true);
        if is_new {
            let entries = at_least(of_result, chain.quads_before(kept.len())).as_flattened_mut();
            entries.fill(Lanes::zero());
            for (gate, &position) in gates.zip(&chain.outputs) {
                entries[position as usize] = adjoints.take(gate).unwrap_or(Lanes::zero());
            }
        }
        for (step, kept) in chain.steps.iter().zip(kept).rev() {
            let has_new_factors = values.has_factor_of(step);
            if !is_new && !has_new_factors {
                continue;
            }
            let (table, sums) =
                (kept.table.as_flattened(), at_least(of_table, kept.table.len()).as_flattened_mut());
            sums.fill(Lanes::zero());
            step.for_each_quad(
                #[inline(always)]
                |terms, position, offsets| {
                    if is_new {
                        let new = of_result[position];
                        for &Term { start, factor } in terms {
                            adjoints.add(
                                factor.index(),
                                dot(|at| new[at], |at| table[start as usize + offsets[at]]),
                            );
                            let value = plain[factor.index()];
                            for at in 0..4 {
                                let sum = &mut sums[start as usize + offsets[at]];
                                *sum = sum.plus(&scaled(&new[at], value));
                            }
                        }
                    }
                    for &Term { start, factor } in if has_new_factors { terms } else { &[] } {
                        for at in 0..4 {
                            let sum = &mut sums[start as usize + offsets[at]];
                            *sum = sum
                                .plus(&scaled(&values.lanes[factor.index()], kept.of_result[position][at]));
                        }
                    }
                },
            );
            std::mem::swap(of_result, of_table);
            is_new = true;
        }
        for (&adjoint, node) in of_result.as_flattened().iter().zip(&chain.start).filter(|_| is_new) {
            adjoints.add(node.index(), adjoint);
        }
    }
}
