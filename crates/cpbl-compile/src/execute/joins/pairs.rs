//! Which rows of two tables agree on the values that both have: the first half of a hash join.

use cpbl_base::{Interner, Ragged, ids};
use smallvec::smallvec;

use crate::table::{Field, Table, Words};

ids! {
    /// The rows of the small table that have the same shared values.
    struct Group;
}

/// The pairs of the last join. Its buffers serve one join after another.
#[derive(Default)]
pub struct Pairs {
    pub count: usize,
    /// The small table's keys in the joint layout, each `words` long.
    repacked: Vec<u64>,
    words: usize,
    /// The shared values of each group.
    groups: Interner<Group, u64>,
    members: Ragged<Group, u32>,
    group_of_small_row: Vec<Group>,
    /// `None` if no small row agrees with it.
    group_of_large_row: Vec<Option<Group>>,
}

impl Pairs {
    /// `moves` takes each field of the small table to its place in the joint layout, which has `words` words.
    /// The rows must agree on the `shared` fields, which lie there as they do in the large table.
    pub fn find(
        &mut self,
        large: &Table,
        small: &Table,
        moves: &[(Field, Field)],
        shared: &[Field],
        words: usize,
    ) {
        let mut mask: Words = smallvec![0; large.layout.used.len()];
        shared.iter().for_each(|field| mask[field.word()] |= field.mask());
        let mut values = mask.clone();
        let keep_shared = |values: &mut Words, key: &[u64]| {
            values
                .iter_mut()
                .zip(key.iter().zip(&mask))
                .for_each(|(value, (word, mask))| *value = word & mask)
        };

        self.words = words;
        self.repacked.clear();
        self.repacked.resize(small.len() * words, 0);
        self.groups.clear();
        self.group_of_small_row.clear();
        for (key, repacked) in small.keys.rows().zip(self.repacked.chunks_exact_mut(words)) {
            moves.iter().for_each(|(from, to)| to.put(repacked, from.get(key)));
            keep_shared(&mut values, repacked);
            self.group_of_small_row.push(self.groups.intern(&values));
        }
        self.members.regroup(self.groups.rows().len(), self.group_of_small_row.iter().copied().zip(0..));

        self.group_of_large_row.clear();
        if shared.is_empty() {
            self.group_of_large_row.resize(large.len(), self.group_of_small_row.first().copied());
        } else {
            self.group_of_large_row.extend(large.keys.rows().map(|key| {
                keep_shared(&mut values, key);
                self.groups.find(&values)
            }));
        }
        self.count = (0..large.len()).map(|row| self.partners(row).len()).sum();
    }

    /// The rows of the small table that agree with one of the large.
    #[inline]
    pub fn partners(&self, large_row: usize) -> &[u32] {
        self.group_of_large_row[large_row].map_or(&[], |group| &self.members[group])
    }

    #[inline]
    pub fn repacked(&self, small_row: usize) -> &[u64] {
        &self.repacked[small_row * self.words..][..self.words]
    }
}
