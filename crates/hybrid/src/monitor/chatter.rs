//! Guards that flip for ever.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::Guards;

use super::history::{Examination, FOLLOWED, Histories, History};
use super::significance::has_left_surface;
use crate::progress::is_stalled;
use crate::solution::Solution;

/// Once in so many crossings, a guard is *examined*: its margin is evaluated to see whether more than
/// rounding lies between its flips. That makes the cost about a hundredth of an event's.
const EXAMINED: u32 = 128;

/// So many flips in a row at the level of rounding are taken to be endless. A model that counts its
/// flips has this many in which to change its mode.
const ENDLESS: u32 = 512;

/// Numerical error can keep an accumulation going, at the level of a quantum. So its pace is checked
/// once in so many flips, or some ten times a second.
const PROGRESS_PERIOD: u32 = 1 << 16;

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
        *count = count.checked_add(1).unwrap_or(u32::MAX - PROGRESS_PERIOD + 1);
    }
    for &guard in crossed.iter().take(FOLLOWED) {
        let count = histories.counts[guard as usize];
        let history = histories.of_mut(guard);
        if !history.make_room_for(guard, t) {
            continue;
        }
        history.record(t);
        if count.is_multiple_of(EXAMINED) {
            history.examination.get_or_insert_default();
        }
        if history.examination.is_some() && is_endless(history, solution, count) {
            return Err(fault(histories, guard, &*solution.system));
        }
    }
    Ok(())
}

/// Carries on the examination with the crossing just recorded, and says whether it is over.
#[cold]
fn is_endless(history: &mut History, solution: &mut Solution, count: u32) -> bool {
    if count.is_multiple_of(PROGRESS_PERIOD) {
        let progress = history.last - std::mem::replace(&mut history.checked_at, history.last);
        if history.has_accumulated() && is_stalled(PROGRESS_PERIOD.into(), progress, history.last) {
            return true;
        }
    }
    let Examination { flips, mut speeds } = history.examination.take().unwrap_or_default();
    let when = (history.last, history.gap);
    // The first flip only gives the speeds that the second needs.
    if has_left_surface(solution, history.guard as usize, when, &mut speeds) && flips > 0 {
        return false;
    }
    history.examination = Some(Examination { flips: flips + 1, speeds });
    flips >= ENDLESS
}

/// The fault of a `guard` that flips for ever.
#[cold]
fn fault(histories: &Histories, guard: u32, guards: &dyn Guards) -> Fault {
    let name = |guard: u32| format!("`{}`", guards.guard_name(guard as usize));
    let history = histories.of(guard);
    if !history.has_accumulated() {
        let message = format!(
            "{} chatters: each switch drives the solution straight back across it; \
             give it a hysteresis, or the model a mode that slides along it",
            name(guard)
        );
        return Fault::new(FaultKind::Chattering, message);
    }
    // The guard that flips last is often not the one that the modeller thinks of.
    let others = histories.recent.iter().filter(|other| {
        other.guard != guard && other.has_accumulated() && other.is_recent(history.last)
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
