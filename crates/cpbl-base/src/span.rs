/// A stretch of text. Offsets run on from one source to the next, so a span also says which file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of another.
    #[inline]
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start, end: other.end }
    }
}
