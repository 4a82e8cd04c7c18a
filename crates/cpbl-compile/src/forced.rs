/// Choices that a test makes in place of the estimates, whatever they cost. Small programs then reach
/// the techniques that only large ones would choose. Each number is taken modulo the alternatives.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forced {
    /// Whether to sum proofs wherever that is possible.
    pub sums_proofs: bool,
    /// Whether to give queries circuits of their own wherever that is possible.
    pub separate_queries: bool,
    /// Whether to join tables as arrays wherever that is possible.
    pub dense_tables: bool,
    /// Which encoding of the cycles.
    pub encoding: usize,
    /// Which attempt of the search for an elimination order. The later ones are noisy.
    pub attempt: usize,
    /// Which of the executors, in the order in which `execute/mod.rs` lists them.
    pub executor: usize,
}
