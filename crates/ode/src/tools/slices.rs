//! The grid of a method with a fixed step.

use saltus_archive::persist;
use saltus_core::{Fault, FaultKind, Grid, Outcome};

/// Times this close, relative to their size, are one point of the grid: no sliver of a step is
/// left between them.
const NEAR: f64 = 1.0 - 4.0 * f64::EPSILON;

/// Says where each step of a fixed-step method ends.
///
/// The ends lie on a [`Grid`], so they do not drift. A step that is cut short is followed by the
/// rest of it, unless the grid is [restarted](Self::restart).
#[derive(Clone, Debug)]
pub struct Slices {
    step: f64,
    grid: Grid,
    /// The point of the grid that the present step heads for, and its time.
    index: u64,
    target: f64,
    /// The point after it, worked out early so that no step waits for the division.
    following: f64,
}

persist!(Slices { same: step; keep: grid, index, target, following; });

impl Slices {
    /// Slices of length `step` from time 0 to `stop`, which may be infinite.
    pub fn new(step: f64, stop: f64) -> Outcome<Self> {
        let message = if !(step > 0.0 && step.is_finite()) {
            format!("the step must be positive and finite, not {step:?}")
        } else if stop.is_finite() && step < 16.0 * f64::EPSILON * stop {
            format!("a step of {step:e} is lost to rounding in a run that lasts {stop:?}")
        } else {
            return Ok(Self::starting_at(0.0, step));
        };
        Err(Fault::new(FaultKind::Setup, message))
    }

    fn starting_at(t: f64, step: f64) -> Self {
        let grid = Grid::new(t, step);
        Self { step, grid, index: 0, target: t, following: grid.at(1) }
    }

    /// The length of a whole step.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Moves the grid so that it starts at `t`.
    pub fn restart(&mut self, t: f64) {
        if t != self.target && t != self.grid.at(self.index.saturating_sub(1)) {
            *self = Self::starting_at(t, self.step);
        }
    }

    /// The end of the step from `t`: the next point of the grid, or `limit` if that comes first.
    #[inline]
    pub fn end(&mut self, t: f64, limit: f64) -> Outcome<f64> {
        let (target, following) = (self.target, self.following);
        if is_same(t, target) && is_before(t, following) && is_before(following, NEAR * limit) {
            self.move_on();
            return Ok(following);
        }
        std::hint::cold_path();
        self.irregular_end(t, limit)
    }

    #[inline]
    fn move_on(&mut self) {
        self.index += 1;
        (self.target, self.following) = (self.following, self.grid.at(self.index + 1));
    }

    #[inline(never)]
    fn irregular_end(&mut self, t: f64, limit: f64) -> Outcome<f64> {
        if t >= NEAR * self.target {
            self.move_on();
        }
        if self.target <= t {
            self.catch_up(t)?;
        }
        Ok(if self.target < NEAR * limit { self.target } else { limit })
    }

    #[cold]
    fn catch_up(&mut self, t: f64) -> Outcome {
        if t + self.step == t {
            let message = format!("a step of {:e} is lost to rounding at this time", self.step);
            return Err(Fault::new(FaultKind::VanishingStep, message));
        }
        self.index = self.grid.first_after(t);
        (self.target, self.following) = (self.grid.at(self.index), self.grid.at(self.index + 1));
        Ok(())
    }
}

// Times are not negative, so their bits are in the same order as they are.
#[inline]
fn is_same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits()
}

#[inline]
fn is_before(a: f64, b: f64) -> bool {
    a.to_bits() < b.to_bits()
}
