use std::rc::Rc;

use cpbl_base::Ragged;

use crate::Technique;
use crate::encode::Encoding;
use crate::table::{Column, TableId};

/// A binary tree of joins whose leaves are the tables of an encoding: a junction tree, rooted at its last join.
/// Its separators are not stored. Each is the columns of the tables below a join, less those eliminated there.
///
/// It is a value, which says what is to be joined and leaves the how to an executor.
pub struct Plan {
    pub encoding: Rc<Encoding>,
    /// Children first. The result of each join is the next table after those of the encoding and of the
    /// earlier joins. Every table but the last is used once, and the last has no columns.
    ///
    /// A join of one table alone only sums out the columns that no other table has.
    pub joins: Vec<(TableId, Option<TableId>)>,
    /// The columns that each join sums out, sorted.
    pub eliminated: Ragged<usize, Column>,
    /// An estimate for sparse joins, in the units of [`crate::work`].
    pub work: f64,
    /// An estimate of the rows of its largest table.
    pub widest: f64,
    /// The kind of order that it came from.
    pub technique: Technique,
}

impl Plan {
    /// The joins in post-order, last first. Run so, a table is made just before it is used, and few wait in memory.
    pub fn depth_first(&self) -> Vec<u32> {
        let made_by = |table: TableId| table.raw().checked_sub(self.encoding.tables.len() as u32);
        let mut order = Vec::with_capacity(self.joins.len());
        let mut stack = Vec::from_iter((self.joins.len() as u32).checked_sub(1));
        while let Some(join) = stack.pop() {
            let (left, right) = self.joins[join as usize];
            order.push(join);
            stack.extend([Some(left), right].into_iter().flatten().filter_map(made_by));
        }
        order
    }

    /// Whether every table but the last is used once, after it is made, and every column is eliminated once.
    pub fn is_complete(&self) -> bool {
        let first = self.encoding.tables.len();
        let mut uses = vec![0; first + self.joins.len()];
        for (made, &(left, right)) in (first..).zip(&self.joins) {
            right
                .into_iter()
                .chain([left])
                .filter(|it| it.index() < made)
                .for_each(|it| uses[it.index()] += 1);
        }
        let mut columns = self.eliminated.items().to_vec();
        columns.sort_unstable();
        uses.iter().rev().skip(1).all(|&count| count == 1) && self.encoding.columns.indices().eq(columns)
    }
}
