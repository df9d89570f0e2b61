//! The file of a checkpoint.
//!
//! It holds [`MAGIC`], the format's version (4 bytes), the length of the contents (8), the contents in
//! MessagePack, and the CRC-32 of all that (4). Numbers have their least significant byte first.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::contents::Checkpoint;

const MAGIC: &[u8; 8] = b"SALTUSCK";
const FORMAT: u32 = 1;
const HEADER: usize = 20;
const CHECKSUM: usize = 4;

impl Checkpoint {
    /// The bytes of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes(), &[0; 8]].concat();
        rmp_serde::encode::write_named(&mut bytes, &self.contents)
            .expect("a vector takes any bytes");
        let length = (bytes.len() - HEADER) as u64;
        bytes[HEADER - 8..HEADER].copy_from_slice(&length.to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The checkpoint in these bytes. If they are damaged, the error's kind is
    /// [`InvalidData`](ErrorKind::InvalidData).
    pub fn from_bytes(bytes: &[u8]) -> io::Result<Self> {
        let (size, expected) = (bytes.len() as u64, size_of_file(bytes)?);
        if size != expected {
            let how = if size < expected { "shorter" } else { "longer" };
            return Err(damaged(format!(
                "it is {how} than the {expected} bytes that were written"
            )));
        }
        let (summed, checksum) = bytes.split_at(bytes.len() - CHECKSUM);
        if crc32fast::hash(summed).to_le_bytes() != checksum {
            return Err(damaged("its checksum is wrong"));
        }
        // Only now is the version known to be the one that was written.
        let format = u32::from_le_bytes(field(bytes, MAGIC.len())?);
        if format != FORMAT {
            return Err(invalid(format!(
                "the checkpoint has format {format}, and this release reads format {FORMAT}"
            )));
        }
        rmp_serde::from_slice(&summed[HEADER..]).map(Self::new).map_err(damaged)
    }

    /// Reads a file. The error names it.
    pub fn read(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let read = || {
            let (mut file, mut bytes) = (File::open(path)?, Vec::new());
            (&mut file).take(HEADER as u64).read_to_end(&mut bytes)?;
            file.take(size_of_file(&bytes)?).read_to_end(&mut bytes)?;
            Self::from_bytes(&bytes)
        };
        let checkpoint = read().map_err(|error| explain("read", path, &error))?;
        Ok(Self { file: Some(path.to_owned()), ..checkpoint })
    }

    /// Writes a file. Whenever the process or the machine stops, the file is the whole old
    /// checkpoint or the whole new one. The error names it.
    pub fn write(&self, path: impl AsRef<Path>) -> io::Result<()> {
        with_partial_file(path.as_ref(), |mut file, partial, target| {
            file.write_all(&self.to_bytes())?;
            file.sync_all()?;
            drop(file);
            fs::rename(partial, target)?;
            // Not every system lets a folder be opened, or synchronised.
            let folder = Path::new(".").join(target).with_file_name(".");
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
            Ok(())
        })
    }

    /// Makes sure that a file can be written, and leaves it as it is.
    #[doc(hidden)]
    pub fn check_writable(path: &Path) -> io::Result<()> {
        with_partial_file(path, |_, partial, _| fs::remove_file(partial))
    }
}

/// Calls `fill` with a new file, its path, and the path that it is to replace. It always has the
/// same name, so that killed runs leave one at most.
fn with_partial_file(
    path: &Path,
    fill: impl FnOnce(File, &Path, &Path) -> io::Result<()>,
) -> io::Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut partial = OsString::from(&target);
    partial.push(".partial");
    let partial = PathBuf::from(partial);
    let filled = if target.exists() && !target.is_file() {
        Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"))
    } else {
        fs::remove_file(&partial).ok();
        let filled = File::create_new(&partial).and_then(|file| fill(file, &partial, &target));
        filled.inspect_err(|_| _ = fs::remove_file(&partial))
    };
    filled.map_err(|error| explain("write", path, &error))
}

/// The size that the header gives to the whole file.
fn size_of_file(bytes: &[u8]) -> io::Result<u64> {
    if !bytes.starts_with(MAGIC) {
        return Err(invalid("it is not a checkpoint of Saltus, or its beginning is damaged"));
    }
    let length = u64::from_le_bytes(field(bytes, HEADER - 8)?);
    Ok(length.saturating_add((HEADER + CHECKSUM) as u64))
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> io::Result<[u8; N]> {
    let field = bytes.get(at..).and_then(<[u8]>::first_chunk);
    field.copied().ok_or_else(|| damaged("it ends inside its header"))
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    invalid(format!("the checkpoint is damaged: {cause}"))
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

fn explain(verb: &str, path: &Path, error: &io::Error) -> io::Error {
    let cause = match (error.kind(), verb) {
        (ErrorKind::StorageFull, _) => "the disk is full".to_owned(),
        (ErrorKind::IsADirectory, _) => "it is a folder".to_owned(),
        (ErrorKind::NotFound, "read") => "there is no such file".to_owned(),
        (ErrorKind::NotFound, _) => "its folder does not exist".to_owned(),
        _ => error.to_string(),
    };
    io::Error::new(error.kind(), format!("cannot {verb} `{}`: {cause}", path.display()))
}
