//! Methods and Rust models by name.

mod component;
pub(crate) mod methods;
mod parameters;
mod ports;
mod stable;

use std::fmt;
use std::sync::Arc;

use saltus_ode::Method;

pub use self::component::Component;
pub(crate) use self::component::{Dynamics, Settable, system_of};
pub(crate) use self::parameters::Assignment;
pub use self::parameters::Parameters;
pub(crate) use self::ports::{Endpoint, Message, Outlet, Target};
use crate::Settings;
use crate::error::{Error, Result};

pub(crate) type Maker = Arc<dyn Fn(&mut Parameters<'_>) -> Result<Component> + Send + Sync>;
type Constructor = Arc<dyn Fn(&Settings) -> Box<dyn Method> + Send + Sync>;

/// The methods and the Rust models that files and flags can name.
///
/// The default has all those of Saltus. An entry that is added replaces any of the same name.
///
/// ```
/// use saltus_experiment::{Component, Loader, Registry};
/// use saltus_ode::{Equations, Layout};
///
/// struct Decay { rate: f64 }
///
/// impl Equations for Decay {
///     fn layout(&self) -> Layout {
///         Layout::new().state("x", 1.0)
///     }
///
///     fn derivatives(&self, _t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
///         dx[0] = -self.rate * x[0];
///     }
/// }
///
/// let registry = Registry::default().with_model("Decay", |parameters| {
///     Ok(Component::equations(Decay { rate: parameters.get_or("rate", 1.0)? }))
/// });
/// let text = "models.Sample = { type = 'Decay', parameters.rate = 2, variables.x = 10 }";
/// let study = Loader::new().registry(registry).parse("decay.toml", text)?;
/// let report = study.prepare(&Default::default())?.execute()?;
/// assert!((report.value("Sample.x").unwrap() - 10.0 * (-2.0f64).exp()).abs() < 1e-4);
/// # Ok::<(), saltus_experiment::Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    methods: Vec<(String, (Pace, Constructor))>,
    models: Vec<(String, Maker)>,
}

/// What decides the steps of a method, and so which [`Settings`] it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    /// `step`, which is always given to it. Connected text models stay apart under such a method,
    /// and otherwise become one system.
    Fixed,
    /// `rtol` and `atol`.
    Adaptive,
    /// The quanta, or else `rtol` and `atol`.
    Quantized,
}

impl Registry {
    /// The name that stands in the place of a method's for an FMU's own solver.
    pub const CO_SIMULATION: &str = "co-simulation";

    pub(crate) fn empty() -> Self {
        Self { methods: Vec::new(), models: Vec::new() }
    }

    /// Adds a method. `make` gets the settings of one model, with the file's and the flags merged.
    #[must_use]
    pub fn with_method<M: Method>(
        mut self,
        name: impl Into<String>,
        pace: Pace,
        make: impl Fn(&Settings) -> M + Send + Sync + 'static,
    ) -> Self {
        let constructor: Constructor = Arc::new(move |settings| Box::new(make(settings)));
        put(&mut self.methods, name.into(), (pace, constructor));
        self
    }

    /// Adds a model, which an experiment names as its `type` and a `.vpz` file as its `library`.
    /// `make` is called for each such model in each run.
    #[must_use]
    pub fn with_model(
        mut self,
        name: impl Into<String>,
        make: impl Fn(&mut Parameters<'_>) -> Result<Component, Error> + Send + Sync + 'static,
    ) -> Self {
        put(&mut self.models, name.into(), Arc::new(make));
        self
    }

    /// The names of the methods.
    pub fn methods(&self) -> impl Iterator<Item = &str> {
        self.methods.iter().map(|(name, _)| name.as_str())
    }

    /// The names of the models.
    pub fn models(&self) -> impl Iterator<Item = &str> {
        self.models.iter().map(|(name, _)| name.as_str())
    }

    pub(crate) fn pace(&self, name: &str) -> Result<Pace> {
        if name == Self::CO_SIMULATION { Ok(Pace::Fixed) } else { Ok(self.entry(name)?.0) }
    }

    pub(crate) fn method(&self, name: &str, settings: &Settings) -> Result<Box<dyn Method>> {
        Ok(self.entry(name)?.1(settings))
    }

    pub(crate) fn maker(&self, name: &str) -> Option<Maker> {
        find(&self.models, name).cloned()
    }

    fn entry(&self, name: &str) -> Result<&(Pace, Constructor)> {
        find(&self.methods, name).ok_or_else(|| {
            Error::unknown("method", name, self.methods().chain([Self::CO_SIMULATION]))
        })
    }
}

fn find<'a, T>(entries: &'a [(String, T)], name: &str) -> Option<&'a T> {
    entries.iter().find(|(known, _)| known == name).map(|(_, entry)| entry)
}

fn put<T>(entries: &mut Vec<(String, T)>, name: String, entry: T) {
    entries.retain(|(known, _)| *known != name);
    entries.push((name, entry));
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.methods().chain(self.models())).finish()
    }
}
