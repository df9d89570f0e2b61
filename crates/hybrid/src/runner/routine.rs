//! The transitions that coupled models make by the million.
//!
//! Models on one grid exchange their states at the end of each step. Quantized models step, send
//! the states that moved, and take in those of others. These stay in one phase of the state graph,
//! with nothing held back and no event, and so need none of its bookkeeping.

use saltus_core::{Inputs, Outcome};
use saltus_numerics::lesser;

use super::{Runner, Then};
use crate::Upcoming;

impl Runner {
    /// Takes the signals of a routine transition at `t`. Otherwise returns false, and the
    /// transition is then made in full, from its beginning.
    #[inline(always)]
    pub(super) fn takes_as_routine(&mut self, t: f64, inputs: &Inputs<'_>) -> bool {
        if t >= self.calm || self.crosses_at(t) {
            return false;
        }
        let Some(link) = &mut self.link else { return false };
        if !link.take_routine(&mut *self.system, &self.engine, t, inputs, &mut self.touched) {
            return false;
        }
        self.then = if inputs.is_empty() { Then::Routine } else { Then::RoutineUpdate };
        true
    }

    /// [`Dess::next_event`](crate::Dess::next_event) after a routine transition.
    #[inline(always)]
    pub(super) fn after_routine(&mut self, t: f64) -> Outcome<Upcoming> {
        let updated = std::mem::replace(&mut self.then, Then::Stay) == Then::RoutineUpdate;
        let system = &mut *self.system;
        if updated && self.engine.integrator().is_some() {
            self.engine.hold(t);
            self.plan = self.engine.resume(system, &self.touched, false, self.limit)?;
        } else if self.plan.time <= t {
            self.plan = self.engine.step(system, t, self.limit)?;
        } else {
            return Ok(Upcoming::Event(lesser(self.plan.time, self.calm)));
        }
        self.touched.clear();
        let due = self.link.as_mut().map_or(t, |link| link.after_routine(&self.engine, t));
        Ok(Upcoming::Event(lesser(lesser(due, self.plan.time), self.calm)))
    }
}
