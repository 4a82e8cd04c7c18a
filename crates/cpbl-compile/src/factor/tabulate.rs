//! The rules of several atoms as the CPT of one variable, whose values are the sets of atoms that hold together.
//!
//! ```text
//! 0.7::grass(wet); 0.3::grass(dry) :- rain.      cell          entry       atoms that hold   value
//! grass(dry) :- \+rain.                          Rain = true   outcome 0   grass(wet)        0
//!                                                              outcome 1   grass(dry)        1
//!                                                Rain = false  (no choice) grass(dry)        1
//! ```
//!
//! A *cell* is an assignment of the parents. It has one *entry*, or one for each outcome if a rule with a
//! choice covers it. Entries in which the same atoms hold get the same value, which partition refinement
//! finds in time linear in the entries covered (Paige and Tarjan, "Three Partition Refinement Algorithms", 1987).
//!
//! The states of a network's node exclude each other, as do the totals of a count, and "at least k" for
//! each k form a chain. Either way n atoms have at most n + 1 joint values, so a separator has n + 1 states
//! rather than 2ⁿ. The trade is that a CPT is dense, and ties all its parents together.

use cpbl_base::Ragged;
use cpbl_labels::Weight;
use cpbl_program::{ChoiceId, Outcome};
use smallvec::SmallVec;

use super::graph::{FactorGraph, IMPOSSIBLE, Test, Values, Var};
use crate::Preserve;

/// A CPT of n rules may have this many cells times n². The more rules read the same parents, the likelier
/// it is that they would need the whole table anyway.
/// At 8, the diagnosis of a logic circuit takes 1.8 times the work. At 128, no benchmark gains more than 5%.
const CELLS_FOR_ONE_RULE: usize = 32;
/// The most cells of a CPT with several parents, which keeps it to some hundred megabytes. Not tuned.
const MOST_CELLS: usize = 1 << 24;
/// The most cells that its rules may cover, counted once for each rule, for the same reason. Not tuned.
const MOST_COVERED: usize = 1 << 26;

/// A rule's body in terms of variables.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// Sorted.
    pub tests: SmallVec<[Test; 2]>,
    /// Of a choice that no other factor sees.
    pub outcome: Option<Outcome>,
}

impl Body {
    /// The variable of each test.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.tests.iter().map(|test| test.var)
    }
}

/// The bodies of all the rules of one atom.
pub type Definition = SmallVec<[Body; 2]>;
pub type Parents = SmallVec<[Var; 4]>;

/// The variables that some bodies read, sorted.
pub fn parents_of<'a>(bodies: impl IntoIterator<Item = &'a Body>) -> Parents {
    let mut parents = Parents::new();
    for body in bodies {
        // Most bodies read just what the first one does, and skipping those keeps the list short.
        if !body.vars().eq(parents.iter().copied()) {
            parents.extend(body.vars());
        }
    }
    parents.sort_unstable();
    parents.dedup();
    parents
}

/// The last CPT that was filled. Its buffers serve one CPT after another.
#[derive(Default)]
pub struct Tabulation {
    /// The choice of each cell.
    pub choices: Vec<Option<ChoiceId>>,
    /// For each cell, the value of each of its entries. Entries are numbered through all the cells.
    pub values: Ragged<usize, u32>,
    pub value_count: u32,
    /// For each atom, the entries in which it holds. There may be repeats.
    pub entries: Ragged<usize, u32>,
    /// For each rule, the cells in which its tests pass.
    covered: Ragged<usize, u32>,
    /// For each class of entries, the last atom that split it and the class that was split off.
    splits: Vec<(u32, u32)>,
}

impl Tabulation {
    /// Returns false if the CPT would be too large, or if two choices meet in one cell. All cells can occur,
    /// unless `is_possible` says which.
    #[must_use]
    pub fn fill(
        &mut self,
        graph: &FactorGraph,
        parents: &[Var],
        atoms: &[&[Body]],
        is_possible: Option<&[bool]>,
        preserve: Preserve,
    ) -> bool {
        let bodies = || atoms.iter().copied().flatten();
        let cells =
            parents.iter().fold(1usize, |cells, &var| cells.saturating_mul(graph.sizes[var] as usize));
        let allowance = bodies().count().saturating_pow(2).saturating_mul(CELLS_FOR_ONE_RULE).min(MOST_CELLS);
        let is_possible = |cell: usize| is_possible.is_none_or(|cells| cells[cell]);
        if (parents.len() > 1 && cells > allowance)
            || !self.cover(graph, parents, cells, is_possible, bodies())
        {
            return false;
        }
        // Every possible entry starts in class 0.
        let is_dropped = |weight: &Weight| weight.scale == 0.0 && preserve.may_drop_impossible_outcomes();
        self.values.clear();
        for (cell, choice) in self.choices.iter().enumerate() {
            let weights = choice.map_or(&[const { Weight::known(1.0) }][..], |it| graph.choices.weights(it));
            let class = |weight| if is_possible(cell) && !is_dropped(weight) { 0 } else { IMPOSSIBLE };
            self.values.push(weights.iter().map(class));
        }
        self.find_entries(atoms);
        self.refine();
        true
    }

    /// Finds the cells that each rule covers, and gives them its choice.
    fn cover<'a>(
        &mut self,
        graph: &FactorGraph,
        parents: &[Var],
        cells: usize,
        is_possible: impl Fn(usize) -> bool,
        bodies: impl Iterator<Item = &'a Body>,
    ) -> bool {
        self.choices.clear();
        self.choices.resize(cells, None);
        self.covered.clear();
        let mut covered = Values::new();
        for body in bodies {
            let options: SmallVec<[Values; 4]> =
                parents.iter().map(|&var| passing(graph, var, &body.tests)).collect();
            if self.covered.items().len() + options.iter().map(Values::len).product::<usize>() > MOST_COVERED
            {
                return false;
            }
            graph.for_each_assignment(parents, &options, |_, cell| {
                covered.extend(is_possible(cell).then_some(cell as u32))
            });
            if let Some(Outcome { choice, .. }) = body.outcome
                && covered.iter().any(|&cell| *self.choices[cell as usize].get_or_insert(choice) != choice)
            {
                return false;
            }
            self.covered.push(covered.drain(..));
        }
        true
    }

    /// In a cell that it covers, a rule holds in the entry of its outcome, or in every entry if it has none.
    fn find_entries(&mut self, atoms: &[&[Body]]) {
        let entries_in = |cell: u32, body: &Body| {
            let all = self.values.range(cell as usize);
            let own = body.outcome.map(|outcome| all.start + outcome.value as usize);
            own.map_or(all, |entry| entry..entry + 1)
        };
        self.entries.clear();
        let mut covered = self.covered.rows();
        for bodies in atoms {
            let rules = bodies.iter().zip(covered.by_ref());
            let entries =
                rules.flat_map(|(body, cells)| cells.iter().flat_map(|&cell| entries_in(cell, body)));
            let possible = entries.filter(|&entry| self.values.items()[entry] != IMPOSSIBLE);
            self.entries.push(possible.map(|entry| entry as u32));
        }
    }

    /// Each atom moves the entries in which it holds out of their classes. The classes left are the values.
    fn refine(&mut self) {
        const NONE: u32 = u32::MAX;
        let (classes, splits) = (self.values.items_mut(), &mut self.splits);
        splits.clear();
        splits.push((NONE, 0));
        for (atom, entries) in (0..).zip(self.entries.rows()) {
            for &entry in entries {
                let class = classes[entry as usize] as usize;
                if splits[class].0 != atom {
                    let new = splits.len() as u32;
                    splits[class] = (atom, new);
                    // The new class leads to itself, so an entry that is listed twice moves only once.
                    splits.push((atom, new));
                }
                classes[entry as usize] = splits[class].1;
            }
        }
        // Some classes are now empty. The others are numbered in the order of their first entries.
        let mut values: Values = smallvec::smallvec![NONE; splits.len()];
        self.value_count = 0;
        for class in classes.iter_mut().filter(|class| **class != IMPOSSIBLE) {
            let value = &mut values[*class as usize];
            if *value == NONE {
                *value = self.value_count;
                self.value_count += 1;
            }
            *class = *value;
        }
    }

    pub fn value_of(&self, entry: u32) -> u32 {
        self.values.items()[entry as usize]
    }

    pub fn is_deterministic(&self) -> bool {
        self.choices.iter().all(Option::is_none)
    }

    /// Roughly the work that this CPT took.
    pub fn work(&self) -> usize {
        (self.values.items().len() + self.entries.items().len()) / 4
    }
}

/// The values of a variable that pass all the tests on it.
fn passing(graph: &FactorGraph, var: Var, tests: &[Test]) -> Values {
    let own = tests.iter().filter(|test| test.var == var);
    let passes = |&value: &u32| own.clone().all(|&test| graph.passes(test, value));
    // Starting from a positive test's set avoids a walk through a large domain for each rule.
    match own.clone().find(|test| !test.negated) {
        Some(test) if own.clone().count() == 1 => Values::from_slice(&graph.sets[test.set]),
        Some(test) => graph.sets[test.set].iter().copied().filter(passes).collect(),
        None => (0..graph.sizes[var]).filter(passes).collect(),
    }
}
