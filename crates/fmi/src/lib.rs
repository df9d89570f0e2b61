//! Models that other tools export, in the Functional Mock-up Interface 2.0 or 3.0.
//!
//! An [`Fmu`] is read once, and gives any number of models. Under [`ModelExchange`] it is a system,
//! which the methods of Saltus integrate. Under [`CoSimulation`] it is an atomic model with a
//! solver of its own.
//!
//! ```
//! use saltus_core::Simulation;
//! use saltus_fmi::Fmu;
//! use saltus_hybrid::Hybrid;
//! use saltus_rk::Rk45;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = saltus_fmus::ball(3).write(folder.path());
//! let mut ball = Fmu::read(path)?;
//! ball.set("e", 0.5)?;
//! let mut sim = Simulation::new(Hybrid::from_system(ball.model_exchange()?, Rk45::default()));
//! sim.run(1.5)?;
//! assert!((sim.value("h")? - 1.25).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An FMU holds machine code, which runs with all the rights of this process once a simulation
//! starts. Nothing before that unpacks or loads it.
//!
//! # The parts
//!
//! | Module | Its job |
//! |---|---|
//! | `archive` | The ZIP file |
//! | `description` | `modelDescription.xml`, with the differences between the versions taken out |
//! | `layout` | The variables as numbered elements, once the sizes of arrays are known |
//! | `binary` | The C functions, behind one safe interface. All `unsafe` is here. |
//! | `start` | The calls from instantiation to the end of Initialization Mode |
//! | `exchange`, `cosimulation` | The calls from there on |

#![warn(missing_debug_implementations)]

mod archive;
#[allow(unsafe_code)]
mod binary;
mod cosimulation;
mod description;
mod error;
mod exchange;
mod fmu;
mod layout;
mod limits;
mod start;

pub use cosimulation::CoSimulation;
pub use description::{Causality, Declaration, DefaultExperiment, Interface};
pub use error::Error;
pub use exchange::ModelExchange;
pub use fmu::Fmu;
pub use saltus_diagnostics::ErrorKind;
