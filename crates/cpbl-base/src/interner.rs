//! Numbers for distinct slices.
//!
//! A large hash table spends its time on cache misses, and rows tend to come in runs: `[7, 40]`, `[7, 41]`, `[7, 42]`.
//! So the last four bits of a row's last two numbers are not hashed, but added to the hash of the rest, and a run
//! falls in neighbouring buckets. That would make long clusters under open addressing, so buckets hold chains.

use std::hash::{Hash, Hasher};
use std::ops::Index;

use crate::{Id, Ragged};

/// The buckets of a new table. Not tuned.
const FEWEST_BUCKETS: usize = 16;
/// More buckets than this are freed when the table is cleared. Not tuned.
const MOST_KEPT: usize = 2048;
/// What a row that is in no chain has as its next.
const UNLISTED: u32 = u32::MAX;

/// Numbers distinct slices in the order in which they first come.
#[derive(Clone, Debug)]
pub struct Interner<I, T> {
    rows: Ragged<I, T>,
    /// One for each row.
    links: Vec<Link>,
    /// A power of two, and at least as many as the rows that are `listed` in them.
    buckets: Vec<Bucket>,
    listed: usize,
}

/// A chain goes from the newest row to the oldest. It counts rows from 1, and ends in 0.
#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    first: u32,
    /// The [`mark`] of each hash in the chain, so that a new row seldom has to walk it.
    marks: u32,
}

#[derive(Clone, Copy, Debug)]
struct Link {
    hash: u32,
    next: u32,
}

impl<I, T> Default for Interner<I, T> {
    fn default() -> Self {
        Self { rows: Ragged::default(), links: Vec::new(), buckets: Vec::new(), listed: 0 }
    }
}

impl<I: Id, T: Copy + Eq + Hash> Interner<I, T> {
    #[inline(always)]
    pub fn intern(&mut self, row: &[T]) -> I {
        let hash = hash(row);
        self.search(row, hash).unwrap_or_else(|| self.insert(row, hash))
    }

    #[inline]
    pub fn find(&self, row: &[T]) -> Option<I> {
        self.search(row, hash(row))
    }

    /// Numbers a row that is known to be new, and that will never be looked up.
    #[inline]
    pub fn push_unlisted(&mut self, row: &[T]) -> I {
        self.links.push(Link { hash: 0, next: UNLISTED });
        self.rows.push_slice(row)
    }

    #[inline]
    pub fn rows(&self) -> &Ragged<I, T> {
        &self.rows
    }

    /// Takes the rows out. Fewer than 256 rows (not tuned) are copied, which keeps the buffers for the next use.
    pub fn take_rows(&mut self) -> Ragged<I, T> {
        let rows = if self.rows.len() < 256 { self.rows.clone() } else { std::mem::take(&mut self.rows) };
        self.clear();
        rows
    }

    /// Forgets every row. It keeps about as many buckets as they needed, so it takes no longer than filling did.
    pub fn clear(&mut self) {
        if self.buckets.len() > MOST_KEPT {
            (self.links, self.buckets) = Default::default();
        }
        self.buckets.truncate((4 * self.listed).next_power_of_two().max(FEWEST_BUCKETS));
        self.buckets.fill(Bucket::default());
        self.listed = 0;
        self.links.clear();
        self.rows.clear();
    }

    #[inline(always)]
    fn search(&self, row: &[T], hash: u32) -> Option<I> {
        let bucket = self.buckets.get(hash as usize & self.buckets.len().wrapping_sub(1))?;
        let mut next = if bucket.marks & mark(hash) == 0 { 0 } else { bucket.first };
        loop {
            let at = next.checked_sub(1)? as usize;
            if self.links[at].hash == hash && self.rows[I::at(at)] == *row {
                return Some(I::at(at));
            }
            next = self.links[at].next;
        }
    }

    #[inline(never)]
    fn insert(&mut self, row: &[T], hash: u32) -> I {
        if self.listed == self.buckets.len() {
            double(&mut self.buckets, &mut self.links);
        }
        self.listed += 1;
        let next = prepend(&mut self.buckets, self.links.len(), hash);
        self.links.push(Link { hash, next });
        self.rows.push_slice(row)
    }
}

impl<I: Id, T> Index<I> for Interner<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, id: I) -> &[T] {
        &self.rows[id]
    }
}

#[inline]
fn mark(hash: u32) -> u32 {
    1 << (hash >> 27)
}

/// Puts a row first in its chain, and returns the next.
#[inline]
fn prepend(buckets: &mut [Bucket], row: usize, hash: u32) -> u32 {
    let bucket = &mut buckets[hash as usize & (buckets.len() - 1)];
    bucket.marks |= mark(hash);
    std::mem::replace(&mut bucket.first, row as u32 + 1)
}

fn double(buckets: &mut Vec<Bucket>, links: &mut [Link]) {
    let count = FEWEST_BUCKETS.max(2 * buckets.len());
    buckets.clear();
    buckets.resize(count, Bucket::default());
    for (row, link) in links.iter_mut().enumerate().filter(|(_, link)| link.next != UNLISTED) {
        link.next = prepend(buckets, row, link.hash);
    }
}

#[inline(always)]
fn hash<T: Hash>(row: &[T]) -> u32 {
    let mut mixer = Mixer { mixed: 0x243F_6A88_85A3_08D3 ^ (row.len() as u64) << 56, near: 0 };
    T::hash_slice(row, &mut mixer);
    mixer.finish() as u32
}

/// One folded multiplication for each word, as in foldhash.
struct Mixer {
    mixed: u64,
    /// The bits that have not been mixed in.
    near: u8,
}

impl Hasher for Mixer {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.mixed ^ word) * 0x9E37_79B9_7F4A_7C15;
        self.mixed = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64((word & !15 | u32::from(self.near >> 4)).into());
        self.near = self.near << 4 | word as u8 & 15;
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        // Names often end in a counter.
        let Some((&last_byte, bytes)) = bytes.split_last() else { return };
        // The last word may overlap the one before. The length has been hashed, so that loses nothing.
        let last = match (bytes.last_chunk(), bytes.first_chunk(), bytes.last_chunk()) {
            (Some(&last), ..) => u64::from_le_bytes(last),
            (_, Some(&low), Some(&high)) => {
                u64::from(u32::from_le_bytes(high)) << 32 | u64::from(u32::from_le_bytes(low))
            }
            _ => bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let mut rest = bytes;
        while let Some((&word, more @ [_, ..])) = rest.split_first_chunk() {
            self.write_u64(u64::from_le_bytes(word));
            rest = more;
        }
        self.write_u64(last);
        self.write_u32(last_byte.into());
    }

    #[inline]
    fn finish(&self) -> u64 {
        (self.mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) + u64::from(self.near)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_numbers_as_the_table_grows_and_lose_them_when_it_is_cleared() {
        // So many that some share a hash.
        let row = |n: u32| [n / 1000, n % 1000, 0][..2 + n as usize % 2].to_vec();
        let mut interner = Interner::<usize, u32>::default();
        for count in [300_000, 3, 100, 0, 5] {
            for n in 0..count {
                assert_eq!(interner.find(&row(n)), None);
                assert_eq!(interner.intern(&row(n)), n as usize);
            }
            assert!((0..count).all(|n| interner.intern(&row(n)) == n as usize));
            interner.clear();
        }
    }

    #[test]
    fn regular_rows_make_short_chains() {
        fn longest<T: Copy + Eq + Hash>(rows: impl Iterator<Item = Vec<T>>) -> usize {
            let mut interner = Interner::<usize, T>::default();
            rows.for_each(|row| _ = interner.intern(&row));
            let after = |&next: &u32| next.checked_sub(1).map(|at| interner.links[at as usize].next);
            interner
                .buckets
                .iter()
                .map(|it| std::iter::successors(Some(it.first), after).count())
                .max()
                .unwrap()
        }
        let numbers = || 0..1u32 << 16;
        let digits = |n: u32| vec![(n >> 12, n >> 8 & 15), (n >> 4 & 15, n & 15)];
        assert!(longest(numbers().map(digits)) < 16);
        assert!(longest(numbers().map(|n| vec![(n << 16, 1u32)])) < 16);
        assert!(longest(numbers().map(|n| vec![u64::from(n) << 48, 0])) < 16);
        assert!(longest(numbers().map(|n| format!("part{n}").into_bytes())) < 16);
    }

    #[test]
    fn an_unlisted_row_takes_a_number_and_is_not_found() {
        let mut interner = Interner::<usize, u8>::default();
        assert_eq!([interner.push_unlisted(b"a"), interner.intern(b""), interner.intern(b"b")], [0, 1, 2]);
        assert_eq!([b"a", b"b"].map(|row| interner.find(row)), [None, Some(2)]);
    }
}
