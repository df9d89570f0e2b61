//! The operations that have a series of their own, under both their names.

use super::{Function, Operator};
use crate::operators::{Binary, Unary};

const FUNCTIONS: [(Unary, Function); 16] = [
    (Unary::Neg, Function::Neg),
    (Unary::Abs, Function::Abs),
    (Unary::Floor, Function::Floor),
    (Unary::Sqrt, Function::Sqrt),
    (Unary::Exp, Function::Exp),
    (Unary::Ln, Function::Ln),
    (Unary::Log10, Function::Log10),
    (Unary::Sin, Function::Sin),
    (Unary::Cos, Function::Cos),
    (Unary::Tan, Function::Tan),
    (Unary::Asin, Function::Asin),
    (Unary::Acos, Function::Acos),
    (Unary::Atan, Function::Atan),
    (Unary::Sinh, Function::Sinh),
    (Unary::Cosh, Function::Cosh),
    (Unary::Tanh, Function::Tanh),
];

const OPERATORS: [(Binary, Operator); 9] = [
    (Binary::Add, Operator::Add),
    (Binary::Sub, Operator::Sub),
    (Binary::Mul, Operator::Mul),
    (Binary::Div, Operator::Div),
    (Binary::Pow, Operator::Pow),
    (Binary::Atan2, Operator::Atan2),
    (Binary::Min, Operator::Min),
    (Binary::Max, Operator::Max),
    (Binary::Less, Operator::Less),
];

impl Unary {
    /// The same function of a series, if there is one.
    pub fn of_series(self) -> Option<Function> {
        FUNCTIONS.into_iter().find(|pair| pair.0 == self).map(|pair| pair.1)
    }
}

impl Binary {
    /// The same operator on series, if there is one.
    pub fn of_series(self) -> Option<Operator> {
        OPERATORS.into_iter().find(|pair| pair.0 == self).map(|pair| pair.1)
    }
}

impl From<Function> for Unary {
    fn from(function: Function) -> Self {
        FUNCTIONS.into_iter().find(|pair| pair.1 == function).expect("all are listed").0
    }
}

impl From<Operator> for Binary {
    fn from(operator: Operator) -> Self {
        OPERATORS.into_iter().find(|pair| pair.1 == operator).expect("all are listed").0
    }
}
