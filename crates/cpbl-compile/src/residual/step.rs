//! What both forms of residual program are told.

use smallvec::SmallVec;

use crate::table::{Column, Frontier};

/// The most atoms on a frontier: a set of them is one word.
pub const WIDEST_FRONTIER: usize = 64;

/// A rule of a cycle whose condition holds. All its atoms are on the cycle.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clause {
    pub head: Column,
    pub body: SmallVec<[Column; 4]>,
}

/// How one join changes the frontier.
pub struct Step<'a> {
    /// The frontiers of the two tables.
    pub large: &'a Frontier,
    pub small: &'a Frontier,
    /// The atoms that leave, since no table outside the join has them.
    pub leaving: Vec<Column>,
    /// The atoms for which the join reads out whether they are derived.
    pub asked: Vec<Column>,
    /// The only atoms that any join will ask about. Empty if they are not known.
    pub goals: &'a [Column],
    /// Whether a row is dropped once one of its atoms can no longer be derived.
    pub must_be_derived: bool,
}

impl Step<'_> {
    /// The atoms of both tables, with the large one's in their own places.
    pub fn joint(&self) -> Frontier {
        let mut joint = self.large.clone();
        joint.absorb(self.small);
        joint
    }

    /// The frontier of the join's result.
    pub fn staying(&self) -> Frontier {
        let mut staying = self.joint();
        staying.remove(&self.leaving);
        staying
    }
}
