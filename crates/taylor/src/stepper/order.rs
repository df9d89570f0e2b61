//! Choosing the order.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::{Tolerance, persist};

const LOWEST: usize = 3;
pub(super) const HIGHEST: usize = 32;

/// A new order may have to be compiled, so it must have this many steps to pay for itself.
const WINDOW: f64 = 1024.0;

/// The order that suits the tolerance, or a lower one while steps are cut short.
#[derive(Clone, Copy)]
pub(super) struct Orders {
    current: usize,
    /// The order for steps that are as long as they can be, and the logarithm of the tolerance.
    /// There is none if the order is fixed.
    full: Option<(usize, f64)>,
    pub(super) usage: Usage,
}

persist!(Orders { same: full; keep: current, usage; });

/// Since the last review: the steps, those used in full, and the greatest share that was used. The
/// counts are floats, so that lanes keep them in vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub(super) steps: f64,
    pub(super) whole_steps: f64,
    pub(super) share: f64,
}

persist!(Usage { keep: steps, whole_steps, share; });

impl Usage {
    /// The same after one more step, of which so much was `used` and so much `allowed`.
    #[inline(always)]
    pub(super) fn and(self, used: f64, allowed: f64) -> Self {
        Self {
            steps: self.steps + 1.0,
            whole_steps: self.whole_steps + if used > 0.9 * allowed { 1.0 } else { 0.0 },
            share: if used > self.share * allowed { used / allowed } else { self.share },
        }
    }
}

impl Orders {
    pub(super) fn fixed(order: usize) -> Outcome<Self> {
        if !(LOWEST..=HIGHEST).contains(&order) {
            let message =
                format!("the order of `taylor` must be from {LOWEST} to {HIGHEST}, not {order}");
            return Err(Fault::new(FaultKind::Setup, message));
        }
        Ok(Self { current: order, full: None, usage: Usage::default() })
    }

    /// Work that grows with the square of the order is least at half the tolerance's logarithm
    /// (Jorba and Zou, *A Software Package for the Numerical Integration of ODEs by Means of
    /// High-Order Taylor Methods*). The part of the work that does not grow asks for a little more.
    pub(super) fn adaptive(tolerance: &Tolerance) -> Self {
        let smallest = if tolerance.rtol > 0.0 { tolerance.rtol } else { tolerance.atol };
        let log = smallest.clamp(f64::EPSILON, 1e-2).ln();
        let order = (-0.5 * log).ceil() as usize + 3;
        Self { current: order, full: Some((order, log)), usage: Usage::default() }
    }

    pub(super) fn current(&self) -> usize {
        self.current
    }

    /// How many steps are sure not to bring a review of the order.
    pub(super) fn steps_before_review(&self) -> f64 {
        (WINDOW - 1.0 - self.usage.steps).min(WINDOW / 8.0 - self.usage.whole_steps)
    }

    /// Notes a step, and returns the order if it changes.
    #[inline]
    pub(super) fn update(&mut self, used: f64, allowed: f64) -> Option<usize> {
        self.usage = self.usage.and(used, allowed);
        if self.usage.steps < WINDOW && self.usage.whole_steps <= WINDOW / 8.0 {
            return None;
        }
        let order = self.best();
        self.usage = Usage::default();
        (order != std::mem::replace(&mut self.current, order)).then_some(order)
    }

    #[cold]
    fn best(&self) -> usize {
        let Some((full, log)) = self.full else { return self.current };
        if self.usage.whole_steps > WINDOW / 8.0 {
            return full;
        }
        // In a step that is allowed, the terms fall evenly from 1 to the tolerance. In a share of
        // it they fall faster. Even orders alone are used, so that few are ever compiled.
        let fall = log / (self.current - 1) as f64 + self.usage.share.ln();
        let enough = ((log / fall).ceil() as usize + 2).next_multiple_of(2).max(4);
        if enough + 2 <= self.current { enough } else { self.current }
    }
}
