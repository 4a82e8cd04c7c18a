//! Finds the atoms whose probability has diminishing or increasing returns in the decisions.
//!
//! Fix every choice that is no decision. In that world, an atom may be a disjunction or a conjunction of decisions:
//!
//! ```text
//! buys(X) :- marketed(X), persuaded(X).            some of the decisions is taken
//! buys(X) :- trusts(X, Y), buys(Y).
//! runs :- repaired(pump), repaired(valve).         all of them are taken
//! ```
//!
//! If it is a disjunction in every world, whether of decisions that are taken or of those that are not, its probability
//! is an average of submodular functions, and so is submodular. A conjunction is the negation of one. Each atom starts
//! with every form, and loses those that its rules do not keep. On a cycle that is an induction on the fixpoint's steps.

use std::collections::VecDeque;

use cpbl_base::IndexVec;
use cpbl_program::{Atom, Literal, Rule};

use super::dependence::Dependence;
use crate::search::Returns;

/// A set of forms.
type Forms = u8;
const SOME_TAKEN: Forms = 0b0001;
const SOME_LEFT: Forms = 0b0010;
const ALL_TAKEN: Forms = 0b0100;
const ALL_LEFT: Forms = 0b1000;
const DISJUNCTIONS: Forms = SOME_TAKEN | SOME_LEFT;
const CONJUNCTIONS: Forms = ALL_TAKEN | ALL_LEFT;
/// What is constant in each world has them all.
const EVERY: Forms = DISJUNCTIONS | CONJUNCTIONS;

pub struct Curvature<'d> {
    dependence: &'d Dependence<'d>,
    forms: IndexVec<Atom, Forms>,
}

impl<'d> Curvature<'d> {
    pub fn new(dependence: &'d Dependence) -> Self {
        let rules = &dependence.program.rules;
        let mut curvature = Self { dependence, forms: rules.atoms().map(|_| EVERY).collect() };
        let mut is_queued: IndexVec<Atom, bool> = rules.atoms().map(|it| dependence.is_decided(it)).collect();
        let (readers, mut queue) =
            (rules.readers(), VecDeque::from_iter(rules.atoms().rev().filter(|&it| is_queued[it])));
        while let Some(atom) = queue.pop_front() {
            is_queued[atom] = false;
            let forms = curvature.kept_by_rules(atom);
            if std::mem::replace(&mut curvature.forms[atom], forms) != forms {
                queue
                    .extend(readers[atom].iter().filter(|&&it| !std::mem::replace(&mut is_queued[it], true)));
            }
        }
        curvature
    }

    /// Those of the literal's probability times its utility, where no evidence depends on both chance and decisions.
    pub fn returns(&self, literal: Literal, utility: f64) -> Returns {
        let (diminishing, increasing) =
            if utility < 0.0 { (CONJUNCTIONS, DISJUNCTIONS) } else { (DISJUNCTIONS, CONJUNCTIONS) };
        match self.of(literal) {
            forms if forms & diminishing != 0 || self.reads_one_atom(literal.atom()) => Returns::Diminishing,
            forms if forms & increasing != 0 => Returns::Increasing,
            _ => Returns::Unknown,
        }
    }

    fn of(&self, literal: Literal) -> Forms {
        // Not some taken is all left, and not some left is all taken.
        let forms = self.forms[literal.atom()];
        if literal.is_positive() { forms } else { forms.reverse_bits() >> 4 }
    }

    /// Whether it depends on just one decision, which has one head. A disjunction of that is also a conjunction.
    fn reads_one_atom(&self, atom: Atom) -> bool {
        let dependence = self.dependence;
        matches!(dependence.decisions_of(atom).as_deref(), Some(&[only]) if dependence.decisions[only].heads.len() == 1)
    }

    fn kept_by_rules(&self, head: Atom) -> Forms {
        let (dependence, is_simple) = (self.dependence, self.reads_one_atom(head));
        // `None` if no part depends on a decision.
        let combine = |parts: &mut dyn Iterator<Item = Forms>, kept: Forms| {
            parts.reduce(|a, b| a & b & if is_simple { EVERY } else { kept })
        };
        let of_rule = |Rule { body, outcome }: Rule| {
            let own = outcome.and_then(|it| dependence.position(it.choice)).map(|_| SOME_TAKEN | ALL_TAKEN);
            let read = body.iter().filter(|it| dependence.is_decided(it.atom())).map(|&it| self.of(it));
            combine(&mut read.chain(own), CONJUNCTIONS)
        };
        combine(&mut dependence.program.rules.of(head).filter_map(of_rule), DISJUNCTIONS).unwrap_or(EVERY)
    }
}
