//! Crossings of any margin, by adaptive subdivision of the window.
//!
//! The pieces are tested from left to right. One that is clear makes the next longer, and one that
//! is undecided is cut shorter.

use super::locator::Point;
use super::margin::{Found, Margin, Verdict};
use super::{bounds, samples};

/// The pieces that one call may test before it hands the rest of the window back.
const BUDGET: usize = 1024;

/// The pieces that may stay undecided at the finest width before a cruder test takes over.
/// A kink or a jump costs one or two; a margin that is all rounding would cost them without end.
const UNDECIDED: usize = 12;

/// The finest piece, as a fraction of the window.
const FINEST: f64 = 1.0 / (1u64 << 48) as f64;

/// An undecided piece is cut to this part. With a half, a clear piece would double straight back to
/// the width that has just failed.
const CUT: f64 = 0.375;

/// Bounds are given up if they would need more calls than this for one window.
const MOST_CALLS: f64 = 16.0;

/// How late a margin may come back into its domain, as parts of the time: from one rounding error
/// to its square root, which is how far rounding moves a double root.
const DELAYS: [f64; 4] = [2.0 * f64::EPSILON, 1e-13, 1e-10, 1e-8];

/// The crudest test cuts the window into this many pieces.
const CRUDE_PIECES: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Test {
    Bounds,
    Samples,
    /// Takes the samples at their word.
    Crude,
}

pub(super) fn search(margin: &mut Margin<'_>, start: f64, end: f64) -> Found {
    if end.is_infinite() {
        let horizon = start + start.abs().max(1.0);
        return match search(margin, start, horizon.min(f64::MAX)) {
            Found::Clear if horizon.is_finite() => Found::Horizon(horizon),
            found => found,
        };
    }
    match first_point(margin, start, end) {
        from if from.is_clear() => subdivide(margin, from, end),
        from if from.time > end => Found::Clear,
        from => Found::at(from),
    }
}

/// The first point of the window. An event lands just past its root, which may be just outside
/// another guard's domain: a margin that is back inside at once is taken from there.
fn first_point(margin: &mut Margin<'_>, start: f64, end: f64) -> Point {
    let first = margin.at(start);
    if !first.margin.is_nan() {
        return first;
    }
    let scale = (end - start).max(start.abs());
    let delays = DELAYS.map(|fraction| fraction * scale);
    delays.into_iter().map(|d| margin.at(start + d)).find(|p| !p.margin.is_nan()).unwrap_or(first)
}

fn subdivide(margin: &mut Margin<'_>, mut from: Point, mut end: f64) -> Found {
    let (start, window) = (from.time, end - from.time);
    let (mut test, mut width) = (Test::Bounds, window);
    let (mut pieces, mut undecided, mut roughness) = (0, 0, 0.0);
    // The earliest crossing seen so far. It stands if the window before it proves clear.
    let mut found = Found::Clear;
    while from.time < end {
        let finest = (FINEST * window).max(4.0 * (from.time.next_up() - from.time));
        let to = (from.time + width.max(finest)).min(end);
        let verdict = match test {
            Test::Bounds => bounds::test(margin, from, to),
            _ => Some(samples::test(margin, from, to, &mut roughness)),
        };
        let Some(verdict) = verdict else {
            test = Test::Samples;
            continue;
        };
        let is_finest = width <= finest || test == Test::Crude;
        match verdict {
            Verdict::First(bracket) => return Found::at(margin.narrow(bracket, None)[1]),
            Verdict::Any(bracket) => {
                let [good, bad] = margin.narrow(bracket, None);
                (found, end) = (Found::at(bad), good.time);
                if is_finest || is_noise(margin, bracket, [good, bad]) {
                    break;
                }
            }
            Verdict::Clear(point) | Verdict::Unsure(point) if test == Test::Crude => from = point,
            Verdict::Clear(point) => (from, width) = (point, 2.0 * width),
            Verdict::Unsure(point) if is_finest => {
                (from, width) = (point, 4.0 * finest);
                undecided += 1;
            }
            Verdict::Unsure(_) => width = CUT * (to - from.time),
        }
        pieces += 1;
        if pieces == BUDGET && undecided < UNDECIDED {
            // Bounds that allow only tiny pieces are too loose to be of use; samples that do show
            // a margin that really is this fast.
            let needed = if test == Test::Bounds { (end - start) / MOST_CALLS } else { 0.0 };
            if from.time - start > needed && from.time < end {
                return Found::Horizon(from.time);
            }
        }
        if test != Test::Crude && (pieces >= BUDGET || undecided >= UNDECIDED) {
            (test, width) = match test {
                Test::Bounds => (Test::Samples, window),
                _ => (Test::Crude, window / CRUDE_PIECES),
            };
            (pieces, undecided) = (0, 0);
        }
    }
    found
}

/// Whether a margin rests on zero and only flickers by rounding: it is no farther from zero at the
/// ends of a `bracket` and inside it than its least `step`, at the crossing. An earlier flicker is of no interest,
/// and looking for the first would make an event of every one.
fn is_noise(margin: &mut Margin<'_>, bracket: [Point; 2], step: [Point; 2]) -> bool {
    let grain = step[0].margin - step[1].margin;
    // A guard of 1 or -1 is never zero.
    step.iter().any(|point| point.margin.abs() <= f64::MIN_POSITIVE)
        && bracket.iter().all(|point| point.margin.abs() <= 4.0 * grain)
        // Both ends may be roots of a periodic margin. Its golden section is none.
        && margin.at(bracket[0].time + 0.381_966 * (bracket[1].time - bracket[0].time)).margin.abs() <= 4.0 * grain
}
