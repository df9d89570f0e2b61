//! The coupled model of Parallel DEVS, as it is built before a run.

use std::any::Any;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use slotmap::SlotMap;

use super::id::{ComponentKey, Endpoint, ModelKey};
use super::name::Name;
use super::port::PortTable;
use crate::messages::{Translation, translation};
use crate::{Atomic, Fault, FaultKind, ModelId, Outcome, Source, Target};

/// An [`Atomic`] or a [`Coupled`] model.
#[diagnostic::on_unimplemented(note = "a model implements `Atomic`, or is a `Coupled`")]
pub trait Model: IntoAnyModel {}

impl<M: Atomic> Model for M {}
impl Model for Coupled {}

/// Seals [`Model`].
pub trait IntoAnyModel {
    fn into_any(self) -> AnyModel;
}

#[allow(missing_debug_implementations, reason = "no user can name it")]
pub enum AnyModel {
    Atomic(Box<dyn Atomic>),
    Coupled(Box<Coupled>),
}

impl<M: Atomic> IntoAnyModel for M {
    fn into_any(self) -> AnyModel {
        // A model that is boxed already keeps its box, and with it the loop compiled for its type.
        let mut model = Some(self);
        let boxed = (&mut model as &mut dyn Any).downcast_mut::<Option<Box<dyn Atomic>>>();
        let boxed = boxed.and_then(Option::take);
        AnyModel::Atomic(boxed.unwrap_or_else(|| Box::new(model.expect("taken only if boxed"))))
    }
}

impl IntoAnyModel for Coupled {
    fn into_any(self) -> AnyModel {
        AnyModel::Coupled(Box::new(self))
    }
}

/// A port of the component with this key, or else of the coupled model itself.
#[derive(Clone, Copy)]
pub(crate) struct ComponentPort {
    pub(crate) component: Option<ComponentKey>,
    pub(crate) port: u32,
}

pub(crate) struct Connection {
    pub(crate) from: ComponentPort,
    pub(crate) to: ComponentPort,
    /// Whether the next of the coupled model's translations belongs to it.
    pub(crate) is_mapped: bool,
}

/// Models, and connections between their ports. It can be a component of another.
///
/// Ports of different types cannot be connected:
///
/// ```compile_fail,E0277
/// # use saltus_core::*;
/// let mut top = Coupled::new("top");
/// let (a, b) = (top.add("a", Coupled::new("a")), top.add("b", Coupled::new("b")));
/// top.connect(a.port(&Output::<f64>::new("out")), b.port(&Input::<u32>::new("in")));
/// ```
///
/// Mistakes that types cannot catch, such as two components with one name, are reported when the
/// run starts.
pub struct Coupled {
    pub(crate) name: String,
    pub(crate) serial: u64,
    pub(crate) components: SlotMap<ComponentKey, (Name, AnyModel)>,
    pub(crate) ports: PortTable,
    pub(crate) connections: Vec<Connection>,
    pub(crate) translations: Vec<Translation>,
    pub(crate) fault: Option<Fault>,
}

impl fmt::Debug for Coupled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coupled")
            .field("name", &self.name)
            .field("components", &self.components.len())
            .finish_non_exhaustive()
    }
}

impl Coupled {
    /// An empty coupled model. In paths it goes by the name under which it is added, not this one.
    pub fn new(name: impl Into<String>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        Self {
            name: name.into(),
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            components: SlotMap::with_key(),
            ports: PortTable::default(),
            connections: Vec::new(),
            translations: Vec::new(),
            fault: None,
        }
    }

    /// The name that it was made with.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Adds a component, under a name that no other component has.
    pub fn add<M: Model>(&mut self, name: impl AsRef<str>, model: M) -> ModelId<M> {
        let key = self.components.insert((Name::new(name.as_ref()), model.into_any()));
        ModelId::new(ModelKey { coupled: self.serial, key })
    }

    /// Connects two ports. A bare port, such as `&JOBS`, is one of the coupled model's own.
    pub fn connect<T>(&mut self, from: impl Source<T>, to: impl Target<T>) {
        self.add_connection(&from.into_endpoint(), &to.into_endpoint(), None);
    }

    /// Connects two ports through a function, which drops a message by returning `None`.
    pub fn connect_map<A: Send + 'static, B: Send + 'static>(
        &mut self,
        from: impl Source<A>,
        to: impl Target<B>,
        map: impl Fn(&A) -> Option<B> + Send + 'static,
    ) {
        self.connect_map_timed(from, to, move |_, message| map(message));
    }

    /// The same as [`connect_map`](Self::connect_map), for a function that is also given the time
    /// on the run's clock. It needs that to read a message that describes a trajectory.
    pub fn connect_map_timed<A: Send + 'static, B: Send + 'static>(
        &mut self,
        from: impl Source<A>,
        to: impl Target<B>,
        map: impl Fn(f64, &A) -> Option<B> + Send + 'static,
    ) {
        self.add_connection(&from.into_endpoint(), &to.into_endpoint(), Some(translation(map)));
    }

    fn add_connection(&mut self, from: &Endpoint, to: &Endpoint, translation: Option<Translation>) {
        match refuse_feedthrough(from, to)
            .and_then(|()| Ok((self.component_port(from)?, self.component_port(to)?)))
        {
            Ok((from, to)) => {
                self.connections.push(Connection { from, to, is_mapped: translation.is_some() });
                self.translations.extend(translation);
            }
            Err(fault) => _ = self.fault.get_or_insert(fault),
        }
    }

    fn component_port(&mut self, end: &Endpoint) -> Outcome<ComponentPort> {
        if end.model.is_some_and(|model| model.coupled != self.serial) {
            let message = format!(
                "the port `{}` is connected in `{}`, but its model is not a component of it",
                end.port.name, self.name
            );
            return Err(Fault::new(FaultKind::Setup, message));
        }
        let component = end.model.map(|model| model.key);
        Ok(ComponentPort { component, port: self.ports.number(&end.port) })
    }
}

/// DEVS forbids it, and without it no message can travel in a circle.
pub(crate) fn refuse_feedthrough(from: &Endpoint, to: &Endpoint) -> Outcome {
    if from.model.is_some() || to.model.is_some() {
        return Ok(());
    }
    let message = format!(
        "a coupled model's input `{}` cannot be connected straight to its output `{}`",
        from.port.name, to.port.name
    );
    Err(Fault::new(FaultKind::Setup, message))
}

impl Drop for Coupled {
    /// Takes the hierarchy apart in a loop, because recursion would overflow the stack.
    fn drop(&mut self) {
        let mut waiting: Vec<_> = self.components.drain().collect();
        while let Some((_, (_, model))) = waiting.pop() {
            if let AnyModel::Coupled(mut inner) = model {
                waiting.extend(inner.components.drain());
            }
        }
    }
}
