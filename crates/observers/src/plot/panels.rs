//! Charts of data that is already at hand, such as the statistics of a sweep.

use super::axis::{Axis, Range, Scale, caption, coordinate, with_unit};
use super::figure::{CLIPPED, Chart, ChartKind, Curve, CurveStyle, Figure};
use crate::Column;

/// A curve with no more points than this shows them, since the line between them is a guess.
const MOST_DOTS: usize = 40;

/// One chart.
#[derive(Clone, Debug)]
pub struct Panel {
    /// What varies along it.
    pub x: Column,
    /// What it shows.
    pub y: Column,
    /// If there are any, `x` is a place in this list.
    pub categories: Vec<String>,
    /// Its curves.
    pub traces: Vec<Trace>,
}

/// One curve, or one cloud of points.
#[derive(Clone, Debug)]
pub struct Trace {
    /// Its name. If that is empty, it goes by its chart's.
    pub name: String,
    /// In any order: `x`, `y`, and the low and high ends of a band, which may be NaN.
    pub samples: Vec<[f64; 4]>,
    /// Whether a line joins them.
    pub joined: bool,
}

pub(super) fn figure(panels: Vec<Panel>, note: &str, log: [bool; 2]) -> Figure {
    let is_clipped = |panel: &Panel| {
        let mut samples = panel.traces.iter().flat_map(|trace| &trace.samples);
        samples.any(|&[x, y, ..]| {
            (log[0] && panel.categories.is_empty() && x <= 0.0) || (log[1] && y <= 0.0)
        })
    };
    let note = format!("{}{note}", if panels.iter().any(is_clipped) { CLIPPED } else { "" });
    Figure {
        note,
        charts: panels.into_iter().map(|panel| chart(panel, log)).collect(),
        ..Figure::default()
    }
}

fn chart(Panel { x, y, categories, traces }: Panel, [log_x, log_y]: [bool; 2]) -> Chart {
    let log = [log_x && categories.is_empty(), log_y, log_y, log_y];
    // A legend that names the traces leaves the description to the axis.
    let has_names = traces.iter().any(|trace| !trace.name.is_empty());
    let label = if has_names { caption(&y) } else { with_unit(&y.name, &y.unit) };
    let mut curves = Vec::new();
    for (colour, Trace { name, samples, joined }) in traces.into_iter().enumerate() {
        let coordinates =
            |sample: &[f64; 4]| std::array::from_fn(|k| coordinate(sample[k], log[k]));
        let mut samples: Vec<[f64; 4]> =
            samples.iter().map(coordinates).filter(|it: &[f64; 4]| it[0].is_finite()).collect();
        samples.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let style = match samples.len() {
            _ if !joined => CurveStyle::Dots,
            ..=MOST_DOTS => CurveStyle::LineWithDots,
            _ => CurveStyle::Line,
        };
        let (name, description) = if name.is_empty() {
            (y.name.clone(), y.description.clone())
        } else {
            (name, String::new())
        };
        let points = samples.iter().map(|&[x, y, ..]| [x, y]).collect();
        let band = samples
            .iter()
            .filter(|it| it[3].is_finite())
            .map(|&[x, _, low, high]| [x, low, high])
            .collect();
        curves.push(Curve { name, description, colour, points, band, style });
    }
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let bands = curves.iter().flat_map(|curve| &curve.band).flat_map(|&[_, low, high]| [low, high]);
    let heights = Range::of(points().map(|point| point[1]).chain(bands)).padded(0.06);
    let places = Range::of(points().map(|point| point[0]));
    let x = match categories.len() {
        0 => Axis {
            label: caption(&x),
            range: places.padded(0.02),
            scale: Scale::new(log[0], x.whole),
        },
        count => Axis {
            label: x.name,
            range: Range { low: -0.5, high: count as f64 - 0.5 },
            scale: Scale::Categories(categories),
        },
    };
    // A band that reaches below a logarithmic axis runs to its foot.
    for [_, low, _] in curves.iter_mut().flat_map(|curve| &mut curve.band) {
        *low = low.max(heights.low);
    }
    let y = Axis { label, range: heights, scale: Scale::new(log_y, false) };
    Chart { curves, ..Chart::new(ChartKind::Lines, x, y) }
}
