//! Text as people save it. The encodings are those of the WHATWG Encoding Standard, and UTF-32.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, ErrorKind};

/// Why some bytes are not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are marked as the named encoding, but break its rules.
    #[error("the file starts as {0} but is damaged or cut short")]
    Malformed(&'static str),
    /// The bytes hold a NUL character, which no text does.
    #[error("this is not a text file: it holds NUL bytes")]
    Binary,
}

/// The text that some bytes stand for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// The text, whose lines end with `\n`.
    pub text: String,
    /// Whether nothing told the encoding, so that Windows-1252 was assumed. If that is wrong,
    /// so are the characters outside ASCII.
    pub guessed: bool,
}

/// Decodes a text file.
///
/// A byte-order mark selects UTF-8, UTF-16 or UTF-32. Without one, UTF-16 is known by its zero
/// bytes. Whatever is not valid UTF-8 has the encoding that its XML declaration names, or else is
/// read as Windows-1252, which includes Latin-1.
///
/// ```
/// let decoded = saltus_diagnostics::decode(b"20 \xB0C\r\n").unwrap();
/// assert_eq!((decoded.text.as_str(), decoded.guessed), ("20 °C\n", true));
/// ```
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let marked = marked_text(bytes).transpose()?;
    let guessed = marked.is_none();
    let text = marked.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0.into());
    // Some tools add a second mark, and DOS ends a file with Ctrl-Z.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if trimmed.contains('\0') {
        return Err(DecodeError::Binary);
    }
    let text = if trimmed.contains('\r') {
        trimmed.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else if trimmed.len() < text.len() {
        trimmed.to_owned()
    } else {
        text
    };
    Ok(Decoded { text, guessed })
}

/// Reads and [decodes](decode) a file of at most `max_bytes`.
pub fn read(path: &Path, max_bytes: u64) -> Result<Decoded, Error> {
    decode(&read_bytes(path, max_bytes)?).map_err(|error| {
        Error::in_file(ErrorKind::Encoding, &path.display().to_string(), error.to_string())
    })
}

/// Reads a file of at most `max_bytes`.
pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Error> {
    let name = path.display().to_string();
    let unreadable =
        |error| Error::in_file(ErrorKind::Read, &name, format!("cannot read the file: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let stated = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if stated <= max_bytes {
        // A pipe states no length, so the read is bounded as well.
        file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if stated.max(bytes.len() as u64) > max_bytes {
        return Err(Error::too_large(&name, max_bytes));
    }
    Ok(bytes)
}

/// The text, if the bytes themselves tell their encoding.
fn marked_text(bytes: &[u8]) -> Option<Result<String, DecodeError>> {
    // The mark of UTF-32LE begins with that of UTF-16LE.
    Some(if let [0xFF, 0xFE, 0, 0, rest @ ..] = bytes {
        utf32(rest, u32::from_le_bytes)
    } else if let [0, 0, 0xFE, 0xFF, rest @ ..] = bytes {
        utf32(rest, u32::from_be_bytes)
    } else if let Some((encoding, length)) = Encoding::for_bom(bytes) {
        strictly(encoding, &bytes[length..])
    } else if has_zero_high_bytes(bytes, 1) {
        strictly(UTF_16LE, bytes)
    } else if has_zero_high_bytes(bytes, 0) {
        strictly(UTF_16BE, bytes)
    } else if let Ok(text) = str::from_utf8(bytes) {
        Ok(text.to_owned())
    } else {
        strictly(declared_code_page(bytes)?, bytes)
    })
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, DecodeError> {
    let name = if [UTF_16LE, UTF_16BE].contains(&encoding) { "UTF-16" } else { encoding.name() };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or(DecodeError::Malformed(name))
}

/// Whether most of the first 16-bit units have a zero at `high` alone, as ASCII has in UTF-16.
fn has_zero_high_bytes(bytes: &[u8], high: usize) -> bool {
    let units = bytes.chunks_exact(2).take(512);
    let count = units.len();
    2 * units.filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count() > count
}

/// The encoding in `<?xml encoding="…"?>`. A claim of Unicode is not believed, since editors
/// leave it in place when they save in a code page.
fn declared_code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| !encoding.name().starts_with("UTF"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, DecodeError> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect();
    text.filter(|_| rest.is_empty()).ok_or(DecodeError::Malformed("UTF-32"))
}
