//! The functions beneath `Modelica.Utilities.Strings`. Positions count bytes, from 1.

use saltus_symbolic::Builder;

use super::arguments::{Argument, Inputs, Result};

pub(super) fn call<'m>(
    m: &'m Builder,
    operation: &str,
    inputs: &mut Inputs<'_, 'm>,
) -> Result<Vec<Argument<'m>>> {
    let number = |value: f64| Argument::Number(m.constant(value));
    let words = |bytes: &[u8]| Argument::Text(String::from_utf8_lossy(bytes).into_owned());
    let text = inputs.text()?.as_bytes();
    let result = match operation {
        "length" => number(text.len() as f64),
        "substring" => words(substring(text, inputs.constant()?, inputs.constant()?)),
        "hashString" => number(hash(text).into()),
        "compare" => {
            let other = inputs.text()?.as_bytes();
            let order = match inputs.constant()? != 0.0 {
                true => text.cmp(other),
                false => text.to_ascii_lowercase().cmp(&other.to_ascii_lowercase()),
            };
            // The literals of the result are `Less`, `Equal` and `Greater`.
            number(f64::from(order as i8) + 2.0)
        }
        "skipWhiteSpace" => number(after_blanks(text, inputs.constant()?) as f64 + 1.0),
        "scanReal" | "scanInteger" | "scanString" | "scanIdentifier" => {
            let start = inputs.constant()?;
            let first = after_blanks(text, start);
            let rest = text.get(first..).unwrap_or_default();
            let (length, value) = match operation {
                "scanString" => {
                    string(rest).map_or((0, words(b"")), |it| (it.len() + 2, words(it)))
                }
                "scanIdentifier" => (identifier(rest).len(), words(identifier(rest))),
                _ => {
                    let (is_signed, is_whole) =
                        (inputs.constant()? == 0.0, operation == "scanInteger");
                    let (length, value) = numeral(rest, is_signed, is_whole).unwrap_or_default();
                    (length, number(value))
                }
            };
            let next = if length == 0 { start } else { (first + length + 1) as f64 };
            return Ok(vec![number(next), value]);
        }
        _ => return Err(format!("`{}` is not supported", inputs.name).into()),
    };
    Ok(vec![result])
}

/// A first position below 1 counts as 1, and a negative last one as the first.
fn substring(text: &[u8], first: f64, last: f64) -> &[u8] {
    let first = first.max(1.0);
    let last = if last < 0.0 { first } else { last };
    text.get(first as usize - 1..text.len().min(last as usize)).unwrap_or_default()
}

/// Arash Partow's AP hash, which gives the values in the library's documentation.
fn hash(text: &[u8]) -> i32 {
    let step = |hash: u32, (index, &byte): (usize, &u8)| match index % 2 {
        0 => hash ^ (hash << 7) ^ u32::from(byte).wrapping_mul(hash >> 3),
        _ => hash ^ !(hash << 11).wrapping_add(u32::from(byte) ^ (hash >> 5)),
    };
    text.iter().enumerate().fold(0xAAAA_AAAA, step).cast_signed()
}

fn count(text: &[u8], wanted: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| wanted(byte)).count()
}

/// The offset of the first byte from the position `start` that is not white space.
fn after_blanks(text: &[u8], start: f64) -> usize {
    let from = (start as u32).saturating_sub(1) as usize;
    from + count(text.get(from..).unwrap_or_default(), |it| it.is_ascii_whitespace() || *it == 0x0b)
}

/// What lies between the quotes.
fn string(text: &[u8]) -> Option<&[u8]> {
    let inside = text.strip_prefix(b"\"")?;
    let mut end = 0;
    while *inside.get(end)? != b'"' {
        end += if inside[end] == b'\\' { 2 } else { 1 };
    }
    Some(&inside[..end])
}

fn identifier(text: &[u8]) -> &[u8] {
    match text.first() {
        Some(first) if first.is_ascii_alphabetic() => {
            &text[..count(text, |it| it.is_ascii_alphanumeric() || *it == b'_')]
        }
        _ => b"",
    }
}

/// The length and the value of the number that starts `text`.
fn numeral(text: &[u8], is_signed: bool, is_whole: bool) -> Option<(usize, f64)> {
    let sign = |at: usize| at + usize::from(matches!(text.get(at), Some(b'+' | b'-')));
    let digits = |at: usize| at + count(&text[at..], u8::is_ascii_digit);
    let some_digits = |at: usize| Some(digits(at)).filter(|&end| end > at);
    let whole = some_digits(if is_signed { sign(0) } else { 0 })?;
    let mut end = if text.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    if matches!(text.get(end), Some(b'e' | b'E')) {
        end = some_digits(sign(end + 1)).unwrap_or(end);
    }
    let value = str::from_utf8(&text[..end]).ok()?.parse().ok()?;
    (!is_whole || end == whole).then_some((end, value))
}
