//! What the vector fields say of a relation that changes back at once.
//!
//! The rate of its margin is taken before the change and after it:
//!
//! | Before | After | Meaning | What is done |
//! |---|---|---|---|
//! | Falls | Rises | The solution crosses | Nothing more |
//! | Falls | Falls | Both fields lead to the surface | It [slides](super::sliding) |
//! | Falls | Rests | It comes to rest on the surface | The relation gets a [hysteresis](crate::events::hysteresis) |
//! | Does not fall | | Only numerical error has crossed | The same, in place of the change |

use saltus_core::{Context, Outcome};
use saltus_ode::{
    Guards, Interval, Resettable, System, Tolerance, Touched, Trajectory, polynomial,
};

use super::SymbolicSystem;
use super::workspace::probe;
use crate::blocks::demand::Want;

/// A relation is looked into if it changes twice within this part of the run. That only saves work:
/// one that is turned back changes again within rounding.
const SOON: f64 = 1e-6;

/// The size of a relation's difference, which has no `nominal` but the default one.
const SIZE: f64 = 1.0;

/// A guard that has crossed soon after its last change.
struct Suspect {
    guard: u32,
    was_true: bool,
    /// How far the tolerance leaves its margin in doubt.
    uncertainty: f64,
}

impl SymbolicSystem {
    /// Takes note of the guards that cross, and says whether any of them must be looked into.
    #[inline]
    pub(super) fn has_suspects(&mut self, cx: &Context<'_>, crossed: &[u32]) -> bool {
        self.functions.plan.events.has_switches && self.list_suspects(cx, crossed)
    }

    #[inline(never)]
    fn list_suspects(&mut self, cx: &Context<'_>, crossed: &[u32]) -> bool {
        let (plan, events) = (&self.functions.plan.events, &mut self.events);
        events.suspects.clear();
        for &guard in crossed.iter().filter(|&&it| !plan.guard(it as usize).1.label.is_watched) {
            events.crossed_at.resize(plan.guards.count(), f64::NEG_INFINITY);
            let last = std::mem::replace(&mut events.crossed_at[guard as usize], cx.now());
            let is_held = events.bands.get(guard as usize).is_some_and(|it| it.is_wide());
            if is_held || cx.now() - last <= SOON * span(cx) || plan.guard(guard as usize).1.is_exit
            {
                events.suspects.push(guard);
            }
        }
        !events.suspects.is_empty()
    }

    /// Does [`settle`](saltus_ode::HybridSystem::settle) for a crossing that has suspects.
    #[cold]
    pub(super) fn settle_suspects(
        &mut self,
        cx: &mut Context<'_>,
        crossed: &[u32],
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let (now, plan) = (cx.now(), self.functions.plan.clone());
        let (exits, guards): (Vec<u32>, Vec<u32>) =
            self.events.suspects.iter().partition(|&&it| plan.events.guard(it as usize).1.is_exit);
        let mut crossed = crossed.to_vec();
        for exit in exits {
            self.stop_sliding(cx, exit as usize, path, touched, &mut crossed);
        }

        let mut suspects = Vec::new();
        let before = self.margin_rates(&guards, now, path);
        for (guard, rate) in guards.into_iter().zip(before) {
            let uncertainty = self.uncertainty(guard as usize, now, path);
            if rate >= 0.0 && self.widen_band(guard, now, path, uncertainty, touched) {
                self.warn_of_wide_band(cx, guard as usize);
            } else {
                suspects.push(Suspect { guard, was_true: self.is_true(guard), uncertainty });
            }
        }
        self.iterate(cx, &crossed, path, touched)?;

        suspects.retain(|it| self.is_true(it.guard) != it.was_true);
        let after =
            self.margin_rates(&suspects.iter().map(|it| it.guard).collect::<Vec<_>>(), now, path);
        for (Suspect { guard, uncertainty, .. }, rate) in suspects.into_iter().zip(after) {
            let slides = rate < 0.0 && self.start_sliding(cx, guard, uncertainty, path, touched)?;
            // At this rate the whole run would not take it across by more than the tolerance.
            if !slides && rate <= 0.0 && -rate * span(cx) <= uncertainty {
                self.widen_band(guard, now, path, uncertainty, touched);
            }
        }
        Ok(())
    }

    /// Tells once of a band that could hide a real crossing. An ill-conditioned relation, such as one
    /// on the derivative of a stiff state, can be in doubt by more than its own size.
    fn warn_of_wide_band(&mut self, cx: &mut Context<'_>, guard: usize) {
        if self.events.bands[guard].has_just_passed(SIZE) {
            let name = self.guard_name(guard);
            cx.warn(format!(
                "numerical error has moved `{name}` so far that its changes by less than {:.1e} are \
                 ignored for now: if they matter, tighten the tolerance",
                self.events.bands[guard].width(cx.now())
            ));
        }
    }

    pub(super) fn is_true(&mut self, guard: u32) -> bool {
        self.workspace.get_mut().memory[self.functions.plan.events.truths[guard as usize] as usize]
            != 0.0
    }

    /// Keeps a guard from changing for an error of the present size, unless that is beyond `most`.
    pub(super) fn widen_band(
        &mut self,
        guard: u32,
        now: f64,
        path: &dyn Trajectory,
        most: f64,
        touched: &mut Touched,
    ) -> bool {
        let (difference, guards) =
            (self.difference(guard as usize, now, path)[0], self.guard_count());
        self.events.bands.resize(guards, Default::default());
        touched.guards.push(guard);
        self.events.bands[guard as usize].widen(difference.abs(), most)
    }

    /// The rates of some margins along the vector field.
    fn margin_rates(&mut self, guards: &[u32], now: f64, path: &dyn Trajectory) -> Vec<f64> {
        if guards.is_empty() {
            return Vec::new();
        }
        let (tangent, mut rates) = (self.tangent(now, path), vec![0.0; guards.len()]);
        let query =
            self.workspace.get_mut().query(&self.functions, now, &tangent, Want::Rates(1, 1.0));
        probe(query, &self.functions.events.rates, guards, &mut rates);
        guards
            .iter()
            .zip(rates)
            .map(|(&guard, rate)| if self.is_true(guard) { rate } else { -rate })
            .collect()
    }

    /// The states at present, moving on along the vector field.
    pub(super) fn tangent(&mut self, now: f64, path: &dyn Trajectory) -> Tangent {
        let x: Vec<_> = (0..self.dimension()).map(|state| path.value(state, now)).collect();
        let mut slopes = vec![0.0; x.len()];
        self.derivatives(now, &x, &mut slopes);
        Tangent { origin: now, x, slopes }
    }

    /// How far a guard's margin may be off if each state is off by its tolerance.
    pub(super) fn uncertainty(&mut self, guard: usize, now: f64, path: &dyn Trajectory) -> f64 {
        let functions = self.functions.clone();
        let blurred =
            Blurred { path, layout: &functions.plan.layout, tolerance: self.events.tolerance };
        let query = self.workspace.get_mut().query(&functions, now, &blurred, Want::Bounds(now));
        let mut bounds = [0.0; 8];
        probe(query, &functions.events.bounds, &[guard as u32], &mut bounds);
        Some(0.5 * (bounds[1] - bounds[0])).filter(|it| it.is_finite()).unwrap_or(0.0)
    }
}

/// The length of the run, or of what there has been of it.
pub(super) fn span(cx: &Context<'_>) -> f64 {
    if cx.stop().is_finite() { cx.stop() } else { cx.now() }
}

/// States that move in straight lines.
pub(super) struct Tangent {
    origin: f64,
    pub(super) x: Vec<f64>,
    pub(super) slopes: Vec<f64>,
}

impl Trajectory for Tangent {
    fn signals(&self) -> usize {
        self.x.len()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.x[signal] + self.slopes[signal] * (t - self.origin)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        coefficients
            .iter_mut()
            .zip([self.value(signal, t), self.slopes[signal]])
            .for_each(|(to, from)| *to = from);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        let since = Interval::new(during.low - self.origin, during.high - self.origin);
        polynomial::bounds_with_derivatives(&[self.x[signal], self.slopes[signal]], since)
    }
}

/// A trajectory whose bounds are as wide as the tolerance.
struct Blurred<'a> {
    path: &'a dyn Trajectory,
    layout: &'a crate::layout::Layout,
    tolerance: Tolerance,
}

impl Trajectory for Blurred<'_> {
    fn signals(&self) -> usize {
        self.layout.states.len()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.path.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        self.path.series(signal, t, coefficients);
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        let value = self.path.value(signal, during.low);
        let error = self.tolerance.atol * self.layout.nominal(signal)
            + self.tolerance.relative() * value.abs();
        [Interval::new(value - error, value + error), Interval::point(0.0), Interval::point(0.0)]
    }
}
