//! Apache Parquet output.

mod thrift;
mod writer;

use std::io;
use std::iter::once;
use std::path::{Path, PathBuf};

pub(crate) use writer::Writer;

use saltus_core::Snapshot;

use crate::cell::{Cell, CellType};
use crate::destination::Destination;
use crate::{Column, Row, Sink};

/// A sink that streams rows to a Parquet file, as columns of doubles.
///
/// The metadata of the file has `unit:x` and `description:x` for a column `x` that has those.
pub(crate) struct Parquet {
    path: PathBuf,
    writer: Option<Writer>,
}

impl Parquet {
    pub(crate) fn file(path: &Path) -> Self {
        Self { path: path.to_owned(), writer: None }
    }
}

impl Sink for Parquet {
    fn path(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn start(&mut self, columns: &[Column]) -> io::Result<()> {
        let names = once("time").chain(columns.iter().map(|column| column.name.as_str()));
        let types = names.map(|name| (name, CellType::Real));
        let writer = self.writer.insert(Writer::new(Destination::file(&self.path), types)?);
        for Column { name, unit, description, .. } in columns {
            let given = [("unit", unit), ("description", description)].into_iter();
            let given = given.filter(|(_, text)| !text.is_empty());
            writer
                .metadata
                .extend(given.map(|(key, text)| (format!("{key}:{name}"), text.clone())));
        }
        Ok(())
    }

    fn row(&mut self, row: Row<'_>) -> io::Result<()> {
        let cells = once(&row.time).chain(row.values).map(|&value| Cell::Real(value));
        self.writer.as_mut().map_or(Ok(()), |writer| writer.row(cells))
    }

    fn finish(&mut self) -> io::Result<()> {
        self.writer.take().map_or(Ok(()), |mut writer| writer.finish())
    }

    fn save(&mut self, snapshot: &mut Snapshot) -> io::Result<()> {
        self.writer.as_ref().map_or(Ok(()), |writer| writer.save(snapshot))
    }

    fn restore(&mut self, snapshot: &Snapshot) -> io::Result<bool> {
        self.writer.as_mut().map_or(Ok(false), |writer| writer.restore(snapshot))
    }
}
