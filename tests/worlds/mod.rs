//! Seeded random programs, against enumeration of all their worlds.
//!
//! Set `CPBL_SEEDS` to a count or a range, such as `5000` or `120..121`, to try others.

mod enumerate;
mod first_order;
mod labels;
mod propositional;
mod rewrites;

use std::ops::Range;

use approx::relative_eq;

const ROUNDING: f64 = 1e-9;

type Random = rand::rngs::Xoshiro256PlusPlus;

fn seeds(usual_count: u64) -> Range<u64> {
    let Ok(wanted) = std::env::var("CPBL_SEEDS") else { return 0..usual_count };
    let (first, end) = wanted.split_once("..").unwrap_or(("0", &wanted));
    first.parse().unwrap()..end.parse().unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], text: &str) {
    assert_within(ROUNDING, found, expected, text);
}

#[track_caller]
fn assert_within(tolerance: f64, found: &[f64], expected: &[f64], text: &str) {
    let close =
        |(a, b): (&f64, &f64)| relative_eq!(a, b, epsilon = tolerance / 1000.0, max_relative = tolerance);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?}, not {expected:?}, for\n{text}"
    );
}

fn numbers(evidence: f64, queries: impl IntoIterator<Item = (f64, f64)>) -> Vec<f64> {
    queries.into_iter().flat_map(<[f64; 2]>::from).chain([evidence]).collect()
}
