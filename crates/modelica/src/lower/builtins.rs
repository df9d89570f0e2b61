//! Modelica's built-in functions, and those of the dialect's `import math`.

use saltus_symbolic::{Builder, Expr};

use super::value::{Value, expect_type, truncate};
use super::{Lowering, Scope};
use crate::problem::{Problem, Result};
use crate::syntax::{Call, Expression, Form, Type};

/// How often `der` may be applied to a variable, and to a longer expression, which grows each time.
const ORDERS: [usize; 2] = [32, 4];

/// A function that is applied element by element.
struct Elementary {
    name: &'static str,
    arity: usize,
    /// The type of its result, unless that is the type of its arguments.
    ty: Option<Type>,
    /// Whether its jumps are events.
    jumps: bool,
    /// For `mod` and `rem` it makes only the part that jumps, the whole quotient.
    make: for<'a> fn(&'a Builder, &[Expr<'a>]) -> Expr<'a>,
}

macro_rules! elementary {
    ($($name:literal $arity:literal $ty:expr, $jumps:literal, $make:expr;)*) => {
        &[$(Elementary { name: $name, arity: $arity, ty: $ty, jumps: $jumps, make: $make }),*]
    };
}

const REAL: Option<Type> = Some(Type::Real);
const INTEGER: Option<Type> = Some(Type::Integer);

const STANDARD: &[Elementary] = elementary! {
    "abs" 1 None, false, |_, x| x[0].abs();
    "min" 2 None, false, |_, x| x[0].min(x[1]);
    "max" 2 None, false, |_, x| x[0].max(x[1]);
    "sqrt" 1 REAL, false, |_, x| x[0].sqrt();
    "exp" 1 REAL, false, |_, x| x[0].exp();
    "log" 1 REAL, false, |_, x| x[0].ln();
    "log10" 1 REAL, false, |_, x| x[0].log10();
    "sin" 1 REAL, false, |_, x| x[0].sin();
    "cos" 1 REAL, false, |_, x| x[0].cos();
    "tan" 1 REAL, false, |_, x| x[0].tan();
    "asin" 1 REAL, false, |_, x| x[0].asin();
    "acos" 1 REAL, false, |_, x| x[0].acos();
    "atan" 1 REAL, false, |_, x| x[0].atan();
    "atan2" 2 REAL, false, |_, x| x[0].atan2(x[1]);
    "sinh" 1 REAL, false, |_, x| x[0].sinh();
    "cosh" 1 REAL, false, |_, x| x[0].cosh();
    "tanh" 1 REAL, false, |_, x| x[0].tanh();
    "sign" 1 INTEGER, true, |_, x| x[0].sign();
    "floor" 1 INTEGER, true, |_, x| x[0].floor();
    "ceil" 1 INTEGER, true, |_, x| x[0].ceil();
    "integer" 1 INTEGER, true, |_, x| x[0].floor();
    "div" 2 INTEGER, true, |_, x| truncate(x[0] / x[1]);
    "mod" 2 None, true, |_, x| (x[0] / x[1]).floor();
    "rem" 2 None, true, |_, x| truncate(x[0] / x[1]);
};

const MATH: &[Elementary] = elementary! {
    "fabs" 1 REAL, false, |_, x| x[0].abs();
    "pow" 2 REAL, false, |_, x| x[0].pow(x[1]);
    "root" 2 REAL, false, |_, x| x[0].pow(1.0 / x[1]);
    "rand" 1 REAL, false, |m, x| x[0] * m.uniform();
    "random" 1 REAL, false, |m, x| x[0] * m.uniform();
    "rand_seed" 2 REAL, false, |m, x| x[0] * m.uniform();
    "rand_int" 2 INTEGER, false, |m, x| whole_draw_except(m, x[0], x[1]);
    "uniform" 2 REAL, false, |m, x| x[0] + (x[1] - x[0]) * m.uniform();
    "exponential" 1 REAL, false, |m, x| -x[0] * (1.0 - m.uniform()).ln();
    "normal" 1 REAL, false, |m, x| x[0] * m.normal();
};

/// The other built-in functions, with how each is called.
const SIGNATURES: [&str; 22] = [
    "der(x)",
    "pre(x)",
    "edge(b)",
    "change(x)",
    "sample(start, interval)",
    "initial()",
    "terminal()",
    "noEvent(x)",
    "smooth(order, x)",
    "homotopy(actual, simplified)",
    "sum(array)",
    "product(array)",
    "size(array, dimension)",
    "fill(value, size)",
    "zeros(size)",
    "ones(size)",
    "identity(size)",
    "linspace(first, last, count)",
    "transpose(matrix)",
    "reinit(x, value);",
    "assert(condition, \"message\");",
    "terminate(\"reason\");",
];

/// What else Modelica builds in, and the functions of `math` that rest on state kept in C.
const FOREIGN: [&str; 31] = [
    "delay",
    "cardinality",
    "semiLinear",
    "inStream",
    "actualStream",
    "spatialDistribution",
    "getInstanceName",
    "String",
    "Integer",
    "Clock",
    "previous",
    "hold",
    "subSample",
    "superSample",
    "shiftSample",
    "backSample",
    "noClock",
    "interval",
    "firstTick",
    "cat",
    "cross",
    "skew",
    "symmetric",
    "outerProduct",
    "diagonal",
    "ndims",
    "scalar",
    "vector",
    "matrix",
    "getRandomValue",
    "getRandomMarkedValue",
];

/// A whole number from 1 to `count`, other than `except`.
fn whole_draw_except<'a>(m: &'a Builder, count: Expr<'a>, except: Expr<'a>) -> Expr<'a> {
    let excluded = except.ge(1.0).and(except.le(count));
    let draw = ((count - excluded) * m.uniform()).floor() + 1.0;
    (draw + excluded.and(draw.ge(except))).no_event()
}

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, call: &'a Call) -> Result<Value<'a>> {
        match self.functions.get(&*call.name.text) {
            Some(function) => self.function_value(function, call),
            None => self.built_in(call),
        }
    }

    fn built_in(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let math = if self.source.model.imports_math { MATH } else { &[] };
        let fits = |f: &&Elementary| *f.name == *call.name.text && f.arity == call.arguments.len();
        if !call.named.is_empty() {
            return Err(self.bad_call(call));
        }
        if let Some(function) = STANDARD.iter().chain(math).find(fits) {
            return self.elementary(function, call);
        }
        match self.array_function(call)? {
            Some(value) => Ok(value),
            None => self.event_operator(call),
        }
    }

    fn elementary(&mut self, function: &'static Elementary, call: &'a Call) -> Result<Value<'a>> {
        let mut operands: Vec<Value<'a>> = Vec::new();
        for argument in &call.arguments {
            let operand = self.expression(argument)?;
            let ordered = matches!(function.name, "min" | "max");
            let boolean = ordered && operands.first().unwrap_or(&operand).ty == Type::Boolean;
            expect_type(&operand, boolean, argument.span)?;
            operands.push(operand);
        }
        self.note_difference(function.name);
        let m = self.m;
        let widest = operands.iter().fold(Type::Boolean, |ty, operand| ty.max(operand.ty));
        self.zip(function.ty.unwrap_or(widest), operands, call.span, move |l, x| {
            let make = || (function.make)(m, x);
            l.spend(2)?;
            let made = if function.jumps { l.switching(call.span, make) } else { make() };
            Ok(if matches!(function.name, "mod" | "rem") {
                x[0].remainder(x[1], made)
            } else {
                made
            })
        })
    }

    /// Says where a function of `math` may not do what its namesake in QSS Solver does.
    fn note_difference(&mut self, name: &str) {
        let note = match name {
            "rand_seed" => "`rand_seed` draws from the run's seed, and ignores its own",
            "rand_int" => {
                "`rand_int(n, k)` is taken to draw a whole number from 1 to n other than k"
            }
            _ => return,
        };
        if !self.notes.iter().any(|earlier| earlier == note) {
            self.notes.push(note.to_owned());
        }
    }

    fn event_operator(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let name = &*call.name.text;
        let timed =
            matches!(name, "der" | "pre" | "edge" | "change" | "sample" | "initial" | "terminal");
        if timed && self.scope.in_function {
            return Err(Problem::new(call.name.span, format!("a function cannot use `{name}`")));
        }
        let flag = |expr| Ok(Value::scalar(Type::Boolean, expr));
        match (name, &call.arguments[..]) {
            ("der", [operand]) => self.derivative(operand),
            ("pre", [variable]) => self.previous(variable),
            ("edge" | "change", [variable]) => {
                let now = self.expression(variable)?;
                if name == "edge" {
                    expect_type(&now, true, variable.span)?;
                }
                let operands = vec![now, self.previous(variable)?];
                self.zip(Type::Boolean, operands, call.span, move |_, x| {
                    Ok(if name == "edge" { x[0].and(!x[1]) } else { x[0].differs(x[1]) })
                })
            }
            ("sample", [start, interval]) => {
                let (start, period) = (self.scalar(start)?.0, self.scalar(interval)?.0);
                match period.value() {
                    Some(..=0.0) => Err(Problem::new(
                        interval.span,
                        "the interval of `sample` must be positive",
                    )),
                    _ => flag(self.m.sample(start, period)),
                }
            }
            ("initial", []) => flag(self.m.initial()),
            ("terminal", []) => flag(self.m.terminal()),
            ("noEvent", [operand]) => {
                let value = self.expression(operand)?;
                self.map(value.ty, value, Expr::no_event)
            }
            ("smooth", [_, operand]) => self.expression(operand),
            ("homotopy", [actual, simplified]) => {
                let operands = vec![self.typed(actual, false)?, self.typed(simplified, false)?];
                self.zip(Type::Real, operands, call.span, |_, x| Ok(x[0].homotopy(x[1])))
            }
            _ => Err(self.bad_call(call)),
        }
    }

    fn derivative(&mut self, operand: &'a Expression) -> Result<Value<'a>> {
        let limit = match &operand.kind {
            Form::Reference(_) => ORDERS[0],
            Form::Call(inner) if &*inner.name.text == "der" => ORDERS[0],
            _ => ORDERS[1],
        };
        if self.open.derivatives >= limit {
            let message =
                format!("this is differentiated more often than the limit of {limit} times");
            return Err(Problem::new(operand.span, message));
        }
        if let Some(reference) = operand.as_reference()
            && let Some(&index) = self.names.get(&*reference.name.text)
            && let component = self.symbols[index].component
            && (component.ty != Type::Real
                || component.variability == crate::syntax::Variability::Discrete)
        {
            let message = format!("`{}` is discrete, so it has no derivative", reference.name.text);
            return Err(Problem::new(operand.span, message));
        }
        self.open.derivatives += 1;
        let value = self.typed(operand, false);
        self.open.derivatives -= 1;
        self.map(Type::Real, value?, Expr::der)
    }

    /// `pre` reads the variable itself, not what an algorithm has assigned to it so far.
    fn previous(&mut self, variable: &'a Expression) -> Result<Value<'a>> {
        let Some(reference) = variable.as_reference() else {
            return Err(Problem::new(variable.span, "expected a variable"));
        };
        let whole = self.in_scope(Scope::default(), |l| l.named(&reference.name))?;
        let value = self.part(whole, reference)?;
        self.map(value.ty, value, Expr::pre)
    }

    #[cold]
    pub(super) fn bad_call(&self, call: &Call) -> Problem {
        let (name, span) = (&*call.name.text, call.name.span);
        let stem = |signature: &'static str| signature.split('(').next().unwrap_or_default();
        let elementary = STANDARD.iter().chain(MATH);
        if MATH.iter().any(|f| f.name == name) && !self.source.model.imports_math {
            Problem::new(span, format!("unknown function `{name}`; it needs `import math;`"))
        } else if let Some(function) = elementary.clone().find(|f| f.name == name) {
            let arguments = if function.arity == 1 { "x" } else { "x, y" };
            Problem::new(
                call.span,
                format!("`{name}` is used in an expression, as `{name}({arguments})`"),
            )
        } else if let Some(signature) = SIGNATURES.into_iter().find(|s| stem(s) == name) {
            let role =
                if signature.ends_with(';') { "stands alone" } else { "is used in an expression" };
            Problem::new(call.span, format!("`{name}` {role}, as `{signature}`"))
        } else if FOREIGN.contains(&name) || name.contains('.') {
            Problem::unsupported(span, &format!("the function `{name}`"))
        } else if self.names.contains_key(name) {
            Problem::new(span, format!("`{name}` is not a function; subscripts go in `[ ]`"))
        } else {
            let own = self.source.model.functions.iter().map(|function| &*function.name.text);
            let known = own.chain(elementary.map(|f| f.name)).chain(SIGNATURES.map(stem));
            Problem::unknown(span, "function", name, known)
        }
    }
}
