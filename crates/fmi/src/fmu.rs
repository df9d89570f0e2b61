//! An FMU that has been read, with the values that the user has set.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use saltus_core::Variable;

use crate::archive::{self, Archive, DESCRIPTION};
use crate::binary::Package;
use crate::cosimulation::CoSimulation;
use crate::description::{self, Declaration, DefaultExperiment, Description, Interface, Version};
use crate::error::{Error, Result};
use crate::exchange::ModelExchange;
use crate::layout::{self, StartValues, Value};
use crate::start::Configuration;

/// A Functional Mock-up Unit, from which any number of models can be made, on any thread.
///
/// A clone is cheap, and has start values of its own. The first model to start unpacks the FMU into
/// a temporary folder, which is removed when the last clone and model are dropped or the process exits.
#[derive(Clone)]
pub struct Fmu {
    package: Arc<Package>,
    starts: StartValues,
}

impl Fmu {
    /// Reads an `.fmu` file. None of its code is run.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(path.display().to_string(), archive::read(path)?)
    }

    /// Reads the contents of an `.fmu` file, which errors call `name`.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Arc<[u8]>>) -> Result<Self, Error> {
        let archive = Archive::open(name.into(), bytes.into())?;
        let description =
            description::read(format!("{}/{DESCRIPTION}", archive.name), archive.description()?)?;
        Ok(Self {
            package: Arc::new(Package::new(archive, description)),
            starts: StartValues::default(),
        })
    }

    /// The contents of its file.
    #[doc(hidden)]
    pub fn bytes(&self) -> &[u8] {
        &self.package.archive.bytes
    }

    /// The name of the model.
    pub fn name(&self) -> &str {
        &self.model().name
    }

    /// What the model is about. It may be empty.
    pub fn description(&self) -> &str {
        &self.model().text
    }

    /// The major version of the standard: 2 or 3.
    pub fn version(&self) -> u32 {
        match self.model().version {
            Version::Fmi2 => 2,
            Version::Fmi3 => 3,
        }
    }

    /// The ways in which it can be run, Model Exchange first.
    pub fn interfaces(&self) -> impl Iterator<Item = Interface> {
        self.model().interfaces.iter().map(|(interface, _)| *interface)
    }

    /// Whether a process can run only one model of it at a time.
    #[doc(hidden)]
    pub fn is_once_per_process(&self) -> bool {
        self.model().interfaces.iter().any(|(_, capabilities)| capabilities.once_per_process)
    }

    /// The run that it suggests.
    pub fn default_experiment(&self) -> DefaultExperiment {
        self.model().experiment
    }

    /// Its parameters and variables.
    pub fn declarations(&self) -> &[Declaration] {
        &self.model().variables
    }

    /// The parameter or variable that `name` is, or is an element of.
    pub fn declaration(&self, name: &str) -> Option<&Declaration> {
        layout::find(self.model(), name).map(|index| &self.declarations()[index])
    }

    /// Sets a parameter or a start value: a scalar, an element such as `A[2,1]`, or a whole array.
    /// That of an input holds until a message brings another.
    ///
    /// Set a structural parameter before the elements of the arrays whose size it gives.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        self.starts.push(&self.package.description, name, Value::Number(value))
    }

    /// Sets a parameter or an input of the type `String`.
    pub fn set_text(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.starts.push(&self.package.description, name, Value::Text(text.to_owned()))
    }

    /// The value of each element of each numeric parameter, but for those that the FMU computes.
    #[doc(hidden)]
    pub fn parameter_values(&self) -> Result<Vec<(String, f64)>, Error> {
        let mut all = Vec::new();
        for (index, declared) in self.declarations().iter().enumerate() {
            if declared.is_parameter() && !declared.start.is_empty() {
                let dimensions = self.starts.dimensions(self.model(), declared)?;
                let variable = Variable::new(&declared.name).dimensions(dimensions);
                let values = self.starts.of(self.model(), index)?.into_iter().enumerate();
                all.extend(values.map(|(offset, value)| (variable.element_name(offset), value)));
            }
        }
        Ok(all)
    }

    /// A system for one run, which a `Hybrid` model integrates.
    pub fn model_exchange(&self) -> Result<ModelExchange, Error> {
        Configuration::new(&self.package, Interface::ModelExchange, &self.starts)
            .map(ModelExchange::new)
    }

    /// An atomic model for one run, which integrates itself.
    pub fn co_simulation(&self) -> Result<CoSimulation, Error> {
        Configuration::new(&self.package, Interface::CoSimulation, &self.starts)
            .map(CoSimulation::new)
    }

    fn model(&self) -> &Description {
        &self.package.description
    }
}

impl fmt::Debug for Fmu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fmu").field("name", &self.name()).finish_non_exhaustive()
    }
}
