//! The text of a model's file.

use std::path::Path;

pub use saltus_diagnostics::DecodeError;

use crate::Error;

/// The text that [`saltus_diagnostics::decode`] finds in `bytes`.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    Ok(saltus_diagnostics::decode(bytes)?.text)
}

/// Reads and decodes a file of at most `max_bytes`.
pub fn read_text(path: impl AsRef<Path>, max_bytes: u64) -> Result<String, Error> {
    Ok(saltus_diagnostics::read(path.as_ref(), max_bytes)?.text)
}
