//! The method that chooses a method.
//!
//! Every choice rests on counts and on the equations, never on a clock, so runs stay repeatable.
//!
//! ```
//! use saltus_auto::Auto;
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
//!         dx[0] = 1e6 * (t.cos() - x[0]);
//!     }
//! }
//!
//! // An explicit method would need three million steps.
//! let mut sim = Simulation::new(Hybrid::new(Stiff, Auto::default()));
//! assert!(sim.run(10.0)?.steps < 1000);
//! assert!((sim.value("x")? - f64::cos(10.0)).abs() < 1e-5);
//! # Ok::<(), saltus_core::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod activity;
mod choice;
mod cost;
mod family;
mod locality;
mod order;
mod positions;
mod selection;
mod spectrum;
mod stiffness;
mod survey;
mod switching;

use saltus_core::Outcome;
use saltus_ode::{Method, Solver, Supervisor, System, Tolerance};

use family::Family;
use selection::Selection;
#[doc(hidden)]
pub use spectrum::spectral_radius;

/// Chooses a method from the system's size, sparsity and events. Its name is `auto`.
///
/// Among the steppers it starts with `rk45`, goes over to `taylor` or `dop853` if the run is long and
/// smooth, and to `rosenbrock` or `bdf` for as long as it is stiff. It moves to `linear` or to a
/// quantized method, and back, whenever its model of cost finds that cheaper. A linear system with
/// guards mostly starts with `linear`, and any other large one with many guards with a quantized
/// method. The model that it runs reports the methods that did the
/// work, such as `taylor+rosenbrock`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Auto {
    tolerance: Tolerance,
}

impl Auto {
    /// The method that gives `tolerance` to whichever it chooses.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance }
    }
}

impl Method for Auto {
    fn name(&self) -> &str {
        "auto"
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        self.tolerance.validate()?;
        match Selection::new(system, x, stop, self.tolerance) {
            Some(mut selection) => selection.solver(system, x),
            None => Family::Steppers.start(system, x, stop, self.tolerance),
        }
    }

    fn supervisor(
        &self,
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
    ) -> Option<Box<dyn Supervisor>> {
        self.tolerance.validate().ok()?;
        Some(Box::new(Selection::new(system, x, stop, self.tolerance)?))
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}
