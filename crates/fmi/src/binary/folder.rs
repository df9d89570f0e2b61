//! A temporary folder that is removed even if the process exits without dropping it, as Python does.

use std::ffi::c_int;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

/// Each folder, with the process that made it: a forked child must leave it to its parent.
static OPEN: Mutex<Vec<(u32, PathBuf)>> = Mutex::new(Vec::new());

unsafe extern "C" {
    safe fn atexit(handler: extern "C" fn()) -> c_int;
}

pub(super) struct Folder(PathBuf);

impl Folder {
    pub(super) fn new() -> io::Result<Self> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| _ = atexit(remove_all));
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let path = builder.prefix("saltus-fmu-").tempdir()?.keep();
        OPEN.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((std::process::id(), path.clone()));
        Ok(Self(path))
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        remove(|path| path == self.0);
    }
}

extern "C" fn remove_all() {
    remove(|_| true);
}

fn remove(wanted: impl Fn(&Path) -> bool) {
    let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    for (owner, path) in open.extract_if(.., |(_, path)| wanted(path)) {
        if owner == std::process::id() {
            // There is no one left to tell of a failure.
            _ = std::fs::remove_dir_all(path);
        }
    }
}
