//! The length of the next step.

use saltus_numerics::clock::span;
use saltus_ode::persist;

/// Steps aim at this fraction of the length whose error would just be tolerated.
const SAFETY: f64 = 0.9;

const MOST_GROWTH: f64 = 6.0;

/// The controller of Gustafsson, *Control-Theoretic Techniques for Stepsize Selection in Implicit
/// Runge-Kutta Methods*. It follows a trend, so a step that must keep shrinking is not rejected
/// every other time.
pub(super) struct Control {
    /// The length of the run, for want of a better time scale at the start.
    span: f64,
    longest: f64,
    next: Option<f64>,
    /// The length that would have been best for the last step, if that was a free choice.
    last_best: Option<f64>,
    /// The attempts at the present step that have failed.
    rejected: u32,
}

persist!(Control { same: span, longest; keep: next, last_best, rejected; });

impl Control {
    pub(super) fn new(stop: f64) -> Self {
        let span = span(stop);
        Self { span, longest: (0.1 * stop).min(f64::MAX), next: None, last_best: None, rejected: 0 }
    }

    /// The length of the first attempt at a step. `guess` gives it for the first step of all.
    #[inline]
    pub(super) fn first_try(&mut self, guess: impl FnOnce() -> f64) -> f64 {
        self.rejected = 0;
        *self.next.get_or_insert_with(|| guess().clamp(1e-12 * self.span, 1e-3 * self.span))
    }

    /// Notes a step that is taken. One that `is_clipped` says nothing against a longer one.
    #[inline]
    pub(super) fn accept(&mut self, h: f64, error: f64, is_clipped: bool) {
        let best = h * factor(error);
        let trend = self.last_best.map_or(1.0, |last| (best / last).min(1.0));
        let next =
            (best * trend).clamp(0.2 * h, if self.rejected > 0 { h } else { MOST_GROWTH * h });
        let kept = self.next.filter(|_| is_clipped && best > h).unwrap_or(0.0);
        self.next = Some(next.max(kept).min(self.longest));
        // An error far below the tolerance may be so by chance, and sets no trend.
        self.last_best = (!is_clipped).then_some(best.min(2.25 * h));
    }

    /// The length to try after a step that has failed.
    #[inline]
    pub(super) fn reject(&mut self, h: f64, error: f64) -> f64 {
        self.rejected += 1;
        // A second failure shows that the error does not fall as the order says, as across a jump.
        let shrink = if self.rejected == 1 {
            factor(error).max(0.1)
        } else {
            factor(error).powi(2).clamp(0.01, 0.5)
        };
        *self.next.insert(h * shrink)
    }

    pub(super) fn restart(&mut self) {
        self.last_best = None;
    }
}

/// The estimated error grows with the fifth power of the step.
#[inline]
fn factor(error: f64) -> f64 {
    SAFETY * error.max(1e-10).powf(-0.2)
}
