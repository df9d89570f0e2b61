//! The grammar of components and of modifications.

use std::sync::Arc;

use saltus_diagnostics::hint;

use super::code::Expression;
use super::lexer::{KEYWORDS, Kind};
use super::parser::{Parser, Result, mistake};
use super::tree::{
    Argument, Body, Causality, Change, Component, Connection, Constraint, Extends, Modification,
    Prefixes, Removal, Variability,
};

/// The bytes of the `[n]` in `Real[n] a, b`. Each name has a copy, so the limit keeps the size of
/// the tree proportional to that of the text.
const SHARED_DIMENSIONS: usize = 1000;

impl Parser<'_> {
    /// `parameter Real a = 1, b = 2`.
    pub(super) fn components(&mut self, prefixes: Prefixes) -> Result<Vec<Component>> {
        let mut components = self.declarations(prefixes, true)?;
        let constraint = self.constraint(prefixes)?.map(Arc::new);
        if constraint.is_some() {
            let (description, _) = self.comment()?;
            for component in &mut components {
                component.constraint.clone_from(&constraint);
            }
            if let [only] = &mut components[..]
                && only.description.is_empty()
            {
                only.description = description;
            }
        }
        Ok(components)
    }

    fn declarations(&mut self, prefixes: Prefixes, several: bool) -> Result<Vec<Component>> {
        let connection = match self.peek() {
            _ if self.eat("flow") => Connection::Flow,
            _ if self.eat("stream") => Connection::Stream,
            _ => Connection::Potential,
        };
        let variability = match self.peek() {
            _ if self.eat("constant") => Variability::Constant,
            _ if self.eat("parameter") => Variability::Parameter,
            _ if self.eat("discrete") => Variability::Discrete,
            _ => Variability::Continuous,
        };
        let causality = self.causality();
        if self.kind() != Kind::Name && self.peek() != "." {
            return Err(self.expected("a declaration"));
        }
        let class = self.class_name()?;
        let after_class = self.start();
        let shared = self.subscripts()?;
        let shared_bytes = self.since(after_class).range().len();
        if matches!(self.peek(), "=" | "(" | ":=") {
            let message = "expected a declaration; equations go after the word `equation`";
            return Err(mistake(class.span, message));
        }
        if let Some(word) = class.as_name().filter(|_| self.is_after_misspelt_keyword()) {
            let advice = hint(&word, KEYWORDS.iter().copied());
            if !advice.is_empty() {
                return Err(mistake(class.span, format!("unknown word `{word}`{advice}")));
            }
        }
        let mut components = Vec::with_capacity(1);
        loop {
            let (name, span) = self.name()?;
            let mut dimensions: Vec<Expression> = self.subscripts()?;
            dimensions.extend_from_slice(&shared);
            let modification = self.modification()?;
            let condition = (several && self.eat("if")).then(|| self.expression()).transpose()?;
            let (description, annotation) = self.comment()?;
            components.push(Component {
                has_scripted_start: false,
                name,
                span,
                prefixes,
                constraint: None,
                connection,
                variability,
                causality,
                class: class.clone(),
                dimensions,
                modification,
                condition,
                description,
                annotation,
            });
            if !(several && self.eat(",")) {
                return Ok(components);
            }
            if shared_bytes > SHARED_DIMENSIONS {
                return Err(mistake(self.span(), "write dimensions this long after the name"));
            }
        }
    }

    /// Whether what follows a type is no declaration, as `Real a` is after `paramter`.
    fn is_after_misspelt_keyword(&self) -> bool {
        let next = self.ahead();
        let is_word = next.starts_with(|c: char| c.is_ascii_alphabetic() || c == '.');
        self.kind() != Kind::Name
            || self.peek() == "der"
            || is_word && !matches!(next, "if" | "annotation" | "constrainedby")
    }

    pub(super) fn causality(&mut self) -> Causality {
        match self.peek() {
            _ if self.eat("input") => Causality::Input,
            _ if self.eat("output") => Causality::Output,
            _ => Causality::Internal,
        }
    }

    pub(super) fn constraint(&mut self, prefixes: Prefixes) -> Result<Option<Constraint>> {
        if self.peek() != "constrainedby" {
            return Ok(None);
        }
        if !prefixes.replaceable {
            return Err(mistake(self.span(), "only what is `replaceable` has a `constrainedby`"));
        }
        self.take();
        Ok(Some(Constraint { base: self.class_name()?, arguments: self.arguments()? }))
    }

    fn modification(&mut self) -> Result<Modification> {
        let mut modification = Modification { arguments: self.arguments()?, ..Default::default() };
        if self.eat("=") || self.eat(":=") {
            modification.breaks = self.eat("break");
            if !modification.breaks {
                modification.value = Some(self.expression()?);
            }
        }
        Ok(modification)
    }

    /// The modifiers in parentheses, if there are any.
    pub(super) fn arguments(&mut self) -> Result<Vec<Argument>> {
        if !self.eat("(") || self.eat(")") {
            return Ok(Vec::new());
        }
        let arguments = self.list(Self::argument)?;
        self.expect(")")?;
        Ok(arguments)
    }

    pub(super) fn argument(&mut self) -> Result<Argument> {
        self.nested(|p| {
            let (redeclare, each, is_final) = (p.eat("redeclare"), p.eat("each"), p.eat("final"));
            let replaceable = p.eat("replaceable");
            if redeclare || replaceable {
                let prefixes = Prefixes { redeclare, is_final, replaceable, ..Prefixes::default() };
                p.redeclaration(prefixes, each)
            } else {
                p.modifier(each, is_final)
            }
        })
    }

    fn modifier(&mut self, each: bool, is_final: bool) -> Result<Argument> {
        let (name, span) = self.name()?;
        if self.eat(".") {
            let arguments = vec![self.nested(|p| p.modifier(each, is_final))?];
            let change = Change::Modify(Modification { arguments, ..Default::default() });
            return Ok(Argument { name, span, each: false, is_final: false, change });
        }
        if self.peek() == "[" {
            let message = "a modifier applies to a whole array, and cannot have subscripts";
            return Err(mistake(self.span(), message));
        }
        let change = Change::Modify(self.modification()?);
        self.description();
        Ok(Argument { name, span, each, is_final, change })
    }

    fn redeclaration(&mut self, prefixes: Prefixes, each: bool) -> Result<Argument> {
        let (name, span, change) = if self.is_at_class() {
            let mut class = Box::new(self.class(prefixes)?);
            if matches!(class.body, Body::Long(_)) {
                let message = "a modifier redeclares a class in the short form, as `model A = B`";
                return Err(mistake(class.span, message));
            }
            class.constraint = self.constraint(prefixes)?.map(Box::new);
            (class.name, class.span, Change::Class(class))
        } else {
            let mut component = Box::new(self.declarations(prefixes, false)?.remove(0));
            component.constraint = self.constraint(prefixes)?.map(Arc::new);
            (component.name, component.span, Change::Component(component))
        };
        self.comment()?;
        Ok(Argument { name, span, each, is_final: prefixes.is_final, change })
    }

    pub(super) fn extends(&mut self, protected: bool) -> Result<Extends> {
        self.take();
        let base = self.class_name()?;
        let (mut arguments, mut removals) = (Vec::new(), Vec::new());
        if self.eat("(") && !self.eat(")") {
            self.list(|p| {
                if !p.eat("break") {
                    arguments.push(p.argument()?);
                } else if p.peek() == "connect" {
                    let (left, right) = p.connection()?;
                    removals.push(Removal::Connection(left, right));
                } else {
                    let (name, span) = p.name()?;
                    removals.push(Removal::Component(name, span));
                }
                Ok(())
            })?;
            self.expect(")")?;
        }
        self.annotation()?;
        Ok(Extends { base, arguments, removals, protected })
    }
}
