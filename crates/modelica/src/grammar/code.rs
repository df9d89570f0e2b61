//! The syntax tree of expressions, equations and statements.
//!
//! Chains of operators and branches are lists, so the tree's depth is the text's nesting.

use std::fmt;

use saltus_diagnostics::Span;

use super::name::Name;

#[derive(Debug, Clone)]
pub(crate) struct Section {
    pub initial: bool,
    pub algorithm: bool,
    pub clauses: Vec<Clause>,
    /// The keywords that open it.
    pub span: Span,
}

/// An equation or a statement.
#[derive(Debug, Clone)]
pub(crate) struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) enum ClauseKind {
    /// `=` among equations, `:=` among statements.
    Define(Expression, Expression),
    Connect(Reference, Reference),
    Call(Box<Call>),
    If(Vec<Branch>, Vec<Clause>),
    When(Vec<Branch>),
    For(Vec<Counter>, Vec<Clause>),
    While(Branch),
    Break,
    Return,
}

#[derive(Debug, Clone)]
pub(crate) struct Branch {
    pub condition: Expression,
    pub body: Vec<Clause>,
}

/// `name in range`. Without a range, the subscripts that the name is used as imply it.
#[derive(Debug, Clone)]
pub(crate) struct Counter {
    pub name: Name,
    pub range: Option<Expression>,
    /// Whether the `when`s of its rounds may act in any order, as in QSS Solver's dialect.
    pub is_unordered: bool,
    /// That of the name.
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) struct Expression {
    pub kind: Form,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) enum Form {
    /// Digits alone. Those that overflow 64 bits are a `Real`.
    Integer(i64),
    Real(f64),
    Boolean(bool),
    Text(Box<str>),
    Reference(Reference),
    /// A call, which includes `der(x)`, `initial()` and `pure(f(x))`.
    Call(Box<Call>),
    /// `function f(a = 1)` as an argument. It has only named arguments.
    Partial(Box<Call>),
    Negative(Box<Expression>),
    Not(Box<Expression>),
    /// Operators of one precedence, applied from left to right. `+a` is a chain with no links.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    If(Vec<(Expression, Expression)>, Box<Expression>),
    Range(Box<Bounds>),
    /// `{a, b}`.
    Array(Vec<Expression>),
    /// `[a, b; c, d]`.
    Matrix(Vec<Vec<Expression>>),
    /// `term for i in range`, in braces or as the one argument of a reduction.
    Comprehension(Box<Expression>, Vec<Counter>),
    /// `(a, , c)`, which receives the results of a function.
    Tuple(Vec<Option<Expression>>),
    /// `(a + b)[i]`.
    Subscripted(Box<Expression>, Vec<Expression>),
    /// The operand, whose external functions are called as often as a script would call them. It
    /// comes of the [dialect](super::dialect).
    Scripted(Box<Expression>),
    /// `:` as a subscript or a dimension.
    Colon,
    /// `end` in a subscript.
    End,
}

/// `a[1].b.c[i, j]`. The names of classes are references too, with no subscripts.
#[derive(Debug, Clone)]
pub(crate) struct Reference {
    /// Whether it starts with a dot, and so is looked up from the top level.
    pub global: bool,
    /// There is at least one.
    pub parts: Box<[Part]>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub name: Name,
    pub subscripts: Box<[Expression]>,
    /// That of the name.
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub function: Reference,
    pub arguments: Vec<Expression>,
    pub named: Vec<NamedArgument>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) struct NamedArgument {
    pub name: Name,
    pub value: Expression,
    /// That of the name.
    pub span: Span,
}

#[derive(Debug, Clone)]
pub(crate) struct Bounds {
    pub first: Expression,
    pub step: Option<Expression>,
    pub last: Expression,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    EachAdd,
    EachSubtract,
    EachMultiply,
    EachDivide,
    EachPower,
}

impl Reference {
    /// The reference that is just `name`.
    pub(crate) fn plain(name: Name, span: Span) -> Self {
        let part = Part { name, subscripts: Box::default(), span };
        Self { global: false, parts: Box::new([part]), span }
    }

    /// The name, if there is no dot and no subscript.
    pub(crate) fn as_name(&self) -> Option<Name> {
        match &*self.parts {
            [part] if !self.global && part.subscripts.is_empty() => Some(part.name),
            _ => None,
        }
    }
}

/// The names with dots between, without the subscripts.
impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, part) in self.parts.iter().enumerate() {
            write!(f, "{}{}", if index > 0 || self.global { "." } else { "" }, part.name)?;
        }
        Ok(())
    }
}

impl Clause {
    /// Calls `visit` on this clause and on every clause inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Clause)) {
        visit(self);
        let (branches, rest): (&[Branch], &[Clause]) = match &self.kind {
            ClauseKind::If(branches, otherwise) => (branches, otherwise),
            ClauseKind::When(branches) => (branches, &[]),
            ClauseKind::While(branch) => (std::slice::from_ref(branch), &[]),
            ClauseKind::For(_, body) => (&[], body),
            _ => return,
        };
        for clause in branches.iter().flat_map(|branch| &branch.body).chain(rest) {
            clause.walk(visit);
        }
    }
}

impl Expression {
    pub(crate) fn as_reference(&self) -> Option<&Reference> {
        match &self.kind {
            Form::Reference(reference) => Some(reference),
            _ => None,
        }
    }

    /// Calls `visit` on this expression and, wherever it returns true, on those inside.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression) -> bool) {
        if !visit(self) {
            return;
        }
        let mut inner = |expression: &'a Expression| expression.walk(visit);
        match &self.kind {
            Form::Integer(_) | Form::Real(_) | Form::Boolean(_) | Form::Text(_) => {}
            Form::Colon | Form::End => {}
            Form::Reference(it) => it.parts.iter().flat_map(|it| &it.subscripts).for_each(inner),
            Form::Call(call) | Form::Partial(call) => call.operands().for_each(inner),
            Form::Negative(operand) | Form::Not(operand) | Form::Scripted(operand) => {
                inner(operand)
            }
            Form::Chain(first, rest) => {
                inner(first);
                rest.iter().map(|link| &link.1).for_each(inner);
            }
            Form::If(branches, last) => {
                branches.iter().flat_map(|(a, b)| [a, b]).chain([&**last]).for_each(inner);
            }
            Form::Range(it) => {
                [&it.first].into_iter().chain(&it.step).chain([&it.last]).for_each(inner);
            }
            Form::Array(items) => items.iter().for_each(inner),
            Form::Matrix(rows) => rows.iter().flatten().for_each(inner),
            Form::Comprehension(term, counters) => {
                counters.iter().flat_map(|it| &it.range).chain([&**term]).for_each(inner);
            }
            Form::Tuple(items) => items.iter().flatten().for_each(inner),
            Form::Subscripted(array, subscripts) => {
                [&**array].into_iter().chain(subscripts).for_each(inner);
            }
        }
    }

    /// Calls `visit` on the expressions directly inside this one.
    pub(super) fn operands_mut(&mut self, visit: &mut dyn FnMut(&mut Expression)) {
        match &mut self.kind {
            Form::Integer(_) | Form::Real(_) | Form::Boolean(_) | Form::Text(_) => {}
            Form::Colon | Form::End => {}
            Form::Reference(it) => {
                it.parts.iter_mut().flat_map(|it| &mut it.subscripts).for_each(visit)
            }
            Form::Call(call) | Form::Partial(call) => call.operands_mut().for_each(visit),
            Form::Negative(operand) | Form::Not(operand) | Form::Scripted(operand) => {
                visit(operand)
            }
            Form::Chain(first, rest) => {
                [&mut **first]
                    .into_iter()
                    .chain(rest.iter_mut().map(|link| &mut link.1))
                    .for_each(visit);
            }
            Form::If(branches, last) => {
                branches.iter_mut().flat_map(|(a, b)| [a, b]).chain([&mut **last]).for_each(visit);
            }
            Form::Range(it) => {
                [&mut it.first, &mut it.last].into_iter().chain(&mut it.step).for_each(visit)
            }
            Form::Array(items) => items.iter_mut().for_each(visit),
            Form::Matrix(rows) => rows.iter_mut().flatten().for_each(visit),
            Form::Comprehension(term, counters) => {
                counters
                    .iter_mut()
                    .flat_map(|it| &mut it.range)
                    .chain([&mut **term])
                    .for_each(visit);
            }
            Form::Tuple(items) => items.iter_mut().flatten().for_each(visit),
            Form::Subscripted(array, subscripts) => {
                [&mut **array].into_iter().chain(subscripts).for_each(visit)
            }
        }
    }
}

impl Call {
    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expression> {
        self.arguments.iter_mut().chain(self.named.iter_mut().map(|named| &mut named.value))
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = &Expression> {
        self.arguments.iter().chain(self.named.iter().map(|named| &named.value))
    }
}
