//! The pieces of a circuit between its separators.
//!
//! A *separator* is a run of gates of which every model passes through exactly one, and which is the only way from the
//! root to what lies below it: a message of the junction tree. With α the values of its gates and β their adjoints, the
//! root is Σ αᵢβᵢ. So a *region* can be evaluated alone, with α as leaves for each separator below it, and β for the
//! one above. Here the separators S₁ and S₂ cut the gates into x₁, x₂ and x₃, and the root is on the right:
//!
//! ```text
//! circuit      x₁ ─ S₁ ─ x₂ ─ S₂ ─ x₃          regions      x₁ ─ β₁      α₁ ─ x₂ ─ β₂      α₂ ─ x₃
//! ```

use cpbl_base::{HashMap, IndexVec};

use crate::{Builder, Circuit, Node, Variable};

/// What a variable of a region stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Variable(Variable),
    /// The values α of the gates of this separator, which is below the region.
    Below(usize),
    /// The adjoints β of the gates of this separator, which is above the region.
    Above(usize),
}

/// A circuit with the same root value as the whole, and the same adjoints at the variables that it has.
pub struct Region {
    pub circuit: Circuit,
    pub origins: IndexVec<Variable, Origin>,
}

impl Circuit {
    /// The region under a separator. The number after the last separator gives the region under the root.
    pub fn region(&self, number: usize) -> Region {
        let (mut builder, mut origins) = (Builder::default(), IndexVec::new());
        let gate = |position: usize| Node::at(self.first_gate() + position);
        let tops: Vec<Node> = match self.separators().get(number) {
            Some(gates) => gates.clone().map(gate).collect(),
            None => vec![self.root()],
        };
        let mut copies = HashMap::from_iter([Node::ZERO, Node::ONE].map(|it| (it, it)));
        let mut stack = tops.clone();
        while let Some(&node) = stack.last() {
            if copies.contains_key(&node) {
                stack.pop();
            } else if let Some((origin, first, count)) = self.edge_of_region(node, number) {
                let variable = builder.variable(count);
                origins.push(origin);
                copies
                    .extend((0..count).map(|value| (Node::at(first + value), builder.leaf(variable, value))));
            } else {
                let (products, waiting) = (&self.gates()[node.index() - self.first_gate()], stack.len());
                stack.extend(products.as_flattened().iter().filter(|child| !copies.contains_key(child)));
                if stack.len() == waiting {
                    let products =
                        Vec::from_iter(products.iter().map(|sides| sides.map(|side| copies[&side])));
                    copies.insert(node, builder.sum(&products));
                }
            }
        }
        let mut root = copies[&tops[0]];
        if number < self.separators().len() {
            let above = builder.variable(tops.len());
            origins.push(Origin::Above(number));
            let products = (0..).zip(&tops).map(|(value, top)| [copies[top], builder.leaf(above, value)]);
            root = builder.sum(&Vec::from_iter(products));
        }
        Region { circuit: builder.finish(root), origins }
    }

    /// A region ends at the leaves, and at the gates of the separators below it. For such a node, this gives its
    /// variable or separator, the index of that one's first node, and how many nodes it has.
    fn edge_of_region(&self, node: Node, region: usize) -> Option<(Origin, usize, usize)> {
        if let Some(leaf) = self.as_leaf(node) {
            let (variable, leaves) = (self.variable_of(leaf), self.leaves(self.variable_of(leaf)));
            return Some((Origin::Variable(variable), Node::CONSTANTS + leaves.start, leaves.len()));
        }
        let (gate, below) = (node.index() - self.first_gate(), &self.separators()[..region]);
        let number = below.partition_point(|gates| gates.end <= gate);
        let gates = below.get(number).filter(|gates| gates.contains(&gate))?;
        Some((Origin::Below(number), self.first_gate() + gates.start, gates.len()))
    }
}
