//! What any release can restore of the input ports.

use std::collections::BTreeMap;

use saltus_core::{Fault, Outcome, Snapshot};
use saltus_ode::Segment;
use serde::{Deserialize, Serialize};

use super::{InputPort, InputPorts};
use crate::solution::Solution;

const INPUTS: &str = "inputs";

/// An input to which a signal has come. The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct SavedInput {
    start_value: f64,
    received_at: f64,
    origin: f64,
    coefficients: [f64; 5],
    known_ahead: bool,
}

impl SavedInput {
    fn segment(&self) -> Segment {
        Segment::new(self.origin, &self.coefficients)
    }
}

impl InputPorts {
    pub(crate) fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        let saved = self.inputs.iter().filter(|input| !input.received_at.is_nan()).map(|input| {
            let InputPort { start_value, received_at, known_ahead, .. } = *input;
            let Segment { origin, coefficients } = input.latest;
            (
                input.port.name(),
                SavedInput { start_value, received_at, origin, coefficients, known_ahead },
            )
        });
        snapshot.put(INPUTS, &BTreeMap::from_iter(saved))
    }

    /// Each input that the checkpoint has, with its number.
    fn saved(&self, snapshot: &Snapshot) -> Outcome<Vec<(usize, SavedInput)>> {
        let mut saved: BTreeMap<String, SavedInput> =
            if snapshot.contains(INPUTS) { snapshot.get(INPUTS)? } else { BTreeMap::new() };
        let inputs = self.inputs.iter().enumerate();
        Ok(inputs
            .filter_map(|(index, input)| Some((index, saved.remove(input.port.name())?)))
            .collect())
    }

    /// Gives ports that have just been opened the values with which the saved run started.
    pub(crate) fn recall_start_values(&mut self, snapshot: &Snapshot) -> Outcome {
        for (index, saved) in self.saved(snapshot)? {
            let input = &mut self.inputs[index];
            (input.latest, input.has_value) = (Segment::constant(0.0, saved.start_value), true);
        }
        self.awaited = 0;
        let Some(input) = self.inputs.iter().find(|input| !input.has_value) else { return Ok(()) };
        Err(Fault::other_model(format_args!(
            "no signal has come to its input `{}`",
            input.port.name()
        )))
    }

    /// Hands the system the inputs at the checkpoint. Those that are sampled get what they held then,
    /// which is among the `values` of all variables.
    pub(crate) fn restore(
        &mut self,
        solution: &mut Solution,
        t: f64,
        snapshot: &Snapshot,
        values: &[f64],
    ) -> Outcome {
        let elements = solution.system.inputs();
        for (index, saved) in self.saved(snapshot)? {
            let input = &mut self.inputs[index];
            input.known_ahead = saved.known_ahead;
            input.latest = match input.sampler {
                Some(_) => Segment::constant(t, values[elements[index]]),
                None => saved.segment(),
            };
            self.make_pending(index);
        }
        self.adopt(solution, t, false);
        Ok(())
    }

    /// Goes on once the system and the method have been restored.
    pub(crate) fn resume(
        &mut self,
        solution: &mut Solution,
        t: f64,
        snapshot: &Snapshot,
    ) -> Outcome {
        // A discrete input that is fixed at another value than before now causes an event.
        (0..self.inputs.len()).for_each(|index| self.make_pending(index));
        self.adopt(solution, t, false);
        for (index, saved) in self.saved(snapshot)? {
            (self.inputs[index].latest, self.inputs[index].received_at) =
                (saved.segment(), saved.received_at);
        }
        self.next_sample = f64::INFINITY;
        for sampler in self.inputs.iter_mut().filter_map(|input| input.sampler.as_mut()) {
            let next = sampler.grid.first_after(t);
            (sampler.last, sampler.next) =
                (sampler.grid.at(next.saturating_sub(1)), sampler.grid.at(next));
            self.next_sample = self.next_sample.min(sampler.next);
        }
        Ok(())
    }
}
