//! Proves that the proofs of a set of atoms exclude each other, by finding a decision tree with one at each leaf.
//!
//! ```text
//! s(3) :- np(1), vp(1,3).         test np(1) or np(2)
//! s(3) :- np(2), vp(2,3).           np(1): test vp(1,3) or vp(1,4)
//! s(4) :- np(1), vp(1,4).           np(2): test vp(2,3)
//! ```
//!
//! A test takes one literal from each proof, and is sound if those exclude each other. They do if they are outcomes
//! of one choice, or an atom and its negation, or else a set of atoms that has a tree of its own. Here {np(1), np(2)}
//! and {vp(1,3), vp(1,4)} need one. Those atoms lie lower in the program, so this is an induction.
//!
//! Which literal to take is a guess: the one over the nearest lead that all the proofs share. A wrong guess can only
//! make the search fail. Each set is searched once, but there may be many subsets of one family, so there is a budget.

use std::ops::Range;

use cpbl_base::{IndexVec, Interner, Meter, Result, ids};
use cpbl_program::{Atom, ChoiceId, Literal, Outcome, Rule, Rules};
use smallvec::SmallVec;

use super::independence::{Lead, Leads};

ids! {
    /// A sorted set of atoms.
    pub struct AtomSet;
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Outcome(Outcome),
    Literal(Literal),
}

/// What the conditions of a test are some of the cases of.
#[derive(Clone, Copy)]
pub enum Subject {
    Choice(ChoiceId),
    /// All these atoms.
    Atoms(AtomSet),
    /// The negation of the one atom of this set, and perhaps the atom too.
    Negation(AtomSet),
}

pub struct Test {
    pub subject: Subject,
    /// Among [`Trees::branches`], sorted by condition.
    pub branches: Range<u32>,
}

#[derive(Default)]
pub struct Trees {
    pub sets: Interner<AtomSet, Atom>,
    /// The tests of each set's tree, each before those under it.
    pub tests_of: IndexVec<AtomSet, Range<u32>>,
    pub tests: Vec<Test>,
    /// A condition, and the test that follows it; `None` where a proof is complete.
    pub branches: Vec<(Condition, Option<u32>)>,
}

/// What is left to test of one proof.
struct Proof {
    body: SmallVec<[Literal; 4]>,
    outcome: Option<Outcome>,
    /// The condition that was taken from it last.
    taken: Condition,
}

impl Proof {
    fn rule(&self) -> Rule<'_> {
        Rule { body: &self.body, outcome: self.outcome }
    }

    fn is_complete(&self) -> bool {
        self.body.is_empty() && self.outcome.is_none()
    }

    /// Takes the condition that depends on a choice which is one of the proof's leads.
    fn take(&mut self, choice: ChoiceId, leads: &Leads) {
        self.taken = match self.outcome.take_if(|outcome| outcome.choice == choice) {
            Some(outcome) => Condition::Outcome(outcome),
            None => {
                let is_over = |it: &Literal| leads.of(it.atom()).iter().any(|lead| lead.choice == choice);
                Condition::Literal(
                    self.body.remove(self.body.iter().position(is_over).expect("it is a lead")),
                )
            }
        };
    }
}

impl Trees {
    /// A tree for each of these sets and for those that they need, unless one has none or the budget runs out.
    pub fn find<'s>(
        rules: &Rules,
        leads: &Leads,
        sets: impl Iterator<Item = &'s [Atom]>,
        budget: &mut usize,
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        let mut trees = Self::default();
        sets.for_each(|set| _ = trees.sets.intern(set));
        let (mut proofs, mut common, mut groups) = (Vec::new(), Vec::new(), Vec::new());
        while trees.tests_of.len() < trees.sets.rows().len() {
            let all = trees.sets[trees.tests_of.next_idx()].iter().flat_map(|&atom| rules.of(atom));
            let taken = Condition::Literal(Literal::TRUE);
            proofs.clear();
            proofs.extend(all.map(|rule| Proof { body: rule.body.into(), outcome: rule.outcome, taken }));
            // The proofs under each test of this tree. The list is also the queue.
            groups.clear();
            groups.push(0..proofs.len());
            let first = trees.tests.len();
            while let Some(group) = groups.get(trees.tests.len() - first).cloned() {
                let work: usize = proofs[group.clone()].iter().map(|proof| proof.body.len().max(1)).sum();
                meter.tick(work, || {
                    format!("a search of {} sets for exclusive proofs", trees.tests_of.len())
                })?;
                *budget = budget.saturating_sub(work);
                leads.common(proofs[group.clone()].iter().map(Proof::rule), &mut common);
                let Some(&Lead { choice, .. }) = common.first().filter(|_| *budget > 0) else {
                    return Ok(None);
                };
                proofs[group.clone()].iter_mut().for_each(|proof| proof.take(choice, leads));
                proofs[group.clone()].sort_unstable_by_key(|proof| proof.taken);

                let (start, mut next) = (trees.branches.len(), group.start);
                for alike in proofs[group].chunk_by(|a, b| a.taken == b.taken) {
                    let is_leaf = matches!(alike, [only] if only.is_complete());
                    trees
                        .branches
                        .push((alike[0].taken, (!is_leaf).then_some((first + groups.len()) as u32)));
                    groups.extend((!is_leaf).then_some(next..next + alike.len()));
                    next += alike.len();
                }
                let Some(subject) = trees.subject(start) else { return Ok(None) };
                trees.tests.push(Test { subject, branches: start as u32..trees.branches.len() as u32 });
            }
            trees.tests_of.push(first as u32..trees.tests.len() as u32);
        }
        Ok(Some(trees))
    }

    /// Why the conditions of the branches from `start` on exclude each other; `None` if they need not.
    fn subject(&mut self, start: usize) -> Option<Subject> {
        let (mut atoms, mut has_negation) = (SmallVec::<[Atom; 8]>::new(), false);
        for &(condition, _) in self.branches[start..].iter().rev() {
            match condition {
                // Outcomes sort before literals, so with no literal yet there is none.
                Condition::Outcome(outcome) => {
                    return atoms.is_empty().then_some(Subject::Choice(outcome.choice));
                }
                Condition::Literal(literal) => {
                    atoms.push(literal.atom());
                    has_negation |= !literal.is_positive();
                }
            }
        }
        atoms.reverse();
        atoms.dedup();
        match has_negation {
            false => Some(Subject::Atoms(self.sets.intern(&atoms))),
            true => (atoms.len() == 1).then(|| Subject::Negation(self.sets.intern(&atoms))),
        }
    }
}
