//! The operators and constructors of operator records, such as `Complex` (chapter 14).

use saltus_diagnostics::Span;
use saltus_symbolic::Expr;

use super::callees::given;
use super::state::{Closure, Flattener, Formal};
use super::value::{Shape, Type, Value, size};
use crate::grammar::{Call, Causality, Name, Operator, Restriction};
use crate::lookup::{ClassId, Found, InstanceId};
use crate::problem::{Problem, Result};

const CONSTRUCTOR: &str = "'constructor'";

impl<'a> Flattener<'a> {
    /// The definition of the operator record that a type is, or is another name for.
    pub(super) fn operator_record(&self, ty: Type) -> Option<Span> {
        let Type::Record(class) = ty else { return None };
        let mut definitions = self.classes[class].parts.iter().map(|it| it.definition);
        let found = definitions
            .find(|it| it.restriction == Restriction::OperatorRecord && it.composition().is_some());
        found.map(|it| it.span)
    }

    /// The functions that a type has for an operator.
    fn overloads(&mut self, ty: Type, operator: &str) -> Result<Vec<ClassId>> {
        let (Type::Record(record), Some(_)) = (ty, self.operator_record(ty)) else {
            return Ok(Vec::new());
        };
        let Some(class) = self.class_in(record, Name::new(operator))? else {
            return Ok(Vec::new());
        };
        let mut functions = vec![class];
        if !self.classes[class].is_function() {
            functions.clear();
            for name in Vec::from_iter(self.classes[class].members.iter().map(|it| it.name)) {
                functions.extend(self.class_in(class, name)?);
            }
        }
        for &function in &functions {
            let formals = self.formals(function)?;
            let outputs = formals.iter().filter(|it| it.causality == Causality::Output);
            let (is_fit, wanted) = match (&Vec::from_iter(outputs)[..], operator) {
                ([only], CONSTRUCTOR) => (self.takes(only, ty, 0), ", which is the record"),
                (all, _) => (all.len() == 1, ""),
            };
            if !is_fit {
                let message = format!("a function of `{operator}` must have one output{wanted}");
                return Err(Problem::new(self.classes[function].span(), message));
            }
        }
        Ok(functions)
    }

    fn class_in(&mut self, class: ClassId, name: Name) -> Result<Option<ClassId>> {
        let plain = self.classes.plain(class);
        match self.classes.in_instance(plain, name)? {
            Some(Found::Class(inner)) => self.classes.expand(inner).map(|()| Some(inner)),
            _ => Ok(None),
        }
    }

    fn takes(&self, formal: &Formal, ty: Type, rank: usize) -> bool {
        formal.rank == rank
            && formal.ty.join(ty) == Some(formal.ty)
            && self.operator_record(formal.ty) == self.operator_record(ty)
    }

    /// Whether a function takes these arguments, by input, and has defaults for the rest (section 14.2).
    fn accepts(&mut self, function: ClassId, arguments: &[Option<Value<'a>>]) -> Result<bool> {
        let plain = self.classes.plain(function);
        for (formal, argument) in self.formals(function)?.iter().zip(arguments) {
            let fits = match argument {
                Some(value) => self.takes(formal, value.ty, value.shape.len()),
                None if formal.causality != Causality::Input => true,
                None => {
                    let modifiers = self.classes.component(plain, formal.member)?.modifiers;
                    modifiers.iter().any(|it| it.value.is_some())
                }
            };
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `operands` as the first inputs of a function, if it accepts them. If it `converts`, one of
    /// them may first go through a constructor of the record that is wanted in its place.
    fn matched(
        &mut self,
        function: ClassId,
        operands: &[Value<'a>],
        mut converts: bool,
        span: Span,
    ) -> Result<Option<Vec<Option<Value<'a>>>>> {
        let (mut operands, mut arguments) = (operands.iter(), Vec::new());
        for formal in self.formals(function)?.iter() {
            let is_input = formal.causality == Causality::Input;
            let mut argument = if is_input { operands.next().cloned() } else { None };
            if let Some(value) = argument.clone()
                && self.operator_record(formal.ty) != self.operator_record(value.ty)
                && std::mem::take(&mut converts)
            {
                let made = self.overloaded(&[formal.ty], CONSTRUCTOR, &[value], false, span)?;
                argument = made.or(argument);
            }
            arguments.push(argument);
        }
        Ok((operands.next().is_none() && self.accepts(function, &arguments)?).then_some(arguments))
    }

    /// The result of the one function for `operator`, among those of `types`, that takes `operands`.
    fn overloaded(
        &mut self,
        types: &[Type],
        operator: &str,
        operands: &[Value<'a>],
        converts: bool,
        span: Span,
    ) -> Result<Option<Value<'a>>> {
        let mut matches = Vec::new();
        for (position, &ty) in types.iter().enumerate() {
            let is_same = |&other: &Type| self.operator_record(other) == self.operator_record(ty);
            if types[..position].iter().any(is_same) {
                continue;
            }
            for function in self.overloads(ty, operator)? {
                let arguments = self.matched(function, operands, converts, span)?;
                matches.extend(arguments.map(|it| (function, it)));
            }
        }
        let Some((function, arguments)) = only(matches, operator, span)? else { return Ok(None) };
        let arguments: Vec<_> = arguments.into_iter().map(|it| Some((it?, span))).collect();
        let results =
            self.nested(span, |l| l.outputs(function, &|_, _| Ok(arguments.clone()), span, false))?;
        Ok(results.into_iter().next())
    }

    /// The function that a call of a record stands for, if it has constructors of its own (section 14.3).
    pub(super) fn constructor(
        &mut self,
        class: ClassId,
        call: &'a Call,
    ) -> Result<Option<ClassId>> {
        self.chosen(Type::Record(class), CONSTRUCTOR, call)
    }

    /// `String` of an operator record (section 14.4).
    pub(super) fn overloaded_string(&mut self, ty: Type, call: &'a Call) -> Result<Value<'a>> {
        let class = self.chosen(ty, "'String'", call)?;
        let class = class.ok_or_else(|| self.no_operator(ty, "'String'", call.span))?;
        let text = self.results(Closure { class, bound: Vec::new() }, call, false)?.remove(0);
        self.common(Type::String, text.ty, call.span).map(|_| text)
    }

    /// Which of a type's functions for `operator` is meant by a call, if the type has any.
    fn chosen(&mut self, ty: Type, operator: &str, call: &'a Call) -> Result<Option<ClassId>> {
        let functions = self.overloads(ty, operator)?;
        if functions.len() <= 1 {
            return Ok(functions.first().copied());
        }
        let mut matches = Vec::new();
        for function in functions {
            let closure = Closure { class: function, bound: Vec::new() };
            let Ok(written) = given(&self.formals(function)?, &closure, call) else { continue };
            let evaluate =
                |it: Option<_>| it.map(|it| self.silently(|l| l.expression(it))).transpose();
            let arguments = written.into_iter().map(evaluate).collect::<Result<Vec<_>>>()?;
            matches.extend(self.accepts(function, &arguments)?.then_some(function));
        }
        let found = only(matches, operator, call.span)?;
        found.map(Some).ok_or_else(|| self.no_operator(ty, operator, call.span))
    }

    /// `-` or `not` of an operator record, or of each in an array (section 14.6).
    pub(super) fn overloaded_unary(
        &mut self,
        operator: &str,
        operand: Value<'a>,
        span: Span,
    ) -> Result<Value<'a>> {
        let (ty, shape, operands) = (operand.ty, operand.shape.clone(), [operand]);
        match self.overloaded(&[ty], operator, &operands, false, span)? {
            Some(result) => Ok(result),
            None if shape.is_empty() => Err(self.no_operator(ty, operator, span)),
            None => self.each(&shape, span, |l, at| {
                l.scalar_at(&operands[0], at).and_then(|it| l.overloaded_unary(operator, it, span))
            }),
        }
    }

    /// An operator of which either operand is an operator record, or an array of them (section 14.5).
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn overloaded_binary(
        &mut self,
        operator: Operator,
        operands: [Value<'a>; 2],
        span: Span,
    ) -> Result<Value<'a>> {
        let ((name, is_elementwise), [left, right]) = (spelling(operator), &operands);
        let (types, ranks) = ([left.ty, right.ty], [left.shape.len(), right.shape.len()]);
        for converts in [false, true].into_iter().filter(|_| !is_elementwise || ranks == [0, 0]) {
            if let Some(result) = self.overloaded(&types, name, &operands, converts, span)? {
                return Ok(result);
            }
        }
        let is_alike = left.shape == right.shape;
        let goes_by_elements = match operator {
            _ if ranks == [0, 0] => false,
            _ if is_elementwise => is_alike || ranks.contains(&0),
            Operator::Add | Operator::Subtract | Operator::And | Operator::Or => is_alike,
            Operator::Multiply => ranks.contains(&0),
            Operator::Divide => ranks[1] == 0,
            _ => false,
        };
        if goes_by_elements {
            let shape = if ranks[0] > 0 { &left.shape } else { &right.shape };
            return self.each(shape, span, |l, at| {
                let elements = [l.scalar_at(left, at)?, l.scalar_at(right, at)?];
                l.overloaded_binary(operator, elements, span)
            });
        }
        let record = types[usize::from(self.operator_record(left.ty).is_none())];
        if operator != Operator::Multiply
            || !matches!(ranks, [2, 1 | 2])
            || left.shape[1] != right.shape[0]
        {
            return Err(self.no_operator(record, name, span));
        }
        let shape: Shape = left.shape[..1].iter().chain(&right.shape[1..]).copied().collect();
        self.each(&shape, span, |l, at| {
            let mut terms = Vec::new();
            for k in 1..=left.shape[1] {
                let (row, column) = ([at[0], l.number(k)], [&[l.number(k)], &at[1..]].concat());
                let factors = [l.scalar_at(left, &row)?, l.scalar_at(right, &column)?];
                terms.push(l.overloaded_binary(operator, factors, span)?);
            }
            l.add_up(record, terms, span)
        })
    }

    /// `sum` of an array of operator records.
    pub(super) fn overloaded_sum(&mut self, array: &Value<'a>, span: Span) -> Result<Value<'a>> {
        let terms = self.elements(array)?.into_iter().map(|it| Value::scalar(array.ty, it));
        self.add_up(array.ty, terms.collect(), span)
    }

    fn add_up(&mut self, record: Type, terms: Vec<Value<'a>>, span: Span) -> Result<Value<'a>> {
        let mut terms = terms.into_iter();
        let Some(first) = terms.next() else {
            let zero = self.overloaded(&[record], "'0'", &[], false, span)?;
            return zero.ok_or_else(|| self.no_operator(record, "'0'", span));
        };
        terms.try_fold(first, |sum, term| self.overloaded_binary(Operator::Add, [sum, term], span))
    }

    /// Connected flows are summed field by field. This checks on two of them that the operators of
    /// their record, which define that sum (section 9.2), do the same.
    pub(super) fn check_flows(&mut self, flows: [InstanceId; 2], span: Span) -> Result {
        let (class, [a, b]) = (self.classes[flows[0]].class, flows.map(|it| self.record(it)));
        if self.operator_record(a.ty).is_none() || !self.functions.additive.insert(class) {
            return Ok(());
        }
        let values = [
            self.add_up(a.ty, vec![a.clone(), b.clone()], span)?,
            self.overloaded_unary("'-'", a.clone(), span)?,
            self.add_up(a.ty, Vec::new(), span)?,
            a,
            b,
        ];
        let [sum, negative, zero, a, b] = values.map(|it| self.leaves_of(it));
        let (a, b) = (a?, b?);
        if sum?.into_iter().eq(a.iter().zip(b).map(|(&a, b)| a + b))
            && negative?.into_iter().eq(a.iter().map(|&a| -a))
            && zero?.into_iter().all(|it| it.value() == Some(0.0))
        {
            return Ok(());
        }
        let name = self.classes[class].name;
        let what = format!("a `flow` of `{name}`, whose operators do not go field by field,");
        Err(Problem::unsupported(span, &what))
    }

    fn leaves_of(&mut self, record: Value<'a>) -> Result<Vec<Expr<'a>>> {
        let mut leaves = Vec::new();
        self.map_leaves(record, &mut |l, leaf| {
            leaves.extend(l.elements(&leaf)?);
            Ok(leaf)
        })?;
        Ok(leaves)
    }

    fn scalar_at(&mut self, value: &Value<'a>, at: &[Expr<'a>]) -> Result<Value<'a>> {
        Ok(Value::scalar(value.ty, self.element(value, at)?))
    }

    /// The array of what `element` gives for each position, of whatever type that is.
    fn each(
        &mut self,
        shape: &[usize],
        span: Span,
        mut element: impl FnMut(&mut Self, &[Expr<'a>]) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let mut elements = Vec::new();
        for position in 0..size(shape) {
            let at = self.subscripts_at(shape, position);
            elements.push((element(self, &at)?, span));
        }
        self.stack(shape, elements)
    }

    #[cold]
    fn no_operator(&self, record: Type, operator: &str, span: Span) -> Problem {
        let record = self.describe_type(record);
        Problem::mistyped(span, format!("{record} has no `{operator}` that takes this"))
    }
}

fn only<T>(mut matches: Vec<T>, operator: &str, span: Span) -> Result<Option<T>> {
    if matches.len() > 1 {
        return Err(Problem::mistyped(span, format!("more than one `{operator}` takes this")));
    }
    Ok(matches.pop())
}

/// The name that overloads an operator, and whether the operator goes element by element.
fn spelling(operator: Operator) -> (&'static str, bool) {
    use Operator::*;
    let name = match operator {
        Or => "'or'",
        And => "'and'",
        Less => "'<'",
        LessOrEqual => "'<='",
        Greater => "'>'",
        GreaterOrEqual => "'>='",
        Equal => "'=='",
        Unequal => "'<>'",
        Add | EachAdd => "'+'",
        Subtract | EachSubtract => "'-'",
        Multiply | EachMultiply => "'*'",
        Divide | EachDivide => "'/'",
        Power | EachPower => "'^'",
    };
    (name, matches!(operator, EachAdd | EachSubtract | EachMultiply | EachDivide | EachPower))
}
