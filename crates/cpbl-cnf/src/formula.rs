//! Literals and clauses.

use std::ops::Not;

use cpbl_base::{Id, Ragged};

/// A variable, counted from 0, or its negation. The two are neighbours in the order of literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(u32);

impl Literal {
    #[inline]
    pub fn new(variable: usize, is_positive: bool) -> Self {
        Self::at(2 * variable + usize::from(!is_positive))
    }

    #[inline]
    pub fn variable(self) -> usize {
        self.0 as usize / 2
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }
}

impl Not for Literal {
    type Output = Literal;

    #[inline]
    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

impl Id for Literal {
    #[inline]
    fn at(position: usize) -> Self {
        Literal(u32::try_from(position).expect("there are at most 2³¹ variables"))
    }

    #[inline]
    fn position(self) -> usize {
        self.0 as usize
    }
}

/// A conjunction of clauses. Each is sorted, and has no variable twice.
#[derive(Clone, Debug)]
pub struct Formula {
    variables: usize,
    clauses: Ragged<usize, Literal>,
}

impl Formula {
    pub fn new(variables: usize) -> Self {
        Self { variables, clauses: Ragged::default() }
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn clauses(&self) -> &Ragged<usize, Literal> {
        &self.clauses
    }

    /// Takes the literals out of `clause`. A clause that always holds is left out.
    pub fn add(&mut self, clause: &mut Vec<Literal>) {
        assert!(clause.iter().all(|it| it.variable() < self.variables), "a literal is of a variable");
        clause.sort_unstable();
        clause.dedup();
        if clause.is_sorted_by(|a, b| a.variable() < b.variable()) {
            self.clauses.push(clause.iter().copied());
        }
        clause.clear();
    }

    pub(crate) fn add_variable(&mut self) -> Literal {
        self.variables += 1;
        Literal::new(self.variables - 1, true)
    }

    /// `numbers` is a permutation.
    pub(crate) fn renumbered(&self, numbers: &[u32]) -> Self {
        let mut clauses = self.clauses.clone();
        for literal in clauses.items_mut() {
            *literal = Literal::new(numbers[literal.variable()] as usize, literal.is_positive());
        }
        clauses.indices().for_each(|clause| clauses[clause].sort_unstable());
        Self { variables: self.variables, clauses }
    }
}
