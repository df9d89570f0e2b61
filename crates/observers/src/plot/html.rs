//! A figure as one page that needs no network: its data as JSON, and a script that draws it.

use super::axis::{Axis, Range, Scale};
use super::colour::{Colour, SCALE};
use super::figure::{Chart, Curve, Field, Figure, Frame};

const STYLE: &str = include_str!("page/style.css");
const SCRIPT: &str = concat!(
    include_str!("page/numbers.js"),
    include_str!("page/chart.js"),
    include_str!("page/pointer.js"),
    include_str!("page/main.js"),
);
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub(super) fn page(figure: &Figure) -> String {
    let title = escaped(if figure.title.is_empty() { "Results" } else { &figure.title });
    let note = escaped(&figure.note);
    let (charts, scale) = (list(&figure.charts, chart), list(&SCALE, u32::to_string));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{title}</title>
<style>
{STYLE}</style>
<header>
<h1>{title}</h1>
<label hidden><input type="checkbox" id="events" checked> Events</label>
<button id="reset" disabled>Reset zoom</button>
</header>
<main></main>
<div id="readout" hidden></div>
<footer>
<p>{note}</p>
<p>Drag to zoom, Shift-drag to pan, Ctrl-scroll to zoom at the cursor, double-click to reset.
Click a name to hide or show its curve.</p>
</footer>
<script type="application/json" id="figure">{{"charts":{charts},"scale":{scale}}}</script>
<script>
"use strict";
{SCRIPT}</script>
</html>
"#
    )
}

fn chart(chart: &Chart) -> String {
    format!(
        r#"{{"kind":"{:?}","x":{},"y":{},"curves":{},"field":{},"events":"{}","start":"{}","arrows":"{}"}}"#,
        chart.kind,
        axis(&chart.x),
        axis(&chart.y),
        list(&chart.curves, curve),
        chart.field.as_ref().map_or("null".into(), field),
        points(&chart.events),
        points(chart.start.as_slice()),
        points(chart.arrows.as_flattened()),
    )
}

fn axis(axis: &Axis) -> String {
    let (label, range) = (string(&axis.label), range(axis.range));
    let scale = match &axis.scale {
        Scale::Categories(names) => {
            format!(r#""Categories","names":{}"#, list(names, |name| string(name)))
        }
        plain => format!(r#""{plain:?}""#),
    };
    format!(r#"{{"label":{label},"range":{range},"scale":{scale}}}"#)
}

fn curve(curve: &Curve) -> String {
    format!(
        r#"{{"name":{},"description":{},"colour":"{}","points":"{}","band":"{}","style":"{:?}"}}"#,
        string(&curve.name),
        string(&curve.description),
        Colour::of_curve(curve.colour),
        points(&curve.points),
        points(&curve.band),
        curve.style,
    )
}

/// Cells go as fractions of the range, for which single precision is ample.
fn field(field: &Field) -> String {
    let frame = |frame: &Frame| {
        let fractions = frame.cells.iter().map(|&value| field.range.fraction(value) as f32);
        let cells = base64(&fractions.flat_map(f32::to_le_bytes).collect::<Vec<_>>());
        format!(r#"{{"time":{:e},"cells":"{cells}"}}"#, frame.time)
    };
    format!(
        r#"{{"name":{},"caption":{},"width":{},"height":{},"range":{},"frames":{}}}"#,
        string(&field.name),
        string(&field.caption),
        field.width,
        field.height,
        range(field.range),
        list(&field.frames, frame),
    )
}

fn range(Range { low, high }: Range) -> String {
    format!("[{low:e},{high:e}]")
}

fn points<const N: usize>(points: &[[f64; N]]) -> String {
    base64(&points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

fn list<T>(items: &[T], json: impl Fn(&T) -> String) -> String {
    format!("[{}]", items.iter().map(json).collect::<Vec<_>>().join(","))
}

/// A JSON string with no `<`, so that it cannot end the element that holds it.
fn string(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' | '<' | '\0'..' ' => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Text for an HTML or XML element. XML forbids some characters even when they are escaped.
pub(super) fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(super) fn base64(bytes: &[u8]) -> String {
    use base64::Engine;
    base64::engine::general_purpose::STANDARD.encode(bytes)
}
