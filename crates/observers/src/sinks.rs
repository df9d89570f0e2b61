//! All the sinks of one view.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::finiteness::FinitenessCheck;
use crate::format::Format;
use crate::{Column, Csv, Row, Sink, Table};

#[derive(Default)]
pub(crate) struct Sinks {
    sinks: Vec<(Box<dyn Sink>, FileState)>,
    /// A sink that could not be made. It is reported when the run starts.
    mistake: Option<io::Error>,
    pub(crate) keeps_table: bool,
    pub(crate) table: Table,
    pub(crate) finiteness: FinitenessCheck,
    has_rows: bool,
}

/// What has become of the output of a sink.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FileState {
    /// It is as it was before the run.
    Untouched,
    /// It is being written.
    Open,
    /// It holds all the rows.
    Complete,
    /// Writing it failed, with this message.
    Failed(String),
}

impl Sinks {
    pub(crate) fn add(&mut self, sink: impl Sink) {
        self.sinks.push((Box::new(sink), FileState::Untouched));
    }

    pub(crate) fn add_file(&mut self, path: &Path) {
        match sink_for(path) {
            Ok(sink) => self.sinks.push((sink, FileState::Untouched)),
            Err(error) => self.mistake = self.mistake.take().or(Some(error)),
        }
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = (&Path, &FileState)> {
        self.sinks.iter().filter_map(|(sink, state)| Some((sink.path()?, state)))
    }

    pub(crate) fn start(&mut self, columns: Vec<Column>) -> io::Result<()> {
        self.mistake.take().map_or(Ok(()), Err)?;
        self.sinks.iter_mut().try_for_each(|(sink, _)| sink.start(&columns))?;
        self.finiteness = FinitenessCheck::new(&columns);
        if self.keeps_table {
            self.table = Table::new(columns);
        }
        Ok(())
    }

    /// Gives the row to every sink, even after one has failed. One that fails gets no more.
    #[inline]
    pub(crate) fn row(&mut self, row: Row<'_>) -> io::Result<()> {
        self.has_rows = true;
        self.finiteness.check(row);
        let failure = if self.keeps_table { self.table.push(row).err() } else { None };
        self.advance(FileState::Open, failure, |sink| sink.row(row))
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.advance(FileState::Complete, None, |sink| sink.finish())
    }

    /// Brings each sink that has not ended to the `next` state.
    #[inline]
    fn advance(
        &mut self,
        next: FileState,
        mut failure: Option<io::Error>,
        act: impl Fn(&mut dyn Sink) -> io::Result<()>,
    ) -> io::Result<()> {
        for (sink, state) in &mut self.sinks {
            if matches!(state, FileState::Untouched | FileState::Open) {
                *state = next.clone();
                if let Err(error) = act(&mut **sink) {
                    *state = FileState::Failed(error.to_string());
                    note(&mut failure, error);
                }
            }
        }
        failure.map_or(Ok(()), Err)
    }
}

/// A simulation that is dropped in mid-run still leaves whole files.
impl Drop for Sinks {
    fn drop(&mut self) {
        if self.has_rows {
            // There is nobody left to tell of a failure.
            let _ = self.finish();
        }
    }
}

/// Keeps the first error, except that a closed pipe must not hide a real one.
#[cold]
fn note(failure: &mut Option<io::Error>, error: io::Error) {
    if failure.as_ref().is_none_or(|first| first.kind() == ErrorKind::BrokenPipe) {
        *failure = Some(error);
    }
}

fn sink_for(path: &Path) -> io::Result<Box<dyn Sink>> {
    match Format::of(path, Format::ALL)? {
        Format::Stdout => Ok(Box::new(Csv::stream(io::stdout()))),
        Format::Csv => Ok(Box::new(Csv::file(path))),
        #[cfg(feature = "parquet")]
        Format::Parquet => Ok(Box::new(crate::parquet::Parquet::file(path))),
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => Err(crate::format::needs_feature(path, "parquet")),
        #[cfg(feature = "plot")]
        Format::Svg | Format::Png | Format::Html => Ok(Box::new(crate::Plot::file(path))),
        #[cfg(not(feature = "plot"))]
        Format::Svg | Format::Png | Format::Html => Err(crate::format::needs_feature(path, "plot")),
    }
}
