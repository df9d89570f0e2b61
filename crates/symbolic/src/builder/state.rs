//! What a model that is being written holds.

use std::cell::{Cell, RefCell};

use saltus_dae::flat::Statement;
use saltus_dae::graph::Id;
use saltus_dae::{Error, FlatModel, Map, Place};

/// A model that is being written.
///
/// Its methods follow Modelica's equations and statements, and take `&self` so that expressions
/// can be copied freely. A mistake is remembered, and reported by [`build`](Self::build).
#[derive(Debug)]
pub struct Builder {
    /// Its statements are those of the innermost body that is being written.
    pub(super) model: RefCell<FlatModel>,
    pub(super) place: RefCell<Place>,
    pub(super) error: RefCell<Option<Error>>,
    pub(super) open_loops: Cell<u8>,
    pub(super) open_sums: Cell<u8>,
    pub(super) elements: Cell<usize>,
    pub(super) parameter_elements: Cell<usize>,
    pub(super) draws: Cell<u32>,
    /// The locals of each function that is being written, and the name and dimensions of each local.
    pub(super) open_functions: RefCell<Vec<Vec<u32>>>,
    pub(super) shapes: RefCell<Map<u32, (String, Vec<usize>)>>,
    /// What each `delay` stands for, and the statements that go with them.
    pub(super) delays: RefCell<Map<[Id; 2], Id>>,
    pub(super) implied: RefCell<Vec<Statement>>,
}

// It shares only foreign code, which it never changes.
impl std::panic::UnwindSafe for Builder {}

impl Builder {
    pub(super) fn edit<R>(&self, f: impl FnOnce(&mut FlatModel) -> R) -> R {
        f(&mut self.model.borrow_mut())
    }

    pub(super) fn place(&self) -> Place {
        self.place.borrow().clone()
    }

    /// Remembers the first mistake.
    pub(super) fn refuse(&self, message: impl Into<String>) {
        self.error.borrow_mut().get_or_insert_with(|| Error::new(&self.place(), message));
    }
}
