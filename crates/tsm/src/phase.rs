//! The state graph of a time-slicing model that is coupled to others.
//!
//! It is that of "vle.extension.differential-equation" (2014), sections 2.2 and 4.1, for a kernel
//! that delivers a message in the bag in which it is sent.

use saltus_ode::persist;

/// Where a model stands in its exchange with the models that it is coupled to.
///
/// [`next`](Self::next) is the transition function, and is defined for every phase and trigger.
/// A model under a method with no grid follows the same graph, and is always between steps.
///
/// ```text
///  InitSend ──Sent──> InitWait ──InputsKnown──> Start ──Sent──┐
///                                                             v
///  Correction <─────────────OutputChanged────────────── Integration <──────────┐
///  Perturbation <───────────Perturbation───────────────   │                    │ StepEnd,
///  NewDiscontinuity <───────NewDiscontinuity───────────   │ UpdateInStep       │ UpdateBetweenSteps,
///    (each returns to Integration when Sent)              v                    │ KnownDiscontinuity
///                                                       UpdatePending ─────────┘
/// ```
///
/// An update in the middle of a step waits for its end, and a perturbation does not:
///
/// ```
/// use saltus_tsm::{Phase, Reaction, Trigger};
///
/// let (phase, reaction) = Phase::Integration.next(Trigger::UpdateInStep);
/// assert_eq!((phase, reaction), (Phase::UpdatePending, Reaction::Keep));
/// assert_eq!(phase.next(Trigger::StepEnd), (Phase::Integration, Reaction::Adopt));
/// assert_eq!(phase.next(Trigger::Perturbation), (Phase::Perturbation, Reaction::Restart));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Sends the start values that it can work out without its inputs. Every model begins here.
    InitSend,
    /// Waits for the first value of each input.
    InitWait,
    /// Has been initialised with its inputs, and sends its true start values.
    Start,
    /// Has planned a step with the latest inputs, and sends its outputs at the step's end.
    Integration,
    /// The same, but has an update that the planned step does not use.
    UpdatePending,
    /// Sends the outputs that a new plan has changed.
    Correction,
    /// Has been perturbed, and sends all outputs with a discontinuity of its own.
    Perturbation,
    /// Has restarted for another model's discontinuity, and sends all outputs to pass it on.
    NewDiscontinuity,
}

persist!(
    enum Phase {
        InitSend,
        InitWait,
        Start,
        Integration,
        UpdatePending,
        Correction,
        Perturbation,
        NewDiscontinuity,
    }
);

/// What moves a model from one [`Phase`] to the next.
///
/// A DEVS transition follows several edges in turn: `Sent` for the output that came before it, then
/// one for its bag, and then those for what the model's own events and its new plan bring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trigger {
    /// The outputs that were due have gone out.
    Sent,
    /// The model has what it needs to initialise itself, or one of those values has been corrected.
    InputsKnown,
    /// A step ends, and no update has come with its end.
    StepEnd,
    /// An input has a value that is newer than the start of the planned step.
    UpdateInStep,
    /// An update has come at the end of one step or the start of the next, with synchronisation.
    UpdateBetweenSteps,
    /// An update has come at the end of a step, without synchronisation.
    LaggingUpdate,
    /// An update has come with discontinuities that have all visited this model already.
    KnownDiscontinuity,
    /// An update has come with a discontinuity that has not visited this model.
    NewDiscontinuity,
    /// A perturbation or an event of the model's own has made the solution jump.
    Perturbation,
    /// The new plan has an output that differs, at the present time, from what was last sent.
    OutputChanged,
}

/// What a model does with its planned step as it follows an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// Keeps it, or goes on to the next if it has ended.
    Keep,
    /// Initialises the equations and the method, and plans the first.
    Initialise,
    /// Plans again from the present on the same grid, with the latest inputs.
    Adopt,
    /// The same with the inputs that came before this instant. The others stay pending.
    AdoptEarlier,
    /// Cuts it, and starts a new grid at the present with the latest inputs.
    Restart,
}

impl Phase {
    /// The phase that `trigger` leads to, and what becomes of the planned step.
    #[inline]
    pub fn next(self, trigger: Trigger) -> (Self, Reaction) {
        use Phase::*;
        use Reaction::*;

        // A phase that has outputs to send is left only by `Sent`, or for one that sends them too.
        let unless_sending = |phase| if self.is_transient() { self } else { phase };
        match (self, trigger) {
            (_, Trigger::InputsKnown) => (Start, Initialise),
            (InitSend, Trigger::Sent) => (InitWait, Keep),
            // Before its initialisation a model has no step, and only stores what comes.
            (InitSend | InitWait, _) => (self, Keep),

            (UpdatePending, Trigger::Sent) => (UpdatePending, Keep),
            (_, Trigger::Sent) => (Integration, Keep),
            (UpdatePending, Trigger::StepEnd) => (Integration, Adopt),
            (_, Trigger::StepEnd) => (self, Keep),
            (_, Trigger::UpdateInStep) => (unless_sending(UpdatePending), Keep),
            (_, Trigger::LaggingUpdate) => (unless_sending(UpdatePending), AdoptEarlier),
            (_, Trigger::UpdateBetweenSteps | Trigger::KnownDiscontinuity) => {
                (unless_sending(Integration), Adopt)
            }
            (Perturbation, Trigger::NewDiscontinuity) => (Perturbation, Restart),
            (_, Trigger::NewDiscontinuity) => (NewDiscontinuity, Restart),
            (_, Trigger::Perturbation) => (Perturbation, Restart),
            (_, Trigger::OutputChanged) => (unless_sending(Correction), Keep),
        }
    }

    /// Whether its time advance is zero: the model sends its outputs with no time passing.
    #[inline]
    pub fn is_transient(self) -> bool {
        !matches!(self, Self::InitWait | Self::Integration | Self::UpdatePending)
    }
}
