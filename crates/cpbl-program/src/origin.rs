//! The labels of a ground program, and where they are written.

use std::collections::BTreeMap;

use cpbl_base::{HashSet, IndexVec, Span};
use cpbl_labels::{Label, LabelId, Labels, ParameterId, Weight};

/// Where a label comes from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The label in its clause, the directive that declares it, its name in a table, or a network's row.
    pub span: Span,
    pub written: Written,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    InTable,
    Declared,
    /// In a clause, once for all its groundings.
    InClause,
    /// In a clause, from the values of its variables.
    PerGrounding,
}

/// Labels, each with its origin.
#[derive(Clone, Debug, Default)]
pub struct LabelSet {
    pub labels: Labels,
    origins: IndexVec<LabelId, Origin>,
    inlined: HashSet<LabelId>,
}

impl LabelSet {
    /// Returns the label's first part.
    #[inline]
    pub fn add(&mut self, label: &Label, origin: Origin) -> ParameterId {
        self.origins.push(origin);
        let id = self.labels.add(label);
        self.labels.first_part(id)
    }

    pub fn origin(&self, label: LabelId) -> Origin {
        self.origins[label]
    }

    /// The stated covariances from which the others follow: one of each symmetric pair, and none of the
    /// second part of a beta.
    pub fn covariances(&self) -> impl Iterator<Item = (ParameterId, ParameterId, f64)> {
        let labels = &self.labels;
        let is_free = move |part: ParameterId| {
            labels.parts(labels.owner(part)).len() > 2 || part == labels.first_part(labels.owner(part))
        };
        labels.stated().filter(move |&(a, b, _)| a <= b && is_free(a) && is_free(b))
    }

    /// Notes that the mean of a weight is now a plain number of the program.
    pub fn inline(&mut self, weight: Weight) {
        self.inlined.extend(weight.parameter.map(|parameter| self.labels.owner(parameter)));
    }

    /// Whether the label's mean became a plain number, which replacing the label would miss.
    pub fn has_inlined(&self, label: LabelId) -> bool {
        self.inlined.contains(&label)
    }
}

/// Where a program's text has its labels, so that learned ones can take their place.
#[derive(Clone, Debug, Default)]
pub struct Sites {
    pub in_clauses: Vec<Site>,
    /// Every label that has a name, with the goal that declares it unless only a table does.
    pub declarations: BTreeMap<LabelId, Option<Span>>,
}

/// A label without a name, in its clause.
#[derive(Clone, Debug)]
pub struct Site {
    pub label: LabelId,
    pub clause: Span,
    pub heads: Vec<SiteHead>,
    /// If the clause has a label for each grounding: the variables that tell this one, with their values.
    pub key: Option<Vec<(String, String)>>,
}

#[derive(Clone, Copy, Debug)]
pub struct SiteHead {
    /// Of the text before `::`.
    pub span: Span,
    pub weight: Weight,
    /// The number in `t(0.3)`.
    pub start: Option<f64>,
}
