//! Errors that show their source lines, in the layout of the Rust compiler.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Diagnostic, ErrorKind, Position, SourceFile, Span};

/// How many places one report shows. A singular system may have a million equations.
const SHOWN_LABELS: usize = 20;

/// The width to which long lines are cut.
const COLUMNS: usize = 160;

/// What is wrong with a file, and where.
///
/// It displays as the message, then the file, line and column, then the lines with the places marked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.report)]
pub struct Error(Box<Contents>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Contents {
    kind: ErrorKind,
    message: String,
    file: String,
    position: Option<Position>,
    report: String,
}

impl Error {
    /// An error about `file` as a whole.
    pub fn in_file(kind: ErrorKind, file: &str, message: impl Into<String>) -> Self {
        let message = message.into();
        let report = if file.is_empty() { message.clone() } else { format!("{file}: {message}") };
        Self(Box::new(Contents { kind, message, file: file.to_owned(), position: None, report }))
    }

    /// The error for a `file` that has more than `max_bytes`.
    pub fn too_large(file: &str, max_bytes: u64) -> Self {
        let limit = match max_bytes >> 20 {
            0 => format!("{max_bytes} bytes"),
            mebibytes => format!("{mebibytes} MiB"),
        };
        Self::in_file(
            ErrorKind::Limit,
            file,
            format!("the file is larger than the limit of {limit}"),
        )
    }

    /// What sort of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the file. It is empty if there is none.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line, from 1, unless the error is about the whole file.
    pub fn line(&self) -> Option<usize> {
        self.0.position.map(|position| position.line)
    }

    /// The column in characters, from 1, unless the error is about the whole file.
    pub fn column(&self) -> Option<usize> {
        self.0.position.map(|position| position.column)
    }
}

/// A label whose file is known.
struct Label<'a> {
    file: &'a SourceFile,
    span: Span,
    text: &'a str,
    kind: AnnotationKind,
}

impl Label<'_> {
    fn column(&self, offset: usize) -> usize {
        self.file.position(self.file.span(offset..offset)).map_or(1, |position| position.column)
    }

    /// The lines of one snippet are all cut at the same columns, so its labels must start close together.
    fn can_share_snippet(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|label| label.column(label.span.range().start));
        self.file.contains(other.span) && own.abs_diff(others) < COLUMNS
    }

    /// The bytes to mark: the span, or only its start if it reaches too far sideways to be shown.
    fn marked(&self) -> Range<usize> {
        let Range { start, end } = self.span.range();
        if self.column(start).abs_diff(self.column(end)) < COLUMNS {
            return start..end;
        }
        let line = self.file.text()[start..end].lines().next().unwrap_or_default();
        start..start + line.floor_char_boundary(COLUMNS / 2)
    }
}

impl Diagnostic {
    /// The error that shows this diagnostic's places in `files`.
    ///
    /// The words of a label that lies in none of them become a note. If no label does, the error
    /// is about the first file as a whole.
    pub fn locate<'a>(&self, files: impl IntoIterator<Item = &'a SourceFile>) -> Error {
        let files = Vec::from_iter(files);
        let mut labels = Vec::new();
        let mut notes = Vec::new();
        for (span, text) in self.labels().take(SHOWN_LABELS) {
            let kind =
                if labels.is_empty() { AnnotationKind::Primary } else { AnnotationKind::Context };
            match files.iter().find(|file| file.contains(span)) {
                Some(file) => labels.push(Label { file, span, text, kind }),
                None if text.is_empty() => {}
                None => notes.push(text.to_owned()),
            }
        }
        if let hidden @ 1.. = self.labels().count().saturating_sub(SHOWN_LABELS) {
            notes.push(format!("{hidden} more not shown"));
        }
        notes.extend_from_slice(self.notes());

        let Some(first) = labels.first() else {
            let file = files.first().map_or("", |file| file.name());
            let mut error = Error::in_file(self.kind(), file, self.message());
            error.0.report.extend(notes.iter().map(|note| format!("\n  = note: {note}")));
            return error;
        };
        Error(Box::new(Contents {
            kind: self.kind(),
            message: self.message().to_owned(),
            file: first.file.name().to_owned(),
            position: first.file.position(first.span),
            report: format!("{}\n{}", self.message(), render(&labels, &notes)),
        }))
    }
}

fn render(labels: &[Label<'_>], notes: &[String]) -> String {
    let mut snippets: Vec<Vec<&Label<'_>>> = Vec::new();
    for label in labels {
        match snippets.iter_mut().find(|snippet| snippet[0].can_share_snippet(label)) {
            Some(snippet) => snippet.push(label),
            None => snippets.push(vec![label]),
        }
    }
    let group = Group::with_level(Level::ERROR)
        .elements(snippets.into_iter().map(snippet))
        .elements(notes.iter().map(|note| Level::NOTE.message(note)));
    Renderer::plain().term_width(COLUMNS).render(&[group])
}

/// The lines from the first of `labels` to the last. They lie in one file.
fn snippet<'a>(labels: Vec<&Label<'a>>) -> Snippet<'a, Annotation<'a>> {
    let file = labels[0].file;
    let all = labels.iter().fold(Span::NONE, |all, label| all.to(label.span));
    let (text, range) = (file.text(), all.range());
    let start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
    let end = text[range.end..].find('\n').map_or(text.len(), |length| range.end + length);
    let mut lines: String = text[start..end].chars().map(printable).collect();
    // A place at the very end still needs a line to be shown on.
    lines.push('\n');
    let annotations = labels.into_iter().map(|label| {
        let range = label.marked();
        let words = Some(label.text).filter(|text| !text.is_empty());
        label.kind.span(range.start - start..range.end - start).label(words)
    });
    Snippet::source(lines)
        .path(file.name())
        .line_start(file.position(all).map_or(1, |position| position.line))
        .annotations(annotations)
}

/// Keeps a file's escape codes away from the terminal. Each space has the length in bytes of the
/// character that it replaces, so spans stay valid.
fn printable(character: char) -> char {
    match character {
        '\n' => '\n',
        _ if character.is_ascii_control() => ' ',
        _ if character.is_control() => '\u{a0}',
        _ => character,
    }
}
