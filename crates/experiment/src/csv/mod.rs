//! Tables of numbers as people save them.
//!
//! The separator, the decimal mark and the row of the header are found from the text. Where two
//! readings would both make sense, the file is refused.

mod fields;
mod numbers;
mod units;

use std::cell::OnceCell;
use std::ops::Range;

use rustc_hash::FxHashSet;
use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};

pub(crate) use self::fields::Field;
use self::fields::Rows;
use self::numbers::{Readings, accounting_negative, is_missing};
use crate::error::{Error, Result};

/// The rows that are looked at to find the separator and the header.
const SAMPLE: usize = 200;

/// The header of a CSV file, and a way to read the rows below it.
pub(crate) struct Sheet<'a> {
    file: &'a str,
    text: &'a str,
    header: Vec<Field<'a>>,
    /// The row below the header, if it holds units.
    units: Vec<Field<'a>>,
    /// The first number that was read as negative although no minus sign leads it.
    accounting: OnceCell<Range<usize>>,
    /// The positions of the columns that have a name.
    named: Vec<usize>,
    body: Rows<'a>,
    mark: Mark,
}

/// The decimal mark of a file.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Point,
    Comma,
    Unknown,
}

impl<'a> Sheet<'a> {
    pub(crate) fn new(file: &'a str, text: &'a str) -> Result<Self> {
        // NumPy, gnuplot and VLE write the header as a comment.
        let commented = last_leading_comment(text).and_then(|line| {
            let sheet = Self::from_offset(file, text, line.start).ok()?;
            (line.contains(&sheet.header[0].span.start) && sheet.is_plain()).then_some(sheet)
        });
        commented.map_or_else(|| Self::from_offset(file, text, 0), Ok)
    }

    fn from_offset(file: &'a str, text: &'a str, offset: usize) -> Result<Self> {
        let mut sheet = Self {
            file,
            text,
            header: Vec::new(),
            units: Vec::new(),
            accounting: OnceCell::new(),
            named: Vec::new(),
            body: rows_of(text, offset),
            mark: Mark::Unknown,
        };
        sheet.read_header()?;
        sheet.mark = sheet.find_mark();
        Ok(sheet)
    }

    /// Whether numbers follow the header at once, one for each name.
    fn is_plain(&self) -> bool {
        self.units.is_empty()
            && self
                .body
                .clone()
                .flatten()
                .next()
                .is_some_and(|row| row.len() == self.header.len() && is_numeric(&row))
    }

    /// The unit of each named column. It is empty if the file gives none.
    pub(crate) fn units(&self) -> impl Iterator<Item = &str> {
        let unit = |&column: &usize| self.units.get(column).map(|field| units::bare(&field.text));
        self.named
            .iter()
            .map(move |column| unit(column).filter(|unit| !is_missing(unit)).unwrap_or(""))
    }

    /// The readings so far that the author of the file may not have meant.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let units = self.units.first().map(|first| {
            self.error(first.span.clone(), "this row is taken for units, and no value is converted")
        });
        let accounting = self.accounting.get().map(|span| {
            self.error(span.clone(), "numbers that are written like this one are read as negative")
        });
        units.iter().chain(&accounting).map(Error::to_string).collect()
    }

    /// The names of the columns.
    pub(crate) fn names(&self) -> impl Iterator<Item = &Field<'a>> {
        self.named.iter().map(|&column| &self.header[column])
    }

    /// The rows, each with a field for every name.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Result<Vec<Field<'a>>>> {
        // Files that were put end to end repeat their header.
        let is_header = |row: &[Field<'_>]| {
            [&self.header, &self.units]
                .iter()
                .any(|own| row.iter().map(|f| &f.text).eq(own.iter().map(|f| &f.text)))
        };
        self.body.clone().filter(move |row| !row.as_deref().is_ok_and(is_header)).map(|row| {
            let mut row = row.map_err(|(span, message)| self.error(span, message))?;
            if let Some(extra) = row.get(self.header.len()) {
                let (found, named) = (row.len(), self.header.len());
                let mut message =
                    format!("this row has {found} fields, and the header has {named}");
                if self.body.separator == b',' {
                    message.push_str("; with decimal commas, separate the fields by semicolons");
                }
                return Err(self.error(extra.span.clone(), message));
            }
            let end = row.last().map_or(0, |field| field.span.end);
            row.resize(self.header.len(), Field { span: end..end, ..Field::default() });
            Ok(self.named.iter().map(|&column| std::mem::take(&mut row[column])).collect())
        })
    }

    /// The number in a field, or `None` if it is missing. True is 1 and false is 0.
    pub(crate) fn number(&self, field: &Field<'_>) -> Result<Option<f64>> {
        let text = &*field.text;
        let Readings { point, comma } = Readings::of(text);
        if point.or(comma).is_some() && accounting_negative(text).is_some() {
            self.accounting.get_or_init(|| field.span.clone());
        }
        let message = match (self.mark, point, comma) {
            (Mark::Point, Some(number), _) | (Mark::Comma, _, Some(number)) => {
                return Ok(Some(number));
            }
            (_, Some(_), Some(_)) if point == comma => return Ok(point),
            (_, Some(point), Some(comma)) => format!(
                "`{text}` could be {point} or {comma}: leave out the separator of thousands, or add a 0 to the decimals"
            ),
            (_, None, None) if is_missing(text) => return Ok(None),
            (_, None, None) if text.eq_ignore_ascii_case("true") => return Ok(Some(1.0)),
            (_, None, None) if text.eq_ignore_ascii_case("false") => return Ok(Some(0.0)),
            (_, None, None) => format!("`{text}` is not a number"),
            _ => format!("`{text}` has another decimal mark than the numbers before it"),
        };
        Err(self.error(field.span.clone(), message))
    }

    pub(crate) fn error(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        self.locate(span, Diagnostic::new(ErrorKind::Syntax, message))
    }

    /// Places at `field` an error that was found without its place.
    pub(crate) fn place(&self, field: &Field<'_>, error: &Error) -> Error {
        self.locate(field.span.clone(), Diagnostic::new(error.kind(), error.message()))
    }

    fn locate(&self, span: Range<usize>, mistake: Diagnostic) -> Error {
        let file = SourceFile::new(self.file, self.text);
        mistake.at(file.span(span)).locate([&file]).into()
    }

    /// The header is the last of the widest rows above the first that has a number or units.
    fn read_header(&mut self) -> Result {
        let mut rows = self.body.clone();
        let mut first = None;
        for _ in 0..SAMPLE {
            let Some(row) = rows.next() else { break };
            let row = row.map_err(|(span, message)| self.error(span, message))?;
            let next_has_number =
                || rows.clone().flatten().next().is_some_and(|next| !is_names(&next));
            if row.len() <= self.header.len() && units::is_units(&row) && next_has_number() {
                (self.units, self.body) = (row, rows);
                break;
            }
            let narrower = row.len() < self.header.len();
            if row.iter().any(|field| Readings::of(&field.text).is_number()) {
                // A title may hold a number, but then a row of names that is no narrower follows.
                let is_title = !is_numeric(&row)
                    && self.header.len() < row.len()
                    && rows
                        .clone()
                        .take(8)
                        .flatten()
                        .any(|next| next.len() >= row.len() && is_names(&next));
                if is_title {
                    continue;
                }
                break;
            }
            first = first.or_else(|| Some((row.clone(), rows.clone())));
            if !narrower {
                (self.header, self.body) = (row, rows.clone());
            }
        }
        // A table with no number in it, such as a list of methods, has its header first.
        if let Some(first) =
            first.filter(|_| !self.body.clone().take(SAMPLE).flatten().any(|row| !is_names(&row)))
        {
            (self.header, self.body) = first;
        }
        self.check_header()
    }

    fn check_header(&mut self) -> Result {
        if self.header.is_empty() {
            return Err(self.error(0..0, "the file needs a header that names its columns"));
        }
        self.named =
            (0..self.header.len()).filter(|&at| !self.header[at].text.is_empty()).collect();
        let mut seen = FxHashSet::default();
        if let Some(twice) = self.names().find(|field| !seen.insert(&field.text)) {
            return Err(
                self.error(twice.span.clone(), format!("two columns are named `{}`", twice.text))
            );
        }
        if self.body.clone().next().is_none() {
            return Err(
                self.error(self.header[0].span.clone(), "there are no rows below the header")
            );
        }
        Ok(())
    }

    /// The first number that can be read in one way only decides for the whole file.
    fn find_mark(&self) -> Mark {
        let mut doubtful = (false, false);
        for field in self.body.clone().flatten().flatten() {
            match Readings::of(&field.text) {
                Readings { point: Some(_), comma: None } => return Mark::Point,
                Readings { point: None, comma: Some(_) } => return Mark::Comma,
                Readings { point, comma } if point == comma => {}
                _ if field.text.contains('.') => doubtful.0 = true,
                _ => doubtful.1 = true,
            }
        }
        // Semicolons are what a spreadsheet writes when the comma is its decimal mark.
        match (self.body.separator, doubtful) {
            (b';', (false, _)) => Mark::Comma,
            (b';', _) | (_, (_, true)) => Mark::Unknown,
            _ => Mark::Point,
        }
    }
}

fn is_numeric(row: &[Field<'_>]) -> bool {
    row.iter().all(|field| Readings::of(&field.text).is_number() || is_missing(&field.text))
}

fn is_names(row: &[Field<'_>]) -> bool {
    !row.iter().any(|field| Readings::of(&field.text).is_number())
}

/// The text of the last of the comments with which the file opens.
fn last_leading_comment(text: &str) -> Option<Range<usize>> {
    let (mut start, mut last) = (0, None);
    for line in text
        .split_inclusive('\n')
        .take_while(|line| line.starts_with('#') || line.trim().is_empty())
    {
        if line.starts_with('#') {
            last = Some(start + 1..start + line.len());
        }
        start += line.len();
    }
    last
}

/// Splits `text` from `offset` on at the separator that Excel's `sep=` line gives, or else at the likeliest.
fn rows_of(text: &str, offset: usize) -> Rows<'_> {
    let first = text[offset..].lines().next().unwrap_or_default();
    if let Some(&[separator]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
        return Rows::new(text, offset + first.len(), separator);
    }
    // Commas and spaces also occur inside numbers, so a tie goes to the others.
    let candidates =
        [b' ', b',', b'|', b';', b'\t'].map(|separator| Rows::new(text, offset, separator));
    let best = candidates.into_iter().max_by_key(agreement).filter(|rows| agreement(rows) > 0);
    best.unwrap_or_else(|| Rows::new(text, offset, b'\0'))
}

/// How many of the first rows lie below a row of several names, and fit it.
fn agreement(rows: &Rows<'_>) -> usize {
    let (mut width, mut fitting) = (0, 0);
    for row in rows.clone().take(SAMPLE) {
        // A row that cannot be split is to be reported, and not read in another way.
        let Ok(row) = row else { return fitting + usize::from(width > 1) };
        let fits = rows.goes_on_after(&row[0]) && (row.len() <= width || rows.separator != b' ');
        fitting += usize::from(width > 1 && fits);
        if is_names(&row) {
            width = width.max(row.len());
        }
    }
    fitting
}
