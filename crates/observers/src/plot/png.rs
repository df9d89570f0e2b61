//! A canvas as PNG.

use std::io;

use tiny_skia::{
    ColorU8, FillRule, FilterQuality, LineCap, LineJoin, Paint, PathBuilder, Pixmap, PixmapPaint,
    Stroke, Transform,
};

use super::canvas::{Anchor, Area, Canvas, FONT, Image, Shape, Text, glyph, text_width};
use super::colour::{Colour, PAPER};
use super::figure::Point;

/// Pixels of the file to a pixel of the canvas, so that it is sharp on dense screens and on paper.
const SCALE: f32 = 2.0;
/// A long line is stroked in pieces, as the cost of one grows faster than its length.
const PIECE: usize = 64;

pub(super) fn render(canvas: &Canvas) -> io::Result<Vec<u8>> {
    let [width, height] = [canvas.width, canvas.height].map(|side| (side as f32 * SCALE) as usize);
    let mut pixmap = blank(width, height)?;
    let [red, green, blue, alpha] = PAPER.with_alpha(255);
    pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, alpha));
    for shape in &canvas.shapes {
        match shape {
            Shape::Line { points, colour, width } => line(&mut pixmap, points, *colour, *width),
            Shape::Dot { centre: [x, y], radius, colour } => {
                let mut path = PathBuilder::new();
                path.push_circle(*x as f32, *y as f32, *radius as f32);
                fill(&mut pixmap, path, colour.with_alpha(255), scaled());
            }
            Shape::Polygon { points, colour, alpha } => {
                let mut path = PathBuilder::new();
                for &[x, y] in points {
                    let add =
                        if path.is_empty() { PathBuilder::move_to } else { PathBuilder::line_to };
                    add(&mut path, x as f32, y as f32);
                }
                fill(&mut pixmap, path, colour.with_alpha(*alpha), scaled());
            }
            Shape::Text(text) => write(&mut pixmap, text),
            Shape::Image { area, image } => paste(&mut pixmap, *area, image)?,
        }
    }
    pixmap.encode_png().map_err(io::Error::other)
}

/// One image as a PNG file of its own.
pub(super) fn encode(image: &Image) -> io::Result<Vec<u8>> {
    pixmap_of(image)?.encode_png().map_err(io::Error::other)
}

fn blank(width: usize, height: usize) -> io::Result<Pixmap> {
    Pixmap::new(width as u32, height as u32)
        .ok_or_else(|| io::Error::other(format!("cannot draw {width} by {height} pixels")))
}

fn pixmap_of(image: &Image) -> io::Result<Pixmap> {
    let mut pixmap = blank(image.width, image.pixels.len() / image.width)?;
    for (pixel, &[red, green, blue, alpha]) in pixmap.pixels_mut().iter_mut().zip(&image.pixels) {
        *pixel = ColorU8::from_rgba(red, green, blue, alpha).premultiply();
    }
    Ok(pixmap)
}

fn scaled() -> Transform {
    Transform::from_scale(SCALE, SCALE)
}

fn paint([red, green, blue, alpha]: [u8; 4]) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

fn fill(pixmap: &mut Pixmap, path: PathBuilder, colour: [u8; 4], transform: Transform) {
    if let Some(path) = path.finish() {
        pixmap.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
    }
}

fn line(pixmap: &mut Pixmap, points: &[Point], colour: Colour, width: f64) {
    let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
    let stroke = Stroke { width: width as f32, line_cap, line_join, ..Stroke::default() };
    for start in (0..points.len()).step_by(PIECE) {
        let mut path = PathBuilder::new();
        path.move_to(points[start][0] as f32, points[start][1] as f32);
        for &[x, y] in points[start + 1..].iter().take(PIECE) {
            path.line_to(x as f32, y as f32);
        }
        if let Some(path) = path.finish() {
            pixmap.stroke_path(&path, &paint(colour.with_alpha(255)), &stroke, scaled(), None);
        }
    }
}

fn paste(pixmap: &mut Pixmap, area: Area, image: &Image) -> io::Result<()> {
    let source = pixmap_of(image)?;
    let transform = scaled().pre_translate(area.left as f32, area.top as f32).pre_scale(
        area.width as f32 / source.width() as f32,
        area.height as f32 / source.height() as f32,
    );
    let quality = if image.smooth { FilterQuality::Bilinear } else { FilterQuality::Nearest };
    let paint = PixmapPaint { quality, ..PixmapPaint::default() };
    pixmap.draw_pixmap(0, 0, source.as_ref(), &paint, transform, None);
    Ok(())
}

fn write(pixmap: &mut Pixmap, text: &Text) {
    let mut pen = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => -text_width(&text.text, text.size) / 2.0,
        Anchor::End => -text_width(&text.text, text.size),
    };
    let baseline = scaled()
        .pre_translate(text.at[0].round() as f32, text.at[1].round() as f32)
        .pre_rotate(if text.upright { -90.0 } else { 0.0 });
    let unit = text.size as f32 / f32::from(FONT.units_per_em());
    for (glyph, advance) in text.text.chars().map(glyph) {
        let mut outline = Outline(PathBuilder::new());
        FONT.outline_glyph(glyph, &mut outline);
        let transform = baseline.pre_translate(pen as f32, 0.0).pre_scale(unit, -unit);
        fill(pixmap, outline.0, text.colour.with_alpha(255), transform);
        pen += advance * text.size;
    }
}

struct Outline(PathBuilder);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
