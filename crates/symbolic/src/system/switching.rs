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
//!
//! While a hysteresis hides a crossing, the first question is put again at the end of each step, both
//! where the solution is and next to the surface.

use std::cell::RefCell;

use saltus_core::{Context, Outcome};
use saltus_ode::{Guards, Interval, Resettable, System, Tolerance, Touched, Trajectory};

use super::SymbolicSystem;
use super::workspace::probe;
use crate::accuracy::{GLOBAL_ERROR, MOST_SIGNALS};
use crate::blocks::demand::Want;
use crate::lines::Lines;

/// A relation is looked into if it changes twice within this part of the run, or has needed a
/// hysteresis. That only saves work: one that is turned back changes again within rounding.
const SOON: f64 = 1e-6;

/// A point next to a surface keeps this part of its distance. On the surface itself the sign of a stiff
/// field is rounding, and at the whole distance it is the error of the method.
const NEARER: f64 = 1.0 / GLOBAL_ERROR;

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
            let was_held = events.bands.get(guard as usize).is_some_and(|it| it.has_been_wide());
            if was_held
                || cx.now() - last <= SOON * span(cx)
                || plan.guard(guard as usize).1.is_exit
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

        let (mut suspects, mut late) = (Vec::new(), None);
        for guard in guards {
            let uncertainty = self.uncertainty(guard as usize, now, path);
            let rate = self.margin_rate(guard, now, path);
            let band = self.events.bands.get(guard as usize).filter(|it| it.is_wide_at(now));
            let doubted_since = band.and_then(|it| it.doubted_since);
            let is_error =
                rate >= 0.0 && !self.surface_leads_across(guard, now, path, creep(cx, uncertainty));
            if is_error && self.hold_at_rest(cx, guard, path, uncertainty, touched) {
                let band = &mut self.events.bands[guard as usize];
                band.doubted_since = doubted_since.or((rate > band.creep).then_some(now));
                continue;
            }
            if let Some(band) = self.events.bands.get_mut(guard as usize)
                && band.is_wide_at(now)
            {
                band.close();
            }
            late = late.or(doubted_since.map(|since| (guard, since)));
            // The change of a level hands its surface to another guard, so it slides before that.
            if plan.events.guard(guard as usize).1.label.bounds_a_level {
                self.start_sliding(cx, guard, uncertainty, path, touched)?;
            } else {
                suspects.push(Suspect { guard, was_true: self.is_true(guard), uncertainty });
            }
        }
        let late = late.filter(|_| !self.events.has_warned_of_delay);
        let before = late.map(|_| self.tangent(now, path));
        self.iterate(cx, &crossed, path, touched)?;
        if let Some(((guard, since), before)) = late.zip(before) {
            self.warn_of_delay(cx, guard, now - since, &before, path);
        }

        suspects.retain(|it| self.is_true(it.guard) != it.was_true);
        let after: Vec<_> =
            suspects.iter().map(|it| self.margin_rate(it.guard, now, path)).collect();
        for (Suspect { guard, uncertainty, .. }, rate) in suspects.into_iter().zip(after) {
            let slides = rate < 0.0 && self.start_sliding(cx, guard, uncertainty, path, touched)?;
            if !slides && (-creep(cx, uncertainty)..=0.0).contains(&rate) {
                self.hold_at_rest(cx, guard, path, uncertainty, touched);
            }
        }
        Ok(())
    }

    /// Warns of a change that numerical error may have hidden for a `delay`, if a state has missed more
    /// than its tolerance by that. It takes an ill-conditioned relation, such as one on the derivative
    /// of a stiff state.
    fn warn_of_delay(
        &mut self,
        cx: &mut Context<'_>,
        guard: u32,
        delay: f64,
        before: &Tangent,
        path: &dyn Trajectory,
    ) {
        let (after, tolerance) = (self.tangent(cx.now(), path), self.events.tolerance);
        let has_missed = |state: usize| {
            (after.slopes[state] - before.slopes[state]).abs() * delay
                > tolerance.atol * self.nominal(state) + tolerance.relative() * after.x[state].abs()
        };
        let Some(state) = (0..self.dimension()).find(|&state| has_missed(state)) else { return };
        self.events.has_warned_of_delay = true;
        cx.warn(format!(
            "`{}` is lost in numerical error, and may have changed up to {delay:.1e} late, which \
             shows in `{}`: tighten the tolerance",
            self.guard_name(guard as usize),
            self.state_name(state)
        ));
    }

    /// A `literal` margin with its band, unless the field leads across.
    #[inline]
    pub(super) fn banded(
        &mut self,
        guard: usize,
        t: f64,
        path: &dyn Trajectory,
        literal: f64,
    ) -> f64 {
        let Some(band) = self.events.bands.get_mut(guard) else { return literal };
        let (margin, creep) = (band.margin(t, literal), band.creep);
        if band.hides(t, literal)
            && (self.margin_rate(guard as u32, t, path) < -creep
                || creep.is_finite() && self.surface_leads_across(guard as u32, t, path, creep))
        {
            literal
        } else {
            margin
        }
    }

    /// Widens the band of a guard that rests on its surface, for as long as it does.
    pub(super) fn hold_at_rest(
        &mut self,
        cx: &Context<'_>,
        guard: u32,
        path: &dyn Trajectory,
        uncertainty: f64,
        touched: &mut Touched,
    ) -> bool {
        let (difference, guards) =
            (self.difference(guard as usize, cx.now(), path)[0], self.guard_count());
        self.events.bands.resize(guards, Default::default());
        touched.guards.push(guard);
        let band = &mut self.events.bands[guard as usize];
        // A `when` must not fire twice for one crossing, whatever the field says.
        let is_watched = self.functions.plan.events.guard(guard as usize).1.label.is_watched;
        band.doubted_since = None;
        band.creep = if is_watched { f64::INFINITY } else { creep(cx, uncertainty) };
        band.widen(difference.abs(), GLOBAL_ERROR * uncertainty)
    }

    pub(super) fn is_true(&mut self, guard: u32) -> bool {
        self.workspace.get_mut().memory[self.functions.plan.events.truths[guard as usize] as usize]
            != 0.0
    }

    /// The states that a guard reads, in order.
    fn states_read(&mut self, guard: u32, t: f64, path: &dyn Trajectory) -> Vec<u32> {
        let listing = Listing { path, states: self.dimension(), read: RefCell::default() };
        let query =
            self.workspace.get_mut().query(&self.functions, t, &listing, Want::Observations);
        probe(query, &self.functions.events.differences, &[guard], &mut [0.0; 3]);
        let mut read = listing.read.take();
        read.sort_unstable();
        read.dedup();
        read
    }

    /// Whether the field next to the surface of a guard leads across it, faster than it may `creep`.
    ///
    /// A stiff state follows a slow manifold that lies within the tolerance of the surface, as behind a
    /// conducting diode. The field on that manifold runs along the surface, even when it has crossed.
    /// Whether a solution can stay on one side is decided on the surface itself (Nagumo, 1942).
    #[cold]
    fn surface_leads_across(
        &mut self,
        guard: u32,
        t: f64,
        path: &dyn Trajectory,
        creep: f64,
    ) -> bool {
        let (signals, tolerance) = (self.dimension(), self.events.tolerance);
        let moved = |moved: usize, by: f64| Lines {
            origin: t,
            signals,
            line: move |state| [path.value(state, t) + if state == moved { by } else { 0.0 }, 0.0],
        };
        // The state whose tolerance counts for most is moved.
        let (difference, mut best) =
            (self.difference(guard as usize, t, path)[0], (0, 0.0, 0.0_f64));
        for state in self.states_read(guard, t, path).into_iter().take(MOST_SIGNALS) {
            let state = state as usize;
            let error = tolerance.atol * self.nominal(state)
                + tolerance.relative() * path.value(state, t).abs();
            let change = self.difference(guard as usize, t, &moved(state, error))[0] - difference;
            best = if change.abs() > best.2.abs() { (state, error, change) } else { best };
        }
        let (state, error, change) = best;
        let by = (NEARER - 1.0) * difference / change * error;
        by.is_normal() && self.margin_rate(guard, t, &moved(state, by)) < -creep
    }

    /// The rate of a margin along the vector field. It costs only the derivatives that it needs.
    #[cold]
    fn margin_rate(&mut self, guard: u32, t: f64, path: &dyn Trajectory) -> f64 {
        let (read, states) = (self.states_read(guard, t, path), self.dimension());
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        let listing = Listing { path, states, read: RefCell::default() };
        let mut slopes = vec![0.0; read.len()];
        if !read.is_empty() {
            let query = workspace.query(functions, t, &listing, Want::Observations);
            probe(query, &functions.single_derivatives, &read, &mut slopes);
        }
        let line = |state: usize| {
            let slope = read.binary_search(&(state as u32)).map_or(0.0, |at| slopes[at]);
            [path.value(state, t), slope]
        };
        let (tangent, mut rate) = (Lines { origin: t, signals: states, line }, [0.0]);
        let query = workspace.query(functions, t, &tangent, Want::Rates(1, 1.0));
        probe(query, &functions.events.rates, &[guard], &mut rate);
        if self.is_true(guard) { rate[0] } else { -rate[0] }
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

/// The rate at which the whole run would not move a margin by more than its `uncertainty`.
pub(super) fn creep(cx: &Context<'_>, uncertainty: f64) -> f64 {
    uncertainty / span(cx)
}

/// The length of the run, or of what there has been of it.
pub(super) fn span(cx: &Context<'_>) -> f64 {
    if cx.stop().is_finite() { cx.stop() } else { cx.now() }
}

/// The states and their derivatives at one time.
pub(super) struct Tangent {
    origin: f64,
    pub(super) x: Vec<f64>,
    pub(super) slopes: Vec<f64>,
}

impl Tangent {
    pub(super) fn lines(&self) -> impl Trajectory {
        let line = |state: usize| [self.x[state], self.slopes[state]];
        Lines { origin: self.origin, signals: self.x.len(), line }
    }
}

/// The states of a trajectory, with a list of those whose values have been read.
struct Listing<'a> {
    path: &'a dyn Trajectory,
    states: usize,
    read: RefCell<Vec<u32>>,
}

impl Trajectory for Listing<'_> {
    fn signals(&self) -> usize {
        self.states
    }

    fn value(&self, state: usize, t: f64) -> f64 {
        self.read.borrow_mut().push(state as u32);
        self.path.value(state, t)
    }

    fn series(&self, state: usize, t: f64, coefficients: &mut [f64]) {
        self.path.series(state, t, coefficients);
    }

    fn bounds(&self, state: usize, during: Interval) -> [Interval; 3] {
        self.path.bounds(state, during)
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
