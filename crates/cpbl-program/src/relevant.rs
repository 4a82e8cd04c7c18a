//! From all of a file's [`Clauses`] to those that its queries and evidence depend on.
//!
//! The search goes depth first from each target, through an atom's clauses in order and along each body
//! until a literal is false. In
//!
//! ```text
//! sky(sun).
//! 0.9::lawn(wet); 0.1::lawn(dry) :- sky(rain).
//! 0.2::lawn(wet); 0.8::lawn(dry) :- sky(sun).
//! ```
//!
//! a query for `lawn(wet)` finds that `sky(rain)` has no clause, and drops the second line; finds that
//! `sky(sun)` is certain; and is left with one choice, and one rule without a body.
//!
//! That is what tabled resolution does with such clauses, and atoms, choices and labels are numbered as it
//! numbers them. So the clauses and their [listing](Clauses::listing) give the same circuit and the same bits.

use std::sync::Arc;

use cpbl_base::{HashSet, IndexVec, Meter, Ragged, Result, Span};
use cpbl_labels::{Label, Prior, Weight};

use crate::choices::{ChoiceId, Choices, Outcome};
use crate::clauses::{ClauseId, Clauses, Numbers};
use crate::grounding::{Grounding, Target};
use crate::literal::{Atom, Literal};
use crate::names::Name;
use crate::origin::{LabelSet, Origin, Written};
use crate::program::{Family, GroundProgram};
use crate::rules::{Rule, Rules};

struct Search<'c> {
    clauses: &'c Clauses,
    prior: Prior,
    /// The clauses that an atom is a head of, each with its position among their heads.
    definitions: Ragged<Atom, (ClauseId, u32)>,
    /// Whether all of an atom's clauses have been tried.
    is_solved: IndexVec<Atom, bool>,
    /// What each atom is so far: false, true, or one of the `uncertain` atoms.
    values: IndexVec<Atom, Literal>,
    /// The atoms of the clauses, in the order of their first uncertain proof.
    uncertain: IndexVec<Atom, Atom>,
    /// The choice of each clause that has several heads and a body that can hold.
    chosen: IndexVec<ClauseId, Option<ChoiceId>>,
    choices: Choices,
    label_set: LabelSet,
}

impl Clauses {
    /// The rules that the targets depend on, without the atoms that are certain or impossible.
    pub fn relevant(&self, prior: Prior, meter: &mut Meter) -> Result<Grounding> {
        let mut search = Search::new(self, prior);
        let targets = [&self.evidence, &self.observables, &self.queries].map(|targets| distinct(targets));
        let mut roots: Vec<Literal> = targets.iter().flatten().map(|&(literal, _)| literal).collect();
        roots.iter().try_for_each(|root| search.solve(root.atom(), meter))?;
        let (rules, found) = Rules::collect(
            &mut roots,
            |atom| search.rules(search.uncertain[atom]),
            |atom| search.values[atom],
        );
        let originals = || found.iter().map(|&atom| search.uncertain[atom]);

        let mut families: IndexVec<Atom, Family> = self.atoms.iter().map(|_| Family::default()).collect();
        for (predicate, heads) in (1..).zip(self.heads_by_predicate()) {
            heads.into_iter().for_each(|head| families[head].predicate = predicate);
        }
        let target = |(literal, span): (Literal, Span)| Target {
            atom: Name(literal.atom().raw()),
            is_positive: literal.is_positive(),
            variables: 0,
            span,
        };
        let [evidence, observables, queries] =
            targets.map(|it| it.into_iter().map(target).collect::<Vec<_>>());
        let atom_names = originals().map(|atom| (atom != 0).then_some(Name(atom.raw()))).collect();
        let program = GroundProgram {
            rules,
            families: originals().map(|atom| families[atom]).collect(),
            choices: search.choices,
            queries: roots.split_off(evidence.len() + observables.len()),
            observables: roots.split_off(evidence.len()),
            evidence: roots,
        };
        let (label_set, names) = (search.label_set, Arc::new(self.atoms.raw.clone()));
        program.debug_check(&label_set.labels);
        Ok(Grounding {
            program,
            queries,
            evidence,
            observables,
            likelihoods: 0,
            utilities: vec![],
            decisions: vec![],
            label_set,
            atom_names,
            names,
            warnings: vec![],
            rewrites: Default::default(),
            largest_clause: None,
        })
    }
}

fn distinct(targets: &[(Literal, Span)]) -> Vec<(Literal, Span)> {
    let mut seen = HashSet::default();
    targets.iter().copied().filter(|&(literal, _)| seen.insert(literal)).collect()
}

impl<'c> Search<'c> {
    fn new(clauses: &'c Clauses, prior: Prior) -> Self {
        let heads = clauses.heads.indices().flat_map(|clause| {
            clauses.heads[clause]
                .iter()
                .zip(0..)
                .map(move |(&(head, _), position)| (head, (clause, position)))
        });
        let atoms = || clauses.atoms.indices();
        Self {
            clauses,
            prior,
            definitions: Ragged::grouped(clauses.atoms.len(), heads),
            is_solved: atoms().map(|atom| atom == 0).collect(),
            values: atoms().map(|atom| Literal::TRUE.signed(atom == 0)).collect(),
            uncertain: IndexVec::from_vec(vec![Literal::TRUE.atom()]),
            chosen: clauses.heads.indices().map(|_| None).collect(),
            choices: Choices::default(),
            label_set: LabelSet::default(),
        }
    }

    fn value(&self, literal: Literal) -> Literal {
        self.values[literal.atom()].signed(literal.is_positive())
    }

    fn solve(&mut self, goal: Atom, meter: &mut Meter) -> Result<()> {
        // The atoms that are being solved, each with the number of its clauses that have been tried.
        let mut stack = Vec::from_iter((!self.is_solved[goal]).then_some((goal, 0)));
        while let Some((atom, tried)) = stack.pop() {
            assert!(stack.len() < self.values.len(), "the clauses have no recursion");
            let Some(&(clause, position)) = self.definitions[atom].get(tried) else {
                self.is_solved[atom] = true;
                continue;
            };
            let body = &self.clauses.bodies[clause];
            meter.tick(1 + body.len(), || format!("{} choices", self.choices.count()))?;
            match body.iter().find(|&&it| !self.is_solved[it.atom()] || self.value(it) == Literal::FALSE) {
                Some(open) if !self.is_solved[open.atom()] => stack.extend([(atom, tried), (open.atom(), 0)]),
                Some(_) => stack.push((atom, tried + 1)),
                None => {
                    self.prove(atom, clause, position);
                    stack.push((atom, tried + 1));
                }
            }
        }
        Ok(())
    }

    /// Notes that a clause, whose body can hold, has this head at this position.
    fn prove(&mut self, head: Atom, clause: ClauseId, position: u32) {
        if self.chosen[clause].is_none() && self.clauses.heads[clause].len() > 1 {
            self.chosen[clause] = Some(self.add_choice(clause));
        }
        let Rule { body, outcome } = self.rule(clause, position);
        if outcome.is_none() && body.iter().all(|&literal| self.value(literal) == Literal::TRUE) {
            self.values[head] = Literal::TRUE;
        } else if self.values[head] == Literal::FALSE {
            self.values[head] = self.uncertain.push(head).into();
        }
    }

    fn add_choice(&mut self, clause: ClauseId) -> ChoiceId {
        let (kind, span) = self.clauses.labels[clause];
        let numbers = self.clauses.heads[clause].iter().map(|&(_, number)| number);
        let distribution = if kind == Numbers::Probabilities {
            self.choices.add_distribution(numbers.map(Weight::known))
        } else {
            let (parts, unknown) = (numbers.len(), self.prior.weight / 2.0);
            let alphas = numbers.map(|alpha| if kind == Numbers::Unknown { unknown } else { alpha });
            let origin = Origin { span, written: Written::InClause };
            let first = self.label_set.add(&Label::Dirichlet(alphas.collect()), origin);
            self.choices.add_distribution((0..parts).map(|part| Weight::of(first + part)))
        };
        self.choices.add(distribution)
    }

    /// The rule for one head of a clause, still over the atoms of the clauses.
    fn rule(&self, clause: ClauseId, value: u32) -> Rule<'c> {
        let outcome = self.chosen[clause].map(|choice| Outcome { choice, value });
        let outcome = outcome.filter(|&outcome| self.choices.weight(outcome) != Weight::known(1.0));
        Rule { body: &self.clauses.bodies[clause], outcome }
    }

    /// Last first, as the grounder lists them. Those with a false literal fall away when they are collected.
    fn rules(&self, head: Atom) -> impl Iterator<Item = Rule<'c>> {
        self.definitions[head].iter().rev().map(|&(clause, position)| self.rule(clause, position))
    }
}
