//! Source text, its decoding, spans in it, and errors that point at them.
//!
//! A stage of the compiler carries a [`Span`] with each thing that it holds, and needs no text.
//! What it finds wrong is a [`Diagnostic`]. Whoever holds the files turns that into an `Error`,
//! which shows their lines.
//!
//! ```
//! # #[cfg(feature = "source")] {
//! use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};
//!
//! let file = SourceFile::new("tank.mo", "h = 1;\nh = 2;\n");
//! let error = Diagnostic::new(ErrorKind::Structure, "two equations give `h`")
//!     .label(file.span(0..5), "this one")
//!     .label(file.span(7..12), "and this one")
//!     .locate([&file]);
//!
//! assert_eq!(error.to_string(), "\
//! two equations give `h`
//!  --> tank.mo:1:1
//!   |
//! 1 | h = 1;
//!   | ^^^^^ this one
//! 2 | h = 2;
//!   | ----- and this one");
//! # }
//! ```
//!
//! `SourceFile`, `Error` and `decode` need the feature `source`.
//!
//! This crate serves the readers of Saltus, and but for [`ErrorKind`] is outside the stability promise.

#![warn(missing_debug_implementations)]

#[cfg(feature = "source")]
mod decode;
mod diagnostic;
mod markup;
#[cfg(feature = "source")]
mod report;
#[cfg(feature = "source")]
mod source;
mod span;
mod spelling;

#[cfg(feature = "source")]
pub use self::{
    decode::{DecodeError, Decoded, decode, read, read_bytes},
    report::Error,
    source::{Position, SourceFile},
};
pub use diagnostic::{Diagnostic, ErrorKind};
pub use markup::check_markup;
pub use span::Span;
pub use spelling::{advice, hint, nearest};
