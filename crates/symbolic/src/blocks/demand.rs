//! The blocks of one run: evaluating all that the derivatives need, or only what one value does.

use std::sync::{Arc, OnceLock};

use saltus_dae::Linearity;
use saltus_ir::{Call, Host};
use saltus_ode::{Archive, Interval, Trajectory, persist};

use super::enclosure::{MOST_BOUNDED, ROUNDING, Workspace, enclose};
use super::functions::{BlockFunctions, Quantity};
use super::program::Segment;
use super::solver::{Occasion, Purpose, Runner, Solver};
use super::wiring::{Producer, Wiring};
use crate::code::Generator;
use crate::emit::service;
use crate::layout::{Layer, Layout};
use crate::reads::Reads;

/// What all runs of a model share.
pub(crate) struct SharedBlocks {
    pub(crate) generator: Generator,
    pub(crate) functions: BlockFunctions,
    /// It is kept here unless subscripts depend on parameters, which differ between runs.
    pub(crate) wiring: OnceLock<Arc<Wiring>>,
}

/// What one run keeps between evaluations.
#[derive(Default)]
pub(crate) struct Evaluator {
    wiring: Option<Arc<Wiring>>,
    solvers: Vec<Option<Box<Solver>>>,
    enclosures: Vec<Workspace>,
    counts_rounding: bool,
    /// For each signal, `epoch` if the layers hold its present values, and one more if they do not
    /// and all that reads it has been told.
    stamps: Vec<u32>,
    epoch: u32,
    /// Changes whenever a discrete value has.
    pub(crate) version: u64,
    /// The system that was the last to fail, and when.
    pub(crate) failed: Option<(usize, f64)>,
    /// The first system of whose many solutions one has been used between events, and when.
    pub(crate) pinned: Option<(usize, f64)>,
    /// Whether the derivatives are wanted at a point of a step that has been taken.
    pub(crate) is_inside_step: bool,
    /// Room for a search: addresses with how many of their needs are done, and what is to be run.
    stack: Vec<(u32, u32)>,
    order: Vec<Producer>,
    cases: Vec<u32>,
}

persist!(Evaluator {
    keep: enclosures, counts_rounding, stamps, epoch, version, failed, pinned;
    skip: wiring, solvers, is_inside_step, stack, order, cases;
});

/// Runs cases at a time.
pub(crate) struct At<'a>(pub(crate) &'a BlockFunctions, pub(crate) f64);

impl Runner for At<'_> {
    fn size(&self) -> usize {
        self.0.size()
    }

    #[inline]
    fn run(&mut self, quantity: Quantity, cases: &[u32], clock: f64, memory: &mut [f64]) {
        self.0.run(quantity, &mut Call::new(self.1, memory).step(clock).cases(cases));
    }
}

impl Evaluator {
    /// Who reads what, once the parameters are in `memory`.
    pub(crate) fn wiring(&mut self, shared: &SharedBlocks, memory: &[f64]) -> &Arc<Wiring> {
        self.wiring.get_or_insert_with(|| {
            shared.wiring.get().cloned().unwrap_or_else(|| {
                let (layout, workbench) = (&shared.generator.layout, shared.generator.lock());
                let graph = &workbench.dae.model.graph;
                let mut lister = Reads::new(graph, Some(memory));
                let wiring = Arc::new(Wiring::new(
                    graph,
                    &mut lister,
                    &shared.functions.program,
                    layout.states.start..layout.size,
                ));
                if lister.depends_on_parameters {
                    wiring
                } else {
                    shared.wiring.get_or_init(|| wiring).clone()
                }
            })
        })
    }

    pub(crate) fn solver(
        &mut self,
        shared: &SharedBlocks,
        system: usize,
        memory: &[f64],
    ) -> &mut Solver {
        if self.solvers.get(system).is_none_or(Option::is_none) {
            let systems = &shared.functions.program.systems;
            let solver = Solver::new(&systems[system], self.wiring(shared, memory), memory);
            self.solvers.resize_with(systems.len(), || None);
            self.solvers[system] = Some(Box::new(solver));
        }
        self.solvers[system].as_mut().expect("it has been made")
    }

    /// Computes a value or a first derivative of all that the derivatives need.
    pub(crate) fn run_schedule(
        &mut self,
        shared: &SharedBlocks,
        time: f64,
        order: u8,
        clock: f64,
        memory: &mut [f64],
    ) {
        let purpose = if self.is_inside_step { Purpose::Search } else { Purpose::Step };
        let occasion = Occasion { time, version: self.version, purpose, is_repeatable: false };
        for (number, segment) in shared.functions.program.schedule.iter().enumerate() {
            match *segment {
                Segment::System(system) => {
                    self.solve(shared, system, Quantity::Rate(order), occasion, clock, memory);
                    self.note_pinning(system, time);
                }
                _ => {
                    _ = shared.functions.run_segment(
                        number,
                        order,
                        Call::new(time, memory).step(clock),
                    )
                }
            }
        }
    }

    #[inline]
    fn note_pinning(&mut self, system: usize, time: f64) {
        if self.solvers[system].as_ref().is_some_and(|it| it.is_pinned()) {
            self.pinned.get_or_insert((system, time));
        }
    }

    fn solve(
        &mut self,
        shared: &SharedBlocks,
        number: usize,
        quantity: Quantity,
        occasion: Occasion,
        clock: f64,
        memory: &mut [f64],
    ) {
        let (system, runner) =
            (&shared.functions.program.systems[number], &mut At(&shared.functions, occasion.time));
        let solver = self.solver(shared, number, memory);
        match quantity {
            Quantity::VALUE => {
                if !solver.solve(system, runner, occasion, memory)
                    && occasion.purpose != Purpose::Observation
                {
                    self.failed = Some((number, occasion.time));
                }
            }
            Quantity::Rate(order) => {
                solver.differentiate(system, runner, order, clock, occasion.version, memory)
            }
            Quantity::Bounds(order) => {
                self.enclosures.resize_with(self.solvers.len(), Workspace::default);
                self.enclosures[number].counts_rounding = self.counts_rounding;
                let solver = self.solvers[number].as_mut().expect("it has been made");
                enclose(
                    &mut self.enclosures[number],
                    solver,
                    system,
                    runner,
                    order,
                    occasion.version,
                    memory,
                );
            }
        }
    }

    /// Hands over its state, and that of the solvers that it has made so far.
    pub(crate) fn archive(
        &mut self,
        shared: &SharedBlocks,
        memory: &[f64],
        archive: &mut Archive<'_>,
    ) {
        archive.keep(self);
        for system in 0..shared.functions.program.systems.len() {
            if archive.kept(self.solvers.get(system).is_some_and(Option::is_some)) {
                self.solver(shared, system, memory).archive(archive);
            } else if let Some(solver) = self.solvers.get_mut(system) {
                *solver = None;
            }
        }
    }

    /// Forgets all values.
    #[inline]
    pub(crate) fn begin_epoch(&mut self) {
        self.epoch = self.epoch.wrapping_add(2);
        if self.epoch == 0 {
            self.stamps.fill(0);
            self.epoch = 2;
        }
    }

    /// Forgets the value of a signal, counted from the first, and says whether its readers have yet
    /// to hear of that.
    pub(crate) fn invalidate(&mut self, signal: usize) -> bool {
        if self.stamps.len() <= signal {
            self.stamps.resize(signal + 1, 0);
        }
        std::mem::replace(&mut self.stamps[signal], self.epoch + 1) != self.epoch + 1
    }
}

/// What is wanted of the signals.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Want {
    /// Values that decide events.
    Values,
    /// Values for an observer.
    Observations,
    /// Derivatives up to this order, while the clock moves at this rate.
    Rates(u8, f64),
    /// Bounds from the time of the query to this one.
    Bounds(f64),
    /// Bounds on the rounding errors at the time of the query.
    Rounding,
}

impl Want {
    /// How many layers the memory must have.
    #[inline]
    pub(crate) fn layers(self) -> usize {
        match self {
            Self::Values | Self::Observations => 1,
            Self::Rates(order, _) => 1 + usize::from(order),
            Self::Bounds(_) | Self::Rounding => 1 + Layer::High(2).number(),
        }
    }
}

/// The signals along a trajectory, each computed when it is first asked for.
pub(crate) struct Query<'a> {
    pub(crate) shared: &'a SharedBlocks,
    pub(crate) evaluator: &'a mut Evaluator,
    pub(crate) path: &'a dyn Trajectory,
    pub(crate) time: f64,
    pub(crate) want: Want,
    /// Set if bounds were wanted of a system that is too large for them.
    pub(crate) is_unbounded: bool,
}

impl Host for Query<'_> {
    #[inline]
    fn call(&mut self, function: u32, index: i64, _: f64, memory: &mut [f64]) -> f64 {
        let layout = self.layout();
        match (function, index as usize) {
            (service::STATE, state) if state < layout.states.len() => {
                self.path.value(state, self.time)
            }
            (..service::LAYERS, address)
                if (layout.states.start..layout.size).contains(&address) =>
            {
                self.signal(function as usize, address, memory)
            }
            // Outside event iteration, nothing differs from its `pre`.
            (service::PREVIOUS, _) => self.call(0, index, 0.0, memory),
            _ => f64::NAN,
        }
    }
}

impl<'a> Query<'a> {
    #[inline]
    pub(crate) fn layout(&self) -> &'a Layout {
        &self.shared.generator.layout
    }

    /// What a layer holds for a signal.
    #[inline(never)]
    pub(crate) fn signal(&mut self, layer: usize, address: usize, memory: &mut [f64]) -> f64 {
        let layout = self.layout();
        if self.evaluator.stamps.len() < layout.size - layout.states.start {
            self.evaluator.stamps.resize(layout.size - layout.states.start, 0);
        }
        if self.visit(address, memory) {
            self.gather(address, memory);
            self.run(memory);
        }
        memory[layer * layout.size + address]
    }

    /// Marks a signal as up to date, reads it if the trajectory has it, and says whether its producer
    /// has yet to run.
    fn visit(&mut self, address: usize, memory: &mut [f64]) -> bool {
        let (layout, epoch) = (self.layout(), self.evaluator.epoch);
        if std::mem::replace(&mut self.evaluator.stamps[address - layout.states.start], epoch)
            == epoch
        {
            return false;
        }
        let is_on_path =
            |&signal: &usize| signal < layout.states.len() || signal < self.path.signals();
        let Some(signal) = layout.signal(address).filter(is_on_path) else { return true };
        self.read(self.path, signal, address, memory);
        false
    }

    fn read(&self, path: &dyn Trajectory, signal: usize, address: usize, memory: &mut [f64]) {
        let (size, kept, mut next) = (self.layout().size, memory[address], address);
        let mut write = |values: &[f64]| {
            for &value in values {
                memory[next] = value;
                next += size;
            }
        };
        match self.want {
            Want::Values | Want::Observations => write(&[path.value(signal, self.time)]),
            Want::Rates(order, _) => {
                let mut series = [0.0; 4];
                path.series(signal, self.time, &mut series[..=usize::from(order)]);
                write(
                    &[series[0], series[1], 2.0 * series[2], 6.0 * series[3]]
                        [..=usize::from(order)],
                );
            }
            Want::Rounding => {
                let value = path.value(signal, self.time);
                // Below the normal floats, an error is no longer relative.
                let error = ROUNDING * value.abs() + f64::MIN_POSITIVE;
                write(&[value, 0.0, value - error, value + error, 0.0, 0.0, 0.0, 0.0]);
            }
            Want::Bounds(end) => {
                let has_systems = !self.shared.functions.program.systems.is_empty();
                write(&[if has_systems { path.value(signal, self.time) } else { kept }, 0.0]);
                for bounds in path.bounds(signal, Interval::new(self.time, end)) {
                    write(&[bounds.low, bounds.high]);
                }
            }
        }
    }

    /// Lists what must run for an address, each after what it needs, by a depth-first search.
    fn gather(&mut self, address: usize, memory: &mut [f64]) {
        let wiring = self.evaluator.wiring(self.shared, memory).clone();
        self.evaluator.order.clear();
        self.evaluator.stack.push((address as u32, 0));
        while let Some((address, done)) = self.evaluator.stack.pop() {
            let needs = wiring.signals_needed(address as usize);
            if let Some(next) =
                (done as usize..needs.len()).find(|&it| self.visit(needs[it] as usize, memory))
            {
                self.evaluator.stack.extend([(address, next as u32 + 1), (needs[next], 0)]);
                continue;
            }
            match wiring.producer(address as usize) {
                Producer::Nothing => {
                    self.read(&Point(&mut [memory[address as usize]]), 0, address as usize, memory)
                }
                Producer::Member => {}
                producer => self.evaluator.order.push(producer),
            }
        }
    }

    fn run(&mut self, memory: &mut [f64]) {
        let (last_rate, clock) = match self.want {
            Want::Rates(order, clock) => (order, clock),
            _ => (0, 1.0),
        };
        let is_bounded = matches!(self.want, Want::Bounds(_) | Want::Rounding);
        self.evaluator.counts_rounding = matches!(self.want, Want::Rounding);
        // Bounds on a system begin from its root.
        if !is_bounded || !self.shared.functions.program.systems.is_empty() {
            for order in 0..=last_rate {
                self.compute(Quantity::Rate(order), clock, memory);
            }
        }
        for order in (0..=2).filter(|_| is_bounded) {
            self.compute(Quantity::Bounds(order), clock, memory);
        }
    }

    fn compute(&mut self, quantity: Quantity, clock: f64, memory: &mut [f64]) {
        let (evaluator, mut runner) = (&mut *self.evaluator, At(&self.shared.functions, self.time));
        for at in 0..evaluator.order.len() {
            match evaluator.order[at] {
                Producer::Case(case) => evaluator.cases.push(case),
                Producer::System(number) => {
                    runner.run(quantity, &evaluator.cases, clock, memory);
                    evaluator.cases.clear();
                    let system = &self.shared.functions.program.systems[number as usize];
                    self.is_unbounded |= system.unknowns.len() > MOST_BOUNDED;
                    let occasion = Occasion {
                        time: self.time,
                        version: evaluator.version,
                        purpose: match self.want {
                            Want::Observations => Purpose::Observation,
                            _ => Purpose::Search,
                        },
                        is_repeatable: matches!(self.want, Want::Values)
                            && system.linearity == Linearity::Nonlinear,
                    };
                    evaluator.solve(
                        self.shared,
                        number as usize,
                        quantity,
                        occasion,
                        clock,
                        memory,
                    );
                    if matches!(self.want, Want::Observations) {
                        evaluator.note_pinning(number as usize, self.time);
                    }
                }
                Producer::Nothing | Producer::Member => {}
            }
        }
        runner.run(quantity, &evaluator.cases, clock, memory);
        evaluator.cases.clear();
    }
}

/// States that stand still, as they do before an integrator has them.
pub(crate) struct Point<'a>(pub(crate) &'a mut [f64]);

impl Trajectory for Point<'_> {
    fn signals(&self) -> usize {
        self.0.len()
    }

    fn value(&self, signal: usize, _t: f64) -> f64 {
        self.0[signal]
    }

    fn series(&self, signal: usize, _t: f64, coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        coefficients[0] = self.0[signal];
    }

    fn bounds(&self, signal: usize, _during: Interval) -> [Interval; 3] {
        [self.0[signal], 0.0, 0.0].map(Interval::point)
    }
}

impl saltus_ode::Resettable for Point<'_> {
    fn reset(&mut self, state: usize, value: f64) {
        self.0[state] = value;
    }
}
