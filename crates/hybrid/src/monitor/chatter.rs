//! Guards that flip for ever.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::Guards;

use super::history::{Examination, FOLLOWED, Histories, History};
use super::significance::{has_left_surface, moves_beyond};
use crate::progress::is_stalled;
use crate::solution::Solution;

/// Once in so many crossings, a guard is *examined*: its margin is evaluated to see whether more than
/// rounding lies between its flips. That makes the cost about a hundredth of an event's.
const EXAMINED: u32 = 128;

/// So many flips in a row with only numerical error between them are taken to be endless. No run can
/// tell that for sure, since a model may count its flips. But a hysteresis that a system widens
/// 256-fold at each flip passes all 2,098 binary orders of the floats in 263, and so has had its chance.
const ENDLESS: u32 = 512;

/// Cycles that shrink as a power of their number take too long to get down to rounding. So the pace of
/// an accumulation is checked once in so many flips, or some ten times a second.
const PROGRESS_PERIOD: u32 = 1 << 16;

/// Takes note of the guards that cross at `t`, and fails if one of them flips for ever. The method has
/// the absolute tolerance `atol`.
#[inline]
pub(crate) fn record_crossings(
    histories: &mut Histories,
    solution: &mut Solution,
    crossed: &[u32],
    t: f64,
    atol: f64,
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
        if let Some(cycle) = history.record(t) {
            let is_significant = moves_beyond(solution, guard as usize, (t, cycle), atol);
            history.significant_start = if is_significant { cycle } else { 0.0 };
        }
        if count.is_multiple_of(EXAMINED) {
            history.examination.get_or_insert_default();
        }
        if history.examination.is_some() && is_endless(history, solution, count, atol) {
            return Err(fault(histories, guard, &*solution.system));
        }
    }
    Ok(())
}

/// Carries on the examination with the crossing just recorded, and says whether it is over.
#[cold]
fn is_endless(history: &mut History, solution: &mut Solution, count: u32, atol: f64) -> bool {
    if count.is_multiple_of(PROGRESS_PERIOD) {
        let progress = history.last - std::mem::replace(&mut history.checked_at, history.last);
        if history.has_accumulated() && is_stalled(PROGRESS_PERIOD.into(), progress, history.last) {
            return true;
        }
    }
    let Examination { flips, mut speeds } = history.examination.take().unwrap_or_default();
    let when = (history.last, history.gap);
    // Past a Zeno point, the error of the method keeps the crossings going at the level of the tolerance.
    let floor =
        if history.has_accumulated() && history.significant_start > 0.0 { atol } else { 0.0 };
    // The first flip only gives the speeds that the second needs.
    if has_left_surface(solution, history.guard as usize, when, floor, &mut speeds) && flips > 0 {
        history.proper_gap = Some(history.gap);
        return false;
    } else if !history.has_accumulated()
        && history.proper_gap.is_some_and(|it| 2.0 * history.gap > it)
    {
        // An oscillation has decayed to rounding, and keeps its period.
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
    let mut names = vec![name(guard)];
    for other in others.take(FOLLOWED).map(|it| name(it.guard)) {
        if !names.contains(&other) {
            names.push(other);
        }
    }
    let message = format!(
        "the crossings of {} accumulate at this time and never end (a Zeno point); \
         the model needs a mode for what comes after them, or a hysteresis wider than `atol`",
        names.join(" and ")
    );
    Fault::new(FaultKind::Zeno, message)
}
