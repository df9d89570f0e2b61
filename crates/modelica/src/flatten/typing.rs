//! Asking for a kind of value: one of a type, a scalar, a condition, a constant (chapter 6).

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::context::Fold;
use super::state::Flattener;
use super::value::{Type, Value, mismatch, too_many, truncate};
use crate::grammar::Expression;
use crate::limits;
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    pub(super) fn describe_type(&self, ty: Type) -> String {
        match ty {
            Type::Boolean => "a Boolean".to_owned(),
            Type::Integer | Type::Quotient | Type::Real | Type::Unknown => "a number".to_owned(),
            Type::Enumeration(it) => format!("a value of `{}`", self.classes.literals(it).0),
            Type::String | Type::Message => "a String".to_owned(),
            Type::Record(class) => {
                let class = &self.classes[class];
                format!("the {} `{}`", class.restriction.keyword(), class.name)
            }
            Type::Function => "a function".to_owned(),
            Type::Object => "an external object".to_owned(),
        }
    }

    /// The type that holds values of both, the second of which is written at `span`.
    pub(super) fn common(&self, expected: Type, found: Type, span: Span) -> Result<Type> {
        expected.join(found).ok_or_else(|| {
            let [expected, found] = [expected, found].map(|ty| self.describe_type(ty));
            Problem::mistyped(span, format!("expected {expected}, found {found}"))
        })
    }

    /// `value` as something that a variable of type `ty` can hold.
    pub(super) fn convert(&mut self, value: Value<'a>, ty: Type, span: Span) -> Result<Value<'a>> {
        match self.common(ty, value.ty, span)? {
            Type::Message | Type::Record(_) => Ok(value),
            common if common == ty => Ok(Value { ty, ..value }),
            _ if !self.is_flat && !self.truncates => Err(not_whole(span)),
            _ => self.zip(ty, vec![value], span, move |l, x| match x[0].value() {
                Some(number) if number.fract() == 0.0 => Ok(x[0]),
                _ if l.truncates => Ok(truncate(x[0]).literally()),
                _ => Err(not_whole(span)),
            }),
        }
    }

    /// The same, for a variable of the run, which cannot hold a text that quotes other variables.
    pub(super) fn storable(&mut self, value: Value<'a>, ty: Type, span: Span) -> Result<Value<'a>> {
        match value.ty {
            Type::Message => {
                Err(Problem::not_constant(span, "a number in a String that is stored"))
            }
            _ => self.convert(value, ty, span),
        }
    }

    /// A value that `ty` has a type in common with.
    pub(super) fn typed(&mut self, expression: &'a Expression, ty: Type) -> Result<Value<'a>> {
        let value = self.expression(expression)?;
        self.common(ty, value.ty, expression.span).map(|_| value)
    }

    pub(super) fn one(&mut self, expression: &'a Expression, ty: Type) -> Result<(Expr<'a>, Type)> {
        let value = self.typed(expression, ty)?;
        let expr = value.as_scalar().ok_or_else(|| mismatch(expression.span, &[], &value.shape))?;
        Ok((expr, value.ty))
    }

    /// One number, and its type.
    pub(super) fn scalar(&mut self, expression: &'a Expression) -> Result<(Expr<'a>, Type)> {
        self.one(expression, Type::Real)
    }

    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Expr<'a>> {
        Ok(self.one(expression, Type::Boolean)?.0)
    }

    /// A condition that is a constant if parameters alone decide it. They become structural.
    pub(super) fn structural_condition(&mut self, expression: &'a Expression) -> Result<Expr<'a>> {
        let (m, mark) = (self.m, self.folded.trail.len());
        let work = || {
            let folded = self.folding(Fold::Everything, |l| l.condition(expression))?;
            Ok((folded.value().is_some() || self.folded.trail.len() == mark).then_some(folded))
        };
        if let Some(folded) = m.tentatively(work, |it: &Result<_>| matches!(it, Ok(Some(_))))? {
            return Ok(folded);
        }
        self.unfold_since(mark);
        self.condition(expression)
    }

    /// A scalar that must be known now. The parameters in it become structural.
    pub(super) fn constant(
        &mut self,
        expression: &'a Expression,
        ty: Type,
        what: &str,
    ) -> Result<(f64, Type)> {
        let (expr, ty) = self.folding(Fold::Everything, |l| l.one(expression, ty))?;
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
        let (value, ty) = self.constant(expression, Type::Real, "the size of an array")?;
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
            _ if ty == Type::Quotient && self.is_flat || self.truncates => {
                Ok(truncate(expr).literally())
            }
            _ => Err(not_whole(span)),
        }
    }

    /// The number of values of Boolean or of an enumeration.
    pub(super) fn count_of(&self, ty: Type) -> Option<usize> {
        match ty {
            Type::Boolean => Some(2),
            Type::Enumeration(it) => Some(self.classes.literals(it).1.len()),
            _ => None,
        }
    }
}

#[cold]
fn not_whole(span: Span) -> Problem {
    Problem::mistyped(span, "expected an Integer, found a Real; round with `integer` or `div`")
}
