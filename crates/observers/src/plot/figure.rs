//! What is to be shown, in the units of the model and free of any layout.

use super::axis::{Axis, Range};

pub(super) type Point = [f64; 2];

#[derive(Default)]
pub(super) struct Figure {
    pub(super) title: String,
    /// Says what was left out, if anything was.
    pub(super) note: String,
    pub(super) charts: Vec<Chart>,
}

pub(super) struct Chart {
    pub(super) kind: ChartKind,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) curves: Vec<Curve>,
    pub(super) field: Option<Field>,
    /// Where events happened. Against time, only the first coordinate counts.
    pub(super) events: Vec<Point>,
    /// Where a phase curve begins.
    pub(super) start: Option<Point>,
    /// Short pieces of a phase curve, in the order of time, that get an arrowhead.
    pub(super) arrows: Vec<[Point; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ChartKind {
    /// Curves against time, or against a factor of a sweep.
    Lines,
    /// An array's index against time, with its values as colours.
    Heat,
    /// Pictures of a two-dimensional array at several times.
    Grid,
    /// One variable against another. A field here is the ink of a very long curve.
    Phase,
}

#[derive(Default)]
pub(super) struct Curve {
    pub(super) name: String,
    pub(super) description: String,
    /// The curve's place in the palette.
    pub(super) colour: usize,
    /// A point that is not finite breaks the line.
    pub(super) points: Vec<Point>,
    /// For some of the points: their place, and the low and the high end of their uncertainty.
    pub(super) band: Vec<[f64; 3]>,
    pub(super) style: CurveStyle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum CurveStyle {
    #[default]
    Line,
    Dots,
    LineWithDots,
}

/// Values on a lattice that fills the chart.
pub(super) struct Field {
    pub(super) name: String,
    /// What stands beside its colour bar.
    pub(super) caption: String,
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) range: Range,
    /// One picture, or for a grid one for each kept time.
    pub(super) frames: Vec<Frame>,
}

#[derive(Clone, Default)]
pub(super) struct Frame {
    pub(super) time: f64,
    /// Row by row, from the top. NaN is blank.
    pub(super) cells: Vec<f64>,
}

impl Chart {
    pub(super) fn new(kind: ChartKind, x: Axis, y: Axis) -> Self {
        Self {
            kind,
            x,
            y,
            curves: Vec::new(),
            field: None,
            events: Vec::new(),
            start: None,
            arrows: Vec::new(),
        }
    }

    pub(super) fn is_timed(&self) -> bool {
        matches!(self.kind, ChartKind::Lines | ChartKind::Heat)
    }
}

impl Field {
    pub(super) fn new(name: &str, width: usize, frames: Vec<Frame>) -> Self {
        let range = Range::of(frames.iter().flat_map(|frame| &frame.cells).copied()).widened();
        let height = frames.first().map_or(0, |frame| frame.cells.len() / width);
        Self { name: name.to_owned(), caption: name.to_owned(), width, height, range, frames }
    }
}

pub(super) fn is_finite(point: &Point) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

/// The note of a figure with a logarithmic axis that leaves something out.
pub(super) const CLIPPED: &str = "Values that are not positive are left out. ";
