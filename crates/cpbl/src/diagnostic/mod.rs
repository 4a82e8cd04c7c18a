//! Errors and warnings that point into the source.

mod excerpt;
mod remedy;

use std::fmt;

use cpbl_base::{Cause, Fault, FaultKind, Sources};
use miette::{Diagnostic, LabeledSpan, Severity, SourceCode};
use serde::Serialize;

use self::excerpt::{Lines, MOST_MARKED, clipped, marked};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong, unreadable or unsupported.
    Input,
    /// No world agrees with the evidence.
    ImpossibleEvidence,
    /// One of the [`Limits`](crate::Limits) was reached.
    Limit,
    /// [`Limits::interrupt`](crate::Limits::interrupt) was called.
    Interrupted,
}

/// A failure, with its place, its cause and a remedy. As a [`Diagnostic`] it shows the source.
#[derive(Clone, Debug)]
pub struct Error(Box<Message>);

/// Something that is probably not what the program's author meant.
#[derive(Clone, Debug)]
pub struct Warning(Box<Message>);

impl Error {
    pub(crate) fn new(fault: &Fault, sources: &Sources) -> Self {
        Self(Box::new(Message::new(fault, sources, Severity::Error)))
    }

    /// Whether it is that the program has decisions. It is for the Python package alone, and no part of the public
    /// interface.
    #[doc(hidden)]
    pub fn is_about_decisions(&self) -> bool {
        self.0.cause == Some(Cause::Decision)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind {
            FaultKind::Input => ErrorKind::Input,
            FaultKind::ImpossibleEvidence => ErrorKind::ImpossibleEvidence,
            FaultKind::Limit => ErrorKind::Limit,
            FaultKind::Interrupted => ErrorKind::Interrupted,
        }
    }
}

impl Warning {
    pub(crate) fn new(fault: &Fault, sources: &Sources) -> Self {
        Self(Box::new(Message::new(fault, sources, Severity::Warning)))
    }

    pub(crate) fn is_caused_by(&self, cause: &Cause) -> bool {
        self.0.cause.as_ref() == Some(cause)
    }
}

/// One string: `file:line:column: message`.
impl Serialize for Warning {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.location() {
            Some((file, line, column)) => {
                serializer.collect_str(&format_args!("{file}:{line}:{column}: {self}"))
            }
            None => serializer.collect_str(self),
        }
    }
}

#[derive(Clone, Debug)]
struct Message {
    kind: FaultKind,
    severity: Severity,
    text: String,
    help: Option<String>,
    /// What `help` was worded from, if it names a setting.
    cause: Option<Cause>,
    source: Option<Lines>,
    marks: Vec<LabeledSpan>,
    related: Vec<Error>,
}

impl Message {
    fn new(fault: &Fault, sources: &Sources, severity: Severity) -> Self {
        let source = fault.places.first().and_then(|&(span, _)| sources.of(sources.written_at(span)));
        let (mut marks, mut related) = (Vec::new(), Vec::new());
        for (span, remark) in &fault.places {
            let span = &sources.written_at(*span);
            match source.filter(|source| source.contains(*span)) {
                Some(source) if marks.is_empty() => marks
                    .push(LabeledSpan::new_primary_with_span(Some(clipped(remark)), marked(source, *span))),
                Some(source) => {
                    marks.push(LabeledSpan::new_with_span(Some(clipped(remark)), marked(source, *span)))
                }
                // One diagnostic shows one file.
                None if source.is_some() => related.push(Error(Box::new(Self::new(
                    &Fault::new("see also").at(*span, remark),
                    sources,
                    Severity::Advice,
                )))),
                None => {}
            }
        }
        // Marks on one long line would be shown with all that lies between them.
        if let (Some(source), Some(first)) = (source, marks.first().map(LabeledSpan::offset)) {
            let gap = |mark: &LabeledSpan| &source.text[first.min(mark.offset())..first.max(mark.offset())];
            marks.retain(|mark| gap(mark).lines().all(|line| line.len() < 4 * MOST_MARKED));
        }
        related.extend(fault.others.iter().map(|other| Error::new(other, sources)));
        Self {
            kind: fault.kind,
            severity,
            text: clipped(&fault.message),
            help: fault
                .cause
                .as_ref()
                .map(remedy::remedy)
                .or_else(|| fault.help.clone())
                .as_deref()
                .map(clipped),
            cause: fault.cause.clone(),
            source: source.cloned().map(Lines),
            marks,
            related,
        }
    }

    fn reword(&mut self, remedy: fn(&Cause) -> String) {
        if let Some(cause) = &self.cause {
            self.help = Some(clipped(&remedy(cause)));
        }
        self.related.iter_mut().for_each(|other| other.0.reword(remedy));
    }
}

macro_rules! diagnostic {
    ($name:ident) => {
        impl $name {
            /// The file, line and column that it is about, counting from 1.
            pub fn location(&self) -> Option<(&str, usize, usize)> {
                let (Lines(source), offset) = (self.0.source.as_ref()?, self.0.marks.first()?.offset());
                let (line, column) = source.position(source.span(offset..offset));
                Some((&source.name, line, column))
            }

            /// The same, with remedies that name the settings of the command or of Python. It is for
            /// those two alone, and no part of the public interface.
            #[doc(hidden)]
            pub fn worded(&self, remedy: fn(&Cause) -> String) -> Self {
                let mut message = self.0.clone();
                message.reword(remedy);
                Self(message)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str(&self.0.text)
            }
        }

        impl std::error::Error for $name {}

        impl Diagnostic for $name {
            fn severity(&self) -> Option<Severity> {
                Some(self.0.severity)
            }

            fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
                Some(Box::new(self.0.help.as_ref()?))
            }

            fn source_code(&self) -> Option<&dyn SourceCode> {
                Some(self.0.source.as_ref()?)
            }

            fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
                Some(Box::new(self.0.marks.iter().cloned()))
            }

            fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn Diagnostic> + 'a>> {
                (!self.0.related.is_empty())
                    .then(|| Box::new(self.0.related.iter().map(|other| other as &dyn Diagnostic)) as _)
            }
        }
    };
}

diagnostic!(Error);
diagnostic!(Warning);
