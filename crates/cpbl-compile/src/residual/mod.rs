//! What a row must remember of a cycle that its table has partly absorbed.
//!
//! Values are not enough. With `a :- b. b :- a.` the values a = b = 1 satisfy both rules, yet nothing
//! derives either atom. So a row keeps a *residual program* instead: what the absorbed rules, under the
//! row's choices, say about the atoms that other rules still mention. Those atoms are the *frontier*.
//!
//! ```text
//! absorbed                        frontier    residual program
//! a.  b :- a.  c :- x.  x :- d.   b, c, d     b.  c :- d.
//! ```
//!
//! Rows with the same residual program are summed. After the cycle's last rule, an atom holds just if it is
//! a fact of that program, which is the least fixpoint. So cycles are never unrolled, and the cost is
//! exponential in the frontier and not in the cycle. The trade is that a frontier of n atoms has far more
//! than 2ⁿ states.

mod horn;
mod matrix;
mod reach;
mod step;
#[cfg(test)]
mod tests;

pub use self::step::{Clause, Step, WIDEST_FRONTIER};
use crate::table::Frontier;

/// The shape of a subproblem's cyclic rules, which decides how a residual program is written in a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recursion {
    /// No body has two atoms of the cycle. The form is a matrix of bits.
    Linear,
    /// The form is a list of clauses.
    General,
}

impl Recursion {
    /// The residual program of clauses whose atoms are all on the frontier.
    pub fn residual(self, frontier: &Frontier, clauses: Vec<Clause>) -> Vec<u64> {
        match self {
            Recursion::Linear => reach::residual(frontier, &clauses),
            Recursion::General => horn::residual(clauses),
        }
    }

    /// What one merge adds to the work of a pair of rows, for a result with this many places on its frontier.
    /// A list of clauses is decoded, closed and sorted, so it is charged far more than a matrix. Not tuned.
    pub fn work_per_merge(self, places: usize) -> usize {
        match self {
            Recursion::Linear => places / 8,
            Recursion::General => 32 + 8 * places,
        }
    }
}

/// Merges the residual programs of each pair of rows in one join.
pub enum Merger<'a> {
    Matrix(reach::Merge),
    Clauses(horn::Merge, Vec<&'a [u64]>),
}

impl<'a> Merger<'a> {
    /// Takes the residual program of each row of the small table.
    pub fn new(recursion: Recursion, step: Step, small_rows: impl Iterator<Item = &'a [u64]>) -> Self {
        match recursion {
            Recursion::Linear => Self::Matrix(reach::Merge::new(&step, small_rows)),
            Recursion::General => Self::Clauses(horn::Merge::new(step), small_rows.collect()),
        }
    }

    /// Adds the merged program to the end of `key`. Returns a bit for each atom that the step asks about, which is set
    /// if it is derived; or `None` if the pair is dropped, because an atom that must be derived no longer can be.
    #[inline]
    pub fn merge(&self, large: &[u64], small_row: usize, key: &mut Vec<u64>) -> Option<u64> {
        match self {
            Self::Matrix(merge) => merge.run(large, small_row, key),
            Self::Clauses(merge, small) => merge.run(large, small[small_row], key),
        }
    }
}
