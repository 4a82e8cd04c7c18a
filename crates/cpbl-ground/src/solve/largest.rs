//! Which clause makes most of the ground program. A later stage names it when it runs out of time or memory.

use cpbl_base::{IndexVec, Span};
use cpbl_program::Rule;

use crate::database::{Database, LIBRARY, StatementId};

pub struct Tally {
    /// The literals and the rules of each statement. Facts do not count.
    sizes: IndexVec<StatementId, [u32; 2]>,
    counted: Vec<StatementId>,
}

impl Tally {
    pub fn new(database: &Database) -> Self {
        Self { sizes: IndexVec::from_vec(vec![[0; 2]; database.statements.len()]), counted: Vec::new() }
    }

    #[inline(always)]
    pub fn count(&mut self, rule: Rule, statement: Option<StatementId>) {
        let Some(statement) = statement.filter(|_| !rule.body.is_empty()) else { return };
        let [literals, rules] = &mut self.sizes[statement];
        if *rules == 0 {
            self.counted.push(statement);
        }
        *literals += rule.body.len() as u32;
        *rules += 1;
    }

    /// The user's clause whose rules have the most literals, and how many rules those are.
    pub fn largest(&self, database: &Database) -> Option<(Span, usize)> {
        let of_user = self.counted.iter().filter(|&&it| database.statements[it].module != LIBRARY);
        let &largest = of_user.max_by_key(|&&it| (self.sizes[it], it))?;
        Some((database.statements[largest].span, self.sizes[largest][1] as usize))
    }
}
