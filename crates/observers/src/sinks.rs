//! All the sinks of one view.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use saltus_core::Snapshot;
use serde::{Deserialize, Serialize};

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
    /// The names of the columns, in one text.
    header: String,
    /// The files that hold only the rows after the checkpoint from which the run was restored.
    pub(crate) begun_anew: Vec<PathBuf>,
}

/// The names of its fields are part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct SavedSink {
    path: Option<String>,
    state: Snapshot,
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
        self.header = columns.iter().flat_map(|column| [&column.name, "\n"]).collect();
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

    pub(crate) fn save(&mut self, snapshot: &mut Snapshot) -> io::Result<()> {
        let mut saved = Vec::new();
        self.advance(FileState::Open, None, |sink| {
            let mut state = Snapshot::default();
            sink.save(&mut state).map(|()| saved.push(SavedSink { path: name_of(sink), state }))
        })?;
        let stored = snapshot.put("sinks", &saved).and(snapshot.put("columns", &self.header));
        let stored = stored.and(snapshot.put("not_finite", &self.finiteness.firsts));
        let table = if self.keeps_table { self.table.save(snapshot) } else { Ok(()) };
        stored.and(table).map_err(io::Error::other)
    }

    /// Goes on from a checkpoint, and says whether that has the same columns.
    ///
    /// A sink is offered what was saved under its path, and otherwise each of the others in turn.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> io::Result<bool> {
        let has_columns = snapshot.get::<String>("columns").is_ok_and(|saved| saved == self.header);
        let mut saved: Vec<SavedSink> = snapshot.get("sinks").unwrap_or_default();
        self.begun_anew.clear();
        for (sink, _) in &mut self.sinks {
            let path = name_of(&**sink);
            let own = saved.iter().position(|it| it.path == path).map(|index| saved.remove(index));
            if let Some(path) =
                sink.path().filter(|it| own.is_some() && !has_columns && it.exists())
            {
                return Err(io::Error::other(format!(
                    "`{}` was recorded with other variables: ask for the same, or name another file",
                    path.display()
                )));
            }
            let mut continues = false;
            let offered = own.as_ref().map_or(&saved[..], std::slice::from_ref);
            for SavedSink { state, .. } in offered.iter().filter(|_| has_columns) {
                continues = continues || sink.restore(state)?;
            }
            self.begun_anew.extend(sink.path().filter(|_| !continues).map(Path::to_owned));
        }
        let empty = Snapshot::default();
        let rows = if has_columns { snapshot } else { &empty };
        self.finiteness.restore(rows.get("not_finite").unwrap_or_default());
        if self.keeps_table {
            self.table.restore(rows);
        }
        Ok(has_columns)
    }

    /// Brings each sink that has not ended to the `next` state.
    #[inline]
    fn advance(
        &mut self,
        next: FileState,
        mut failure: Option<io::Error>,
        mut act: impl FnMut(&mut dyn Sink) -> io::Result<()>,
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

fn name_of(sink: &dyn Sink) -> Option<String> {
    sink.path().map(|path| path.display().to_string())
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
