//! Opens shared libraries.

use std::error::Error;
use std::ffi::c_void;
use std::path::Path;

use libloading::Library;
use saltus_symbolic::foreign::Origin;

/// Whether libraries that are opened later can call into one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Local,
    Global,
}

/// All its symbols are bound now, so that one which is missing is an error and not a crash.
pub(super) fn open(path: &Path, scope: Scope) -> Result<Library, String> {
    #[cfg(unix)]
    let opened = {
        use libloading::os::unix::{self, RTLD_GLOBAL, RTLD_LOCAL, RTLD_NOW};
        let scope = if scope == Scope::Global { RTLD_GLOBAL } else { RTLD_LOCAL };
        // SAFETY: the user has allowed this code to run.
        unsafe { unix::Library::open(Some(path), RTLD_NOW | scope) }.map(Library::from)
    };
    #[cfg(not(unix))]
    // SAFETY: the user has allowed this code to run.
    let (opened, _) = (unsafe { Library::new(path) }, scope);
    opened.map_err(|error| error.source().unwrap_or(&error).to_string())
}

/// The library `name`, from one of the folders of `origin` or else from the system's.
pub(super) fn find(name: &str, origin: &Origin) -> Result<Library, String> {
    let file = libloading::library_filename(name);
    let found =
        origin.library_folders.iter().map(|folder| folder.join(&file)).find(|it| it.is_file());
    open(found.as_deref().unwrap_or(Path::new(&file)), Scope::Local)
}

pub(super) fn address(library: &Library, name: &str) -> Option<*const c_void> {
    // SAFETY: the symbol is taken as a bare address, which claims nothing of it.
    unsafe { library.get::<*const c_void>(name) }.ok().map(|symbol| *symbol)
}
