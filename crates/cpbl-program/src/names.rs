//! What atoms and labels are called.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use cpbl_labels::ParameterId;

/// A term, as numbered by some [`Names`]. Equal terms have equal numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(pub u32);

/// The terms of whatever made a ground program. They are spelt only on request, as few are ever shown.
pub trait Names: Debug + Send + Sync + RefUnwindSafe {
    /// The variables of the term are called `X1`, `X2`…, after the first `skipped` of those.
    fn text(&self, name: Name, skipped: usize) -> String;

    fn is_ground(&self, name: Name) -> bool;

    /// `None` if the term has variables, or is a number or a string.
    fn ground_atom(&self, name: Name) -> Option<GroundAtom>;

    /// Whether a clause with this head would define the term, as it would not for `1 > 2` or `query(a)`.
    fn can_be_defined(&self, name: Name) -> bool;

    /// Whether a word may occur in some name.
    fn has_word(&self, word: &str) -> bool;

    /// The parameters that have names, in any order.
    fn parameters(&self) -> Vec<(ParameterId, String)> {
        Vec::new()
    }

    /// The parameter that a text names, in any of its spellings.
    fn parameter_named(&self, _text: &str) -> Option<ParameterId> {
        None
    }
}

/// Atoms that are already spelt, and whose positions are their names.
impl Names for Vec<GroundAtom> {
    fn text(&self, name: Name, _: usize) -> String {
        self[name.0 as usize].text.clone()
    }

    fn is_ground(&self, _: Name) -> bool {
        true
    }

    fn ground_atom(&self, name: Name) -> Option<GroundAtom> {
        Some(self[name.0 as usize].clone())
    }

    fn can_be_defined(&self, _: Name) -> bool {
        true
    }

    fn has_word(&self, word: &str) -> bool {
        self.iter().any(|atom| atom.signature.name == word || atom.value.as_deref() == Some(word))
    }
}

/// A predicate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// Without quotes.
    pub name: String,
    pub arity: usize,
}

impl Signature {
    /// The goal whose instances are all the predicate's atoms.
    pub fn goal(&self) -> String {
        let name = cpbl_syntax::quote_atom(&self.name);
        if self.arity == 0 { name.into() } else { format!("{name}({})", vec!["_"; self.arity].join(",")) }
    }
}

/// An atom without variables, taken apart.
#[derive(Clone, Debug)]
pub struct GroundAtom {
    /// As answers spell it.
    pub text: String,
    pub signature: Signature,
    /// Its only argument, if it has just one. A name is without quotes.
    pub value: Option<String>,
}

/// What a program defines, which is enough to match data to it.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// The predicates that a query can name.
    pub predicates: Vec<Signature>,
    /// The heads without variables, of predicates that are more than certain facts.
    pub heads: Vec<String>,
    /// Whether each predicate is a network's variable, of whose atoms exactly one holds.
    pub is_network: bool,
}
