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
    #[inline(always)]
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
    #[inline(always)]
    fn search(&self, row: &[T], hash: u32) -> Result<I, usize> {
        let mut at = home(hash, self.slots.len());
        while let Some(&slot @ 1..) = self.slots.get(at) {
            if (slot >> 32) as u32 == hash {
                let id = I::at(slot as u32 as usize - 1);
                if self.rows[id] == *row {
                    return Ok(id);
                }
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        Err(at)
    }

    #[inline(never)]
    fn insert(&mut self, row: &[T], hash: u32, mut free: usize) -> I {
        self.taken += 1;
        if 4 * self.taken > 3 * self.slots.len() {
            double(&mut self.slots);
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

/// It works in place, which saves the page faults of a second array. Going down, nearly every slot moves up among
/// those that have moved. The few that would not, at either end, are put back last.
fn double(slots: &mut Vec<u64>) {
    let (old, mut waiting) = (slots.len(), Vec::new());
    slots.resize(FEWEST_SLOTS.max(2 * old), 0);
    for at in (0..old).rev() {
        let slot @ 1.. = std::mem::take(&mut slots[at]) else { continue };
        let home = home((slot >> 32) as u32, slots.len());
        match slots[home..].iter_mut().find(|slot| **slot == 0) {
            Some(free) if home >= at => *free = slot,
            _ => waiting.push(slot),
        }
    }
    for slot in waiting {
        let free = free_slot(slots, (slot >> 32) as u32);
        slots[free] = slot;
    }
}

#[inline(always)]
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

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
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
