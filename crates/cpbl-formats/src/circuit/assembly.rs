//! From the gates of a file to a [`Part`] that the engines can evaluate.

use cpbl_base::{HashMap, IndexVec, Meter, Result};
use cpbl_circuit::{Builder, Event, Node, Part, Variable};
use cpbl_labels::Weight;

use super::nnf::{Kind, Nnf};
use super::weights::{Labelled, Stated};

#[derive(Default)]
pub struct Assembly {
    pub builder: Builder,
    weights: Vec<Weight>,
    choices: IndexVec<Variable, Option<u32>>,
}

/// That the literal of a Boolean variable is true. The first value of such a variable is "true".
pub fn event(variable: Variable, is_positive: bool) -> Event {
    Event { variable, values: vec![0], negated: !is_positive }
}

impl Assembly {
    pub fn variable(&mut self, weights: &[Weight], choice: Option<u32>) -> Variable {
        self.weights.extend(weights);
        self.choices.push(choice);
        self.builder.variable(weights.len())
    }

    /// A variable that a file knows by its number.
    pub fn numbered(&mut self, number: usize, labels: &Labelled, stated: &Stated) -> Variable {
        match labels.get(&number) {
            Some(&label) => self.variable(&[label, label + 1].map(Weight::of), Some(number as u32)),
            None => self.variable(&stated.of(number).map(Weight::known), None),
        }
    }

    /// Copies the gates under `root`. `leaf` says which nodes are values of variables, and must say so
    /// of every literal. It meets them depth first, so neighbours in the circuit get neighbouring numbers.
    pub fn copy(
        &mut self,
        nnf: &Nnf,
        root: usize,
        meter: &mut Meter,
        mut leaf: impl FnMut(&mut Self, usize) -> Result<Option<(Variable, usize)>>,
    ) -> Result<Node> {
        // Each copy is also kept as a product, which a disjunction takes in without a gate between.
        let mut copies = HashMap::<usize, (Node, [Node; 2])>::default();
        let (mut stack, mut products) = (vec![(root, false)], Vec::new());
        while let Some((node, has_children)) = stack.pop() {
            meter.tick(1, || format!("{} nodes", copies.len()))?;
            let copy = if !has_children {
                if copies.contains_key(&node) {
                    continue;
                }
                let Some((variable, value)) = leaf(self, node)? else {
                    stack.push((node, true));
                    stack.extend(nnf.children(node).rev().map(|child| (child, false)));
                    continue;
                };
                [self.builder.leaf(variable, value), Node::ONE]
            } else if nnf.kinds[node] == Kind::And {
                let factors = nnf.children(node).map(|child| copies[&child].0);
                factors
                    .fold([Node::ONE; 2], |[left, right], factor| [self.builder.product(left, right), factor])
            } else {
                products.clear();
                products.extend(
                    nnf.children(node)
                        .map(|child| copies[&child].1)
                        .filter(|pair| !pair.contains(&Node::ZERO)),
                );
                [self.builder.sum(&products), Node::ONE]
            };
            copies.insert(node, (self.builder.sum(&[copy]), copy));
        }
        Ok(copies[&root].0)
    }

    /// A part that gives the evidence probability 0.
    pub fn without_models() -> Part {
        Self::default().finish(Node::ZERO, true)
    }

    pub fn finish(self, root: Node, counts_evidence: bool) -> Part {
        let Self { builder, weights, choices } = self;
        Part {
            circuit: builder.finish(root),
            weights,
            choices,
            queries: vec![],
            observables: vec![],
            counts_evidence,
        }
    }
}
