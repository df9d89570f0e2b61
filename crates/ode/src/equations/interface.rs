//! The trait that a modeller implements.

use saltus_core::{Fault, Outcome, Outputs, Snapshot};

use super::{Event, Layout};
use crate::Perturbation;

/// Differential equations, and the events that act on them. Only the first two methods are required.
///
/// `t` is the model's time, which starts at the run's origin. `x` holds the states and `inputs` the
/// inputs, each in the order of the [`Layout`]. Parameters and discrete variables are fields of
/// the implementing type. Only [`action`](Self::action) and [`perturb`](Self::perturb) may change
/// what the other methods compute, because those are also called at trial points.
///
/// ```
/// use saltus_core::Outcome;
/// use saltus_ode::{Direction, Equations, Event, Layout};
///
/// struct Ball;
///
/// impl Equations for Ball {
///     fn layout(&self) -> Layout {
///         Layout::new().state("h", 1.0).state("v", 0.0).guard("h < 0", Direction::Falling)
///     }
///     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
///         dx[0] = x[1];
///         dx[1] = -9.8;
///     }
///     fn guard(&self, _guard: usize, _t: f64, x: &[f64], _inputs: &[f64]) -> f64 {
///         x[0]
///     }
///     fn action(&mut self, event: &mut Event<'_>) -> Outcome {
///         event.x[1] *= -0.8;
///         Ok(())
///     }
/// }
/// ```
#[allow(unused_variables)]
pub trait Equations: Send + 'static {
    /// The variables, with the states' start values, and the guards.
    fn layout(&self) -> Layout;

    /// Writes the derivative of every state to `dx`.
    ///
    /// Mark it `#[inline]`: a small system then keeps its state in registers for a whole step.
    fn derivatives(&self, t: f64, x: &[f64], inputs: &[f64], dx: &mut [f64]);

    /// The value of the `guard`th [guard](Layout::guard). An event falls where it changes sign.
    ///
    /// A value that goes smoothly through zero is located fastest, and shows the search where to
    /// look. One that jumps between 1 and -1 works too.
    fn guard(&self, guard: usize, t: f64, x: &[f64], inputs: &[f64]) -> f64 {
        f64::NAN
    }

    /// The time of the next scheduled event, or infinity. It is asked at the start and after each
    /// action. The time of the last such event counts as none.
    fn next_time_event(&self) -> f64 {
        f64::INFINITY
    }

    /// Responds to an event: guards that cross, a time event or messages. All that comes at once
    /// makes one call.
    fn action(&mut self, event: &mut Event<'_>) -> Outcome {
        Ok(())
    }

    /// Sends messages just before the action, when guards cross or a time event is due.
    fn output(&self, event: &Event<'_>, out: &mut Outputs<'_>) {}

    /// Writes the [computed](Layout::computed) and [discrete](Layout::discrete) variables, in the
    /// order of the layout.
    fn computed(&self, t: f64, x: &[f64], inputs: &[f64], values: &mut [f64]) {}

    /// Applies a perturbation in the model's own way and returns true. If it returns false, the
    /// perturbation resets or adds to the state that it names.
    fn perturb(&mut self, perturbation: &Perturbation, t: f64, x: &mut [f64]) -> Outcome<bool> {
        Ok(false)
    }

    /// The states that the derivative of `state` reads, or `None` for all of them.
    ///
    /// With it, a quantized method updates only what reads a state that has moved.
    fn reads(&self, state: usize) -> Option<Vec<usize>> {
        None
    }

    /// The states that a guard reads, or `None` for all of them.
    fn guard_reads(&self, guard: usize) -> Option<Vec<usize>> {
        None
    }

    /// The derivative of one state, if that is cheaper than all of them. Only the entries of `x`
    /// that it [reads](Self::reads) are up to date.
    fn derivative(&self, state: usize, t: f64, x: &[f64], inputs: &[f64]) -> Option<f64> {
        None
    }

    /// Stores its discrete variables for a checkpoint. The states are saved for it.
    ///
    /// By default it is a fault that names the type. Equations with no discrete variables return `Ok`.
    fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Equations::save"))
    }

    /// Takes what [`save`](Self::save) has stored. By default it is a fault if that has stored anything.
    fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        if *snapshot == Snapshot::default() {
            return Ok(());
        }
        Err(Fault::unsaved::<Self>("Equations::restore"))
    }
}
