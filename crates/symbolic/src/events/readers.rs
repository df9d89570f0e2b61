//! What must hear of a change in each value.

use saltus_dae::graph::Storage;
use saltus_numerics::{Adjacency, Stencils};

use super::plan::Work;
use crate::blocks::wiring::Wiring;
use crate::plan::Plan;
use crate::reads::Reads;

/// Something that reads a value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reader {
    /// An instance of a clause.
    Clause(u32),
    /// The derivative of a state.
    Derivative(u32),
    /// A term of a sum.
    Term(u32),
    /// What gives a signal, counted from the first state.
    Block(usize),
}

/// The readers of each address, and then of each discrete value the `when`s that care only that it
/// rises. No derivative or term is listed for a state, nor anything but a block for a sum: the
/// integrator follows those.
pub(crate) struct Readers {
    lists: Stencils,
    /// The numbers of the first derivative, of the first term and of the first block.
    firsts: [u32; 3],
    rising: usize,
}

impl Readers {
    /// `blocks` are given if a change may reach anything through them.
    pub(crate) fn new(lister: &mut Reads<'_>, plan: &Plan, blocks: Option<&Wiring>) -> Self {
        Self::listing(lister, plan, blocks, false)
    }

    /// The same, with all the readers of sums too if `lists_sums`.
    pub(crate) fn listing(
        lister: &mut Reads<'_>,
        plan: &Plan,
        blocks: Option<&Wiring>,
        lists_sums: bool,
    ) -> Self {
        let (layout, mut reads) = (&plan.layout, Adjacency::default());
        let is_listed = |it| match it {
            Storage::Discrete
            | Storage::Previous
            | Storage::Algebraic
            | Storage::PreviousAlgebraic => true,
            Storage::Sum => lists_sums,
            _ => false,
        };
        for clause in &plan.events.clauses {
            let only_rises = matches!(clause.work, Work::When(_)) && !clause.repeats;
            lister.add(&mut reads, clause.domain, &clause.triggers, |storage| match storage {
                Storage::Discrete if only_rises => Some(layout.size),
                _ => (is_listed(storage) || storage == Storage::State).then_some(0),
            });
        }
        let first_derivative = reads.rows() as u32;
        crate::structure::add_derivatives(&mut reads, lister, plan, is_listed);
        let first_term = reads.rows() as u32;
        for sum in &plan.derivatives.sums {
            lister.add(&mut reads, sum.terms, &[sum.term], |it| is_listed(it).then_some(0));
        }
        let first_block = reads.rows() as u32;
        for signal in
            blocks.into_iter().flat_map(|it| (0..it.needs.rows()).map(|row| it.needs.row(row)))
        {
            reads.push(signal.iter().copied());
        }
        Self {
            lists: Stencils::new(&reads.transposed(layout.size + layout.discretes)),
            firsts: [first_derivative, first_term, first_block],
            rising: layout.size,
        }
    }

    /// The list of the `when`s that care only that a discrete value rises.
    #[inline]
    pub(crate) fn rising(&self, address: usize) -> usize {
        self.rising + address
    }

    #[inline(always)]
    pub(crate) fn is_read(&self, list: usize) -> bool {
        self.lists.row(list).len() > 0
    }

    #[inline]
    pub(crate) fn of(&self, list: usize) -> impl Iterator<Item = Reader> {
        let [derivatives, terms, blocks] = self.firsts;
        self.lists.row(list).map(move |number| match number {
            _ if number < derivatives => Reader::Clause(number),
            _ if number < terms => Reader::Derivative(number - derivatives),
            _ if number < blocks => Reader::Term(number - terms),
            _ => Reader::Block((number - blocks) as usize),
        })
    }
}
