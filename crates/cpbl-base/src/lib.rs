//! What every stage of cpbl shares: source places, faults, limits, flat containers and decision diagrams.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod cause;
pub mod diagram;
mod fault;
mod interner;
mod limits;
mod listing;
mod machine;
mod maybe;
mod number;
pub mod parallel;
mod pipeline;
mod ragged;
mod source;
mod span;

pub use cause::Cause;
pub use fault::{Fault, FaultKind, Result, nearest};
pub use foldhash::fast::FixedState;
pub use foldhash::{HashMap, HashSet};
pub use index_vec::{self, IndexVec};
pub use interner::Interner;
pub use limits::{Limits, Meter};
pub use listing::Listing;
pub use maybe::Maybe;
pub use number::{exact_number, plain_number, rounded};
pub use pipeline::pipeline;
pub use ragged::Ragged;
pub use source::{Source, Sources};
pub use span::Span;

/// What numbers the rows of a flat container: `usize`, or a type declared with [`ids!`].
pub trait Id: Copy {
    fn at(position: usize) -> Self;
    fn position(self) -> usize;
}

impl Id for usize {
    #[inline]
    fn at(position: usize) -> Self {
        position
    }

    #[inline]
    fn position(self) -> usize {
        self
    }
}

/// Declares distinct `u32` index types.
#[macro_export]
macro_rules! ids {
    ($($(#[$doc:meta])* $visibility:vis struct $name:ident;)+) => {
        $($crate::index_vec::define_index_type! {
            $(#[$doc])* $visibility struct $name = u32;
        }

        impl $crate::Id for $name {
            #[inline]
            fn at(position: usize) -> Self {
                Self::from_usize(position)
            }

            #[inline]
            fn position(self) -> usize {
                self.index()
            }
        })+
    };
}
