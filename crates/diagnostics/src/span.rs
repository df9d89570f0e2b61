//! Ranges of source text.

use std::ops::Range;

/// A range of bytes in one source file.
///
/// Every file that a process reads has its own number, so spans from any files can be mixed.
/// The default is [`Span::NONE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub(crate) file: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    /// The span of what was not written in any file, such as an equation made in Rust.
    pub const NONE: Self = Self { file: 0, start: 0, end: 0 };

    /// Whether it lies in no file.
    pub fn is_none(self) -> bool {
        self.file == Self::NONE.file
    }

    /// The bytes of its file that it covers.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The shortest span that covers both. If they lie in different files, the first that has one.
    #[must_use]
    pub fn to(self, other: Self) -> Self {
        if self.file == other.file {
            Self { start: self.start.min(other.start), end: self.end.max(other.end), ..self }
        } else if self.is_none() {
            other
        } else {
            self
        }
    }
}
