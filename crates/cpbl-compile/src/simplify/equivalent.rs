//! Atoms that imply each other outright become one.
//!
//! `edge(X, Y) :- edge(Y, X)` makes a cycle of every edge. Merged, the two directions are a single
//! acyclic atom, and a search over the edges sees that they are the same.
//!
//! Such atoms are the strongly connected components of the rules `p :- q`, which SAT solvers use to
//! substitute equivalent literals (Aspvall, Plass and Tarjan, "A linear-time algorithm for testing the
//! truth of certain quantified Boolean formulas", 1979). It costs one copy of the rules, and loses nothing.

use cpbl_base::{HashMap, IndexVec};
use cpbl_program::{Atom, Literal, Rule, Rules};

use super::Simplified;

/// Returns whether anything was merged.
pub fn merge(program: &mut Simplified) -> bool {
    let rules = &*program.rules;
    let is_implication =
        |rule: Rule| rule.outcome.is_none() && matches!(rule.body, [only] if only.is_positive());
    let classes = rules.cycles(is_implication);
    if classes.is_empty() {
        return false;
    }
    // The first atom of a class stands for it, and gets the rules of the others.
    let mut representative: IndexVec<Atom, Atom> = rules.atoms().collect();
    let mut others: HashMap<Atom, &[Atom]> = HashMap::default();
    for class in &classes {
        class.iter().for_each(|&member| representative[member] = class[0]);
        others.insert(class[0], &class[1..]);
    }
    let rules_of = |first: Atom| {
        let others = others.get(&first).copied().into_iter().flatten();
        rules.of(first).chain(others.flat_map(|&other| rules.of(other)))
    };
    let (merged, originals) =
        Rules::collect(&mut program.roots, rules_of, |atom| Literal::from(representative[atom]));
    program.replace_rules(merged, &originals);
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::ground;

    fn cycles_after_merging(text: &str) -> (bool, usize) {
        let program = ground(text);
        let mut simplified = Simplified::new(&program);
        (merge(&mut simplified), simplified.cycles.len())
    }

    #[test]
    fn a_symmetric_edge_is_no_longer_a_cycle() {
        assert_eq!(cycles_after_merging("0.5::e(1,2). e(X,Y) :- e(Y,X). query(e(2,1))."), (true, 0));
    }

    #[test]
    fn an_implication_with_a_label_is_no_equivalence() {
        assert_eq!(cycles_after_merging("0.5::a. b :- a. 0.9::a :- b. query(b)."), (false, 1));
    }
}
