//! Reading a study, and the files that it names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use saltus_diagnostics::ErrorKind;
use saltus_modelica::Source;

use crate::error::{Error, Result};
use crate::file::{Experiment, Places, check_format, read_toml};
use crate::network::Network;
use crate::vpz::read_vpz;
use crate::{Registry, Study, limits};

/// Says where a study finds its models and writes its views, and then reads it.
///
/// ```no_run
/// let study = saltus_experiment::Loader::new().library("models").read("Seir.vpz")?;
/// # Ok::<(), saltus_experiment::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    registry: Registry,
    library: Option<PathBuf>,
    output_folder: PathBuf,
    texts: HashMap<PathBuf, Arc<str>>,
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

    /// Looks in `folder` for the `.mo` file of a type that is not registered. The default is the
    /// experiment's own folder.
    #[must_use]
    pub fn library(mut self, folder: impl Into<PathBuf>) -> Self {
        self.library = Some(folder.into());
        self
    }

    /// Puts the files of the experiment's views in `folder`. They cannot go anywhere else.
    #[must_use]
    pub fn output_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.output_folder = folder.into();
        self
    }

    /// Takes `text` as the content of `path`, whatever is on the disk. With [`Study::sources`],
    /// this moves a study to another machine.
    #[must_use]
    pub fn file(mut self, path: impl Into<PathBuf>, text: impl AsRef<str>) -> Self {
        self.texts.insert(path.into(), text.as_ref().into());
        self
    }

    /// Reads an experiment (`.toml`, `.vpz`), or else a Modelica model.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Study> {
        let (path, began) = (path.as_ref(), Instant::now());
        let mut files = Sources::new(self, path.parent().unwrap_or(Path::new("")));
        let name = path.display().to_string();
        let (mut experiment, places, notes) = if has_extension(path, "toml") {
            let (experiment, places) =
                read_toml(&name, &files.read(path, limits::EXPERIMENT_BYTES)?)?;
            (experiment, places, Vec::new())
        } else if has_extension(path, "vpz") {
            read_vpz(&name, &files.read(path, limits::EXPERIMENT_BYTES)?)?
        } else {
            let source =
                Source::parse(&name, &files.read(path, saltus_modelica::internal::FILE_BYTES)?)?;
            let experiment =
                Experiment { name: Some(source.name().to_owned()), ..Experiment::default() };
            return Study::new(
                experiment,
                Network::lone(source),
                Places::default(),
                files,
                Vec::new(),
                began,
            );
        };
        experiment
            .name
            .get_or_insert_with(|| path.file_stem().unwrap_or_default().to_string_lossy().into());
        files.into_study(experiment, places, notes, began)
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
        Sources::new(self, Path::new("")).into_study(
            experiment,
            Places::default(),
            Vec::new(),
            Instant::now(),
        )
    }
}

/// The files of one study.
pub(crate) struct Sources {
    loader: Loader,
    folder: PathBuf,
    read: Vec<(PathBuf, Arc<str>)>,
}

impl Sources {
    fn new(loader: &Loader, folder: &Path) -> Self {
        Self { loader: loader.clone(), folder: folder.to_owned(), read: Vec::new() }
    }

    fn into_study(
        mut self,
        mut experiment: Experiment,
        places: Places,
        notes: Vec<String>,
        began: Instant,
    ) -> Result<Study> {
        check_format(experiment.format, &places)?;
        let network = Network::of(&experiment, &places, &mut self)?;
        if let Some(plan) = experiment.sweep.as_mut().and_then(|sweep| sweep.plan.as_mut()) {
            *plan = self.beside(plan);
            // It belongs with the sources, but only a sweep minds if it is missing.
            let _ = self.read(plan, limits::CSV_BYTES);
        }
        Study::new(experiment, network, places, self, notes, began)
    }

    pub(crate) fn registry(&self) -> &Registry {
        &self.loader.registry
    }

    pub(crate) fn output_folder(&self) -> &Path {
        &self.loader.output_folder
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.read.iter().map(|(path, text)| (path.as_path(), &**text))
    }

    /// Whether writing to `path` would replace one of the files.
    pub(crate) fn includes(&self, path: &Path) -> bool {
        self.read.iter().any(|(source, _)| is_same_file(source, path))
    }

    /// Where a path in the experiment leads. One that was written on Windows works everywhere.
    pub(crate) fn beside(&self, path: &Path) -> PathBuf {
        match path.to_str() {
            Some(text) => self.folder.join(text.replace('\\', "/")),
            None => self.folder.join(path),
        }
    }

    pub(crate) fn in_library(&self, name: &str) -> PathBuf {
        self.library().join(format!("{name}.mo"))
    }

    /// The models in the library, for a hint.
    pub(crate) fn library_names(&self) -> Vec<String> {
        let entries =
            Path::new(".").join(self.library()).read_dir().into_iter().flatten().flatten();
        let stem = |entry: std::fs::DirEntry| {
            Some(entry.file_name().to_str()?.strip_suffix(".mo")?.to_owned())
        };
        let mut names: Vec<String> = entries.filter_map(stem).collect();
        names.sort_unstable();
        names
    }

    pub(crate) fn exists(&self, path: &Path) -> bool {
        self.loader.texts.contains_key(path) || path.exists()
    }

    /// The text of a file, which from now on is one of the study's sources.
    pub(crate) fn read(&mut self, path: &Path, limit: u64) -> Result<Arc<str>> {
        let text = self.peek(path, limit)?;
        if !self.read.iter().any(|(known, _)| known == path) {
            self.loader.texts.insert(path.to_owned(), Arc::clone(&text));
            self.read.push((path.to_owned(), Arc::clone(&text)));
        }
        Ok(text)
    }

    pub(crate) fn peek(&self, path: &Path, limit: u64) -> Result<Arc<str>> {
        match self.loader.texts.get(path) {
            Some(text) if text.len() as u64 > limit => {
                let message = format!("the text is larger than the limit of {} MiB", limit >> 20);
                Err(Error::in_file(ErrorKind::Limit, &path.display().to_string(), message))
            }
            Some(text) => Ok(Arc::clone(text)),
            None => Ok(saltus_diagnostics::read(path, limit)?.text.into()),
        }
    }

    fn library(&self) -> &Path {
        self.loader.library.as_deref().unwrap_or(&self.folder)
    }
}

/// Whether two paths lead to one file, which need not exist yet.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| {
        let in_folder = || {
            Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?))
        };
        path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
    };
    resolved(first) == resolved(second)
}

pub(crate) fn is_experiment(path: &Path) -> bool {
    has_extension(path, "toml") || has_extension(path, "vpz")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
