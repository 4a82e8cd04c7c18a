//! From a sweep's derivatives to standard deviations, for all its lanes at once.
//!
//! The slopes are those of logarithms: ∇(N/D) = (N/D)(∇ln N − ∇ln D). With N the rarer of a query and its
//! negation, that keeps the digits of an answer near 0 or near 1.
//!
//! A sweep takes b and ¬b to be unrelated, and a branch that skips a choice adds nothing to the slopes of its
//! leaves. That only shifts all the slopes of a label alike, which moves no answer, as its parameters sum to 1.
//! [`Subspace::subtract_and_centre`] removes the shift, so the circuit need not be smooth in the choices.

use cpbl_circuit::{Batch, Real, Semiring, Sweep, Weighted, widest};
use cpbl_labels::{Placed, Subspace};

/// `N` gradients side by side.
#[derive(Default)]
pub struct Slopes<const N: usize> {
    /// One row for each parameter of a subspace.
    pub rows: Vec<[f64; N]>,
}

impl<const N: usize> Slopes<N> {
    /// Takes the slopes of the root's logarithm from a sweep; 0 in a lane without mass.
    pub fn read<B: Batch>(&mut self, weighted: &Weighted, sweep: &Sweep<B>, root: B) {
        const { assert!(B::WIDTH == N) };
        self.rows.resize(weighted.subspace.parameters().len(), [0.0; N]);
        widest::<[f64; N], _>(
            #[inline(always)]
            || read(&weighted.uncertain, sweep, root, &mut self.rows),
        );
    }

    /// Turns the slopes of ln N into the centred ones of ln(N/D), and gives the standard deviation of that.
    pub fn deviations(&mut self, subspace: &Subspace, of_evidence: impl Fn(usize) -> [f64; N]) -> [f64; N] {
        self.deviations_of(subspace, |_, row| row, of_evidence)
    }

    /// The same, where `own` gives the slopes of ln N by each parameter in turn, from its position and its row.
    pub fn deviations_of(
        &mut self,
        subspace: &Subspace,
        own: impl FnMut(usize, [f64; N]) -> [f64; N],
        of_evidence: impl Fn(usize) -> [f64; N],
    ) -> [f64; N] {
        self.rows.resize(subspace.parameters().len(), [0.0; N]);
        let rows = &mut self.rows[..];
        widest::<[f64; N], _>(
            #[inline(always)]
            move || {
                subspace.subtract_and_centre(rows, own, of_evidence);
                subspace.standard_deviations(rows)
            },
        )
    }
}

#[inline(always)]
fn read<B: Batch, const N: usize>(uncertain: &[Placed], sweep: &Sweep<B>, root: B, rows: &mut [[f64; N]]) {
    rows.fill([0.0; N]);
    for &Placed { leaf, position, scale } in uncertain {
        let ((&value, &adjoint), row) = (sweep.leaf(leaf as usize), &mut rows[position as usize]);
        // One plain loop, as `from_fn` is not always inlined, and then gets no vector instructions.
        for (lane, sum) in row.iter_mut().enumerate() {
            let slope = adjoint.lane(lane).times(&B::Real::new(scale)).over(root.lane(lane));
            // A leaf that the lane's condition has set to 0 does not move with its parameter.
            let is_still = value.lane(lane).is_zero() | root.lane(lane).is_zero();
            *sum += if is_still { 0.0 } else { slope };
        }
    }
}
