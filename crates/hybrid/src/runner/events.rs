//! Settling an instant: crossings, time events, messages and perturbations.

use saltus_core::{Context, Fault, FaultKind, Inputs, Outcome};
use saltus_diagnostics::hint;
use saltus_ode::{Cause, Interval, Perturbation, Resettable, Trajectory};

use super::{Runner, Then};
use crate::PERTURB;

impl Runner {
    /// Keeps the guards that cross at `t`, which the engine forgets once it is held.
    pub(super) fn note_crossing(&mut self, t: f64) -> Outcome {
        self.engine.crossed().iter().for_each(|&guard| self.crossed.push(guard));
        let path = self.engine.path();
        self.monitor.before_event(&mut *self.system, path, &self.crossed, (t, self.stop))
    }

    /// Settles what is due together with any of the system's own messages, and then applies the
    /// perturbations. `unread` is the number of messages that are not signals.
    #[inline(never)]
    pub(super) fn respond(
        &mut self,
        cx: &mut Context<'_>,
        due: bool,
        inputs: &Inputs<'_>,
        unread: usize,
    ) -> Outcome {
        let t = cx.now();
        self.hold(t);
        self.events += 1;
        if let Some(link) = &mut self.link {
            link.before_event(&*self.system, &self.engine, t);
        }
        let perturbations = if unread > 0 { inputs.get(&PERTURB).count() } else { 0 };
        let messages = (unread > perturbations).then_some(inputs);
        let mut changed = perturbations > 0;
        if !self.crossed.is_empty() || due && self.timed <= t || messages.is_some() {
            changed |= self.settle(cx, messages)?;
        }
        if perturbations > 0 {
            self.monitor.pardon();
            inputs.get(&PERTURB).try_for_each(|perturbation| self.perturb(t, perturbation))?;
        }
        if changed {
            self.then = Then::Restart;
            self.monitor.after_change(&self.crossed, t);
        } else {
            self.monitor.after_no_change();
        }
        self.publish(t, changed, perturbations > 0);
        Ok(())
    }

    /// Returns whether a state or a derivative has changed.
    fn settle(&mut self, cx: &mut Context<'_>, messages: Option<&Inputs<'_>>) -> Outcome<bool> {
        let (t, system, touched) = (cx.now(), &mut *self.system, &mut self.touched);
        let evidence = self.monitor.evidence(system, self.engine.path(), t);
        // New inputs may have touched derivatives already, which is no discontinuity.
        let everything = std::mem::take(&mut touched.everything);
        let listed = touched.derivatives.len() + touched.terms.len();
        let mut path = Tracked { path: self.engine.held(), t, moved: false };
        system.settle(cx, Cause::new(&self.crossed, messages), &mut path, touched)?;
        let changed =
            touched.everything || touched.derivatives.len() + touched.terms.len() > listed;
        touched.everything |= everything;
        if path.moved || evidence != self.monitor.evidence(system, path.path, t) {
            self.monitor.pardon();
        }
        Ok(changed || path.moved)
    }

    fn perturb(&mut self, t: f64, perturbation: &Perturbation) -> Outcome {
        let (name, path) = (perturbation.name(), self.engine.held());
        if self.system.perturb(t, perturbation, path, &mut self.touched)? {
            return Ok(());
        }
        let Some(states) = self.system.find_states(name) else {
            let variables = self.system.variables();
            let others = variables.iter().map(|v| v.name.as_str()).filter(|&other| other != name);
            let hint = hint(name, others);
            let message = format!("a perturbation names `{name}`, which is not a state{hint}");
            return Err(Fault::new(FaultKind::Model, message));
        };
        for state in states {
            let value = perturbation.applied_to(path.value(state, t));
            if !value.is_finite() {
                let message = format!("a perturbation makes `{name}` {value}");
                return Err(Fault::new(FaultKind::NotANumber, message));
            }
            path.reset(state, value);
        }
        Ok(())
    }
}

/// A held trajectory that notes whether a reset has moved it.
struct Tracked<'a> {
    path: &'a mut dyn Resettable,
    t: f64,
    moved: bool,
}

impl Resettable for Tracked<'_> {
    fn reset(&mut self, state: usize, value: f64) {
        if value != self.path.value(state, self.t) {
            self.path.reset(state, value);
            self.moved = true;
        }
    }
}

impl Trajectory for Tracked<'_> {
    fn signals(&self) -> usize {
        self.path.signals()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.path.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, coefficients: &mut [f64]) {
        self.path.series(signal, t, coefficients);
    }

    fn scaled_series(&self, signal: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        self.path.scaled_series(signal, t, scale, coefficients);
    }

    fn degree(&self) -> usize {
        self.path.degree()
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        self.path.bounds(signal, during)
    }
}
