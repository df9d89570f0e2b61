//! The values that pass to and from external functions.

use std::rc::Rc;

use saltus_symbolic::Expr;

/// An argument or a result of an external function.
#[derive(Clone, Debug)]
pub(crate) enum Argument<'m> {
    /// A Real, an Integer, a Boolean or an enumeration.
    Number(Expr<'m>),
    /// An array of those, row by row.
    Numbers(Vec<Expr<'m>>),
    Text(String),
    Texts(Vec<String>),
    Object(Object),
}

/// An external object, which only the functions that go with its constructor can read.
pub(crate) type Object = Rc<dyn std::any::Any>;

/// Why a call has no results.
#[derive(Debug, PartialEq)]
pub(crate) enum Refusal {
    /// It is made during translation, so its arguments must be constants.
    NeedsConstants,
    Failed(String),
}

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Self::Failed(cause)
    }
}

pub(super) type Result<T> = std::result::Result<T, Refusal>;

/// The inputs of a call of one of the standard library's functions that are yet to be taken.
pub(super) struct Inputs<'a, 'm> {
    pub name: &'a str,
    pub rest: std::vec::IntoIter<&'a Argument<'m>>,
}

impl<'a, 'm> Inputs<'a, 'm> {
    pub(super) fn text(&mut self) -> Result<&'a str> {
        match self.rest.next() {
            Some(Argument::Text(text)) => Ok(text),
            _ => Err(self.misused()),
        }
    }

    pub(super) fn number(&mut self) -> Result<Expr<'m>> {
        match self.rest.next() {
            Some(&Argument::Number(number)) => Ok(number),
            _ => Err(self.misused()),
        }
    }

    pub(super) fn constant(&mut self) -> Result<f64> {
        self.number()?.value().ok_or(Refusal::NeedsConstants)
    }

    pub(super) fn constants(&mut self) -> Result<Vec<f64>> {
        match self.rest.next() {
            Some(Argument::Numbers(numbers)) => {
                numbers.iter().map(|it| it.value().ok_or(Refusal::NeedsConstants)).collect()
            }
            _ => Err(self.misused()),
        }
    }

    pub(super) fn object<T: 'static>(&mut self) -> Result<&'a T> {
        match self.rest.next() {
            Some(Argument::Object(object)) => object.downcast_ref(),
            _ => None,
        }
        .ok_or_else(|| self.misused())
    }

    pub(super) fn misused(&self) -> Refusal {
        format!("`{}` is not called as the standard library calls it", self.name).into()
    }
}
