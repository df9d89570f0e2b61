//! Making the components of an instance, each when it is first needed (sections 4.5 and 5.6).

use std::fmt::Write;
use std::rc::Rc;

use saltus_diagnostics::Span;

use super::context::{Fold, Frame};
use super::state::Flattener;
use super::tree::{Component, Home, Instances, Node, Slot, Traits};
use super::value::{Shape, Type, indices, size};
use crate::grammar::{Causality, Connection, Form, Name, Restriction, Variability};
use crate::limits;
use crate::lookup::{Basis, ClassId, InstanceId, Merged, Modifier, Pick};
use crate::problem::{Origin, Problem, Result};

/// The operations that each component adds to the limit, for its own equations.
const ALLOWANCE: usize = 400;

impl<'a> Flattener<'a> {
    /// Makes all that `instance` holds, and lists it.
    pub(super) fn instantiate(&mut self, instance: InstanceId) -> Result {
        self.tree.instances.push(instance);
        for &member in self.classes.class_of(instance).components.clone().iter() {
            let component = self.component(instance, member)?;
            let own = self.tree.inners.get(&(instance, member)).cloned().unwrap_or(component);
            self.list(instance, &own)?;
        }
        Ok(())
    }

    /// Lists a component of `owner` and all that it holds, unless it stands for an `inner` one.
    pub(super) fn list(&mut self, owner: InstanceId, component: &Component) -> Result {
        match component {
            &Component::Variable(id) if self.tree[id].owner == owner => self.tree.leaves.push(id),
            Component::Instances(instances) => {
                for &inner in &instances.all {
                    if self.classes[inner].parent == Some(owner) {
                        self.instantiate(inner)?;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The component that a member is in `instance`.
    pub(super) fn component(&mut self, instance: InstanceId, member: u32) -> Result<Component> {
        let (class, slots) = (self.classes.class_of(instance), &mut self.tree[instance].slots);
        if slots.len() <= member as usize {
            slots.resize(class.members.len(), Slot::Empty);
        }
        let (name, span) =
            (class.members[member as usize].name, class.members[member as usize].declared.span());
        match &slots[member as usize] {
            Slot::Filled(component) => return Ok(component.clone()),
            Slot::Busy => return Err(cycle("size or condition", name, span)),
            Slot::Empty => slots[member as usize] = Slot::Busy,
        }
        let made = self.within(instance, |l| l.nested(span, |l| l.make(instance, member)));
        self.tree[instance].slots[member as usize] =
            made.as_ref().map_or(Slot::Empty, |it| Slot::Filled(it.clone()));
        made
    }

    /// The component `name` of an instance, if it has one.
    pub(super) fn child(&mut self, instance: InstanceId, name: Name) -> Result<Option<Component>> {
        let class = self.classes.class_of(instance);
        match class.position(name) {
            Some(member) if class.members[member as usize].is_component() => {
                self.component(instance, member).map(Some)
            }
            _ => {
                Ok(self.tree[instance].added.iter().find(|it| it.0 == name).map(|it| it.1.clone()))
            }
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn make(&mut self, instance: InstanceId, member: u32) -> Result<Component> {
        let entry = &self.classes.class_of(instance).members[member as usize];
        let is_protected = entry.is_protected;
        if entry.is_removed {
            return Ok(Component::Absent);
        }
        let merged = Box::new(self.classes.component(instance, member)?);
        if let Some((condition, scope)) = merged.condition {
            let what = "the condition of a component";
            let holds = |l: &mut Self| {
                l.in_frame(Frame::new(scope), |l| l.constant(condition, Type::Boolean, what))
            };
            if self.lasting(|l| l.at_top(instance, Fold::Everything, holds))?.0 == 0.0 {
                return Ok(Component::Absent);
            }
        }
        if !merged.prefixes.outer {
            return self.create(instance, &merged, is_protected);
        }
        if merged.prefixes.inner {
            let inner = self.create(instance, &merged, is_protected)?;
            self.tree.inners.insert((instance, member), inner);
        }
        self.outer(instance, member, &merged)
    }

    /// A new component of `owner`.
    pub(super) fn create(
        &mut self,
        owner: InstanceId,
        merged: &Merged<'a>,
        is_protected: bool,
    ) -> Result<Component> {
        let (name, span) = (merged.declaration.name, merged.declaration.span);
        let class = self.classes.component_class(merged)?;
        let mut traits = self.traits(owner, merged, class)?;
        traits.is_interface &= !is_protected;
        traits.is_potential &= traits.variability > Variability::Parameter;
        traits.is_protected =
            is_protected || traits.is_protected && self.tree[owner].traits.in_connector;
        let paths = self.tree[owner].scripted.get(&name).cloned().unwrap_or_default();
        traits.is_scripted |=
            !merged.declaration.has_scripted_start && paths.iter().any(|rest| rest.is_empty());
        if self.tree.variables.len() + self.tree.instances.len() > limits::COMPONENTS {
            return Err(too_large(name, span));
        }
        if traits.home == Home::Model {
            self.fuel += ALLOWANCE;
        }
        let (own, scope) = merged.dimensions;
        let mut dimensions: Vec<_> = own.iter().map(|it| (it, scope)).collect();
        if !self.classes[class].dimensions.is_empty() {
            let plain = self.classes.plain(class);
            dimensions
                .extend(self.classes[class].dimensions.iter().map(|it| (it.0, it.1.of(plain))));
        }
        if !matches!(self.type_of(class, span)?, Type::Record(_)) {
            return self
                .make_variable(owner, merged, class, traits, dimensions)
                .map(Component::Variable);
        }
        for modifier in &merged.modifiers {
            self.classes.check_arguments(class, modifier, true)?;
        }
        let binding = merged.modifiers.iter().find(|it| it.value.is_some());
        let shape = self.lasting(|l| l.sizes(owner, &dimensions, binding))?.0;
        let instances =
            self.make_instances(owner, (name, span), class, shape, traits, &merged.modifiers)?;
        for &instance in &instances.all {
            paths.iter().for_each(|rest| self.note_scripted(instance, rest));
        }
        Ok(Component::Instances(instances))
    }

    pub(super) fn make_instances(
        &mut self,
        owner: InstanceId,
        (name, span): (Name, Span),
        class: ClassId,
        shape: Shape,
        traits: Traits,
        modifiers: &[Modifier<'a>],
    ) -> Result<Rc<Instances>> {
        let (depth, count) = (self.tree[owner].depth + 1, size(&shape));
        if depth > limits::INSTANCE_DEPTH {
            return Err(self.too_nested(owner, class, span));
        }
        if count > limits::COMPONENTS {
            return Err(too_large(name, span));
        }
        self.spend(if traits.home == Home::Model { count / 8 } else { 8 * count })?;
        let (outer, mut all) = (self.tree[owner].origin.clone(), Vec::with_capacity(count));
        let entry = if self.classes.library.is_own(span) { span } else { outer.entry };
        let (mut path, mut picks) = (self.tree.path(owner, name), Vec::new());
        let stem = path.len();
        for position in 0..count {
            path.truncate(stem);
            picks.clear();
            for (index, &length) in indices(&shape, position).into_iter().zip(&shape) {
                let _ = write!(path, "{}{}", if picks.is_empty() { '[' } else { ',' }, index + 1);
                picks.push(Pick::Index(index as u32, length as u32));
            }
            path.extend((!picks.is_empty()).then_some(']'));
            let modifiers = modifiers.iter().map(|modifier| modifier.element(&picks)).collect();
            let id = self.classes.instance(class, Some(owner), modifiers);
            let origin = match traits.home {
                Home::Model => Origin { instance: path.as_str().into(), entry },
                _ => outer.clone(),
            };
            self.tree[id] = Node { traits, origin, depth, ..Node::default() };
            self.note_initial_algorithms(id);
            all.push(id);
        }
        Ok(Rc::new(Instances { class, shape, all }))
    }

    #[cold]
    fn too_nested(&self, owner: InstanceId, class: ClassId, span: Span) -> Problem {
        let definition = self.classes[class].span();
        let mut around = std::iter::successors(Some(owner), |&it| self.classes[it].parent);
        let (name, limit) = (self.classes[class].name, limits::INSTANCE_DEPTH);
        let message = match around.any(|it| self.classes.class_of(it).span() == definition) {
            true => format!(
                "`{name}` contains itself, beyond the limit of {limit} levels of components"
            ),
            false => format!("this passes the limit of {limit} levels of components"),
        };
        // The name of such an instance is too long to help.
        Problem::limit(span, message)
            .within(|| Origin { instance: "".into(), ..self.tree[owner].origin.clone() })
    }

    /// The type of the values of an expanded class.
    pub(super) fn type_of(&self, id: ClassId, span: Span) -> Result<Type> {
        let class = &self.classes[id];
        Ok(match class.basis {
            Basis::Real => Type::Real,
            Basis::Integer => Type::Integer,
            Basis::Boolean => Type::Boolean,
            Basis::String => Type::String,
            Basis::Enumeration(it) => Type::Enumeration(it),
            Basis::ExternalObject => Type::Object,
            Basis::Clock => return Err(Problem::unsupported(span, "a `Clock`")),
            Basis::Composite if class.is_function() => Type::Function,
            Basis::Composite => Type::Record(id),
        })
    }

    /// Combines the prefixes of a component with those around it, and checks them (section 4.5.2).
    fn traits(&self, owner: InstanceId, merged: &Merged<'a>, class: ClassId) -> Result<Traits> {
        let (outer, class, declaration) =
            (self.tree[owner].traits, &self.classes[class], merged.declaration);
        let causality = if merged.causality == Causality::Internal {
            class.causality
        } else {
            merged.causality
        };
        let (has_causality, has_connection) =
            (causality != Causality::Internal, merged.connection != Connection::Potential);
        let is_active = class.basis == Basis::Composite
            && matches!(class.restriction, Restriction::Model | Restriction::Block);
        let is_call = matches!(outer.home, Home::Call(_));
        let why = match () {
            () if class.is_function() && !is_call => "a function can only be an input of another",
            () if class.is_function() => "",
            () if class.is_partial && class.basis == Basis::Composite && !is_call => {
                "the class is partial"
            }
            () if class.restriction == Restriction::Package => "a package has no instances",
            () if is_active && (is_call || outer.in_connector) => {
                "a function or a connector cannot hold a model or a block"
            }
            () if is_active
                && (has_causality
                    || has_connection
                    || merged.variability != Variability::Continuous) =>
            {
                "a model or a block takes no such prefix"
            }
            () if class.is_connector() && merged.variability <= Variability::Parameter => {
                "a connector cannot be a parameter or a constant"
            }
            () if has_connection && outer.connection != Connection::Potential => {
                "it lies in a component that is already `flow` or `stream`"
            }
            () if merged.causality != Causality::Internal
                && outer.causality != Causality::Internal
                && !is_call =>
            {
                "it lies in a component that is already `input` or `output`"
            }
            () if (has_connection || outer.connection != Connection::Potential)
                && !matches!(class.basis, Basis::Real | Basis::Composite) =>
            {
                "only a Real can be `flow` or `stream`"
            }
            () if merged.connection == Connection::Stream && !outer.in_connector => {
                "only a connector can hold a `stream`"
            }
            () => "",
        };
        if !why.is_empty() {
            let message = format!(
                "`{}` cannot be declared as this `{}`: {why}",
                declaration.name, class.name
            );
            return Err(Problem::new(declaration.span, message));
        }
        let evaluate = declaration.annotation.value("Evaluate");
        // Such a record is a device's precomputed data. As numbers, it decides the branches of the
        // functions that read it, and its zeros take terms out of the equations.
        let binding = declaration.modification.value.as_ref();
        let is_precomputed = declaration.prefixes.is_final
            && class.is_record()
            && binding.is_some_and(|it| matches!(it.kind, Form::Call(_)));
        let is_data = class.basis != Basis::Composite || class.is_connector() || class.is_record();
        Ok(Traits {
            variability: merged.variability.min(outer.variability),
            causality: if has_causality { causality } else { outer.causality },
            connection: if has_connection { merged.connection } else { outer.connection },
            is_interface: outer.is_interface && is_data,
            in_connector: outer.in_connector || class.is_connector(),
            is_potential: outer.is_potential
                || class.restriction == Restriction::ExpandableConnector,
            is_evaluated: outer.is_evaluated
                || is_precomputed
                || !self.is_flat
                    && evaluate.is_some_and(|it| matches!(it.kind, Form::Boolean(true))),
            ..outer
        })
    }

    /// Finds what the initial algorithms of an instance assign, which by default is not fixed.
    pub(super) fn note_initial_algorithms(&mut self, instance: InstanceId) {
        for (section, _) in self.classes.sections(instance) {
            if section.initial && section.algorithm {
                for target in section.clauses.iter().flat_map(|clause| clause.targets()) {
                    self.note_scripted(instance, &target.parts);
                }
            }
        }
    }

    fn note_scripted(&mut self, instance: InstanceId, path: &'a [crate::grammar::Part]) {
        if let Some((first, rest)) = path.split_first() {
            self.tree[instance].scripted.entry(first.name).or_default().push(rest);
        }
    }
}

#[cold]
pub(super) fn cycle(what: &str, name: Name, span: Span) -> Problem {
    Problem::new(span, format!("`{name}` is needed to work out its own {what}"))
}

#[cold]
fn too_large(name: Name, span: Span) -> Problem {
    let limit = limits::COMPONENTS;
    Problem::limit(span, format!("with `{name}` the model passes the limit of {limit} components"))
}
