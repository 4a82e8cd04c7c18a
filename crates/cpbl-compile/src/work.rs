//! The currency of estimates and budgets.
//!
//! One unit of work is what a join spends on one pair of rows: some tens of nanoseconds. Work is counted
//! and never timed, so a program gets the same circuit on every machine, unless a memory limit ends an executor.
//!
//! Where a constant of this crate cites benchmarks, the figure is the work of compiling them with that constant
//! alone changed. They are 43 programs: instances of `tests/benchmarks`, which go by name, and others of 18 kinds.

/// The work that a factor takes to encode and to plan for, however small it is.
/// A rough ratio to a pair of rows. Not tuned.
pub const WORK_PER_FACTOR: usize = 32;

/// The work of setting up a join, however small its tables are.
/// A rough ratio to a pair of rows. Not tuned.
pub const WORK_PER_JOIN: usize = 12;

/// A plan that is estimated at this much work is unlikely to finish: it is about as many products as a
/// circuit can hold, and at eight bytes each they would take 16 GB. Not tuned.
pub const HOPELESS: f64 = 2e9;

/// A circuit with at least this many queries marks its tables of at most this many rows as separators. The variances
/// of all its queries then take a few passes, and not one for each. Neither is tuned.
pub const MANY_QUERIES: usize = 128;
pub const WIDEST_SEPARATOR: usize = 32;
