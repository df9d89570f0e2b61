//! How packages lie in files and folders (Modelica 3.6, section 13.4).

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile, Span};

use crate::grammar::{self, Class, Folder, Name, StoredClass, StoredDefinition};
use crate::limits;

pub(super) type Result<T = ()> = std::result::Result<T, Diagnostic>;

/// The file that makes a folder a package.
pub(super) const PACKAGE: &str = "package.mo";

/// The texts that have been parsed, which errors quote.
#[derive(Debug, Default)]
pub(super) struct Files(Mutex<Vec<SourceFile>>);

impl Files {
    fn lock(&self) -> MutexGuard<'_, Vec<SourceFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn all(&self) -> Vec<SourceFile> {
        self.lock().clone()
    }

    pub(super) fn containing(&self, span: Span) -> Option<SourceFile> {
        self.lock().iter().find(|file| file.contains(span)).cloned()
    }

    pub(super) fn parse(&self, file: SourceFile) -> Result<StoredDefinition> {
        self.lock().push(file.clone());
        let mut stored = grammar::parse(&file)?;
        grammar::dialect::rewrite(&mut stored.classes);
        Ok(stored)
    }

    pub(super) fn read(&self, path: &Path) -> Result<StoredDefinition> {
        let decoded = saltus_diagnostics::read(path, limits::FILE_BYTES)
            .map_err(|error| Diagnostic::new(error.kind(), error.to_string()))?;
        self.parse(SourceFile::new(path.display().to_string(), decoded.text))
    }

    /// The class `name`, whose file is parsed if this is the first call.
    pub(super) fn load<'a>(&self, stored: &'a StoredClass, name: Name) -> Result<&'a Class> {
        let read = || {
            let classes = self.read(&stored.path)?.classes;
            let first = classes.first().map_or(Span::NONE, |class| class.span);
            let mut class =
                classes.into_iter().find(|class| class.name == name).ok_or_else(|| {
                    let message =
                        format!("`{}` must hold the class `{name}`", stored.path.display());
                    Diagnostic::new(ErrorKind::Invalid, message).at(first)
                })?;
            class.folder = folder_of(&stored.path);
            Ok(Box::new(class))
        };
        stored.class.get_or_init(read).as_deref().map_err(Clone::clone)
    }
}

fn folder_of(file: &Path) -> Option<Box<Folder>> {
    let folder = || Box::new(Folder { path: file.with_file_name(""), files: OnceLock::new() });
    file.ends_with(PACKAGE).then(folder)
}

/// The classes that have files of their own in `folder`.
pub(super) fn list(folder: &Folder) -> &FxHashMap<Name, StoredClass> {
    folder.files.get_or_init(|| {
        let stored = |(stem, path): (String, _)| (Name::new(&stem), unread(path));
        entries(&folder.path).into_iter().map(stored).collect()
    })
}

pub(super) fn parsed(stored: &StoredClass) -> Option<&Class> {
    stored.class.get()?.as_deref().ok()
}

pub(super) fn unread(path: PathBuf) -> StoredClass {
    StoredClass { path, class: OnceLock::new() }
}

/// The name and the file of each `name.mo` and `name/package.mo` in `folder`, in order.
pub(super) fn entries(folder: &Path) -> Vec<(String, PathBuf)> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let entry = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok().filter(|name| name != PACKAGE)?;
        let path = folder.join(&name);
        // To open a pipe would wait for ever.
        let is_file = entry.file_type().is_ok_and(|it| it.is_file()) || path.is_file();
        match name.strip_suffix(".mo") {
            Some(stem) if is_file => Some((stem.to_owned(), path)),
            _ if is_file => None,
            _ => Some((name, path.join(PACKAGE))).filter(|(_, file)| file.is_file()),
        }
    };
    let mut entries: Vec<_> =
        listed.read_dir().into_iter().flatten().flatten().filter_map(entry).collect();
    entries.sort();
    entries
}

/// Where the user's file lies among packages.
pub(super) struct Place {
    /// The `package.mo` of the top-level package that the file is `within`, if it lies in that.
    pub top: Option<PathBuf>,
    /// The folder that holds the top-level package, or else the file.
    pub beside: PathBuf,
}

/// Looks around the file at `path`. If it is a `package.mo`, its class gets its folder.
pub(super) fn place(path: &Path, classes: &mut [Class], within: &[Name]) -> Place {
    if let [class] = classes {
        class.folder = folder_of(path);
    }
    let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut folders = whole.ancestors().skip(if path.ends_with(PACKAGE) { 2 } else { 1 });
    let here = folders.clone().next().unwrap_or(Path::new(".")).to_owned();
    let packages = folders.by_ref().take(within.len()).map(|folder| folder.join(PACKAGE));
    let packages: Vec<_> = packages.take_while(|file| file.is_file()).collect();
    match packages.last() {
        Some(top) if packages.len() == within.len() => {
            Place { top: Some(top.clone()), beside: folders.next().map_or(here, Path::to_owned) }
        }
        _ => Place { top: None, beside: here },
    }
}
