//! The factor graph: a Bayesian network, with wide ORs and cycles kept as many small factors.

use std::ops::Not;

use cpbl_base::{IndexVec, Ragged, ids};
use cpbl_program::{ChoiceId, Choices};
use smallvec::{SmallVec, smallvec};

ids! {
    /// A variable of the factor graph. Its values are numbered from 0. Only an OR or an atom of a cycle promises
    /// that 1 is true: a CPT numbers its values as they first occur.
    pub struct Var;
    /// Factors are numbered in topological order.
    pub struct Factor;
    /// A sorted set of values.
    pub struct ValueSet;
}

pub type Values = SmallVec<[u32; 8]>;

/// A literal on a many-valued variable: that its value is in a set or, if negated, is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Test {
    pub var: Var,
    pub set: ValueSet,
    pub negated: bool,
}

impl Test {
    /// That a binary variable is 1. Every graph's first set is {1}.
    pub fn is_one(var: Var) -> Test {
        Test { var, set: ValueSet::new(0), negated: false }
    }
}

impl Not for Test {
    type Output = Test;

    fn not(self) -> Test {
        Test { negated: !self.negated, ..self }
    }
}

/// When an atom or a literal holds, in terms of the graph's variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Constant(bool),
    Test(Test),
}

impl Truth {
    /// Itself if `positive`, or else its negation.
    pub fn signed(self, positive: bool) -> Truth {
        match self {
            Truth::Constant(holds) => Truth::Constant(holds == positive),
            Truth::Test(test) => Truth::Test(if positive { test } else { !test }),
        }
    }

    pub fn constant(self) -> Option<bool> {
        if let Truth::Constant(holds) = self { Some(holds) } else { None }
    }

    pub fn test(self) -> Option<Test> {
        if let Truth::Test(test) = self { Some(test) } else { None }
    }
}

/// How a variable gets its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// From one conditional probability table.
    Cpt,
    /// It is binary, and has several CPTs. It is 1 if any of them gives 1.
    Or,
    /// It is a binary atom of a cycle, and is 1 if the cycle's rules derive it. A cycle goes by its first
    /// variable, which is the head of all the cycle's factors.
    Cyclic { first: Var },
}

/// What a CPT gives its head for one assignment of its parents.
#[derive(Clone, Copy, Debug)]
pub enum Cell {
    Value(u32),
    /// The value depends on a choice. `outcome_values` has one for each outcome, from `start` on.
    Choice {
        choice: ChoiceId,
        start: u32,
    },
}

/// Stands for the value of an outcome of probability 0, or of a cell that cannot occur. Circuits leave these out.
pub const IMPOSSIBLE: u32 = u32::MAX;

/// `head :- body, condition`, where the head and at most two atoms of the body are on one cycle.
#[derive(Clone, Debug)]
pub struct CyclicRule {
    pub head: Var,
    pub body: SmallVec<[Var; 2]>,
    /// All that the rule needs from outside the cycle, its choice included.
    pub condition: Option<Test>,
}

impl CyclicRule {
    /// The atoms of the cycle that it mentions, sorted.
    pub fn atoms(&self) -> SmallVec<[Var; 3]> {
        let mut atoms: SmallVec<[Var; 3]> = self.body.iter().copied().chain([self.head]).collect();
        atoms.sort_unstable();
        debug_assert!(atoms.is_sorted_by(|a, b| a < b), "no rule has an atom twice");
        atoms
    }
}

/// A factor is either a CPT, or a few cyclic rules that have the same atoms and test the same variable.
pub struct FactorGraph<'p> {
    pub choices: &'p Choices,
    /// How many values each variable has.
    pub sizes: IndexVec<Var, u32>,
    pub kinds: IndexVec<Var, Kind>,
    /// The variable that each factor defines, or helps to.
    pub heads: IndexVec<Factor, Var>,
    /// The variables that each factor reads. For cyclic rules, that is just the one of their conditions.
    pub parents: Ragged<Factor, Var>,
    /// Empty for a CPT.
    pub cyclic_rules: Ragged<Factor, CyclicRule>,
    pub sets: Ragged<ValueSet, u32>,
    /// A cell for each assignment of the parents, the last parent changing fastest. Empty for cyclic rules.
    pub cells: Ragged<Factor, Cell>,
    /// It starts with 0 and 1, which the cells of all coins share.
    pub(super) outcome_values: Vec<u32>,
    /// The set that has just this value, as far as they have been needed.
    singletons: Vec<ValueSet>,
    /// The CPT of each variable that has just one.
    pub(super) cpts: IndexVec<Var, Option<Factor>>,
    /// The inverse of `heads`, once the graph is complete.
    factors_of: Ragged<Var, Factor>,
}

impl<'p> FactorGraph<'p> {
    pub(super) fn new(choices: &'p Choices) -> Self {
        Self {
            choices,
            sizes: IndexVec::new(),
            kinds: IndexVec::new(),
            heads: IndexVec::new(),
            parents: Ragged::default(),
            cyclic_rules: Ragged::default(),
            sets: Ragged::from_iter([[1], [0]]),
            cells: Ragged::default(),
            outcome_values: vec![0, 1],
            singletons: vec![ValueSet::new(1), ValueSet::new(0)],
            cpts: IndexVec::new(),
            factors_of: Ragged::default(),
        }
    }

    #[inline]
    pub(super) fn add_variable(&mut self, size: u32, kind: Kind) -> Var {
        self.sizes.push(size);
        self.cpts.push(None);
        self.kinds.push(kind)
    }

    /// Completes a CPT whose cells have been added.
    #[inline]
    pub(super) fn add_factor(&mut self, head: Var, parents: impl IntoIterator<Item = Var>) -> Factor {
        self.cyclic_rules.push([]);
        self.parents.push(parents);
        self.heads.push(head)
    }

    /// Call it once all factors are added.
    pub(super) fn index_factors(&mut self) {
        let heads = self.heads.iter_enumerated().map(|(factor, &head)| (head, factor));
        self.factors_of = Ragged::grouped(self.sizes.len(), heads);
    }

    /// The values must be sorted.
    #[inline]
    pub(super) fn add_set(&mut self, values: &[u32]) -> ValueSet {
        let &[only] = values else { return self.sets.push(values.iter().copied()) };
        while self.singletons.len() <= only as usize {
            self.singletons.push(self.sets.push([self.singletons.len() as u32]));
        }
        self.singletons[only as usize]
    }

    #[inline]
    pub fn is_cpt(&self, factor: Factor) -> bool {
        self.cyclic_rules[factor].is_empty()
    }

    pub fn passes(&self, test: Test, value: u32) -> bool {
        self.sets[test.set].binary_search(&value).is_ok() != test.negated
    }

    /// The head of the factors that define a variable: itself, or the first variable of its cycle.
    #[inline]
    pub fn head_for(&self, var: Var) -> Var {
        if let Kind::Cyclic { first } = self.kinds[var] { first } else { var }
    }

    /// The factors that define a variable, in order. For an atom of a cycle, they are the whole cycle's.
    #[inline]
    pub fn definition(&self, var: Var) -> &[Factor] {
        &self.factors_of[self.head_for(var)]
    }

    /// The values that a cell gives: one for each outcome of its choice, or just the one.
    #[inline]
    pub fn values<'a>(&'a self, cell: &'a Cell) -> &'a [u32] {
        match cell {
            Cell::Value(value) => std::slice::from_ref(value),
            &Cell::Choice { choice, start } => {
                &self.outcome_values[start as usize..][..self.choices.weights(choice).len()]
            }
        }
    }

    /// Visits each way to give every parent one of its options, with the position of that cell.
    ///
    /// `option` takes the position of a parent and a value, and gives the parent's first option from that value on.
    #[inline]
    pub(super) fn for_each_assignment(
        &self,
        parents: &[Var],
        option: impl Fn(usize, u32) -> Option<u32>,
        mut visit: impl FnMut(&[u32], usize),
    ) {
        let mut buffer: Values = smallvec![0; parents.len()];
        // An odometer. The parents from `turned` on are to be set back to their first options.
        let (assignment, mut turned) = (&mut buffer[..], 0);
        loop {
            for (at, value) in assignment.iter_mut().enumerate().skip(turned) {
                let Some(first) = option(at, 0) else { return };
                *value = first;
            }
            let stride =
                |cell, (&var, &value): (&Var, &u32)| cell * self.sizes[var] as usize + value as usize;
            visit(assignment, parents.iter().zip(&*assignment).fold(0, stride));
            let next = |at: usize| Some((at, option(at, assignment[at] + 1)?));
            let Some((at, value)) = (0..parents.len()).rev().find_map(next) else { return };
            (assignment[at], turned) = (value, at + 1);
        }
    }
}
