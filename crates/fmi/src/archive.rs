//! The ZIP archive of an FMU, which is checked as a whole before any of it is unpacked.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Write};
use std::path::Path;
use std::sync::Arc;

use saltus_diagnostics::ErrorKind;
use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::limits;

pub(crate) const DESCRIPTION: &str = "modelDescription.xml";

pub(crate) struct Archive {
    /// What errors call it.
    pub(crate) name: String,
    pub(crate) bytes: Arc<[u8]>,
    zip: ZipArchive<Cursor<Arc<[u8]>>>,
    files: Vec<Entry>,
}

struct Entry {
    index: usize,
    /// Relative, with `/` between its parts, none of which is `.` or `..`.
    path: String,
    size: u64,
    is_executable: bool,
}

/// The bytes of a file, unless there are more than an archive may have.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(saltus_diagnostics::read_bytes(path, limits::ARCHIVE_BYTES)?)
}

impl Archive {
    pub(crate) fn open(name: String, bytes: Arc<[u8]>) -> Result<Self> {
        let refuse = |kind, message: String| Error::in_file(kind, &name, message);
        let broken = |error| {
            refuse(ErrorKind::Syntax, format!("an FMU is a ZIP archive, and this is not: {error}"))
        };
        let mut zip = ZipArchive::new(Cursor::new(Arc::clone(&bytes))).map_err(broken)?;
        if zip.len() > limits::FILES {
            let message = format!("the archive has more than the limit of {} files", limits::FILES);
            return Err(refuse(ErrorKind::Limit, message));
        }
        let mut files = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(broken)?;
            let written = String::from_utf8_lossy(entry.name_raw());
            let Some(path) = enclosed(&written) else {
                let message = format!("the path {written:?} leads out of the archive");
                return Err(refuse(ErrorKind::Invalid, message));
            };
            if !written.ends_with(['/', '\\']) {
                let is_executable = entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
                files.push(Entry { index, path, size: entry.size(), is_executable });
            }
        }
        if files.iter().map(|file| file.size).fold(0, u64::saturating_add) > limits::UNPACKED_BYTES
        {
            let limit = limits::UNPACKED_BYTES >> 30;
            let message = format!("the archive unpacks to more than the limit of {limit} GiB");
            return Err(refuse(ErrorKind::Limit, message));
        }
        Ok(Self { name, bytes, zip, files })
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.path.as_str())
    }

    /// The text of the model description.
    pub(crate) fn description(&self) -> Result<String> {
        let refuse = |kind, message: String| Error::in_file(kind, &self.name, message);
        let Some(entry) = self.files.iter().find(|file| file.path == DESCRIPTION) else {
            let hint = match self.paths().find(|path| path.ends_with(DESCRIPTION)) {
                Some(path) => format!(", only {path:?}: zip the contents of the folder"),
                None => String::new(),
            };
            let message = format!("the archive has no `{DESCRIPTION}` at its top{hint}");
            return Err(refuse(ErrorKind::Invalid, message));
        };
        if entry.size > limits::DESCRIPTION_BYTES {
            let name = format!("{}/{DESCRIPTION}", self.name);
            return Err(
                saltus_diagnostics::Error::too_large(&name, limits::DESCRIPTION_BYTES).into()
            );
        }
        let mut bytes = Vec::new();
        self.copy(entry, &mut bytes).map_err(|error| {
            refuse(ErrorKind::Syntax, format!("cannot unpack `{DESCRIPTION}`: {error}"))
        })?;
        match saltus_diagnostics::decode(&bytes) {
            Ok(decoded) => Ok(decoded.text),
            Err(error) => Err(refuse(ErrorKind::Encoding, format!("`{DESCRIPTION}`: {error}"))),
        }
    }

    /// Writes the files whose paths are `wanted` below `folder`. A link becomes a plain file.
    pub(crate) fn unpack(
        &self,
        folder: &Path,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<(), String> {
        for entry in self.files.iter().filter(|file| wanted(&file.path)) {
            create(&folder.join(&entry.path), entry.is_executable)
                .and_then(|mut file| self.copy(entry, &mut file))
                .map_err(|error| format!("cannot unpack {:?}: {error}", entry.path))?;
        }
        Ok(())
    }

    /// The limits were checked against the size that an entry states, so it is held to that.
    fn copy(&self, entry: &Entry, to: &mut impl Write) -> io::Result<()> {
        let mut zip = self.zip.clone();
        let copied = io::copy(&mut zip.by_index(entry.index)?.take(entry.size + 1), to)?;
        if copied > entry.size {
            return Err(io::Error::other("it is larger than the archive says"));
        }
        Ok(())
    }
}

/// The normal form of a path that stays inside its folder on every platform.
fn enclosed(path: &str) -> Option<String> {
    let parts: Vec<&str> =
        path.split(['/', '\\']).filter(|part| !["", "."].contains(part)).collect();
    let has_drive = |part: &&str| part.as_bytes().get(1) == Some(&b':');
    let escapes =
        path.starts_with(['/', '\\']) || parts.contains(&"..") || parts.iter().any(has_drive);
    (!escapes).then(|| parts.join("/"))
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn create(path: &Path, is_executable: bool) -> io::Result<File> {
    if let Some(parent) = path.parent() {
        fs::create_dir_all(parent)?;
    }
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(
        &mut options,
        if is_executable { 0o700 } else { 0o600 },
    );
    options.write(true).create(true).truncate(true).open(path)
}
