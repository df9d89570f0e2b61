//! Matrices, and reading them from the library's text files and from CSV.

use std::path::Path;

/// The largest file, as for the CSV files of experiments.
pub(crate) const MOST_BYTES: u64 = 128 << 20;

#[derive(Debug, PartialEq)]
pub(crate) struct Matrix {
    /// Row by row.
    pub entries: Vec<f64>,
    pub width: usize,
}

impl Matrix {
    pub(super) fn column(&self, number: usize) -> Vec<f64> {
        self.entries.iter().skip(number).step_by(self.width).copied().collect()
    }

    /// Refuses fewer rows or columns than `least`, and what is no number.
    pub(super) fn check(&self, least: usize) -> Result<(), String> {
        if self.width < least
            || self.entries.len() / self.width < least
            || !self.entries.len().is_multiple_of(self.width)
        {
            return Err("the table has no values".to_owned());
        }
        match self.entries.iter().position(|it| !it.is_finite()) {
            Some(at) => {
                Err(format!("row {} of the table has {}", at / self.width + 1, self.entries[at]))
            }
            None => Ok(()),
        }
    }
}

/// The matrix `name` of a text file, or the one matrix of a CSV file.
pub(crate) fn read(
    path: &Path,
    name: &str,
    delimiter: &str,
    header_lines: usize,
) -> Result<Matrix, String> {
    let file = path.display();
    let extension = path.extension().map(|it| it.to_string_lossy().to_lowercase());
    if extension.as_deref() == Some("mat") {
        return Err(format!("`{file}` is a MAT-file: save the table as text or as CSV"));
    }
    let decoded = saltus_diagnostics::read(path, MOST_BYTES).map_err(|error| error.to_string())?;
    let matrix = match extension.as_deref() {
        Some("csv") => {
            from_csv(&decoded.text, delimiter.chars().next().unwrap_or(','), header_lines)
        }
        _ => from_text(&decoded.text, name),
    };
    matrix.map_err(|cause| format!("in `{file}`, {cause}"))
}

/// Each line with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines())
}

fn number(field: &str, line: usize) -> Result<f64, String> {
    // Word processors and spreadsheets write a minus sign of their own.
    let plain = if field.is_ascii() {
        field.into()
    } else {
        std::borrow::Cow::Owned(field.replace('\u{2212}', "-"))
    };
    let shown = || field.chars().take(40).collect::<String>();
    plain.parse().map_err(|_| format!("`{}` on line {line} is no number", shown()))
}

/// A matrix is declared as `double name(rows, columns)`, and its numbers follow on any lines.
pub(super) fn from_text(text: &str, name: &str) -> Result<Matrix, String> {
    let is_separator = |it: char| it.is_whitespace() || ",;()".contains(it);
    let mut words = lines(text).flat_map(|(number, line)| {
        let content = line.split('#').next().unwrap_or_default();
        content.split(is_separator).filter(|it| !it.is_empty()).map(move |word| (number, word))
    });
    let is_type = |word: &str| matches!(word, "double" | "float");
    let mut others = Vec::new();
    loop {
        let Some((_, found)) = words.find(|it| is_type(it.1)).and_then(|_| words.next()) else {
            let hint = saltus_diagnostics::hint(name, others);
            return Err(format!("no line declares `double {name}(rows, columns)`{hint}"));
        };
        if found == name {
            break;
        }
        others.push(found);
    }
    let mut size = || words.next()?.1.parse::<usize>().ok();
    let (rows, width) =
        size().zip(size()).ok_or_else(|| format!("`{name}` has no numbers of rows and columns"))?;
    let entries = words.take_while(|it| !is_type(it.1)).map(|(line, word)| number(word, line));
    let entries = entries.collect::<Result<Vec<_>, _>>()?;
    if rows.checked_mul(width) != Some(entries.len()) {
        return Err(format!(
            "`{name}` is declared {rows} by {width}, but has {} numbers",
            entries.len()
        ));
    }
    Ok(Matrix { entries, width })
}

/// A spreadsheet chooses the delimiter by its locale, so one that the numbers show counts for more
/// than the one that is given. Where a comma is not the delimiter, it is a decimal comma.
pub(super) fn from_csv(text: &str, delimiter: char, header_lines: usize) -> Result<Matrix, String> {
    let is_blank = |line: &str| line.chars().all(|it| it.is_whitespace() || ",;\"".contains(it));
    let rows = lines(text).skip_while(|it| it.1.starts_with("sep=")).skip(header_lines);
    let mut rows = rows.filter(|it| !is_blank(it.1)).peekable();
    let first = rows.peek().map_or("", |it| it.1.trim());
    let delimiter =
        [';', '\t', delimiter, ','].into_iter().find(|&it| first.contains(it)).unwrap_or(delimiter);

    let mut matrix = Matrix { entries: Vec::new(), width: 0 };
    for (line, row) in rows {
        let mut is_quoted = false;
        let fields = row.split(|it| {
            is_quoted ^= it == '"';
            it == delimiter && !is_quoted
        });
        let mut fields: Vec<_> = fields.map(|it| it.trim().trim_matches('"').trim()).collect();
        fields.retain(|it| delimiter != ' ' || !it.is_empty());
        fields.truncate(fields.iter().rposition(|it| !it.is_empty()).map_or(0, |last| last + 1));
        let is_first = matrix.entries.is_empty();
        if is_first {
            matrix.width = fields.len();
        } else if fields.len() != matrix.width {
            return Err(format!(
                "line {line} has {} fields, and those before it {}",
                fields.len(),
                matrix.width
            ));
        }
        for field in fields {
            let entry = match delimiter {
                // The corner of a table of two dimensions means nothing.
                _ if field.is_empty() && matrix.entries.is_empty() => Ok(0.0),
                ',' => number(field, line),
                _ => number(&field.replace(',', "."), line),
            };
            let advice =
                if is_first { ": if that is a header, count it in `nHeaderLines`" } else { "" };
            matrix.entries.push(entry.map_err(|cause| cause + advice)?);
        }
    }
    Ok(matrix)
}
