//! Models and experiments from files, run once or many times.
//!
//! A [`Study`] is a Modelica model, an FMU, an [experiment](mod@file) in TOML, or one of VLE's `.vpz`
//! files. It is read once and compiled once, and then gives any number of [`Run`]s, each with its own
//! [`Settings`], or a whole [`Sweep`].
//!
//! ```
//! use saltus_experiment::{Loader, Settings, Status};
//!
//! let text = "model Decay parameter Real k = 1; Real x(start = 1); equation der(x) = -k*x; end Decay;";
//! let study = Loader::new().parse("decay.mo", text)?;
//!
//! let mut settings = Settings::default();
//! settings.stop = Some(2.0);
//! settings.values.push(("k".into(), 0.5));
//! let report = study.prepare(&settings)?.execute()?;
//!
//! assert_eq!(report.status(), Status::Finished);
//! assert!((report.value("x")? - (-1.0f64).exp()).abs() < 1e-5);
//! assert_eq!(report.value("X").unwrap_err().message(), "there is no variable `X`; did you mean `x`?");
//! # Ok::<(), saltus_experiment::Error>(())
//! ```
//!
//! An [`Error`] means bad input. A simulation that fails on its way still has a [`Report`].
//!
//! With the feature `jit`, text models are compiled to machine code; without it they are
//! interpreted. The features `parquet` and `plot` add those formats to views and tables.

#![warn(missing_debug_implementations)]

mod build;
mod cache;
mod catalog;
mod checkpoint;
mod csv;
mod error;
pub mod file;
mod limits;
mod loader;
mod memory;
mod network;
mod project;
mod registry;
mod report;
mod run;
mod sensitivities;
mod sources;
mod stock;
mod study;
mod sweep;
mod views;
mod vpz;

pub use error::Error;
pub use file::Experiment;
pub use file::levels::Level;
pub use file::settings::Settings;
pub use file::sweep::Sweep;
pub use loader::Loader;
pub use registry::{Component, Pace, Parameters, Registry};
pub use report::Report;
pub use run::Run;
pub use saltus_auto::Auto;
#[doc(no_inline)]
pub use saltus_core::Status;
pub use saltus_diagnostics::ErrorKind;
#[doc(hidden)]
pub use sensitivities::Sensitivity;
pub use study::{Part, Study};
pub use sweep::{Files, Plan, Record, SweepControl, SweepWriter, Totals};

/// What the other crates of Saltus need of this one. It is outside the stability promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::views::{PLOT_INTERVALS, TABLE_INTERVALS};
    /// The text of a CSV file, in whichever encoding it was saved.
    pub fn read_csv_text(path: &std::path::Path) -> Result<String, crate::Error> {
        Ok(saltus_diagnostics::read(path, crate::limits::CSV_BYTES)?.text)
    }
}
