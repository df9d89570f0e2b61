//! Delimited text, streamed.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use saltus_core::{Snapshot, VariablePath};

use crate::destination::Destination;
use crate::{Column, Row, Sink};

/// Rows are handed to the system once they fill this many bytes.
const BUFFER: usize = 64 * 1024;

/// A sink that streams rows as CSV: a header, then the time and the values.
///
/// Each number is the shortest text that reads back as the same `f64`.
pub struct Csv {
    lines: Lines,
    path: Option<PathBuf>,
    /// The header of the column of times.
    time: &'static str,
    /// The name of the top model, if the header is to be VLE's.
    vle_top: Option<String>,
    whole: Vec<bool>,
}

impl fmt::Debug for Csv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Csv").field("vle_top", &self.vle_top).finish_non_exhaustive()
    }
}

/// The file types of VLE's `file` plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VleLayout {
    /// Separated by semicolons, in a `.csv` file.
    Csv,
    /// Separated by tabs, in a `.dat` file. Its header is a comment, which begins `#"time"`.
    Text,
    /// Separated by tabs, in an `.rdata` file.
    Rdata,
}

impl VleLayout {
    /// The extension that VLE gives to such a file, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Text => "dat",
            Self::Rdata => "rdata",
        }
    }
}

impl Csv {
    /// Writes to a file, which is left untouched unless the run really begins.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: Some(path.as_ref().to_owned()), ..Self::at(Destination::file(path.as_ref())) }
    }

    /// Writes to any stream. It needs no buffer of its own.
    pub fn stream(stream: impl Write + Send + 'static) -> Self {
        Self::at(Destination::stream("the CSV output", stream))
    }

    fn at(destination: Destination) -> Self {
        Self {
            lines: Lines::new(destination),
            path: None,
            time: "time",
            vle_top: None,
            whole: Vec::new(),
        }
    }

    /// Uses VLE's layout: its separator, `NA` for a missing value, and names such as
    /// `"Top model,Bio:ladybird.Y"`, which begin with the name of the `top` model.
    #[must_use]
    pub fn vle(mut self, layout: VleLayout, top: impl Into<String>) -> Self {
        self.lines.separator = if layout == VleLayout::Csv { b';' } else { b'\t' };
        self.lines.missing = "NA";
        self.time = if layout == VleLayout::Text { "#\"time\"" } else { "time" };
        self.vle_top = Some(top.into());
        self
    }

    /// Writes each row at once, for a reader that follows a slow or paced run.
    #[must_use]
    pub fn unbuffered(mut self) -> Self {
        self.lines.limit = 0;
        self
    }
}

impl Sink for Csv {
    fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn start(&mut self, columns: &[Column]) -> io::Result<()> {
        self.lines.destination.check()?;
        self.lines.field(self.time);
        for column in columns {
            match &self.vle_top {
                Some(top) => self.lines.quoted(&vle_name(top, column)),
                None => self.lines.text(&column.name),
            }
        }
        self.lines.end();
        self.whole = columns.iter().map(|column| column.whole).collect();
        Ok(())
    }

    fn row(&mut self, row: Row<'_>) -> io::Result<()> {
        let bare = self.vle_top.is_some();
        self.lines.number(row.time, bare);
        for (&value, &whole) in row.values.iter().zip(&self.whole) {
            self.lines.number(value, bare || whole);
        }
        self.lines.end_row()
    }

    fn finish(&mut self) -> io::Result<()> {
        self.lines.flush()
    }

    fn save(&mut self, snapshot: &mut Snapshot) -> io::Result<()> {
        self.lines.flush()?;
        let Some(mark) = self.lines.destination.mark()? else { return Ok(()) };
        snapshot.put("csv", &mark).map_err(io::Error::other)
    }

    fn restore(&mut self, snapshot: &Snapshot) -> io::Result<bool> {
        let Ok(mark) = snapshot.get("csv") else { return Ok(false) };
        let continues = self.lines.destination.continue_from(mark)?;
        if continues {
            self.lines.buffer.clear();
        }
        Ok(continues)
    }
}

fn vle_name(top: &str, column: &Column) -> String {
    let (path, variable) =
        column.name.split_at_checked(column.prefix).unwrap_or(("", &column.name));
    let Some(path) = path.strip_suffix('.') else { return format!(":{top}.{variable}") };
    let mut models: Vec<&str> =
        VariablePath::new(path).segments().map(VariablePath::as_str).collect();
    let model = models.pop().unwrap_or_default();
    models.insert(0, top);
    format!("{}:{model}.{variable}", models.join(","))
}

/// Builds lines field by field, and passes on only whole lines.
pub(crate) struct Lines {
    pub(crate) destination: Destination,
    buffer: Vec<u8>,
    limit: usize,
    separator: u8,
    missing: &'static str,
}

impl Lines {
    pub(crate) fn new(destination: Destination) -> Self {
        Self { destination, buffer: Vec::new(), limit: BUFFER, separator: b',', missing: "NaN" }
    }

    /// Adds a number. If `bare`, a whole one gets no `.0`.
    #[inline]
    pub(crate) fn number(&mut self, value: f64, bare: bool) {
        let mut digits = zmij::Buffer::new();
        let text = if value.is_nan() { self.missing } else { digits.format(value) };
        self.field(if bare { text.strip_suffix(".0").unwrap_or(text) } else { text });
    }

    pub(crate) fn integer(&mut self, value: i128) {
        write!(self.buffer, "{value}").expect("a vector takes any bytes");
        self.buffer.push(self.separator);
    }

    /// Adds text, in quotes only if it needs them.
    pub(crate) fn text(&mut self, text: &str) {
        if is_formula(text) || text.contains([',', ';', '\t', '"', '\n', '\r']) {
            self.quoted(text);
        } else {
            self.field(text);
        }
    }

    fn quoted(&mut self, text: &str) {
        let guard = if is_formula(text) { "'" } else { "" };
        self.field(&format!("\"{guard}{}\"", text.replace('"', "\"\"")));
    }

    #[inline]
    fn field(&mut self, text: &str) {
        self.buffer.extend_from_slice(text.as_bytes());
        self.buffer.push(self.separator);
    }

    /// Ends the line, and keeps it in the buffer.
    pub(crate) fn end(&mut self) {
        if let Some(separator) = self.buffer.last_mut() {
            *separator = b'\n';
        }
    }

    pub(crate) fn end_row(&mut self) -> io::Result<()> {
        self.end();
        if self.buffer.len() > self.limit { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() && !self.destination.has_stale_end() {
            return Ok(());
        }
        let written = self.destination.write(&self.buffer);
        self.buffer.clear();
        written
    }
}

/// Whether a spreadsheet would run this text. Quotes do not stop it; a leading apostrophe does.
fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}
