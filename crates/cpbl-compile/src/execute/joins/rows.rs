//! The second half of a hash join: pairs with equal keys become one row.
//!
//! A hash table of a million rows would miss the cache at every pair. So the pairs of a large join are first dealt
//! into *shards* by their hashes, and each shard then has a small table of its own (Shatdal, Kant and Naughton, "Cache
//! Conscious Algorithms for Relational Query Processing", 1994). Both stages go on threads. The number of shards
//! depends only on the number of pairs, and a shard keeps its pairs in order, so the rows are the same on any number of
//! threads.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use cpbl_base::{FixedState, Interner, Meter, Ragged, Result, parallel};

/// A row of the large table, and one of the small.
pub type Pair = [u32; 2];
pub type Keys = Ragged<usize, u64>;

/// A shard has about this many pairs, whose keys then fit the second-level cache, or more once there are `MOST_SHARDS`.
/// None of these three constants is tuned.
const PAIRS_PER_SHARD: usize = 1 << 12;
const MOST_SHARDS: usize = 256;
/// A join of fewer pairs is not dealt out.
const LEAST_SHARDED: usize = 1 << 13;

/// Where the pairs of a join come from.
pub trait Source: Sync {
    /// How many rows the large table has, and how many pairs there are at most.
    fn size(&self) -> (usize, usize);

    /// Visits the pairs of some rows of the large table, in order, each with its key. `key` is only a buffer.
    fn for_each(
        &self,
        rows: Range<usize>,
        key: &mut Vec<u64>,
        meter: &mut Meter,
        visit: impl FnMut(&[u64], Pair),
    ) -> Result<()>;
}

/// Pairs on their way into rows. Its buffers serve one join after another.
#[derive(Default)]
pub struct Rows {
    grouping: Grouping,
    key: Vec<u64>,
    /// One for each thread.
    hands: Vec<Mutex<Hand>>,
}

/// For each shard, the pairs that a thread has dealt to it, with their keys.
type Hand = Vec<(Keys, Vec<Pair>)>;

/// One hash table.
#[derive(Default)]
struct Grouping {
    keys: Interner<usize, u64>,
    /// Each pair, after the number of its key, which is its row of the result.
    pairs: Vec<(u32, Pair)>,
    /// The pairs of each row, once they are [sorted](Self::sort).
    rows: Ragged<usize, Pair>,
}

impl Rows {
    /// Adds each distinct key to `keys`, and calls `add_row` with its pairs. Unless pairs `may_share` a key, each is a
    /// row of its own, and none is hashed.
    pub fn group(
        &mut self,
        source: &impl Source,
        may_share: bool,
        keys: &mut Keys,
        meter: &mut Meter,
        mut add_row: impl FnMut(&[Pair]),
    ) -> Result<()> {
        let (rows, count) = source.size();
        if !may_share {
            return source.for_each(0..rows, &mut self.key, meter, |key, pair| {
                keys.push_slice(key);
                add_row(&[pair]);
            });
        } else if count < LEAST_SHARDED {
            self.grouping.clear();
            source.for_each(0..rows, &mut self.key, meter, |key, pair| self.grouping.add(key, pair))?;
            self.grouping.sort();
            keys.append(self.grouping.keys.rows());
            self.grouping.rows.rows().for_each(add_row);
            return Ok(());
        }
        let shards = (count / PAIRS_PER_SHARD).next_power_of_two().min(MOST_SHARDS);
        self.deal(source, shards, meter)?;
        let hands: Vec<_> = self.hands.iter().map(lock).collect();
        let hands: Vec<_> = hands.iter().map(|hand| &hand[..]).collect();
        let of_shard = |own: &mut Grouping, &shard: &usize| {
            own.clear();
            for (keys, pairs) in hands.iter().map(|hand| &hand[shard]) {
                keys.rows().zip(pairs).for_each(|(key, &pair)| own.add(key, pair));
            }
            own.sort();
            Ok((own.keys.take_rows(), std::mem::take(&mut own.rows)))
        };
        for (own, rows) in parallel::map(&Vec::from_iter(0..shards), usize::MAX, Grouping::default, of_shard)?
        {
            keys.append(&own);
            rows.rows().for_each(&mut add_row);
        }
        Ok(())
    }

    /// Fills `hands`. Each thread takes a run of the large table's rows, so reading the hands in turn gives a shard its
    /// pairs in their first order.
    fn deal(&mut self, source: &impl Source, shards: usize, meter: &Meter) -> Result<()> {
        let (rows, threads) = (source.size().0, parallel::threads());
        self.hands.resize_with(threads, Mutex::default);
        let deal = |meter: &mut Meter, &thread: &usize| {
            let mut hand = lock(&self.hands[thread]);
            hand.resize_with(shards, Default::default);
            for (keys, pairs) in hand.iter_mut() {
                keys.clear();
                pairs.clear();
            }
            source.for_each(
                rows * thread / threads..rows * (thread + 1) / threads,
                &mut Vec::new(),
                meter,
                |key, pair| {
                    // The shard's own table takes the low half of the hash.
                    let (keys, pairs) =
                        &mut hand[(FixedState::default().hash_one(key) >> 32) as usize & (shards - 1)];
                    keys.push(key.iter().copied());
                    pairs.push(pair);
                },
            )
        };
        parallel::map(&Vec::from_iter(0..threads), usize::MAX, || meter.clone(), deal).map(drop)
    }
}

impl Grouping {
    fn clear(&mut self) {
        self.keys.clear();
        self.pairs.clear();
    }

    #[inline]
    fn add(&mut self, key: &[u64], pair: Pair) {
        self.pairs.push((self.keys.intern(key) as u32, pair));
    }

    /// Fills `rows`.
    fn sort(&mut self) {
        self.rows.regroup(self.keys.rows().len(), self.pairs.iter().map(|&(row, pair)| (row as usize, pair)));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no job has panicked")
}
