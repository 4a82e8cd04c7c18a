//! A map from a key and a term to a number, for terms that seldom come with more than one key.
//!
//! Terms are numbered as they are made, so an array has a place for each compound one, and recent terms lie side by
//! side there. That place goes to the term's first key, and does not say which that was: the caller can tell from the
//! number. Only the other keys, and the other terms, are hashed.

use std::hash::Hash;

use cpbl_base::{HashMap, Id, Maybe};

use crate::term::Term;

pub struct ByTerm<K, V> {
    first: Vec<Maybe<V>>,
    others: HashMap<(K, Term), Maybe<V>>,
}

impl<K, V> Default for ByTerm<K, V> {
    fn default() -> Self {
        Self { first: Vec::new(), others: HashMap::default() }
    }
}

impl<K: Hash + Eq, V: Id> ByTerm<K, V> {
    /// `is_right` says whether a number is the one for this key and this term.
    #[inline]
    pub fn find(&self, key: K, term: Term, is_right: impl FnOnce(V) -> bool) -> Option<V> {
        if term.is_compound() {
            let first = self.first.get(term.payload())?.get()?;
            if is_right(first) {
                return Some(first);
            }
        }
        self.others.get(&(key, term))?.get()
    }

    /// For a key and a term that [`find`](Self::find) does not find.
    #[inline]
    pub fn insert(&mut self, key: K, term: Term, value: V) {
        if term.is_compound() {
            if self.first.len() <= term.payload() {
                self.first.resize((term.payload() + 1).next_multiple_of(64), Maybe::NONE);
            }
            let first = &mut self.first[term.payload()];
            if first.get().is_none() {
                return *first = Some(value).into();
            }
        }
        self.others.insert((key, term), Some(value).into());
    }

    /// For a number that is no longer right.
    pub fn forget(&mut self, key: K, term: Term) {
        self.others.remove(&(key, term));
    }
}
