//! Breaks a long clause into a chain, as it would make a clique of all its variables.
//!
//! ```text
//! a ∨ b ∨ c ∨ d ∨ e ∨ f       y ↔ a ∨ b ∨ c,   z ↔ y ∨ d ∨ e,   z ∨ f
//! ```
//!
//! The new variables are functions of the old, so the models stay as many. The literals go in the order of a tree for
//! the short clauses, which the chain therefore widens only a little.

use std::borrow::Cow;

use cpbl_base::{Meter, Result};

use crate::formula::Formula;
use crate::tree::{Tree, Tuning};

pub fn shorten<'f>(formula: &'f Formula, tuning: Tuning, meter: &mut Meter) -> Result<Cow<'f, Formula>> {
    let (clauses, longest) = (formula.clauses().rows(), tuning.longest_clause);
    if clauses.clone().all(|clause| clause.len() <= longest) {
        return Ok(Cow::Borrowed(formula));
    }
    let (mut short, mut buffer) = (Formula::new(formula.variables()), Vec::new());
    for clause in clauses.clone().filter(|clause| clause.len() <= longest) {
        buffer.extend(clause);
        short.add(&mut buffer);
    }
    let positions = Tree::new(&short, tuning, meter)?.positions;
    // With the variable that it defines, a link is half the longest clause.
    let link = (longest / 2).max(3) - 1;
    for clause in clauses.filter(|clause| clause.len() > longest) {
        let mut rest = clause.to_vec();
        rest.sort_unstable_by_key(|literal| positions[literal.variable()]);
        while rest.len() > link + 1 {
            meter.tick(link, || format!("{} clauses", short.clauses().len()))?;
            let (any, start) = (short.add_variable(), rest.len() - link);
            for &literal in &rest[start..] {
                buffer.extend([any, !literal]);
                short.add(&mut buffer);
            }
            buffer.extend(rest.drain(start..).chain([!any]));
            short.add(&mut buffer);
            rest.push(any);
        }
        short.add(&mut rest);
    }
    Ok(Cow::Owned(short))
}
