//! The ports that send a number when a discrete variable changes, and at no other time.

use saltus_core::{Outcome, Output, Outputs};
use saltus_ode::{HybridSystem, persist};

use super::fit::Element;
use super::options::{OnChange, refuse};
use crate::solution::Solution;

struct ChangePort {
    port: Output<f64>,
    trigger: Element,
    payload: Element,
    /// The trigger's value after the last transition.
    last_seen: f64,
}

persist!(ChangePort { keep: last_seen; skip: port, trigger, payload; });

pub(super) struct ChangePorts {
    ports: Vec<ChangePort>,
    /// What goes out in the next bag.
    queue: Vec<(Output<f64>, f64)>,
}

persist!(ChangePorts { each: ports; skip: queue; });

impl ChangePorts {
    pub(super) fn open(system: &dyn HybridSystem, wanted: &[OnChange]) -> Outcome<Self> {
        let variables = if wanted.is_empty() { Vec::new() } else { system.variables() };
        let mut ports = Vec::with_capacity(wanted.len());
        for OnChange { trigger: name, payload, port } in wanted {
            let trigger = Element::named(system, &variables, name)?;
            if !system.is_discrete(trigger.index) {
                return refuse(format!(
                    "`{name}` changes all the time, so its changes cannot be sent: \
                     watch a variable that a `when` sets"
                ));
            }
            let payload = Element::named(system, &variables, payload)?;
            ports.push(ChangePort { port: *port, trigger, payload, last_seen: f64::NAN });
        }
        Ok(Self { queue: Vec::with_capacity(ports.len()), ports })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.ports.is_empty()
    }

    /// Notes the start values, which are no changes.
    pub(super) fn start(&mut self, solution: &Solution, t: f64) {
        for port in &mut self.ports {
            port.last_seen = port.trigger.value(solution, t);
        }
    }

    /// Takes the `values` that the variables had in a checkpoint for the last seen.
    pub(super) fn restore(&mut self, values: &[f64]) {
        self.ports.iter_mut().for_each(|port| port.last_seen = values[port.trigger.index]);
    }

    /// Replaces the messages that have gone out by those of the transition at `t`, and returns
    /// whether there are any.
    #[inline]
    pub(super) fn queue(&mut self, solution: &Solution, t: f64) -> bool {
        self.queue.clear();
        for port in &mut self.ports {
            let value = port.trigger.value(solution, t);
            let is_same = value == port.last_seen || value.is_nan() && port.last_seen.is_nan();
            if !is_same {
                port.last_seen = value;
                self.queue.push((port.port, port.payload.value(solution, t)));
            }
        }
        !self.queue.is_empty()
    }

    #[inline]
    pub(super) fn send(&self, out: &mut Outputs<'_>) {
        for (port, value) in &self.queue {
            out.send(port, *value);
        }
    }
}
