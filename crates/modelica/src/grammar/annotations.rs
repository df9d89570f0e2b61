//! The grammar of descriptions and annotations.

use saltus_diagnostics::{Diagnostic, ErrorKind, hint};

use super::lexer::{Kind, unescape};
use super::parser::{Parser, Result};
use super::tree::{Annotation, Argument, Change, Modification};

/// Whether an annotation bears on translation or on a run (Modelica 3.6, chapters 12 and 18).
fn is_kept(name: &str) -> bool {
    matches!(
        name,
        "Evaluate"
            | "HideResult"
            | "Inline"
            | "LateInline"
            | "InlineAfterIndexReduction"
            | "GenerateEvents"
            | "smoothOrder"
            | "derivative"
            | "inverse"
            | "uses"
            | "version"
            | "Include"
            | "IncludeDirectory"
            | "Library"
            | "LibraryDirectory"
            | "SourceDirectory"
            | "missingInnerMessage"
            | "unassignedMessage"
    )
}

impl Parser<'_> {
    pub(super) fn description(&mut self) -> Box<str> {
        let mut text = String::new();
        while self.kind() == Kind::Text {
            text += &unescape(self.take());
            if !self.eat("+") {
                break;
            }
        }
        text.into()
    }

    /// The description and the annotation that may follow a declaration or a clause.
    pub(super) fn comment(&mut self) -> Result<(Box<str>, Annotation)> {
        Ok((self.description(), self.annotation()?))
    }

    /// The annotation, if one comes next. Of what is not kept, only the brackets need match.
    pub(super) fn annotation(&mut self) -> Result<Annotation> {
        let mut kept = Vec::new();
        if !self.eat("annotation") {
            return Ok(Annotation(kept));
        }
        self.expect("(")?;
        self.list(|p| {
            let start = p.start();
            if p.peek() == "experiment" && p.ahead() == "(" {
                kept.push(p.experiment()?);
                return Ok(());
            }
            if is_kept(p.peek()) {
                kept.extend(p.argument().ok().filter(|_| matches!(p.peek(), "," | ")")));
            } else if p.doubt.is_none() && p.peek().starts_with(['e', 'E']) {
                p.doubt = p.misspelt_experiment();
            }
            p.skip_argument(start);
            Ok(())
        })?;
        self.expect(")")?;
        Ok(Annotation(kept))
    }

    fn misspelt_experiment(&self) -> Option<Diagnostic> {
        let advice = Some(hint(self.peek(), ["experiment"])).filter(|it| !it.is_empty())?;
        let message = format!("unknown annotation `{}`{advice}", self.peek());
        Some(Diagnostic::new(ErrorKind::UnknownName, message).at(self.span()))
    }

    /// `experiment(…)`, without the settings of vendors.
    fn experiment(&mut self) -> Result<Argument> {
        let (name, span) = self.name()?;
        self.take();
        let mut modification = Modification::default();
        self.list(|p| {
            if p.peek() == ")" || p.peek().starts_with("__") {
                p.skip_argument(p.start());
            } else {
                modification.arguments.push(p.argument()?);
            }
            Ok(())
        })?;
        self.expect(")")?;
        let change = Change::Modify(modification);
        Ok(Argument { name, span, each: false, is_final: false, change })
    }
}
