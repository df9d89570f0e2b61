//! Approximates an output by polynomial segments, to within a tolerance.
//!
//! A state is sent as its Taylor polynomial, and any other variable as the Newton form of its
//! interpolant at Chebyshev points. The segment is halved until it is close enough.

use saltus_core::{Outcome, Variable};
use saltus_diagnostics::hint;
use saltus_ode::polynomial::stretch;
use saltus_ode::{HybridSystem, Segment, Tolerance, persist};

use super::options::{refuse, refuse_array};
use crate::solution::Solution;

/// The Chebyshev points through which a quartic is laid, the ends first.
const NODES: [f64; 5] = [0.0, 1.0, 0.5, 0.146_446_609_406_726_24, 0.853_553_390_593_273_7];

/// Where a segment is compared with the variable: at the ends, and between the nodes.
const PROBES: [f64; 4] = [1.0, 0.0, 0.31, 0.69];

/// An element of the system's variables, and the state that it is, if any.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) index: usize,
    pub(super) state: Option<usize>,
}

persist!(Element { keep: index, state; });

impl Element {
    /// The one element of the system's `variables` that is to be sent under `name`.
    pub(super) fn named(
        system: &dyn HybridSystem,
        variables: &[Variable],
        name: &str,
    ) -> Outcome<Self> {
        match Variable::find(variables, name) {
            Some(elements) if elements.len() == 1 => {
                Ok(Self { index: elements.start, state: system.state_of(elements.start) })
            }
            Some(_) => refuse_array(name),
            None => {
                let hint = hint(name, variables.iter().map(|v| v.name.as_str()));
                refuse(format!("there is no variable `{name}` to send{hint}"))
            }
        }
    }

    #[inline]
    pub(super) fn value(self, solution: &Solution, t: f64) -> f64 {
        let trajectory = solution.driver.trajectory();
        if let Some(state) = self.state {
            return trajectory.value(state, t);
        }
        let mut value = [0.0];
        solution.system.observe(t, trajectory, &[self.index], &mut value);
        value[0]
    }
}

/// One element along the planned trajectory.
pub(super) struct Curve<'a> {
    pub(super) solution: &'a Solution,
    pub(super) element: Element,
    pub(super) tolerance: Tolerance,
}

impl Curve<'_> {
    fn at(&self, t: f64) -> f64 {
        self.element.value(self.solution, t)
    }

    /// Whether `segment` stays within the tolerance of the variable from `start` to `end`.
    pub(super) fn follows(&self, segment: &Segment, start: f64, end: f64) -> bool {
        let mut values = [(0.0, 0.0); PROBES.len()];
        for (pair, part) in values.iter_mut().zip(PROBES) {
            let t = start + part * (end - start);
            *pair = (self.at(t), segment.value(t));
        }
        let size = values.iter().fold(0.0, |size, (value, _)| value.abs().max(size));
        let nominal = self.element.state.map_or(1.0, |state| self.solution.system.nominal(state));
        let allowed = self.tolerance.atol * nominal + self.tolerance.rtol.max(1e-13) * size;
        values.iter().all(|(value, sent)| (value - sent).abs() <= allowed)
    }

    /// A segment from `start`, and the time up to which it follows the variable: `end` at most.
    pub(super) fn fit(&self, start: f64, mut end: f64) -> (Segment, f64) {
        let shortest = 64.0 * f64::EPSILON * end;
        if !self.at(start).is_finite() {
            return (Segment::constant(start, self.at(start)), end);
        }
        while end - start > shortest {
            let segment = match self.element.state {
                Some(state) => self.series(state, start),
                None => self.interpolant(start, end),
            };
            if self.follows(&segment, start, end) {
                return (segment, end);
            }
            end = start + 0.5 * (end - start);
        }
        (Segment::constant(start, self.at(start)), end)
    }

    fn series(&self, state: usize, start: f64) -> Segment {
        let mut segment = Segment::constant(start, 0.0);
        self.solution.driver.trajectory().series(state, start, &mut segment.coefficients);
        segment
    }

    fn interpolant(&self, start: f64, end: f64) -> Segment {
        let mut differences = NODES.map(|node| self.at(start + node * (end - start)));
        for order in 1..NODES.len() {
            for k in (order..NODES.len()).rev() {
                differences[k] =
                    (differences[k] - differences[k - 1]) / (NODES[k] - NODES[k - order]);
            }
        }
        // Terms that are only rounding would run wild where a reader goes on past `end`.
        let noise = 512.0
            * f64::EPSILON
            * (differences[0].abs() + differences[1].abs() * end / (end - start));
        let terms = differences.iter().rposition(|d| d.abs() > noise).map_or(1, |last| last + 1);
        let mut coefficients = [0.0; 5];
        for (difference, node) in differences.iter().zip(NODES).take(terms).rev() {
            let lower = |k: usize| if k == 0 { *difference } else { coefficients[k - 1] };
            coefficients = std::array::from_fn(|k| lower(k) - node * coefficients[k]);
        }
        stretch(&mut coefficients, 1.0 / (end - start));
        Segment { origin: start, coefficients }
    }
}
