//! The Taylor polynomials of one step, and how far they can be trusted.

use saltus_core::Fault;
use saltus_numerics::{greater, lesser};
use saltus_ode::{System, TaylorExpander, Tolerance, faults, persist, polynomial};

use super::kinks::Kinks;

/// The share of the tolerance that each of the last two terms may take.
const SAFETY: f64 = 0.25;

pub(super) struct Polynomials {
    expander: TaylorExpander,
    order: usize,
    dimension: usize,
    pub(super) rtol: f64,
    pub(super) atol: Vec<f64>,
    /// The time of the expansion, and the unit in which time is measured from it.
    start: f64,
    unit: f64,
    /// A row of the states' coefficients for each order, and then the series of the switches.
    rows: Vec<f64>,
    /// The time at which the polynomials were last evaluated, in units from the start.
    reached: f64,
    /// The states then, their slopes per unit, and their derivatives according to the system.
    values: Vec<f64>,
    slopes: Vec<f64>,
    derivatives: Vec<f64>,
    /// What has been added to the states since they were evaluated. It is empty if nothing has.
    corrections: Vec<f64>,
    is_kinked: bool,
}

persist!(Polynomials {
    same: order, dimension, rtol, atol;
    keep: start, unit, rows, reached, values, slopes, derivatives, corrections, is_kinked;
    skip: expander;
});

impl Polynomials {
    /// None if the system cannot be expanded.
    pub(super) fn new(
        system: &mut dyn System,
        order: usize,
        tolerance: &Tolerance,
    ) -> Option<Self> {
        let dimension = system.dimension();
        let zeros = vec![0.0; dimension];
        let expander = TaylorExpander::new(system, order)?;
        Some(Self {
            expander,
            order,
            dimension,
            rtol: tolerance.relative(),
            atol: tolerance.absolute(system),
            start: 0.0,
            unit: 1.0,
            rows: vec![0.0; expander.length()],
            reached: 0.0,
            values: zeros.clone(),
            slopes: zeros.clone(),
            derivatives: zeros,
            corrections: Vec::new(),
            is_kinked: false,
        })
    }

    /// Changes the order, if the system can follow.
    pub(super) fn set_order(&mut self, system: &mut dyn System, order: usize) {
        if let Some(expander) = TaylorExpander::new(system, order) {
            (self.expander, self.order) = (expander, order);
            self.rows.resize(expander.length(), 0.0);
        }
    }

    pub(super) fn order(&self) -> usize {
        self.order
    }

    /// The states at the time that was last [evaluated](Self::evaluate).
    pub(super) fn end(&self) -> &[f64] {
        &self.values
    }

    /// Whether the last search for [kinks](Self::kinks) found one.
    pub(super) fn is_kinked(&self) -> bool {
        self.is_kinked
    }

    /// A state's polynomial, in the fraction of the way to the time that was last evaluated.
    pub(super) fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        let series = self.rows[state..].iter().step_by(self.dimension);
        coefficients.iter_mut().zip(series).for_each(|(to, from)| *to = *from);
        polynomial::stretch(coefficients, self.reached);
        if let Some(correction) = self.corrections.get(state) {
            coefficients[self.order] += correction;
        }
    }

    #[inline]
    pub(super) fn expand(&mut self, system: &mut dyn System, t: f64, unit: f64, x: &[f64]) {
        (self.start, self.unit) = (t, unit);
        self.expander.expand(system, t, unit, x, &mut self.rows);
    }

    /// Expands to the first order only, and says whether that is finite.
    pub(super) fn expand_linearly(
        &mut self,
        system: &mut dyn System,
        t: f64,
        unit: f64,
        x: &[f64],
    ) -> bool {
        (self.start, self.unit) = (t, unit);
        system.derivatives(t, x, &mut self.derivatives);
        self.rows.fill(0.0);
        let first_rows = x.iter().copied().chain(self.derivatives.iter().map(|f| f * unit));
        self.rows.iter_mut().zip(first_rows).for_each(|(to, from)| *to = from);
        faults::all_finite(x) && faults::all_finite(&self.derivatives)
    }

    /// The step at which the last terms reach the tolerance. It is NaN or 0 if they are not finite.
    #[inline]
    pub(super) fn allowed_step(&self) -> f64 {
        let (n, order) = (self.dimension, self.order);
        let (x, atol) = (&self.rows[..n], &self.atol[..n]);
        let (before, last) = self.rows[(order - 1) * n..][..2 * n].split_at(n);
        let (mut largest, mut total) = ([0.0; 2], 0.0);
        for i in 0..n {
            let weight = term_weight(x[i], atol[i], self.rtol);
            // A state that starts from zero has a size only once it has moved.
            let weight = if x[i] == 0.0 { self.weight_from_zero(i) } else { weight };
            for (largest, term) in largest.iter_mut().zip([before[i], last[i]]) {
                *largest = greater(term.abs() * weight, *largest);
            }
            total += before[i] + last[i];
        }
        let mut fraction = allowed_fraction(largest, order);
        for switch in self.switches() {
            fraction = lesser(convergent_fraction(switch, self.rtol), fraction);
        }
        if total.is_finite() { fraction * self.unit } else { f64::NAN }
    }

    /// The weight of a state that is zero, which keeps a purely relative tolerance within reach.
    #[cold]
    fn weight_from_zero(&self, state: usize) -> f64 {
        let first_terms =
            self.rows[state..].iter().step_by(self.dimension).take(self.order / 2 + 1);
        let size = first_terms.map(|term| term.abs()).find(|&size| size > 0.0).unwrap_or(0.0);
        1.0 / (SAFETY * self.atol[state].max(f64::EPSILON * self.rtol * size).max(1e-300))
    }

    /// The first kinks up to the time `end`, if there are any.
    #[inline]
    pub(super) fn kinks(&mut self, end: f64) -> Option<Kinks> {
        let has_switches = self.rows.len() > (self.order + 1) * self.dimension;
        let kinks = has_switches
            .then(|| Kinks::find(self.switches(), self.start, self.unit, end))
            .flatten();
        self.is_kinked = kinks.is_some();
        kinks
    }

    #[inline]
    fn switches(&self) -> impl Iterator<Item = &[f64]> {
        let mut rest = &self.rows[(self.order + 1) * self.dimension..];
        std::iter::from_fn(move || rest.split_off(..self.order + 1))
    }

    /// Whether the polynomials' defect at time `t`, kept up for `length`, is within the tolerance.
    #[inline]
    pub(super) fn defect_is_small(&mut self, system: &mut dyn System, t: f64, length: f64) -> bool {
        self.evaluate(t);
        system.derivatives(t, &self.values, &mut self.derivatives);
        let fraction = length / self.unit;
        (0..self.dimension).all(|state| is_within(self.defect(state, length, fraction)))
    }

    /// A state's defect over `length`, which is this `fraction` of the unit, and its tolerance.
    #[inline]
    fn defect(&self, state: usize, length: f64, fraction: f64) -> [f64; 2] {
        let changes = [self.derivatives[state] * length, self.slopes[state] * fraction];
        let size = greater(self.values[state].abs(), self.rows[state].abs());
        defect_and_tolerance(changes, size, self.atol[state], self.rtol)
    }

    fn scaled_defect(&self, state: usize, length: f64) -> f64 {
        let [defect, tolerance] = self.defect(state, length, length / self.unit);
        defect / tolerance
    }

    /// Adds to each state what its defect comes to over `length`, where that is more than rounding.
    ///
    /// The level of a draining tank follows a parabola that touches zero and rises again, and would
    /// bounce within the tolerance for ever. This brings it to rest, so it stops a state at zero,
    /// however small the bounce has become.
    pub(super) fn correct(&mut self, length: f64) {
        let corrected = |this: &Self, state: usize| {
            let defect = this.derivatives[state] - this.slopes[state] / this.unit;
            this.values[state] + 0.5 * length * defect
        };
        let matters = |this: &Self, state| {
            let (defect, value) = (this.scaled_defect(state, length), this.values[state]);
            let stops = value != 0.0 && corrected(this, state) * value.signum() < 0.0;
            defect <= 1.0 && (defect >= 1e-3 || stops)
        };
        if !(0..self.dimension).any(|state| matters(self, state)) {
            return;
        }
        for state in 0..self.dimension {
            let value = self.values[state];
            let corrected = if matters(self, state) { corrected(self, state) } else { value };
            self.values[state] = if corrected * value.signum() < 0.0 { 0.0 } else { corrected };
            self.corrections.push(self.values[state] - value);
        }
    }

    /// Computes the states and their slopes at time `t`.
    #[inline]
    pub(super) fn evaluate(&mut self, t: f64) {
        self.corrections.clear();
        self.reached = (t - self.start) / self.unit;
        let mut first = 0;
        while first + 4 <= self.dimension {
            first += self.evaluate_some::<4>(first);
        }
        if first + 2 <= self.dimension {
            first += self.evaluate_some::<2>(first);
        }
        if first < self.dimension {
            self.evaluate_some::<1>(first);
        }
    }

    /// Horner's rule for `N` states from `first` on, which stay in registers. Returns `N`.
    #[inline]
    fn evaluate_some<const N: usize>(&mut self, first: usize) -> usize {
        let s = self.reached;
        let (mut values, mut slopes) = ([0.0; N], [0.0; N]);
        for k in (0..=self.order).rev() {
            let row = &self.rows[k * self.dimension + first..][..N];
            for i in 0..N {
                slopes[i] = slopes[i] * s + values[i];
                values[i] = values[i] * s + row[i];
            }
        }
        self.values[first..][..N].copy_from_slice(&values);
        self.slopes[first..][..N].copy_from_slice(&slopes);
        N
    }

    /// Why the last step to be tried did not fit, and one of `length` is too short to try.
    #[cold]
    pub(super) fn fault(&self, system: &mut dyn System, length: f64) -> Fault {
        if self.derivatives.iter().any(|derivative| derivative.is_nan()) {
            return faults::not_finite(system, self.start + self.reached * self.unit, &self.values);
        }
        let scaled_defect = |&state: &usize| self.scaled_defect(state, length).abs();
        let worst =
            (0..self.dimension).max_by(|a, b| scaled_defect(a).total_cmp(&scaled_defect(b)));
        faults::vanishing_step(system, worst.unwrap_or(0), length)
    }
}

/// One over what each of the last two terms of a state may be.
#[inline(always)]
pub(super) fn term_weight(x: f64, atol: f64, rtol: f64) -> f64 {
    1.0 / (SAFETY * (atol + rtol * x.abs()))
}

/// The fraction of the unit at which the last two terms, whose weighted sizes are given, reach 1.
#[inline(always)]
pub(super) fn allowed_fraction([before, last]: [f64; 2], order: usize) -> f64 {
    lesser(inverse_root(before, order - 1), inverse_root(last, order))
}

/// The error that a state's defect adds up to, and its tolerance. The changes are those over the
/// step at the system's derivative and at the polynomial's slope. A defect grows from zero at least in
/// proportion to the time, so the error is at most half their difference.
#[inline(always)]
pub(super) fn defect_and_tolerance(
    [change, own]: [f64; 2],
    size: f64,
    atol: f64,
    rtol: f64,
) -> [f64; 2] {
    // The last term is the rounding of the defect itself.
    let tolerance = atol + rtol * size + 16.0 * f64::EPSILON * change.abs();
    [0.5 * (change - own).abs() + 0.0 * size, tolerance]
}

/// An infinite defect is not within any tolerance.
#[inline(always)]
pub(super) fn is_within([defect, tolerance]: [f64; 2]) -> bool {
    defect - tolerance <= 0.0
}

/// How far a series goes before its last terms are `rtol` of one of its first.
/// One that is not finite belongs to a branch that is not taken, or shows in the states.
fn convergent_fraction(series: &[f64], rtol: f64) -> f64 {
    let order = series.len() - 1;
    let against = |last: usize| {
        let first = series[..=(order - 1) / 2]
            .iter()
            .zip(0..)
            .filter(|(term, _)| (rtol * *term).is_normal());
        let fractions =
            first.map(|(term, k)| inverse_root((series[last] / (rtol * term)).abs(), last - k));
        fractions.reduce(greater).unwrap_or(f64::INFINITY)
    };
    if faults::all_finite(series) {
        lesser(against(order - 1), against(order))
    } else {
        f64::INFINITY
    }
}

/// `x^(-1/n)` to within 1%, and for a fraction of the cost of `powf`.
///
/// The bits of a float are its logarithm, interpolated along straight lines between powers of two.
#[inline(always)]
fn inverse_root(x: f64, n: usize) -> f64 {
    const ONE: i64 = 1.0_f64.to_bits() as i64;
    const FRACTION: i64 = (1 << 52) - 1;
    // The height of the logarithm above such a line is close to a parabola.
    let bulge = |bits: i64| {
        let fraction = (bits & FRACTION) >> 28;
        fraction * ((1 << 24) - fraction) * 11 / 2
    };
    let log = x.to_bits() as i64 - ONE;
    // Near 1.5 × 2^52 the floats are the whole numbers. Unlike a cast, adding that is vectorised.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let rounded = (log + bulge(log)) as f64 * (1.0 / (n << 12) as f64) + ROUNDER;
    let root = ONE - ((rounded.to_bits() as i64 - ROUNDER.to_bits() as i64) << 12);
    f64::from_bits((root - bulge(root)) as u64)
}

#[cfg(test)]
mod tests {
    #[test]
    fn inverse_root_is_within_one_percent() {
        for n in 2..=32 {
            for x in (-3000..3000).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0)) {
                let ratio = super::inverse_root(x, n) / x.powf(-1.0 / n as f64);
                assert!((ratio - 1.0).abs() < 0.01, "{x} {n} {ratio}");
            }
        }
    }
}
