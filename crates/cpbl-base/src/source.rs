use std::ops::Range;
use std::sync::Arc;

use crate::{Fault, Listing, Result, Span};

/// One named text: a file, standard input, or an argument of the command line.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: Arc<str>,
    pub text: Arc<String>,
    offset: u32,
    lines_before: usize,
    /// Those of a [`Listing`]; none for any other text.
    places: Arc<[(usize, Span)]>,
}

impl Source {
    /// The span of some bytes of this text.
    #[inline]
    pub fn span(&self, bytes: Range<usize>) -> Span {
        Span { start: self.offset + bytes.start as u32, end: self.offset + bytes.end as u32 }
    }

    /// The bytes of this text that a span covers.
    pub fn range(&self, span: Span) -> Range<usize> {
        (span.start - self.offset) as usize..(span.end - self.offset) as usize
    }

    pub fn contains(&self, span: Span) -> bool {
        self.offset <= span.start && span.end as usize <= self.offset as usize + self.text.len()
    }

    /// The line and column at which a span starts, counting from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let before = &self.text[..self.range(span).start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (self.lines_before + before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

/// Every text that has been read.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    pub fn add(&mut self, name: &str, text: impl Into<Arc<String>>) -> Result<Source> {
        self.add_after(0, name, text)
    }

    /// Adds a stretch of a longer text, of which so many lines come before it.
    pub fn add_after(
        &mut self,
        lines_before: usize,
        name: &str,
        text: impl Into<Arc<String>>,
    ) -> Result<Source> {
        let text = text.into();
        // The gap keeps the end of one text apart from the start of the next.
        let offset = self.0.last().map_or(0, |last| last.offset as usize + last.text.len() + 1);
        if offset + text.len() >= u32::MAX as usize {
            return Err(Fault::new(format!("with {name}, the input is larger than 4 GB"))
                .help("leave out the facts that no query needs"));
        }
        let source =
            Source { name: name.into(), text, offset: offset as u32, lines_before, places: Arc::default() };
        self.0.push(source.clone());
        Ok(source)
    }

    /// Adds the clauses that stand for the file `name`.
    pub fn add_listing(&mut self, name: &str, listing: Listing) -> Result<Source> {
        self.add(name, listing.text)?;
        let source = self.0.last_mut().expect("it was just added");
        source.places = listing.places.into();
        Ok(source.clone())
    }

    /// What to show for a span: the span itself, unless it lies in a [`Listing`].
    pub fn written_at(&self, span: Span) -> Span {
        let Some(source) = self.of(span) else { return span };
        let after = source.places.partition_point(|&(start, _)| start <= source.range(span).start);
        source.places[..after].last().map_or(span, |&(_, place)| place)
    }

    /// The text in which a span lies.
    pub fn of(&self, span: Span) -> Option<&Source> {
        let after = self.0.partition_point(|source| source.offset <= span.start);
        self.0[..after].last().filter(|source| source.contains(span))
    }

    pub fn text(&self, span: Span) -> &str {
        self.of(span).map_or("", |source| &source.text[source.range(span)])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter()
    }
}
