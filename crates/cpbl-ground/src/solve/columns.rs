//! Answers, indexed by an integer argument, for the equations that fix it.

use cpbl_base::HashMap;

use super::tables::{Answer, Answers, TableId};
use crate::database::PredicateId;
use crate::term::{Term, Terms};

/// Where a goal's answers come from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    Table(TableId),
    Facts(PredicateId),
}

/// For an argument of a relation, the answers that have each value there; `None` unless all have an integer.
pub type Columns = HashMap<(Relation, usize), Option<HashMap<Term, Answers>>>;

pub fn column(
    terms: &Terms,
    answers: impl Iterator<Item = Answer>,
    position: usize,
) -> Option<HashMap<Term, Answers>> {
    let mut column: HashMap<Term, Answers> = HashMap::default();
    for answer in answers {
        let value = terms.arguments(answer.term).get(position).filter(|it| it.is_integer())?;
        column.entry(*value).or_default().push(answer);
    }
    Some(column)
}
