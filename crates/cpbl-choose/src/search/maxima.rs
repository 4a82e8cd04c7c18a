//! Bounds on a probability, from maxima that are inside some of the sums.
//!
//! max_x Σ_h p(h)·p(x | h) is at most Σ_h p(h)·max_x p(x | h), where x may suit each h. So any circuit gives an upper
//! bound, if each gate that only tells the values of one chosen variable apart takes a maximum. It is exact once every
//! atom has a value. This is the bound of Park and Darwiche, "Solving MAP Exactly using Systematic Search" (2003), on a
//! circuit as in Huang, Chavira and Darwiche, "Solving MAP Exactly by Searching on Compiled Arithmetic Circuits" (2006).

use cpbl_base::{HashSet, Meter, Result};
use cpbl_circuit::{Attempt, Batch, Fallback, Pair, Real, Sweeps, Variable};

use super::bounds::{Bounds, Relaxation, Weighted};
use crate::term::Term;

/// A mass that is not a reliable float is below this.
const UNRELIABLE: f64 = 1e-199;

pub struct Maxima {
    /// For each gate.
    is_maximum: Vec<bool>,
    /// Positions among the term's observables. Those deepest in the circuit come first, as they loosen the bound most.
    order: Vec<usize>,
    work: usize,
}

impl Maxima {
    /// The term's circuit must have no chains.
    pub fn new(term: &Term) -> Self {
        let (circuit, atoms) = (&term.part.circuit, &term.part.observables);
        let mut owners: Vec<Option<Variable>> = vec![None; circuit.leaf_count()];
        for variable in atoms.iter().map(|(_, event)| event.variable).collect::<HashSet<_>>() {
            owners[circuit.leaves(variable)].fill(Some(variable));
        }
        let mut leaves = Vec::new();
        let branches_on_one_variable = |products: &[[_; 2]]| {
            let chosen = |side| circuit.as_leaf(side).filter(|&leaf| owners[leaf].is_some());
            leaves.clear();
            leaves.extend(products.iter().filter_map(|&[left, right]| chosen(right).or(chosen(left))));
            leaves.sort_unstable();
            leaves.len() == products.len() && leaves.is_sorted_by(|&a, &b| a < b && owners[a] == owners[b])
        };
        let is_maximum = circuit.gates().rows().map(branches_on_one_variable).collect();
        let mut order = Vec::from_iter(0..atoms.len());
        order.sort_by_cached_key(|&at| {
            let used = circuit.leaves(atoms[at].1.variable).filter(|&leaf| circuit.uses(leaf));
            used.map(|leaf| circuit.first_reader(leaf)).min()
        });
        Self { is_maximum, order, work: 2 * term.work() }
    }
}

impl Relaxation for Maxima {
    fn bounds(
        &self,
        terms: &Weighted,
        partial: &[Option<bool>],
        fallback: &mut Fallback,
        meter: &mut Meter,
    ) -> Result<Bounds> {
        let (term, weights) = &terms[0];
        let (circuit, allowed) = (&term.part.circuit, term.allowed(|atom| partial[atom]));
        let mut open =
            self.order.iter().map(|&at| &term.part.observables[at]).filter(|it| partial[it.0].is_none());
        // An atom whose variable has a value already needs no pass. The first other one gets a lane for each side.
        let (mut implied, mut sides) = (Vec::new(), [allowed.clone(), allowed]);
        let next = open.find(|(atom, event)| {
            let can_be =
                [false, true].map(|value| event.runs(circuit, value).flatten().any(|it| sides[0][it]));
            implied.extend((can_be != [true; 2]).then_some((*atom, can_be[1])));
            can_be == [true; 2]
        });
        if !implied.is_empty() {
            return Ok(Bounds::forcing(implied));
        }
        for (leaf, holds) in next.into_iter().flat_map(|(_, event)| event.leaves(circuit)) {
            sides[usize::from(!holds)][leaf] = false;
        }
        let pass = Pass { maxima: self, term, weights, sides: &sides };
        let bounds = fallback.run(pass, meter)?.expect("scaled numbers are always reliable");
        Ok(Bounds { whole: bounds[0].max(bounds[1]), open: Vec::from_iter(next.map(|it| (it.0, bounds))) })
    }

    fn work(&self) -> usize {
        self.work
    }
}

struct Pass<'a> {
    maxima: &'a Maxima,
    term: &'a Term,
    weights: &'a [f64],
    /// The leaves that each lane allows.
    sides: &'a [Vec<bool>; 2],
}

impl Attempt for Pass<'_> {
    type Output = [f64; 2];
    const RETRIES_FLOATS: bool = true;

    fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, meter: &mut Meter) -> Result<Option<[f64; 2]>> {
        let Self { maxima, term, weights, sides } = *self;
        let leaf = |at: usize| Pair::from_fn(|lane| T::new(if sides[lane][at] { weights[at] } else { 0.0 }));
        sweeps.pair.reserve(&term.part.circuit, meter)?;
        let Pair(masses) = sweeps.pair.forward_with_maxima(&term.part.circuit, leaf, &maxima.is_maximum);
        // One side is often impossible. A bound will do for that, where telling it from underflow takes another pass.
        let bound = |mass: T| if mass.is_reliable() { mass.ln() } else { UNRELIABLE.ln() };
        Ok(masses.iter().any(|mass| mass.is_reliable()).then(|| masses.map(bound)))
    }
}
