//! The Taylor method, after Jorba and Zou, *A Software Package for the Numerical Integration of ODEs
//! by Means of High-Order Taylor Methods*.
//!
//! The last two coefficients propose a step. They can be small by chance, or belong to one side of
//! a kink, so no step is taken on their word: the *defect* of its polynomial, by which that fails to
//! satisfy the equations, must also be within the tolerance.

mod kinks;
mod lanes;
mod order;
mod polynomials;
mod state;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::clock::{shortest_step, span};
use saltus_ode::lanes::Lane;
use saltus_ode::{Archive, Method, Solver, Stepper, System, Tolerance, faults};

use kinks::Kinks;
use order::Orders;
use polynomials::Polynomials;
use state::{CRAWL, GROWTH, LEAST_FRACTION, Last, TaylorStepper};

/// The longest first step, as a fraction of the run.
const FIRST_STEP: f64 = 1.0 / 1024.0;

/// A step that is not bounded by its coefficients is also checked here. The fraction is irrational,
/// so that no periodic input is at the same phase there as at the step's end.
const INSIDE: f64 = 0.618_033_988_749_895;

/// A kink within this first part of a step is at its start.
const AT_START: f64 = 1e-6;

/// A state far below `atol` may rest so near the zero of a root that its series stay that short for
/// ever. So a straight step follows this many below [`CRAWL`], in which others would have halved or
/// doubled through all the digits of the time.
const MOST_CRAWLED: u32 = 2 * f64::MANTISSA_DIGITS;

/// The Taylor method, which expands the solution to a high order at each step.
///
/// It needs a symbolic system, and refuses any other. The order follows the tolerance, and falls
/// while events keep the steps short.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Taylor {
    tolerance: Tolerance,
    order: Option<usize>,
}

impl Taylor {
    /// The method that keeps the error of each step within `tolerance`.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, order: None }
    }

    /// Holds the order at `order`, from 3 to 32.
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }
}

impl Method for Taylor {
    fn name(&self) -> &str {
        "taylor"
    }

    fn start(&self, system: &mut dyn System, _x: &[f64], stop: f64) -> Outcome<Solver> {
        self.tolerance.validate()?;
        let orders = match self.order {
            Some(order) => Orders::fixed(order)?,
            None => Orders::adaptive(&self.tolerance),
        };
        let polynomials =
            Polynomials::new(system, orders.current(), &self.tolerance).ok_or_else(|| {
                let message = "`taylor` needs equations that it can differentiate: write them as a \
                           symbolic model, or use `rk45`";
                Fault::new(FaultKind::Setup, message)
            })?;
        let step_limit = FIRST_STEP * span(stop);
        Ok(Solver::Stepper(Box::new(TaylorStepper {
            polynomials,
            orders,
            step_limit,
            last: Last::default(),
        })))
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}

impl Stepper for TaylorStepper {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        if let Some(order) = self.orders.update(t - self.last.start, self.last.allowed) {
            self.polynomials.set_order(system, order);
        }
        let longest = self.step_limit.max(shortest_step(t)).min(f64::MAX - t);
        let furthest = limit.min(t + longest);
        let crawls = longest < CRAWL * t;
        if crawls {
            let before =
                if t <= self.last.crawled_to { self.last.crawled % MOST_CRAWLED } else { 0 };
            (self.last.crawled, self.last.crawled_to) = (before + 1, furthest);
        }
        let end = if crawls && self.last.crawled == MOST_CRAWLED {
            self.leave_singularity(system, t, x, limit.min(2.0 * t))?
        } else if let Some(end) = self.try_series(system, t, x, furthest) {
            end
        } else {
            self.leave_singularity(system, t, x, furthest)?
        };
        // A step that was cut short for another's sake says nothing against a longer one.
        let grown = GROWTH * (end - t);
        self.step_limit = if end == limit || self.polynomials.is_kinked() {
            grown.max(self.step_limit)
        } else {
            grown
        };
        self.last.start = t;
        Ok(end)
    }

    fn end(&self) -> &[f64] {
        self.polynomials.end()
    }

    fn restart(&mut self, _t: f64) {
        self.last.crawled = 0;
    }

    fn lane(&mut self) -> Option<Lane<'_>> {
        Some(Lane::new(self, lanes::advance))
    }

    fn degree(&self) -> usize {
        self.polynomials.order()
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.polynomials.polynomial(state, coefficients);
    }

    fn archive(&mut self, system: &mut dyn System, archive: &mut Archive<'_>) {
        let order = archive.kept(self.polynomials.order());
        if order != self.polynomials.order() {
            self.polynomials.set_order(system, order);
        }
        archive.keep(self);
    }
}

impl TaylorStepper {
    /// The end of a step along the Taylor series, unless it has no useful radius of convergence.
    fn try_series(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        furthest: f64,
    ) -> Option<f64> {
        let mut bound = furthest;
        loop {
            self.polynomials.expand(system, t, bound - t, x);
            let allowed = self.polynomials.allowed_step();
            self.last.allowed = allowed;
            if allowed > LEAST_FRACTION * (bound - t) {
                let end = bound.min(t + allowed);
                if end < furthest && end - t < shortest_step(t) {
                    return None;
                }
                if let Some(end) = self.control_defect(system, t, end, end < bound) {
                    return Some(end);
                }
            }
            bound = t + 1e-6 * (bound - t);
            if bound - t < shortest_step(t) {
                return None;
            }
        }
    }

    /// The end of a step, no later than `end`, along which the polynomial satisfies the equations.
    fn control_defect(
        &mut self,
        system: &mut dyn System,
        t: f64,
        end: f64,
        is_bounded: bool,
    ) -> Option<f64> {
        let kinks = self.polynomials.kinks(end);
        let smooth_end = kinks.map_or(end, |kinks| kinks.before(t));
        let mut fitted = smooth_end;
        loop {
            let is_plain = is_bounded && fitted == end;
            let inside = t + INSIDE * (fitted - t);
            let fits = (is_plain || self.polynomials.defect_is_small(system, inside, fitted - t))
                && self.polynomials.defect_is_small(system, fitted, fitted - t);
            if fits {
                break;
            }
            fitted = t + 0.5 * (fitted - t);
            if fitted - t < shortest_step(t).max(1e-6 * (smooth_end - t)) {
                return None;
            }
        }
        match kinks {
            // What is corrected past a kink must not reach back, where the solution may lie right
            // beside a guard. So a step ends at it, and one of its own crosses it.
            Some(kinks) if fitted == smooth_end && fitted - t > AT_START * (end - t) => {
                self.polynomials.evaluate(kinks.first);
                Some(kinks.first)
            }
            Some(kinks) if fitted == smooth_end => self.cross(system, kinks),
            _ if is_bounded && fitted == end => Some(end),
            _ => {
                self.polynomials.correct(fitted - t);
                Some(fitted)
            }
        }
    }

    /// Goes as far past the kink as the tolerance allows, so that the next series is that of the
    /// other side. Returns where it has come to.
    fn cross(&mut self, system: &mut dyn System, kinks: Kinks) -> Option<f64> {
        let mut end = kinks.clear;
        // After a jump the defect is whole at once, so its weight is doubled, and doubled again to
        // keep an error that comes with each kink well within the tolerance.
        while !self.fits(system, kinks.first, end, 4.0 * (end - kinks.first)) {
            let beyond = (end - kinks.first) / 16.0;
            if beyond < shortest_step(kinks.first) {
                return faults::all_finite(self.polynomials.end()).then_some(end);
            }
            end = kinks.first + beyond;
        }
        self.polynomials.correct(end - kinks.first);
        Some(end)
    }

    /// Whether the defect is small from `start` to `end`. That may be a kink at which it is zero again,
    /// so it is also looked at inside.
    fn fits(&mut self, system: &mut dyn System, start: f64, end: f64, weight: f64) -> bool {
        self.polynomials.defect_is_small(system, start + INSIDE * (end - start), weight)
            && self.polynomials.defect_is_small(system, end, weight)
    }

    /// A short straight step, for a point such as the zero of a square root where the solution is
    /// well behaved but has no series.
    #[cold]
    fn leave_singularity(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        furthest: f64,
    ) -> Outcome<f64> {
        if !self.polynomials.expand_linearly(system, t, furthest - t, x) {
            return Err(faults::not_finite(system, t, x));
        }
        let mut end = furthest;
        while !self.fits(system, t, end, end - t) {
            let length = 0.25 * (end - t);
            if length < shortest_step(t) {
                return Err(self.polynomials.fault(system, length));
            }
            end = t + length;
        }
        Ok(end)
    }
}
