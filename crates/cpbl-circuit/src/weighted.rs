//! The weights of a part's leaves, as every engine needs them before its first pass.
//!
//! For `beta(2, 18)::burglary. 0.2::earthquake.` the means of b, ¬b, e and ¬e are 0.1, 0.9, 0.2 and 0.8.
//! The subspace has the two parameters of the beta, and each moves one of the first two leaves.

use cpbl_labels::{Labels, Placed, Subspace};

use crate::{MaxProduct, Part, Real, Sweep};

/// A part at its labels' means, and how its leaves move with the uncertain parameters.
pub struct Weighted<'a> {
    pub part: &'a Part,
    /// The weight of each leaf, or 0 if it contradicts an observation.
    pub means: Vec<f64>,
    /// The uncertain labels of its leaves.
    pub subspace: Subspace,
    /// The leaves that move, in order. One that contradicts an observation does not.
    pub uncertain: Vec<Placed>,
}

impl<'a> Weighted<'a> {
    /// Unless the labels `vary`, or if nothing is asked of the part, no leaf moves.
    pub fn new(part: &'a Part, labels: &Labels, observed: &[Option<bool>], vary: bool) -> Self {
        let weights = if vary && !part.queries.is_empty() { &part.weights[..] } else { &[] };
        let subspace = Subspace::new(labels, weights.iter().filter_map(|weight| weight.parameter));
        Self::within(subspace, part, part.means(labels, observed))
    }

    /// Only the labels of the subspace vary.
    pub fn within(subspace: Subspace, part: &'a Part, means: Vec<f64>) -> Self {
        let mut uncertain =
            subspace.place(if subspace.parameters().is_empty() { &[] } else { &part.weights });
        uncertain.retain(|placed| means[placed.leaf as usize] > 0.0);
        Self { part, means, subspace, uncertain }
    }

    /// For each query, whether it fails in some world of positive weight, and whether it holds in some. Where it
    /// does not, a mass of 0 is no underflow. It takes both passes.
    pub fn live_sides(&self) -> Vec<[bool; 2]> {
        let mut sweep = Sweep::default();
        sweep.forward(&self.part.circuit, |leaf| self.means[leaf] > 0.0);
        sweep.backward(&self.part.circuit);
        self.part.masses(|leaf| sweep.mass(leaf))
    }

    /// Whether even the least likely world is a reliable float. Then no mass underflows, whatever else is observed.
    pub fn cannot_underflow(&self) -> bool {
        // The least product of weights is the greatest product of their reciprocals.
        let reciprocal = |mean: f64| if mean > 0.0 { -mean.ln().min(0.0) } else { f64::NEG_INFINITY };
        let leaf = |leaf: usize| MaxProduct { log: reciprocal(self.means[leaf]) };
        (-Sweep::default().forward(&self.part.circuit, leaf).log).exp().is_reliable()
    }
}
