//! A call of an external function, as its `external` clause states it (Modelica 3.6, section 12.9).

use super::arguments::Argument;
use crate::grammar::Class;

#[derive(Debug)]
pub(crate) struct Call<'a, 'm> {
    /// The function, whose text has the `external` clause.
    pub class: &'a Class,
    /// The name in the clause, or else that of the function.
    pub name: &'a str,
    /// The arguments in the clause, or else the implied ones, with the sizes after each array.
    pub operands: Vec<Operand<'m>>,
    /// The type of what stands before the `=`, or of the one output of an implied call.
    pub result: Option<Type>,
    /// Whether the call stands where it runs once at an instant: in a `when` or an initial algorithm.
    pub is_at_instant: bool,
}

#[derive(Debug)]
pub(crate) struct Operand<'m> {
    /// That of an element, if it is an array.
    pub ty: Type,
    /// For an output, its binding, or else zeros or empty texts of its size.
    pub value: Argument<'m>,
    pub dimensions: Vec<usize>,
    /// Whether it is an output or a protected variable, which the function may write.
    pub is_output: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Real,
    /// An Integer, a Boolean or an enumeration.
    Integer,
    /// `size(a, k)`.
    Size,
    Text,
    Object,
}
