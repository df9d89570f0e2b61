//! Evaluating expressions (chapter 3).

use saltus_diagnostics::{ErrorKind, Span};
use saltus_symbolic::Expr;

use super::context::Mode;
use super::state::Flattener;
use super::value::{Type, Value};
use crate::grammar::{Expression, Form};
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) -> Result<Value<'a>> {
        let span = expression.span;
        self.nested(span, |l| match &expression.kind {
            Form::Reference(reference) => l.reference(reference),
            Form::Call(call) => l.call(call),
            Form::Chain(first, rest) => l.chain(first, rest),
            Form::If(branches, otherwise) => l.conditional(branches, otherwise),
            Form::Negative(operand) => l.negative(operand),
            Form::Array(items) => l.array(items),
            _ => l.other_form(expression),
        })
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn other_form(&mut self, expression: &'a Expression) -> Result<Value<'a>> {
        let span = expression.span;
        match &expression.kind {
            &Form::Integer(value) => Ok(self.integer(value)),
            &Form::Real(value) => Ok(Value::scalar(Type::Real, self.m.constant(value))),
            &Form::Boolean(value) => Ok(Value::scalar(Type::Boolean, self.number(value.into()))),
            Form::Text(text) => self.string(text),
            Form::Partial(call) => self.partial_application(call),
            Form::Not(operand) => {
                let value = self.expression(operand)?;
                if self.operator_record(value.ty).is_some() {
                    return self.overloaded_unary("'not'", value, span);
                }
                self.common(Type::Boolean, value.ty, operand.span)?;
                self.map(Type::Boolean, value, |x| !x)
            }
            Form::Range(bounds) => self.range(bounds, span, self.truncates),
            Form::Scripted(operand) => {
                self.in_mode(Mode { at_instant: true, ..self.mode }, |l| l.expression(operand))
            }
            Form::Matrix(rows) => self.matrix(rows),
            Form::Comprehension(term, counters) => self.comprehension(term, counters),
            Form::Subscripted(array, subscripts) => {
                let whole = self.expression(array)?;
                self.subscripted(whole, subscripts, "this array")
            }
            Form::End => self
                .frame
                .end
                .clone()
                .ok_or_else(|| Problem::new(span, "`end` has a value only in a subscript")),
            _ => Err(Problem::new(span, "expected a value")),
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn negative(&mut self, operand: &'a Expression) -> Result<Value<'a>> {
        let value = self.expression(operand)?;
        if self.operator_record(value.ty).is_some() {
            return self.overloaded_unary("'-'", value, operand.span);
        }
        self.common(Type::Real, value.ty, operand.span)?;
        match value.integer() {
            Some(exact) => Ok(self.integer(exact.saturating_neg())),
            None => self.map(value.ty, value, |x| -x),
        }
    }

    /// An if-expression. If its branches cannot all stand, parameters may choose among them.
    #[inline(never)] // Keeps the frames of a recursion small.
    fn conditional(
        &mut self,
        branches: &'a [(Expression, Expression)],
        otherwise: &'a Expression,
    ) -> Result<Value<'a>> {
        match self.attempt(|l| l.branches(branches, otherwise)) {
            Err(problem) if problem.kind() != ErrorKind::Limit && self.decide_any(branches) => {
                self.branches(branches, otherwise)
            }
            other => other,
        }
    }

    /// Folds the parameters that decide conditions, and says whether there were any.
    fn decide_any(&mut self, branches: &'a [(Expression, Expression)]) -> bool {
        let mark = self.folded.trail.len();
        for (condition, _) in branches {
            match self.silently(|l| l.structural_condition(condition)).map(Expr::value) {
                Ok(None | Some(0.0)) => {}
                _ => break,
            }
        }
        self.folded.trail.len() > mark
    }

    /// Branches that are never taken are not evaluated: they may index outside an array, or recurse.
    fn branches(
        &mut self,
        branches: &'a [(Expression, Expression)],
        otherwise: &'a Expression,
    ) -> Result<Value<'a>> {
        let (mut open, mut last) = (Vec::new(), otherwise);
        let mut reached = self.number(1);
        for (condition, value) in branches {
            let condition = self.guarded(reached, |l| l.condition(condition))?;
            match condition.value() {
                Some(0.0) => continue,
                Some(_) => {
                    last = value;
                    break;
                }
                None => {
                    let taken = self.in_branch(reached.and(condition), |l| l.expression(value))?;
                    open.push((condition, taken, value.span));
                    reached = reached.and(!condition);
                }
            }
        }
        let mut rest = self.in_branch(reached, |l| l.expression(last))?;
        for (condition, value, span) in open.into_iter().rev() {
            rest = self.either(condition, value, rest, span)?;
        }
        Ok(rest)
    }

    /// Does `work` in the branch of an `if` that is taken where `condition` holds.
    pub(super) fn in_branch<T>(
        &mut self,
        condition: Expr<'a>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.open.branches += 1;
        let result = self.guarded(condition, work);
        self.open.branches -= 1;
        result
    }

    /// Makes a relation or a jump of `operands`, which messages will quote as it is written at `span`.
    pub(super) fn switching(
        &mut self,
        span: Span,
        operands: &[Expr<'a>],
        make: impl FnOnce() -> Expr<'a>,
    ) -> Expr<'a> {
        if self.mode.literal || operands.iter().all(|it| it.value().is_some()) {
            return make().literally();
        }
        let outer = self.here;
        self.locate(span);
        self.here = outer;
        make().written_as(&self.quote(span))
    }
}
