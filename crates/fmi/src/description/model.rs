//! What a model description says.

use std::ffi::CStr;
use std::fmt;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    Fmi2,
    Fmi3,
}

/// A way to run an FMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interface {
    /// The FMU gives derivatives and event indicators, and Saltus integrates them.
    ModelExchange,
    /// The FMU integrates itself, from one communication point to the next.
    CoSimulation,
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ModelExchange => "Model Exchange",
            Self::CoSimulation => "Co-Simulation",
        })
    }
}

pub(crate) struct Description {
    pub(crate) version: Version,
    pub(crate) name: String,
    pub(crate) text: String,
    /// The `guid` or `instantiationToken`, by which the binary knows its description.
    pub(crate) token: String,
    /// Those of the standard's categories for warnings and errors that it has.
    pub(crate) status_categories: Vec<&'static CStr>,
    pub(crate) interfaces: Vec<(Interface, Capabilities)>,
    pub(crate) experiment: DefaultExperiment,
    pub(crate) variables: Vec<Declaration>,
    pub(crate) by_name: FxHashMap<String, usize>,
    /// In the order of the state vector. Each is known by its state.
    pub(crate) derivatives: Vec<Unknown>,
    /// FMI 3 names the event indicators, and FMI 2 only counts them.
    pub(crate) indicators: Vec<Unknown>,
    pub(crate) unnamed_indicators: usize,
}

/// What an FMU can do and needs under one interface.
#[derive(Clone, Debug)]
pub(crate) struct Capabilities {
    /// The name of the shared library.
    pub(crate) identifier: String,
    pub(crate) once_per_process: bool,
    pub(crate) needs_completed_step: bool,
    pub(crate) directional_derivatives: bool,
    pub(crate) variable_step: bool,
    pub(crate) event_mode: bool,
    /// Whether it may return early. Only a step that can vary leads back to the grid from there.
    pub(crate) early_return: bool,
    pub(crate) internal_step: Option<f64>,
}

/// The run that an FMU suggests.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DefaultExperiment {
    /// The start time.
    pub start: Option<f64>,
    /// The stop time.
    pub stop: Option<f64>,
    /// The relative tolerance.
    pub tolerance: Option<f64>,
    /// The time between communication points, or between rows of results.
    pub step: Option<f64>,
}

/// A variable, and those that it depends on unless that may be any. All are indices of variables.
pub(crate) struct Unknown {
    pub(crate) variable: usize,
    pub(crate) dependencies: Option<Vec<usize>>,
}

/// A variable or parameter of an FMU.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name.
    pub name: String,
    /// What it means. It may be empty.
    pub description: String,
    /// Its unit. It may be empty.
    pub unit: String,
    /// Its part in the model.
    pub causality: Causality,
    /// Whether it is a continuous state.
    pub is_state: bool,
    /// Whether it can change between events.
    pub is_continuous: bool,
    /// Its start value: none, one for all its elements, or one for each.
    pub start: Vec<f64>,
    pub(crate) reference: u32,
    /// The value reference of its derivative, if it is a state.
    pub(crate) derivative: u32,
    pub(crate) kind: Type,
    pub(crate) dimensions: Vec<Dimension>,
    /// Whether the importer may give it a start value.
    pub(crate) is_settable: bool,
    pub(crate) min: f64,
    pub(crate) max: f64,
}

/// The part that a variable plays in an FMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Causality {
    /// A parameter that can be set.
    Parameter,
    /// A parameter that may give the size of an array.
    StructuralParameter,
    /// A parameter that follows from the others.
    CalculatedParameter,
    /// An input.
    Input,
    /// An output.
    Output,
    /// Any other variable.
    Local,
    /// The time.
    Independent,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Dimension {
    Fixed(u64),
    /// The value of the variable with this index.
    Variable(usize),
}

/// The type through whose functions a variable is read and written. That of an enumeration is an
/// integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Float64,
    Float32,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    String,
    Binary,
}

impl Type {
    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::Float64 | Self::Float32)
    }

    pub(crate) fn is_number(self) -> bool {
        !matches!(self, Self::String | Self::Binary)
    }

    /// Says what a value should have been, if the type has no such value.
    pub(crate) fn check(self, value: f64) -> Result<(), String> {
        let (min, max): (i128, i128) = match self {
            Self::Float64 | Self::Float32 if value.is_nan() => return Err("a number".into()),
            Self::Float64 | Self::Float32 => return Ok(()),
            Self::String => return Err("a text".into()),
            Self::Binary => return Err("binary data".into()),
            Self::Boolean => (0, 1),
            Self::Int8 => (i8::MIN.into(), i8::MAX.into()),
            Self::UInt8 => (0, u8::MAX.into()),
            Self::Int16 => (i16::MIN.into(), i16::MAX.into()),
            Self::UInt16 => (0, u16::MAX.into()),
            Self::Int32 => (i32::MIN.into(), i32::MAX.into()),
            Self::UInt32 => (0, u32::MAX.into()),
            Self::Int64 => (i64::MIN.into(), i64::MAX.into()),
            Self::UInt64 => (0, u64::MAX.into()),
        };
        if value.fract() == 0.0 && (min as f64..=max as f64).contains(&value) {
            return Ok(());
        }
        Err(format!("a whole number from {min} to {max}"))
    }
}

impl Declaration {
    /// Whether it is a parameter of any kind.
    pub fn is_parameter(&self) -> bool {
        use Causality::{CalculatedParameter, Parameter, StructuralParameter};
        matches!(self.causality, Parameter | StructuralParameter | CalculatedParameter)
    }

    /// Whether it takes only whole values, as an integer, an enumeration or a truth value does.
    #[doc(hidden)]
    pub fn is_whole(&self) -> bool {
        self.kind.is_number() && !self.kind.is_float()
    }

    /// Whether results have a column for it. Those have one for the time already.
    #[doc(hidden)]
    pub fn is_observable(&self) -> bool {
        let is_time = self.causality == Causality::Independent || self.name == "time";
        self.is_state || self.kind.is_number() && !self.is_parameter() && !is_time
    }
}

impl Description {
    pub(crate) fn capabilities(&self, interface: Interface) -> Option<&Capabilities> {
        self.interfaces.iter().find(|(offered, _)| *offered == interface).map(|(_, found)| found)
    }
}
