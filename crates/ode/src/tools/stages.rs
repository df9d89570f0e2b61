//! The stages of an explicit Runge-Kutta step, for any tableau.
//!
//! The notation is that of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*.

use crate::{System, Tableau};

/// Up to this many states, going on to the next step copies nothing.
/// Larger systems are better off with one buffer in the cache.
const SMALL: usize = 32;

/// Computes steps of a [`Tableau`] and their dense output, leaving their length to its caller.
///
/// A small system takes the whole step in one call, with its state in registers.
#[derive(Debug)]
pub struct Stages {
    tableau: &'static Tableau,
    dimension: usize,
    fused: bool,
    /// One buffer has the rows: the new state, its error, and the derivatives at each stage.
    /// The other begins with the state at the step's start.
    buffers: [Box<[f64]>; 2],
    /// Whether the rows are in the second buffer, and whether the two take turns. Flipping this is
    /// quicker than swapping them, which would make the next step wait for the stores to finish.
    flipped: bool,
    take_turns: bool,
    /// First same as last: the stage of a step that is the first of the next.
    fsal_stage: Option<usize>,
    /// Whether the first stage's row is that of the start state.
    has_first_stage: bool,
    length: f64,
}

impl Stages {
    /// Gets ready to take steps of `system`.
    pub fn new(tableau: &'static Tableau, system: &mut dyn System) -> Self {
        let dimension = system.dimension();
        let fused = system.prepare_fused_step(tableau);
        let (room, take_turns) = ((2 + tableau.b.len()) * dimension, fused && dimension <= SMALL);
        let lengths = [room, if take_turns { room } else { dimension }];
        Self {
            tableau,
            dimension,
            fused,
            buffers: lengths.map(|length| vec![0.0; length].into_boxed_slice()),
            flipped: false,
            take_turns,
            fsal_stage: tableau.fsal_stage(),
            has_first_stage: false,
            length: 0.0,
        }
    }

    #[inline(always)]
    fn rows(&self) -> &[f64] {
        &self.buffers[usize::from(self.flipped)]
    }

    /// The start state and the rows.
    #[inline(always)]
    fn split(&mut self) -> (&mut [f64], &mut [f64]) {
        let [first, second] = &mut self.buffers;
        let (start, rows) = if self.flipped { (first, second) } else { (second, first) };
        (&mut start[..self.dimension], rows)
    }

    /// Makes `x` the start of the next attempts.
    pub fn start_from(&mut self, x: &[f64]) {
        self.split().0.copy_from_slice(x);
        self.has_first_stage = false;
    }

    /// Makes the end of the last attempt the start of the next ones.
    #[inline]
    pub fn start_from_end(&mut self) {
        if self.take_turns {
            self.flipped = !self.flipped;
        } else {
            std::hint::cold_path();
            self.copy_end();
        }
    }

    #[inline(never)]
    fn copy_end(&mut self) {
        let n = self.dimension;
        self.has_first_stage = self.fsal_stage.is_some() && !self.fused;
        let [rows, start] = &mut self.buffers;
        start.copy_from_slice(&rows[..n]);
        if let Some(stage) = self.fsal_stage.filter(|_| self.has_first_stage) {
            rows.copy_within((2 + stage) * n..(3 + stage) * n, 2 * n);
        }
    }

    /// Computes a step of length `h` from the start state, which is that at time `t`.
    #[inline]
    pub fn attempt(&mut self, system: &mut dyn System, t: f64, h: f64) {
        self.length = h;
        if self.fused {
            let (start, rows) = self.split();
            system.fused_step(t, h, start, rows);
        } else {
            std::hint::cold_path();
            self.attempt_by_stages(system, t, h);
        }
    }

    fn attempt_by_stages(&mut self, system: &mut dyn System, t: f64, h: f64) {
        let (n, tableau) = (self.dimension, self.tableau);
        let [rows, start] = &mut self.buffers;
        let (end, rest) = rows.split_at_mut(n);
        let (error, stages) = rest.split_at_mut(n);
        if !std::mem::replace(&mut self.has_first_stage, true) {
            system.derivatives(t, start, &mut stages[..n]);
        }
        for stage in 1..tableau.b.len() {
            let has_end = self.fsal_stage.is_some_and(|fsal| stage > fsal);
            let point = if has_end { &mut *error } else { &mut *end };
            combine(point, Some(start), h, tableau.a[stage], stages);
            system.derivatives(t + tableau.c[stage] * h, point, &mut stages[stage * n..][..n]);
        }
        if self.fsal_stage.is_none() {
            combine(end, Some(start), h, tableau.b, stages);
        }
        if !tableau.error.is_empty() {
            combine(error, None, h, tableau.error, stages);
        }
    }

    /// The state at the start of the step.
    #[inline]
    pub fn start(&self) -> &[f64] {
        &self.buffers[usize::from(!self.flipped)][..self.dimension]
    }

    /// The state at the end of the last attempt.
    #[inline]
    pub fn end(&self) -> &[f64] {
        &self.rows()[..self.dimension]
    }

    /// The estimated error of the last attempt, if the tableau has an estimate.
    #[inline]
    pub fn error(&self) -> &[f64] {
        &self.rows()[self.dimension..][..self.dimension]
    }

    /// The derivatives at a stage of the last attempt.
    #[inline]
    pub fn stage(&self, stage: usize) -> &[f64] {
        &self.rows()[(2 + stage) * self.dimension..][..self.dimension]
    }

    /// The degree of the dense output.
    pub fn degree(&self) -> usize {
        self.tableau.dense.len()
    }

    /// Writes the dense output of a state, as [`Stepper::polynomial`](crate::Stepper::polynomial).
    pub fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        let n = self.dimension;
        let stages = &self.rows()[2 * n + state..];
        coefficients[0] = self.start()[state];
        // Each row but the first sums to zero. Weighing differences from the first stage makes
        // that exact, so that a state with a constant derivative follows a straight line.
        coefficients[1] = self.length * stages[0];
        coefficients[2..].fill(0.0);
        for (coefficient, weights) in coefficients[1..].iter_mut().zip(self.tableau.dense) {
            let terms = weights.iter().enumerate().skip(1);
            *coefficient +=
                self.length * terms.map(|(k, w)| w * (stages[k * n] - stages[0])).sum::<f64>();
        }
    }
}

/// Writes `base + h * sum of weight * stage` to `out`, in one pass.
///
/// With the number of terms known, the sum unrolls and the loop over the states is vectorised.
fn combine(out: &mut [f64], base: Option<&[f64]>, h: f64, weights: &[f64], stages: &[f64]) {
    let n = out.len();
    let mut terms = smallvec::SmallVec::<[(f64, &[f64]); 16]>::new();
    let used = weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
    terms.extend(used.map(|(k, weight)| (h * weight, &stages[k * n..][..n])));
    match terms.len() {
        1 => combine_some::<1>(out, base, &terms),
        2 => combine_some::<2>(out, base, &terms),
        3 => combine_some::<3>(out, base, &terms),
        4 => combine_some::<4>(out, base, &terms),
        5 => combine_some::<5>(out, base, &terms),
        6 => combine_some::<6>(out, base, &terms),
        7 => combine_some::<7>(out, base, &terms),
        8 => combine_some::<8>(out, base, &terms),
        9 => combine_some::<9>(out, base, &terms),
        _ => {
            for (i, out) in out.iter_mut().enumerate() {
                let sum: f64 = terms.iter().map(|(weight, stage)| weight * stage[i]).sum();
                *out = base.map_or(sum, |base| base[i] + sum);
            }
        }
    }
}

fn combine_some<const TERMS: usize>(
    out: &mut [f64],
    base: Option<&[f64]>,
    terms: &[(f64, &[f64])],
) {
    let n = out.len();
    let terms: [_; TERMS] = std::array::from_fn(|k| (terms[k].0, &terms[k].1[..n]));
    let sum = |i: usize| terms.iter().map(|(weight, stage)| weight * stage[i]).sum::<f64>();
    match base {
        Some(base) => {
            let base = &base[..n];
            (0..n).for_each(|i| out[i] = base[i] + sum(i));
        }
        None => (0..n).for_each(|i| out[i] = sum(i)),
    }
}
