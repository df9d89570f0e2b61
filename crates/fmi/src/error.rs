//! Why an FMU cannot be read or set up.

use saltus_diagnostics::ErrorKind;

/// What is wrong with an FMU's file, or with a value for it.
///
/// What goes wrong once its code runs is a [`Fault`](saltus_core::Fault) of the simulation.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(saltus_diagnostics::Error);

pub(crate) type Result<T = (), E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn in_file(kind: ErrorKind, file: &str, message: impl Into<String>) -> Self {
        Self(saltus_diagnostics::Error::in_file(kind, file, message))
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::in_file(kind, "", message)
    }

    /// What sort of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        self.0.message()
    }
}

#[doc(hidden)]
impl From<saltus_diagnostics::Error> for Error {
    fn from(error: saltus_diagnostics::Error) -> Self {
        Self(error)
    }
}

#[doc(hidden)]
impl From<Error> for saltus_diagnostics::Error {
    fn from(error: Error) -> Self {
        error.0
    }
}
