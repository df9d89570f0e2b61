//! Mistakes as the code that finds them knows them: by their spans, without the text.

use crate::Span;

/// What sort of mistake an error reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be opened or read.
    Read,
    /// Results cannot be written.
    Write,
    /// A file's bytes are not text, or their encoding is in doubt.
    Encoding,
    /// The input is larger, deeper or longer than a documented limit.
    Limit,
    /// The text breaks the grammar of its format.
    Syntax,
    /// A name refers to nothing.
    UnknownName,
    /// A value has the wrong type or shape.
    Type,
    /// The input is valid in its format, but Saltus does not implement it.
    Unsupported,
    /// The equations do not determine the variables: there are too many, too few or the wrong ones.
    Structure,
    /// The input is well formed, but a value or a combination in it is not allowed.
    Invalid,
}

/// An error or a warning, with the places that it is about. It displays as its message alone.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Diagnostic(Box<Contents>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Contents {
    kind: ErrorKind,
    message: String,
    labels: Vec<(Span, String)>,
    notes: Vec<String>,
}

impl Diagnostic {
    /// A diagnostic that has no place yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Contents { kind, message, labels: Vec::new(), notes: Vec::new() }))
    }

    /// Marks `span`, with no words beside it.
    #[must_use]
    pub fn at(self, span: Span) -> Self {
        self.label(span, "")
    }

    /// Marks `span`, with `text` beside it. The first span is the place of the whole diagnostic.
    #[must_use]
    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.labels.push((span, text.into()));
        self
    }

    /// Adds a remark below the source lines.
    #[must_use]
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.0.notes.push(text.into());
        self
    }

    /// What sort of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the places.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The marked spans with their words, in the order in which they were added.
    pub fn labels(&self) -> impl Iterator<Item = (Span, &str)> {
        self.0.labels.iter().map(|(span, text)| (*span, text.as_str()))
    }

    /// The remarks.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }
}
