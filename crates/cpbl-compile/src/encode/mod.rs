//! A subproblem as its *first tables*, which are the leaves of every plan: one for each factor and indicator.
//!
//! ```text
//! 0.1::rain.              Rain   node       Rain   Wet    node       Wet    node
//! 0.9::wet :- rain.       true   rain       true   true   w          true   λ(wet)
//! query(wet).             false  ¬rain      true   false  ¬w         false  λ(¬wet)
//!                                           false  false  1
//! ```
//!
//! A row that cannot occur is left out, so determinism and evidence make the tables smaller, and a variable
//! with one value left has no column. The join of all the tables, with every column summed out, is the circuit.
//! An OR is a variable that is true if any of its several CPTs gives true. Each of those writes to an `Or` column.
//! A cyclic rule becomes a residual program.

mod assemble;
mod encoding;
mod outer;
mod uses;

use self::assemble::assemble;
pub use self::encoding::{Cycles, Encoding};
use crate::subproblem::Subproblem;

/// Each encoding that may be the best. Only planning can tell which is.
pub fn encodings(subproblem: &Subproblem) -> impl Iterator<Item = Encoding> {
    let has_cycles = subproblem.cyclic_rules().next().is_some();
    let may_guess = has_cycles && subproblem.cycle_outputs().len() > 1;
    let ways = [Cycles::Derived].into_iter().chain(may_guess.then_some(Cycles::Guessed));
    ways.map(|cycles| assemble(subproblem, cycles))
}
