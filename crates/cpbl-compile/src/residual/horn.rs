//! Residual programs of any positive recursion, as sorted lists of Horn clauses.
//!
//! A merge puts two lists together, derives what it can, and resolves away the atoms that have left the
//! frontier (Davis and Putnam, "A Computing Procedure for Quantification Theory", 1960):
//!
//! ```text
//! a.  x :- a, b.     merged with     c :- x, d.     and then x leaves the frontier
//! a.  x :- b.  c :- x, d.                           `a` is derived, and drops out of the bodies
//! a.  c :- b, d.                                    x is resolved away
//! ```
//!
//! Resolving can multiply the clauses, as in a doubly recursive closure. The atom then stays in the list,
//! hidden, until it is derived or cannot be. So lists that mean the same may differ, which costs some
//! sharing of rows but never correctness.

use super::step::{Clause, Step};
use crate::table::Column;

/// By how many clauses a list may grow when one atom is resolved away.
/// No benchmark changes from 2 to 32.
const MOST_GROWTH: usize = 8;

pub fn residual(mut clauses: Vec<Clause>) -> Vec<u64> {
    clauses.iter_mut().for_each(|clause| clause.body.sort_unstable());
    clauses.sort_unstable();
    let mut words = Vec::new();
    encode(&clauses, &mut words);
    words
}

/// A clause is one word with its head and the length of its body, and then one for each atom of the body.
fn encode(clauses: &[Clause], words: &mut Vec<u64>) {
    for Clause { head, body } in clauses {
        words.push(u64::from(head.raw()) << 32 | body.len() as u64);
        words.extend(body.iter().map(|atom| u64::from(atom.raw())));
    }
}

fn decode(mut words: &[u64], clauses: &mut Vec<Clause>) {
    while let Some((&first, rest)) = words.split_first() {
        let (head, length) = (Column::from_raw((first >> 32) as u32), first as u32 as usize);
        let body = rest[..length].iter().map(|&atom| Column::from_raw(atom as u32)).collect();
        clauses.push(Clause { head, body });
        words = &rest[length..];
    }
}

pub struct Merge {
    /// Sorted, as is every set of atoms here.
    staying: Vec<Column>,
    leaving: Vec<Column>,
    asked: Vec<Column>,
    must_be_derived: bool,
}

impl Merge {
    pub fn new(step: Step) -> Self {
        let mut staying: Vec<Column> = step.staying().atoms().collect();
        staying.sort_unstable();
        Self { staying, leaving: step.leaving, asked: step.asked, must_be_derived: step.must_be_derived }
    }

    pub fn run(&self, large: &[u64], small: &[u64], key: &mut Vec<u64>) -> Option<u64> {
        let mut clauses = Vec::new();
        decode(large, &mut clauses);
        decode(small, &mut clauses);
        // Later rules can derive only atoms that stay, so what does not follow from all those is false.
        let (derived, derivable) = (consequences(&clauses, &[]), consequences(&clauses, &self.staying));

        let in_clauses = || clauses.iter().flat_map(|clause| clause.body.iter().chain([&clause.head]));
        if self.must_be_derived && !self.leaving.iter().chain(in_clauses()).all(|atom| has(&derivable, atom))
        {
            return None;
        }
        clauses.retain_mut(|clause| {
            clause.body.retain(|atom| !has(&derived, atom));
            !has(&derived, &clause.head) && clause.body.iter().all(|atom| has(&derivable, atom))
        });
        let facts = derived.iter().filter(|atom| has(&self.staying, atom));
        clauses.extend(facts.map(|&head| Clause { head, body: Default::default() }));
        drop_redundant(&mut clauses);
        for &hidden in derivable.iter().filter(|atom| !has(&self.staying, atom) && !has(&derived, atom)) {
            resolve_away(&mut clauses, hidden);
        }
        encode(&clauses, key);
        Some(self.asked.iter().zip(0..).map(|(atom, at)| u64::from(has(&derived, atom)) << at).sum())
    }
}

fn has(sorted: &[Column], atom: &Column) -> bool {
    sorted.binary_search(atom).is_ok()
}

/// The least model of the clauses and the `assumed` atoms.
fn consequences(clauses: &[Clause], assumed: &[Column]) -> Vec<Column> {
    let mut known = assumed.to_vec();
    loop {
        let count = known.len();
        for Clause { head, body } in clauses {
            if let Err(at) = known.binary_search(head)
                && body.iter().all(|atom| has(&known, atom))
            {
                known.insert(at, *head);
            }
        }
        if known.len() == count {
            return known;
        }
    }
}

/// Sorts the clauses, and drops those that need their own head or that another subsumes.
fn drop_redundant(clauses: &mut Vec<Clause>) {
    clauses.retain(|clause| !clause.body.contains(&clause.head));
    clauses.sort_unstable_by(|a, b| (a.head, a.body.len(), &a.body).cmp(&(b.head, b.body.len(), &b.body)));
    let mut kept: Vec<Clause> = Vec::with_capacity(clauses.len());
    for clause in clauses.drain(..) {
        let mut same_head = kept.iter().rev().take_while(|other| other.head == clause.head);
        if !same_head.any(|other| other.body.iter().all(|atom| clause.body.contains(atom))) {
            kept.push(clause);
        }
    }
    *clauses = kept;
}

/// Replaces the atom in each body by each of its own bodies, unless that makes too many clauses.
fn resolve_away(clauses: &mut Vec<Clause>, atom: Column) {
    let rule_count = clauses.iter().filter(|clause| clause.head == atom).count();
    let user_count = clauses.iter().filter(|clause| clause.body.contains(&atom)).count();
    if rule_count * user_count > rule_count + user_count + MOST_GROWTH {
        return;
    }
    let rules: Vec<Clause> = clauses.extract_if(.., |clause| clause.head == atom).collect();
    let users: Vec<Clause> = clauses.extract_if(.., |clause| clause.body.contains(&atom)).collect();
    for (rule, user) in rules.iter().flat_map(|rule| users.iter().map(move |user| (rule, user))) {
        let mut resolvent = user.clone();
        resolvent.body.retain(|other| *other != atom);
        resolvent.body.extend_from_slice(&rule.body);
        resolvent.body.sort_unstable();
        resolvent.body.dedup();
        clauses.push(resolvent);
    }
    drop_redundant(clauses);
}
