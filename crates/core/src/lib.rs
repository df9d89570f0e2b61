//! The Parallel DEVS kernel of Saltus.
//!
//! An [`Atomic`] model says when it next falls due, what it then sends, and how its state changes.
//! A [`Coupled`] model connects the typed ports of other models. A [`Simulation`] runs either.
//!
//! ```
//! use saltus_core::*;
//!
//! const TICK: Output<u32> = Output::new("tick");
//! const ADD: Input<u32> = Input::new("add");
//!
//! struct Clock;
//!
//! impl Atomic for Clock {
//!     fn next(&self) -> Next {
//!         Next::After(2.0)
//!     }
//!     fn output(&self, out: &mut Outputs) {
//!         out.send(&TICK, 1);
//!     }
//! }
//!
//! struct Counter(u32);
//!
//! impl Atomic for Counter {
//!     fn next(&self) -> Next {
//!         Next::Never
//!     }
//!     fn external(&mut self, _: &mut Context, inputs: &Inputs) -> Outcome {
//!         self.0 += inputs.get(&ADD).sum::<u32>();
//!         Ok(())
//!     }
//! }
//!
//! let mut top = Coupled::new("top");
//! let clock = top.add("clock", Clock);
//! let counter = top.add("counter", Counter(0));
//! top.connect(clock.port(&TICK), counter.port(&ADD));
//!
//! let mut sim = Simulation::new(top);
//! sim.run(10.0)?;
//! assert_eq!(sim.model(counter)?.0, 5);
//! # Ok::<(), Error>(())
//! ```
//!
//! # Order
//!
//! A run is a sequence of *bags*, and an instant may have many. In each bag:
//!
//! 1. Every model that is due makes its [output](Atomic::output), in the order in which the models
//!    were added, depth first. A model that is added during the run takes the place of one that was
//!    removed, or else comes last.
//! 2. The messages are delivered. A model finds injected ones first, and then the others by sender,
//!    then in the order of sending, then in the order in which the connections were made.
//! 3. Every model that is due makes its [internal](Atomic::internal) transition, or its
//!    [confluent](Atomic::confluent) one if it has messages. Then the other receivers make their
//!    [external](Atomic::external) one, in the order in which their first message came.
//! 4. Models that have been added start, and those that have been removed finish.
//!
//! Observers take their samples after the last bag of an instant.
//!
//! # Errors
//!
//! A model fails by returning a [`Fault`], and the run then ends in an [`Error`] with the time and
//! the model's path. So does a time advance that is negative or NaN, and so does an *illegitimate*
//! model, which has no end of bags at one instant. Unless you
//! [set a limit](Simulation::max_bags_per_instant), a model is taken to be illegitimate when one
//! instant has had
//!
//! - a million bags, and ten more for each model; or
//! - more bags than there are models, and a hundred million internal transitions; or
//! - a third or later bag with over 2²² messages, and 16 more for each connection.

#![warn(missing_debug_implementations)]

mod checkpoint;
#[allow(missing_debug_implementations, reason = "no user can name its types")]
mod engine;
mod error;
mod grid;
mod hash;
#[doc(hidden)]
pub mod internal;
mod messages;
mod model;
mod observe;
mod path;
mod run;
mod slab;
mod variable;

pub use checkpoint::contents::Checkpoint;
pub use checkpoint::snapshot::Snapshot;
pub use error::{Error, Fault, FaultKind, Outcome};
pub use grid::Grid;
pub use model::atomic::{Atomic, Context, Next};
pub use model::bag::{Inputs, Outputs};
pub use model::coupled::{Coupled, Model};
pub use model::id::{ModelId, ModelPort, Source, Target};
pub use model::port::{Input, Output, Port, PortKey};
pub use observe::observer::{Observer, Watch};
pub use observe::observers::ObserverId;
pub use observe::probe::{Catalog, Observable, Probe, Selection};
pub use observe::trace::Trace;
pub use observe::transition::Transition;
#[doc(hidden)]
pub use path::VariablePath;
pub use run::control::Control;
pub use run::simulation::Simulation;
pub use run::summary::{Status, Summary};
pub use variable::{Variable, Work};
