//! One mode: the solution of y' = λ y + c from y = 0.

use num_complex::Complex64 as Complex;

/// The degree at which a series in λ t is exact to rounding up to |λ t| = 1, since 17! is 3.6e14.
pub(crate) const DEGREE: usize = 16;

/// The rounding error of a sum of modes, relative to the sizes of its terms. It leaves room for
/// the few units each of the eigenvectors, of the exponential and of the sum.
pub(crate) const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// After so many time constants, less of a mode is left than half a rounding unit.
const LIFETIME: f64 = 37.0;

/// Up to this |λ t|, exp(λ t) − 1 would lose over two bits, and the [`SERIES`] is exact to rounding.
const SMALL: f64 = 0.25;

/// The first coefficients of φ₁(z) = (exp(z) − 1)/z.
const SERIES: [f64; 12] = {
    let (mut series, mut power) = ([1.0; 12], 1);
    while power < series.len() {
        series[power] = series[power - 1] / (power + 1) as f64;
        power += 1;
    }
    series
};

/// An eigenvalue λ.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rate {
    pub(crate) value: Complex,
    /// |λ|.
    pub(crate) speed: f64,
}

impl Rate {
    pub(crate) fn new(value: Complex) -> Self {
        Self { value, speed: value.norm() }
    }

    #[inline]
    pub(crate) fn real(value: f64) -> Self {
        Self { value: value.into(), speed: value.abs() }
    }

    #[inline]
    pub(crate) fn is_real(self) -> bool {
        self.value.im == 0.0
    }

    /// How far a mode that starts with this `slope` has moved after the time `t`, and its slope then.
    #[inline(always)]
    pub(crate) fn follow(self, slope: Complex, t: f64) -> [Complex; 2] {
        let z = self.value * t;
        if self.is_real() || slope == Complex::ZERO {
            follow_real(self.value.re, 1.0, t * f64::from(slope != Complex::ZERO))
                .map(|it| it * slope)
        } else if self.speed * t.abs() <= SMALL {
            let moved = slope * phi(z) * t;
            [moved, slope + self.value * moved]
        } else {
            let later = if z.re < -LIFETIME {
                Complex::ZERO
            } else {
                slope * Complex::from_polar(z.re.exp(), z.im)
            };
            [(later - slope) / self.value, later]
        }
    }
}

/// [`Rate::follow`] in real numbers.
#[inline]
pub(crate) fn follow_real(rate: f64, slope: f64, t: f64) -> [f64; 2] {
    let z = rate * t;
    if z.abs() <= SMALL {
        // Estrin's scheme, whose products do not wait for each other.
        let (square, pair) = (z * z, |k: usize| SERIES[k] + SERIES[k + 1] * z);
        let (fourth, four) = (square * square, |k: usize| pair(k) + pair(k + 2) * square);
        let moved = slope * t * (four(0) + fourth * (four(4) + fourth * four(8)));
        [moved, slope + rate * moved]
    } else {
        let later = if z < -LIFETIME || slope == 0.0 { 0.0 } else { slope * z.exp() };
        [(later - slope) / rate, later]
    }
}

/// φ₁ of a small number, in real arithmetic (Knuth, *The Art of Computer Programming*, 4.6.4).
#[inline]
fn phi(z: Complex) -> Complex {
    let (twice, norm) = (2.0 * z.re, z.norm_sqr());
    let [rest @ .., b, a] = SERIES;
    let (a, b) = rest.iter().rev().fold((a, b), |(a, b), c| (b + twice * a, c - norm * a));
    z * a + b
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mode_is_exact_to_rounding_on_both_sides_of_each_branch() {
        for t in [1e-9, 0.1, 0.249, 0.251, 1.0, 36.0, 38.0] {
            let [moved, slope] = follow_real(-1.0, 1.0, t);
            assert!((moved / -f64::exp_m1(-t) - 1.0).abs() < 4.0 * f64::EPSILON, "{t}");
            assert!((slope - f64::exp(-t)).abs() < f64::EPSILON, "{t}");

            let [moved, _] = Rate::new(Complex::I).follow(Complex::ONE, t);
            let circle = Complex::new(t.sin(), 2.0 * (0.5 * t).sin().powi(2));
            assert!((moved - circle).norm() < 4.0 * f64::EPSILON * t.min(1.0), "{t}");
        }
    }
}
