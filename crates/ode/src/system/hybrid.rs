//! The discrete side of a system, as the atomic model that runs it sees it.

use saltus_archive::{Archive, persist};
use saltus_core::{Context, Fault, Inputs, Outcome, Outputs, Snapshot, Variable};

use crate::{Perturbation, Resettable, Segment, System, Tolerance, Trajectory};

/// A [`System`] with a start, inputs, events and observable variables.
pub trait HybridSystem: System {
    /// The variables that can be observed: states, inputs, and algebraic and discrete variables.
    fn variables(&self) -> Vec<Variable>;

    /// Writes the values at time `t` of some elements of [`variables`](Self::variables).
    fn observe(&self, t: f64, path: &dyn Trajectory, elements: &[usize], values: &mut [f64]);

    /// The state that an element of [`variables`](Self::variables) is, if it is one.
    fn state_of(&self, element: usize) -> Option<usize>;

    /// Whether an element of [`variables`](Self::variables) changes only at events.
    fn is_discrete(&self, _element: usize) -> bool {
        false
    }

    /// The elements of [`variables`](Self::variables) that are inputs, in order.
    fn inputs(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The value that the `input`th of [`inputs`](Self::inputs) has if it is not connected. With
    /// none, it must be.
    fn default_input(&self, _input: usize) -> Option<f64> {
        None
    }

    /// Makes the `input`th of [`inputs`](Self::inputs) follow `segment`, and adds what reads it to
    /// `touched`. Inputs may be set before the start. If the input is discrete and changes, a time
    /// event falls due at the segment's origin.
    fn set_input(&mut self, _input: usize, _segment: &Segment, _touched: &mut Touched) {}

    /// Makes a continuous input constant, for a method that need not know what reads it.
    #[doc(hidden)]
    fn hold_input(&mut self, input: usize, value: f64, touched: &mut Touched) {
        self.set_input(input, &Segment::constant(0.0, value), touched);
    }

    /// Hears that the inputs that were just set mark a discontinuity at `t`, and no mere update. It
    /// may make a time event due then.
    fn note_discontinuity(&mut self, _t: f64) {}

    /// Gives the method's tolerance before the start, for what the system approximates itself.
    fn set_tolerance(&mut self, _tolerance: Tolerance) {}

    /// Says, before the start, whether the solution may slide along a guard that would otherwise
    /// chatter. It may unless this is called.
    #[doc(hidden)]
    fn allow_sliding(&mut self, _is_allowed: bool) {}

    /// Initialises everything but the inputs, and writes the first state to `x`.
    ///
    /// A model whose inputs arrive after it has sent its own first values calls this again.
    fn start(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome;

    /// The time of the next scheduled event, or infinity.
    fn next_time_event(&self) -> f64 {
        f64::INFINITY
    }

    /// Whether it is to hear of each step, which makes steps dearer.
    fn watches_steps(&self) -> bool {
        false
    }

    /// Hears, if it [watches steps](Self::watches_steps), that `path` is final up to `t`, before any
    /// event or message there. It may make a time event due at `t`, or fail the run.
    fn accept_step(&mut self, _t: f64, _path: &dyn Trajectory) -> Outcome {
        Ok(())
    }

    /// Sends the messages of an event at time `t`, just before it is settled.
    fn output(&self, _t: f64, _crossed: &[u32], _path: &dyn Trajectory, _out: &mut Outputs<'_>) {}

    /// Handles all that is due now, until nothing changes, and adds what it changed to `touched`.
    fn settle(
        &mut self,
        _cx: &mut Context<'_>,
        _cause: Cause<'_>,
        _path: &mut dyn Resettable,
        _touched: &mut Touched,
    ) -> Outcome {
        Ok(())
    }

    /// Applies a perturbation, after the guards, time events and messages of its transition, and
    /// returns true. A guard that it carries across crosses next, at the same time.
    ///
    /// If it returns false, the perturbation resets or adds to the state that it names.
    fn perturb(
        &mut self,
        _t: f64,
        _perturbation: &Perturbation,
        _path: &mut dyn Resettable,
        _touched: &mut Touched,
    ) -> Outcome<bool> {
        Ok(false)
    }

    /// Handles the end of the run.
    fn finish(&mut self, _cx: &mut Context<'_>, _path: &mut dyn Resettable) -> Outcome {
        Ok(())
    }

    /// Stores for a checkpoint all of its state at `t` but the states `x` and the inputs, and changes
    /// no result. By default it is a fault that names the type.
    fn save(&mut self, _t: f64, _x: &[f64], _snapshot: &mut Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("HybridSystem::save"))
    }

    /// Takes what [`save`](Self::save) has stored, once it has been started and given its inputs.
    ///
    /// `values` holds each element of [`variables`](Self::variables) as it was saved, or NaN if it was
    /// not. Parameters may have changed since, and an event that this causes may reset the states `x`.
    fn restore(
        &mut self,
        _cx: &mut Context<'_>,
        _snapshot: &Snapshot,
        _values: &[f64],
        _x: &mut [f64],
    ) -> Outcome {
        Err(Fault::unsaved::<Self>("HybridSystem::restore"))
    }

    /// Hands its private state at (`t`, `x`) to an archive, which is refused if the equations or their
    /// parameters differ. [`start`](Self::start) undoes whatever has been read.
    #[doc(hidden)]
    fn archive_state(&mut self, _t: f64, _x: &[f64], archive: &mut Archive<'_>) {
        archive.refuse();
    }
}

/// Why an instant is settled, apart from the system's own time events.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cause<'a> {
    /// The guards whose margin has turned negative.
    pub crossed: &'a [u32],
    /// The messages that have come.
    pub messages: Option<&'a Inputs<'a>>,
}

impl<'a> Cause<'a> {
    /// A cause with the given fields.
    pub fn new(crossed: &'a [u32], messages: Option<&'a Inputs<'a>>) -> Self {
        Self { crossed, messages }
    }
}

/// What must be computed afresh because a discrete variable or an input has changed.
///
/// What reads a state that was [reset](Resettable::reset) is not listed: the integrator knows.
/// An index may appear twice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Touched {
    /// Set by a system that does not know who reads what.
    pub everything: bool,
    /// States whose derivative has changed.
    pub derivatives: Vec<u32>,
    /// Guards whose margin has changed, among them those that have flipped.
    pub guards: Vec<u32>,
    /// Terms of sums that have changed.
    pub terms: Vec<u32>,
    /// Set by a system that has more guards or another structure now. Its method is started anew.
    #[doc(hidden)]
    pub is_rebuilt: bool,
}

persist!(Touched { keep: everything, derivatives, guards, terms, is_rebuilt; });

impl Touched {
    /// Whether a derivative may have changed.
    #[inline]
    pub fn has_derivatives(&self) -> bool {
        self.everything || !self.derivatives.is_empty() || !self.terms.is_empty()
    }

    /// Empties the lists and keeps their memory.
    #[inline]
    pub fn clear(&mut self) {
        self.everything = false;
        self.derivatives.clear();
        self.guards.clear();
        self.terms.clear();
    }
}
