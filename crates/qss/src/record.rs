//! All that a step reads or writes of a state, in one place.

use std::cell::Cell;

use bytemuck_derive::{Pod, Zeroable};
use saltus_numerics::greater;
use saltus_ode::{Archive, Persist, persist};

use crate::piece::{Cubic, Piece, Quantized, quantized_about};

/// A state or a sum. It fills two lines of the cache, and generated code sees it as 16 numbers.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Record {
    /// It comes first, where systems look for it.
    pub(crate) q: Quantized,
    /// The state's derivative, differentiated by the state. Only the implicit rules have it.
    pub(crate) diagonal: f64,
    /// The least quantum.
    pub(crate) absolute: f64,
    /// What an [update](crate::update) leaves for the queue: the time of the exit, and the age of the
    /// polynomial that it has replaced.
    pub(crate) due: f64,
    pub(crate) elapsed: f64,
    /// Above the method's degree, it has the terms that its last update dropped.
    pub(crate) x: Piece,
    /// The dropped term that comes after those.
    pub(crate) quartic: f64,
    /// How far `x` may stray from `q`.
    pub(crate) quantum: f64,
    pub(crate) steps: u32,
    /// 1 if the quantum stays at `absolute`, whatever the size of `x`.
    fixed: u8,
    pub(crate) remainder: Remainder,
    pub(crate) action: Action,
    /// How many times in a row it has come due with next to no time gone by.
    pub(crate) stalls: u8,
}

persist!(Record {
    same: absolute, fixed;
    keep: q, diagonal, x, quantum, steps, action, stalls;
    skip: due, elapsed, quartic, remainder;
});

/// The numbers in a record.
pub(crate) const LENGTH: usize = size_of::<Record>() / size_of::<f64>();

/// Where fields are among those numbers.
pub(crate) mod place {
    use std::mem::offset_of;

    use super::Record;

    pub(crate) const Q: usize = offset_of!(Record, q) / 8;
    pub(crate) const DIAGONAL: usize = offset_of!(Record, diagonal) / 8;
    pub(crate) const DUE: usize = offset_of!(Record, due) / 8;
    pub(crate) const ELAPSED: usize = offset_of!(Record, elapsed) / 8;
    pub(crate) const ORIGIN: usize = offset_of!(Record, x.origin) / 8;
    pub(crate) const X: usize = offset_of!(Record, x.c) / 8;
    pub(crate) const QUANTUM: usize = offset_of!(Record, quantum) / 8;

    const _: () = assert!(Q == 0 && X + 4 == offset_of!(Record, quartic) / 8);
}

/// What is known of the terms that the truncated series of a derivative drops. It is no enum, since
/// any bits must make a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Remainder(u8);

impl Remainder {
    /// It drops none, and does not read the state itself, whose steps so leave it as it is.
    pub(crate) const EXACT_WITHOUT_FEEDBACK: Self = Self(0);
    /// All that it drops are known.
    pub(crate) const POLYNOMIAL: Self = Self(1);
    /// The first of them are known.
    pub(crate) const SMOOTH: Self = Self(2);
    /// It may kink or jump without warning.
    pub(crate) const KINKED: Self = Self(3);
}

/// What happens to a signal at its time in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Action(u8);

impl Action {
    /// It is quantized anew.
    pub(crate) const STEP: Self = Self(0);
    /// Its polynomial is too old to be trusted, and is computed again.
    pub(crate) const REFRESH: Self = Self(1);
    /// Its derivative has no value along q, which may have strayed where x does not go.
    pub(crate) const UNDEFINED: Self = Self(2);
    /// It is stiff, and takes a step to its slow solution before a guard that reads it crosses.
    pub(crate) const RELAX: Self = Self(3);
}

impl Persist for Action {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.keep(&mut self.0);
    }
}

/// No quantum is so small that rounding alone would cause a step.
pub(crate) const FINEST: f64 = 4.0 * f64::EPSILON;

impl Record {
    pub(crate) fn new(value: f64, absolute: f64, fixed: bool, remainder: Remainder) -> Self {
        Self {
            x: Piece { origin: 0.0, c: [value, 0.0, 0.0, 0.0] },
            quantum: absolute,
            absolute,
            fixed: fixed.into(),
            remainder,
            action: Action::REFRESH,
            ..bytemuck::Zeroable::zeroed()
        }
    }

    /// Its numbers, as generated code sees them.
    #[inline(always)]
    pub(crate) fn fields(&mut self) -> &[Cell<f64>; LENGTH] {
        Cell::from_mut(bytemuck::cast_mut::<_, [f64; LENGTH]>(self)).as_array_of_cells()
    }

    /// The Taylor coefficients of the derivative, just after an update.
    #[inline(always)]
    pub(crate) fn derivative(&self) -> Cubic {
        [self.x.c[1], 2.0 * self.x.c[2], 3.0 * self.x.c[3], 4.0 * self.quartic]
    }

    /// Fits the quantum to the size of `x` at its origin.
    #[inline(always)]
    pub(crate) fn fit_quantum(&mut self, relative: f64) {
        self.quantum = self.quantum_at(self.x.c[0], relative);
    }

    /// The quantum of a step that begins at `value`.
    #[inline(always)]
    pub(crate) fn quantum_at(&self, value: f64, relative: f64) -> f64 {
        let relative = if self.fixed != 0 { FINEST } else { relative };
        greater(relative * value.abs(), self.absolute)
    }

    /// Moves to `t` for a step, with a new quantum.
    #[inline(always)]
    pub(crate) fn begin_step<const N: usize>(&mut self, t: f64, relative: f64) {
        self.x.move_to(N, t);
        self.fit_quantum(relative);
        self.steps = self.steps.saturating_add(1);
    }

    /// The polynomial x - q, about the origin of `x`.
    #[inline(always)]
    pub(crate) fn gap<const N: usize>(&self) -> Cubic {
        let q = quantized_about(&self.q, N - 1, self.x.origin);
        let mut gap = self.x.c;
        for k in 0..N {
            gap[k] -= q[k];
        }
        gap
    }

    /// The first `order` terms of `x`.
    #[inline(always)]
    pub(crate) fn truncated(&self, order: usize) -> Quantized {
        let term = |k: usize| if k < order { self.x.c[k] } else { 0.0 };
        [self.x.origin, term(0), term(1), term(2)]
    }
}
