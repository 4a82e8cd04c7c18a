//! From rules over Boolean atoms to a factor graph over many-valued variables.
//!
//! ```text
//! 0.2::sky(rain); 0.8::sky(sun).      Sky ∈ {rain, sun}, with a CPT that has no parents
//! 0.9::wet :- sky(rain).              Wet ∈ {true, false}, with a CPT given Sky
//! dry :- \+wet.                       no variable: `dry` is the test Wet = false
//! ```
//!
//! `agenda` says which atoms are ready, `group` picks those that should share a variable, `tabulate`
//! computes their CPT over the cells that are `possible`, and `define` and `cycle` add it to the `graph`. Then `evidence` narrows the domains.

mod agenda;
mod body;
mod chosen;
mod cycle;
mod define;
mod evidence;
mod graph;
mod group;
mod possible;
mod tabulate;

use cpbl_base::{Meter, Result};

pub use self::evidence::Domains;
pub use self::graph::{Cell, CyclicRule, Factor, FactorGraph, IMPOSSIBLE, Kind, Test, Truth, Values, Var};
pub use self::group::Grouper;
use crate::{Preserve, Techniques};

/// The program as a factor graph, given its evidence.
pub struct Factored<'p> {
    pub graph: FactorGraph<'p>,
    pub domains: Domains,
    pub evidence: Vec<Truth>,
    /// These and the observables are constants wherever the domains decide them.
    pub queries: Vec<Truth>,
    pub observables: Vec<Truth>,
    pub preserve: Preserve,
}

impl Factored<'_> {
    /// The parents of a factor that still have several values.
    pub fn open_parents(&self, factor: Factor) -> impl Iterator<Item = Var> {
        self.graph.parents[factor].iter().copied().filter(|&parent| self.domains.is_open(parent))
    }
}

/// `None` if propagation alone shows that the evidence is impossible.
pub fn factor<'p>(
    grouper: Grouper<'_, 'p>,
    techniques: &mut Techniques,
    meter: &mut Meter,
) -> Result<Option<Factored<'p>>> {
    let (program, preserve) = (grouper.program, grouper.preserve());
    let (mut graph, roots) = grouper.finish(techniques, meter)?;
    let mut roots = roots.into_iter();
    let mut queries: Vec<Truth> = roots.by_ref().take(program.original.queries.len()).collect();
    let evidence: Vec<Truth> = roots.by_ref().take(program.original.evidence.len()).collect();
    let mut observables: Vec<Truth> = roots.collect();
    if preserve.chooses_queries() {
        chosen::give_own_variables(&mut graph, &mut queries);
    }

    let Some(domains) = Domains::given(&graph, &evidence, techniques, meter)? else { return Ok(None) };
    queries.iter_mut().chain(&mut observables).for_each(|truth| *truth = domains.simplify(&graph, *truth));
    Ok(Some(Factored { graph, domains, evidence, queries, observables, preserve }))
}
