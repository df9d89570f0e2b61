//! The tables of classes and of their instances.

use std::cell::OnceCell;
use std::ops::{Index, IndexMut, Range};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use saltus_diagnostics::Span;

use super::modifier::{Declared, InstanceId, Modifier, Scope};
use crate::grammar::{self, Causality, Expression, Name, Reference, Restriction, Section};
use crate::library::Library;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClassId(u32);

impl ClassId {
    /// A number that no other class has.
    pub(crate) fn number(self) -> usize {
        self.0 as usize
    }
}

/// An enumeration type. Those with the same literals are one (section 6.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Enumeration(u32);

impl Enumeration {
    pub(crate) const STATE_SELECT: Self = Self(0);
    pub(crate) const ASSERTION_LEVEL: Self = Self(1);
}

/// The predefined type that a class comes down to, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    Composite,
    Real,
    Integer,
    Boolean,
    String,
    Enumeration(Enumeration),
    ExternalObject,
    Clock,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Waiting,
    Expanding,
    Expanded,
}

pub(crate) struct Class<'a> {
    pub name: Name,
    /// A predefined class has none.
    pub definition: Option<&'a grammar::Class>,
    pub restriction: Restriction,
    pub(super) enclosing: Option<Scope>,
    /// What modifiers of the enclosing class say of it.
    pub(super) modifiers: Vec<Modifier<'a>>,
    /// The class that `model extends M` extends.
    pub(super) original: Option<ClassId>,
    /// The instance with no modifiers, in which `Class.name` is found.
    pub(super) plain: Option<InstanceId>,
    pub(super) progress: Progress,
    pub basis: Basis,
    pub is_partial: bool,
    pub causality: Causality,
    pub dimensions: Vec<(&'a Expression, Scope)>,
    /// The modifiers of its predefined type.
    pub attributes: Vec<Modifier<'a>>,
    pub parts: Vec<Part<'a>>,
    pub members: Vec<Member<'a>>,
    /// The members that are components, in the order written.
    pub components: Rc<[u32]>,
    pub(super) index: FxHashMap<Name, u32>,
    /// The connections that `break` leaves out of some of the parts.
    pub removed: Vec<(Range<u32>, [&'a Reference; 2])>,
    /// The sections of all parts, each with its part, once an instance has asked for them.
    sections: OnceCell<Rc<[(&'a Section, u32)]>>,
}

/// The text of a class, or of one of its base classes.
#[derive(Clone)]
pub(crate) struct Part<'a> {
    pub definition: &'a grammar::Class,
    pub(super) enclosing: Option<Scope>,
    /// How many parts it takes up with its own base classes.
    pub(super) length: u32,
    /// Whether the same class has been inherited before.
    pub is_repeated: bool,
}

#[derive(Clone)]
pub(crate) struct Member<'a> {
    pub name: Name,
    pub declared: Declared<'a>,
    /// The part that declares it, and those that declare it again.
    pub part: u32,
    pub(super) other_parts: Vec<u32>,
    pub is_protected: bool,
    /// Whether `break` leaves it out.
    pub is_removed: bool,
    /// What `extends` clauses say of it, the outermost first.
    pub(super) modifiers: Vec<Modifier<'a>>,
}

impl Member<'_> {
    pub(crate) fn is_component(&self) -> bool {
        matches!(self.declared, Declared::Component(_))
    }
}

pub(crate) struct Instance<'a> {
    pub class: ClassId,
    pub parent: Option<InstanceId>,
    pub modifiers: Vec<Modifier<'a>>,
    /// Those of its classes that have been asked for, by member.
    pub(super) classes: FxHashMap<u32, ClassId>,
}

pub(crate) struct Classes<'a> {
    pub library: &'a Library,
    classes: Vec<Class<'a>>,
    instances: Vec<Instance<'a>>,
    enumerations: Vec<(Name, Rc<[Name]>)>,
    pub(super) top: FxHashMap<Name, Option<ClassId>>,
    /// How many classes are waiting for another.
    pub(super) depth: usize,
}

impl<'a> Classes<'a> {
    pub(crate) fn new(library: &'a Library) -> Self {
        let (classes, instances, enumerations, top, depth) = Default::default();
        let mut this = Self { library, classes, instances, enumerations, top, depth };
        let [states, levels] = [
            ("StateSelect", &["never", "avoid", "default", "prefer", "always"][..]),
            ("AssertionLevel", &["warning", "error"]),
        ]
        .map(|(name, literals)| {
            let literals = literals.iter().map(|it| Name::new(it)).collect();
            Basis::Enumeration(this.enumeration(Name::new(name), literals))
        });
        for (name, basis) in [
            ("Real", Basis::Real),
            ("Integer", Basis::Integer),
            ("Boolean", Basis::Boolean),
            ("String", Basis::String),
            ("StateSelect", states),
            ("AssertionLevel", levels),
            ("ExternalObject", Basis::ExternalObject),
            ("Clock", Basis::Clock),
        ] {
            let id = this.add(Name::new(name), Restriction::Type);
            (this[id].basis, this[id].progress) = (basis, Progress::Expanded);
        }
        this
    }

    /// The predefined class of this name (section 4.9).
    pub(super) fn predefined(&self, name: Name) -> Option<ClassId> {
        let mut all = self.classes.iter().take_while(|class| class.definition.is_none());
        all.position(|class| class.name == name).map(|at| ClassId(at as u32))
    }

    fn add(&mut self, name: Name, restriction: Restriction) -> ClassId {
        self.classes.push(Class {
            name,
            definition: None,
            restriction,
            enclosing: None,
            modifiers: Vec::new(),
            original: None,
            plain: None,
            progress: Progress::Waiting,
            basis: Basis::Composite,
            is_partial: false,
            causality: Causality::Internal,
            dimensions: Vec::new(),
            attributes: Vec::new(),
            parts: Vec::new(),
            members: Vec::new(),
            components: Rc::default(),
            index: FxHashMap::default(),
            removed: Vec::new(),
            sections: OnceCell::new(),
        });
        ClassId(self.classes.len() as u32 - 1)
    }

    pub(super) fn define(
        &mut self,
        class: &'a grammar::Class,
        enclosing: Option<Scope>,
    ) -> ClassId {
        let id = self.add(class.name, class.restriction);
        (self[id].definition, self[id].enclosing) = (Some(class), enclosing);
        id
    }

    /// An instance of a class that has been expanded.
    pub(crate) fn instance(
        &mut self,
        class: ClassId,
        parent: Option<InstanceId>,
        modifiers: Vec<Modifier<'a>>,
    ) -> InstanceId {
        self.instances.push(Instance { class, parent, modifiers, classes: FxHashMap::default() });
        InstanceId(self.instances.len() as u32 - 1)
    }

    /// The instance of `class` that has no modifiers.
    pub(crate) fn plain(&mut self, class: ClassId) -> InstanceId {
        self[class].plain.unwrap_or_else(|| {
            let parent = self[class].enclosing.map(|scope| scope.instance);
            let plain = self.instance(class, parent, Vec::new());
            *self[class].plain.insert(plain)
        })
    }

    pub(crate) fn class_of(&self, instance: InstanceId) -> &Class<'a> {
        &self[self[instance].class]
    }

    pub(super) fn enumeration(&mut self, name: Name, literals: Rc<[Name]>) -> Enumeration {
        let known = self.enumerations.iter().position(|it| it.1 == literals);
        Enumeration(known.unwrap_or_else(|| {
            self.enumerations.push((name, literals));
            self.enumerations.len() - 1
        }) as u32)
    }

    /// The name of an enumeration, and its literals.
    pub(crate) fn literals(&self, enumeration: Enumeration) -> &(Name, Rc<[Name]>) {
        &self.enumerations[enumeration.0 as usize]
    }

    /// The sections of an instance, its base classes' first, each with its scope.
    pub(crate) fn sections(
        &self,
        instance: InstanceId,
    ) -> impl Iterator<Item = (&'a Section, Scope)> + use<'a> {
        let class = self.class_of(instance);
        let all = class.sections.get_or_init(|| class.list_sections()).clone();
        (0..all.len()).map(move |at| (all[at].0, Scope { instance, part: all[at].1 }))
    }
}

impl<'a> Class<'a> {
    fn list_sections(&self) -> Rc<[(&'a Section, u32)]> {
        let mut order: Vec<_> = (0..).zip(&self.parts).filter(|it| !it.1.is_repeated).collect();
        order.sort_by_key(|(number, part)| (number + part.length, part.length));
        let of_part = |(part, text): (u32, &Part<'a>)| {
            let sections = text.definition.composition().into_iter().flat_map(|it| &it.sections);
            sections.map(move |section| (section, part))
        };
        order.into_iter().flat_map(of_part).collect()
    }

    pub(crate) fn span(&self) -> Span {
        self.definition.map_or(Span::NONE, |definition| definition.span)
    }

    /// The member of this name, among those that have been read.
    pub(crate) fn position(&self, name: Name) -> Option<u32> {
        self.index.get(&name).copied()
    }

    pub(crate) fn is_connector(&self) -> bool {
        matches!(self.restriction, Restriction::Connector | Restriction::ExpandableConnector)
    }

    pub(crate) fn is_function(&self) -> bool {
        matches!(self.restriction, Restriction::Function | Restriction::OperatorFunction)
    }

    pub(crate) fn is_record(&self) -> bool {
        matches!(self.restriction, Restriction::Record | Restriction::OperatorRecord)
    }

    /// The value of an annotation of the class, or else of a base class.
    pub(crate) fn annotation(&self, name: &str) -> Option<&'a Expression> {
        self.parts.iter().find_map(|part| part.definition.annotation.value(name))
    }
}

impl<'a> Index<ClassId> for Classes<'a> {
    type Output = Class<'a>;

    fn index(&self, id: ClassId) -> &Class<'a> {
        &self.classes[id.0 as usize]
    }
}

impl<'a> IndexMut<ClassId> for Classes<'a> {
    fn index_mut(&mut self, id: ClassId) -> &mut Class<'a> {
        &mut self.classes[id.0 as usize]
    }
}

impl<'a> Index<InstanceId> for Classes<'a> {
    type Output = Instance<'a>;

    fn index(&self, id: InstanceId) -> &Instance<'a> {
        &self.instances[id.0 as usize]
    }
}

impl<'a> IndexMut<InstanceId> for Classes<'a> {
    fn index_mut(&mut self, id: InstanceId) -> &mut Instance<'a> {
        &mut self.instances[id.0 as usize]
    }
}
