//! Expressions, written with ordinary operators.

use std::{fmt, ops};

use super::Builder;
use saltus_dae::Map;
use saltus_dae::flat::FlatModel;
use saltus_dae::graph::{Binary, Id, Node, ONE, Unary, Uses};

/// An expression in a [`Builder`]'s model. Truth values are 0 and 1.
#[derive(Clone, Copy)]
pub struct Expr<'m> {
    pub(super) builder: &'m Builder,
    pub(super) id: Id,
}

/// An expression or a number.
pub trait Operand<'m>: Copy {
    /// The operand as an expression of `builder`.
    fn expr(self, builder: &'m Builder) -> Expr<'m>;
}

impl<'m> Operand<'m> for Expr<'m> {
    fn expr(self, builder: &'m Builder) -> Self {
        if std::ptr::eq(self.builder, builder) {
            return self;
        }
        builder.refuse("an expression of another model is used in this one");
        builder.constant(0.0)
    }
}

impl<'m> Operand<'m> for f64 {
    fn expr(self, builder: &'m Builder) -> Expr<'m> {
        builder.constant(self)
    }
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self) -> Self {
            self.builder.make(Node::Unary(Unary::$op, self.id))
        }
    )*};
}

macro_rules! functions_of_two {
    ($($(#[$doc:meta])* $name:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, other: impl Operand<'m>) -> Self {
            self.binary(Binary::$op, other)
        }
    )*};
}

impl<'m> Expr<'m> {
    functions! {
        /// The absolute value. It causes no event.
        abs => Abs,
        /// The square root.
        sqrt => Sqrt,
        /// The exponential.
        exp => Exp,
        /// The natural logarithm.
        ln => Ln,
        /// The logarithm to base 10.
        log10 => Log10,
        /// The sine.
        sin => Sin,
        /// The cosine.
        cos => Cos,
        /// The tangent.
        tan => Tan,
        /// The inverse sine.
        asin => Asin,
        /// The inverse cosine.
        acos => Acos,
        /// The inverse tangent.
        atan => Atan,
        /// The hyperbolic sine.
        sinh => Sinh,
        /// The hyperbolic cosine.
        cosh => Cosh,
        /// The hyperbolic tangent.
        tanh => Tanh,
    }

    functions_of_two! {
        /// `self` to the power `other`.
        pow => Pow,
        /// The angle of the point (`other`, `self`).
        atan2 => Atan2,
        /// The lesser of the two. It causes no event.
        min => Min,
        /// The greater of the two. It causes no event.
        max => Max,
        /// Whether both are true.
        and => And,
        /// Whether either is true.
        or => Or,
        /// Whether the two are equal. It causes no event, so it is for discrete values.
        equals => Equal,
    }

    /// Whether the two differ. It causes no event, so it is for discrete values.
    pub fn differs(self, other: impl Operand<'m>) -> Self {
        !self.equals(other)
    }

    /// `self < other`, which changes at an event.
    pub fn lt(self, other: impl Operand<'m>) -> Self {
        self.binary(Binary::Less, other).event()
    }

    /// `self <= other`, which changes at an event.
    pub fn le(self, other: impl Operand<'m>) -> Self {
        self.binary(Binary::AtMost, other).event()
    }

    /// `self > other`, which changes at an event.
    pub fn gt(self, other: impl Operand<'m>) -> Self {
        other.expr(self.builder).lt(self)
    }

    /// `self >= other`, which changes at an event.
    pub fn ge(self, other: impl Operand<'m>) -> Self {
        other.expr(self.builder).le(self)
    }

    /// The greatest whole number that is not above it, which changes at an event.
    pub fn floor(self) -> Self {
        self.builder.make(Node::Unary(Unary::Floor, self.id)).event()
    }

    /// The least whole number that is not below it, which changes at an event.
    pub fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// 1, 0 or -1 by its sign, which changes at an event.
    pub fn sign(self) -> Self {
        self.gt(0.0) - self.lt(0.0)
    }

    /// `then` where `self` is true, and `otherwise` where it is not.
    pub fn select(self, then: impl Operand<'m>, otherwise: impl Operand<'m>) -> Self {
        let m = self.builder;
        let [mut then, mut otherwise] = [then.expr(m).id, otherwise.expr(m).id];
        m.edit(|FlatModel { graph, .. }| {
            if (graph.uses(then) | graph.uses(otherwise)).any(Uses::CALL)
                && !graph.uses(self.id).any(Uses::LOCAL)
            {
                let opposite = graph.not(self.id);
                then = graph.calling_only_if(self.id, then);
                otherwise = graph.calling_only_if(opposite, otherwise);
            }
        });
        m.make(Node::Select(self.id, then, otherwise))
    }

    /// The derivative in time. A variable whose derivative stands in an equation is a state, unless
    /// constraints decide it.
    pub fn der(self) -> Self {
        Self { id: self.builder.edit(|model| model.time_derivative(self.id)), ..self }
    }

    /// The same value, which the search for the start reaches step by step from `simplified`.
    pub fn homotopy(self, simplified: impl Operand<'m>) -> Self {
        let simplified = simplified.expr(self.builder).id;
        Self { id: self.builder.edit(|model| model.homotopy(self.id, simplified)), ..self }
    }

    /// The value that it had `time` ago, or its start value if that is before the start. A `time`
    /// that varies may have a maximum, beyond which the past is not kept.
    #[doc(hidden)]
    pub fn delay(self, time: impl Operand<'m>, most: Option<Self>) -> Self {
        let (m, time) = (self.builder, time.expr(self.builder));
        let uses = m.edit(|model| model.graph.uses(self.id) | model.graph.uses(time.id));
        if uses.any(Uses::INDEX | Uses::LOCAL) {
            m.refuse("`delay` cannot read the counter of a loop that stays a loop, or a local");
            return self;
        }
        let id = *m.delays.borrow_mut().entry([self.id, time.id]).or_insert_with(|| {
            let most = most.map(|it| it.expr(m).id);
            let (id, statements) = m.edit(|model| model.delay(self.id, time.id, most, &m.place()));
            m.implied.borrow_mut().extend(statements);
            id
        });
        Self { id, ..self }
    }

    /// `self * positive` where `self` is not negative, and else `self * negative`. It causes no event.
    #[doc(hidden)]
    pub fn semi_linear(self, positive: impl Operand<'m>, negative: impl Operand<'m>) -> Self {
        self * self.builder.constant(0.0).binary(Binary::AtMost, self).select(positive, negative)
    }

    /// The value just before the present round of event iteration.
    pub fn pre(self) -> Self {
        self.builder.make(Node::Pre(self.id))
    }

    /// The same, with relations and jumps taken literally, so that they cause no events.
    pub fn no_event(self) -> Self {
        Self { id: self.builder.edit(|model| model.graph.without_events(self.id)), ..self }
    }

    /// Like [`no_event`](Self::no_event), for the outermost relations and jumps alone. Those in
    /// their operands, such as in the arguments of an inlined function, still cause events.
    #[doc(hidden)]
    pub fn literally(self) -> Self {
        let id = self.builder.edit(|FlatModel { graph, .. }| {
            let outermost = graph
                .walk(&[self.id], Uses::EVENT, |id| !matches!(graph.node(id), Node::Event(..)));
            let mut changed = Map::default();
            for id in outermost {
                let new = match graph.node(id) {
                    Node::Event(inner, _) => inner,
                    node => graph.make(
                        node.map(|operand| changed.get(&operand).copied().unwrap_or(operand)),
                    ),
                };
                changed.insert(id, new);
            }
            changed.get(&self.id).copied().unwrap_or(self.id)
        });
        Self { id, ..self }
    }

    /// The remainder on division by `divisor`, given the whole `quotient`.
    #[doc(hidden)]
    pub fn remainder(self, divisor: Self, quotient: Self) -> Self {
        (self - quotient * divisor).binary(Binary::Remainder, divisor)
    }

    /// Makes messages quote `text` for the relations and jumps in it that have no text yet.
    #[doc(hidden)]
    pub fn written_as(self, text: &str) -> Self {
        self.builder.edit(|model| {
            let is_event = |id| matches!(model.graph.node(id), Node::Event(..));
            for id in model.graph.walk(&[self.id], Uses::EVENT, |id| !is_event(id)) {
                if let Node::Event(_, label) = model.graph.node(id) {
                    model.labels[label as usize].0.get_or_insert_with(|| text.to_owned());
                }
            }
        });
        self
    }

    /// The value, if the expression is a constant.
    pub fn value(self) -> Option<f64> {
        self.builder.edit(|model| model.graph.value(self.id))
    }

    pub(super) fn binary(self, op: Binary, other: impl Operand<'m>) -> Self {
        self.builder.make(Node::Binary(op, self.id, other.expr(self.builder).id))
    }

    fn event(self) -> Self {
        let place = self.builder.place();
        let label = self.builder.edit(|model| {
            model.labels.push((None, place));
            model.labels.len() as u32 - 1
        });
        self.builder.make(Node::Event(self.id, label))
    }
}

macro_rules! operators {
    ($($op:ident $method:ident,)*) => {$(
        impl<'m, T: Operand<'m>> ops::$op<T> for Expr<'m> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(Binary::$op, other)
            }
        }

        impl<'m> ops::$op<Expr<'m>> for f64 {
            type Output = Expr<'m>;

            fn $method(self, other: Expr<'m>) -> Expr<'m> {
                other.builder.constant(self).binary(Binary::$op, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div,);

impl ops::Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.builder.make(Node::Unary(Unary::Neg, self.id))
    }
}

impl ops::Not for Expr<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.builder.make(Node::Unary(Unary::Not, self.id))
    }
}

/// Two expressions are equal if they are written alike.
impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.builder, other.builder) && self.id == other.id
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.builder.edit(|model| model.show(self.id, 6)))
    }
}

/// A declared variable or parameter, of any number of dimensions.
#[derive(Clone, Copy)]
pub struct Array<'m> {
    pub(super) builder: &'m Builder,
    pub(super) variable: u32,
}

/// One subscript, or a pair of them. Each is a whole number or an expression, and counts from 1.
pub trait Subscripts<'m> {
    /// The subscripts as expressions of `builder`.
    fn exprs(self, builder: &'m Builder) -> Vec<Expr<'m>>;
}

impl<'m> Subscripts<'m> for Expr<'m> {
    fn exprs(self, _: &'m Builder) -> Vec<Self> {
        vec![self]
    }
}

impl<'m> Subscripts<'m> for usize {
    fn exprs(self, builder: &'m Builder) -> Vec<Expr<'m>> {
        vec![builder.constant(self as f64)]
    }
}

impl<'m, Row: Subscripts<'m>, Column: Subscripts<'m>> Subscripts<'m> for (Row, Column) {
    fn exprs(self, builder: &'m Builder) -> Vec<Expr<'m>> {
        [self.0.exprs(builder), self.1.exprs(builder)].concat()
    }
}

impl<'m> Array<'m> {
    /// An element, such as `u.get(1)`, `u.get(i - 1.0)` or `w.get((i, 2))`.
    ///
    /// ```
    /// let m = saltus_symbolic::Builder::new("pipe");
    /// let u = m.array("u", &[100], 0.0);
    /// m.equation(u.get(1).der(), 1.0 - u.get(1));
    /// m.for_each(2.0, 1, 100.0, |i| m.equation(u.get(i).der(), u.get(i - 1.0) - u.get(i)));
    /// assert_eq!(m.build()?.states().map(|(_, count)| count).sum::<usize>(), 100);
    /// # Ok::<(), saltus_symbolic::Error>(())
    /// ```
    pub fn get(self, subscripts: impl Subscripts<'m>) -> Expr<'m> {
        self.at(&subscripts.exprs(self.builder))
    }

    /// The element at `subscripts`, which count from 1. A scalar has none.
    pub fn at(self, subscripts: &[Expr<'m>]) -> Expr<'m> {
        let m = self.builder;
        if subscripts.is_empty() && m.edit(|it| it.declaration(self.variable).dimensions.is_empty())
        {
            return m.make(Node::Element(self.variable, [ONE; 2]));
        }
        let dimensions = m.edit(|model| model.declaration(self.variable).dimensions.clone());
        if dimensions.len() != subscripts.len() {
            let (wanted, given) = (dimensions.len(), subscripts.len());
            m.refuse(format!("`{self:?}` takes {wanted} subscripts, not {given}"));
        }
        let mut checked = [ONE; 2];
        let mut column = Expr { builder: m, id: ONE };
        for (axis, (subscript, length)) in subscripts.iter().zip(dimensions).enumerate() {
            let subscript = subscript.expr(m).binary(Binary::Subscript, length as f64);
            // All dimensions but the first are counted together, as the columns.
            column = if axis < 2 { subscript } else { (column - 1.0) * length as f64 + subscript };
            checked[axis.min(1)] = column.id;
        }
        m.make(Node::Element(self.variable, checked))
    }
}

impl fmt::Debug for Array<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.builder.edit(|model| model.declaration(self.variable).name.clone()))
    }
}
