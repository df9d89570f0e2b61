//! The sparsity of a system: which states each derivative and guard reads.

use saltus_numerics::Adjacency;

/// The signals that each derivative, guard and term of a system reads.
///
/// Signals are numbered states first, then sums. A *sum* is a long sum in the equations, such as
/// `sum(x)`, split into its *terms* so that a change in one state costs one term and not all.
/// A term may read earlier sums.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Structure {
    /// For each state, the signals that its derivative reads.
    pub derivatives: Adjacency,
    /// For each state, how its derivative depends on them.
    pub shapes: Vec<Shape>,
    /// For each guard, the signals that it reads.
    pub guards: Adjacency,
    /// For each term, the signals that it reads.
    pub terms: Adjacency,
    /// For each term, how it depends on them.
    pub term_shapes: Vec<Shape>,
    /// For each sum, where its terms end. They start where those of the sum before it end.
    pub sum_ends: Vec<u32>,
    /// What it costs to evaluate one derivative or guard alone, beyond its share of the cost of all, in
    /// such shares. It is 0 if they have no work in common. An estimate will do.
    pub extra_cost_alone: f64,
}

/// How an expression depends on the signals and on time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Shape {
    /// Affine in the signals and free of time: along polynomials, it has their degree.
    Affine,
    /// A polynomial of at most this total degree in the signals and time.
    Polynomial(u8),
    /// Any smooth function of the signals and time.
    Smooth,
    /// Has kinks or jumps that are not events, from `abs`, `min`, `max`, `atan2` or `noEvent`.
    Kinked,
}
