//! The table of each subgoal, and its answers.

use std::ops::Index;

use cpbl_base::{HashMap, IndexVec, Span, ids};
use cpbl_program::Literal;
use smallvec::SmallVec;

use crate::database::{Database, PredicateId};
use crate::term::{Term, Terms, atom};

/// How many of a table's answers are searched one by one. Only later ones are hashed, so that the many
/// small tables take no room in the hash map. A plain bound, not tuned.
const UNHASHED_ANSWERS: usize = 8;

ids! {
    /// Tables are numbered in the order in which they are made.
    pub struct TableId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Each answer once, with a rule for each of its proofs.
    Answers,
    /// The same, but in the order that the clauses give as they are written, as `all/3` needs.
    Listed,
    /// One answer for each proof, in Prolog's order, as `findall/3` needs.
    Proofs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subgoal {
    /// For a goal that no clauses define, such as a conjunction, this is the predicate `'$meta'/0`.
    pub predicate: PredicateId,
    /// In canonical form, so that variants are equal.
    pub term: Term,
    pub mode: Mode,
}

impl Subgoal {
    pub fn describe(self, database: &Database, terms: &Terms) -> String {
        match database.predicates[self.predicate].name {
            atom::META => format!("`{}`", terms.brief(self.term)),
            _ => database.indicator(terms, self.predicate),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Answer {
    /// Its variables are its own.
    pub term: Term,
    /// When the answer holds.
    pub literal: Literal,
}

impl Answer {
    pub fn certain(term: Term) -> Self {
        Self { term, literal: Literal::TRUE }
    }
}

pub type Answers = SmallVec<[Answer; 2]>;

pub struct Table {
    pub subgoal: Subgoal,
    /// In the order in which they were found.
    pub answers: Answers,
    /// Where the user's program first called it.
    pub called_at: Span,
    /// What the chain of calls that first led here counts towards the recursion limit.
    pub depth: usize,
}

#[derive(Default)]
pub struct Tables {
    tables: IndexVec<TableId, Table>,
    by_subgoal: HashMap<Subgoal, TableId>,
    /// Where each hashed answer is in its table.
    positions: HashMap<(TableId, Term), u32>,
    pub answer_count: usize,
}

impl Index<TableId> for Tables {
    type Output = Table;

    fn index(&self, table: TableId) -> &Table {
        &self.tables[table]
    }
}

impl Tables {
    pub fn count(&self) -> usize {
        self.tables.len()
    }

    pub fn find(&self, subgoal: Subgoal) -> Option<TableId> {
        self.by_subgoal.get(&subgoal).copied()
    }

    pub fn create(&mut self, subgoal: Subgoal, called_at: Span, depth: usize) -> TableId {
        let table = self.create_unlisted(subgoal, called_at, depth);
        let earlier = self.by_subgoal.insert(subgoal, table);
        debug_assert!(earlier.is_none(), "a subgoal has one table");
        table
    }

    /// A table that [`find`](Self::find) will not give.
    pub fn create_unlisted(&mut self, subgoal: Subgoal, called_at: Span, depth: usize) -> TableId {
        self.tables.push(Table { subgoal, answers: SmallVec::new(), called_at, depth })
    }

    /// The literal of the answer `term`. A new answer is added with [`Literal::FALSE`], for the caller to replace.
    pub fn literal_of(&mut self, table: TableId, term: Term) -> &mut Literal {
        let Table { answers, subgoal, .. } = &mut self.tables[table];
        let end = answers.len();
        let position = match subgoal.mode {
            Mode::Proofs => end,
            Mode::Answers | Mode::Listed => {
                match answers.iter().take(UNHASHED_ANSWERS).position(|it| it.term == term) {
                    Some(position) => position,
                    None if end < UNHASHED_ANSWERS => end,
                    None => *self.positions.entry((table, term)).or_insert(end as u32) as usize,
                }
            }
        };
        if position == end {
            answers.push(Answer { term, literal: Literal::FALSE });
            self.answer_count += 1;
        }
        &mut answers[position].literal
    }

    /// Makes the next proof of an answer new to the consumers. Its place is empty until [`close`](Self::close).
    pub fn withdraw_if(&mut self, table: TableId, term: Term, is_stale: impl Fn(Literal) -> bool) {
        let answers = &mut self.tables[table].answers;
        let searched = answers.iter().take(UNHASHED_ANSWERS).position(|it| it.term == term);
        let position = searched.or_else(|| self.positions.get(&(table, term)).map(|&it| it as usize));
        if let Some(position) = position.filter(|&it| is_stale(answers[it].literal)) {
            answers[position] = Answer { term: atom::META, literal: Literal::FALSE };
            self.positions.remove(&(table, term));
        }
    }

    pub fn close(&mut self, table: TableId) {
        self.tables[table].answers.retain(|answer| answer.literal != Literal::FALSE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers of two tables that are each given these numbers in turn.
    fn answers(mode: Mode, numbers: &[usize]) -> [Vec<usize>; 2] {
        let mut tables = Tables::default();
        let both = [0, 1].map(|term| {
            let subgoal = Subgoal { predicate: PredicateId::new(0), term: Term::ordinal(term), mode };
            tables.create(subgoal, Span::default(), 0)
        });
        for &number in numbers {
            for table in both {
                *tables.literal_of(table, Term::ordinal(number)) = Literal::TRUE;
            }
        }
        both.map(|table| tables[table].answers.iter().map(|answer| answer.term.payload()).collect())
    }

    #[test]
    fn an_answer_is_kept_once_whether_it_is_searched_or_hashed_and_a_proof_every_time() {
        for count in 0..3 * UNHASHED_ANSWERS {
            let once: Vec<usize> = (0..count).collect();
            let twice: Vec<usize> = (0..count).chain((0..count).rev()).collect();
            assert_eq!(answers(Mode::Answers, &twice), [once.clone(), once]);
            assert_eq!(answers(Mode::Proofs, &twice), [twice.clone(), twice]);
        }
    }
}
