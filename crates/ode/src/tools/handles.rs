//! Handles on the optional [abilities](crate::Abilities) of a system.
//!
//! A method gets one only from a system that has the ability, so it cannot call one that is not
//! there. It uses the handle with that system, and in place of any older one of the same type.

use crate::{Expansion, Interval, Operation, System, Trajectory};

/// Exact directional derivatives, of which Jacobians are made.
///
/// ```
/// # use saltus_ode::{Directional, System};
/// /// How fast the derivatives change along the solution, if the system can tell.
/// fn second_derivatives(system: &mut dyn System, t: f64, x: &[f64]) -> Option<Vec<f64>> {
///     let directional = Directional::new(system)?;
///     let (mut first, mut second) = (x.to_vec(), x.to_vec());
///     system.derivatives(t, x, &mut first);
///     directional.apply(system, t, x, 1.0, &first, &mut second);
///     Some(second)
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Directional(());

impl Directional {
    /// None if the system cannot differentiate itself.
    pub fn new(system: &mut dyn System) -> Option<Self> {
        system.prepare_directional().then_some(Self(()))
    }

    /// Writes `df/dx * dx + df/dt * dt` at (`t`, `x`) to `df`, or NaN if `dt` is not 0 and the system
    /// cannot differentiate by time.
    #[inline]
    pub fn apply(
        self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        dt: f64,
        dx: &[f64],
        df: &mut [f64],
    ) {
        system.directional(t, x, dt, dx, df);
    }
}

/// The Taylor coefficients of the solution, up to one order.
#[derive(Clone, Copy, Debug)]
pub struct TaylorExpander {
    length: usize,
}

impl TaylorExpander {
    /// None if the system cannot be expanded to `order`.
    pub fn new(system: &mut dyn System, order: usize) -> Option<Self> {
        system
            .prepare_taylor(order)
            .then(|| Self { length: (order + 1) * (system.dimension() + system.taylor_switches()) })
    }

    /// How many numbers [`expand`](Self::expand) writes.
    pub fn length(self) -> usize {
        self.length
    }

    /// Expands the solution through (`t`, `x`), for time measured in units of `scale`.
    ///
    /// `rows` receives a row as long as `x` for each order. After them comes the whole series of
    /// each *switch*: an expression whose change of sign is a kink in the derivatives.
    #[inline]
    pub fn expand(self, system: &mut dyn System, t: f64, scale: f64, x: &[f64], rows: &mut [f64]) {
        system.taylor(t, scale, x, &mut rows[..self.length]);
    }
}

/// The Taylor coefficients of single derivatives along quantized states.
#[derive(Clone, Copy, Debug)]
pub struct Expander(());

impl Expander {
    /// None if the system cannot make this expansion.
    pub fn new(system: &mut dyn System, expansion: Expansion) -> Option<Self> {
        system.prepare_expansion(expansion).then_some(Self(()))
    }

    /// Expands the derivatives of `states` about `t`, as [`expand`](crate::Abilities::expand) lays
    /// out.
    #[inline(always)]
    pub fn derivatives(
        self,
        system: &mut dyn System,
        t: f64,
        states: &[u32],
        quantized: &[[f64; 4]],
        series: &mut [[f64; 5]],
    ) {
        system.expand(t, states, quantized, series);
    }

    /// Offers the system the `operations` that the method runs on each series, so that it can generate
    /// code for both at once. If this is false, so is every [`update`](Self::update).
    ///
    /// Both may change in any release.
    pub fn offer(self, system: &mut dyn System, operations: &[Operation]) -> bool {
        system.prepare_update(operations)
    }

    /// Expands the derivative of each of `states` about `t`, and runs the operations that were offered
    /// on its record. If this is false, nothing has been done, and the method must do it itself.
    #[inline(always)]
    #[must_use]
    pub fn update(
        self,
        system: &mut dyn System,
        t: f64,
        states: &[u32],
        records: &mut [[f64; 4]],
    ) -> bool {
        system.update(t, states, records)
    }

    /// The Taylor coefficients about `t` of one term of a [sum](crate::Structure), along `path`.
    #[inline]
    pub fn term(
        self,
        system: &mut dyn System,
        term: usize,
        t: f64,
        path: &dyn Trajectory,
    ) -> [f64; 4] {
        system.expand_term(term, t, path)
    }
}

/// The search for pulses: changes in a derivative that show at neither end of a step.
#[derive(Clone, Copy, Debug)]
pub struct PulseFinder(());

impl PulseFinder {
    /// None if the derivatives can have no pulses, or the system cannot tell.
    pub fn new(system: &mut dyn System) -> Option<Self> {
        system.prepare_pulses().then_some(Self(()))
    }

    /// A time strictly `during` a stretch of `path` that lies in a pulse. With a `part`, only that
    /// one counts: the derivatives are numbered first, and then the terms of sums.
    ///
    /// It is the very start of the stretch if the path runs into a [pole](crate::faults::pole) at once.
    #[inline]
    pub fn find(
        self,
        system: &dyn System,
        part: Option<usize>,
        during: Interval,
        path: &dyn Trajectory,
    ) -> Option<f64> {
        system.find_pulse(part, during, path)
    }
}
