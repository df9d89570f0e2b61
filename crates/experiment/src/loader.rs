//! Reading a study, and the files that it names.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use saltus_diagnostics::ErrorKind;
use saltus_modelica::Search;

use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::file::{Experiment, Locations, check_format, read_toml};
use crate::network::{self, Network};
use crate::project::Project;
use crate::sources::{Sources, has_extension, is_experiment};
use crate::vpz::read_vpz;
use crate::{Registry, Settings, Study, limits, views};

/// Says where a study finds its models and writes its views, and then reads it.
///
/// ```no_run
/// let study = saltus_experiment::Loader::new().library("models").read("Seir.vpz")?;
/// # Ok::<(), saltus_experiment::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    registry: Registry,
    sources: Sources,
}

impl Loader {
    /// A loader with the default [`Registry`], which writes to the current folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes methods and Rust models from `registry`.
    #[must_use]
    pub fn registry(mut self, registry: Registry) -> Self {
        self.registry = registry;
        self
    }

    /// Looks in `folder` for Modelica libraries, and for the `.mo` file of a type that is not
    /// registered. Several folders are searched in order. With none, a type's file is looked for in
    /// the experiment's own folder.
    #[must_use]
    pub fn library(mut self, folder: impl Into<PathBuf>) -> Self {
        self.sources.search.libraries.push(folder.into());
        self
    }

    /// Runs the class `name` of a Modelica file or package, and not its last model.
    #[must_use]
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.sources.search.model = Some(name.into());
        self
    }

    /// Lets Modelica's external functions compile and load native code, which can then do all that
    /// this process can.
    #[cfg(feature = "jit")]
    #[must_use]
    pub fn allow_external(mut self) -> Self {
        self.sources.search.linker = Some(saltus_jit::linker());
        self
    }

    /// Puts the files of the experiment's views in `folder`. They cannot go anywhere else.
    #[must_use]
    pub fn output_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.sources.output_folder = folder.into();
        self
    }

    /// Takes `text` as the content of `path`, whatever is on the disk. With [`Study::sources`],
    /// this moves a study to another machine.
    #[must_use]
    pub fn file(mut self, path: impl Into<PathBuf>, text: impl AsRef<str>) -> Self {
        self.sources.texts.insert(path.into(), text.as_ref().into());
        self
    }

    /// Takes `bytes` as the content of the FMU at `path`, as [`file`](Self::file) takes a text.
    #[must_use]
    #[doc(hidden)]
    pub fn archive(mut self, path: impl Into<PathBuf>, bytes: impl Into<Arc<[u8]>>) -> Self {
        self.sources.archives.insert(path.into(), bytes.into());
        self
    }

    /// Reads an experiment (`.toml`, `.vpz`), an FMU (`.fmu`), or else a Modelica model: a file, the
    /// folder of a package, or the full name of a class in a library.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Study> {
        let (path, began) = (path.as_ref(), Instant::now());
        let mut files = self.sources.clone();
        path.parent().unwrap_or(Path::new("")).clone_into(&mut files.folder);
        let name = path.display().to_string();
        let is_modelica = !is_experiment(path) && !has_extension(path, "fmu");
        if files.search.model.is_some() && !is_modelica {
            let message = "a model can be chosen only in a Modelica file or package";
            return Err(Error::in_file(ErrorKind::Invalid, &name, message));
        }
        let mut document = if has_extension(path, "toml") {
            let (experiment, locations) =
                read_toml(&name, &files.read(path, limits::EXPERIMENT_BYTES)?)?;
            Document { experiment, locations, ..Document::default() }
        } else if has_extension(path, "vpz") {
            let (experiment, locations, notes) =
                read_vpz(&name, &files.read(path, limits::EXPERIMENT_BYTES)?, &mut files.warnings)?;
            Document { experiment, locations, notes }
        } else if has_extension(path, "fmu") {
            let (fmu, mut document) = (files.fmu(path)?, Document::default());
            document.experiment.name = Some(fmu.name().to_owned());
            return Ok(self.study(document, Network::of_fmu(fmu), files, began));
        } else {
            let source = if Search::is_class(path) && !files.texts.contains_key(path) {
                files.search.open(path)?
            } else {
                let text = files.read(path, saltus_modelica::internal::FILE_BYTES)?;
                files.search.parse(&name, &text)?
            };
            let mut document = Document::default();
            document.experiment.name = Some(source.name().to_owned());
            return Ok(self.study(document, Network::single(source), files, began));
        };
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into();
        document.experiment.name.get_or_insert_with(stem);
        self.resolve(document, files, began)
    }

    /// Reads `text` as if it were the file `name`, whose extension gives the format.
    pub fn parse(&self, name: impl AsRef<Path>, text: impl AsRef<str>) -> Result<Study> {
        let name = name.as_ref();
        let text = saltus_diagnostics::decode(text.as_ref().as_bytes()).map_err(|error| {
            Error::in_file(ErrorKind::Encoding, &name.display().to_string(), error.to_string())
        })?;
        self.clone().file(name, text.text).read(name)
    }

    /// Takes an experiment that was made in Rust. Its files are relative to the current folder.
    pub fn load(&self, experiment: Experiment) -> Result<Study> {
        let document = Document { experiment, ..Document::default() };
        self.resolve(document, self.sources.clone(), Instant::now())
    }

    /// Checks an experiment, and reads the files that it names.
    fn resolve(&self, mut document: Document, mut files: Sources, began: Instant) -> Result<Study> {
        let Document { experiment, locations, .. } = &mut document;
        check_format(experiment.format, locations)?;
        let libraries: Vec<_> = experiment.libraries.iter().map(|it| files.beside(it)).collect();
        files.search.libraries.extend(libraries);
        let network = network::flatten(experiment, locations, &self.registry, &mut files)?;
        if let Some(plan) = experiment.sweep.as_mut().and_then(|sweep| sweep.plan.as_mut()) {
            *plan = files.beside(plan);
            // It belongs with the sources, but only a sweep minds if it is missing.
            let _ = files.read(plan, limits::CSV_BYTES);
        }
        // A file may ask for a run without end, and leave its stop to the flags.
        let stop = experiment.run.stop.filter(|&stop| stop != f64::INFINITY);
        Settings { stop, ..experiment.run.clone() }
            .validate()
            .map_err(|(name, message)| locations.error(&format!("run.{name}"), message))?;
        if let Some(method) = &experiment.run.method {
            self.registry.pace(method).map_err(|error| locations.place("run.method", &error))?;
        }
        views::check(&experiment.views, locations)?;
        Ok(self.study(document, network, files, began))
    }

    fn study(
        &self,
        document: Document,
        network: Network,
        sources: Sources,
        began: Instant,
    ) -> Study {
        let Document { experiment, locations, notes } = document;
        Study(Arc::new(Project {
            cache: Arc::new(Cache::new(&network)),
            registry: self.registry.clone(),
            reading: began.elapsed(),
            experiment,
            network,
            locations,
            sources,
            notes,
        }))
    }
}

impl Study {
    /// Reads a `.mo`, `.fmu`, `.toml` or `.vpz` file with the default [`Loader`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Loader::new().read(path)
    }
}

/// What the main file says.
#[derive(Default)]
struct Document {
    experiment: Experiment,
    locations: Locations,
    notes: Vec<String>,
}
