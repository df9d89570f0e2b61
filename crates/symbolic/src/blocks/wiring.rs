//! What each block reads and writes, address by address.

use saltus_dae::graph::{Graph, Storage};
use saltus_numerics::Adjacency;

use super::program::Program;
use crate::lower::place_of;
use crate::reads::Reads;

/// What must be run for an address to have its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Giver {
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
    pub(crate) givers: Vec<Giver>,
    /// The addresses that each giver reads.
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
        Self { reads, targets, first: 0, givers: Vec::new(), needs: Adjacency::default() }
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
        let mut givers = vec![Giver::Nothing; signals.len()];
        for (case, &target) in (0..).zip(&this.targets) {
            givers[target as usize - first] = Giver::Case(case);
        }
        let mut hubs = vec![0; if program.systems.is_empty() { 0 } else { signals.len() }];
        for (number, system) in (0..).zip(&program.systems) {
            for &address in system.gives.iter().chain(&system.residuals) {
                (givers[address as usize - first], hubs[address as usize - first]) =
                    (Giver::Member, system.residuals[0]);
            }
            givers[system.residuals[0] as usize - first] = Giver::System(number);
        }
        for (at, giver) in givers.iter().enumerate() {
            match *giver {
                Giver::Nothing => this.needs.push([]),
                Giver::Case(case) => this.needs.push(this.reads.row(case as usize).iter().copied()),
                Giver::Member => this.needs.push([hubs[at]]),
                Giver::System(system) => {
                    let body = program.systems[system as usize].body.iter();
                    let read = body.flat_map(|&case| this.reads.row(case as usize)).copied();
                    let is_outside = |&it: &u32| {
                        (it as usize).checked_sub(first).is_none_or(|it| hubs[it] != hubs[at])
                    };
                    this.needs.push(read.filter(is_outside));
                }
            }
        }
        Self { first, givers, ..this }
    }

    pub(crate) fn giver(&self, address: usize) -> Giver {
        self.givers[address - self.first]
    }

    /// The signals that the giver of an address reads.
    pub(crate) fn signals_needed(&self, address: usize) -> &[u32] {
        let needs = self.needs.row(address - self.first);
        &needs[needs.iter().position(|&it| it as usize >= self.first).unwrap_or(needs.len())..]
    }
}
