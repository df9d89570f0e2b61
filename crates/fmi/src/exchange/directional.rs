//! An FMU's directional derivatives, which are trusted only while they agree with differences.
//!
//! Exporters get them wrong, as by leaving out the path through an algebraic variable, and a
//! Rosenbrock method has its order only with the true Jacobian. A mistake need not show at the
//! start, so they are checked again and again, at ever longer intervals.

use saltus_core::Outcome;

use super::evaluator::Evaluator;
use super::states::States;

/// The cube root of the precision, at which a central difference loses as much to rounding as to
/// curvature.
const INCREMENT: f64 = 6e-6;

/// The share by which a derivative may be off, beyond the doubt in the difference. It allows for an
/// FMU that iterates to a tolerance, and is chosen, not derived.
const AGREEMENT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Directional {
    calls: u64,
    pub(super) is_wrong: bool,
}

impl Directional {
    /// Writes the change of the derivatives at (`t`, `x`) along `dx`, or NaN if the FMU cannot tell.
    pub(super) fn apply(
        &mut self,
        evaluator: &mut Evaluator,
        states: &States,
        (t, x): (f64, &[f64]),
        dx: &[f64],
        df: &mut [f64],
    ) {
        if self.is_wrong || evaluator.has_stopped {
            return df.fill(f64::NAN);
        }
        let moved = evaluator.move_to(t, x);
        let outcome = moved.and_then(|fmu| {
            fmu.directional_derivative(&states.derivatives, &states.references, dx, df)
        });
        // At the squares, which come ever more rarely and fall on different columns of a Jacobian.
        self.calls += 1;
        if outcome.is_ok() && self.calls.isqrt().pow(2) == self.calls {
            self.is_wrong = differs(evaluator, states, (t, x), dx, df).unwrap_or(false);
        }
        evaluator.or_nan(outcome, df);
    }
}

/// Whether `df` lies outside what the forward and the backward difference allow.
fn differs(
    evaluator: &mut Evaluator,
    states: &States,
    (t, x): (f64, &[f64]),
    dx: &[f64],
    df: &[f64],
) -> Outcome<bool> {
    let room = |i: usize| x[i].abs().max(INCREMENT * states.nominals[i]) / dx[i].abs();
    let h = INCREMENT * (0..x.len()).map(room).fold(f64::INFINITY, f64::min);
    // A state at zero may be on the edge of its domain.
    if !h.is_finite() || (0..x.len()).any(|i| x[i].abs() < (h * dx[i]).abs()) {
        return Ok(false);
    }
    let mut at = |s: f64| -> Outcome<Vec<f64>> {
        let point: Vec<f64> = x.iter().zip(dx).map(|(x, dx)| x + s * dx).collect();
        let mut f = vec![0.0; x.len()];
        evaluator.move_to(t, &point)?.get_derivatives(&mut f).map(|()| f)
    };
    let (behind, here, ahead) = (at(-h)?, at(0.0)?, at(h)?);
    Ok((0..x.len()).any(|i| {
        let (forward, backward) = ((ahead[i] - here[i]) / h, (here[i] - behind[i]) / h);
        let doubt = (forward - backward).abs() + INCREMENT * INCREMENT * here[i].abs() / h;
        // Where rounding has swallowed the increment, the differences say nothing.
        forward != 0.0
            && (df[i] - 0.5 * (forward + backward)).abs() > doubt + AGREEMENT * df[i].abs()
    }))
}
