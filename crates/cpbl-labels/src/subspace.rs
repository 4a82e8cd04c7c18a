//! Gradients over the labels of one circuit, and the quadratic form gᵀCg.
//!
//! A Dirichlet's block of C is (diag m − mmᵀ)/(s + 1). Once a label's slopes are centred, so that mᵀg = 0, its
//! term is Σ mᵢgᵢ²/(s + 1): linear time, and no subtraction. For Beta(2, 18) and slopes (1, 0), the centred
//! slopes are (0.9, −0.1), which give (0.081 + 0.009)/21, the beta's variance.

use std::array::from_fn;
use std::ops::Range;

use cpbl_base::Ragged;

use crate::{LabelId, Labels, ParameterId, Weight};

/// A bound on the relative rounding error of a derivative.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The uncertain labels that one circuit uses, numbered from 0, so that gradients can be dense.
#[derive(Clone, Debug)]
pub struct Subspace {
    parameters: Vec<ParameterId>,
    labels: Vec<LabelId>,
    means: Ragged<usize, f64>,
    /// 1/(s + 1) for each label.
    shares: Vec<f64>,
    /// What stated entries add to the blocks.
    corrections: Vec<(usize, usize, f64)>,
}

/// A weight that is a multiple of one of a subspace's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Placed {
    /// Its index among the weights.
    pub leaf: u32,
    /// Its parameter's position in the subspace.
    pub position: u32,
    pub scale: f64,
}

impl Subspace {
    pub fn new(all: &Labels, used: impl Iterator<Item = ParameterId>) -> Self {
        let mut labels: Vec<_> = used.map(|parameter| all.owner(parameter)).collect();
        labels.dedup();
        labels.sort_unstable();
        labels.dedup();
        labels.retain(|&label| all.is_uncertain(label));
        let parameters: Vec<_> = labels.iter().flat_map(|&label| all.parts(label)).collect();
        let mut corrections = Vec::new();
        for (row, &a) in parameters.iter().enumerate() {
            for (b, covariance) in all.stated_with(a) {
                let correction = covariance - all.block_covariance(a, b);
                corrections.extend(parameters.binary_search(&b).map(|column| (row, column, correction)));
            }
        }
        Self {
            means: labels.iter().map(|&label| all.parts(label).map(|it| all.mean(it))).collect(),
            shares: labels.iter().map(|&label| 1.0 / (all.strength(label) + 1.0)).collect(),
            parameters,
            labels,
            corrections,
        }
    }

    /// Every parameter of every label, in increasing order.
    pub fn parameters(&self) -> &[ParameterId] {
        &self.parameters
    }

    pub fn labels(&self) -> &[LabelId] {
        &self.labels
    }

    /// Each label, with the positions of its parameters.
    pub fn blocks(&self) -> impl Iterator<Item = (LabelId, Range<usize>)> {
        self.labels.iter().enumerate().map(|(at, &label)| (label, self.means.range(at)))
    }

    /// The Dirichlet parameter α of each of its parameters.
    pub fn alphas(&self, labels: &Labels) -> Vec<f64> {
        self.labels.iter().flat_map(|&label| labels.alphas(label)).copied().collect()
    }

    /// Where one of its parameters is.
    pub fn position(&self, parameter: ParameterId) -> Option<usize> {
        self.parameters.binary_search(&parameter).ok()
    }

    /// The weights that have a parameter here, in order.
    pub fn place(&self, weights: &[Weight]) -> Vec<Placed> {
        let mut next = 0;
        let place = |(leaf, weight): (u32, &Weight)| {
            let parameter = weight.parameter?;
            // The parameters of a label come in order, which saves most searches.
            let position =
                if self.parameters.get(next) == Some(&parameter) { next } else { self.position(parameter)? };
            next = position + 1;
            Some(Placed { leaf, position: position as u32, scale: weight.scale })
        };
        (0..).zip(weights).filter_map(place).collect()
    }

    /// √(gᵀCg) for `N` gradients g side by side, which are `own` less `other`. `own` is called once for each
    /// position, in order, with what `slopes` has there.
    ///
    /// It leaves g in `slopes`, less each label's mean slope, which changes nothing as a label's parameters sum to 1.
    /// A slope that is then within its rounding error becomes 0, so that an answer which does not depend on a label
    /// gets no variance from rounding.
    #[inline(always)]
    pub fn standard_deviations<const N: usize>(
        &self,
        slopes: &mut [[f64; N]],
        mut own: impl FnMut(usize, [f64; N]) -> [f64; N],
        other: impl Fn(usize) -> [f64; N],
    ) -> [f64; N] {
        let (mut variance, mut start) = ([0.0; N], 0);
        for (&end, &share) in self.means.ends().iter().zip(&self.shares) {
            let range = std::mem::replace(&mut start, end as usize)..end as usize;
            let (slopes, means) = (&mut slopes[range.clone()], &self.means.items()[range.clone()]);
            let (mut centre, mut size) = ([0.0; N], [0.0; N]);
            for ((slope, mean), position) in slopes.iter_mut().zip(means).zip(range.clone()) {
                let (own, other) = (own(position, *slope), other(position));
                for lane in 0..N {
                    centre[lane] += (own[lane] - other[lane]) * mean;
                    size[lane] += (own[lane] + other[lane]) * mean;
                }
                *slope = own;
            }
            for ((slope, mean), position) in slopes.iter_mut().zip(means).zip(range) {
                let (mut own, other) = (*slope, other(position));
                for lane in 0..N {
                    let centred = own[lane] - other[lane] - centre[lane];
                    let is_noise = centred.abs() <= ROUNDING * (own[lane] + other[lane] + size[lane]);
                    own[lane] = if is_noise { 0.0 } else { centred };
                    // A slope can be as large as its mean is small, so it is never squared alone.
                    variance[lane] += (own[lane] * mean) * (own[lane] * share);
                }
                *slope = own;
            }
        }
        for &(row, column, entry) in &self.corrections {
            variance = from_fn(|lane| variance[lane] + slopes[row][lane] * entry * slopes[column][lane]);
        }
        variance.map(|variance| variance.max(0.0).sqrt())
    }
}
