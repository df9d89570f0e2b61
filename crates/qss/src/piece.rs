//! Polynomials of degree three at most, with the degree known to the compiler.

use bytemuck_derive::{Pod, Zeroable};
use saltus_numerics::lesser;
use saltus_ode::persist;

/// Taylor coefficients, lowest first. Those above the degree in use do not count.
pub(crate) type Cubic = [f64; 4];

/// A polynomial in the time since `origin`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Piece {
    pub(crate) origin: f64,
    pub(crate) c: Cubic,
}

persist!(Piece { keep: origin, c; });

impl Piece {
    #[inline(always)]
    pub(crate) fn value(&self, degree: usize, t: f64) -> f64 {
        evaluate(&self.c, degree, t - self.origin)
    }

    /// The coefficients about `t`. The first is [`value`](Self::value) to the last bit.
    #[inline(always)]
    pub(crate) fn about(&self, degree: usize, t: f64) -> Cubic {
        shifted(&self.c, degree, t - self.origin)
    }

    #[inline(always)]
    pub(crate) fn move_to(&mut self, degree: usize, t: f64) {
        let moved = self.about(degree, t);
        self.c[..degree].copy_from_slice(&moved[..degree]);
        self.origin = t;
    }
}

/// A quantized state as systems read it: its origin, and then its coefficients.
pub(crate) type Quantized = [f64; 4];

/// The place of the origin, which is a time, in a [`Quantized`].
pub(crate) const ORIGIN: usize = 0;

/// The coefficients of `q` about `t`.
#[inline(always)]
pub(crate) fn quantized_about(q: &Quantized, degree: usize, t: f64) -> Cubic {
    shifted(&[q[1], q[2], q[3], 0.0], degree, t - q[ORIGIN])
}

#[inline(always)]
pub(crate) fn evaluate(c: &Cubic, degree: usize, s: f64) -> f64 {
    let mut value = c[degree];
    for k in (0..degree).rev() {
        value = value * s + c[k];
    }
    value
}

/// The coefficients of `c` about `s`.
#[inline(always)]
pub(crate) fn shifted(c: &Cubic, degree: usize, s: f64) -> Cubic {
    let mut shifted = [0.0; 4];
    shifted[..=degree].copy_from_slice(&c[..=degree]);
    for settled in 0..degree {
        for k in (settled..degree).rev() {
            shifted[k] += shifted[k + 1] * s;
        }
    }
    shifted
}

/// About the time for which each term of `c` from the `first` on stays below `size`, if it is
/// multiplied by time `extra` more times.
#[inline(always)]
pub(crate) fn time_to_reach(size: f64, c: &[f64], first: usize, extra: usize) -> f64 {
    let mut least = f64::INFINITY;
    for (k, c) in c.iter().enumerate().skip(first) {
        let ratio = size / c.abs();
        if ratio > 0.0 && ratio < f64::INFINITY {
            let root = match k + extra {
                1 => ratio,
                2 => ratio.sqrt(),
                3 => rough_cube_root(ratio),
                _ => ratio.sqrt().sqrt(),
            };
            least = lesser(least, root);
        }
    }
    least
}

/// A third of the exponent is the cube root to within 6%.
#[inline(always)]
pub(crate) fn rough_cube_root(x: f64) -> f64 {
    f64::from_bits(x.to_bits() / 3 + (682 << 52))
}
