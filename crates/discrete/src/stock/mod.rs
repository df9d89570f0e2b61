//! The parts of a queueing network.

mod line;
mod queue;
mod server;
mod sink;
mod source;

pub use line::Discipline;
pub use queue::Queue;
use saltus_core::{Context, Outcome, Variable};
use serde::{Deserialize, Serialize};
pub use server::Server;
pub use sink::Sink;
pub use source::Source;

use crate::{require_size, unknown};

/// The ports of [`Source`], [`Queue`], [`Server`] and [`Sink`].
pub mod ports {
    use saltus_core::{Input, Output};

    use super::Job;

    /// Jobs that arrive.
    pub const IN: Input<Job> = Input::new("in");
    /// Jobs that go on.
    pub const OUT: Output<Job> = Output::new("out");
    /// Jobs that found no room.
    pub const REJECTED: Output<Job> = Output::new("rejected");
    /// How many more jobs a server can take without their waiting.
    pub const READY: Output<usize> = Output::new("ready");
    /// How many more jobs a queue is to let go, now or as they come.
    pub const REQUEST: Input<usize> = Input::new("request");
}

/// A customer, a part or a packet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// Its number at its source, from 0.
    pub id: u64,
    /// Its kind, to route by. Under [`Discipline::Priority`] a higher class goes first.
    pub class: u32,
    /// What its service times are multiplied by.
    pub size: f64,
    /// When it was made, on the run's clock.
    pub created: f64,
}

impl Job {
    /// A job of class 0 and size 1.
    pub fn new(id: u64, created: f64) -> Self {
        Self { id, class: 0, size: 1.0, created }
    }
}

impl Default for Job {
    fn default() -> Self {
        Self::new(0, 0.0)
    }
}

/// The time from which a model that starts now keeps statistics.
pub(crate) fn counting_from(warm_up: f64, cx: &Context<'_>) -> Outcome<f64> {
    require_size("the warm-up time", warm_up).map(|()| warm_up.max(cx.now()))
}

/// Refuses connections to ports that a model does not have, through which messages would vanish.
pub(crate) fn check_ports(cx: &Context<'_>, inputs: &[&str], outputs: &[&str]) -> Outcome {
    let check = |what, connected: Vec<&str>, known: &[&str]| {
        let stray = connected.into_iter().find(|name| !known.contains(name));
        stray.map_or(Ok(()), |name| Err(unknown(what, name, known)))
    };
    check("input", cx.connected_inputs(), inputs).and(check(
        "output",
        cx.connected_outputs(),
        outputs,
    ))
}

fn count(name: &str, description: &str) -> Variable {
    real(name, description).whole(true)
}

fn real(name: &str, description: &str) -> Variable {
    Variable::new(name).description(description)
}

/// Answers `observe` from the values of all elements.
fn pick(all: &[f64], elements: &[usize], values: &mut [f64]) {
    values.iter_mut().zip(elements).for_each(|(value, &element)| *value = all[element]);
}
