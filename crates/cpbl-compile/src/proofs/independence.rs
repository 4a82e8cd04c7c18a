//! Finds the atoms whose every proof has independent literals, from the leaves up.
//!
//! The *support* of an atom is the set of choices under it, and literals are independent if their supports do not
//! meet. A support is kept as runs of neighbouring choices, so in a chain it is one run however long the chain is
//! (Agrawal, Borgida and Jagadish, "Efficient management of transitive relationships in large data and knowledge
//! bases", 1989). It is dropped once its last reader has been checked.
//!
//! The same pass finds each atom's *leads*: the nearest choices that all its proofs depend on. In
//! `np :- rule(np, Body), parts(Body)` the nearest is that of `rule`. They are hints for `exclusion`.

use cpbl_base::{IndexVec, Meter, Ragged, Result};
use cpbl_program::{Atom, ChoiceId, Rule, Rules};
use smallvec::SmallVec;

use super::modules::Modules;

/// How many leads an atom keeps. A body needs one for each of its goals that has a choice of its own. Not tuned.
const MOST_LEADS: usize = 8;
/// An atom whose support has more runs is given up. An alignment of two strings has a few runs for each letter.
const MOST_RUNS: usize = 1 << 12;

/// The first and the last rank of each run of choices, in order.
type Support = SmallVec<[(u32, u32); 2]>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lead {
    /// How many rules down the choice is.
    pub depth: u32,
    pub choice: ChoiceId,
}

pub struct Leads {
    /// Nearest first, by the atom's rank. An atom that fails the test has none, and so has one whose proofs share
    /// no choice, as those cannot exclude each other.
    leads: Ragged<usize, Lead>,
    rank: IndexVec<Atom, u32>,
}

impl Leads {
    pub fn new(rules: &Rules, modules: &Modules, meter: &mut Meter) -> Result<Self> {
        let mut found = Self { leads: Ragged::default(), rank: modules.rank.clone() };
        let mut supports: IndexVec<Atom, Support> = rules.atoms().map(|_| Support::new()).collect();
        let mut readers: IndexVec<Atom, u32> = rules.atoms().map(|_| 0).collect();
        rules.atoms().flat_map(|atom| rules.reads(atom)).for_each(|literal| readers[literal.atom()] += 1);
        let (mut runs, mut leads) = (Vec::new(), Vec::new());
        for &atom in &modules.post_order {
            // An atom of a cycle reads one that has no leads yet.
            if rules.reads(atom).all(|literal| found.is_independent(literal.atom())) {
                found.common(rules.of(atom), &mut leads);
            }
            runs.clear();
            let is_independent = |rule: Rule| {
                let start = runs.len();
                runs.extend(rule.outcome.map(|it| modules.choice_rank[it.choice]).map(|rank| (rank, rank)));
                rule.body.iter().for_each(|literal| runs.extend_from_slice(&supports[literal.atom()]));
                runs[start..].sort();
                runs[start..].is_sorted_by(|a, b| a.1 < b.0)
            };
            if !leads.is_empty() && rules.of(atom).all(is_independent) {
                supports[atom] = merged(&mut runs);
            }
            if !(1..=MOST_RUNS).contains(&supports[atom].len()) {
                leads.clear();
            }
            found.leads.push(leads.drain(..));
            for literal in rules.reads(atom) {
                readers[literal.atom()] -= 1;
                if readers[literal.atom()] == 0 {
                    supports[literal.atom()] = Support::new();
                }
            }
            meter
                .tick(1 + runs.len() / 4, || format!("a test of {} atoms for independence", readers.len()))?;
        }
        Ok(found)
    }

    pub fn of(&self, atom: Atom) -> &[Lead] {
        let rank = self.rank[atom] as usize;
        if rank < self.leads.len() { &self.leads[rank] } else { &[] }
    }

    /// Whether the literals of each rule are independent, for this atom and all under it.
    pub fn is_independent(&self, atom: Atom) -> bool {
        !self.of(atom).is_empty()
    }

    /// The leads that all these rules have, nearest first, each at its greatest depth.
    pub fn common<'r>(&self, rules: impl Iterator<Item = Rule<'r>>, common: &mut Vec<Lead>) {
        common.clear();
        for (position, rule) in rules.enumerate() {
            let under = rule.body.iter().flat_map(|literal| self.of(literal.atom()));
            let own = rule.outcome.map(|outcome| Lead { depth: 0, choice: outcome.choice });
            let leads = own.into_iter().chain(under.map(|&lead| Lead { depth: lead.depth + 1, ..lead }));
            if position == 0 {
                common.extend(leads);
                continue;
            }
            common.retain_mut(|lead| {
                let same = leads.clone().find(|other| other.choice == lead.choice);
                same.inspect(|other| lead.depth = lead.depth.max(other.depth)).is_some()
            });
            if common.is_empty() {
                return;
            }
        }
        common.sort_unstable();
        common.truncate(MOST_LEADS);
    }
}

/// The union of runs that may overlap.
fn merged(runs: &mut [(u32, u32)]) -> Support {
    runs.sort();
    let mut union = Support::new();
    for &(first, last) in &*runs {
        match union.last_mut() {
            Some(run) if first <= run.1 + 1 => run.1 = run.1.max(last),
            _ => union.push((first, last)),
        }
    }
    union
}
