//! The files of other tools: Bayesian networks, circuits and CNFs.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

pub mod circuit;
mod format;
pub mod network;

pub use crate::format::{Format, NetworkFormat, unread_format};

/// The start of a word, for a message.
fn brief(word: &str) -> String {
    word.char_indices().nth(40).map_or_else(|| word.into(), |(end, _)| format!("{}…", &word[..end]))
}
