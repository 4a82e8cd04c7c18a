//! Merges the atoms that different calls made for one term.
//!
//! `p(1)` may answer both `p(1)` and `p(X)`, and the two atoms are then *twins*. Usually they have the
//! same rules, and the compiler does far better with one atom. But `var/1`, `\=` and negation see how a
//! goal was called, so twins are merged only if their rules agree.
//!
//! This is partition refinement, as in the minimisation of an automaton. All twins start in one class.
//! A class splits when its members' rules differ, up to the classes of the atoms in their bodies, and
//! the classes that read it are then examined again. So twins on a cycle can vouch for each other.

use std::collections::{BTreeMap, BTreeSet};

use cpbl_base::IndexVec;

use crate::literal::{Atom, Literal};
use crate::rules::Rules;

/// The atom that stands for each, or `None` if there are no twins. `first_twin` is asked about each atom in turn.
pub fn representatives(rules: &Rules, first_twin: impl FnMut(Atom) -> Atom) -> Option<IndexVec<Atom, Atom>> {
    let mut leader: IndexVec<Atom, Atom> = rules.atoms().map(first_twin).collect();
    let mut classes: BTreeMap<Atom, Vec<Atom>> = BTreeMap::new();
    for atom in rules.atoms().filter(|&atom| leader[atom] != atom) {
        classes.entry(leader[atom]).or_insert_with(|| vec![leader[atom]]).push(atom);
    }
    if classes.is_empty() {
        return None;
    }
    let mut readers = None;
    let mut doubtful: BTreeSet<Atom> = classes.keys().copied().collect();
    while let Some(class) = doubtful.pop_last() {
        // A class of one is not listed, and cannot split.
        let Some(members) = classes.remove(&class) else { continue };
        let mut alike: BTreeMap<_, Vec<Atom>> = BTreeMap::new();
        for atom in members {
            alike.entry(signature(rules, &leader, atom)).or_default().push(atom);
        }
        let mut moved = Vec::new();
        for members in alike.into_values() {
            if members[0] != class {
                members.iter().for_each(|&atom| leader[atom] = members[0]);
                moved.extend_from_slice(&members);
            }
            classes.extend((members.len() > 1).then(|| (members[0], members)));
        }
        for atom in moved {
            doubtful.extend(
                readers.get_or_insert_with(|| rules.readers())[atom].iter().map(|&reader| leader[reader]),
            );
        }
    }
    Some(leader)
}

/// An atom's rules, with each atom of their bodies replaced by the leader of its class.
fn signature(rules: &Rules, leader: &IndexVec<Atom, Atom>, atom: Atom) -> Vec<impl Ord + use<>> {
    fn as_set<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
        let mut set: Vec<T> = items.collect();
        set.sort_unstable();
        set.dedup();
        set
    }
    let merged = |literal: &Literal| Literal::from(leader[literal.atom()]).signed(literal.is_positive());
    as_set(rules.of(atom).map(|rule| (rule.outcome, as_set(rule.body.iter().map(merged)))))
}
