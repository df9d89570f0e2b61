//! The equations, as an integrator sees them.

use crate::{Abilities, Guards};

/// The equations x' = f(t, x), and the guards that say how long they hold.
///
/// Parameters, discrete variables and inputs live inside the system. They change only
/// between steps, so during a step f is a smooth function of `t` and `x` alone.
pub trait System: Guards + Abilities + Send + std::any::Any {
    /// The number of states.
    fn dimension(&self) -> usize;

    /// The name of a state, such as `u[3]`.
    fn state_name(&self, state: usize) -> String;

    /// The states that `name` stands for: one for `x` or `u[3]`, and all of an array for `u`.
    fn find_states(&self, name: &str) -> Option<std::ops::Range<usize>> {
        (0..self.dimension()).find(|&state| self.state_name(state) == name).map(|s| s..s + 1)
    }

    /// The typical size of a state, by which its absolute tolerance is scaled.
    fn nominal(&self, _state: usize) -> f64 {
        1.0
    }

    /// Writes f(`t`, `x`) to `dx`.
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]);

    /// The same at a point inside a step that has been computed to its end.
    ///
    /// Where an algebraic equation has several roots, a system follows one from each evaluation to the
    /// next. After this one, it goes on from the root that it had at the end of the step.
    fn derivatives_inside(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        self.derivatives(t, x, dx);
    }

    /// Writes at least the derivatives of `states` to their places in `dx`. Only the entries of `x`
    /// that they [read](crate::Structure) are up to date.
    fn some_derivatives(&mut self, t: f64, x: &[f64], _states: &[u32], dx: &mut [f64]) {
        self.derivatives(t, x, dx);
    }

    /// Why the derivative of `state` is not finite at (`t`, `x`), if the system can tell.
    fn explain(&mut self, _state: usize, _t: f64, _x: &[f64]) -> Option<String> {
        None
    }
}
