//! What goes into lowering a model, and what comes out.

use saltus_core::VariablePath;
use saltus_symbolic::Model;

/// How a [`Source`](crate::Source) is lowered.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// New values, by names such as `N` or `c[2]`. Those of constants and structural
    /// parameters take effect, and the others come back as [`Details::remaining`].
    pub values: Vec<(String, f64)>,
    /// What is put before the name of each variable, such as `Prey.`.
    #[doc(hidden)]
    pub prefix: String,
    /// The inputs that the caller will give equations for. They become ordinary variables.
    #[doc(hidden)]
    pub connected: Vec<String>,
    /// Parameters that are built into the model, besides those that its text needs as numbers.
    #[doc(hidden)]
    pub structural: Vec<String>,
}

/// A model that is ready to run, and what its file says about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Lowered {
    /// The equations.
    pub model: Model,
    /// Everything else.
    pub details: Details,
}

/// What a file says besides its equations.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The `experiment` annotation.
    pub settings: Settings,
    /// The constants, and the parameters that decide the model's structure.
    pub constants: Vec<Constant>,
    /// The [values](Options::values) that name none of those. They are for the system's `set`.
    pub remaining: Vec<(String, f64)>,
    /// Remarks on the text that its author should read.
    pub notes: Vec<String>,
    /// Likely mistakes in the equations, at most a hundred.
    pub warnings: Vec<crate::Error>,
}

impl Details {
    /// Whether a new value for `name` needs the model to be lowered again.
    pub fn is_folded(&self, name: &str) -> bool {
        let stem = VariablePath::new(name).stem().as_str();
        self.constants.iter().any(|constant| constant.name == stem)
    }
}

/// A constant or a structural parameter, whose value is built into the model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Constant {
    /// Its name in the file.
    pub name: String,
    /// Its value, unless it is an array.
    pub value: Option<f64>,
}

/// The settings of the `experiment` annotation, where it gives them.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// `StartTime`.
    pub start: Option<f64>,
    /// `StopTime`.
    pub stop: Option<f64>,
    /// `Interval` or `MMO_Period`: the time between recorded rows.
    pub interval: Option<f64>,
    /// `Tolerance`.
    pub rtol: Option<f64>,
    /// `AbsTolerance`.
    pub atol: Option<f64>,
    /// The name in Saltus of the method nearest to `MMO_Solver`.
    pub method: Option<&'static str>,
    /// What to tell the user if `method` runs, since it is not quite what the file asks for.
    pub method_note: Option<String>,
    /// `MMO_RandomSeed`.
    pub seed: Option<u64>,
    /// `MMO_Output`, as names of variables and elements.
    pub outputs: Vec<String>,
    /// `MMO_BDF_Part`, in the same way.
    #[doc(hidden)]
    pub implicit_part: Vec<String>,
}
