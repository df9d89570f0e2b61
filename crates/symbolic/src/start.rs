//! Initialisation: running the sorted blocks of the start.

use std::sync::{Arc, OnceLock};

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_dae::flat::{INITIAL, LAMBDA, Statement};
use saltus_dae::graph::Storage;
use saltus_dae::{Dae, Element, Linearity, Pair, Result};
use saltus_ir::{Call, Function, Routine};

use crate::blocks::functions::{BlockFunctions, Quantity};
use crate::blocks::positions::{Visited, changes};
use crate::blocks::presets::{self, Presets};
use crate::blocks::program::{Assembly, Program, Segment, System};
use crate::blocks::solver::{Occasion, Purpose, Runner, Solver};
use crate::blocks::wiring::Wiring;
use crate::code::Generator;
use crate::emit::{Signals, Stores, Style};
use crate::events::statements::Services;
use crate::explain::{Explainer, changing, unknowns_of};
use crate::layout::{Layer, Layout};
use crate::lower::Lowering;
use crate::reads::Reads;

/// How often the parts of a mixed system may change each other, beside a few times for each
/// discrete value in it.
const MOST_PASSES: usize = 200;
/// The first step of a homotopy, and the shortest that is tried.
const FIRST_STEP: f64 = 0.125;
const LEAST_STEP: f64 = 1e-9;

/// The start in terms of addresses.
pub(crate) struct StartPlan {
    presets: Presets,
    program: Arc<Program>,
    /// The length of its memory, which has its residuals after the layout.
    size: usize,
    checks: Vec<Statement>,
    /// The variables that have no `pre` value of their own yet.
    unchanged: Vec<usize>,
    /// The elements that initial equations decide.
    pub(crate) decided: Vec<Element>,
    has_homotopy: bool,
    /// Whether the model's own equations, and not only those of the start, have an algebraic loop.
    /// It may lead through relations.
    has_loops: bool,
    wiring: OnceLock<Wiring>,
}

impl StartPlan {
    pub(crate) fn new(dae: &mut Dae, layout: &Layout, overridden: &[Element]) -> Result<Self> {
        let initial = dae.initial(overridden)?;
        let mut lowering = Lowering::new(dae, layout);
        let (presets, stages) = presets::split(&mut lowering, &initial.blocks);
        let assembly = Assembly::new(&mut lowering, layout, &initial.blocks, stages);
        let is_unchanged =
            |&it: &usize| layout.variables[it].storage == Storage::Discrete && !initial.has_pre[it];
        Ok(Self {
            presets,
            size: assembly.size,
            program: Arc::new(assembly.finish(lowering.graph(), |_| true, false)),
            checks: lowering.body(initial.checks),
            unchanged: (0..layout.variables.len()).filter(is_unchanged).collect(),
            decided: initial.decided,
            has_homotopy: dae.model.has_homotopy,
            has_loops: !dae.blocks.systems.is_empty()
                || dae.clauses.iter().any(|it| it.mixed.is_some()),
            wiring: OnceLock::new(),
        })
    }
}

/// What is known before the start.
pub(crate) struct Given<'a> {
    pub(crate) origin: f64,
    pub(crate) seed: u64,
    /// Addresses and the values that are set there, whatever the model says.
    pub(crate) overrides: &'a [(usize, f64)],
}

/// The functions of the start.
pub(crate) struct Start {
    plan: Arc<StartPlan>,
    generator: Generator,
    blocks: BlockFunctions,
    /// Tests the equations that decide nothing, and computes what depends on parameters alone.
    conclusion: Routine,
}

impl Start {
    pub(crate) fn new(generator: &Generator, plan: Arc<StartPlan>, hoisted: &[Pair]) -> Self {
        let style = Style { size: plan.size, ..generator.literal(Signals::Memory) };
        let conclusion = generator.routine("conclusion of the start", style, |to| {
            to.statements(&plan.checks, Stores::Start);
            for &pair in hoisted {
                to.assign(Layer::Rate(0), pair);
                to.forget();
            }
        });
        Self {
            blocks: BlockFunctions::of_start(generator, plan.program.clone(), plan.size),
            generator: generator.clone(),
            plan,
            conclusion,
        }
    }

    pub(crate) fn functions(&self) -> Vec<&Function> {
        [self.blocks.functions(), vec![self.conclusion.function()]].concat()
    }

    /// Fills `memory` with the start values, the states' among them. It holds what has been found
    /// even if there is a fault.
    pub(crate) fn run(&self, given: &Given<'_>, memory: &mut Vec<f64>) -> (Services, Outcome) {
        let layout = &self.generator.layout;
        // Whether each address is set, and then to what.
        let mut overrides = vec![0.0; 2 * layout.size];
        for &(address, value) in given.overrides {
            (overrides[address], overrides[layout.size + address]) = (1.0, value);
        }
        let solvers = self.plan.program.systems.iter().map(|_| None).collect();
        let mut search = Search {
            start: self,
            given,
            overrides,
            solvers,
            services: Services::default(),
            version: 0,
            reached: Vec::new(),
        };
        let outcome = if !self.plan.has_homotopy {
            search.attempt(1.0, memory)
        } else if self.plan.has_loops {
            search.follow_homotopy(memory)
        } else {
            // Here the start values choose the root, as they have since the first release.
            search.attempt(1.0, memory).or_else(|_| search.follow_homotopy(memory))
        };
        memory.truncate(layout.size);
        for stored in self.plan.unchanged.iter().map(|&it| &layout.variables[it]) {
            memory.copy_within(
                stored.first..stored.first + stored.extent(),
                layout.discretes + stored.first,
            );
        }
        (search.services, outcome)
    }
}

struct Search<'a> {
    start: &'a Start,
    given: &'a Given<'a>,
    overrides: Vec<f64>,
    solvers: Vec<Option<Box<Solver>>>,
    services: Services,
    version: u64,
    /// The memory at the latest point of a homotopy, or nothing.
    reached: Vec<f64>,
}

/// Runs the cases of a system for its solver. Each trial draws the same random numbers.
struct Trials<'a> {
    blocks: &'a BlockFunctions,
    overrides: &'a [f64],
    services: &'a Services,
}

impl Runner for Trials<'_> {
    fn size(&self) -> usize {
        self.blocks.size()
    }

    fn run(&mut self, quantity: Quantity, cases: &[u32], _: f64, memory: &mut [f64]) {
        let mut services = self.services.clone();
        services.is_trial = true;
        self.blocks.run(
            quantity,
            &mut Call::new(0.0, memory).input(self.overrides).cases(cases).host(&mut services),
        );
    }
}

impl Search<'_> {
    /// Natural continuation from the simplified equations to the actual ones: each solution is the
    /// guess for the next, and a step that fails is halved.
    fn follow_homotopy(&mut self, memory: &mut Vec<f64>) -> Outcome {
        if self.attempt(0.0, memory).is_err() {
            return self.attempt(1.0, memory);
        }
        let (mut reached, mut step) = (0.0, FIRST_STEP);
        self.reached.clone_from(memory);
        while reached < 1.0 {
            let next = f64::min(reached + step, 1.0);
            match self.attempt(next, memory) {
                Ok(()) => {
                    (reached, step) = (next, f64::min(2.0 * step, FIRST_STEP));
                    self.reached.clone_from(memory);
                }
                Err(_) if step > LEAST_STEP => step /= 2.0,
                // The path turns back here. The last root may still lead to the end.
                Err(_) => return self.attempt(1.0, memory),
            }
        }
        Ok(())
    }

    fn attempt(&mut self, lambda: f64, memory: &mut Vec<f64>) -> Outcome {
        let Start { plan, generator, blocks, conclusion } = self.start;
        let layout = &generator.layout;
        *memory = vec![0.0; plan.size * if plan.program.systems.is_empty() { 1 } else { 2 }];
        memory[layout.origin()] = self.given.origin;
        memory[layout.variables[INITIAL as usize].first] = 1.0;
        memory[layout.variables[LAMBDA as usize].first] = lambda;
        for &(address, value) in &plan.presets {
            memory[address] = value;
        }
        for &(address, value) in self.given.overrides {
            memory[address] = value;
            if address < layout.discretes {
                memory[layout.discretes + address] = value;
            }
        }
        self.services = Services::new(self.given.seed);
        self.services.is_trial = lambda < 1.0;
        for (number, segment) in plan.program.schedule.iter().enumerate() {
            match *segment {
                Segment::System(system) => self.solve(system, lambda, memory)?,
                _ => {
                    _ = blocks.run_segment(
                        number,
                        0,
                        Call::new(0.0, memory).input(&self.overrides).host(&mut self.services),
                    )
                }
            }
            self.report(memory)?;
        }
        conclusion.run(&mut Call::new(0.0, memory).input(&self.overrides).host(&mut self.services));
        self.report(memory)
    }

    fn report(&mut self, memory: &mut [f64]) -> Outcome {
        let Some(failure) = self.services.failure.take() else { return Ok(()) };
        let (kind, message) =
            Explainer::of_start(&self.start.generator, &self.start.blocks, memory)
                .failure(failure, None);
        Err(Fault::new(if kind == FaultKind::Assertion { kind } else { FaultKind::Setup }, message))
    }

    /// Solves a system. If it is mixed, each discrete value that changes is followed through before
    /// the next is looked at, as in event iteration.
    fn solve(&mut self, number: usize, lambda: f64, memory: &mut [f64]) -> Outcome {
        let Start { plan, generator, blocks, .. } = self.start;
        let system = &plan.program.systems[number];
        let wiring = plan.wiring.get_or_init(|| {
            let graph = &generator.lock().dae.model.graph;
            Wiring::of_cases(graph, &mut Reads::new(graph, None), &plan.program, true)
        });
        let trials = &mut Trials { blocks, overrides: &self.overrides, services: &self.services };
        // The start values choose the first position of the switches.
        for cases in [&system.guesses[..], system.assignments(), &system.discrete, &system.discrete]
        {
            trials.run(Quantity::VALUE, cases, 1.0, memory);
        }
        // Along a homotopy they stay as they were, or the path would be left.
        if !self.reached.is_empty() {
            for &address in &system.gives {
                memory[address as usize] = self.reached[address as usize];
            }
        }
        let solver = self.solvers[number]
            .get_or_insert_with(|| Box::new(Solver::new(system, wiring, memory)));
        let (mut moved, mut visited) = (Vec::new(), Some(Visited::default()));
        let is_hidden =
            |&at: &u32| generator.layout.stored_at(at as usize).is_some_and(|it| !it.0.visible);
        let is_relation = |case: &u32| is_hidden(&wiring.targets[*case as usize]);
        // How far each unknown has varied in the second half of the passes.
        let (passes, mut ranges) = (MOST_PASSES + 4 * system.discrete.len(), Vec::new());
        for pass in 0..passes {
            let before: Vec<_> = system.gives.iter().map(|&it| memory[it as usize]).collect();
            let mut position =
                Position { system, wiring, solver, trials, lambda, version: &mut self.version };
            let is_solved = position.solve(memory);
            if 2 * pass >= passes {
                widen(
                    &mut ranges,
                    system
                        .unknowns
                        .iter()
                        .map(|&it| if is_solved { memory[it as usize] } else { f64::INFINITY }),
                );
            }
            if let Some(case) =
                system.discrete.iter().rev().find(|&&it| position.changes(it, memory))
            {
                moved.push(wiring.targets[*case as usize]);
                if visited.take_if(|it| is_relation(case) && it.returns_by(*case)).is_some() {
                    let (relations, equations): (Vec<_>, Vec<_>) =
                        system.discrete.iter().copied().partition(is_relation);
                    position.search(&relations, &equations, memory);
                }
                continue;
            }
            let occasion = position.occasion();
            if !is_solved && solver.iterate_from_afar(system, trials, occasion, memory) {
                continue;
            }
            if !is_solved {
                return Err(unsolved(
                    self.start,
                    system,
                    solver.failure.unwrap_or_default(),
                    memory,
                ));
            }
            // An algorithm may read what a later one gives.
            let has_moved = |(&at, old): (&u32, f64)| {
                ((memory[at as usize] - old).abs() > 1e-12 * old.abs()).then_some(at)
            };
            let count = moved.len();
            moved.extend(
                system
                    .gives
                    .iter()
                    .zip(before)
                    .filter(|_| system.has_algorithms)
                    .filter_map(has_moved),
            );
            if moved.len() == count {
                self.confirm(number, memory);
                return Ok(());
            }
        }
        let mut last = moved.split_off(moved.len() / 2);
        // A diode with neither voltage nor current is in either position by rounding alone. Event
        // iteration, which knows a relation's rounding, has the last word on it.
        let is_narrow = |(&[low, high], scale): (&[f64; 2], &f64)| {
            high - low <= f64::EPSILON.sqrt() * low.abs().max(*scale)
        };
        if visited.is_none()
            && last.iter().any(is_hidden)
            && !ranges.is_empty()
            && ranges.iter().zip(&system.scales).all(is_narrow)
        {
            self.confirm(number, memory);
            return Ok(());
        }
        last.sort_unstable();
        let names = changing(last.iter().filter_map(|&it| generator.layout.stored_at(it as usize)));
        Err(Fault::new(
            FaultKind::Setup,
            format!("the initial equations and algorithms keep changing {names}"),
        ))
    }

    /// Runs a system that has been solved. Only now are its values no guesses, so that a NaN or a failed
    /// assertion is a fault.
    fn confirm(&mut self, number: usize, memory: &mut [f64]) {
        let system = &self.start.plan.program.systems[number];
        for cases in [&system.body, &system.discrete] {
            self.start.blocks.run(
                Quantity::VALUE,
                &mut Call::new(0.0, memory)
                    .input(&self.overrides)
                    .cases(cases)
                    .host(&mut self.services),
            );
        }
    }
}

/// Makes each of `ranges` hold one of `values`.
fn widen(ranges: &mut Vec<[f64; 2]>, values: impl ExactSizeIterator<Item = f64>) {
    ranges.resize(values.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    for ([low, high], value) in ranges.iter_mut().zip(values) {
        (*low, *high) = (low.min(value), high.max(value));
    }
}

/// A system, in whatever position the memory has its switches.
struct Position<'a, 't> {
    system: &'a System,
    wiring: &'a Wiring,
    solver: &'a mut Solver,
    trials: &'a mut Trials<'t>,
    lambda: f64,
    version: &'a mut u64,
}

impl Position<'_, '_> {
    fn occasion(&self) -> Occasion {
        Occasion {
            time: self.lambda,
            version: *self.version,
            purpose: Purpose::Step,
            is_repeatable: false,
        }
    }

    /// Finds the continuous unknowns, and says whether it could.
    fn solve(&mut self, memory: &mut [f64]) -> bool {
        *self.version += 1;
        let (system, occasion) = (self.system, self.occasion());
        if system.unknowns.is_empty() {
            self.trials.run(Quantity::VALUE, &system.body, 1.0, memory);
            return true;
        }
        if system.linearity != Linearity::Nonlinear {
            let targets =
                system.discrete.iter().map(|&it| self.wiring.targets[it as usize] as usize);
            let switches: Vec<_> = targets.map(|it| (it, memory[it])).collect();
            if self.solver.solve(system, self.trials, occasion, memory) {
                return true;
            }
            // A failure leaves all that the system gives without a value, but the position must stay.
            for (address, value) in switches {
                memory[address] = value;
            }
        }
        self.solver.iterate(system, self.trials, occasion, memory)
    }

    /// Runs the assignment of a discrete value, and says whether that changes it.
    fn changes(&mut self, case: u32, memory: &mut [f64]) -> bool {
        let target = self.wiring.targets[case as usize] as usize;
        let old = memory[target];
        self.trials.run(Quantity::VALUE, &[case], 1.0, memory);
        memory[target].to_bits() != old.to_bits()
    }

    /// Goes to the nearest of the [positions](crate::blocks::positions) that holds, if one is found.
    fn search(&mut self, relations: &[u32], equations: &[u32], memory: &mut [f64]) {
        let addresses: Vec<_> =
            relations.iter().map(|&it| self.wiring.targets[it as usize] as usize).collect();
        let first: Vec<_> = addresses.iter().map(|&it| memory[it]).collect();
        for change in changes(relations.len()) {
            for (number, (&address, &truth)) in addresses.iter().zip(&first).enumerate() {
                memory[address] = if change.contains(&number) { 1.0 - truth } else { truth };
            }
            // Each pass brings at least one more equation up to date, unless they form a circle.
            let are_settled = (0..=equations.len())
                .any(|_| equations.iter().filter(|&&it| self.changes(it, memory)).count() == 0);
            if are_settled
                && self.solve(memory)
                && !relations.iter().any(|&it| self.changes(it, memory))
            {
                return;
            }
        }
    }
}

fn unsolved(
    start: &Start,
    system: &System,
    (residual, _): (usize, usize),
    memory: &mut [f64],
) -> Fault {
    let (program, layout) = (&start.plan.program, &start.generator.layout);
    let (place, names) = (
        program.place(system.body[system.assignments().len() + residual]),
        unknowns_of(layout, system),
    );
    let cause = Explainer::of_start(&start.generator, &start.blocks, memory)
        .explain_stored(system.unknowns[0] as usize);
    let advice = match cause {
        Some((cause, Some(at))) if !cause.ends_with(&names) => format!("{cause}{at}"),
        _ => "try another start value".to_owned(),
    };
    Fault::new(
        FaultKind::Setup,
        format!("at the start, the equation{place} could not be solved for {names}: {advice}"),
    )
}
