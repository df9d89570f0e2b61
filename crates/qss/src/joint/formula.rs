//! The new q of a group of states.
//!
//! This is the condition of [LIQSS](crate::rules::Implicit), with a matrix `A` for its `a`. The gap
//! p = x - q is chosen to vanish after a time `h`, so that x ends where an L-stable one-step method
//! would. All is written with `M = s (s I - A)^-1`, for a shift `s` in proportion to `1 / h`. A
//! product by `A` would magnify the rounding of the fast modes until it drowned the slow ones.
//!
//! At the first order that method is backward Euler, as in mLIQSS1: `s = 1 / h` and `p(0) = -M r / s`.
//!
//! At the second, `p'' = r - A p'(0) - A^2 p(0)`. With `w = M^2 r / s^2`, let
//!
//! ```text
//! p(0) = w + B M w        p'(0) = s ((B - 2) w + D M w)
//! ```
//!
//! The weights of `w` keep `p''` bounded however stiff `A` is. `B`, `D` and `H = s h` make p vanish at
//! `h` in every mode, and give it a mean of zero in the slow ones. That is the stability function of
//! Alexander's SDIRK method of order 3 (Hairer and Wanner, *Solving Ordinary Differential Equations
//! II*, IV.6), which takes one real factorisation where Radau IIA takes a complex one.

use super::matrix::Matrix;
use crate::piece::{Quantized, quantized_about};
use crate::record::Record;
use crate::signals::Signals;

/// The middle root of the Laguerre polynomial `1 - 3 H + 3 H^2 / 2 - H^3 / 6`.
const H: f64 = 2.294_280_360_279_042;
const B: f64 = H * H / 6.0 - 1.0;
const D: f64 = 2.0 - B - 2.0 * H / 3.0;

/// The vectors of a group's step, each with an entry for each member.
#[derive(Default)]
pub(super) struct Formula {
    /// The Taylor coefficients of x - q for the old q, and the inverse of the quantum.
    old: Vec<[f64; 4]>,
    /// The operand of the solution that gives `shift`.
    source: Vec<f64>,
    /// What that adds to the old gap, which makes it `w`, or `p(0)` at the first order.
    shift: Vec<f64>,
    /// That sum times `M`.
    filtered: Vec<f64>,
    s: f64,
}

impl Formula {
    /// Takes the gaps of `members` at `t`, and the quanta that they are to have from there.
    pub(super) fn begin<const N: usize>(
        &mut self,
        trajectory: &Signals<N>,
        members: &[u32],
        t: f64,
        relative: f64,
    ) {
        self.old.resize(members.len(), [0.0; 4]);
        for (old, member) in self.old.iter_mut().zip(members.iter().map(|&it| it as usize)) {
            let signal = &trajectory.signals[member];
            let x = signal.x.about(N, t);
            let q = quantized_about(&signal.q, N.min(2) - 1, t);
            *old = [x[0] - q[0], x[1] - q[1], x[2], 1.0 / signal.quantum_at(x[0], relative)];
        }
        for vector in [&mut self.source, &mut self.shift, &mut self.filtered] {
            vector.resize(members.len(), 0.0);
        }
    }

    /// Solves for a step of length `h`, and returns the greatest new gap in quanta. There is none if
    /// the step is too long for a mode that grows, which it would damp.
    pub(super) fn solve<const N: usize>(&mut self, matrix: &mut Matrix, h: f64) -> Option<f64> {
        self.s = if N == 1 { 1.0 } else { H } / h;
        matrix.factor(self.s).then_some(())?;
        let (Self { old, source, shift, filtered, .. }, unit) = (&mut *self, h / H);
        if N == 1 {
            for (shift, g) in shift.iter_mut().zip(&*old) {
                *shift = -g[0] - g[1] * h;
            }
        } else {
            for (source, g) in source.iter_mut().zip(&*old) {
                *source = g[0] + unit * (g[1] + 2.0 * unit * g[2]);
            }
            matrix.apply(source);
            for (source, g) in source.iter_mut().zip(&*old) {
                *source -= 2.0 * g[0] + unit * g[1];
            }
            shift.copy_from_slice(source);
        }
        matrix.apply(shift);
        for ((filtered, shift), g) in filtered.iter_mut().zip(&*shift).zip(&*old) {
            *filtered = g[0] + shift;
        }
        matrix.apply(filtered);

        // `M` multiplies a mode by `s / (s - eigenvalue)`, which is negative only if it grows.
        let (mut size, mut alignment) = (0.0, 0.0);
        for ((filtered, shift), g) in filtered.iter().zip(&*shift).zip(&*old) {
            let (w, filtered) = ((g[0] + shift) * g[3], filtered * g[3]);
            let gap = if N == 1 { w } else { w + B * filtered };
            size = saltus_numerics::greater(gap.abs(), size);
            alignment += w * filtered;
        }
        (alignment >= 0.0).then_some(size)
    }

    /// The q of the `k`th member, for the step that was solved last.
    #[inline]
    pub(super) fn quantized<const N: usize>(&self, k: usize, signal: &Record) -> Quantized {
        let (value, x) = (self.old[k][0], &signal.x);
        let (shift, filtered) = (self.shift[k], self.filtered[k]);
        let w = value + shift;
        if N == 1 {
            return [x.origin, x.c[0] - w, 0.0, 0.0];
        }
        // The slope of x changes by `A` times the jump of q, and `A M = s (M - I)`.
        let change = self.s * (self.source[k] - shift + B * (w - filtered));
        let gap_slope = self.s * ((B - 2.0) * w + D * filtered);
        [x.origin, x.c[0] - (w + B * filtered), x.c[1] + change - gap_slope, 0.0]
    }
}
