//! Plots of results that Python holds.

use std::path::PathBuf;

use pyo3::prelude::*;
use saltus::observers::{Column, Plot, Row, Sink};

use crate::errors::{OutputError, SettingError};

/// The file, the variables of a phase plot, and which axes are logarithmic.
#[derive(FromPyObject)]
pub(crate) struct Picture(PathBuf, pub(crate) Option<[String; 2]>, [bool; 2]);

/// The name, the description and the unit of a column, and whether its values are whole.
pub(crate) type Heading = (String, String, String, bool);

impl Picture {
    pub(crate) fn plot(&self, title: &str) -> Plot {
        let Self(path, phase, [log_x, log_y]) = self;
        let plot = Plot::file(path).title(title).log_x(*log_x).log_y(*log_y);
        phase.iter().fold(plot, |plot, [x, y]| plot.phase(x, y))
    }
}

pub(crate) fn heading(column: &Column) -> Heading {
    (column.name.clone(), column.description.clone(), column.unit.clone(), column.whole)
}

/// Draws `rows`, which are doubles: each time, followed by a value for each heading.
#[pyfunction]
pub(crate) fn draw(
    py: Python<'_>,
    picture: Picture,
    title: &str,
    headings: Vec<Heading>,
    rows: &[u8],
    event_times: Vec<f64>,
) -> PyResult<()> {
    let column = |(name, description, unit, whole): Heading| {
        let mut column = Column::new(name);
        (column.description, column.unit, column.whole) = (description, unit, whole);
        column
    };
    let columns: Vec<Column> = headings.into_iter().map(column).collect();
    let mut plot = picture.plot(title);
    plot.start(&columns).map_err(|error| SettingError::new_err(error.to_string()))?;
    let drawn = py.detach(move || {
        let numbers: Vec<f64> =
            rows.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
        let mut rows = numbers.chunks_exact(1 + columns.len()).peekable();
        while let Some(numbers) = rows.next() {
            let mut row = Row::new(numbers[0], &numbers[1..]);
            let is_last_of_instant = rows.peek().is_none_or(|next| next[0] != row.time);
            row.event = is_last_of_instant
                && event_times.binary_search_by(|time| time.total_cmp(&row.time)).is_ok();
            plot.row(row)?;
        }
        plot.finish()
    });
    drawn.map_err(|error| OutputError::new_err(error.to_string()))
}
