//! Rows that follow the integrator's steps, so that a plot loses no fast transient.

use serde::{Deserialize, Serialize};

/// Rows for each step. The interpolant of a high-order method bends within a step, and four is the
/// refinement that MATLAB's `ode45` uses for the same reason.
const ROWS_PER_STEP: f64 = 4.0;

/// The cost of the rows is bounded by a token bucket, in values read. A run starts with enough for
/// [`FIRST_ROWS`] rows, or [`FIRST_VALUES`] if that is more, and each transition earns a few.
const FIRST_ROWS: u64 = 4000;
const FIRST_VALUES: u64 = 2_000_000;
const VALUES_PER_TRANSITION: u64 = 8;
/// What a row costs besides its values. With this, a small model pays for one row in four or five
/// steps, which is about what those steps cost under a fixed-step method.
const ROW_OVERHEAD: u64 = 32;

/// The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
pub(crate) struct Envelope {
    tokens: u64,
    row_cost: u64,
    last_step: f64,
    /// A quarter of the last step, which stands in for the coming one.
    spacing: f64,
    /// The time of the next row within the step, or infinity.
    pub(crate) next: f64,
}

impl Envelope {
    pub(crate) fn new(columns: usize, now: f64) -> Self {
        let row_cost = columns as u64 + ROW_OVERHEAD;
        let tokens = FIRST_VALUES.max(FIRST_ROWS * row_cost);
        Self { tokens, row_cost, last_step: now, spacing: 0.0, next: f64::INFINITY }
    }

    /// Takes note of a transition, and says whether it gets a row.
    pub(crate) fn step(&mut self, now: f64) -> bool {
        self.tokens += VALUES_PER_TRANSITION;
        if now > self.last_step {
            self.spacing = (now - self.last_step) / ROWS_PER_STEP;
            self.last_step = now;
        }
        self.next = f64::INFINITY;
        self.tokens >= self.row_cost
    }

    /// Pays for a row at `now`, and plans the next. If the step outlasts the one before, the rows
    /// spread out in proportion.
    pub(crate) fn recorded(&mut self, now: f64) {
        self.tokens = self.tokens.saturating_sub(self.row_cost);
        let next = now + self.spacing.max((now - self.last_step) / ROWS_PER_STEP);
        // The ends of steps come first, so they keep the last of the tokens.
        let is_affordable = self.tokens >= FIRST_ROWS / 2 * self.row_cost;
        self.next = if next > now && is_affordable { next } else { f64::INFINITY };
    }
}
