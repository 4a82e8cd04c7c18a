use std::ops::Deref;

use crate::{Cause, Span};

pub type Result<T, E = Fault> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The input is wrong or unsupported.
    Input,
    /// No world agrees with the evidence.
    ImpossibleEvidence,
    /// Time, memory or depth ran out.
    Limit,
    /// The caller asked for a stop.
    Interrupted,
}

/// An error or a warning: its cause, its places and a remedy. Boxed, to keep results small.
#[derive(Clone, Debug)]
pub struct Fault(Box<Details>);

#[derive(Clone, Debug)]
pub struct Details {
    pub kind: FaultKind,
    pub message: String,
    /// Each place with a remark on it. The first is where the fault is.
    pub places: Vec<(Span, String)>,
    pub help: Option<String>,
    /// If there is one, the remedy that is worded from it takes the place of `help`.
    pub cause: Option<Cause>,
    /// Other faults found in the same pass.
    pub others: Vec<Fault>,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind: FaultKind::Input,
            message,
            places: vec![],
            help: None,
            cause: None,
            others: vec![],
        }))
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(message).of_kind(FaultKind::Limit)
    }

    /// Several faults as one, or success if there are none.
    pub fn all(faults: Vec<Fault>) -> Result<()> {
        let mut faults = faults.into_iter();
        let Some(mut first) = faults.next() else { return Ok(()) };
        first.0.others.extend(faults);
        Err(first)
    }

    pub fn of_kind(mut self, kind: FaultKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Adds to the end of the message.
    pub fn with_more(mut self, text: &str) -> Self {
        self.0.message += text;
        self
    }

    pub fn at(mut self, span: Span, remark: impl Into<String>) -> Self {
        self.0.places.push((span, remark.into()));
        self
    }

    /// Gives a place to a fault that was raised without one.
    pub fn or_at(self, span: Span, remark: &str) -> Self {
        if self.places.is_empty() { self.at(span, remark) } else { self }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        (self.0.help, self.0.cause) = (Some(help.into()), None);
        self
    }

    pub fn because(mut self, cause: Cause) -> Self {
        (self.0.help, self.0.cause) = (None, Some(cause));
        self
    }
}

impl Deref for Fault {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let allowed = (word.chars().count() / 3).clamp(1, 3);
    let word = word.to_lowercase();
    // The distance takes quadratic time, so it is skipped for a word of 1000 bytes (a plain bound, not tuned), and
    // where the lengths alone rule a candidate out. A character has at most 4 bytes.
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len().abs_diff(word.len()) <= 4 * allowed && word.len() < 1000)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_close_words() {
        assert_eq!(nearest("burglery", ["alarm", "burglary"]), Some("burglary"));
        assert_eq!(nearest("rain", ["alarm", "burglary"]), None);
    }
}
