use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

use crate::Id;

/// Rows of different lengths in one allocation.
#[derive(Clone, Debug, PartialEq)]
pub struct Ragged<I, T> {
    items: Vec<T>,
    /// A 0 and then the end of each row, so that one bounds check finds a row. Empty if there are no rows.
    bounds: Vec<u32>,
    index: PhantomData<I>,
}

impl<I, T> Default for Ragged<I, T> {
    fn default() -> Self {
        Self { items: Vec::new(), bounds: Vec::new(), index: PhantomData }
    }
}

impl<I: Id, T> Ragged<I, T> {
    /// Sorts items into `rows` rows, keeping their order within each.
    pub fn grouped(rows: usize, pairs: impl Iterator<Item = (I, T)> + Clone) -> Self
    where
        T: Copy,
    {
        let mut grouped = Self::default();
        grouped.regroup(rows, pairs);
        grouped
    }

    /// Becomes [`grouped`](Self::grouped), in the memory that it has.
    pub fn regroup(&mut self, rows: usize, pairs: impl Iterator<Item = (I, T)> + Clone)
    where
        T: Copy,
    {
        self.clear();
        self.bounds.resize(rows + usize::from(rows > 0), 0);
        let (next, mut filler) = (self.bounds.get_mut(1..).unwrap_or_default(), None);
        pairs.clone().for_each(|(row, item)| {
            next[row.position()] += 1;
            filler = Some(item);
        });
        let mut total = 0;
        for slot in next.iter_mut() {
            total += std::mem::replace(slot, total);
        }
        if let Some(item) = filler {
            self.items.resize(total as usize, item);
        }
        pairs.for_each(|(row, item)| {
            let slot = &mut next[row.position()];
            self.items[*slot as usize] = item;
            *slot += 1;
        });
    }

    /// Adds all the rows of another.
    pub fn append(&mut self, other: &Self)
    where
        T: Copy,
    {
        let start = self.items.len() as u32;
        self.items.extend_from_slice(&other.items);
        assert!(u32::try_from(self.items.len()).is_ok(), "stages stop before 2³² items");
        self.bounds.extend((self.bounds.is_empty() && !other.is_empty()).then_some(0));
        self.bounds.extend(other.ends().iter().map(|end| start + end));
    }

    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = T>) -> I {
        self.items.extend(row);
        self.end_row()
    }

    /// The same as [`push`](Self::push), and faster for a few items that are at hand.
    #[inline(always)]
    pub fn push_slice(&mut self, row: &[T]) -> I
    where
        T: Copy,
    {
        match *row {
            [] => {}
            [a] => self.items.push(a),
            [a, b] => self.items.extend_from_slice(&[a, b]),
            [a, b, c] => self.items.extend_from_slice(&[a, b, c]),
            _ => self.items.extend_from_slice(row),
        }
        self.end_row()
    }

    #[inline]
    fn end_row(&mut self) -> I {
        if self.bounds.is_empty() {
            self.bounds.push(0);
        }
        self.bounds.push(u32::try_from(self.items.len()).expect("stages stop before 2³² items"));
        I::at(self.bounds.len() - 2)
    }

    /// Drops the other rows, in place.
    pub fn retain(&mut self, keep: impl Fn(I) -> bool)
    where
        T: Copy,
    {
        let (mut start, mut rows, mut items) = (0, 0, 0);
        for row in 0..self.len() {
            let end = self.bounds[row + 1] as usize;
            if keep(I::at(row)) {
                if items != start {
                    self.items.copy_within(start..end, items);
                }
                items += end - start;
                rows += 1;
                self.bounds[rows] = items as u32;
            }
            start = end;
        }
        self.items.truncate(items);
        self.bounds.truncate(rows + usize::from(rows > 0));
    }

    /// Where each row ends among [`items`](Self::items).
    #[inline]
    pub fn ends(&self) -> &[u32] {
        self.bounds.get(1..).unwrap_or_default()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.items.clear();
        self.bounds.clear();
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.bounds.len().saturating_sub(1)
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// Every item of every row.
    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// Where a row lies among [`items`](Self::items).
    #[inline]
    pub fn range(&self, row: I) -> Range<usize> {
        let end = self.bounds[row.position() + 1];
        self.bounds[row.position()] as usize..end as usize
    }

    #[inline]
    pub fn indices(&self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        (0..self.len()).map(I::at)
    }

    #[inline]
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        self.indices().map(|row| &self[row])
    }

    /// Every item, with the row that it is in.
    pub fn pairs(&self) -> impl Iterator<Item = (I, &T)> + Clone {
        self.indices().flat_map(|row| self[row].iter().map(move |item| (row, item)))
    }
}

impl<I: Id, T> Index<I> for Ragged<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: I) -> &[T] {
        &self.items[self.range(row)]
    }
}

impl<I: Id, T> IndexMut<I> for Ragged<I, T> {
    #[inline]
    fn index_mut(&mut self, row: I) -> &mut [T] {
        let range = self.range(row);
        &mut self.items[range]
    }
}

impl<I: Id, T, R: IntoIterator<Item = T>> FromIterator<R> for Ragged<I, T> {
    fn from_iter<Rows: IntoIterator<Item = R>>(rows: Rows) -> Self {
        let mut ragged = Self::default();
        for row in rows {
            ragged.push(row);
        }
        ragged
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grouping_keeps_order_and_empty_rows() {
        let ragged = Ragged::<usize, char>::grouped(4, [(2, 'a'), (0, 'b'), (2, 'c')].into_iter());
        assert_eq!(ragged.rows().collect::<Vec<_>>(), [&['b'][..], &[], &['a', 'c'], &[]]);
    }
}
