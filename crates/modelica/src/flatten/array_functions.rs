//! The built-in functions that measure, make, convert and reduce arrays (section 10.3).

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::elements::Subscripts;
use super::loops::Body;
use super::selections::{Item, Start};
use super::state::Flattener;
use super::value::{Shape, Type, Value, balanced, describe, mismatch, size};
use crate::grammar::{Call, Counter, Expression, Form, Operator};
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    /// The value of `call`, if `name` is such a function and the arguments suit it.
    pub(super) fn array_function(
        &mut self,
        name: &'a str,
        call: &'a Call,
    ) -> Result<Option<Value<'a>>> {
        Ok(Some(match (name, &call.arguments[..]) {
            ("zeros", sizes) => self.filled(self.integer(0), sizes, call.span)?,
            ("ones", sizes) => self.filled(self.integer(1), sizes, call.span)?,
            ("fill", [value, sizes @ ..]) => {
                self.expression(value).and_then(|it| self.filled(it, sizes, call.span))?
            }
            ("identity", [size]) => self.length(size).and_then(|size| self.identity(size))?,
            ("linspace", [first, last, count]) => self.linspace(first, last, count)?,
            ("ndims", [array]) => {
                self.shape_of(array).map(|shape| self.integer(shape.len() as i64))?
            }
            ("size", [array]) => {
                let lengths: Vec<_> =
                    self.shape_of(array)?.iter().map(|&n| self.number(n)).collect();
                Value::stored(Type::Integer, [lengths.len()][..].into(), lengths)
            }
            ("size", [array, axis]) => self.size(array, axis)?,
            ("sum" | "product" | "min" | "max", [argument]) => self.reduction(name, argument)?,
            ("cat", [axis, arrays @ ..]) if !arrays.is_empty() => {
                let (axis, arrays) = (self.length(axis)?.checked_sub(1), self.operands(arrays)?);
                self.concatenate(
                    axis.ok_or_else(|| Problem::new(call.span, "there is no dimension 0"))?,
                    arrays,
                )?
            }
            ("array", items) if !items.is_empty() => match items {
                [Expression { kind: Form::Comprehension(..), .. }] => self.expression(&items[0])?,
                _ => self.array(items)?,
            },
            (
                "scalar" | "vector" | "matrix" | "transpose" | "symmetric" | "diagonal" | "skew",
                [array],
            ) => {
                self.expression(array).and_then(|value| self.rearranged(name, value, array.span))?
            }
            ("outerProduct" | "cross", [a, b]) => self.vector_product(name, a, b)?,
            _ => return Ok(None),
        }))
    }

    fn filled(
        &mut self,
        value: Value<'a>,
        sizes: &'a [Expression],
        span: Span,
    ) -> Result<Value<'a>> {
        if sizes.is_empty() {
            return Err(Problem::new(span, "the size of the array is missing"));
        }
        let mut shape = sizes.iter().map(|size| self.length(size)).collect::<Result<Shape>>()?;
        shape.extend_from_slice(&value.shape);
        super::value::check_shape(&shape, span)?;
        self.spread(value, &shape, span)
    }

    pub(super) fn identity(&mut self, size: usize) -> Result<Value<'a>> {
        self.derived(
            Type::Integer,
            [size; 2].into(),
            Vec::new(),
            |_, _, at| Ok(at[0].equals(at[1])),
        )
    }

    fn linspace(
        &mut self,
        first: &'a Expression,
        last: &'a Expression,
        count: &'a Expression,
    ) -> Result<Value<'a>> {
        let (first, last) = (self.scalar(first)?.0, self.scalar(last)?.0);
        let length @ 2.. = self.length(count)? else {
            return Err(Problem::new(count.span, "`linspace` needs at least 2 points"));
        };
        let gaps = (length - 1) as f64;
        Ok(self.lazy(Type::Real, [length][..].into(), 1, move |_, at| {
            Ok(first + (last - first) * (at[0] - 1.0) / gaps)
        }))
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn size(&mut self, array: &'a Expression, axis: &'a Expression) -> Result<Value<'a>> {
        let number = self.length(axis)?;
        // A declared size may be read while the array's other sizes are still being worked out.
        if let Some(reference) = array.as_reference().filter(|it| it.as_name().is_some())
            && let Some(Start::Component(super::tree::Component::Variable(id), _)) =
                self.start(reference)?
            && let variable = &self.tree[id]
            && variable.is_sizing
            && variable.shape.is_none()
            && let Some(&dimension) = variable.dimensions.get(number.wrapping_sub(1))
            && !dimension.0.span.range().contains(&array.span.range().start)
        {
            let (owner, rank, given) =
                (variable.owner, variable.dimensions.len(), variable.default());
            let length = match (&dimension.0.kind, given) {
                (Form::Colon, Some(given)) => {
                    self.given(&given, rank)?.shape.get(number - 1).copied()
                }
                _ => self.dimensions(owner, &[dimension], None)?.0.first().copied(),
            };
            return Ok(self.integer(length.ok_or_else(|| no_dimension(axis.span, number))? as i64));
        }
        let shape = self.shape_of(array)?;
        Ok(self.integer(
            *shape.get(number.wrapping_sub(1)).ok_or_else(|| no_dimension(axis.span, number))?
                as i64,
        ))
    }

    /// The size of an array, without reading its values.
    fn shape_of(&mut self, array: &'a Expression) -> Result<Shape> {
        if let Some(reference) = array.as_reference()
            && let Some(Start::Component(component, first)) = self.start(reference)?
        {
            let mut selection = self.select(component, &reference.parts[first..])?;
            if selection.late.is_empty() {
                match selection.items.first() {
                    Some(Item::Variable(id, subscripts)) if subscripts.is_empty() => {
                        let id = *id;
                        if self.is_local(self.tree[id].owner)
                            && self.tree[id]
                                .dimensions
                                .iter()
                                .any(|it| matches!(it.0.kind, Form::Colon))
                        {
                            self.read(id)?;
                        }
                        selection.shape.extend(self.shape(id)?)
                    }
                    Some(Item::Variable(_, subscripts)) => {
                        selection.shape.extend(subscripts.iter().flat_map(|it| it.shape.clone()))
                    }
                    _ => {}
                }
                return Ok(selection.shape);
            }
        }
        self.watching(|l| l.expression(array)).0.map(|value| value.shape)
    }

    fn rearranged(&mut self, name: &str, value: Value<'a>, span: Span) -> Result<Value<'a>> {
        let (ty, shape) = (value.ty, value.shape.clone());
        let long = |from: usize| shape.iter().skip(from).filter(|&&length| length != 1).count();
        match (name, &shape[..]) {
            ("scalar", _) if long(0) == 0 => self.reshaped(&value, Shape::new()),
            ("vector", _) if long(0) <= 1 || size(&shape) == 0 => {
                self.reshaped(&value, [size(&shape)][..].into())
            }
            ("matrix", _) if long(2) == 0 => self
                .reshaped(&value, [0, 1].map(|axis| shape.get(axis).copied().unwrap_or(1)).into()),
            ("transpose", [_, _, ..]) => {
                let mut shape = shape.clone();
                shape.swap(0, 1);
                self.derived(ty, shape, vec![value], |l, matrix, at| {
                    let mut at: Subscripts<'a> = at.into();
                    at.swap(0, 1);
                    l.element(&matrix[0], &at)
                })
            }
            ("symmetric", [rows, columns]) if rows == columns => {
                self.derived(ty, shape, vec![value], |l, matrix, at| {
                    l.element(&matrix[0], &[at[0].min(at[1]), at[0].max(at[1])])
                })
            }
            ("diagonal", &[length]) if ty.is_number() => {
                self.derived(ty, [length; 2].into(), vec![value], |l, vector, at| {
                    Ok(at[0].equals(at[1]).select(l.element(&vector[0], &at[..1])?, 0.0))
                })
            }
            ("skew", [3]) if ty.is_number() => {
                let (x, zero) = (self.elements(&value)?, self.number(0));
                Ok(Value::stored(
                    ty,
                    [3, 3].into(),
                    vec![zero, -x[2], x[1], x[2], zero, -x[0], -x[1], x[0], zero],
                ))
            }
            _ => {
                Err(Problem::mistyped(span, format!("`{name}` does not take {}", describe(&shape))))
            }
        }
    }

    fn vector_product(
        &mut self,
        name: &str,
        a: &'a Expression,
        b: &'a Expression,
    ) -> Result<Value<'a>> {
        let (left, right) = (self.typed(a, Type::Real)?, self.typed(b, Type::Real)?);
        let ty = self.common(left.ty, right.ty, b.span)?;
        match (name, &left.shape[..], &right.shape[..]) {
            ("outerProduct", &[rows], &[columns]) => {
                self.derived(ty, [rows, columns].into(), vec![left, right], |l, x, at| {
                    Ok(l.element(&x[0], &at[..1])? * l.element(&x[1], &at[1..])?)
                })
            }
            ("cross", [3], [3]) => {
                let skew = self.rearranged("skew", left, a.span)?;
                self.binary(Operator::Multiply, skew, right, [a.span, b.span])
            }
            ("cross", [3], other) => Err(mismatch(b.span, &[3], other)),
            ("cross", other, _) => Err(mismatch(a.span, &[3], other)),
            _ => Err(Problem::mistyped(a.span.to(b.span), "`outerProduct` takes two vectors")),
        }
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn reduction(&mut self, name: &'a str, argument: &'a Expression) -> Result<Value<'a>> {
        let value = match &argument.kind {
            Form::Comprehension(term, counters) => self.reduce_over(name, counters, term)?,
            _ => {
                let array = self.expression(argument)?;
                if array.shape.is_empty() {
                    return Err(Problem::mistyped(
                        argument.span,
                        format!("`{name}` of one argument takes an array"),
                    ));
                }
                if name == "sum" && self.operator_record(array.ty).is_some() {
                    return self.overloaded_sum(&array, argument.span);
                }
                Value::scalar(array.ty, self.reduce_array(name, &array, &[])?)
            }
        };
        if !(matches!(name, "min" | "max") && value.ty.is_countable()) {
            self.common(Type::Real, value.ty, argument.span)?;
        }
        // Over no values, `min` is the greatest of its type and `max` the least.
        let count = self
            .count_of(value.ty)
            .map(|count| count as f64 - f64::from(value.ty == Type::Boolean));
        Ok(match (count, value.number()) {
            (Some(last), Some(number)) => Value::scalar(
                value.ty,
                self.m.constant(number.min(last).max(f64::from(value.ty != Type::Boolean))),
            ),
            _ => value,
        })
    }

    /// Reduces the part of `array` that begins with the subscripts `at`.
    fn reduce_array(&mut self, name: &str, array: &Value<'a>, at: &[Expr<'a>]) -> Result<Expr<'a>> {
        match array.shape.get(at.len()) {
            Some(&length) => self.reduce(name, length, array.is_stored(), &|l, k| {
                l.reduce_array(name, array, &[at, &[k]].concat())
            }),
            None => self.element(array, at),
        }
    }

    fn reduce_over(
        &mut self,
        name: &str,
        counters: &'a [Counter],
        term: &'a Expression,
    ) -> Result<Value<'a>> {
        let Some((counter, inner)) = counters.split_first() else { return self.expression(term) };
        let values = match self.counter_values(counter, false, &|visit| term.references(visit)) {
            Err(problem) if problem.needs_constant() && self.mode.procedure => {
                return self.accumulate(name, counters, term);
            }
            other => other?,
        };
        let item = |l: &mut Self, k| {
            l.with_counter(counter, &values, k, |l| l.reduce_over(name, inner, term))
        };
        let (ty, is_array) = (std::cell::Cell::new(Type::Unknown), std::cell::Cell::new(false));
        let unroll = values.is_stored() || self.execution.is_some();
        let total = self.reduce(name, values.len(), unroll, &|l, k| {
            let value = item(l, k)?;
            ty.set(l.common(ty.get(), value.ty, term.span)?);
            is_array.set(!value.shape.is_empty());
            value.as_scalar().ok_or_else(|| mismatch(term.span, &[], &value.shape))
        });
        if !(is_array.get() && name == "sum") {
            return Ok(Value::scalar(ty.get(), total?));
        }
        let mut sum = item(self, self.number(1))?;
        for k in 2..=values.len() {
            let next = item(self, self.number(k))?;
            sum = self
                .binary(Operator::Add, sum, next, [term.span; 2])
                .and_then(|it| self.store(it))?;
        }
        Ok(sum)
    }

    /// A reduction in a procedure, over a range that is known only during the run.
    fn accumulate(
        &mut self,
        name: &str,
        counters: &'a [Counter],
        term: &'a Expression,
    ) -> Result<Value<'a>> {
        let (m, (combine, empty)) = (self.m, operation(name));
        let (total, ty) = (m.local(name, &[]).at(&[]), std::cell::Cell::new(Type::Integer));
        m.assign(total, empty);
        m.if_then(self.mode.guard.unwrap_or(self.number(1)), || {
            self.for_clause(counters, &[], &|l| {
                let (value, found) = l.scalar(term)?;
                ty.set(l.common(ty.get(), found, term.span)?);
                m.assign(total, combine(total, value));
                Ok(())
            })
        })?;
        Ok(Value::scalar(ty.get(), total))
    }

    fn reduce(
        &mut self,
        name: &str,
        count: usize,
        unroll: bool,
        term: Body<'_, 'a, Expr<'a>>,
    ) -> Result<Expr<'a>> {
        if name == "sum" {
            return self.sum(count, unroll, term);
        }
        let (combine, empty) = operation(name);
        self.spend(count)?;
        let terms: Result<Vec<_>> = (1..=count).map(|k| term(self, self.number(k))).collect();
        Ok(balanced(&terms?, combine).unwrap_or(self.m.constant(empty)))
    }
}

#[cold]
fn no_dimension(span: Span, number: usize) -> Problem {
    Problem::new(span, format!("there is no dimension {number}"))
}

/// How a reduction combines two terms, and what it is of none.
fn operation<'a>(name: &str) -> (fn(Expr<'a>, Expr<'a>) -> Expr<'a>, f64) {
    match name {
        "sum" => (|a, b| a + b, 0.0),
        "product" => (|a, b| a * b, 1.0),
        "min" => (|a, b| a.min(b), f64::MAX),
        _ => (|a, b| a.max(b), f64::MIN),
    }
}
