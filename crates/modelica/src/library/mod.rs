//! The classes that a model can name: those of its own file, of libraries, and the built-in ones.
//!
//! A folder is listed, and a file parsed, when a name first needs it (Modelica 3.6, chapter 13).

mod built_in;
mod roots;
mod storage;
mod target;
#[cfg(test)]
mod tests;
mod units;
mod uri;
mod versions;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile, Span};
use saltus_symbolic::foreign::Linker;

use self::roots::Roots;
use self::storage::{Files, Result};
use crate::grammar::{Class, Element, Name};
use crate::{Error, limits};

/// Every class in reach of one model. It only grows, so a class can be borrowed while others load.
#[derive(Debug)]
pub(crate) struct Library {
    files: Files,
    roots: Roots,
    /// The classes of the file that the user named.
    own: Vec<Class>,
    /// The address of the package that they are `within`. Otherwise they are at the top level.
    parent: Option<usize>,
    /// The package that they claim to be `within`, if it is nowhere to be found.
    lost_parent: Option<String>,
    /// The full name of the model to run.
    main: Vec<Name>,
    /// The file that holds it.
    own_file: SourceFile,
    linker: Option<Arc<dyn Linker>>,
}

/// Whether `target` is the name of a class or the folder of a package.
pub(crate) fn is_class(target: &Path) -> bool {
    target::class_name(target).is_some() || target.join(storage::PACKAGE).is_file()
}

impl Library {
    /// Finds `target`, which is a file, the folder of a package, or the full name of a class.
    /// `model` chooses among the classes that it holds.
    pub(crate) fn open(
        target: &Path,
        folders: &[PathBuf],
        model: Option<&str>,
    ) -> std::result::Result<Self, Error> {
        if let Some(path) = target::class_name(target) {
            let mut library = Self::new(SourceFile::new(target.to_string_lossy(), ""));
            let found = library.find_class(path, folders, model);
            return library.unless(found);
        }
        let path = if target.is_dir() { target.join(storage::PACKAGE) } else { target.to_owned() };
        let text = saltus_diagnostics::read(&path, limits::FILE_BYTES)?.text;
        let mut library = Self::new(SourceFile::new(path.display().to_string(), text));
        let found = library.find_in_file(Some(&path), folders, model);
        library.unless(found)
    }

    /// Parses `text`, which errors will call `file`.
    pub(crate) fn parse(
        file: &str,
        text: &str,
        folders: &[PathBuf],
        model: Option<&str>,
    ) -> std::result::Result<Self, Error> {
        if text.len() as u64 > limits::FILE_BYTES {
            return Err(saltus_diagnostics::Error::too_large(file, limits::FILE_BYTES).into());
        }
        let mut library = Self::new(SourceFile::new(file, text));
        let found =
            library.find_in_file(Some(Path::new(file)).filter(|it| it.is_file()), folders, model);
        library.unless(found)
    }

    fn new(own_file: SourceFile) -> Self {
        Self {
            files: Files::default(),
            roots: Roots::default(),
            own: Vec::new(),
            parent: None,
            lost_parent: None,
            main: Vec::new(),
            own_file,
            linker: None,
        }
    }

    pub(crate) fn with_linker(self, linker: Option<Arc<dyn Linker>>) -> Self {
        Self { linker, ..self }
    }

    /// What loads native code, if the user allows that.
    pub(crate) fn linker(&self) -> Option<&dyn Linker> {
        self.linker.as_deref()
    }

    fn unless(self, found: Result) -> std::result::Result<Self, Error> {
        found.map_err(|diagnostic| self.locate(&diagnostic)).map(|()| self)
    }

    fn find_class(&mut self, path: Vec<Name>, folders: &[PathBuf], model: Option<&str>) -> Result {
        self.roots.add_all(folders, &self.files)?;
        self.roots.add_neighbours(Path::new("."));
        self.main = path;
        let class = self.last_of(&self.main)?;
        if let Some(model) = model {
            let names = target::names(model)?;
            self.main.extend(names.strip_prefix(&self.main[..]).unwrap_or(&names));
        } else if !target::can_run(class) {
            return Err(target::not_a_model(class, &self.names(Some(class))));
        }
        let file = self.files.containing(self.last_of(&self.main)?.span);
        self.own_file = file.unwrap_or_else(|| self.own_file.clone());
        Ok(())
    }

    fn find_in_file(
        &mut self,
        path: Option<&Path>,
        folders: &[PathBuf],
        model: Option<&str>,
    ) -> Result {
        let mut stored = self.files.parse(self.own_file.clone())?;
        stored.doubt.map_or(Ok(()), Err)?;
        let within = stored.within.iter().flat_map(|within| &within.parts);
        let mut within: Vec<Name> = within.map(|part| part.name).collect();
        let place = path.map(|path| storage::place(path, &mut stored.classes, &within));
        if let Some(storage::Place { top: Some(top), .. }) = &place {
            self.roots.add_package(within[0], top);
        }
        self.roots.add_all(folders, &self.files)?;
        place.into_iter().for_each(|place| self.roots.add_neighbours(&place.beside));
        stored.classes.iter().for_each(|class| self.roots.note_uses(class));

        if let Some(&top) = within.first() {
            if self.roots.get(top, &self.files)?.is_some() && !self.roots.is_built_in(top) {
                let parent = self.last_of(&within).map_err(|error| {
                    error.at(stored.within.as_ref().map_or(Span::NONE, |within| within.span))
                })?;
                self.parent = Some(std::ptr::from_ref(parent).addr());
            } else {
                self.lost_parent = Some(target::dotted(&within));
            }
        }
        self.own = stored.classes;
        let inside = target::choose(&self.own, &within, model)?;
        within.retain(|_| self.parent.is_some());
        self.main = [within, inside].concat();
        self.main().map(drop)
    }

    /// The model to run, after the classes that enclose it, from the top level down.
    pub(crate) fn main(&self) -> Result<Vec<&Class>> {
        self.chain(&self.main)
    }

    fn last_of(&self, path: &[Name]) -> Result<&Class> {
        self.chain(path)?
            .pop()
            .ok_or_else(|| Diagnostic::new(ErrorKind::Invalid, "no class is named"))
    }

    fn chain(&self, path: &[Name]) -> Result<Vec<&Class>> {
        let mut chain: Vec<&Class> = Vec::new();
        for (depth, &name) in path.iter().enumerate() {
            let parent = chain.last().copied();
            let found = parent.map_or_else(|| self.top(name), |class| self.member(class, name))?;
            chain.push(found.ok_or_else(|| {
                let error = target::unknown(&path[..depth], name, &self.names(parent));
                self.advice(&target::dotted(path)).into_iter().fold(error, Diagnostic::note)
            })?);
        }
        Ok(chain)
    }

    /// The class `name` of the top level.
    pub(crate) fn top(&self, name: Name) -> Result<Option<&Class>> {
        match self.own_in(None).iter().find(|class| class.name == name) {
            Some(class) => Ok(Some(class)),
            None => self.roots.get(name, &self.files),
        }
    }

    /// The class `name` that is declared in the text or the folder of `class`, and not inherited.
    pub(crate) fn member<'a>(&'a self, class: &'a Class, name: Name) -> Result<Option<&'a Class>> {
        if let Some(own) = self.own_in(Some(class)).iter().find(|class| class.name == name) {
            return Ok(Some(own));
        }
        match class.composition().and_then(|composition| composition.get(name)) {
            Some(Element::Class(nested)) => Ok(Some(nested)),
            Some(_) => Ok(None),
            None => {
                let stored = class.folder.as_ref().and_then(|it| storage::list(it).get(&name));
                stored.map(|stored| self.files.load(stored, name)).transpose()
            }
        }
    }

    /// The class in whose text `inner` is declared. It searches all that have been parsed.
    pub(crate) fn enclosing(&self, inner: &Class) -> Option<&Class> {
        let mut open: Vec<&Class> = self.own.iter().chain(self.roots.parsed()).collect();
        while let Some(class) = open.pop() {
            let nested = || class.composition().into_iter().flat_map(|it| it.classes());
            if nested().any(|it| std::ptr::eq(it, inner)) {
                return Some(class);
            }
            let stored =
                class.folder.iter().filter_map(|it| it.files.get()).flat_map(|it| it.values());
            open.extend(nested().chain(stored.filter_map(storage::parsed)));
        }
        None
    }

    /// The user's classes, if they belong to `class`.
    fn own_in(&self, class: Option<&Class>) -> &[Class] {
        let address = class.map(|class| std::ptr::from_ref(class).addr());
        if address == self.parent { &self.own } else { &[] }
    }

    /// The names of the classes in `class`, or at the top level, in alphabetical order.
    pub(crate) fn names(&self, class: Option<&Class>) -> Vec<Name> {
        let nested = class.and_then(Class::composition).into_iter().flat_map(|it| it.classes());
        let mut names: Vec<Name> =
            self.own_in(class).iter().chain(nested).map(|it| it.name).collect();
        match class {
            Some(class) => {
                names.extend(class.folder.iter().flat_map(|it| storage::list(it).keys()))
            }
            None => names.extend(self.roots.names()),
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    /// What to tell someone whose dotted `name` was not found, if a library may be the cause.
    pub(crate) fn advice(&self, name: &str) -> Option<String> {
        let top = Name::new(name.trim_start_matches('.').split('.').next()?);
        self.roots.advice(top, &self.files).or_else(|| {
            let parent = self.lost_parent.as_ref()?;
            Some(format!(
                "the file is `within {parent}`, which was not found: name its folder with `--library`"
            ))
        })
    }

    /// The classes of the file that the user named.
    pub(crate) fn own_classes(&self) -> &[Class] {
        &self.own
    }

    /// The file that holds the model to run.
    pub(crate) fn own_file(&self) -> &SourceFile {
        &self.own_file
    }

    pub(crate) fn is_own(&self, span: Span) -> bool {
        self.own_file.contains(span)
    }

    pub(crate) fn file(&self, span: Span) -> Option<SourceFile> {
        self.files.containing(span)
    }

    /// The files that have been parsed so far.
    pub(crate) fn files(&self) -> Vec<SourceFile> {
        self.files.all()
    }

    /// The error that shows the lines of `diagnostic`.
    pub(crate) fn locate(&self, diagnostic: &Diagnostic) -> Error {
        diagnostic.locate([&self.own_file].into_iter().chain(&self.files.all())).into()
    }

    /// The path that a `modelica:` or `file:` URI stands for. Any other text is a path, which is
    /// taken from the folder of the model's file if it leads to something from there.
    pub(crate) fn resolve_uri(&self, text: &str) -> std::result::Result<PathBuf, String> {
        let folder_of = |file: &SourceFile| Path::new(file.name()).with_file_name("");
        match uri::parse(text) {
            uri::Location::Path(path) => Ok(Some(folder_of(&self.own_file).join(&path))
                .filter(|it| it.exists())
                .unwrap_or(path)),
            uri::Location::InPackage(package, path) => {
                let class = self.top(Name::new(&package)).map_err(|error| error.to_string())?;
                let file = class.and_then(|class| self.file(class.span));
                let file = file.ok_or_else(|| format!("`{text}` names no known package"))?;
                Ok(folder_of(&file).join(path))
            }
        }
    }
}
