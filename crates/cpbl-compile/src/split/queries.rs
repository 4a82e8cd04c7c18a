//! Gives the queries of one component circuits of their own, where that is cheaper than one for all.
//!
//! ```text
//! 0.5::x(_).                           One circuit for every pair joins all the x's: width n.
//! 0.5::pair(I, J) :- x(I), x(J).       A circuit for one pair has three factors.
//! ```
//!
//! A query needs only its ancestors and the evidence that is connected to them (Shachter, "Probabilistic
//! Inference and Influence Diagrams", 1988), which can be exponentially narrower than the component. The
//! trade is that shared ancestors are compiled and evaluated once for each circuit. The planner's estimates
//! decide. The circuits overlap, so the evidence gets one more of its own, and only that one counts it.

use std::cmp::Reverse;

use cpbl_base::{HashMap, IndexVec, Meter, Ragged, Result};

use super::components::ComponentOf;
use crate::factor::{Factor, Factored, Var};
use crate::plan::Planner;
use crate::subproblem::{Subproblem, Target};
use crate::work::{HOPELESS, MANY_QUERIES, WIDEST_SEPARATOR};

/// Below this much work, about a millisecond, looking for a better split costs more than it can save.
/// No benchmark changes from a quarter of it to four times it.
const CHEAP: f64 = 5e4;
/// Compiling a circuit takes about as long as differentiating it for this many queries.
/// No benchmark changes from 10 to 160.
const QUERIES_PER_COMPILATION: f64 = 40.0;
/// Circuits that together have at most this many times the factors of a large component are taken without estimates,
/// which would cost as much as compiling them. Not tuned.
const LITTLE_OVERLAP: usize = 2;

pub struct QuerySplitter {
    /// The components of the evidence's ancestors, and the factors of each.
    evidence_component: ComponentOf,
    evidence_factors: Ragged<Factor, Factor>,
    /// For each factor, the number of the last query that has needed it, counted from 1.
    last_user: IndexVec<Factor, u32>,
    queries: u32,
    /// Whether to split whatever it costs.
    is_forced: bool,
}

impl QuerySplitter {
    pub fn new(evidence_component: ComponentOf, is_forced: bool) -> Self {
        let members = evidence_component.iter_enumerated().filter_map(|(factor, &it)| Some((it?, factor)));
        let evidence_factors = Ragged::grouped(evidence_component.len(), members);
        let last_user = IndexVec::from_vec(vec![0; evidence_component.len()]);
        Self { evidence_component, evidence_factors, last_user, queries: 0, is_forced }
    }

    /// One subproblem for each query that is no other's ancestor, if together they cost less than the component.
    pub fn separate<'a>(
        &mut self,
        component: &Subproblem<'a>,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Subproblem<'a>>>> {
        let whole = component.whole;
        let definition = |target: &Target| whole.graph.definition(target.test.var);
        let by_first_factor = |targets: &[Target]| {
            let mut map: HashMap<Factor, Vec<Target>> = HashMap::default();
            targets.iter().for_each(|target| map.entry(definition(target)[0]).or_default().push(*target));
            map
        };
        // A query goes to the first subproblem that defines it, and an observable to every one.
        let mut unanswered = by_first_factor(&component.queries);
        let observables = by_first_factor(&component.observables);
        let mut subproblem_of = |factors: Vec<Factor>| Subproblem {
            queries: factors.iter().filter_map(|factor| unanswered.remove(factor)).flatten().collect(),
            observables: factors
                .iter()
                .filter_map(|factor| observables.get(factor))
                .flatten()
                .copied()
                .collect(),
            factors,
            ..Subproblem::empty(whole)
        };

        let mut evidence = component.factors.clone();
        evidence.retain(|&factor| self.evidence_component[factor].is_some());
        let (mut subproblems, mut size) = (Vec::new(), evidence.len());
        let is_large = (4 * component.setup_work()) as f64 > CHEAP;
        if component.counts_evidence {
            subproblems.push(Subproblem { counts_evidence: true, ..subproblem_of(evidence) });
        }

        // Descendants go first, so that their circuits answer their ancestors too.
        let mut queries: Vec<&Target> = component.queries.iter().collect();
        queries.sort_by_key(|query| Reverse(definition(query).last()));
        // What the component costs, less the first `costed` subproblems. Estimates are dear, so each waits until it is needed.
        let (mut saving, mut costed) = (0.0, 0);
        for query in queries {
            let home = definition(query)[0];
            if self.last_user[home] > 0 || self.evidence_component[home].is_some() {
                continue;
            }
            let factors = self.relevant_factors(whole, query.test.var);
            if factors.len() == component.factors.len() {
                return Ok(None);
            }
            size += factors.len();
            subproblems.push(Subproblem { is_costly: is_large, ..subproblem_of(factors) });
            if is_large && size <= LITTLE_OVERLAP * component.factors.len() {
                continue;
            } else if costed == 0 {
                saving = cost(component, meter)?;
                if saving < CHEAP && !self.is_forced {
                    return Ok(None);
                }
            }
            for subproblem in &mut subproblems[costed..] {
                let cost = cost(subproblem, meter)?;
                subproblem.is_costly |= cost > CHEAP;
                saving -= cost;
                // Where even one query is hopeless by a plan, only an executor without a plan can
                // succeed, and that shares its work between the queries of a subproblem.
                if (saving < 0.0 || cost > HOPELESS) && !self.is_forced {
                    return Ok(None);
                }
            }
            costed = subproblems.len();
        }
        Ok(Some(subproblems))
    }

    /// The factors that a variable depends on, with all the evidence that is connected to them. Sorted.
    fn relevant_factors(&mut self, whole: &Factored, var: Var) -> Vec<Factor> {
        let (mut factors, mut stack) = (Vec::new(), vec![var]);
        self.queries += 1;
        while let Some(var) = stack.pop() {
            let definition = whole.graph.definition(var);
            let component = self.evidence_component[definition[0]];
            // A definition goes by its first factor, and a component of the evidence by the one that stands for it.
            if std::mem::replace(&mut self.last_user[component.unwrap_or(definition[0])], self.queries)
                == self.queries
            {
                continue;
            } else if let Some(component) = component {
                factors.extend(&self.evidence_factors[component]);
            } else {
                factors.extend(definition);
                stack.extend(definition.iter().flat_map(|&factor| whole.open_parents(factor)));
            }
        }
        factors.sort_unstable();
        factors
    }
}

/// About the work of compiling a subproblem and then differentiating it for its queries.
fn cost(subproblem: &Subproblem, meter: &mut Meter) -> Result<f64> {
    let mut planner = Planner::new(subproblem, meter)?;
    planner.improve_briefly(meter)?;
    // With few parameters the derivatives go forwards, at about three passes each, whatever the queries.
    let mut passes = subproblem.queries.len().min(3 * planner.distinct_weights()) as f64;
    if planner.best().is_some_and(|plan| plan.widest <= WIDEST_SEPARATOR as f64) {
        passes = passes.min(MANY_QUERIES as f64);
    }
    Ok(planner.work() * (1.0 + passes / QUERIES_PER_COMPILATION) + (4 * subproblem.setup_work()) as f64)
}

#[cfg(test)]
mod tests {
    use crate::tests::{assert_means, compiled};

    fn pairs(size: usize) -> String {
        format!(
            "0.5::x(_). 0.5::pair(I,J) :- between(1,{size},I), between(1,{size},J), I < J, x(I), x(J). query(pair(_,_))."
        )
    }

    #[test]
    fn queries_are_separated_only_where_one_circuit_is_wide() {
        assert_eq!(compiled(&pairs(4)).parts.len(), 1);
        assert_eq!(compiled(&pairs(24)).parts.len(), 24 * 23 / 2);
    }

    #[test]
    fn separate_queries_share_the_evidence_and_count_it_once() {
        let text = pairs(24) + " 0.6::seen :- x(1). 0.2::seen :- \\+x(1). evidence(seen).";
        assert_eq!(compiled(&text).parts.iter().filter(|part| part.counts_evidence).count(), 1);
        // The evidence makes P(x(1)) = 3/4, and the first 23 pairs have x(1).
        let expected: Vec<f64> =
            (0..24 * 23 / 2).map(|at| if at < 23 { 0.75 / 4.0 } else { 0.5 / 4.0 }).collect();
        assert_means(&text, &expected);
    }
}
