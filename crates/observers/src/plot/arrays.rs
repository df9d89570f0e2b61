//! Records arrays for heat maps.
//!
//! Where several values fall on one cell of the picture, it shows the one farthest from the mean,
//! so that a brief or narrow spike stays visible.

use rustc_hash::FxHashMap;
use saltus_archive::persist;
use saltus_core::VariablePath;

use super::axis::{Axis, Range, Scale, caption};
use super::figure::{Chart, ChartKind, Field, Frame};
use super::series::Bins;
use crate::{Column, Row};

/// A picture has at most this many cells along an index, which is less than it has pixels.
const MOST_CELLS: usize = 220;
/// The cells along time in a fixed picture and in one that can be zoomed.
const TIME_CELLS: [usize; 2] = [720, 2048];
/// The cells kept in all the pictures of one grid.
const GRID_CELLS: usize = 2_000_000;

/// The columns whose names differ only in their subscripts, such as `u[3]` or `cell[2,3].heat`.
pub(super) struct Array {
    name: String,
    /// With its description and its unit.
    caption: String,
    /// Each element's place in a row and in the picture.
    elements: Vec<(usize, usize)>,
    /// The second is there for a grid only.
    indices: Vec<Index>,
    /// What has been seen, oldest first. A line's slices cover all rows; a grid's are samples.
    slices: Vec<Slice>,
    capacity: usize,
    bins: Option<Bins>,
}

persist!(Array { same: elements; keep: slices, capacity, bins; skip: name, caption, indices; });

/// The evenly spaced subscripts along one dimension.
#[derive(Clone, Copy)]
struct Index {
    first: usize,
    stride: usize,
    count: usize,
}

#[derive(Default)]
struct Slice {
    time: f64,
    cells: Vec<Range>,
}

persist!(Slice { keep: time, cells; });

/// Splits the columns into those drawn as lines and the arrays of more than `largest` elements.
pub(super) fn find(columns: &[Column], largest: usize) -> (Vec<usize>, Vec<Array>) {
    let mut lines = Vec::new();
    let mut families: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (place, column) in columns.iter().enumerate() {
        match subscripts(&column.name) {
            Some((family, indices)) => families.entry(family).or_default().push((place, indices)),
            None => lines.push(place),
        }
    }
    let mut arrays = Vec::new();
    for (name, members) in families {
        if members.len() > largest {
            arrays.push(Array::new(Column { name, ..columns[members[0].0].clone() }, &members));
        } else {
            lines.extend(members.iter().map(|&(place, _)| place));
        }
    }
    lines.sort_unstable();
    arrays.sort_by_key(|array| array.elements[0]);
    (lines, arrays)
}

/// A name without its last subscripts, and their values. A missing second one is 0.
fn subscripts(name: &str) -> Option<(String, [usize; 2])> {
    let mut segments: Vec<_> = VariablePath::new(name).segments().collect();
    let last = segments.iter_mut().rfind(|segment| segment.subscripts().next().is_some())?;
    let number = |text: &str| text.parse::<u32>().ok().map(|index| index as usize);
    let indices = match last.subscripts().map(number).collect::<Option<Vec<_>>>()?[..] {
        [first] => [first, 0],
        [first, second] => [first, second],
        _ => return None,
    };
    *last = last.stem();
    Some((segments.iter().map(|segment| segment.as_str()).collect::<Vec<_>>().join("."), indices))
}

impl Index {
    fn spanning(values: impl Iterator<Item = usize> + Clone) -> Self {
        let first = values.clone().min().unwrap_or(0);
        let stride = values.clone().fold(0, |stride, value| gcd(stride, value - first)).max(1);
        Self { first, stride, count: (values.max().unwrap_or(0) - first) / stride + 1 }
    }

    fn cells(self) -> usize {
        self.count.min(MOST_CELLS)
    }

    fn cell(self, index: usize) -> usize {
        (index - self.first) / self.stride * self.cells() / self.count
    }

    fn axis(self, label: &str) -> Axis {
        let low = self.first as f64 - 0.5 * self.stride as f64;
        let range = Range { low, high: low + (self.count * self.stride) as f64 };
        Axis { label: label.into(), range, scale: Scale::Whole }
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Array {
    fn new(whole: Column, members: &[(usize, [usize; 2])]) -> Self {
        let [rows, columns] = [0, 1].map(|k| Index::spanning(members.iter().map(|m| m.1[k])));
        let cell = |[i, j]: [usize; 2]| rows.cell(i) * columns.cells() + columns.cell(j);
        let elements = members.iter().map(|&(place, indices)| (place, cell(indices))).collect();
        // One row or one column of a grid is a line.
        let (indices, capacity) = match (rows.count, columns.count) {
            (_, 1) => (vec![rows], 4 * TIME_CELLS[1]),
            (1, _) => (vec![columns], 4 * TIME_CELLS[1]),
            _ => (vec![rows, columns], (GRID_CELLS / (rows.cells() * columns.cells())).min(256)),
        };
        Self {
            caption: caption(&whole),
            name: whole.name,
            elements,
            indices,
            slices: Vec::new(),
            capacity,
            bins: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.elements.len()
    }

    fn is_grid(&self) -> bool {
        self.indices.len() == 2
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        if self.slices.len() >= self.capacity {
            self.coarsen(row.time);
        }
        let grid = self.is_grid();
        // A grid keeps the first row of each bin, and the latest row in a slice of its own.
        let shares_bin = match (self.bins, &self.slices[..]) {
            (Some(bins), [.., kept, latest]) if grid => bins.of(kept.time) == bins.of(latest.time),
            (Some(bins), [.., last]) if !grid => bins.of(last.time) == bins.of(row.time),
            _ => false,
        };
        if !shares_bin {
            let cells = self.indices.iter().map(|index| index.cells()).product();
            self.slices.push(Slice { time: row.time, cells: vec![Range::EMPTY; cells] });
        }
        let Some(slice) = self.slices.last_mut() else { return };
        if grid {
            slice.time = row.time;
            slice.cells.fill(Range::EMPTY);
        }
        for &(place, cell) in &self.elements {
            slice.cells[cell] = slice.cells[cell].with(row.values[place]);
        }
    }

    fn coarsen(&mut self, now: f64) {
        let (bins, grid) =
            (Bins::covering(self.slices[0].time, now, self.capacity / 2), self.is_grid());
        self.slices.dedup_by(|later, earlier| {
            let same = bins.of(later.time) == bins.of(earlier.time);
            if same && !grid {
                for (cell, other) in earlier.cells.iter_mut().zip(&later.cells) {
                    *cell = cell.union(*other);
                }
            }
            same
        });
        self.bins = Some(bins);
    }

    pub(super) fn chart(self, time: &Axis, zoomable: bool) -> Chart {
        let (kind, x, y, width, frames) = if let [rows, columns] = self.indices[..] {
            let mut y = rows.axis("row");
            y.range = Range { low: y.range.high, high: y.range.low };
            let frame = |slice: &Slice| Frame { time: slice.time, cells: extremes(&slice.cells) };
            let frames = self.slices.iter().map(frame).collect();
            (ChartKind::Grid, columns.axis("column"), y, columns.cells(), frames)
        } else {
            let width = TIME_CELLS[usize::from(zoomable)];
            let frame = Frame { time: 0.0, cells: extremes(&self.against(time.range, width)) };
            let y = self.indices[0].axis(&format!("index of {}", self.name));
            (ChartKind::Heat, time.clone(), y, width, vec![frame])
        };
        let field = Field { caption: self.caption, ..Field::new(&self.name, width, frames) };
        Chart { field: Some(field), ..Chart::new(kind, x, y) }
    }

    /// Lays the slices on `width` equal stretches of time. One with no slice repeats the last.
    fn against(&self, times: Range, width: usize) -> Vec<Range> {
        let height = self.indices[0].cells();
        let column =
            |slice: &Slice| ((times.fraction(slice.time) * width as f64) as usize).min(width - 1);
        let mut cells = vec![Range::EMPTY; width * height];
        for x in 0..width {
            let end = self.slices.partition_point(|slice| column(slice) <= x);
            let start = self.slices.partition_point(|slice| column(slice) < x);
            for slice in &self.slices[start.min(end.saturating_sub(1))..end] {
                for (y, range) in slice.cells.iter().rev().enumerate() {
                    cells[y * width + x] = cells[y * width + x].union(*range);
                }
            }
        }
        cells
    }
}

/// The end of each range that is farthest from the mean of them all.
fn extremes(cells: &[Range]) -> Vec<f64> {
    let filled = || cells.iter().filter(|cell| !cell.is_empty());
    let count = filled().count() as f64;
    let mean: f64 = filled().map(|cell| cell.at(0.5) / count).sum();
    let extreme = |cell: &Range| match cell {
        _ if cell.is_empty() => f64::NAN,
        _ if cell.at(0.5) < mean => cell.low,
        _ => cell.high,
    };
    cells.iter().map(extreme).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cells of the heat map of `u[first]`, `u[first + stride]` and so on, over times 0 to 1.
    fn cells(count: usize, stride: usize, rows: u32, value: fn(u32, usize) -> f64) -> Vec<f64> {
        let column = |k| Column::new(format!("u[{}]", 1 + k * stride));
        let mut array = find(&(0..count).map(column).collect::<Vec<_>>(), 1).1.remove(0);
        for row in 0..=rows {
            let values: Vec<_> = (0..count).map(|k| value(row, k)).collect();
            array.push(Row::new(f64::from(row) / f64::from(rows), &values));
            assert!(array.slices.len() <= array.capacity);
        }
        let time =
            Axis { label: String::new(), range: Range::of([0.0, 1.0]), scale: Scale::Linear };
        array.chart(&time, false).field.unwrap().frames.remove(0).cells
    }

    #[test]
    fn spikes_of_one_element_in_one_row_survive_either_way() {
        let cells = cells(300, 1, 20_000, |row, k| match (row, k) {
            (777, 150) => 5.0,
            (12_345, 1) => -3.0,
            _ => 0.0,
        });
        assert_eq!(cells.into_iter().filter(|&cell| cell != 0.0).collect::<Vec<_>>(), [5.0, -3.0]);
    }

    #[test]
    fn a_slice_with_a_step_leaves_no_gaps() {
        assert_eq!(cells(20, 10, 3, |_, _| 1.0), vec![1.0; 20 * TIME_CELLS[0]]);
    }
}
