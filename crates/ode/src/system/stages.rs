//! What a large system can do for the stages of a Runge-Kutta step.

/// f(t, x), which is written to the last argument.
pub(crate) type Derivatives<'a> = dyn FnMut(f64, &[f64], &mut [f64]) + Send + 'a;

/// A stage, and the sum that gives the point of the next. Each row is given by where it begins.
#[derive(Clone, Copy, Debug)]
pub struct FusedStage<'a> {
    /// The time at which the derivatives are taken.
    pub t: f64,
    /// The state at which they are taken.
    pub point: usize,
    /// Their weight in the sum, and the row that receives them.
    pub stage: (f64, usize),
    /// The weights and the rows of the terms before theirs.
    pub earlier: &'a [(f64, usize)],
    /// What is added after all the terms.
    pub start: usize,
    /// The row that receives the sum, which is none of the others.
    pub next: usize,
}
