//! What the solver remembers of the lists that it has collected. `collect/` makes and reads them.

use cpbl_base::HashMap;
use cpbl_program::Literal;

use super::demands::Demands;
use super::tables::{Answer, Answers, TableId};
use crate::term::{Term, Terms, atom};

#[derive(Default)]
pub struct Collections {
    pub results: HashMap<Key, Collected>,
    /// The solutions of each `findall` that has given a lazy list.
    pub solutions: Vec<Vec<Answer>>,
    /// The lists of a collection from a position on; `None` if they have proved too many.
    pub built: HashMap<(usize, usize), Option<Answers>>,
    pub demands: Demands,
    /// For each table that is a loop, when it comes to each state: its own head and a call, in canonical form.
    pub loops: HashMap<TableId, HashMap<Term, Literal>>,
}

impl Collections {
    pub fn has_lazy_lists(&self) -> bool {
        !self.solutions.is_empty()
    }
}

/// A goal's table, the template and the goal in canonical form, and whether the empty list is left out.
pub type Key = (TableId, Term, bool);

#[derive(Clone)]
pub enum Collected {
    Lists(Answers),
    Lazy(Answer),
}

/// In each world, the solutions of a collection that hold there, from some position on.
#[derive(Clone, Copy)]
pub struct Lazy {
    pub collection: usize,
    pub from: usize,
    /// Whether the term is used only in worlds where some solution holds.
    pub is_nonempty: bool,
}

impl Lazy {
    pub fn term(self, terms: &mut Terms) -> Term {
        let [collection, from, is_nonempty] =
            [self.collection, self.from, self.is_nonempty.into()].map(Term::ordinal);
        terms.compound(&[atom::LAZY, collection, from, is_nonempty])
    }
}
