//! Compiles a CNF to a smooth d-DNNF, from the top down.
//!
//! | Module | Job |
//! |---|---|
//! | `split` | fixes what the unit clauses imply, and finds the components of the rest |
//! | `shorten` | breaks up long clauses |
//! | `eliminate`, `tree` | arrange the variables in a tree whose branches share no clause |
//! | `search` | decides variables down that tree; its trace is the circuit |
//! | `propagate` | unit propagation |
//! | `cache` | the circuits of finished tasks |
//! | `context`, `components` | their keys, in narrow and in wide parts of the tree |
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod cache;
mod components;
mod context;
mod eliminate;
mod formula;
mod propagate;
mod search;
mod shorten;
mod split;
#[cfg(test)]
mod tests;
mod tree;

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Builder, Node};

pub use crate::formula::{Formula, Literal};
use crate::search::Search;
pub use crate::split::{Component, Split, split};
use crate::tree::{Tree, Tuning};

/// Adds the component's circuit to `builder`, and returns its root.
///
/// `leaves` has the leaves of true and of false, for each of the component's variables.
pub fn compile(
    component: &Component,
    leaves: &[[Node; 2]],
    builder: &mut Builder,
    meter: &mut Meter,
) -> Result<Node> {
    compile_with(&component.formula, leaves, Tuning::DEFAULT, builder, meter)
}

fn compile_with(
    formula: &Formula,
    leaves: &[[Node; 2]],
    tuning: Tuning,
    builder: &mut Builder,
    meter: &mut Meter,
) -> Result<Node> {
    assert_eq!(leaves.len(), formula.variables(), "each variable has leaves");
    let short = shorten::shorten(formula, tuning, meter)?;
    let tree = Tree::new(&short, tuning, meter)?;
    // The variables that shortening has added are functions of the others, so they need no leaves.
    let mut ordered = vec![[Node::ONE; 2]; short.variables()];
    leaves.iter().zip(&tree.positions).for_each(|(&leaves, &position)| ordered[position as usize] = leaves);
    Search::new(&short.renumbered(&tree.positions), &tree, &ordered, tuning, builder, meter)?.run(meter)
}
