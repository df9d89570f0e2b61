//! Following triggers along a step.

use std::cmp::Ordering;

use saltus_ir::Bounds;
use saltus_ode::Interval;
use smallvec::SmallVec;

use super::triggers::{Kind, Trigger};
use crate::blocks::demand::Want;
use crate::code::CaseCode;

/// The most pieces of a step that are bounded for one trigger.
const MOST_PIECES: usize = 200;

/// Bounds that are wider by this factor than so many values of a trigger come of terms that cancel.
/// No number of pieces would prove anything.
const HOPELESS: (f64, usize) = (1e3, 3);

/// What is shorter than this part of the time is an instant.
const INSTANT: f64 = 1e-12;

/// An exponent that rises by this much above both ends of a step has a peak that they do not show.
const PROMINENCE: f64 = 1.0;

/// The most that an exponent may change in a step, so that the first stages still meet its term.
const STRIDE: f64 = 8.0;

/// Beyond this, an exponential is flat, or else what divides by it is.
const FLAT: f64 = 48.0;

/// Runs a case at a time on the trajectory that is searched, and writes its results.
pub(crate) type Probe<'a> = dyn Fn(&CaseCode, u32, f64, Want, &mut [f64]) + 'a;

/// The functions of the triggers.
pub(super) struct Functions {
    /// Writes whether a trigger's term counts.
    pub(super) gates: CaseCode,
    /// Writes its value and its noise.
    pub(super) points: CaseCode,
    /// Writes bounds on its value and on its slope.
    pub(super) spans: CaseCode,
}

/// One instance of a trigger, along a trajectory.
pub(super) struct Course<'a> {
    pub(super) functions: &'a Functions,
    pub(super) probe: &'a Probe<'a>,
    pub(super) trigger: &'a Trigger,
    pub(super) case: u32,
}

/// A time at which to end a step that would otherwise hide what one of `courses` does.
pub(super) fn first_pulse<'a>(
    courses: impl Iterator<Item = Course<'a>>,
    during: Interval,
) -> Option<f64> {
    // Those that change sign, and whether each starts out positive.
    let mut changing = SmallVec::<[(Course<'a>, bool); 4]>::new();
    for course in courses.filter(Course::counts) {
        let ([first, noise], [last, _]) = (course.at(during.low), course.at(during.high));
        let peak = first.max(last) + PROMINENCE;
        let found = match course.trigger.kind {
            Kind::Power => course.excursion(Bounds(f64::NEG_INFINITY, peak), during),
            Kind::Exponent => course.stride(first, last, during).or_else(|| {
                let least = first.min(last).min(FLAT);
                let dip = if least > -FLAT { least - STRIDE } else { f64::NEG_INFINITY };
                course.excursion(Bounds(dip, peak), during)
            }),
            Kind::Sign if first * last < 0.0 && first.abs().min(last.abs()) > noise => {
                let found = course.further_change(first, noise, during);
                changing.push((course, first > 0.0));
                found
            }
            Kind::Sign => course.excursion(side(first + last, noise), during),
        };
        if found.is_some() {
            return found;
        }
    }
    between_changes(&changing, during)
}

/// The values that have the sign of `value`, or are within `noise` of it.
fn side(value: f64, noise: f64) -> Bounds {
    if value < 0.0 { Bounds(f64::NEG_INFINITY, noise) } else { Bounds(-noise, f64::INFINITY) }
}

/// Halves `during` until `verdict` accepts its middle, or else until it is a mere instant.
/// The verdict is `Less` for a time that is too early.
fn bisect(mut during: Interval, verdict: impl Fn(f64) -> Ordering) -> Result<f64, Interval> {
    let finest = INSTANT * during.high;
    while during.high - during.low > finest.max(f64::MIN_POSITIVE) {
        let t = during.low.midpoint(during.high);
        match verdict(t) {
            Ordering::Less => during.low = t,
            Ordering::Greater => during.high = t,
            Ordering::Equal => return Ok(t),
        }
    }
    Err(during)
}

/// A time at which only some of the triggers have changed sign. One may switch on what another
/// switches off.
fn between_changes(changing: &[(Course<'_>, bool)], during: Interval) -> Option<f64> {
    let verdict = |t| match changing.iter().filter(|it| (it.0.at(t)[0] > 0.0) != it.1).count() {
        0 => Ordering::Less,
        changed if changed == changing.len() => Ordering::Greater,
        _ => Ordering::Equal,
    };
    (changing.len() > 1).then(|| bisect(during, verdict).ok())?
}

impl Course<'_> {
    fn counts(&self) -> bool {
        !self.trigger.has_gate
            || self.values::<1>(&self.functions.gates, 0.0, Want::Observations) != [0.0]
    }

    fn at(&self, t: f64) -> [f64; 2] {
        self.values(&self.functions.points, t, Want::Observations)
    }

    /// Bounds on the trigger, unless it is sure to go one way only.
    fn range(&self, during: Interval) -> Option<Bounds> {
        let [low, high, least_slope, greatest_slope] =
            self.values(&self.functions.spans, during.low, Want::Bounds(during.high));
        (!(least_slope >= 0.0 || greatest_slope <= 0.0)).then_some(Bounds(low, high))
    }

    fn values<const N: usize>(&self, code: &CaseCode, t: f64, want: Want) -> [f64; N] {
        let mut values = [0.0; N];
        (self.probe)(code, self.case, t, want, &mut values);
        values
    }

    /// A time `during` which the trigger is outside a band that holds it at both ends.
    fn excursion(&self, Bounds(low, high): Bounds, during: Interval) -> Option<f64> {
        let mut pieces = SmallVec::<[Interval; 32]>::from_elem(during, 1);
        let (mut probes, mut largest) = (0, 0.0_f64);
        for _ in 0..MOST_PIECES {
            let piece = pieces.pop()?;
            let range = (piece.high - piece.low > INSTANT * piece.high).then(|| self.range(piece));
            let Some(range) = range.flatten().filter(|it| it.0 < low || it.1 > high) else {
                continue;
            };
            // An irrational fraction keeps the points out of step with anything periodic.
            let t = piece.low + 0.447_213_595_5 * (piece.high - piece.low);
            let [value, _] = self.at(t);
            if t > piece.low && (value < low || value > high) {
                return Some(t);
            }
            (probes, largest) = (probes + 1, largest.max(value.abs()));
            let width = range.1 - range.0;
            if probes == HOPELESS.1 && width.is_finite() && width > HOPELESS.0 * largest {
                break;
            }
            pieces.extend([Interval::new(t, piece.high), Interval::new(piece.low, t)]);
        }
        None
    }

    /// An excursion before or after a change of sign, away from that of `first`.
    fn further_change(&self, first: f64, noise: f64, during: Interval) -> Option<f64> {
        self.range(during)?;
        let verdict =
            |t| if self.at(t)[0] * first > 0.0 { Ordering::Less } else { Ordering::Greater };
        let change = bisect(during, verdict).err()?;
        self.excursion(side(first, noise), Interval::new(during.low, change.low)).or_else(|| {
            self.excursion(side(-first, noise), Interval::new(change.high, during.high))
        })
    }

    /// Where an exponent that goes from `first` to `last` has gone as far as one step may take it.
    fn stride(&self, first: f64, last: f64, during: Interval) -> Option<f64> {
        let entry = first.clamp(-FLAT, FLAT);
        let way = (last - first).signum();
        if way * entry >= FLAT || way * (last - entry) <= STRIDE || way.is_nan() {
            return None;
        }
        let verdict = |t| match way * (self.at(t)[0] - entry) {
            gone if gone < 0.5 * STRIDE => Ordering::Less,
            gone if gone <= STRIDE => Ordering::Equal,
            _ => Ordering::Greater,
        };
        bisect(during, verdict).ok()
    }
}
