//! A Rust model as an experiment sees it.

use std::fmt;

use saltus_core::{Atomic, Input, Output};
use saltus_fmi::{CoSimulation, ModelExchange};
use saltus_ode::{Equations, HybridSystem, Opaque};
use saltus_symbolic::{Model, SymbolicSystem};

use super::ports::{Inlet, Outlet};

/// A model, and the ports that an experiment may connect by name.
///
/// Ports of the same type can be connected. An output of `f64` or `bool` can also feed an input of
/// an equation model, or reset one of its states.
#[must_use]
pub struct Component {
    pub(crate) dynamics: Dynamics,
    /// The declarations of symbolic equations, which include their parameters.
    pub(crate) model: Option<Model>,
    pub(crate) inlets: Vec<Inlet>,
    pub(crate) outlets: Vec<Outlet>,
    /// Whether it has an input of every name and type, on which each message arrives as `()`.
    pub(crate) takes_anything: bool,
}

impl fmt::Debug for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Component").field("model", &self.model).finish_non_exhaustive()
    }
}

pub(crate) enum Dynamics {
    Atomic(Box<dyn Atomic>),
    Equations(Box<dyn Settable>),
    CoSimulation(Box<CoSimulation>),
}

impl Component {
    /// Any atomic model.
    pub fn atomic(model: impl Atomic) -> Self {
        Self::of(Dynamics::Atomic(Box::new(model)))
    }

    /// Equations in Rust. The experiment gives them their method and their start values, and they
    /// have a port for each variable, and `perturb`.
    pub fn equations(equations: impl Equations) -> Self {
        Self::of(Dynamics::Equations(Box::new(Opaque::new(equations))))
    }

    /// Symbolic equations, which are treated like [others](Self::equations). The experiment sets
    /// their parameters too.
    pub fn symbolic(model: &Model) -> Self {
        Self {
            model: Some(model.clone()),
            ..Self::of(Dynamics::Equations(Box::new(system_of(model))))
        }
    }

    /// Declares an input.
    pub fn input<T: Send + 'static>(mut self, port: &Input<T>) -> Self {
        self.inlets.push(Inlet::of::<T>(port.name()));
        self
    }

    /// Declares an output.
    pub fn output<T: Send + 'static>(mut self, port: &Output<T>) -> Self {
        self.outlets.push(Outlet::of::<T>(port.name()));
        self
    }

    pub(crate) fn of(dynamics: Dynamics) -> Self {
        Self {
            dynamics,
            model: None,
            inlets: Vec::new(),
            outlets: Vec::new(),
            takes_anything: false,
        }
    }
}

/// A system for one run: machine code if there is a JIT, and otherwise interpreted.
pub(crate) fn system_of(model: &Model) -> SymbolicSystem {
    #[cfg(feature = "jit")]
    return saltus_jit::compile(model);
    #[cfg(not(feature = "jit"))]
    model.interpreted()
}

/// A system whose values an experiment can set by name.
pub(crate) trait Settable: HybridSystem {
    fn assign(&mut self, name: &str, value: f64) -> Result<(), String>;
}

impl<E: Equations> Settable for Opaque<E> {
    fn assign(&mut self, name: &str, value: f64) -> Result<(), String> {
        self.set_start(name, value).map_err(|fault| fault.to_string())
    }
}

impl Settable for SymbolicSystem {
    fn assign(&mut self, name: &str, value: f64) -> Result<(), String> {
        self.set(name, value).map_err(|error| error.to_string())
    }
}

impl Settable for ModelExchange {
    fn assign(&mut self, name: &str, _value: f64) -> Result<(), String> {
        Err(format!("`{name}` can be set only before the FMU is made a system"))
    }
}
