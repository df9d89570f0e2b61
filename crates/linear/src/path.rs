//! The solution, as the closed forms of all blocks.

use num_complex::Complex64 as Complex;
use saltus_numerics::polynomial;
use saltus_ode::{Interval, Trajectory};
use std::cell::RefCell;

use crate::exponential::{DEGREE, ROUNDING, Rate, follow_real};
use crate::motion::{Coupled, Motion};
use crate::partition::{Partition, Place};
use crate::sum::{ExponentialSum, Term};

pub(crate) struct Path {
    pub(crate) partition: Partition,
    /// For each state, the time at which its block has started and its value then. The other two
    /// entries are for [`Expander`](saltus_ode::Expander), which reads all four.
    pub(crate) starts: Vec<[f64; 4]>,
    pub(crate) motions: Vec<Motion>,
    latest: RefCell<Modes>,
    scratch: RefCell<ExponentialSum>,
}

/// The modes of the block and the time that were last asked for.
struct Modes {
    key: (u32, f64),
    /// How far each has moved, and its slope.
    modes: Vec<[Complex; 2]>,
}

impl Path {
    /// The path that stands still at `x`.
    pub(crate) fn new(partition: Partition, x: &[f64]) -> Self {
        let largest = partition.sizes().map(|it| it.0).max().unwrap_or(0);
        Self {
            starts: x.iter().map(|&value| [0.0, value, 0.0, 0.0]).collect(),
            motions: (0..partition.blocks)
                .map(|_| Motion::Single { rate: 0.0, slope: 0.0 })
                .collect(),
            partition,
            latest: RefCell::new(Modes {
                key: (0, f64::NAN),
                modes: vec![[Complex::ZERO; 2]; largest],
            }),
            scratch: RefCell::default(),
        }
    }

    /// Makes the values at `t` a block's start. Its motion is then out of date.
    #[inline]
    pub(crate) fn restart(&mut self, block: usize, t: f64) {
        let number = block as u32;
        let (states, Modes { key, modes }) =
            (self.partition.states(&number), self.latest.get_mut());
        let elapsed = t - self.starts[states[0] as usize][0];
        let mut move_by = |state: u32, moved: f64| {
            let start = &mut self.starts[state as usize];
            *start = [t, start[1] + moved, 0.0, 0.0];
        };
        match &self.motions[block] {
            _ if elapsed == 0.0 => {}
            &Motion::Single { rate, slope } => {
                let moved = follow_real(rate, slope, elapsed)[0];
                states.iter().for_each(|&state| move_by(state, moved));
            }
            Motion::Coupled(motion) => {
                let modes = &mut modes[..motion.slopes.len()];
                if *key != (number, elapsed) {
                    motion.follow(elapsed, modes);
                }
                for (row, &state) in states.iter().enumerate() {
                    move_by(state, Self::moved(motion, row, modes, elapsed)[0]);
                }
            }
        }
        self.forget();
    }

    pub(crate) fn forget(&mut self) {
        self.latest.get_mut().key.1 = f64::NAN;
    }

    #[inline]
    fn with_modes<R>(
        &self,
        block: u32,
        motion: &Coupled,
        elapsed: f64,
        read: impl FnOnce(&[[Complex; 2]]) -> R,
    ) -> R {
        let Modes { key, modes } = &mut *self.latest.borrow_mut();
        let modes = &mut modes[..motion.slopes.len()];
        if *key != (block, elapsed) {
            *key = (block, elapsed);
            motion.follow(elapsed, modes);
        }
        read(modes)
    }

    /// How far a state of a coupled block has moved, and a bound on the rounding of that.
    ///
    /// A move within that bound counts as none. So a state that leaves a surface from rest does not
    /// first dip through it.
    #[inline(always)]
    fn moved(motion: &Coupled, row: usize, modes: &[[Complex; 2]], elapsed: f64) -> [f64; 2] {
        let (mut sum, mut size) = (0.0, 0.0);
        for (share, [moved, _]) in motion.propagator.shares(row).iter().zip(modes) {
            sum += (share.value * moved).re;
            size += share.size * moved.l1_norm();
        }
        if !motion.series.is_empty() {
            sum += motion.cluster_moved(row, elapsed);
        }
        let rounding = ROUNDING * size;
        [if sum.abs() < rounding { 0.0 } else { sum }, rounding]
    }

    /// A state that is a block by itself: its value and its slope at `t`, and its eigenvalue.
    #[inline]
    pub(crate) fn single(&self, state: usize, t: f64) -> Option<[f64; 3]> {
        let Motion::Single { rate, slope } =
            self.motions[self.partition.place(state).block as usize]
        else {
            return None;
        };
        let [origin, start, ..] = self.starts[state];
        let [moved, slope] =
            if t == origin { [0.0, slope] } else { follow_real(rate, slope, t - origin) };
        Some([start + moved, slope, rate])
    }

    /// Adds `weight` times a state from `t` on.
    #[inline]
    pub(crate) fn add_to(&self, sum: &mut ExponentialSum, state: usize, weight: f64, t: f64) {
        let ([origin, start, ..], Place { block, row }) =
            (self.starts[state], self.partition.place(state));
        let (elapsed, row) = (t - origin, row as usize);
        let [moved, rounding, slope_rounding] = match &self.motions[block as usize] {
            &Motion::Single { rate, slope } => {
                let [moved, slope] =
                    if elapsed == 0.0 { [0.0, slope] } else { follow_real(rate, slope, elapsed) };
                sum.add(Term { rate: Rate::real(rate), slope: (weight * slope).into() });
                [moved, ROUNDING * moved.abs(), slope.abs()]
            }
            Motion::Coupled(motion) => self.with_modes(block, motion, elapsed, |modes| {
                let (shares, mut size) = (motion.propagator.shares(row), 0.0);
                for ((share, &rate), [_, slope]) in
                    shares.iter().zip(&motion.propagator.rates).zip(modes)
                {
                    let own = weight * share.value * slope;
                    sum.add(Term { rate, slope: if rate.is_real() { own.re.into() } else { own } });
                    size += share.size * slope.l1_norm();
                }
                if !motion.series.is_empty() {
                    add_polynomial(sum, motion, row, weight, elapsed);
                }
                let [moved, rounding] = if elapsed == 0.0 {
                    [0.0; 2]
                } else {
                    Self::moved(motion, row, modes, elapsed)
                };
                [moved, rounding, size]
            }),
        };
        sum.value += weight * (start + moved);
        sum.rounding += weight.abs() * (f64::EPSILON * start.abs() + rounding);
        sum.slope_rounding += ROUNDING * weight.abs() * slope_rounding;
    }

    /// Calls `read` with a state from `t` on.
    pub(crate) fn with_sum<R>(
        &self,
        state: usize,
        t: f64,
        read: impl FnOnce(&mut ExponentialSum) -> R,
    ) -> R {
        let sum = &mut *self.scratch.borrow_mut();
        sum.clear();
        self.add_to(sum, state, 1.0, t);
        read(sum)
    }
}

#[inline(never)]
fn add_polynomial(
    sum: &mut ExponentialSum,
    motion: &Coupled,
    row: usize,
    weight: f64,
    elapsed: f64,
) {
    let (mut all, length) = motion.polynomial(row);
    let coefficients = &mut all[..length];
    let sizes = coefficients[1..].iter().rev().fold([0.0; 2], |[size, slope], c| {
        let inner = size + c.abs();
        [inner * elapsed, slope * elapsed + inner]
    });
    sum.rounding += ROUNDING * weight.abs() * sizes[0];
    sum.slope_rounding += ROUNDING * weight.abs() * sizes[1];
    polynomial::shift(coefficients, elapsed);
    let coefficients = polynomial::trimmed(coefficients);
    sum.polynomial.resize(sum.polynomial.len().max(coefficients.len()), 0.0);
    sum.polynomial.iter_mut().zip(coefficients).skip(1).for_each(|(to, c)| *to += weight * c);
}

impl Trajectory for Path {
    fn signals(&self) -> usize {
        self.starts.len()
    }

    #[inline]
    fn value(&self, state: usize, t: f64) -> f64 {
        let [origin, start, ..] = self.starts[state];
        if t == origin {
            return start;
        }
        let (elapsed, Place { block, row }) = (t - origin, self.partition.place(state));
        start
            + match &self.motions[block as usize] {
                &Motion::Single { rate, slope } => follow_real(rate, slope, elapsed)[0],
                Motion::Coupled(motion) => self.with_modes(block, motion, elapsed, |modes| {
                    Self::moved(motion, row as usize, modes, elapsed)[0]
                }),
            }
    }

    fn series(&self, state: usize, t: f64, coefficients: &mut [f64]) {
        self.scaled_series(state, t, 1.0, coefficients);
    }

    fn scaled_series(&self, state: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        self.with_sum(state, t, |sum| sum.series(scale, coefficients));
    }

    /// The path is a polynomial only within its [time scale](ExponentialSum::time_scale).
    fn degree(&self) -> usize {
        DEGREE
    }

    fn bounds(&self, state: usize, during: Interval) -> [Interval; 3] {
        let mut bounds =
            self.with_sum(state, during.low, |sum| sum.bounds(during.high - during.low));
        bounds[0].include(self.value(state, during.high));
        bounds
    }
}
