//! The maximum over the chosen atoms, on a circuit that has them outermost.
//!
//! Such a circuit has two levels. A gate with a chosen leaf under it only tells assignments apart, and the gates
//! below those are plain sums over the worlds of one assignment:
//!
//! ```text
//! umbrella·a + ¬umbrella·b       outer     max(−2 + 51, 0 + 42)
//! a = rain·dry + …               inner     an expected utility of 51
//! ```
//!
//! The outer gates become a circuit of their own, whose leaves are the inner nodes that they read. It is evaluated
//! in (max, +) on those nodes' scores. This is second-level algebraic model counting (Kiesel, Totis and Kimmig,
//! "Efficient Knowledge Compilation Beyond Weighted Model Counting", 2022).
//!
//! The pass down gives the best score with each leaf, and the best of the leaves that the optimum lacks is the
//! runner-up's (Nilsson, "An Efficient Algorithm for Finding the M Most Probable Configurations in Probabilistic
//! Expert Systems", 1998).

use std::array::from_fn;

use cpbl_base::IndexVec;
use cpbl_circuit::{Builder, Circuit, Event, Node, Semiring, Sweep, Variable};
use cpbl_sampling::{Draws, LANES};

use crate::term::{Candidate, Term};

/// Two scores are tied if they differ by less than this share of the terms that were added to make them.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

pub struct Maximiser {
    circuit: Circuit,
    /// So many of its first leaves are those of the chosen variables. Each other leaf is a variable of its own.
    chosen_leaves: usize,
    /// The term's node that each leaf stands for.
    pub sources: Vec<Node>,
    /// Each chosen atom, as an event of this circuit.
    atoms: Vec<(usize, Event)>,
    /// How many atoms each leaf makes true.
    true_atoms: Vec<u32>,
}

impl Maximiser {
    /// The term's circuit must have no chains, and be smooth in the chosen variables.
    pub fn new(term: &Term) -> Self {
        let (inner, is_live) = (&term.part.circuit, term.live_nodes());
        let (mut builder, mut sources, mut atoms) =
            (Builder::default(), Vec::new(), term.part.observables.clone());
        // The outer node of each node that has one, and whether a chosen leaf is under it.
        let mut copies: Vec<Option<(Node, bool)>> = vec![None; inner.node_count()];
        copies[Node::ONE.index()] = Some((Node::ONE, false));
        let mut variables: IndexVec<Variable, Option<Variable>> = inner.variables().map(|_| None).collect();
        for (_, event) in &mut atoms {
            let leaves = inner.leaves(event.variable);
            event.variable = *variables[event.variable].get_or_insert_with(|| {
                let variable = builder.variable(leaves.len());
                for (value, node) in leaves.map(|leaf| inner.node_of(leaf)).enumerate() {
                    copies[node.index()] = Some((builder.leaf(variable, value), true));
                    // A leaf without mass is never read, and must not make a pass look as if it had underflowed.
                    sources.push(if is_live[node.index()] { node } else { Node::ONE });
                }
                variable
            });
        }
        let chosen_leaves = sources.len();
        let mut copy = |node: Node, copies: &mut [Option<(Node, bool)>], builder: &mut Builder| {
            let as_leaf = || {
                let variable = builder.variable(1);
                sources.push(node);
                (builder.leaf(variable, 0), false)
            };
            copies[node.index()].get_or_insert_with(as_leaf).0
        };
        let mut outer = Vec::new();
        for (gate, products) in (inner.first_gate()..).zip(inner.gates().rows()) {
            if products.as_flattened().iter().any(|node| matches!(copies[node.index()], Some((_, true)))) {
                let live = products.iter().filter(|sides| sides.iter().all(|side| is_live[side.index()]));
                outer.clear();
                outer.extend(live.map(|sides| sides.map(|side| copy(side, &mut copies, &mut builder))));
                copies[gate] = Some((builder.sum(&outer), true));
            }
        }
        let root = Some(inner.root()).filter(|root| is_live[root.index()]);
        let root = root.map_or(Node::ZERO, |root| copy(root, &mut copies, &mut builder));
        let circuit = builder.finish(root);
        let mut true_atoms = vec![0; circuit.leaf_count()];
        atoms
            .iter()
            .flat_map(|it| it.1.runs(&circuit, true))
            .flatten()
            .for_each(|leaf| true_atoms[leaf] += 1);
        Self { circuit, chosen_leaves, sources, atoms, true_atoms }
    }

    /// The work of reading the scores of a batch and [contesting](Self::contest) them. A logarithm takes half a unit.
    pub fn work(&self) -> usize {
        2 * self.circuit.work() + LANES * self.sources.len() / 2
    }

    /// The best assignment and the runner-up, as far as there are any, given the score of each source.
    pub fn best_two(&self, score: impl Fn(usize) -> f64) -> Vec<Candidate> {
        let (circuit, mut sweep) = (&self.circuit, Sweep::default());
        let ranked =
            |leaf| Ranked { score: score(leaf), size: score(leaf).abs(), true_atoms: self.true_atoms[leaf] };
        if !sweep.forward(circuit, ranked).is_possible() {
            return Vec::new();
        }
        let (best, is_reached) = self.descend(&sweep);
        sweep.backward(circuit);
        let others = (0..self.chosen_leaves).filter(|&leaf| !is_reached[leaf]);
        let masses = others.map(|leaf| (leaf, sweep.mass(leaf))).filter(|it| it.1.is_possible());
        let Some((other, _)) = masses.reduce(|a, b| if b.1.beats(&a.1) { b } else { a }) else {
            return vec![best];
        };
        let siblings = circuit.variables().map(|it| circuit.leaves(it)).find(|it| it.contains(&other));
        let siblings = siblings.expect("a leaf has a variable");
        sweep.forward(circuit, |it| {
            if it != other && siblings.contains(&it) { Ranked::zero() } else { ranked(it) }
        });
        vec![best, self.descend(&sweep).0]
    }

    /// Follows the best product of each gate from the root. Also says which leaves that reaches.
    fn descend(&self, sweep: &Sweep<Ranked>) -> (Candidate, Vec<bool>) {
        let (circuit, best) = (&self.circuit, sweep.values());
        let is_reached = circuit.descend(&mut Vec::new(), |gate| {
            let products = circuit.gates()[gate].iter().map(|[a, b]| best[a.index()].times(&best[b.index()]));
            let first_best = products.enumerate().reduce(|a, b| if b.1.beats(&a.1) { b } else { a });
            first_best.expect("a gate has a product").0
        });
        let mut values = vec![false; self.atoms.len()];
        for (atom, event) in &self.atoms {
            values[*atom] = event.runs(circuit, true).flatten().any(|leaf| is_reached[leaf]);
        }
        (Candidate { values, score: best[circuit.root().index()].score }, is_reached)
    }

    /// In each draw, the score of one assignment and the greatest of all.
    pub fn contest(&self, values: &[bool], scores: &[Draws], sweep: &mut Sweep<Greatest>) -> [Draws; 2] {
        let (circuit, mut allowed) = (&self.circuit, vec![true; scores.len()]);
        for (atom, event) in &self.atoms {
            event.runs(circuit, !values[*atom]).for_each(|run| allowed[run].fill(false));
        }
        let own =
            sweep.forward(circuit, |it| if allowed[it] { Greatest(scores[it]) } else { Greatest::zero() });
        [own.0, sweep.forward(circuit, |leaf| Greatest(scores[leaf])).0]
    }
}

/// (max, +) in each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Greatest(Draws);

impl Semiring for Greatest {
    #[inline(always)]
    fn zero() -> Self {
        Self([f64::NEG_INFINITY; LANES])
    }

    #[inline(always)]
    fn one() -> Self {
        Self([0.0; LANES])
    }

    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        Self(from_fn(|lane| if other.0[lane] > self.0[lane] { other.0[lane] } else { self.0[lane] }))
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self(from_fn(|lane| self.0[lane] + other.0[lane]))
    }
}

/// (max, +), where a tie goes to the assignment with fewer true atoms, and then to the first. So a decision that
/// changes nothing is not taken.
#[derive(Clone, Copy)]
struct Ranked {
    score: f64,
    /// The sum of the absolute values of the score's terms.
    size: f64,
    true_atoms: u32,
}

impl Ranked {
    fn is_possible(&self) -> bool {
        self.score > f64::NEG_INFINITY
    }

    fn beats(&self, other: &Self) -> bool {
        let is_tied = (self.score - other.score).abs() <= ROUNDING * self.size.max(other.size);
        if is_tied { self.true_atoms < other.true_atoms } else { self.score > other.score }
    }
}

impl Semiring for Ranked {
    fn zero() -> Self {
        Self { score: f64::NEG_INFINITY, ..Self::one() }
    }

    fn one() -> Self {
        Self { score: 0.0, size: 0.0, true_atoms: 0 }
    }

    fn plus(&self, other: &Self) -> Self {
        if other.beats(self) { *other } else { *self }
    }

    fn times(&self, other: &Self) -> Self {
        let true_atoms = self.true_atoms + other.true_atoms;
        Self { score: self.score + other.score, size: self.size + other.size, true_atoms }
    }
}
