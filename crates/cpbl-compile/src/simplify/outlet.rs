//! Fits a cycle to the one atom that is asked of it.
//!
//! An *outlet* of a cycle is an atom that something outside it reads. With a single outlet, all that matters of a row
//! is whether and how that atom can still be derived, which leaves far fewer rows. Take a path from s to t, where
//! `to(x)` says that x reaches t, and the query is `to(s)`:
//!
//! ```text
//! to(x) :- arc(x, t).
//! to(x) :- arc(x, t), to(t).       1. dropped, as the rule above needs less. Then nothing reads `to(t)`.
//! to(x) :- arc(x, s), to(s).       2. dropped, as `to(s)` is the only outlet, and no proof of it needs itself
//! to(s) :- arc(s, x), to(x).       3. kept, and `to(s)` is added to the cycle
//! ```
//!
//! Step 2 takes `to(s)` off the cycle, which would make an outlet of each `to(x)` that it reads. Step 3 *extends* the
//! cycle by `to(s)`, so that it has one outlet again, although it is then no longer strongly connected.
//!
//! The answers stay: step 1 changes the truth of no atom, step 2 of none that is read from outside, and step 3 changes
//! no rule.

use cpbl_base::{HashSet, IndexVec, Ragged};
use cpbl_program::{Atom, Literal, Rule, RuleId, Rules};

use super::Simplified;

/// An atom's rules are compared in pairs only if it has no more than this. A plain bound, not tuned.
const MOST_COMPARED: usize = 64;
/// A cycle is extended only if it and all that depends on it have at most this many times its own rules and readers,
/// which keeps the search linear. Not tuned.
const MOST_GROWTH: usize = 4;

/// Returns whether anything changed.
pub fn fit(program: &mut Simplified) -> bool {
    drop_needless_rules(program) | extend_cycles(program)
}

fn drop_needless_rules(program: &mut Simplified) -> bool {
    let (rules, outlets) = (&*program.rules, outlets(program));
    let mut needless: HashSet<RuleId> = HashSet::default();
    for (cycle, outlets) in program.cycles.iter().zip(outlets.rows()) {
        for &head in cycle {
            let needs_more = |rule: Rule, than: Rule| {
                than.body.len() < rule.body.len()
                    && than.outcome.is_none_or(|outcome| rule.outcome == Some(outcome))
                    && than.body.iter().all(|literal| rule.body.contains(literal))
            };
            let is_needless = |rule: Rule| {
                matches!(*outlets, [only] if rule.body.contains(&only.into()))
                    || (rules.ids(head).len() <= MOST_COMPARED
                        && rules.of(head).any(|than| needs_more(rule, than)))
            };
            needless.extend(rules.ids(head).filter(|&rule| is_needless(rules.get(rule))));
        }
    }
    if needless.is_empty() {
        return false;
    }
    let kept = |head| rules.ids(head).filter(|rule| !needless.contains(rule)).map(|rule| rules.get(rule));
    let (rules, originals) = Rules::collect(&mut program.roots, kept, Literal::from);
    program.replace_rules(rules, &originals);
    true
}

/// The outlets of each cycle. The atom of a query, of evidence or of an observable is always one.
fn outlets(program: &Simplified) -> Ragged<usize, Atom> {
    let (rules, cycle_of) = (&*program.rules, program.cycle_of_each_atom());
    let mut is_outlet: IndexVec<Atom, bool> = rules.atoms().map(|_| false).collect();
    program.roots.iter().for_each(|root| is_outlet[root.atom()] = true);
    for head in rules.atoms() {
        rules.reads(head).for_each(|it| is_outlet[it.atom()] |= cycle_of[it.atom()] != cycle_of[head]);
    }
    program.cycles.iter().map(|cycle| cycle.iter().copied().filter(|&atom| is_outlet[atom])).collect()
}

/// Adds to each cycle with several outlets the atoms that lead from them to a single one.
fn extend_cycles(program: &mut Simplified) -> bool {
    let outlets = outlets(program);
    if outlets.rows().all(|outlets| outlets.len() <= 1) {
        return false;
    }
    let roots = program.roots.iter().map(|root| root.atom()).collect();
    let graph = Graph { rules: &program.rules, readers: program.rules.readers(), roots };
    let (mut taken, mut extended) = (HashSet::default(), Vec::new());
    // The largest first, so that they take in the small ones after them.
    let mut cycles: Vec<_> = program.cycles.iter().zip(outlets.rows()).filter(|it| it.1.len() > 1).collect();
    cycles.sort_by_key(|it| std::cmp::Reverse(it.0.len()));
    for (cycle, _) in cycles {
        if let Some(atoms) =
            graph.funnel(cycle).filter(|atoms| atoms.iter().all(|atom| !taken.contains(atom)))
        {
            taken.extend(atoms.iter().copied());
            extended.push(atoms);
        }
    }
    program.cycles.retain(|cycle| !taken.contains(&cycle[0]));
    program.cycles.append(&mut extended);
    !taken.is_empty()
}

struct Graph<'a> {
    rules: &'a Rules,
    readers: Ragged<Atom, Atom>,
    roots: HashSet<Atom>,
}

impl Graph<'_> {
    /// The atoms of the extended cycle: a linear cycle and all that follows from it by linear, positive rules. `None`
    /// unless they have just one outlet. `any :- to(1) ; to(2)` can be taken in, and `both :- to(1), to(2)` cannot.
    fn funnel(&self, cycle: &[Atom]) -> Option<Vec<Atom>> {
        let most = MOST_GROWTH * cycle.iter().map(|&atom| self.size(atom)).sum::<usize>();
        let after = self.descendants(cycle.to_vec(), most)?;
        let is_arc = |rule: Rule| {
            let mut inside = rule.body.iter().filter(|literal| after.contains(&literal.atom()));
            inside.next().is_none_or(|only| only.is_positive() && inside.next().is_none())
        };
        let misfits = after.iter().copied().filter(|&atom| !self.rules.of(atom).all(is_arc)).collect();
        let beyond = self.descendants(misfits, usize::MAX)?;
        let mut atoms: HashSet<Atom> = after.difference(&beyond).copied().collect();
        let is_outlet = |atom: &Atom| {
            self.roots.contains(atom) || self.readers[*atom].iter().any(|it| beyond.contains(it))
        };
        let [mut outlet] = Vec::from_iter(atoms.iter().copied().filter(is_outlet))[..] else { return None };
        // If no atom of the set reads the outlet, and it reads just one of them, that one can be the outlet instead.
        while self.readers[outlet].iter().all(|reader| !atoms.contains(reader))
            && let mut inside = self.rules.reads(outlet).map(|it| it.atom()).filter(|it| atoms.contains(it))
            && let Some(only) = inside.next().filter(|&first| inside.all(|other| other == first))
        {
            atoms.remove(&std::mem::replace(&mut outlet, only));
        }
        let mut atoms = Vec::from_iter(atoms);
        atoms.sort_unstable();
        Some(atoms)
    }

    /// The atoms on the stack and all that read them, unless their sizes add up to more than `most`.
    fn descendants(&self, mut stack: Vec<Atom>, mut most: usize) -> Option<HashSet<Atom>> {
        let mut found = HashSet::default();
        while let Some(atom) = stack.pop() {
            if found.insert(atom) {
                most = most.checked_sub(self.size(atom))?;
                stack.extend(&self.readers[atom]);
            }
        }
        Some(found)
    }

    fn size(&self, atom: Atom) -> usize {
        self.rules.ids(atom).len() + self.readers[atom].len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::ground;

    /// The atoms and the outlets of each cycle, on a complete graph of five nodes.
    fn fitted(rest: &str) -> Vec<(usize, usize)> {
        let program = ground(&format!(
            "0.5::arc(X, Y) :- between(1, 5, X), between(1, 5, Y), X \\= Y.
             to(X) :- arc(X, 5).  to(X) :- arc(X, Y), to(Y).  {rest}"
        ));
        let mut simplified = Simplified::new(&program);
        fit(&mut simplified);
        simplified
            .cycles
            .iter()
            .zip(outlets(&simplified).rows())
            .map(|(cycle, it)| (cycle.len(), it.len()))
            .collect()
    }

    #[test]
    fn the_target_leaves_the_cycle_and_the_outlet_stays() {
        assert_eq!(fitted("query(to(1))."), [(4, 1)]);
        assert_eq!(fitted("0.5::top :- to(1). query(top)."), [(4, 1)]);
        assert_eq!(fitted("query(to(1)). query(to(2))."), [(4, 2)]);
    }

    #[test]
    fn only_linear_and_positive_rules_are_taken_in() {
        assert_eq!(fitted("any :- to(1) ; to(2). none :- \\+any, arc(1, 2). query(none)."), [(5, 1)]);
        assert_eq!(fitted("both :- to(1), to(2). query(both)."), [(4, 2)]);
        assert_eq!(fitted("odd :- to(1) ; \\+to(2). query(odd)."), [(4, 2)]);
    }
}
