//! A model or an experiment that is ready to be run.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use saltus_fmi::Fmu;
use saltus_modelica::{Details, Options};
use saltus_symbolic::Model;

use crate::build::{self, Assembly, Member};
use crate::error::Result;
use crate::file::Interpolation;
use crate::network::Body;
use crate::project::Project;
use crate::stock::Series;
use crate::{Error, Run, Settings, Sweep, views};

/// A model or an experiment, with all the files that it names.
///
/// The first run compiles its text models. Later runs, on any thread and from any clone, use that
/// code again unless they change a constant or a parameter that decides a model's structure.
#[derive(Clone)]
pub struct Study(pub(crate) Arc<Project>);

/// One atomic model of a study, [described](Study::describe).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// Its path, which is empty for a model on its own.
    pub path: String,
    /// The name of its Modelica model, its FMU or its registered type, or `series`.
    pub kind: String,
    /// The string that follows the name of its Modelica model. It may be empty.
    pub description: String,
    /// Its method, if it has equations.
    pub method: Option<String>,
    /// Its equations, if it is a text model.
    pub model: Option<Model>,
    /// What else its text says.
    pub details: Option<Details>,
    /// Its FMU, if it is one.
    pub fmu: Option<Fmu>,
}

impl Study {
    /// The name of the model or the experiment.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The path and the text of each text file that was read, the main one first.
    pub fn sources(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.0.sources.texts()
    }

    /// The path and the contents of each FMU that was read.
    #[doc(hidden)]
    pub fn archives(&self) -> impl Iterator<Item = (&Path, &[u8])> {
        self.0.sources.fmus.iter().map(|(path, fmu)| (path.as_path(), fmu.bytes()))
    }

    /// What in its files may have been read otherwise than it was meant, each with its place.
    pub fn warnings(&self) -> &[String] {
        &self.0.sources.warnings
    }

    /// The same study, with a time series connected to `input`, such as `u` or `Tank.inflow`.
    ///
    /// The series is read as a column of a file is. No model is compiled again.
    ///
    /// ```
    /// use saltus_experiment::{Loader, Settings, file::Interpolation};
    ///
    /// let tank = Loader::new().parse("tank.mo", "model Tank input Real u; Real x; equation der(x) = u; end Tank;")?;
    /// let fed = tank.with_input("u", &[0.0, 1.0], &[0.0, 4.0], Interpolation::Linear)?;
    /// assert!((fed.prepare(&Settings::default())?.execute()?.value("x")? - 2.0).abs() < 1e-9);
    /// # Ok::<(), saltus_experiment::Error>(())
    /// ```
    pub fn with_input(
        &self,
        input: &str,
        times: &[f64],
        values: &[f64],
        interpolation: Interpolation,
    ) -> Result<Self, Error> {
        let mut project = Project::clone(&self.0);
        project.network.feed(input, Series::given(input, times, values, interpolation)?)?;
        Ok(Self(Arc::new(project)))
    }

    /// The sweep that the file gives, if it gives one.
    pub fn sweep(&self) -> Option<&Sweep> {
        self.0.experiment.sweep.as_ref()
    }

    /// Builds one run, with the file's views. `settings` win over the file's, in every model.
    pub fn prepare(&self, settings: &Settings) -> Result<Run, Error> {
        let mut run = self.prepare_without_views(settings)?;
        views::attach(&self.0, &mut run)?;
        Ok(run)
    }

    /// Builds one run that records nothing, unless it is [told to](Run::observe).
    pub fn prepare_without_views(&self, settings: &Settings) -> Result<Run, Error> {
        let began = Instant::now();
        let assembly = Assembly::new(&self.0, settings)?;
        Run::new(&self.0, assembly, began)
    }

    /// The value under `settings` of each parameter and scalar constant of its text models and FMUs,
    /// by its path. An array of parameters gives one for each element.
    pub fn parameter_values(&self, settings: &Settings) -> Result<Vec<(String, f64)>, Error> {
        let members = Assembly::new(&self.0, settings)?.members;
        let values: Vec<_> = members.iter().map(Member::parameter_values).collect::<Result<_>>()?;
        Ok(values.concat())
    }

    /// The instances of each of its text models under `settings`, as text.
    #[doc(hidden)]
    pub fn emit_instances(&self, settings: &Settings) -> Result<Vec<String>, Error> {
        let mut texts = Vec::new();
        for member in Assembly::new(&self.0, settings)?.members {
            if let (Body::Text(source), Some(lowering)) = (&member.leaf.body, &member.lowering) {
                let mut options = Options::default();
                options.values.clone_from(&lowering.folded);
                texts.push(self.0.network.sources[*source].emit_instances(&options)?);
            }
        }
        Ok(texts)
    }

    /// Checks the study under `settings`, and describes its atomic models.
    pub fn describe(&self, settings: &Settings) -> Result<Vec<Part>, Error> {
        let assembly = Assembly::new(&self.0, settings)?;
        let parts = assembly.members.iter().map(|member| {
            let (kind, description) = match &member.leaf.body {
                Body::Text(index) => {
                    let source = &self.0.network.sources[*index];
                    (source.name(), source.description())
                }
                Body::Fmu(fmu) => (fmu.name(), fmu.description()),
                Body::Registered(name, _) => (name.as_str(), ""),
                Body::Series(_) => ("series", ""),
            };
            Part {
                path: member.leaf.path().to_owned(),
                kind: kind.to_owned(),
                description: description.to_owned(),
                method: member.method.as_ref().and_then(|(_, settings)| settings.method.clone()),
                model: member.lowering.as_ref().map(|lowering| lowering.model.clone()),
                details: member.lowering.as_ref().map(|lowering| lowering.details.clone()),
                fmu: member.fmu.clone(),
            }
        });
        let parts = parts.collect();
        build::simulation(assembly)?;
        Ok(parts)
    }
}

impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Study").field("name", &self.name()).finish_non_exhaustive()
    }
}
