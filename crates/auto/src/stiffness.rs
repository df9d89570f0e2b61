//! Stiffness detection with hysteresis.
//!
//! A run is stiff while stability and not accuracy limits the explicit step h. That shows in h ρ,
//! where ρ is the Jacobian's spectral radius (Hairer and Wanner, *Solving Ordinary Differential
//! Equations II*, section IV.2). Work is counted in steps of `rk45`.

use saltus_bdf::Bdf;
use saltus_ode::{System, persist};
use saltus_rk::Rosenbrock;

use crate::choice::Choice;

/// `bdf` is considered from this many states on. For the same error it takes about three times the
/// steps of `rosenbrock`, so each must be cheaper by more than that.
const LARGE: usize = 32;
const BDF_STEPS: f64 = 3.0;

/// The greatest h ρ at which `rk45` is stable, on the negative real axis.
const RK45_BOUNDARY: f64 = 3.3;

/// How many of its own steps the implicit method may lose before it is given up.
const ALLOWED_LOSS: f64 = 24.0;

/// A step of `bdf` counts as at least this many of `rk45`, since accuracy allows it about a third
/// of their length.
const LEAST_COST: f64 = 3.0;

/// Whether stability limits an explicit method whose dense output has this degree.
///
/// Its stability boundary is near 0.4 times the degree, plus 1.5. The test is well below that,
/// since `h_rho` is made of a mean step and of a radius that is approached from below.
pub(crate) fn is_stability_limited(h_rho: f64, degree: usize) -> bool {
    h_rho > 0.3 * degree as f64
}

pub(crate) struct StiffnessDetector {
    /// The method for when the run is stiff. It is final only once its cost is known.
    implicit: Choice,
    /// The work of one implicit step, once that has been needed.
    cost: Option<f64>,
    /// The explicit steps in a row that stability has limited.
    limited_steps: f64,
    /// The implicit steps that those must be worth before a switch. A switch that did not pay
    /// raises it.
    threshold: f64,
    /// The explicit method's h ρ at the switch.
    explicit_h_rho: f64,
    /// The work that the implicit method may still lose, and all that it has saved since the switch.
    allowance: f64,
    saved: f64,
}

persist!(StiffnessDetector {
    keep: implicit, cost, limited_steps, threshold, explicit_h_rho, allowance, saved;
});

impl StiffnessDetector {
    pub(crate) fn new(system: &dyn System) -> Self {
        let suits_bdf = system.dimension() >= LARGE && system.guard_count() == 0;
        Self {
            implicit: if suits_bdf { Choice::Bdf } else { Choice::Rosenbrock },
            cost: None,
            limited_steps: 0.0,
            threshold: 1.0,
            explicit_h_rho: 1.0,
            allowance: 0.0,
            saved: 0.0,
        }
    }

    pub(crate) fn implicit(&self) -> Choice {
        self.implicit
    }

    /// Notes that discontinuities are too frequent for a method that needs a history.
    pub(crate) fn prefer_one_step(&mut self, system: &mut dyn System) {
        if self.implicit == Choice::Bdf {
            self.implicit = Choice::Rosenbrock;
            self.cost = self.cost.map(|_| Rosenbrock::relative_cost(system));
        }
    }

    pub(crate) fn implicit_cost(&mut self, system: &mut dyn System) -> f64 {
        *self.cost.get_or_insert_with(|| {
            let rosenbrock = Rosenbrock::relative_cost(system);
            let bdf = (self.implicit == Choice::Bdf).then(|| Bdf::relative_cost(system));
            let bdf = bdf.filter(|bdf| BDF_STEPS * bdf < rosenbrock);
            self.implicit = if bdf.is_some() { Choice::Bdf } else { Choice::Rosenbrock };
            bdf.map_or(rosenbrock, |it| it.max(LEAST_COST))
        })
    }

    /// The work of one implicit step, as far as that has been found out.
    pub(crate) fn known_cost(&self) -> f64 {
        self.cost.unwrap_or(1.0)
    }

    /// `bdf` starts with short steps of order 1, and needs as many again twice over to grow them.
    fn allowed_loss(&self) -> f64 {
        if self.implicit == Choice::Bdf { 3.0 * ALLOWED_LOSS } else { ALLOWED_LOSS }
    }

    /// Notes that the implicit method cannot take the system.
    pub(crate) fn rule_out(&mut self) {
        self.cost = Some(f64::INFINITY);
    }

    /// Starts counting anew: the method has changed, or accuracy has limited its steps.
    pub(crate) fn reset(&mut self) {
        self.limited_steps = 0.0;
        self.saved = 0.0;
        self.allowance = self.allowed_loss() * self.known_cost();
    }

    /// Notes explicit `steps` that stability has limited, and says whether to go implicit.
    pub(crate) fn has_become_stiff(
        &mut self,
        system: &mut dyn System,
        steps: f64,
        h_rho: f64,
        steps_ahead: f64,
        has_events: bool,
    ) -> bool {
        let cost = self.implicit_cost(system);
        self.limited_steps += steps;
        if self.limited_steps < self.threshold * cost || steps_ahead < ALLOWED_LOSS * cost {
            return false;
        }
        // A higher order costs more than `rk45` for the same h ρ, so `rk45` sets the bar. Between
        // events ρ may hold for only a part of the time, and the steps taken are the better guide.
        self.explicit_h_rho = if has_events { h_rho } else { h_rho.min(RK45_BOUNDARY) };
        true
    }

    /// Notes implicit `steps`, and says whether they still cost less than explicit ones would.
    pub(crate) fn is_still_stiff(&mut self, steps: f64, h_rho: f64) -> bool {
        let cost = self.known_cost();
        let saved = steps * ((h_rho / self.explicit_h_rho).max(1.0) - cost);
        self.saved += saved;
        self.allowance = (self.allowance + saved).min(self.allowed_loss() * cost);
        if self.allowance >= 0.0 {
            return true;
        }
        // Exponential back-off keeps the work that failed switches waste to a fixed share.
        self.threshold =
            if self.saved > 0.0 { 1.0 } else { 4.0 * self.threshold.max(ALLOWED_LOSS) };
        false
    }
}
