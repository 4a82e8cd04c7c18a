//! What the solver has still to do. It is all data on an explicit stack, so no program can overflow the call stack.

use std::ops::{Range, RangeInclusive};

use cpbl_base::Result;
use cpbl_program::Literal;
use smallvec::SmallVec;

use super::tables::{Answer, Answers, TableId, Tables};
use crate::database::{Candidates, ClauseId, GoalId, PROVED};
use crate::term::{Bindings, Term, Terms, WORDS_PER_UNIT, atom, overwrite};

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

impl Default for Continuation {
    #[inline]
    fn default() -> Self {
        let (table, clause) = (TableId::new(0), ClauseId::new(0));
        Self {
            table,
            clause,
            head: atom::TRUE,
            goal: PROVED,
            bindings: Bindings::default(),
            literals: SmallVec::new(),
        }
    }
}

impl Continuation {
    /// A copy, for another alternative. Unlike `clone`, it is counted as work.
    #[inline(always)]
    pub fn fork(&self, terms: &mut Terms) -> Self {
        terms.unticked += self.literals.len() / WORDS_PER_UNIT;
        Self { bindings: self.bindings.fork(terms), literals: SmallVec::from_slice(&self.literals), ..*self }
    }

    /// The same as a [`fork`](Self::fork) of `saved`, in place.
    #[inline(always)]
    pub fn restore(&mut self, saved: &Self, terms: &mut Terms) {
        (self.table, self.clause, self.head, self.goal) = (saved.table, saved.clause, saved.head, saved.goal);
        self.bindings.restore(&saved.bindings, terms);
        terms.unticked += saved.literals.len() / WORDS_PER_UNIT;
        overwrite(&mut self.literals, &saved.literals);
    }
}

/// What running a goal gives: whether the continuation goes on at once. If it has failed, or has been taken away to
/// wait, it is of no further use.
pub type Step = Result<bool>;

pub enum Task {
    /// A generator, with the clauses that it has still to try. With none left, and all that they led to done, it tries
    /// to complete its table.
    Generate(TableId, Candidates),
    /// Runs the continuation's goal.
    Resume(Continuation),
    /// Goes past the continuation's goal once for each alternative that unifies with the term.
    Backtrack(Continuation, Term, Alternatives),
    /// Goes past the goal with an answer that has lazy lists at these positions.
    Receive(Continuation, Term, Answer, Box<[usize]>),
    /// Goes on with a call whose table was new.
    Return(Continuation, Term, TableId),
}

/// The solutions of a goal that are still to be tried.
pub enum Alternatives {
    Answers(TableId, Range<u32>),
    /// Last first.
    Listed(Answers),
    Integers(RangeInclusive<i64>),
}

impl Alternatives {
    /// The next solution, and whether it is the last.
    #[inline(always)]
    pub fn next(&mut self, tables: &Tables, terms: &mut Terms) -> Option<(Answer, bool)> {
        Some(match self {
            Self::Answers(table, rest) => {
                (tables[*table].answers[rest.next()? as usize], rest.start == rest.end)
            }
            Self::Listed(rest) => (rest.pop()?, rest.is_empty()),
            Self::Integers(rest) => (Answer::certain(terms.integer(rest.next()?)), rest.is_empty()),
        })
    }

    /// Only a table's answers can bring a lazy list.
    pub fn are_of_table(&self) -> bool {
        matches!(self, Self::Answers(..))
    }
}
