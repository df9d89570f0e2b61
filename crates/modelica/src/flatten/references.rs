//! What a reference such as `a[1].b.c[2:3]` selects (sections 5.3 and 10.6.9).

use std::rc::Rc;

use saltus_diagnostics::ErrorKind;
use smallvec::SmallVec;

use super::state::{Closure, Flattener};
use super::tree::{Component, Instances, VariableId};
use super::value::{Shape, Type, Value, is_unassigned};
use crate::grammar::{Expression, Name, Part, Reference, Restriction, Variability};
use crate::lookup::{Basis, ClassId, Declared, Found, InstanceId};
use crate::problem::{Problem, Result};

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
    /// Follows a reference through classes, up to its first component.
    pub(super) fn start(&mut self, reference: &'a Reference) -> Result<Option<Start<'a>>> {
        let (parts, scope) = (&reference.parts, self.frame.scope);
        if let Some(value) = self.frame.counter(parts[0].name).filter(|_| !reference.global) {
            return Ok(Some(match value.ty {
                Type::Record(_) => {
                    Start::Component(Component::Instances(self.instances_in(&value.clone())?), 0)
                }
                _ => Start::Value(value.clone()),
            }));
        }
        let Some(mut found) = self.classes.first(scope, reference)? else { return Ok(None) };
        for (position, part) in parts.iter().enumerate() {
            let (instance, member) = match (found, parts.get(position + 1)) {
                (Found::Class(class), None) => return Ok(Some(Start::Class(class))),
                (Found::Class(class), Some(next)) => {
                    self.classes.expand(class)?;
                    if let Basis::Enumeration(it) = self.classes[class].basis {
                        let literals = &self.classes.literals(it).1;
                        let known = literals.iter().map(|it| it.as_str());
                        let unknown = || Problem::unknown(next.span, "literal", &next.name, known);
                        let number =
                            literals.iter().position(|&it| it == next.name).ok_or_else(unknown)?;
                        return Ok(Some(Start::Value(Value::scalar(
                            Type::Enumeration(it),
                            self.number(number + 1),
                        ))));
                    }
                    found = self.classes.in_class(class, next, reference)?;
                    continue;
                }
                (Found::Component(instance, member) | Found::Constant(instance, member), _) => {
                    (instance, member)
                }
            };
            self.check_conditional(instance, member, part)?;
            let component = self.component(instance, member)?;
            let variability = match &component {
                &Component::Variable(id) => Some(self.tree[id].traits.variability),
                Component::Instances(it) => {
                    it.all.first().map(|&it| self.tree[it].traits.variability)
                }
                Component::Absent => None,
            };
            if matches!(found, Found::Constant(..))
                && variability.is_some_and(|it| it != Variability::Constant)
            {
                let message = match self.in_function() {
                    true => format!("a function cannot read `{}`; pass it as an input", part.name),
                    false => format!(
                        "`{}` lies in another class, so it can be read only if it is a constant",
                        part.name
                    ),
                };
                return Err(Problem::new(part.span, message));
            }
            return Ok(Some(Start::Component(component, position)));
        }
        unreachable!("the last part ends the search")
    }

    /// Only `connect` may name a conditional component (section 4.5.5). Libraries also do so under
    /// an `if` that has the same condition.
    pub(super) fn check_conditional(
        &self,
        instance: InstanceId,
        member: u32,
        part: &Part,
    ) -> Result {
        match self.classes.class_of(instance).members[member as usize].declared {
            Declared::Component(it)
                if it.condition.is_some() && !self.mode.connecting && self.open.branches == 0 =>
            {
                let message =
                    format!("`{}` is conditional, so it can be used only in `connect`", part.name);
                Err(Problem::new(part.span, message))
            }
            _ => Ok(()),
        }
    }

    /// The value of a reference.
    pub(super) fn reference(&mut self, reference: &'a Reference) -> Result<Value<'a>> {
        let (parts, span) = (&reference.parts, reference.span);
        let value = match self.start(reference)? {
            Some(Start::Component(component, first)) => {
                let selection = self.select(component, &parts[first..])?;
                self.selected(selection, reference, Self::read)?
            }
            Some(Start::Value(value))
                if parts.len() == 1
                    || value.ty != Type::Real && self.frame.counter(parts[0].name).is_none() =>
            {
                let last = &parts[parts.len() - 1];
                self.subscripted(value, &last.subscripts, &last.name)?
            }
            Some(Start::Value(_)) => return Err(no_elements(parts[0].name, &parts[1])),
            Some(Start::Class(class)) if self.classes[class].is_function() => {
                self.classes.expand(class)?;
                self.closure(Closure { class, bound: Vec::new() })
            }
            Some(Start::Class(_)) => {
                return Err(Problem::mistyped(
                    span,
                    format!("`{reference}` is a class, not a value"),
                ));
            }
            None => self.time(reference)?,
        };
        if value.as_scalar().is_some_and(is_unassigned) && self.in_function() && self.is_flat {
            return Err(Problem::new(span, format!("`{reference}` is read before it has a value")));
        }
        Ok(value)
    }

    fn time(&mut self, reference: &'a Reference) -> Result<Value<'a>> {
        let class = self.classes.class_of(self.frame.scope.instance);
        let refuse =
            |message: &str| Err(Problem::of(ErrorKind::UnknownName, reference.span, message));
        match reference.as_name().map(Name::as_str) {
            Some("time") if class.is_function() => {
                refuse("a function cannot read `time`; pass it as an input")
            }
            Some("time")
                if class.is_record()
                    || class.is_connector()
                    || class.restriction == Restriction::Package =>
            {
                refuse("only models and blocks can read `time`")
            }
            Some("time") => {
                self.seen = Variability::Continuous;
                Ok(Value::scalar(Type::Real, self.m.time()))
            }
            Some("t") => refuse("unknown name `t`; did you mean `time`?"),
            Some(name @ ("pi" | "PI")) => {
                refuse(&format!("unknown name `{name}`; write `Modelica.Constants.pi`"))
            }
            _ => Err(self.unknown(reference, "name", &["time"])),
        }
    }

    /// The error for a reference that names nothing, where `others` could have stood too.
    #[cold]
    pub(super) fn unknown(
        &self,
        reference: &Reference,
        what: &str,
        others: &[&'static str],
    ) -> Problem {
        let (first, visible) = (&reference.parts[0], self.classes.visible(Some(self.frame.scope)));
        let names = self.frame.counters.iter().map(|it| it.0).chain(visible).map(Name::as_str);
        Problem::unknown(first.span, what, &first.name, names.chain(others.iter().copied()))
            .note(self.classes.library.advice(&reference.to_string()))
    }

    /// What a reference to components selects. `role` says what it is needed for.
    pub(super) fn selection(
        &mut self,
        reference: &'a Reference,
        role: &str,
    ) -> Result<Selection<'a>> {
        match self.start(reference)? {
            Some(Start::Component(component, first)) => {
                self.select(component, &reference.parts[first..])
            }
            Some(Start::Value(_)) if self.frame.counter(reference.parts[0].name).is_some() => {
                Err(Problem::new(
                    reference.span,
                    format!("`{reference}` is a loop's counter, and cannot be {role}"),
                ))
            }
            None if reference.as_name().is_none_or(|it| it != "time") => {
                Err(self.unknown(reference, "name", &[]))
            }
            _ => Err(Problem::new(reference.span, format!("`{reference}` cannot be {role}"))),
        }
    }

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

    /// The number of values and the type, if `expression` names Boolean or an enumeration.
    pub(super) fn counted_type(
        &mut self,
        expression: &'a Expression,
    ) -> Result<Option<(usize, Type)>> {
        let Some(reference) = expression.as_reference() else { return Ok(None) };
        let Some(Start::Class(class)) = self.start(reference)? else { return Ok(None) };
        self.classes.expand(class)?;
        let ty = self.type_of(class, expression.span)?;
        Ok(self.count_of(ty).map(|count| (count, ty)))
    }

    /// The instances that a value of records stands for.
    pub(super) fn instances_in(&mut self, value: &Value<'a>) -> Result<Rc<Instances>> {
        let numbers = self.numbers(value, self.here, "which record this is")?;
        if numbers.iter().any(|number| number.is_nan()) {
            return Err(Problem::new(self.here, "a subscript is outside an array of records"));
        }
        let all: Vec<_> = numbers.into_iter().map(|number| InstanceId(number as u32)).collect();
        let class = match value.ty {
            Type::Record(class) => class,
            _ => self.classes[self.root].class,
        };
        Ok(Rc::new(Instances { class, shape: value.shape.clone(), all }))
    }
}

#[cold]
fn no_elements(name: Name, part: &Part) -> Problem {
    Problem::of(
        ErrorKind::UnknownName,
        part.span,
        format!("`{name}` has no element `{}`", part.name),
    )
}
