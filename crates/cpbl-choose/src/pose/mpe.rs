//! The most probable explanation: the likeliest outcome of every choice, given the evidence.
//!
//! Nothing is summed, so any smooth circuit of the worlds has the chosen variables outermost. They are its choices,
//! and the indicators of the queries, which then show what holds in that world.

use std::collections::BTreeMap;

use cpbl_base::{IndexVec, Limits, Result};
use cpbl_circuit::{Builder, Event, Node, Part};
use cpbl_compile::Preserve;
use cpbl_labels::Weight;
use cpbl_program::{Atom, ChoiceId, GroundProgram, Grounding, Literal, Rule};

use super::names::{distinct, rule_text};
use super::poser::{Effort, Posed, Poser, SCALE_OF_LOGARITHMS, settled};
use crate::problem::Problem;
use crate::term::Term;

/// For each choice, the outcomes that some rule needs. Each has the position of its chosen atom.
type Outcomes = BTreeMap<ChoiceId, BTreeMap<u32, usize>>;

pub fn mpe(grounding: &Grounding, effort: Effort, limits: &Limits) -> Result<Problem> {
    let mut program = GroundProgram { observables: Vec::new(), ..grounding.program.clone() };
    let signs = program.evidence.split_off(program.evidence.len() - grounding.likelihoods);
    let likelihoods: Vec<[f64; 2]> = signs.iter().filter_map(|&sign| observe(&mut program, sign)).collect();
    let (names, outcomes) = chosen_atoms(grounding, &signs);

    let mut poser = Poser::new(grounding, SCALE_OF_LOGARITHMS, effort, limits);
    let mut compiled = poser.compile(&program, Preserve::Worlds)?;
    // A likelihood of 0 rules out an atom's value even where the evidence has settled it.
    if settled(&compiled.settled_observables).any(|(at, value)| likelihoods[at][usize::from(value)] == 0.0) {
        return Err(cpbl_cpb::impossible_evidence());
    }
    let mut unread = outcomes.clone();
    for choice in compiled.parts.iter().flat_map(|part| part.choices.iter().flatten()) {
        unread.remove(&ChoiceId::from_raw(*choice));
    }
    compiled.parts.push(free_choices(&program, unread.into_keys()));
    let mut components = Vec::new();
    for mut part in compiled.parts {
        limits.check()?;
        for (position, event) in std::mem::take(&mut part.observables) {
            for (leaf, holds) in event.leaves(&part.circuit) {
                part.weights[leaf].scale *= likelihoods[position][usize::from(holds)];
            }
        }
        part.circuit = part.circuit.smoothed();
        components.push(poser.outermost(with_choices_chosen(&poser, part, &outcomes)));
    }
    let posed = Posed { components, settled: settled(&compiled.settled_queries).collect(), constant: 0.0 };
    assert!(poser.add(posed, 0)?.is_ok(), "nothing is searched");
    Ok(poser.finish(names))
}

/// A likelihood is grounded as a noisy sign of an atom, whose coins are no part of any explanation. This makes the atom
/// observable instead, and returns what it weighs if false and if true. A sign that reads nothing stays evidence, if it
/// is certain either way, or else is dropped.
fn observe(program: &mut GroundProgram, sign: Literal) -> Option<[f64; 2]> {
    let rules = || program.rules.of(sign.atom());
    let Some(atom) = rules().find_map(|rule| rule.body.first()).map(|literal| literal.atom()) else {
        program.evidence.extend(sign.constant().map(|_| sign));
        return None;
    };
    let mut weights = [0.0; 2];
    for Rule { body, outcome } in rules() {
        weights[usize::from(body[0].is_positive())] =
            outcome.map_or(1.0, |it| program.choices.weight(it).scale);
    }
    program.observables.push(atom.into());
    Some(weights)
}

/// The names of the queries and then of the outcomes. An outcome that is all there is to a query has none.
fn chosen_atoms(grounding: &Grounding, signs: &[Literal]) -> (Vec<Option<String>>, Outcomes) {
    let rules = &grounding.program.rules;
    let mut names: Vec<_> = grounding.queries.iter().map(|&query| Some(grounding.text(query))).collect();
    let is_among = |literals: &[Literal]| {
        let mut marks: IndexVec<Atom, bool> = rules.atoms().map(|_| false).collect();
        literals.iter().filter(|it| it.is_positive()).for_each(|literal| marks[literal.atom()] = true);
        marks
    };
    let (is_query, is_sign) = (is_among(&grounding.program.queries), is_among(signs));
    let mut firsts = BTreeMap::new();
    for (head, rule, outcome) in rules.probabilistic().filter(|it| !is_sign[it.0]) {
        firsts.entry(outcome).or_insert((head, rule));
    }
    let mut outcomes = Outcomes::new();
    for (outcome, (head, rule)) in firsts {
        outcomes.entry(outcome.choice).or_default().insert(outcome.value, names.len());
        let is_plain_fact = rule.body.is_empty() && rules.ids(head).len() == 1;
        let name = grounding.atom_text(head).unwrap_or_else(|| format!("draw({})", outcome.value));
        names.push(if is_plain_fact {
            (!is_query[head]).then_some(name)
        } else {
            Some(rule_text(grounding, name, rule))
        });
    }
    (distinct(names), outcomes)
}

/// A part for the choices that no circuit reads, which may fall any way.
fn free_choices(program: &GroundProgram, choices: impl Iterator<Item = ChoiceId>) -> Part {
    let (mut builder, mut weights, mut numbers) = (Builder::default(), Vec::<Weight>::new(), IndexVec::new());
    for choice in choices {
        builder.variable(program.choices.weights(choice).len());
        weights.extend(program.choices.weights(choice));
        numbers.push(Some(choice.raw()));
    }
    let (circuit, (queries, observables)) = (builder.finish(Node::ONE), Default::default());
    Part { circuit, weights, choices: numbers, queries, observables, counts_evidence: false }
}

/// The outcomes that no rule needs cannot be told apart, so they count as one: that no head is chosen.
fn with_choices_chosen(poser: &Poser, mut part: Part, outcomes: &Outcomes) -> Term {
    let mut heirs = Vec::from_iter(0..part.circuit.leaf_count());
    part.observables = std::mem::take(&mut part.queries);
    for (variable, choice) in part.choices.iter_enumerated() {
        let Some(needed) = choice.and_then(|choice| outcomes.get(&ChoiceId::from_raw(choice))) else {
            continue;
        };
        let event = |value| Event { variable, values: vec![value], negated: false };
        part.observables.extend(needed.iter().map(|(&value, &atom)| (atom, event(value))));
        let mut others = part.circuit.leaves(variable).zip(0..).filter(|it| !needed.contains_key(&it.1));
        if let Some((first, _)) = others.next() {
            others.for_each(|(leaf, _)| heirs[leaf] = first);
        }
    }
    let mut term = poser.term(part, None);
    term.pool(&heirs);
    term
}
