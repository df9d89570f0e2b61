//! Results in memory.

use std::io::{self, ErrorKind};
use std::ops::Index;

use saltus_core::{Outcome, Snapshot};
use saltus_diagnostics::hint;

use crate::{Column, Row};

/// The rows of a view, kept in memory. `table["x"]` is a column, and so is `table["time"]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    columns: Vec<Column>,
    times: Vec<f64>,
    values: Vec<Vec<f64>>,
    events: Vec<f64>,
}

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.times.is_empty()
    }

    /// The time of each row.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The time of each recorded event.
    pub fn events(&self) -> &[f64] {
        &self.events
    }

    /// The columns other than time, each with its values.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&Column, &[f64])> {
        self.columns.iter().zip(self.values.iter().map(Vec::as_slice))
    }

    /// The values of the column with this name, if there is one.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        if name == "time" {
            return Some(&self.times);
        }
        self.columns().find(|(column, _)| column.name == name).map(|(_, values)| values)
    }

    /// Gives up the columns, time first, without copying them.
    pub fn into_columns(self) -> impl Iterator<Item = (Column, Vec<f64>)> {
        let time = (Column::new("time"), self.times);
        [time].into_iter().chain(self.columns.into_iter().zip(self.values))
    }

    pub(crate) fn new(columns: Vec<Column>) -> Self {
        Self { values: vec![Vec::new(); columns.len()], columns, ..Self::default() }
    }

    pub(crate) fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("table", &(&self.times, &self.values, &self.events))
    }

    /// Takes the rows that were saved, if there are any of as many columns.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) {
        let saved = snapshot.get::<(Vec<f64>, Vec<Vec<f64>>, Vec<f64>)>("table").ok();
        (self.times, self.values, self.events) = saved
            .filter(|(_, values, _)| values.len() == self.columns.len())
            .unwrap_or_else(|| (Vec::new(), vec![Vec::new(); self.columns.len()], Vec::new()));
    }

    /// Moves the rows out, and keeps the columns.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.columns.clone()))
    }

    #[inline]
    pub(crate) fn push(&mut self, row: Row<'_>) -> io::Result<()> {
        if self.times.len() == self.times.capacity() {
            self.grow()?;
        }
        self.times.push(row.time);
        for (column, &value) in self.values.iter_mut().zip(row.values) {
            column.push(value);
        }
        if row.event {
            self.events.push(row.time);
        }
        Ok(())
    }

    /// Doubles the room. A refusal is an error and not an abort, so the rows so far survive.
    #[cold]
    fn grow(&mut self) -> io::Result<()> {
        let rows = self.len();
        let mut all = self.values.iter_mut().chain([&mut self.times]);
        all.try_for_each(|column| column.try_reserve_exact(rows.max(4))).map_err(|_| {
            let advice = "record less, or record to a file";
            io::Error::new(ErrorKind::OutOfMemory, format!("no memory after {rows} rows: {advice}"))
        })
    }
}

impl Index<&str> for Table {
    type Output = [f64];

    /// # Panics
    ///
    /// If there is no such column. [`Table::get`] does not panic.
    #[track_caller]
    fn index(&self, name: &str) -> &[f64] {
        if let Some(values) = self.get(name) {
            return values;
        }
        let hint = hint(name, self.columns.iter().map(|column| column.name.as_str()));
        panic!("the table has no column `{name}`{hint}")
    }
}
