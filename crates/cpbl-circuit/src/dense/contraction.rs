//! One step on a dense table: a few sums of products, repeated along the axes that they leave alone.
//!
//! Take a table t(X, Rain) and a factor on Rain and Wet. Summing out Rain gives two *rows*, for each X alike:
//!
//! ```text
//! result(¬wet, X) = t(X, rain)·¬w + t(X, ¬rain)·1
//! result( wet, X) = t(X, rain)·w
//! ```
//!
//! That is three *terms*, and the axis X is *repeated*. So a row here is not one entry: it has an entry for each
//! *repeat*, which is a joint value of the repeated axes. A term that cannot occur is left out, so the factor may be
//! sparse, and may do anything that a join does. The result lies row by row: with three values of X, the row of ¬wet
//! is at 0..3 and that of wet at 4..7, as each is padded to a multiple of four.
//!
//! The loops take four repeats at a time, which share the reading of a term and stay in registers over all the terms of
//! a row. They finish a *tile* of repeats in every row before they go on, so that the entries which several rows read
//! stay in the cache.

use std::array::from_fn;

use cpbl_base::Ragged;

use crate::{Node, Semiring};

/// Four neighbours in a row of a result. A row is padded to whole quads.
pub type Quad<S> = [S; 4];

/// The quads of a tile. It sets the order of some sums, so it is the same for every semiring and machine.
const TILE: usize = 8;

/// An entry of a table lies at the sum, over its axes, of its position along each times the stride.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub size: usize,
    pub stride: usize,
}

/// A row of the table, times a node.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// Where the row has its first repeat.
    pub start: u32,
    pub factor: Node,
}

#[derive(Clone, Debug)]
pub struct Contraction {
    /// For each row of the result.
    pub(crate) terms: Ragged<usize, Term>,
    /// The repeats lie at each sum of an outer and an inner offset: `[0, 30]` and `[0, 5, 10]` stand for 0, 5, 10, 30,
    /// 35 and 40. So n repeats take two lists of about √n offsets, in place of one list of n.
    outer: Vec<u32>,
    inner: Vec<u32>,
}

impl Axis {
    /// Where the entries of some axes lie, with the last axis changing fastest.
    pub fn offsets(axes: &[Axis]) -> Vec<u32> {
        let mut offsets = Vec::with_capacity(axes.iter().map(|axis| axis.size).product());
        offsets.push(0);
        for axis in axes.iter().rev() {
            let block = offsets.len();
            for position in 1..axis.size {
                offsets.extend_from_within(..block);
                offsets[position * block..].iter_mut().for_each(|it| *it += (position * axis.stride) as u32);
            }
        }
        offsets
    }
}

impl Contraction {
    /// The `repeated` axes keep their order in the result.
    pub fn new(terms: Ragged<usize, Term>, repeated: &[Axis]) -> Self {
        let size = |axes: &[Axis]| axes.iter().map(|axis| axis.size).product::<usize>();
        let middle = (0..repeated.len()).rfind(|&at| size(&repeated[at..]) >= size(&repeated[..at]));
        let (outer, inner) = repeated.split_at(middle.unwrap_or(0));
        Self { terms, outer: Axis::offsets(outer), inner: Axis::offsets(inner) }
    }

    pub fn repeats(&self) -> usize {
        self.outer.len() * self.inner.len()
    }

    /// The stride of the result's rows.
    pub fn row_length(&self) -> usize {
        self.repeats().next_multiple_of(4)
    }

    pub fn product_count(&self) -> usize {
        self.terms.items().len() * self.repeats()
    }

    /// The length of the result, in quads.
    pub(crate) fn quads(&self) -> usize {
        self.terms.len() * self.row_length() / 4
    }

    /// Where each repeat lies, from the start of a row of the table.
    pub(crate) fn offsets(&self) -> impl Iterator<Item = u32> {
        self.outer.iter().flat_map(|outer| self.inner.iter().map(move |inner| outer + inner))
    }

    /// Which entries of the result can be other than 0, given which of the table's can.
    pub fn support(&self, table: &[bool]) -> Vec<bool> {
        let mut result = vec![[false; 4]; self.quads()];
        self.forward(table, |&entry, _| entry, &mut result);
        let mut result = result.into_flattened();
        result.chunks_exact_mut(self.row_length()).for_each(|row| row[self.repeats()..].fill(false));
        result
    }

    /// Calls `visit` with the terms of each quad of the result, its position there, and the offsets of its repeats.
    /// Padding gets the offsets of some real repeats, so that `visit` can read all four entries without a test.
    #[inline(always)]
    pub(crate) fn for_each_quad(&self, mut visit: impl FnMut(&[Term], usize, Quad<usize>)) {
        let (mut tile, row_quads) = ([[0; 4]; TILE], self.row_length() / 4);
        let (mut high, mut low) = (0, 0);
        for first in (0..row_quads).step_by(TILE) {
            for offset in tile.as_flattened_mut().iter_mut().take(self.repeats() - 4 * first) {
                *offset = (self.outer[high] + self.inner[low]) as usize;
                (high, low) = if low + 1 < self.inner.len() { (high, low + 1) } else { (high + 1, 0) };
            }
            let tile = &tile[..TILE.min(row_quads - first)];
            for (row, terms) in self.terms.rows().enumerate() {
                for (position, &offsets) in (row * row_quads + first..).zip(tile) {
                    visit(terms, position, offsets);
                }
            }
        }
    }

    /// Writes the result, where `times` multiplies an entry by a node. The padding gets values that mean nothing.
    #[inline(always)]
    pub(crate) fn forward<E, S: Semiring>(
        &self,
        table: &[E],
        times: impl Fn(&E, Node) -> S,
        result: &mut [Quad<S>],
    ) {
        self.for_each_quad(
            #[inline(always)]
            |terms, position, offsets| {
                let mut sums: Quad<S> = from_fn(|_| S::zero());
                for &Term { start, factor } in terms {
                    for at in 0..4 {
                        sums[at] = sums[at].plus(&times(&table[start as usize + offsets[at]], factor));
                    }
                }
                result[position] = sums;
            },
        );
    }

    /// From the adjoints of the result, whose padding must be 0, adds to those of the table and of the nodes.
    #[inline(always)]
    pub(crate) fn backward<S: Semiring>(
        &self,
        (table, of_table): (&[S], &mut [S]),
        (values, of_nodes): (&[S], &mut [S]),
        of_result: &[Quad<S>],
    ) {
        let (of_table, values) = (&mut of_table[..table.len()], &values[..of_nodes.len()]);
        self.for_each_quad(
            #[inline(always)]
            |terms, position, offsets| {
                let adjoints = of_result[position].clone();
                for &Term { start, factor } in terms {
                    let (value, entries) =
                        (values[factor.index()].clone(), offsets.map(|it| start as usize + it));
                    let share = |at: usize| adjoints[at].times(&table[entries[at]]);
                    let sum = share(0).plus(&share(1)).plus(&share(2).plus(&share(3)));
                    of_nodes[factor.index()] = of_nodes[factor.index()].plus(&sum);
                    for at in 0..4 {
                        of_table[entries[at]] = of_table[entries[at]].plus(&adjoints[at].times(&value));
                    }
                }
            },
        );
    }
}
