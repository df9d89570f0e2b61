//! Levels whose crossing sends a message.

use saltus_core::Output;

/// Which changes of sign are events.
///
/// Zero is on neither side: touching it is no event, and leaving it after starting there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// Turning positive.
    Rising,
    /// Turning negative.
    Falling,
    /// Either.
    Both,
}

/// A level on a state, or on its first or second derivative, that is tied to an output port.
///
/// At each crossing, the port sends the value that the state has then. The solution is not
/// disturbed. These are the thresholds of the ODE wrapper of Quesnel, Duboz, Versmisse and Ramat.
///
/// ```
/// use saltus_core::Output;
/// use saltus_ode::{Layout, Threshold};
///
/// const PEAK: Output<f64> = Output::new("peak");
/// let peaks = Threshold::first_derivative("x", 0.0, &PEAK).falling();
/// let layout = Layout::new().state("x", 1.0).threshold(peaks);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Threshold {
    pub(super) state: String,
    /// Which derivative is watched: 0, 1 or 2.
    pub(super) order: usize,
    pub(super) level: f64,
    pub(super) direction: Direction,
    pub(super) port: Output<f64>,
}

impl Threshold {
    /// Sends on `port` when `state` crosses `level`, in either direction.
    pub fn value(state: impl Into<String>, level: f64, port: &Output<f64>) -> Self {
        Self { state: state.into(), order: 0, level, direction: Direction::Both, port: *port }
    }

    /// Sends on `port` when the derivative of `state` crosses `level`, in either direction.
    pub fn first_derivative(state: impl Into<String>, level: f64, port: &Output<f64>) -> Self {
        Self { order: 1, ..Self::value(state, level, port) }
    }

    /// Sends on `port` when the second derivative of `state` crosses `level`, in either direction.
    pub fn second_derivative(state: impl Into<String>, level: f64, port: &Output<f64>) -> Self {
        Self { order: 2, ..Self::value(state, level, port) }
    }

    /// Keeps only the crossings from below.
    pub fn rising(self) -> Self {
        Self { direction: Direction::Rising, ..self }
    }

    /// Keeps only the crossings from above.
    pub fn falling(self) -> Self {
        Self { direction: Direction::Falling, ..self }
    }

    /// The threshold as a relation, such as `der(x) < 0`.
    pub(super) fn relation(&self) -> String {
        let watched = (0..self.order).fold(self.state.clone(), |inner, _| format!("der({inner})"));
        let sign = match self.direction {
            Direction::Rising => ">",
            Direction::Falling => "<",
            Direction::Both => "crosses",
        };
        format!("{watched} {sign} {}", self.level)
    }
}
