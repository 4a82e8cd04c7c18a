//! How long a term's text would be. Terms share their parts, so a small one can spell an endless text.

use cpbl_base::{Fault, Result};

use super::{Entry, Tag, Term, Terms};

/// The most characters that are ever written for one term. A plain bound, not tuned.
const MOST_TEXT: usize = 100_000_000;

impl Terms {
    /// Roughly how many characters a term has. All calls for nested terms together take one pass over the terms.
    pub fn text_length(&mut self, term: Term) -> usize {
        match self.parts(term) {
            [] => return self.known_length(term),
            parts if parts.iter().all(|part| !part.is_compound()) => return self.total_length(parts),
            _ => {}
        }
        // A compound term comes after its parts.
        while self.lengths.len() <= term.payload() {
            let length = self.total_length(&self.compounds[Entry::new(self.lengths.len())]);
            self.lengths.push(length.try_into().unwrap_or(u32::MAX));
        }
        self.known_length(term)
    }

    #[inline]
    fn total_length(&self, parts: &[Term]) -> usize {
        parts.iter().map(|&part| self.known_length(part) + 1).sum()
    }

    #[inline(always)]
    fn known_length(&self, term: Term) -> usize {
        match term.tag() {
            Tag::Open | Tag::Closed => self.lengths[term.payload()] as usize,
            Tag::Atom | Tag::String => self.text_ids[Entry::new(term.payload())].len(),
            // A byte is about 2.4 decimal digits.
            Tag::BigInteger => self.integers[Entry::new(term.payload())].len() * 12 / 5,
            Tag::Variable | Tag::SmallInteger | Tag::Float => 4,
        }
    }

    /// Fails if the terms together are too long to write out.
    pub fn check_length(&mut self, terms: &[Term]) -> Result<()> {
        if terms.iter().map(|&term| self.text_length(term)).sum::<usize>() <= MOST_TEXT {
            return Ok(());
        }
        let longest =
            terms.iter().copied().max_by_key(|&term| self.text_length(term)).expect("the sum is not 0");
        Err(Fault::new(format!("this would write more than {MOST_TEXT} characters: `{}`", self.brief(longest)))
            .help("a term that repeats its parts doubles at each level: leave it out, or use a number that stands for it"))
    }
}
