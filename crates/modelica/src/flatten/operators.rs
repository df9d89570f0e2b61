//! Binary operators, on scalars and arrays (sections 3.4, 3.5 and 10.6).

use std::cmp::Ordering;

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::state::Flattener;
use super::value::{Shape, Type, Value, balanced, describe, mismatch};
use crate::grammar::{Expression, Operator};
use crate::problem::{Problem, Result};

/// Longer sums are added up in blocks of this many terms, and the blocks as a tree.
const BLOCK: usize = 64;

impl<'a> Flattener<'a> {
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn chain(
        &mut self,
        first: &'a Expression,
        rest: &'a [(Operator, Expression)],
    ) -> Result<Value<'a>> {
        let mut left = self.expression(first)?;
        let mut blocks = Vec::new();
        for (count, (operator, operand)) in rest.iter().enumerate() {
            match (operator, left.as_scalar()) {
                // The right side may be meaningless, as in `i > 1 and x[i - 1] > 0`.
                (Operator::And | Operator::Or, Some(known))
                    if left.ty == Type::Boolean
                        && known.value() == Some(f64::from(*operator == Operator::Or)) =>
                {
                    break;
                }
                (Operator::Add | Operator::Subtract, Some(sum))
                    if count % BLOCK == BLOCK - 1
                        && left.ty.is_number()
                        && sum.value().is_none() =>
                {
                    blocks.push(sum);
                    left = Value::scalar(left.ty, self.number(0));
                }
                _ => {}
            }
            let right = self.expression(operand)?;
            left = self.binary(*operator, left, right, [first.span, operand.span])?;
        }
        match balanced(&blocks, |a, b| a + b) {
            Some(earlier) => self.map(left.ty, left, move |last| earlier + last),
            None => Ok(left),
        }
    }

    fn result_type(
        &self,
        operator: Operator,
        left: Type,
        right: Type,
        spans: [Span; 2],
    ) -> Result<Type> {
        use Operator::*;
        let wanted = match operator {
            And | Or => Type::Boolean,
            Add | EachAdd if left.is_text() => Type::String,
            _ if ordering(operator).is_some() && (left.is_countable() || left.is_text()) => left,
            _ => Type::Real,
        };
        self.common(wanted, left, spans[0])?;
        self.common(wanted, right, spans[1])?;
        let common = self.common(left, right, spans[1])?;
        Ok(match operator {
            _ if ordering(operator).is_some() => Type::Boolean,
            Divide | EachDivide if common != Type::Real => Type::Quotient,
            Power | EachPower => Type::Real,
            _ => common,
        })
    }

    #[inline(never)] // Keeps the frames of the recursion through `chain` small.
    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: Value<'a>,
        right: Value<'a>,
        spans: [Span; 2],
    ) -> Result<Value<'a>> {
        use Operator::*;
        let span = spans[0].to(spans[1]);
        if self.operator_record(left.ty).or(self.operator_record(right.ty)).is_some() {
            return self.overloaded_binary(operator, [left, right], span);
        }
        let (ty, relation) =
            (self.result_type(operator, left.ty, right.ty, spans)?, ordering(operator));
        if let (Some(a), Some(b)) = (left.as_scalar(), right.as_scalar()) {
            let exact = left.integer().zip(right.integer());
            let expr = match (relation, exact) {
                _ if ty.is_text() => return self.joined(a, b),
                (Some(holds), Some((a, b))) => self.number(holds(a.cmp(&b)).into()),
                (Some(holds), None) if left.ty.is_text() => match self
                    .known_text(a)
                    .zip(self.known_text(b))
                {
                    Some((a, b)) => self.number(holds(a.cmp(b)).into()),
                    // Equal Strings have equal numbers.
                    None if matches!(operator, Equal | Unequal)
                        && left.ty.join(right.ty) == Some(Type::String) =>
                    {
                        apply(operator, a, b)
                    }
                    None => return Err(Problem::not_constant(span, "a String that is compared")),
                },
                (Some(_), None) if !matches!(operator, Equal | Unequal) => {
                    self.switching(span, &[a, b], || apply(operator, a, b))
                }
                (None, Some((a, b))) if let Some(exact) = apply_exactly(operator, a, b) => {
                    return Ok(self.integer(exact));
                }
                _ => apply(operator, a, b),
            };
            return Ok(Value::scalar(ty, expr));
        }
        let refuse = |message| Err(Problem::mistyped(span, message));
        match operator {
            _ if relation.is_some() => refuse("arrays cannot be compared; compare their elements"),
            Power => self.matrix_power(left, right, span),
            Divide if !right.shape.is_empty() => refuse("write `./` to divide by each element"),
            Add | Subtract if left.shape.is_empty() || right.shape.is_empty() => {
                refuse("write `.+` or `.-` to add a scalar to each element")
            }
            And | Or if left.shape != right.shape => Err(mismatch(span, &left.shape, &right.shape)),
            Multiply if !left.shape.is_empty() && !right.shape.is_empty() => {
                self.product(ty, left, right, span)
            }
            _ if ty.is_text() => {
                let joined = self.zip(ty, vec![left, right], span, |l, x| {
                    l.joined(x[0], x[1]).and_then(|it| l.element(&it, &[]))
                })?;
                let is_known =
                    self.elements(&joined)?.into_iter().all(|it| self.known_text(it).is_some());
                Ok(Value { ty: if is_known { Type::String } else { Type::Message }, ..joined })
            }
            _ => self.zip(ty, vec![left, right], span, move |_, x| Ok(apply(operator, x[0], x[1]))),
        }
    }

    /// The scalar or matrix product.
    fn product(
        &mut self,
        ty: Type,
        left: Value<'a>,
        right: Value<'a>,
        span: Span,
    ) -> Result<Value<'a>> {
        let (rows, inner) = (left.shape.len() - 1, right.shape[0]);
        if left.shape[rows] != inner || rows > 1 || right.shape.len() > 2 {
            let (left, right) = (describe(&left.shape), describe(&right.shape));
            let message =
                format!("cannot multiply {left} by {right}; `.*` goes element by element");
            return Err(Problem::mistyped(span, message));
        }
        let shape: Shape = left.shape[..rows].iter().chain(&right.shape[1..]).copied().collect();
        self.derived(ty, shape, vec![left, right], move |l, factors, at| {
            l.sum(inner, factors.iter().any(Value::is_stored), &|l, k| {
                let left = l.element(&factors[0], &[&at[..rows], &[k]].concat())?;
                Ok(left * l.element(&factors[1], &[&[k], &at[rows..]].concat())?)
            })
        })
    }

    fn matrix_power(
        &mut self,
        base: Value<'a>,
        exponent: Value<'a>,
        span: Span,
    ) -> Result<Value<'a>> {
        let is_square = matches!(base.shape[..], [rows, columns] if rows == columns);
        if !is_square || exponent.ty != Type::Integer || !exponent.shape.is_empty() {
            let message = "`^` takes scalars, or a square matrix and an Integer; write `.^` for the power of each element";
            return Err(Problem::mistyped(span, message));
        }
        let count = exponent
            .integer()
            .ok_or_else(|| Problem::not_constant(span, "the power of a matrix"))?;
        if count < 0 {
            return Err(Problem::new(span, "the power of a matrix cannot be negative"));
        }
        let (ty, mut power) = (base.ty, self.identity(base.shape[0])?);
        for _ in 0..count {
            self.spend(1)?;
            power = self.product(ty, power, base.clone(), span).and_then(|it| self.store(it))?;
        }
        Ok(power)
    }
}

/// What a relation asks of the order of its operands.
fn ordering(operator: Operator) -> Option<fn(Ordering) -> bool> {
    Some(match operator {
        Operator::Less => Ordering::is_lt,
        Operator::LessOrEqual => Ordering::is_le,
        Operator::Greater => Ordering::is_gt,
        Operator::GreaterOrEqual => Ordering::is_ge,
        Operator::Equal => Ordering::is_eq,
        Operator::Unequal => Ordering::is_ne,
        _ => return None,
    })
}

fn apply_exactly(operator: Operator, a: i64, b: i64) -> Option<i64> {
    match operator {
        Operator::Add | Operator::EachAdd => a.checked_add(b),
        Operator::Subtract | Operator::EachSubtract => a.checked_sub(b),
        Operator::Multiply | Operator::EachMultiply => a.checked_mul(b),
        _ => None,
    }
}

fn apply<'a>(operator: Operator, a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    match operator {
        Operator::Or => a.or(b),
        Operator::And => a.and(b),
        Operator::Less => a.lt(b),
        Operator::LessOrEqual => a.le(b),
        Operator::Greater => a.gt(b),
        Operator::GreaterOrEqual => a.ge(b),
        Operator::Equal => a.equals(b),
        Operator::Unequal => a.differs(b),
        Operator::Add | Operator::EachAdd => a + b,
        Operator::Subtract | Operator::EachSubtract => a - b,
        Operator::Multiply | Operator::EachMultiply => a * b,
        Operator::Divide | Operator::EachDivide => a / b,
        Operator::Power | Operator::EachPower => a.pow(b),
    }
}
