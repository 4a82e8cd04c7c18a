//! Where the rows of a table lie in an array.
//!
//! The array has a dimension for each column, with only the values that occur. If A has the values 0 and 2, and B has
//! 0, 1 and 2, then the strides are 3 and 1, and the row A = 2, B = 1 lies at 1 × 3 + 1 × 1 = 4.

use cpbl_circuit::Axis;
use smallvec::SmallVec;

use crate::table::{Column, Columns, Field, Table};

/// One column of an array.
#[derive(Clone)]
struct Dimension {
    column: Column,
    /// The values that occur, sorted.
    values: SmallVec<[u32; 4]>,
    stride: usize,
}

/// The dimensions of an array, the slowest first.
pub struct Grid(Vec<Dimension>);

impl Grid {
    /// The least array that has a place for each row.
    pub fn spanning(table: &Table) -> Self {
        let dimension = |field: &Field| {
            let mut occurs: SmallVec<[bool; 64]> = SmallVec::new();
            for value in table.keys.rows().map(|key| field.get(key) as usize) {
                occurs.resize(occurs.len().max(value + 1), false);
                occurs[value] = true;
            }
            let values = (0..).zip(occurs).filter_map(|(value, occurs)| occurs.then_some(value)).collect();
            Dimension { column: field.column, values, stride: 0 }
        };
        Grid(table.layout.fields.iter().map(dimension).collect()).packed(1)
    }

    /// With neighbours along the last dimension `stride` apart, and no other gaps.
    fn packed(mut self, mut stride: usize) -> Self {
        for dimension in self.0.iter_mut().rev() {
            dimension.stride = stride;
            stride *= dimension.values.len();
        }
        self
    }

    /// An array with a block of the `inner` one for each entry of this one. The blocks are `stride` apart.
    /// A contraction lays out its result so: `inner` has the repeated columns, and `stride` allows for padding.
    pub fn over(self, inner: Grid, stride: usize) -> Self {
        let mut both = self.packed(stride);
        both.0.extend(inner.packed(1).0);
        both
    }

    /// The dimensions that have a property, and the others.
    pub fn split(&self, has: impl Fn(Column) -> bool) -> (Grid, Grid) {
        let (with, without) = self.0.iter().cloned().partition(|dimension| has(dimension.column));
        (Grid(with), Grid(without))
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(|dimension| dimension.values.len()).product()
    }

    /// One more than the last position. Padding can make that more than the [`size`](Self::size).
    pub fn extent(&self) -> usize {
        1 + self.0.iter().map(|dimension| (dimension.values.len() - 1) * dimension.stride).sum::<usize>()
    }

    pub fn axes(&self) -> SmallVec<[Axis; 8]> {
        self.0.iter().map(|it| Axis { size: it.values.len(), stride: it.stride }).collect()
    }

    /// Where each row lies, of the table that it [spans](Self::spanning).
    pub fn positions(&self, table: &Table) -> impl Iterator<Item = usize> {
        table.keys.rows().map(|key| {
            let along = |(dimension, field): (&Dimension, &Field)| {
                let value = field.get(key) as u32;
                // Most often no value is missing.
                let is_own = dimension.values.get(value as usize) == Some(&value);
                dimension.stride
                    * if is_own { value as usize } else { dimension.values.partition_point(|&it| it < value) }
            };
            self.0.iter().zip(&table.layout.fields).map(along).sum()
        })
    }

    /// A table with a key for each entry, in the order of [`Axis::offsets`], and no nodes yet.
    pub fn rows(&self, columns: &Columns) -> Table {
        let mut table = Table::default();
        let fields: SmallVec<[_; 8]> =
            self.0.iter().map(|it| table.layout.add(it.column, columns[it.column].bits)).collect();
        let width = table.layout.used.len();
        let mut words = vec![0; width];
        for (dimension, field) in self.0.iter().zip(fields).rev() {
            let block = words.len();
            (1..dimension.values.len()).for_each(|_| words.extend_from_within(..block));
            for (keys, &value) in words.chunks_exact_mut(block).zip(&dimension.values) {
                keys.chunks_exact_mut(width).for_each(|key| field.put(key, value.into()));
            }
        }
        table.keys = words.chunks_exact(width).map(|key| key.iter().copied()).collect();
        table
    }
}
