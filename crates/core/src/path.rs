//! Reads and writes the path of a variable, such as `a[2].p.v`.
//!
//! The syntax is that of a component reference in the Modelica Language Specification.

use std::fmt::{self, Write};
use std::ops::Range;

/// The path of a variable, of one of its elements, or of a model: `x`, `u[2,3]`, `a[2].p.v`.
///
/// It is a view of a string, as [`std::path::Path`] is. Every string is a path, since a model
/// written in Rust may have any name. Dots, commas and brackets are plain characters inside a
/// quoted identifier (`'a.b'`) and inside parentheses (`der(a.x)`). Subscripts count from 1.
///
/// ```
/// use saltus_core::VariablePath;
///
/// let path = VariablePath::new("a[2].'p 1'.u[2, 3]");
/// assert_eq!(path.to_string(), "a[2].'p 1'.u[2,3]");
/// assert_eq!(path.stem().as_str(), "a[2].'p 1'.u");
/// assert_eq!(path.elements(&[4, 5]), Some(7..8));
/// assert_eq!(path.stem().element(&[4, 5], 7), path.to_string());
///
/// let segments: Vec<_> = path.segments().map(|segment| segment.stem().as_str()).collect();
/// assert_eq!(segments, ["a", "'p 1'", "u"]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct VariablePath<'a>(&'a str);

impl<'a> VariablePath<'a> {
    /// Views `text` as a path.
    pub const fn new(text: &'a str) -> Self {
        Self(text)
    }

    /// The paths in a list such as `x, u[2,3]`, without the spaces around them.
    ///
    /// As with [`str::split`], an item may be empty.
    pub fn list(text: &'a str) -> impl Iterator<Item = Self> {
        split(text, b',').map(|item| Self(item.trim()))
    }

    /// The text as it was given. [`Display`](fmt::Display) writes it in its normal form.
    pub const fn as_str(self) -> &'a str {
        self.0
    }

    /// The parts between the dots, each with its subscripts: `a[2]`, `p` and `v`.
    pub fn segments(self) -> impl Iterator<Item = Self> {
        split(self.0, b'.').map(Self)
    }

    /// What comes before the last dot and what comes after it: `a[2].p` and `v`.
    pub fn split_last(self) -> Option<(Self, Self)> {
        let (dot, _) = outermost(self.0).filter(|&(_, byte)| byte == b'.').last()?;
        Some((Self(&self.0[..dot]), Self(&self.0[dot + 1..])))
    }

    /// The path without the subscripts that end it: `a[2].u` for `a[2].u[3]`.
    pub fn stem(self) -> Self {
        self.split_subscripts().map_or(self, |(stem, _)| stem)
    }

    /// The subscripts that end the path, as text: `2` and `1:3` for `u[2, 1:3]`.
    pub fn subscripts(self) -> impl Iterator<Item = &'a str> {
        self.split_subscripts().into_iter().flat_map(|(_, list)| split(list, b',')).map(str::trim)
    }

    /// Whether the path is `outer`, an element of it, or something inside it.
    pub fn starts_with(self, outer: VariablePath<'_>) -> bool {
        let end = outer.0.len();
        let continues = |(at, byte)| at == end && matches!(byte, b'.' | b'[');
        self.0.starts_with(outer.0) && (self.0.len() == end || outermost(self.0).any(continues))
    }

    /// The elements that the path picks from an array with these dimensions, numbered row by row
    /// from 0: one if it ends in subscripts, and otherwise all.
    ///
    /// It is `None` unless each dimension has one subscript, a whole number within its bounds.
    pub fn elements(self, dimensions: &[usize]) -> Option<Range<usize>> {
        let mut subscripts = self.subscripts().peekable();
        if subscripts.peek().is_none() {
            return Some(0..dimensions.iter().product());
        }
        let mut offset = 0;
        for &length in dimensions {
            let subscript: usize = subscripts.next()?.parse().ok()?;
            if !(1..=length).contains(&subscript) {
                return None;
            }
            offset = offset * length + subscript - 1;
        }
        subscripts.next().is_none().then_some(offset..offset + 1)
    }

    /// The path of the `offset`th element of the array that this path names. A scalar, which has
    /// no dimensions, is its own element.
    pub fn element(self, dimensions: &[usize], offset: usize) -> String {
        // Room for subscripts of the usual length saves growing it.
        let mut path = String::with_capacity(self.0.len() + 10 * dimensions.len());
        path.push_str(self.0);
        let mut stride: usize = dimensions.iter().map(|&length| length.max(1)).product();
        for (axis, &length) in dimensions.iter().enumerate() {
            let length = length.max(1);
            stride /= length;
            path.push(if axis == 0 { '[' } else { ',' });
            write!(path, "{}", offset / stride % length + 1).expect("a string takes any text");
        }
        if !dimensions.is_empty() {
            path.push(']');
        }
        path
    }

    /// The stem, and the text between the brackets that end the path.
    fn split_subscripts(self) -> Option<(Self, &'a str)> {
        let unclosed = self.0.strip_suffix(']')?;
        let (open, _) = outermost(self.0).last().filter(|&(_, byte)| byte == b'[')?;
        Some((Self(unclosed[..open].trim_end()), &unclosed[open + 1..]))
    }
}

/// The normal form, in which results name their columns: no spaces before or among subscripts.
impl fmt::Display for VariablePath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut normal = String::with_capacity(self.0.len());
        let mut copied = 0;
        let mut in_subscripts = false;
        for (at, byte) in unquoted(self.0) {
            match byte {
                b'[' if !in_subscripts => {
                    normal.push_str(self.0[copied..at].trim_end());
                    copied = at;
                    in_subscripts = true;
                }
                b']' => in_subscripts = false,
                _ if in_subscripts && byte.is_ascii_whitespace() => {
                    normal.push_str(&self.0[copied..at]);
                    copied = at + 1;
                }
                _ => {}
            }
        }
        normal.push_str(&self.0[copied..]);
        f.pad(&normal)
    }
}

/// Splits `text` at each [`outermost`] `separator`.
fn split(text: &str, separator: u8) -> impl Iterator<Item = &str> {
    let separators = outermost(text).filter(move |&(_, byte)| byte == separator);
    let mut start = 0;
    separators.map(|(at, _)| at).chain([text.len()]).map(move |end| {
        let item = &text[start..end];
        start = end + 1;
        item
    })
}

/// The [`unquoted`] bytes that no brackets or parentheses enclose. A group shows as its opening.
fn outermost(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let mut depth = 0_usize;
    unquoted(text).filter(move |&(_, byte)| {
        let outside = depth == 0;
        match byte {
            b'[' | b'(' => depth += 1,
            b']' | b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        outside
    })
}

/// The bytes of `text` with their positions. A quoted identifier shows as its opening quote.
///
/// An apostrophe that follows a letter, or that is never closed, is a plain character: `Bob's`.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let bytes = text.as_bytes();
    let mut next = 0;
    std::iter::from_fn(move || {
        let (at, byte) = (next, *bytes.get(next)?);
        let opens = byte == b'\'' && (at == 0 || b".,([ ".contains(&bytes[at - 1]));
        next += if opens { quoted_length(&bytes[at..]).unwrap_or(1) } else { 1 };
        Some((at, byte))
    })
}

/// The length of the quoted identifier with which `bytes` begins, if it is closed.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match bytes.get(at)? {
            b'\'' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}
