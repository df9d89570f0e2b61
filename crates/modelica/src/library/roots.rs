//! The top level: the libraries in the folders that are searched (Modelica 3.6, section 13.3).

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind};

use super::storage::{self, Files, PACKAGE, Result};
use super::{built_in, versions};
use crate::grammar::{Class, Name, StoredClass};

#[derive(Debug)]
pub(super) struct Roots {
    libraries: FxHashMap<Name, Copies>,
    /// The number of folders so far. An earlier one comes first.
    rank: usize,
    /// The version of each library that the first `uses` to name it asks for.
    wanted: Mutex<FxHashMap<Name, String>>,
    built_in: [(Name, OnceLock<Result<Box<Class>>>); 2],
}

/// The places where one library was found.
#[derive(Debug, Default)]
struct Copies {
    all: Vec<Candidate>,
    chosen: OnceLock<usize>,
}

#[derive(Debug)]
struct Candidate {
    stored: StoredClass,
    /// The version in the name of its folder or file.
    version: Option<String>,
    rank: usize,
    /// A lone file that merely lies near counts only if a `uses` names it. Otherwise a `sum.mo`
    /// in a folder of models would hide the built-in function.
    needs_uses: bool,
}

impl Default for Roots {
    fn default() -> Self {
        let built_in = built_in::PACKAGES.map(|name| (Name::new(name), OnceLock::new()));
        Self { libraries: FxHashMap::default(), rank: 0, wanted: Mutex::default(), built_in }
    }
}

impl Roots {
    /// Adds `paths`, and then the folders of `MODELICAPATH`. Each of `paths` is a folder of
    /// libraries, the folder of one, or a file.
    pub(super) fn add_all(&mut self, paths: &[PathBuf], files: &Files) -> Result {
        let mut near = Vec::new();
        for path in paths {
            let file = if path.is_dir() { path.join(PACKAGE) } else { path.clone() };
            if file.is_file() {
                self.add_file(&file, files)?;
                near.extend(
                    path.canonicalize().ok().as_deref().and_then(Path::parent).map(Path::to_owned),
                );
            } else if let Err(cause) = path.read_dir() {
                let message = format!("cannot read the library `{}`: {cause}", path.display());
                return Err(Diagnostic::new(ErrorKind::Read, message));
            } else {
                self.add_folder(path, false);
            }
        }
        let listed = std::env::var_os("MODELICAPATH").unwrap_or_default();
        let folders = std::env::split_paths(&listed).filter(|it| !it.as_os_str().is_empty());
        folders.for_each(|folder| self.add_folder(&folder, false));
        near.iter().for_each(|folder| self.add_neighbours(folder));
        Ok(())
    }

    /// Adds the classes of a file, whatever it is called.
    fn add_file(&mut self, file: &Path, files: &Files) -> Result {
        let mut stored = files.read(file)?;
        if let Some(within) = stored.within {
            let message =
                format!("this is a part of `{within}`: name the folder of the whole library");
            return Err(Diagnostic::new(ErrorKind::Invalid, message).at(within.span));
        }
        storage::place(file, &mut stored.classes, &[]);
        self.rank += 1;
        for class in stored.classes {
            let name = class.name;
            let stored = StoredClass { path: file.to_owned(), class: Ok(Box::new(class)).into() };
            self.add(name, stored, None, false);
        }
        Ok(())
    }

    /// Adds the package that the user's file lies in.
    pub(super) fn add_package(&mut self, name: Name, file: &Path) {
        self.add(name, storage::unread(file.to_owned()), None, false);
        self.libraries.entry(name).or_default().chosen.get_or_init(|| 0);
    }

    /// Adds a folder that nobody named as one of libraries.
    pub(super) fn add_neighbours(&mut self, folder: &Path) {
        // What lies in a package is not at the top level.
        if !folder.join(PACKAGE).exists() {
            self.add_folder(folder, true);
        }
    }

    fn add_folder(&mut self, folder: &Path, is_near: bool) {
        self.rank += 1;
        for (stem, file) in storage::entries(folder) {
            let (name, version) = versions::split(&stem);
            let needs_uses = is_near && !file.ends_with(PACKAGE);
            self.add(Name::new(name), storage::unread(file), version, needs_uses);
        }
    }

    fn add(&mut self, name: Name, stored: StoredClass, version: Option<&str>, needs_uses: bool) {
        let (version, rank) = (version.map(str::to_owned), self.rank);
        let candidate = Candidate { stored, version, rank, needs_uses };
        self.libraries.entry(name).or_default().all.push(candidate);
    }

    pub(super) fn note_uses(&self, class: &Class) {
        let mut wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
        for (name, version) in versions::uses(&class.annotation) {
            wanted.entry(name).or_insert_with(|| version.to_owned());
        }
    }

    fn wanted(&self, name: Name) -> Option<String> {
        self.wanted.lock().unwrap_or_else(PoisonError::into_inner).get(&name).cloned()
    }

    pub(super) fn get(&self, name: Name, files: &Files) -> Result<Option<&Class>> {
        if let Some(candidate) = self.choose(name, files) {
            let class = files.load(&candidate.stored, name)?;
            self.note_uses(class);
            return Ok(Some(class));
        }
        let Some((_, class)) = self.built_in.iter().find(|it| it.0 == name) else {
            return Ok(None);
        };
        let parse = || Ok(Box::new(files.parse(built_in::source(&name))?.classes.remove(0)));
        class.get_or_init(parse).as_deref().map(Some).map_err(Clone::clone)
    }

    /// The copy whose version is nearest to what is wanted. Among equals it is that of the first
    /// folder, and there the one with no version in its name, or else the latest.
    fn choose(&self, name: Name, files: &Files) -> Option<&Candidate> {
        let copies = self.libraries.get(&name)?;
        if copies.chosen.get().is_none() {
            let wanted = self.wanted(name);
            let asked = wanted.as_deref().filter(|it| !it.is_empty() && copies.all.len() > 1);
            let usable =
                copies.all.iter().enumerate().filter(|it| !it.1.needs_uses || wanted.is_some());
            let (best, _) = usable.min_by_key(|(_, it)| {
                let distance = |asked| versions::distance(it.version(name, files), asked);
                let latest =
                    it.version.as_deref().map(|version| Reverse(versions::numbers(version)));
                (asked.map(distance), it.rank, latest)
            })?;
            copies.chosen.get_or_init(|| best);
        }
        copies.chosen.get().map(|&index| &copies.all[index])
    }

    /// Whether `name`, which has been asked for, was found only among the built-in packages.
    pub(super) fn is_built_in(&self, name: Name) -> bool {
        self.built_in.iter().any(|(own, class)| *own == name && class.get().is_some())
    }

    pub(super) fn parsed(&self) -> impl Iterator<Item = &Class> {
        self.libraries.values().flat_map(|it| &it.all).filter_map(|it| storage::parsed(&it.stored))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = Name> {
        let named = self.libraries.iter().filter(|it| it.1.all.iter().any(|it| !it.needs_uses));
        named.map(|it| *it.0).chain([self.built_in[0].0])
    }

    /// Why something may be missing from the library `name`.
    pub(super) fn advice(&self, name: Name, files: &Files) -> Option<String> {
        let wanted = self.wanted(name);
        let Some(found) = self.choose(name, files) else {
            return match wanted {
                _ if name == built_in::PACKAGES[0] => Some(built_in::ADVICE.to_owned()),
                _ if !self.libraries.contains_key(&name) && wanted.is_none() => None,
                _ => Some(format!("name the folder that holds `{name}` with `--library`")),
            };
        };
        let (version, wanted) = (found.version(name, files), wanted?);
        let differs =
            !version.is_empty() && !wanted.is_empty() && versions::distance(version, &wanted) > 0;
        differs
            .then(|| format!("the model uses {name} {wanted}, but the nearest found is {version}"))
    }
}

impl Candidate {
    /// It is empty if the library states none or cannot be read.
    fn version(&self, name: Name, files: &Files) -> &str {
        let stated = || versions::stated(&files.load(&self.stored, name).ok()?.annotation);
        self.version.as_deref().or_else(stated).unwrap_or_default()
    }
}
