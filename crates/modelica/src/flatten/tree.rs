//! The instance tree: components, and the variables at its leaves.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use saltus_diagnostics::Span;
use saltus_symbolic::Array;

use super::value::{Shape, Type, Value};
use crate::grammar::{Causality, Connection, Expression, Name, Part, Variability};
use crate::lookup::{ClassId, InstanceId, Modifier, Scope};
use crate::problem::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct VariableId(pub u32);

#[derive(Clone)]
pub(super) enum Component {
    Variable(VariableId),
    Instances(Rc<Instances>),
    /// Its condition is false, or `break` has left it out.
    Absent,
}

/// An instance, or an array of them.
pub(super) struct Instances {
    pub class: ClassId,
    pub shape: Shape,
    pub all: Vec<InstanceId>,
}

#[derive(Clone, Default)]
pub(super) enum Slot {
    #[default]
    Empty,
    /// Its condition or its size is being evaluated.
    Busy,
    Filled(Component),
}

/// What an instance belongs to.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Home {
    /// A class that is only looked into, for its constants.
    #[default]
    Package,
    Model,
    /// One call of a function or of a record's constructor, whose instance this is.
    Call(InstanceId),
}

/// What a component has from its own prefixes and from those of the components around it.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub home: Home,
    pub variability: Variability,
    pub causality: Causality,
    pub connection: Connection,
    /// Whether it is public, and lies in no component of the model but connectors and records.
    pub is_interface: bool,
    pub in_connector: bool,
    /// Whether it, or a connector that it lies in, is protected.
    pub is_protected: bool,
    /// Whether it lies in an expandable connector, and so exists only once it is connected.
    pub is_potential: bool,
    /// Whether it has the annotation `Evaluate = true`.
    pub is_evaluated: bool,
    /// Whether an initial algorithm assigns it.
    pub is_scripted: bool,
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            home: Home::Package,
            variability: Variability::Continuous,
            causality: Causality::Internal,
            connection: Connection::Potential,
            is_interface: false,
            in_connector: false,
            is_protected: false,
            is_potential: false,
            is_evaluated: false,
            is_scripted: false,
        }
    }
}

/// What flattening knows of an instance.
#[derive(Clone, Default)]
pub(super) struct Node<'a> {
    pub traits: Traits,
    pub origin: Origin,
    pub depth: usize,
    /// By member.
    pub slots: Vec<Slot>,
    /// What connections add to an expandable connector, and the `inner`s that a model lacks.
    pub added: Vec<(Name, Component)>,
    /// The rest of each name that an initial algorithm assigns, by its first part.
    pub scripted: FxHashMap<Name, Vec<&'a [Part]>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attribute {
    Start,
    Fixed,
    Nominal,
    Min,
    Max,
    Unit,
    StateSelect,
}

#[derive(Clone)]
pub(super) struct Variable<'a> {
    pub name: Name,
    pub owner: InstanceId,
    pub span: Span,
    pub description: &'a str,
    pub ty: Type,
    pub traits: Traits,
    pub is_connector: bool,
    pub dimensions: Vec<(&'a Expression, Scope)>,
    pub binding: Option<Rc<Modifier<'a>>>,
    pub attributes: Vec<(Attribute, Rc<Modifier<'a>>)>,
    pub shape: Option<Shape>,
    /// The type of each subscript, unless all are Integers.
    pub axes: Vec<Type>,
    /// It in the flat model, once it is declared there.
    pub array: Option<Array<'a>>,
    /// The value of a constant, or of a parameter that has been found structural.
    pub known: Option<Box<Value<'a>>>,
    /// What the statements that are being executed have left in it.
    pub cell: Option<Value<'a>>,
    /// Whether it is a parameter whose value is settled only when the run starts.
    pub is_computed: bool,
    /// Whether it is left to the initial sections even though it is not declared so.
    pub is_sought: bool,
    /// Whether its size or its value is being worked out, so that to meet it again is a cycle.
    pub is_sizing: bool,
    pub is_evaluating: bool,
}

impl<'a> Variable<'a> {
    pub(super) fn attribute(&self, wanted: Attribute) -> Option<Rc<Modifier<'a>>> {
        self.attributes.iter().find(|it| it.0 == wanted).map(|it| it.1.clone())
    }

    /// What gives a parameter its value.
    pub(super) fn default(&self) -> Option<Rc<Modifier<'a>>> {
        self.binding.clone().or_else(|| self.attribute(Attribute::Start))
    }

    pub(super) fn is_parameter(&self) -> bool {
        self.traits.variability <= Variability::Parameter
    }

    /// Whether its declaration says that it changes only at events, if at all.
    pub(super) fn is_discrete(&self) -> bool {
        self.ty != Type::Real || self.traits.variability <= Variability::Discrete
    }
}

#[derive(Default)]
pub(super) struct Tree<'a> {
    pub variables: Vec<Variable<'a>>,
    nodes: Vec<Node<'a>>,
    /// That of any instance of a package in which nothing has been read.
    blank: Node<'a>,
    /// The inner halves of what is declared `inner outer`.
    pub inners: FxHashMap<(InstanceId, u32), Component>,
    /// The model's variables and instances, in the order declared.
    pub leaves: Vec<VariableId>,
    pub instances: Vec<InstanceId>,
}

impl<'a> Tree<'a> {
    pub(super) fn add(&mut self, variable: Variable<'a>) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() as u32 - 1)
    }

    /// The full name of the member `name` of `owner`.
    pub(super) fn path(&self, owner: InstanceId, name: Name) -> String {
        let node = &self[owner];
        match &*node.origin.instance {
            outer if node.traits.home == Home::Model && !outer.is_empty() => {
                let mut path = String::with_capacity(outer.len() + 1 + name.len());
                path.extend([outer, ".", &name]);
                path
            }
            _ => name.as_str().to_owned(),
        }
    }

    pub(super) fn name(&self, id: VariableId) -> String {
        self.path(self[id].owner, self[id].name)
    }
}

impl<'a> Index<VariableId> for Tree<'a> {
    type Output = Variable<'a>;

    fn index(&self, id: VariableId) -> &Variable<'a> {
        &self.variables[id.0 as usize]
    }
}

impl<'a> IndexMut<VariableId> for Tree<'a> {
    fn index_mut(&mut self, id: VariableId) -> &mut Variable<'a> {
        &mut self.variables[id.0 as usize]
    }
}

impl<'a> Index<InstanceId> for Tree<'a> {
    type Output = Node<'a>;

    fn index(&self, id: InstanceId) -> &Node<'a> {
        self.nodes.get(id.0 as usize).unwrap_or(&self.blank)
    }
}

impl<'a> IndexMut<InstanceId> for Tree<'a> {
    fn index_mut(&mut self, id: InstanceId) -> &mut Node<'a> {
        let position = id.0 as usize;
        if position >= self.nodes.len() {
            self.nodes.resize_with(position + 1, Node::default);
        }
        &mut self.nodes[position]
    }
}
