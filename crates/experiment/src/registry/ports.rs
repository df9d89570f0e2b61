//! Typed ports that are known by name alone.

use std::any::{Any, TypeId, type_name};

use saltus_core::{Coupled, Input, ModelId, Output};
use saltus_discrete::Job;
use saltus_hybrid::PERTURB;
use saltus_ode::{Perturbation, Signal};

/// A value for an input or a state. Each connection makes of it what its receiver takes.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub(crate) name: Option<String>,
    pub(crate) value: f64,
    pub(crate) gradient: Option<f64>,
    /// When it is sent.
    pub(crate) time: f64,
    /// Whether it cuts a fixed step that is under way.
    pub(crate) discontinuous: bool,
}

/// The type of a port's messages.
#[derive(Clone, Copy)]
struct MessageType {
    id: TypeId,
    name: &'static str,
}

impl MessageType {
    fn of<T: 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T>() }
    }

    fn is<T: 'static>(self) -> bool {
        self.id == TypeId::of::<T>()
    }

    /// What messages call it. Only the types of the user's own models go by their names in Rust.
    fn description(self) -> &'static str {
        let known = [
            (self.is::<Signal>(), "a continuous signal"),
            (self.is::<Perturbation>(), "a perturbation"),
            (self.is::<Job>(), "a job"),
            (self.is::<f64>(), "a number"),
            (self.is::<usize>(), "a count of jobs"),
            (self.is::<bool>(), "a truth value"),
            (self.is::<()>(), "an event with no value"),
        ];
        known.into_iter().find(|(is, _)| *is).map_or_else(|| self.short_name(), |(_, words)| words)
    }

    fn short_name(self) -> &'static str {
        let generic = self.name.find('<').unwrap_or(self.name.len());
        &self.name[self.name[..generic].rfind(':').map_or(0, |colon| colon + 1)..]
    }
}

#[derive(Clone)]
pub(crate) struct Inlet {
    pub(crate) name: String,
    kind: MessageType,
}

impl Inlet {
    pub(crate) fn of<T: 'static>(name: impl Into<String>) -> Self {
        Self { name: name.into(), kind: MessageType::of::<T>() }
    }
}

#[derive(Clone)]
pub(crate) struct Outlet {
    pub(crate) name: String,
    kind: MessageType,
    /// What every message on it stands for, if that is known before the run.
    pub(crate) message: Option<Message>,
    /// Remembers the type, which the kernel needs.
    connect: fn(&Self, &mut Coupled, Endpoint<'_>, Endpoint<'_>, &Target),
}

/// Where a connection ends.
pub(crate) enum Target {
    /// A port that a Rust model declares.
    Port(Inlet),
    /// A port that takes any message.
    Anything(String),
    /// An input of an equation model.
    Input(String),
    /// A state of an equation model, which each message resets.
    State(String),
    Perturb,
}

/// A model, and what comes before its variables' names because it has been joined with others.
#[derive(Clone, Copy)]
pub(crate) struct Endpoint<'a> {
    pub(crate) model: ModelId,
    pub(crate) prefix: &'a str,
}

impl Outlet {
    pub(crate) fn of<T: Send + 'static>(name: impl Into<String>) -> Self {
        let (name, kind) = (name.into(), MessageType::of::<T>());
        Self { name, kind, message: None, connect: connect::<T> }
    }

    pub(crate) fn is_signal(&self) -> bool {
        self.kind.is::<Signal>()
    }

    /// Says what is sent and what is wanted, if they do not go together.
    pub(crate) fn check(&self, target: &Target) -> Result<(), (&'static str, &'static str)> {
        let is_value = self.message.is_some() || self.kind.is::<f64>() || self.kind.is::<bool>();
        let (fits, wanted) = match target {
            Target::Anything(_) => (true, ""),
            Target::Port(inlet) if self.message.is_some() => {
                let kind = inlet.kind;
                (kind.is::<f64>() || kind.is::<Signal>() || kind.is::<()>(), kind.description())
            }
            Target::Port(inlet) => (inlet.kind.id == self.kind.id, inlet.kind.description()),
            Target::Input(_) => (is_value || self.is_signal(), "a signal or a number"),
            Target::State(_) => {
                (is_value, "a number to be reset to, since it is a state and not an input")
            }
            Target::Perturb => {
                let is_named = self.message.as_ref().is_some_and(|message| message.name.is_some());
                (
                    is_named || self.kind.is::<Perturbation>(),
                    "a perturbation, which names its state",
                )
            }
        };
        let sent = if is_value { "a number" } else { self.kind.description() };
        if fits { Ok(()) } else { Err((sent, wanted)) }
    }

    /// Connects it to a target that has passed [`check`](Self::check).
    pub(crate) fn connect(
        &self,
        top: &mut Coupled,
        from: Endpoint<'_>,
        to: Endpoint<'_>,
        target: &Target,
    ) {
        (self.connect)(self, top, from, to, target);
    }
}

fn connect<T: Send + 'static>(
    outlet: &Outlet,
    top: &mut Coupled,
    from: Endpoint<'_>,
    to: Endpoint<'_>,
    target: &Target,
) {
    let source = from.model.port(&Output::<T>::named(format!("{}{}", from.prefix, outlet.name)));
    let (known, prefix) = (outlet.message.clone(), to.prefix.to_owned());
    let is_known = known.is_some();
    match target {
        Target::Anything(name) => {
            top.connect_map(source, to.model.port(&Input::named(name)), |_: &T| Some(()))
        }
        Target::Port(Inlet { name, kind }) if is_known && kind.is::<f64>() => {
            top.connect_map(source, to.model.port(&Input::named(name)), move |sent: &T| {
                value(&known, sent)
            });
        }
        Target::Port(Inlet { name, .. }) | Target::Input(name) => {
            let name = format!("{prefix}{name}");
            match target {
                Target::Port(inlet) if inlet.kind.is::<T>() => {
                    top.connect(source, to.model.port(&Input::<T>::named(name)))
                }
                _ if outlet.is_signal() => {
                    top.connect(source, to.model.port(&Input::<T>::named(name)))
                }
                _ => {
                    top.connect_map(source, to.model.port(&Signal::input(name)), move |sent: &T| {
                        signal(&known, sent)
                    })
                }
            }
        }
        Target::State(name) => {
            let name = prefix + name;
            let reset =
                move |sent: &T| Some(Perturbation::reset(name.clone(), value(&known, sent)?));
            top.connect_map(source, to.model.port(&PERTURB), reset);
        }
        Target::Perturb => {
            top.connect_map(source, to.model.port(&PERTURB), move |sent: &T| {
                perturbation(&known, sent, &prefix)
            });
        }
    }
}

fn value(known: &Option<Message>, sent: &dyn Any) -> Option<f64> {
    let sent = || {
        sent.downcast_ref()
            .copied()
            .or_else(|| sent.downcast_ref().copied().map(|flag: bool| flag.into()))
    };
    known.as_ref().map(|message| message.value).or_else(sent)
}

fn signal(known: &Option<Message>, sent: &dyn Any) -> Option<Signal> {
    let Some(message) = known else {
        return Some(Signal::line(0.0, value(known, sent)?, 0.0).discontinuous());
    };
    let signal = match message.gradient {
        Some(gradient) => Signal::line(message.time, message.value, gradient),
        None => Signal::held(message.value),
    };
    Some(if message.discontinuous { signal.discontinuous() } else { signal })
}

fn perturbation(known: &Option<Message>, sent: &dyn Any, prefix: &str) -> Option<Perturbation> {
    if let Some(message) = known {
        return Some(Perturbation::reset(
            format!("{prefix}{}", message.name.as_ref()?),
            message.value,
        ));
    }
    let sent: &Perturbation = sent.downcast_ref()?;
    let name = format!("{prefix}{}", sent.name());
    Some(if sent.is_additive() {
        Perturbation::add(name, sent.value())
    } else {
        Perturbation::reset(name, sent.value())
    })
}
