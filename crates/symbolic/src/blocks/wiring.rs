//! What each block reads and writes, address by address.

use saltus_dae::graph::{Graph, Storage};
use saltus_numerics::Adjacency;

use super::program::Program;
use crate::lower::place_of;
use crate::reads::Reads;

/// What must be run for an address to have its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Producer {
    /// It is a state, or keeps its start value.
    Nothing,
    Case(u32),
    /// This system. Its first residual stands for it.
    System(u32),
    /// Nothing more than what it needs, which is its system.
    Member,
}

#[derive(Debug)]
pub(crate) struct Wiring {
    /// For each case, the addresses that it reads, and the one that it writes.
    pub(crate) reads: Adjacency,
    pub(crate) targets: Vec<u32>,
    /// The address from which the next two are counted.
    pub(crate) first: usize,
    pub(crate) producers: Vec<Producer>,
    /// The addresses that each producer reads.
    pub(crate) needs: Adjacency,
}

impl Wiring {
    /// That of the cases alone. It lists the loads of parameters only if they may be `unknown`.
    pub(crate) fn of_cases(
        graph: &Graph,
        lister: &mut Reads<'_>,
        program: &Program,
        unknown: bool,
    ) -> Self {
        let (mut reads, mut targets) = (Adjacency::default(), Vec::new());
        let is_listed =
            |storage| storage != Storage::Input && (unknown || storage != Storage::Parameter);
        for (number, definition) in program.definitions.iter().enumerate() {
            let [target, value] = definition.item;
            lister.add(&mut reads, definition.domain, &[value], |it| is_listed(it).then_some(0));
            if program.algorithms.contains_key(&number) {
                targets.push(0);
            } else {
                let address = place_of(graph, target).1;
                targets.extend_from_slice(&graph.addresses_in(address, definition.domain));
            }
        }
        Self { reads, targets, first: 0, producers: Vec::new(), needs: Adjacency::default() }
    }

    /// That of the cases, and of the `signals` that they may give.
    pub(crate) fn new(
        graph: &Graph,
        lister: &mut Reads<'_>,
        program: &Program,
        signals: std::ops::Range<usize>,
    ) -> Self {
        let mut this = Self::of_cases(graph, lister, program, false);
        let first = signals.start;
        let mut producers = vec![Producer::Nothing; signals.len()];
        for (case, &target) in (0..).zip(&this.targets) {
            producers[target as usize - first] = Producer::Case(case);
        }
        let mut hubs = vec![0; if program.systems.is_empty() { 0 } else { signals.len() }];
        for (number, system) in (0..).zip(&program.systems) {
            for &address in system.gives.iter().chain(&system.residuals) {
                (producers[address as usize - first], hubs[address as usize - first]) =
                    (Producer::Member, system.residuals[0]);
            }
            producers[system.residuals[0] as usize - first] = Producer::System(number);
        }
        for (at, producer) in producers.iter().enumerate() {
            match *producer {
                Producer::Nothing => this.needs.push([]),
                Producer::Case(case) => {
                    this.needs.push(this.reads.row(case as usize).iter().copied())
                }
                Producer::Member => this.needs.push([hubs[at]]),
                Producer::System(system) => {
                    let body = program.systems[system as usize].body.iter();
                    let read = body.flat_map(|&case| this.reads.row(case as usize)).copied();
                    let is_outside = |&it: &u32| {
                        (it as usize).checked_sub(first).is_none_or(|it| hubs[it] != hubs[at])
                    };
                    this.needs.push(read.filter(is_outside));
                }
            }
        }
        Self { first, producers, ..this }
    }

    pub(crate) fn producer(&self, address: usize) -> Producer {
        self.producers[address - self.first]
    }

    /// The signals that the producer of an address reads.
    pub(crate) fn signals_needed(&self, address: usize) -> &[u32] {
        let needs = self.needs.row(address - self.first);
        &needs[needs.iter().position(|&it| it as usize >= self.first).unwrap_or(needs.len())..]
    }
}
