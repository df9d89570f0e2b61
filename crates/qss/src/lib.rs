//! Quantized-state methods, which move each state at its own pace.
//!
//! They integrate x' = f(q, t), where q is a simpler polynomial that stays within a *quantum* of x.
//! A step replaces the q of one state, and costs only the derivatives and guards that read it.
//! [`Qss`] is the family of methods, and [`Quantizer`] quantizes any signal. Cellier and Kofman,
//! *Continuous System Simulation*, chapters 11 and 12, describe them.
//!
//! ```
//! use saltus_core::Simulation;
//! use saltus_hybrid::Hybrid;
//! use saltus_ode::{Equations, Layout};
//! use saltus_qss::Qss;
//!
//! struct Stiff;
//!
//! impl Equations for Stiff {
//!     fn layout(&self) -> Layout {
//!         Layout::new().state("slow", 1.0).state("fast", 0.0)
//!     }
//!     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
//!         dx[0] = -x[0];
//!         dx[1] = 1e6 * (x[0] - x[1]);
//!     }
//! }
//!
//! let mut sim = Simulation::new(Hybrid::new(Stiff, Qss::liqss2().quantum(1e-3)));
//! assert!(sim.run(2.0)?.steps < 100);
//! assert!((sim.value("fast")? - f64::exp(-2.0)).abs() < 2e-3);
//! # Ok::<(), saltus_core::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod assembly;
mod dependants;
mod dependencies;
mod engine;
mod exit;
mod expansions;
mod guards;
mod horizon;
mod joint;
mod margin;
mod method;
mod piece;
mod quantizer;
mod real;
mod record;
mod rules;
mod settings;
mod signals;
mod states;
mod sums;
mod update;

pub use method::Qss;
pub use quantizer::Quantizer;
