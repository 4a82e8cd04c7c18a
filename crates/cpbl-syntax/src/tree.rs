use std::ops::Range;

use cpbl_base::{IndexVec, Span, ids};
use num_bigint::BigInt;

ids! {
    pub struct NodeId;
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// An atom, or with children a compound term. Its text is [`Tree::name`].
    Name,
    Variable,
    String,
    Integer(i64),
    BigInteger(Box<BigInt>),
    Float(f64),
    /// The children are the elements and then the tail.
    List,
    EmptyList,
    /// A token that has become part of another node.
    Spent,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub kind: Kind,
    pub span: Span,
    pub name: Range<u32>,
    pub children: Range<u32>,
}

/// The terms of one clause, or of a batch. A node's children have lower ids than it has.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub(crate) nodes: IndexVec<NodeId, Node>,
    children: Vec<NodeId>,
    pub(crate) names: String,
}

impl Tree {
    pub fn ids(&self) -> impl Iterator<Item = NodeId> {
        self.nodes.indices()
    }

    #[inline]
    pub fn kind(&self, node: NodeId) -> &Kind {
        &self.nodes[node].kind
    }

    #[inline]
    pub fn span(&self, node: NodeId) -> Span {
        self.nodes[node].span
    }

    /// The text of a name, a variable or a string, without quotes or escapes.
    #[inline]
    pub fn name(&self, node: NodeId) -> &str {
        let Range { start, end } = self.nodes[node].name;
        &self.names[start as usize..end as usize]
    }

    /// The same as bytes, which is faster.
    #[inline]
    pub fn name_bytes(&self, node: NodeId) -> &[u8] {
        let Range { start, end } = self.nodes[node].name;
        &self.names.as_bytes()[start as usize..end as usize]
    }

    #[inline]
    pub fn children(&self, node: NodeId) -> &[NodeId] {
        let Range { start, end } = self.nodes[node].children;
        &self.children[start as usize..end as usize]
    }

    pub(crate) fn size(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.children.clear();
        self.names.clear();
    }

    pub(crate) fn leaf(&mut self, kind: Kind, name: &str, span: Span) -> NodeId {
        let start = self.names.len() as u32;
        self.names.push_str(name);
        self.push(kind, start..self.names.len() as u32, span)
    }

    /// A leaf whose name is among the names, or will be.
    #[inline(always)]
    pub(crate) fn push(&mut self, kind: Kind, name: Range<u32>, span: Span) -> NodeId {
        self.nodes.push(Node { kind, span, name, children: 0..0 })
    }

    /// Gives children to the newest node.
    #[inline(always)]
    pub(crate) fn adopt(&mut self, parent: NodeId, children: impl IntoIterator<Item = NodeId>) {
        let start = self.children.len() as u32;
        children.into_iter().for_each(|child| self.children.push(child));
        debug_assert!(
            self.children[start as usize..].iter().all(|&child| child < parent),
            "a node's children have lower ids"
        );
        self.nodes[parent].children = start..self.children.len() as u32;
    }

    /// A node with children, which takes over the name of the token `name`.
    #[inline]
    pub(crate) fn branch(
        &mut self,
        name: NodeId,
        children: impl IntoIterator<Item = NodeId>,
        span: Span,
    ) -> NodeId {
        let token = &mut self.nodes[name];
        let (kind, name) = (std::mem::replace(&mut token.kind, Kind::Spent), token.name.clone());
        let parent = self.nodes.push(Node { kind, span, name, children: 0..0 });
        self.adopt(parent, children);
        parent
    }
}
