//! What a database is made of: predicates, their clauses, and the goals of those.

use cpbl_base::{Span, ids};
use smallvec::SmallVec;

use crate::builtins::Builtin;
use crate::term::{Term, Terms, atom};

ids! {
    pub struct PredicateId;
    pub struct ClauseId;
    pub struct GoalId;
    /// What the text says between two periods. An annotated disjunction is one statement and several clauses.
    pub struct StatementId;
    pub struct Module;
}

pub const USER: Module = Module::from_raw_unchecked(0);
pub const LIBRARY: Module = Module::from_raw_unchecked(1);
/// The goal after the last.
pub const PROVED: GoalId = GoalId::from_raw_unchecked(u32::MAX);

#[derive(Debug)]
pub struct Predicate {
    pub name: Term,
    pub arity: usize,
    pub module: Module,
    pub clauses: SmallVec<[ClauseId; 2]>,
    /// Whether every clause is a certain fact, so that calls need no table.
    pub is_extensional: bool,
    /// Whether a program can name it. The halves of a predicate with negated heads cannot be named.
    pub is_named: bool,
    /// Whether it is defined even without clauses.
    pub(super) is_dynamic: bool,
    /// Whether some answer may depend on its clauses.
    pub(super) is_read: bool,
    /// What a call runs, once that has been looked up.
    pub(super) definition: Option<Definition>,
}

impl Predicate {
    pub fn is_defined(&self) -> bool {
        self.is_dynamic || !self.clauses.is_empty()
    }
}

/// What a call of a predicate runs.
#[derive(Clone, Copy, Debug)]
pub enum Definition {
    Clauses(PredicateId),
    Builtin(Builtin),
    Undefined,
}

#[derive(Clone, Copy, Debug)]
pub struct Clause {
    pub head: Term,
    pub body: GoalId,
    pub variables: u32,
    /// `None` for a clause that the grounder made.
    pub statement: Option<StatementId>,
    /// Which of the statement's heads this is.
    pub position: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Statement {
    pub span: Span,
    pub body: Term,
    pub module: Module,
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub name: Term,
    /// Whether each of its values makes another choice. Those local to a negation or a findall do not.
    pub names_the_choice: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub kind: GoalKind,
    /// For a negation, the negated goal.
    pub term: Term,
    /// `None` where the user did not write it, so that a fault is shown at the caller.
    pub span: Option<Span>,
    pub next: GoalId,
}

impl Goal {
    /// For `=`, `==`, their opposites and their negations: the two sides, and whether equal ones succeed.
    pub fn comparison(self, terms: &Terms) -> Option<([Term; 2], bool)> {
        let &[left, right] = terms.arguments(self.term) else { return None };
        let tests_equality = match terms.functor(self.term) {
            atom::UNIFY | atom::SAME => true,
            atom::DIFFER | atom::NOT_SAME => false,
            _ => return None,
        };
        Some(([left, right], tests_equality != matches!(self.kind, GoalKind::Not(_))))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GoalKind {
    Call(PredicateId),
    Either(GoalId, GoalId),
    Not(Module),
    /// A conjunction or a disjunction that is solved in a table of its own.
    Tabled(Module),
}
