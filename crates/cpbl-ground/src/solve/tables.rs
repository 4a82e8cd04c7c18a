//! The table of each subgoal, and its answers.

use std::ops::Index;

use cpbl_base::{IndexVec, Span, ids};
use cpbl_program::Literal;
use smallvec::SmallVec;

use super::by_term::ByTerm;
use crate::database::{Database, PredicateId};
use crate::term::{Term, Terms, atom};

/// How many of a table's answers are searched one by one. Only later ones are filed by their terms, so that the many
/// small tables take no room there. A plain bound, not tuned.
const UNFILED_ANSWERS: usize = 4;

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
    pub depth: u32,
}

#[derive(Default)]
pub struct Tables {
    tables: IndexVec<TableId, Table>,
    by_subgoal: ByTerm<(PredicateId, Mode), TableId>,
    /// Where each filed answer is in its table.
    positions: ByTerm<TableId, usize>,
    pub answer_count: usize,
}

impl Index<TableId> for Tables {
    type Output = Table;

    #[inline]
    fn index(&self, table: TableId) -> &Table {
        &self.tables[table]
    }
}

impl Tables {
    #[inline]
    pub fn count(&self) -> usize {
        self.tables.len()
    }

    #[inline(always)]
    pub fn find(&self, subgoal: Subgoal) -> Option<TableId> {
        self.by_subgoal
            .find((subgoal.predicate, subgoal.mode), subgoal.term, |it| self[it].subgoal == subgoal)
    }

    pub fn create(&mut self, subgoal: Subgoal, called_at: Span, depth: usize) -> TableId {
        debug_assert!(self.find(subgoal).is_none(), "a subgoal has one table");
        let table = self.create_unlisted(subgoal, called_at, depth);
        self.by_subgoal.insert((subgoal.predicate, subgoal.mode), subgoal.term, table);
        table
    }

    /// A table that [`find`](Self::find) will not give.
    pub fn create_unlisted(&mut self, subgoal: Subgoal, called_at: Span, depth: usize) -> TableId {
        let depth = depth.try_into().unwrap_or(u32::MAX);
        self.tables.push(Table { subgoal, answers: SmallVec::new(), called_at, depth })
    }

    /// The literal of the answer `term`. A new answer is added with [`Literal::FALSE`], for the caller to replace.
    #[inline]
    pub fn literal_of(&mut self, table: TableId, term: Term) -> &mut Literal {
        let has_repeats = self[table].subgoal.mode == Mode::Proofs;
        let known = if has_repeats { None } else { self.position(table, term) };
        let answers = &mut self.tables[table].answers;
        let position = known.unwrap_or_else(|| {
            if answers.len() >= UNFILED_ANSWERS && !has_repeats {
                self.positions.insert(table, term, answers.len());
            }
            answers.push(Answer { term, literal: Literal::FALSE });
            self.answer_count += 1;
            answers.len() - 1
        });
        &mut answers[position].literal
    }

    #[inline(always)]
    fn position(&self, table: TableId, term: Term) -> Option<usize> {
        let answers = self[table].answers.as_slice();
        let is_right = |position| answers.get(position).is_some_and(|it: &Answer| it.term == term);
        let Some((unfiled, [_, ..])) = answers.split_first_chunk::<UNFILED_ANSWERS>() else {
            return answers.iter().position(|it| it.term == term);
        };
        match unfiled.iter().position(|it| it.term == term) {
            None => self.positions.find(table, term, is_right),
            found => found,
        }
    }

    /// Makes the next proof of an answer new to the consumers. Its place is empty until [`close`](Self::close).
    pub fn withdraw_if(&mut self, table: TableId, term: Term, is_stale: impl Fn(Literal) -> bool) {
        let position = self.position(table, term);
        let answers = &mut self.tables[table].answers;
        if let Some(position) = position.filter(|&it| is_stale(answers[it].literal)) {
            answers[position] = Answer { term: atom::META, literal: Literal::FALSE };
            self.positions.forget(table, term);
        }
    }

    pub fn close(&mut self, table: TableId) {
        self.tables[table].answers.retain(|answer| answer.literal != Literal::FALSE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers of two tables that are each given these numbers in turn. The second has another answer first.
    fn answers(mode: Mode, numbers: &[usize], are_compound: bool) -> [Vec<usize>; 2] {
        let (mut tables, mut terms) = (Tables::default(), Terms::default());
        let both = [0, 1].map(|term| {
            let subgoal = Subgoal { predicate: PredicateId::new(0), term: Term::ordinal(term), mode };
            tables.create(subgoal, Span::default(), 0)
        });
        tables.literal_of(both[1], atom::NIL);
        for number in numbers.iter().map(|&number| Term::ordinal(number)) {
            for table in both {
                tables.literal_of(table, if are_compound { terms.tuple([number]) } else { number });
            }
        }
        let number = |it: &Answer| terms.arguments(it.term).first().unwrap_or(&it.term).payload();
        [0, 1].map(|at| tables[both[at]].answers[at..].iter().map(number).collect())
    }

    #[test]
    fn an_answer_is_kept_once_however_it_is_found_and_a_proof_every_time() {
        for (count, are_compound) in
            (0..3 * UNFILED_ANSWERS).flat_map(|count| [(count, false), (count, true)])
        {
            let once: Vec<usize> = (0..count).collect();
            let twice: Vec<usize> = (0..count).chain((0..count).rev()).collect();
            assert_eq!(answers(Mode::Answers, &twice, are_compound), [once.clone(), once]);
            assert_eq!(answers(Mode::Proofs, &twice, are_compound), [twice.clone(), twice]);
        }
    }

    #[test]
    fn one_term_has_a_table_for_each_predicate_and_mode() {
        let (mut tables, term) = (Tables::default(), Terms::default().tuple([atom::NIL]));
        for (predicate, mode) in [(0, Mode::Answers), (0, Mode::Proofs), (1, Mode::Answers)] {
            let subgoal = Subgoal { predicate: PredicateId::new(predicate), term, mode };
            assert_eq!(tables.find(subgoal), None);
            let table = tables.create(subgoal, Span::default(), 0);
            assert_eq!(tables.find(subgoal), Some(table));
        }
    }
}
