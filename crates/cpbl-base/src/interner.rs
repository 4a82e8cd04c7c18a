//! Numbers for distinct slices.
//!
//! The table is open addressing with linear probing. A slot holds an id beside its hash, so a look-up in a large
//! table misses the cache once before it reads the row, and growing reads no row at all.

use std::hash::{Hash, Hasher};
use std::ops::Index;

use crate::{Id, Ragged};

/// The slots of a new table. Not tuned.
const FEWEST_SLOTS: usize = 16;

/// Numbers distinct slices in the order in which they first come.
#[derive(Clone, Debug)]
pub struct Interner<I, T> {
    rows: Ragged<I, T>,
    /// A hash in the high half and 1 more than an id in the low half, or 0. At most three quarters are taken.
    slots: Vec<u64>,
    taken: usize,
}

impl<I, T> Default for Interner<I, T> {
    fn default() -> Self {
        Self { rows: Ragged::default(), slots: Vec::new(), taken: 0 }
    }
}

impl<I: Id, T: Copy + Eq + Hash> Interner<I, T> {
    #[inline]
    pub fn intern(&mut self, row: &[T]) -> I {
        let hash = hash(row);
        self.search(row, hash).unwrap_or_else(|free| self.insert(row, hash, free))
    }

    #[inline]
    pub fn find(&self, row: &[T]) -> Option<I> {
        self.search(row, hash(row)).ok()
    }

    /// Numbers a row that is known to be new, and that will never be looked up.
    #[inline]
    pub fn push_unlisted(&mut self, row: &[T]) -> I {
        self.rows.push(row.iter().copied())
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

    /// Forgets every row. Clearing takes time in proportion to the slots, so they are dropped if there are more than
    /// 2048, or if few were needed. Neither bound is tuned.
    pub fn clear(&mut self) {
        if self.slots.len() > (64 * (self.taken + 2)).min(2048) {
            self.slots = Vec::new();
        }
        self.slots.fill(0);
        self.taken = 0;
        self.rows.clear();
    }

    /// The id of a row, or else the free slot that it would take.
    #[inline]
    fn search(&self, row: &[T], hash: u32) -> Result<I, usize> {
        let mut at = home(hash, self.slots.len());
        while let Some(&slot @ 1..) = self.slots.get(at) {
            if (slot >> 32) as u32 == hash {
                let id = I::at(slot as u32 as usize - 1);
                let known = &self.rows[id];
                // Rows are short, and a call of `memcmp` costs more than this loop.
                if known.len() == row.len() && known.iter().zip(row).all(|(a, b)| a == b) {
                    return Ok(id);
                }
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        Err(at)
    }

    fn insert(&mut self, row: &[T], hash: u32, mut free: usize) -> I {
        self.taken += 1;
        if 4 * self.taken > 3 * self.slots.len() {
            self.slots = doubled(&self.slots);
            free = free_slot(&self.slots, hash);
        }
        let id = self.push_unlisted(row);
        self.slots[free] = u64::from(hash) << 32 | self.rows.len() as u64;
        id
    }
}

impl<I: Id, T> Index<I> for Interner<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, id: I) -> &[T] {
        &self.rows[id]
    }
}

/// Where the search for a hash starts. Slots are thus nearly in order of hash, and doubling writes them in one sweep.
#[inline]
fn home(hash: u32, slots: usize) -> usize {
    ((u64::from(hash) * slots as u64) >> 32) as usize
}

fn free_slot(slots: &[u64], hash: u32) -> usize {
    let mut at = home(hash, slots.len());
    while slots[at] != 0 {
        at = (at + 1) & (slots.len() - 1);
    }
    at
}

#[expect(
    clippy::slow_vector_initialization,
    reason = "lazy zeros are read before they are written: two faults a page"
)]
fn doubled(slots: &[u64]) -> Vec<u64> {
    let mut larger = Vec::new();
    larger.resize(FEWEST_SLOTS.max(2 * slots.len()), 0);
    for &slot in slots.iter().filter(|&&slot| slot != 0) {
        let free = free_slot(&larger, (slot >> 32) as u32);
        larger[free] = slot;
    }
    larger
}

#[inline]
fn hash<T: Hash>(row: &[T]) -> u32 {
    let mut mixer = Mixer(0x243F_6A88_85A3_08D3 ^ (row.len() as u64) << 56);
    T::hash_slice(row, &mut mixer);
    (mixer.finish() >> 32) as u32
}

/// One folded multiplication for each word, as in foldhash. A general hasher takes longer to start than that.
struct Mixer(u64);

impl Hasher for Mixer {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * 0x9E37_79B9_7F4A_7C15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<8>();
        words.iter().for_each(|&word| self.write_u64(u64::from_le_bytes(word)));
        if !rest.is_empty() {
            self.write_u64(rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0.wrapping_mul(0xD6E8_FEB8_6659_FD93)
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
    fn an_unlisted_row_takes_a_number_and_is_not_found() {
        let mut interner = Interner::<usize, u8>::default();
        assert_eq!([interner.push_unlisted(b"a"), interner.intern(b""), interner.intern(b"b")], [0, 1, 2]);
        assert_eq!([b"a", b"b"].map(|row| interner.find(row)), [None, Some(2)]);
    }
}
