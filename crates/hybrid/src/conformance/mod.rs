//! Tests that every method should pass, for the authors of methods to call from their own.
//!
//! Each panics with the name of the case that fails. All answers are closed forms.
//!
//! ```
//! use saltus_hybrid::conformance;
//! use saltus_tsm::Rk4;
//!
//! conformance::order(Rk4::new, 4);
//! conformance::events(|unit| Rk4::new(0.01 * unit), 1e-6);
//! ```

mod cases;
mod problem;

use std::fmt;

use saltus_core::Simulation;
use saltus_ode::{HybridSystem, Method, Tolerance};

use crate::Hybrid;
use problem::Problem;

/// [`Suite::order`], on equations in Rust.
pub fn order<M: Method>(method: impl Fn(f64) -> M, expected: u32) -> f64 {
    Suite::default().order(method, expected)
}

/// [`Suite::tolerance`], on equations in Rust.
pub fn tolerance<M: Method>(method: impl Fn(Tolerance) -> M, finest: f64, slack: f64) {
    Suite::default().tolerance(method, finest, slack);
}

/// [`Suite::events`], on equations in Rust.
pub fn events<M: Method>(method: impl Fn(f64) -> M, within: f64) {
    Suite::default().events(method, within);
}

type Compiler = dyn Fn(&str) -> Box<dyn HybridSystem>;

/// The tests, on one kind of system. By default that is equations in Rust.
#[derive(Default)]
pub struct Suite {
    compiler: Option<Box<Compiler>>,
}

impl fmt::Debug for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suite").finish_non_exhaustive()
    }
}

impl Suite {
    /// The tests on the systems that `compile` makes of Modelica text. Those have the
    /// [abilities](saltus_ode::Abilities) that equations in Rust lack.
    pub fn symbolic<S: HybridSystem>(compile: impl Fn(&str) -> S + 'static) -> Self {
        Self { compiler: Some(Box::new(move |text| Box::new(compile(text)))) }
    }

    /// Checks that the error of the method for a step `h` falls as `h` to the power `expected`, at
    /// the ends of steps and between them. Returns the order that it measures.
    ///
    /// Give an adaptive method a loose tolerance, and `h` as its longest step.
    ///
    /// # Panics
    /// If the measured order is not within half of one below `expected` and one above.
    pub fn order<M: Method>(&self, method: impl Fn(f64) -> M, expected: u32) -> f64 {
        let coarse = 0.5f64.powi(3 + 4 / expected.max(1) as i32);
        let [long, short] = [coarse, 0.25 * coarse].map(|h| self.error(method(h)));
        let measured = (long / short).log2() / 2.0;
        let range = f64::from(expected) - 0.5..f64::from(expected) + 1.0;
        assert!(range.contains(&measured), "the order is {measured:.2}, not {expected}");
        measured
    }

    /// Checks that the error of an adaptive method follows its tolerance, from 1e-3 to `finest`.
    ///
    /// # Panics
    /// If the error is over `slack` times the tolerance.
    pub fn tolerance<M: Method>(&self, method: impl Fn(Tolerance) -> M, finest: f64, slack: f64) {
        let tolerances = (3..17).map(|digits| 10f64.powi(-digits));
        for asked in tolerances.filter(|&asked| asked >= 0.99 * finest) {
            let error = self.error(method(Tolerance::new(asked, asked)));
            assert!(error <= slack * asked, "the error is {error:e} at a tolerance of {asked:e}");
        }
    }

    /// Checks the rules of time and events: that no crossing is lost or fires twice, at any scale,
    /// and that chattering, a Zeno point and a NaN each end the run with their own error.
    ///
    /// `method` makes the method for a model whose unit of time is its argument. Times and states
    /// must be right to `within`, in the model's units.
    ///
    /// # Panics
    /// If a case fails.
    pub fn events<M: Method>(&self, method: impl Fn(f64) -> M, within: f64) {
        let mut failures = Vec::new();
        for case in cases::all() {
            for (unit, size) in [(1.0, 1.0), (1e-17, 1e-15)] {
                let problem = Problem { unit, size, ..case.problem };
                if let Err(why) =
                    case.check(self.simulation(problem, method(unit)), problem, within)
                {
                    failures
                        .push(format!("{}, in units of {unit:e} and {size:e}: {why}", case.name));
                }
            }
        }
        assert!(failures.is_empty(), "{}", failures.join("\n"));
    }

    fn simulation(&self, problem: Problem, method: impl Method) -> Simulation {
        Simulation::new(match &self.compiler {
            Some(compile) => Hybrid::from_boxed(compile(&problem.in_modelica()), method),
            None => Hybrid::new(problem.in_rust(), method),
        })
    }

    /// The greatest error on a nonlinear system that depends on time, at times off any grid.
    fn error(&self, method: impl Method) -> f64 {
        let problem = Problem {
            start: [1.0; 2],
            flow: (|t, x, _| [-2.0 * t * x[0] * x[0], -x[0] * x[1]], "-2*t*u*u; -u*v"),
            ..Problem::CLOCK
        };
        let mut sim = self.simulation(problem, method).stop(4.0);
        let mut worst = 0.0f64;
        for t in (1..=97).map(|k| 4.0 * f64::from(k) / 97.0) {
            sim.run_until(t).unwrap_or_else(|error| panic!("{error}"));
            for (name, exact) in [("x", 1.0 / (1.0 + t * t)), ("y", (-t.atan()).exp())] {
                let error = sim.value(name).map_or(f64::NAN, |value| (value - exact).abs());
                assert!(!error.is_nan(), "`{name}` is not a number at {t}");
                worst = worst.max(error);
            }
        }
        worst
    }
}
