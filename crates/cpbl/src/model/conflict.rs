//! Finds a small set of observations that cannot hold together.

use cpbl_base::{Fault, FaultKind, Result};
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};
use cpbl_formats::circuit::Cnf;
use cpbl_program::{GroundProgram, Grounding, Literal, Rewrite, Target};

/// Each one that is named costs a binary search of compilations.
const MOST_NAMED: usize = 8;
/// The most rules that those compilations may see together, which is some seconds' work.
const MOST_RULES: usize = 1 << 21;

type Observation = (Target, Literal, bool);

/// That the evidence is impossible, with the observations that make it so.
pub fn impossible(grounding: &Grounding, task: Task) -> Fault {
    impossible_with(grounding, None, task)
}

/// The same, where the rules may only name the variables of a CNF.
pub fn impossible_with(grounding: &Grounding, cnf: Option<&Cnf>, task: Task) -> Fault {
    let program = &grounding.program;
    let stated =
        grounding.evidence.iter().zip(&program.evidence).map(|(&target, &literal)| (target, literal, true));
    let observed = grounding.observables.iter().zip(&program.observables).zip(task.observed);
    let all: Vec<Observation> = stated
        .chain(observed.filter_map(|((&target, &literal), &value)| Some((target, literal, value?))))
        .collect();
    // Less evidence can be harder to compile. If a limit is reached, the plain fact still stands.
    let Ok((conflict, is_whole)) = minimal_conflict(grounding, cnf, task, &all) else {
        return cpbl_cpb::impossible_evidence();
    };
    let text = |&(target, _, value): &Observation| {
        format!("`{}{}`", if value { "" } else { "\\+" }, grounding.text(target))
    };
    let mut names: Vec<String> = conflict.iter().map(text).collect();
    // Pruned rules mean what the program does only under all the evidence.
    let is_pruned = grounding.rewrites.contains(&Rewrite::PrunedByEvidence);
    let rest = if is_pruned {
        Some("the other observations")
    } else {
        (!is_whole).then_some("earlier observations")
    };
    names.extend(rest.filter(|_| !names.is_empty() && names.len() < all.len()).map(String::from));
    let message = match names.split_last() {
        Some((only, [])) => format!("the evidence is impossible: {only} holds in no world"),
        Some((last, others)) => {
            format!("the evidence is impossible: {} and {last} hold together in no world", others.join(", "))
        }
        None => return cnf.map_or_else(cpbl_cpb::impossible_evidence, unsatisfiable),
    };
    let fault = Fault::new(message)
        .of_kind(FaultKind::ImpossibleEvidence)
        .help("correct an observation, or add a rule that lets it happen, however rarely");
    conflict.iter().fold(fault, |fault, (target, ..)| fault.at(target.span, "observed here"))
}

fn unsatisfiable(cnf: &Cnf) -> Fault {
    Fault::new("the formula is unsatisfiable: it has no model of positive weight")
        .of_kind(FaultKind::ImpossibleEvidence)
        .at(cnf.header, "in this file")
        .help("correct a clause, or a weight of 0")
}

/// The shortest impossible prefix ends in a member of the conflict. Keep that, and search before it.
fn minimal_conflict(
    grounding: &Grounding,
    cnf: Option<&Cnf>,
    task: Task,
    mut candidates: &[Observation],
) -> Result<(Vec<Observation>, bool)> {
    let program = &grounding.program;
    let size = program.rules.count() + cnf.map_or(0, |cnf| cnf.formula.clauses().len());
    let mut trial = GroundProgram { queries: Vec::new(), observables: Vec::new(), ..program.clone() };
    let mut is_impossible = |some: &[Observation], more: &[Observation]| {
        let observed = some.iter().chain(more);
        let compiled = if let Some(cnf) = cnf {
            let observed = observed.map(|&(target, _, value)| (target, value));
            cnf.given(grounding, observed, &mut task.limits.stage("compiling"))?
        } else {
            trial.evidence = observed.map(|&(_, literal, value)| literal.signed(value)).collect();
            cpbl_compile::compile(&trial, Preserve::Probabilities, task.limits)?.0
        };
        match cpbl_cpb::by_gradients(Task { compiled: &compiled, observed: &[], ..task }, Detail::Means) {
            Err(fault) if fault.kind == FaultKind::ImpossibleEvidence => Ok(true),
            other => other.map(|_| false),
        }
    };
    let (mut conflict, mut rules) = (Vec::new(), 0);
    while !candidates.is_empty() && !is_impossible(&[], &conflict)? {
        rules += (2 + candidates.len().ilog2() as usize) * size;
        if conflict.len() == MOST_NAMED || rules > MOST_RULES {
            return Ok((conflict, false));
        }
        let (mut possible, mut impossible) = (0, candidates.len());
        while impossible - possible > 1 {
            let middle = possible.midpoint(impossible);
            *(if is_impossible(&candidates[..middle], &conflict)? {
                &mut impossible
            } else {
                &mut possible
            }) = middle;
        }
        conflict.insert(0, candidates[possible]);
        candidates = &candidates[..possible];
    }
    Ok((conflict, true))
}
