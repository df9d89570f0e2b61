//! Why a study cannot be read or started.

use std::fmt;

use saltus_diagnostics::{ErrorKind, advice};

/// What is wrong with a file or a setting, and where.
///
/// A simulation that fails on its way is no error of this kind: it has a
/// [`Report`](crate::Report), with its results so far.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(#[from] saltus_diagnostics::Error);

pub(crate) type Result<T = (), E = Error> = std::result::Result<T, E>;

impl Error {
    /// Bad input that has no place in a file. Its kind is [`ErrorKind::Invalid`].
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Invalid, message)
    }

    pub(crate) fn of(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::in_file(kind, "", message)
    }

    pub(crate) fn in_file(kind: ErrorKind, file: &str, message: impl Into<String>) -> Self {
        Self(saltus_diagnostics::Error::in_file(kind, file, message))
    }

    /// The error for a `name` of some sort, such as a method's, that is not among the `known` ones.
    pub(crate) fn unknown<'a>(
        sort: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::of(ErrorKind::UnknownName, format!("unknown {sort} `{name}`{}", advice(name, known)))
    }

    /// The error for having more of some `things` than their `limit`.
    pub(crate) fn too_many(things: &str, limit: usize) -> Self {
        Self::of(ErrorKind::Limit, format!("there are more than {limit} {things}"))
    }

    pub(crate) fn output(cause: impl fmt::Display) -> Self {
        Self::of(ErrorKind::Write, cause.to_string())
    }

    /// What sort of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// Whether the input is at fault. Otherwise a sweep could not go on writing its tables.
    pub fn is_bad_input(&self) -> bool {
        self.kind() != ErrorKind::Write
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The file at fault, if there is one.
    pub fn file(&self) -> Option<&str> {
        Some(self.0.file()).filter(|file| !file.is_empty())
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line()
    }

    /// The column in that line, from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.column()
    }
}

impl From<saltus_modelica::Error> for Error {
    fn from(error: saltus_modelica::Error) -> Self {
        Self(error.into())
    }
}

impl From<saltus_fmi::Error> for Error {
    fn from(error: saltus_fmi::Error) -> Self {
        Self(error.into())
    }
}
