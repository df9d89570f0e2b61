//! A model, with the classes that it can name.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::OnceLock;

use saltus_symbolic::{Array, Builder};

use crate::flatten::{self, Flat, Places, report};
use crate::grammar::{Causality, Form, Name};
use crate::library::Library;
use crate::{Details, Error, Lowered, Options, limits};

/// A model that has been written into the caller's builder.
#[derive(Debug)]
#[non_exhaustive]
pub struct Part<'m> {
    /// What the file says besides its equations. It has no warnings, the model being incomplete.
    pub details: Details,
    /// Where its equations were written.
    pub places: Places,
    variables: HashMap<String, Array<'m>>,
}

impl<'m> Part<'m> {
    /// A variable or parameter, by its name in the file.
    pub fn variable(&self, name: &str) -> Option<Array<'m>> {
        self.variables.get(name).copied()
    }
}

/// The parsed text of a model, which can be lowered any number of times.
#[derive(Debug)]
pub struct Source {
    library: Library,
    name: Name,
    description: String,
    ports: OnceLock<Vec<(Name, Causality)>>,
}

// Only its caches change, each in one step.
impl std::panic::UnwindSafe for Source {}
impl std::panic::RefUnwindSafe for Source {}

impl Source {
    /// Reads and parses a file, in UTF-8, UTF-16, UTF-32 or Windows-1252.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        // What is no file is refused as such, and is not taken for the name of a class.
        if crate::library::is_class(path) {
            saltus_diagnostics::read(path, limits::FILE_BYTES)?;
        }
        Self::from_library(Library::open(path, &[], None)?)
    }

    /// Parses `text`, which errors will call `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self, Error> {
        Self::from_library(Library::parse(file, text, &[], None)?)
    }

    pub(crate) fn from_library(library: Library) -> Result<Self, Error> {
        let chain = library.main().map_err(|diagnostic| library.locate(&diagnostic))?;
        let model = chain.last().expect("a library has a model");
        let settings = model.annotation.all("experiment").flat_map(|it| &it.arguments);
        let setting = { settings }.find(|setting| setting.name == "MMO_Description");
        let description = match setting.and_then(|it| it.value()).map(|value| &value.kind) {
            Some(Form::Text(text)) if model.description.is_empty() => text.to_string(),
            _ => model.description.to_string(),
        };
        let name = model.name;
        Ok(Self { name, description, ports: OnceLock::new(), library })
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The string after the model's name, or else its `MMO_Description`. It may be empty.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The names of the `input` variables.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.names(Causality::Input)
    }

    /// The names of the `output` variables.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.names(Causality::Output)
    }

    fn names(&self, causality: Causality) -> impl Iterator<Item = &str> {
        // What is wrong with the classes is reported when the model is lowered.
        let ports = self.ports.get_or_init(|| flatten::ports(&self.library).unwrap_or_default());
        ports.iter().filter(move |port| port.1 == causality).map(|port| &*port.0)
    }

    /// Makes the symbolic model.
    ///
    /// A parameter whose value changes the structure of the equations, as a capacitance of 0 does,
    /// is found only when they are sorted. The model is then made again with that value built in.
    pub fn lower(&self, options: &Options) -> Result<Lowered, Error> {
        let mut options = options.clone();
        for _ in 0..limits::PASSES {
            let lowered = self.lower_once(&options)?;
            let found = lowered.model.structural_parameters();
            let found = found.iter().filter_map(|name| name.strip_prefix(&*options.prefix));
            let known: HashSet<_> = options.structural.iter().map(String::as_str).collect();
            let new: Vec<_> = found.filter(|it| !known.contains(it)).map(str::to_owned).collect();
            if new.is_empty() {
                return Ok(lowered);
            }
            options.structural.extend(new);
        }
        Err(self.error("too many of the model's parameters decide its structure"))
    }

    fn lower_once(&self, options: &Options) -> Result<Lowered, Error> {
        let builder = Builder::new(self.name());
        let Flat { mut details, places, warnings, .. } = self.flatten(&builder, options)?;
        let locate = |error: &saltus_symbolic::Error| {
            self.explain(&places, error).unwrap_or_else(|| self.error(&error.to_string()))
        };
        let model = builder.build().map_err(|error| locate(&error))?;
        let own = warnings.into_iter().map(|warning| report(&self.library, warning));
        // A component is written for many uses, so that in each something of it is left unused.
        let others = model
            .warnings()
            .iter()
            .filter(|it| places.is_outermost(it) || !it.message().ends_with("is never used"));
        details.warnings = own.chain(others.map(locate)).take(limits::REMARKS).collect();
        Ok(Lowered { model, details })
    }

    /// Adds the model to `builder`, which may hold others.
    /// [`explain`](Self::explain) locates the errors that `build` then finds.
    #[doc(hidden)]
    pub fn lower_into<'m>(
        &'m self,
        builder: &'m Builder,
        options: &Options,
    ) -> Result<Part<'m>, Error> {
        let Flat { details, variables, places, .. } = self.flatten(builder, options)?;
        Ok(Part { details, places, variables })
    }

    fn flatten<'m>(&'m self, builder: &'m Builder, options: &Options) -> Result<Flat<'m>, Error> {
        flatten::flatten(&self.library, options, builder)
            .map_err(|problem| report(&self.library, problem))
    }

    /// The tree of its instances and its connection sets, as text.
    #[doc(hidden)]
    pub fn emit_instances(&self, options: &Options) -> Result<String, Error> {
        flatten::instances(&self.library, options).map_err(|problem| report(&self.library, problem))
    }

    /// An error of the symbolic model with its lines, if it lies in one of `places`.
    #[doc(hidden)]
    pub fn explain(&self, places: &Places, error: &saltus_symbolic::Error) -> Option<Error> {
        places.explain(&self.library, error)
    }

    /// The files that have been parsed so far, and the model's full name.
    #[doc(hidden)]
    pub fn provenance(&self) -> (Vec<saltus_diagnostics::SourceFile>, String) {
        let chain = self.library.main().unwrap_or_default();
        let names: Vec<_> = chain.iter().map(|class| class.name.as_str()).collect();
        (self.library.files(), names.join("."))
    }

    fn error(&self, message: &str) -> Error {
        Error::in_file(self.library.own_file().name(), message)
    }
}
