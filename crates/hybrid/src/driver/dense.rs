//! The dense output of a stepper's planned step, as a trajectory.

use std::cell::RefCell;

use saltus_core::Outcome;
use saltus_numerics::{greater, lesser};
use saltus_ode::polynomial::{bounds_with_derivatives, evaluate, shift, stretch};
use saltus_ode::{Interval, Resettable, Stepper, System, Trajectory, faults, persist};

use super::line::Line;

/// One polynomial takes about as long as this many do when all are computed together. That is done once
/// single ones have cost as much, which is the rule of the ski-rental problem.
const GAIN_OF_ALL: usize = 16;

/// The dense output of the planned step, or the states alone while there is no step.
pub(crate) struct DenseOutput {
    pub(super) stepper: Box<dyn Stepper>,
    pub(super) start: f64,
    pub(super) end: f64,
    /// The instant at which the trajectory is paused.
    pub(super) now: f64,
    /// Whether the trajectory is the stepper's. If not, it is `line`.
    pub(super) has_step: bool,
    /// The states at `start` while there is no step, and scratch room while there is. It has slopes
    /// only during a recovery.
    pub(super) line: Line,
    /// The states at the end of a step that has been [refined](super::refinement), and else empty.
    pub(super) refined_end: Vec<f64>,
    /// Tells one step from the next.
    pub(super) serial: u64,
    cache: RefCell<Cache>,
}

persist!(DenseOutput { keep: start, end, now, has_step, line, refined_end, serial, cache; skip: stepper; });

/// The polynomials that have been asked for. A step that nobody looks into computes none.
struct Cache {
    serial: u64,
    terms: usize,
    /// For each state, the step to which its coefficients belong.
    serials: Vec<u64>,
    coefficients: Vec<f64>,
    /// How many have been computed singly in this step.
    singles: usize,
    scratch: Vec<f64>,
}

persist!(Cache { keep: serial, terms, serials, coefficients; skip: singles, scratch; });

impl DenseOutput {
    pub(super) fn new(stepper: Box<dyn Stepper>, line: Line) -> Self {
        let (n, terms, t) = (line.x.len(), stepper.degree() + 1, line.origin);
        let cache = RefCell::new(Cache {
            serial: 0,
            terms,
            serials: vec![0; n],
            coefficients: vec![0.0; n * terms],
            singles: 0,
            scratch: Vec::with_capacity(terms),
        });
        let refined_end = Vec::new();
        Self {
            stepper,
            start: t,
            end: t,
            now: t,
            has_step: false,
            line,
            refined_end,
            serial: 0,
            cache,
        }
    }

    /// Has the stepper try a step from the line's states, and returns its end.
    #[inline]
    pub(super) fn attempt(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Outcome<f64> {
        let Self { stepper, line, .. } = self;
        let end = stepper.step(system, t, &line.x, limit)?;
        if faults::all_finite(stepper.end()) {
            Ok(end)
        } else {
            Err(faults::failed_step(system, t, &line.x, stepper.end()))
        }
    }

    /// Makes the step that the stepper has just tried the trajectory.
    #[inline]
    pub(super) fn set_step(&mut self, start: f64, end: f64) {
        (self.start, self.end, self.has_step) = (start, end, true);
        self.serial += 1;
    }

    #[inline]
    pub(super) fn is_refined(&self) -> bool {
        !self.refined_end.is_empty()
    }

    /// Adds a polynomial to that of each state, whose degree is no higher.
    pub(super) fn add<const TERMS: usize>(&mut self, corrections: &[[f64; TERMS]]) {
        let (cache, own) = (self.cache.get_mut(), self.stepper.degree() + 1);
        (cache.serial, cache.terms) = (self.serial, TERMS.max(own));
        cache.serials.fill(self.serial);
        cache.coefficients.clear();
        cache.coefficients.resize(cache.terms * corrections.len(), 0.0);
        for (state, polynomial) in cache.coefficients.chunks_mut(cache.terms).enumerate() {
            self.stepper.polynomial(state, &mut polynomial[..own]);
            polynomial.iter_mut().zip(corrections[state]).for_each(|(c, change)| *c += change);
        }
    }

    /// Drops the rest of the step, and keeps the states at `t`.
    #[inline]
    pub(super) fn truncate(&mut self, t: f64) {
        if self.has_step && t == self.end && !self.is_refined() {
            self.line.x.copy_from_slice(self.stepper.end());
        } else if self.has_step || !self.line.slopes.is_empty() {
            self.interpolate(t);
        }
        self.reduce_to_line(t);
    }

    /// Drops the step, and declares that the line's states are those at `t`.
    #[inline]
    pub(super) fn reduce_to_line(&mut self, t: f64) {
        (self.start, self.end, self.line.origin, self.has_step) = (t, t, t, false);
        self.line.slopes.clear();
        self.refined_end.clear();
    }

    fn interpolate(&mut self, t: f64) {
        let (is_inside, s) = (self.has_step && self.start < t && t < self.end, self.fraction(t));
        for state in 0..self.line.x.len() {
            self.line.x[state] = if is_inside {
                self.read(state, |polynomial, _| evaluate(polynomial, s))
            } else {
                self.value(state, t)
            };
        }
    }

    #[inline]
    fn fraction(&self, t: f64) -> f64 {
        (t - self.start) / (self.end - self.start)
    }

    /// The value and the slope of a state's polynomial at `t`, by Horner's rule.
    pub(super) fn tangent(&self, state: usize, t: f64) -> [f64; 2] {
        let s = self.fraction(t);
        let [value, rise] = self.read(state, |polynomial, _| {
            polynomial.iter().rfold([0.0; 2], |[value, rise], c| [value * s + c, rise * s + value])
        });
        [value, rise / (self.end - self.start)]
    }

    /// Two numbers between which a state stays during the step.
    #[inline]
    pub(super) fn range(&self, state: usize) -> [f64; 2] {
        self.read(state, |polynomial, _| {
            let widen =
                |[low, high]: [f64; 2], &c: &f64| [low + lesser(0.0, c), high + greater(0.0, c)];
            polynomial[1..].iter().fold([polynomial[0]; 2], widen)
        })
    }

    /// Calls `read` with a state's polynomial in the fraction of the step, and some scratch room.
    #[inline]
    fn read<R>(&self, state: usize, read: impl FnOnce(&[f64], &mut Vec<f64>) -> R) -> R {
        let cache = &mut *self.cache.borrow_mut();
        if cache.serials[state] != self.serial {
            self.fill(cache, state);
        }
        read(&cache.coefficients[state * cache.terms..][..cache.terms], &mut cache.scratch)
    }

    fn fill(&self, cache: &mut Cache, state: usize) {
        if cache.serial != self.serial {
            (cache.serial, cache.terms, cache.singles) =
                (self.serial, self.stepper.degree() + 1, 0);
            let room = cache.terms * cache.serials.len();
            cache.coefficients.resize(room.max(cache.coefficients.len()), 0.0);
        }
        let count = cache.serials.len();
        cache.singles += 1;
        if cache.singles == count / GAIN_OF_ALL
            && self.stepper.polynomials(&mut cache.coefficients[..cache.terms * count])
        {
            return cache.serials.fill(self.serial);
        }
        cache.serials[state] = self.serial;
        self.stepper
            .polynomial(state, &mut cache.coefficients[state * cache.terms..][..cache.terms]);
    }
}

impl Trajectory for DenseOutput {
    fn signals(&self) -> usize {
        self.line.x.len()
    }

    fn value(&self, state: usize, t: f64) -> f64 {
        if !self.has_step {
            self.line.value(state, t)
        } else if t == self.end {
            // The next step starts from this very number, so no guard sees a jump between the two.
            self.refined_end.get(state).copied().unwrap_or_else(|| self.stepper.end()[state])
        } else if t == self.start
            && let Some(start) = self.stepper.start_state()
        {
            start[state]
        } else {
            self.read(state, |polynomial, _| evaluate(polynomial, self.fraction(t)))
        }
    }

    fn series(&self, state: usize, t: f64, coefficients: &mut [f64]) {
        self.scaled_series(state, t, 1.0, coefficients);
    }

    fn scaled_series(&self, state: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        if !self.has_step {
            return self.line.scaled_series(state, t, scale, coefficients);
        }
        self.read(state, |polynomial, series| {
            if t == self.start && coefficients.len() == polynomial.len() {
                return coefficients.copy_from_slice(polynomial);
            }
            series.clear();
            series.extend_from_slice(polynomial);
            shift(series, self.fraction(t));
            series.resize(coefficients.len(), 0.0);
            coefficients.copy_from_slice(series);
        });
        if scale != self.end - self.start {
            stretch(coefficients, scale / (self.end - self.start));
        }
    }

    fn degree(&self) -> usize {
        if self.is_refined() {
            self.cache.borrow().terms - 1
        } else if self.has_step {
            self.stepper.degree()
        } else {
            1
        }
    }

    fn bounds(&self, state: usize, during: Interval) -> [Interval; 3] {
        if !self.has_step {
            return self.line.bounds(state, during);
        }
        let over = Interval::new(self.fraction(during.low), self.fraction(during.high));
        let [value, slope, curvature] = self.read(state, |p, _| bounds_with_derivatives(p, over));
        let length = self.end - self.start;
        let per_time = |range: Interval| Interval::new(range.low / length, range.high / length);
        [value, per_time(slope), per_time(per_time(curvature))]
    }
}

impl Resettable for DenseOutput {
    fn reset(&mut self, state: usize, value: f64) {
        self.truncate(self.now);
        self.line.x[state] = value;
    }
}
