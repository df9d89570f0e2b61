//! What a run keeps between events, and what its inputs change.

use std::sync::Arc;

use saltus_ode::{Segment, Tolerance, Touched, persist};

use super::cycles::Cycles;
use super::due::Due;
use super::history::History;
use super::hysteresis::Band;
use super::plan::Work;
use super::readers::{Reader, Readers};
use super::statements::Services;
use super::timers::Timers;
use crate::blocks::demand::Evaluator;
use crate::layout::{INPUT_SLOTS, Layout};
use crate::plan::Plan;

/// What one run keeps between events.
#[derive(Default)]
pub(crate) struct Events {
    /// There are none before the start.
    pub(crate) readers: Option<Arc<Readers>>,
    /// Whether they are the same in all runs of the model.
    pub(crate) are_readers_shared: bool,
    pub(crate) services: Services,
    /// The time at which the run starts.
    pub(super) origin: f64,
    pub(super) timers: Timers,
    /// One for each guard, or none until any has needed one.
    pub(crate) bands: Vec<Band>,
    /// When each guard that only chooses among equations last crossed, and those that have again.
    pub(crate) crossed_at: Vec<f64>,
    pub(crate) suspects: Vec<u32>,
    /// Whether a run has been told that a hysteresis has delayed a change.
    pub(crate) has_warned_of_delay: bool,
    /// The clauses that are due in this round and in the next, and the one that is running.
    pub(super) due: Due,
    pub(crate) later: Vec<u32>,
    pub(super) running: u32,
    /// The discrete values that have changed in this round, and in the one before.
    pub(super) changed: Vec<u32>,
    pub(super) changed_before: Vec<u32>,
    pub(super) resets: Vec<(usize, f64)>,
    /// How many of those have been indexed, and the latest of them for each state.
    pub(super) pending: (usize, saltus_dae::Map<usize, f64>),
    /// The samples that are true, which they are for one round.
    pub(super) ticks: Vec<usize>,
    pub(super) assertions: Vec<u32>,
    /// New values of discrete inputs, and when they came.
    pub(super) arrivals: Vec<(usize, f64)>,
    pub(super) arrival_time: Option<f64>,
    pub(crate) cycles: Cycles,
    /// Room for the blocks that a change has reached.
    pub(super) reached: Vec<usize>,
    /// Room for the output of an [unrolled round](super::unrolled). It is all zeros between events.
    pub(super) flags: Vec<f64>,
    /// The past of each delayed signal, and how closely it is kept.
    pub(super) histories: Vec<History>,
    pub(crate) tolerance: Tolerance,
    /// Whether events have coincided that the parameters of sensitivities would move apart.
    pub(crate) has_coincided: bool,
}

persist!(Events {
    same: tolerance;
    keep: services, timers, bands, crossed_at, suspects, later, running, changed, changed_before,
        resets, ticks, assertions, arrivals, arrival_time, reached, histories, has_coincided,
        has_warned_of_delay;
    skip: pending, readers, are_readers_shared, origin, due, cycles, flags;
});

impl Events {
    /// Where the resets of this round have so far sent a state.
    pub(super) fn pending_reset(&mut self, state: usize) -> Option<f64> {
        let (indexed, latest) = &mut self.pending;
        latest.extend(self.resets.iter().skip(*indexed).copied());
        *indexed = self.resets.len();
        latest.get(&state).copied()
    }

    pub(crate) fn new(plan: &Plan, origin: f64, services: Services) -> Self {
        let bands = vec![
            Band::default();
            if plan.has_guards_on_loops() { plan.events.guards.count() } else { 0 }
        ];
        Self {
            origin,
            services,
            bands,
            timers: Timers::new(plan.events.timers.count()),
            ..Self::default()
        }
    }

    /// Whether a round has left resets, ticks or changes for its end.
    #[inline]
    pub(super) fn has_round_to_end(&self) -> bool {
        !(self.resets.is_empty() && self.ticks.is_empty() && self.changed.is_empty())
    }

    #[inline]
    pub(crate) fn next_time(&self) -> f64 {
        self.arrival_time.unwrap_or_else(|| self.timers.next_time())
    }

    /// Does [`saltus_ode::HybridSystem::set_input`].
    pub(crate) fn take_input(
        &mut self,
        plan: &Plan,
        evaluator: &mut Evaluator,
        memory: &mut [f64],
        input: usize,
        segment: &Segment,
        touched: &mut Touched,
    ) {
        let (variable, element) = plan.layout.inputs.find(input);
        let stored = &plan.layout.variables[variable];
        let address = stored.address(element);
        if !stored.is_polynomial() {
            if self.arrival_time.is_some() || memory[address] != segment.coefficients[0] {
                self.arrivals.push((address, segment.coefficients[0]));
                self.arrival_time = Some(segment.origin);
            }
            return;
        }
        store_input(&plan.layout, address, segment, memory);
        let Some(readers) = &self.readers else { return };
        evaluator.begin_epoch();
        reach(plan, readers, evaluator, &mut self.reached, address, touched, |number, touched| {
            let (family, instance) = plan.events.numbering.find(number as usize);
            if let Work::Guard(relation) = &plan.events.clauses[family].work {
                touched.guards.push((relation.first + instance) as u32);
            }
        });
    }
}

/// Stores a continuous input, which is its own `pre` value too.
#[inline]
pub(crate) fn store_input(layout: &Layout, address: usize, segment: &Segment, memory: &mut [f64]) {
    for slots in [address, address + layout.discretes] {
        memory[slots..][..INPUT_SLOTS].copy_from_slice(&input_slots(segment));
    }
}

/// A segment as the memory holds it.
pub(crate) fn input_slots(segment: &Segment) -> [f64; INPUT_SLOTS] {
    let [a, b, c, d, e] = segment.coefficients;
    [a, b, c, d, e, segment.origin]
}

/// Tells all that reads a list, directly or through blocks, and hands the clauses to `wake`.
#[inline(always)]
pub(super) fn reach(
    plan: &Plan,
    readers: &Readers,
    evaluator: &mut Evaluator,
    pending: &mut Vec<usize>,
    mut list: usize,
    touched: &mut Touched,
    mut wake: impl FnMut(u32, &mut Touched),
) {
    loop {
        for reader in readers.of(list) {
            match reader {
                Reader::Clause(number) => wake(number, touched),
                Reader::Derivative(state) => touched.derivatives.push(state),
                Reader::Term(term) => touched.terms.push(term),
                Reader::Block(signal) if evaluator.invalidate(signal) => {
                    pending.push(plan.layout.states.start + signal)
                }
                Reader::Block(_) => {}
            }
        }
        let Some(next) = pending.pop() else { return };
        list = next;
    }
}
