//! The Rosenbrock method Rodas5P, for stiff systems.
//!
//! The form of the stages is that of Hairer and Wanner, *Solving Ordinary Differential Equations
//! II*, section IV.7.

mod coefficients;
mod control;
mod stages;

use saltus_core::Outcome;
use saltus_numerics::clock::shortest_step;
use saltus_ode::{
    Archive, JacobianWork, Linearization, Method, Solver, Stepper, System, Tolerance, faults,
    persist,
};

use control::Control;
use stages::Stages;

/// A linearly implicit method of order 5 for stiff systems: Steinebach's Rodas5P.
///
/// It is stiffly accurate and L-stable. Its dense output has order 4, and its error is controlled
/// too. Jacobians are exact for symbolic systems and differences for others. A system that says
/// which states each derivative reads gets banded or sparse factors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rosenbrock {
    tolerance: Tolerance,
}

impl Rosenbrock {
    /// The method that keeps the error of each step within `tolerance`.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance }
    }

    /// Roughly how many steps of [`Rk45`](crate::Rk45) cost as much as one of these.
    /// It is infinite for a system whose matrix would be too large. It may change in any release.
    pub fn relative_cost(system: &mut dyn System) -> f64 {
        let Some(JacobianWork { derivatives, colours, factor, solve, .. }) =
            JacobianWork::of(system)
        else {
            return f64::INFINITY;
        };
        let n = system.dimension().max(1) as f64;
        let own = (10.0 + 2.0 * colours) * derivatives + factor + 9.0 * solve + 100.0 * n;
        // A small system's explicit step is one call, and a Rosenbrock step is a dozen.
        (own / (6.0 * derivatives + 25.0 * n)).max(5.0)
    }
}

impl Method for Rosenbrock {
    fn name(&self) -> &str {
        "rosenbrock"
    }

    fn start(&self, system: &mut dyn System, _x: &[f64], stop: f64) -> Outcome<Solver> {
        self.tolerance.validate()?;
        let stages = Stages::new(system, &self.tolerance)?;
        Ok(Solver::Stepper(Box::new(RosenbrockStepper {
            stages,
            control: Control::new(stop),
            forced: 0,
        })))
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}

/// How many steps in a row may be forced through at the shortest length.
const MOST_FORCED: u32 = 1000;

/// The dense output is an order less accurate than the end of a step, but its error is not handed
/// on to later steps. So it may be this many times the tolerance.
const DENSE_TOLERANCE: f64 = 4.0;

struct RosenbrockStepper {
    stages: Stages,
    control: Control,
    forced: u32,
}

persist!(RosenbrockStepper { keep: stages, control, forced; });

impl Stepper for RosenbrockStepper {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        match x.len() {
            1 => self.step_sized::<1>(system, t, x, limit),
            2 => self.step_sized::<2>(system, t, x, limit),
            3 => self.step_sized::<3>(system, t, x, limit),
            4 => self.step_sized::<4>(system, t, x, limit),
            _ => self.step_sized::<0>(system, t, x, limit),
        }
    }

    fn end(&self) -> &[f64] {
        self.stages.end()
    }

    fn degree(&self) -> usize {
        4
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.stages.polynomial(state, coefficients);
    }

    fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        self.stages.factors()
    }

    fn restart(&mut self, _t: f64) {
        self.control.restart();
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}

impl RosenbrockStepper {
    #[inline(never)]
    fn step_sized<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        limit: f64,
    ) -> Outcome<f64> {
        self.stages.start_from::<N>(system, t, x)?;
        let shortest = shortest_step(t);
        let mut wanted = self.control.first_try(|| self.stages.first_step()).max(shortest);
        self.stages.linearize(system, t, wanted.min(limit - t));
        loop {
            // Stretching a step a little saves a sliver before the limit.
            let is_clipped = t + 1.01 * wanted >= limit;
            let end = if is_clipped { limit.min(f64::MAX) } else { t + wanted };
            let (h, errors) = (end - t, self.stages.attempt::<N>(system, t, end - t));
            // A transient that is too fast for the clock can be stepped over, but not interpolated.
            let can_interpolate = h > 64.0 * shortest;
            let error = errors.at_end.max(if can_interpolate {
                errors.within / DENSE_TOLERANCE
            } else {
                0.0
            });
            if error <= 1.0 {
                self.control.accept(h, error, is_clipped);
                self.forced = 0;
                return Ok(end);
            }
            if wanted.min(h) <= shortest {
                return self.accept_shortest(system, t, x, end);
            }
            wanted = self.control.reject(h, error).max(shortest);
        }
    }

    /// Takes a step that cannot be shorter, if only a tiny absolute tolerance stands in its way.
    #[cold]
    fn accept_shortest(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        end: f64,
    ) -> Outcome<f64> {
        if !faults::all_finite(self.stages.end()) {
            return Err(faults::failed_step(system, t, x, self.stages.end()));
        }
        let (state, is_harmless) = self.stages.worst_state(system);
        if !is_harmless || self.forced == MOST_FORCED {
            return Err(faults::vanishing_step(system, state, end - t));
        }
        self.forced += 1;
        self.control.accept(2.0 * (end - t), 1.0, false);
        Ok(end)
    }
}
