//! Proofs that contradict the evidence are not followed.
//!
//! ```text
//! 0.5::move(T, left); 0.5::move(T, right).       evidence(move(1, left)).  …  evidence(move(99, right)).
//! route(T, [M|Ms]) :- S is T - 1, route(S, Ms), move(T, M).
//! ```
//!
//! has 2¹⁰⁰ routes, of which two agree with the evidence. Each observation is followed down to the choices that it
//! settles. A literal is *ruled out* if it is false wherever the observations so far hold, and a proof stops at one.
//! ProbLog does the like (Fierens and others, "Inference and learning in probabilistic logic programs using weighted
//! Boolean formulas", 2015).
//!
//! **Why the answers stay.** An observation is solved before it is used, and its rules never change. Any later rule
//! that is left out has a false body in each world that agrees with it. So the conjunction of the observations, and
//! that with each query, are the same functions of the choices. A literal that is known to be *true* stays in its
//! rules, and so P(e) and the slopes keep the observed labels.
//!
//! **Conditions.** An open query no longer lists the answers that are ruled out, and no world outside the evidence
//! can be asked about. So pruning begins only when most rules have turned out to be wasted, and never in a program
//! that looks at other worlds, by `possible/1` or a subquery, or whose observables are open.

use cpbl_base::{HashSet, Id, IndexVec};
use cpbl_program::{Atom, Literal, Outcome, Rule};

use super::derivations::Derivations;
use crate::rewrite::Rewriting;

/// The rules are first reviewed when they have this many parts, about a millisecond's work. Not tuned.
const FIRST_REVIEW: usize = 1 << 12;
/// Pruning begins once this many rules are wasted for each that is not. Not tuned.
const WASTED_PER_USEFUL: usize = 3;
/// A review gives up after this many passes, which only long cycles need. A plain bound, not tuned.
const MOST_PASSES: usize = 8;

/// What holds in every world that agrees with the observations so far.
#[derive(Default)]
pub struct Evidence {
    /// By atom, and by choice.
    values: Known<bool>,
    drawn: Known<u32>,
    excluded: HashSet<Outcome>,
    /// How large the derivations are at the next review; `None` until something is observed.
    next_review: Option<usize>,
    pub is_pruning: bool,
}

/// A value for some ids.
#[derive(Default)]
struct Known<T>(Vec<Option<T>>);

impl<T: Copy> Known<T> {
    #[inline]
    fn get(&self, id: impl Id) -> Option<T> {
        *self.0.get(id.position())?
    }

    fn set(&mut self, id: impl Id, value: T) {
        self.0.resize(self.0.len().max(id.position() + 1), None);
        self.0[id.position()] = Some(value);
    }
}

impl Evidence {
    #[inline]
    pub fn value(&self, atom: Atom) -> Option<bool> {
        self.values.get(atom)
    }

    #[inline]
    fn literal(&self, literal: Literal) -> Option<bool> {
        literal.constant().or(self.value(literal.atom()).map(|value| value == literal.is_positive()))
    }

    #[inline]
    pub fn outcome(&self, outcome: Outcome) -> Option<bool> {
        let drawn = self.drawn.get(outcome.choice).map(|value| value == outcome.value);
        drawn.or_else(|| self.excluded.contains(&outcome).then_some(false))
    }

    #[inline]
    fn rules_out(&self, rule: Rule) -> bool {
        rule.outcome.is_some_and(|it| self.outcome(it) == Some(false))
            || rule.body.iter().any(|&it| self.literal(it) == Some(false))
    }

    /// Whether a proof that needs all this should stop.
    #[inline]
    pub fn prunes(&self, body: &[Literal], outcome: Option<Outcome>) -> bool {
        self.is_pruning && self.rules_out(Rule { body, outcome })
    }

    /// Takes note of an observation that has been solved.
    pub fn observe(&mut self, derivations: &Derivations, observed: Literal, rewriting: Rewriting) {
        self.propagate(derivations, observed);
        self.next_review.get_or_insert(rewriting.threshold(FIRST_REVIEW));
    }

    /// Each time that the derivations have doubled, finds which atoms are ruled out, and whether to begin pruning.
    #[inline]
    pub fn review(&mut self, derivations: &Derivations, rewriting: Rewriting) {
        if self.next_review.is_some_and(|size| derivations.size() >= size) {
            self.review_now(derivations, rewriting);
        }
    }

    #[cold]
    fn review_now(&mut self, derivations: &Derivations, rewriting: Rewriting) {
        self.next_review = Some(2 * derivations.size());
        let ratio = if self.is_pruning { 0 } else { rewriting.threshold(WASTED_PER_USEFUL) };
        if let Some(provable) = self.provable(derivations, |useful, wasted| wasted >= ratio * useful) {
            let ruled_out = provable.iter_enumerated().filter(|&(_, &is_provable)| !is_provable);
            ruled_out.for_each(|(atom, _)| self.values.set(atom, false));
            self.is_pruning = true;
        }
    }

    /// Unit propagation, downwards: a true atom needs its only rule, and a false one denies a rule's last open part.
    fn propagate(&mut self, derivations: &Derivations, observed: Literal) {
        let mut stack = vec![observed];
        while let Some(literal) = stack.pop() {
            let atom = literal.atom();
            if derivations.simplified(atom) == Literal::TRUE || self.value(atom).is_some() {
                continue;
            }
            self.values.set(atom, literal.is_positive());
            let rules: Vec<_> =
                derivations.rules(atom).map(|it| it.0).filter(|&rule| !self.rules_out(rule)).collect();
            match rules[..] {
                [only] if literal.is_positive() => {
                    if let Some(Outcome { choice, value }) = only.outcome {
                        self.drawn.set(choice, value);
                    }
                    stack.extend(only.body);
                }
                _ if literal.is_positive() => {}
                _ => {
                    for Rule { body, outcome } in rules {
                        let mut open = body.iter().filter(|&&it| self.literal(it) != Some(true));
                        let outcome = outcome.filter(|&it| self.outcome(it) != Some(true));
                        match (outcome, open.next(), open.next()) {
                            (Some(outcome), None, _) => _ = self.excluded.insert(outcome),
                            (None, Some(&last), None) => stack.push(!last),
                            _ => {}
                        }
                    }
                }
            }
        }
    }

    /// Which atoms have a proof that is not ruled out. `None` unless `is_worth_it` of the useful and the wasted rules.
    fn provable(
        &self,
        derivations: &Derivations,
        is_worth_it: impl Fn(usize, usize) -> bool,
    ) -> Option<IndexVec<Atom, bool>> {
        // The atom of a delayed negation has no rules yet.
        let is_given =
            |atom| derivations.simplified(atom) == Literal::TRUE || derivations.rules(atom).next().is_none();
        let mut provable: IndexVec<Atom, bool> = derivations.atoms().map(is_given).collect();
        for _ in 0..MOST_PASSES {
            let (mut useful, mut wasted, mut has_grown) = (0, 0, false);
            for (head, rule) in derivations.log() {
                if rule.body.iter().all(|it| !it.is_positive() || provable[it.atom()])
                    && !self.rules_out(rule)
                {
                    has_grown |= !std::mem::replace(&mut provable[head], true);
                    useful += 1;
                } else {
                    wasted += 1;
                }
            }
            is_worth_it(useful, wasted).then_some(())?;
            if !has_grown {
                return Some(provable);
            }
        }
        None
    }
}
