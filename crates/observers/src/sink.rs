//! What a view hands to its sinks.

use std::io;
use std::path::Path;

use saltus_core::Snapshot;

/// Where the rows of a [`View`](crate::View) go.
///
/// An error ends the run. If its kind is [`io::ErrorKind::BrokenPipe`], nobody is reading any
/// more, and the run ends quietly.
pub trait Sink: Send + 'static {
    /// Announces the columns, time left out.
    ///
    /// The run may still be refused after this, so check here whatever can be checked, and
    /// destroy nothing before the first row.
    fn start(&mut self, columns: &[Column]) -> io::Result<()>;

    /// Takes one row. Times never decrease.
    fn row(&mut self, row: Row<'_>) -> io::Result<()>;

    /// Completes the output of a run that began, however it ended.
    fn finish(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// The file that it writes, if it writes one.
    fn path(&self) -> Option<&Path> {
        None
    }

    /// Stores for a checkpoint how far its output has come, and makes sure that this much is kept.
    fn save(&mut self, _snapshot: &mut Snapshot) -> io::Result<()> {
        Ok(())
    }

    /// Gets ready, after its start, for the rows that follow a checkpoint. Returns whether its output
    /// will also hold those before. It must destroy nothing before its next row, or its finish.
    fn restore(&mut self, _snapshot: &Snapshot) -> io::Result<bool> {
        Ok(false)
    }
}

/// One recorded number: a scalar variable, or an element of an array.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// The full name, such as `x`, `u[2,3]` or `Prey.X`.
    pub name: String,
    /// What the model says about the variable. It may be empty.
    pub description: String,
    /// Its unit. It may be empty.
    pub unit: String,
    /// Whether the values are integers or Booleans, which change only by jumps.
    pub whole: bool,
    /// How many bytes of `name` are the model's path and its dot.
    pub(crate) prefix: usize,
}

impl Column {
    /// A real column with no description, for feeding a sink by hand.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            description: String::new(),
            unit: String::new(),
            whole: false,
            prefix: 0,
        }
    }
}

/// The values of all columns at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The simulated time.
    pub time: f64,
    /// One value for each column. A model that has been removed gives NaN.
    pub values: &'a [f64],
    /// Whether these are the values just after an event.
    pub event: bool,
}

impl<'a> Row<'a> {
    /// A row that marks no event, for feeding a sink by hand.
    pub fn new(time: f64, values: &'a [f64]) -> Self {
        Self { time, values, event: false }
    }
}
