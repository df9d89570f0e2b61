//! What a model reports when it cannot go on, and what the caller of a run then gets.

use std::fmt;

/// The result of anything that a model does.
pub type Outcome<T = ()> = Result<T, Fault>;

/// Why a run failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    /// The models, their wiring or the options make no sense.
    Setup,
    /// There is no end of bags, or of iterations, at one instant.
    Illegitimate,
    /// A time advance is negative or NaN, or a time lies in the past.
    InvalidTime,
    /// A model switches back and forth and makes no progress.
    Chattering,
    /// Infinitely many events come before a finite time.
    Zeno,
    /// A value is NaN or infinite.
    NotANumber,
    /// An integrator's step has shrunk to nothing.
    VanishingStep,
    /// An assertion of the model does not hold.
    Assertion,
    /// An id names a model that has been removed, or that belongs elsewhere.
    StaleId,
    /// Results could not be written.
    Output,
    /// Any other reason that a model gives.
    Model,
    /// A run cannot be saved, or a checkpoint does not fit it.
    Checkpoint,
}

impl FaultKind {
    /// The name for machines to read, such as `invalid-time`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Illegitimate => "illegitimate",
            Self::InvalidTime => "invalid-time",
            Self::Chattering => "chattering",
            Self::Zeno => "zeno",
            Self::NotANumber => "not-a-number",
            Self::VanishingStep => "vanishing-step",
            Self::Assertion => "assertion",
            Self::StaleId => "stale-id",
            Self::Output => "output",
            Self::Model => "model",
            Self::Checkpoint => "checkpoint",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A failure as a model reports it. The kernel adds the time and the path to make an [`Error`].
///
/// It is one word wide, so an [`Outcome`] is returned in a register.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.message())]
pub struct Fault(Box<(FaultKind, String)>);

impl Fault {
    /// A fault whose message names the cause, in lower case and with no full stop.
    #[cold]
    pub fn new(kind: FaultKind, message: impl Into<String>) -> Self {
        Self(Box::new((kind, message.into())))
    }

    /// A fault of the kind [`Model`](FaultKind::Model), for a reason of the model's own.
    #[cold]
    pub fn model(message: impl Into<String>) -> Self {
        Self::new(FaultKind::Model, message)
    }

    /// The fault of a type `T` that does not implement the `method` by which it would be saved.
    #[doc(hidden)]
    pub fn unsaved<T: ?Sized>(method: &str) -> Self {
        let name = std::any::type_name::<T>();
        let message = format!("`{name}` has no checkpoints: it does not implement `{method}`");
        Self::new(FaultKind::Checkpoint, message)
    }

    /// The fault of a checkpoint that differs from the model that is to be restored.
    #[doc(hidden)]
    pub fn other_model(difference: impl fmt::Display) -> Self {
        Self::new(
            FaultKind::Checkpoint,
            format!("the checkpoint is of another model: {difference}"),
        )
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> FaultKind {
        self.0.0
    }

    /// The cause, in words.
    pub fn message(&self) -> &str {
        &self.0.1
    }
}

/// A failure of a run: when, where and why.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{message}", self.place())]
#[non_exhaustive]
pub struct Error {
    /// The time of the failure: the run's origin plus its clock.
    pub time: f64,
    /// The path of the model that failed. It is empty if no one model is at fault.
    pub path: String,
    /// What kind of failure it is.
    pub kind: FaultKind,
    /// The cause, in words.
    pub message: String,
}

impl Error {
    /// Gives a fault its time and place.
    pub fn new(time: f64, path: impl Into<String>, fault: Fault) -> Self {
        let (kind, message) = *fault.0;
        Self { time, path: path.into(), kind, message }
    }

    /// What the message is prefixed with.
    fn place(&self) -> String {
        let Self { time, path, .. } = self;
        match (self.kind, path.as_str()) {
            (FaultKind::Setup | FaultKind::Checkpoint, "") => String::new(),
            (FaultKind::Setup | FaultKind::Checkpoint, _) => format!("in `{path}`: "),
            (_, "") => format!("at time {time:?}: "),
            _ => format!("at time {time:?} in `{path}`: "),
        }
    }
}
