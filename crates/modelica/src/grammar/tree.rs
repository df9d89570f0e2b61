//! The syntax tree of files, classes and declarations (Modelica 3.6, appendix A).

use std::path::PathBuf;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use saltus_diagnostics::{Diagnostic, Span};

use super::code::{Expression, Reference, Section};
use super::name::Name;

/// The content of a file.
#[derive(Debug)]
pub(crate) struct StoredDefinition {
    /// The package that its classes belong to. `within;` gives none.
    pub within: Option<Reference>,
    pub classes: Vec<Class>,
    /// A likely mistake, which is an error in the user's own file but not in a library.
    pub doubt: Option<Diagnostic>,
}

/// A class definition. It stays at one address while its library lives, so that is its identity.
#[derive(Debug)]
pub(crate) struct Class {
    pub name: Name,
    /// That of the name.
    pub span: Span,
    pub restriction: Restriction,
    pub prefixes: Prefixes,
    pub constraint: Option<Box<Constraint>>,
    pub encapsulated: bool,
    pub partial: bool,
    /// `Some(true)` for a `pure function`, and `Some(false)` for an `impure` one.
    pub pure: Option<bool>,
    pub body: Body,
    pub description: Box<str>,
    pub annotation: Annotation,
    /// The folder whose `package.mo` this is. The library finds the classes in it.
    pub folder: Option<Box<Folder>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Restriction {
    Class,
    Model,
    Record,
    OperatorRecord,
    Block,
    Connector,
    ExpandableConnector,
    Type,
    Package,
    Function,
    OperatorFunction,
    Operator,
}

/// What may stand before a component or a class.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Prefixes {
    pub protected: bool,
    pub redeclare: bool,
    pub is_final: bool,
    pub inner: bool,
    pub outer: bool,
    pub replaceable: bool,
}

#[derive(Debug)]
pub(crate) enum Body {
    /// `model M … end M`.
    Long(Box<Composition>),
    /// `type T = input Real[3](unit = "m")`.
    Short(Box<Short>),
    /// `enumeration(a, b)`. `enumeration(:)` has `None`.
    Enumeration(Option<Vec<Literal>>),
    /// `function g = der(f, x, y)`.
    Derivative(Reference, Vec<Name>),
}

#[derive(Debug)]
pub(crate) struct Short {
    pub causality: Causality,
    pub base: Reference,
    pub dimensions: Vec<Expression>,
    pub arguments: Vec<Argument>,
}

#[derive(Debug)]
pub(crate) struct Literal {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(crate) struct Composition {
    /// The modifier of `model extends M(…)`, which may be empty, if the class has that form.
    pub class_extends: Option<Vec<Argument>>,
    pub imports: Vec<Import>,
    /// In the order written.
    pub elements: Vec<Element>,
    /// Where each component and class lies in `elements`. The parser refuses a name used twice.
    pub index: FxHashMap<Name, usize>,
    pub sections: Vec<Section>,
    pub external: Option<Box<External>>,
    /// Whether it was written in QSS Solver's [dialect](super::dialect).
    pub is_dialect: bool,
}

#[derive(Debug)]
pub(crate) enum Element {
    Component(Component),
    Class(Class),
    Extends(Extends),
}

/// `import A.B.{C, D}` becomes one import for each name.
#[derive(Debug)]
pub(crate) struct Import {
    /// The name that it defines, or `None` for `import A.B.*`.
    pub alias: Option<Name>,
    /// It is looked up from the top level.
    pub path: Reference,
}

#[derive(Debug)]
pub(crate) struct Extends {
    pub base: Reference,
    pub arguments: Vec<Argument>,
    /// What `break` leaves out of the base class.
    pub removals: Vec<Removal>,
    pub protected: bool,
}

#[derive(Debug)]
pub(crate) enum Removal {
    Component(Name, Span),
    Connection(Reference, Reference),
}

/// `constrainedby Base(arguments)`.
#[derive(Debug)]
pub(crate) struct Constraint {
    pub base: Reference,
    pub arguments: Vec<Argument>,
}

/// One declared name. `Real a, b` gives two.
#[derive(Debug)]
pub(crate) struct Component {
    pub name: Name,
    /// That of the name.
    pub span: Span,
    pub prefixes: Prefixes,
    /// In `replaceable T a, b constrainedby C` each name has it.
    pub constraint: Option<std::sync::Arc<Constraint>>,
    pub connection: Connection,
    pub variability: Variability,
    pub causality: Causality,
    pub class: Reference,
    /// Those after the name, and then those after the type.
    pub dimensions: Vec<Expression>,
    pub modification: Modification,
    pub condition: Option<Expression>,
    /// Whether what an initial algorithm assigns to it is only a start value, which an equation
    /// overrules, as in the [dialect](super::dialect).
    pub has_scripted_start: bool,
    pub description: Box<str>,
    pub annotation: Annotation,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connection {
    Potential,
    Flow,
    Stream,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Variability {
    Constant,
    Parameter,
    Discrete,
    /// No prefix.
    Continuous,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Causality {
    Input,
    Output,
    /// No prefix.
    Internal,
}

/// `(arguments) = value`, either part of which may be missing.
#[derive(Debug, Default)]
pub(crate) struct Modification {
    pub arguments: Vec<Argument>,
    pub value: Option<Expression>,
    /// Whether it ends in `= break`, which removes an inherited value.
    pub breaks: bool,
}

/// An item of a modification. `a.b = 1` is read as `a(b = 1)`, so a name may come more than once.
#[derive(Debug)]
pub(crate) struct Argument {
    pub name: Name,
    /// That of the name.
    pub span: Span,
    /// In `each final a.b = 1`, this and `is_final` belong to `b`.
    pub each: bool,
    pub is_final: bool,
    pub change: Change,
}

#[derive(Debug)]
pub(crate) enum Change {
    Modify(Modification),
    /// `redeclare` or `replaceable`, of a component.
    Component(Box<Component>),
    /// `redeclare` or `replaceable`, of a class.
    Class(Box<Class>),
}

/// `external "C" result = function(arguments)`.
#[derive(Debug)]
pub(crate) struct External {
    pub language: Option<Box<str>>,
    pub result: Option<Reference>,
    /// The function and its arguments, unless the call is implied.
    pub call: Option<(Name, Vec<Expression>)>,
    pub annotation: Annotation,
    pub span: Span,
}

/// The annotations that bear on a run. Graphics and documentation are not kept.
#[derive(Debug, Default)]
pub(crate) struct Annotation(pub Vec<Argument>);

/// A folder of classes. It is listed, and each file is parsed, when a name first needs it.
#[derive(Debug)]
pub(crate) struct Folder {
    pub path: PathBuf,
    pub files: OnceLock<FxHashMap<Name, StoredClass>>,
}

/// A class that has a file to itself.
#[derive(Debug)]
pub(crate) struct StoredClass {
    pub path: PathBuf,
    pub class: OnceLock<Result<Box<Class>, Diagnostic>>,
}

impl Class {
    pub(crate) fn composition(&self) -> Option<&Composition> {
        match &self.body {
            Body::Long(composition) => Some(composition),
            _ => None,
        }
    }
}

impl Restriction {
    /// The words that introduce such a class.
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Class => "class",
            Self::Model => "model",
            Self::Record => "record",
            Self::OperatorRecord => "operator record",
            Self::Block => "block",
            Self::Connector => "connector",
            Self::ExpandableConnector => "expandable connector",
            Self::Type => "type",
            Self::Package => "package",
            Self::Function => "function",
            Self::OperatorFunction => "operator function",
            Self::Operator => "operator",
        }
    }
}

impl Composition {
    /// The component or class that is declared here as `name`.
    pub(crate) fn get(&self, name: Name) -> Option<&Element> {
        self.index.get(&name).map(|&at| &self.elements[at])
    }

    pub(crate) fn components(&self) -> impl Iterator<Item = &Component> {
        self.elements.iter().filter_map(|element| match element {
            Element::Component(component) => Some(component),
            _ => None,
        })
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = &Class> {
        self.elements.iter().filter_map(|element| match element {
            Element::Class(class) => Some(class),
            _ => None,
        })
    }

    pub(crate) fn extends(&self) -> impl Iterator<Item = &Extends> {
        self.elements.iter().filter_map(|element| match element {
            Element::Extends(extends) => Some(extends),
            _ => None,
        })
    }
}

impl Argument {
    pub(crate) fn modification(&self) -> Option<&Modification> {
        match &self.change {
            Change::Modify(modification) => Some(modification),
            _ => None,
        }
    }

    pub(crate) fn value(&self) -> Option<&Expression> {
        self.modification()?.value.as_ref()
    }
}

impl Annotation {
    /// Each annotation called `name`. A function may have several `derivative`s.
    pub(crate) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Modification> {
        self.0.iter().filter(move |it| it.name == name).filter_map(Argument::modification)
    }

    /// The value in `name = value`.
    pub(crate) fn value(&self, name: &str) -> Option<&Expression> {
        self.all(name).find_map(|modification| modification.value.as_ref())
    }
}
