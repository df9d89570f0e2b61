//! The variables of one call, and inlining a function by executing it on expressions (section 12.4.4).

use saltus_diagnostics::{ErrorKind, Span};

use super::calls::Arguments;
use super::context::{Execution, Frame, Mode};
use super::state::Flattener;
use super::tree::{Attribute, Component, VariableId};
use super::value::{Type, Value, describe};
use crate::grammar::{Causality, Form};
use crate::limits;
use crate::lookup::{ClassId, InstanceId, Scope};
use crate::problem::{Problem, Result};

/// The operations that inlining one call may take. A function that needs more becomes a procedure.
const BUDGET: usize = 250_000;

impl<'a> Flattener<'a> {
    /// An instance of a function or a record with these arguments, and with its other variables as
    /// they are before its statements run.
    pub(super) fn activate(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<InstanceId> {
        let (instance, others) = self.enter(class, arguments, span)?;
        others.into_iter().try_for_each(|id| self.read(id).map(drop)).map(|()| instance)
    }

    /// An instance with these arguments, and its variables that have no value yet.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn enter(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<(InstanceId, Vec<VariableId>)> {
        let (formals, instance) = (self.formals(class)?, self.local_instance(class, span)?);
        // A size may name a later input, so all that are given come first.
        for (input, argument) in formals.iter().zip(&arguments) {
            if let Some((value, _)) = argument {
                self.preset(instance, input.member, value.clone())?;
            }
        }
        let mut leaves = Vec::new();
        for (formal, argument) in formals.iter().zip(&arguments) {
            let component = self.component(instance, formal.member)?;
            match (&component, argument) {
                (&Component::Variable(id), Some((value, span))) => {
                    self.check_size(id, value, *span)?
                }
                (_, Some((value, span))) if value.shape.len() != formal.rank => {
                    return Err(Problem::mistyped(
                        *span,
                        format!(
                            "`{}` has {} dimensions, but this is {}",
                            formal.name,
                            formal.rank,
                            describe(&value.shape)
                        ),
                    ));
                }
                (_, Some(_)) => {}
                (&Component::Variable(id), None)
                    if formal.causality == Causality::Input && self.lacks_default(class, id) =>
                {
                    return Err(Problem::new(
                        span,
                        format!("this call gives no value for the input `{}`", formal.name),
                    ));
                }
                (_, None) => self.add_leaves(&component, &mut leaves)?,
            }
        }
        Ok((instance, leaves))
    }

    /// Gives zeros to the outputs among `variables`. Their bindings may recurse, and a caller needs
    /// only their sizes.
    pub(super) fn blank_outputs(&mut self, mut variables: Vec<VariableId>) -> Result {
        variables.retain(|&id| self.tree[id].traits.causality == Causality::Output);
        let shapes: Result<Vec<_>> = variables.iter().map(|&id| self.shape(id)).collect();
        for (id, shape) in variables.into_iter().zip(shapes?) {
            let blank = self.spread(self.zero(self.tree[id].ty), &shape, self.tree[id].span)?;
            self.tree[id].cell = Some(blank);
        }
        Ok(())
    }

    /// The field of a record may do with its start value.
    fn lacks_default(&self, class: ClassId, id: VariableId) -> bool {
        if self.classes[class].is_record() {
            self.tree[id].default().is_none()
        } else {
            self.tree[id].binding.is_none()
        }
    }

    fn check_size(&mut self, id: VariableId, value: &Value<'a>, span: Span) -> Result {
        let (name, owner, dimensions) =
            (self.tree[id].name, self.tree[id].owner, self.tree[id].dimensions.clone());
        let (shape, axes) = self.dimensions(owner, &dimensions, Some(&value.shape))?;
        self.tree[id].axes = axes;
        if shape == value.shape {
            return Ok(());
        }
        let (wanted, found) = (describe(&shape), describe(&value.shape));
        Err(Problem::mistyped(span, format!("`{name}` is {wanted}, but this is {found}")))
    }

    /// Gives a variable of a call its first value.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn initialise(&mut self, id: VariableId) -> Result<Value<'a>> {
        let variable = &mut self.tree[id];
        let (name, span, ty, owner) = (variable.name, variable.span, variable.ty, variable.owner);
        if std::mem::replace(&mut variable.is_evaluating, true) {
            let message = format!(
                "`{name}` cannot be worked out: the sizes and values around it depend on each other"
            );
            return Err(Problem::new(span, message));
        }
        let is_field = !self.classes.class_of(owner).is_function();
        let start = self.tree[id].attribute(Attribute::Start).filter(|_| is_field);
        let first = |l: &mut Self| {
            let value = match l.tree[id].binding.clone().or(start) {
                Some(binding) => l.value_for(id, &binding, ty)?,
                None => {
                    let is_zero = is_field || ty == Type::String;
                    let blank = if is_zero {
                        l.zero(ty)
                    } else {
                        Value::scalar(ty, l.m.constant(f64::NAN))
                    };
                    l.shape(id).and_then(|shape| l.spread(blank, &shape, span))?
                }
            };
            l.store(value)
        };
        let value = self.nested(span, |l| {
            l.in_mode(
                Mode { literal: l.mode.literal || !l.generates_events(owner), ..l.mode },
                first,
            )
        });
        self.tree[id].is_evaluating = false;
        Ok(self.tree[id].cell.insert(value?).clone())
    }

    /// Whether the relations of an inlined function cause events (section 12.8).
    fn generates_events(&self, instance: InstanceId) -> bool {
        let class = self.classes.class_of(instance);
        class.annotation("GenerateEvents").is_some_and(|it| matches!(it.kind, Form::Boolean(true)))
    }

    /// Whether inlining is worth trying, and keeps the meaning of the function.
    pub(super) fn may_inline(&self, class: ClassId, arguments: &Arguments<'a>) -> bool {
        let is_constant = |(value, _): &(Value<'a>, Span)| {
            value.as_slice().is_some_and(|all| all.iter().all(|it| it.value().is_some()))
        };
        !self.functions.costly.contains(&class)
            && !self.functions.writing.contains(&class)
            && (!self.has_own_derivative(class) || arguments.iter().flatten().all(is_constant))
    }

    /// Inlines a function, unless that takes too many operations or goes too deep.
    pub(super) fn inline_within_budget(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Vec<Value<'a>>> {
        if !self.functions.inlining.is_empty() || self.fuel <= 2 * BUDGET {
            return self.inline(class, arguments, span);
        }
        let outer = std::mem::replace(&mut self.functions.reserve, self.fuel - BUDGET);
        let results = self.inline(class, arguments, span);
        self.functions.reserve = outer;
        results.map_err(|problem| match problem.kind() {
            ErrorKind::Limit => {
                self.functions.costly.insert(class);
                problem.for_want_of_constants()
            }
            _ => problem,
        })
    }

    pub(super) fn inline(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Vec<Value<'a>>> {
        self.check_recursion(class, span)?;
        self.functions.inlining.push((class, self.mode.guard));
        let results =
            self.activate(class, arguments, span).and_then(|instance| self.run_call(instance));
        self.functions.inlining.pop();
        results
    }

    fn check_recursion(&self, class: ClassId, span: Span) -> Result {
        let (calls, name) = (&self.functions.inlining, self.classes[class].name);
        if calls.iter().any(|call| call.0 == class && call.1 != self.mode.guard) {
            return Err(Problem::not_constant(
                span,
                &format!("the depth of the recursion of `{name}`"),
            ));
        }
        if calls.len() == limits::RECURSION {
            let limit = limits::RECURSION;
            return Err(Problem::limit(
                span,
                format!("`{name}` recurses beyond the limit of {limit} calls"),
            ));
        }
        Ok(())
    }

    /// Executes the body of a function whose variables are ready, and gives its outputs.
    fn run_call(&mut self, instance: InstanceId) -> Result<Vec<Value<'a>>> {
        let execution = Execution::new(Some(instance), self.number(0));
        let outer = Box::new((self.execution.replace(execution), self.pairs.take()));
        let mode =
            Mode { literal: self.mode.literal || !self.generates_events(instance), ..self.mode };
        let done = self.in_mode(mode, |l| l.body(instance, Self::execute));
        (self.execution, self.pairs) = *outer;
        done.and_then(|()| self.values_of(instance, Causality::Output))
    }

    /// Goes through the statements of a function with `run`, or makes its external call.
    pub(super) fn body(
        &mut self,
        instance: InstanceId,
        run: fn(&mut Self, &'a [crate::grammar::Clause]) -> Result,
    ) -> Result {
        let sections: Vec<_> = self.classes.sections(instance).collect();
        if let Some((second, _)) = sections.get(1) {
            return Err(Problem::new(
                second.span,
                "a function cannot have more than one algorithm",
            ));
        }
        self.within(instance, |l| {
            match (sections.first(), l.external_clause(l.classes[instance].class)) {
                (Some(&(section, scope)), _) => {
                    l.in_frame(Frame::new(scope), |l| run(l, &section.clauses))
                }
                (None, Some((part, clause))) => {
                    l.in_frame(Frame::new(Scope { instance, part }), |l| l.external(clause))
                }
                (None, None) => Ok(()),
            }
        })
    }

    /// The inputs or the outputs of a call, as they are now.
    pub(super) fn values_of(
        &mut self,
        instance: InstanceId,
        causality: Causality,
    ) -> Result<Vec<Value<'a>>> {
        let formals = self.formals(self.classes[instance].class)?;
        let wanted = formals.iter().filter(|it| it.causality == causality);
        wanted
            .map(|it| self.component(instance, it.member).and_then(|it| self.value_of(&it)))
            .collect()
    }
}
