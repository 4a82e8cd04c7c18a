//! Every ground rule that the solver has found, relevant or not.
//!
//! Rules arrive in no order of their heads, so they are appended to one log, and those of one head are linked.

use cpbl_base::{IndexVec, Ragged};
use cpbl_program::{Atom, Literal, Outcome, Rule, RuleId};

use crate::database::{PredicateId, StatementId};
use crate::term::Term;

/// What an atom of the ground program stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Answer(PredicateId, Term),
    /// That a fold or a loop comes to some value. The number tells the compiler which of them belong together.
    State(u32),
    /// Anything else that the solver made up, such as an outcome of a draw, or "some answer holds".
    Auxiliary,
}

struct Entry {
    subject: Subject,
    last_rule: Option<RuleId>,
    is_certain: bool,
}

struct Link {
    head: Atom,
    outcome: Option<Outcome>,
    statement: Option<StatementId>,
    /// The rule before, for the same head.
    previous: Option<RuleId>,
}

pub struct Derivations {
    atoms: IndexVec<Atom, Entry>,
    links: IndexVec<RuleId, Link>,
    bodies: Ragged<RuleId, Literal>,
}

impl Default for Derivations {
    fn default() -> Self {
        let truth = Entry { subject: Subject::Auxiliary, last_rule: None, is_certain: true };
        Self { atoms: IndexVec::from_vec(vec![truth]), links: IndexVec::new(), bodies: Ragged::default() }
    }
}

impl Derivations {
    /// How many rules and literals there are.
    pub fn size(&self) -> usize {
        self.links.len() + self.bodies.items().len()
    }

    pub fn atom(&mut self, subject: Subject) -> Atom {
        self.atoms.push(Entry { subject, last_rule: None, is_certain: false })
    }

    pub fn add(&mut self, head: Atom, body: &[Literal], outcome: Option<Outcome>, from: Option<StatementId>) {
        debug_assert!(!self.atoms[head].is_certain, "a certain atom gets no more rules");
        let rule = self.bodies.push(body.iter().copied());
        let previous = self.atoms[head].last_rule.replace(rule);
        self.links.push(Link { head, outcome, statement: from, previous });
    }

    /// For an answer that was uncertain until now, and may already be in other rules.
    pub fn make_certain(&mut self, atom: Atom) {
        self.atoms[atom].is_certain = true;
    }

    pub fn subject(&self, atom: Atom) -> Subject {
        self.atoms[atom].subject
    }

    /// The atom, or "true" if it has become certain.
    pub fn simplified(&self, atom: Atom) -> Literal {
        if self.atoms[atom].is_certain { Literal::TRUE } else { atom.into() }
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> + use<> {
        self.atoms.indices()
    }

    /// Every rule with its head, in the order in which they were found.
    pub fn log(&self) -> impl Iterator<Item = (Atom, Rule<'_>)> {
        self.links
            .iter()
            .zip(self.bodies.rows())
            .map(|(link, body)| (link.head, Rule { body, outcome: link.outcome }))
    }

    /// Each rule of an atom, latest first, with the statement that it is an instance of.
    pub fn rules(&self, head: Atom) -> impl Iterator<Item = (Rule<'_>, Option<StatementId>)> {
        std::iter::successors(self.atoms[head].last_rule, |&rule| self.links[rule].previous).map(|rule| {
            (Rule { body: &self.bodies[rule], outcome: self.links[rule].outcome }, self.links[rule].statement)
        })
    }
}
