//! Lays a figure out on a canvas, from top to bottom.

use rustc_hash::FxHashSet;

use super::axis::{Axis, Range, rounded};
use super::canvas::{Anchor, Area, Canvas, Image, Shape, fitted, text_width};
use super::colour::{self, Colour};
use super::figure::{Chart, ChartKind, Curve, CurveStyle, Field, Figure, Frame, Point, is_finite};
use super::series::thinned;

const WIDTH: f64 = 960.0;
const MARGIN: f64 = 20.0;
const TITLE: (f64, Colour) = (17.0, colour::TEXT);
const LABEL: (f64, Colour) = (12.5, colour::TEXT);
const TICK: (f64, Colour) = (11.0, colour::FAINT_TEXT);
const LEGEND_ROW: f64 = 19.0;
/// More events than this get only a mark on the frame, as lines would hide the curves.
const MOST_EVENT_LINES: usize = 40;
const GRID_PICTURES: usize = 6;

/// The canvas so far, and the columns between which every chart lies.
struct Page {
    canvas: Canvas,
    left: f64,
    right: f64,
}

/// What stands before a name in a legend.
enum Symbol {
    Curve(Colour, CurveStyle),
    Event,
    Start,
}

pub(super) fn figure(figure: &Figure) -> Canvas {
    let mut page = Page::new(figure);
    if !figure.title.is_empty() {
        page.paragraph(&figure.title, TITLE);
    }
    for (index, chart) in figure.charts.iter().enumerate() {
        let height = match (chart.kind, figure.charts.len()) {
            (ChartKind::Phase, _) => 520.0,
            (_, 1) => 400.0,
            (ChartKind::Heat, _) => 260.0,
            (_, 2) => 210.0,
            _ => 150.0,
        };
        match (chart.kind, &chart.field) {
            (ChartKind::Grid, Some(field)) => page.grid(chart, field),
            _ => {
                // Charts that share their horizontal axis name it once.
                let shares_axis = |next: &Chart| next.is_timed() && next.x.label == chart.x.label;
                page.chart(
                    chart,
                    height,
                    index == 0,
                    !figure.charts.get(index + 1).is_some_and(shares_axis),
                );
            }
        }
    }
    if !figure.note.is_empty() {
        page.paragraph(&figure.note, TICK);
    }
    page.canvas.height = (page.canvas.height + 8.0).ceil();
    page.canvas
}

impl Page {
    fn new(figure: &Figure) -> Self {
        let charts = || figure.charts.iter();
        let left = charts().map(|chart| widest(&chart.y.ticks(10))).fold(0.0, f64::max);
        let bars =
            charts().filter(|chart| chart.kind != ChartKind::Phase).flat_map(|chart| &chart.field);
        let right =
            bars.map(|field| 52.0 + widest(&field.range.ticks(10, false))).fold(10.0, f64::max);
        let describe = |chart: &Chart| format!("{} against {}", chart.y.label, chart.x.label);
        let summary = match figure.title.as_str() {
            "" => charts().map(describe).collect::<Vec<_>>().join("; "),
            title => title.to_owned(),
        };
        Self {
            canvas: Canvas { width: WIDTH, height: 14.0, summary, shapes: Vec::new() },
            left: (MARGIN + 28.0 + left).ceil(),
            right: (WIDTH - MARGIN - right).floor(),
        }
    }

    /// Takes the next `height` pixels of the page.
    fn take(&mut self, height: f64) -> Area {
        let top = self.canvas.height;
        self.canvas.height += height;
        Area { left: self.left, top, width: self.right - self.left, height }
    }

    fn paragraph(&mut self, text: &str, style: (f64, Colour)) {
        let area = self.take(style.0 + 13.0);
        let text = fitted(text, style.0, area.width);
        self.canvas.text(&text, [area.left, area.top + style.0 + 2.0], Anchor::Start, style);
    }

    fn chart(&mut self, chart: &Chart, height: f64, is_first: bool, is_last: bool) {
        self.legend(chart, is_first);
        let area = self.take(height);
        self.axes(chart, area);
        self.y_label(&chart.y, area);
        if let Some(field) = &chart.field {
            self.picture(chart, field, &field.frames[0], area);
            if chart.kind == ChartKind::Heat {
                self.colour_bar(field, area);
            }
        }
        if chart.is_timed() {
            self.event_times(chart, area);
        }
        self.curves(chart, area);
        if chart.kind == ChartKind::Phase {
            self.phase_marks(chart, area);
        }
        self.take(28.0);
        if is_last {
            self.x_label(&chart.x);
        }
    }

    fn legend(&mut self, chart: &Chart, explain_events: bool) {
        let room = self.right - self.left - 40.0;
        let (mut entries, mut described) = (Vec::new(), FxHashSet::default());
        for curve in &chart.curves {
            // The elements of an array share one description, which stands once.
            let described = !curve.description.is_empty() && described.insert(&curve.description);
            let text = if described {
                &format!("{}: {}", curve.name, curve.description)
            } else {
                &curve.name
            };
            entries.push((
                fitted(text, LABEL.0, room),
                Symbol::Curve(Colour::of_curve(curve.colour), curve.style),
            ));
        }
        if explain_events && !chart.events.is_empty() {
            entries.push(("event".to_owned(), Symbol::Event));
        }
        entries.extend(chart.start.map(|_| ("start".to_owned(), Symbol::Start)));
        let (mut x, mut y) = (f64::INFINITY, 0.0);
        for (text, symbol) in entries {
            let width = 24.0 + text_width(&text, LABEL.0);
            if x + width > self.right {
                (x, y) = (self.left, self.take(LEGEND_ROW).top + 9.0);
            }
            match symbol {
                Symbol::Start => self.start_mark([x + 12.0, y]),
                Symbol::Curve(colour, CurveStyle::Dots) => {
                    self.canvas.dot([x + 14.0, y], 3.0, colour)
                }
                Symbol::Curve(colour, _) => {
                    self.canvas.line([[x + 1.0, y], [x + 17.0, y]], colour, 3.0)
                }
                Symbol::Event if chart.is_timed() => self.event_mark([x + 14.0, y + 3.0]),
                Symbol::Event => self.canvas.dot([x + 14.0, y], 2.5, colour::EVENT),
            }
            self.canvas.text(&text, [x + 24.0, y + 4.5], Anchor::Start, LABEL);
            x += width + 18.0;
        }
        self.take(10.0);
    }

    fn axes(&mut self, chart: &Chart, area: Area) {
        let ruled = matches!(chart.kind, ChartKind::Lines | ChartKind::Phase);
        let range = chart.y.range;
        for (value, label) in chart.y.ticks((area.height / 42.0).clamp(4.0, 10.0) as usize) {
            let [x, y] = area.at(0.0, range.fraction(value));
            if ruled {
                self.canvas.rule([x, y], [area.right(), y], colour::GRID);
            }
            self.canvas.rule([x - 4.0, y], [x, y], colour::AXIS);
            self.canvas.text(&label, [x - 8.0, y + 4.0], Anchor::End, TICK);
        }
        let range = chart.x.range;
        let count = area.width / (widest(&chart.x.ticks(12)) + 24.0).max(48.0);
        for (value, label) in chart.x.ticks(count.clamp(2.0, 12.0) as usize) {
            let [x, y] = area.at(range.fraction(value), 0.0);
            self.canvas.rule([x, y], [x, y + 4.0], colour::AXIS);
            let x = x.min(WIDTH - 2.0 - text_width(&label, TICK.0) / 2.0);
            self.canvas.text(&label, [x, y + 18.0], Anchor::Middle, TICK);
        }
        self.canvas.rule(area.at(0.0, 0.0), area.at(1.0, 0.0), colour::AXIS);
        self.canvas.rule(area.at(0.0, 0.0), area.at(0.0, 1.0), colour::AXIS);
    }

    fn x_label(&mut self, axis: &Axis) {
        let area = self.take(20.0);
        let label = fitted(&axis.label, LABEL.0, area.width);
        self.canvas.text(&label, area.at(0.5, 0.45), Anchor::Middle, LABEL);
    }

    fn y_label(&mut self, axis: &Axis, area: Area) {
        let label = fitted(&axis.label, LABEL.0, area.height + 20.0);
        self.canvas.upright_text(&label, [MARGIN + 8.0, area.at(0.0, 0.5)[1]], LABEL);
    }

    fn event_times(&mut self, chart: &Chart, area: Area) {
        let mut places: Vec<_> =
            chart.events.iter().map(|&e| place(chart, area, e)[0].floor()).collect();
        places.dedup();
        for &x in &places {
            if places.len() <= MOST_EVENT_LINES && chart.kind == ChartKind::Lines {
                self.canvas.rule([x, area.top], [x, area.bottom() - 1.0], colour::EVENT_LINE);
            }
            self.event_mark([x, area.top - 1.0]);
        }
    }

    fn event_mark(&mut self, [x, y]: Point) {
        self.canvas.rule([x, y - 6.0], [x, y], colour::EVENT);
    }

    fn start_mark(&mut self, centre: Point) {
        self.canvas.dot(centre, 5.5, colour::TEXT);
        self.canvas.dot(centre, 3.5, colour::PAPER);
    }

    fn phase_marks(&mut self, chart: &Chart, area: Area) {
        for &event in &chart.events {
            self.canvas.dot(place(chart, area, event), 2.5, colour::EVENT);
        }
        for arrow in &chart.arrows {
            let [from, to] = arrow.map(|point| place(chart, area, point));
            let (sin, cos) = (to[1] - from[1]).atan2(to[0] - from[0]).sin_cos();
            let corner = |[along, across]: Point| {
                [to[0] + along * cos - across * sin, to[1] + along * sin + across * cos]
            };
            self.canvas.polygon(
                [[6.0, 0.0], [-6.0, 4.5], [-6.0, -4.5]].map(corner),
                colour::TEXT,
                255,
            );
        }
        if let Some(start) = chart.start {
            self.start_mark(place(chart, area, start));
        }
    }

    /// A band around a line, or error bars on dots.
    fn band(&mut self, chart: &Chart, curve: &Curve, area: Area) {
        let colour = Colour::of_curve(curve.colour);
        let edge =
            |end: usize| curve.band.iter().map(move |it| place(chart, area, [it[0], it[end]]));
        if curve.style == CurveStyle::Dots || curve.band.len() < 2 {
            for (low, high) in edge(1).zip(edge(2)) {
                self.canvas.line([low, high], colour, 1.0);
            }
        } else {
            self.canvas.polygon(distinct(edge(1).chain(edge(2).rev())), colour, colour::BAND_ALPHA);
        }
    }

    fn curves(&mut self, chart: &Chart, area: Area) {
        for curve in &chart.curves {
            self.band(chart, curve, area);
        }
        for curve in &chart.curves {
            let colour = Colour::of_curve(curve.colour);
            let radius = if curve.points.len() > 500 { 1.5 } else { 2.75 };
            for &point in
                curve.points.iter().filter(|it| curve.style != CurveStyle::Line && is_finite(it))
            {
                self.canvas.dot(place(chart, area, point), radius, colour);
            }
            if curve.style == CurveStyle::Dots {
                continue;
            }
            let points = match chart.kind {
                ChartKind::Lines => &thinned(&curve.points, 3 * area.width as usize),
                _ => &curve.points,
            };
            let pieces = points.split(|point| !is_finite(point)).filter(|piece| !piece.is_empty());
            for piece in pieces {
                let pixels = distinct(piece.iter().map(|&point| place(chart, area, point)));
                let length: f64 = pixels.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
                // A curve that crowds its chart is clearer in a finer pen.
                let width = if length > 40.0 * area.width { 1.0 } else { 1.75 };
                match pixels[..] {
                    [alone] => self.canvas.dot(alone, 2.5, colour),
                    _ => self.canvas.line(pixels, colour, width),
                }
            }
        }
    }

    fn picture(&mut self, chart: &Chart, field: &Field, frame: &Frame, area: Area) {
        let ink = chart.kind == ChartKind::Phase;
        let pixel = |&value: &f64| match field.range.fraction(value) {
            fraction if ink => Colour::of_curve(0).with_alpha((255.0 * fraction) as u8),
            fraction if fraction.is_nan() => [0; 4],
            fraction => Colour::of_value(fraction).with_alpha(255),
        };
        let pixels = frame.cells.iter().map(pixel).collect();
        self.canvas
            .shapes
            .push(Shape::Image { area, image: Image { width: field.width, pixels, smooth: ink } });
    }

    fn colour_bar(&mut self, field: &Field, beside: Area) {
        let area = Area { left: self.right + 16.0, width: 12.0, ..beside };
        let pixels =
            (0..=255).rev().map(|k| Colour::of_value(f64::from(k) / 255.0).with_alpha(255));
        let image = Image { width: 1, pixels: pixels.collect(), smooth: false };
        self.canvas.shapes.push(Shape::Image { area, image });
        for (value, label) in field.range.ticks(6, false) {
            let [x, y] = area.at(1.0, field.range.fraction(value));
            self.canvas.rule([x, y], [x + 3.0, y], colour::AXIS);
            self.canvas.text(&label, [x + 7.0, y + 4.0], Anchor::Start, TICK);
        }
        let name = fitted(&field.caption, LABEL.0, area.height);
        self.canvas.upright_text(&name, [WIDTH - MARGIN + 2.0, area.at(0.0, 0.5)[1]], LABEL);
    }

    /// Pictures of a grid at evenly spread times, up to three abreast.
    fn grid(&mut self, chart: &Chart, field: &Field) {
        let times = Range::of(field.frames.iter().map(|frame| frame.time));
        let frames = spread(&field.frames, times);
        let gap = widest(&chart.y.range.ticks(10, true)) + 22.0;
        let abreast = frames.len().clamp(2, 3);
        let width = ((self.right - self.left + gap) / abreast as f64 - gap).floor();
        let shape = (chart.y.range.span() / chart.x.range.span()).abs();
        let height = (width * shape).clamp(field.height.max(80) as f64, 1.5 * width).round();
        let top = self.canvas.height + 24.0;
        for row in frames.chunks(abreast) {
            self.take(24.0);
            let band = self.take(height);
            self.y_label(&chart.y, band);
            for (k, frame) in row.iter().enumerate() {
                let area =
                    Area { left: (band.left + k as f64 * (width + gap)).round(), width, ..band };
                let caption = format!("time {}", rounded(frame.time, times));
                self.canvas.text(&caption, [area.left, area.top - 8.0], Anchor::Start, LABEL);
                self.axes(chart, area);
                self.picture(chart, field, frame, area);
            }
            self.take(28.0);
        }
        let height = (self.canvas.height - 28.0 - top).max(height);
        self.colour_bar(field, Area { left: self.left, top, width, height });
        self.x_label(&chart.x);
    }
}

/// The frames nearest to evenly spread times.
fn spread(frames: &[Frame], times: Range) -> Vec<&Frame> {
    let nearest = |k: usize| {
        let wanted = times.at(k as f64 / (GRID_PICTURES - 1) as f64);
        let miss = |frame: &Frame| (frame.time - wanted).abs();
        frames.iter().rev().min_by(|a, b| miss(a).total_cmp(&miss(b)))
    };
    let mut chosen: Vec<_> = (0..GRID_PICTURES).filter_map(nearest).collect();
    chosen.dedup_by_key(|frame| frame.time);
    chosen
}

fn place(chart: &Chart, area: Area, [x, y]: Point) -> Point {
    area.at(chart.x.range.fraction(x), chart.y.range.fraction(y))
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Leaves out the points that the eye cannot tell from the one before.
fn distinct(pixels: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut pixels: Vec<_> = pixels.collect();
    pixels.dedup_by(|point, before| distance(*point, *before) < 0.3);
    pixels
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label, TICK.0)).fold(0.0, f64::max)
}
