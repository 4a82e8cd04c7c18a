//! From the labels that a program writes to parameters, and from heads to a choice's weights.

mod book;
mod declare;
mod distribution;
mod forms;
mod read;

pub use self::book::{LabelBook, LabelNames, parameter_named};
pub use self::forms::{foreign_form, is_form, number};
