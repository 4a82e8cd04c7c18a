//! What the solver has still to do. It is all data on an explicit stack, so no program can overflow the call stack.

use std::ops::{Range, RangeInclusive};

use cpbl_base::Result;
use cpbl_program::Literal;
use smallvec::SmallVec;

use super::tables::{Answer, Answers, TableId};
use crate::database::{Candidates, ClauseId, GoalId};
use crate::term::{Bindings, Term, Terms, WORDS_PER_UNIT};

/// A clause part of the way through its body.
#[derive(Debug)]
pub struct Continuation {
    /// Where the head goes when it is proved.
    pub table: TableId,
    pub clause: ClauseId,
    /// What it proves: the clause's head, except in a loop (`collect/loops.rs`).
    pub head: Term,
    /// The goal to run next.
    pub goal: GoalId,
    pub bindings: Bindings,
    /// When the goals so far hold. At the end these are the body of a ground rule. None is a constant.
    pub literals: SmallVec<[Literal; 4]>,
}

impl Continuation {
    /// A copy, for another alternative. Unlike `clone`, it is counted as work.
    #[inline]
    pub fn fork(&self, terms: &mut Terms) -> Self {
        terms.unticked += self.literals.len() / WORDS_PER_UNIT;
        Self { bindings: self.bindings.fork(terms), literals: SmallVec::from_slice(&self.literals), ..*self }
    }
}

/// What running a goal gives: the continuation if it goes on at once, and `None` if it has failed or must wait.
pub type Step = Result<Option<Continuation>>;

pub enum Task {
    /// A generator, with the clauses that it has still to try.
    Generate(TableId, Candidates),
    Resume(Continuation),
    /// Goes past the continuation's goal once for each alternative that unifies with the term.
    Backtrack(Continuation, Term, Alternatives),
    /// Goes past the goal with an answer that has lazy lists at these positions.
    Receive(Continuation, Term, Answer, Box<[usize]>),
    /// Lies under a table's generator, so it runs when that and all that it led to are done.
    Complete(TableId),
}

/// The solutions of a goal that are still to be tried.
pub enum Alternatives {
    Answers(TableId, Range<u32>),
    /// Last first.
    Listed(Answers),
    Integers(RangeInclusive<i64>),
}
