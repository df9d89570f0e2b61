//! Evaluating expressions, and asking for a kind of value: a scalar, a condition, a constant.

use saltus_symbolic::Expr;

use super::value::{Value, expect_type, mismatch, too_many, truncate};
use super::{Fold, Lowering};
use crate::limits;
use crate::problem::{Problem, Result};
use crate::syntax::{Expression, Form, Name, Span, Type, Variability};

impl<'a> Lowering<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) -> Result<Value<'a>> {
        let span = expression.span;
        self.nested(span, |l| match &expression.kind {
            &Form::Literal(value, ty) => Ok(Value::scalar(ty, l.m.constant(value))),
            Form::Reference(reference) => l.reference(reference),
            Form::Call(call) => l.call(call),
            Form::Negative(operand) => l.prefixed(operand, false),
            Form::Not(operand) => l.prefixed(operand, true),
            Form::Chain(first, rest) => l.chain(first, rest),
            Form::If(branches, otherwise) => l.conditional(branches, otherwise),
            Form::Range(bounds) => l.range(bounds, span, false),
            Form::Array(items) => l.array(items, span),
            Form::Matrix(rows) => l.matrix(rows),
            Form::Comprehension(term, counters) => l.comprehension(term, counters, span),
            Form::End => match l.scope.end {
                Some(length) => Ok(Value::scalar(Type::Integer, l.number(length))),
                None => Err(Problem::new(span, "`end` has a value only in a subscript")),
            },
            Form::Text(_) => Err(Problem::unsupported(span, "a `String` value")),
            Form::Tuple(_) | Form::Colon => Err(Problem::new(span, "expected a value")),
        })
    }

    fn prefixed(&mut self, operand: &'a Expression, boolean: bool) -> Result<Value<'a>> {
        let value = self.typed(operand, boolean)?;
        self.map(value.ty, value, move |x| if boolean { !x } else { -x })
    }

    /// What a name without subscripts stands for.
    pub(super) fn named(&mut self, name: &'a Name) -> Result<Value<'a>> {
        if let Some(value) = self.scope.get(&name.text) {
            return Ok(value.clone());
        }
        if &*name.text == "time" && !self.scope.in_function {
            return Ok(Value::scalar(Type::Real, self.m.time()));
        }
        let index = self.look_up(name)?;
        self.symbol(index)
    }

    /// The position of `name` among the model's declarations.
    pub(super) fn look_up(&self, name: &Name) -> Result<usize> {
        let visible = |&index: &usize| {
            let variability = self.symbols[index].component.variability;
            !self.scope.in_function || variability == Variability::Constant
        };
        self.names.get(&*name.text).copied().filter(visible).ok_or_else(|| self.unknown(name))
    }

    #[cold]
    fn unknown(&self, name: &Name) -> Problem {
        let text = &*name.text;
        let message = match text {
            _ if self.scope.in_function && (text == "time" || self.names.contains_key(text)) => {
                format!("a function cannot read `{text}`; pass it as an input")
            }
            "time" => "`time` cannot be set".to_owned(),
            "pi" | "PI" | "Modelica.Constants.pi" => {
                format!("`{text}` is not supported; declare `constant Real pi = 2*asin(1)`")
            }
            _ if text.contains('.') && !text.starts_with('\'') => {
                format!("`{text}` is not supported: a flat model has no components or libraries")
            }
            _ => {
                let declared = self.symbols.iter().map(|symbol| &*symbol.component.name.text);
                let known = self.scope.names().chain(declared).chain(["time"]);
                if text == "t" {
                    return Problem::new(name.span, "unknown name `t`; did you mean `time`?");
                }
                return Problem::unknown(name.span, "name", text, known);
            }
        };
        Problem::new(name.span, message)
    }

    /// Branches that are never taken are not evaluated: they may index outside an array, or recurse.
    fn conditional(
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
                    let taken = self.guarded(reached.and(condition), |l| l.expression(value))?;
                    open.push((condition, taken, value.span));
                    reached = reached.and(!condition);
                }
            }
        }
        let last = self.guarded(reached, |l| l.expression(last))?;
        self.select_among(open, last)
    }

    fn select_among(
        &mut self,
        branches: Vec<(Expr<'a>, Value<'a>, Span)>,
        mut rest: Value<'a>,
    ) -> Result<Value<'a>> {
        for (condition, value, span) in branches.into_iter().rev() {
            expect_type(&value, rest.ty == Type::Boolean, span)?;
            if value.shape != rest.shape {
                return Err(mismatch(span, &rest.shape, &value.shape));
            }
            let ty = value.ty.max(rest.ty);
            rest = self
                .zip(ty, vec![value, rest], span, move |_, x| Ok(condition.select(x[0], x[1])))?;
        }
        Ok(rest)
    }

    /// A value made of Booleans, or else of numbers.
    pub(super) fn typed(&mut self, expression: &'a Expression, boolean: bool) -> Result<Value<'a>> {
        let value = self.expression(expression)?;
        expect_type(&value, boolean, expression.span).map(|()| value)
    }

    /// One number, and its type.
    pub(super) fn scalar(&mut self, expression: &'a Expression) -> Result<(Expr<'a>, Type)> {
        let value = self.typed(expression, false)?;
        let expr = value.as_scalar().ok_or_else(|| mismatch(expression.span, &[], &value.shape))?;
        Ok((expr, value.ty))
    }

    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Expr<'a>> {
        let value = self.typed(expression, true)?;
        value.as_scalar().ok_or_else(|| mismatch(expression.span, &[], &value.shape))
    }

    /// A condition that is a constant if parameters alone decide it. They become structural.
    pub(super) fn structural_condition(&mut self, expression: &'a Expression) -> Result<Expr<'a>> {
        let mark = self.folded.len();
        let folded = self.folding(Fold::Everything, |l| l.condition(expression))?;
        if folded.value().is_some() || self.folded.len() == mark {
            return Ok(folded);
        }
        self.unfold_since(mark);
        self.condition(expression)
    }

    /// A number that must be known now. The parameters in it become structural.
    pub(super) fn constant(
        &mut self,
        expression: &'a Expression,
        what: &str,
    ) -> Result<(f64, Type)> {
        let (expr, ty) = self.folding(Fold::Everything, |l| l.scalar(expression))?;
        match expr.value() {
            Some(value) if value.is_finite() => Ok((value, ty)),
            Some(value) => Err(Problem::new(expression.span, format!("{what} is {value}"))),
            None => Err(Problem::not_constant(expression.span, what)),
        }
    }

    /// The elements of `value`, which must all be known now.
    pub(super) fn numbers(
        &mut self,
        value: &Value<'a>,
        span: Span,
        what: &str,
    ) -> Result<Vec<f64>> {
        let numbers: Option<_> = self.elements(value)?.into_iter().map(Expr::value).collect();
        numbers.ok_or_else(|| Problem::not_constant(span, what))
    }

    /// The size of a dimension.
    pub(super) fn length(&mut self, expression: &'a Expression) -> Result<usize> {
        let (value, ty) = self.constant(expression, "the size of an array")?;
        self.whole(self.m.constant(value), ty, expression.span)?;
        match value {
            ..0.0 => Err(Problem::new(expression.span, format!("a size cannot be {value}"))),
            _ if value > limits::ELEMENTS as f64 => Err(too_many(expression.span)),
            _ => Ok(value as usize),
        }
    }

    /// A number that serves as a size, a bound or a subscript.
    pub(super) fn whole(&self, expr: Expr<'a>, ty: Type, span: Span) -> Result<Expr<'a>> {
        match expr.value() {
            _ if ty == Type::Integer => Ok(expr),
            Some(value) if value.fract() == 0.0 => Ok(expr),
            _ if ty == Type::Quotient || self.source.dialect => Ok(truncate(expr).literally()),
            _ => Err(self.not_whole(span)),
        }
    }

    /// Makes a relation or a jump, which messages will quote as it is written at `span`.
    pub(super) fn switching(&mut self, span: Span, make: impl FnOnce() -> Expr<'a>) -> Expr<'a> {
        if self.mode.literal {
            return make().literally();
        }
        let outer = self.here;
        self.locate(span);
        self.here = outer;
        make().written_as(&self.source.quote(span))
    }
}
