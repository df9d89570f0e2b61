//! The length of the next step (Hairer, Nørsett and Wanner, *Solving Ordinary Differential
//! Equations I*, section II.4).

use saltus_numerics::greater;

/// The gains of a proportional-integral controller.
pub(super) struct Gains {
    pub(super) integral: f64,
    pub(super) proportional: f64,
    /// The sum of the two.
    pub(super) total: f64,
}

// Errors are in units of the tolerance, and the controller works on their binary logarithms.

/// The error that steps aim for. 2^-1.2 is about where DOPRI5's safety factor of 0.9 settles.
pub(super) const TARGET: f64 = -1.2;

/// Hairer's `facmin`, as a logarithm of the error: a rejection shrinks a step of order 5 by at most
/// 7.
const MOST_EXCESS: f64 = 11.0;

/// Hairer's `facmax`, likewise: an error counts as no less, so a step grows by about 4 at most.
const LEAST_ERROR: f64 = -16.0;

/// The least error that is remembered for the next step, as DOPRI5's `facold` is.
const LEAST_REMEMBERED: f64 = -8.0;

/// The growth just after a rejection. Hairer allows none; the value is chosen, not derived.
pub(super) const GROWTH_AFTER_REJECTION: f64 = 1.5;

#[inline(always)]
pub(super) fn shortest_step(t: f64) -> f64 {
    greater(16.0 * f64::EPSILON * t, f64::MIN_POSITIVE)
}

/// Whether a step ends at the limit. Stretching it a little saves a sliver before that.
#[inline(always)]
pub(super) fn is_clipped(t: f64, h: f64, limit: f64) -> bool {
    t + 1.01 * h >= limit
}

/// The factor on a step that was accepted, and the logarithm of its error as the next will remember it.
#[inline(always)]
pub(super) fn growth(gains: &Gains, error: f64, remembered: f64) -> (f64, f64) {
    let error = greater(rough_log2(error), LEAST_ERROR);
    let exponent =
        (gains.integral * TARGET + gains.proportional * remembered) - gains.total * error;
    (rough_exp2(exponent), greater(error, LEAST_REMEMBERED))
}

/// The factor on a step that was rejected.
#[inline(always)]
pub(super) fn shrinkage(order: usize, error: f64) -> f64 {
    rough_exp2(1.0 / order as f64 * greater(TARGET - rough_log2(error), -MOST_EXCESS))
}

/// The binary logarithm to within 0.09, read off the bits.
///
/// The next step waits for the controller, and `powf` would take as long as half the stages of a
/// small system. The controller only needs the right trend.
#[inline(always)]
fn rough_log2(x: f64) -> f64 {
    (x.to_bits() as i64 - 1f64.to_bits() as i64) as f64 / (1u64 << 52) as f64
}

/// Roughly two to the power `exponent`: exact at 0, and within 40 % from -2.3 to 2.3.
#[inline(always)]
fn rough_exp2(exponent: f64) -> f64 {
    let root = 1.0 + 0.25 * std::f64::consts::LN_2 * exponent;
    (root * root) * (root * root)
}
