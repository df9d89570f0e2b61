//! What a system may offer beyond evaluating its derivatives.

use std::sync::Arc;

use super::lanes::{Code, Work};
use super::stages::{Derivatives, FusedStage};
use crate::{Interval, Operation, Structure, Tableau, Trajectory};

/// Optional abilities of a [`System`](crate::System). An integrator uses those that it finds,
/// and otherwise falls back on [`derivatives`](crate::System::derivatives).
///
/// Those that take work to set up come in pairs. The `prepare_` method says whether the system has
/// the ability, and its partner does what was prepared last. A system implements the pairs, and a
/// method reaches them through [`Stages`](crate::Stages), [`Directional`](crate::Directional),
/// [`Expander`](crate::Expander), [`PulseFinder`](crate::PulseFinder) and
/// [`TaylorExpander`](crate::TaylorExpander), which it can have only after a yes.
pub trait Abilities {
    /// Who reads what. Without it, everything is taken to read every state.
    fn structure(&mut self) -> Option<Arc<Structure>> {
        None
    }

    /// Gets ready to take whole steps of `tableau` with the state in registers.
    fn prepare_fused_step(&mut self, _tableau: &'static Tableau) -> bool {
        false
    }

    /// Takes a Runge-Kutta step of length `h` from (`t`, `x`).
    ///
    /// `rows` receives rows as long as `x`: the new state, its estimated error (left as it is if
    /// the tableau has no estimate), and then the derivatives at each stage.
    fn fused_step(&mut self, _t: f64, _h: f64, _x: &[f64], _rows: &mut [f64]) {}

    /// If it may take [fused stages](Self::fused_stage), the state that had best begin a cache line.
    #[doc(hidden)]
    fn prepare_fused_stages(&mut self) -> Option<usize> {
        None
    }

    /// Computes a stage and the next point in one pass over `rows`, with the bits that
    /// [`derivatives`](crate::System::derivatives) and a plain sum would give. It may decline any.
    #[doc(hidden)]
    fn fused_stage(&mut self, _stage: &FusedStage<'_>, _rows: &mut [f64]) -> bool {
        false
    }

    /// A copy of its derivatives as they are now. A system gives one only if it seldom has its steps
    /// looked into, and its derivatives have no edge of a domain that a stage could pass.
    #[doc(hidden)]
    fn detached_derivatives(&mut self) -> Option<Box<Derivatives<'static>>> {
        None
    }

    /// Code that does `work` for [several runs at once](crate::lanes). The numbers of this run that it
    /// reads are appended to `constants`. Like all of that module, it may change in any release.
    fn prepare_lanes(&mut self, _work: Work, _constants: &mut Vec<f64>) -> Option<Arc<dyn Code>> {
        None
    }

    /// Gets ready to compute exact directional derivatives.
    fn prepare_directional(&mut self) -> bool {
        false
    }

    /// Writes `df/dx * dx + df/dt * dt` at (`t`, `x`) to `df`, or NaN if `dt` is not 0 and the system
    /// cannot differentiate by time.
    fn directional(&mut self, _t: f64, _x: &[f64], _dt: f64, _dx: &[f64], _df: &mut [f64]) {}

    /// Gets ready to expand single derivatives along quantized states.
    fn prepare_expansion(&mut self, _expansion: Expansion) -> bool {
        false
    }

    /// Expands the derivatives of `states` about time `t`.
    ///
    /// Each signal has a record in `quantized` that begins with `[origin, c0, c1, c2]`, and follows
    /// `c0 + c1 s + c2 s^2` where `s` is the time since `origin`. Each of `states` gets an entry
    /// `[f0, f1, f2, f3, a]` in `series`: the Taylor coefficients of its derivative, and the
    /// partial derivative with respect to the state itself. Only those prepared are written.
    fn expand(
        &mut self,
        _t: f64,
        _states: &[u32],
        _quantized: &[[f64; 4]],
        _series: &mut [[f64; 5]],
    ) {
    }

    /// Gets ready to follow the expansion that was prepared with `operations`. This and
    /// [`update`](Self::update) may change in any release.
    fn prepare_update(&mut self, _operations: &[Operation]) -> bool {
        false
    }

    /// For each of `states`, [expands](Self::expand) the derivative and runs the operations on the
    /// state's record. It may decline and do nothing, as when it has no code for that yet.
    fn update(&mut self, _t: f64, _states: &[u32], _records: &mut [[f64; 4]]) -> bool {
        false
    }

    /// The Taylor coefficients about `t` of one term of a [sum](Structure), along `path`.
    fn expand_term(&mut self, _term: usize, _t: f64, _path: &dyn Trajectory) -> [f64; 4] {
        [0.0; 4]
    }

    /// Gets ready to look for pulses. It says no if the derivatives can have none.
    fn prepare_pulses(&mut self) -> bool {
        false
    }

    /// A time strictly `during` a stretch of `path` at which a derivative does something that does
    /// not show at either end, as `max(0, sin(t))` does from 4 to 10. With a `part`, only that one
    /// counts: they are numbered derivatives first, and then the terms of [sums](Structure).
    ///
    /// It is the very start of the stretch if the path runs into a pole at once.
    fn find_pulse(
        &self,
        _part: Option<usize>,
        _during: Interval,
        _path: &dyn Trajectory,
    ) -> Option<f64> {
        None
    }

    /// Gets ready to compute the solution's Taylor coefficients up to `order`.
    fn prepare_taylor(&mut self, _order: usize) -> bool {
        false
    }

    /// Writes the Taylor coefficients of the solution through (`t`, `x`), as rows as long as `x`,
    /// for time measured in units of `scale`.
    fn taylor(&mut self, _t: f64, _scale: f64, _x: &[f64], _rows: &mut [f64]) {}

    /// The number of switches: expressions whose change of sign is a kink in the derivatives.
    /// [`taylor`](Self::taylor) writes their series after the last row, one whole series after
    /// another.
    fn taylor_switches(&self) -> usize {
        0
    }
}

/// What [`Abilities::expand`] is to read and write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Expansion {
    /// The degree of the quantized states, from 0 to 2.
    pub degree: usize,
    /// The number of Taylor coefficients, from 1 to 4.
    pub coefficients: usize,
    /// Whether to compute the partial derivative with respect to the state itself.
    pub diagonal: bool,
    /// How many entries of four numbers each signal's record has. All but the first are the method's own.
    pub stride: usize,
}

impl Expansion {
    /// An expansion with the given fields, and a stride of 1.
    pub fn new(degree: usize, coefficients: usize, diagonal: bool) -> Self {
        Self { degree, coefficients, diagonal, stride: 1 }
    }
}
