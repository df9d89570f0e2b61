//! Guards that flip for ever.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::Guards;

use super::history::{Examination, FOLLOWED, Histories, History};
use crate::solution::Solution;

/// Once in so many crossings, a guard is *examined*: its margin is evaluated to see whether more than
/// rounding lies between its flips. That makes the cost about a hundredth of an event's.
const EXAMINED: u32 = 128;

/// So many flips in a row at the level of rounding are taken to be endless.
const ENDLESS: u32 = 512;

/// So many floats of time, or resolutions of a margin, are the level of rounding.
const FLOATS: f64 = 1024.0;
const RESOLUTIONS: f64 = 4096.0;

/// A margin may have a coarse resolution by design, as a count does. Its flips are suspect only
/// if they come closer than this part of the run.
const CLOSE: f64 = 1e-7;

/// A margin that jumps between two values tells nothing of rounding, and only the pace is left.
const TWO_VALUED_PACE: f64 = 1e-9;

/// So many ever shorter cycles make an accumulation.
const ACCUMULATION: u32 = 8;

/// Takes note of the guards that cross at `t`, and fails if one of them flips for ever.
#[inline]
pub(crate) fn record_crossings(
    histories: &mut Histories,
    solution: &mut Solution,
    crossed: &[u32],
    t: f64,
) -> Outcome {
    for &guard in crossed {
        let count = &mut histories.counts[guard as usize];
        // Wrapping past the top, and not to zero, keeps the examinations coming.
        *count = count.checked_add(1).unwrap_or(u32::MAX - EXAMINED + 1);
    }
    for &guard in crossed.iter().take(FOLLOWED) {
        let is_examined = histories.counts[guard as usize].is_multiple_of(EXAMINED);
        let history = histories.of_mut(guard);
        if !history.make_room_for(guard, t) {
            continue;
        }
        history.record(t);
        if is_examined {
            history.examination.get_or_insert_default();
        }
        let mut crossing = Crossing { solution, guard: guard as usize, t };
        if history.examination.is_some() && is_endless(history, &mut crossing) {
            return Err(fault(histories, guard, &*solution.system));
        }
    }
    Ok(())
}

/// Carries on the examination with the crossing just recorded, and says whether it is over.
#[cold]
fn is_endless(history: &mut History, crossing: &mut Crossing<'_>) -> bool {
    let Examination { flips, resolution: last_resolution } =
        history.examination.take().unwrap_or_default();
    let resolution = crossing.resolution();
    // One side's overshoot is the other side's way back, so the coarser resolution counts.
    if flips > 0 && !is_rounding(crossing, history.gap, resolution.max(last_resolution)) {
        return false;
    }
    history.examination = Some(Examination { flips: flips + 1, resolution });
    flips >= ENDLESS
}

/// The fault of a `guard` that flips for ever.
#[cold]
fn fault(histories: &Histories, guard: u32, guards: &dyn Guards) -> Fault {
    let name = |guard: u32| format!("`{}`", guards.guard_name(guard as usize));
    let history = histories.of(guard);
    if history.records < ACCUMULATION {
        let message = format!(
            "{} chatters: each switch drives the solution straight back across it; \
             give it a hysteresis, or the model a mode that slides along it",
            name(guard)
        );
        return Fault::new(FaultKind::Chattering, message);
    }
    // The guard that flips last is often not the one that the modeller thinks of.
    let others = histories.recent.iter().filter(|other| {
        other.guard != guard
            && other.records >= ACCUMULATION
            && other.last >= 0.999_999 * history.last
    });
    let names: Vec<_> =
        [history].into_iter().chain(others.take(2)).map(|it| name(it.guard)).collect();
    let message = format!(
        "the crossings of {} accumulate at this time and never end (a Zeno point); \
         the model needs a mode for what comes after them",
        names.join(" and ")
    );
    Fault::new(FaultKind::Zeno, message)
}

/// Whether no more than rounding has happened in the `gap` since the guard last flipped.
fn is_rounding(crossing: &mut Crossing<'_>, gap: f64, resolution: f64) -> bool {
    let (t, stop) = (crossing.t, crossing.solution.stop);
    if gap <= FLOATS * (t.next_up() - t) {
        return true;
    }
    // The trajectory before the last event is gone, but it goes as far in a gap ahead.
    if gap > CLOSE * stop || crossing.margin(t + gap).abs() > RESOLUTIONS * resolution {
        return false;
    }
    let grows = crossing.margin(t + 65536.0 * gap).abs() > 4.0 * resolution;
    grows || gap <= TWO_VALUED_PACE * if stop.is_finite() { stop } else { t }
}

/// A guard at the first time at which its margin is negative.
struct Crossing<'a> {
    solution: &'a mut Solution,
    guard: usize,
    t: f64,
}

impl Crossing<'_> {
    fn margin(&mut self, t: f64) -> f64 {
        self.solution.margin(self.guard, t)
    }

    /// The least amount by which the margin can change here: what one float of time makes of it.
    fn resolution(&mut self) -> f64 {
        (self.margin(self.t.next_down()) - self.margin(self.t)).abs()
    }
}
