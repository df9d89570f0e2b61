//! What each kind of class may hold and extend (sections 4.7, 7.1.3 and 12.2).

use saltus_diagnostics::Span;

use super::modifier::Declared;
use super::tables::{Basis, ClassId, Classes, Member};
use crate::grammar::{Body, Causality, Component, Connection, Literal, Restriction, Variability};
use crate::problem::{Problem, Result};

/// Refuses a literal that is repeated, or that is the name of an attribute (section 4.9.5).
pub(super) fn check_literals(literals: &[Literal]) -> Result {
    let mut seen = rustc_hash::FxHashSet::default();
    for &Literal { name, span } in literals {
        if matches!(&*name, "quantity" | "min" | "max" | "start" | "fixed") {
            return Err(Problem::new(
                span,
                format!("`{name}` is an attribute, so it cannot be a literal"),
            ));
        }
        if !seen.insert(name) {
            return Err(Problem::new(span, format!("`{name}` is declared twice")));
        }
    }
    Ok(())
}

impl<'a> Classes<'a> {
    /// Checks that the one kind of class may extend the other.
    pub(super) fn check_inheritance(&self, id: ClassId, base: ClassId, span: Span) -> Result {
        use Restriction::*;
        let (class, base) = (&self[id], &self[base]);
        // Libraries extend empty classes of any kind for their icons.
        let is_empty = base.members.is_empty() && base.basis == Basis::Composite;
        let may = match (class.restriction, base.restriction) {
            (Class, _) | (_, Class) => true,
            (Connector, Type | Record | OperatorRecord) | (Block | Model, Record) => true,
            (Model, Block) | (OperatorFunction, Function) | (Function, OperatorFunction) => true,
            (own, other) => own == other,
        };
        if may || is_empty || base.basis == Basis::ExternalObject {
            return Ok(());
        }
        let [own, other] = [class, base].map(|it| it.restriction.keyword());
        let message =
            format!("the {own} `{}` cannot extend the {other} `{}`", class.name, base.name);
        Err(Problem::new(span, message))
    }

    /// What only an `extends` clause asks of its class.
    pub(super) fn check_base(&self, id: ClassId, base: ClassId, span: Span) -> Result {
        let (class, base) = (&self[id], &self[base]);
        let Some(text) = class.definition.and_then(|it| it.composition()) else { return Ok(()) };
        let is_plain = base.dimensions.is_empty()
            && base.causality == Causality::Internal
            && matches!(base.basis, Basis::Composite | Basis::ExternalObject);
        let others = text.components().count() + text.extends().count() - 1;
        let is_local = base.enclosing.is_some_and(|it| Some(it.instance) == class.plain);
        let why = if !is_plain
            && (text.components().next().is_some() || others > 0 && base.basis == Basis::Composite)
        {
            "it is a predefined type, an array or has a prefix, so nothing can be added to it"
        } else if is_local && base.definition.is_some_and(|it| it.prefixes.replaceable) {
            "it is replaceable"
        } else {
            return Ok(());
        };
        Err(Problem::new(span, format!("`{}` cannot be extended here: {why}", base.name)))
    }

    /// An element may be inherited more than once only if it is the same each time (section 7.1).
    pub(super) fn check_identical(&self, own: &Member<'a>, other: &Member<'a>) -> Result {
        let text = |span| {
            let file = self.library.file(span);
            let text = file.as_ref().and_then(|file| file.slice(span)).unwrap_or_default();
            text.split_whitespace().collect::<String>()
        };
        let outline = |it: &Component| {
            let value = it.modification.value.as_ref().map(|value| text(value.span));
            let class = it.class.parts.last().map(|part| part.name);
            (it.name, class, it.variability, it.dimensions.len(), value)
        };
        let are_alike = match (own.declared, other.declared) {
            (Declared::Component(a), Declared::Component(b)) => {
                std::ptr::eq(a, b) || outline(a) == outline(b)
            }
            (Declared::Class(a), Declared::Class(b)) => match (&a.body, &b.body) {
                (Body::Long(x), Body::Long(y)) => {
                    x.components().map(outline).eq(y.components().map(outline))
                }
                _ => a.restriction == b.restriction,
            },
            _ => false,
        };
        if are_alike {
            return Ok(());
        }
        let message = format!("`{}` is declared twice, and differently", own.name);
        Err(Problem::new(own.declared.span(), message).label(other.declared.span(), "inherited"))
    }

    /// Checks the contents of a class that has been expanded.
    pub(super) fn check_restriction(&self, id: ClassId) -> Result {
        let class = &self[id];
        let Some(text) = class.definition.and_then(|it| it.composition()) else { return Ok(()) };
        let keyword = class.restriction.keyword();
        let refuse = |span, what: &str| {
            Err(Problem::new(span, format!("the {keyword} `{}` cannot have {what}", class.name)))
        };
        let is_data = class.is_record() || class.is_connector();
        let is_package = class.restriction == Restriction::Package;
        if !matches!(class.basis, Basis::Composite | Basis::ExternalObject)
            && !class.components.is_empty()
        {
            return refuse(class.span(), "components, since it extends a predefined type");
        }
        for (number, section) in text.sections.iter().enumerate() {
            match () {
                () if is_data || is_package => {
                    return refuse(section.span, "equations or algorithms");
                }
                () if !class.is_function() => {}
                () if !section.algorithm => return refuse(section.span, "equations"),
                () if section.initial => return refuse(section.span, "an initial algorithm"),
                () if number > 0 || text.external.is_some() => {
                    return refuse(section.span, "more than one algorithm or external clause");
                }
                () => {}
            }
        }
        for member in class.members.iter().filter(|member| member.part == 0) {
            let (span, prefixes) = (member.declared.span(), member.declared.prefixes());
            if matches!(&*member.name, "Real" | "Integer" | "Boolean" | "String") {
                let message = format!("`{}` is predefined, and cannot be declared", member.name);
                return Err(Problem::new(span, message));
            }
            let Declared::Component(component) = member.declared else { continue };
            let has_prefix = component.causality != Causality::Internal
                || component.connection != Connection::Potential;
            let what = match () {
                () if is_package && component.variability != Variability::Constant => {
                    "a component that is not a constant"
                }
                () if (is_data || class.is_function()) && (prefixes.inner || prefixes.outer) => {
                    "`inner` or `outer` components"
                }
                () if is_data && member.is_protected => "protected components",
                () if class.is_record() && has_prefix => {
                    "`input`, `output`, `flow` or `stream` components"
                }
                () if class.is_function() && member.is_protected && has_prefix => {
                    "protected inputs or outputs"
                }
                () if class.restriction == Restriction::ExpandableConnector
                    && component.connection == Connection::Flow =>
                {
                    "`flow` components"
                }
                () => continue,
            };
            return refuse(span, what);
        }
        Ok(())
    }
}
