//! The stages of an explicit Runge-Kutta step, for any tableau.
//!
//! The notation is that of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*.

mod block;
mod dense;
mod rows;
mod sums;

use std::sync::OnceLock;

use saltus_archive::persist;

use self::rows::Rows;
use crate::{System, Tableau, faults};

/// The coefficients of a state's dense output that are computed side by side.
const POWERS: usize = 4;

/// Computes steps of a [`Tableau`] and their dense output, leaving their length to its caller.
///
/// A small system takes the whole step in one call, with its state in registers.
#[derive(Debug)]
pub struct Stages {
    tableau: &'static Tableau,
    dimension: usize,
    /// For a system that has a fused step, one buffer has its rows: the new state, its error, and the
    /// derivatives at each stage. The other begins with the state at the step's start.
    buffers: [Box<[f64]>; 2],
    /// Whether the rows are in the second buffer. Flipping this is quicker than swapping them, which
    /// would make the next step wait for the stores to finish.
    flipped: bool,
    /// What any other system has in their place.
    unfused: Option<Box<Rows>>,
    /// The dense output by columns: for each few powers, their weights of each stage but the first.
    columns: OnceLock<Vec<[f64; POWERS]>>,
    length: f64,
}

persist!(Stages {
    same: dimension;
    keep: buffers, flipped, length;
    each: unfused;
    skip: tableau, columns;
});

impl Stages {
    /// Gets ready to take steps of `system`.
    pub fn new(tableau: &'static Tableau, system: &mut dyn System) -> Self {
        let (dimension, is_fused) = (system.dimension(), system.prepare_fused_step(tableau));
        let room = if is_fused { (2 + tableau.b.len()) * dimension } else { 0 };
        Self {
            tableau,
            dimension,
            buffers: [(); 2].map(|()| vec![0.0; room].into()),
            flipped: false,
            unfused: (!is_fused).then(|| Box::new(Rows::new(tableau, system))),
            columns: OnceLock::new(),
            length: 0.0,
        }
    }

    #[inline(always)]
    fn unfused(&self) -> Option<&Rows> {
        let rows = self.unfused.as_deref()?;
        std::hint::cold_path();
        Some(rows)
    }

    /// A row of the fused step.
    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.buffers[usize::from(self.flipped)][row * self.dimension..][..self.dimension]
    }

    /// The start state and the rows of the fused step.
    #[inline(always)]
    fn split(&mut self) -> (&mut [f64], &mut [f64]) {
        let [first, second] = &mut self.buffers;
        let (start, rows) = if self.flipped { (first, second) } else { (second, first) };
        (&mut start[..self.dimension], rows)
    }

    /// Makes `x` the start of the next attempts.
    pub fn start_from(&mut self, x: &[f64]) {
        match &mut self.unfused {
            Some(rows) => rows.start_from(x),
            None => self.split().0.copy_from_slice(x),
        }
    }

    /// Makes the end of the last attempt the start of the next ones.
    #[inline]
    pub fn start_from_end(&mut self) {
        self.flipped = !self.flipped;
        if let Some(rows) = &mut self.unfused {
            std::hint::cold_path();
            rows.start_from_end();
        }
    }

    /// Computes a step of length `h` from the start state, which is that at time `t`.
    #[inline]
    pub fn attempt(&mut self, system: &mut dyn System, t: f64, h: f64) {
        self.length = h;
        if let Some(rows) = &mut self.unfused {
            std::hint::cold_path();
            return rows.attempt(system, t, h);
        }
        let (start, rows) = self.split();
        system.fused_step(t, h, start, rows);
    }

    /// The state at the start of the step.
    #[inline]
    pub fn start(&self) -> &[f64] {
        let fused = || &self.buffers[usize::from(!self.flipped)][..self.dimension];
        self.unfused().map_or_else(fused, Rows::start)
    }

    /// The state at the end of the last attempt.
    #[inline]
    pub fn end(&self) -> &[f64] {
        self.unfused().map_or_else(|| self.row(0), Rows::end)
    }

    /// Whether all of that state is finite.
    #[inline]
    pub fn is_end_finite(&self) -> bool {
        self.unfused().map_or_else(|| faults::all_finite(self.row(0)), Rows::is_end_finite)
    }

    /// Whether the last stage of that attempt is finite. It leaves out those that serve only the dense
    /// output, where the system lets them wait until that is asked for.
    #[inline]
    pub fn is_last_stage_finite(&self) -> bool {
        let fused = || faults::all_finite(self.row(1 + self.tableau.b.len()));
        self.unfused().map_or_else(fused, Rows::is_last_stage_finite)
    }

    /// The estimated error of the last attempt, if the tableau has an estimate.
    #[inline]
    pub fn error(&self) -> &[f64] {
        self.unfused().map_or_else(|| self.row(1), Rows::error)
    }

    /// The derivatives at a stage of the last attempt.
    #[inline]
    pub fn stage(&self, stage: usize) -> &[f64] {
        self.unfused().map_or_else(|| self.row(2 + stage), |rows| rows.stage(stage))
    }

    /// The tableau of its steps.
    pub fn tableau(&self) -> &'static Tableau {
        self.tableau
    }

    /// The degree of the dense output.
    pub fn degree(&self) -> usize {
        self.tableau.dense.len()
    }

    /// Writes the dense output of a state, as [`Stepper::polynomial`](crate::Stepper::polynomial).
    pub fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        coefficients[0] = self.start()[state];
        let powers = &mut coefficients[1..];
        match self.unfused() {
            Some(rows) => self.weigh(|stage| rows.stage(stage)[state], powers),
            None => {
                let stages = &self.buffers[usize::from(self.flipped)][2 * self.dimension + state..];
                self.weigh(|stage| stages[stage * self.dimension], powers);
            }
        }
    }

    /// Writes the coefficients from the first power on, given a state's derivative at each stage.
    #[inline(always)]
    fn weigh(&self, derivative: impl Fn(usize) -> f64, powers: &mut [f64]) {
        let (first, later) = (derivative(0), self.tableau.b.len() - 1);
        let mut columns = &self.columns.get_or_init(|| columns(self.tableau))[..];
        for powers in powers.chunks_mut(POWERS) {
            // Each row but the first sums to zero. Weighing differences from the first stage makes
            // that exact, so that a state with a constant derivative follows a straight line.
            let mut sums = [0.0; POWERS];
            for (weights, stage) in columns.split_off(..later).unwrap_or(&[]).iter().zip(1..) {
                let difference = derivative(stage) - first;
                sums = std::array::from_fn(|power| sums[power] + weights[power] * difference);
            }
            powers.iter_mut().zip(sums).for_each(|(power, sum)| *power = self.length * sum);
        }
        powers[0] += self.length * first;
    }
}

fn columns(tableau: &Tableau) -> Vec<[f64; POWERS]> {
    let of_powers = |rows: &'static [&[f64]]| {
        (1..tableau.b.len()).map(move |stage| {
            std::array::from_fn(|power| {
                *rows.get(power).and_then(|it| it.get(stage)).unwrap_or(&0.0)
            })
        })
    };
    tableau.dense.chunks(POWERS).flat_map(of_powers).collect()
}
