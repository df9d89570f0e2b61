//! Where each variable is stored.
//!
//! A run has one memory. It holds, in this order: discrete values, their `pre` values, two times,
//! the tolerances, parameters, states, algebraic variables, and what the compiler adds. The states are the
//! integrator's, and are copied here only for blocks to read. Copies of this layout follow it as
//! [layers](Layer), for derivatives and bounds.

use std::ops::Range;
use std::sync::Arc;

use saltus_core::VariablePath;
use saltus_dae::flat::{Declaration, Delay, Kind, Role};
use saltus_dae::graph::Storage;
use saltus_dae::{Dae, Dependence, Direction, Element, Error, Place, Status};
use saltus_diagnostics::hint;
use smallvec::SmallVec;

use crate::numbering::Numbering;

/// A continuous input is a polynomial: five coefficients and then its origin.
pub(crate) const INPUT_SLOTS: usize = 6;

/// What a copy of the memory holds for each signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    /// Its derivative in time of this order, from 0 to 3.
    Rate(u8),
    /// The least and the greatest value of that of this order, from 0 to 2. Values and first
    /// derivatives at a point stay beside them.
    Low(u8),
    High(u8),
}

impl Layer {
    pub(crate) const fn number(self) -> usize {
        match self {
            Self::Rate(order) => order as usize,
            Self::Low(order) => 2 + 2 * order as usize,
            Self::High(order) => 3 + 2 * order as usize,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Stored {
    pub(crate) declaration: Arc<Declaration>,
    /// An array that has any states is stored as states, each element in its place.
    pub(crate) storage: Storage,
    /// The address of the first element, and the distance to the next.
    pub(crate) first: usize,
    pub(crate) stride: usize,
    /// Whether users see it.
    pub(crate) visible: bool,
    /// Whether it is an Integer that changes. What its elements lack of their exact values then
    /// follows them.
    pub(crate) has_remainders: bool,
    /// Whether its derivative changes only at events, so that every method follows it exactly.
    pub(crate) is_exact: bool,
    /// For each element, whether a block gives it. It is empty if none does.
    pub(crate) is_given: SmallVec<[bool; 16]>,
}

#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(crate) variables: Vec<Stored>,
    pub(crate) discretes: usize,
    /// The addresses of the states, and of the sums, which come last.
    pub(crate) states: Range<usize>,
    pub(crate) sums: Range<usize>,
    /// The length of the memory, and so of each layer.
    pub(crate) size: usize,
    /// For each place of a state, whether a block gives it instead. It is empty if none does.
    displaced: Vec<bool>,
    /// The variables in the order of their addresses.
    by_address: Vec<u32>,
    /// The elements that can be observed, and those that are inputs.
    pub(crate) observed: Numbering,
    pub(crate) inputs: Numbering,
    pub(crate) delays: Vec<Delay>,
    pub(crate) has_ordered_resets: bool,
    /// The sensitivities, if any are wanted.
    pub(crate) directions: Vec<Direction>,
}

impl Stored {
    pub(crate) fn address(&self, element: usize) -> usize {
        self.first + self.stride * element
    }

    pub(crate) fn is_given(&self, element: usize) -> bool {
        self.is_given.get(element) == Some(&true)
    }

    pub(crate) fn is_polynomial(&self) -> bool {
        self.stride == INPUT_SLOTS
    }

    pub(crate) fn extent(&self) -> usize {
        self.declaration.size() * self.stride * (1 + usize::from(self.has_remainders))
    }
}

impl Layout {
    pub(crate) fn new(dae: &Dae) -> Self {
        let mut this = Self {
            delays: dae.model.delays.clone(),
            has_ordered_resets: dae.model.has_ordered_resets,
            directions: dae.directions.clone(),
            variables: Vec::with_capacity(dae.model.variables.len()),
            ..Self::default()
        };
        for (number, variable) in dae.model.variables.iter().enumerate() {
            let (declaration, statuses) =
                (variable.declaration.clone(), dae.statuses(number as u32));
            let is_algebraic = declaration.is_continuous() && statuses.contains(&Status::Defined);
            let storage = match declaration.role {
                Role::Parameter => Storage::Parameter,
                _ if statuses.contains(&Status::State) => Storage::State,
                _ if is_algebraic => Storage::Algebraic,
                _ => Storage::Discrete,
            };
            let visible =
                !variable.hidden || storage == Storage::State && variable.integral.is_some();
            if visible && declaration.role != Role::Parameter {
                this.observed.add(number, declaration.size());
            }
            if declaration.role == Role::Input {
                this.inputs.add(number, declaration.size());
            }
            let is_steady = |rate| {
                (0..declaration.size() as u32)
                    .all(|it| dae.dependence_of(rate, it) == Dependence::NONE)
            };
            this.variables.push(Stored {
                is_exact: variable.derivative.is_some_and(is_steady),
                storage,
                first: 0,
                stride: if declaration.role == Role::Input && declaration.is_continuous() {
                    INPUT_SLOTS
                } else {
                    1
                },
                visible,
                has_remainders: declaration.kind == Kind::Integer && storage == Storage::Discrete,
                is_given: statuses[..if is_algebraic { statuses.len() } else { 0 }]
                    .iter()
                    .map(|&it| it == Status::Defined)
                    .collect(),
                declaration,
            });
        }
        this.discretes = this.place(Storage::Discrete).end;
        this.size = this.tolerances()[1] + 1;
        this.place(Storage::Parameter);
        this.states = this.place(Storage::State);
        this.place(Storage::Algebraic);
        for stored in this
            .variables
            .iter()
            .filter(|it| it.storage == Storage::State && !it.is_given.is_empty())
        {
            this.displaced.resize(this.states.len(), false);
            this.displaced[stored.first - this.states.start..][..stored.is_given.len()]
                .copy_from_slice(&stored.is_given);
        }
        this
    }

    fn place(&mut self, storage: Storage) -> Range<usize> {
        let first = self.size;
        for (number, stored) in (0..).zip(&mut self.variables).filter(|it| it.1.storage == storage)
        {
            stored.first = self.size;
            self.size += stored.extent();
            self.by_address.extend((stored.extent() > 0).then_some(number));
        }
        first..self.size
    }

    /// The first of `count` more addresses.
    pub(crate) fn take(&mut self, count: usize) -> usize {
        self.size += count;
        self.size - count
    }

    /// The address of the time at which the run starts.
    pub(crate) fn origin(&self) -> usize {
        2 * self.discretes
    }

    /// The address of the end of the interval that bounds are computed over.
    pub(crate) fn end_of_interval(&self) -> usize {
        2 * self.discretes + 1
    }

    /// The addresses of the absolute and the relative tolerance.
    pub(crate) fn tolerances(&self) -> [usize; 2] {
        [1, 2].map(|it| self.end_of_interval() + it)
    }

    /// The typical size of a state.
    pub(crate) fn nominal(&self, state: usize) -> f64 {
        let stored =
            self.last_from(self.states.start + state).filter(|_| state < self.states.len());
        stored.map_or(1.0, |stored| stored.declaration.nominal.abs())
    }

    pub(crate) fn address(&self, element: Element) -> usize {
        let stored = &self.variables[element.variable as usize];
        stored.address(element.position as usize) + usize::from(element.is_pre) * self.discretes
    }

    /// The number of the state or the sum at an address, as integrators number their signals.
    #[inline]
    pub(crate) fn signal(&self, address: usize) -> Option<usize> {
        if self.states.contains(&address) {
            let state = address - self.states.start;
            return (self.displaced.get(state) != Some(&true)).then_some(state);
        }
        self.sums.contains(&address).then(|| self.states.len() + address - self.sums.start)
    }

    /// The last variable that begins at or before an address.
    pub(crate) fn last_from(&self, address: usize) -> Option<&Stored> {
        let after =
            self.by_address.partition_point(|&it| self.variables[it as usize].first <= address);
        Some(&self.variables[self.by_address[after.checked_sub(1)?] as usize])
    }

    /// The variable that is stored at an address, and the element.
    pub(crate) fn stored_at(&self, address: usize) -> Option<(&Stored, usize)> {
        let address = if (self.discretes..self.origin()).contains(&address) {
            address - self.discretes
        } else {
            address
        };
        let stored = self.last_from(address)?;
        let offset = address - stored.first;
        (offset < stored.extent())
            .then(|| (stored, offset / stored.stride % stored.declaration.size()))
    }

    pub(crate) fn name_at(&self, address: usize) -> Option<String> {
        self.stored_at(address).map(|(stored, element)| stored.declaration.element_name(element))
    }

    /// The variable and the elements that `x`, `u`, `u[3]` or `u[2, 3]` stands for.
    pub(crate) fn find(&self, name: &str) -> Option<(usize, Range<usize>)> {
        let named = |name: &str| {
            self.variables.iter().position(|it| it.visible && it.declaration.name == name)
        };
        if let Some(variable) = named(name) {
            return Some((variable, 0..self.variables[variable].declaration.size()));
        }
        let path = VariablePath::new(name);
        let variable = named(path.stem().as_str())?;
        Some((variable, path.elements(&self.variables[variable].declaration.dimensions)?))
    }

    /// The same, or else an error that says what was perhaps meant.
    pub(crate) fn find_or_suggest(&self, name: &str) -> Result<(usize, Range<usize>), Error> {
        self.find(name).ok_or_else(|| {
            let array = VariablePath::new(name).stem().as_str();
            let known = || self.variables.iter().filter(|it| it.visible).map(|it| &*it.declaration);
            let message = match known().find(|declaration| declaration.name == array) {
                Some(found) => format!(
                    "there is no `{name}`: `{array}` has the dimensions {:?}",
                    found.dimensions
                ),
                None => format!(
                    "there is no parameter or variable `{name}`{}",
                    hint(array, known().map(|it| &it.name[..]))
                ),
            };
            Error::new(&Place::default(), message)
        })
    }

    /// Each variable that has a tangent in a direction, and that tangent.
    pub(crate) fn tangents(&self, direction: &Direction) -> impl Iterator<Item = [&Stored; 2]> {
        direction.pairs().map(|(of, tangent)| [of, tangent].map(|it| &self.variables[it as usize]))
    }

    #[inline]
    pub(crate) fn observed_element(&self, element: usize) -> Option<(&Stored, usize)> {
        let (variable, element) =
            (element < self.observed.count()).then(|| self.observed.find(element))?;
        Some((&self.variables[variable], element))
    }
}
