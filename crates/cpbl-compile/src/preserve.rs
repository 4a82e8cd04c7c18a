/// What the circuits must keep of the program. The less that is, the smaller they can be.
///
/// The compiler never matches on this. A technique that loses something asks the method for that loss,
/// so a new demand is a new variant that answers each method, and a new method if it restricts more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preserve {
    /// The probabilities of the evidence and of each query, for every value of the labels.
    Probabilities,
    /// The worlds themselves, as counting, max-product and other semirings need.
    Worlds,
    /// The joint probabilities of the queries, with those outermost: a gate that has a query's indicator under it
    /// adds only different values of the queries, so a maximum may take its place. That can be far wider than any
    /// other circuit, and compiling fails with a limit where it would take more than `most_work`.
    Maxima { most_work: usize },
    /// The joint probabilities of the queries, which are as far out as comes cheaply. Maxima then give upper bounds.
    Bounds,
}

impl Preserve {
    /// Whether two choices may become one where no probability changes.
    pub(crate) fn may_merge_choices(self) -> bool {
        self != Self::Worlds
    }

    /// Whether outcomes of probability 0 may be left out.
    pub(crate) fn may_drop_impossible_outcomes(self) -> bool {
        self != Self::Worlds
    }

    /// Whether a choice may be in several circuits. Each circuit then gives its own queries' ratios,
    /// but the product of the circuits is no longer a sum over worlds.
    pub(crate) fn may_overlap_circuits(self) -> bool {
        self == Self::Probabilities
    }

    /// Whether the queries' values are to be chosen, and not summed.
    pub(crate) fn chooses_queries(self) -> bool {
        matches!(self, Self::Maxima { .. } | Self::Bounds)
    }

    /// If all else must be eliminated before the queries are, the work at which to give that up.
    pub(crate) fn most_constrained_work(self) -> Option<usize> {
        if let Self::Maxima { most_work } = self { Some(most_work) } else { None }
    }
}
