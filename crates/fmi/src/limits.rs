//! The limits that docs/limits.md states.

/// The size of an archive.
pub(crate) const ARCHIVE_BYTES: u64 = 1 << 30;

/// The size of all its files once they are unpacked, and their number.
pub(crate) const UNPACKED_BYTES: u64 = 4 << 30;
pub(crate) const FILES: usize = 100_000;

/// The size of `modelDescription.xml`.
pub(crate) const DESCRIPTION_BYTES: u64 = 256 << 20;

/// The elements of all variables together, and the event indicators.
pub(crate) const ELEMENTS: usize = 20_000_000;

/// The rounds of an event iteration, and of anything else that an FMU repeats at one instant.
pub(crate) const ITERATIONS: u32 = 1000;
