//! The numbers of a circuit's nodes.

/// In a [`Circuit`](crate::Circuit), the two constants come first, then the leaves, then the gates, children first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(pub(crate) u32);

impl Node {
    pub const ZERO: Node = Node(0);
    pub const ONE: Node = Node(1);
    pub(crate) const CONSTANTS: usize = 2;
    /// While a circuit is built, its leaves are numbered from here, as more may yet be added.
    pub(crate) const NEW_LEAVES: usize = 1 << 31;
    /// Marks a leaf or a gate that the root does not depend on.
    pub(crate) const UNREACHED: Node = Node(u32::MAX);

    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
