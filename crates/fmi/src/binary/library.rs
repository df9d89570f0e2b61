//! Finding, unpacking and loading the shared library of an FMU.

use std::collections::BTreeSet;
use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_diagnostics::ErrorKind;

use super::folder::Folder;
use crate::archive::{Archive, DESCRIPTION};
use crate::description::{Capabilities, Description, Interface};
use crate::error::{Error, Result};

/// The tokens of the FMUs that allow one instance in a process, and have it.
static TAKEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// An FMU's archive, and what all its instances share.
pub(crate) struct Package {
    pub(crate) archive: Archive,
    pub(crate) description: Arc<Description>,
    /// Set by the status `Fatal`, after which no instance may be called.
    pub(super) is_corrupt: AtomicBool,
    unpacked: Mutex<Option<Unpacked>>,
}

struct Unpacked {
    /// These keep the libraries in memory between runs. They are dropped before their files.
    loaded: Vec<(PathBuf, Arc<libloading::Library>)>,
    folder: Folder,
}

/// A loaded library, for one instance.
pub(super) struct Library {
    code: Arc<libloading::Library>,
    /// It is given back once the code has been unloaded.
    _only: Option<OnlyInstance>,
    pub(super) resources: PathBuf,
    pub(super) package: Arc<Package>,
}

/// A function of the standard. Not every FMU exports those that it has no use for.
#[derive(Clone, Copy)]
pub(super) struct Function<F> {
    pub(super) name: &'static str,
    pub(super) address: Option<F>,
}

/// The right to have the one instance of an FMU that allows no more.
struct OnlyInstance(String);

impl Package {
    pub(crate) fn new(archive: Archive, description: Description) -> Self {
        let description = Arc::new(description);
        Self {
            archive,
            description,
            is_corrupt: AtomicBool::new(false),
            unpacked: Mutex::new(None),
        }
    }

    /// What the FMU can do under `interface`, if it offers that on this platform.
    pub(crate) fn capabilities(&self, interface: Interface) -> Result<&Capabilities> {
        let refuse = |message| Error::in_file(ErrorKind::Unsupported, &self.archive.name, message);
        let offered = self.description.capabilities(interface);
        let capabilities = offered.ok_or_else(|| refuse(format!("the FMU has no {interface}")))?;
        self.library_path(capabilities).map_err(refuse)?;
        Ok(capabilities)
    }

    fn library_path(&self, capabilities: &Capabilities) -> Result<String, String> {
        let file = format!("{}.{DLL_EXTENSION}", capabilities.identifier);
        let mut wanted =
            platforms().into_iter().map(|platform| format!("binaries/{platform}/{file}"));
        if let Some(path) = wanted.find(|path| self.archive.paths().any(|known| known == path)) {
            return Ok(path);
        }
        let present: BTreeSet<&str> = self.archive.paths().filter_map(platform_of).collect();
        let remedy = if present.iter().any(|&name| platforms().iter().any(|ours| ours == name)) {
            format!("its folder lacks `{file}`")
        } else if present.is_empty() {
            "it has no binaries at all, and Saltus does not compile an FMU's sources".to_owned()
        } else {
            format!("it was exported for {}", Vec::from_iter(present).join(", "))
        };
        Err(format!("the FMU has no binary for this platform, {}: {remedy}", platforms()[0]))
    }

    /// Unpacks the FMU unless that has been done, and loads its library.
    pub(super) fn load(self: &Arc<Self>, capabilities: &Capabilities) -> Outcome<Library> {
        let refuse =
            |message| Fault::new(FaultKind::Setup, format!("{}: {message}", self.archive.name));
        let only =
            capabilities.once_per_process.then(|| OnlyInstance::take(&self.description.token));
        let only = only.transpose().map_err(refuse)?;
        let mut unpacked = self.unpacked.lock().unwrap_or_else(PoisonError::into_inner);
        let Unpacked { loaded, folder } = match &mut *unpacked {
            Some(unpacked) => unpacked,
            none => none.insert(self.unpack().map_err(refuse)?),
        };
        let path = folder.path().join(self.library_path(capabilities).map_err(refuse)?);
        let known =
            loaded.iter().find(|(known, _)| *known == path).map(|(_, code)| Arc::clone(code));
        let code = match known {
            Some(code) => code,
            None => {
                // SAFETY: this runs the library's initialisers, which is what the user has asked for.
                let code =
                    Arc::new(unsafe { libloading::Library::new(&path) }.map_err(|error| {
                        let cause = std::error::Error::source(&error).unwrap_or(&error);
                        refuse(format!("cannot load the binary: {cause}"))
                    })?);
                // One that keeps its state in global variables is loaded afresh for each instance.
                loaded.extend(only.is_none().then(|| (path, Arc::clone(&code))));
                code
            }
        };
        let resources = folder.path().join("resources");
        Ok(Library { code, _only: only, resources, package: Arc::clone(self) })
    }

    fn unpack(&self) -> Result<Unpacked, String> {
        let folder =
            Folder::new().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let ours = platforms();
        self.archive.unpack(folder.path(), |path| {
            let is_binary = platform_of(path).is_some_and(|name| ours.iter().any(|it| it == name));
            is_binary || path == DESCRIPTION || path.starts_with("resources/")
        })?;
        // An instance is given this path even if the archive has nothing there.
        std::fs::create_dir_all(folder.path().join("resources"))
            .map_err(|error| format!("cannot make the folder `resources`: {error}"))?;
        Ok(Unpacked { loaded: Vec::new(), folder })
    }
}

/// The names of this platform in FMI 3 and in FMI 2. Tools mix them up, so either will do.
fn platforms() -> Vec<String> {
    let (system, short) = match OS {
        "macos" => ("darwin", "darwin"),
        "windows" => ("windows", "win"),
        other => (other, other),
    };
    vec![format!("{ARCH}-{system}"), format!("{short}{}", usize::BITS)]
}

fn platform_of(path: &str) -> Option<&str> {
    Some(path.strip_prefix("binaries/")?.split_once('/')?.0)
}

impl Library {
    /// Looks up a function. Calling it is sound only if `F` is its type in the standard.
    pub(super) fn function<F: Copy>(&self, name: &'static str) -> Function<F> {
        // SAFETY: the address is only copied here. Whoever calls it holds this library too.
        let address = unsafe { self.code.get::<F>(name) }.ok().map(|symbol| *symbol);
        Function { name, address }
    }
}

impl<F> Function<F> {
    pub(super) fn require(self) -> Outcome<F> {
        self.address.ok_or_else(|| Fault::model(format!("the FMU does not export `{}`", self.name)))
    }
}

impl OnlyInstance {
    fn take(token: &str) -> Result<Self, String> {
        if TAKEN.lock().unwrap_or_else(PoisonError::into_inner).insert(token.to_owned()) {
            return Ok(Self(token.to_owned()));
        }
        Err("the FMU allows only one instance in a process, and another is in use".to_owned())
    }
}

impl Drop for OnlyInstance {
    fn drop(&mut self) {
        TAKEN.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}
