//! Elements and slices of arrays (section 10.5).

use saltus_symbolic::Expr;

use super::context::Fold;
use super::elements::{Subscripts, known_position};
use super::state::Flattener;
use super::value::{Data, Shape, Type, Value, describe};
use crate::grammar::{Expression, Form};
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    /// What `subscripts` select from `whole`, which messages call `name`.
    pub(super) fn subscripted(
        &mut self,
        whole: Value<'a>,
        subscripts: &'a [Expression],
        name: &str,
    ) -> Result<Value<'a>> {
        if subscripts.is_empty() {
            return Ok(whole);
        }
        let subscripts = self.subscripts(&whole.shape, None, subscripts, name)?;
        self.slice(whole, subscripts)
    }

    /// One Integer value for each dimension: a scalar, or the vector of a slice. `axes` are the
    /// types that the subscripts must have, if that is known: Integer for any that it lacks.
    pub(super) fn subscripts(
        &mut self,
        shape: &[usize],
        axes: Option<&[Type]>,
        subscripts: &'a [Expression],
        name: &str,
    ) -> Result<Vec<Value<'a>>> {
        if let Some(surplus) = subscripts.get(shape.len()) {
            let message = format!("too many subscripts: `{name}` is {}", describe(shape));
            return Err(Problem::mistyped(surplus.span, message));
        }
        let outer = self.frame.end.take();
        let values = shape.iter().enumerate().map(|(axis, &length)| match subscripts.get(axis) {
            None | Some(Expression { kind: Form::Colon, .. }) => Ok(self.all_of(length)),
            Some(subscript) => {
                let ty = axes.map(|axes| axes.get(axis).copied().unwrap_or(Type::Integer));
                let last = self.number(length - usize::from(ty == Some(Type::Boolean)));
                self.frame.end = Some(Value::scalar(ty.unwrap_or(Type::Integer), last));
                self.subscript(subscript, ty, name, length)
            }
        });
        let values = values.collect();
        self.frame.end = outer;
        values
    }

    /// The subscript `:`.
    pub(super) fn all_of(&mut self, length: usize) -> Value<'a> {
        self.lazy(Type::Integer, [length][..].into(), 1, |_, at| Ok(at[0]))
    }

    fn subscript(
        &mut self,
        subscript: &'a Expression,
        axis: Option<Type>,
        name: &str,
        length: usize,
    ) -> Result<Value<'a>> {
        let span = subscript.span;
        // Equations are matched to their unknowns before the run, so they need the numbers.
        let fold = match () {
            () if self.mode.script => Fold::Nothing,
            () if self.is_flat => Fold::Scalars,
            () => Fold::Everything,
        };
        let value = self.folding(fold, |l| match &subscript.kind {
            Form::Range(bounds) => l.range(bounds, span, l.is_flat),
            _ => l.expression(subscript),
        })?;
        let ty = value.ty;
        self.common(axis.unwrap_or(if ty.is_countable() { ty } else { Type::Integer }), ty, span)?;
        let value = match ty {
            _ if value.shape.len() > 1 => {
                return Err(Problem::mistyped(span, "a subscript is a number or a vector"));
            }
            Type::Integer | Type::Enumeration(_) => value,
            Type::Boolean => self.map(Type::Integer, value, |x| x + 1.0)?,
            _ => self.zip(Type::Integer, vec![value], span, move |l, x| l.whole(x[0], ty, span))?,
        };
        let extremes: Subscripts<'a> = match value.as_slice() {
            Some(elements) => elements.into(),
            None if value.len() == 0 => Subscripts::new(),
            None => [
                self.element(&value, &[self.number(1)])?,
                self.element(&value, &[self.number(value.len())])?,
            ]
            .into(),
        };
        let mut known = extremes.into_iter().filter_map(Expr::value);
        match known.find(|index| !(1.0..=length as f64).contains(index)) {
            // A procedure fails only if it gets there.
            Some(index) if !self.mode.procedure => {
                let message = format!(
                    "the subscript {index} is outside `{name}`, which runs from 1 to {length}"
                );
                let problem = Problem::new(span, message);
                Err(if self.mode.guard.is_some() {
                    problem.for_want_of_constants()
                } else {
                    problem
                })
            }
            _ => Ok(value),
        }
    }

    /// The positions that constant subscripts select, in order.
    pub(super) fn positions(
        &mut self,
        shape: &[usize],
        subscripts: &[Value<'a>],
    ) -> Result<Option<Vec<usize>>> {
        if let (&[length], [subscript]) = (shape, subscripts)
            && let Some(index) = subscript.as_scalar()
        {
            return Ok(known_position(&[length], &[index]).map(|it| vec![it]));
        }
        let mut positions = vec![0];
        for (&length, subscript) in shape.iter().zip(subscripts) {
            let indices = self.elements(subscript)?.into_iter();
            let indices: Option<Vec<_>> =
                indices.map(|it| known_position(&[length], &[it])).collect();
            let Some(indices) = indices else { return Ok(None) };
            self.spend(positions.len().saturating_mul(indices.len()))?;
            positions = positions
                .iter()
                .flat_map(|row| indices.iter().map(move |it| row * length + it))
                .collect();
        }
        Ok(Some(positions))
    }

    /// The element or subarray at `index`, from 0, along the first dimension.
    pub(super) fn row(&mut self, whole: Value<'a>, index: usize) -> Result<Value<'a>> {
        self.slice(whole, vec![Value::scalar(Type::Integer, self.number(index + 1))])
    }

    /// What `subscripts` select along the first dimensions of `whole`.
    pub(super) fn slice(
        &mut self,
        whole: Value<'a>,
        mut subscripts: Vec<Value<'a>>,
    ) -> Result<Value<'a>> {
        let mut shape: Shape = subscripts.iter().flat_map(|it| it.shape.iter().copied()).collect();
        shape.extend_from_slice(&whole.shape[subscripts.len()..]);
        if shape.is_empty() {
            let at: Subscripts<'a> = subscripts.iter().filter_map(Value::as_scalar).collect();
            return Ok(Value::scalar(whole.ty, self.checked_element(&whole, &at)?));
        }
        let ty = whole.ty;
        subscripts.insert(0, whole);
        self.derived(ty, shape, subscripts, |l, operands, mut free| {
            let mut at = Subscripts::new();
            for subscript in &operands[1..] {
                let (own, rest) = free.split_at(subscript.shape.len());
                at.push(l.element(subscript, own)?);
                free = rest;
            }
            at.extend_from_slice(free);
            l.checked_element(&operands[0], &at)
        })
    }

    /// An element, or NaN if a computed subscript lies outside the array.
    fn checked_element(&mut self, whole: &Value<'a>, at: &[Expr<'a>]) -> Result<Expr<'a>> {
        let is_checked = match whole.data {
            Data::Declared(_) | Data::Local(_) => true,
            _ if known_position(&whole.shape, at).is_some() => true,
            _ if matches!(whole.ty, Type::Record(_)) => return self.choose_record(whole, at),
            Data::Stored(_) | Data::Table(_) => at.len() == 1,
            _ => false,
        };
        if is_checked {
            return self.element(whole, at);
        }
        let (mut inside, mut safe) = (self.number(1), Subscripts::new());
        for (&subscript, &length) in at.iter().zip(&whole.shape) {
            let fits = subscript.ge(1.0).and(subscript.le(length as f64)).literally();
            inside = inside.and(fits);
            safe.push(fits.select(subscript, 1.0));
        }
        Ok(inside.select(self.element(whole, &safe)?, f64::NAN))
    }
}
