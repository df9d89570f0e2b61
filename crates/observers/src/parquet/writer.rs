//! A Parquet file of required columns, plainly encoded, one page to a column of a row group.
//!
//! Simulated doubles hardly compress and are never null, so this small corner of the format is all
//! that results need. Field ids and codes are those of the format's `parquet.thrift`.

use std::io;

use saltus_core::Snapshot;
use serde::{Deserialize, Serialize};

use super::thrift::{Fields, structure};
use crate::cell::{Cell, CellType};
use crate::destination::{Destination, Mark};

const MAGIC: &[u8] = b"PAR1";
const REQUIRED: u32 = 0;
const DATA_PAGE: u32 = 0;
const PLAIN: u32 = 0;
const RLE: u32 = 3;
const UNCOMPRESSED: u32 = 0;
const UTF8: u32 = 0;
const UINT_64: u32 = 14;

/// A row group ends at either limit. Wide tables meet the second, which bounds the memory.
const GROUP_ROWS: u32 = 1 << 16;
const GROUP_BYTES: usize = 64 << 20;

/// Pages are handed to the system once they fill this many bytes.
const BUFFER: usize = 256 << 10;

pub(crate) struct Writer {
    destination: Destination,
    columns: Vec<Chunk>,
    /// The size of the row group that is being filled.
    rows: u32,
    bytes: usize,
    /// The encoded metadata of the row groups written so far.
    groups: Vec<u8>,
    group_count: usize,
    total_rows: u64,
    /// Bytes that are ready for the destination.
    pending: Vec<u8>,
    /// The keys and values of the file's metadata.
    pub(super) metadata: Vec<(String, String)>,
}

struct Chunk {
    name: String,
    kind: CellType,
    values: Vec<u8>,
}

/// What is not yet in the file. The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct Unwritten {
    mark: Mark,
    rows: u32,
    group_count: usize,
    total_rows: u64,
}

impl Writer {
    pub(crate) fn new<'a>(
        mut destination: Destination,
        columns: impl Iterator<Item = (&'a str, CellType)>,
    ) -> io::Result<Self> {
        destination.check()?;
        let chunk = |(name, kind): (&str, _)| Chunk { name: name.into(), kind, values: Vec::new() };
        Ok(Self {
            destination,
            columns: columns.map(chunk).collect(),
            rows: 0,
            bytes: 0,
            groups: Vec::new(),
            group_count: 0,
            total_rows: 0,
            pending: MAGIC.to_vec(),
            metadata: Vec::new(),
        })
    }

    /// Adds a row, whose cells must match the columns.
    pub(crate) fn row<'a>(&mut self, cells: impl Iterator<Item = Cell<'a>>) -> io::Result<()> {
        for (Chunk { values, .. }, cell) in self.columns.iter_mut().zip(cells) {
            let before = values.len();
            match cell {
                Cell::Real(value) => values.extend(value.to_le_bytes()),
                Cell::Integer(value) => values.extend(value.to_le_bytes()),
                Cell::Unsigned(value) => values.extend(value.to_le_bytes()),
                Cell::Text(text) => {
                    values.extend(size(text.len())?.to_le_bytes());
                    values.extend(text.as_bytes());
                }
            }
            self.bytes += values.len() - before;
        }
        self.rows += 1;
        if self.rows == GROUP_ROWS || self.bytes >= GROUP_BYTES { self.end_group() } else { Ok(()) }
    }

    fn end_group(&mut self) -> io::Result<()> {
        let (rows, start) = (self.rows, self.position());
        let mut chunks = Vec::new();
        for index in 0..self.columns.len() {
            let offset = self.position();
            self.columns[index].drain_page(rows, &mut self.pending)?;
            let length = self.position() - offset;
            structure(&mut chunks, |chunk| self.columns[index].locate(chunk, rows, offset, length));
            if self.pending.len() > BUFFER {
                self.flush()?;
            }
        }
        let length = self.position() - start;
        structure(&mut self.groups, |group| {
            group.structures(1, self.columns.len(), |list| list.extend(chunks));
            group.i64(2, length).i64(3, rows.into());
        });
        self.group_count += 1;
        self.total_rows += u64::from(rows);
        (self.rows, self.bytes) = (0, 0);
        Ok(())
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        if self.rows > 0 {
            self.end_group()?;
        }
        let start = self.pending.len();
        structure(&mut self.pending, |file| {
            file.i32(1, 1)
                .structures(2, 1 + self.columns.len(), |list| schema(&self.columns, list));
            file.i64(3, self.total_rows);
            file.structures(4, self.group_count, |list| list.append(&mut self.groups));
            if !self.metadata.is_empty() {
                file.structures(5, self.metadata.len(), |list| {
                    for (key, value) in &self.metadata {
                        structure(list, |pair| _ = pair.string(1, key).string(2, value));
                    }
                });
            }
            file.string(6, concat!("saltus version ", env!("CARGO_PKG_VERSION")));
        });
        let footer = size(self.pending.len() - start)?;
        self.pending.extend(footer.to_le_bytes());
        self.pending.extend(MAGIC);
        self.flush()
    }

    /// The row group that is being filled goes into the checkpoint, so that the file is the same as
    /// without one.
    pub(crate) fn save(&self, snapshot: &mut Snapshot) -> io::Result<()> {
        let Some(mark) = self.destination.mark()? else { return Ok(()) };
        let Self { rows, group_count, total_rows, .. } = *self;
        snapshot.put_bytes("groups", self.groups.clone());
        snapshot.put_bytes("pending", self.pending.clone());
        snapshot
            .put_bytes("values", self.columns.iter().flat_map(|it| &it.values).copied().collect());
        snapshot
            .put("parquet", &Unwritten { mark, rows, group_count, total_rows })
            .map_err(io::Error::other)
    }

    /// Goes on from a checkpoint if it can, and says so. All columns must be of doubles.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> io::Result<bool> {
        let Ok(Unwritten { mark, rows, group_count, total_rows }) = snapshot.get("parquet") else {
            return Ok(false);
        };
        let (values, length) = (snapshot.bytes_of("values"), rows as usize * size_of::<f64>());
        if values.len() != length * self.columns.len() || !self.destination.continue_from(mark)? {
            return Ok(false);
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.values = values[index * length..][..length].to_vec();
        }
        (self.rows, self.bytes) = (rows, values.len());
        (self.group_count, self.total_rows) = (group_count, total_rows);
        self.groups = snapshot.bytes_of("groups").to_vec();
        self.pending = snapshot.bytes_of("pending").to_vec();
        Ok(true)
    }

    fn position(&self) -> u64 {
        self.destination.position() + self.pending.len() as u64
    }

    fn flush(&mut self) -> io::Result<()> {
        let written = self.destination.write(&self.pending);
        self.pending.clear();
        written
    }
}

impl Chunk {
    fn physical_type(&self) -> u32 {
        match self.kind {
            CellType::Integer | CellType::Unsigned => 2,
            CellType::Real | CellType::Whole => 5,
            CellType::Text => 6,
        }
    }

    fn drain_page(&mut self, rows: u32, out: &mut Vec<u8>) -> io::Result<()> {
        let length = size(self.values.len())?;
        structure(out, |page| {
            page.i32(1, DATA_PAGE).i32(2, length).i32(3, length).structure(5, |data| {
                data.i32(1, rows).i32(2, PLAIN).i32(3, RLE).i32(4, RLE);
            });
        });
        out.append(&mut self.values);
        Ok(())
    }

    fn locate(&self, chunk: &mut Fields<'_>, rows: u32, offset: u64, length: u64) {
        chunk.i64(2, 0).structure(3, |meta| {
            meta.i32(1, self.physical_type()).list_of_one_i32(2, PLAIN);
            meta.list_of_one_string(3, &self.name).i32(4, UNCOMPRESSED);
            meta.i64(5, rows.into()).i64(6, length).i64(7, length).i64(9, offset);
        });
    }
}

fn schema(columns: &[Chunk], list: &mut Vec<u8>) {
    structure(list, |root| {
        root.string(4, "schema").i32(5, columns.len() as u32);
    });
    for column in columns {
        structure(list, |leaf| {
            leaf.i32(1, column.physical_type()).i32(3, REQUIRED).string(4, &column.name);
            match column.kind {
                CellType::Text => leaf.i32(6, UTF8),
                CellType::Unsigned => leaf.i32(6, UINT_64),
                CellType::Real | CellType::Whole | CellType::Integer => leaf,
            };
        });
    }
}

/// Parquet stores sizes as signed 32-bit numbers.
fn size(bytes: usize) -> io::Result<u32> {
    let refuse = |_| io::Error::other("a Parquet page or footer cannot be larger than 2 GB");
    i32::try_from(bytes).map(i32::cast_unsigned).map_err(refuse)
}
