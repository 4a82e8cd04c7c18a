//! The derivatives of a sum or a difference of scores by the labels' parameters, at their means.
//!
//! The score ln(N/D) has the slope N′/N − D′/D. The expected utility (G − L)/M, with gain G, loss L and mass M, has
//! G′/M + (L/M)(M′/M) − L′/M − (G/M)(M′/M). The rising and the falling terms are summed apart, so that a slope which
//! cancels to within their rounding can be set to 0. Each takes one pass up and one down, in scaled numbers.

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Expectation, Extended, Real, Semiring, Sweep};
use cpbl_cpb::Estimate;
use cpbl_labels::{Moments, Placed, Subspace};

use crate::component::Component;
use crate::term::{Payoffs, Term};

pub struct Gradient<'a> {
    subspace: &'a Subspace,
    means: &'a [f64],
    score: f64,
    /// For each parameter: the rising terms, and the falling ones.
    slopes: Vec<[f64; 2]>,
}

impl<'a> Gradient<'a> {
    pub fn new(subspace: &'a Subspace, means: &'a [f64]) -> Self {
        Self { subspace, means, score: 0.0, slopes: vec![[0.0; 2]; means.len()] }
    }

    /// Adds the score of an assignment given the evidence, or takes it away.
    pub fn add(
        &mut self,
        component: &Component,
        values: &[bool],
        is_added: bool,
        meter: &mut Meter,
    ) -> Result<()> {
        for term in &component.terms {
            meter.tick(4 * term.work(), || term.part.circuit.size())?;
            let (all, allowed) = (term.weights(self.means), term.allowed(|atom| Some(values[atom])));
            let weights: Vec<f64> =
                all.iter().zip(allowed).map(|(&it, is)| if is { it } else { 0.0 }).collect();
            if let Some(payoffs) = &term.payoffs {
                self.add_utility(term, payoffs, &weights, is_added, meter)?;
            } else {
                self.add_logarithm(term, &weights, is_added, meter)?;
                self.add_logarithm(term, &all, !is_added, meter)?;
            }
        }
        Ok(())
    }

    fn add_logarithm(
        &mut self,
        term: &Term,
        weights: &[f64],
        is_added: bool,
        meter: &mut Meter,
    ) -> Result<()> {
        let (sweep, root) = both_passes(term, |leaf| Extended::new(weights[leaf]), meter)?;
        self.add_terms(term, weights, root.ln(), |leaf| [sweep.leaf(leaf).1.over(root), 0.0], is_added);
        Ok(())
    }

    fn add_utility(
        &mut self,
        term: &Term,
        payoffs: &Payoffs,
        weights: &[f64],
        is_added: bool,
        meter: &mut Meter,
    ) -> Result<()> {
        let (sweep, root) =
            both_passes(term, |leaf| payoffs.leaf(leaf, Extended::new(weights[leaf]), Extended::new), meter)?;
        let (gained, lost) = (root.gain.over(root.mass), root.loss.over(root.mass));
        // Only indicators have payoffs, and only choices are uncertain.
        let slopes = |leaf| {
            let Expectation { mass, gain, loss } = *sweep.leaf(leaf).1;
            let [mass, gain, loss] = [mass, gain, loss].map(|it| it.over(root.mass));
            [gain + lost * mass, loss + gained * mass]
        };
        self.add_terms(term, weights, gained - lost, slopes, is_added);
        Ok(())
    }

    fn add_terms(
        &mut self,
        term: &Term,
        weights: &[f64],
        score: f64,
        slopes: impl Fn(usize) -> [f64; 2],
        is_added: bool,
    ) {
        self.score += if is_added { score } else { -score };
        // A leaf that the assignment sets to 0 does not move with its parameter.
        for &Placed { leaf, position, scale } in
            term.uncertain.iter().filter(|it| weights[it.leaf as usize] > 0.0)
        {
            let ([rising, falling], sums) = (slopes(leaf as usize), &mut self.slopes[position as usize]);
            sums[usize::from(!is_added)] += scale * rising;
            sums[usize::from(is_added)] += scale * falling;
        }
    }

    /// The mean is the score, which is no probability.
    pub fn estimate(self) -> Estimate {
        let Self { subspace, score, slopes, .. } = self;
        let mut centred = vec![[0.0]; slopes.len()];
        subspace.subtract_and_centre(&mut centred, |at, _| [slopes[at][0]], |at| [slopes[at][1]]);
        let [standard_deviation] = subspace.standard_deviations(&centred);
        let slopes =
            subspace.parameters().iter().copied().zip(centred.into_flattened()).filter(|it| it.1 != 0.0);
        Estimate {
            moments: Moments { standard_deviation, ..Moments::new(score, 0.0) },
            slopes: slopes.collect(),
        }
    }
}

fn both_passes<S: Semiring>(
    term: &Term,
    leaf: impl Fn(usize) -> S,
    meter: &mut Meter,
) -> Result<(Sweep<S>, S)> {
    let (circuit, mut sweep) = (&term.part.circuit, Sweep::default());
    sweep.reserve(circuit, meter)?;
    let root = sweep.forward(circuit, leaf);
    sweep.backward(circuit);
    Ok((sweep, root))
}
