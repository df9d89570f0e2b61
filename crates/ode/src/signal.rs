//! What one equation model tells another of a variable.

use std::sync::Arc;

use saltus_archive::persist;
use saltus_core::{Input, Output};

use crate::Segment;

/// A message that says what a variable follows from now on.
///
/// It is a held value, a value with a gradient, or any polynomial [`Segment`], as in the
/// Generalized DEVS of Giambiasi, Escude and Ghosh. Times are on the run's clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    segment: Segment,
    has_gradient: bool,
    provisional: bool,
    known_ahead: bool,
    discontinuities: Option<Arc<Vec<Discontinuity>>>,
}

/// The news of one perturbation, on its way through the models that depend on it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Discontinuity {
    /// The model that was perturbed, and how many perturbations it had had before.
    pub id: (u64, u64),
    /// The models that have restarted for it, in increasing order.
    pub visited: Vec<u64>,
}

persist!(Discontinuity { keep: id, visited; });

impl Discontinuity {
    /// The `serial`th discontinuity to start in `model`, which is the only one visited so far.
    pub fn new(model: u64, serial: u64) -> Self {
        Self { id: (model, serial), visited: vec![model] }
    }
}

impl Signal {
    /// The port on which an equation model sends its variable `name`, such as `x` or `u[3]`.
    pub fn output(name: impl AsRef<str>) -> Output<Self> {
        Output::named(name)
    }

    /// The port on which an equation model takes its input `name`.
    pub fn input(name: impl AsRef<str>) -> Input<Self> {
        Input::named(name)
    }

    /// A value that holds until the next message. Its gradient is unknown.
    #[inline]
    pub fn held(value: f64) -> Self {
        Self { has_gradient: false, ..Self::along(Segment::constant(0.0, value)) }
    }

    /// A value at time `t`, and its gradient.
    #[inline]
    pub fn line(t: f64, value: f64, gradient: f64) -> Self {
        Self::along(Segment::new(t, &[value, gradient]))
    }

    /// A polynomial.
    #[inline]
    pub fn along(segment: Segment) -> Self {
        Self {
            segment,
            has_gradient: true,
            provisional: false,
            known_ahead: false,
            discontinuities: None,
        }
    }

    /// Marks a signal that is exact until the next, as that of a time series is. A fixed-step
    /// reader follows it through its stages, and does not hold it.
    #[must_use]
    pub fn known_ahead(self) -> Self {
        Self { known_ahead: true, ..self }
    }

    /// Whether it is [known ahead](Self::known_ahead).
    #[inline]
    pub fn is_known_ahead(&self) -> bool {
        self.known_ahead
    }

    /// Marks a jump, at which a fixed-step reader cuts its step. Any other message counts from the
    /// reader's next step on.
    #[must_use]
    pub fn discontinuous(self) -> Self {
        self.passing_on(Arc::default())
    }

    /// Marks a jump that is due to these perturbations.
    #[must_use]
    pub fn passing_on(self, discontinuities: Arc<Vec<Discontinuity>>) -> Self {
        Self { discontinuities: Some(discontinuities), ..self }
    }

    /// Marks a start value from a model that has yet to hear its own inputs, and will send again.
    #[must_use]
    pub fn provisional(self) -> Self {
        Self { provisional: true, ..self }
    }

    /// The polynomial that the variable follows.
    #[inline]
    pub fn segment(&self) -> &Segment {
        &self.segment
    }

    /// The value at time `t`.
    #[inline]
    pub fn value(&self, t: f64) -> f64 {
        self.segment.value(t)
    }

    /// The gradient at time `t`, if the sender knows it.
    pub fn gradient(&self, t: f64) -> Option<f64> {
        self.has_gradient.then(|| self.segment.about(t).coefficients[1])
    }

    /// Whether it marks a [jump](Self::discontinuous).
    ///
    /// ```
    /// let level = saltus_ode::Signal::held(1.0);
    /// assert!(!level.is_discontinuous() && level.discontinuous().is_discontinuous());
    /// ```
    pub fn is_discontinuous(&self) -> bool {
        self.discontinuities.is_some()
    }

    /// Whether it is a start value from a model that has yet to hear its own inputs, and will send
    /// again.
    pub fn is_provisional(&self) -> bool {
        self.provisional
    }

    /// If it marks a jump, the perturbations behind it. There are none if the jump starts here.
    #[inline]
    pub fn discontinuities(&self) -> Option<&[Discontinuity]> {
        self.discontinuities.as_deref().map(Vec::as_slice)
    }
}
