//! Small matrices of bits, with several rows to a word.
//!
//! The frontier (a, b, c) has a row for the facts and one for each atom, and a column for each atom. An atom's *place*
//! is its position on the frontier, and so its bit in a row. A row's *flag* is its lowest bit, and a word of flags
//! picks out some rows. One multiplication copies a set into all of those, as no two copies overlap. With rows of three
//! bits, this puts the set {b, c}, which is 110, into the rows of a and c:
//!
//! ```text
//! row              c     b     a   facts
//! flags          001   000   001   000
//! flags × 110    110   000   110   000
//! ```

/// The row of the facts. That of an atom is one more than its place.
pub const FACTS: usize = 0;

/// Up to this many places fit one word, so all narrower frontiers are packed alike.
const LEAST_STRIDE: usize = 7;

/// How a matrix lies in its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    /// The bits of a row.
    stride: usize,
    rows_per_word: usize,
    /// The lowest bit of each row of a word.
    lowest: u64,
}

/// Where one row lies.
#[derive(Clone, Copy)]
pub struct Row {
    word: usize,
    shift: usize,
    mask: u64,
}

impl Row {
    #[inline(always)]
    pub fn get(self, words: &[u64]) -> u64 {
        words[self.word] >> self.shift & self.mask
    }

    #[inline(always)]
    pub fn add(self, words: &mut [u64], set: u64) {
        words[self.word] |= set << self.shift;
    }
}

impl Packing {
    pub fn new(places: usize) -> Self {
        let stride = places.max(LEAST_STRIDE);
        let rows_per_word = 64 / stride;
        Self { stride, rows_per_word, lowest: (0..rows_per_word).map(|row| 1 << (row * stride)).sum() }
    }

    pub fn words(self) -> usize {
        (1 + self.stride).div_ceil(self.rows_per_word)
    }

    pub fn row(self, row: usize) -> Row {
        Row {
            word: row / self.rows_per_word,
            shift: row % self.rows_per_word * self.stride,
            mask: self.full_row(),
        }
    }

    #[inline(always)]
    pub fn full_row(self) -> u64 {
        u64::MAX >> (64 - self.stride)
    }

    /// The flags of those rows of a word in which the bit of this column is set.
    #[inline(always)]
    pub fn having(self, word: u64, column: usize) -> u64 {
        word >> column & self.lowest
    }

    /// The flags of all the rows of a word.
    #[inline(always)]
    pub fn every_row(self) -> u64 {
        self.lowest
    }
}

/// The members of a set, from the lowest.
#[inline(always)]
pub fn places_in(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
