//! What a join will eliminate and cost, without making its table.
//!
//! The columns are exact. The rows are a guess, as a database makes it: values are taken to be independent
//! and evenly spread (Selinger and others, "Access Path Selection in a Relational Database Management
//! System", 1979). Tables of 12 and 8 rows that share a column of 4 values meet in 12 × 8 / 4 = 24 pairs.
//! If two binary columns are left, the result has min(24, 4) rows.
//!
//! That ranks plans well. But where logic ties the columns together it can be far too high, so the race
//! runs even a plan whose figure is hopeless, for as long as any executor without an estimate is left.

use smallvec::SmallVec;

use super::states::Shape;
use crate::encode::Encoding;
use crate::residual::WIDEST_FRONTIER;
use crate::table::{Column, Columns, Destination, Frontier, Role, Table};
use crate::work::WORK_PER_JOIN;

/// Estimates of rows stop here, so that their arithmetic stays finite.
const MOST_ROWS: f64 = 1e100;

/// What is known of a table before it is made.
#[derive(Clone, Default)]
pub struct Sketch {
    /// Sorted, each with how many of its occurrences the table has absorbed.
    columns: SmallVec<[(Column, u32); 4]>,
    /// Its frontier, and its depth for [`Shape::log_states`]. `None` without cycles, which keeps the usual sketch small.
    pub cyclic: Option<Box<(Frontier, f64)>>,
    pub rows: f64,
}

impl Sketch {
    pub fn new(scope: &[Column], table: &Table) -> Self {
        let columns = scope.iter().map(|&column| (column, 1)).collect();
        let cyclic = || Box::new((table.frontier.clone(), (table.len().max(1) as f64).ln()));
        Self { columns, cyclic: (!table.frontier.is_empty()).then(cyclic), rows: table.len() as f64 }
    }

    pub fn columns(&self) -> impl Iterator<Item = Column> {
        self.columns.iter().map(|it| it.0)
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    fn find(&self, column: Column) -> Result<usize, usize> {
        self.columns.binary_search_by_key(&column, |it| it.0)
    }

    fn absorb(&mut self, column: Column, occurrences: u32) {
        match self.find(column) {
            Ok(at) => self.columns[at].1 += occurrences,
            Err(at) => self.columns.insert(at, (column, occurrences)),
        }
    }

    /// The columns of which it has absorbed every occurrence.
    fn complete<'a>(&'a self, infos: &'a Columns) -> impl Iterator<Item = Column> {
        self.columns.iter().filter(|it| it.1 == infos[it.0].occurrences).map(|it| it.0)
    }

    /// About how many pairs of rows agree on the values that both tables have.
    pub fn pairs(&self, other: &Sketch, infos: &Columns) -> f64 {
        let (narrow, wide) = if self.width() < other.width() { (self, other) } else { (other, self) };
        let shared = narrow.columns.iter().filter(|it| wide.find(it.0).is_ok()).map(|it| &infos[it.0]);
        let matched = shared.filter(|column| column.role == Role::Value);
        matched
            .fold(self.rows * other.rows, |pairs, column| pairs / f64::from(column.values))
            .clamp(1.0, MOST_ROWS)
    }

    /// Becomes the join with `other`, or with nothing. Lists the columns that this eliminates, and returns its work.
    pub fn join(&mut self, other: Option<Sketch>, encoding: &Encoding, eliminated: &mut Vec<Column>) -> f64 {
        let infos = &encoding.columns;
        let pairs = other.as_ref().map_or(self.rows, |other| self.pairs(other, infos));
        let other = other.unwrap_or_default();
        other.columns.iter().for_each(|&(column, occurrences)| self.absorb(column, occurrences));
        // A readout is itself an occurrence, so it may complete more columns. Those have no readouts.
        let readouts: SmallVec<[_; 2]> =
            self.complete(infos).flat_map(|it| &infos[it].readouts).copied().collect();
        for readout in readouts {
            if infos[readout.source].role == Role::Frontier {
                self.absorb(readout.source, 1);
            }
            if let Destination::Column(value) = readout.destination {
                self.absorb(value, 1);
            }
        }
        debug_assert!(self.columns.iter().all(|it| it.1 <= infos[it.0].occurrences));
        eliminated.extend(self.complete(infos));
        let (mut frontier, mut states) = (0, 1.0);
        let mut sides = [self.cyclic.take(), other.cyclic].into_iter().flatten();
        if let Some(mut joint) = sides.next() {
            let ((atoms, depth), (more_atoms, more_depth)) = (&mut *joint, *sides.next().unwrap_or_default());
            atoms.absorb(&more_atoms);
            frontier = atoms.places.len();
            atoms.remove(eliminated);
            *depth += more_depth;
            states = Shape::of(atoms, encoding).log_states(*depth, encoding).exp();
            self.cyclic = Some(joint);
        }
        self.columns.retain(|it| it.1 < infos[it.0].occurrences);

        // Wide keys and frontiers cost more for each pair, and each row is read once. That is how the executor
        // counts linear recursion. It charges some 30 times as much for merging Horn clauses, which this ignores.
        let per_pair = 1.0 + frontier as f64 / 8.0 + self.width() as f64 / 64.0;
        let work = WORK_PER_JOIN as f64 + per_pair * pairs + (self.rows + other.rows) / 2.0;

        let values = self.columns.iter().map(|it| f64::from(infos[it.0].values));
        self.rows = pairs.min(values.fold(states, |rows, more| (rows * more).min(MOST_ROWS)));
        if frontier > WIDEST_FRONTIER { f64::INFINITY } else { work }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::with_encodings;

    #[test]
    fn a_join_divides_by_what_is_shared_and_is_capped_by_what_is_left() {
        // The tables are (A), (A, B), (B, C) and (C), and B has four values.
        let text =
            "0.5::a.  0.25::b(1); 0.25::b(2); 0.25::b(3); 0.25::b(4) :- a.  0.5::b(1); 0.5::b(2) :- \\+a.
            0.5::c :- b(_).  query(c).";
        with_encodings(text, |encoding| {
            let sketch = |at: usize, rows| Sketch {
                rows,
                ..Sketch::new(&encoding.scopes[at.into()], &encoding.tables[at])
            };
            let (mut left, right, mut eliminated) = (sketch(1, 12.0), sketch(2, 8.0), Vec::new());
            assert_eq!(left.pairs(&right, &encoding.columns), 24.0);
            left.join(Some(right), &encoding, &mut eliminated);
            assert_eq!((eliminated.len(), left.width(), left.rows), (1, 2, 4.0));
        });
    }
}
