//! The columns of a sweep's tables.

use std::io;
use std::path::Path;

use saltus_observers::Column;
use saltus_observers::internal::CellType::{Integer, Real, Text, Whole};
use saltus_observers::internal::{Cell, CellType, TableWriter};

use super::factors::Factor;
use super::plan::Plan;
use crate::Level;

pub(super) const INDEX: [(&str, CellType); 4] =
    [("run", Integer), ("point", Integer), ("replication", Integer), ("seed", Integer)];
pub(super) const ENDING: [(&str, CellType); 5] =
    [("status", Text), ("time", Real), ("steps", Integer), ("events", Integer), ("error", Text)];

impl Plan {
    /// The header of the table of runs: `run`, `point`, `replication`, `seed`, the factors, the
    /// outputs, `status`, `time`, `steps`, `events` and `error`.
    ///
    /// Where two would have one name, the factor gets `.set` added to it, or the output `.value`.
    pub fn columns(&self) -> Vec<String> {
        let [index, ending] =
            [&INDEX[..], &ENDING].map(|fixed| fixed.iter().map(|(name, _)| (*name).to_owned()));
        index.chain(self.own_columns().into_iter().map(|(name, _)| name)).chain(ending).collect()
    }

    /// The columns of the factors. One that would share its name with another column says what it is.
    pub(super) fn factor_columns(&self, taken: &[&str]) -> Vec<(String, CellType)> {
        let column = |(column, factor): (&Column, &Factor)| {
            let name = &column.name;
            let name = if taken.contains(&&name[..]) || self.outputs().contains(name) {
                format!("{name}.set")
            } else {
                name.clone()
            };
            (name, if matches!(factor, Factor::Method) { Text } else { cell_type(column) })
        };
        self.runs.factor_columns.iter().zip(&self.runs.factors).map(column).collect()
    }

    /// The columns of the factors, and then those of the outputs.
    pub(super) fn own_columns(&self) -> Vec<(String, CellType)> {
        let taken: Vec<&str> = INDEX.iter().chain(&ENDING).map(|(name, _)| *name).collect();
        let name = |name: &String| {
            if taken.contains(&&name[..]) { format!("{name}.value") } else { name.clone() }
        };
        let outputs =
            self.runs.outputs.columns.iter().map(|output| (name(&output.name), cell_type(output)));
        self.factor_columns(&taken).into_iter().chain(outputs).collect()
    }
}

fn cell_type(column: &Column) -> CellType {
    if column.whole { Whole } else { Real }
}

/// A table with some columns that every sweep has, before and after those of this one.
pub(super) fn table(
    path: &Path,
    before: &[(&str, CellType)],
    own: impl IntoIterator<Item = (String, CellType)>,
    after: &[(&str, CellType)],
) -> io::Result<TableWriter> {
    let own: Vec<_> = own.into_iter().collect();
    let own = own.iter().map(|(name, kind)| (&name[..], *kind));
    TableWriter::create(path, before.iter().copied().chain(own).chain(after.iter().copied()))
}

pub(super) fn cell(level: &Level) -> Cell<'_> {
    match level {
        Level::Number(number) => Cell::Real(*number),
        Level::Text(text) => Cell::Text(text),
    }
}

pub(super) fn whole<'a>(count: u64) -> Cell<'a> {
    Cell::Integer(count.cast_signed())
}
