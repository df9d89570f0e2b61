//! Exact propagation of systems that are linear between their events.
//!
//! Converters, thermal networks and integrate-and-fire neurons follow x' = A x + b, where events
//! change A and b. The solution is then known in closed form, however stiff it is, so the run goes
//! from one event straight to the next (Rotter and Diesmann, *Exact Digital Simulation of
//! Time-Invariant Linear Systems with Applications to Neuronal Modeling*).
//!
//! ```
//! use saltus_core::Simulation;
//! use saltus_hybrid::Hybrid;
//! use saltus_linear::Linear;
//! use saltus_symbolic::Builder;
//!
//! let m = Builder::new("spring");
//! let (x, v) = (m.variable("x", 1.0), m.variable("v", 0.0));
//! m.equation(x.der(), v);
//! m.equation(v.der(), -x);
//!
//! let mut sim = Simulation::new(Hybrid::from_system(m.build()?.interpreted(), Linear::default()));
//! assert_eq!(sim.run(1000.0)?.steps, 1);
//! assert!((sim.value("x")? - f64::cos(1000.0)).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_debug_implementations)]

mod block;
mod exponential;
mod guards;
mod horizon;
mod integrator;
mod modes;
mod motion;
mod partition;
mod path;
mod probe;
mod propagators;
mod sum;
mod work;

use saltus_core::Outcome;
use saltus_ode::{Method, Solver, System, Tolerance};

use self::integrator::Propagation;
use self::partition::Partition;

/// Follows the closed form of a system that is linear between events. Its name is `linear`.
///
/// The system falls into blocks of states that act on each other, and an event costs only the blocks
/// that it reaches. The modes of a block are kept for each position of its switches.
///
/// It takes symbolic systems whose derivatives are affine in the states and free of time, with at
/// most 64 states in a block, and refuses any other. Guards may be of any kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Linear {
    tolerance: Tolerance,
}

impl Linear {
    /// The method that keeps its rounding, and what it tells other models, within `tolerance`.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance }
    }

    /// What it would cost on `system`, or none if it cannot take that. It may change in any release.
    pub fn work(system: &mut dyn System) -> Option<LinearWork> {
        let [start, event] = work::estimate(&Partition::new(system).ok()?, system);
        Some(LinearWork { start, event })
    }
}

/// Rough numbers of instructions, by which [`Linear`] is weighed against other methods.
///
/// This type may change in any release.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearWork {
    /// Those of the start.
    pub start: f64,
    /// Those of an event that reaches one block.
    pub event: f64,
}

impl Method for Linear {
    fn name(&self) -> &str {
        "linear"
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        self.tolerance.validate()?;
        let partition = Partition::new(system).map_err(|refusal| refusal.fault(system))?;
        Ok(Solver::Integrator(Box::new(Propagation::new(
            system,
            partition,
            x,
            stop,
            self.tolerance,
        )?)))
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}
