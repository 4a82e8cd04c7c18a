//! The marginal MAP: the most probable joint value of some atoms, with all else summed out.

use cpbl_base::{Limits, Result};
use cpbl_compile::Preserve;
use cpbl_program::{GroundProgram, Grounding, Literal};

use super::poser::{Effort, Posed, Poser, SCALE_OF_LOGARITHMS, settled, with_queries_observed};
use crate::component::Maximum;
use crate::problem::Problem;
use crate::search::Maxima;

/// Chooses these literals, each of which comes with its name.
pub fn map(
    grounding: &Grounding,
    chosen: Vec<(Literal, String)>,
    effort: Effort,
    limits: &Limits,
) -> Result<Problem> {
    let (queries, names) = chosen.into_iter().map(|(literal, name)| (literal, Some(name))).unzip();
    let program = GroundProgram { queries, observables: Vec::new(), ..grounding.program.clone() };
    let pose = |poser: &mut Poser, preserve| {
        let compiled = poser.compile(&program, preserve)?;
        let components = compiled.parts.into_iter().map(|part| {
            let term = poser.term(with_queries_observed(part), None);
            match preserve == Preserve::Bounds && !term.part.observables.is_empty() {
                true => poser.alone(term, |term| Maximum::Searched(Box::new(Maxima::new(term)))),
                false => poser.outermost(term),
            }
        });
        Ok(Posed {
            components: components.collect(),
            settled: settled(&compiled.settled_queries).collect(),
            constant: 0.0,
        })
    };
    let (mut poser, rules) =
        (Poser::new(grounding, SCALE_OF_LOGARITHMS, effort, limits), program.rules.count());
    if !poser.try_small(rules, &pose)? {
        poser.race(rules, &pose, |poser| pose(poser, Preserve::Bounds))?;
    }
    Ok(poser.finish(names))
}
