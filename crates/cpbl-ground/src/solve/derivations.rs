//! Every ground rule that the solver has found, relevant or not.
//!
//! Rules arrive in no order of their heads, so they are appended to one log, and those of one head are linked.

use cpbl_base::{IndexVec, Maybe, Ragged, ids};
use cpbl_program::{Atom, Literal, MaybeOutcome, Outcome, Rule, RuleId};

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
    last_rule: Maybe<RuleId>,
}

ids! {
    struct SourceId;
}

/// Rules in a row often have the same, and then share it.
#[derive(Clone, Copy, PartialEq)]
struct Source {
    outcome: MaybeOutcome,
    statement: Maybe<StatementId>,
}

struct Link {
    head: Atom,
    source: SourceId,
    /// The rule before, for the same head.
    previous: Maybe<RuleId>,
}

pub struct Derivations {
    atoms: IndexVec<Atom, Entry>,
    are_certain: IndexVec<Atom, bool>,
    links: IndexVec<RuleId, Link>,
    sources: IndexVec<SourceId, Source>,
    bodies: Ragged<RuleId, Literal>,
}

impl Default for Derivations {
    fn default() -> Self {
        let (atoms, are_certain, links, sources, bodies) = Default::default();
        let mut derivations = Self { atoms, are_certain, links, sources, bodies };
        let truth = derivations.atom(Subject::Auxiliary);
        derivations.make_certain(truth);
        derivations
    }
}

impl Derivations {
    /// How many rules and literals there are.
    #[inline]
    pub fn size(&self) -> usize {
        self.links.len() + self.bodies.items().len()
    }

    #[inline]
    pub fn atom(&mut self, subject: Subject) -> Atom {
        self.are_certain.push(false);
        self.atoms.push(Entry { subject, last_rule: Maybe::NONE })
    }

    #[inline(always)]
    pub fn add(&mut self, head: Atom, body: &[Literal], outcome: Option<Outcome>, from: Option<StatementId>) {
        debug_assert!(!self.are_certain[head], "a certain atom gets no more rules");
        let rule = self.bodies.push_slice(body);
        let previous = std::mem::replace(&mut self.atoms[head].last_rule, Some(rule).into());
        let source = Source { outcome: outcome.into(), statement: from.into() };
        if self.sources.last() != Some(&source) {
            self.sources.push(source);
        }
        self.links.push(Link { head, source: self.sources.last_idx(), previous });
    }

    /// For an answer that was uncertain until now, and may already be in other rules.
    pub fn make_certain(&mut self, atom: Atom) {
        self.are_certain[atom] = true;
    }

    #[inline]
    pub fn subject(&self, atom: Atom) -> Subject {
        self.atoms[atom].subject
    }

    /// The atom, or "true" if it has become certain.
    #[inline]
    pub fn simplified(&self, atom: Atom) -> Literal {
        if self.are_certain[atom] { Literal::TRUE } else { atom.into() }
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> + use<> {
        self.atoms.indices()
    }

    /// Every rule with its head, in the order in which they were found.
    pub fn log(&self) -> impl Iterator<Item = (Atom, Rule<'_>)> {
        let outcome = |link: &Link| self.sources[link.source].outcome.get();
        self.links
            .iter()
            .zip(self.bodies.rows())
            .map(move |(link, body)| (link.head, Rule { body, outcome: outcome(link) }))
    }

    /// Each rule of an atom, latest first, with the statement that it is an instance of.
    #[inline]
    pub fn rules(&self, head: Atom) -> impl Iterator<Item = (Rule<'_>, Option<StatementId>)> {
        let mut next = self.atoms[head].last_rule;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let rule = next.get()?;
                let Source { outcome, statement } = self.sources[self.links[rule].source];
                next = self.links[rule].previous;
                Some((Rule { body: &self.bodies[rule], outcome: outcome.get() }, statement.get()))
            },
        )
    }
}
