//! Records one variable against another.
//!
//! Such a curve cannot be thinned by time without changing its shape. So a short one is kept point
//! for point, and a long one is inked onto a raster that grows to hold it.

use std::io::{self, ErrorKind};

use saltus_archive::persist;
use saltus_core::VariablePath;

use super::axis::{Axis, Range, Scale, caption, coordinate};
use super::figure::{CLIPPED, Chart, ChartKind, Curve, Field, Figure, Frame, Point, is_finite};
use crate::select::unknown;
use crate::{Column, Row};

const MOST_POINTS: usize = 60_000;
const MOST_EVENTS: usize = 2000;
const ARROWS: usize = 6;
/// The cells along a side of the raster, and the size of the picture that is made of it.
const SIDE: usize = 2560;
const PICTURE: [usize; 2] = [860, 520];

pub(super) struct Orbit {
    columns: [(usize, Column); 2],
    points: Vec<Point>,
    ranges: [Range; 2],
    raster: Option<Raster>,
    events: Vec<Point>,
    events_left_out: u64,
    log: [bool; 2],
    is_clipped: bool,
    /// The first points, once they have gone to the raster. They show the start and the direction.
    beginning: Vec<Point>,
}

persist!(Orbit {
    same: log;
    keep: points, ranges, raster, events, events_left_out, is_clipped, beginning;
    skip: columns;
});

#[derive(Default)]
struct Raster {
    ranges: [Range; 2],
    inked: Vec<bool>,
}

persist!(Raster { keep: ranges, inked; });

impl Orbit {
    pub(super) fn new(
        [x, y]: &[String; 2],
        columns: &[Column],
        log: [bool; 2],
    ) -> io::Result<Self> {
        let find = |name: &str| {
            let bare = VariablePath::new(name).to_string();
            let place = columns.iter().position(|c| c.name == name || c.name == bare);
            place.map(|place| (place, columns[place].clone())).ok_or_else(|| {
                let cause = unknown(name, columns.iter().map(|column| column.name.as_str()));
                io::Error::new(ErrorKind::InvalidInput, format!("in the phase plot, {cause}"))
            })
        };
        Ok(Self {
            columns: [find(x)?, find(y)?],
            points: Vec::new(),
            ranges: [Range::EMPTY; 2],
            raster: None,
            events: Vec::new(),
            events_left_out: 0,
            log,
            is_clipped: false,
            beginning: Vec::new(),
        })
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        let values = self.columns.each_ref().map(|&(place, _)| row.values[place]);
        self.is_clipped |= (0..2).any(|k| self.log[k] && values[k] <= 0.0);
        let point = [0, 1].map(|k| coordinate(values[k], self.log[k]));
        if self.points.len() == MOST_POINTS {
            self.ink();
        }
        self.points.push(point);
        self.ranges = [0, 1].map(|k| self.ranges[k].with(point[k]));
        if row.event && self.events.len() == MOST_EVENTS {
            self.events_left_out += 1;
        } else if row.event && is_finite(&point) {
            self.events.push(point);
        }
    }

    /// Moves the points to the raster. The last stays, to join the next.
    fn ink(&mut self) {
        if self.raster.is_none() {
            self.beginning.clone_from(&self.points);
        }
        let mut raster = match self.raster.take() {
            Some(raster) => raster.holding(self.ranges),
            None => Raster::new(self.ranges.map(|range| range.padded(0.1))),
        };
        for pair in self.points.windows(2).filter(|pair| pair.iter().all(is_finite)) {
            raster.line(pair[0], pair[1]);
        }
        self.points.drain(..self.points.len() - 1);
        self.raster = Some(raster);
    }

    pub(super) fn figure(mut self) -> Figure {
        if self.raster.is_some() {
            self.ink();
            self.points.clear();
        }
        let [x, y] = [0, 1].map(|k| {
            let column = &self.columns[k].1;
            let scale = Scale::new(self.log[k], column.whole);
            Axis { label: caption(column), range: self.ranges[k].padded(0.05), scale }
        });
        let name = format!("{} against {}", self.columns[1].1.name, self.columns[0].1.name);
        let field = self.raster.map(|raster| raster.picture([x.range, y.range]));
        let beginning = if field.is_some() { &self.beginning } else { &self.points };
        let start = beginning.iter().copied().find(is_finite);
        let arrows = arrows(beginning, [x.range, y.range]);
        let curves = vec![Curve { name, points: self.points, ..Curve::default() }];
        let mut note = if self.is_clipped { CLIPPED.to_owned() } else { String::new() };
        if self.events_left_out > 0 {
            note += &format!("Not marked: the last {} events.", self.events_left_out);
        }
        let chart = Chart {
            curves,
            field,
            events: self.events,
            start,
            arrows,
            ..Chart::new(ChartKind::Phase, x, y)
        };
        Figure { note, charts: vec![chart], ..Figure::default() }
    }
}

/// Pieces of the curve at even distances along it, as the eye measures them.
fn arrows(points: &[Point], ranges: [Range; 2]) -> Vec<[Point; 2]> {
    let length = |[from, to]: &[Point; 2]| {
        let [across, up] = [0, 1].map(|k| ranges[k].fraction(to[k]) - ranges[k].fraction(from[k]));
        across.hypot(up)
    };
    let pieces =
        || points.array_windows().filter(|piece: &&[Point; 2]| piece.iter().all(is_finite));
    // On a curve that goes round and round, they stay within about the first two turns.
    let spacing = (pieces().map(length).sum::<f64>() / ARROWS as f64).min(1.0);
    let (mut arrows, mut travelled) = (Vec::new(), 0.0);
    for piece @ [from, to] in pieces() {
        let next = (arrows.len() as f64 + 0.5) * spacing;
        let share = (next - travelled) / length(piece);
        travelled += length(piece);
        if travelled > next && length(piece) > 0.0 && arrows.len() < ARROWS {
            let share = share.clamp(0.01, 1.0);
            arrows.push([*from, [0, 1].map(|k| from[k] + share * (to[k] - from[k]))]);
        }
    }
    // A later turn may put one right beside another.
    let mut apart: Vec<[Point; 2]> = Vec::new();
    for arrow in arrows {
        if apart.iter().all(|other| length(&[other[1], arrow[1]]) > spacing / 6.0) {
            apart.push(arrow);
        }
    }
    apart
}

impl Raster {
    fn new(ranges: [Range; 2]) -> Self {
        Self { ranges, inked: vec![false; SIDE * SIDE] }
    }

    /// This raster if it covers `ranges`, or else a copy that does, with room to spare.
    fn holding(self, ranges: [Range; 2]) -> Self {
        let grown = [0, 1].map(|k| match self.ranges[k] {
            own if own.union(ranges[k]) == own => own,
            _ => ranges[k].padded(0.2),
        });
        if grown == self.ranges {
            return self;
        }
        let mut raster = Self::new(grown);
        for point in self.marks() {
            raster.mark(raster.place(point));
        }
        raster
    }

    fn place(&self, point: Point) -> Point {
        [0, 1].map(|k| self.ranges[k].fraction(point[k]) * SIDE as f64)
    }

    fn mark(&mut self, place: Point) {
        let [x, y] = place.map(|coordinate| (coordinate as u32 as usize).min(SIDE - 1));
        self.inked[y * SIDE + x] = true;
    }

    fn line(&mut self, from: Point, to: Point) {
        let (mut place, to) = (self.place(from), self.place(to));
        let steps = (to[0] - place[0]).abs().max((to[1] - place[1]).abs()) as u32 + 1;
        let step = [0, 1].map(|k| (to[k] - place[k]) / f64::from(steps));
        for _ in 0..=steps {
            self.mark(place);
            place = [place[0] + step[0], place[1] + step[1]];
        }
    }

    /// The middle of each inked cell.
    fn marks(&self) -> impl Iterator<Item = Point> {
        let middle = |k: usize, cell: usize| self.ranges[k].at((cell as f64 + 0.5) / SIDE as f64);
        let inked = self.inked.iter().enumerate().filter(|&(_, &inked)| inked);
        inked.map(move |(cell, _)| [middle(0, cell % SIDE), middle(1, cell / SIDE)])
    }

    /// How much ink each pixel gets, from 0 to 1. A mark is shared among the four pixels around it.
    fn picture(&self, ranges: [Range; 2]) -> Field {
        let [width, height] = PICTURE;
        let mut cells = vec![0.0f64; width * height];
        for point in self.marks() {
            let x = ranges[0].fraction(point[0]) * width as f64 - 0.5;
            let y = (1.0 - ranges[1].fraction(point[1])) * height as f64 - 0.5;
            for (dx, dy) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let (column, row) = (x as usize + dx, y as usize + dy);
                if column < width && row < height {
                    let share = (1.0 - (column as f64 - x).abs()) * (1.0 - (row as f64 - y).abs());
                    let cell = &mut cells[row * width + column];
                    *cell = (*cell + 0.5 * share).clamp(0.0, 1.0);
                }
            }
        }
        let field = Field::new("", width, vec![Frame { time: 0.0, cells }]);
        Field { range: Range { low: 0.0, high: 1.0 }, ..field }
    }
}
