//! A ground program with its labels and its names.

use std::sync::Arc;

use cpbl_base::{Fault, IndexVec, Span};
use cpbl_labels::{Label, LabelId, Labels, ParameterId};

use crate::choices::ChoiceId;
use crate::literal::Atom;
use crate::names::{GroundAtom, Name, Names};
use crate::origin::{LabelSet, Origin};
use crate::program::GroundProgram;
use crate::rewrite::Rewrites;

/// A query, an observation or an observable atom, as the user knows it.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub atom: Name,
    pub is_positive: bool,
    /// How many variables the goal that found it has.
    pub variables: u32,
    /// Where it is asked for.
    pub span: Span,
}

/// One grounding of a clause with the label `?`. It is a choice with even odds, until a strategy fixes it.
///
/// With one head it is taken or not. Of several heads, exactly one is taken.
#[derive(Clone, Debug)]
pub struct Decision {
    pub choice: ChoiceId,
    /// In the order of the choice's outcomes.
    pub heads: Vec<Name>,
    pub body: Name,
}

/// A ground program with its labels and its names. It displays as a program with the same answers.
#[derive(Clone, Debug)]
pub struct Grounding {
    pub program: GroundProgram,
    /// These three match the lists of the program.
    pub queries: Vec<Target>,
    pub evidence: Vec<Target>,
    pub observables: Vec<Target>,
    /// So many of the last observations are made up, to stand for likelihoods.
    pub likelihoods: usize,
    /// If it was grounded for deciding, the queries are the literals that have a utility, and these are their utilities.
    pub utilities: Vec<f64>,
    /// Some may be in no rule.
    pub decisions: Vec<Decision>,
    pub label_set: LabelSet,
    /// `None` for an atom that the grounder made up.
    pub atom_names: IndexVec<Atom, Option<Name>>,
    pub names: Arc<dyn Names>,
    pub warnings: Vec<Fault>,
    pub rewrites: Rewrites,
    /// The clause that has the largest share of the rules, and how many it has.
    pub largest_clause: Option<(Span, usize)>,
}

impl Grounding {
    pub fn labels(&self) -> &Labels {
        &self.label_set.labels
    }

    pub fn origin(&self, label: LabelId) -> Origin {
        self.label_set.origin(label)
    }

    /// Gives a label another distribution with as many parts. Its stated covariances are dropped.
    pub fn replace_label(&mut self, id: LabelId, label: &Label) {
        self.label_set.labels.replace(id, label);
    }

    /// Every name of a label, in order of parameter.
    pub fn label_names(&self) -> Vec<(ParameterId, String)> {
        let mut names = self.names.parameters();
        names.sort();
        names
    }

    /// Like `alarm` or `\+calls(john)`.
    pub fn text(&self, target: Target) -> String {
        let atom = self.unsigned_text(target);
        if target.is_positive { atom } else { format!("\\+{atom}") }
    }

    /// The target's atom. The variables of an answer are numbered after the query's.
    pub fn unsigned_text(&self, target: Target) -> String {
        self.names.text(target.atom, target.variables as usize)
    }

    /// The term that an atom stands for, if it has a name.
    pub fn atom_text(&self, atom: Atom) -> Option<String> {
        self.atom_names[atom].map(|name| self.names.text(name, 0))
    }

    /// The atom of a target, without its sign; `None` if it has variables.
    pub fn ground_atom(&self, target: Target) -> Option<GroundAtom> {
        self.names.ground_atom(target.atom)
    }

    /// Every uncertain atom that has a name, with those that are asked about or observed first.
    pub fn uncertain_atoms(&self) -> impl Iterator<Item = GroundAtom> {
        let targets = self.observables.iter().chain(&self.queries).chain(&self.evidence);
        let program = &self.program;
        let literals = program.observables.iter().chain(&program.queries).chain(&program.evidence);
        let open = targets.zip(literals).filter(|(_, literal)| literal.constant().is_none());
        let names = open.map(|(target, _)| target.atom).chain(self.atom_names.iter().flatten().copied());
        names.filter_map(|name| self.names.ground_atom(name))
    }
}
