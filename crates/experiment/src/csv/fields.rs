//! Splitting delimited text into rows and fields.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use crate::limits::CSV_COLUMNS;

/// The text of a cell, without quotes and the space around it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Field<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) span: Range<usize>,
}

/// A place in the text, and what is wrong there.
pub(super) type Mistake = (Range<usize>, String);

/// The rows of a text, without the empty fields at their ends. Blank rows and comments are skipped.
pub(super) struct Rows<'a> {
    text: &'a str,
    at: usize,
    /// A space stands for any run of spaces.
    pub(super) separator: u8,
    parser: Reader,
    unquoted: Vec<u8>,
}

/// Between rows the parser holds no state.
impl Clone for Rows<'_> {
    fn clone(&self) -> Self {
        Self::new(self.text, self.at, self.separator)
    }
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, at: usize, separator: u8) -> Self {
        let parser =
            ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Self { text, at, separator, parser, unquoted: vec![0; 256] }
    }

    /// Whether the text had a separator after this field, even if only empty fields followed.
    pub(super) fn goes_on_after(&self, field: &Field<'_>) -> bool {
        self.text.as_bytes().get(field.span.end) == Some(&self.separator)
    }

    fn row(&mut self) -> Result<Vec<Field<'a>>, Mistake> {
        let mut fields = Vec::new();
        loop {
            let (field, ends_row) = self.field()?;
            if fields.len() < CSV_COLUMNS {
                fields.push(field);
            } else if !field.text.is_empty() {
                return Err((field.span, format!("there are more than {CSV_COLUMNS} columns")));
            }
            if ends_row {
                break;
            }
        }
        while fields.pop_if(|field| field.text.is_empty()).is_some() {}
        Ok(fields)
    }

    /// Reads a field and what ends it, and says whether that ends the row.
    fn field(&mut self) -> Result<(Field<'a>, bool), Mistake> {
        self.at = self.text.len() - self.rest().trim_start_matches(' ').len();
        let (start, mut length) = (self.at, 0);
        let (end, ends_row) = loop {
            let input = &self.text.as_bytes()[self.at..];
            let (result, read, written) =
                self.parser.read_field(input, &mut self.unquoted[length..]);
            self.at += read;
            length += written;
            match result {
                ReadFieldResult::OutputFull => self.unquoted.resize(2 * self.unquoted.len(), 0),
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { record_end } if read > 0 => {
                    break (self.at - 1, record_end);
                }
                ReadFieldResult::Field { .. } | ReadFieldResult::End => break (self.at, true),
            }
        };
        let raw = &self.text[start..end];
        let text = if !raw.starts_with('"') {
            Cow::Borrowed(trim(raw))
        } else if end == self.text.len() && raw.matches('"').count() % 2 == 1 {
            return Err((start..start + 1, "this quote is never closed".to_owned()));
        } else {
            Cow::Owned(trim(&String::from_utf8_lossy(&self.unquoted[..length])).to_owned())
        };
        Ok((Field { text, span: start..end }, ends_row))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Vec<Field<'a>>, Mistake>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest().is_empty() {
            if is_comment(self.rest()) || self.rest().trim_start_matches(' ').starts_with('\n') {
                self.at += self.rest().find('\n').map_or(self.rest().len(), |end| end + 1);
                continue;
            }
            match self.row() {
                Ok(fields) if fields.is_empty() => {}
                Ok(fields) => return Some(Ok(fields)),
                Err(mistake) => {
                    self.at = self.text.len();
                    return Some(Err(mistake));
                }
            }
        }
        None
    }
}

/// Whether the first line of `text` is a comment or the fence of a block of code, and not a row
/// that begins with an error of a spreadsheet such as `#DIV/0!`, `#N/A` or `#####`.
fn is_comment(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return text.starts_with("```") };
    let (word, after) =
        rest.split_at(rest.find([' ', '\n', ',', ';', '\t', '|']).unwrap_or(rest.len()));
    let looks_like_error =
        word == "N/A" || word.ends_with(['!', '?']) || after.starts_with([',', ';', '\t', '|']);
    !looks_like_error || word.contains(char::is_lowercase)
}

/// Removes spaces, and the invisible characters that come with text that was pasted.
fn trim(text: &str) -> &str {
    let invisible = |c| matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    text.trim_matches(|c: char| c.is_whitespace() || invisible(c))
}
