//! What a call names, and the inputs and outputs that it has (sections 12.2 and 12.4.2).

use super::builtins::is_built_in;
use super::selections::Start;
use super::state::{Closure, Flattener, Formal};
use super::tree::Component;
use super::value::{Type, Value};
use crate::grammar::{Call, Causality, Expression, Name, Reference, Variability};
use crate::lookup::{Basis, ClassId, Found};
use crate::problem::{Problem, Result};
use saltus_diagnostics::{ErrorKind, Span};
use std::rc::Rc;

impl<'a> Flattener<'a> {
    /// The class that a call names, unless it is built in.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn callee(&mut self, call: &'a Call) -> Result<Option<Closure<'a>>> {
        let name = &call.function;
        let is_built_in = name.parts.len() == 1 && is_built_in(&name.parts[0].name);
        if is_built_in && !self.classes.hides(self.frame.scope, name)? {
            return Ok(None);
        }
        let class = match self.start(name)? {
            Some(Start::Class(class)) => class,
            Some(Start::Component(Component::Variable(id), _))
                if self.tree[id].ty == Type::Function =>
            {
                return self
                    .read(id)
                    .and_then(|value| self.closure_in(&value, name.span))
                    .map(Some);
            }
            Some(Start::Component(component, first)) if first + 1 < name.parts.len() => {
                self.class_through(component, name, first)?
            }
            Some(_) if !is_built_in => {
                return Err(Problem::new(
                    name.span,
                    format!("`{name}` is not a function; subscripts go in `[ ]`"),
                ));
            }
            _ => return Ok(None),
        };
        self.classes.expand(class)?;
        let found = &self.classes[class];
        let class = match found.basis {
            _ if found.definition.is_none() && !matches!(found.basis, Basis::Enumeration(_)) => {
                return Ok(None);
            }
            Basis::ExternalObject => {
                let (plain, wanted) = (self.classes.plain(class), Name::new("constructor"));
                match self.classes.in_instance(plain, wanted)? {
                    Some(Found::Class(constructor)) => constructor,
                    _ => return Err(self.classes.no_member(class, wanted, name.span)),
                }
            }
            _ if found.is_partial => {
                return Err(Problem::new(
                    name.span,
                    format!("`{name}` is partial, so it cannot be called"),
                ));
            }
            _ if found.is_function()
                || found.is_record()
                || matches!(found.basis, Basis::Enumeration(_)) =>
            {
                class
            }
            _ if is_built_in => return Ok(None),
            _ => {
                return Err(Problem::new(
                    name.span,
                    format!("`{name}` is a {}, not a function", found.restriction.keyword()),
                ));
            }
        };
        self.classes.expand(class)?;
        Ok(Some(Closure { class, bound: Vec::new() }))
    }

    /// The function that `a.b.P.f` names, where `a` and `b` are components (section 5.3.2).
    fn class_through(
        &mut self,
        mut component: Component,
        name: &'a Reference,
        first: usize,
    ) -> Result<ClassId> {
        let mut class = None;
        for pair in name.parts[first..].windows(2) {
            let (outer, part) = (&pair[0], &pair[1]);
            let found = match (class, &component) {
                (Some(class), _) => Some(self.classes.in_class(class, part, name)?),
                (None, Component::Instances(it)) if it.shape.is_empty() => {
                    let of = self.classes.class_of(it.all[0]);
                    if of.position(part.name).is_some_and(|it| of.members[it as usize].is_protected)
                    {
                        return Err(Problem::new(
                            part.span,
                            format!("`{}` is protected in `{}`", part.name, of.name),
                        ));
                    }
                    self.classes.in_instance(it.all[0], part.name)?
                }
                _ => {
                    return Err(Problem::new(
                        outer.span,
                        "a function can be named only through a scalar component",
                    ));
                }
            };
            match found {
                Some(Found::Class(inner)) => class = Some(inner),
                Some(Found::Component(instance, member)) => {
                    component = self.component(instance, member)?
                }
                _ => {
                    return Err(Problem::of(
                        ErrorKind::UnknownName,
                        part.span,
                        format!("`{}` has no function or class `{}`", outer.name, part.name),
                    ));
                }
            }
        }
        class.ok_or_else(|| {
            Problem::new(name.span, format!("`{name}` is not a function; subscripts go in `[ ]`"))
        })
    }

    /// `function f(a = 1)`.
    pub(super) fn partial_application(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let mut function = self.callee(call)?.ok_or_else(|| self.bad_call(call))?;
        let formals = self.formals(function.class)?;
        for named in &call.named {
            let input = position_of(&formals, named.name, named.span)?;
            let value = self.expression(&named.value)?;
            function
                .bound
                .push((named.name, self.convert(value, formals[input].ty, named.value.span)?));
        }
        Ok(self.closure(function))
    }

    /// The components of a function, or the fields of a record as the inputs of its constructor.
    pub(super) fn formals(&mut self, class: ClassId) -> Result<Rc<[Formal]>> {
        if let Some(known) = self.functions.formals.get(&class) {
            return Ok(known.clone());
        }
        self.classes.expand(class)?;
        let (plain, mut formals) = (self.classes.plain(class), Vec::new());
        for (member, name) in self.fields(class) {
            let merged = self.classes.component(plain, member)?;
            let (of, span) = (self.classes.component_class(&merged)?, merged.declaration.span);
            let has_value = merged.modifiers.iter().any(|it| it.value.is_some());
            let is_fixed = merged.modifiers.iter().any(|it| it.is_final)
                || merged.variability == Variability::Constant;
            let causality = match merged.causality {
                _ if self.classes[class].is_record() && is_fixed && has_value => {
                    Causality::Internal
                }
                _ if self.classes[class].is_record() => Causality::Input,
                Causality::Internal => self.classes[of].causality,
                own => own,
            };
            let is_public = !self.classes[class].members[member as usize].is_protected;
            if causality == Causality::Internal
                && is_public
                && self.classes[class].is_function()
                && !self.is_flat
            {
                return Err(Problem::new(
                    span,
                    format!("`{name}` is neither an input nor an output, so it must be protected"),
                ));
            }
            let rank = merged.dimensions.0.len() + self.classes[of].dimensions.len();
            formals.push(Formal {
                member,
                name,
                span,
                causality,
                ty: self.type_of(of, span)?,
                rank,
            });
        }
        Ok(self.functions.formals.entry(class).or_insert(formals.into()).clone())
    }
}

fn position_of(formals: &[Formal], name: Name, span: Span) -> Result<usize> {
    let is_input = |it: &&Formal| it.causality == Causality::Input;
    let position = formals.iter().position(|it| is_input(&it) && it.name == name);
    position.ok_or_else(|| {
        Problem::unknown(span, "input", &name, formals.iter().filter(is_input).map(|it| &*it.name))
    })
}

/// The expression that `call` gives for each input, by position or by name.
pub(super) fn given<'a>(
    formals: &[Formal],
    function: &Closure<'a>,
    call: &'a Call,
) -> Result<Vec<Option<&'a Expression>>> {
    let is_free = |it: &(usize, &Formal)| {
        it.1.causality == Causality::Input
            && function.bound.iter().all(|bound| bound.0 != it.1.name)
    };
    let (free, mut given) = (formals.iter().enumerate().filter(is_free), vec![None; formals.len()]);
    if let Some(surplus) = call.arguments.get(free.clone().count()) {
        let names: Vec<_> = free.map(|it| it.1.name.as_str()).collect();
        return Err(Problem::new(
            surplus.span,
            format!("too many arguments for `{}({})`", call.function, names.join(", ")),
        ));
    }
    free.zip(&call.arguments)
        .for_each(|((position, _), argument)| given[position] = Some(argument));
    for named in &call.named {
        if given[position_of(formals, named.name, named.span)?].replace(&named.value).is_some() {
            return Err(Problem::new(named.span, format!("`{}` is given twice", named.name)));
        }
    }
    Ok(given)
}
