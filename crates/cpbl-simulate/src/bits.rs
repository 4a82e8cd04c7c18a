//! A block of worlds, with one bit for each.
//!
//! A coin with probability p falls true where a uniform number is below p. The comparison goes from the first binary
//! digit on, with one random bit for each world, and a world is done at the first digit that differs. For p = 0.101₂:
//!
//! ```text
//! digit of p    random bits    true so far    still open
//! 1             0 1 1 0 1      1 · · 1 ·      · 1 1 · 1
//! 0             · 1 0 · 0      1 0 · 1 ·      · · 1 · 1
//! 1             · · 0 · 1      1 0 1 1 0
//! ```
//!
//! Each digit halves the open worlds, so about ten settle a block, whatever p. This is the coin of Knuth and Yao, "The
//! Complexity of Nonuniform Random Number Generation" (1976), run on many worlds side by side.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor, Not};

use rand::Rng;

const WORDS: usize = 8;
/// How many worlds a block has: one cache line, and one AVX-512 register.
pub const WORLDS: usize = 64 * WORDS;

/// A set of the worlds of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Bits([u64; WORDS]);

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Bits {
            type Output = Bits;

            #[inline(always)]
            fn $method(mut self, other: Bits) -> Bits {
                for word in 0..WORDS {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    };
}

operator!(BitAnd, bitand);
operator!(BitOr, bitor);
operator!(BitXor, bitxor);

impl Not for Bits {
    type Output = Bits;

    #[inline(always)]
    fn not(self) -> Bits {
        self ^ Bits::ALL
    }
}

impl Bits {
    pub const NONE: Self = Self([0; WORDS]);
    pub const ALL: Self = Self([u64::MAX; WORDS]);

    #[inline(always)]
    pub fn all_or_none(is_all: bool) -> Self {
        Self([0_u64.wrapping_sub(is_all.into()); WORDS])
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        let mut any = 0;
        for word in self.0 {
            any |= word;
        }
        any == 0
    }

    #[inline(always)]
    pub fn count(self) -> u32 {
        let mut count = 0;
        for word in self.0 {
            count += word.count_ones();
        }
        count
    }

    pub fn has(&self, world: usize) -> bool {
        self.0[world / 64] >> (world % 64) & 1 == 1
    }
}

/// A number for each world of a block.
#[derive(Clone)]
#[repr(align(64))]
pub struct Numbers(pub [f64; WORLDS]);

impl Numbers {
    /// Changes those of some worlds.
    #[inline(always)]
    pub fn update(&mut self, worlds: Bits, change: impl Fn(f64) -> f64) {
        for (numbers, word) in self.0.as_chunks_mut::<64>().0.iter_mut().zip(worlds.0) {
            for (bit, number) in numbers.iter_mut().enumerate() {
                *number = if word >> bit & 1 == 1 { change(*number) } else { *number };
            }
        }
    }

    /// The sums of the numbers of some worlds, and of their squares. The order of the additions is fixed.
    #[inline(always)]
    pub fn sums(&self, worlds: Bits) -> [f64; 2] {
        let (mut sums, mut squares) = ([0.0; 8], [0.0; 8]);
        for (numbers, byte) in
            self.0.as_chunks::<8>().0.iter().zip(worlds.0.map(u64::to_le_bytes).as_flattened())
        {
            for lane in 0..8 {
                let number = if u64::from(*byte) & (1 << lane) != 0 { numbers[lane] } else { 0.0 };
                sums[lane] += number;
                squares[lane] += number * number;
            }
        }
        [sums.iter().sum(), squares.iter().sum()]
    }

    #[inline(always)]
    pub fn largest(&self) -> f64 {
        let mut largest = [0.0; 8];
        for numbers in self.0.as_chunks::<8>().0 {
            for lane in 0..8 {
                largest[lane] = if numbers[lane] > largest[lane] { numbers[lane] } else { largest[lane] };
            }
        }
        largest.into_iter().fold(0.0, f64::max)
    }
}

/// Blackman and Vigna's xoshiro256++, once in each word. `rand` has it only for one word at a time.
pub struct RandomBits {
    state: [Bits; 4],
    /// How many blocks of bits it has given.
    pub used: usize,
}

impl RandomBits {
    pub fn new(seeds: &mut impl Rng) -> Self {
        Self { state: from_fn(|_| Bits(from_fn(|_| seeds.next_u64()))), used: 0 }
    }

    #[inline(always)]
    fn next([a, b, c, d]: &mut [Bits; 4]) -> Bits {
        let (mut next, mut shifted) = (Bits::NONE, Bits::NONE);
        for word in 0..WORDS {
            next.0[word] = a.0[word].wrapping_add(d.0[word]).rotate_left(23).wrapping_add(a.0[word]);
            shifted.0[word] = b.0[word] << 17;
        }
        (*c, *d) = (*c ^ *a, *d ^ *b);
        (*b, *a) = (*b ^ *c, *a ^ *d);
        *c = *c ^ shifted;
        for word in &mut d.0 {
            *word = word.rotate_left(45);
        }
        next
    }

    /// Those of the `open` worlds in which a coin falls true. Its probability is `threshold` over 2⁶⁴.
    #[inline(always)]
    pub fn coin(&mut self, mut threshold: u64, mut open: Bits) -> Bits {
        // A copy, which can stay in registers.
        let (mut state, mut falls_true) = (self.state, Bits::NONE);
        while threshold != 0 && !open.is_empty() {
            let (digit, random) = (Bits::all_or_none(threshold >> 63 == 1), Self::next(&mut state));
            falls_true = falls_true | (open & digit & !random);
            open = open & !(digit ^ random);
            threshold <<= 1;
            self.used += 1;
        }
        self.state = state;
        falls_true
    }
}

/// What [`RandomBits::coin`] takes for a probability.
pub fn threshold(probability: f64) -> u64 {
    (probability * 2f64.powi(64)) as u64
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn each_word_follows_the_generator_of_rand() {
        let mut random = RandomBits::new(&mut Xoshiro256PlusPlus::seed_from_u64(1));
        let seed = random.state.map(|bits| bits.0[5].to_le_bytes());
        let mut single = Xoshiro256PlusPlus::from_seed(seed.as_flattened().try_into().unwrap());
        for _ in 0..100 {
            assert_eq!(RandomBits::next(&mut random.state).0[5], single.next_u64());
        }
    }

    #[test]
    fn a_coin_has_its_probability_and_falls_only_in_the_open_worlds() {
        let mut random = RandomBits::new(&mut Xoshiro256PlusPlus::seed_from_u64(2));
        let (open, blocks) = (Bits([0x00FF_FF00_0F0F_3355; WORDS]), 20_000);
        for probability in [0.0, 1e-4, 0.1, 0.5, 0.625, 0.999, 1.0] {
            let coins = Vec::from_iter((0..blocks).map(|_| random.coin(threshold(probability), open)));
            assert!(coins.iter().all(|&coin| (coin & !open).is_empty()));
            let trials = f64::from(blocks * open.count());
            let share = f64::from(coins.iter().map(|coin| coin.count()).sum::<u32>()) / trials;
            assert!(
                (share - probability).abs() <= 4.0 * (probability * (1.0 - probability) / trials).sqrt(),
                "{share}"
            );
        }
    }

    #[test]
    fn updates_and_sums_reach_just_the_worlds_that_are_named() {
        let (mut numbers, mut some) = (Numbers(from_fn(|world| world as f64)), Bits::NONE);
        some.0[3] = 1 << 9 | 1 << 63;
        numbers.update(some, |number| number + 1000.0);
        assert!(some.has(201) && !some.has(200));
        assert_eq!(
            (numbers.sums(some), numbers.largest()),
            ([2456.0, 1201.0 * 1201.0 + 1255.0 * 1255.0], 1255.0)
        );
    }
}
