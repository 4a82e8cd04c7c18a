//! From all the derivations to the rules that the queries and the evidence need.
//!
//! Take the root `q`, and the recorded rules `q :- \+c, b.  c :- \+s.  s.  q :- p, p'.  r :- p.` Here `s` comes
//! from a delayed negation, `b` is a probabilistic fact, and `p` and `p'` are another as two subgoals found it.
//!
//! 1. Only what the roots reach is copied, which drops `r`.
//! 2. Atoms that hold in every world or in none are replaced by constants: `s`, and then `c`. That leaves `q :- b`.
//! 3. A cycle through negation is refused. This comes after step 2, which may break one.
//! 4. Atoms for one term are merged if their rules agree, which leaves `q :- p`.
//!
//! The result is the relevant ground program of Fierens and others, "Inference and learning in probabilistic logic
//! programs using weighted Boolean formulas", 2015.
//! Each step that changes anything copies the rules once.

use std::cell::RefCell;
use std::hash::BuildHasher;

use cpbl_base::{FixedState, IndexVec, Result, Span};
use cpbl_program::{Atom, Family, Literal, Rules, representatives, settled_atoms};

use super::by_term::ByTerm;
use super::derivations::Subject;
use super::largest::Tally;
use super::solver::Solver;

pub struct Extract {
    pub rules: Rules,
    pub subjects: IndexVec<Atom, Subject>,
    pub families: IndexVec<Atom, Family>,
    pub largest_clause: Option<(Span, usize)>,
}

/// Rules, and the number that each of their atoms has among the derivations.
type Numbered = (Rules, IndexVec<Atom, Atom>);

/// Replaces each atom, and keeps what the roots then depend on.
fn replace((rules, recorded): &Numbered, roots: &mut [Literal], by: impl Fn(Atom) -> Literal) -> Numbered {
    let (simpler, before) = Rules::collect(roots, |atom| rules.of(atom), by);
    (simpler, before.iter().map(|&atom| recorded[atom]).collect())
}

impl Solver<'_> {
    /// The rules that the roots depend on. The roots are renumbered in place.
    pub fn extract(&self, roots: &mut [Literal]) -> Result<Extract> {
        let (all, tally) = (&self.derivations, &RefCell::new(Tally::new(&self.database)));
        // Rules are counted as they are copied, which saves reading them all again.
        let rules_of = |atom| {
            all.rules(atom).map(move |(rule, statement)| {
                tally.borrow_mut().count(rule, statement);
                rule
            })
        };
        let mut current = Rules::collect(roots, rules_of, |atom| all.simplified(atom));
        let counted = current.1.len();
        if let Some(values) = settled_atoms(&current.0) {
            current = replace(&current, roots, |atom| values[atom]);
        }
        let (rules, recorded) = &current;
        if let Some(cycle) = self.has_delayed.then(|| rules.negative_cycle()).flatten() {
            let as_recorded = |it: Literal| Literal::from(recorded[it.atom()]).signed(it.is_positive());
            let cycle = cycle.iter().map(|&(head, literal)| (recorded[head], as_recorded(literal)));
            return Err(self.unstratified(cycle.collect()));
        }
        let mut firsts = ByTerm::<_, Atom>::default();
        let first_twin = |atom: Atom| {
            let subject @ Subject::Answer(predicate, term) = all.subject(recorded[atom]) else { return atom };
            firsts.find(predicate, term, |first| all.subject(recorded[first]) == subject).unwrap_or_else(
                || {
                    firsts.insert(predicate, term, atom);
                    atom
                },
            )
        };
        if let Some(merged) = representatives(rules, first_twin) {
            current = replace(&current, roots, |atom| merged[atom].into());
        }
        let (rules, recorded) = current;
        if recorded.len() < counted {
            tally.replace(Tally::new(&self.database));
            recorded.iter().for_each(|&atom| rules_of(atom).for_each(drop));
        }
        let largest_clause = tally.borrow().largest(&self.database);
        let subjects: IndexVec<Atom, Subject> = recorded.iter().map(|&atom| all.subject(atom)).collect();
        let families = subjects.iter().map(|&subject| self.family(subject)).collect();
        Ok(Extract { rules, subjects, families, largest_clause })
    }

    /// Answers that differ only in their last argument, like `sky(1, rain)` and `sky(1, sun)`, are of one family.
    fn family(&self, subject: Subject) -> Family {
        let (predicate, term) = match subject {
            Subject::Answer(predicate, term) => (predicate, term),
            Subject::State(fold) => return Family { predicate: 0, arguments: fold },
            Subject::Auxiliary => return Family::default(),
        };
        let leading = self.terms.arguments(term).split_last().map(|(_, leading)| leading);
        Family { predicate: predicate.raw() + 1, arguments: FixedState::default().hash_one(leading) as u32 }
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{ask, rules, solver};

    #[test]
    fn only_what_the_root_needs_is_kept() {
        assert_eq!(rules("0.5::a. 0.5::b. q :- a, fail. q :- b.", "q"), ["b :- choice 1", "q :- b"]);
    }

    #[test]
    fn the_largest_clause_is_counted_on_the_atoms_that_are_kept() {
        let facts = "0.5::c(N) :- between(1, 3, N). p(1) :- c(_). r :- c(_), c(_).";
        for (body, count) in [("p(_)", 3), ("p(_), p(1)", 3), ("r, fail ; p(1)", 3), ("p(1), r", 9)] {
            let mut solver = solver(&format!("{facts} q :- {body}."));
            let root = ask(&mut solver, "q").unwrap()[0].literal;
            assert_eq!(solver.extract(&mut [root]).unwrap().largest_clause.unwrap().1, count, "{body}");
        }
    }

    #[test]
    fn constants_go_and_twins_merge() {
        let program = "0.5::b. 0.5::p(1). a :- c, fail. a. c :- \\+a. q :- a, \\+c, b. q :- p(_), p(1).";
        assert_eq!(rules(program, "q"), ["b :- choice 0", "p(1) :- choice 1", "q :- b", "q :- p(1)"]);
    }

    #[test]
    fn atoms_for_one_term_merge_only_if_their_rules_agree() {
        assert_eq!(rules("0.5::p(1). q :- p(_), p(1).", "q"), ["p(1) :- choice 0", "q :- p(1)"]);
        let seeing = "0.5::a. 0.5::b. p(X) :- var(X), X = 1, a. p(X) :- nonvar(X), b. q :- p(_), p(1).";
        assert_eq!(rules(seeing, "q")[2..], ["p(1) :- a", "p(1) :- b", "q :- p(1), p(1)"]);
    }

    #[test]
    fn a_cycle_through_negation_that_a_certain_answer_breaks_is_not_refused() {
        assert_eq!(
            rules("0.5::c. a :- \\+b. a. b :- \\+a. b :- c. q :- a, b.", "q"),
            ["b :- c", "c :- choice 0", "q :- b"]
        );
    }
}
