//! Bayesian networks, asked about in their own names.

use cpbl_base::{Fault, Meter, Result, Source, Sources};
use cpbl_formats::network::Network;
use cpbl_ground::{Input, Likelihood};
use cpbl_program::{Clauses, Literal};

/// The network's ground program. It takes over the queries, the evidence and the likelihoods that are about its variables.
///
/// So it does the observables, which also stay in `input`, restated as atoms, since no clause can say them.
pub fn clauses(
    network: &mut Network,
    input: &mut Input,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<Clauses> {
    let is_asked =
        !input.queries.is_empty() || input.programs.iter().any(|other| other.text.contains("query("));
    // Programs beside the network may define more atoms.
    let is_alone = input.programs.is_empty();
    let is_own = |network: &Network, goal: &Source| is_alone || network.is_subject_of(&goal.text);
    let place = |goal: &Source| goal.span(0..goal.text.len());
    let named = |goal: &Source, fault: Fault| fault.at(place(goal), "named here");

    for (goal, value) in Vec::from_iter(input.evidence.extract_if(.., |(goal, _)| is_own(network, goal))) {
        network.observe(&goal.text, value, place(&goal)).map_err(|fault| named(&goal, fault))?;
    }
    for Likelihood { atom, weights } in
        Vec::from_iter(input.likelihoods.extract_if(.., |it| is_own(network, &it.atom)))
    {
        network.weigh(&atom.text, &weights, place(&atom)).map_err(|fault| named(&atom, fault))?;
    }
    let mut clauses = network.clauses(input.prior, meter)?;
    let atoms = |goal: &Source| network.atoms(&goal.text).map_err(|fault| named(goal, fault));
    for goal in input.queries.extract_if(.., |goal| is_own(network, goal)) {
        clauses.queries.extend(atoms(&goal)?.into_iter().map(|atom| (Literal::from(atom), place(&goal))));
    }
    if !is_asked {
        clauses.queries.extend(network.marginals());
    }
    for goal in std::mem::take(&mut input.observables) {
        if !is_own(network, &goal) {
            input.observables.push(goal);
            continue;
        }
        for atom in atoms(&goal)? {
            clauses.observables.push((atom.into(), place(&goal)));
            input.observables.push(sources.add(&goal.name, clauses.text(atom).to_owned())?);
        }
    }
    Ok(clauses)
}
