//! The search of one guard, a stretch at a time.

use saltus_numerics::{greater, lesser};
use saltus_ode::{AffineGuard, Found, Guards, Interval, Search, System, Trajectory};

use super::clearance::{advance, clearance_by_series, time_of_fall};
use crate::exponential::Rate;
use crate::path::Path;
use crate::sum::{ExponentialSum, Term};

/// Steps that converge on a crossing double their digits, so this many reach it from afar.
const MOST_STEPS: u32 = 8;

/// The true margin is tried this often beyond the root of its form, each time twice as far.
const MOST_PROBES: u32 = 8;

/// The margin `offset + rate * t + sum of weight * state`.
#[derive(Clone, Copy)]
pub(super) struct Affine<'a> {
    pub(super) offset: f64,
    pub(super) rate: f64,
    pub(super) terms: &'a [(u32, f64)],
    pub(super) fires_at_zero: bool,
}

impl<'a> From<&'a AffineGuard> for Affine<'a> {
    fn from(form: &'a AffineGuard) -> Self {
        Self {
            offset: form.offset,
            rate: form.rate,
            terms: &form.terms,
            fires_at_zero: form.fires_at_zero,
        }
    }
}

impl Affine<'_> {
    /// Whether two margins are one function, as those of `x > 0` and `x < 0` are.
    #[inline]
    pub(super) fn is_duplicate_of(self, other: Self) -> bool {
        self.terms == other.terms && self.offset == other.offset && self.rate == other.rate
    }

    /// Writes the margin from `t` on.
    #[inline]
    pub(super) fn expand(self, path: &Path, t: f64, margin: &mut ExponentialSum) {
        margin.clear();
        margin.value = self.offset;
        if self.rate != 0.0 {
            margin.value += self.rate * t;
            margin.rounding = f64::EPSILON * (self.rate * t).abs();
            margin.add(Term { rate: Rate::real(0.0), slope: self.rate.into() });
        }
        margin.rounding += f64::EPSILON * self.offset.abs();
        for &(state, weight) in self.terms {
            path.add_to(margin, state as usize, weight, t);
        }
    }
}

/// What a stretch of a search has shown.
#[derive(Clone, Copy)]
pub(super) enum Progress {
    /// The guard does not cross before this time.
    ClearUntil(f64),
    /// It crosses at `time`, which rounding leaves uncertain by `uncertainty`. Its form is clear up to `near`.
    Crossing { time: f64, uncertainty: f64, near: f64 },
    /// Its margin is not a number at this time.
    Undefined(f64),
}

/// Whether a margin is within its rounding of zero, or gets there before the clock can move.
#[inline]
pub(super) fn is_at_zero(margin: &ExponentialSum, t: f64) -> bool {
    margin.value <= 2.0 * margin.rounding - 2.0 * f64::EPSILON * t * lesser(margin.slope(), 0.0)
}

/// Whether a margin is beyond doubt on the wrong side. One that has just been flipped may be rising
/// from as far below zero as [`is_at_zero`] allows above.
#[inline]
pub(super) fn is_negative(margin: &ExponentialSum, t: f64) -> bool {
    margin.value < -4.0 * (margin.rounding + f64::EPSILON * t * greater(margin.slope(), 0.0))
}

/// Searches an affine guard from the start of `window`. Beyond its end, which is finite, the path
/// may not hold. Beyond `limit` the search stops as soon as it can.
#[inline]
pub(super) fn affine(
    system: &mut dyn System,
    (guard, form): (usize, Affine<'_>),
    path: &Path,
    (window, limit): (Interval, f64),
    margin: &mut ExponentialSum,
) -> Progress {
    let mut t = window.low;
    for _ in 0..MOST_STEPS {
        form.expand(path, t, margin);
        if !margin.value.is_finite() && margin.value != f64::INFINITY {
            return by_true_margin(system, guard, path, t, t);
        } else if is_at_zero(margin, t) {
            let fall = time_of_fall(margin);
            if fall.is_some() || is_negative(margin, t) {
                return confirm(system, (guard, form), path, margin, (t, fall.unwrap_or(0.0)))
                    .unwrap_or_else(|| {
                        by_true_margin(
                            system,
                            guard,
                            path,
                            t,
                            lesser(t + margin.time_scale(), window.high),
                        )
                    });
            }
        }
        t += advance(margin, t, window.high - t);
        if t >= window.high || t > limit {
            return Progress::ClearUntil(t);
        }
    }
    if t - window.low < margin.time_scale() {
        form.expand(path, t, margin);
        t = greater(t + clearance_by_series(margin, window.high - t), t.next_up());
    }
    Progress::ClearUntil(t)
}

/// Finds a time just past the root of the form at which the true margin, which has the last word, is
/// negative. The form falls through its rounding in the time `fall`.
#[inline]
fn confirm(
    system: &mut dyn System,
    (guard, form): (usize, Affine<'_>),
    path: &Path,
    margin: &ExponentialSum,
    (t, fall): (f64, f64),
) -> Option<Progress> {
    let root = if fall > 0.0 { t - margin.value / margin.slope() } else { t };
    let mut ahead = greater(0.5 * fall, root.next_up() - root);
    // A strict relation is still false where the state has just reached its threshold.
    let mut time = greater(if form.fires_at_zero { root } else { root + 0.5 * fall }, t);
    for _ in 0..MOST_PROBES {
        if system.margin(guard, time, path) < 0.0 {
            return Some(Progress::Crossing { time, uncertainty: 4.0 * fall, near: t });
        }
        (time, ahead) = (time + ahead, 2.0 * ahead);
    }
    None
}

/// Searches from `start` to `end` as any other method would.
#[inline(never)]
pub(super) fn by_true_margin(
    system: &mut dyn System,
    guard: usize,
    path: &Path,
    start: f64,
    end: f64,
) -> Progress {
    match Search::default().first(&mut Formless(system), guard, path, start, end) {
        Found::Clear => Progress::ClearUntil(greater(end, start.next_up())),
        Found::Horizon(time) => Progress::ClearUntil(time),
        Found::Crossing(time) => Progress::Crossing { time, uncertainty: 0.0, near: start },
        Found::Undefined(time) => Progress::Undefined(time),
    }
}

/// Guards without their affine forms, with which a [`Search`] would take the path for a polynomial.
struct Formless<'a>(&'a mut dyn System);

impl Guards for Formless<'_> {
    fn margin(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> f64 {
        self.0.margin(guard, t, path)
    }

    fn margin_bounds(
        &mut self,
        guard: usize,
        during: Interval,
        path: &dyn Trajectory,
    ) -> Option<[Interval; 3]> {
        self.0.margin_bounds(guard, during, path)
    }
}
