//! Whether a method of high order repays the cost of its steps.
//!
//! It is put on trial with real steps, so a trial that fails wastes only the difference.

use crate::choice::Choice;

/// The steps of `rk45` that must lie ahead for the compiling of series to pay.
const WORTH_COMPILING: f64 = 2000.0;

/// In larger systems the series' many products outweigh the longer steps.
const MOST_STATES_FOR_SERIES: usize = 32;

/// The first windows are shorter than this. They say little, as the step is still growing.
const SETTLED_WINDOW: u32 = 32;

/// The windows within which a method on trial must prove itself.
const TRIAL_WINDOWS: u32 = 4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OrderSelection {
    Untried,
    OnTrial { rk45_step: f64, windows_left: u32 },
    Chosen,
    Rejected,
}

impl OrderSelection {
    pub(crate) fn new(states: usize) -> Self {
        if states <= MOST_STATES_FOR_SERIES { Self::Untried } else { Self::Rejected }
    }

    /// The explicit method that is known to be the best.
    pub(crate) fn best(self) -> Choice {
        if self == Self::Chosen { Choice::Taylor } else { Choice::Rk45 }
    }

    /// Notes that the method on trial cannot take the system.
    pub(crate) fn reject(&mut self) {
        *self = Self::Rejected;
    }

    /// The method for the next window, after one of `steps` that accuracy has limited.
    pub(crate) fn next(
        &mut self,
        active: Choice,
        degree: usize,
        steps: u32,
        mean_step: f64,
        steps_ahead: f64,
    ) -> Choice {
        match *self {
            Self::Untried if steps >= SETTLED_WINDOW && steps_ahead > WORTH_COMPILING => {
                *self = Self::OnTrial { rk45_step: mean_step, windows_left: TRIAL_WINDOWS };
                Choice::Taylor
            }
            Self::OnTrial { rk45_step, windows_left } if active == Choice::Taylor => {
                // The products of series take work in proportion to the square of the degree.
                let cost = 1.0 + (degree as f64).powi(2) / 80.0;
                *self = match windows_left {
                    _ if mean_step > cost * rk45_step => Self::Chosen,
                    1 => Self::Rejected,
                    _ => Self::OnTrial { rk45_step, windows_left: windows_left - 1 },
                };
                if *self == Self::Rejected { Choice::Rk45 } else { Choice::Taylor }
            }
            Self::OnTrial { .. } => Choice::Taylor,
            _ => active,
        }
    }
}
