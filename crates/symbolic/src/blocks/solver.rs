//! Solving one system of equations, again and again during a run.
//!
//! Its Jacobian is exact: it is put together from derivatives of the residuals in a few directions,
//! one for each group of columns that share no row. Derivatives of the unknowns in time follow by
//! implicit differentiation, from the same factors.

use std::collections::VecDeque;

use saltus_dae::{Linearity, Map};
use saltus_numerics::Adjacency;
use saltus_numerics::linear::{Lu, Pattern};
use saltus_numerics::newton::{Equations, Newton};
use saltus_ode::{Archive, persist};

use super::functions::Quantity;
use super::pinning::{Pin, Pinning};
use super::program::System;
use super::wiring::Wiring;

/// Newton's method converges quadratically, so a step this small leaves only rounding.
const TOLERANCE: f64 = 1e-12;
/// How many earlier roots are kept. It is more than any method has stages in a step.
const HISTORY: usize = 16;
/// At the start, guesses are tried up to so many orders of magnitude from the nominal values.
const FARTHEST_GUESS: i32 = 7;
/// The numbers that the factors of one system may hold, for all positions of its switches: 32 MB.
const KEPT_NUMBERS: usize = 1 << 22;
/// The positions that are kept. They are searched one by one.
const KEPT_POSITIONS: usize = 64;

/// Runs the cases of a system.
pub(crate) trait Runner {
    /// The length of a layer.
    fn size(&self) -> usize;

    /// Computes a quantity, while the clock moves at the rate `clock`.
    fn run(&mut self, quantity: Quantity, cases: &[u32], clock: f64, memory: &mut [f64]);
}

/// What a root is wanted for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occasion {
    /// Where on the solution it lies. Each search begins from the latest root before it.
    pub(crate) time: f64,
    /// Changes whenever a discrete value has.
    pub(crate) version: u64,
    pub(crate) purpose: Purpose,
    /// Whether its last bits must not depend on where the search began, as those of a relation must
    /// not, or it could cross and then not have crossed.
    pub(crate) is_repeatable: bool,
}

/// Who asks for a root, which decides whether later searches may begin from it. Where there are
/// several roots, as in a Schmitt trigger, that is the system's memory of its branch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    /// A stage of a step. If it goes back in time, the roots after it were those of a step that has been
    /// dropped.
    Step,
    /// A look along the solution. Inside a step, it must not undo a change of branch that comes later.
    Search,
    /// What is only observed must change nothing.
    Observation,
}

/// The Jacobian's structure, and how its entries are found.
pub(super) struct Jacobian {
    pub(super) pattern: Pattern,
    pub(super) colours: Adjacency,
    /// The signals that the system reads from outside, and room for their derivatives.
    pub(super) inputs: Vec<u32>,
    saved: Vec<f64>,
    /// There is none for a system that is to have one solution or fail.
    pub(super) pinning: Option<Pinning>,
}

/// A matrix and its factors.
struct Factors {
    values: Vec<f64>,
    lu: Lu,
    is_regular: bool,
}

persist!(Factors { keep: values, lu, is_regular; });

pub(crate) struct Solver {
    pub(super) jacobian: Jacobian,
    newton: Option<Newton>,
    /// The one in use comes first.
    factors: VecDeque<Factors>,
    /// The version for which those of a constant matrix are right, or whether those of another are.
    factored: Option<u64>,
    values: Vec<f64>,
    /// Roots and their times, in order.
    history: VecDeque<(f64, Vec<f64>)>,
    /// The time and the version of the latest root that a step has asked for.
    stepped: (f64, u64),
    root: Vec<f64>,
    rounded: Vec<f64>,
    /// The residual and the unknown at fault, if the latest search has failed.
    pub(crate) failure: Option<(usize, usize)>,
}

persist!(Solver {
    keep: factored, values, history, stepped, root, rounded, failure;
    skip: jacobian, newton, factors;
});

impl Solver {
    /// A solver whose first guess is what `memory` holds.
    pub(crate) fn new(system: &System, wiring: &Wiring, memory: &[f64]) -> Self {
        let (pattern, inputs) = structure(system, wiring);
        let guess = system
            .unknowns
            .iter()
            .map(|&it| memory[it as usize])
            .map(|it| if it.is_finite() { it } else { 0.0 });
        Self {
            values: vec![0.0; pattern.entries()],
            jacobian: Jacobian {
                colours: pattern.colours(),
                pattern,
                saved: vec![0.0; inputs.len()],
                pinning: (system.is_switched && system.linearity != Linearity::Nonlinear)
                    .then(Pinning::default),
                inputs,
            },
            newton: None,
            factors: VecDeque::new(),
            factored: None,
            history: [(f64::NEG_INFINITY, guess.collect())].into(),
            stepped: (f64::NEG_INFINITY, 0),
            root: vec![0.0; system.unknowns.len()],
            rounded: Vec::new(),
            failure: None,
        }
    }

    pub(super) fn archive(&mut self, archive: &mut Archive<'_>) {
        archive.keep(self);
        archive.keep(&mut self.jacobian.pinning);
        let pattern = &self.jacobian.pattern;
        if archive.kept(self.newton.is_some()) {
            archive.keep(self.newton.get_or_insert_with(|| Newton::new(pattern)));
        }
        let blank = || Factors { values: Vec::new(), lu: Lu::new(pattern), is_regular: false };
        self.factors.resize_with(archive.length(self.factors.len()), blank);
        archive.each(&mut self.factors);
    }

    /// Gives the system's variables their values, or NaN if there is no solution.
    pub(crate) fn solve(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        occasion: Occasion,
        memory: &mut [f64],
    ) -> bool {
        if system.linearity != Linearity::ConstantMatrix || self.factored != Some(occasion.version)
        {
            self.factored = None;
        }
        let is_solved = match system.linearity {
            // The branch of a trigger ends at a corner, and the solution then lies on another piece.
            Linearity::Nonlinear => {
                self.iterate(system, runner, occasion, memory)
                    || system.is_piecewise_linear
                        && self.iterate_from_afar(system, runner, occasion, memory)
            }
            _ => self.eliminate(system, runner, 0, 1.0, occasion.version, memory),
        };
        if !is_solved {
            scatter(memory, &system.gives, std::iter::repeat(f64::NAN));
        }
        is_solved
    }

    /// Gives them their derivatives of some order, once they have all those below.
    pub(crate) fn differentiate(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        order: u8,
        clock: f64,
        version: u64,
        memory: &mut [f64],
    ) {
        if self.failure.is_some() || !self.eliminate(system, runner, order, clock, version, memory)
        {
            let layer = &mut memory[usize::from(order) * runner.size()..];
            scatter(layer, &system.gives, std::iter::repeat(f64::NAN));
        }
    }

    /// Solves for a layer in which the residuals are linear in the unknowns.
    fn eliminate(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        order: u8,
        clock: f64,
        version: u64,
        memory: &mut [f64],
    ) -> bool {
        let layer = usize::from(order) * runner.size();
        if order == 0 {
            scatter(memory, &system.unknowns, std::iter::repeat(0.0));
        }
        let is_regular = self.factor(system, runner, version, memory);
        if order == 0 {
            self.failure = (!is_regular).then_some((0, 0));
        }
        if !is_regular {
            return false;
        }
        scatter(&mut memory[layer..], &system.unknowns, std::iter::repeat(0.0));
        runner.run(Quantity::Rate(order), &system.body, clock, memory);
        for (value, &residual) in self.root.iter_mut().zip(&system.residuals) {
            *value = -memory[layer + residual as usize];
        }
        self.factors[0].lu.solve(&mut self.root);
        if order == 0 && self.jacobian.pinning.as_ref().is_some_and(|it| !it.admits(&self.root)) {
            self.failure = Some((0, 0));
            return false;
        }
        scatter(&mut memory[layer..], &system.unknowns, self.root.iter().copied());
        runner.run(Quantity::Rate(order), system.assignments(), clock, memory);
        true
    }

    /// Makes the factors those of the Jacobian at the values in memory, and says whether it is regular.
    pub(crate) fn factor(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        version: u64,
        memory: &mut [f64],
    ) -> bool {
        if self.factored.replace(version).is_some() {
            return self.factors[0].is_regular;
        }
        self.jacobian.evaluate(system, runner, memory, &mut self.values);
        if let Some(known) = self.factors.iter().position(|it| it.values == self.values) {
            self.factors.swap(0, known);
            return self.factors[0].is_regular;
        }
        let room = self
            .factors
            .front()
            .map_or(1, |it| KEPT_NUMBERS / (it.values.len() + it.lu.entries()).max(1));
        let kept = if system.linearity == Linearity::ConstantMatrix {
            room.clamp(1, KEPT_POSITIONS)
        } else {
            1
        };
        let spare = if self.factors.len() >= kept { self.factors.pop_back() } else { None };
        let mut factors = spare.unwrap_or_else(|| Factors {
            values: Vec::new(),
            lu: self
                .factors
                .front()
                .map_or_else(|| Lu::new(&self.jacobian.pattern), |it| it.lu.clone()),
            is_regular: false,
        });
        factors.values.clone_from(&self.values);
        factors.is_regular = factors.lu.factor(&self.values).is_ok();
        self.factors.push_front(factors);
        self.factors[0].is_regular
    }

    /// Overwrites `rhs` with the solution, by the factors in use.
    pub(crate) fn back_substitute(&mut self, rhs: &mut [f64]) {
        self.factors[0].lu.solve(rhs);
    }

    /// Whether its latest solution is one of many.
    #[inline]
    pub(super) fn is_pinned(&self) -> bool {
        self.failure.is_none() && !self.jacobian.pins().is_empty()
    }

    /// The matrix whose factors are in use.
    pub(super) fn matrix(&self) -> &[f64] {
        &self.factors[0].values
    }

    /// Looks for a root from guesses ever farther from the one that has failed. An equation may be flat
    /// there, as that of a weir is below its crest.
    pub(crate) fn iterate_from_afar(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        occasion: Occasion,
        memory: &mut [f64],
    ) -> bool {
        let mut distances =
            (0..FARTHEST_GUESS).flat_map(|power| [1.0, -1.0].map(|sign| sign * 10_f64.powi(power)));
        // The first failure is the one to be explained, so it is repeated last.
        distances.any(|distance| self.iterate_from(distance, system, runner, occasion, memory))
            || self.iterate(system, runner, occasion, memory)
    }

    /// Finds a root by Newton's method. Unlike elimination, that copes with a singular matrix.
    pub(crate) fn iterate(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        occasion: Occasion,
        memory: &mut [f64],
    ) -> bool {
        self.iterate_from(0.0, system, runner, occasion, memory)
    }

    /// The same, from `distance` times the nominal values beyond the latest root.
    fn iterate_from(
        &mut self,
        distance: f64,
        system: &System,
        runner: &mut dyn Runner,
        occasion: Occasion,
        memory: &mut [f64],
    ) -> bool {
        let earlier = self.history.iter().rposition(|it| it.0 <= occasion.time).unwrap_or(0);
        self.root.copy_from_slice(&self.history[earlier].1);
        if distance != 0.0 {
            self.root
                .iter_mut()
                .zip(&system.scales)
                .for_each(|(it, scale)| *it += distance * scale);
        }
        let newton = self.newton.get_or_insert_with(|| Newton::new(&self.jacobian.pattern));
        let mut equations = Residuals { system, runner, jacobian: &mut self.jacobian, memory };
        // A nonlinear system may be singular at a guess, so it is pinned only once that has failed.
        let is_nonlinear = system.linearity == Linearity::Nonlinear;
        equations.jacobian.pinning.take_if(|_| is_nonlinear);
        let mut outcome = newton.solve(&mut equations, &mut self.root, &system.scales, TOLERANCE);
        if outcome.is_err() && is_nonlinear && system.is_switched {
            equations.jacobian.pinning = Some(Pinning::default());
            outcome =
                newton.solve(&mut equations, &mut self.root, &system.scales, TOLERANCE).or(outcome);
        }
        self.failure = outcome.err().map(|it| (it.equation, it.unknown));
        if self.failure.is_some() {
            return false;
        }
        if occasion.is_repeatable {
            // From the root rounded to half its digits, the search is the same wherever it began.
            let grid = |value: f64, scale: f64| {
                f64::from_bits(value.abs().max(scale).to_bits() >> 52 << 52) * f64::EPSILON.sqrt()
            };
            let grids =
                || self.root.iter().zip(&system.scales).map(|(&it, &scale)| (it, grid(it, scale)));
            self.rounded.clear();
            self.rounded.extend(grids().map(|(value, grid)| (value / grid).round() * grid));
            let is_found =
                newton.solve(&mut equations, &mut self.rounded, &system.scales, TOLERANCE).is_ok();
            if !(is_found
                && grids()
                    .zip(&self.rounded)
                    .all(|((value, grid), again)| (again - value).abs() <= grid))
            {
                equations.evaluate(&self.root);
            }
        }
        let Occasion { time, version, purpose, .. } = occasion;
        if purpose == Purpose::Step {
            self.stepped = (time, version);
        }
        if purpose != Purpose::Observation && (time >= self.stepped.0 || version != self.stepped.1)
        {
            self.history.truncate(earlier + 1);
            let is_full = self.history.len() == HISTORY;
            let spare = self
                .history
                .pop_back_if(|it| it.0 >= occasion.time)
                .or_else(|| self.history.pop_front_if(|_| is_full));
            let mut root = spare.map(|it| it.1).unwrap_or_default();
            root.clone_from(&self.root);
            self.history.push_back((occasion.time, root));
        }
        true
    }
}

pub(super) fn scatter(layer: &mut [f64], addresses: &[u32], values: impl Iterator<Item = f64>) {
    for (&address, value) in addresses.iter().zip(values) {
        layer[address as usize] = value;
    }
}

/// Which unknowns each residual depends on through the assignments, and what is read from outside.
fn structure(system: &System, wiring: &Wiring) -> (Pattern, Vec<u32>) {
    let (size, mut rows, mut inputs) =
        (system.unknowns.len() as u32, Adjacency::default(), Vec::new());
    let unknowns: Map<u32, u32> = system.unknowns.iter().copied().zip(0..).collect();
    let mut behind: Map<u32, Vec<u32>> = Map::default();
    for (number, &case) in system.body.iter().enumerate() {
        let mut columns = Vec::new();
        for address in wiring.reads.row(case as usize) {
            match (unknowns.get(address), behind.get(address)) {
                (Some(&unknown), _) => columns.push(unknown),
                (_, Some(others)) => columns.extend(others),
                _ => inputs.push(*address),
            }
        }
        if number >= system.assignments().len() {
            // What an algorithm reads is not listed.
            rows.push(if system.has_algorithms { (0..size).collect() } else { columns });
        } else {
            columns.sort_unstable();
            columns.dedup();
            behind.insert(wiring.targets[case as usize], columns);
        }
    }
    inputs.retain(|&address| address as usize >= wiring.first);
    inputs.sort_unstable();
    inputs.dedup();
    (Pattern::from_rows(rows), inputs)
}

impl Jacobian {
    #[inline]
    pub(super) fn pins(&self) -> &[Pin] {
        self.pinning.as_ref().map_or(&[], |it| &it.pins)
    }

    /// Writes its entries at the values in memory. The first derivatives of the inputs are left as
    /// they were, and those of the system's own variables are left 0. It is [pinned](super::pinning).
    fn evaluate(
        &mut self,
        system: &System,
        runner: &mut dyn Runner,
        memory: &mut [f64],
        values: &mut [f64],
    ) {
        let size = runner.size();
        for (saved, &input) in self.saved.iter_mut().zip(&self.inputs) {
            *saved = std::mem::take(&mut memory[size + input as usize]);
        }
        for colour in 0..self.colours.rows() {
            scatter(&mut memory[size..], &system.gives, std::iter::repeat(0.0));
            for &column in self.colours.row(colour) {
                memory[size + system.unknowns[column as usize] as usize] = 1.0;
            }
            runner.run(Quantity::Rate(1), &system.body, 0.0, memory);
            for &column in self.colours.row(colour) {
                for (entry, row) in self.pattern.column_entries(column as usize) {
                    values[entry] = memory[size + system.residuals[row] as usize];
                }
            }
        }
        scatter(&mut memory[size..], &self.inputs, self.saved.iter().copied());
        scatter(&mut memory[size..], &system.gives, std::iter::repeat(0.0));
        if let Some(pinning) = &mut self.pinning {
            pinning.apply(&self.pattern, values);
        }
    }
}

/// A system as Newton's method sees it.
struct Residuals<'a, 'r> {
    system: &'a System,
    runner: &'a mut (dyn Runner + 'r),
    jacobian: &'a mut Jacobian,
    memory: &'a mut [f64],
}

impl Residuals<'_, '_> {
    fn evaluate(&mut self, x: &[f64]) {
        scatter(self.memory, &self.system.unknowns, x.iter().copied());
        self.runner.run(Quantity::VALUE, &self.system.body, 1.0, self.memory);
    }
}

impl Equations for Residuals<'_, '_> {
    fn residuals(&mut self, x: &[f64], out: &mut [f64]) {
        self.evaluate(x);
        for (value, &residual) in out.iter_mut().zip(&self.system.residuals) {
            *value = self.memory[residual as usize];
        }
    }

    fn jacobian(&mut self, _x: &[f64], values: &mut [f64]) {
        self.jacobian.evaluate(self.system, self.runner, self.memory, values);
    }
}
