//! Output that destroys no earlier result until there is something to put in its place.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// A file or a stream that is written in whole pieces, and whose errors name it.
pub(crate) struct Destination {
    name: String,
    state: State,
    length: u64,
}

enum State {
    Named(PathBuf),
    /// Open, and so known to be writable, but with its old contents intact.
    Reserved(File),
    Writing(File),
    /// The mutex is never locked. It lets the owner be shared between threads.
    Stream(Mutex<Box<dyn Write + Send>>),
    Broken,
}

impl Destination {
    pub(crate) fn file(path: &Path) -> Self {
        let name = format!("`{}`", path.display());
        Self { name, state: State::Named(path.to_owned()), length: 0 }
    }

    pub(crate) fn stream(name: &str, stream: impl Write + Send + 'static) -> Self {
        Self {
            name: name.to_owned(),
            state: State::Stream(Mutex::new(Box::new(stream))),
            length: 0,
        }
    }

    /// How many bytes have been written.
    #[cfg(feature = "parquet")]
    pub(crate) fn position(&self) -> u64 {
        self.length
    }

    /// Makes sure that writing can begin, and leaves the disk as it was.
    pub(crate) fn check(&mut self) -> io::Result<()> {
        let State::Named(path) = &self.state else { return Ok(()) };
        match reserve(path) {
            Ok(Some(file)) => self.state = State::Reserved(file),
            Ok(None) => {}
            Err(error) => return Err(self.explain(&error)),
        }
        Ok(())
    }

    /// Appends all of `piece` or, to a file, none of it. After an error, nothing more is written.
    pub(crate) fn write(&mut self, piece: &[u8]) -> io::Result<()> {
        let state = mem::replace(&mut self.state, State::Broken);
        self.state = state.append(piece, self.length).map_err(|error| self.explain(&error))?;
        self.length += piece.len() as u64;
        Ok(())
    }

    fn explain(&self, error: &io::Error) -> io::Error {
        let cause = match error.kind() {
            ErrorKind::StorageFull => "the disk is full".to_owned(),
            ErrorKind::NotFound => "its folder does not exist".to_owned(),
            ErrorKind::IsADirectory => "it is a folder".to_owned(),
            _ => error.to_string(),
        };
        io::Error::new(error.kind(), format!("cannot write {}: {cause}", self.name))
    }
}

impl State {
    fn append(self, piece: &[u8], length: u64) -> io::Result<Self> {
        let mut file = match self {
            Self::Named(path) => File::create(path)?,
            Self::Reserved(file) => emptied(file)?,
            Self::Writing(file) => file,
            Self::Stream(mut stream) => {
                let writer = stream.get_mut().unwrap_or_else(PoisonError::into_inner);
                writer.write_all(piece)?;
                writer.flush()?;
                return Ok(Self::Stream(stream));
            }
            Self::Broken => return Err(io::Error::other("an earlier write failed")),
        };
        if let Err(error) = file.write_all(piece) {
            // Half a number would read as a wrong result. The write's error is the one to report.
            let _ = file.set_len(length);
            return Err(error);
        }
        Ok(Self::Writing(file))
    }
}

/// Opens the file if it exists, and otherwise tries whether it can be created.
///
/// An existing file stays open because it may be a named pipe, whose reader would take a close for
/// the end of the data.
fn reserve(path: &Path) -> io::Result<Option<File>> {
    match OpenOptions::new().write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        opened => return opened.map(Some),
    }
    if !path.is_symlink() {
        File::create_new(path)?;
        fs::remove_file(path)?;
    }
    Ok(None)
}

fn emptied(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() {
        file.set_len(0)?;
    }
    Ok(file)
}
