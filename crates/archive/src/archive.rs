//! The visitor that writes a value or reads it back.

use std::fmt;

/// A value whose state can be written to an [`Archive`], and read back over a twin.
pub trait Persist {
    /// Hands the archive each part of the state, in the same order whether it writes or reads.
    ///
    /// Writing must change no result of the run.
    fn persist(&mut self, archive: &mut Archive<'_>);
}

/// Bytes that are being written or read.
///
/// Once it has been [refused](Self::refuse), nothing more is read. The twin, which may be half
/// overwritten by then, is not used.
pub struct Archive<'a> {
    mode: Mode,
    written: Vec<u8>,
    unread: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Writing,
    Reading,
    Comparing,
    Refused,
}

impl fmt::Debug for Archive<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive").field("mode", &self.mode).finish_non_exhaustive()
    }
}

impl<'a> Archive<'a> {
    /// The bytes of what `visit` hands over, unless it refuses.
    pub fn write(visit: impl FnOnce(&mut Self)) -> Option<Vec<u8>> {
        let mut archive = Self { mode: Mode::Writing, written: Vec::new(), unread: &[] };
        visit(&mut archive);
        (archive.mode != Mode::Refused).then_some(archive.written)
    }

    /// Reads `bytes` into what `visit` hands over, and says whether they fit it.
    pub fn read(bytes: &'a [u8], visit: impl FnOnce(&mut Self)) -> bool {
        let mut archive = Self { mode: Mode::Reading, written: Vec::new(), unread: bytes };
        visit(&mut archive);
        archive.mode != Mode::Refused && archive.unread.is_empty()
    }

    /// Whether values are being read. The twin must then make the parts that it lacks.
    pub fn is_reading(&self) -> bool {
        self.mode == Mode::Reading
    }

    /// Writes a value, or overwrites it with the one that was written.
    pub fn keep<T: Persist + ?Sized>(&mut self, value: &mut T) {
        value.persist(self);
    }

    /// Writes a value and returns it, or returns the one that was written.
    pub fn kept<T: Persist>(&mut self, mut value: T) -> T {
        value.persist(self);
        value
    }

    /// Writes a setting, or refuses the archive unless it has the bits that were written.
    pub fn same<T: Persist + ?Sized>(&mut self, value: &mut T) {
        if !self.is_reading() {
            return value.persist(self);
        }
        self.mode = Mode::Comparing;
        value.persist(self);
        if self.mode == Mode::Comparing {
            self.mode = Mode::Reading;
        }
    }

    /// [Keeps](Self::keep) each item of a collection of which the twin has as many.
    pub fn each<'i, T: Persist + 'i>(&mut self, items: impl IntoIterator<Item = &'i mut T>) {
        for item in items {
            self.same(&mut true);
            item.persist(self);
        }
        self.same(&mut false);
    }

    /// Leaves out scratch room, or what the twin has built for itself.
    pub fn skip<T: ?Sized>(&mut self, _value: &mut T) {}

    /// Says that the value cannot be written, or that the bytes do not fit the twin.
    pub fn refuse(&mut self) {
        self.mode = Mode::Refused;
    }

    /// Writes the length of a collection and returns it, or returns the one that was written. Each
    /// item must take a byte at least, which bounds what damaged bytes can ask for.
    pub fn length(&mut self, length: usize) -> usize {
        let kept = self.kept(length);
        if self.is_reading() && kept > self.unread.len() {
            self.refuse();
            return length;
        }
        kept
    }

    /// Marks the start of a type with a hash of its fields' names, so that bytes which were written
    /// for other fields are refused at once.
    #[doc(hidden)]
    pub fn begin_fields(&mut self, mut tag: u32) {
        self.same(&mut tag);
    }

    /// The hash for [`begin_fields`](Self::begin_fields): FNV-1a, without white space.
    #[doc(hidden)]
    pub const fn tag_of_fields(names: &str) -> u32 {
        let (mut hash, mut i) = (0x811c_9dc5_u32, 0);
        while i < names.len() {
            if !names.as_bytes()[i].is_ascii_whitespace() {
                hash = (hash ^ names.as_bytes()[i] as u32).wrapping_mul(0x0100_0193);
            }
            i += 1;
        }
        hash
    }

    pub(crate) fn bytes(&mut self, bytes: &mut [u8]) {
        match (self.mode, self.unread.split_at_checked(bytes.len())) {
            (Mode::Writing, _) => self.written.extend_from_slice(bytes),
            (Mode::Reading, Some((first, rest))) => {
                bytes.copy_from_slice(first);
                self.unread = rest;
            }
            (Mode::Comparing, Some((first, rest))) if first == bytes => self.unread = rest,
            _ => self.refuse(),
        }
    }
}
