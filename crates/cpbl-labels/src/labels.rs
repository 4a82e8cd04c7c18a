//! All the labels of a program, as one parameter vector θ with its covariance C.

use std::collections::BTreeMap;

use cpbl_base::{IndexVec, Ragged, ids};

use crate::{Beta, Label, Moments};

ids! {
    pub struct LabelId;
    /// One entry of θ: the probability of one of a label's outcomes. A beta's first is the probability of "true".
    pub struct ParameterId;
}

/// The probability of one outcome: a known number, or a multiple of one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    pub scale: f64,
    pub parameter: Option<ParameterId>,
}

impl Weight {
    pub const fn known(probability: f64) -> Self {
        Self { scale: probability, parameter: None }
    }

    pub const fn of(parameter: ParameterId) -> Self {
        Self { scale: 1.0, parameter: Some(parameter) }
    }

    #[inline]
    pub fn mean(self, labels: &Labels) -> f64 {
        self.scale * self.parameter.map_or(1.0, |parameter| labels.mean(parameter))
    }

    /// Its moments under its label's own distribution, whatever covariances are stated.
    pub fn moments(self, labels: &Labels) -> Moments {
        let Some(parameter) = self.parameter else { return Moments::new(self.scale, 0.0) };
        let (mean, complement) = (labels.mean(parameter), labels.complement(parameter));
        let strength = labels.strength(labels.owner(parameter));
        Moments {
            mean: self.scale * mean,
            complement: 1.0 - self.scale + self.scale * complement,
            standard_deviation: self.scale * mean.sqrt() * complement.sqrt() / (strength + 1.0).sqrt(),
        }
    }
}

/// The parameter vector and its covariance: a Dirichlet block for each label, and stated entries.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// For a label without variance, its means.
    alphas: Ragged<LabelId, f64>,
    strengths: IndexVec<LabelId, f64>,
    owners: IndexVec<ParameterId, LabelId>,
    /// Symmetric. The rows of a block of two are each other's negation.
    stated: BTreeMap<(ParameterId, ParameterId), f64>,
}

fn alphas_and_strength(label: &Label) -> (impl Iterator<Item = f64>, f64) {
    let (pair, many, strength) = match *label {
        Label::Known(probability) => (Some([probability, 1.0 - probability]), &[][..], f64::INFINITY),
        Label::Beta(Beta { alpha, beta }) => (Some([alpha, beta]), &[][..], alpha + beta),
        Label::Dirichlet(ref alphas) => (None, &alphas[..], alphas.iter().sum()),
    };
    (pair.into_iter().flatten().chain(many.iter().copied()), strength)
}

impl Labels {
    pub fn add(&mut self, label: &Label) -> LabelId {
        let (alphas, strength) = alphas_and_strength(label);
        let id = self.alphas.push(alphas);
        self.strengths.push(strength);
        self.owners.resize(self.alphas.items().len(), id);
        debug_assert!(self.is_block(id), "the parameters of {label:?} sum to 1");
        id
    }

    /// Gives a label another distribution with as many parameters. Its stated covariances are dropped.
    pub fn replace(&mut self, id: LabelId, label: &Label) {
        let (alphas, strength) = alphas_and_strength(label);
        self.alphas[id].copy_from_slice(&alphas.collect::<Vec<_>>());
        self.strengths[id] = strength;
        self.stated.retain(|&(a, b), _| self.owners[a] != id && self.owners[b] != id);
        debug_assert!(self.is_block(id), "the parameters of {label:?} sum to 1");
    }

    /// The same labels, taken as independent.
    pub fn without_covariances(&self) -> Self {
        let Self { alphas, strengths, owners, .. } = self;
        Self {
            alphas: alphas.clone(),
            strengths: strengths.clone(),
            owners: owners.clone(),
            stated: BTreeMap::new(),
        }
    }

    /// Whether a label's means are probabilities that sum to 1.
    fn is_block(&self, id: LabelId) -> bool {
        let means = || self.parts(id).map(|parameter| self.mean(parameter));
        means().all(|mean| mean >= 0.0) && (means().sum::<f64>() - 1.0).abs() < 1e-9
    }

    pub fn get(&self, id: LabelId) -> Label {
        match self.alphas[id] {
            [probability, _] if self.strengths[id].is_infinite() => Label::Known(probability),
            [alpha, beta] => Label::Beta(Beta { alpha, beta }),
            ref alphas => Label::Dirichlet(alphas.to_vec()),
        }
    }

    /// α and β, or the αs of a Dirichlet; none for a known probability.
    pub fn alphas(&self, id: LabelId) -> &[f64] {
        if self.is_uncertain(id) { &self.alphas[id] } else { &[] }
    }

    pub fn is_uncertain(&self, id: LabelId) -> bool {
        self.strengths[id].is_finite()
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = LabelId> + use<> {
        self.alphas.indices()
    }

    pub fn parameter_count(&self) -> usize {
        self.owners.len()
    }

    /// The label's parameters.
    #[inline]
    pub fn parts(&self, label: LabelId) -> impl ExactSizeIterator<Item = ParameterId> + Clone + use<> {
        self.alphas.range(label).map(ParameterId::new)
    }

    #[inline]
    pub fn first_part(&self, label: LabelId) -> ParameterId {
        ParameterId::new(self.alphas.range(label).start)
    }

    #[inline]
    pub fn owner(&self, parameter: ParameterId) -> LabelId {
        self.owners[parameter]
    }

    /// The sum of the label's αs; infinite for a known probability.
    #[inline]
    pub fn strength(&self, label: LabelId) -> f64 {
        self.strengths[label]
    }

    #[inline]
    pub fn mean(&self, parameter: ParameterId) -> f64 {
        let (alpha, strength) =
            (self.alphas.items()[parameter.index()], self.strength(self.owner(parameter)));
        if strength.is_finite() { alpha / strength } else { alpha }
    }

    /// One minus the mean, with all its digits.
    pub fn complement(&self, parameter: ParameterId) -> f64 {
        match self.mean(parameter) {
            mean @ ..0.75 => 1.0 - mean,
            _ => {
                self.parts(self.owner(parameter)).filter(|&it| it != parameter).map(|it| self.mean(it)).sum()
            }
        }
    }

    /// An entry of C.
    pub fn covariance(&self, a: ParameterId, b: ParameterId) -> f64 {
        self.stated.get(&(a, b)).copied().unwrap_or_else(|| self.block_covariance(a, b))
    }

    /// An entry of C if nothing were stated.
    pub fn block_covariance(&self, a: ParameterId, b: ParameterId) -> f64 {
        let label = self.owner(a);
        if label != self.owner(b) {
            return 0.0;
        }
        self.mean(a) * if a == b { self.complement(a) } else { -self.mean(b) } / (self.strength(label) + 1.0)
    }

    /// An entry of C over the two means, which does not underflow with them.
    pub fn relative_covariance(&self, a: ParameterId, b: ParameterId) -> f64 {
        let observations = self.strength(self.owner(a)) + 1.0;
        match self.stated.get(&(a, b)) {
            Some(stated) => stated / self.mean(a) / self.mean(b),
            None if a == b => self.complement(a) / self.mean(a) / observations,
            None if self.owner(a) == self.owner(b) => -1.0 / observations,
            None => 0.0,
        }
    }

    /// Sets an entry of C, and those that follow from it. Returns what was stated for it before.
    pub fn state_covariance(&mut self, a: ParameterId, b: ParameterId, covariance: f64) -> Option<f64> {
        let before = self.stated.get(&(a, b)).copied();
        let tied = |parameter: ParameterId| {
            let parts = self.parts(self.owner(parameter));
            let complement = parts.clone().find(|&part| parts.len() == 2 && part != parameter);
            [(parameter, 1.0)].into_iter().chain(complement.map(|part| (part, -1.0)))
        };
        let (rows, columns) = (tied(a), tied(b));
        for (row, row_sign) in rows {
            for (column, column_sign) in columns.clone() {
                self.stated.insert((row, column), row_sign * column_sign * covariance);
                self.stated.insert((column, row), row_sign * column_sign * covariance);
            }
        }
        before
    }

    /// Every stated entry, in both orders.
    pub fn stated(&self) -> impl Iterator<Item = (ParameterId, ParameterId, f64)> {
        self.stated.iter().map(|(&(a, b), &covariance)| (a, b, covariance))
    }

    /// The stated entries in one row.
    pub fn stated_with(&self, a: ParameterId) -> impl Iterator<Item = (ParameterId, f64)> {
        let row = (a, ParameterId::new(0))..(a + 1, ParameterId::new(0));
        self.stated.range(row).map(|(&(_, b), &covariance)| (b, covariance))
    }
}
