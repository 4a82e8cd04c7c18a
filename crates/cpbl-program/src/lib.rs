//! The ground program: propositional rules over independent choices.
//!
//! `0.3::wet :- rain.` becomes a choice with the weights 0.3 and 0.7, and a [`Rule`] by which `wet` holds
//! if `rain` does and that choice has its first [`Outcome`].
//!
//! - [`GroundProgram`] has only numbers, and is what the compiler takes.
//! - [`Grounding`] adds the labels, and the names and places that people see.
//! - [`Clauses`] is for a file that is ground already, such as a network, and gives a `Grounding` directly.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod choices;
mod clauses;
mod cycles;
mod grounding;
mod literal;
mod names;
mod origin;
mod print;
mod program;
mod relevant;
mod rewrite;
mod rules;
mod settle;
#[cfg(test)]
mod tests;
mod twins;

pub use crate::choices::{ChoiceId, Choices, DistributionId, MaybeOutcome, Outcome};
pub use crate::clauses::{Clauses, Numbers};
pub use crate::grounding::{Decision, Grounding, Target};
pub use crate::literal::{Atom, Literal};
pub use crate::names::{GroundAtom, Name, Names, Outline, Signature};
pub use crate::origin::{LabelSet, Origin, Site, SiteHead, Sites, Written};
pub use crate::program::{Family, GroundProgram};
pub use crate::rewrite::{Rewrite, Rewrites};
pub use crate::rules::{Rule, RuleId, Rules};
pub use crate::settle::settled_atoms;
pub use crate::twins::representatives;
