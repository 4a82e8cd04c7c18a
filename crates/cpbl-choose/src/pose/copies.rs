//! A program in which each group of utilities has its own copy of chance, and all share the decisions.
//!
//! ```text
//! stops(1) :- down(1), down(2).        Summing out `worn(2)` would tie the two utilities together, and so on along
//! stops(2) :- down(2), down(3).        the line, until one table had every decision. With a `worn(2)` each, they
//! down(M) :- worn(M), \+service(M).    make tables of two decisions.
//! ```
//!
//! The expected utility is the same, as an expectation of a sum does not depend on how its terms are correlated. Each copy
//! has the evidence that bears on it. The price is the copies, so utilities share one where their scopes allow.

use std::collections::BTreeMap;
use std::ops::Range;

use cpbl_base::{HashMap, IndexVec, Meter, Ragged, Result};
use cpbl_labels::Weight;
use cpbl_program::{Atom, ChoiceId, Choices, Family, GroundProgram, Literal, Outcome, Rule, Rules};

use super::dependence::Dependence;

/// How a decision with several heads is modelled.
#[derive(Clone, Copy, PartialEq)]
pub enum Heads {
    /// As one choice.
    Exclusive,
    /// As a coin for each, so that they can be all taken, or none.
    Independent,
}

pub struct Copied {
    /// Its queries are the heads of the decisions, and its observables the groups' literals, in order.
    pub program: GroundProgram,
    /// The position of each decision that it has, with those of its heads among the queries.
    pub decisions: Vec<(usize, Range<usize>)>,
    /// Whether each literal of the evidence has chance in it.
    pub is_random: Vec<bool>,
}

/// Stands for the group of what has no chance in it.
const SHARED: usize = usize::MAX;

/// Groups literals so that each group's scope is that of one of its members. Returns their positions.
pub fn groups(dependence: &Dependence, literals: &[Literal]) -> Vec<Vec<usize>> {
    let mut alike: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    literals
        .iter()
        .zip(0..)
        .for_each(|(it, at)| alike.entry(dependence.scope(it.atom()).1).or_default().push(at));
    let scope = |members: &[usize]| dependence.scope(literals[members[0]].atom()).0;
    let mut alike: Vec<Vec<usize>> = alike.into_values().collect();
    alike.sort_by_key(|members| std::cmp::Reverse(scope(members).len()));
    // The groups whose scopes have each node.
    let (mut groups, mut holders) = (Vec::<Vec<usize>>::new(), HashMap::<usize, Vec<usize>>::default());
    for members in alike {
        let own = scope(&members);
        let candidates =
            own.iter().map(|node| holders.get(node).map_or(&[][..], Vec::as_slice)).min_by_key(|it| it.len());
        let covers =
            |group: &&usize| own.iter().all(|node| scope(&groups[**group]).binary_search(node).is_ok());
        if let Some(&group) = candidates.into_iter().flatten().find(covers) {
            groups[group].extend(members);
        } else {
            own.iter().for_each(|&node| holders.entry(node).or_default().push(groups.len()));
            groups.push(members);
        }
    }
    groups
}

struct Copier<'d> {
    dependence: &'d Dependence<'d>,
    heads: Heads,
    /// By a group and a node: the new atom, the new choice, or the first atom for the heads of a decision.
    copies: HashMap<(usize, usize), usize>,
    originals: IndexVec<Atom, Original>,
    choices: Choices,
    decisions: Vec<(usize, Range<usize>)>,
    taken: Vec<Literal>,
}

#[derive(Clone, Copy)]
enum Original {
    /// Of this group.
    Atom(usize, Atom),
    /// That a head of a decision is taken.
    Head(Outcome),
}

/// Copies what each literal depends on, for the group that comes with it.
pub fn copy(
    dependence: &Dependence,
    literals: &[(usize, Literal)],
    heads: Heads,
    meter: &mut Meter,
) -> Result<Copied> {
    let program = dependence.program;
    let originals = IndexVec::from_vec(vec![Original::Atom(SHARED, Literal::TRUE.atom())]);
    let (choices, decisions, taken) = Default::default();
    let copies = HashMap::from_iter([((SHARED, 0), 0)]);
    let mut copier = Copier { dependence, heads, copies, originals, choices, decisions, taken };
    let mut stack: Vec<_> = literals.iter().rev().map(|&(group, it)| (group, it.atom().index())).collect();
    while let Some((group, node)) = stack.pop() {
        meter.tick(4, || format!("{} copies of atoms, for the utilities", copier.originals.len()))?;
        let key = copier.key(group, node);
        if !copier.copies.contains_key(&key) {
            let copy = copier.add(key);
            copier.copies.insert(key, copy);
            stack.extend(dependence.links[node].iter().map(|&next| (group, next)));
        }
    }

    let observed =
        Ragged::grouped(program.rules.atoms().len(), program.evidence.iter().map(|&it| (it.atom(), it)));
    let (mut evidence, mut is_random) = (Vec::new(), Vec::new());
    for (copy, &original) in copier.originals.iter_enumerated().skip(1) {
        if let Original::Atom(group, atom) = original {
            evidence.extend(observed[atom].iter().map(|it| Literal::from(copy).signed(it.is_positive())));
            is_random.resize(evidence.len(), group != SHARED);
        }
    }
    let observables = literals.iter().map(|&(group, literal)| copier.literal(group, literal));
    let mut roots: Vec<Literal> = copier.taken.iter().copied().chain(evidence).chain(observables).collect();
    let (rules, families) = copier.rules(&mut roots);
    let observables = roots.split_off(roots.len() - literals.len());
    let evidence = roots.split_off(copier.taken.len());
    let program =
        GroundProgram { rules, families, choices: copier.choices, queries: roots, evidence, observables };
    Ok(Copied { program, decisions: copier.decisions, is_random })
}

impl Copier<'_> {
    fn key(&self, group: usize, node: usize) -> (usize, usize) {
        (if self.dependence.is_random(node) { group } else { SHARED }, node)
    }

    fn literal(&self, group: usize, literal: Literal) -> Literal {
        let copy = self.copies[&self.key(group, literal.atom().index())];
        Literal::from(Atom::new(copy)).signed(literal.is_positive())
    }

    fn add(&mut self, (group, node): (usize, usize)) -> usize {
        let Some(choice) = self.dependence.choice(node) else {
            return self.originals.push(Original::Atom(group, Atom::new(node))).index();
        };
        let weights = self.dependence.program.choices.weights(choice);
        let Some(position) = self.dependence.position(choice) else {
            return self.add_choice(weights).index();
        };
        let (count, first, start) =
            (self.dependence.decisions[position].heads.len(), self.originals.len(), self.taken.len());
        let whole = (self.heads == Heads::Exclusive).then(|| self.add_choice(weights));
        for value in 0..count as u32 {
            let coin = || Outcome { choice: self.add_choice(&[Weight::known(0.5); 2]), value: 0 };
            let outcome = whole.map_or_else(coin, |choice| Outcome { choice, value });
            self.taken.push(self.originals.push(Original::Head(outcome)).into());
        }
        self.decisions.push((position, start..start + count));
        first
    }

    fn add_choice(&mut self, weights: &[Weight]) -> ChoiceId {
        let distribution = self.choices.add_distribution(weights.iter().copied());
        self.choices.add(distribution)
    }

    /// The rules of the copies, in which a decision's outcome has become a literal. The roots are renumbered.
    fn rules(&self, roots: &mut [Literal]) -> (Rules, IndexVec<Atom, Family>) {
        let (program, mut bodies) = (self.dependence.program, Ragged::<usize, Literal>::default());
        let mut copy_rule = |group: usize, Rule { body, outcome }: Rule| {
            let (mut own, mut taken) = (None, None);
            if let Some(Outcome { choice, value }) = outcome {
                let copy = self.copies[&self.key(group, program.rules.atoms().len() + choice.index())];
                match self.dependence.position(choice) {
                    Some(_) => taken = Some(Atom::new(copy + value as usize).into()),
                    None => own = Some(Outcome { choice: ChoiceId::new(copy), value }),
                }
            }
            (bodies.push(body.iter().map(|&literal| self.literal(group, literal)).chain(taken)), own)
        };
        let mut all = Ragged::<Atom, (Option<usize>, Option<Outcome>)>::default();
        for &original in &self.originals {
            match original {
                Original::Atom(group, atom) => all
                    .push(program.rules.of(atom).map(|it| copy_rule(group, it)).map(|it| (Some(it.0), it.1))),
                Original::Head(outcome) => all.push([(None, Some(outcome))]),
            };
        }
        let rule = |&(body, outcome): &(Option<usize>, _)| Rule {
            body: body.map_or(&[], |it| &bodies[it]),
            outcome,
        };
        let (rules, numbers) = Rules::collect(roots, |atom| all[atom].iter().map(rule), Atom::into);
        let family = |&copy: &Atom| match self.originals[copy] {
            Original::Atom(group, atom) => {
                let Family { predicate, arguments } = program.families[atom];
                Family { predicate, arguments: arguments.wrapping_add(group as u32) }
            }
            Original::Head(_) => Family::default(),
        };
        (rules, numbers.iter().map(family).collect())
    }
}
