//! `sl` and `moments`: the circuit is evaluated as if the inputs of every gate were independent.
//!
//! Neither is a true semiring. The means obey its laws, but the uncertainty depends on the shape of
//! the circuit. The circuit is not smoothed, as that would add uncertainty from labels that do not matter.

mod moments;
mod parametrisation;
mod subjective;

use cpbl_base::{Result, parallel};
use cpbl_circuit::Sweep;
use cpbl_cpb::{Detail, Estimates, Task, by_gradients};
use cpbl_labels::Prior;

use self::parametrisation::Parametrisation;

pub fn by_subjective_logic(task: Task, prior: Prior) -> Result<Estimates> {
    estimate::<subjective::Subjective>(task, prior)
}

pub fn by_moments(task: Task, prior: Prior) -> Result<Estimates> {
    estimate::<moments::Matched>(task, prior)
}

/// One pass for the query with the evidence and one for its negation. Their sum is the evidence.
fn estimate<P: Parametrisation>(task: Task, prior: Prior) -> Result<Estimates> {
    let mut estimates = by_gradients(task, Detail::Means)?;
    let mut meter = task.limits.stage("evaluating");
    for part in task.compiled.parts.iter().filter(|part| !part.queries.is_empty()) {
        let part = &*part.expanded(&mut meter)?;
        let (circuit, size) = (&part.circuit, || part.circuit.size());
        meter.reserve(Sweep::<P>::bytes(circuit), size)?;
        let mut leaves: Vec<P> =
            part.weights.iter().map(|&weight| P::of(weight, task.labels, prior)).collect();
        part.contradicted(task.observed).for_each(|leaf| leaves[leaf] = P::zero());
        let work = 2 * (circuit.product_count() + leaves.len());
        let state = || (Sweep::default(), meter.clone());
        let found = parallel::map(
            &part.queries,
            work * part.queries.len(),
            state,
            |(sweep, meter), (position, event)| {
                let at_means = estimates.queries[*position].moments;
                if at_means.mean == 0.0 || at_means.complement == 0.0 {
                    return Ok(at_means);
                }
                meter.tick(work, size)?;
                let [with, without] = [true, false].map(|wanted| {
                    let mut excluded = event.runs(circuit, !wanted).flatten().peekable();
                    sweep.forward(circuit, |leaf| match excluded.next_if_eq(&leaf) {
                        Some(_) => P::zero(),
                        None => leaves[leaf].clone(),
                    })
                });
                Ok(with.given(&with.plus(&without), at_means, prior))
            },
        )?;
        for (&(position, _), moments) in part.queries.iter().zip(found) {
            estimates.queries[position] = moments.into();
        }
        meter.tick(work * part.queries.len(), size)?;
    }
    Ok(estimates)
}
