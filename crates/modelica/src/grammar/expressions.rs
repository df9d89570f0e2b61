//! The grammar of expressions.

use saltus_diagnostics::{Diagnostic, Span};

use super::code::{
    Bounds, Call, Counter, Expression, Form, NamedArgument, Operator, Part, Reference,
};
use super::lexer::{Kind, unescape};
use super::name::Name;
use super::parser::{Parser, Result, mistake, too_deep};

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Relation,
    Sum,
    Product,
    Power,
    Primary,
}

/// The operator that a token stands for, its level, and the level of its right operand.
fn operator(token: &str) -> Option<(Operator, Level, Level)> {
    let relation = |operator| (operator, Level::Relation, Level::Sum);
    let sum = |operator| (operator, Level::Sum, Level::Product);
    let product = |operator| (operator, Level::Product, Level::Power);
    Some(match token {
        "or" => (Operator::Or, Level::Or, Level::And),
        "and" => (Operator::And, Level::And, Level::Relation),
        "<" => relation(Operator::Less),
        "<=" => relation(Operator::LessOrEqual),
        ">" => relation(Operator::Greater),
        ">=" => relation(Operator::GreaterOrEqual),
        "==" => relation(Operator::Equal),
        "<>" => relation(Operator::Unequal),
        "+" => sum(Operator::Add),
        "-" => sum(Operator::Subtract),
        ".+" => sum(Operator::EachAdd),
        ".-" => sum(Operator::EachSubtract),
        "*" => product(Operator::Multiply),
        "/" => product(Operator::Divide),
        ".*" => product(Operator::EachMultiply),
        "./" => product(Operator::EachDivide),
        "^" => (Operator::Power, Level::Power, Level::Primary),
        ".^" => (Operator::EachPower, Level::Power, Level::Primary),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|p| if p.peek() == "if" { p.conditional() } else { p.range() })
    }

    fn node(&self, start: usize, kind: Form) -> Result<Expression> {
        Ok(Expression { kind, span: self.since(start) })
    }

    fn conditional(&mut self) -> Result<Expression> {
        let start = self.start();
        let mut branches = Vec::new();
        loop {
            self.take();
            let condition = self.expression()?;
            self.expect("then")?;
            branches.push((condition, self.expression()?));
            if self.peek() != "elseif" {
                self.expect("else")?;
                if self.peek() != "if" {
                    break;
                }
            }
        }
        let otherwise = Box::new(self.expression()?);
        self.node(start, Form::If(branches, otherwise))
    }

    fn range(&mut self) -> Result<Expression> {
        let start = self.start();
        let first = self.operand(Level::Or)?;
        if !self.eat(":") {
            return Ok(first);
        }
        let (mut step, mut last) = (None, self.operand(Level::Or)?);
        if self.eat(":") {
            (step, last) = (Some(last), self.operand(Level::Or)?);
        }
        self.node(start, Form::Range(Box::new(Bounds { first, step, last })))
    }

    /// An expression whose operators are all of level `least` or above.
    fn operand(&mut self, least: Level) -> Result<Expression> {
        let start = self.start();
        let mut left = self.prefixed(least)?;
        while let Some((_, level, tighter)) = operator(self.peek()).filter(|op| op.1 >= least) {
            let mut rest = Vec::new();
            while let Some((operator, ..)) = operator(self.peek()).filter(|op| op.1 == level) {
                if !rest.is_empty() && matches!(level, Level::Relation | Level::Power) {
                    return Err(not_associative(self.span(), level));
                }
                self.take();
                rest.push((operator, self.operand(tighter)?));
            }
            rest.shrink_to_fit();
            left = self.node(start, Form::Chain(Box::new(left), rest))?;
        }
        Ok(left)
    }

    /// The standard allows a sign only at the head of a sum, but the dialect also writes `a + -b`.
    fn prefixed(&mut self, least: Level) -> Result<Expression> {
        let start = self.start();
        let (level, wrap): (_, fn(_) -> _) = match self.peek() {
            "not" if least <= Level::Relation => (Level::Relation, Form::Not),
            "-" | ".-" => (least.max(Level::Power), Form::Negative),
            "+" | ".+" => (least.max(Level::Power), |operand| Form::Chain(operand, Vec::new())),
            _ => return self.primary(),
        };
        self.take();
        let operand = self.nested(|p| p.operand(level))?;
        self.node(start, wrap(Box::new(operand)))
    }

    fn primary(&mut self) -> Result<Expression> {
        let start = self.start();
        let kind = match (self.kind(), self.peek()) {
            (Kind::Number, _) => self.number()?,
            (Kind::Text, _) => Form::Text(unescape(self.take()).into()),
            (Kind::Name, _) | (_, "initial" | "pure" | ".") => self.reference_or_call()?,
            (_, "true" | "false") => Form::Boolean(self.take() == "true"),
            (_, "(") => return self.parenthesised(),
            (_, "{") => self.array()?,
            (_, "[") => self.matrix()?,
            (_, "end") if self.subscripting > 0 => {
                self.take();
                Form::End
            }
            (_, "if") => {
                return Err(mistake(self.span(), "put this `if` expression in parentheses"));
            }
            _ => return Err(self.expected("an expression")),
        };
        self.node(start, kind)
    }

    fn number(&mut self) -> Result<Form> {
        let span = self.span();
        let digits = self.take();
        if let Ok(value) = digits.parse() {
            return Ok(Form::Integer(value));
        }
        match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Form::Real(value)),
            _ => Err(mistake(span, "this number is too large for a Real")),
        }
    }

    fn parenthesised(&mut self) -> Result<Expression> {
        let start = self.start();
        self.take();
        let mut items = self.list(|p| match p.peek() {
            "," | ")" => Ok(None),
            _ => p.expression().map(Some),
        })?;
        if let [None] = items[..] {
            return Err(self.expected("an expression"));
        }
        self.expect(")")?;
        match items.pop().flatten() {
            Some(inner) if items.is_empty() && self.peek() == "[" => {
                let subscripts = self.subscripts()?;
                self.node(start, Form::Subscripted(Box::new(inner), subscripts))
            }
            Some(inner) if items.is_empty() => Ok(inner),
            last => {
                items.push(last);
                self.node(start, Form::Tuple(items))
            }
        }
    }

    fn array(&mut self) -> Result<Form> {
        self.take();
        let mut items = self.list(Self::expression)?;
        let kind = match items.len() {
            1 if self.eat("for") => {
                Form::Comprehension(Box::new(items.remove(0)), self.counters()?)
            }
            _ => Form::Array(items),
        };
        self.expect("}")?;
        Ok(kind)
    }

    fn matrix(&mut self) -> Result<Form> {
        self.take();
        let mut rows = vec![self.list(Self::expression)?];
        while self.eat(";") {
            rows.push(self.list(Self::expression)?);
        }
        self.expect("]")?;
        Ok(Form::Matrix(rows))
    }

    fn reference_or_call(&mut self) -> Result<Form> {
        let start = self.start();
        let reference = match self.peek() {
            "initial" | "pure" if self.ahead() == "(" => {
                let span = self.span();
                Reference::plain(Name::new(self.take()), span)
            }
            _ => self.reference()?,
        };
        if self.peek() != "(" {
            return Ok(Form::Reference(reference));
        }
        Ok(Form::Call(self.call(start, reference)?))
    }

    /// `a[1].b.c[i, j]`.
    pub(super) fn reference(&mut self) -> Result<Reference> {
        self.dotted(Self::subscripts)
    }

    /// The name of a class, as `A.B.C`.
    pub(super) fn class_name(&mut self) -> Result<Reference> {
        self.dotted(|_| Ok(Vec::new()))
    }

    fn dotted(
        &mut self,
        subscripts: fn(&mut Self) -> Result<Vec<Expression>>,
    ) -> Result<Reference> {
        let start = self.start();
        let global = self.eat(".");
        let mut parts = Vec::with_capacity(1);
        loop {
            let (name, span) = self.name()?;
            if parts.len() == crate::limits::NESTING {
                return Err(too_deep(span));
            }
            parts.push(Part { name, span, subscripts: subscripts(self)?.into() });
            // An import may go on with `.{` or `. *`.
            if self.peek() != "." || matches!(self.ahead(), "{" | "*") {
                return Ok(Reference { global, parts: parts.into(), span: self.since(start) });
            }
            self.take();
        }
    }

    fn call(&mut self, start: usize, function: Reference) -> Result<Box<Call>> {
        let span = function.span;
        let mut call = Box::new(Call { function, arguments: Vec::new(), named: Vec::new(), span });
        self.expect("(")?;
        if self.peek() != ")" {
            self.list(|p| p.operand_of(&mut call))?;
        }
        self.expect(")")?;
        call.span = self.since(start);
        Ok(call)
    }

    fn operand_of(&mut self, call: &mut Call) -> Result {
        if self.ahead() == "=" || !call.named.is_empty() {
            if self.ahead() != "=" {
                return Err(mistake(self.span(), "an argument after a named one needs a name too"));
            }
            let (name, span) = self.name()?;
            self.take();
            call.named.push(NamedArgument { name, span, value: self.function_argument()? });
            return Ok(());
        }
        let start = self.start();
        let mut argument = self.function_argument()?;
        if self.eat("for") {
            let kind = Form::Comprehension(Box::new(argument), self.counters()?);
            argument = self.node(start, kind)?;
        }
        call.arguments.push(argument);
        Ok(())
    }

    fn function_argument(&mut self) -> Result<Expression> {
        if self.peek() == "function" { self.nested(Self::partial) } else { self.expression() }
    }

    /// `function f(a = 1)`.
    fn partial(&mut self) -> Result<Expression> {
        let start = self.start();
        self.take();
        let function = self.class_name()?;
        let call = self.call(start, function)?;
        if let Some(argument) = call.arguments.first() {
            return Err(mistake(argument.span, "an argument that is bound here needs a name"));
        }
        self.node(start, Form::Partial(call))
    }

    /// The subscripts or dimensions in brackets, if there are any.
    pub(super) fn subscripts(&mut self) -> Result<Vec<Expression>> {
        if !self.eat("[") {
            return Ok(Vec::new());
        }
        self.subscripting += 1;
        let subscripts = self.list(|p| {
            let start = p.start();
            if p.eat(":") { p.node(start, Form::Colon) } else { p.expression() }
        });
        self.subscripting -= 1;
        let subscripts = subscripts?;
        self.expect("]")?;
        Ok(subscripts)
    }

    pub(super) fn counters(&mut self) -> Result<Vec<Counter>> {
        let counters = self.list(|p| {
            let (name, span) = p.name()?;
            if matches!(p.peek(), "loop" | "," | ")" | "}") {
                return Ok(Counter { name, span, range: None, is_unordered: false });
            }
            p.expect("in")?;
            Ok(Counter { name, span, range: Some(p.expression()?), is_unordered: false })
        })?;
        match counters.get(crate::limits::NESTING) {
            Some(counter) => Err(too_deep(counter.span)),
            None => Ok(counters),
        }
    }
}

#[cold]
fn not_associative(span: Span, level: Level) -> Diagnostic {
    match level {
        Level::Power => mistake(span, "`a^b^c` is ambiguous; write `(a^b)^c` or `a^(b^c)`"),
        _ => mistake(span, "relations cannot be chained; write `a < b and b < c`"),
    }
}
