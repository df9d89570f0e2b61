//! Records the results of Saltus simulations.
//!
//! A [`View`] says when to record, which variables, and where the rows go. Observing never changes
//! a result.
//!
//! ```
//! # use saltus_core::{Atomic, Next, Simulation, Variable};
//! use saltus_observers::View;
//! # struct Falling;
//! # impl Atomic for Falling {
//! #     fn next(&self) -> Next { Next::Never }
//! #     fn variables(&self) -> Vec<Variable> { vec![Variable::new("depth")] }
//! #     fn observe(&self, now: f64, _: &[usize], values: &mut [f64]) { values.fill(5.0 * now * now) }
//! # }
//!
//! let mut sim = Simulation::new(Falling);
//! let view = sim.observe(View::timed(1.0).to_memory());
//! sim.run(2.5)?;
//!
//! let table = sim.observer(view).table();
//! assert_eq!(table["time"], [0.0, 1.0, 2.0, 2.5]);
//! assert_eq!(table["depth"], [0.0, 5.0, 20.0, 31.25]);
//! # Ok::<(), saltus_core::Error>(())
//! ```
//!
//! [`View::to_file`] streams the same rows to CSV or, with the feature `parquet`, to Parquet. With
//! the feature `plot` it draws them as SVG, PNG or an interactive page. A [`Sink`] of your own can
//! do anything else.
//!
//! A file is left as it was unless the run really starts. After a failure or an interrupt, it is
//! valid and holds the results so far.

#![warn(missing_debug_implementations)]

mod cell;
mod csv;
mod destination;
mod envelope;
mod finiteness;
mod format;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "plot")]
mod plot;
mod select;
mod sink;
mod sinks;
mod subscripts;
mod table;
mod table_writer;
mod ticks;
mod view;

pub use csv::{Csv, VleLayout};
#[cfg(feature = "plot")]
pub use plot::Plot;
pub use sink::{Column, Row, Sink};
pub use table::Table;
pub use view::View;

/// What the other crates of Saltus need of this one. It is outside the stability promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::cell::{Cell, CellType};
    pub use crate::finiteness::NonFinite;
    #[cfg(feature = "plot")]
    pub use crate::plot::{Panel, Trace};
    pub use crate::select::select;
    pub use crate::sinks::FileState;
    pub use crate::table_writer::TableWriter;
}
