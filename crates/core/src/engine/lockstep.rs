//! The fast path of imminent models that send numbers only to each other, cycle after cycle.
//!
//! Fixed-step models on one grid do so. Their cycles are run here as a synchronous data flow: the
//! numbers pass through an array, with no messages and no event queue. The results are the same.

use std::ops::Range;

use saltus_numerics::{greater, lesser};

use super::schedule::Schedule;
use super::simulator::Simulators;
use super::state::Failure;
use crate::messages::MessageStore;
use crate::model::atomic::RunState;
use crate::model::lockstep::Wire;
use crate::slab::NONE;

/// The models that were last imminent together.
#[derive(Default)]
pub(super) struct Group {
    nodes: Vec<u32>,
    /// The version of the couplings for which the wires were sought, and whether all were found.
    wired_for: Option<u64>,
    is_closed: bool,
    members: Vec<Member>,
    /// The numbers that are sent in the present cycle, and those for the next.
    values: [Vec<f64>; 2],
}

#[derive(Default)]
struct Member {
    wires: Vec<Wire>,
    /// Its part of the values.
    outputs: Range<usize>,
}

impl Group {
    /// Says whether the `imminent` models can run in lockstep, and if so takes their outputs.
    #[inline(never)]
    pub(super) fn enter(
        &mut self,
        imminent: &[u32],
        simulators: &mut Simulators,
        run: &mut RunState,
        store: &mut MessageStore,
    ) -> bool {
        // Wires are sought only for models that are imminent together twice in a row.
        if self.nodes != imminent {
            imminent.clone_into(&mut self.nodes);
            self.wired_for = None;
            return false;
        }
        if self.wired_for.replace(run.router.version) != Some(run.router.version) {
            self.is_closed = self.find_wires(simulators, run, store).is_some();
        }
        self.is_closed
            && self.nodes.iter().zip(&self.members).all(|(&node, member)| {
                let sent = &mut self.values[0][member.outputs.clone()];
                simulators[node].model.lockstep().is_some_and(|it| it.enter(run.now, sent))
            })
    }

    /// Finds the receivers of each output. Fails if one is outside the group or behind a map.
    #[cold]
    fn find_wires(
        &mut self,
        simulators: &mut Simulators,
        run: &mut RunState,
        store: &mut MessageStore,
    ) -> Option<()> {
        self.members.resize_with(self.nodes.len(), Member::default);
        self.members.iter_mut().for_each(|member| member.wires.clear());
        let mut source = 0;
        for (sender, &node) in self.nodes.iter().enumerate() {
            let first = source;
            while let Some(port) = simulators[node].model.lockstep()?.output_port(source - first) {
                for destination in run.router.destinations_of(node, port, store) {
                    let is_plain = destination.translation == NONE;
                    let receiver = self.nodes.binary_search(&destination.target);
                    let receiver = receiver.ok().filter(|_| is_plain)?;
                    let model = simulators[destination.target].model.lockstep()?;
                    let input = model.input_number(destination.port)?;
                    self.members[receiver].wires.push(Wire { source, input });
                }
                source += 1;
            }
            self.members[sender].outputs = first..source;
        }
        self.values.iter_mut().for_each(|values| values.resize(source, 0.0));
        Some(())
    }

    /// Runs the present cycle, and further ones before `until` for as long as the models keep step.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        simulators: &mut Simulators,
        run: &mut RunState,
        schedule: &mut Schedule,
        until: f64,
    ) -> Result<(), Failure> {
        self.nodes.iter().for_each(|&node| schedule.cancel(node));
        let limit = until.min(schedule.queue.first().1);
        let [mut received, mut sent] = self.values.each_mut().map(|values| &mut values[..]);
        let mut cycles = 0;
        loop {
            cycles += 1;
            let (mut earliest, mut latest) = (f64::INFINITY, run.now);
            for (&node, Member { wires, outputs }) in self.nodes.iter().zip(&self.members) {
                let model = simulators[node].model.lockstep().expect("it has entered");
                let next = model.transition(run.now, wires, received, &mut sent[outputs.clone()]);
                let next = next.map_err(|fault| run.failure(node, fault))?;
                (earliest, latest) = (lesser(next, earliest), greater(next, latest));
            }
            if earliest < latest || latest >= limit || run.control.has_request() {
                break;
            }
            run.set_now(latest);
            std::mem::swap(&mut received, &mut sent);
        }
        for &node in &self.nodes {
            let simulator = &mut simulators[node];
            simulator.history.last = run.now;
            simulator.history.transitions += cycles;
            let next = simulator.model.lockstep().expect("it has entered").leave(run.now);
            schedule.set(node, next, run.now);
        }
        Ok(())
    }
}
