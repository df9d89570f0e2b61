//! Discrete formalisms for Saltus, each an ordinary atomic model.
//!
//! - Queueing networks: [`Source`], [`Queue`], [`Server`] and [`Sink`].
//! - Piecewise linear [aggregates](Aggregate), with a timer for each internal event.
//! - Timed, stochastic, coloured and fluid Petri [nets](Net).
//! - Random [streams](Stream) and [distributions](Distribution), and the statistics [`Tally`],
//!   [`TimeAverage`] and [`Histogram`].
//!
//! In an M/M/1 queue at half load, a job stays for two service times on average:
//!
//! ```
//! use saltus_core::{Coupled, Simulation};
//! use saltus_discrete::ports::{IN, OUT};
//! use saltus_discrete::{Distribution, Server, Sink, Source};
//!
//! let mut top = Coupled::new("M/M/1");
//! let source = top.add("source", Source::new(Distribution::exponential(2.0)));
//! let server = top.add("server", Server::new(Distribution::exponential(1.0)));
//! let sink = top.add("sink", Sink::new().warm_up(100.0));
//! top.connect(source.port(&OUT), server.port(&IN));
//! top.connect(server.port(&OUT), sink.port(&IN));
//!
//! let mut sim = Simulation::new(top).seed(1);
//! sim.run(100_000.0)?;
//! assert!((sim.value("sink.mean_time")? - 2.0).abs() < 0.1);
//! # Ok::<(), saltus_core::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod aggregate;
mod checkpoint;
mod outbox;
mod petri;
mod ramp;
mod random;
mod statistics;
mod stock;

pub use aggregate::{Aggregate, AggregateModel, Step};
pub use petri::{Fluid, Net, Place, TransitionBuilder};
pub use ramp::Ramp;
pub use random::{Distribution, Stream};
pub use statistics::{Histogram, Tally, TimeAverage};
pub use stock::{Discipline, Job, Queue, Server, Sink, Source, ports};

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_diagnostics::advice;

/// Refuses a setting unless `holds`.
fn require(holds: bool, complaint: impl FnOnce() -> String) -> Outcome {
    if holds { Ok(()) } else { Err(Fault::new(FaultKind::Setup, complaint())) }
}

/// Refuses a setting that is negative, infinite or NaN.
fn require_size(what: &str, value: f64) -> Outcome {
    let holds = (0.0..f64::INFINITY).contains(&value);
    require(holds, || format!("{what} is {value}, but must be finite and not negative"))
}

/// Refuses a name that is none of the `known`.
fn unknown(what: &str, name: &str, known: &[&str]) -> Fault {
    let advice = advice(name, known.iter().copied());
    Fault::new(FaultKind::Setup, format!("there is no {what} `{name}`{advice}"))
}
