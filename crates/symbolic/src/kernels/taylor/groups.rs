//! The series of one family of expressions, for several instances side by side.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use saltus_dae::graph::{Domain, Id};
use saltus_numerics::series::{Numbers, Packed, Slot};

use super::trace::Trace;

/// How many instances of a loop are computed side by side.
const LANES: usize = 8;

/// Expressions that have one loop, or none.
#[derive(Debug)]
pub(super) struct Family {
    pub(super) domain: Domain,
    pub(super) trace: Trace,
    /// The address of the signal that each result belongs to.
    pub(super) targets: Vec<Id>,
    pub(super) role: Role,
    /// Where its leaves begin. Each has a number for each instance.
    pub(super) first_leaf: usize,
}

/// What a result is to its signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Derivative,
    Term,
    /// Its value. The instances are computed all at once, or else one by one.
    Value {
        one_by_one: bool,
    },
}

impl Family {
    /// What is computed once for each expansion: the addresses, and then the constants.
    pub(super) fn leaves(&self) -> impl Iterator<Item = Id> {
        let given = self.trace.signals.iter().chain(&self.trace.constants).map(|leaf| leaf.1);
        self.targets.iter().copied().chain(given)
    }

    /// Room for the series of its instances.
    pub(super) fn instances(self: &Arc<Self>, order: usize) -> Box<dyn Instances> {
        let (Trace { tape, needed, .. }, kept) = (&self.trace, self.trace.tape.switches());
        if self.domain.size() > 2 && self.role != (Role::Value { one_by_one: true }) {
            Box::new(Groups::new(self, Numbers::<LANES>::new(tape, order, kept, 0.0)))
        } else if let Some(packed) = Packed::new(tape, needed, order, kept) {
            Box::new(Groups::new(self, packed))
        } else {
            Box::new(Groups::new(self, Numbers::<1>::new(tape, order, kept, 0.0)))
        }
    }
}

/// The coefficients of the series of `N` instances.
trait Coefficients<const N: usize>: Clone + Send {
    fn read(&self, trace: &Trace, slot: Slot, k: usize) -> [f64; N];
    fn write(&mut self, slot: Slot, k: usize, values: [f64; N]);
    fn compute(&mut self, trace: &Trace, k: usize);
}

impl<const N: usize> Coefficients<N> for Numbers<N> {
    fn read(&self, trace: &Trace, slot: Slot, k: usize) -> [f64; N] {
        self.read(&trace.tape, slot, k)
    }

    fn write(&mut self, slot: Slot, k: usize, values: [f64; N]) {
        self.write(slot, k, values);
    }

    fn compute(&mut self, trace: &Trace, k: usize) {
        self.compute(&trace.tape, &trace.needed, k);
    }
}

impl Coefficients<1> for Packed {
    fn read(&self, trace: &Trace, slot: Slot, k: usize) -> [f64; 1] {
        [self.read(&trace.tape, slot, k)]
    }

    fn write(&mut self, slot: Slot, k: usize, [value]: [f64; 1]) {
        self.write(slot, k, value);
    }

    fn compute(&mut self, _: &Trace, k: usize) {
        self.compute(k);
    }
}

/// What the families read and write at order `k`.
pub(super) struct Work<'a> {
    pub(super) k: usize,
    pub(super) clock: Option<f64>,
    /// Turns a derivative's coefficient into the next one of its state.
    pub(super) factor: f64,
    pub(super) signals: &'a mut [f64],
    pub(super) next_row: &'a mut [f64],
}

/// The instances of a family, whatever the number of lanes.
pub(super) trait Instances: Send {
    fn switches(&self) -> usize;
    fn begin(&mut self, leaves: &[f64], addresses: Range<usize>);
    /// Computes all instances, or `only` one of a family that goes one by one.
    fn compute(&mut self, work: &mut Work<'_>, only: Option<usize>);
    fn write_switches(&self, series: &mut [f64], order: usize);
}

/// Instances in groups of `N`. The last group is filled up with copies of the last instance.
struct Groups<const N: usize, C> {
    family: Arc<Family>,
    size: usize,
    numbers: Vec<C>,
    /// For each group, the addresses of its targets and then of its signals.
    addresses: Vec<[u32; N]>,
}

impl<const N: usize, C: Coefficients<N>> Groups<N, C> {
    fn new(family: &Arc<Family>, of_group: C) -> Self {
        let size = family.domain.size();
        let numbers = vec![of_group; size.div_ceil(N)];
        Self { family: family.clone(), size, numbers, addresses: Vec::new() }
    }
}

impl<const N: usize, C: Coefficients<N>> Instances for Groups<N, C> {
    fn switches(&self) -> usize {
        self.size * self.family.trace.tape.switches().len()
    }

    fn begin(&mut self, leaves: &[f64], addresses: Range<usize>) {
        let (size, Family { trace, targets, first_leaf, .. }) = (self.size, &*self.family);
        let addressed = targets.len() + trace.signals.len();
        // Signals are counted from the first address, and what is no address comes after the last.
        let address = |at: f64| {
            (if addresses.contains(&(at as usize)) { at as usize } else { addresses.end }
                - addresses.start) as u32
        };
        self.addresses.clear();
        for (group, numbers) in self.numbers.iter_mut().enumerate() {
            let leaf = |leaf: usize| {
                from_fn(|lane| leaves[first_leaf + leaf * size + (group * N + lane).min(size - 1)])
            };
            self.addresses.extend((0..addressed).map(|number| leaf(number).map(address)));
            trace
                .constants
                .iter()
                .zip(addressed..)
                .for_each(|(&(slot, _), number)| numbers.write(slot, 0, leaf(number)));
        }
    }

    fn compute(&mut self, work: &mut Work<'_>, only: Option<usize>) {
        let (k, Family { trace, targets, role, .. }) = (work.k, &*self.family);
        let addresses = self.addresses.chunks_exact(targets.len() + trace.signals.len());
        let groups = self.numbers.iter_mut().zip(addresses).enumerate();
        let (first, count) = only.map_or((0, usize::MAX), |instance| (instance, 1));
        for (group, (numbers, addresses)) in groups.skip(first).take(count) {
            let (targets, signals) = addresses.split_at(targets.len());
            for (&(slot, _), addresses) in trace.signals.iter().zip(signals) {
                numbers.write(slot, k, from_fn(|lane| work.signals[addresses[lane] as usize]));
            }
            if let (Some(slot), Some(clock)) = (trace.clock, work.clock) {
                numbers.write(slot, k, [clock; N]);
            }
            numbers.compute(trace, k);
            for (&slot, targets) in trace.results.iter().zip(targets) {
                let lanes =
                    targets.iter().zip(numbers.read(trace, slot, k)).take(self.size - group * N);
                for (&target, value) in lanes {
                    match role {
                        Role::Term => work.signals[target as usize] += value,
                        Role::Value { .. } => work.signals[target as usize] = value,
                        Role::Derivative => {
                            if let Some(next) = work.next_row.get_mut(target as usize) {
                                *next = work.factor * value;
                            }
                        }
                    }
                }
            }
        }
    }

    fn write_switches(&self, series: &mut [f64], order: usize) {
        let tape = &self.family.trace.tape;
        let switches = tape
            .switches()
            .iter()
            .flat_map(|&slot| (0..self.size).map(move |instance| (slot, instance)));
        for ((slot, instance), series) in switches.zip(series.chunks_exact_mut(order + 1)) {
            for (k, coefficient) in series.iter_mut().enumerate() {
                *coefficient =
                    self.numbers[instance / N].read(&self.family.trace, slot, k)[instance % N];
            }
        }
    }
}
