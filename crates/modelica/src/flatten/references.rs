//! What a name means in an expression: a counter, a class, a literal or a component (section 5.3).

use std::rc::Rc;

use saltus_diagnostics::ErrorKind;

use super::selections::{Selection, Start, no_elements};
use super::state::{Closure, Flattener};
use super::tree::{Component, Instances};
use super::value::{Type, Value, is_unassigned};
use crate::grammar::{Expression, Name, Part, Reference, Restriction, Variability};
use crate::lookup::{Basis, Declared, Found, InstanceId};
use crate::problem::{Problem, Result};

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
        match reference.as_name().as_deref() {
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
        let names: Vec<_> = self.frame.counters.iter().map(|it| it.0).chain(visible).collect();
        let names = names.iter().map(Name::as_str);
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
        if value.len() > 0 && !matches!(value.ty, Type::Record(_)) {
            return Err(Problem::mistyped(self.here, "expected a record"));
        }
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
