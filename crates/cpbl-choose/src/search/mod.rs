//! Branch and bound, for chosen atoms that cannot be outermost in a circuit of any useful size.
//!
//! A [`Relaxation`] bounds the score of all that extends a partial assignment, from a circuit that has no constraint
//! on its order. The search goes depth first, and drops whatever cannot beat the best that it has:
//!
//! ```text
//! best so far: 7        atom   bound if false   bound if true
//!                       a      9                6                  a must be false, in this branch
//!                       b      8                9                  both are tried, true first
//! ```
//!
//! It is exact and takes little memory, but its time can grow as fast as the number of assignments.

mod bounds;
mod gains;
mod maxima;

use cpbl_base::{Meter, Result};
use cpbl_circuit::Fallback;

use self::bounds::Bounds;
pub use self::bounds::Relaxation;
pub use self::gains::{Gains, Returns, Stake};
pub use self::maxima::Maxima;
use crate::term::{Candidate, Term};

/// Two scores that differ by less than this share are tied. It allows for the rounding of a long pass.
const ROUNDING: f64 = 1e-12;

/// By how much a score must be beaten, for that to be more than rounding.
pub fn margin(score: f64, resolution: f64) -> f64 {
    ROUNDING * score.abs() + resolution
}

pub struct Search<'a> {
    relaxation: &'a dyn Relaxation,
    terms: Vec<(&'a Term, Vec<f64>)>,
    atoms: usize,
    resolution: f64,
    pub work: usize,
}

impl<'a> Search<'a> {
    pub fn new(
        relaxation: &'a dyn Relaxation,
        terms: &'a [Term],
        parameters: &[f64],
        atoms: usize,
        resolution: f64,
    ) -> Self {
        let terms = terms.iter().map(|term| (term, term.weights(parameters))).collect();
        Self { relaxation, terms, atoms, resolution, work: 0 }
    }

    /// The `count` best assignments, best first, or all if there are fewer. `None` once it has taken `most_work`.
    /// A tie goes to the one that is found first.
    pub fn best(
        &mut self,
        count: usize,
        incumbent: Option<Candidate>,
        most_work: usize,
        fallback: &mut Fallback,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Candidate>>> {
        let (mut found, mut stack) =
            (Vec::from_iter(incumbent), vec![(vec![None; self.atoms], f64::INFINITY)]);
        let (work, beyond) =
            (self.relaxation.work() + self.atoms / 8, |it: f64| it + margin(it, self.resolution));
        while let Some((mut partial, bound)) = stack.pop() {
            let to_beat = found.get(count - 1).map_or(f64::NEG_INFINITY, |last| beyond(last.score));
            if bound <= to_beat {
                continue;
            } else if self.work > most_work {
                return Ok(None);
            }
            self.work += work;
            meter.tick(work, || format!("{} branches among {} atoms", self.work / work, self.atoms))?;
            let Bounds { whole, open } = self.relaxation.bounds(&self.terms, &partial, fallback, meter)?;
            if whole <= to_beat || open.iter().any(|(_, sides)| sides.iter().all(|&side| side <= to_beat)) {
                continue;
            }
            let Some(&(atom, sides)) = open.first() else {
                let values = partial.into_iter().map(|value| value.expect("no atom is open")).collect();
                let place = found.partition_point(|other| beyond(other.score) >= whole);
                found.insert(place, Candidate { values, score: whole });
                found.truncate(count);
                continue;
            };
            for &(atom, [if_false, if_true]) in open.iter().filter(|it| it.1[0].min(it.1[1]) <= to_beat) {
                partial[atom] = Some(if_true > if_false);
            }
            if open.iter().any(|&(atom, _)| partial[atom].is_some()) {
                // The bounds of the others may now be tighter, so they are found again before any branching.
                stack.push((partial, whole));
                continue;
            }
            let first = sides[1] > sides[0];
            for value in [!first, first] {
                partial[atom] = Some(value);
                stack.push((partial.clone(), sides[usize::from(value)]));
            }
        }
        Ok(Some(found))
    }
}
