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
    strengths: Vec<f64>,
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
            strengths: labels.iter().map(|&label| all.strength(label)).collect(),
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

    /// Sets `slopes` to the difference of two gradients, such as ∇ln N − ∇ln D, and centres it: each label's slopes
    /// lose their average, weighted by its means. That changes no gᵀCg, as a label's parameters sum to 1. With means
    /// (0.1, 0.9), `own` (3, 1) and `other` (2, 1), the difference is (1, 0), and the result is (0.9, −0.1).
    ///
    /// Each position has a slope for each of `N` lanes. `own` is called once for each position, with what `slopes` has
    /// there, and `other` twice.
    ///
    /// A slope that is then within its rounding error becomes 0, so that an answer which does not depend
    /// on a label gets no variance from rounding. That error is measured by `own` + `other`, so neither may be
    /// negative.
    #[inline(always)]
    pub fn subtract_and_centre<const N: usize>(
        &self,
        slopes: &mut [[f64; N]],
        mut own: impl FnMut(usize, [f64; N]) -> [f64; N],
        other: impl Fn(usize) -> [f64; N],
    ) {
        // The difference, and the size of its terms. Both loops below compute it: given a loop of its own, the
        // compiler vectorises it across positions in place of lanes, with slow gathers.
        let difference = |own: [f64; N], position: usize| -> [[f64; N]; 2] {
            let other = other(position);
            [from_fn(|lane| own[lane] - other[lane]), from_fn(|lane| own[lane] + other[lane])]
        };
        for label in self.means.indices() {
            let (range, means) = (self.means.range(label), &self.means[label]);
            let (mut centre, mut shared_size) = ([0.0; N], [0.0; N]);
            for (position, mean) in range.clone().zip(means) {
                let found = own(position, slopes[position]);
                slopes[position] = found;
                let [slope, size] = difference(found, position);
                centre = from_fn(|lane| centre[lane] + slope[lane] * mean);
                shared_size = from_fn(|lane| shared_size[lane] + size[lane] * mean);
            }
            // `black_box` hides that the positions are consecutive, or this loop would be vectorised across them too.
            for position in range.map(std::hint::black_box) {
                let [slope, size] = difference(slopes[position], position);
                let centred: [f64; N] = from_fn(|lane| slope[lane] - centre[lane]);
                slopes[position] = from_fn(|lane| {
                    if centred[lane].abs() <= ROUNDING * (size[lane] + shared_size[lane]) {
                        0.0
                    } else {
                        centred[lane]
                    }
                });
            }
        }
    }

    /// √(gᵀCg) for centred slopes g.
    #[inline(always)]
    pub fn standard_deviations<const N: usize>(&self, slopes: &[[f64; N]]) -> [f64; N] {
        let mut variance = [0.0; N];
        for (label, strength) in self.strengths.iter().enumerate() {
            // A slope can be as large as its mean is small, so the share comes first.
            let share = 1.0 / (strength + 1.0);
            for (slope, mean) in slopes[self.means.range(label)].iter().zip(&self.means[label]) {
                variance = from_fn(|lane| variance[lane] + (slope[lane] * mean) * (slope[lane] * share));
            }
        }
        for &(row, column, entry) in &self.corrections {
            variance = from_fn(|lane| variance[lane] + slopes[row][lane] * entry * slopes[column][lane]);
        }
        variance.map(|variance| variance.max(0.0).sqrt())
    }
}
