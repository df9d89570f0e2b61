//! The part of a run that a model may read or change during its transition.

use std::cell::{Cell, OnceCell};

use super::router::Router;
use super::transcript::Transcript;
use super::tree::Tree;
use crate::slab::NONE;
use crate::{Control, Error, Fault};

/// An error in one word, so that success is cheap to return.
pub(crate) type Failure = Box<Error>;

/// The clock and the structure of a run whose atomic models are `M`s.
pub struct State<M> {
    pub(crate) now: f64,
    pub(crate) origin: f64,
    pub(crate) stop: f64,
    pub(crate) seed: u64,
    pub(crate) control: Control,
    pub(crate) tree: Tree,
    pub(crate) router: Router,
    /// Atomic models that have a node and have yet to start.
    pub(crate) added: Vec<(u32, M)>,
    /// Models whose ids are stale, and that have yet to finish.
    pub(crate) removed: Vec<u32>,
    /// Why the run is to end early.
    pub(crate) termination: OnceCell<String>,
    /// Set with any of the three above, so that a bag has only one thing to check.
    pub(crate) has_requests: Cell<bool>,
    /// Set while models finish.
    pub(crate) is_finishing: bool,
    /// Set while the bags of the present instant are run for a checkpoint, interrupted or not.
    pub(crate) is_completing_instant: bool,
    /// The path of the first model to have changed the structure since the start.
    pub(crate) first_editor: Option<String>,
    pub(crate) warnings: Transcript,
    pub(crate) notes: Transcript,
    pub(crate) printed: Transcript,
}

impl<M> State<M> {
    pub(crate) fn new() -> Self {
        Self {
            now: 0.0,
            origin: 0.0,
            stop: f64::INFINITY,
            seed: 0,
            control: Control::default(),
            tree: Tree::default(),
            router: Router::default(),
            added: Vec::new(),
            removed: Vec::new(),
            termination: OnceCell::new(),
            has_requests: Cell::new(false),
            is_finishing: false,
            is_completing_instant: false,
            first_editor: None,
            warnings: Transcript::default(),
            notes: Transcript::default(),
            printed: Transcript::default(),
        }
    }

    #[inline]
    pub(crate) fn set_now(&mut self, now: f64) {
        self.now = now;
        self.control.publish(now);
    }

    pub(crate) fn terminate(&self, reason: String) {
        self.termination.get_or_init(|| reason);
        self.has_requests.set(true);
    }

    #[inline]
    pub(crate) fn is_halted(&self) -> bool {
        self.termination.get().is_some() || self.control.is_interrupted()
    }

    /// Whether the coordinator is to return to its caller.
    #[inline]
    pub(crate) fn must_return(&self) -> bool {
        self.termination.get().is_some()
            || self.control.has_request() && !self.is_completing_instant
    }

    /// Gives a fault the present time, and the path of a node unless that is `NONE`.
    #[cold]
    pub(crate) fn failure(&self, node: u32, fault: Fault) -> Failure {
        let path = if node == NONE { String::new() } else { self.tree.path(node) };
        Box::new(Error::new(self.origin + self.now, path, fault))
    }

    /// The path of a vertex of the coupling graph: `model.port`.
    pub(crate) fn port_path(&self, vertex: u32) -> String {
        let (node, port) = self.router.couplings.port_at(vertex);
        qualified(&self.tree.path(node), port.name)
    }
}

/// The name of a port or a variable, behind the path of its model.
pub(crate) fn qualified(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}
