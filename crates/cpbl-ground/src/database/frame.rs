//! The frame of a statement: the `:-`, `;` and `::` that hold its labels, its heads and its body together.
//!
//! It is read from the syntax and never becomes a term. In a file of labelled facts, it would be half the new terms.

use std::ops::Range;

use cpbl_syntax::{NodeId, Tree};

use crate::lower::{Lowering, Placed};
use crate::term::Terms;

/// The parts of the last statement that was read.
#[derive(Default)]
pub struct Frame {
    pub lowering: Lowering,
    /// Each head with its label.
    heads: Vec<(Option<NodeId>, NodeId)>,
    body: Option<NodeId>,
    operators: Vec<NodeId>,
    unread: Vec<NodeId>,
}

impl Frame {
    pub fn read(&mut self, terms: &mut Terms, tree: &Tree, nodes: Range<NodeId>) {
        let root = nodes.end - 1;
        self.heads.clear();
        self.operators.clear();
        let (heads, body) = match (tree.children(root), tree.name_bytes(root)) {
            (&[heads, body], b":-" | b"<-") => (heads, Some(body)),
            _ => (root, None),
        };
        self.body = body;
        let mut next = Some(heads);
        while let Some(node) = next.take().or_else(|| self.unread.pop()) {
            match (tree.children(node), tree.name_bytes(node)) {
                (&[left, right], b";") => {
                    self.operators.push(node);
                    self.unread.push(right);
                    next = Some(left);
                }
                (&[label, head], b"::") => {
                    self.operators.push(node);
                    self.heads.push((Some(label), head));
                }
                _ => self.heads.push((None, node)),
            }
        }
        self.operators.sort_unstable();
        self.operators.extend(body.map(|_| root));
        self.lowering.lower(terms, tree, nodes, &self.operators);
    }

    /// Each head with its label.
    pub fn heads<'t>(&self, tree: &'t Tree) -> impl Iterator<Item = (Option<Placed<'t>>, Placed<'t>)> {
        let placed = |node| self.lowering.placed(tree, node);
        self.heads.iter().map(move |&(label, head)| (label.map(placed), placed(head)))
    }

    pub fn body<'t>(&self, tree: &'t Tree) -> Option<Placed<'t>> {
        self.body.map(|node| self.lowering.placed(tree, node))
    }
}
