//! Terms, interned: equal terms have equal ids, so a ground term of any size compares in one step.
//!
//! This is hash consing. `f(g(a), g(a))` holds the id of `g(a)` twice, and a table keyed on a term hashes four bytes.
//! The price is a look-up for each term that is built, and that no term is ever freed.

mod arithmetic;
mod bindings;
mod functions;
mod length;
mod memo;
mod number;
mod order;
mod unify;
mod write;

use std::hash::{Hash, Hasher};

use cpbl_base::{Interner, ids};
use cpbl_program::Name;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

pub use self::bindings::{Bindings, overwrite};
pub use self::functions::is_function;
pub use self::memo::Memo;
pub use self::number::{Number, read_integer};

/// A tag in the three low bits, and above them an index or a small integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(u32);

impl Hash for Term {
    /// The index goes in the low bits, so that an [`Interner`] sees which terms are neighbours.
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.0.rotate_right(TAG_BITS));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    Variable,
    /// A compound term with a variable in it.
    Open,
    /// A compound term without variables.
    Closed,
    Atom,
    String,
    SmallInteger,
    BigInteger,
    Float,
}

const TAG_BITS: u32 = 3;
const SMALL_INTEGERS: std::ops::Range<i64> = -(1 << 28)..1 << 28;
/// The most terms of one kind. It is half of what fits beside a tag, which leaves room between two checks.
pub const CAPACITY: usize = 1 << 28;
/// Copying or scanning this many terms or literals counts as one unit of work. An estimate, not tuned.
pub const WORDS_PER_UNIT: usize = 64;

impl Term {
    const fn new(tag: Tag, payload: usize) -> Term {
        debug_assert!(payload < 1 << (u32::BITS - TAG_BITS), "the payload fits beside the tag");
        Term((payload as u32) << TAG_BITS | tag as u32)
    }

    pub const fn variable(number: usize) -> Term {
        Term::new(Tag::Variable, number)
    }

    /// A term that stands for a position in one of the grounder's own arrays.
    pub const fn ordinal(position: usize) -> Term {
        Term::new(Tag::SmallInteger, position)
    }

    #[inline]
    pub fn tag(self) -> Tag {
        match self.0 & 7 {
            0 => Tag::Variable,
            1 => Tag::Open,
            2 => Tag::Closed,
            3 => Tag::Atom,
            4 => Tag::String,
            5 => Tag::SmallInteger,
            6 => Tag::BigInteger,
            _ => Tag::Float,
        }
    }

    /// For a variable, its number.
    #[inline]
    pub fn payload(self) -> usize {
        (self.0 >> TAG_BITS) as usize
    }

    #[inline]
    fn entry(self) -> Entry {
        Entry::from_raw_unchecked(self.0 >> TAG_BITS)
    }

    #[inline]
    pub fn is_ground(self) -> bool {
        !matches!(self.tag(), Tag::Variable | Tag::Open)
    }

    #[inline]
    pub fn is_variable(self) -> bool {
        self.tag() == Tag::Variable
    }

    #[inline]
    pub fn is_compound(self) -> bool {
        matches!(self.tag(), Tag::Open | Tag::Closed)
    }

    #[inline]
    pub fn small_integer(self) -> Option<i64> {
        (self.tag() == Tag::SmallInteger).then_some(i64::from(self.0 as i32 >> TAG_BITS))
    }

    /// How many terms of its kind this comes after `first`, if it does.
    #[inline]
    pub fn distance_from(self, first: Term) -> Option<usize> {
        self.payload().checked_sub(first.payload()).filter(|_| self.tag() == first.tag())
    }

    pub fn is_callable(self) -> bool {
        self.is_compound() || self.tag() == Tag::Atom
    }

    pub fn is_integer(self) -> bool {
        matches!(self.tag(), Tag::SmallInteger | Tag::BigInteger)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || self.tag() == Tag::Float
    }
}

impl From<Term> for Name {
    fn from(term: Term) -> Name {
        Name(term.0)
    }
}

impl From<Name> for Term {
    fn from(name: Name) -> Term {
        Term(name.0)
    }
}

macro_rules! atoms {
    ($($name:ident = $text:literal,)+) => {
        /// The atoms that the grounder itself looks for.
        pub mod atom {
            use super::{Tag, Term};

            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Position { $($name,)+ }
            $(pub const $name: Term = Term::new(Tag::Atom, Position::$name as usize);)+
            pub(super) const TEXTS: &[&str] = &[$($text,)+];
        }
    };
}

// `$meta` names the predicate under which any goal can be tabled, and the tuples that the grounder builds.
atoms! {
    NIL = "[]", CONS = ".", TRUE = "true", AND = ",", OR = ";", NOT = "\\+", NOT_WORD = "not",
    IF = ":-", ARROW = "<-", LABELLED = "::", TIMES = "*", CALL = "call",
    QUERY = "query", EVIDENCE = "evidence", FORALL = "forall", FINDALL = "findall", ALL = "all",
    ALL_OR_NONE = "all_or_none", LEARNED = "t", SCOPE = ":", AGGREGATE = "$aggregate", META = "$meta",
    UNIFY = "=", DIFFER = "\\=", SAME = "==", NOT_SAME = "\\==", LAZY = "$lazy list", DIVIDE = "/",
    PLUS = "+", MINUS = "-", DECISION = "?",
}

ids! {
    struct Entry;
}

#[derive(Clone, Debug)]
pub struct Terms {
    /// The same bytes as `text_ids` has, where they are known to be UTF-8.
    texts: String,
    text_ids: Interner<Entry, u8>,
    /// The functor, then the arguments.
    compounds: Interner<Entry, Term>,
    floats: Interner<Entry, u64>,
    integers: Interner<Entry, u8>,
    /// The length of the text of each compound term, as far as they have been asked for.
    lengths: Vec<u32>,
    /// Whether each compound term is a list that ends in a lazy one, as far as the last that is.
    are_lazy: Vec<bool>,
    /// The work on large terms that sharing does not save, in parts of open terms rebuilt. The solver takes it at
    /// each new call or answer, and counts it towards the recursion limit.
    pub effort: usize,
    /// Other units of work, done where there is no meter at hand. The solver takes them at its next tick.
    pub unticked: usize,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Self {
            texts: String::new(),
            text_ids: Interner::default(),
            compounds: Interner::default(),
            floats: Interner::default(),
            integers: Interner::default(),
            lengths: Vec::new(),
            are_lazy: Vec::new(),
            effort: 0,
            unticked: 0,
        };
        for text in atom::TEXTS {
            terms.atom(text);
        }
        terms
    }
}

impl Terms {
    #[inline]
    pub fn count(&self) -> usize {
        let leaves = self.floats.rows().len() + self.integers.rows().len() + self.text_ids.rows().len();
        self.compounds.rows().len() + leaves
    }

    pub fn atom(&mut self, text: &str) -> Term {
        self.atom_from_utf8(text.as_bytes())
    }

    /// Only a new atom's bytes are checked.
    pub fn atom_from_utf8(&mut self, text: &[u8]) -> Term {
        let id = self.text_ids.intern(text).index();
        if self.texts.len() < self.text_ids.rows().items().len() {
            self.texts.push_str(str::from_utf8(text).expect("a name is text"));
        }
        Term::new(Tag::Atom, id)
    }

    pub fn has_atom(&self, text: &str) -> bool {
        self.text_ids.find(text.as_bytes()).is_some()
    }

    pub fn string(&mut self, text: &str) -> Term {
        Term::new(Tag::String, self.atom(text).payload())
    }

    #[inline(always)]
    pub fn integer(&mut self, integer: i64) -> Term {
        if SMALL_INTEGERS.contains(&integer) {
            Term((integer as u32) << TAG_BITS | Tag::SmallInteger as u32)
        } else {
            self.big_integer(&integer.into())
        }
    }

    pub fn big_integer(&mut self, integer: &BigInt) -> Term {
        match integer.to_i64().filter(|small| SMALL_INTEGERS.contains(small)) {
            Some(small) => self.integer(small),
            None => Term::new(Tag::BigInteger, self.integers.intern(&integer.to_signed_bytes_le()).index()),
        }
    }

    pub fn float(&mut self, float: f64) -> Term {
        // Adding 0 turns −0 into 0.
        Term::new(Tag::Float, self.floats.intern(&[(float + 0.0).to_bits()]).index())
    }

    #[inline]
    pub fn number(&self, term: Term) -> Option<Number> {
        let entry = term.entry();
        match term.tag() {
            Tag::SmallInteger => term.small_integer().map(Number::Integer),
            Tag::BigInteger => Some(BigInt::from_signed_bytes_le(&self.integers[entry]).into()),
            Tag::Float => Some(Number::Float(f64::from_bits(self.floats[entry][0]))),
            _ => None,
        }
    }

    /// The term whose functor and arguments are `parts`; an atom if there are no arguments.
    pub fn compound(&mut self, parts: &[Term]) -> Term {
        // The common lengths each get code without loops, which is twice as fast.
        match *parts {
            [atom] => atom,
            [a, b] => self.intern(&[a, b]),
            [a, b, c] => self.intern(&[a, b, c]),
            [a, b, c, d] => self.intern(&[a, b, c, d]),
            _ => self.intern(parts),
        }
    }

    #[inline(always)]
    fn intern(&mut self, parts: &[Term]) -> Term {
        debug_assert!(parts[0].tag() == Tag::Atom, "a functor is an atom");
        let tag = if parts.iter().all(|part| part.is_ground()) { Tag::Closed } else { Tag::Open };
        let id = self.compounds.intern(parts).index();
        if parts[0] == atom::LAZY || matches!(*parts, [atom::CONS, _, rest] if self.is_lazy(rest)) {
            self.note_lazy(id);
        }
        Term::new(tag, id)
    }

    #[cold]
    fn note_lazy(&mut self, id: usize) {
        self.are_lazy.resize(self.are_lazy.len().max(id + 1), false);
        self.are_lazy[id] = true;
    }

    /// Whether a term has the functor of a lazy list, or is a list that ends in such a term.
    #[inline]
    pub fn is_lazy(&self, term: Term) -> bool {
        term.is_compound() && self.are_lazy.get(term.payload()) == Some(&true)
    }

    /// One term that holds all of these.
    pub fn tuple(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.compound(&Vec::from_iter([atom::META].into_iter().chain(terms)))
    }

    pub fn with_argument(&mut self, term: Term, position: usize, argument: Term) -> Term {
        let mut parts = self.parts(term).to_vec();
        parts[1 + position] = argument;
        self.compound(&parts)
    }

    pub fn list(&mut self, elements: &[Term], tail: Term) -> Term {
        elements.iter().rev().fold(tail, |rest, &element| self.compound(&[atom::CONS, element, rest]))
    }

    /// The functor and then the arguments; nothing for a term that is not compound.
    #[inline(always)]
    pub fn parts(&self, term: Term) -> &[Term] {
        if term.is_compound() { &self.compounds[term.entry()] } else { &[] }
    }

    /// A term that is not compound is its own functor.
    #[inline(always)]
    pub fn functor(&self, term: Term) -> Term {
        self.parts(term).first().copied().unwrap_or(term)
    }

    #[inline(always)]
    pub fn arguments(&self, term: Term) -> &[Term] {
        self.parts(term).get(1..).unwrap_or_default()
    }

    /// The text of an atom or a string, or of a compound term's functor. Any other term has the name "".
    #[inline]
    pub fn name(&self, term: Term) -> &str {
        match self.functor(term) {
            functor if matches!(functor.tag(), Tag::Atom | Tag::String) => {
                &self.texts[self.text_ids.rows().range(functor.entry())]
            }
            _ => "",
        }
    }

    /// The elements of a list, and what it ends in.
    pub fn elements(&self, mut list: Term) -> (Vec<Term>, Term) {
        // Growing from nothing would cost more than walking a short list.
        let mut elements = Vec::with_capacity(64);
        while let [atom::CONS, element, rest] = *self.parts(list) {
            elements.push(element);
            list = rest;
        }
        (elements, list)
    }

    /// The goal under a `\+` or a `not`.
    pub fn negated(&self, term: Term) -> Option<Term> {
        match *self.parts(term) {
            [atom::NOT | atom::NOT_WORD, goal] => Some(goal),
            _ => None,
        }
    }

    /// The first number that no variable of the term has.
    pub fn variable_count(&self, term: Term) -> usize {
        self.variables(term).map(|variable| variable.payload() + 1).max().unwrap_or(0)
    }

    /// The goal that calls a predicate with a new variable for each argument.
    pub fn most_general(&mut self, name: Term, arity: usize) -> Term {
        self.compound(&[name].into_iter().chain((0..arity).map(Term::variable)).collect::<Vec<_>>())
    }

    pub fn mentions(&self, term: Term, variable: Term) -> bool {
        self.variables(term).any(|it| it == variable)
    }

    /// How often a variable occurs in some terms. Parts that a large term repeats count as two, at the least.
    pub fn occurrences(&self, variable: Term, among: impl IntoIterator<Item = Term>) -> usize {
        let (mut stack, mut seen, mut count) = (Vec::from_iter(among), Memo::default(), 0);
        while let Some(term) = stack.pop() {
            match term {
                _ if !term.is_compound() || term.is_ground() => count += usize::from(term == variable),
                _ if seen.record(term, ()) => stack.extend(self.arguments(term)),
                _ => count += 2 * usize::from(self.mentions(term, variable)),
            }
        }
        count
    }

    /// The variables of a term, left to right. They may repeat.
    pub fn variables(&self, term: Term) -> impl Iterator<Item = Term> {
        let mut stack = smallvec::SmallVec::<[Term; 8]>::from_slice(&[term]);
        let mut seen = Memo::default();
        std::iter::from_fn(move || {
            loop {
                match stack.pop()? {
                    term if term.is_variable() => return Some(term),
                    term if term.is_ground() || !seen.record(term, ()) => {}
                    term => stack.extend(self.arguments(term).iter().rev().copied()),
                }
            }
        })
    }
}
