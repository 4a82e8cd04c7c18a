use crate::factor::{CyclicRule, Factor, Factored, Kind, Test, Var};
use crate::work::WORK_PER_FACTOR;

/// A query or an observable that the evidence has not settled.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Among all the program's queries, or all its observables.
    pub position: usize,
    pub test: Test,
}

/// Factors that are compiled together and apart from all others, with the targets that they answer.
///
/// Every open variable that the factors read is also defined by them.
pub struct Subproblem<'a> {
    pub whole: &'a Factored<'a>,
    /// In topological order.
    pub factors: Vec<Factor>,
    pub queries: Vec<Target>,
    pub observables: Vec<Target>,
    /// Whether its total is one of those whose product is the probability of the evidence.
    pub counts_evidence: bool,
    /// Whether an estimate has shown it to be worth a thread, however few its factors.
    pub is_costly: bool,
}

impl<'a> Subproblem<'a> {
    pub fn empty(whole: &'a Factored<'a>) -> Self {
        Self {
            whole,
            factors: vec![],
            queries: vec![],
            observables: vec![],
            counts_evidence: false,
            is_costly: false,
        }
    }

    /// The work that it takes just to look at the factors.
    pub fn setup_work(&self) -> usize {
        WORK_PER_FACTOR * self.factors.len()
    }

    /// If its queries must be eliminated last, the work at which to give that up.
    pub fn most_constrained_work(&self) -> Option<usize> {
        self.whole.preserve.most_constrained_work().filter(|_| !self.queries.is_empty())
    }

    /// The variables that get an indicator in the circuit, with repeats.
    pub fn target_vars(&self) -> impl Iterator<Item = Var> {
        self.queries.iter().chain(&self.observables).map(|target| target.test.var)
    }

    pub fn cyclic_rules(&self) -> impl Iterator<Item = &CyclicRule> {
        self.factors.iter().flat_map(|&factor| &self.whole.graph.cyclic_rules[factor])
    }

    /// The atoms of cycles whose values matter outside them: to the evidence, a factor or a target. Sorted.
    pub fn cycle_outputs(&self) -> Vec<Var> {
        let Factored { graph, domains, .. } = self.whole;
        let observed = self.cyclic_rules().map(|rule| rule.head).filter(|&head| !domains.is_open(head));
        let read = self.factors.iter().flat_map(|&factor| self.whole.open_parents(factor));
        let mut outputs: Vec<Var> = observed
            .chain(read)
            .chain(self.target_vars())
            .filter(|&var| matches!(graph.kinds[var], Kind::Cyclic { .. }))
            .collect();
        outputs.sort_unstable();
        outputs.dedup();
        outputs
    }
}
