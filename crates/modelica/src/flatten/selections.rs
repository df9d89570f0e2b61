//! What the parts of a reference such as `a[1].b.c[2:3]` select among components (section 10.6.9).

use super::elements::known_position;
use super::state::Flattener;
use super::tree::{Component, Instances, VariableId};
use super::value::{Shape, Type, Value};
use crate::grammar::{Name, Part, Reference, Restriction};
use crate::lookup::{ClassId, InstanceId};
use crate::problem::{Problem, Result};
use saltus_diagnostics::ErrorKind;
use smallvec::SmallVec;

/// What the start of a reference leads to.
pub(super) enum Start<'a> {
    /// A counter, `time` or the literal of an enumeration.
    Value(Value<'a>),
    Class(ClassId),
    /// A component, and the position of the part that names it.
    Component(Component, usize),
}

#[derive(Clone)]
pub(super) enum Item<'a> {
    Instance(InstanceId),
    /// A variable, with a subscript for each dimension unless it is meant whole.
    Variable(VariableId, Vec<Value<'a>>),
    /// An element of an expandable connector, whose existence or size a connection decides.
    Open(InstanceId, Name, Vec<Value<'a>>),
    Absent,
}

/// An array of variables or of instances.
#[derive(Clone, Default)]
pub(super) struct Selection<'a> {
    pub shape: Shape,
    pub items: SmallVec<[Item<'a>; 1]>,
    /// Subscripts of components that are known only during the run. If there are any, `items` has
    /// all that they could select, and there is one for each dimension of `shape`.
    pub late: Vec<Value<'a>>,
}

impl<'a> Flattener<'a> {
    /// What `parts` select, the first of which names `component`.
    pub(super) fn select(
        &mut self,
        component: Component,
        parts: &'a [Part],
    ) -> Result<Selection<'a>> {
        let (part, rest) = (&parts[0], &parts[1..]);
        let only = |item| Ok(Selection { items: [item].into(), ..Selection::default() });
        match component {
            Component::Absent if self.mode.connecting => only(Item::Absent),
            Component::Absent => Err(Problem::new(
                part.span,
                format!("`{}` is not there, since its condition is false", part.name),
            )),
            Component::Variable(_) if !rest.is_empty() => Err(no_elements(part.name, &rest[0])),
            Component::Variable(id)
                if self.tree[id].traits.is_potential && !self.mode.connecting =>
            {
                Err(Problem::new(
                    part.span,
                    format!("`{}` is not there, since nothing is connected to it", part.name),
                ))
            }
            Component::Variable(id) if part.subscripts.is_empty() => {
                only(Item::Variable(id, Vec::new()))
            }
            Component::Variable(id) => {
                let (shape, axes) = (self.shape(id)?, self.tree[id].axes.clone());
                only(Item::Variable(
                    id,
                    self.subscripts(&shape, Some(&axes), &part.subscripts, &part.name)?,
                ))
            }
            Component::Instances(it) if it.shape.is_empty() && part.subscripts.is_empty() => {
                match rest {
                    [] => only(Item::Instance(it.all[0])),
                    _ => self.select_in(it.all[0], rest),
                }
            }
            Component::Instances(instances) => self.select_among(&instances, parts),
        }
    }

    fn select_in(&mut self, instance: InstanceId, parts: &'a [Part]) -> Result<Selection<'a>> {
        let (class, part) = (self.classes.class_of(instance), &parts[0]);
        let is_open = class.restriction == Restriction::ExpandableConnector
            && self.mode.connecting
            && parts.len() == 1;
        if let Some(member) = class.position(part.name) {
            if class.members[member as usize].is_protected {
                return Err(Problem::new(
                    part.span,
                    format!("`{}` is protected in `{}`", part.name, class.name),
                ));
            }
            self.check_conditional(instance, member, part)?;
        }
        match self.child(instance, part.name)? {
            None | Some(Component::Variable(_)) if is_open => {
                let subscripts = part.subscripts.iter().map(|it| self.typed(it, Type::Integer));
                let item = Item::Open(instance, part.name, subscripts.collect::<Result<_>>()?);
                Ok(Selection { items: [item].into(), ..Selection::default() })
            }
            Some(component) => self.nested(part.span, |l| l.select(component, parts)),
            None => Err(self.classes.no_member(self.classes[instance].class, part.name, part.span)),
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn select_among(&mut self, instances: &Instances, parts: &'a [Part]) -> Result<Selection<'a>> {
        let (part, rest) = (&parts[0], &parts[1..]);
        let subscripts = self.subscripts(&instances.shape, None, &part.subscripts, &part.name)?;
        if let ([subscript], false) = (&subscripts[..], rest.is_empty())
            && let Some(index) = subscript.as_scalar()
            && let Some(position) = known_position(&instances.shape, &[index])
        {
            return self.select_in(instances.all[position], rest);
        }
        let mut selection = Selection::default();
        let positions = match self.positions(&instances.shape, &subscripts)? {
            Some(positions) => {
                selection.shape = subscripts.iter().flat_map(|it| it.shape.clone()).collect();
                positions
            }
            None if self.open.loops + self.open.sums > 0 && !self.mode.procedure
                || self.mode.connecting =>
            {
                return Err(Problem::not_constant(part.span, "the subscript of a component"));
            }
            None => {
                (selection.shape, selection.late) = (instances.shape.clone(), subscripts);
                (0..instances.all.len()).collect()
            }
        };
        self.spend(positions.len())?;
        let mut inner: Option<Shape> = None;
        for position in positions {
            let instance = instances.all[position];
            if rest.is_empty() {
                selection.items.push(Item::Instance(instance));
                continue;
            }
            let each = self.select_in(instance, rest)?;
            if !each.late.is_empty() && selection.shape.is_empty() {
                return Ok(each);
            }
            if !each.late.is_empty() {
                return Err(Problem::not_constant(rest[0].span, "the subscript of a component"));
            }
            if *inner.get_or_insert_with(|| each.shape.clone()) != each.shape {
                return Err(Problem::mistyped(
                    rest[0].span,
                    "these components differ in their sizes",
                ));
            }
            selection.items.extend(each.items);
        }
        selection.shape.extend(inner.unwrap_or_default());
        Ok(selection)
    }

    /// The value of a selection, where `read` gives those of whole variables.
    pub(super) fn selected(
        &mut self,
        selection: Selection<'a>,
        reference: &Reference,
        read: fn(&mut Self, VariableId) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let Selection { shape, items, late } = selection;
        let mut values = Vec::new();
        for item in items {
            let value = match item {
                Item::Instance(instance) => self.record(instance),
                Item::Variable(id, subscripts) => {
                    let whole = read(self, id)?;
                    if subscripts.is_empty() { whole } else { self.slice(whole, subscripts)? }
                }
                Item::Open(..) | Item::Absent => {
                    return Err(Problem::new(
                        reference.span,
                        format!("`{reference}` is not there"),
                    ));
                }
            };
            if shape.is_empty() {
                return Ok(value);
            }
            values.push((value, reference.span));
        }
        let value = self.stack(&shape, values)?;
        if late.is_empty() { Ok(value) } else { self.slice(value, late) }
    }

    /// The components that the first `count` parts of a reference could name, whatever the subscripts.
    pub(super) fn reach(
        &mut self,
        reference: &'a Reference,
        count: usize,
    ) -> Result<Vec<Component>> {
        let Some(Start::Component(component, first)) = self.start(reference)? else {
            return Ok(Vec::new());
        };
        let mut reached = vec![component];
        for part in reference.parts.iter().take(count).skip(first + 1) {
            for component in std::mem::take(&mut reached) {
                let Component::Instances(instances) = component else { continue };
                self.spend(instances.all.len())?;
                for &instance in &instances.all {
                    reached.extend(self.child(instance, part.name)?);
                }
            }
        }
        Ok(reached)
    }

    /// The variables that a reference could name, or that lie in what it could name.
    pub(super) fn variables_under(&mut self, reference: &'a Reference) -> Result<Vec<VariableId>> {
        let mut variables = Vec::new();
        for component in self.reach(reference, reference.parts.len())? {
            self.add_leaves(&component, &mut variables)?;
        }
        Ok(variables)
    }

    pub(super) fn add_leaves(
        &mut self,
        component: &Component,
        leaves: &mut Vec<VariableId>,
    ) -> Result {
        match component {
            &Component::Variable(id) => leaves.push(id),
            Component::Instances(instances) => {
                for &instance in &instances.all {
                    for &member in self.classes.class_of(instance).components.clone().iter() {
                        let inner = self.component(instance, member)?;
                        self.nested(self.here, |l| l.add_leaves(&inner, leaves))?;
                    }
                }
            }
            Component::Absent => {}
        }
        Ok(())
    }
}

#[cold]
pub(super) fn no_elements(name: Name, part: &Part) -> Problem {
    Problem::of(
        ErrorKind::UnknownName,
        part.span,
        format!("`{name}` has no element `{}`", part.name),
    )
}
