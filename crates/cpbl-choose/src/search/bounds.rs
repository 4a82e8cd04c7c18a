//! What the search asks of a relaxation.

use cpbl_base::{Meter, Result};
use cpbl_circuit::Fallback;

use crate::term::Term;

/// Upper bounds on the scores of the assignments that extend a partial one.
pub struct Bounds {
    /// For all of them. If no atom is open, it is the score.
    pub whole: f64,
    /// For at least one open atom, if there is any: the bounds if it is false, and if it is true.
    /// The first is the one to branch on.
    pub open: Vec<(usize, [f64; 2])>,
}

impl Bounds {
    pub const IMPOSSIBLE: Self = Self { whole: f64::NEG_INFINITY, open: Vec::new() };

    /// That some open atoms can have only these values.
    pub fn forcing(values: impl IntoIterator<Item = (usize, bool)>) -> Self {
        let sides =
            |value| [false, true].map(|it| if it == value { f64::INFINITY } else { f64::NEG_INFINITY });
        Self {
            whole: f64::INFINITY,
            open: values.into_iter().map(|(atom, value)| (atom, sides(value))).collect(),
        }
    }
}

/// A component's terms, with the weights of their leaves.
pub type Weighted<'a> = [(&'a Term, Vec<f64>)];

pub trait Relaxation: Send + Sync {
    fn bounds(
        &self,
        terms: &Weighted,
        partial: &[Option<bool>],
        fallback: &mut Fallback,
        meter: &mut Meter,
    ) -> Result<Bounds>;

    /// About the work of that, in the units of a [`Meter`].
    fn work(&self) -> usize;
}
