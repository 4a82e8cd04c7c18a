//! Finds the atoms that hold in every world or in none.
//!
//! The solver drops what it knows to be certain, but inside a recursive call it may learn that late.
//! This is unit propagation, with a counter for each rule and each atom. In `a.  b :- \+a.  c :- \+b.`
//! the fact `a` kills the only rule of `b`, so `b` is false; that empties the body of `c`, so `c` is true.

use cpbl_base::{IndexVec, Ragged};

use crate::literal::{Atom, Literal};
use crate::rules::{RuleId, Rules};

/// What each atom can be replaced by, or `None` if nothing is settled.
pub fn settled_atoms(rules: &Rules) -> Option<IndexVec<Atom, Literal>> {
    // Rules are sorted, so one that needs nothing is the first.
    let settled = |atom: Atom| match rules.of(atom).next() {
        None => Some((atom, false)),
        Some(first) => (first.outcome.is_none() && first.body.is_empty()).then_some((atom, true)),
    };
    let mut news: Vec<(Atom, bool)> = rules.atoms().skip(1).filter_map(settled).collect();
    if news.is_empty() {
        return None;
    }
    let all = rules.atoms().flat_map(|head| rules.ids(head).map(move |rule| (head, rule)));
    let uses = all.clone().flat_map(|(head, rule)| {
        rules.get(rule).body.iter().map(move |&literal| (literal.atom(), (head, rule, literal)))
    });
    let uses = Ragged::grouped(rules.atoms().len(), uses);
    // How many literals of each live rule are still open, and how many rules of each atom live.
    let mut open: IndexVec<RuleId, Option<usize>> =
        all.map(|(_, rule)| Some(rules.get(rule).body.len())).collect();
    let mut live: IndexVec<Atom, usize> = rules.atoms().map(|atom| rules.ids(atom).len()).collect();
    let mut values: IndexVec<Atom, Literal> = rules.atoms().map(Literal::from).collect();
    while let Some((atom, holds)) = news.pop() {
        if std::mem::replace(&mut values[atom], Literal::TRUE.signed(holds)).constant().is_some() {
            continue;
        }
        for &(head, rule, literal) in &uses[atom] {
            let Some(left) = open[rule] else { continue };
            open[rule] = (literal.is_positive() == holds).then(|| left - 1);
            live[head] -= usize::from(open[rule].is_none());
            if live[head] == 0 || (open[rule] == Some(0) && rules.get(rule).outcome.is_none()) {
                news.push((head, live[head] > 0));
            }
        }
    }
    Some(values)
}
