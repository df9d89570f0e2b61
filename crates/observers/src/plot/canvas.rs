//! The few shapes that a picture is made of, in pixels from its top left corner.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use super::colour::Colour;
use super::figure::Point;

/// The font is compiled in, so a machine needs none of its own.
pub(super) static FONT: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("DejaVu Sans is a valid font"));

pub(super) struct Canvas {
    pub(super) width: f64,
    pub(super) height: f64,
    /// Says what the picture shows to those who cannot see it.
    pub(super) summary: String,
    pub(super) shapes: Vec<Shape>,
}

pub(super) enum Shape {
    Line { points: Vec<Point>, colour: Colour, width: f64 },
    Dot { centre: Point, radius: f64, colour: Colour },
    Polygon { points: Vec<Point>, colour: Colour, alpha: u8 },
    Text(Text),
    Image { area: Area, image: Image },
}

pub(super) struct Text {
    pub(super) text: String,
    /// A point on the baseline.
    pub(super) at: Point,
    pub(super) anchor: Anchor,
    pub(super) size: f64,
    pub(super) colour: Colour,
    /// Whether it reads from bottom to top.
    pub(super) upright: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// Red, green, blue and alpha, row by row.
pub(super) struct Image {
    pub(super) width: usize,
    pub(super) pixels: Vec<[u8; 4]>,
    /// Whether to blend pixels when it is enlarged, where cells would keep their sharp edges.
    pub(super) smooth: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Area {
    pub(super) fn right(self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the width and the height, from the bottom left corner.
    pub(super) fn at(self, across: f64, up: f64) -> Point {
        [self.left + across * self.width, self.bottom() - up * self.height]
    }
}

impl Canvas {
    pub(super) fn line(&mut self, points: impl Into<Vec<Point>>, colour: Colour, width: f64) {
        self.shapes.push(Shape::Line { points: points.into(), colour, width });
    }

    /// A level or upright line, moved onto whole pixels so that it is sharp.
    pub(super) fn rule(&mut self, from: Point, to: Point, colour: Colour) {
        self.line([from, to].map(|point| point.map(|c| c.floor() + 0.5)), colour, 1.0);
    }

    pub(super) fn polygon(&mut self, points: impl Into<Vec<Point>>, colour: Colour, alpha: u8) {
        self.shapes.push(Shape::Polygon { points: points.into(), colour, alpha });
    }

    pub(super) fn dot(&mut self, centre: Point, radius: f64, colour: Colour) {
        self.shapes.push(Shape::Dot { centre, radius, colour });
    }

    pub(super) fn text(&mut self, text: &str, at: Point, anchor: Anchor, style: (f64, Colour)) {
        let (text, (size, colour)) = (text.to_owned(), style);
        self.shapes.push(Shape::Text(Text { text, at, anchor, size, colour, upright: false }));
    }

    pub(super) fn upright_text(
        &mut self,
        text: &str,
        middle: Point,
        (size, colour): (f64, Colour),
    ) {
        let (text, anchor) = (text.to_owned(), Anchor::Middle);
        self.shapes.push(Shape::Text(Text {
            text,
            at: middle,
            anchor,
            size,
            colour,
            upright: true,
        }));
    }
}

/// The glyph of a character, and how far it moves the pen at a size of one.
pub(super) fn glyph(character: char) -> (GlyphId, f64) {
    let glyph = FONT.glyph_index(character).unwrap_or_default();
    (glyph, f64::from(FONT.glyph_hor_advance(glyph).unwrap_or(0)) / f64::from(FONT.units_per_em()))
}

/// DejaVu Sans is wide, so text measured in it also fits in the font that a browser picks.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(|character| glyph(character).1).sum::<f64>()
}

/// Users' text on one line, cut short with an ellipsis if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let (mut line, mut width) = (String::new(), 0.0);
    for character in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
        width += size * glyph(character).1;
        if width > room {
            line.pop();
            line.push('…');
            break;
        }
        line.push(character);
    }
    line
}
