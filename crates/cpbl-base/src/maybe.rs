use std::marker::PhantomData;

use crate::Id;

/// An optional id in four bytes, where an `Option` takes eight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Maybe<I>(u32, PhantomData<I>);

impl<I: Id> Maybe<I> {
    pub const NONE: Self = Self(0, PhantomData);

    #[inline]
    pub fn get(self) -> Option<I> {
        self.0.checked_sub(1).map(|position| I::at(position as usize))
    }
}

impl<I: Id> From<Option<I>> for Maybe<I> {
    #[inline]
    fn from(id: Option<I>) -> Self {
        let stored = |id: I| u32::try_from(id.position() + 1).expect("stages stop before 2³² items");
        Self(id.map_or(0, stored), PhantomData)
    }
}
