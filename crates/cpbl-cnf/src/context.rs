//! The cache key of a subtree, in time that depends on its width and not on its size.
//!
//! All the variables above a subtree have values when the search comes to it. They bear on it only through the
//! *prefixes* of the clauses that reach into it, so the key has a bit for each prefix, which says whether it holds.
//!
//! ```text
//! a ∨ b ∨ x,  a ∨ b ∨ ¬y,  ¬c ∨ y       the subtree of x and y has the prefixes a ∨ b and ¬c: four keys
//! ```
//!
//! This is the context of AND/OR search (Dechter and Mateescu, "AND/OR search spaces for graphical models", 2007),
//! which has a bit for each variable. That gives more keys, but shorter ones where there are many prefixes.

use cpbl_base::{Meter, Ragged, Result};

use crate::formula::{Formula, Literal};
use crate::propagate::Propagator;
use crate::tree::Tree;

/// With more prefixes than this for each of their variables, a key has the variables' values instead. Not tuned.
const PREFIXES_PER_VARIABLE: usize = 4;

/// The prefixes of each subtree, from the last to the first. Those inside a wide subtree have none.
pub struct Contexts<'f>(Ragged<usize, &'f [Literal]>);

impl<'f> Contexts<'f> {
    /// The formula has the tree's numbers.
    pub fn new(formula: &'f Formula, tree: &Tree, meter: &mut Meter) -> Result<Self> {
        let count = formula.variables();
        // A wide subtree takes all the clauses that end in it at once.
        let mut home: Vec<usize> = Vec::with_capacity(count);
        while let Some(subtree) = tree.subtrees.get(home.len()) {
            home.resize(if subtree.is_wide { subtree.end as usize } else { home.len() + 1 }, home.len());
        }
        let ends = formula.clauses().rows().map(|clause| (home[clause[clause.len() - 1].variable()], clause));
        let ending = Ragged::<usize, &[Literal]>::grouped(count, ends);
        let (mut found, mut prefixes, mut singles) = (Ragged::default(), Vec::new(), Vec::new());
        for top in (0..count).rev() {
            let children = tree.children(top).take(if tree.subtrees[top].is_wide { 0 } else { usize::MAX });
            let longer = children.flat_map(|child| &found[count - 1 - child]).chain(&ending[top]);
            let cut = |it: &&'f [Literal]| &it[..it.partition_point(|literal| literal.variable() < top)];
            prefixes.extend(longer.map(cut).filter(|prefix| !prefix.is_empty()));
            meter.tick(1 + prefixes.len(), || format!("the keys of {count} variables"))?;
            prefixes.sort_unstable();
            prefixes.dedup();
            if prefixes.len() > PREFIXES_PER_VARIABLE {
                singles.clear();
                singles.extend(prefixes.iter().flat_map(|&prefix| prefix.chunks(1)));
                singles.sort_unstable_by_key(|single| single[0]);
                singles.dedup_by_key(|single| single[0].variable());
                if prefixes.len() > PREFIXES_PER_VARIABLE * singles.len() {
                    prefixes.clone_from(&singles);
                }
            }
            found.push(prefixes.drain(..));
        }
        Ok(Self(found))
    }

    /// Appends the key. It starts with 0, as no component's does.
    #[inline]
    pub fn write_key(&self, top: usize, propagator: &Propagator, key: &mut Vec<u32>) {
        key.extend([0, top as u32]);
        for prefixes in self.0[self.0.len() - 1 - top].chunks(32) {
            let holds =
                |prefix: &[Literal]| prefix.iter().fold(false, |any, &it| any | propagator.is_true(it));
            key.push(prefixes.iter().fold(0, |bits, prefix| bits << 1 | u32::from(holds(prefix))));
        }
    }
}
