//! The built-in operators of time and of events, such as `der`, `pre` and `delay` (sections 3.7.4 and 3.7.5).

use saltus_symbolic::Expr;

use super::state::Flattener;
use super::value::{Type, Value};
use crate::grammar::{Call, Expression, Form, Variability};
use crate::problem::{Problem, Result};

/// How often `der` may be applied to a variable, and to a longer expression, which grows each time.
const ORDERS: [usize; 2] = [32, 4];

/// The arguments of `call`, given by position or by these names. Those left out must be the last.
pub(super) fn by_name<'a>(call: &'a Call, names: &[&str]) -> Option<Vec<&'a Expression>> {
    let mut all: Vec<_> = call.arguments.iter().collect();
    for name in names.iter().skip(all.len()).take(call.named.len()) {
        all.push(&call.named.iter().find(|named| named.name == *name)?.value);
    }
    Some(all).filter(|all| all.len() == call.arguments.len() + call.named.len())
}

impl<'a> Flattener<'a> {
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn operator(&mut self, name: &'a str, call: &'a Call) -> Result<Value<'a>> {
        let is_timed = matches!(
            name,
            "der"
                | "pre"
                | "edge"
                | "change"
                | "sample"
                | "initial"
                | "terminal"
                | "delay"
                | "cardinality"
        );
        if is_timed && self.in_function() {
            return Err(Problem::new(
                call.function.span,
                format!("a function cannot use `{name}`"),
            ));
        }
        if matches!(name, "sample" | "initial" | "terminal") {
            self.seen = self.seen.max(Variability::Discrete);
        }
        let names: &[_] = match name {
            "String" => return self.shown(call),
            "homotopy" => &["actual", "simplified"],
            "delay" => &["expr", "delayTime", "delayMax"],
            "sample" => &["start", "interval"],
            "semiLinear" => &["x", "positiveSlope", "negativeSlope"],
            _ => &[],
        };
        let flag = |expr| Ok(Value::scalar(Type::Boolean, expr));
        match (name, by_name(call, names).as_deref()) {
            ("der", Some([operand])) => self.derivative(operand),
            ("pre", Some([variable])) => self.previous(variable),
            ("edge" | "change", Some([variable])) => {
                let now = self
                    .typed(variable, if name == "edge" { Type::Boolean } else { Type::Unknown })?;
                let operands = vec![now, self.previous(variable)?];
                self.zip(Type::Boolean, operands, call.span, move |_, x| {
                    Ok(if name == "edge" { x[0].and(!x[1]) } else { x[0].differs(x[1]) })
                })
            }
            ("sample", Some([start, interval])) => {
                if self.is_clock(interval) {
                    return Err(Problem::unsupported(
                        call.function.span,
                        "the clock operator `sample`",
                    ));
                }
                let (start, period) = (self.parameter(start)?, self.parameter(interval)?);
                match period.value() {
                    Some(..=0.0) => Err(Problem::new(
                        interval.span,
                        "the interval of `sample` must be positive",
                    )),
                    _ => flag(self.m.sample(start, period)),
                }
            }
            ("initial", Some([])) => flag(self.m.initial()),
            ("terminal", Some([])) => flag(self.m.terminal()),
            ("noEvent", Some([operand])) => {
                let value = self.expression(operand)?;
                self.map(value.ty, value, Expr::no_event)
            }
            ("smooth", Some([_, operand])) | ("pure", Some([operand])) => self.expression(operand),
            ("homotopy", Some([actual, simplified])) => {
                let operands =
                    vec![self.typed(actual, Type::Real)?, self.typed(simplified, Type::Real)?];
                let is_plain =
                    self.mode.procedure || self.mode.fold == super::context::Fold::Everything;
                self.zip(Type::Real, operands, call.span, move |_, x| {
                    Ok(if is_plain { x[0] } else { x[0].homotopy(x[1]) })
                })
            }
            ("semiLinear", Some(&[x, positive, negative])) => {
                let operands = [x, positive, negative].map(|it| self.typed(it, Type::Real));
                let operands = operands.into_iter().collect::<Result<_>>()?;
                self.zip(Type::Real, operands, call.span, |_, x| Ok(x[0].semi_linear(x[1], x[2])))
            }
            ("delay", Some([signal, time, maximum @ ..])) if maximum.len() < 2 => {
                self.delay(call, signal, time, maximum.first().copied())
            }
            ("cardinality", Some([connector])) => self.cardinality(connector),
            ("getInstanceName", Some([])) => {
                let (model, path) = (
                    self.classes.class_of(self.root).name,
                    &self.tree[self.frame.scope.instance].origin.instance,
                );
                let name =
                    if path.is_empty() { model.to_string() } else { format!("{model}.{path}") };
                self.string(&name)
            }
            ("Integer", Some([literal])) => match self.expression(literal)? {
                value @ Value { ty: Type::Enumeration(_), .. } => {
                    Ok(Value { ty: Type::Integer, ..value })
                }
                _ => Err(Problem::mistyped(
                    literal.span,
                    "`Integer` takes the value of an enumeration; `integer` rounds a Real",
                )),
            },
            _ => Err(self.bad_call(call)),
        }
    }

    fn is_clock(&self, expression: &Expression) -> bool {
        matches!(&expression.kind, Form::Call(call) if call.function.as_name().is_some_and(|it| it == "Clock"))
    }

    /// A number that must not change during the run.
    fn parameter(&mut self, expression: &'a Expression) -> Result<Expr<'a>> {
        match self.watching(|l| l.scalar(expression)) {
            (Ok(_), Variability::Continuous | Variability::Discrete) if !self.is_flat => {
                Err(Problem::new(expression.span, "this must be a parameter expression"))
            }
            (result, _) => Ok(result?.0),
        }
    }

    fn delay(
        &mut self,
        call: &Call,
        signal: &'a Expression,
        time: &'a Expression,
        maximum: Option<&'a Expression>,
    ) -> Result<Value<'a>> {
        let (signal, span) = (self.expression(signal)?, call.span);
        let (time, maximum) = match maximum {
            Some(maximum) => (self.scalar(time)?.0, Some(self.parameter(maximum)?)),
            None => (self.parameter(time)?, None),
        };
        if self.open.loops + self.open.sums > 0 {
            return Err(Problem::not_constant(span, "the counter of a loop around a `delay`"));
        }
        let ty = signal.ty;
        if !ty.is_plain() {
            return Err(Problem::mistyped(
                span,
                "`delay` takes a number, a Boolean or an enumeration",
            ));
        }
        let (signal, here) = (self.store(signal)?, self.here);
        self.locate(span);
        self.here = here;
        self.seen = Variability::Continuous;
        self.map(ty, signal, move |x| match ty {
            _ if time.value() == Some(0.0) => x,
            Type::Real | Type::Quotient => x.delay(time, maximum),
            // The pieces of a discrete signal are constant, and the rounding makes that an event.
            _ => (x.delay(time, maximum) + 0.5).floor(),
        })
    }

    fn derivative(&mut self, operand: &'a Expression) -> Result<Value<'a>> {
        let limit = match &operand.kind {
            Form::Reference(_) => ORDERS[0],
            Form::Call(inner) if inner.function.as_name().is_some_and(|it| it == "der") => {
                ORDERS[0]
            }
            _ => ORDERS[1],
        };
        if self.open.derivatives >= limit {
            let message =
                format!("this is differentiated more often than the limit of {limit} times");
            return Err(Problem::limit(operand.span, message));
        }
        self.open.derivatives += 1;
        let (value, seen) = self.watching(|l| l.typed(operand, Type::Real));
        self.open.derivatives -= 1;
        self.seen = self.seen.max(seen);
        let value = value?;
        if let Some(reference) = operand.as_reference()
            && (value.ty == Type::Integer || seen == Variability::Discrete)
            && self.frame.counter(reference.parts[0].name).is_none()
        {
            return Err(Problem::mistyped(
                operand.span,
                format!("`{reference}` is discrete, so it has no derivative"),
            ));
        }
        self.map(Type::Real, value, Expr::der)
    }

    /// `pre` reads the variable itself, not what an algorithm has assigned to it so far.
    fn previous(&mut self, variable: &'a Expression) -> Result<Value<'a>> {
        let Some(reference) = variable.as_reference() else {
            return Err(Problem::new(variable.span, "expected a variable"));
        };
        let selection = self.selection(reference, "given to `pre`")?;
        let value = self.selected(selection, reference, |l, id| {
            let cell = l.tree[id].cell.take();
            let earlier = std::mem::take(&mut l.frame.earlier);
            let value = l.read(id);
            (l.tree[id].cell, l.frame.earlier) = (cell, earlier);
            value
        })?;
        let Type::Record(_) = value.ty else { return self.map(value.ty, value, Expr::pre) };
        self.map_leaves(value, &mut |l, field| l.map(field.ty, field, Expr::pre))
    }
}
