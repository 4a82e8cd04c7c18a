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

use std::hash::BuildHasher;

use cpbl_base::{FixedState, IndexVec, Result, Span};
use cpbl_program::{Atom, Family, Literal, Rules, representatives, settled_atoms};

use super::by_term::ByTerm;
use super::derivations::Subject;
use super::solver::Solver;
use crate::database::{LIBRARY, StatementId};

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
        let all = &self.derivations;
        let rules_of = |atom| all.rules(atom).map(|(rule, _)| rule);
        let mut current = Rules::collect(roots, rules_of, |atom| all.simplified(atom));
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
        let subjects: IndexVec<Atom, Subject> = recorded.iter().map(|&atom| all.subject(atom)).collect();
        let families = subjects.iter().map(|&subject| self.family(subject)).collect();
        Ok(Extract { rules, subjects, families, largest_clause: self.largest_clause(&recorded.raw) })
    }

    /// The user's clause whose rules for these atoms have the most literals, and how many rules those are.
    fn largest_clause(&self, atoms: &[Atom]) -> Option<(Span, usize)> {
        let mut is_kept: IndexVec<Atom, bool> = self.derivations.atoms().map(|_| false).collect();
        atoms.iter().for_each(|&atom| is_kept[atom] = true);
        let mut sizes: IndexVec<StatementId, [u32; 2]> =
            IndexVec::from_vec(vec![[0; 2]; self.database.statements.len()]);
        let mut used = Vec::new();
        for (head, rule, statement) in self.derivations.log() {
            let Some(statement) = statement.filter(|_| !rule.body.is_empty() && is_kept[head]) else {
                continue;
            };
            let [literals, rules] = &mut sizes[statement];
            used.extend((*rules == 0).then_some(statement));
            *literals += rule.body.len() as u32;
            *rules += 1;
        }
        let statements = &self.database.statements;
        let of_user = used.into_iter().filter(|&statement| statements[statement].module != LIBRARY);
        let largest = of_user.max_by_key(|&statement| (sizes[statement], statement))?;
        Some((statements[largest].span, sizes[largest][1] as usize))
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
    use crate::solve::tests::rules;

    #[test]
    fn only_what_the_root_needs_is_kept() {
        assert_eq!(rules("0.5::a. 0.5::b. q :- a, fail. q :- b.", "q"), ["b :- choice 1", "q :- b"]);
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
