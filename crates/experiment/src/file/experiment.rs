//! The top level of an experiment file.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::value::{is_default, one_or_many};
use super::{Conditions, Connection, Map, Model};
use crate::{Settings, Sweep};

/// The version of the format that this release writes. It reads all earlier ones.
pub const FORMAT: u32 = 1;

/// Models, how they are connected and perturbed, and what is recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "an experiment")]
#[non_exhaustive]
pub struct Experiment {
    /// The version of the format. A file that gives none has version 1.
    pub format: u32,
    /// Its name. The default is the file's.
    pub name: Option<String>,
    /// Whether a model may be given values that it has no use for, as in VLE.
    #[serde(skip_serializing_if = "is_default")]
    pub ignore_unused: bool,
    /// Folders of Modelica libraries, relative to the experiment's. They are searched after those
    /// that the [loader](crate::Loader::library) is given.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "is_default")]
    pub libraries: Vec<PathBuf>,
    /// The times, the seed, and the method of the models that name none.
    #[serde(skip_serializing_if = "is_default")]
    pub run: Settings,
    /// Conditions that several models share, by name.
    #[serde(skip_serializing_if = "is_default")]
    pub conditions: Map<Conditions>,
    /// The models, by name.
    pub models: Map<Model>,
    /// The connections between them.
    #[serde(skip_serializing_if = "is_default")]
    pub connections: Vec<Connection>,
    /// Jumps of states at given times.
    #[serde(skip_serializing_if = "is_default")]
    pub perturbations: Vec<Perturbation>,
    /// What is recorded, by name.
    #[serde(skip_serializing_if = "is_default")]
    pub views: Map<View>,
    /// The runs of a sweep. A single run ignores it.
    pub sweep: Option<Sweep>,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            format: 1,
            name: None,
            ignore_unused: false,
            libraries: Vec::new(),
            run: Settings::default(),
            conditions: Map::default(),
            models: Map::default(),
            connections: Vec::new(),
            perturbations: Vec::new(),
            views: Map::default(),
            sweep: None,
        }
    }
}

/// Makes a state jump at given times. It has either `set` or `add`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a perturbation, with `variable` and `at`")]
#[non_exhaustive]
pub struct Perturbation {
    /// The path of the state, such as `Prey.X`.
    pub variable: String,
    /// When. A file may give one time, or a list.
    #[serde(deserialize_with = "one_or_many")]
    pub at: Vec<f64>,
    /// The period with which it repeats.
    pub every: Option<f64>,
    /// The last time at which it may repeat.
    pub until: Option<f64>,
    /// The new value.
    pub set: Option<f64>,
    /// The amount to add.
    pub add: Option<f64>,
}

/// What is recorded, when, and where to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a view")]
#[non_exhaustive]
pub struct View {
    /// The variables, as [`saltus_observers::View::variables`] takes them. The default is all.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "is_default")]
    pub variables: Vec<String>,
    /// The time between rows. With neither this nor `on`, there are 500 intervals and the events.
    pub every: Option<f64>,
    /// What else makes a row.
    pub on: Option<Occasion>,
    /// A file inside the output folder, whose extension gives the format. Without one, the rows
    /// stay [in memory](crate::Report::take_tables).
    pub file: Option<PathBuf>,
    /// Writes the file in VLE's layout, with this as the name of the top model. Its extension is
    /// then `.csv`, `.dat` or `.rdata`.
    pub vle: Option<String>,
    /// Whether each row of a file in VLE's layout is written at once.
    #[serde(skip_serializing_if = "is_default")]
    pub unbuffered: bool,
}

/// When a [`View`] takes a row, apart from its regular ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Occasion {
    /// Just before and just after each event.
    Events,
    /// After each transition, integration steps included.
    Steps,
    /// At the end of the run.
    Finish,
}
