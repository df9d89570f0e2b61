//! The text of a file, with the lines and columns of its spans.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use crate::Span;

static NEXT_FILE: AtomicU32 = AtomicU32::new(1);

/// A named text, which gives out [`Span`]s. Its clones share the text and the spans.
#[derive(Clone)]
pub struct SourceFile(Arc<Contents>);

struct Contents {
    number: u32,
    name: String,
    text: Arc<str>,
    index: OnceLock<Index>,
}

/// Byte offsets, by which a position is found in logarithmic time however long its line is.
struct Index {
    line_starts: Vec<u32>,
    /// The bytes that start no character.
    continuations: Vec<u32>,
}

/// A line and a column in characters, both from 1. It displays as `12:5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl SourceFile {
    /// The file that errors will call `name`. Only the first 4 GiB of `text` can have spans.
    pub fn new(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        let number = NEXT_FILE.fetch_add(1, Ordering::Relaxed).max(1);
        let (name, text) = (name.into(), text.into());
        Self(Arc::new(Contents { number, name, text, index: OnceLock::new() }))
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The span of the bytes `range`, moved back to whole characters within the text.
    pub fn span(&self, range: Range<usize>) -> Span {
        let offset = |at: usize| self.text().floor_char_boundary(at.min(u32::MAX as usize)) as u32;
        let start = offset(range.start);
        Span { file: self.0.number, start, end: offset(range.end).max(start) }
    }

    /// Whether `span` lies in this file.
    pub fn contains(&self, span: Span) -> bool {
        span.file == self.0.number
    }

    /// The text of `span`, if it lies in this file.
    pub fn slice(&self, span: Span) -> Option<&str> {
        self.text().get(span.range()).filter(|_| self.contains(span))
    }

    /// Where `span` starts, if it lies in this file.
    pub fn position(&self, span: Span) -> Option<Position> {
        if !self.contains(span) {
            return None;
        }
        let Index { line_starts, continuations } = self.0.index.get_or_init(|| self.index());
        let line = line_starts.partition_point(|&start| start <= span.start);
        let characters = |end: u32| end as usize - continuations.partition_point(|&at| at < end);
        let column = characters(span.start) - characters(line_starts[line - 1]) + 1;
        Some(Position { line, column })
    }

    fn index(&self) -> Index {
        let mut index = Index { line_starts: vec![0], continuations: Vec::new() };
        for (at, byte) in (0..u32::MAX).zip(self.text().bytes()) {
            match byte {
                b'\n' => index.line_starts.push(at + 1),
                0x80..0xC0 => index.continuations.push(at),
                _ => {}
            }
        }
        index
    }
}

impl fmt::Debug for SourceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SourceFile").field(&self.name()).finish()
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}
