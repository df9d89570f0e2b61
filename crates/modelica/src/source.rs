//! A parsed file.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};
use saltus_symbolic::Builder;

use crate::error::printable;
use crate::internal::{Part, read_text};
use crate::lower::{self, Pass, Plan};
use crate::syntax::{self, Causality, Class, Span};
use crate::{Error, Lowered, Options, limits};

/// How many characters of an expression a message quotes.
const QUOTED: usize = 120;

/// Each warning costs a scan of the text, and nobody reads more than this many.
const WARNINGS: usize = 100;

/// Each source takes its own range of tags, so that several can share a builder.
static NEXT_TAG: AtomicUsize = AtomicUsize::new(0);

/// The parsed text of a model, which can be lowered any number of times.
#[derive(Debug)]
pub struct Source {
    file: String,
    pub(crate) text: String,
    pub(crate) model: Class,
    /// Whether it is written for QSS Solver, which truncates a Real wherever it needs an Integer.
    pub(crate) dialect: bool,
    first_tag: usize,
    line_starts: Vec<u32>,
    /// Where the bytes lie that start no character, so that a column is found by search.
    continuations: Vec<u32>,
}

impl Source {
    /// Reads and parses a file, in UTF-8, UTF-16, UTF-32 or Windows-1252.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::parse(&path.display().to_string(), &read_text(path, limits::FILE_BYTES)?)
    }

    /// Parses `text`, which errors will call `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self, Error> {
        if text.len() as u64 > limits::FILE_BYTES {
            return Err(Error::in_file(file, crate::text::too_large(limits::FILE_BYTES)));
        }
        let model = syntax::parse(text).map_err(|problem| problem.in_text(file, text))?;
        let positions = |wanted: fn(u8) -> bool| {
            (0..).zip(text.bytes()).filter(move |&(_, byte)| wanted(byte)).map(|(at, _)| at)
        };
        let mut keys = model.experiment.iter().map(|setting| &setting.name.text);
        Ok(Self {
            file: file.to_owned(),
            text: text.to_owned(),
            dialect: model.imports_math || keys.any(|key| key.starts_with("MMO_")),
            model,
            first_tag: NEXT_TAG.fetch_add(text.len() + 1, Ordering::Relaxed),
            line_starts: [0]
                .into_iter()
                .chain(positions(|b| b == b'\n').map(|at| at + 1))
                .collect(),
            continuations: positions(|byte| byte & 0xC0 == 0x80).collect(),
        })
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.model.name.text
    }

    /// The string after the model's name, or else its `MMO_Description`. It may be empty.
    pub fn description(&self) -> &str {
        let setting = self.model.experiment.iter().find(|s| &*s.name.text == "MMO_Description");
        match setting.map(|setting| &setting.value.kind) {
            Some(syntax::Form::Text(text)) if self.model.description.is_empty() => text,
            _ => &self.model.description,
        }
    }

    /// The names of the `input` variables.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.names(Causality::Input)
    }

    /// The names of the `output` variables.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.names(Causality::Output)
    }

    fn names(&self, causality: Causality) -> impl Iterator<Item = &str> {
        let components = self.model.components.iter();
        components.filter(move |c| c.causality == causality).map(|c| &*c.name.text)
    }

    /// Makes the symbolic model.
    pub fn lower(&self, options: &Options) -> Result<Lowered, Error> {
        let (builder, _, mut details) = self.settle(options)?;
        let locate = |error: &saltus_symbolic::Error| {
            self.explain(error).unwrap_or_else(|| Error::in_file(&self.file, error.to_string()))
        };
        let model = builder.build().map_err(|error| locate(&error))?;
        details.warnings = model.warnings().iter().take(WARNINGS).map(locate).collect();
        Ok(Lowered { model, details })
    }

    /// Adds the model to `builder`, which may hold others.
    /// [`explain`](Self::explain) locates the errors that `build` then finds.
    #[doc(hidden)]
    pub fn lower_into<'m>(
        &'m self,
        builder: &'m Builder,
        options: &Options,
    ) -> Result<Part<'m>, Error> {
        let (_, plan, _) = self.settle(options)?;
        let Pass { details, variables, .. } = self.pass(options, builder, plan)?;
        Ok(Part { details, variables })
    }

    /// Repeats the pass until it learns nothing new. Each adds to the plan, so that comes soon.
    fn settle(&self, options: &Options) -> Result<(Builder, Plan, crate::Details), Error> {
        let mut earlier = Plan::default();
        for _ in 0..limits::PASSES {
            let builder = Builder::new(self.name());
            let Pass { plan, clean, details, .. } = self.pass(options, &builder, earlier)?;
            if clean {
                return Ok((builder, plan, details));
            }
            earlier = plan;
        }
        Err(Error::in_file(&self.file, "too many of the model's parameters decide its structure"))
    }

    fn pass<'m>(
        &'m self,
        options: &Options,
        builder: &'m Builder,
        plan: Plan,
    ) -> Result<Pass<'m>, Error> {
        lower::pass(self, options.clone(), builder, plan)
            .map_err(|p| p.in_text(&self.file, &self.text))
    }

    /// An error of the symbolic model with its line of this file, if that is where it lies.
    #[doc(hidden)]
    pub fn explain(&self, error: &saltus_symbolic::Error) -> Option<Error> {
        let range = |tag: usize| {
            let start = tag.wrapping_sub(self.first_tag);
            let rest = self.text.get(start..)?;
            Some(start..start + rest.find([';', '\n']).unwrap_or(rest.len()))
        };
        let own = range(error.place()?)?;
        let related: Vec<_> = error.related().iter().filter_map(|&tag| range(tag)).collect();
        let file = SourceFile::new(&*self.file, &*self.text);
        let kind = if related.is_empty() { ErrorKind::Invalid } else { ErrorKind::Structure };
        let mut diagnostic = Diagnostic::new(kind, error.to_string()).at(file.span(own.clone()));
        for other in &related {
            diagnostic = diagnostic.label(file.span(other.clone()), "");
        }
        // `Real x = 1` is an equation, where a start value is often meant.
        let is_at_fault = |component: &&crate::syntax::Component| {
            let starts = [Some(component.name.span), component.binding.as_ref().map(|it| it.span)];
            let is_here = |range: &Range<usize>| {
                starts.iter().flatten().any(|it| it.start as usize == range.start)
            };
            component.binding.is_some() && related.iter().chain([&own]).any(is_here)
        };
        if let Some(component) = self.model.components.iter().find(is_at_fault)
            && let Some(value) =
                component.binding.as_ref().filter(|_| error.message().contains("too many"))
        {
            let (name, value) = (&component.name.text, self.quote(value.span));
            diagnostic = diagnostic.note(format!(
                "`{name} = {value}` holds at all times: for a start value, write `{name}(start = {value})`"
            ));
        }
        Some(diagnostic.locate([&file]).into())
    }

    pub(crate) fn tag(&self, span: Span) -> usize {
        self.first_tag.wrapping_add(span.start as usize)
    }

    /// `ball.mo:12:5`.
    pub(crate) fn label(&self, span: Span) -> String {
        let line = self.line_starts.partition_point(|&start| start <= span.start);
        let characters =
            |end: u32| end as usize - self.continuations.partition_point(|&at| at < end);
        let column = characters(span.start) - characters(self.line_starts[line - 1]) + 1;
        let file = Path::new(&self.file).file_name().and_then(|name| name.to_str());
        format!("{}:{line}:{column}", file.unwrap_or(&self.file))
    }

    /// The text at `span`, on one line and not too long.
    pub(crate) fn quote(&self, span: Span) -> String {
        let text = &self.text[span.range()];
        let head = &text[..text.floor_char_boundary(QUOTED)];
        let words: Vec<_> = head.split_whitespace().collect();
        let ellipsis = if head.len() < text.len() { "..." } else { "" };
        words.join(" ").chars().map(printable).chain(ellipsis.chars()).collect()
    }
}
