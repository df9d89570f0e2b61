//! Tables that are not time series, such as the one row a run of a sweep.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::cell::{Cell, CellType};
use crate::csv::Lines;
use crate::destination::Destination;
use crate::format::Format;

/// Streams rows of numbers and text to a CSV or Parquet file.
///
/// ```no_run
/// use saltus_observers::internal::{Cell, CellType, TableWriter};
///
/// let columns = [("rate", CellType::Real), ("status", CellType::Text)];
/// let mut table = TableWriter::create("runs.csv", columns)?;
/// table.row(&[Cell::Real(0.5), Cell::Text("finished")])?;
/// table.finish()?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct TableWriter {
    kinds: Vec<CellType>,
    encoder: Encoder,
}

impl fmt::Debug for TableWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableWriter").field("kinds", &self.kinds).finish_non_exhaustive()
    }
}

enum Encoder {
    Csv(Lines),
    #[cfg(feature = "parquet")]
    Parquet(crate::parquet::Writer),
}

impl TableWriter {
    /// Prepares a `.csv` or `.parquet` file, or CSV on standard output if `path` is `-`.
    ///
    /// This checks that the file can be written. Earlier contents stay until rows replace them.
    pub fn create<'a>(
        path: impl AsRef<Path>,
        columns: impl IntoIterator<Item = (&'a str, CellType)>,
    ) -> io::Result<Self> {
        let path = path.as_ref();
        let columns: Vec<_> = columns.into_iter().collect();
        let encoder = match Format::of(path, Format::TABLES)? {
            Format::Stdout => csv(Destination::stream("standard output", io::stdout()), &columns)?,
            Format::Csv => csv(Destination::file(path), &columns)?,
            #[cfg(feature = "parquet")]
            _ => Encoder::Parquet(crate::parquet::Writer::new(
                Destination::file(path),
                columns.iter().copied(),
            )?),
            #[cfg(not(feature = "parquet"))]
            _ => return Err(crate::format::needs_feature(path, "parquet")),
        };
        Ok(Self { kinds: columns.iter().map(|&(_, kind)| kind).collect(), encoder })
    }

    /// Adds a row. It must have one cell of the right type for each column.
    pub fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        if cells.len() != self.kinds.len()
            || !cells.iter().zip(&self.kinds).all(|(cell, &kind)| cell.fits(kind))
        {
            let message = format!("the row {cells:?} does not fit the columns {:?}", self.kinds);
            return Err(io::Error::new(ErrorKind::InvalidInput, message));
        }
        match &mut self.encoder {
            Encoder::Csv(lines) => {
                for (&cell, &kind) in cells.iter().zip(&self.kinds) {
                    match cell {
                        Cell::Real(value) => lines.number(value, kind == CellType::Whole),
                        Cell::Integer(value) => lines.integer(value.into()),
                        Cell::Unsigned(value) => lines.integer(value.into()),
                        Cell::Text(text) => lines.text(text),
                    }
                }
                lines.end_row()
            }
            #[cfg(feature = "parquet")]
            Encoder::Parquet(writer) => writer.row(cells.iter().copied()),
        }
    }

    /// Hands the rows so far to the system, if the format is CSV. Parquet is readable only after
    /// [`finish`](Self::finish).
    pub fn flush(&mut self) -> io::Result<()> {
        match &mut self.encoder {
            Encoder::Csv(lines) => lines.flush(),
            #[cfg(feature = "parquet")]
            Encoder::Parquet(_) => Ok(()),
        }
    }

    /// Completes the file. A writer that is merely dropped loses its last rows.
    pub fn finish(self) -> io::Result<()> {
        match self.encoder {
            Encoder::Csv(mut lines) => lines.flush(),
            #[cfg(feature = "parquet")]
            Encoder::Parquet(mut writer) => writer.finish(),
        }
    }
}

fn csv(mut destination: Destination, columns: &[(&str, CellType)]) -> io::Result<Encoder> {
    destination.check()?;
    let mut lines = Lines::new(destination);
    for (name, _) in columns {
        lines.text(name);
    }
    lines.end();
    Ok(Encoder::Csv(lines))
}
