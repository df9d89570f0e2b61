//! Internal transitions in a row that nothing outside their model sees.

/// A stretch of time in which no other model is due and no observer looks. The sole imminent model may
/// make several transitions in it at once, if they send nothing, are no events, and move the clock.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// The time of the latest transition.
    pub now: f64,
    /// Every transition must come before this.
    pub limit: f64,
    /// How many have followed the first.
    pub further: u64,
}
