use std::collections::BTreeSet;

/// Something that the compiler did to a program. Statistics show these, and tests check that each is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Technique {
    /// Choices moved into the rules that read them: `simplify/guarded.rs`.
    GuardedChoices,
    /// Atoms that imply each other became one: `simplify/equivalent.rs`.
    MergedEquivalentAtoms,
    /// Opposite arcs got one coin: `simplify/couple.rs`.
    CoupledOppositeArcs,
    /// A cycle was cut down or extended to the one atom that is asked of it: `simplify/outlet.rs`.
    SingleOutlet,
    /// Proofs that exclude each other were added up: `proofs`.
    SummedProofs,
    /// Several atoms became the values of one variable: `factor/tabulate.rs`.
    GroupedAtoms,
    /// Atoms were found to exclude each other through their ancestors: `factor/possible.rs`.
    ImpossibleCells,
    /// A choice got a variable of its own, for several factors to read: `factor/define.rs`.
    SharedChoices,
    /// An atom's rules were spread over several factors: `factor/define.rs`.
    SplitDisjunctions,
    /// A long body was spread over several factors: `factor/define.rs`.
    SplitConjunctions,
    /// The evidence ruled out values of other variables: `factor/evidence.rs`.
    PropagatedEvidence,
    /// There were several components: `split/components.rs`.
    IndependentParts,
    /// Queries of one component got separate circuits: `split/queries.rs`.
    SeparateQueries,
    /// Subproblems of one shape were compiled once: `execute/shapes.rs`.
    RepeatedShapes,
    /// Linear recursion was followed by reachability matrices: `residual/reach.rs`.
    Reachability,
    /// Other recursion was followed by lists of Horn clauses: `residual/horn.rs`.
    HornResidues,
    /// The atoms of cycles were guessed and then checked: `encode/assemble.rs`.
    GuessedCycles,
    /// The plan came from a greedy order: `plan/order.rs`.
    TreeOrder,
    /// The plan came from sweeping one frontier across the graph: `plan/order.rs`.
    SweepOrder,
    /// The plan came from annealing a sweep: `plan/anneal.rs`.
    AnnealedOrder,
    /// Some joins were strided loops over arrays: `execute/joins/dense.rs`.
    DenseTables,
    /// Joining from the causes to the effects finished first: `execute/joins/filtering.rs`.
    ForwardOrder,
    /// A decision diagram finished first: `execute/diagram`.
    DecisionDiagram,
    /// Playing the program out finished first: `execute/enumeration.rs`.
    Enumeration,
}

impl Technique {
    /// Every variant.
    pub const ALL: [Technique; 24] = [
        Self::GuardedChoices,
        Self::MergedEquivalentAtoms,
        Self::CoupledOppositeArcs,
        Self::SingleOutlet,
        Self::SummedProofs,
        Self::GroupedAtoms,
        Self::ImpossibleCells,
        Self::SharedChoices,
        Self::SplitDisjunctions,
        Self::SplitConjunctions,
        Self::PropagatedEvidence,
        Self::IndependentParts,
        Self::SeparateQueries,
        Self::RepeatedShapes,
        Self::Reachability,
        Self::HornResidues,
        Self::GuessedCycles,
        Self::TreeOrder,
        Self::SweepOrder,
        Self::AnnealedOrder,
        Self::DenseTables,
        Self::ForwardOrder,
        Self::DecisionDiagram,
        Self::Enumeration,
    ];
}

pub type Techniques = BTreeSet<Technique>;
