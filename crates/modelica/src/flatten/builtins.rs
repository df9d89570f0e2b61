//! Modelica's built-in functions of numbers, and the dialect's random ones (section 3.7).

use saltus_diagnostics::Span;
use saltus_symbolic::{Builder, Expr};

use super::state::Flattener;
use super::value::{Type, Value, truncate};
use crate::grammar::{Call, dialect};
use crate::problem::{Problem, Result};

/// A function that is applied element by element.
pub(super) struct Elementary {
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

/// The random functions of the dialect.
const DRAWS: &[Elementary] = elementary! {
    "rand" 1 REAL, false, |m, x| x[0] * m.uniform();
    "random" 1 REAL, false, |m, x| x[0] * m.uniform();
    "rand_seed" 2 REAL, false, |m, x| x[0] * m.uniform();
    "rand_int" 2 INTEGER, false, |m, x| whole_draw_except(m, x[0], x[1]);
    "uniform" 2 REAL, false, |m, x| x[0] + (x[1] - x[0]) * m.uniform();
    "exponential" 1 REAL, false, |m, x| -x[0] * (1.0 - m.uniform()).ln();
    "normal" 1 REAL, false, |m, x| x[0] * m.normal();
};

/// The other built-in functions, with how each is called.
const SIGNATURES: [&str; 40] = [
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
    "delay(x, time, maximum)",
    "semiLinear(x, positiveSlope, negativeSlope)",
    "cardinality(connector)",
    "getInstanceName()",
    "pure(call)",
    "String(x)",
    "Integer(literal)",
    "sum(array)",
    "product(array)",
    "size(array, dimension)",
    "ndims(array)",
    "fill(value, size)",
    "zeros(size)",
    "ones(size)",
    "identity(size)",
    "linspace(first, last, count)",
    "array(a, b)",
    "cat(dimension, a, b)",
    "scalar(array)",
    "vector(array)",
    "matrix(array)",
    "transpose(matrix)",
    "symmetric(matrix)",
    "diagonal(vector)",
    "skew(vector)",
    "cross(a, b)",
    "outerProduct(a, b)",
    "reinit(x, value);",
    "assert(condition, \"message\");",
    "terminate(\"reason\");",
];

/// The functions of the parts of the language that are not implemented, and what to call those.
const REFUSED: [(&str, &str); 6] = [
    ("inStream actualStream", "the stream operator"),
    (
        "Clock previous hold subSample superSample shiftSample backSample noClock interval firstTick",
        "the clock operator",
    ),
    (
        "transition initialState activeState ticksInState timeInState",
        "the clocked state machine's operator",
    ),
    (
        "Connections.branch Connections.root Connections.potentialRoot Connections.isRoot Connections.rooted rooted",
        "the overconstrained connection operator",
    ),
    ("spatialDistribution", "the operator"),
    // These of `math` rest on state kept in C.
    ("getRandomValue getRandomMarkedValue", "the function"),
];

/// A whole number from 1 to `count`, other than `except`.
fn whole_draw_except<'a>(m: &'a Builder, count: Expr<'a>, except: Expr<'a>) -> Expr<'a> {
    let excluded = except.ge(1.0).and(except.le(count));
    let draw = ((count - excluded) * m.uniform()).floor() + 1.0;
    (draw + excluded.and(draw.ge(except))).no_event()
}

/// The standard function of this name that takes so many numbers.
pub(super) fn standard(name: &str, arity: usize) -> Option<&'static Elementary> {
    STANDARD.iter().find(|it| it.name == name && it.arity == arity)
}

pub(super) fn is_built_in(name: &str) -> bool {
    STANDARD.iter().any(|it| it.name == name) || SIGNATURES.into_iter().any(|it| stem(it) == name)
}

fn stem(signature: &'static str) -> &'static str {
    signature.split('(').next().unwrap_or_default()
}

impl<'a> Flattener<'a> {
    /// The value of a call that names no class.
    pub(super) fn built_in(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let (part, table) = match &*call.function.parts {
            [part] => (part, STANDARD),
            [package, part] if package.name == dialect::DRAWS => (part, DRAWS),
            _ => return Err(self.bad_call(call)),
        };
        let (name, arity) = (part.name.as_str(), call.arguments.len());
        if call.named.is_empty() {
            if let Some(function) = table.iter().find(|it| it.name == name && it.arity == arity) {
                let operands = self.operands(&call.arguments)?;
                return self.elementary(function, operands, call.span);
            }
            if let Some(value) = self.array_function(name, call)? {
                return Ok(value);
            }
        }
        self.operator(name, call)
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn elementary(
        &mut self,
        function: &'static Elementary,
        operands: Vec<(Value<'a>, Span)>,
        span: Span,
    ) -> Result<Value<'a>> {
        let (name, mut widest) = (function.name, operands[0].0.ty);
        for (operand, span) in &operands {
            if !(matches!(name, "min" | "max") && widest.is_countable()) {
                self.common(Type::Real, operand.ty, *span)?;
            }
            widest = self.common(widest, operand.ty, *span)?;
        }
        if let [(a, _), (b, _)] = &operands[..]
            && let Some(exact) = a.integer().zip(b.integer()).and_then(|(a, b)| exactly(name, a, b))
        {
            return Ok(self.integer(exact));
        }
        self.note_difference(name);
        let (m, operands) = (self.m, operands.into_iter().map(|it| it.0).collect());
        self.zip(function.ty.unwrap_or(widest), operands, span, move |l, x| {
            let make = || (function.make)(m, x);
            l.spend(2)?;
            let made = if function.jumps { l.switching(span, x, make) } else { make() };
            if let (Some(argument), Some(value)) = (x[0].value(), made.value())
                && matches!(name, "sqrt" | "log" | "log10" | "asin" | "acos")
                && argument.is_finite()
                && !value.is_finite()
                && !(l.is_flat
                    || l.mode.guard.is_some()
                    || l.mode.script
                    || l.in_function()
                    || l.pairs.is_some())
            {
                return Err(Problem::new(span, format!("`{name}` is not defined at {argument}")));
            }
            Ok(if matches!(name, "mod" | "rem") { x[0].remainder(x[1], made) } else { made })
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
        self.note(Span::NONE, note);
    }

    #[cold]
    pub(super) fn bad_call(&mut self, call: &'a Call) -> Problem {
        let (written, span) = (call.function.to_string(), call.function.span);
        let name = written.trim_start_matches('.');
        let elementary = STANDARD.iter().map(|it| (it.name, it.arity)).chain(dialect::MATH);
        if let Some((_, what)) = REFUSED.iter().find(|it| it.0.split(' ').any(|it| it == name)) {
            Problem::unsupported(span, &format!("{what} `{name}`"))
        } else if name == "sample" && call.arguments.len() == 1 {
            Problem::unsupported(span, "the clock operator `sample`")
        } else if dialect::MATH.contains(&(name, call.arguments.len())) && call.named.is_empty() {
            Problem::new(span, format!("unknown function `{name}`; it needs `import math;`"))
        } else if let Some((_, arity)) = elementary.clone().find(|it| it.0 == name) {
            let arguments = if arity == 1 { "x" } else { "x, y" };
            Problem::new(
                call.span,
                format!("`{name}` is used in an expression, as `{name}({arguments})`"),
            )
        } else if let Some(signature) = SIGNATURES.into_iter().find(|it| stem(it) == name) {
            let role =
                if signature.ends_with(';') { "stands alone" } else { "is used in an expression" };
            Problem::new(call.span, format!("`{name}` {role}, as `{signature}`"))
        } else {
            let known: Vec<_> = elementary.map(|it| it.0).chain(SIGNATURES.map(stem)).collect();
            self.unknown(&call.function, "function", &known)
        }
    }
}

/// A function of two Integers, with all their 64 bits.
fn exactly(name: &str, a: i64, b: i64) -> Option<i64> {
    match name {
        "div" => a.checked_div(b),
        "rem" => a.checked_rem(b),
        "mod" => a
            .checked_rem(b)
            .map(|rest| if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }),
        "min" => Some(a.min(b)),
        "max" => Some(a.max(b)),
        _ => None,
    }
}
