use std::collections::BTreeSet;

/// A way in which the grounder has found a cheaper program with the same answers. Statistics show these, and tests
/// check that each is reached. The paths are in `cpbl-ground`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rewrite {
    /// A doubly recursive closure took one step at a time: `rewrite/closure.rs`.
    LinearClosure,
    /// So did a symmetric and transitive one: `rewrite/closure.rs`.
    SymmetricClosure,
    /// A walk stopped listing the nodes that it had visited: `rewrite/visited.rs`.
    ForgottenVisits,
    /// An equation picked the one answer that could satisfy it: `solve/equations.rs`.
    SolvedEquations,
    /// `findall` left out the lists that no world has: `solve/collect/lists.rs`.
    PossibleLists,
    /// A list was read without being built: `solve/collect/lazy.rs`.
    FoldedLists,
    /// Proofs that contradict the evidence were not followed: `solve/evidence.rs`.
    PrunedByEvidence,
}

impl Rewrite {
    /// Whether the rules may now mention other choices, on which no query and no observation depends.
    pub fn changes_choices(self) -> bool {
        !matches!(self, Self::SolvedEquations | Self::FoldedLists)
    }
}

pub type Rewrites = BTreeSet<Rewrite>;
