/// What lies behind a fault whose remedy is a setting.
///
/// The command, Rust and Python each have their own name for a setting, so the stages say only what
/// happened, and each of those three words the remedy in its own `remedy.rs`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    TimeLimit,
    MemoryLimit,
    /// The memory limit, where the process's rlimits set it.
    AddressSpaceLimit,
    /// The memory limit, met by the covariance matrix that only one method needs.
    CovarianceMatrixTooLarge,
    RecursionLimit,
    /// A limit, met by an exact method where simulating would need no circuit. It holds the limit's own cause.
    TooWide(Option<Box<Cause>>),
    /// The program has a decision, and was not asked for its best strategy.
    Decision,
    /// Neither the program nor a table declares this label. `similar` is one that is declared.
    UndeclaredLabel {
        name: String,
        similar: Option<String>,
    },
    /// A table of a network has no numbers, and no data to learn them from.
    EmptyTable,
    /// A saved circuit was compiled without this atom among its observables.
    NotCompiledIn {
        atom: String,
    },
    /// A label of a CNF or a circuit is not a table's row for one of its variables.
    LabelOfNoVariable {
        variables: usize,
    },
    /// The atoms of a CNF or a circuit are numbers, where names are needed.
    UnnamedAtoms,
    /// More than one network or circuit was given.
    SeveralNetworks,
    NoQuery,
    /// A picture of a circuit shows one query, and there is none.
    NoQueryToDraw,
    NoAtomToSample,
    /// Samples disagree with a first-order mean or variance.
    FarFromLinear,
    /// The evidence would move an answer, if it updated the labels.
    EvidenceAboutLabels,
    /// An estimate has too few draws behind it. About `wanted` would do.
    TooFewSamples {
        wanted: usize,
    },
    /// A column of cases cannot be read as evidence, and may be meant to name the rows. `help` says how
    /// to make it evidence.
    UnreadableColumn {
        help: String,
    },
}

impl Cause {
    pub fn is_memory(&self) -> bool {
        matches!(self, Self::MemoryLimit | Self::AddressSpaceLimit)
    }
}
