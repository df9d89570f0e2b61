//! Where each statement of a flat model was written, so that later stages' errors can show it.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, ErrorKind, Span};

use crate::error::printable;
use crate::grammar::Name;
use crate::library::Library;
use crate::problem::{Origin, Problem};

/// How many characters of an expression a message quotes.
const QUOTED: usize = 120;

/// No two places share a tag, so that several models can share a builder.
static NEXT_TAG: AtomicUsize = AtomicUsize::new(0);

#[derive(Debug)]
struct Place {
    tag: usize,
    span: Span,
    origin: Origin,
    /// The variable that is declared there and its value, if that makes an equation.
    binding: Option<Box<(Name, Span)>>,
}

/// The places behind the tags that a builder has been given.
#[derive(Debug, Default)]
pub struct Places {
    /// In the order of their tags.
    all: Vec<Place>,
    positions: FxHashMap<Span, Arc<str>>,
}

impl Places {
    pub(super) fn tag(&mut self, span: Span, origin: &Origin) -> usize {
        let tag = NEXT_TAG.fetch_add(1, Ordering::Relaxed);
        self.all.push(Place { tag, span, origin: origin.clone(), binding: None });
        tag
    }

    /// Notes that the latest place is the declaration `name = value`.
    pub(super) fn mark_binding(&mut self, name: Name, value: Span) {
        if let Some(last) = self.all.last_mut() {
            last.binding = Some(Box::new((name, value)));
        }
    }

    /// `ball.mo:12:5`.
    pub(super) fn position(&mut self, library: &Library, span: Span) -> &Arc<str> {
        self.positions.entry(span).or_insert_with(|| {
            let Some(file) = library.file(span) else { return "".into() };
            let name = Path::new(file.name()).file_name().and_then(|name| name.to_str());
            let position = file.position(span).map(|it| it.to_string()).unwrap_or_default();
            format!("{}:{position}", name.unwrap_or(file.name())).into()
        })
    }

    fn find(&self, tag: usize) -> Option<&Place> {
        self.all.binary_search_by_key(&tag, |place| place.tag).ok().map(|at| &self.all[at])
    }

    /// Whether the place of `error` is in the text of the model itself, and not of a component.
    pub(crate) fn is_outermost(&self, error: &saltus_symbolic::Error) -> bool {
        error.place().and_then(|tag| self.find(tag)).is_none_or(|it| it.origin.instance.is_empty())
    }

    /// An error of the symbolic model with its lines, if it lies in one of these places.
    pub(crate) fn explain(
        &self,
        library: &Library,
        error: &saltus_symbolic::Error,
    ) -> Option<crate::Error> {
        let own = self.find(error.place()?)?;
        let related: Vec<_> = error.related().iter().filter_map(|&tag| self.find(tag)).collect();
        let kind = if related.is_empty() { ErrorKind::Invalid } else { ErrorKind::Structure };
        let mut diagnostic = Diagnostic::new(kind, error.to_string());
        let mut shown = rustc_hash::FxHashSet::default();
        for place in [own].into_iter().chain(related.iter().copied()) {
            if shown.insert(place.span) {
                let instance = &place.origin.instance;
                let text =
                    if instance.is_empty() { String::new() } else { format!("in `{instance}`") };
                diagnostic = diagnostic.label(place.span, text);
            }
        }
        // `Real x = 1` is an equation, where a start value is often meant.
        if let Some((name, value)) =
            related.iter().chain([&own]).find_map(|place| place.binding.as_deref().copied())
            && error.message().contains("too many")
        {
            let value = quote(library, value);
            diagnostic = diagnostic.note(format!(
                "`{name} = {value}` holds at all times: for a start value, write `{name}(start = {value})`"
            ));
        }
        // The message already has the full names of its variables.
        let origin = Origin { entry: own.origin.entry, ..Origin::default() };
        Some(report(library, Problem::from(diagnostic).within(|| origin)))
    }
}

/// The error that shows the lines of `problem`, the user's own first.
pub(crate) fn report(library: &Library, problem: Problem) -> crate::Error {
    library.locate(&problem.into_diagnostic(|span| library.is_own(span)))
}

/// The text at `span`, on one line and not too long.
pub(super) fn quote(library: &Library, span: Span) -> String {
    let file = library.file(span);
    let text = file.as_ref().and_then(|file| file.slice(span)).unwrap_or_default();
    let head = &text[..text.floor_char_boundary(QUOTED)];
    let words: Vec<_> = head.split_whitespace().collect();
    let ellipsis = if head.len() < text.len() { "..." } else { "" };
    words.join(" ").chars().map(printable).chain(ellipsis.chars()).collect()
}
