//! Divides the factor graph into subproblems: its components, and then single queries where that is cheaper.

mod components;
mod queries;

use cpbl_base::{Meter, Result};

use self::queries::QuerySplitter;
use crate::factor::Factored;
use crate::subproblem::Subproblem;
use crate::{Forced, Technique, Techniques};

pub fn split<'a>(
    whole: &'a Factored,
    forced: Option<Forced>,
    techniques: &mut Techniques,
    meter: &mut Meter,
) -> Result<Vec<Subproblem<'a>>> {
    let (components, evidence_component) = components::components(whole);
    techniques.extend((components.len() > 1).then_some(Technique::IndependentParts));

    // A query among the ancestors of the evidence needs no factor that the evidence does not.
    let may_separate = |component: &Subproblem| {
        let homes = component.queries.iter().map(|query| whole.graph.definition(query.test.var)[0]);
        whole.preserve.may_overlap_circuits()
            && homes.filter(|&home| evidence_component[home].is_none()).count() > 1
    };
    let (separable, mut subproblems): (Vec<_>, Vec<_>) = components.into_iter().partition(may_separate);
    if !separable.is_empty() {
        let mut splitter =
            QuerySplitter::new(evidence_component, forced.is_some_and(|it| it.separate_queries));
        for component in separable {
            let separate = splitter.separate(&component, meter)?;
            techniques.extend(separate.is_some().then_some(Technique::SeparateQueries));
            subproblems.extend(separate.unwrap_or(vec![component]));
        }
    }
    Ok(subproblems)
}
