//! Testing a piece for crossings by the margin's values at Chebyshev points.
//!
//! The last Chebyshev coefficients tell whether the samples resolve the margin (Trefethen,
//! *Approximation Theory and Approximation Practice*).

use saltus_numerics::polynomial::Bernstein;

use super::locator::Point;
use super::margin::{Margin, Verdict};

const DEGREE: usize = 8;

/// cos(k pi / 8) over one period.
const COSINES: [f64; 2 * DEGREE] = {
    let (a, b, c) =
        (0.923_879_532_511_286_7, std::f64::consts::FRAC_1_SQRT_2, 0.382_683_432_365_089_8);
    [1.0, a, b, c, 0.0, -c, -b, -a, -1.0, -a, -b, -c, 0.0, c, b, a]
};

/// Samples resolve the margin if their last coefficients are this small a part of its variation.
/// Samples of a margin that is too fast for them pass by chance about once in a million times.
const RESOLVED: f64 = 1.0 / 512.0;

/// A margin must stay clear of zero by this many times an estimate of its error. The factor is
/// chosen, not derived: samples give no bound.
const SAFETY: f64 = 4.0;

/// Samples are trusted right up to a root if the part is this small.
const SHARP: f64 = 1e-6;

/// The polynomial through the samples, in the Chebyshev basis.
struct Interpolant([f64; DEGREE + 1]);

/// `roughness` is the variation in the last piece that was not resolved.
pub(super) fn test(margin: &mut Margin<'_>, from: Point, to: f64, roughness: &mut f64) -> Verdict {
    let mut points = [from; DEGREE + 1];
    for k in 1..=DEGREE {
        let time = from.time + (to - from.time) * (0.5 - 0.5 * COSINES[k]);
        points[k] = margin.at(if k == DEGREE { to } else { time.min(to) });
        if !points[k].is_clear() {
            return Verdict::Any([points[k - 1], points[k]]);
        }
    }
    let last = points[DEGREE];
    if points.iter().all(|point| point.margin == from.margin) {
        return Verdict::Clear(last);
    }
    let curve = Interpolant::through(points.map(|point| point.margin.min(1e300)));
    let (mean, variation, tail) = (curve.0[0], curve.variation(), curve.tail());
    let clear = if tail <= RESOLVED * variation || tail <= 8.0 * f64::EPSILON * mean {
        mean - variation > SAFETY * tail || {
            let shape = curve.bernstein();
            shape.hull().low > SAFETY * tail || tail <= SHARP * variation && shape.is_monotone()
        }
    } else {
        // A rough piece far from zero may be the foot of a narrow dip, which grows on a closer
        // look, or a kink or a jump, which does not.
        let stays_small = mean > SAFETY * variation && variation <= 2.0 * *roughness;
        *roughness = variation;
        stays_small
    };
    if clear { Verdict::Clear(last) } else { Verdict::Unsure(last) }
}

impl Interpolant {
    /// The first sample lies at 1 and the last at -1, which turns time round and changes no verdict.
    fn through(mut samples: [f64; DEGREE + 1]) -> Self {
        samples[0] *= 0.5;
        samples[DEGREE] *= 0.5;
        Self(std::array::from_fn(|order| {
            let terms = samples.iter().enumerate();
            let sum: f64 = terms.map(|(k, y)| y * COSINES[order * k % COSINES.len()]).sum();
            sum * if order % DEGREE == 0 { 1.0 } else { 2.0 } / DEGREE as f64
        }))
    }

    /// A bound on the distance from the mean.
    fn variation(&self) -> f64 {
        self.0[1..].iter().map(|c| c.abs()).sum()
    }

    /// An estimate of the distance from the true margin: the last two coefficients, since a
    /// symmetric margin lacks every other one, and a share of the one before against their
    /// vanishing by chance.
    fn tail(&self) -> f64 {
        0.25 * self.0[DEGREE - 2].abs() + self.0[DEGREE - 1].abs() + self.0[DEGREE].abs()
    }

    fn bernstein(&self) -> Bernstein {
        // Clenshaw's recurrence, run on polynomials.
        let (mut next, mut after) = ([0.0; DEGREE + 1], [0.0; DEGREE + 1]);
        for (order, &c) in self.0.iter().enumerate().rev() {
            let factor = if order == 0 { 1.0 } else { 2.0 };
            let raised = |k: usize| if k == 0 { c } else { factor * next[k - 1] };
            (next, after) = (std::array::from_fn(|k| raised(k) - after[k]), next);
        }
        Bernstein::new(&next, -1.0, 1.0)
    }
}
