//! Text to clauses with spans, in ProbLog's syntax.
//!
//! [`Parser`] yields one clause at a time, or a [`Batch`] of them, as a flat [`Tree`], so a large file of facts
//! never sits in memory as syntax, and an error in one clause does not hide those in the next.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod builder;
mod lexer;
mod operators;
mod parser;
mod plain;
mod quoting;
mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    clause
);

pub use lexer::quote_atom;
pub use operators::{Operator, infix, prefix};
pub use parser::{Batch, Parser};
pub use quoting::quote_string;
pub use tree::{Kind, NodeId, Tree};

/// The most bits that an integer may have: about 19,700 decimal digits. It keeps each arithmetic operation short.
/// A plain bound, not tuned.
pub const MAX_INTEGER_BITS: u64 = 1 << 16;
