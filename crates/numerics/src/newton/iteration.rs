//! The iteration, and when it ends.

use std::iter::zip;

use saltus_archive::persist;

use super::damping::Step;
use super::linearization::{Linearization, Point};
use super::rounding::{ROUNDING, Rounding, SHORT_STEP};
use super::{Equations, NoRoot};
use crate::linear::Pattern;

/// The slowest convergence is to a multiple root at zero. It gains at least a bit in each
/// iteration, and needs those of the tolerance and of the precision.
const MOST_ITERATIONS: usize = 2 * f64::MANTISSA_DIGITS as usize;

/// Where to go from a point that has no Newton step: the part of each unknown that is kept, and
/// the part of its size that is added. First a little to each side, then to the unknown's scale.
const RESTARTS: [(f64, f64); 4] = [(1.0, 1e-3), (1.0, -1e-3), (0.0, 1.0), (0.0, -1.0)];

/// A solver for equations whose Jacobian has one [`Pattern`].
///
/// It holds only room to work in: a result depends on the guess alone. Clones share the analysis
/// of the pattern, and solving allocates no more than [`Lu`](crate::linear::Lu) does.
#[derive(Clone, Debug)]
pub struct Newton {
    linear: Linearization,
    rounding: Rounding,
    current: Point,
    trial: Point,
}

persist!(Newton { keep: linear, rounding, current, trial; });

/// How an iteration ended.
enum Progress {
    /// The current point is a root, and was evaluated last.
    Converged,
    /// The current point is new, and was evaluated last.
    Moved,
    /// No step makes progress along the correction, which has this norm.
    Stalled(f64),
    Singular,
}

impl Newton {
    /// Analyses the pattern of the Jacobian.
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        Self {
            linear: Linearization::new(pattern),
            rounding: Rounding::new(n),
            current: Point::new(n),
            trial: Point::new(n),
        }
    }

    /// Replaces the guess `x` by a root, and returns the number of Jacobians that it took.
    /// The last call of [`Equations::residuals`] was then at that root.
    ///
    /// Each unknown is found to the relative `tolerance`, or as closely as rounding allows.
    /// `scales` are the unknowns' usual sizes, which are positive and may be far off: they weigh
    /// the unknowns against each other, and only below 2⁻⁵² of its scale is the accuracy of an
    /// unknown absolute.
    ///
    /// # Errors
    ///
    /// If no root is found. `x` is then unchanged.
    pub fn solve(
        &mut self,
        equations: &mut impl Equations,
        x: &mut [f64],
        scales: &[f64],
        tolerance: f64,
    ) -> Result<usize, NoRoot> {
        assert_eq!(scales.len(), x.len(), "there must be a scale for each unknown");
        self.linear.tolerance = tolerance.max(ROUNDING);
        self.current.x.copy_from_slice(x);
        let mut is_inside = self.current.evaluate(equations);
        let (mut restarts, mut jacobians) = (RESTARTS.into_iter(), 0);
        let mut limit = MOST_ITERATIONS;
        loop {
            if is_inside {
                if self.current.residuals.iter().all(|&residual| residual == 0.0) {
                    break;
                }
                jacobians += 1;
                let norm = match self.iterate(equations, scales, jacobians < limit) {
                    Progress::Converged => break,
                    Progress::Moved => continue,
                    Progress::Stalled(norm) => Some(norm),
                    Progress::Singular => None,
                };
                limit = jacobians + MOST_ITERATIONS;
                let Self { linear, rounding, current, trial } = self;
                if rounding.is_root(equations, linear, current, norm, trial) {
                    current.evaluate(equations);
                    break;
                }
                if norm.is_some() {
                    // Damping cannot cross a surface on which the Jacobian is singular. A full step
                    // can, to any root, so it is taken only once the guess has been given up.
                    if restarts.len() == RESTARTS.len() || restarts.next().is_none() {
                        return Err(self.failure(true, true));
                    }
                    is_inside = trial.step(equations, current, 1.0);
                    std::mem::swap(current, trial);
                    continue;
                }
            }
            let restart = restarts.next().ok_or_else(|| self.failure(is_inside, false))?;
            is_inside = self.restart(equations, scales, restart);
        }
        x.copy_from_slice(&self.current.x);
        Ok(jacobians)
    }

    fn iterate(
        &mut self,
        equations: &mut impl Equations,
        scales: &[f64],
        may_move: bool,
    ) -> Progress {
        let Self { linear, rounding, current, trial } = self;
        let Some(norm) = linear.update(equations, current, scales) else {
            return Progress::Singular;
        };
        let is_short = norm <= SHORT_STEP;
        if norm == 0.0 || is_short && rounding.has_backward_error(linear, current, ROUNDING) {
            return Progress::Converged;
        }
        if !may_move {
            return Progress::Stalled(norm);
        }
        let tolerance = linear.tolerance;
        let mut step = Step { equations, linear, from: current, norm, trial };
        let contraction = step.attempt(1.0);
        // The simplified correction tells the error only if the Jacobian has hardly changed.
        let has_converged = contraction == 0.0 && norm * norm <= 10.0 * tolerance;
        if contraction > 0.5 && rounding.has_backward_error(step.linear, current, tolerance)
            || !step.finish(contraction, !is_short)
        {
            return Progress::Stalled(norm);
        }
        std::mem::swap(current, trial);
        if has_converged { Progress::Converged } else { Progress::Moved }
    }

    /// Moves the current point, and says whether it is in the domain.
    fn restart(
        &mut self,
        equations: &mut impl Equations,
        scales: &[f64],
        (kept, added): (f64, f64),
    ) -> bool {
        for (k, (x, scale)) in zip(&mut self.current.x, scales).enumerate() {
            // Multiples of the golden ratio move no two unknowns alike, which breaks a symmetry.
            let share = 1.0 - 0.5 * (k as f64 * 0.618_033_988_749_895).fract();
            *x = if x.is_finite() { kept * *x } else { 0.0 };
            *x += added * share * x.abs().max(*scale);
        }
        self.current.evaluate(equations)
    }

    fn failure(&self, is_inside: bool, has_correction: bool) -> NoRoot {
        let Point { residuals, correction, .. } = &self.current;
        let equation = if is_inside {
            self.rounding.worst(&self.current)
        } else {
            residuals.iter().position(|residual| !residual.is_finite()).unwrap_or(0)
        };
        let excess =
            |&k: &usize| if has_correction { self.linear.excess(k, correction[k]) } else { 0.0 };
        let unknowns = self.linear.pattern.row(equation).iter().map(|&k| k as usize);
        let unknown = unknowns.max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or(equation);
        NoRoot { equation, unknown }
    }
}
