//! Whether a method of high order repays the cost of its steps.
//!
//! It is put on trial with real steps, so a trial that fails wastes only the difference.

use saltus_ode::{Archive, Persist, Tolerance, persist};

use crate::choice::Choice;

/// The steps of `rk45` that must lie ahead for the compiling of series to pay.
const WORTH_COMPILING: f64 = 2000.0;

/// In larger systems the series' many products outweigh the longer steps.
const MOST_STATES_FOR_SERIES: usize = 32;

/// The loosest relative tolerance at which `dop853` is tried, and the steps of `rk45` that must lie
/// ahead: at that tolerance, about as many as its trial covers.
const TIGHT: f64 = 1e-7;
const WORTH_TRYING: f64 = 100.0;

/// Up to this many states, a step of `rk45` keeps them all in registers, and one of `dop853` cannot.
const IN_REGISTERS: usize = 6;

/// The first windows are shorter than this. They say little, as the step is still growing.
const SETTLED_WINDOW: u32 = 32;

/// A run that has begun with `dop853` tries `rk45` after a window this long, and so after 248 steps.
/// The trial's 56 steps then add less than a tenth to its work.
const LEADING_WINDOW: u32 = 128;

/// The windows within which a method on trial must prove itself.
const TRIAL_WINDOWS: u32 = 4;

pub(crate) struct OrderSelection {
    candidate: Choice,
    trial: Trial,
    states: usize,
    is_tight: bool,
}

persist!(OrderSelection { keep: candidate, trial, states, is_tight; });

#[derive(Clone, Copy, PartialEq)]
enum Trial {
    /// `dop853` has begun the run, and nothing has spoken against it yet.
    Leading,
    Pending,
    Running {
        rk45_step: f64,
        windows_left: u32,
    },
    /// `dop853` is compared with the steps of `rk45` that follow it. It has had none before it, or has
    /// lost to those, and the solution may have changed its pace since.
    Rechecking {
        candidate_step: f64,
    },
    Passed,
    Failed,
}

impl Persist for Trial {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let own: (u8, f64, u32) = match *self {
            Self::Pending => (0, 0.0, 0),
            Self::Running { rk45_step, windows_left } => (1, rk45_step, windows_left),
            Self::Rechecking { candidate_step } => (2, candidate_step, 0),
            Self::Passed => (3, 0.0, 0),
            Self::Failed => (4, 0.0, 0),
            Self::Leading => (5, 0.0, 0),
        };
        *self = match archive.kept(own) {
            (0, ..) => Self::Pending,
            (1, rk45_step, windows_left) => Self::Running { rk45_step, windows_left },
            (2, candidate_step, _) => Self::Rechecking { candidate_step },
            (3, ..) => Self::Passed,
            (4, ..) => Self::Failed,
            _ => Self::Leading,
        };
    }
}

impl OrderSelection {
    pub(crate) fn new(states: usize, tolerance: Tolerance) -> Self {
        let is_tight =
            (if tolerance.rtol > 0.0 { tolerance.rtol } else { tolerance.atol }) <= TIGHT;
        let mut selection =
            Self { candidate: Choice::Taylor, trial: Trial::Pending, states, is_tight };
        if states > MOST_STATES_FOR_SERIES {
            selection.rule_out();
            if is_tight {
                selection.trial = Trial::Leading;
            }
        }
        selection
    }

    /// The explicit method that is taken to be the best.
    pub(crate) fn best(&self) -> Choice {
        match self.trial {
            Trial::Leading | Trial::Passed => self.candidate,
            _ => Choice::Rk45,
        }
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.trial == Trial::Passed
    }

    /// Notes that events or stability have bounded the steps, to which a high order adds only cost.
    /// Says whether that ends the lead of `dop853`, which must then prove itself in a trial.
    pub(crate) fn end_lead(&mut self) -> bool {
        let is_leading = self.trial == Trial::Leading;
        if is_leading {
            self.trial = Trial::Pending;
        }
        is_leading
    }

    /// Notes that the candidate cannot take the system.
    pub(crate) fn rule_out(&mut self) {
        let has_another = self.candidate == Choice::Taylor && self.is_tight;
        self.candidate = Choice::Dop853;
        self.trial = if has_another { Trial::Pending } else { Trial::Failed };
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
        let needed = if self.candidate == Choice::Taylor { WORTH_COMPILING } else { WORTH_TRYING };
        // At a tight tolerance the series win by so much that a rougher estimate will do.
        let is_likely = self.candidate == Choice::Taylor && self.is_tight;
        let settled = if is_likely { SETTLED_WINDOW / 2 } else { SETTLED_WINDOW };
        self.trial = match self.trial {
            Trial::Leading if steps >= LEADING_WINDOW && steps_ahead > needed => {
                Trial::Rechecking { candidate_step: mean_step }
            }
            Trial::Pending if steps >= settled && steps_ahead > needed => {
                Trial::Running { rk45_step: mean_step, windows_left: TRIAL_WINDOWS }
            }
            Trial::Running { rk45_step, windows_left } if active == self.candidate => {
                match windows_left {
                    _ if mean_step > self.cost(degree) * rk45_step => Trial::Passed,
                    1 if active == Choice::Dop853 => {
                        Trial::Rechecking { candidate_step: mean_step }
                    }
                    1 => Trial::Failed,
                    _ => Trial::Running { rk45_step, windows_left: windows_left - 1 },
                }
            }
            Trial::Rechecking { candidate_step } if steps >= SETTLED_WINDOW => {
                if candidate_step > self.cost(degree) * mean_step {
                    Trial::Passed
                } else {
                    Trial::Failed
                }
            }
            trial => trial,
        };
        if matches!(self.trial, Trial::Running { .. }) { self.candidate } else { self.best() }
    }

    /// The work of one of the candidate's steps, in those of `rk45`.
    pub(crate) fn cost(&self, degree: usize) -> f64 {
        match self.candidate {
            // The products of series take work in proportion to the square of the degree.
            Choice::Taylor => 1.0 + (degree as f64).powi(2) / 80.0,
            // It has 15 evaluations against 6, and longer sums.
            _ if self.states > IN_REGISTERS => 3.0,
            _ => 8.0,
        }
    }
}
