//! Compiles each shape of subproblem once.
//!
//! ```text
//! stalls(m1) :- critical(p1), late(p1).       These differ only in which choices they have, so one circuit
//! stalls(m2) :- critical(p2), late(p2).       serves both, with other weights on its leaves.
//! ```
//!
//! A *shape* is all that an executor may read of a subproblem, with its variables and choices numbered as they first
//! come. Two that are listed in different orders count as different shapes, which costs time but never correctness.

use std::hash::BuildHasher;

use cpbl_base::{FixedState, HashMap, Meter, Result, parallel};
use cpbl_circuit::Part;
use cpbl_program::ChoiceId;

use super::executor::Circuits;
use super::{Scratch, execute};
use crate::factor::{Cell, Factored, Kind, Test, Var};
use crate::subproblem::{Subproblem, Target};
use crate::{Forced, Technique};

/// The circuits of each subproblem.
pub fn execute_all(
    subproblems: &[Subproblem],
    forced: Option<Forced>,
    meter: &Meter,
) -> Result<Vec<Circuits>> {
    let is_costly = subproblems.iter().any(|it| it.is_costly);
    let work = if is_costly { usize::MAX } else { subproblems.iter().map(|it| it.setup_work()).sum() };
    let firsts = firsts(subproblems, work)?;
    let (originals, copies): (Vec<usize>, Vec<usize>) = (0..firsts.len()).partition(|&at| firsts[at] == at);
    let mut is_copied = vec![false; firsts.len()];
    copies.iter().for_each(|&at| is_copied[firsts[at]] = true);

    let state = || (meter.clone(), Scratch::default(), Shape::default());
    let compiled = parallel::map(&originals, work, state, |(meter, scratch, _), &at| {
        let circuits = execute(&subproblems[at], forced, scratch, meter)?;
        Ok((is_copied[at].then(|| Box::new(Original::new(&subproblems[at]))), circuits))
    })?;
    let copied = parallel::map(&copies, work, state, |(meter, scratch, shape), &at| {
        let (subproblem, position) = (&subproblems[at], originals.partition_point(|&it| it < firsts[at]));
        shape.read(subproblem);
        match &compiled[position] {
            (Some(original), circuits) if original.shape.words == shape.words => {
                circuits.parts.iter().try_for_each(|part| part.circuit.charge(meter))?;
                let parts =
                    circuits.parts.iter().map(|part| original.copy(part, shape, subproblem)).collect();
                Ok(Circuits { parts, techniques: vec![Technique::RepeatedShapes] })
            }
            // Only the hashes were equal.
            _ => execute(subproblem, forced, scratch, meter),
        }
    })?;
    let mut lists = (compiled.into_iter().map(|it| it.1), copied.into_iter());
    Ok((0..firsts.len())
        .flat_map(|at| if firsts[at] == at { lists.0.next() } else { lists.1.next() })
        .collect())
}

/// For each subproblem, the first whose shape has the same hash, which may be itself. One that is alone in its number
/// of factors can have no copy, so its shape is not read.
fn firsts(subproblems: &[Subproblem], work: usize) -> Result<Vec<usize>> {
    let mut counts: HashMap<usize, usize> = HashMap::default();
    subproblems.iter().for_each(|it| *counts.entry(it.factors.len()).or_default() += 1);
    let hashes = parallel::map(subproblems, work, Shape::default, |shape, subproblem| {
        let has_peer = counts[&subproblem.factors.len()] > 1;
        Ok(has_peer.then(|| shape.read(subproblem)).map(|()| FixedState::default().hash_one(&shape.words)))
    })?;
    let mut firsts: HashMap<u64, usize> = HashMap::default();
    Ok((0..)
        .zip(hashes)
        .map(|(at, hash)| hash.map_or(at, |hash| *firsts.entry(hash).or_insert(at)))
        .collect())
}

#[derive(Default)]
struct Shape {
    /// The shape, written out as numbers. Each list follows its length, so no two shapes have the same words.
    words: Vec<u32>,
    /// The number of each variable and of each choice within the shape.
    vars: HashMap<Var, u32>,
    numbers: HashMap<ChoiceId, u32>,
    /// The choice that has each number.
    choices: Vec<ChoiceId>,
}

impl Shape {
    fn read(&mut self, subproblem: &Subproblem) {
        let (whole, graph) = (subproblem.whole, &subproblem.whole.graph);
        self.words.clear();
        self.vars.clear();
        self.numbers.clear();
        self.choices.clear();
        self.words.extend([subproblem.counts_evidence.into(), subproblem.factors.len() as u32]);
        for &factor in &subproblem.factors {
            let (parents, cells, rules) =
                (&graph.parents[factor], &graph.cells[factor], &graph.cyclic_rules[factor]);
            self.words.extend([parents.len(), cells.len(), rules.len()].map(|length| length as u32));
            self.var(graph.heads[factor], whole);
            parents.iter().for_each(|&parent| self.var(parent, whole));
            for cell in cells {
                let choice =
                    if let Cell::Choice { choice, .. } = *cell { self.number(choice) } else { u32::MAX };
                self.words.push(choice);
                self.list(graph.values(cell));
            }
            for rule in rules {
                self.words.extend([rule.body.len() as u32, rule.condition.is_some().into()]);
                rule.body.iter().chain([&rule.head]).for_each(|&atom| self.var(atom, whole));
                rule.condition.into_iter().for_each(|test| self.test(test, whole));
            }
        }
        for targets in [&subproblem.queries, &subproblem.observables] {
            self.words.push(targets.len() as u32);
            targets.iter().for_each(|target| self.test(target.test, whole));
        }
    }

    #[inline]
    fn list(&mut self, values: &[u32]) {
        self.words.push(values.len() as u32);
        self.words.extend(values.iter().copied());
    }

    fn number(&mut self, choice: ChoiceId) -> u32 {
        *self.numbers.entry(choice).or_insert_with(|| {
            self.choices.push(choice);
            self.choices.len() as u32 - 1
        })
    }

    /// Writes a variable's number. At its first mention, its size, its possible values and its kind follow.
    fn var(&mut self, var: Var, whole @ Factored { graph, domains, .. }: &Factored) {
        let next = self.vars.len() as u32;
        let number = *self.vars.entry(var).or_insert(next);
        self.words.push(number);
        if number == next {
            self.words.extend([graph.sizes[var], domains.count(var)]);
            if domains.count(var) < graph.sizes[var] {
                self.words.extend(domains.values(var));
            }
            match graph.kinds[var] {
                Kind::Cpt => self.words.push(0),
                Kind::Or => self.words.push(1),
                Kind::Cyclic { first } => {
                    self.words.push(2);
                    self.var(first, whole);
                }
            }
        }
    }

    fn test(&mut self, test: Test, whole: &Factored) {
        self.var(test.var, whole);
        self.words.push(test.negated.into());
        self.list(&whole.graph.sets[test.set]);
    }
}

/// A subproblem whose circuits others copy.
struct Original {
    shape: Shape,
    /// For its queries and for its observables: from a target's `position` in the whole program to its index in the
    /// subproblem's list. A copy has the matching target at the same index.
    targets: [HashMap<usize, usize>; 2],
}

impl Original {
    fn new(subproblem: &Subproblem) -> Self {
        let mut shape = Shape::default();
        shape.read(subproblem);
        let places = |targets: &Vec<Target>| targets.iter().map(|target| target.position).zip(0..).collect();
        Self { shape, targets: [&subproblem.queries, &subproblem.observables].map(places) }
    }

    /// One of its parts, with the choices, weights and targets of another `subproblem`. `shape` was read from that one.
    fn copy(&self, part: &Part, shape: &Shape, subproblem: &Subproblem) -> Part {
        let mut copy = part.clone();
        for (variable, choice) in copy.choices.iter_mut_enumerated() {
            if let Some(raw) = choice {
                let own = shape.choices[self.shape.numbers[&ChoiceId::from_raw(*raw)] as usize];
                let weights = subproblem.whole.graph.choices.weights(own);
                copy.weights[part.circuit.leaves(variable)].copy_from_slice(weights);
                *raw = own.raw();
            }
        }
        let lists =
            [(&mut copy.queries, &subproblem.queries), (&mut copy.observables, &subproblem.observables)];
        for ((events, targets), places) in lists.into_iter().zip(&self.targets) {
            events.iter_mut().for_each(|(position, _)| *position = targets[places[position]].position);
        }
        copy
    }
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::{assert_means, techniques};

    #[test]
    fn a_copy_has_its_own_weights_and_queries() {
        let text = "0.1::a(1). 0.2::a(2). 0.3::a(3). 0.5::b(1). 0.6::b(2). 0.7::b(3).
            q(X) :- a(X), \\+b(X). query(q(_)). query(b(_)).";
        assert!(techniques(text).contains(&Technique::RepeatedShapes));
        assert_means(text, &[0.1 * 0.5, 0.2 * 0.4, 0.3 * 0.3, 0.5, 0.6, 0.7]);
    }

    #[test]
    fn pieces_that_differ_in_a_sign_or_an_observation_are_not_copied() {
        let facts = "0.1::a(_). 0.5::b(_). query(q(1)). query(q(2)). q(1) :- a(1), b(1).";
        let seen = "0.5::c(X) :- a(X). 0.5::c(X) :- \\+a(X), b(X).";
        for (second, means) in [
            ("q(2) :- a(2), \\+b(2).".to_owned(), [0.05, 0.05]),
            ("q(2) :- \\+a(2), b(2).".to_owned(), [0.05, 0.45]),
            (
                format!("q(2) :- a(2), b(2). {seen} evidence(c(1)). evidence(c(2), false)."),
                [0.025 / 0.275, 0.025 / 0.725],
            ),
        ] {
            let text = format!("{facts} {second}");
            assert!(!techniques(&text).contains(&Technique::RepeatedShapes), "{second}");
            assert_means(&text, &means);
        }
    }
}
