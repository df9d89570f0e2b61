//! Narrowing a bracket down to neighbouring floats, by bisection or by secant steps that it
//! safeguards, as in Dekker's method.

use saltus_archive::persist;
use saltus_numerics::floats::{from_rank, rank};

/// Secant steps may fail to halve the bracket this often in a row. They close in from one side, so
/// the far end of a bracket stays for a few steps even when all is well.
const MOST_SECANT_TRIES: u32 = 5;

/// Until the start of the bracket has moved, a trial keeps this part of the bracket away from it.
/// It is chosen, not derived: a root that is nearer costs one more trial for each ten bits.
const NEAREST_TO_START: f64 = 1.0 / 1024.0;

/// How the time of a crossing is found once it has been bracketed.
///
/// Both locators end on a representable time at which the margin is negative, and just before
/// which it is not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Locator {
    /// Halves the bracket, which takes about 50 evaluations. This is the reference.
    Bisection,
    /// Takes secant steps, and halves the bracket when they do not help. A smooth margin takes
    /// fewer than 10 evaluations as a rule.
    #[default]
    Secant,
}

persist!(
    enum Locator {
        Bisection,
        Secant,
    }
);

/// A margin at a time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) time: f64,
    pub(super) margin: f64,
}

impl Point {
    /// Whether the margin is neither negative nor NaN.
    pub(super) fn is_clear(self) -> bool {
        self.margin >= 0.0
    }
}

impl Locator {
    /// Moves `good`, which holds, and `bad`, which does not, together until they are neighbours.
    pub(super) fn narrow(
        self,
        mut probe: impl FnMut(f64) -> Point,
        [mut good, mut bad]: [Point; 2],
        guess: Option<f64>,
    ) -> [Point; 2] {
        let first = good.time;
        let mut latest = if good.margin < -bad.margin { good } else { bad };
        let mut estimate = guess.unwrap_or_else(|| secant(good, bad));
        // The least distance from the bracket's ends, in floats. Rounding makes a margin flat near
        // its root, so a secant may point at an end again and again: this gallops away from it.
        let mut stride: i64 = 1;
        let (mut checked_width, mut tries) = (u64::MAX, 0);
        loop {
            let (low, high) = (rank(good.time), rank(bad.time));
            let width = high.abs_diff(low);
            if width <= 1 {
                return [good, bad];
            }
            if width <= checked_width / 2 {
                (checked_width, tries) = (width, 0);
            }
            tries += 1;
            if good.time == first {
                // The bracket may start on the root that was crossed last, where rounding makes
                // the sign unsteady. Coming from afar finds the margin's real excursion first.
                estimate = estimate.clamp(first + (bad.time - first) * NEAREST_TO_START, bad.time);
            }
            let bisects = self == Self::Bisection
                || estimate.is_nan()
                || tries > MOST_SECANT_TRIES
                || stride as u64 > width / 2;
            let next = if bisects {
                low.midpoint(high)
            } else {
                let next = rank(estimate).clamp(low + stride, high - stride);
                if next == low + stride || next == high - stride {
                    stride = stride.saturating_mul(4);
                }
                next
            };
            let point = probe(from_rank(next));
            *(if point.is_clear() { &mut good } else { &mut bad }) = point;
            estimate = secant(latest, point);
            if !(good.time..=bad.time).contains(&estimate) {
                estimate = secant(good, bad);
            }
            latest = point;
        }
    }
}

/// Where the line through two points is zero, or NaN if a margin is not finite.
fn secant(a: Point, b: Point) -> f64 {
    let drop = a.margin - b.margin;
    if !drop.is_finite() {
        return f64::NAN;
    }
    // Starting from the point nearer the root keeps its digits.
    let near = if a.margin.abs() < b.margin.abs() { a } else { b };
    near.time + (b.time - a.time) * (near.margin / drop)
}
