//! The stages of an explicit Runge-Kutta step, for any tableau.
//!
//! The notation is that of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*.

mod block;
mod dense;
mod polynomials;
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
}
