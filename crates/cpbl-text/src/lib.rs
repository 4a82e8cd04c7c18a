//! Text and tables as people save them: any common encoding, any common dialect of CSV. And numbers as they read them.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod decode;
pub mod figures;
mod layout;
mod number;
mod stream;
mod table;

pub use decode::{decode, guessed_encoding};
pub use stream::TableStream;
pub use table::{Cell, Table};
