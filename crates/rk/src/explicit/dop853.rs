//! The Dormand-Prince method of order 8, as in the code DOP853 (Hairer, Nørsett and Wanner,
//! *Solving Ordinary Differential Equations I*, section II.10).

use saltus_core::Outcome;
use saltus_ode::{Method, Solver, System, Tableau, Tolerance};

use super::adaptive::{Adaptive, Pair};
use super::control::Gains;
use super::dop853_tableau::{TABLEAU, THIRD_ORDER};
use super::norm::{greatest, weight};

/// An explicit Runge-Kutta method of order 8 that chooses its own steps. Its name is `dop853`.
///
/// A step takes 12 evaluations, and three more for a dense output of order 7. A large symbolic model
/// that is smooth has those three computed only when the step is looked into. At tolerances from
/// about 1e-7 down, a smooth model needs so few steps that it is faster than [`Rk45`](crate::Rk45).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dop853 {
    tolerance: Tolerance,
    max_step: Option<f64>,
}

impl Dop853 {
    /// The method with this tolerance.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, max_step: None }
    }

    /// Limits the length of a step, which is otherwise at most a tenth of the run.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step: Some(max_step), ..self }
    }
}

impl Method for Dop853 {
    fn name(&self) -> &str {
        "dop853"
    }

    fn start(&self, system: &mut dyn System, _x: &[f64], stop: f64) -> Outcome<Solver> {
        Adaptive::<Self>::solver(system, self.tolerance, self.max_step, stop)
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}

impl Pair for Dop853 {
    const TABLEAU: &Tableau = &TABLEAU;
    /// The gains of `rk45`, in proportion to one over the order.
    const GAINS: Gains = Gains { integral: 0.08, proportional: 0.025, total: 0.105 };

    /// The estimates of orders 5 and 3 combine to one that falls with the eighth power of the step.
    #[inline(always)]
    fn error(Adaptive { stages, rtol, atol, .. }: &Adaptive<Self>, h: f64) -> f64 {
        let [a, b, c] = THIRD_ORDER.map(|(stage, _)| stages.stage(stage));
        let (weights, rtol) = (THIRD_ORDER.map(|(_, weight)| h * weight), *rtol);
        // The last stage reads all those of the dense output, and shows if one is not finite.
        if !stages.is_last_stage_finite() {
            return f64::INFINITY;
        }
        let [fifth, third] = greatest(
            [stages.error(), stages.start(), stages.end(), atol, a, b, c],
            #[inline(always)]
            move |[error, start, end, atol, a, b, c]| {
                let change = weights[0] * a + weights[1] * b + weights[2] * c;
                let weight = weight(start, end, atol, rtol);
                [error * weight, ((end - start) - change) * weight]
            },
        );
        match (fifth * fifth + 0.01 * third * third).sqrt() {
            0.0 => 0.0,
            size if size.is_finite() => fifth * (fifth / size),
            _ => f64::INFINITY,
        }
    }
}
