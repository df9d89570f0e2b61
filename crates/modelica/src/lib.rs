//! Reads Modelica, and QSS Solver's dialect of it, into a [`saltus_symbolic::Model`].
//!
//! A file is parsed once into a [`Source`], which can then be lowered with any values of its
//! constants.
//!
//! ```
//! use saltus_modelica::{Options, Source};
//!
//! let text = "
//!     model decay
//!       constant Integer N = 3;
//!       Real x[N](each start = 1);
//!     equation
//!       der(x) = -x;
//!       annotation(experiment(StopTime = 2*N));
//!     end decay;";
//! let mut options = Options::default();
//! options.values.push(("N".into(), 1000.0));
//! let lowered = Source::parse("decay.mo", text)?.lower(&options)?;
//! assert_eq!(lowered.details.settings.stop, Some(2000.0));
//!
//! let error = Source::parse("decay.mo", &text.replace("-x", "-xx"))?.lower(&options).unwrap_err();
//! assert_eq!(error.message(), "unknown name `xx`; did you mean `x`?");
//! assert_eq!((error.line(), error.column()), (Some(6), Some(17)));
//! # Ok::<(), saltus_modelica::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod error;
mod external;
mod flatten;
mod grammar;
mod library;
mod limits;
mod lookup;
mod lowered;
mod problem;
mod search;
mod source;

pub use error::Error;
pub use lowered::{Constant, Details, Lowered, Options, Settings};
pub use saltus_diagnostics::ErrorKind;
pub use search::Search;
pub use source::Source;

/// What the other crates of Saltus need of this one. It is outside the stability promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::flatten::Places;
    pub use crate::limits::{FILE_BYTES, NESTING, RECURSION};
    pub use crate::source::Part;
}
