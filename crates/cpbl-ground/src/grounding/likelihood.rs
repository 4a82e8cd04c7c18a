//! Soft evidence as the user gives it.

use cpbl_base::{Fault, Result, Source, Span};

#[derive(Clone, Debug)]
pub struct Likelihood {
    pub atom: Source,
    /// How likely what was seen is if the atom holds, and if not; or in each state of a network's variable.
    pub weights: Vec<f64>,
}

impl Likelihood {
    /// Weights above 1, such as densities, are divided by the largest, which makes them probabilities.
    pub fn new(atom: Source, weights: &[f64]) -> Result<Self> {
        let largest = weights.iter().copied().fold(0.0, f64::max);
        let likelihood =
            Self { atom, weights: weights.iter().map(|weight| weight / largest.max(1.0)).collect() };
        if largest > 0.0 && weights.iter().all(|weight| weight.is_finite() && *weight >= 0.0) {
            return Ok(likelihood);
        }
        Err(Fault::new("the weights of a likelihood must be finite, none negative, and not all 0")
            .at(likelihood.span(), "those for this atom")
            .help("give the probability of what was seen, in each case"))
    }

    pub fn span(&self) -> Span {
        self.atom.span(0..self.atom.text.len())
    }

    pub fn is_not_ground(&self) -> Fault {
        Fault::new("a likelihood is for one atom, without variables")
            .at(self.span(), "this one")
            .help("give each instance a likelihood of its own")
    }

    /// The two weights of an atom.
    pub fn pair(&self) -> Result<[f64; 2]> {
        self.weights[..].try_into().map_err(|_| {
            Fault::new(format!("the likelihood of an atom has 2 weights, not {}", self.weights.len()))
                .at(self.span(), "this atom")
                .help("give how likely what was seen is if the atom holds, and if it does not")
        })
    }
}
