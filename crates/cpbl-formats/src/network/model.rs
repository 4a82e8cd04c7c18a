//! A network, whichever format it came in.

use cpbl_base::{Fault, HashMap, Result, Span, nearest};

use crate::brief;

/// What the user says of the rows of all tables. By default they are as the file states them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rows {
    /// Each is the mean of a Dirichlet of this strength. A probability of 0 stays impossible.
    pub strength: Option<f64>,
    /// Data will follow, so a table needs no numbers.
    pub are_learned: bool,
}

/// What the file says stands behind a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Experience {
    Unstated,
    /// So many observations, which may be none.
    Count(f64),
    /// The row is exact, whatever the strength or the data.
    Fixed,
}

impl Experience {
    /// In Hugin, a negative count turns learning off.
    pub fn of(count: f64) -> Self {
        if count < 0.0 { Self::Fixed } else { Self::Count(count) }
    }
}

impl Rows {
    /// Whether such a row is learned from the data alone.
    pub(super) fn ignores(self, experience: Experience) -> bool {
        self.are_learned
            && self.strength.is_none()
            && [Experience::Unstated, Experience::Count(0.0)].contains(&experience)
    }
}

/// Evidence about one variable.
#[derive(Debug)]
pub(super) struct Finding {
    pub variable: usize,
    pub observed: Observed,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum Observed {
    /// That it is in this state, or that it is not.
    State(usize, bool),
    /// The probability, in each state, of something that was seen.
    Likelihood(Vec<f64>),
}

#[derive(Debug, Default)]
pub struct Network {
    pub(super) rows: Rows,
    /// The file's, and the user's.
    pub(super) saved_findings: Vec<Finding>,
    pub(super) given_findings: Vec<Finding>,
    pub(super) variables: Vec<Variable>,
    /// By name, and by predicate.
    pub(super) positions: HashMap<String, usize>,
    pub warnings: Vec<Fault>,
}

#[derive(Debug, Default)]
pub(super) struct Variable {
    pub name: String,
    /// Its name, unless that means something else in a program.
    pub predicate: String,
    pub span: Span,
    pub states: Vec<String>,
    /// How many states the variables before it have. The atoms of the states are numbered in that order.
    pub states_before: usize,
    pub parents: Vec<usize>,
    /// One row after another, with the last parent changing fastest. Each sums to 1.
    pub table: Vec<f64>,
    /// Where each row is written.
    pub places: Vec<Span>,
    pub experience: Vec<Experience>,
    /// Empty, unless it is a noisy-MAX. Each row is then for one state of one parent, or else is the leak.
    pub causes: Vec<Option<(usize, usize)>>,
}

impl Network {
    pub(super) fn position(&self, name: &str) -> Result<usize> {
        let names = self.variables.iter().map(|variable| &variable.name);
        self.positions.get(name).copied().ok_or_else(|| unknown("a variable of the network", name, names))
    }

    /// The state of each parent in a row of a table.
    pub(super) fn row_states(
        &self,
        parents: &[usize],
        row: usize,
    ) -> impl Iterator<Item = (&Variable, usize)> {
        let mut stride: usize = parents.iter().map(|&parent| self.variables[parent].states.len()).product();
        parents.iter().map(move |&parent| {
            let parent = &self.variables[parent];
            stride /= parent.states.len();
            (parent, row / stride % parent.states.len())
        })
    }
}

impl Variable {
    pub fn state(&self, name: &str) -> Result<usize> {
        let position = self.states.iter().position(|state| state == name);
        position.ok_or_else(|| unknown(&format!("a state of `{}`", self.name), name, self.states.iter()))
    }
}

pub(super) fn unknown<'n>(
    kind: &str,
    name: &str,
    known: impl ExactSizeIterator<Item = &'n String> + Clone,
) -> Fault {
    const MOST_LISTED: usize = 12;
    let listed: Vec<&str> = known.clone().take(MOST_LISTED).map(String::as_str).collect();
    let more = if known.len() > MOST_LISTED { ", …" } else { "" };
    Fault::new(format!("`{}` is not {kind}", brief(name))).help(match nearest(name, known) {
        Some(similar) => format!("did you mean `{similar}`?"),
        None => format!("use one of {}{more}", listed.join(", ")),
    })
}
