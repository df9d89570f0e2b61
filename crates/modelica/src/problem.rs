//! Errors before they are tied to their files: cheap to make, since flattening recovers from some.

use saltus_diagnostics::{Diagnostic, ErrorKind, Span, hint};

pub(crate) type Result<T = ()> = std::result::Result<T, Problem>;

#[derive(Debug)]
pub(crate) struct Problem(Box<Details>);

#[derive(Debug)]
struct Details {
    diagnostic: Diagnostic,
    needs_constant: bool,
    origin: Option<Origin>,
}

/// The component in which something lies.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// Its full name, which is empty for the model itself.
    pub instance: std::sync::Arc<str>,
    /// The nearest declaration or call in the user's own file that leads there.
    pub entry: Span,
}

impl Problem {
    #[cold]
    pub(crate) fn of(kind: ErrorKind, span: Span, message: impl Into<String>) -> Self {
        Diagnostic::new(kind, message).at(span).into()
    }

    #[cold]
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Invalid, span, message)
    }

    #[cold]
    pub(crate) fn mistyped(span: Span, message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Type, span, message)
    }

    #[cold]
    pub(crate) fn limit(span: Span, message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Limit, span, message)
    }

    /// A value had to be known before the run. Unrolling a loop or evaluating a parameter may help.
    #[cold]
    pub(crate) fn not_constant(span: Span, what: &str) -> Self {
        let message = format!("{what} must be known before the run, from constants and parameters");
        Self::new(span, message).for_want_of_constants()
    }

    /// A part of Modelica that is not implemented.
    #[cold]
    pub(crate) fn unsupported(span: Span, what: &str) -> Self {
        Self::of(ErrorKind::Unsupported, span, format!("{what} is not supported"))
    }

    #[cold]
    pub(crate) fn unknown<'n>(
        span: Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Self {
        let message = format!("unknown {what} `{name}`{}", hint(name, known));
        Self::of(ErrorKind::UnknownName, span, message)
    }

    /// The same, which might not arise if more values were known.
    pub(crate) fn for_want_of_constants(mut self) -> Self {
        self.0.needs_constant = true;
        self
    }

    pub(crate) fn needs_constant(&self) -> bool {
        self.0.needs_constant
    }

    pub(crate) fn kind(&self) -> ErrorKind {
        self.0.diagnostic.kind()
    }

    pub(crate) fn note(mut self, note: Option<String>) -> Self {
        if let Some(note) = note {
            self.0.diagnostic = self.0.diagnostic.note(note);
        }
        self
    }

    pub(crate) fn label(mut self, span: Span, text: &str) -> Self {
        self.0.diagnostic = self.0.diagnostic.label(span, text);
        self
    }

    /// The same, in the component `origin`, unless it is already known to lie in one.
    pub(crate) fn within(mut self, origin: impl FnOnce() -> Origin) -> Self {
        self.0.origin.get_or_insert_with(origin);
        self
    }

    /// The diagnostic, which names the component and marks first what `is_own` accepts.
    pub(crate) fn into_diagnostic(self, is_own: impl Fn(Span) -> bool) -> Diagnostic {
        let Details { diagnostic, origin, .. } = *self.0;
        let Origin { instance, entry } = origin.unwrap_or_default();
        let message = match &*instance {
            "" => diagnostic.message().to_owned(),
            _ => format!("in `{instance}`: {}", diagnostic.message()),
        };
        let (mut labels, others): (Vec<_>, Vec<_>) =
            diagnostic.labels().partition(|label| is_own(label.0));
        if labels.is_empty() && !entry.is_none() {
            labels.push((entry, "this leads there"));
        }
        let labels = labels.into_iter().chain(others);
        let marked = labels
            .fold(Diagnostic::new(diagnostic.kind(), message), |it, (at, text)| it.label(at, text));
        diagnostic.notes().iter().fold(marked, Diagnostic::note)
    }
}

impl From<Diagnostic> for Problem {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(Details { diagnostic, needs_constant: false, origin: None }))
    }
}
