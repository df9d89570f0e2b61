//! The limits on a model's size. `docs/limits.md` states them.

/// Elements of one array, and of all variables together.
pub const ELEMENTS: usize = 20_000_000;
/// Elements of all parameters together. No method keeps anything for them, so there may be more.
pub const PARAMETER_ELEMENTS: usize = 100_000_000;
/// Instances of one equation, relation or sum in loops.
pub const INSTANCES: usize = 20_000_000;
/// Operations in all expressions.
pub const NODES: usize = 5_000_000;
/// Rounds of the loops in the initial algorithms, or in the `when` bodies of one instant.
pub const ROUNDS: u64 = 50_000_000;
/// Instances of relations, discrete equations and `when`s together.
pub const CLAUSES: usize = 50_000_000;
/// Pairs of something that is read and something that reads it.
pub const DEPENDENCIES: usize = 100_000_000;
/// How often index reduction differentiates one equation.
pub const DIFFERENTIATIONS: u8 = 64;
/// The product of the numbers of states and of candidates, where states are chosen during the run.
pub const DYNAMIC_CHOICES: usize = 10_000;
/// Rounds of loops, and calls, within one call of a function.
pub const CALL_ROUNDS: u64 = 10_000_000;
/// Calls of functions within each other, during the run.
pub const CALL_DEPTH: usize = 1000;
/// Warnings and printed lines of one instant.
pub const REMARKS: usize = 10_000;
/// The polynomials that one `delay` keeps.
pub const DELAY_PIECES: usize = 10_000_000;

/// The parameters and start values that a model has sensitivities to. Each adds a copy of it.
pub const SENSITIVITIES: usize = 1000;
