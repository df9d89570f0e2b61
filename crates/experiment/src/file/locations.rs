//! Where each part of an experiment was written.

use std::ops::Range;

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};

use crate::error::Error;

/// Leads from a key, such as `models.Prey.file` or `connections.2.to`, to its place in a file.
///
/// The types of an experiment hold no places, since they may come from anywhere. What finds a
/// mistake in them later names its key, and so one set of checks serves every format.
#[derive(Clone, Debug, Default)]
pub(crate) struct Locations {
    file: Option<SourceFile>,
    spans: FxHashMap<String, Range<usize>>,
}

impl Locations {
    pub(crate) fn new(file: &str, text: &str) -> Self {
        Self { file: Some(SourceFile::new(file, text)), spans: FxHashMap::default() }
    }

    pub(crate) fn note(&mut self, key: impl Into<String>, span: Range<usize>) {
        self.spans.insert(key.into(), span);
    }

    /// The error for a value that is not allowed at `key`.
    pub(crate) fn error(&self, key: &str, message: impl Into<String>) -> Error {
        self.locate(key, Diagnostic::new(ErrorKind::Invalid, message))
    }

    /// Places at `key` an error that was found without its place.
    pub(crate) fn place(&self, key: &str, error: &Error) -> Error {
        self.locate(key, Diagnostic::new(error.kind(), error.message()))
    }

    /// Places a mistake at `key`, or at the nearest table around it that has a place.
    pub(crate) fn locate(&self, key: &str, mistake: Diagnostic) -> Error {
        let mut around = std::iter::successors(Some(key), |key| Some(key.rsplit_once('.')?.0));
        match around.find_map(|key| self.spans.get(key)) {
            Some(span) => self.error_at(mistake.kind(), span.clone(), mistake.message()),
            None => mistake.locate(&self.file).into(),
        }
    }

    pub(crate) fn error_at(
        &self,
        kind: ErrorKind,
        span: Range<usize>,
        message: impl Into<String>,
    ) -> Error {
        let span = self.file.as_ref().map(|file| file.span(span)).unwrap_or_default();
        Diagnostic::new(kind, message).at(span).locate(&self.file).into()
    }
}
