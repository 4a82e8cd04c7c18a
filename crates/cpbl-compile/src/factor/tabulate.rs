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

use cpbl_program::{ChoiceId, Outcome};

use super::body::{Body, Tests};
use super::graph::{FactorGraph, IMPOSSIBLE, Test, Var};
use crate::Preserve;

/// A CPT of n rules may have this many cells times n². The more rules read the same parents, the likelier
/// it is that they would need the whole table anyway.
/// At 8, the diagnosis of a logic circuit takes 1.8 times the work. At 128, no benchmark gains more than 5%.
const CELLS_FOR_ONE_RULE: usize = 32;
/// The most cells of a CPT with several parents, which keeps it to some hundred megabytes. Not tuned.
const MOST_CELLS: usize = 1 << 24;
/// The most cells that its rules may cover, counted once for each rule, for the same reason. Not tuned.
const MOST_COVERED: usize = 1 << 26;

/// The last CPT that was filled. Its buffers serve one CPT after another.
#[derive(Default)]
pub struct Tabulation {
    /// The choice of each cell.
    choices: Vec<Option<ChoiceId>>,
    /// Entries are numbered through all the cells. This is the first of each cell, and then their count.
    starts: Vec<u32>,
    /// The value of each entry.
    values: Vec<u32>,
    pub value_count: u32,
    /// For each atom, the entries in which it holds, and where each atom's end. There may be repeats.
    entries: Vec<u32>,
    entry_ends: Vec<usize>,
    /// Likewise for each rule, the cells in which its tests pass.
    covered: Vec<u32>,
    covered_ends: Vec<usize>,
    /// For each class of entries, the last atom that split it and the class that was split off.
    splits: Vec<(u32, u32)>,
    /// The values of one parent that pass a rule's tests.
    passing: Vec<u32>,
}

/// The atoms that a CPT is to define.
#[derive(Clone, Copy)]
pub struct Atoms<'a> {
    /// The bodies of each.
    pub bodies: &'a [&'a [Body]],
    pub tests: &'a Tests,
    /// The variables that those test, sorted.
    pub parents: &'a [Var],
}

const NONE: u32 = u32::MAX;

impl Tabulation {
    /// Returns false if the CPT would be too large, or if two choices meet in one cell. All cells can occur,
    /// unless `is_possible` says which.
    #[must_use]
    pub fn fill(
        &mut self,
        graph: &FactorGraph,
        atoms: Atoms,
        is_possible: Option<&[bool]>,
        preserve: Preserve,
    ) -> bool {
        let cells =
            atoms.parents.iter().fold(1usize, |cells, &var| cells.saturating_mul(graph.sizes[var] as usize));
        let rules: usize = atoms.bodies.iter().map(|bodies| bodies.len()).sum();
        let allowance = rules.saturating_mul(rules).saturating_mul(CELLS_FOR_ONE_RULE).min(MOST_CELLS);
        if (atoms.parents.len() > 1 && cells > allowance) || !self.cover(graph, atoms, cells, is_possible) {
            return false;
        }
        // Every possible entry starts in class 0.
        let may_drop = preserve.may_drop_impossible_outcomes();
        self.starts.clear();
        self.values.clear();
        self.starts.push(0);
        for (cell, &choice) in self.choices.iter().enumerate() {
            match choice {
                None => self.values.push(if is_possible.is_none_or(|it| it[cell]) { 0 } else { IMPOSSIBLE }),
                // Only a cell that can occur is given a choice.
                Some(choice) => {
                    let weights = graph.choices.weights(choice).iter();
                    self.values
                        .extend(weights.map(|it| if may_drop && it.scale == 0.0 { IMPOSSIBLE } else { 0 }));
                }
            }
            self.starts.push(u32::try_from(self.values.len()).expect("stages stop before 2³² items"));
        }
        self.refine(atoms.bodies);
        self.renumber();
        true
    }

    /// Finds the cells that each rule covers, and gives them its choice.
    fn cover(
        &mut self,
        graph: &FactorGraph,
        atoms: Atoms,
        cells: usize,
        is_possible: Option<&[bool]>,
    ) -> bool {
        self.choices.clear();
        self.choices.resize(cells, None);
        self.covered.clear();
        self.covered_ends.clear();
        for bodies in atoms.bodies {
            for body in *bodies {
                let start = self.covered.len();
                self.add_cells(graph, atoms.parents, &atoms.tests[body]);
                if self.covered.len() > MOST_COVERED {
                    return false;
                }
                if let Some(is_possible) = is_possible {
                    self.covered.extract_if(start.., |cell| !is_possible[*cell as usize]).for_each(drop);
                }
                let is_taken = |choice, cell: &mut Option<ChoiceId>| *cell.get_or_insert(choice) != choice;
                if let Some(Outcome { choice, .. }) = body.outcome
                    && self.covered[start..]
                        .iter()
                        .any(|&cell| is_taken(choice, &mut self.choices[cell as usize]))
                {
                    return false;
                }
                self.covered_ends.push(self.covered.len());
            }
        }
        true
    }

    /// Appends the cells in which the tests pass.
    #[inline]
    fn add_cells(&mut self, graph: &FactorGraph, parents: &[Var], mut tests: &[Test]) {
        let (start, covered) = (self.covered.len(), &mut self.covered);
        // A cell is a sum of one term for each parent. Most parents have just one value that passes, so those terms
        // are added up first. Each other parent multiplies the cells so far by its values.
        let (mut common, mut stride) = (0, 1);
        covered.push(0);
        for &var in parents.iter().rev() {
            let own = tests.iter().rev().take_while(|test| test.var == var).count();
            let own = tests.split_off(tests.len() - own..).expect("they were counted there");
            match passing(graph, var, own, &mut self.passing) {
                [] => return covered.truncate(start),
                [only] => common += only * stride,
                [first, others @ ..] => {
                    for at in start..covered.len() {
                        let base = covered[at];
                        covered[at] = base + first * stride;
                        others.iter().for_each(|value| covered.push(base + value * stride));
                    }
                }
            }
            stride *= graph.sizes[var];
        }
        match &mut covered[start..] {
            [only] => *only += common,
            all => all.iter_mut().for_each(|cell| *cell += common),
        }
        debug_assert!(tests.is_empty(), "every test is of a parent");
    }

    /// Each atom moves the entries in which it holds out of their classes.
    fn refine(&mut self, atoms: &[&[Body]]) {
        let Self { starts, values: classes, entries, entry_ends, covered, covered_ends, splits, .. } = self;
        entries.clear();
        entry_ends.clear();
        splits.clear();
        splits.push((NONE, 0));
        let (mut ends, mut start) = (covered_ends.iter(), 0);
        for (atom, bodies) in (0..).zip(atoms) {
            for (body, &end) in bodies.iter().zip(&mut ends) {
                for &cell in &covered[std::mem::replace(&mut start, end)..end] {
                    // A rule holds in the entry of its outcome, or in every entry if it has none.
                    let first = starts[cell as usize];
                    let own = body.outcome.map(|outcome| first + outcome.value);
                    for entry in own.map_or_else(|| first..starts[cell as usize + 1], |it| it..it + 1) {
                        let class = &mut classes[entry as usize];
                        if *class == IMPOSSIBLE {
                            continue;
                        }
                        if splits[*class as usize].0 != atom {
                            let new = splits.len() as u32;
                            splits[*class as usize] = (atom, new);
                            // The new class leads to itself, so an entry that is listed twice moves only once.
                            splits.push((atom, new));
                        }
                        *class = splits[*class as usize].1;
                        entries.push(entry);
                    }
                }
            }
            entry_ends.push(entries.len());
        }
    }

    /// Some classes are now empty. The others become values, in the order of their first entries.
    fn renumber(&mut self) {
        self.splits.iter_mut().for_each(|split| split.1 = NONE);
        self.value_count = 0;
        for class in self.values.iter_mut().filter(|class| **class != IMPOSSIBLE) {
            let value = &mut self.splits[*class as usize].1;
            if *value == NONE {
                *value = self.value_count;
                self.value_count += 1;
            }
            *class = *value;
        }
    }

    /// The choice of each cell, and the values of its entries.
    #[inline]
    pub fn cells(&self) -> impl Iterator<Item = (Option<ChoiceId>, &[u32])> {
        let values = self.starts.windows(2).map(|ends| &self.values[ends[0] as usize..ends[1] as usize]);
        self.choices.iter().copied().zip(values)
    }

    /// The entries in which one of the atoms holds.
    #[inline]
    pub fn entries(&self, atom: usize) -> &[u32] {
        &self.entries[self.entry_ends[..atom].last().map_or(0, |&end| end)..self.entry_ends[atom]]
    }

    #[inline]
    pub fn value_of(&self, entry: u32) -> u32 {
        self.values[entry as usize]
    }

    pub fn is_deterministic(&self) -> bool {
        self.choices.iter().all(Option::is_none)
    }

    /// Roughly the work that this CPT took.
    pub fn work(&self) -> usize {
        (self.values.len() + self.entries.len()) / 4
    }
}

/// The values of a variable that pass all these tests on it.
#[inline]
fn passing<'a>(graph: &'a FactorGraph, var: Var, tests: &[Test], buffer: &'a mut Vec<u32>) -> &'a [u32] {
    match *tests {
        [Test { set, negated: false, .. }] => &graph.sets[set],
        // A test that is not constant takes one of a binary variable's values.
        [Test { set, .. }] if graph.sizes[var] == 2 => [&[1], &[0]][graph.sets[set][0] as usize],
        _ => search_passing(graph, var, tests, buffer),
    }
}

#[inline(never)]
fn search_passing<'a>(graph: &FactorGraph, var: Var, tests: &[Test], buffer: &'a mut Vec<u32>) -> &'a [u32] {
    let passes = |&value: &u32| tests.iter().all(|&test| graph.passes(test, value));
    buffer.clear();
    // Starting from a positive test's set avoids a walk through a large domain for each rule.
    match tests.iter().find(|test| !test.negated) {
        Some(test) => buffer.extend(graph.sets[test.set].iter().copied().filter(passes)),
        None => buffer.extend((0..graph.sizes[var]).filter(passes)),
    }
    buffer
}
