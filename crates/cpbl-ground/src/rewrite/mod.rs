//! Finds cheaper clauses for a recursion, which have the same answers in every world.
//!
//! | File | Does |
//! |---|---|
//! | `closure` | makes a transitive rule linear |
//! | `visited`, `walk` | stop a walk from listing where it has been |
//! | `branch` | puts a clause in a normal form, so that those two see through `;`, `=` and helper predicates |
//! | `groundness` | proves that arguments have values |
//! | `membership` | recognises a test that a list lacks an element |
//!
//! A rewrite keeps the model of every world, and it copies no labelled clause. So each query is the same function of
//! the same choices, and its probability, its slopes and those of the evidence stay.
//!
//! The clauses as written stay too. `clause/2` shows them, and `findall/3` runs them, since the number and the order
//! of the proofs do change. A rewrite only adds a [`Shortcut`] for the solver to take elsewhere.

mod branch;
mod closure;
mod groundness;
mod membership;
mod visited;
mod walk;

use cpbl_base::HashMap;
use cpbl_program::Rewrite;

pub use self::branch::Branch;
use crate::database::{CallGraph, Database, GoalId, Positions, PredicateId};
use crate::term::{Term, Terms};

/// How freely the grounder rewrites. No setting changes a probability.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Rewriting {
    Never,
    #[default]
    WhereItPays,
    /// For tests, so that small programs reach what only large ones need.
    Always,
}

impl Rewriting {
    /// The size from which a rewrite is made.
    pub(crate) fn threshold(self, where_it_pays: usize) -> usize {
        match self {
            Self::Never => usize::MAX,
            Self::WhereItPays => where_it_pays,
            Self::Always => 0,
        }
    }
}

/// Other clauses for a predicate.
#[derive(Clone, Copy, Debug)]
pub struct Shortcut {
    pub rewrite: Rewrite,
    /// They serve only a call that is ground in these arguments.
    pub needs_ground: Positions,
    /// The unnamed predicate that holds them.
    pub clauses: PredicateId,
}

#[derive(Default)]
pub struct Shortcuts {
    /// The best comes first.
    of_predicates: HashMap<PredicateId, Vec<Shortcut>>,
    /// For a goal that ignores some of its arguments, a predicate that leaves those unbound.
    of_goals: HashMap<GoalId, PredicateId>,
}

impl Shortcuts {
    pub fn find(database: &mut Database, terms: &mut Terms, calls: &CallGraph) -> Self {
        let mut rewriter = Rewriter { database, terms, calls, found: Self::default() };
        let has_room = |&it: &PredicateId| rewriter.database.predicates[it].arity <= Positions::BITS as usize;
        let recursive: Vec<_> = calls.recursive().filter(has_room).collect();
        let others = recursive.into_iter().filter(|&predicate| rewriter.linearise(predicate).is_none());
        let others = others.collect();
        rewriter.forget_visits(others);
        rewriter.found
    }

    pub fn is_empty(&self) -> bool {
        self.of_predicates.is_empty()
    }

    pub fn of_call(&self, predicate: PredicateId, arguments: &[Term]) -> Option<Shortcut> {
        let serves = |it: &&Shortcut| at(it.needs_ground, arguments).all(Term::is_ground);
        self.of_predicates.get(&predicate)?.iter().find(serves).copied()
    }

    pub fn of_goal(&self, goal: GoalId) -> Option<PredicateId> {
        self.of_goals.get(&goal).copied()
    }
}

struct Rewriter<'a> {
    database: &'a mut Database,
    terms: &'a mut Terms,
    calls: &'a CallGraph,
    found: Shortcuts,
}

/// The arguments at some positions.
fn at(positions: Positions, arguments: &[Term]) -> impl Iterator<Item = Term> {
    (0..Positions::BITS).zip(arguments).filter(move |(at, _)| positions >> at & 1 == 1).map(|(_, &it)| it)
}
