//! Statements that stay statements: initial algorithms, the bodies of `when`, and procedures.

use super::context::Mode;
use super::equations::misplaced_when;
use super::selections::{Item, Selection};
use super::state::Flattener;
use super::tree::{Home, VariableId};
use super::value::Value;
use crate::grammar::{
    Branch, Causality, Clause, ClauseKind, Expression, Form, Operator, Reference, Variability,
};
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    /// An `initial` algorithm, or else the body of a `when` in an algorithm or of a procedure.
    pub(super) fn script(&mut self, clauses: &'a [Clause], initial: bool) -> Result {
        self.in_mode(Mode { script: true, ..self.mode }, |l| {
            clauses
                .iter()
                .try_for_each(|clause| l.nested(clause.span, |l| l.command(clause, initial)))
        })
    }

    fn command(&mut self, clause: &'a Clause, initial: bool) -> Result {
        let (m, span) = (self.m, clause.span);
        self.here = span;
        match &clause.kind {
            ClauseKind::Define(left, right) => self.assignment(left, right, initial),
            ClauseKind::Call(call) => self.effect(call, !initial && !self.mode.procedure),
            ClauseKind::For(..) | ClauseKind::While(_)
                if !self.mode.procedure
                    && clause
                        .holds(|it| matches!(it, ClauseKind::While(_) | ClauseKind::Break)) =>
            {
                self.loop_by_procedure(clause, initial)
            }
            ClauseKind::For(counters, body) => {
                self.for_clause(counters, body, &|l| l.script(body, initial))
            }
            ClauseKind::While(Branch { condition, body }) => {
                self.locate(span);
                // The condition may have statements of its own, so it stands within the loop.
                m.while_loop(self.number(1), || {
                    m.if_then(!self.condition(condition)?, || m.break_loop());
                    self.script(body, initial)
                })
            }
            ClauseKind::If(branches, otherwise) => self.if_command(branches, otherwise, initial),
            ClauseKind::When(_) if self.in_function() => {
                Err(Problem::new(span, "a function cannot use `when`"))
            }
            ClauseKind::When(_) => Err(misplaced_when(span)),
            ClauseKind::Break if self.mode.procedure => {
                m.break_loop();
                Ok(())
            }
            ClauseKind::Return if self.in_function() => {
                m.leave();
                Ok(())
            }
            ClauseKind::Break => Err(Problem::new(span, "`break` must be in a loop")),
            ClauseKind::Return => Err(Problem::new(span, "`return` must be in a function")),
            ClauseKind::Connect(..) => {
                Err(Problem::new(span, "`connect` cannot stand in an algorithm"))
            }
        }
    }

    /// Writes a loop that only a procedure can run, and assigns what it leaves.
    fn loop_by_procedure(&mut self, clause: &'a Clause, initial: bool) -> Result {
        for target in clause.targets() {
            for id in self.variables_under(target)? {
                self.is_settable(id, target, initial)?;
            }
        }
        let mut results = self.loop_as_procedure(clause)?;
        self.locate(clause.span);
        for (_, value) in &mut results {
            *value = self.held(value)?;
        }
        results.into_iter().try_for_each(|(id, value)| {
            self.declared(id).and_then(|it| self.copy(&it, &value, clause.span))
        })
    }

    fn if_command(
        &mut self,
        branches: &'a [Branch],
        otherwise: &'a [Clause],
        initial: bool,
    ) -> Result {
        let Some((Branch { condition, body }, rest)) = branches.split_first() else {
            return self.in_branch(self.number(1), |l| l.script(otherwise, initial));
        };
        let (m, holds) = (self.m, self.condition(condition)?);
        let taken = |l: &mut Self| l.in_branch(l.number(1), |l| l.script(body, initial));
        let others =
            |l: &mut Self| l.nested(condition.span, |l| l.if_command(rest, otherwise, initial));
        match holds.value() {
            Some(0.0) => others(self),
            Some(_) => taken(self),
            None => {
                self.locate(condition.span);
                m.if_then(holds, || taken(self))?;
                m.otherwise(|| others(self))
            }
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn assignment(&mut self, left: &'a Expression, right: &'a Expression, initial: bool) -> Result {
        let mut sides = self.sides(left, right)?;
        let is_several = sides.len() > 1
            || sides.iter().any(|(_, value)| value.len() > 1 || !value.ty.is_plain());
        if is_several && self.reads_targets(left, right) {
            // Elements are assigned one by one, so a later one would read an earlier one's new value.
            self.locate(left.span);
            for (_, value) in &mut sides {
                *value = self.held(value)?;
            }
        }
        for (left, value) in sides {
            let target = self.target(left, initial)?;
            let value = self.storable(value, target.ty, right.span)?;
            self.copy(&target, &value, left.span).map_err(|problem| match self.mode.procedure {
                // An array of the size `:` can grow only where its function is inlined.
                true => problem.for_want_of_constants(),
                false => problem,
            })?;
        }
        Ok(())
    }

    pub(super) fn copy(
        &mut self,
        target: &Value<'a>,
        value: &Value<'a>,
        span: saltus_diagnostics::Span,
    ) -> Result {
        self.each_pair(target, value, span, &|l, target, value| {
            l.m.assign(target, value);
            Ok(())
        })
    }

    /// Whether `right` reads a variable of `left` other than element by corresponding element.
    fn reads_targets(&mut self, left: &'a Expression, right: &'a Expression) -> bool {
        let targets: Vec<_> = match &left.kind {
            Form::Tuple(items) => {
                items.iter().flatten().filter_map(Expression::as_reference).collect()
            }
            _ if self.is_elementwise(left, right) => return false,
            _ => left.as_reference().into_iter().collect(),
        };
        right.mentions(|name| targets.iter().any(|target| target.parts[0].name == name))
    }

    /// Whether each element of `value` reads no element of `target` but its own.
    fn is_elementwise(&mut self, target: &'a Expression, value: &'a Expression) -> bool {
        let own = target.as_reference().map(|target| target.parts[0].name);
        if !value.mentions(|name| Some(name) == own) {
            return true;
        }
        match &value.kind {
            Form::Reference(_) => self.quote(value.span) == self.quote(target.span),
            Form::Negative(operand) | Form::Not(operand) => self.is_elementwise(target, operand),
            Form::Chain(first, rest) => {
                let operands = || rest.iter().map(|link| &link.1).chain([&**first]);
                let is_product =
                    rest.iter().any(|link| matches!(link.0, Operator::Multiply | Operator::Power));
                let mut is_array = |it: &&'a Expression| {
                    !self.silently(|l| l.expression(it)).is_ok_and(|it| it.shape.is_empty())
                };
                let mixes = is_product && operands().filter(&mut is_array).count() > 1
                    || rest.iter().any(|link| link.0 == Operator::Power);
                !mixes && operands().all(|operand| self.is_elementwise(target, operand))
            }
            Form::Call(call) => call.function.as_name().is_some_and(|it| it == "pre"),
            _ => false,
        }
    }

    /// The variables that a statement, or an equation in a `when`, sets.
    pub(super) fn target(&mut self, target: &'a Expression, initial: bool) -> Result<Value<'a>> {
        let selection = self.assigned(target, initial)?;
        if !selection.late.is_empty() {
            return Err(Problem::not_constant(
                target.span,
                "the subscript of a component that is assigned",
            ));
        }
        let reference = target.as_reference().expect("it has been selected");
        self.selected(selection, reference, |l, id| {
            l.tree[id].cell.clone().map_or_else(|| l.declared(id), Ok)
        })
    }

    /// What the left of an assignment selects, all of which can be set.
    pub(super) fn assigned(
        &mut self,
        target: &'a Expression,
        initial: bool,
    ) -> Result<Selection<'a>> {
        let reference = target
            .as_reference()
            .ok_or_else(|| Problem::new(target.span, "expected the variable to be set"))?;
        let selection = self.selection(reference, "set")?;
        for item in &selection.items {
            match *item {
                Item::Variable(id, _) => self.is_settable(id, reference, initial).map(drop)?,
                Item::Instance(instance) => {
                    self.check_home(self.tree[instance].traits, reference)?
                }
                Item::Open(..) | Item::Absent => {}
            }
        }
        Ok(selection)
    }

    /// A function may set only its own outputs and protected variables.
    fn check_home(&self, traits: super::tree::Traits, reference: &Reference) -> Result {
        let is_own = traits.home == self.tree[self.frame.scope.instance].traits.home;
        match is_own && !(self.in_function() && traits.causality == Causality::Input) {
            true => Ok(()),
            false => {
                Err(Problem::new(reference.span, format!("`{reference}` cannot be assigned here")))
            }
        }
    }

    /// Whether an assignment to `reference` sets the variable `id`. It is an error unless that is a
    /// field which an assignment to a whole record leaves out.
    pub(super) fn is_settable(
        &self,
        id: VariableId,
        reference: &Reference,
        initial: bool,
    ) -> Result<bool> {
        let variable = &self.tree[id];
        let traits = variable.traits;
        let what = match (traits.variability, traits.causality) {
            _ if variable.is_parameter()
                && reference.parts.last().is_some_and(|it| it.name != variable.name) =>
            {
                return Ok(initial && traits.variability == Variability::Parameter);
            }
            _ if matches!(traits.home, Home::Call(_))
                && variable.owner != self.frame.scope.instance =>
            {
                ""
            }
            (Variability::Constant, _) => "a constant, and cannot be set",
            (Variability::Parameter, _)
                if !(initial || self.mode.procedure && variable.cell.is_some()) =>
            {
                "a parameter, and cannot change during a run; declare it `discrete`"
            }
            (_, Causality::Input) if traits.is_interface => "an input, and cannot be set",
            _ => "",
        };
        match what {
            "" => self.check_home(traits, reference).map(|()| true),
            _ => Err(Problem::new(reference.span, format!("`{reference}` is {what}"))),
        }
    }
}
