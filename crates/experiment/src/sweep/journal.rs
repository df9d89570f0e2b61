//! The write-ahead log from which a sweep resumes.
//!
//! It has a header and then one entry for each run, in order. The tables are always written anew
//! from it, so whatever a kill has left of them does not matter. All numbers are little-endian
//! words of 8 bytes.
//!
//! | Part | Words |
//! |---|---|
//! | Header | `SALTUSJ` and the version, the digest of the study, the digest of the plan, the counts of runs and of failed runs once the sweep is complete; from version 2 on, two words of text that name the release |
//! | Entry | its length in bytes, its digest, then: status, time, steps, events, the count of numbers, the final values and the trajectory, the error as text |

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use saltus_observers::Table;

use super::record::Record;
use super::shuffle::digest;
use crate::Status;
use crate::error::{Error, Result};

const MAGIC: [u8; 7] = *b"SALTUSJ";
const VERSION: u8 = 2;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const RELEASE_BYTES: usize = 16;
const STATUSES: [Status; 3] = [Status::Finished, Status::Terminated, Status::Failed];

/// What a run gave, as far as the plan cannot tell it.
pub(super) struct Entry {
    pub(super) status: Status,
    pub(super) time: f64,
    pub(super) steps: u64,
    pub(super) events: u64,
    /// The final values, and then the rows of the trajectory, each with its time first.
    pub(super) numbers: Vec<f64>,
    pub(super) error: String,
}

/// Digests of all that decides the results.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Identity {
    pub(super) study: u64,
    pub(super) plan: u64,
}

pub(super) struct Header {
    version: u8,
    identity: Identity,
    /// Both are 0 until the sweep is complete.
    pub(super) runs: u64,
    pub(super) failed: u64,
    /// The release that began the sweep, unless it is this one.
    pub(super) other_release: Option<String>,
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    /// The key of the entries' digests.
    key: u64,
}

impl Journal {
    /// Opens or makes the journal, changes nothing in it, and keeps other sweeps out of it.
    pub(super) fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let file =
            OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(|error| Error::new(format!("cannot write `{name}`: {error}")))?;
        // Some file systems of clusters have no locks, which is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::new(format!("another sweep is writing `{name}`")));
        }
        Ok(Self { path: path.to_owned(), file, key: 0 })
    }

    /// Reads the header, if there is a whole one, and refuses that of another sweep. `identities`
    /// are those of this sweep under each version.
    pub(super) fn header(&mut self, identities: [Identity; 2]) -> Result<Option<Header>> {
        let cause = match self.read_header() {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            Err(error) => error.to_string(),
            Ok(header) => match identities.get(usize::from(header.version).wrapping_sub(1)) {
                None => "a later release of Saltus wrote it".to_owned(),
                Some(own) if *own == header.identity => {
                    self.key = own.plan;
                    return Ok(Some(header));
                }
                Some(own) if own.study != header.identity.study => {
                    "the model or a file that it reads has changed".to_owned()
                }
                Some(_) => "the plan or the settings have changed".to_owned(),
            },
        };
        let name = self.path.display();
        Err(Error::new(format!(
            "cannot resume from `{name}`: {cause}; without resuming, the sweep starts again"
        )))
    }

    fn read_header(&mut self) -> io::Result<Header> {
        let [magic, study, plan, runs, failed] = words(&mut self.file)?;
        let [magic @ .., version] = magic.to_le_bytes();
        if magic != MAGIC {
            return Err(io::Error::other("it is not the journal of a sweep"));
        }
        let other_release = if version == 1 {
            Some("0.1.0".to_owned())
        } else {
            let mut release = [0; RELEASE_BYTES];
            self.file.read_exact(&mut release)?;
            (release != this_release()).then(|| String::from_utf8_lossy(&release).replace('\0', ""))
        };
        Ok(Header { version, identity: Identity { study, plan }, runs, failed, other_release })
    }

    /// If it holds runs of a sweep that never finished, moves it to a free name, which it returns.
    pub(super) fn set_aside(&mut self) -> Result<Option<PathBuf>> {
        let is_unfinished = self.read_header().is_ok_and(|header| header.runs == 0);
        if !is_unfinished || words::<1>(&mut self.file).is_err() {
            return Ok(None);
        }
        let mut names = (1u64..).map(|number| self.path.with_added_extension(number.to_string()));
        let aside = names.find(|name| !name.exists()).expect("the numbers do not end");
        fs::rename(&self.path, &aside)
            .map_err(|error| Error::new(self.explain(&error).to_string()))?;
        *self = Self::open(&self.path)?;
        Ok(Some(aside))
    }

    /// Hands each sound entry after the header to `take`, and cuts off what follows the last.
    pub(super) fn replay(
        &mut self,
        mut take: impl FnMut(Entry) -> io::Result<()>,
    ) -> io::Result<()> {
        let (size, mut sound) = (self.file.metadata()?.len(), self.file.stream_position()?);
        let mut reader = BufReader::new(&self.file);
        while let Some((entry, length)) = Entry::read(&mut reader, size - sound, self.key)? {
            take(entry)?;
            sound += length;
        }
        self.file.set_len(sound)?;
        self.file.seek(SeekFrom::Start(sound)).map(drop)
    }

    /// Drops all entries. Counts other than 0 mark the sweep as complete.
    pub(super) fn reset(&mut self, identity: Identity, runs: u64, failed: u64) -> io::Result<()> {
        let numbers = [identity.study, identity.plan, runs, failed].map(u64::to_le_bytes).concat();
        let header = [&MAGIC[..], &[VERSION], &numbers, &this_release()].concat();
        self.key = identity.plan;
        self.file.rewind()?;
        self.file.write_all(&header).map_err(|error| self.explain(&error))?;
        self.file.set_len(header.len() as u64)
    }

    pub(super) fn add(&mut self, entries: &[Entry]) -> io::Result<()> {
        let mut bytes = Vec::new();
        for entry in entries {
            entry.write(&mut bytes, self.key);
        }
        self.file.write_all(&bytes).map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write `{}`: {error}", self.path.display()))
    }
}

fn this_release() -> [u8; RELEASE_BYTES] {
    std::array::from_fn(|at| RELEASE.as_bytes().get(at).copied().unwrap_or(0))
}

impl Entry {
    pub(super) fn new(record: Record, outputs: &[String]) -> Self {
        let Record { status, time, steps, events, values: mut numbers, trajectory, error, .. } =
            record;
        if let Some(table) = trajectory {
            append_rows(&table, outputs, &mut numbers);
        }
        Self { status, time, steps, events, numbers, error: error.unwrap_or_default() }
    }

    /// Appends it to `bytes`, with its length and its digest under `key`.
    pub(super) fn write(&self, bytes: &mut Vec<u8>, key: u64) {
        let start = bytes.len();
        bytes.extend([0; 16]);
        self.encode(bytes);
        let (head, body) = bytes[start..].split_at_mut(16);
        head[..8].copy_from_slice(&(body.len() as u64).to_le_bytes());
        head[8..].copy_from_slice(&digest(key, body).to_le_bytes());
    }

    /// The next entry and its size, if the `left` bytes of `from` begin with a sound one.
    pub(super) fn read(
        from: &mut impl Read,
        left: u64,
        key: u64,
    ) -> io::Result<Option<(Self, u64)>> {
        let Some(left) = left.checked_sub(16) else { return Ok(None) };
        let [length, check] = words(from)?;
        if length > left {
            return Ok(None);
        }
        let mut bytes = vec![0; length as usize];
        from.read_exact(&mut bytes)?;
        Ok(Self::decode(&bytes)
            .filter(|_| digest(key, &bytes) == check)
            .map(|entry| (entry, 16 + length)))
    }

    fn encode(&self, to: &mut Vec<u8>) {
        let status =
            STATUSES.iter().position(|&status| status == self.status).unwrap_or(STATUSES.len());
        let head = [
            status as u64,
            self.time.to_bits(),
            self.steps,
            self.events,
            self.numbers.len() as u64,
        ];
        to.extend(
            head.into_iter()
                .chain(self.numbers.iter().map(|x| x.to_bits()))
                .flat_map(u64::to_le_bytes),
        );
        to.extend(self.error.as_bytes());
    }

    fn decode(mut bytes: &[u8]) -> Option<Self> {
        let [status, time, steps, events, count] = words(&mut bytes).ok()?;
        let (numbers, error) =
            bytes.split_at_checked(usize::try_from(count).ok()?.checked_mul(8)?)?;
        Some(Self {
            status: *STATUSES.get(usize::try_from(status).ok()?)?,
            time: f64::from_bits(time),
            steps,
            events,
            numbers: numbers.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect(),
            error: str::from_utf8(error).ok()?.to_owned(),
        })
    }
}

fn words<const N: usize>(from: &mut impl Read) -> io::Result<[u64; N]> {
    let mut words = [[0; 8]; N];
    from.read_exact(words.as_flattened_mut())?;
    Ok(words.map(u64::from_le_bytes))
}

fn append_rows(table: &Table, outputs: &[String], to: &mut Vec<f64>) {
    let mut in_order = table.columns();
    let column = |name: &String| match in_order.next() {
        Some((column, values)) if column.name == *name => values,
        _ => table.get(name).unwrap_or_default(),
    };
    let columns: Vec<&[f64]> =
        [table.times()].into_iter().chain(outputs.iter().map(column)).collect();
    for row in 0..table.len() {
        to.extend(columns.iter().map(|values| values.get(row).copied().unwrap_or(f64::NAN)));
    }
}
