//! Modifiers, each with the scope that it was written in (section 7.2).
//!
//! They are never merged into a tree. An element has a list of them, the outermost first, and hands
//! each of its own elements the arguments that name it.

use saltus_diagnostics::Span;
use smallvec::SmallVec;

use crate::grammar::{self, Argument, Change, Component, Expression, Modification, Name, Prefixes};
use crate::problem::{Problem, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct InstanceId(pub u32);

/// Where names are looked up: in an instance, as one of the classes that make it up sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scope {
    pub instance: InstanceId,
    /// The class itself is part 0, and its base classes follow.
    pub part: u32,
}

impl Scope {
    /// In the tables of a class, it stands for whichever instance uses them.
    const ANY: InstanceId = InstanceId(u32::MAX);

    /// The text of the class whose tables hold it.
    pub(super) const OWN: Self = Self { instance: Self::ANY, part: 0 };

    pub(super) fn shifted(self, parts: u32) -> Self {
        if self.instance == Self::ANY { Self { part: self.part + parts, ..self } } else { self }
    }

    pub(crate) fn of(self, instance: InstanceId) -> Self {
        if self.instance == Self::ANY { Self { instance, ..self } } else { self }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Declared<'a> {
    Component(&'a Component),
    Class(&'a grammar::Class),
}

impl Declared<'_> {
    pub(crate) fn prefixes(self) -> Prefixes {
        match self {
            Self::Component(component) => component.prefixes,
            Self::Class(class) => class.prefixes,
        }
    }

    pub(crate) fn span(self) -> Span {
        match self {
            Self::Component(component) => component.span,
            Self::Class(class) => class.span,
        }
    }
}

/// A step from a value that was given to an array of components or to a record, towards one variable.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pick {
    /// A position from 0, and the length of that dimension.
    Index(u32, u32),
    Field(Name),
}

#[derive(Clone)]
pub(crate) struct Modifier<'a> {
    pub arguments: &'a [Argument],
    pub value: Option<&'a Expression>,
    /// Whether it takes away the value of inner modifiers.
    pub breaks: bool,
    pub redeclaration: Option<Declared<'a>>,
    pub scope: Scope,
    pub span: Span,
    /// The declaration or `extends` clause that it is part of.
    pub origin: Span,
    pub each: bool,
    pub is_final: bool,
    pub picks: SmallVec<[Pick; 1]>,
    /// How many of the picks choose an element of the array that it modifies.
    pub(super) own_picks: u8,
}

impl<'a> Modifier<'a> {
    pub(crate) fn new(arguments: &'a [Argument], scope: Scope, span: Span) -> Self {
        let (value, breaks, redeclaration, each, is_final, picks, own_picks) = Default::default();
        let origin = span;
        Self {
            arguments,
            value,
            breaks,
            redeclaration,
            scope,
            span,
            origin,
            each,
            is_final,
            picks,
            own_picks,
        }
    }

    /// The same place, with other contents.
    pub(super) fn with(&self, modification: &'a Modification) -> Self {
        let Modification { arguments, value, breaks } = modification;
        Self { value: value.as_ref(), breaks: *breaks, ..self.with_arguments(arguments) }
    }

    pub(super) fn with_arguments(&self, arguments: &'a [Argument]) -> Self {
        Self { arguments, value: None, breaks: false, redeclaration: None, ..self.clone() }
    }

    pub(crate) fn of(&self, instance: InstanceId) -> Self {
        Self { scope: self.scope.of(instance), ..self.clone() }
    }

    /// What one of its arguments says.
    pub(crate) fn argument(&self, argument: &'a Argument) -> Self {
        let mut inner = match &argument.change {
            Change::Modify(modification) => self.with(modification),
            Change::Component(it) => self.redeclaring(Declared::Component(it)),
            Change::Class(it) => self.redeclaring(Declared::Class(it)),
        };
        if argument.each {
            inner.picks.truncate(self.picks.len() - usize::from(self.own_picks));
        }
        let Argument { span, each, is_final, .. } = *argument;
        Self { span, each, is_final, own_picks: 0, ..inner }
    }

    pub(super) fn redeclaring(&self, declared: Declared<'a>) -> Self {
        Self { redeclaration: Some(declared), ..self.with_arguments(&[]) }
    }

    /// What its value gives to the field `name` of a record.
    pub(super) fn field(&self, name: Name) -> Self {
        let mut field = Self { arguments: &[], is_final: false, own_picks: 0, ..self.clone() };
        field.picks.push(Pick::Field(name));
        field
    }

    /// What it says of one element of an array of components (section 7.2.5).
    pub(crate) fn element(&self, indices: &[Pick]) -> Self {
        let mut element = Self { own_picks: indices.len() as u8, ..self.clone() };
        element.picks.extend(indices.iter().copied());
        element
    }

    pub(crate) fn is_field(&self) -> bool {
        matches!(self.picks.last(), Some(Pick::Field(_)))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.arguments.is_empty() && self.value.is_none() && !self.breaks && !self.is_final
    }
}

/// Refuses to modify what is final (section 7.2.6), and to give one value twice (section 7.2.4).
pub(crate) fn check_overrides(name: &str, modifiers: &[Modifier<'_>]) -> Result {
    for (position, inner) in modifiers.iter().enumerate().skip(1) {
        for outer in modifiers[..position].iter().filter(|outer| !outer.is_field()) {
            if outer.origin != inner.origin && inner.is_final {
                let message = format!("`{name}` is final, so it cannot be modified");
                return Err(Problem::new(outer.span, message).label(inner.span, "final here"));
            }
            let both = outer.value.and(inner.value).is_some() && !inner.is_field();
            if both && outer.origin == inner.origin && outer.scope == inner.scope {
                return Err(Problem::new(inner.span, format!("`{name}` is given twice")));
            }
        }
    }
    Ok(())
}
