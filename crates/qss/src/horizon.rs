//! The *validity horizon*: how long a truncated series may stand in for a function.
//!
//! The first dropped terms bound that time, but they may vanish while later ones do not, as for
//! `5 t^4` at 0, and they say nothing of a kink ahead. So two more things bound it. A *cap*
//! keeps it from being much longer than those before it, and it is checked against the function.

use saltus_core::Outcome;
use saltus_ode::{Interval, PulseFinder, System, Trajectory, faults, persist};

use crate::expansions::Expansions;
use crate::piece::ORIGIN;
use crate::record::{Action, Record, Remainder};
use crate::signals::Signals;

/// A function is checked at least this often in a run. It is 100 over the golden ratio, which is
/// far from any fraction, so the checks do not keep step with a period that divides the run.
const FEWEST_CHECKS: f64 = 61.803;

/// The first cap is this many doublings below the longest, or a millionth of the run.
const DOUBLINGS: u32 = 14;

/// After a whole step, the cap is so many such steps. It is chosen, as a stepper's greatest growth
/// is.
pub(crate) const STEPS_IN_CAP: f64 = 4.0;

/// Pulses are sought so many steps ahead. The error of a polynomial there is a few thousand quanta at
/// the most, and the search then costs a small part of the steps.
const STEPS_AHEAD: f64 = 8.0;

/// A point inside a horizon that is at no simple fraction of it: the golden section.
const INSIDE: f64 = 0.382;

/// The range of a cap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HorizonCap {
    pub(crate) first: f64,
    longest: f64,
}

impl HorizonCap {
    pub(crate) fn new(stop: f64) -> Self {
        if stop > 0.0 && stop.is_finite() {
            let longest = stop / FEWEST_CHECKS;
            Self { first: longest / f64::from(1 << DOUBLINGS), longest }
        } else {
            // With nothing to give a scale, start below that of any model.
            Self { first: 1e-24, longest: f64::MAX }
        }
    }

    /// A cap grows by the time that has passed without trouble.
    pub(crate) fn grown(self, cap: f64, elapsed: f64) -> f64 {
        (cap + elapsed).min(self.longest)
    }
}

/// A state whose polynomial has just been replaced. Times count from the present.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub(crate) state: usize,
    /// When x strays from q by a quantum.
    pub(crate) exit: f64,
    /// Until when the polynomial is valid, if that is before the exit.
    pub(crate) horizon: f64,
}

/// The caps of the states.
pub(crate) struct Horizons {
    /// Empty if every derivative is a polynomial of low degree.
    pub(crate) caps: Vec<f64>,
    pub(crate) range: HorizonCap,
    /// Whether every update is of all the states. They then share one cap.
    pub(crate) is_shared: bool,
    pub(crate) pulses: Option<PulseFinder>,
    /// For each state, until when its derivative is known to have no pulse. Empty with no `pulses`.
    pub(crate) clear_until: Vec<f64>,
}

persist!(Horizons { keep: caps, clear_until; skip: range, is_shared, pulses; });

impl Horizons {
    pub(crate) fn cap(&self, state: usize) -> f64 {
        self.caps[if self.is_shared { 0 } else { state }]
    }

    /// The horizon, cut to the cap and to what the derivatives of `checked` bear out.
    /// A smooth state that goes from one step to the next is not checked, unless it `is_doubtful`.
    pub(crate) fn verify<const N: usize>(
        &mut self,
        system: &mut dyn System,
        expansions: &mut Expansions,
        trajectory: &Signals<N>,
        update: Update,
        checked: &[u32],
        is_doubtful: bool,
    ) -> Outcome<f64> {
        let Update { state, exit, horizon } = update;
        let Record { x, q, elapsed, remainder, action, .. } = trajectory.signals[state];
        let t = x.origin;
        let mut cap = self.range.grown(self.cap(state), elapsed);
        let mut horizon = horizon.min(cap);
        let is_kinked = remainder == Remainder::KINKED;
        let mut may_kink = is_kinked;
        if let Some(clear_until) = self.clear_until.get_mut(state)
            && (is_kinked || action == Action::REFRESH || t + horizon > *clear_until)
        {
            // The next few steps of a smooth state stay close to its polynomial.
            let ahead = if is_kinked { horizon } else { STEPS_AHEAD * horizon.max(elapsed) };
            let clear = before_pulses(self.pulses, system, state, trajectory, t, ahead)?;
            (*clear_until, horizon, may_kink) = (t + clear, horizon.min(clear), true);
        }
        if is_doubtful || may_kink || action == Action::REFRESH || horizon < exit {
            let tried = horizon;
            horizon = halved_until(t, horizon, |horizon| {
                let mut agree = |after| expansions.agree(system, trajectory, checked, t, after);
                // Only a horizon that ends in a step is sure to be short next to the changes in f.
                agree(horizon) && (horizon == exit || agree(INSIDE * horizon))
            });
            if horizon < tried {
                cap = horizon;
            }
        }
        if horizon == exit && exit > 0.0 {
            cap = cap.min(STEPS_IN_CAP * (t - q[ORIGIN] + exit));
        }
        self.caps[if self.is_shared { 0 } else { state }] =
            cap.max(resolution(t)).max(f64::MIN_POSITIVE);
        Ok(horizon)
    }
}

/// A span of time that the clock can barely tell from none at `t`.
#[inline(always)]
pub(crate) fn resolution(t: f64) -> f64 {
    4.0 * f64::EPSILON * t
}

/// Halves a horizon until it `holds`, or until the clock cannot tell it from none.
pub(crate) fn halved_until(t: f64, mut horizon: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    while t + 0.5 * horizon > t && !holds(horizon) {
        horizon *= 0.5;
    }
    horizon
}

/// Shortens the horizon from `t` of a derivative or a term until it hides no pulse.
pub(crate) fn before_pulses(
    pulses: Option<PulseFinder>,
    system: &dyn System,
    part: usize,
    path: &dyn Trajectory,
    t: f64,
    mut horizon: f64,
) -> Outcome<f64> {
    let Some(pulses) = pulses else { return Ok(horizon) };
    while let Some(inside) = pulses.find(system, Some(part), Interval::new(t, t + horizon), path) {
        if inside == t {
            return Err(faults::pole(system, Some(part)));
        }
        horizon = inside - t;
    }
    Ok(horizon)
}

/// The end of a horizon that starts at `t`. It is always later.
pub(crate) fn expiry(t: f64, horizon: f64) -> f64 {
    (t + horizon).max(t.next_up())
}
