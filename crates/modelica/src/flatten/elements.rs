//! Working on values element by element, without making the elements before they are needed.

use std::rc::Rc;

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;
use smallvec::SmallVec;

use super::context::Mode;
use super::state::{Flattener, Rule};
use super::value::{Data, Shape, Type, Value, check_shape, indices, mismatch};
use crate::problem::Result;

/// A rule that costs more than this is stored, which bounds how deeply rules call each other.
const COSTLY: u32 = 128;

pub(super) type Subscripts<'a> = SmallVec<[Expr<'a>; 2]>;

impl<'a> Flattener<'a> {
    /// An array whose elements are made on demand, at the given cost.
    pub(super) fn lazy(
        &mut self,
        ty: Type,
        shape: Shape,
        cost: u32,
        element: impl Fn(&mut Self, &[Expr<'a>]) -> Result<Expr<'a>> + 'a,
    ) -> Value<'a> {
        self.tables.rules.push(Rule { element: Rc::new(element), mode: self.mode });
        Value { ty, shape, data: Data::Rule { number: self.tables.rules.len() as u32 - 1, cost } }
    }

    /// A value computed from `operands` by `element`, which receives them and the subscripts.
    pub(super) fn derived(
        &mut self,
        ty: Type,
        shape: Shape,
        operands: Vec<Value<'a>>,
        element: impl Fn(&mut Self, &[Value<'a>], &[Expr<'a>]) -> Result<Expr<'a>> + 'a,
    ) -> Result<Value<'a>> {
        check_shape(&shape, self.here)?;
        let cost = 1 + operands.iter().map(Value::cost).sum::<u32>();
        if shape.is_empty()
            || cost > COSTLY
            || !ty.is_plain()
            || operands.iter().any(Value::is_stored)
        {
            return self.tabulate(ty, shape, |l, at| element(l, &operands, at));
        }
        Ok(self.lazy(ty, shape, cost, move |l, at| element(l, &operands, at)))
    }

    /// The array of what `element` gives for each position.
    pub(super) fn tabulate(
        &mut self,
        ty: Type,
        shape: Shape,
        mut element: impl FnMut(&mut Self, &[Expr<'a>]) -> Result<Expr<'a>>,
    ) -> Result<Value<'a>> {
        let count = super::value::size(&shape);
        self.spend(count)?;
        let mut elements = Vec::with_capacity(count);
        for position in 0..count {
            let at = self.subscripts_at(&shape, position);
            elements.push(element(self, &at)?);
        }
        Ok(Value::stored(ty, shape, elements))
    }

    pub(super) fn subscripts_at(&self, shape: &[usize], position: usize) -> Subscripts<'a> {
        indices(shape, position).into_iter().map(|index| self.number(index + 1)).collect()
    }

    /// Applies `f` element by element. Scalars among the operands go with every element.
    pub(super) fn zip(
        &mut self,
        ty: Type,
        operands: Vec<Value<'a>>,
        span: Span,
        f: impl Fn(&mut Self, &[Expr<'a>]) -> Result<Expr<'a>> + 'a,
    ) -> Result<Value<'a>> {
        let mut shapes = operands.iter().map(|value| &value.shape).filter(|it| !it.is_empty());
        let Some(shape) = shapes.next().cloned() else {
            let scalars: Subscripts<'a> = operands.iter().filter_map(Value::as_scalar).collect();
            return Ok(Value::scalar(ty, f(self, &scalars)?));
        };
        if let Some(other) = shapes.find(|other| **other != shape) {
            return Err(mismatch(span, &shape, other));
        }
        self.derived(ty, shape, operands, move |l, operands, at| {
            let elements = operands.iter().map(|operand| l.element(operand, at));
            let elements = elements.collect::<Result<Subscripts<'a>>>()?;
            f(l, &elements)
        })
    }

    pub(super) fn map(
        &mut self,
        ty: Type,
        operand: Value<'a>,
        f: impl Fn(Expr<'a>) -> Expr<'a> + 'a,
    ) -> Result<Value<'a>> {
        match operand.as_scalar() {
            Some(expr) => Ok(Value::scalar(ty, f(expr))),
            None => self.zip(ty, vec![operand], self.here, move |_, x| Ok(f(x[0]))),
        }
    }

    /// The element at the subscripts `at`, which count from 1. A scalar is its own every element.
    pub(super) fn element(&mut self, value: &Value<'a>, at: &[Expr<'a>]) -> Result<Expr<'a>> {
        match &value.data {
            Data::Scalar(expr) | Data::Wide(expr, _) => Ok(*expr),
            Data::Declared(array) => Ok(array.at(at)),
            Data::Local(local) => Ok(local.at(at)),
            Data::Rule { number, .. } => {
                let Rule { element, mode } = &self.tables.rules[*number as usize];
                let (element, fold) = (element.clone(), mode.fold.max(self.mode.fold));
                let mode = Mode { fold, ..*mode };
                self.nested(self.here, |l| l.in_mode(mode, |l| element(l, at)))
            }
            Data::Stored(elements) | Data::Table(elements) => {
                if let Some(position) = known_position(&value.shape, at) {
                    return Ok(elements[position]);
                }
                self.spend(if value.is_stored() {
                    2 * elements.len()
                } else {
                    elements.len() / 8
                })?;
                let position = self.position(&value.shape, at);
                Ok(match elements.is_empty() {
                    true => self.m.constant(f64::NAN),
                    false => self.m.choose(position + 1.0, elements),
                })
            }
        }
    }

    /// The number of an element, counted row by row from 0.
    pub(super) fn position(&self, shape: &[usize], at: &[Expr<'a>]) -> Expr<'a> {
        let step = |before: Expr<'a>, (&length, &subscript): (&usize, &Expr<'a>)| {
            before * length as f64 + (subscript - 1.0)
        };
        shape.iter().zip(at).fold(self.number(0), step)
    }

    /// All the elements, row by row.
    pub(super) fn elements(&mut self, value: &Value<'a>) -> Result<Vec<Expr<'a>>> {
        self.spend(value.len())?;
        if let Some(elements) = value.as_slice() {
            return Ok(elements.to_vec());
        }
        let element = |position| {
            let at = self.subscripts_at(&value.shape, position);
            self.element(value, &at)
        };
        (0..value.len()).map(element).collect()
    }

    pub(super) fn store(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        match value.data {
            Data::Scalar(_) | Data::Wide(..) | Data::Stored(_) => Ok(value),
            Data::Table(elements) => Ok(Value { data: Data::Stored(elements), ..value }),
            _ => Ok(Value::stored(value.ty, value.shape.clone(), self.elements(&value)?)),
        }
    }

    /// `value`, repeated along the first dimensions of `shape` that it lacks.
    pub(super) fn spread(
        &mut self,
        value: Value<'a>,
        shape: &[usize],
        span: Span,
    ) -> Result<Value<'a>> {
        if *value.shape == *shape {
            return Ok(value);
        }
        if value.ty == Type::Unknown && shape.contains(&0) {
            return Ok(Value::stored(value.ty, shape.into(), Vec::new()));
        }
        if !shape.ends_with(&value.shape) {
            return Err(mismatch(span, shape, &value.shape));
        }
        let skipped = shape.len() - value.shape.len();
        self.derived(value.ty, shape.into(), vec![value], move |l, value, at| {
            l.element(&value[0], &at[skipped..])
        })
    }

    /// The Integer `exact`.
    pub(super) fn integer(&self, exact: i64) -> Value<'a> {
        let nearest = self.m.constant(exact as f64);
        let is_wide = exact.unsigned_abs() > 1 << f64::MANTISSA_DIGITS;
        let data = if is_wide { Data::Wide(nearest, exact) } else { Data::Scalar(nearest) };
        Value { ty: Type::Integer, shape: Shape::new(), data }
    }
}

/// The position of an element whose subscripts are constants within `shape`.
pub(super) fn known_position(shape: &[usize], at: &[Expr<'_>]) -> Option<usize> {
    shape.iter().zip(at).try_fold(0, |before, (&length, subscript)| {
        let index = subscript.value().filter(|it| (1.0..=length as f64).contains(it))?;
        Some(before * length + index as usize - 1)
    })
}
