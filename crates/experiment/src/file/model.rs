//! A model in an experiment file, and its conditions.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::value::{is_default, one_or_many};
use super::{Map, Value};

/// One model of an experiment. It has one of `file`, `modelica`, `type`, `series` and `models`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a model")]
#[non_exhaustive]
pub struct Model {
    /// A Modelica file or an FMU, relative to the experiment's folder.
    pub file: Option<PathBuf>,
    /// Modelica text.
    pub modelica: Option<String>,
    /// Which class of the `file` or the `modelica` text it is. The default is the last model.
    pub model: Option<String>,
    /// A name in the [`Registry`](crate::Registry), or else that of a `.mo` file in a library
    /// folder, or the full name of a class in a Modelica library. Its key is `type`.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// A CSV file of time series. Each column becomes an output.
    pub series: Option<PathBuf>,
    /// The column of the series that holds the time. The default is `time`, or else the first.
    pub time: Option<String>,
    /// What the series does between its rows.
    pub interpolation: Option<Interpolation>,
    /// The names of shared [`Conditions`]. Later ones win, and the model's own win over them all.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "is_default")]
    pub conditions: Vec<String>,
    /// The integration method. That of a coupled model applies to all that is inside it.
    pub method: Option<String>,
    /// The settings of the method.
    #[serde(skip_serializing_if = "is_default")]
    pub method_parameters: MethodParameters,
    /// Start values. That of an input holds until a connection brings another.
    #[serde(skip_serializing_if = "is_default")]
    pub variables: Map<Value>,
    /// Values of parameters and constants.
    #[serde(skip_serializing_if = "is_default")]
    pub parameters: Map<Value>,
    /// Inputs that the model reads at its own pace, each with its period.
    #[serde(skip_serializing_if = "is_default")]
    pub sample: Map<f64>,
    /// The models inside a coupled model.
    pub models: Option<Map<Model>>,
    /// The connections inside a coupled model.
    #[serde(skip_serializing_if = "is_default")]
    pub connections: Vec<Connection>,
}

impl Model {
    /// The model in a Modelica file or an FMU.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { file: Some(path.into()), ..Self::default() }
    }

    /// The model that the registry or the library has under `name`.
    pub fn of_type(name: impl Into<String>) -> Self {
        Self { kind: Some(name.into()), ..Self::default() }
    }
}

/// What a time series does between its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interpolation {
    /// It follows a straight line.
    #[default]
    Linear,
    /// It keeps the value of the row before.
    Hold,
}

/// Values and a method that several models share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "conditions")]
#[non_exhaustive]
pub struct Conditions {
    /// The integration method.
    pub method: Option<String>,
    /// The settings of the method.
    #[serde(skip_serializing_if = "is_default")]
    pub method_parameters: MethodParameters,
    /// Start values.
    #[serde(skip_serializing_if = "is_default")]
    pub variables: Map<Value>,
    /// Values of parameters and constants.
    #[serde(skip_serializing_if = "is_default")]
    pub parameters: Map<Value>,
}

/// The settings of a model's method. VLE's spellings are read too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "method parameters")]
#[non_exhaustive]
pub struct MethodParameters {
    /// The step of a fixed-step method; also `timestep`.
    #[serde(alias = "timestep")]
    pub step: Option<f64>,
    /// The longest step of any method.
    pub max_step: Option<f64>,
    /// The relative tolerance.
    pub rtol: Option<f64>,
    /// The absolute tolerance.
    pub atol: Option<f64>,
    /// A fixed quantum for every state.
    pub quantum: Option<f64>,
    /// Fixed quanta for some states; also `DeltaQ`.
    #[serde(alias = "DeltaQ", skip_serializing_if = "is_default")]
    pub quanta: Map<f64>,
    /// The width of the hysteresis of `qss1`.
    pub hysteresis: Option<f64>,
    /// Whether an input that comes at the very start of a fixed step counts for that step; also
    /// `synchronization`.
    #[serde(alias = "synchronization")]
    pub synchronisation: Option<bool>,
    /// The number of fixed steps between outputs; also `output_period`.
    #[serde(alias = "output_period")]
    pub output_period: Option<u32>,
    /// Whether an input that has no gradient is an error.
    pub expect_gradients: Option<bool>,
}

/// Carries what one port sends to others.
///
/// A port is written `Model.port`, or `Group.Model.port`. Inside a coupled model, a name with no
/// dot is a port of that coupled model itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a connection, with `from` and `to`")]
#[non_exhaustive]
pub struct Connection {
    /// The port that sends.
    pub from: String,
    /// The ports that receive. A file may give one, or a list.
    #[serde(deserialize_with = "one_or_many")]
    pub to: Vec<String>,
}

impl Connection {
    /// A connection between two ports.
    pub fn new(from: impl Into<String>, to: impl Into<String>) -> Self {
        Self { from: from.into(), to: vec![to.into()] }
    }
}
