//! Backward differentiation formulas of orders 1 to 5, for large stiff systems.
//!
//! They are the numerical differentiation formulas in backward difference form, of Shampine and
//! Reichelt, *The MATLAB ODE Suite*. One factorisation serves many steps, as in Brown, Byrne and
//! Hindmarsh, *VODE: A Variable-Coefficient ODE Solver*.
//!
//! ```
//! use saltus_bdf::Bdf;
//! use saltus_core::Simulation;
//! use saltus_hybrid::Hybrid;
//! use saltus_ode::{Equations, Layout};
//!
//! struct Stiff;
//!
//! impl Equations for Stiff {
//!     fn layout(&self) -> Layout {
//!         Layout::new().state("x", 1.0)
//!     }
//!     fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
//!         dx[0] = 1e9 * (t.cos() - x[0]);
//!     }
//! }
//!
//! let mut sim = Simulation::new(Hybrid::new(Stiff, Bdf::default()));
//! assert!(sim.run(10.0)?.steps < 300);
//! assert!((sim.value("x")? - f64::cos(10.0)).abs() < 1e-6);
//! # Ok::<(), saltus_core::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod corrector;
mod direct;
mod formula;
mod history;
mod krylov;
mod stepper;
mod vectors;
mod weights;

use saltus_core::Outcome;
use saltus_ode::{Method, Solver, System, Tolerance};

use stepper::BdfStepper;

/// An implicit multistep method that chooses its steps and its order. Its name is `bdf`.
///
/// It keeps the factors of its matrix for many steps, or does without a matrix where that is
/// cheaper, so it suits stiff systems that are large.
///
/// After each discontinuity it starts again at order 1, so it does not suit frequent events.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bdf {
    tolerance: Tolerance,
}

impl Bdf {
    /// The method that keeps the error of each step within `tolerance`.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance }
    }

    /// Roughly how many steps of `rk45` cost as much as one of these. It may change in any release.
    pub fn relative_cost(system: &mut dyn System) -> f64 {
        corrector::relative_cost(system)
    }
}

impl Method for Bdf {
    fn name(&self) -> &str {
        "bdf"
    }

    fn start(&self, system: &mut dyn System, _x: &[f64], stop: f64) -> Outcome<Solver> {
        self.tolerance.validate()?;
        Ok(Solver::Stepper(Box::new(BdfStepper::new(system, self.tolerance, stop))))
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}
