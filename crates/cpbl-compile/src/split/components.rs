//! The connected components of the factor graph, once the evidence has cut it.
//!
//! ```text
//! 0.5::a.  0.5::b :- a.  0.5::c :- a.      A has one value left, so it connects nothing. The
//! evidence(a).  query(b).  query(c).       components are {A}, {B} and {C}.
//! ```
//!
//! Components are independent given the labels, so a query needs only its own. The others multiply both
//! P(q ∧ e) and P(e), and cancel. Only ancestors of the evidence and the targets are visited, as any other
//! factor sums to 1. Both prunings are those of Shachter, "Probabilistic Inference and Influence Diagrams",
//! 1988. They take linear time, and lose nothing.

use cpbl_base::IndexVec;
use petgraph::unionfind::UnionFind;

use crate::factor::{Factor, Factored, Kind, Truth, Var};
use crate::subproblem::{Subproblem, Target};

/// For each factor, some one factor of its component. `None` for a factor that was not reached.
pub type ComponentOf = IndexVec<Factor, Option<Factor>>;

/// The components, and the smaller ones that the ancestors of the evidence and the observables form alone.
///
/// All the components without a query come as one subproblem, since only their product is wanted.
pub fn components<'a>(whole: &'a Factored) -> (Vec<Subproblem<'a>>, ComponentOf) {
    let (graph, queries, observables) = (&whole.graph, targets(&whole.queries), targets(&whole.observables));
    let observed =
        whole.evidence.iter().chain(&whole.observables).filter_map(|truth| Some(truth.test()?.var));
    let mut search = Search::new(whole);
    search.add_ancestors(observed, Need::Evidence);
    let evidence_component = graph.heads.indices().map(|factor| search.component_of(factor)).collect();
    search.add_ancestors(queries.iter().map(|it| it.test.var), Need::Query);

    const WITHOUT_QUERIES: u32 = 0;
    let mut subproblems = vec![Subproblem { counts_evidence: true, ..Subproblem::empty(whole) }];
    // The subproblem of each set of variables, by its leader.
    let mut homes = IndexVec::<Var, u32>::from_vec(vec![WITHOUT_QUERIES; graph.sizes.len()]);
    for query in queries {
        let home = &mut homes[search.leader(graph.head_for(query.test.var))];
        if *home == WITHOUT_QUERIES {
            *home = subproblems.len() as u32;
            subproblems.push(Subproblem::empty(whole));
        }
        subproblems[*home as usize].queries.push(query);
    }
    for (factor, &head) in graph.heads.iter_enumerated() {
        if let Some(need) = search.needs[head] {
            let home = search.anchor(factor).map_or(WITHOUT_QUERIES, |var| homes[search.leader(var)]);
            subproblems[home as usize].factors.push(factor);
            subproblems[home as usize].counts_evidence |= need == Need::Evidence;
        }
    }
    for observable in observables {
        let home = homes[search.leader(graph.head_for(observable.test.var))];
        subproblems[home as usize].observables.push(observable);
    }
    subproblems.retain(|subproblem| !subproblem.factors.is_empty());
    (subproblems, evidence_component)
}

fn targets(truths: &[Truth]) -> Vec<Target> {
    (0..).zip(truths).filter_map(|(position, truth)| Some(Target { position, test: truth.test()? })).collect()
}

/// What a variable is an ancestor of. The evidence counts first.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Evidence,
    Query,
}

/// A search upwards that joins the open variables which share a factor. A cycle goes by its first variable.
struct Search<'a> {
    whole: &'a Factored<'a>,
    sets: UnionFind<u32>,
    needs: IndexVec<Var, Option<Need>>,
}

impl<'a> Search<'a> {
    fn new(whole: &'a Factored) -> Self {
        let count = whole.graph.sizes.len();
        Self { whole, sets: UnionFind::new(count), needs: IndexVec::from_vec(vec![None; count]) }
    }

    /// Factors are in topological order, so one pass from the last reaches every ancestor.
    fn add_ancestors(&mut self, vars: impl Iterator<Item = Var>, need: Need) {
        let Factored { graph, domains, .. } = self.whole;
        if vars.map(|var| _ = self.needs[graph.head_for(var)].get_or_insert(need)).count() == 0 {
            return;
        }
        for (factor, &head) in graph.heads.iter_enumerated().rev() {
            if self.needs[head] != Some(need) {
                continue;
            }
            let anchor = self.anchor(factor);
            for &parent in &graph.parents[factor] {
                let (is_open, parent) = (domains.is_open(parent), graph.head_for(parent));
                if let Some(anchor) = anchor.filter(|_| is_open) {
                    self.sets.union(anchor.raw(), parent.raw());
                }
                // The ancestors of a fixed variable weigh on the evidence, but tell a query nothing more.
                if is_open || need == Need::Evidence {
                    self.needs[parent].get_or_insert(need);
                }
            }
        }
    }

    /// A variable of the factor's component; `None` if the factor is a component by itself.
    #[inline(always)]
    fn anchor(&self, factor: Factor) -> Option<Var> {
        let Factored { graph, domains, .. } = self.whole;
        let head = graph.heads[factor];
        // An OR that must be 0 needs each of its CPTs to give 0, which does not connect them.
        match graph.kinds[head] == Kind::Or && domains.fixed(head) == Some(false) {
            true => self.whole.open_parents(factor).next().map(|parent| graph.head_for(parent)),
            false => Some(head),
        }
    }

    #[inline]
    fn leader(&mut self, var: Var) -> Var {
        Var::from_raw(self.sets.find_mut(var.raw()))
    }

    #[inline]
    fn component_of(&mut self, factor: Factor) -> Option<Factor> {
        let graph = &self.whole.graph;
        self.needs[graph.heads[factor]]?;
        Some(self.anchor(factor).map_or(factor, |var| graph.definition(self.leader(var))[0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{factored, ground};

    /// For each component: its factors, its queries, and whether it counts towards the evidence.
    fn shapes(text: &str) -> Vec<(usize, usize, bool)> {
        let program = ground(text);
        let whole = factored(&program);
        components(&whole)
            .0
            .iter()
            .map(|it| (it.factors.len(), it.queries.len(), it.counts_evidence))
            .collect()
    }

    #[test]
    fn an_observed_parent_parts_its_children() {
        let text = "0.5::a. 0.5::b :- a. 0.5::c :- a. query(b). query(c).";
        assert_eq!(shapes(text), [(3, 2, false)]);
        assert_eq!(shapes(&format!("{text} evidence(a).")), [(1, 0, true), (1, 1, false), (1, 1, false)]);
    }

    #[test]
    fn the_causes_of_an_or_are_independent_only_if_it_is_false() {
        let text = "0.5::c(X) :- between(1, 3, X). 0.5::any :- c(_). query(c(_)).";
        assert_eq!(shapes(&format!("{text} evidence(any, false).")), [(2, 1, true); 3]);
        assert_eq!(shapes(&format!("{text} evidence(any, true).")), [(6, 3, true)]);
    }
}
