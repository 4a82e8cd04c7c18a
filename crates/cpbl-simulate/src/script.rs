//! The order in which a world's atoms are derived, and how each observation is met.
//!
//! Rejecting the worlds that contradict the evidence wastes most of them. So where an observed atom has coins of its
//! own, they are not flipped: the world is weighted by the chance that they would have agreed. That is likelihood
//! weighting (Fung and Chang, "Weighing and Integrating Evidence for Stochastic Simulation in Bayesian Networks", 1989).
//! Two rewrites first bring the coins to the observations:
//!
//! ```text
//! 0.2::quake.  0.7::hears.          A fact with one reader moves into that rule:   0.7::calls :- alarm.
//! alarm :- burglary ; quake.                                                       0.2::alarm.
//! calls :- alarm, hears.            What the evidence implies is observed too:     evidence(alarm).
//! evidence(calls).                  A world now weighs 0.7 with a burglary and 0.14 without, and none is rejected.
//! ```

use std::collections::VecDeque;

use cpbl_base::{IndexVec, Ragged, Result};
use cpbl_cpb::impossible_evidence;
use cpbl_labels::{Labels, Placed, Subspace};
use cpbl_program::{Atom, ChoiceId, GroundProgram, Literal, Rule, RuleId, Rules};

/// How an atom gets its value in a block of worlds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// From its rules.
    Derive(Atom),
    /// With the other atoms of this cycle, as their least fixpoint.
    Cycle(usize),
    /// It is observed, and no other rule reads its choices. Those are summed out into the weight.
    Weigh(Atom, bool),
    /// It is observed true, and is an outcome of choices that have other readers, as a network's rows are. Where just
    /// one rule can give it, that rule's choice is made to.
    Force(Atom),
    /// It is derived already, and the worlds in which this literal fails are dropped.
    Reject(Literal),
}

#[derive(Debug)]
pub struct Script {
    pub rules: Rules,
    pub steps: Vec<Step>,
    pub cycles: Vec<Vec<Atom>>,
    /// For an atom of a cycle, the rules of that cycle that read it.
    pub readers: Ragged<Atom, (Atom, RuleId)>,
    /// What is asked. One whose value the evidence implies is a constant.
    pub targets: Vec<Literal>,
    pub has_evidence: bool,
    /// Whether an uncertain label may move each target.
    pub varies: Vec<bool>,
    /// The probability of each outcome of each choice at the labels' means, and those that move with a parameter.
    pub means: Ragged<ChoiceId, f64>,
    pub uncertain: Vec<Placed>,
    pub subspace: Subspace,
}

impl Script {
    /// Fails if the evidence plainly contradicts itself.
    pub fn new(
        program: &GroundProgram,
        labels: &Labels,
        targets: &[Literal],
        evidence: &[Literal],
    ) -> Result<Self> {
        let mut roots = [targets, evidence].concat();
        let rules = with_facts_inlined(&program.rules, &mut roots);
        let evidence = roots.split_off(targets.len());
        let observed = implied(&rules, &evidence).ok_or_else(impossible_evidence)?;
        let settled = |it: Literal| {
            observed[it.atom()].map_or(it, |value| Literal::TRUE.signed(value == it.is_positive()))
        };
        let targets: Vec<Literal> = roots.into_iter().map(settled).collect();

        let mut uses: IndexVec<ChoiceId, u32> = program.choices.ids().map(|_| 0).collect();
        rules.probabilistic().for_each(|(_, _, outcome)| uses[outcome.choice] += 1);
        let used = |choice| if uses[choice] > 0 { program.choices.weights(choice) } else { &[] };
        let weights: Vec<_> = program.choices.ids().flat_map(used).copied().collect();
        let subspace = Subspace::new(labels, weights.iter().filter_map(|weight| weight.parameter));
        let means =
            program.choices.ids().map(|it| used(it).iter().map(|weight| weight.mean(labels))).collect();

        let is_uncertain = |choice| {
            used(choice).iter().any(|it| it.parameter.is_some_and(|it| subspace.position(it).is_some()))
        };
        let sources = rules.probabilistic().filter(|it| is_uncertain(it.2.choice)).map(|it| it.0);
        let moves = descendants(&rules, sources.collect());
        let evidence_moves = evidence.iter().any(|literal| moves[literal.atom()]);
        let varies = targets
            .iter()
            .map(|it| it.constant().is_none() && (evidence_moves || moves[it.atom()]))
            .collect();

        let cycles = rules.cycles(|_| true);
        let mut cycle_of: IndexVec<Atom, Option<usize>> = rules.atoms().map(|_| None).collect();
        cycles
            .iter()
            .zip(0..)
            .for_each(|(atoms, at)| atoms.iter().for_each(|&atom| cycle_of[atom] = Some(at)));
        let cyclic = cycles.iter().flatten().flat_map(|&head| rules.ids(head).map(move |rule| (head, rule)));
        let reads =
            cyclic.flat_map(|reader| rules.get(reader.1).body.iter().map(move |it| (it.atom(), reader)));
        let readers =
            Ragged::grouped(rules.atoms().len(), reads.filter(|it| cycle_of[it.0] == cycle_of[it.1.0]));

        let mut steps = Vec::new();
        let rejection =
            |atom: Atom| observed[atom].map(|value| Step::Reject(Literal::from(atom).signed(value)));
        for atom in causal_order(&rules, &cycles, &cycle_of, &observed) {
            let choices = || rules.of(atom).filter_map(|rule| Some(rule.outcome?.choice));
            match (cycle_of[atom], observed[atom].filter(|_| choices().next().is_some())) {
                (Some(cycle), _) => {
                    steps.push(Step::Cycle(cycle));
                    steps.extend(cycles[cycle].iter().copied().filter_map(rejection));
                }
                (None, Some(value)) if choices().all(|choice| uses[choice] == 1) => {
                    steps.push(Step::Weigh(atom, value))
                }
                (None, Some(true)) => steps.push(Step::Force(atom)),
                (None, _) => steps.extend([Step::Derive(atom)].into_iter().chain(rejection(atom))),
            }
        }
        let (has_evidence, uncertain) =
            (evidence.iter().any(|it| it.constant().is_none()), subspace.place(&weights));
        Ok(Self { rules, steps, cycles, readers, targets, has_evidence, varies, means, uncertain, subspace })
    }
}

/// The rules that the roots depend on, in which each fact that only one literal reads has become the coin of that rule.
fn with_facts_inlined(rules: &Rules, roots: &mut [Literal]) -> Rules {
    let mut reads: IndexVec<Atom, u32> = rules.atoms().map(|_| 0).collect();
    rules
        .atoms()
        .flat_map(|it| rules.reads(it))
        .chain(roots.iter().copied())
        .for_each(|it| reads[it.atom()] += 1);
    let as_coin = |literal: Literal| {
        let is_private =
            literal.is_positive() && reads[literal.atom()] == 1 && rules.ids(literal.atom()).len() == 1;
        rules.of(literal.atom()).next().filter(|only| is_private && only.body.is_empty())?.outcome
    };
    let mut bodies = Ragged::<RuleId, Literal>::default();
    let outcome_of = |Rule { body, outcome }: Rule| {
        let coin = body.iter().filter(|_| outcome.is_none()).find_map(|&it| Some((it, as_coin(it)?)));
        bodies.push(body.iter().copied().filter(|&literal| coin.is_none_or(|coin| coin.0 != literal)));
        outcome.or(coin.map(|coin| coin.1))
    };
    let outcomes: IndexVec<RuleId, _> =
        rules.atoms().flat_map(|head| rules.of(head)).map(outcome_of).collect();
    let rule = |id: RuleId| Rule { body: &bodies[id], outcome: outcomes[id] };
    Rules::collect(roots, |head| rules.ids(head).map(rule), Atom::into).0
}

/// The value of each atom that the evidence gives, or that follows from one rule at a time. `None` if they clash.
fn implied(rules: &Rules, evidence: &[Literal]) -> Option<IndexVec<Atom, Option<bool>>> {
    let (mut values, mut stack): (IndexVec<Atom, _>, _) =
        (rules.atoms().map(|_| None).collect(), evidence.to_vec());
    values[Literal::TRUE.atom()] = Some(true);
    while let Some(literal) = stack.pop() {
        let mut own = rules.of(literal.atom());
        match values[literal.atom()].replace(literal.is_positive()) {
            Some(before) if before != literal.is_positive() => return None,
            Some(_) => {}
            None if !literal.is_positive() => {
                stack.extend(
                    own.filter(|it| it.outcome.is_none() && it.body.len() == 1).map(|it| !it.body[0]),
                );
            }
            None if own.len() <= 1 => stack.extend(own.next()?.body),
            None => {}
        }
    }
    Some(values)
}

fn descendants(rules: &Rules, mut stack: Vec<Atom>) -> IndexVec<Atom, bool> {
    let (readers, mut is_reached): (_, IndexVec<Atom, bool>) =
        (rules.readers(), rules.atoms().map(|_| false).collect());
    while let Some(atom) = stack.pop() {
        if !std::mem::replace(&mut is_reached[atom], true) {
            stack.extend(&readers[atom]);
        }
    }
    is_reached
}

/// Each atom after all that it reads, with a cycle as its first atom. An observation goes as early as it can, before
/// another reader draws its choices.
fn causal_order(
    rules: &Rules,
    cycles: &[Vec<Atom>],
    cycle_of: &IndexVec<Atom, Option<usize>>,
    observed: &IndexVec<Atom, Option<bool>>,
) -> Vec<Atom> {
    let leader = |atom: Atom| cycle_of[atom].map_or(atom, |cycle| cycles[cycle][0]);
    let reads =
        rules.atoms().flat_map(|head| rules.reads(head).map(move |it| (leader(it.atom()), leader(head))));
    let readers = Ragged::grouped(rules.atoms().len(), reads.filter(|(read, reader)| read != reader));
    let mut waits_for: IndexVec<Atom, u32> = rules.atoms().map(|_| 0).collect();
    readers.items().iter().for_each(|&reader| waits_for[reader] += 1);
    let (mut order, mut ready) = (Vec::new(), VecDeque::new());
    let enqueue = |ready: &mut VecDeque<Atom>, atom| {
        if observed[atom] == Some(true) { ready.push_front(atom) } else { ready.push_back(atom) }
    };
    rules
        .atoms()
        .skip(1)
        .filter(|&it| leader(it) == it && waits_for[it] == 0)
        .for_each(|it| enqueue(&mut ready, it));
    while let Some(atom) = ready.pop_front() {
        order.push(atom);
        for &reader in &readers[atom] {
            waits_for[reader] -= 1;
            if waits_for[reader] == 0 {
                enqueue(&mut ready, reader);
            }
        }
    }
    order
}
