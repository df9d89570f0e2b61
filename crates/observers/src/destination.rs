//! Output that destroys no earlier result until there is something to put in its place.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

/// A file or a stream that is written in whole pieces, and whose errors name it.
pub(crate) struct Destination {
    name: String,
    state: State,
    length: u64,
    path: Option<PathBuf>,
    /// The last bytes that were written.
    tail: Vec<u8>,
}

/// So many bytes hold a row or more, and tell a file from that of any other run.
const TAIL: usize = 256;

/// How far a file had been written. The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
pub(crate) struct Mark {
    path: String,
    length: u64,
    tail: Vec<u8>,
}

enum State {
    Named(PathBuf),
    /// Open, and so known to be writable, but with its old contents intact.
    Reserved(File),
    /// Holds what was written up to a checkpoint, and perhaps more that is to be replaced.
    Continued(File),
    Writing(File),
    /// The mutex is never locked. It lets the owner be shared between threads.
    Stream(Mutex<Box<dyn Write + Send>>),
    Broken,
}

impl Destination {
    pub(crate) fn file(path: &Path) -> Self {
        let name = format!("`{}`", path.display());
        Self {
            name,
            state: State::Named(path.to_owned()),
            length: 0,
            path: Some(path.to_owned()),
            tail: Vec::new(),
        }
    }

    pub(crate) fn stream(name: &str, stream: impl Write + Send + 'static) -> Self {
        Self {
            name: name.to_owned(),
            state: State::Stream(Mutex::new(Box::new(stream))),
            length: 0,
            path: None,
            tail: Vec::new(),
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
        self.tail.extend(&piece[piece.len().saturating_sub(TAIL)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL));
        Ok(())
    }

    /// Whether a file still ends in what an earlier run wrote after its checkpoint.
    pub(crate) fn has_stale_end(&self) -> bool {
        matches!(self.state, State::Continued(_))
    }

    /// Says how far a file has been written, once that much is on the disk.
    pub(crate) fn mark(&self) -> io::Result<Option<Mark>> {
        if let State::Writing(file) = &self.state
            && file.metadata()?.is_file()
        {
            file.sync_data().map_err(|error| self.explain(&error))?;
        }
        let path = self.path.as_ref().filter(|path| self.length == 0 || path.is_file());
        let path = path.map(|path| path.display().to_string());
        Ok(path.map(|path| Mark { path, length: self.length, tail: self.tail.clone() }))
    }

    /// Goes on from a mark if the file holds what was written up to it, whatever its name now is, and
    /// says whether it does. The file that was marked is not replaced if it holds anything else.
    pub(crate) fn continue_from(&mut self, mark: Mark) -> io::Result<bool> {
        let Some(path) = &self.path else { return Ok(false) };
        let size = path.metadata().ok().filter(fs::Metadata::is_file).map_or(0, |it| it.len());
        if mark.length == 0 {
            if let State::Writing(_) = self.state {
                self.state = State::Named(path.clone());
            }
        } else if let Some(file) = open_at(path, size, &mark).map_err(|it| self.explain(&it))? {
            self.state = State::Continued(file);
        } else if size > 0 && path.display().to_string() == mark.path {
            let message = format!(
                "{} no longer holds the rows up to the checkpoint: move it away, or name another file",
                self.name
            );
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        } else {
            return Ok(false);
        }
        (self.length, self.tail) = (mark.length, mark.tail);
        Ok(true)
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
            Self::Continued(file) => {
                file.set_len(length)?;
                file
            }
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

/// The file, which has this `size`, with its cursor at a mark, if it has the bytes that end there.
fn open_at(path: &Path, size: u64, mark: &Mark) -> io::Result<Option<File>> {
    let start = mark.length.checked_sub(mark.tail.len() as u64);
    let Some(start) = start.filter(|_| mark.length <= size) else { return Ok(None) };
    let (mut file, mut tail) =
        (OpenOptions::new().read(true).write(true).open(path)?, vec![0; mark.tail.len()]);
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut tail)?;
    Ok((tail == mark.tail).then_some(file))
}

fn emptied(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() {
        file.set_len(0)?;
    }
    Ok(file)
}
