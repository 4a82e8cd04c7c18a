//! What some goals ask of a lazy list. `collect/demand.rs` finds that out.

use cpbl_base::HashMap;

use crate::database::PredicateId;

/// The most elements that a pattern may ask for. Each multiplies the calls by the number of solutions. Not tuned.
pub const MOST_DEPTH: usize = 4;

/// A predicate and one of its arguments.
pub type Argument = (PredicateId, usize);
/// What the predicate's own clauses ask of a list there; `None` if they need all of it.
pub type Demands = HashMap<Argument, Option<Demand>>;

#[derive(Clone, Debug, Default)]
pub struct Demand {
    /// How many elements must be built, unless the list ends before.
    pub depth: usize,
    /// Whether the whole list is compared with `[]`.
    pub tests_emptiness: bool,
    /// The most goals of one proof that go on down the list.
    pub readers: usize,
    /// Whether some predicate takes it apart.
    pub recurses: bool,
    pub callees: Vec<Argument>,
    /// Whether a goal puts elements in front of it. They need not be ground.
    pub pushes: bool,
    pub needs_ground: bool,
    /// Whether a proof has more to do after a goal that goes on down the list.
    pub comes_back: bool,
}

impl Demand {
    /// Whether the predicate's clauses hand the list on only to a last goal that calls it again.
    pub fn is_loop_of(&self, predicate: PredicateId) -> bool {
        !self.comes_back && self.callees.iter().all(|callee| callee.0 == predicate)
    }

    /// Adds what is asked in another proof.
    pub fn or(mut self, other: Demand) -> Demand {
        self.callees.extend(other.callees);
        Demand {
            depth: self.depth.max(other.depth),
            tests_emptiness: self.tests_emptiness || other.tests_emptiness,
            readers: self.readers.max(other.readers),
            recurses: self.recurses || other.recurses,
            callees: self.callees,
            pushes: self.pushes || other.pushes,
            needs_ground: self.needs_ground || other.needs_ground,
            comes_back: self.comes_back || other.comes_back,
        }
    }

    /// Adds what is asked in the same proof.
    pub fn and(self, other: Demand) -> Demand {
        Demand { readers: self.readers + other.readers, ..self.or(other) }
    }

    /// The demand on a list that has so many elements in front of this one.
    pub fn behind(self, elements: usize) -> Demand {
        Demand {
            depth: elements + self.depth.max(self.tests_emptiness.into()),
            tests_emptiness: false,
            ..self
        }
    }
}
