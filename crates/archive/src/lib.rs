//! Exact copies of the private state of a run, for checkpoints.
//!
//! A value is written to an [`Archive`], and later read back over a *twin*: a value that the same
//! release has built in the same way. So only what changes during a run is stored, and code, tables
//! and closures are not. One function, [`Persist::persist`], serves both directions, and
//! [`persist!`] writes it.
//!
//! ```
//! use saltus_archive::{Archive, persist};
//!
//! struct Controller {
//!     tolerance: f64,
//!     next_step: f64,
//!     scratch: Vec<f64>,
//! }
//!
//! persist!(Controller { same: tolerance; keep: next_step; skip: scratch; });
//!
//! let new = |tolerance| Controller { tolerance, next_step: 0.0, scratch: vec![0.0; 3] };
//! let mut original = Controller { next_step: 0.25, ..new(1e-6) };
//! let bytes = Archive::write(|archive| archive.keep(&mut original)).unwrap();
//!
//! let mut twin = new(1e-6);
//! assert!(Archive::read(&bytes, |archive| archive.keep(&mut twin)));
//! assert_eq!(twin.next_step, 0.25);
//! assert!(!Archive::read(&bytes, |archive| archive.keep(&mut new(1e-3))));
//! ```

#![warn(missing_debug_implementations)]

mod archive;
mod macros;
mod standard;

pub use archive::{Archive, Persist};
