//! Errors that point into a model's text.

use saltus_diagnostics::ErrorKind;

/// What is wrong with a file, and where.
///
/// It displays as the message, then the file, line and column, then the line with the place marked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(#[from] saltus_diagnostics::Error);

impl Error {
    /// An error about `file` as a whole.
    pub(crate) fn in_file(file: &str, message: impl Into<String>) -> Self {
        saltus_diagnostics::Error::in_file(ErrorKind::Invalid, file, message).into()
    }

    /// What sort of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        self.0.file()
    }

    /// The line, from 1, unless the error is about the whole file.
    pub fn line(&self) -> Option<usize> {
        self.0.line()
    }

    /// The column in characters, from 1, unless the error is about the whole file.
    pub fn column(&self) -> Option<usize> {
        self.0.column()
    }
}

impl From<Error> for saltus_diagnostics::Error {
    fn from(error: Error) -> Self {
        error.0
    }
}

/// Keeps a file's escape codes away from the terminal.
pub(crate) fn printable(character: char) -> char {
    if character.is_control() { ' ' } else { character }
}
