//! Atoms and their negations.

use std::ops::Not;

use cpbl_base::ids;

ids! {
    /// A proposition. Atom 0 always holds, and no body mentions it.
    pub struct Atom;
}

/// An atom or its negation. The two are neighbours in the order of literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal(u32);

impl Literal {
    pub const TRUE: Literal = Literal(0);
    pub const FALSE: Literal = Literal(1);

    #[inline]
    pub fn atom(self) -> Atom {
        Atom::from_raw(self.0 >> 1)
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// Its place in the order of literals.
    #[inline]
    pub(crate) fn rank(self) -> u32 {
        self.0
    }

    /// The literal itself if `positive`, or else its negation.
    #[inline]
    pub fn signed(self, positive: bool) -> Literal {
        Literal(self.0 ^ u32::from(!positive))
    }

    /// The value of [`TRUE`](Self::TRUE) or [`FALSE`](Self::FALSE); `None` for any other literal.
    #[inline]
    pub fn constant(self) -> Option<bool> {
        (self.atom() == 0).then(|| self.is_positive())
    }
}

impl From<Atom> for Literal {
    #[inline]
    fn from(atom: Atom) -> Self {
        Literal(atom.raw() << 1)
    }
}

impl Not for Literal {
    type Output = Literal;

    #[inline]
    fn not(self) -> Literal {
        self.signed(false)
    }
}
