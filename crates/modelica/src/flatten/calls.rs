//! Calls of functions and of constructors, and the choice of how each is made (sections 12.4 and 12.6).

use saltus_diagnostics::Span;

use super::callees::given;
use super::context::Fold;
use super::state::{Closure, Flattener, Formal};
use super::value::{Type, Value};
use crate::grammar::{Call, Causality, Expression, Form};
use crate::lookup::{Basis, ClassId};
use crate::problem::{Problem, Result};

/// What a call gives for each input, unless it leaves the input to its default.
pub(super) type Arguments<'a> = Vec<Option<(Value<'a>, Span)>>;

/// Evaluates the arguments of a call, with those of the types that it is told as numbers.
type Evaluate<'f, 'a> = &'f dyn Fn(&mut Flattener<'a>, fn(Type) -> bool) -> Result<Arguments<'a>>;

impl<'a> Flattener<'a> {
    /// The first result of a call.
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn call(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let Some(function) = self.callee(call)? else { return self.built_in(call) };
        let class = function.class;
        let first = self.results(function, call, false)?.into_iter().next();
        let first = first
            .ok_or_else(|| Problem::new(call.span, format!("`{}` has no output", call.function)))?;
        self.check_assigned(class, 0, &first).map(|()| first)
    }

    /// The sides of `left = right` or `(a, b) = f(x)`: each target, and the value that it gets.
    pub(super) fn sides(
        &mut self,
        left: &'a Expression,
        right: &'a Expression,
    ) -> Result<Vec<(&'a Expression, Value<'a>)>> {
        match &left.kind {
            Form::Tuple(targets) => self.tuple_sides(targets, left.span, right),
            _ => Ok(vec![(left, self.expression(right)?)]),
        }
    }

    fn tuple_sides(
        &mut self,
        targets: &'a [Option<Expression>],
        span: Span,
        right: &'a Expression,
    ) -> Result<Vec<(&'a Expression, Value<'a>)>> {
        let callee = match &right.kind {
            Form::Call(call) => self.callee(call)?.map(|function| (function, call)),
            _ => None,
        };
        let Some((function, call)) = callee else {
            return Err(Problem::new(
                right.span,
                "expected a call of a function with several outputs",
            ));
        };
        let class = function.class;
        let results = self.results(function, call, false)?;
        if results.len() < targets.len() {
            return Err(Problem::new(
                span,
                format!("`{}` has fewer than {} outputs", call.function, targets.len()),
            ));
        }
        let mut sides = Vec::new();
        for (position, (target, value)) in targets.iter().zip(results).enumerate() {
            if let Some(target) = target {
                self.check_assigned(class, position, &value)?;
                sides.push((target, value));
            }
        }
        Ok(sides)
    }

    fn check_assigned(&mut self, class: ClassId, output: usize, value: &Value<'a>) -> Result {
        let is_lacking = value
            .as_slice()
            .is_some_and(|all| all.iter().any(|&it| super::value::is_unassigned(it)));
        if !is_lacking
            || self.mode.guard.is_some()
            || self.mode.script && !self.is_flat
            || !self.classes[class].is_function()
        {
            return Ok(());
        }
        let formals = self.formals(class)?;
        let Some(output) =
            formals.iter().filter(|it| it.causality == Causality::Output).nth(output)
        else {
            return Ok(());
        };
        Err(Problem::new(
            output.span,
            format!("`{}` is left with no value, or with NaN", output.name),
        ))
    }

    /// All the results of a call.
    pub(super) fn results(
        &mut self,
        mut function: Closure<'a>,
        call: &'a Call,
        is_statement: bool,
    ) -> Result<Vec<Value<'a>>> {
        if self.classes[function.class].is_record() {
            function.class = self.constructor(function.class, call)?.unwrap_or(function.class);
        }
        let class = function.class;
        if let Basis::Enumeration(_) = self.classes[class].basis {
            return self.literal_numbered(class, call).map(|literal| vec![literal]);
        }
        let formals = self.formals(class)?;
        let given = given(&formals, &function, call)?;
        let arguments = |l: &mut Self, folded: fn(Type) -> bool| {
            l.arguments(&formals, &function, &given, folded)
        };
        if self.classes[class].is_record() {
            let fields = arguments(self, |_| false)?;
            return self.activate(class, fields, call.span).map(|it| vec![self.record(it)]);
        }
        self.outputs(class, &arguments, call.span, is_statement)
    }

    /// The outputs of a function. It is inlined if that can be done, if need be with its Integer
    /// arguments as numbers. Otherwise it becomes a procedure. If it cannot, as one that makes a
    /// table cannot, all its arguments become numbers.
    pub(super) fn outputs(
        &mut self,
        class: ClassId,
        arguments: Evaluate<'_, 'a>,
        span: Span,
        is_statement: bool,
    ) -> Result<Vec<Value<'a>>> {
        let (mark, symbolic) = (self.folded.trail.len(), arguments(self, |_| false)?);
        let inline = |l: &mut Self, arguments| {
            l.vectorized(class, arguments, span, Self::inline_within_budget)
        };
        let is_outermost = !self.in_function();
        if self.may_inline(class, &symbolic) {
            match self.attempt(|l| inline(l, symbolic.clone())) {
                Err(problem) if problem.needs_constant() => {}
                other => return other,
            }
            if is_outermost {
                let counted = |l: &mut Self| match arguments(l, Type::is_countable)? {
                    arguments if l.folded.trail.len() > mark => inline(l, arguments).map(Some),
                    _ => Ok(None),
                };
                match self.attempt(counted) {
                    Ok(Some(results)) => return Ok(results),
                    Err(problem) if !problem.needs_constant() => return Err(problem),
                    _ => {}
                }
            }
        }
        let run = if is_statement { Self::perform } else { Self::call_procedure };
        match self.attempt(|l| l.vectorized(class, symbolic, span, run)) {
            Err(problem) if problem.needs_constant() && is_outermost => {
                let arguments = arguments(self, |_| true)?;
                self.folding(Fold::Everything, |l| {
                    l.vectorized(class, arguments, span, Self::inline)
                })
            }
            other => other,
        }
    }

    fn arguments(
        &mut self,
        formals: &[Formal],
        function: &Closure<'a>,
        given: &[Option<&'a Expression>],
        folded: fn(Type) -> bool,
    ) -> Result<Arguments<'a>> {
        let mut arguments = Vec::new();
        for (input, argument) in formals.iter().zip(given) {
            let fold = if folded(input.ty) { Fold::Everything } else { Fold::Nothing };
            let bound = function
                .bound
                .iter()
                .find(|it| it.0 == input.name)
                .map(|it| (it.1.clone(), input.span));
            let evaluate = |argument: &'a Expression| -> Result<_> {
                let value = self.folding(fold, |l| l.expression(argument))?;
                Ok((self.convert(value, input.ty, argument.span)?, argument.span))
            };
            arguments.push(argument.map(evaluate).transpose()?.or(bound));
        }
        Ok(arguments)
    }

    /// `E(i)`, the literal of an enumeration with that number.
    fn literal_numbered(&mut self, class: ClassId, call: &'a Call) -> Result<Value<'a>> {
        let ([number], []) = (&call.arguments[..], &call.named[..]) else {
            return Err(Problem::new(
                call.span,
                format!("`{}` takes the number of one of its literals", call.function),
            ));
        };
        let (value, ty) = (self.typed(number, Type::Integer)?, self.type_of(class, call.span)?);
        let (value, count) =
            (self.convert(value, Type::Integer, number.span)?, self.count_of(ty).unwrap_or(0));
        match value.number() {
            Some(it) if it < 1.0 || it > count as f64 => Err(Problem::new(
                number.span,
                format!("`{}` has no literal of the number {it}", call.function),
            )),
            _ => Ok(Value { ty, ..value }),
        }
    }
}
