//! Calls of functions and of constructors: finding the callee, and matching arguments to its inputs
//! (sections 12.4 and 12.6).

use std::rc::Rc;

use saltus_diagnostics::{ErrorKind, Span};

use super::builtins::is_built_in;
use super::context::Fold;
use super::references::Start;
use super::state::{Closure, Flattener, Formal};
use super::tree::Component;
use super::value::{Shape, Type, Value, mismatch, size};
use crate::grammar::{
    Call, Causality, Expression, Form, Name, Reference, Restriction, Variability,
};
use crate::limits;
use crate::lookup::{Basis, ClassId, Found};
use crate::problem::{Problem, Result};

/// What a call gives for each input, unless it leaves the input to its default.
pub(super) type Arguments<'a> = Vec<Option<(Value<'a>, Span)>>;

impl<'a> Flattener<'a> {
    /// The first result of a call.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn call(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let Some(function) = self.callee(call)? else { return self.built_in(call) };
        let class = function.class;
        let first = self.results(function, call, false)?.into_iter().next();
        let first = first
            .ok_or_else(|| Problem::new(call.span, format!("`{}` has no output", call.function)))?;
        self.check_assigned(class, 0, &first).map(|()| first)
    }

    /// The sides of `left = right` or `(a, b) = f(x)`: each target, and the value that it gets.
    pub(super) fn sides(
        &mut self,
        left: &'a Expression,
        right: &'a Expression,
    ) -> Result<Vec<(&'a Expression, Value<'a>)>> {
        match &left.kind {
            Form::Tuple(targets) => self.tuple_sides(targets, left.span, right),
            _ => Ok(vec![(left, self.expression(right)?)]),
        }
    }

    fn tuple_sides(
        &mut self,
        targets: &'a [Option<Expression>],
        span: Span,
        right: &'a Expression,
    ) -> Result<Vec<(&'a Expression, Value<'a>)>> {
        let callee = match &right.kind {
            Form::Call(call) => self.callee(call)?.map(|function| (function, call)),
            _ => None,
        };
        let Some((function, call)) = callee else {
            return Err(Problem::new(
                right.span,
                "expected a call of a function with several outputs",
            ));
        };
        let class = function.class;
        let results = self.results(function, call, false)?;
        if results.len() < targets.len() {
            return Err(Problem::new(
                span,
                format!("`{}` has fewer than {} outputs", call.function, targets.len()),
            ));
        }
        let mut sides = Vec::new();
        for (position, (target, value)) in targets.iter().zip(results).enumerate() {
            if let Some(target) = target {
                self.check_assigned(class, position, &value)?;
                sides.push((target, value));
            }
        }
        Ok(sides)
    }

    fn check_assigned(&mut self, class: ClassId, output: usize, value: &Value<'a>) -> Result {
        let is_lacking = value
            .as_slice()
            .is_some_and(|all| all.iter().any(|&it| super::value::is_unassigned(it)));
        if !is_lacking
            || self.mode.guard.is_some()
            || self.mode.script && !self.is_flat
            || !self.classes[class].is_function()
        {
            return Ok(());
        }
        let formals = self.formals(class)?;
        let Some(output) =
            formals.iter().filter(|it| it.causality == Causality::Output).nth(output)
        else {
            return Ok(());
        };
        Err(Problem::new(
            output.span,
            format!("`{}` is left with no value, or with NaN", output.name),
        ))
    }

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

    /// All the results of a call. A function is inlined if that can be done, if need be with its
    /// Integer arguments as numbers. Otherwise it becomes a procedure. If it cannot, as one that
    /// makes a table cannot, all its arguments become numbers.
    pub(super) fn results(
        &mut self,
        function: Closure<'a>,
        call: &'a Call,
        is_statement: bool,
    ) -> Result<Vec<Value<'a>>> {
        let class = function.class;
        if let Basis::Enumeration(_) = self.classes[class].basis {
            return self.literal_numbered(class, call).map(|literal| vec![literal]);
        }
        let formals = self.formals(class)?;
        let given = given(&formals, &function, call)?;
        let arguments = |l: &mut Self, folded: fn(Type) -> bool| {
            l.arguments(&formals, &function, &given, folded)
        };
        let (mark, symbolic) = (self.folded.trail.len(), arguments(self, |_| false)?);
        if self.classes[class].is_record() {
            return self.construct(class, symbolic, call).map(|record| vec![record]);
        }
        let inline = |l: &mut Self, arguments| {
            l.vectorized(class, arguments, call.span, Self::inline_within_budget)
        };
        let is_outermost = !self.in_function();
        if self.may_inline(class, &symbolic) {
            match self.attempt(|l| inline(l, symbolic.clone())) {
                Err(problem) if problem.needs_constant() => {}
                other => return other,
            }
            if is_outermost {
                let counted = |l: &mut Self| match arguments(l, Type::is_countable)? {
                    arguments if l.folded.trail.len() > mark => inline(l, arguments).map(Some),
                    _ => Ok(None),
                };
                match self.attempt(counted) {
                    Ok(Some(results)) => return Ok(results),
                    Err(problem) if !problem.needs_constant() => return Err(problem),
                    _ => {}
                }
            }
        }
        let run = if is_statement { Self::perform } else { Self::call_procedure };
        match self.attempt(|l| l.vectorized(class, symbolic, call.span, run)) {
            Err(problem) if problem.needs_constant() && is_outermost => {
                let arguments = arguments(self, |_| true)?;
                self.folding(Fold::Everything, |l| {
                    l.vectorized(class, arguments, call.span, Self::inline)
                })
            }
            other => other,
        }
    }

    fn arguments(
        &mut self,
        formals: &[Formal],
        function: &Closure<'a>,
        given: &[Option<&'a Expression>],
        folded: fn(Type) -> bool,
    ) -> Result<Arguments<'a>> {
        let mut arguments = Vec::new();
        for (input, argument) in formals.iter().zip(given) {
            let fold = if folded(input.ty) { Fold::Everything } else { Fold::Nothing };
            let bound = function
                .bound
                .iter()
                .find(|it| it.0 == input.name)
                .map(|it| (it.1.clone(), input.span));
            let evaluate = |argument: &'a Expression| -> Result<_> {
                let value = self.folding(fold, |l| l.expression(argument))?;
                Ok((self.convert(value, input.ty, argument.span)?, argument.span))
            };
            arguments.push(argument.map(evaluate).transpose()?.or(bound));
        }
        Ok(arguments)
    }

    /// `E(i)`, the literal of an enumeration with that number.
    fn literal_numbered(&mut self, class: ClassId, call: &'a Call) -> Result<Value<'a>> {
        let ([number], []) = (&call.arguments[..], &call.named[..]) else {
            return Err(Problem::new(
                call.span,
                format!("`{}` takes the number of one of its literals", call.function),
            ));
        };
        let (value, ty) = (self.typed(number, Type::Integer)?, self.type_of(class, call.span)?);
        let (value, count) =
            (self.convert(value, Type::Integer, number.span)?, self.count_of(ty).unwrap_or(0));
        match value.number() {
            Some(it) if it < 1.0 || it > count as f64 => Err(Problem::new(
                number.span,
                format!("`{}` has no literal of the number {it}", call.function),
            )),
            _ => Ok(Value { ty, ..value }),
        }
    }

    fn construct(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        call: &Call,
    ) -> Result<Value<'a>> {
        if self.classes[class].restriction == Restriction::OperatorRecord
            && self.classes[class].position(Name::new("'constructor'")).is_some()
        {
            let what =
                format!("the overloaded constructor of the `operator record` `{}`", call.function);
            return Err(Problem::unsupported(call.span, &what));
        }
        self.activate(class, arguments, call.span).map(|instance| self.record(instance))
    }

    /// Applies `apply` once, or to each element of the arguments that have dimensions to spare
    /// (section 12.4.6).
    fn vectorized(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
        apply: fn(&mut Self, ClassId, Arguments<'a>, Span) -> Result<Vec<Value<'a>>>,
    ) -> Result<Vec<Value<'a>>> {
        let formals = self.formals(class)?;
        let spare = |(input, argument): (&Formal, &Option<(Value<'a>, Span)>)| {
            argument.as_ref().map_or(Shape::new(), |it| {
                it.0.shape[..it.0.shape.len().saturating_sub(input.rank)].into()
            })
        };
        let spares: Vec<Shape> = formals.iter().zip(&arguments).map(spare).collect();
        let Some(outer) = spares.iter().find(|it| !it.is_empty()).cloned() else {
            return apply(self, class, arguments, span);
        };
        self.each_element(class, arguments, (spares, outer), span, apply).map(|each| vec![each])
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn each_element(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        (spares, outer): (Vec<Shape>, Shape),
        span: Span,
        apply: fn(&mut Self, ClassId, Arguments<'a>, Span) -> Result<Vec<Value<'a>>>,
    ) -> Result<Value<'a>> {
        if let Some(other) = spares.iter().find(|it| !it.is_empty() && **it != outer) {
            return Err(mismatch(span, &outer, other));
        }
        let formals = self.formals(class)?;
        let outputs: Vec<_> =
            formals.iter().filter(|it| it.causality == Causality::Output).collect();
        let [output] = outputs[..] else {
            return Err(Problem::mistyped(
                span,
                "only a function with one output can be applied to each element of an array",
            ));
        };
        let is_lazy = output.rank == 0
            && output.ty.is_plain()
            && !self.is_short(size(&outer))
            && !self.in_function();
        let operands: Vec<_> = arguments.iter().flatten().map(|it| it.0.clone()).collect();
        let frame = self.frame.clone();
        let one = move |l: &mut Self, at: &[saltus_symbolic::Expr<'a>]| {
            let mut arguments = arguments.clone();
            for (argument, _) in arguments.iter_mut().zip(&spares).filter(|it| !it.1.is_empty()) {
                let Some((value, _)) = argument else { continue };
                *value = l.slice(
                    value.clone(),
                    at.iter().map(|&it| Value::scalar(Type::Integer, it)).collect(),
                )?;
            }
            Ok(l.in_frame(frame.clone(), |l| apply(l, class, arguments, span))?.remove(0))
        };
        if is_lazy && operands.iter().all(|it| it.ty.is_plain()) {
            // If the function cannot be applied in this way, that must come to light now.
            let first = self.subscripts_at(&outer, 0);
            self.silently(|l| one(l, &first))?;
            return self.derived(output.ty, outer, operands, move |l, _, at| {
                one(l, at).and_then(|it| l.element(&it, &[]))
            });
        }
        self.spend(size(&outer).min(limits::ELEMENTS))?;
        let each = (0..size(&outer))
            .map(|position| Ok((one(self, &self.subscripts_at(&outer, position))?, span)));
        let each = each.collect::<Result<_>>()?;
        self.stack(&outer, each)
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
fn given<'a>(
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
