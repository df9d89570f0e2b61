//! The values of expressions: their types and shapes, and how their elements are held.
//!
//! Every element is an [`Expr`]. That of a string, a record, a function or an external object is its
//! number in a table, so arrays, subscripts and `if` need know nothing of those.

use std::rc::Rc;

use saltus_diagnostics::Span;
use saltus_symbolic::{Array, Expr, Local};
use smallvec::SmallVec;

use crate::limits;
use crate::lookup::{ClassId, Enumeration};
use crate::problem::{Problem, Result};

pub(super) type Shape = SmallVec<[usize; 2]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Boolean,
    Integer,
    /// A Real that comes of dividing Integers, which QSS Solver would have truncated.
    Quotient,
    Real,
    Enumeration(Enumeration),
    String,
    /// A String that quotes values of the run. It can only be shown.
    Message,
    /// An instance of this class, which may also be a model or a connector.
    Record(ClassId),
    Function,
    Object,
    /// That of an array with no elements to tell it.
    Unknown,
}

impl Type {
    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Quotient | Self::Real | Self::Unknown)
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::String | Self::Message)
    }

    /// Whether its values are counted, so that they can be subscripts.
    pub(super) fn is_countable(self) -> bool {
        matches!(self, Self::Integer | Self::Boolean | Self::Enumeration(_))
    }

    /// Whether its elements stand for themselves, and not for entries of a table.
    pub(super) fn is_plain(self) -> bool {
        self.is_number() || self.is_countable()
    }

    /// The type that holds values of both (section 6.7).
    pub(super) fn join(self, other: Self) -> Option<Self> {
        use Type::*;
        match (self, other) {
            _ if self == other => Some(self),
            (Unknown, known) | (known, Unknown) => Some(known),
            (Real, Integer | Quotient) | (Integer | Quotient, Real) => Some(Real),
            (Integer, Quotient) | (Quotient, Integer) => Some(Quotient),
            (String, Message) | (Message, String) => Some(Message),
            (Record(_), Record(_)) => Some(self),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Value<'a> {
    pub ty: Type,
    pub shape: Shape,
    pub data: Data<'a>,
}

#[derive(Clone)]
pub(super) enum Data<'a> {
    Scalar(Expr<'a>),
    /// A constant Integer that a Real cannot hold, and the nearest Real.
    Wide(Expr<'a>, i64),
    /// Row by row. An equation with such an array is written out.
    Stored(Rc<Vec<Expr<'a>>>),
    /// Constants, row by row, which a loop can look up.
    Table(Rc<Vec<Expr<'a>>>),
    Declared(Array<'a>),
    Local(Local<'a>),
    /// The number of the rule that makes an element, and how many rules that evaluates.
    Rule {
        number: u32,
        cost: u32,
    },
}

impl<'a> Value<'a> {
    pub(super) fn scalar(ty: Type, expr: Expr<'a>) -> Self {
        Self { ty, shape: Shape::new(), data: Data::Scalar(expr) }
    }

    pub(super) fn stored(ty: Type, shape: Shape, elements: Vec<Expr<'a>>) -> Self {
        match elements[..] {
            [only] if shape.is_empty() => Self::scalar(ty, only),
            _ => Self { ty, shape, data: Data::Stored(Rc::new(elements)) },
        }
    }

    pub(super) fn as_scalar(&self) -> Option<Expr<'a>> {
        match self.data {
            Data::Scalar(expr) | Data::Wide(expr, _) => Some(expr),
            _ => None,
        }
    }

    /// The value of a constant scalar.
    pub(super) fn number(&self) -> Option<f64> {
        self.as_scalar()?.value()
    }

    /// The exact value of a constant Integer.
    pub(super) fn integer(&self) -> Option<i64> {
        match self.data {
            _ if self.ty != Type::Integer => None,
            Data::Wide(_, exact) => Some(exact),
            _ => self.number().filter(|it| it.abs() < i64::MAX as f64).map(|it| it as i64),
        }
    }

    /// The elements, if they are at hand.
    pub(super) fn as_slice(&self) -> Option<&[Expr<'a>]> {
        match &self.data {
            Data::Scalar(expr) | Data::Wide(expr, _) => Some(std::slice::from_ref(expr)),
            Data::Stored(elements) | Data::Table(elements) => Some(elements),
            _ => None,
        }
    }

    pub(super) fn is_stored(&self) -> bool {
        matches!(self.data, Data::Stored(_))
    }

    pub(super) fn len(&self) -> usize {
        size(&self.shape)
    }

    pub(super) fn cost(&self) -> u32 {
        match self.data {
            Data::Rule { cost, .. } => cost,
            _ => 0,
        }
    }
}

pub(super) fn size(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &length| size.saturating_mul(length))
}

/// The subscripts, from 0, of the element at `position`.
pub(super) fn indices(shape: &[usize], mut position: usize) -> Shape {
    let mut indices = Shape::from_slice(shape);
    for index in indices.iter_mut().rev() {
        (*index, position) = (position % *index, position / *index);
    }
    indices
}

pub(super) fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a scalar".to_owned(),
        _ => format!("an array of size {shape:?}"),
    }
}

#[cold]
pub(super) fn mismatch(span: Span, expected: &[usize], found: &[usize]) -> Problem {
    Problem::mistyped(span, format!("expected {}, found {}", describe(expected), describe(found)))
}

pub(super) fn check_shape(shape: &[usize], span: Span) -> Result {
    if shape.len() > limits::DIMENSIONS {
        let message = format!("this array passes the limit of {} dimensions", limits::DIMENSIONS);
        return Err(Problem::limit(span, message));
    }
    // An empty dimension must not hide the others.
    let room = shape.iter().fold(1, |size: usize, &length| size.saturating_mul(length.max(1)));
    if room > limits::ELEMENTS { Err(too_many(span)) } else { Ok(()) }
}

#[cold]
pub(super) fn too_many(span: Span) -> Problem {
    Problem::limit(span, format!("this size is beyond the limit of {} elements", limits::ELEMENTS))
}

/// Rounds towards zero.
pub(super) fn truncate(x: Expr<'_>) -> Expr<'_> {
    x.lt(0.0).select(x.ceil(), x.floor())
}

/// A function's variables hold NaN until they are assigned.
pub(super) fn is_unassigned(expr: Expr<'_>) -> bool {
    expr.value().is_some_and(f64::is_nan)
}

/// Combines `items` as a balanced tree, which keeps both rounding errors and the graph shallow.
pub(super) fn balanced<'a>(
    items: &[Expr<'a>],
    combine: fn(Expr<'a>, Expr<'a>) -> Expr<'a>,
) -> Option<Expr<'a>> {
    if items.len() <= 16 {
        return items.iter().copied().reduce(combine);
    }
    let (left, right) = items.split_at(items.len() / 2);
    Some(combine(balanced(left, combine)?, balanced(right, combine)?))
}
