//! Where a model and the classes that it names are looked for.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use saltus_symbolic::foreign::Linker;

use crate::library::Library;
use crate::{Error, Source};

/// The libraries that a model may use, and which model of a file is meant.
///
/// ```no_run
/// let mut search = saltus_modelica::Search::default();
/// search.libraries.push("ModelicaStandardLibrary".into());
/// let source = search.open("Modelica.Electrical.Analog.Examples.ChuaCircuit")?;
/// # Ok::<(), saltus_modelica::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// Folders that hold libraries, the folders of libraries, or their files. They are searched in
    /// order, and before the folders in the environment variable `MODELICAPATH`.
    pub libraries: Vec<PathBuf>,
    /// The class to run, of those in the file or the package. The default is the file's last model.
    pub model: Option<String>,
    /// What loads the native code of external functions. Without one, they are refused.
    #[doc(hidden)]
    pub linker: Option<Arc<dyn Linker>>,
}

impl Search {
    /// Reads a file, the folder of a package, or the class with this full name.
    pub fn open(&self, target: impl AsRef<Path>) -> Result<Source, Error> {
        self.source(Library::open(target.as_ref(), &self.libraries, self.model.as_deref())?)
    }

    /// Parses `text` as if it were the content of `file`.
    pub fn parse(&self, file: &str, text: &str) -> Result<Source, Error> {
        self.source(Library::parse(file, text, &self.libraries, self.model.as_deref())?)
    }

    /// Whether `target` is the name of a class or the folder of a package, and so no file to read.
    #[doc(hidden)]
    pub fn is_class(target: &Path) -> bool {
        crate::library::is_class(target)
    }

    fn source(&self, library: Library) -> Result<Source, Error> {
        Source::from_library(library.with_linker(self.linker.clone()))
    }
}
