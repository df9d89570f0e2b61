//! What a rule must decide, and the explicit rule of Kofman, *A Second-Order Approximation for DEVS
//! Simulation of Continuous Systems*.

use saltus_core::Fault;
use saltus_ode::{Archive, Persist, System, faults};

use crate::exit::exit;
use crate::horizon::resolution;
use crate::piece::quantized_about;
use crate::record::Record;

/// Chooses q for a state x of degree `N`. The defaults are plain QSS.
///
/// The origin of `signal.x` is the present in every call.
pub(crate) trait Rule<const N: usize>: Persist + Send + 'static {
    /// The number of coefficients of q.
    const ORDER: usize = N;
    /// Whether [`quantize`](Self::quantize) reads the diagonal of the Jacobian.
    const IMPLICIT: bool = false;
    /// Whether q may be replaced at any time, by [`quantize_at_guard`](Self::quantize_at_guard).
    const REQUANTIZES: bool = true;
    /// Whether states may take [joint steps](crate::joint).
    const JOINT: bool = false;
    /// Whether the [`exit`](Self::exit) is just that of a line or a parabola from the band.
    const HAS_CLOSED_EXIT: bool = Self::ORDER <= 2;

    /// Replaces q at a step.
    #[inline(always)]
    fn quantize(&mut self, _state: usize, signal: &mut Record) {
        signal.q = signal.truncated(N);
    }

    /// Replaces q so that x sets off in the direction that its own value calls for.
    /// If `q_is_x`, q must start at x itself.
    fn quantize_at_guard(&self, signal: &mut Record, _q_is_x: bool) {
        signal.q = signal.truncated(N);
    }

    /// Replaces q when the state has been given a value, and its gradient is not yet known.
    fn quantize_after_reset(&mut self, _state: usize, signal: &mut Record) {
        let old = quantized_about(&signal.q, N - 1, signal.x.origin);
        signal.q = [signal.x.origin, signal.x.c[0], old[1], old[2]];
    }

    /// Notes when the joint step that a state has begun ends.
    fn end_step_at(&mut self, _state: usize, _time: f64) {}

    /// When the joint step of a state ends, or infinity if its last step was its own.
    fn step_end(&self, _state: usize) -> f64 {
        f64::INFINITY
    }

    /// The time until the next step.
    #[inline(always)]
    fn exit(&self, _state: usize, signal: &Record) -> f64 {
        exit::<N>(&signal.gap::<N>(), signal.quantum)
    }

    /// Why a state keeps coming due while the clock stands still.
    fn stall(&self, system: &dyn System, state: usize, signal: &Record) -> Fault {
        faults::vanishing_step(system, state, resolution(signal.x.origin))
    }
}

/// QSS1, QSS2 and QSS3: q is x without its highest term.
pub(crate) struct Explicit;

impl Persist for Explicit {
    fn persist(&mut self, _: &mut Archive<'_>) {}
}

impl<const N: usize> Rule<N> for Explicit {}
