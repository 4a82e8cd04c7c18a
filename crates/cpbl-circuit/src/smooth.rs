//! Smoothing: every product of a gate is made to mention the same variables.
//!
//! In b + ¬b·e the first product is silent on e, so counting gives 2 where there are three worlds.
//! The smooth form is b·(¬e + e) + ¬b·e. Probabilities do not need it, as ¬e + e is 1.
//!
//! Multiplying in each missing variable on its own would cost gates × variables. But with the variables ranked by
//! their first readers, those under a gate are a few runs, and so are the missing ones. These are covered by aligned
//! runs of 1, 2, 4, … variables, which all gaps share as in a segment tree: ranks 3 to 8 are the runs 3, 4–7 and 8.
//! Shih, Van den Broeck, Beame and Amarilli treat gaps as range sums in "Smoothing Structured Decomposable
//! Circuits" (2019).

use std::ops::Range;

use cpbl_base::HashMap;

use crate::{Builder, Circuit, Node, Semiring, Sweep, Variable};

/// A set of ranks, as runs that are sorted and do not touch.
#[derive(Clone, Default)]
struct Ranks(Vec<Range<usize>>);

impl Ranks {
    fn union<'a>(sets: impl Iterator<Item = &'a Ranks>) -> Self {
        let mut runs: Vec<Range<usize>> = sets.flat_map(|set| set.0.iter().cloned()).collect();
        runs.sort_by_key(|run| run.start);
        runs.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            last.end = if touches { last.end.max(next.end) } else { last.end };
            touches
        });
        Self(runs)
    }

    /// The runs that one of its subsets lacks.
    fn without(&self, Ranks(subset): &Ranks) -> Vec<Range<usize>> {
        let (mut gaps, mut subset) = (Vec::new(), subset.iter().peekable());
        for &Range { mut start, end } in &self.0 {
            while let Some(present) = subset.next_if(|run| run.start < end) {
                gaps.push(std::mem::replace(&mut start, present.end)..present.start);
            }
            gaps.push(start..end);
        }
        gaps
    }
}

struct Smoother {
    builder: Builder,
    /// For each rank, the sum of its variable's leaves.
    any_value: Vec<Node>,
    /// The product of those sums over an aligned run of ranks, by the run's start and length.
    runs: HashMap<(usize, usize), Node>,
}

impl Smoother {
    /// Multiplies in the missing variables by runs, which different gaps can share.
    fn fill(&mut self, mut node: Node, gaps: Vec<Range<usize>>) -> Node {
        for Range { mut start, end } in gaps {
            while start < end {
                let length = 1 << start.trailing_zeros().min((end - start).ilog2());
                let run = self.run(start, length);
                node = self.builder.product(node, run);
                start += length;
            }
        }
        node
    }

    /// `length` is a power of two, so the recursion is at most 32 deep.
    fn run(&mut self, start: usize, length: usize) -> Node {
        if let Some(&node) = self.runs.get(&(start, length)).or((length == 1).then(|| &self.any_value[start]))
        {
            return node;
        }
        let halves = [start, start + length / 2].map(|half| self.run(half, length / 2));
        *self.runs.entry((start, length)).or_insert(self.builder.sum(&[halves]))
    }
}

impl Circuit {
    /// The root's value, given the value of each leaf. Smooths first if the semiring needs it.
    pub fn evaluate<S: Semiring>(&self, leaf: impl FnMut(usize) -> S) -> S {
        if S::NEUTRAL_SUMS {
            Sweep::default().forward(self, leaf)
        } else {
            Sweep::default().forward(&self.smoothed(), leaf)
        }
    }

    /// An equivalent circuit with the same leaves, in which every model names every variable.
    pub fn smoothed(&self) -> Circuit {
        self.smoothed_in(|_| true)
    }

    /// Like [`smoothed`](Self::smoothed), but only for some variables.
    pub fn smoothed_in(&self, is_wanted: impl Fn(Variable) -> bool) -> Circuit {
        let mut smoother =
            Smoother { builder: Builder::default(), any_value: Vec::new(), runs: HashMap::default() };
        // The copy of each node so far, and the wanted variables under each that a later gate still reads.
        let mut copies = vec![Node::ZERO, Node::ONE];
        let mut below = vec![Ranks::default(); self.node_count()];
        for variable in self.variables() {
            smoother.builder.variable(self.leaves(variable).len());
            copies
                .extend((0..self.leaves(variable).len()).map(|value| smoother.builder.leaf(variable, value)));
        }
        let mut ranked: Vec<Variable> = self.variables().filter(|&variable| is_wanted(variable)).collect();
        ranked
            .sort_by_cached_key(|&variable| self.leaves(variable).map(|leaf| self.first_reader(leaf)).min());
        for (rank, &variable) in ranked.iter().enumerate() {
            let nodes = self.leaves(variable).map(|leaf| self.node_of(leaf).index());
            nodes.clone().for_each(|node| below[node].0.push(rank..rank + 1));
            let leaves: Vec<_> = nodes.map(|node| [copies[node], Node::ONE]).collect();
            smoother.any_value.push(smoother.builder.sum(&leaves));
        }
        let mut last_parent = vec![0; self.node_count()];
        self.gates()
            .pairs()
            .for_each(|(gate, product)| product.iter().for_each(|child| last_parent[child.index()] = gate));
        for (gate, products) in self.gates().rows().enumerate() {
            let under = |sides: &[Node; 2]| Ranks::union(sides.iter().map(|side| &below[side.index()]));
            let each: Vec<Ranks> = products.iter().map(under).collect();
            let all = Ranks::union(each.iter());
            let complete = |([left, right], own): (&[Node; 2], &Ranks)| {
                [copies[left.index()], smoother.fill(copies[right.index()], all.without(own))]
            };
            let completed: Vec<_> = products.iter().zip(&each).map(complete).collect();
            copies.push(smoother.builder.sum(&completed));
            for child in products.as_flattened().iter().filter(|child| last_parent[child.index()] == gate) {
                below[child.index()] = Ranks::default();
            }
            below[self.first_gate() + gate] = all;
        }
        let (root, all) = (self.root().index(), Ranks(std::iter::once(0..ranked.len()).collect()));
        let root = smoother.fill(copies[root], all.without(&below[root]));
        smoother.builder.finish(root)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::tests::{Formula, WEIGHTS, alarm};
    use crate::{MaxProduct, ModelCount};

    #[test]
    fn every_semiring_sums_over_the_enumerated_worlds() {
        for formula in Formula::some() {
            let circuit = formula.circuit();
            let weights = || formula.worlds().map(|world| Formula::weight(world, &WEIGHTS));
            assert_eq!(circuit.evaluate(|_| ModelCount(1)).0, weights().count() as u128);
            assert_relative_eq!(circuit.evaluate(|leaf| WEIGHTS[leaf]), weights().sum(), epsilon = 1e-14);
            let best = circuit.evaluate(|leaf| MaxProduct { log: WEIGHTS[leaf].ln() });
            assert_relative_eq!(best.log.exp(), weights().fold(0.0, f64::max), epsilon = 1e-14);
        }
    }

    #[test]
    fn only_the_wanted_variables_are_filled_in() {
        let count = |wanted: usize| {
            Sweep::default().forward(&alarm().smoothed_in(|variable| variable == wanted), |_| ModelCount(1)).0
        };
        assert_eq!([0, 1].map(count), [2, 3]);
    }

    #[test]
    fn gaps_share_their_runs() {
        // In x₀ + ¬x₀·(x₁ + ¬x₁·(…)), the product of xᵢ lacks all later variables: 500,000 in all.
        let mut builder = Builder::default();
        let variables: Vec<_> = (0..1000).map(|_| builder.variable(2)).collect();
        let root = variables.iter().rev().fold(Node::ZERO, |rest, &x| {
            builder.sum(&[[builder.leaf(x, 1), Node::ONE], [builder.leaf(x, 0), rest]])
        });
        let smooth = builder.finish(root).smoothed();
        assert!(smooth.product_count() < 20_000, "{}", smooth.product_count());
        assert_relative_eq!(smooth.evaluate(|_| 1.0), 2f64.powi(1000), max_relative = 1e-12);
    }
}
