//! The blocks of a system: the smallest sets of states whose derivatives read no other state.

use std::sync::Arc;

use saltus_core::{Fault, FaultKind};
use saltus_numerics::{DisjointSets, Stencils};
use saltus_ode::{Adjacency, Shape, Structure, System};

use crate::modes::MOST_STATES;

/// Where a state is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub(crate) block: u32,
    pub(crate) row: u32,
}

/// The blocks of a system that is linear between events.
#[derive(Debug)]
pub(crate) struct Partition {
    pub(crate) structure: Arc<Structure>,
    pub(crate) blocks: usize,
    /// The place of each state, and the states of each block. Both are empty if each state is a block
    /// by itself, which spares an event in a large system three waits for memory.
    places: Vec<Place>,
    states: Adjacency,
    /// The guards that read each block.
    pub(crate) guards: Stencils,
}

/// Why a system cannot be advanced exactly.
pub(crate) enum Refusal {
    Opaque,
    Nonlinear { state: usize },
    Sum,
    TooLarge { state: usize },
}

impl Refusal {
    pub(crate) fn fault(self, system: &dyn System) -> Fault {
        let why = match self {
            Self::Opaque => {
                "needs equations that it can read, from Modelica text or a `Builder`".into()
            }
            Self::Nonlinear { state } => format!(
                "needs derivatives that are linear in the states and free of time between events, \
                 which that of `{}` is not here (`min`, `max`, `abs` and sliding modes count as nonlinear)",
                system.state_name(state)
            ),
            Self::Sum => "takes no long sum of states in a derivative or a relation".into(),
            Self::TooLarge { state } => format!(
                "takes at most {MOST_STATES} states that act on each other, and `{}` is one of more",
                system.state_name(state)
            ),
        };
        Fault::new(FaultKind::Setup, format!("the method `linear` {why}; `auto` takes any model"))
    }
}

impl Partition {
    pub(crate) fn new(system: &mut dyn System) -> Result<Self, Refusal> {
        let (structure, count) = (system.structure().ok_or(Refusal::Opaque)?, system.dimension());
        if let Some(state) = structure.shapes.iter().position(|&it| it != Shape::Affine) {
            return Err(Refusal::Nonlinear { state });
        }
        let reads_sum = |list: &Adjacency| {
            (0..list.rows()).any(|row| list.row(row).last().is_some_and(|&it| it as usize >= count))
        };
        if reads_sum(&structure.derivatives) || reads_sum(&structure.guards) {
            return Err(Refusal::Sum);
        }
        let (places, sizes) = connected_components(&structure, count);
        if let Some(state) = places.iter().position(|it| sizes[it.block as usize] > MOST_STATES) {
            return Err(Refusal::TooLarge { state });
        }
        let blocks = sizes.len();
        if blocks == count {
            let guards = Stencils::new(&structure.guards.transposed(count));
            return Ok(Self {
                structure,
                blocks,
                places: Vec::new(),
                states: Adjacency::default(),
                guards,
            });
        }
        let (mut of_states, mut of_guards) = (Adjacency::default(), Adjacency::default());
        places.iter().for_each(|place| of_states.push([place.block]));
        for guard in 0..structure.guards.rows() {
            of_guards.push(structure.guards.row(guard).iter().map(|&it| places[it as usize].block));
        }
        let (states, guards) =
            (of_states.transposed(blocks), Stencils::new(&of_guards.transposed(blocks)));
        Ok(Self { structure, blocks, places, states, guards })
    }

    #[inline]
    pub(crate) fn place(&self, state: usize) -> Place {
        self.places.get(state).copied().unwrap_or(Place { block: state as u32, row: 0 })
    }

    #[inline]
    pub(crate) fn states<'a>(&'a self, block: &'a u32) -> &'a [u32] {
        if self.places.is_empty() {
            std::slice::from_ref(block)
        } else {
            self.states.row(*block as usize)
        }
    }

    /// The number of states of each block, and of guards that read it.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.blocks).map(|it| (self.states(&(it as u32)).len(), self.guards.row(it).len()))
    }
}

/// The place of each state and the size of each block.
fn connected_components(structure: &Structure, count: usize) -> (Vec<Place>, Vec<usize>) {
    let mut sets = DisjointSets::new(count);
    for state in 0..count {
        for &read in structure.derivatives.row(state) {
            sets.join(state, read as usize);
        }
    }
    let (mut places, mut sizes) = (Vec::<Place>::with_capacity(count), Vec::new());
    for state in 0..count {
        // A root is the first state of its block.
        let block = places.get(sets.root(state)).map_or(sizes.len(), |it| it.block as usize);
        sizes.resize(sizes.len().max(block + 1), 0);
        places.push(Place { block: block as u32, row: sizes[block] as u32 });
        sizes[block] += 1;
    }
    (places, sizes)
}
