//! The plain exchanges of a fixed-step model, with numbers in place of signals.
//!
//! The kernel uses them for as long as the models on one grid read only each other.

use saltus_core::internal::{Lockstep, Wire};
use saltus_core::{Outcome, PortKey};
use saltus_numerics::lesser;

use crate::hybrid_dess::HybridDess;
use crate::{DessModel, Upcoming};

impl Lockstep for DessModel<HybridDess> {
    fn output_port(&self, index: usize) -> Option<PortKey> {
        self.inner.coupling.as_ref()?.outputs.key(index)
    }

    fn input_number(&self, port: PortKey) -> Option<usize> {
        self.inner.coupling.as_ref()?.inputs.find(port)
    }

    fn enter(&self, now: f64, sent: &mut [f64]) -> bool {
        let HybridDess { solution, coupling: Some(coupling), .. } = &self.inner else {
            return false;
        };
        let Some((_, x)) = solution.driver.end_state() else { return false };
        let is_regular = self.inner.can_exchange(now) && coupling.outputs.are_all_due_at(now);
        if is_regular {
            coupling.outputs.pick(x, sent);
        }
        is_regular
    }

    fn transition(
        &mut self,
        now: f64,
        wires: &[Wire],
        received: &[f64],
        sent: &mut [f64],
    ) -> Outcome<f64> {
        let HybridDess { solution, coupling, next_timed_action, .. } = &mut self.inner;
        for &Wire { source, input } in wires {
            solution.system.hold_input(input, received[source], &mut solution.touched);
        }
        // A stepper has no use for the lists, which would grow with every step.
        solution.touched.clear();
        solution.plan_next(now)?;
        let plan = solution.plan;
        match (coupling, solution.driver.end_state()) {
            (Some(coupling), Some((end, x)))
                if !plan.crossing && plan.time == end && end < *next_timed_action =>
            {
                coupling.outputs.pick(x, sent);
                Ok(end)
            }
            _ => Ok(f64::INFINITY),
        }
    }

    fn leave(&mut self, now: f64) -> f64 {
        let HybridDess { solution, coupling, next_timed_action, .. } = &mut self.inner;
        let next = coupling.as_mut().map_or(now, |it| it.end_exchange(solution, now));
        self.upcoming = Upcoming::Event(lesser(next, *next_timed_action));
        self.upcoming.time()
    }
}
