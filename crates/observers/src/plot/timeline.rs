//! Records everything that is drawn against time, and shares it out among charts.

use saltus_archive::persist;

use super::arrays::{self, Array};
use super::axis::{Axis, Range, Scale, coordinate, with_unit};
use super::colour::PALETTE;
use super::figure::{CLIPPED, Chart, ChartKind, Curve, Figure};
use super::series::{Bins, Series};
use crate::{Column, Row};

/// More than this cannot be read in one picture.
const MOST_LINES: usize = 40;
const MOST_ARRAYS: usize = 6;
const MOST_LINE_CHARTS: usize = 8;
const MOST_EVENTS: usize = 8192;

/// The points that the lines share, and the least that each gets: several to a pixel.
const POINTS: usize = 400_000;
const LEAST_POINTS: usize = 20_480;

/// A curve is readable if it fills at least this share of its chart's height.
const READABLE: f64 = 0.06;

pub(super) struct Timeline {
    lines: Vec<Line>,
    arrays: Vec<Array>,
    events: Vec<f64>,
    times: Range,
    left_out: usize,
    /// Whether the axis of time and that of the values are logarithmic.
    log: [bool; 2],
}

persist!(Timeline { same: log; keep: events, times, left_out; each: lines, arrays; });

struct Line {
    index: usize,
    column: Column,
    series: Series,
    /// Whether it has had a value that a logarithmic axis cannot show.
    is_clipped: bool,
}

persist!(Line { same: index; keep: series, is_clipped; skip: column; });

impl Timeline {
    pub(super) fn new(columns: &[Column], largest_array_as_lines: usize, log: [bool; 2]) -> Self {
        let (mut scalars, mut arrays) = arrays::find(columns, largest_array_as_lines);
        scalars.truncate(MOST_LINES);
        arrays.truncate(MOST_ARRAYS);
        let left_out = columns.len() - scalars.len() - arrays.iter().map(Array::len).sum::<usize>();
        let capacity = (POINTS / scalars.len().max(1)).max(LEAST_POINTS);
        let line = |index: usize| {
            let column = columns[index].clone();
            Line { index, series: Series::new(capacity, column.whole), column, is_clipped: false }
        };
        let lines = scalars.into_iter().map(line).collect();
        Self { lines, arrays, events: Vec::new(), times: Range::EMPTY, left_out, log }
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        let row = Row { time: coordinate(row.time, self.log[0]), ..row };
        if !row.time.is_finite() {
            return;
        }
        self.times = Range { low: self.times.low.min(row.time), high: row.time };
        for line in &mut self.lines {
            let value = row.values[line.index];
            line.is_clipped |= self.log[1] && value <= 0.0;
            line.series.push(row.time, coordinate(value, self.log[1]));
        }
        for array in &mut self.arrays {
            array.push(row);
        }
        if row.event {
            self.events.push(row.time);
            if self.events.len() == MOST_EVENTS {
                let bins = Bins::covering(self.times.low, row.time, MOST_EVENTS / 2);
                self.events.dedup_by_key(|time| bins.of(*time));
            }
        }
    }

    /// `zoomable` asks for more detail than a fixed picture can show.
    pub(super) fn figure(self, zoomable: bool) -> Figure {
        let time = Axis {
            label: "time".into(),
            range: self.times.widened(),
            scale: Scale::new(self.log[0], false),
        };
        let is_clipped = self.lines.iter().any(|line| line.is_clipped);
        let mut charts = line_charts(self.lines, &time, self.log[1]);
        charts.extend(self.arrays.into_iter().map(|array| array.chart(&time, zoomable)));
        charts.sort_by_key(|chart| !chart.is_timed());
        for chart in charts.iter_mut().filter(|chart| chart.is_timed()) {
            chart.events = self.events.iter().map(|&time| [time, 0.0]).collect();
        }
        let mut note = if is_clipped { CLIPPED.to_owned() } else { String::new() };
        if self.left_out > 0 {
            note +=
                &format!("Not shown: {} more. Record fewer variables to choose.", self.left_out);
        }
        Figure { note, charts, ..Figure::default() }
    }
}

/// Gives each line the first chart of its unit in which it and the others stay readable.
fn line_charts(lines: Vec<Line>, time: &Axis, log: bool) -> Vec<Chart> {
    let mut groups: Vec<Group> = Vec::new();
    // While the palette lasts, a colour means one variable in the whole figure.
    let has_own_colours = lines.len() <= PALETTE.len();
    for (colour, Line { column, series, .. }) in lines.into_iter().enumerate() {
        let own = Group::of(colour, column, series, log);
        let share = |group: &Group| group.share_with(&own);
        let fitting = groups.iter().position(|group| share(group) >= READABLE);
        let best =
            (0..groups.len()).max_by(|&a, &b| share(&groups[a]).total_cmp(&share(&groups[b])));
        match fitting.or(best.filter(|_| groups.len() == MOST_LINE_CHARTS)) {
            Some(index) => groups[index].absorb(own),
            None => groups.push(own),
        }
    }
    let mut charts: Vec<Chart> = groups.into_iter().map(|group| group.chart(time, log)).collect();
    for chart in charts.iter_mut().filter(|_| !has_own_colours) {
        for (colour, curve) in chart.curves.iter_mut().enumerate() {
            curve.colour = colour;
        }
    }
    charts
}

/// Curves that share a vertical axis.
struct Group {
    curves: Vec<Curve>,
    /// The variable of each curve.
    columns: Vec<Column>,
    range: Range,
    /// The least height that one of the curves needs to be seen.
    finest: f64,
}

impl Group {
    fn of(colour: usize, column: Column, series: Series, log: bool) -> Self {
        let range = Range::of(series.points.iter().map(|point| point[1]));
        // Of a constant one reads the value, so it needs only to stand clear of zero.
        let height = if range.is_flat() { range.magnitude() } else { range.span() };
        let finest = if height == 0.0 || (log && range.is_flat()) { f64::INFINITY } else { height };
        let (name, description) = (column.name.clone(), column.description.clone());
        let curves =
            vec![Curve { name, description, colour, points: series.points, ..Curve::default() }];
        Self { curves, columns: vec![column], range, finest }
    }

    /// The unit of all its curves, unless they differ.
    fn unit(&self) -> Option<&str> {
        let mut units = self
            .columns
            .iter()
            .map(|column| if column.unit == "1" { "" } else { &column.unit[..] });
        let first = units.next()?;
        units.all(|unit| unit == first).then_some(first)
    }

    /// The share of a common chart that the smallest curve would fill. It is 0 if the units differ.
    fn share_with(&self, other: &Self) -> f64 {
        if self.unit() != other.unit() {
            return 0.0;
        }
        self.finest.min(other.finest) / self.range.union(other.range).widened().span()
    }

    fn absorb(&mut self, other: Self) {
        self.curves.extend(other.curves);
        self.columns.extend(other.columns);
        self.range = self.range.union(other.range);
        self.finest = self.finest.min(other.finest);
    }

    fn chart(mut self, time: &Axis, log: bool) -> Chart {
        let names: Vec<_> = self.curves.iter().map(|curve| curve.name.as_str()).collect();
        let list = Some(names.join(", ")).filter(|list| names.len() == 1 || list.len() <= 20);
        let label = with_unit(list.as_deref().unwrap_or("value"), self.unit().unwrap_or_default());
        if self.unit().is_none() {
            for (curve, column) in self.curves.iter_mut().zip(&self.columns) {
                curve.description = with_unit(&column.description, &column.unit);
            }
        }
        let scale = Scale::new(log, self.columns.iter().all(|column| column.whole));
        let y = Axis { label, range: self.range.padded(0.06), scale };
        Chart { curves: self.curves, ..Chart::new(ChartKind::Lines, time.clone(), y) }
    }
}
