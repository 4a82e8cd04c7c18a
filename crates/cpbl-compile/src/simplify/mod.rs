//! Rewrites of the ground program that make its cycles or its tables smaller.

mod couple;
mod equivalent;
mod guarded;
mod outlet;
mod program;

use cpbl_program::GroundProgram;

pub use self::program::Simplified;
use crate::{Preserve, Technique, Techniques};

pub fn simplify<'p>(
    program: &'p GroundProgram,
    preserve: Preserve,
    techniques: &mut Techniques,
) -> Simplified<'p> {
    let mut simplified = Simplified::new(program);
    if guarded::move_guarded_choices(&mut simplified) {
        techniques.insert(Technique::GuardedChoices);
    }
    if simplified.cycles.is_empty() {
        return simplified;
    }
    if equivalent::merge(&mut simplified) {
        techniques.insert(Technique::MergedEquivalentAtoms);
    }
    if preserve.may_merge_choices() && couple::couple(&mut simplified) {
        techniques.insert(Technique::CoupledOppositeArcs);
    }
    if outlet::fit(&mut simplified) {
        techniques.insert(Technique::SingleOutlet);
    }
    simplified
}
