//! Loops, which stay loops when they can (sections 8.3.2 and 11.2.2).
//!
//! A body is first written once, for a symbolic counter. If it needs the counter as a number, that
//! attempt is dropped and the loop is unrolled.

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::context::Fold;
use super::state::Flattener;
use super::tree::Component;
use super::value::{Type, Value, balanced, mismatch};
use crate::grammar::{Bounds, Clause, Counter, Form, Reference};
use crate::problem::{Problem, Result};

/// How deeply the symbolic model nests loops and sums together. Deeper ones are unrolled.
const KEPT: usize = 4;

/// Sums of at most this many terms are written out, and so are such loops among components.
const SHORT: usize = 16;

pub(super) type Body<'b, 'a, T = ()> = &'b dyn Fn(&mut Flattener<'a>, Expr<'a>) -> Result<T>;

/// Calls its argument on each reference in the scope of a counter.
pub(super) type Uses<'b, 'a> = &'b dyn Fn(&mut dyn FnMut(&'a Reference));

type Write<'b, 'a> = &'b dyn Fn(&mut Flattener<'a>, Expr<'a>, Expr<'a>) -> Result;

impl<'a> Flattener<'a> {
    fn has_room(&self) -> bool {
        self.open.loops + self.open.sums < KEPT || self.mode.procedure
    }

    /// Whether so few rounds are better written out. Connections tie the elements of a component's
    /// arrays one by one, and only scalar equations let their aliases be eliminated.
    pub(super) fn is_short(&self, count: usize) -> bool {
        count < 2 || count <= SHORT && !self.is_flat && self.open.loops == 0
    }

    /// The values that a counter takes. That of a `for` clause may be a subscript in QSS Solver's way.
    pub(super) fn counter_values(
        &mut self,
        counter: &'a Counter,
        is_clause: bool,
        uses: Uses<'_, 'a>,
    ) -> Result<Value<'a>> {
        let Some(range) = &counter.range else { return self.implied_range(counter, uses) };
        let values = match &range.kind {
            Form::Range(bounds) => {
                let has_whole_step = bounds.step.as_ref().map_or(Ok(true), |step| {
                    self.constant(step, Type::Real, "the step of a range")
                        .map(|it| it.0.fract() == 0.0)
                })?;
                self.range(
                    bounds,
                    range.span,
                    self.truncates || self.is_flat && is_clause && has_whole_step,
                )?
            }
            _ => match self.counted_type(range)? {
                Some((count, ty)) => self.all_values(count, ty),
                None => self.expression(range)?,
            },
        };
        match values.shape.len() {
            1 => Ok(values),
            _ => Err(Problem::mistyped(range.span, "a counter runs over a range or a vector")),
        }
    }

    fn all_values(&mut self, count: usize, ty: Type) -> Value<'a> {
        self.lazy(
            ty,
            [count][..].into(),
            1,
            move |_, at| Ok(at[0] - f64::from(ty == Type::Boolean)),
        )
    }

    /// The range of a counter that has none written: that of the dimensions that it subscripts.
    fn implied_range(&mut self, counter: &'a Counter, uses: Uses<'_, 'a>) -> Result<Value<'a>> {
        let (mut places, mut found) = (Vec::new(), None);
        uses(&mut |reference| {
            for (position, part) in reference.parts.iter().enumerate() {
                let is_counter = |it: &(usize, &crate::grammar::Expression)| {
                    it.1.as_reference().and_then(Reference::as_name) == Some(counter.name)
                };
                places.extend(
                    part.subscripts
                        .iter()
                        .enumerate()
                        .filter(is_counter)
                        .map(|it| (reference, position, it.0)),
                );
            }
        });
        for (reference, position, axis) in places {
            let (shape, ty) = match self.reach(reference, position + 1)?.first() {
                Some(&Component::Variable(id)) => {
                    (self.shape(id)?, self.tree[id].axes.get(axis).copied())
                }
                Some(Component::Instances(instances)) => (instances.shape.clone(), None),
                _ => continue,
            };
            let Some(&length) = shape.get(axis) else { continue };
            if found
                .replace((length, ty.unwrap_or(Type::Integer)))
                .is_some_and(|other| other.0 != length)
            {
                let message = format!(
                    "`{}` has no range, and the arrays that it subscripts differ in size",
                    counter.name
                );
                return Err(Problem::mistyped(reference.span, message));
            }
        }
        let none = || {
            Problem::new(
                counter.span,
                format!("`{}` has no range, and is no subscript to imply one", counter.name),
            )
        };
        found.map(|(length, ty)| self.all_values(length, ty)).ok_or_else(none)
    }

    /// Does `work` with `counter` at the `k`th of its `values`.
    pub(super) fn with_counter<T>(
        &mut self,
        counter: &'a Counter,
        values: &Value<'a>,
        k: Expr<'a>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let value = Value::scalar(values.ty, self.element(values, &[k])?);
        self.frame.counters.push((counter.name, value));
        let result = self.nested(counter.span, work);
        self.frame.counters.pop();
        result
    }

    /// The values of the first counter of a `for` clause with this `body`.
    pub(super) fn rounds_of(
        &mut self,
        counter: &'a Counter,
        body: &'a [Clause],
    ) -> Result<Value<'a>> {
        self.counter_values(counter, true, &|visit| {
            body.iter().for_each(|clause| clause.references(visit))
        })
    }

    /// A `for` clause, whose `body` is written by `write`.
    pub(super) fn for_clause(
        &mut self,
        counters: &'a [Counter],
        body: &'a [Clause],
        write: &dyn Fn(&mut Self) -> Result,
    ) -> Result {
        let Some((counter, inner)) = counters.split_first() else { return write(self) };
        let rest = |l: &mut Self| l.for_clause(inner, body, write);
        if let Some(Form::Range(bounds)) = counter.range.as_ref().map(|it| &it.kind)
            && self.mode.script
            && self.computed_loop(counter, bounds, &rest)?
        {
            return Ok(());
        }
        let mut values = self.rounds_of(counter, body)?;
        if let Some(range) =
            counter.range.as_ref().filter(|_| self.mode.script && values.ty.is_plain())
        {
            let targets: Vec<_> = body.iter().flat_map(Clause::targets).collect();
            if values.is_stored()
                || range.mentions(|name| targets.iter().any(|it| it.parts[0].name == name))
            {
                // The vector is evaluated once, before the first round.
                self.locate(range.span);
                values = self.held(&values)?;
            }
        }
        self.repeat(counter.span, values.len(), values.is_stored(), &|l, k| {
            l.with_counter(counter, &values, k, rest)
        })
    }

    /// What `value` is at this point of a script, whatever later statements assign.
    pub(super) fn held(&mut self, value: &Value<'a>) -> Result<Value<'a>> {
        self.map_leaves(value.clone(), &mut |l, leaf| {
            let held = l.elements(&leaf)?.into_iter().map(|element| l.m.hold(element)).collect();
            Ok(Value::stored(leaf.ty, leaf.shape, held))
        })
    }

    /// Writes a script's loop whose bounds are known only when it runs, if this is one.
    fn computed_loop(
        &mut self,
        counter: &'a Counter,
        bounds: &'a Bounds,
        body: &dyn Fn(&mut Self) -> Result,
    ) -> Result<bool> {
        let ((first, ty), (last, _)) =
            (self.one(&bounds.first, Type::Unknown)?, self.one(&bounds.last, Type::Unknown)?);
        let (step, step_type) = match &bounds.step {
            Some(step) => self.constant(step, Type::Real, "the step of a range")?,
            None => (1.0, Type::Integer),
        };
        let known = first.value().is_some() && last.value().is_some();
        let fractional =
            !ty.is_number() || ty == Type::Real && !self.truncates || step_type != Type::Integer;
        if known || fractional || step == 0.0 || !self.has_room() {
            return Ok(false);
        }
        let first = self.whole(first, ty, bounds.first.span)?;
        self.keep(counter.span, first, step as i64, last, &|l, index| {
            l.with_counter(counter, &Value::scalar(Type::Integer, index), index, body)
        })
    }

    /// Writes `body` for `k` from 1 to `count`: once in a loop, or else once for each `k`.
    fn repeat(&mut self, span: Span, count: usize, unroll: bool, body: Body<'_, 'a>) -> Result {
        let may_keep = !self.is_short(count) && !unroll && self.has_room() && self.pairs.is_none();
        if may_keep && self.keep(span, self.number(1), 1, self.number(count), body)? {
            return Ok(());
        }
        self.here = span;
        self.spend(count)?;
        let (m, once) = (self.m, self.number(1));
        let all = |l: &mut Self| (1..=count).try_for_each(|k| body(l, l.number(k)));
        if !self.mode.procedure {
            return all(self);
        }
        // A `break` needs a loop to leave.
        m.while_loop(once, || all(self).map(|()| m.break_loop()))
    }

    /// Writes a loop, or returns false if its body needs the counter as a number.
    fn keep(
        &mut self,
        span: Span,
        first: Expr<'a>,
        step: i64,
        last: Expr<'a>,
        body: Body<'_, 'a>,
    ) -> Result<bool> {
        self.locate(span);
        self.open.loops += 1;
        let result = self.attempt(|l| { l.m }.for_each(first, step, last, |k| body(l, k)));
        self.open.loops -= 1;
        match result {
            Err(problem)
                if problem.needs_constant() && first.value().and(last.value()).is_some() =>
            {
                Ok(false)
            }
            // Its bounds may yet follow from parameters.
            Err(problem) if problem.needs_constant() && !self.mode.procedure => Ok(false),
            other => other.map(|()| true),
        }
    }

    /// Calls `write` with the corresponding elements of two values of one shape, field by field.
    pub(super) fn each_pair(
        &mut self,
        left: &Value<'a>,
        right: &Value<'a>,
        span: Span,
        write: Write<'_, 'a>,
    ) -> Result {
        let is_vacuous =
            left.len() + right.len() == 0 && [left.ty, right.ty].contains(&Type::Unknown);
        if left.shape != right.shape && !is_vacuous {
            return Err(mismatch(span, &left.shape, &right.shape));
        }
        let Type::Record(class) = left.ty else {
            return self.pairs_from(&[], left, right, span, write);
        };
        for (left_record, right_record) in
            self.elements(left)?.into_iter().zip(self.elements(right)?)
        {
            for (_, name) in self.fields(class) {
                let target = self.field(&Value::scalar(left.ty, left_record), name, span)?;
                // A constant or a parameter of a record has its value from its declaration.
                if self.is_fixed_field(left_record, name)? {
                    continue;
                }
                let value = self.field(&Value::scalar(right.ty, right_record), name, span)?;
                self.common(target.ty, value.ty, span)?;
                self.nested(span, |l| l.each_pair(&target, &value, span, write))?;
            }
        }
        Ok(())
    }

    fn pairs_from(
        &mut self,
        at: &[Expr<'a>],
        left: &Value<'a>,
        right: &Value<'a>,
        span: Span,
        write: Write<'_, 'a>,
    ) -> Result {
        let Some(&length) = left.shape.get(at.len()) else {
            let (left, right) = (self.element(left, at)?, self.element(right, at)?);
            self.locate(span);
            return write(self, left, right);
        };
        let unroll = left.is_stored() || right.is_stored();
        self.repeat(span, length, unroll, &|l, k| {
            l.pairs_from(&[at, &[k]].concat(), left, right, span, write)
        })
    }

    /// The sum of `term` for `k` from 1 to `count`.
    pub(super) fn sum(
        &mut self,
        count: usize,
        unroll: bool,
        term: Body<'_, 'a, Expr<'a>>,
    ) -> Result<Expr<'a>> {
        let unroll =
            unroll || self.mode.fold == Fold::Everything || self.mode.procedure || !self.has_room();
        if count > SHORT && !unroll {
            let (mut failure, zero, m) = (None, self.number(0), self.m);
            self.open.sums += 1;
            let sum = self.attempt(|l| {
                let sum = m.sum(1, 1, count as i64, |k| {
                    term(l, k).map_err(|it| failure = Some(it)).unwrap_or(zero)
                });
                failure.map_or(Ok(sum), Err)
            });
            self.open.sums -= 1;
            if !sum.as_ref().is_err_and(Problem::needs_constant) {
                return sum;
            }
        }
        self.spend(count)?;
        let terms: Result<Vec<_>> = (1..=count).map(|k| term(self, self.number(k))).collect();
        Ok(balanced(&terms?, |a, b| a + b).unwrap_or(self.number(0)))
    }
}
