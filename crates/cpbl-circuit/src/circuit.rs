//! The circuit, and how one is built.
//!
//! It is a d-DNNF (Darwiche and Marquis, "A Knowledge Compilation Map", 2002) with one kind of gate.
//! `burglary ∨ earthquake` has two variables and one gate:
//!
//! ```text
//! node   0  1   2   3  4   5  6
//!        0  1   ¬b  b  ¬e  e  b·1 + ¬b·e
//! ```
//!
//! The nodes lie in one array, children first, so a pass is a loop and follows no pointers. The price is
//! that a product of k nodes takes k − 1 gates. A run of gates may be a [`Chain`], whose products are not stored.

use std::ops::Range;

use cpbl_base::{Fault, Meter, Ragged, Result, ids};

use crate::{Chain, Node};

/// How many leaves and products a pass does in one unit of a [`Meter`], which is some tens of nanoseconds.
/// A rough figure, not tuned. It decides when limits are checked, when threads start and how many samples an interval affords.
const STEPS_PER_UNIT: usize = 8;

ids! {
    /// A variable with a finite number of values. Each value has a leaf.
    pub struct Variable;
}

/// A d-DNNF in which every gate is a sum of products of two nodes.
///
/// One kind of gate keeps evaluation to a single loop. The products of a gate exclude each other,
/// and the two sides of a product share no variable.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// For each variable's leaves, the first gate that reads each: `ONE` for the root, `UNREACHED` if none does.
    leaves: Ragged<Variable, Node>,
    /// Empty for the gates of a chain.
    gates: Ragged<usize, [Node; 2]>,
    /// In the order of their gates.
    chains: Vec<Chain>,
    separators: Vec<Range<usize>>,
    products: usize,
    root: Node,
}

impl Circuit {
    pub fn root(&self) -> Node {
        self.root
    }

    pub fn variables(&self) -> impl ExactSizeIterator<Item = Variable> + Clone + use<> {
        self.leaves.indices()
    }

    /// The leaves of a variable's values, in order, counted from 0 among all leaves.
    pub fn leaves(&self, variable: Variable) -> Range<usize> {
        self.leaves.range(variable)
    }

    pub(crate) fn variable_of(&self, leaf: usize) -> Variable {
        Variable::new(self.leaves.ends().partition_point(|&end| end as usize <= leaf))
    }

    pub fn leaf_count(&self) -> usize {
        self.leaves.items().len()
    }

    /// Whether the root depends on the leaf. A chain counts as depending on all that it reads.
    pub fn uses(&self, leaf: usize) -> bool {
        self.leaves.items()[leaf] != Node::UNREACHED
    }

    /// No gate before this node depends on the leaf.
    pub fn first_reader(&self, leaf: usize) -> usize {
        self.leaves.items()[leaf].index().max(self.first_gate())
    }

    pub fn node_of(&self, leaf: usize) -> Node {
        Node::at(Node::CONSTANTS + leaf)
    }

    /// Which leaf a node is, if it is one.
    #[inline]
    pub fn as_leaf(&self, node: Node) -> Option<usize> {
        node.index().checked_sub(Node::CONSTANTS).filter(|&leaf| leaf < self.leaf_count())
    }

    /// The index of the first gate among all nodes.
    pub fn first_gate(&self) -> usize {
        Node::CONSTANTS + self.leaf_count()
    }

    /// The products of each gate. A circuit that may have chains must first be [expanded](Self::expanded).
    #[inline(always)]
    pub fn gates(&self) -> &Ragged<usize, [Node; 2]> {
        assert!(!self.has_chains(), "the circuit was expanded");
        &self.gates
    }

    /// The products of each gate that is not in a chain.
    #[inline(always)]
    pub(crate) fn stored(&self) -> &Ragged<usize, [Node; 2]> {
        &self.gates
    }

    pub(crate) fn chains(&self) -> &[Chain] {
        &self.chains
    }

    /// The entries of the largest table of any chain.
    pub(crate) fn widest_table(&self) -> usize {
        self.chains.iter().map(Chain::widest).fold(0, usize::max)
    }

    #[inline(always)]
    pub fn has_chains(&self) -> bool {
        !self.chains.is_empty()
    }

    /// The positions of the gates of each separator, in order. They cut it into [regions](Self::region). A circuit with
    /// chains has none.
    pub fn separators(&self) -> &[Range<usize>] {
        &self.separators
    }

    pub fn node_count(&self) -> usize {
        self.first_gate() + self.gates.len()
    }

    /// Stored or not.
    pub fn product_count(&self) -> usize {
        self.products
    }

    /// The work of one [`Sweep`](crate::Sweep), in the units of a [`Meter`].
    pub fn work(&self) -> usize {
        (self.product_count() + self.leaf_count()) / STEPS_PER_UNIT + 1
    }

    /// Counts that work.
    pub fn charge(&self, meter: &mut Meter) -> Result<()> {
        meter.tick(self.work(), || self.size())
    }

    /// For messages.
    pub fn size(&self) -> String {
        format!("a circuit of {} nodes", self.node_count())
    }

    /// Walks down from the root, and says which leaves it meets. Together they are one model.
    ///
    /// `pick` takes a gate's position among the gates, and says which of its products to follow. As the
    /// sides of a product share no variable, no variable is met twice. `stack` is only a buffer.
    pub fn descend(&self, stack: &mut Vec<Node>, mut pick: impl FnMut(usize) -> usize) -> Vec<bool> {
        let mut is_reached = vec![false; self.leaf_count()];
        stack.push(self.root);
        while let Some(node) = stack.pop() {
            if let Some(gate) = node.index().checked_sub(self.first_gate()) {
                stack.extend(self.gates()[gate][pick(gate)]);
            } else if let Some(leaf) = self.as_leaf(node) {
                is_reached[leaf] = true;
            }
        }
        is_reached
    }
}

/// Takes variables and gates in any order, so long as a gate comes after its children.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    leaves: Ragged<Variable, Node>,
    gates: Ragged<usize, [Node; 2]>,
    chains: Vec<Chain>,
    separators: Vec<Range<usize>>,
}

impl Builder {
    /// The most products that a circuit can have.
    pub const CAPACITY: usize = Node::NEW_LEAVES - Node::CONSTANTS;

    pub fn variable(&mut self, values: usize) -> Variable {
        self.leaves.push(std::iter::repeat_n(Node::UNREACHED, values))
    }

    pub fn leaf(&self, variable: Variable, value: usize) -> Node {
        debug_assert!(value < self.leaves.range(variable).len(), "a leaf is one of its variable's values");
        Node((Node::NEW_LEAVES + self.leaves.range(variable).start + value) as u32)
    }

    /// Those that are stored.
    pub fn product_count(&self) -> usize {
        self.gates.items().len()
    }

    /// Fails if so many more products, each with a gate of its own, might not fit the memory or the numbers of nodes.
    pub fn reserve(&self, products: usize, meter: &mut Meter, growing: impl Fn() -> String) -> Result<()> {
        meter.reserve(products.saturating_mul(size_of::<([Node; 2], u32)>()), &growing)?;
        if products.saturating_add(self.product_count() + self.gates.len()) > Self::CAPACITY {
            return Err(Fault::limit(format!(
                "the circuit outgrew its {} products: {}",
                Self::CAPACITY,
                growing()
            )));
        }
        Ok(())
    }

    /// The caller sees to it that the products exclude each other, and that the sides of each share no variable.
    /// A sum that is 0, or is just one node, makes no gate.
    #[inline]
    pub fn sum(&mut self, products: &[[Node; 2]]) -> Node {
        match *products {
            [] | [[Node::ZERO, _] | [_, Node::ZERO]] => Node::ZERO,
            [[Node::ONE, only] | [only, Node::ONE]] => only,
            _ => Node((Node::CONSTANTS + self.gates.push(products.iter().copied())) as u32),
        }
    }

    pub fn product(&mut self, left: Node, right: Node) -> Node {
        self.sum(&[[left, right]])
    }

    /// Replaces some nodes by new gates that are a separator. Every model must pass through exactly one of those, and
    /// nothing else that is made from now on may read what is under them.
    pub fn separate(&mut self, nodes: &mut [Node]) {
        self.separators.push(self.gates.len()..self.gates.len() + nodes.len());
        nodes
            .iter_mut()
            .for_each(|node| *node = Node::at(Node::CONSTANTS + self.gates.push([[*node, Node::ONE]])));
    }

    /// Returns the gate of each of the chain's outputs.
    pub fn chain(&mut self, mut chain: Chain) -> impl Iterator<Item = Node> + use<> {
        chain.first_gate = self.gates.len();
        let gates = chain.gates();
        gates.clone().for_each(|_| _ = self.gates.push([]));
        self.chains.extend((!gates.is_empty()).then_some(chain));
        gates.map(|gate| Node((Node::CONSTANTS + gate) as u32))
    }

    /// The circuit under `root`, without the gates that it does not reach.
    pub fn finish(mut self, root: Node) -> Circuit {
        // Number the gates that are reached afresh, after the leaves.
        let mut numbers = self.mark(root);
        numbers[..Node::CONSTANTS].copy_from_slice(&[Node::ZERO, Node::ONE]);
        let first_gate = Node::CONSTANTS + self.leaves.items().len();
        let reached = numbers[Node::CONSTANTS..].iter_mut().filter(|number| **number != Node::UNREACHED);
        reached.zip(first_gate as u32..).for_each(|(number, new)| *number = Node(new));
        let renumber = |node: Node| match node.index().checked_sub(Node::NEW_LEAVES) {
            Some(leaf) => Node((Node::CONSTANTS + leaf) as u32),
            None => numbers[node.index()],
        };
        self.gates.retain(|gate| numbers[Node::CONSTANTS + gate] != Node::UNREACHED);
        self.gates.items_mut().iter_mut().for_each(|product| *product = product.map(renumber));
        self.chains.retain_mut(|chain| {
            let own = &numbers[Node::CONSTANTS..][chain.gates()];
            let Some(first) = own.iter().find(|&&number| number != Node::UNREACHED) else { return false };
            let mut own = own.iter();
            chain.outputs.retain(|_| own.next() != Some(&Node::UNREACHED));
            chain.first_gate = first.index() - first_gate;
            chain.inputs().for_each(|node| *node = renumber(*node));
            true
        });
        let readers = self.leaves.items_mut().iter_mut().filter(|reader| **reader != Node::UNREACHED);
        readers.for_each(|reader| *reader = renumber(*reader));
        let Builder { leaves, gates, chains, mut separators } = self;
        separators.retain_mut(|gates| {
            let mut reached =
                numbers[Node::CONSTANTS..][gates.clone()].iter().filter(|&&it| it != Node::UNREACHED);
            let Some(first) = reached.next().map(|first| first.index() - first_gate) else { return false };
            *gates = first..first + 1 + reached.count();
            chains.is_empty()
        });
        debug_assert!(
            gates
                .rows()
                .zip(first_gate..)
                .all(|(own, gate)| own.as_flattened().iter().all(|it| it.index() < gate)),
            "every gate is a sum of products of two earlier nodes"
        );
        let products = gates.items().len() + chains.iter().map(Chain::product_count).sum::<usize>();
        Circuit { leaves, gates, chains, separators, products, root: renumber(root) }
    }

    /// Goes down from the root. Returns `UNREACHED` for each gate that it does not reach, and gives each leaf that
    /// it does reach its first reader.
    fn mark(&mut self, root: Node) -> Vec<Node> {
        let mut marks = vec![Node::UNREACHED; Node::CONSTANTS + self.gates.len()];
        let readers = self.leaves.items_mut();
        let mut reach =
            |marks: &mut [Node], node: Node, reader| match node.index().checked_sub(Node::NEW_LEAVES) {
                Some(leaf) => readers[leaf] = reader,
                None => marks[node.index()] = Node::ZERO,
            };
        reach(&mut marks, root, Node::ONE);
        let (mut chains, mut last_reached) = (self.chains.iter_mut().rev().peekable(), None);
        for gate in self.gates.indices().rev() {
            let reader = Node((Node::CONSTANTS + gate) as u32);
            if marks[reader.index()] != Node::UNREACHED {
                self.gates[gate].as_flattened().iter().for_each(|&child| reach(&mut marks, child, reader));
                last_reached = Some((gate, reader));
            }
            if let Some(chain) = chains.next_if(|chain| chain.first_gate == gate)
                && let Some((_, reader)) = last_reached.filter(|(gate, _)| chain.gates().contains(gate))
            {
                chain.inputs().for_each(|child| reach(&mut marks, *child, reader));
            }
        }
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finishing_drops_what_the_root_does_not_reach_and_puts_the_leaves_first() {
        let mut builder = Builder::default();
        let [a, b] = [2, 2].map(|values| builder.variable(values));
        builder.product(builder.leaf(a, 0), builder.leaf(b, 0));
        let both = builder.product(builder.leaf(a, 1), builder.leaf(b, 1));
        let late = builder.variable(1);
        let root = builder.product(both, builder.leaf(late, 0));
        let circuit = builder.finish(root);
        assert_eq!(circuit.gates().items(), [[Node(3), Node(5)], [Node(7), Node(6)]]);
        assert_eq!((circuit.first_gate(), circuit.root()), (7, Node(8)));
        let readers = (0..5).map(|leaf| circuit.uses(leaf).then(|| circuit.first_reader(leaf)));
        assert!(readers.eq([None, Some(7), None, Some(7), Some(8)]));
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic = "two earlier nodes"]
    fn a_gate_that_reads_itself_is_caught() {
        let mut builder = Builder::default();
        let own = Node(Node::CONSTANTS as u32);
        let root = builder.product(own, own);
        builder.finish(root);
    }
}
