//! The values that options take. A wrong one is an error of the command line, before anything runs.

use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use cpbl::{IntervalKind, Method};

fn number(text: &str, is_valid: fn(f64) -> bool) -> Option<f64> {
    text.parse().ok().filter(|&number| is_valid(number))
}

pub fn probability(text: &str) -> Result<f64, &'static str> {
    number(text, |it| (0.0..=1.0).contains(&it)).ok_or("expected a number from 0 to 1")
}

pub fn fraction(text: &str) -> Result<f64, &'static str> {
    number(text, |it| it > 0.0 && it < 1.0).ok_or("expected a number strictly between 0 and 1")
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    number(text, |it| it.is_normal() && it > 0.0).ok_or("expected a positive number")
}

pub fn at_least<const LEAST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count >= LEAST);
    count.ok_or(format!("expected a whole number, at least {LEAST}"))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a positive number of seconds")
}

/// A bare K, M, G or T is a power of 1024, as for `ulimit` and `sort`.
pub fn bytes(text: &str) -> Result<u64, &'static str> {
    let binary = text.ends_with(['K', 'M', 'G', 'T', 'k', 'm', 'g', 't']).then(|| format!("{text}iB"));
    let size = binary.as_deref().unwrap_or(text).parse::<ByteSize>().map(|size| size.0);
    size.ok().filter(|&bytes| bytes >= 1 << 20).ok_or("expected a size of at least 1M, such as 300M or 8G")
}

/// An atom, and the weights after its last `=`.
pub fn likelihood(text: &str) -> Result<(String, Vec<f64>), &'static str> {
    let (atom, listed) =
        text.rsplit_once('=').ok_or("expected an atom and its weights, as in crack=0.9:0.2")?;
    let weights = listed.split(':').map(|weight| number(weight.trim(), |it| it.is_finite() && it >= 0.0));
    let weights = weights.collect::<Option<Vec<f64>>>().filter(|weights| weights.iter().any(|&it| it > 0.0));
    Ok((atom.into(), weights.ok_or("expected numbers of 0 or more, not all 0, with `:` between them")?))
}

/// If the file's name were forgotten, the program that follows the option would be written over.
pub fn page(text: &str) -> Result<PathBuf, &'static str> {
    let is_page = [".html", ".htm"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    is_page.then(|| text.into()).ok_or("expected a file name that ends in .html")
}

pub fn interval() -> impl TypedValueParser<Value = IntervalKind> {
    PossibleValuesParser::new(["calibrated", "fitted"])
        .map(|name| if name == "fitted" { IntervalKind::Fitted } else { IntervalKind::Calibrated })
}

pub fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| Method::named(&name).ok_or("no such method"))
}
