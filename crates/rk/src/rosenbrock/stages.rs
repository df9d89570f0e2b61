//! One step of a given length, its error and its dense output.
//!
//! Functions that take `N` are compiled for each small number of states, and with `N = 0` for any.

use std::array::from_fn;

use saltus_core::Outcome;
use saltus_numerics::linear::multiply;
use saltus_ode::{Linearization, System, Tolerance, faults, persist};

use super::coefficients::{A, C, D, DENSE, GAMMA, STAGES, TIMES};

/// The weights of the stages in the dense output halfway, above the chord, and in its slope there.
const HALFWAY: [[f64; STAGES]; 2] = {
    let (mut weights, mut j) = ([[0.0; STAGES]; 2], 0);
    while j < STAGES {
        weights[0][j] = DENSE[0][j] / 4.0 + DENSE[1][j] / 8.0 + DENSE[2][j] / 16.0;
        weights[1][j] = (DENSE[1][j] + DENSE[2][j]) / 4.0;
        j += 1;
    }
    weights
};

/// The most that the dense output's first coefficient is corrected by, in tolerances. That moves
/// its values by a tenth as much.
const MOST_SLOPE_CORRECTION: f64 = 64.0;

pub(super) struct Stages {
    linear: Linearization,
    rtol: f64,
    atol: Vec<f64>,
    /// The state at the start, its derivatives, and their partial derivatives in time.
    start: Vec<f64>,
    slope: Vec<f64>,
    time_derivative: Vec<f64>,
    /// A row for each stage, and one for the error of the dense output.
    rows: Vec<f64>,
    end: Vec<f64>,
    halfway: Vec<f64>,
    /// For a system with guards, what the first coefficient of each state's dense output is to be.
    rises: Vec<f64>,
    /// The length of the last attempt.
    length: f64,
    /// Whether `linear` has its factors. A small system uses an inverse instead.
    is_factored: bool,
}

persist!(Stages {
    same: rtol, atol;
    keep: linear, start, slope, time_derivative, rows, end, halfway, rises, length, is_factored;
});

/// The errors of an attempt, over the tolerance. They are infinite if anything is not finite.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    pub(super) at_end: f64,
    /// A stiff state can be right at the end of a step and far off within it, where events are
    /// sought and results are sampled. It is computed only if the end is right.
    pub(super) within: f64,
}

impl Stages {
    pub(super) fn new(system: &mut dyn System, tolerance: &Tolerance) -> Outcome<Self> {
        let (n, atol) = (system.dimension(), tolerance.absolute(system));
        let linear = Linearization::new(system, &atol)?;
        let [start, slope, time_derivative, end, halfway] = from_fn(|_| vec![0.0; n]);
        let rows = vec![0.0; (STAGES + 1) * n];
        // The weights of the stages run to hundreds, and magnify rounding as much.
        let rtol = tolerance.relative().max(50.0 * f64::EPSILON);
        Ok(Self {
            linear,
            rtol,
            atol,
            start,
            slope,
            time_derivative,
            rows,
            end,
            halfway,
            rises: vec![0.0; if system.guard_count() > 0 { n } else { 0 }],
            length: 0.0,
            is_factored: false,
        })
    }

    /// Makes (`t`, `x`) the start of the next attempts.
    #[inline(always)]
    pub(super) fn start_from<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
    ) -> Outcome {
        let n = self.dimension::<N>();
        self.start[..n].copy_from_slice(&x[..n]);
        system.derivatives(t, x, &mut self.slope);
        if faults::all_finite(&self.slope[..n]) {
            Ok(())
        } else {
            Err(faults::not_finite(system, t, x))
        }
    }

    /// Differentiates at the start, for steps of about `h`.
    pub(super) fn linearize(&mut self, system: &mut dyn System, t: f64, h: f64) {
        self.linear.update(system, t, &self.start, &self.slope, h);
        self.linear.time_derivative(
            system,
            t,
            &self.start,
            &self.slope,
            h,
            &mut self.time_derivative,
        );
    }

    #[inline(always)]
    pub(super) fn attempt<const N: usize>(
        &mut self,
        system: &mut dyn System,
        t: f64,
        h: f64,
    ) -> Errors {
        let n = self.dimension::<N>();
        let shift = 1.0 / (GAMMA * h);
        (self.length, self.is_factored) = (h, N == 0);
        let inverse = match N {
            0 => self.linear.factor(shift).then_some([[0.0; N]; N]),
            _ => self.linear.inverse::<N>(shift),
        };
        let Some(inverse) = &inverse else {
            self.end.fill(f64::NAN);
            return Errors { at_end: f64::INFINITY, within: 0.0 };
        };
        let step = Step { t, h, per_h: GAMMA * shift, inverse };
        self.stage::<N, 0>(system, &step);
        self.stage::<N, 1>(system, &step);
        self.stage::<N, 2>(system, &step);
        self.stage::<N, 3>(system, &step);
        self.stage::<N, 4>(system, &step);
        self.stage::<N, 5>(system, &step);
        self.stage::<N, 6>(system, &step);
        self.stage::<N, 7>(system, &step);
        self.add_stage::<N>(STAGES - 1);
        let at_end = self.norm(n, STAGES - 1);
        if at_end > 1.0 {
            return Errors { at_end, within: 0.0 };
        }
        self.check_halfway(system, &step);
        let within = self.norm(n, STAGES);
        if !self.rises.is_empty() {
            self.find_rises(&step);
        }
        Errors { at_end, within }
    }

    /// The first coefficient of a state's dense output, before any correction.
    fn rise(&self, state: usize) -> f64 {
        let stages: [&[f64]; STAGES] = from_fn(|j| &self.rows[j * self.start.len() + state..][..1]);
        self.end[state] - self.start[state] + weigh(&DENSE[0], &stages, 0)
    }

    /// The derivatives magnify any distance from the slow manifold, and a correction by them would
    /// take the dense output off it. The voltage of a blocking diode is that distance over its
    /// conductance, and would cross zero. So where the correction is mostly in stiff directions, it is
    /// filtered by `(I - h GAMMA J)^-1`, as an estimate of the error is (Hairer and Wanner, IV.8).
    #[inline(never)]
    fn find_rises<const N: usize>(&mut self, step: &Step<'_, N>) {
        let (n, mut filtered) = (self.start.len(), std::mem::take(&mut self.rises));
        for (i, entry) in filtered.iter_mut().enumerate() {
            *entry = (step.h * self.slope[i] - self.rise(i)) * step.per_h / GAMMA;
        }
        step.solve(&mut self.linear, &mut filtered);
        let (mut stiff, mut slow) = (0.0_f64, 0.0_f64);
        for (i, entry) in filtered.iter_mut().enumerate() {
            slow = slow.max(entry.abs() / self.tolerance(i));
            *entry += self.rise(i);
            stiff = stiff.max((step.h * self.slope[i] - *entry).abs() / self.tolerance(i));
        }
        if stiff <= slow {
            (0..n).for_each(|i| filtered[i] = step.h * self.slope[i]);
        }
        self.rises = filtered;
    }

    #[inline(always)]
    fn stage<const N: usize, const S: usize>(
        &mut self,
        system: &mut dyn System,
        step: &Step<'_, N>,
    ) {
        let n = self.dimension::<N>();
        if S >= A.len() {
            self.add_stage::<N>(S - 1);
        }
        let (earlier, row) = self.rows[..(S + 1) * n].split_at_mut(S * n);
        let earlier: [&[f64]; S] = from_fn(|j| &earlier[j * n..][..n]);
        let (start, time_derivative, argument) =
            (&self.start[..n], &self.time_derivative[..n], &mut self.end[..n]);
        if S == 0 {
            row.copy_from_slice(&self.slope[..n]);
        } else {
            if let Some(weights) = A.get(S) {
                (0..n).for_each(|i| argument[i] = start[i] + weigh(weights, &earlier, i));
            }
            system.derivatives(step.t + TIMES[S] * step.h, argument, row);
        }
        let row = &mut row[..n];
        for i in 0..n {
            let coupling = step.per_h * weigh(C[S], &earlier, i);
            row[i] += D.get(S).map_or(coupling, |d| coupling + d * step.h * time_derivative[i]);
        }
        step.solve(&mut self.linear, row);
    }

    #[inline(always)]
    fn add_stage<const N: usize>(&mut self, stage: usize) {
        let n = self.dimension::<N>();
        self.end[..n].iter_mut().zip(&self.rows[stage * n..][..n]).for_each(|(x, k)| *x += k);
    }

    /// Solving with the dense output's defect gives its error, in a stiff state and in any other.
    #[inline(always)]
    fn check_halfway<const N: usize>(&mut self, system: &mut dyn System, step: &Step<'_, N>) {
        let n = self.dimension::<N>();
        let (stages, row) = self.rows.split_at_mut(STAGES * n);
        let stages: [&[f64]; STAGES] = from_fn(|j| &stages[j * n..][..n]);
        let (start, end, halfway, row) =
            (&self.start[..n], &self.end[..n], &mut self.halfway[..n], &mut row[..n]);
        (0..n).for_each(|i| {
            halfway[i] = start[i] + 0.5 * (end[i] - start[i]) + weigh(&HALFWAY[0], &stages, i)
        });
        system.derivatives_inside(step.t + 0.5 * step.h, halfway, row);
        (0..n).for_each(|i| {
            row[i] -= step.per_h * (end[i] - start[i] + weigh(&HALFWAY[1], &stages, i))
        });
        step.solve(&mut self.linear, row);
    }

    /// The greatest entry of a row over its tolerance. A mean would let a front in a large system
    /// hide among the states that rest.
    #[inline(always)]
    fn norm(&self, n: usize, row: usize) -> f64 {
        let (mut greatest, mut total) = (0.0, 0.0);
        for (i, error) in self.rows[row * n..][..n].iter().enumerate() {
            let ratio = error.abs() / self.tolerance(i);
            greatest = if ratio > greatest { ratio } else { greatest };
            total += ratio + 0.0 * self.end[i];
        }
        if total.is_finite() { greatest } else { f64::INFINITY }
    }

    #[inline(always)]
    fn tolerance(&self, state: usize) -> f64 {
        let (from, to) = (self.start[state].abs(), self.end[state].abs());
        self.atol[state] + self.rtol * if from > to { from } else { to }
    }

    #[inline(always)]
    fn dimension<const N: usize>(&self) -> usize {
        if N == 0 { self.start.len() } else { N }
    }

    /// The state whose error was furthest beyond its tolerance in the last attempt, and whether
    /// every error was small at least beside its state's nominal size.
    pub(super) fn worst_state(&self, system: &dyn System) -> (usize, bool) {
        let n = self.start.len();
        let errors = &self.rows[(STAGES - 1) * n..][..n];
        let excess = |&state: &usize| (errors[state] / self.tolerance(state)).abs();
        let is_harmless = |state| {
            excess(&state) <= 1.0 || errors[state].abs() <= self.rtol * system.nominal(state)
        };
        (
            (0..n).max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or(0),
            (0..n).all(is_harmless),
        )
    }

    /// The time in which some state moves by its tolerance over the square root of `rtol`.
    pub(super) fn first_step(&self) -> f64 {
        let time =
            |i: usize| (self.atol[i] + self.rtol * self.start[i].abs()) / self.slope[i].abs();
        (0..self.start.len()).map(time).fold(f64::INFINITY, f64::min) / self.rtol.sqrt()
    }

    /// The shift and the factors of the last attempt.
    pub(super) fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        let shift = 1.0 / (GAMMA * self.length);
        self.is_factored = self.is_factored || self.linear.factor(shift);
        self.is_factored.then_some((shift, &mut self.linear))
    }

    pub(super) fn end(&self) -> &[f64] {
        &self.end
    }

    pub(super) fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        let (n, start) = (self.start.len(), self.start[state]);
        let stages: [&[f64]; STAGES] = from_fn(|j| &self.rows[j * n + state..][..1]);
        let [b0, b1, b2] = from_fn(|k| weigh(&DENSE[k], &stages, 0));
        let rise = self.end[state] - start + b0;
        let true_rise = self.rises.get(state).copied().unwrap_or(self.length * self.slope[state]);
        // Which way a state leaves a guard must follow from its derivative, and not from the error
        // of the dense output. So a multiple of s (1 - s)^3 gives it the true slope, unless the
        // state is so stiff that its derivative says nothing of the step.
        let is_trusted = (true_rise - rise).abs() <= MOST_SLOPE_CORRECTION * self.tolerance(state);
        let (rise, correction) =
            if is_trusted { (true_rise, true_rise - rise) } else { (rise, 0.0) };
        let higher = [b1 - b0 - 3.0 * correction, b2 - b1 + 3.0 * correction, -b2 - correction];
        coefficients[..2].copy_from_slice(&[start, rise]);
        coefficients[2..].copy_from_slice(&higher);
    }
}

struct Step<'a, const N: usize> {
    t: f64,
    h: f64,
    per_h: f64,
    inverse: &'a [[f64; N]; N],
}

impl<const N: usize> Step<'_, N> {
    #[inline(always)]
    fn solve(&self, linear: &mut Linearization, b: &mut [f64]) {
        if N == 0 { linear.solve(b) } else { multiply(self.inverse, b) }
    }
}

/// The weighted sum of the stages of one state.
#[inline(always)]
fn weigh<const S: usize>(weights: &[f64], stages: &[&[f64]; S], state: usize) -> f64 {
    // An iterator's sum may be left as a call, which takes longer than the products.
    let mut sum = -0.0;
    for j in 0..S {
        sum += weights[j] * stages[j][state];
    }
    sum
}

#[cfg(test)]
mod tests {
    use saltus_ode::{Equations, Layout, Opaque, polynomial};

    use super::*;

    /// Copies of a pair that is coupled, nonlinear and forced, whose solution is sin t and exp t.
    struct Forced(usize);

    impl Equations for Forced {
        fn layout(&self) -> Layout {
            Layout::new().states("x", vec![0.0; 2 * self.0])
        }

        fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
            for (x, dx) in x.chunks(2).zip(dx.chunks_mut(2)) {
                dx[0] = t.cos() + x[0] * x[1] - t.sin() * t.exp();
                dx[1] = x[1] + t.sin().powi(2) - x[0] * x[0];
            }
        }
    }

    /// The error of one step at its end, and the greatest within it.
    fn errors<const N: usize>(copies: usize, h: f64, tolerance: f64) -> [f64; 2] {
        let (t, mut system) = (0.3_f64, Opaque::new(Forced(copies)));
        let mut stages = Stages::new(&mut system, &Tolerance::new(tolerance, tolerance)).unwrap();
        stages.start_from::<N>(&mut system, t, &[t.sin(), t.exp()].repeat(copies)).unwrap();
        stages.linearize(&mut system, t, h);
        stages.attempt::<N>(&mut system, t, h);
        let mut dense = [0.0; 5];
        stages.polynomial(0, &mut dense);
        let error = |s: f64| (polynomial::evaluate(&dense, s) - (t + s * h).sin()).abs();
        let within = (1..10).map(|tenths| error(0.1 * f64::from(tenths))).fold(0.0, f64::max);
        [stages.end()[0] - (t + h).sin(), within]
    }

    #[test]
    fn the_step_has_order_five_and_the_dense_output_four() {
        // The loose tolerance has the dense output's slope corrected, and the tight one leaves it
        // as it is.
        for errors in [|h| errors::<2>(1, h, 1e-3), |h| errors::<0>(5, h, 1e-13)] {
            let (long, short) = (errors(0.05), errors(0.025));
            let orders = [0, 1].map(|k| (long[k] / short[k]).log2() - 1.0);
            assert!((orders[0] - 5.0).abs() < 0.4 && (orders[1] - 4.0).abs() < 0.4, "{orders:?}");
        }
    }
}
