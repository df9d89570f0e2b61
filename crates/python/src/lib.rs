//! The module `saltus._native`, on which the Python package `saltus` stands.
//!
//! It converts arguments and results, and waits for Ctrl-C. The package's interface, with its
//! documentation, is in `python/saltus`.

#![cfg(feature = "extension")]

mod columns;
mod errors;
mod events;
mod interrupt;
mod plan;
mod plot;
mod run;
mod settings;
mod study;
mod watchdog;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{plan::Plan, plan::Writer, plot::draw, study::Study, study::read_text};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
