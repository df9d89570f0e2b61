//! Handles to models, and to the two ends of a connection.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use slotmap::{Key, new_key_type};

use super::port::{Described, Input, Output, Port, PortInfo};

new_key_type! {
    /// Names a component within its coupled model.
    pub(crate) struct ComponentKey;
}

/// A [`ModelId`] without its type. It stays the same when the coupled model is nested in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelKey {
    /// The serial number of the coupled model, which is unique in the process and never 0.
    pub(crate) coupled: u64,
    pub(crate) key: ComponentKey,
}

impl ModelKey {
    /// The key of the top model, which no coupled model holds.
    pub(crate) fn top() -> Self {
        Self { coupled: 0, key: ComponentKey::null() }
    }
}

/// Names a model of type `M` that has been added to a coupled model.
///
/// Once the model is removed, the id is stale, and using it is an error.
pub struct ModelId<M = ()> {
    pub(crate) model: ModelKey,
    kind: PhantomData<fn() -> M>,
}

impl<M> ModelId<M> {
    pub(crate) fn new(model: ModelKey) -> Self {
        Self { model, kind: PhantomData }
    }

    /// One of the model's ports, as an end of a connection.
    pub fn port<P: Port>(self, port: &P) -> ModelPort<P> {
        ModelPort { model: self.model, port: *port }
    }

    /// The same id without the model's type, to keep beside ids of other types.
    pub fn untyped(self) -> ModelId {
        ModelId::new(self.model)
    }
}

impl<M> Clone for ModelId<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for ModelId<M> {}

impl<M> PartialEq for ModelId<M> {
    fn eq(&self, other: &Self) -> bool {
        self.model == other.model
    }
}

impl<M> Eq for ModelId<M> {}

impl<M> Hash for ModelId<M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.model.hash(state);
    }
}

impl<M> fmt::Debug for ModelId<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ModelId({}.{:?})", self.model.coupled, self.model.key.data())
    }
}

/// A port of a particular model. A bare port converts to that port of the top model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModelPort<P> {
    pub(crate) model: ModelKey,
    pub(crate) port: P,
}

impl<P: Port> From<&P> for ModelPort<P> {
    fn from(port: &P) -> Self {
        Self { model: ModelKey::top(), port: *port }
    }
}

/// Where a connection starts: a component's output, or an input of the coupled model itself.
#[diagnostic::on_unimplemented(
    message = "a connection that carries `{T}` cannot start at `{Self}`",
    note = "it starts at `component.port(&OUTPUT)` or at the coupled model's own `&INPUT`"
)]
pub trait Source<T>: IntoEndpoint {}

/// Where a connection ends: a component's input, or an output of the coupled model itself.
#[diagnostic::on_unimplemented(
    message = "a connection that carries `{T}` cannot end at `{Self}`",
    note = "it ends at `component.port(&INPUT)` or at the coupled model's own `&OUTPUT`",
    note = "`connect_map` joins ports of different types"
)]
pub trait Target<T>: IntoEndpoint {}

impl<T: Send + 'static> Source<T> for ModelPort<Output<T>> {}
impl<T: Send + 'static> Source<T> for &Input<T> {}
impl<T: Send + 'static> Target<T> for ModelPort<Input<T>> {}
impl<T: Send + 'static> Target<T> for &Output<T> {}

/// An end of a connection. With no model, it is a port of the coupled model itself.
#[allow(missing_debug_implementations, reason = "no user can name it")]
pub struct Endpoint {
    pub(crate) model: Option<ModelKey>,
    pub(crate) port: PortInfo,
}

/// Seals [`Source`] and [`Target`].
pub trait IntoEndpoint {
    fn into_endpoint(self) -> Endpoint;
}

impl<P: Port> IntoEndpoint for ModelPort<P> {
    fn into_endpoint(self) -> Endpoint {
        Endpoint { model: Some(self.model), port: Described::describe(&self.port) }
    }
}

impl<P: Port> IntoEndpoint for &P {
    fn into_endpoint(self) -> Endpoint {
        Endpoint { model: None, port: self.describe() }
    }
}
