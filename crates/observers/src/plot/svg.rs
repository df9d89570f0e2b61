//! A canvas as SVG.

use std::io;

use super::canvas::{Anchor, Area, Canvas, Shape, Text};
use super::colour::PAPER;
use super::figure::Point;
use super::html::{base64, escaped};
use super::png;

const FONTS: &str = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";

pub(super) fn render(canvas: &Canvas) -> io::Result<String> {
    let Canvas { width, height, .. } = canvas;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         font-family=\"{FONTS}\" fill=\"none\" stroke-linejoin=\"round\" stroke-linecap=\"round\">\n\
         <title>{}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"{PAPER}\"/>\n",
        escaped(&canvas.summary),
    );
    for shape in &canvas.shapes {
        svg += &element(shape)?;
        svg.push('\n');
    }
    Ok(svg + "</svg>\n")
}

fn element(shape: &Shape) -> io::Result<String> {
    Ok(match shape {
        Shape::Line { points, colour, width } => {
            let points = list(points);
            format!(r#"<polyline stroke="{colour}" stroke-width="{width}" points="{points}"/>"#)
        }
        Shape::Dot { centre: [x, y], radius, colour } => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}"/>"#)
        }
        Shape::Polygon { points, colour, alpha } => {
            let (points, opacity) = (list(points), f64::from(*alpha) / 255.0);
            format!(r#"<polygon points="{points}" fill="{colour}" fill-opacity="{opacity:.2}"/>"#)
        }
        Shape::Text(text) => text_element(text),
        Shape::Image { area: Area { left, top, width, height }, image } => {
            let data = base64(&png::encode(image)?);
            // Older readers know only the attribute, and browsers obey the style.
            let sharp = r#" image-rendering="optimizeSpeed" style="image-rendering:pixelated""#;
            let sharp = if image.smooth { "" } else { sharp };
            format!(
                "<image x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\"{sharp} \
                 preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{data}\"/>"
            )
        }
    })
}

fn list(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

fn text_element(Text { text, at: [x, y], anchor, size, colour, upright }: &Text) -> String {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let place = if *upright {
        format!(r#"transform="translate({x:.1} {y:.1}) rotate(-90)""#)
    } else {
        format!(r#"x="{x:.1}" y="{y:.1}""#)
    };
    let text = escaped(text);
    format!(
        r#"<text {place} text-anchor="{anchor}" font-size="{size}" fill="{colour}">{text}</text>"#
    )
}
