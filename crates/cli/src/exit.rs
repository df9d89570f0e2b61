//! How the process ends.

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Interrupted = 130,
}

/// Why a command could not do its work.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Study(#[from] saltus::experiment::Error),
    #[error("cannot write the summary: {0}")]
    Summary(std::io::Error),
}

impl Failure {
    pub(crate) fn exit(&self) -> Exit {
        match self {
            Self::Usage(_) => Exit::BadInput,
            Self::Study(error) if error.is_bad_input() => Exit::BadInput,
            Self::Study(_) | Self::Summary(_) => Exit::Failed,
        }
    }
}
