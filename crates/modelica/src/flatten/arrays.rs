//! Making arrays: `{a, b}`, `[a, b; c, d]`, ranges and comprehensions (section 10.4).

use saltus_diagnostics::Span;

use super::state::Flattener;
use super::value::{Shape, Type, Value, check_shape, describe, mismatch, size, too_many};
use crate::grammar::{Bounds, Counter, Expression};
use crate::limits;
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    /// `{a, b}`.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn array(&mut self, items: &'a [Expression]) -> Result<Value<'a>> {
        let items = self.operands(items)?;
        self.stack(&[items.len()], items)
    }

    pub(super) fn operands(&mut self, items: &'a [Expression]) -> Result<Vec<(Value<'a>, Span)>> {
        items.iter().map(|item| Ok((self.expression(item)?, item.span))).collect()
    }

    /// The array of the shape `outer`, each of whose elements is one of `items`.
    pub(super) fn stack(
        &mut self,
        outer: &[usize],
        items: Vec<(Value<'a>, Span)>,
    ) -> Result<Value<'a>> {
        let (mut ty, inner) =
            items.first().map_or((Type::Unknown, &[][..]), |it| (it.0.ty, &it.0.shape));
        let shape: Shape = outer.iter().chain(inner).copied().collect();
        check_shape(&shape, items.first().map_or(self.here, |it| it.1))?;
        let mut elements = Vec::new();
        for (item, span) in &items {
            ty = self.common(ty, item.ty, *span)?;
            if *item.shape != *inner {
                return Err(mismatch(*span, inner, &item.shape));
            }
            match item.as_scalar() {
                Some(element) => elements.push(element),
                None => elements.extend(self.elements(item)?),
            }
        }
        Ok(Value::stored(ty, shape, elements))
    }

    /// `[a, b; c, d]`.
    pub(super) fn matrix(&mut self, rows: &'a [Vec<Expression>]) -> Result<Value<'a>> {
        let rows = rows.iter().map(|row| self.operands(row)).collect::<Result<Vec<_>>>()?;
        let rank = rows.iter().flatten().map(|it| it.0.shape.len()).fold(2, usize::max);
        let mut joined = Vec::new();
        for row in rows {
            let span = row[0].1;
            let promoted = row.into_iter().map(|(value, span)| {
                let mut shape = value.shape.clone();
                shape.resize(rank, 1);
                Ok((self.reshaped(&value, shape)?, span))
            });
            let promoted = promoted.collect::<Result<_>>()?;
            joined.push((self.concatenate(1, promoted)?, span));
        }
        self.concatenate(0, joined)
    }

    pub(super) fn reshaped(&mut self, value: &Value<'a>, shape: Shape) -> Result<Value<'a>> {
        Ok(Value::stored(value.ty, shape, self.elements(value)?))
    }

    /// Joins arrays along the dimension `axis`, counted from 0. There is at least one.
    pub(super) fn concatenate(
        &mut self,
        axis: usize,
        items: Vec<(Value<'a>, Span)>,
    ) -> Result<Value<'a>> {
        let (mut ty, mut shape) = (items[0].0.ty, items[0].0.shape.clone());
        if axis >= shape.len() {
            return Err(Problem::mistyped(
                items[0].1,
                format!("there is no dimension {}", axis + 1),
            ));
        }
        shape[axis] = 0;
        let mut parts = Vec::new();
        for (item, span) in &items {
            ty = self.common(ty, item.ty, *span)?;
            let mut lengths = shape.iter().zip(&item.shape).enumerate();
            if item.shape.len() != shape.len() || lengths.any(|(k, (a, b))| k != axis && a != b) {
                let (first, other) = (describe(&items[0].0.shape), describe(&item.shape));
                return Err(Problem::mistyped(
                    *span,
                    format!("cannot join {first} and {other} along dimension {}", axis + 1),
                ));
            }
            shape[axis] += item.shape[axis];
            check_shape(&shape, *span)?;
            parts.push((self.elements(item)?, size(&item.shape[axis..])));
        }
        let mut elements = Vec::with_capacity(size(&shape));
        for block in (0..size(&shape[..axis])).take(size(&shape)) {
            parts
                .iter()
                .for_each(|(part, width)| elements.extend(&part[block * width..][..*width]));
        }
        Ok(Value::stored(ty, shape, elements))
    }

    /// The vector `first:step:last`. With `truncated`, quotients of Integers are made whole.
    pub(super) fn range(
        &mut self,
        bounds: &'a Bounds,
        span: Span,
        truncated: bool,
    ) -> Result<Value<'a>> {
        const WHAT: &str = "a bound of a range";
        let (mut step, step_type) = match &bounds.step {
            Some(step) => self.constant(step, Type::Real, "the step of a range")?,
            None => (1.0, Type::Integer),
        };
        let (mut first, first_type) = self.constant(&bounds.first, Type::Unknown, WHAT)?;
        let is_counted = bounds.step.is_none() && self.count_of(first_type).is_some();
        let wanted = if is_counted { first_type } else { Type::Real };
        self.common(wanted, first_type, bounds.first.span)?;
        let (mut last, _) = self.constant(&bounds.last, wanted, WHAT)?;
        let mut ty = first_type.join(step_type).unwrap_or(first_type);
        if truncated && ty == Type::Quotient && step.abs() >= 1.0 {
            (first, step, last, ty) = (first.trunc(), step.trunc(), last.trunc(), Type::Integer);
        }
        if step == 0.0 {
            return Err(Problem::new(span, "the step of a range cannot be 0"));
        }
        // The margin keeps the end of `0:0.1:0.3`, whose quotient falls just short of 3.
        let count = ((last - first) / step * (1.0 + 4.0 * f64::EPSILON)).floor() + 1.0;
        if count > limits::ELEMENTS as f64 {
            return Err(too_many(span));
        }
        Ok(self.lazy(ty, [count as usize][..].into(), 1, move |_, at| {
            Ok(first + step * (at[0] - 1.0))
        }))
    }

    /// `{term for i in range}`. The last counter runs along the first dimension.
    pub(super) fn comprehension(
        &mut self,
        term: &'a Expression,
        counters: &'a [Counter],
    ) -> Result<Value<'a>> {
        let Some((counter, inner)) = counters.split_last() else { return self.expression(term) };
        let values = self.counter_values(counter, false, &|visit| term.references(visit))?;
        let count = values.len();
        // What statements assign may have changed by the time that an element is asked for.
        let is_eager = values.is_stored()
            || self.execution.is_some()
            || self.in_function()
            || self.is_short(count);
        let item = move |l: &mut Self, k| {
            l.with_counter(counter, &values, k, |l| l.comprehension(term, inner))
        };
        let all = |l: &mut Self| {
            l.spend(count)?;
            let items = (1..=count).map(|k| Ok((item(l, l.number(k))?, term.span)));
            let items = items.collect::<Result<_>>()?;
            l.stack(&[count], items)
        };
        if is_eager {
            return all(self);
        }
        let first = item(self, self.number(1))?;
        // Another element may take a branch that is not whole.
        let last = item(self, self.number(count))?.ty;
        let ty = self.common(first.ty, last, term.span)?;
        if !ty.is_plain() {
            return all(self);
        }
        let shape: Shape = [count].iter().chain(&first.shape).copied().collect();
        check_shape(&shape, term.span)?;
        let frame = self.frame.clone();
        Ok(self.lazy(ty, shape, 16, move |l, at| {
            l.in_frame(frame.clone(), |l| {
                let row = item(l, at[0])?;
                if row.shape != first.shape {
                    return Err(mismatch(term.span, &first.shape, &row.shape));
                }
                l.element(&row, &at[1..])
            })
        }))
    }
}
