//! The files of one study, from the disk or from memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};
use saltus_fmi::Fmu;
use saltus_modelica::{Search, Source};

use crate::error::{Error, Result};

/// Finds and reads files, and remembers which.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    /// The folder of the main file, at which the paths in it start.
    pub(crate) folder: PathBuf,
    /// The libraries, and the linker if native code is allowed.
    pub(crate) search: Search,
    pub(crate) output_folder: PathBuf,
    /// Texts that stand in for the disk.
    pub(crate) texts: FxHashMap<PathBuf, Arc<str>>,
    read: Vec<(PathBuf, Arc<str>)>,
    /// The same for FMUs, and those that have been read.
    pub(crate) archives: FxHashMap<PathBuf, Arc<[u8]>>,
    pub(crate) fmus: Vec<(PathBuf, Fmu)>,
    /// What may have been read otherwise than it was meant.
    pub(crate) warnings: Vec<String>,
}

impl Sources {
    pub(crate) fn texts(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.read.iter().map(|(path, text)| (path.as_path(), &**text))
    }

    /// Whether writing to `path` would replace one of the files.
    pub(crate) fn includes(&self, path: &Path) -> bool {
        let fmus = self.fmus.iter().map(|(source, _)| source);
        self.read
            .iter()
            .map(|(source, _)| source)
            .chain(fmus)
            .any(|source| is_same_file(source, path))
    }

    /// Where a path in the experiment leads. One that was written on Windows works everywhere.
    pub(crate) fn beside(&self, path: &Path) -> PathBuf {
        match path.to_str() {
            Some(text) => self.folder.join(text.replace('\\', "/")),
            None => self.folder.join(path),
        }
    }

    /// The first file `name.mo` of the library folders, or else where it would be in the first.
    pub(crate) fn in_library(&self, name: &str) -> PathBuf {
        let file = |folder: &PathBuf| folder.join(format!("{name}.mo"));
        let found = self.libraries().iter().map(file).find(|path| self.exists(path));
        found.unwrap_or_else(|| file(&self.libraries()[0]))
    }

    /// The Modelica model in `text`, or the one of them that is called `model`.
    pub(crate) fn parse(&self, file: &str, text: &str, model: Option<&str>) -> Result<Source> {
        let mut search = self.search.clone();
        search.model = model.map(str::to_owned);
        Ok(search.parse(file, text)?)
    }

    /// The models in the library, for a hint.
    pub(crate) fn library_names(&self) -> Vec<String> {
        let folders = self.libraries().iter().flat_map(|it| Path::new(".").join(it).read_dir());
        let entries = folders.flatten().flatten();
        let stem = |entry: std::fs::DirEntry| {
            Some(entry.file_name().to_str()?.strip_suffix(".mo")?.to_owned())
        };
        let mut names: Vec<String> = entries.filter_map(stem).collect();
        names.sort_unstable();
        names
    }

    pub(crate) fn exists(&self, path: &Path) -> bool {
        self.texts.contains_key(path) || path.exists()
    }

    /// The text of a file, which from now on is one of the study's sources.
    pub(crate) fn read(&mut self, path: &Path, limit: u64) -> Result<Arc<str>> {
        let (text, warning) = self.peek(path, limit)?;
        self.warn(warning.as_slice());
        if !self.read.iter().any(|(known, _)| known == path) {
            self.texts.insert(path.to_owned(), Arc::clone(&text));
            self.read.push((path.to_owned(), Arc::clone(&text)));
        }
        Ok(text)
    }

    /// The FMU in a file, which is read once however many models it gives.
    pub(crate) fn fmu(&mut self, path: &Path) -> Result<Fmu> {
        if let Some((_, fmu)) = self.fmus.iter().find(|(known, _)| known == path) {
            return Ok(fmu.clone());
        }
        let fmu = match self.archives.get(path) {
            Some(bytes) => Fmu::from_bytes(path.display().to_string(), Arc::clone(bytes))?,
            None => Fmu::read(path)?,
        };
        self.fmus.push((path.to_owned(), fmu.clone()));
        Ok(fmu)
    }

    pub(crate) fn warn(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
    }

    /// The text of a file, and a warning if its encoding had to be guessed.
    pub(crate) fn peek(&self, path: &Path, limit: u64) -> Result<(Arc<str>, Option<String>)> {
        match self.texts.get(path) {
            Some(text) if text.len() as u64 > limit => {
                let message = format!("the text is larger than the limit of {} MiB", limit >> 20);
                Err(Error::in_file(ErrorKind::Limit, &path.display().to_string(), message))
            }
            Some(text) => Ok((Arc::clone(text), None)),
            None => {
                let decoded = saltus_diagnostics::read(path, limit)?;
                let text: Arc<str> = decoded.text.into();
                let warning = decoded.guessed.then(|| guessed_encoding(path, &text));
                Ok((text, warning))
            }
        }
    }

    fn libraries(&self) -> &[PathBuf] {
        match &self.search.libraries[..] {
            [] => std::slice::from_ref(&self.folder),
            given => given,
        }
    }
}

/// The warning shows the first character that depends on the guess.
fn guessed_encoding(path: &Path, text: &Arc<str>) -> String {
    let file = SourceFile::new(path.display().to_string(), Arc::clone(text));
    let first = text.find(|character: char| !character.is_ascii()).unwrap_or(0);
    let message = "the file is not UTF-8, so it is read as Windows-1252; if this looks wrong, save it as UTF-8";
    Diagnostic::new(ErrorKind::Encoding, message)
        .at(file.span(first..first))
        .locate([&file])
        .to_string()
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

pub(crate) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
