//! The dependency graph: which derivatives must be updated when a signal takes a step.

use saltus_numerics::Stencils;
use saltus_ode::{Adjacency, Expansion, Shape, Structure};

use crate::record::{LENGTH, Remainder};

/// For each signal, the derivatives that read it.
pub(crate) enum Readers {
    /// The system does not say, so these are all the states.
    All(Vec<u32>),
    /// A state that is not [`Remainder::EXACT_WITHOUT_FEEDBACK`] is among its own readers. That keeps
    /// the error from dropped terms in proportion to the quantum.
    Listed(Stencils),
}

impl Readers {
    pub(crate) fn listed(structure: &Structure, remainders: &[Remainder], signals: usize) -> Self {
        let mut reads = Adjacency::default();
        for (state, &remainder) in remainders.iter().enumerate() {
            let itself = (remainder != Remainder::EXACT_WITHOUT_FEEDBACK).then_some(state as u32);
            reads.push(structure.derivatives.row(state).iter().copied().chain(itself));
        }
        Self::Listed(Stencils::new(&reads.transposed(signals)))
    }

    /// The readers of a signal, which may be written to `room`.
    #[inline(always)]
    pub(crate) fn of<'a>(&'a self, signal: usize, room: &'a mut Vec<u32>) -> &'a [u32] {
        match self {
            Self::All(states) => states,
            Self::Listed(readers) => readers.slice(signal, room),
        }
    }

    pub(crate) fn count(&self, signal: usize) -> usize {
        match self {
            Self::All(states) => states.len(),
            Self::Listed(readers) => readers.row(signal).len(),
        }
    }

    /// Lists a state whose q has changed, and its readers. Where all read all, one stands for all.
    #[inline]
    pub(crate) fn make_stale(&self, state: u32, stale: &mut Vec<u32>) {
        if let Self::Listed(readers) = self {
            readers.row(state as usize).for_each(|reader| stale.push(reader));
        }
        if stale.last() != Some(&state) {
            stale.push(state);
        }
    }
}

/// The number of Taylor coefficients that an expression has, along the quantized states of a
/// method of this order, if it has a last one.
fn length(shape: Shape, order: usize) -> Option<usize> {
    match shape {
        Shape::Affine => Some(order),
        // Even where the quantized states are constant, time is not.
        Shape::Polynomial(degree) => Some(usize::from(degree) * (order - 1).max(1) + 1),
        _ => None,
    }
}

/// What to ask of a system: the terms that are kept, and the first of those that are dropped.
pub(crate) fn expansion(structure: &Structure, order: usize, diagonal: bool) -> Expansion {
    let lengths = structure.shapes.iter().map(|&shape| length(shape, order).unwrap_or(order + 2));
    let mut expansion = Expansion::new(order - 1, lengths.fold(order, usize::max).min(4), diagonal);
    expansion.stride = LENGTH / 4;
    expansion
}

/// The remainder of each state, given exact expansions.
pub(crate) fn remainders(structure: &Structure, order: usize) -> Vec<Remainder> {
    let remainder = |(state, &shape): (usize, &Shape)| match shape {
        Shape::Affine if !structure.derivatives.row(state).contains(&(state as u32)) => {
            Remainder::EXACT_WITHOUT_FEEDBACK
        }
        _ if length(shape, order).is_some_and(|length| length <= 4) => Remainder::POLYNOMIAL,
        Shape::Polynomial(_) | Shape::Smooth => Remainder::SMOOTH,
        _ => Remainder::KINKED,
    };
    structure.shapes.iter().enumerate().map(remainder).collect()
}

/// Adds to `list` those of some `signals` that are states, of which there are `count`.
#[inline(always)]
pub(crate) fn add_states(signals: impl Iterator<Item = u32>, count: usize, list: &mut Vec<u32>) {
    signals.filter(|&signal| (signal as usize) < count).for_each(|state| list.push(state));
    sort_unique(list);
}

/// Sorts a list of indices, and drops its repeats.
#[inline]
pub(crate) fn sort_unique(indices: &mut Vec<u32>) {
    if !indices.is_sorted_by(|a, b| a < b) {
        indices.sort_unstable();
        indices.dedup();
    }
}
