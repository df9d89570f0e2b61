//! Expressions as Integers of 64 bits.
//!
//! An expression is an Integer if it is made of Integers by `+`, `-`, `*`, `abs`, `min`, `max` and
//! `if`, or is a `floor`. It is computed as one where a Real could lose digits that count: when it is
//! stored in an Integer, compared, subtracted or divided.

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Id, Node, Unary, Uses, ZERO};
use saltus_ir::{Checked, Linear, NO_INTEGER, Operation, Register, to_integer};

use super::{Emitter, Form};

impl Emitter<'_> {
    /// The value of a node by way of Integers, unless it has none or they overflow, and else `real`.
    pub(super) fn made_exact(&mut self, id: Id, real: Register) -> Register {
        if !self.may_be_integer(id) {
            return real;
        }
        let (exact, witness) = match self.graph.node(id) {
            // The Real nearest an Integer compares rightly with any constant that is exact.
            Node::Binary(op, a, b)
                if op.is_comparison()
                    && [[a, b], [b, a]].into_iter().any(|it| self.is_plain(it)) =>
            {
                return real;
            }
            Node::Binary(op, a, b) if op.is_comparison() => {
                let Some((a, b)) = self.integer(a).zip(self.integer(b)) else { return real };
                (
                    self.code.compute(Operation::Compare(op, a, b)),
                    self.code.compute(Operation::Checked(Checked::Min, a, b)),
                )
            }
            Node::Binary(Binary::Sub, ..) => {
                let Some(integer) = self.integer(id) else { return real };
                (self.code.compute(Operation::ToReal(integer)), integer)
            }
            _ => return real,
        };
        let overflows = self.is_none(witness);
        self.code.compute(Operation::Select(overflows, real, exact))
    }

    pub(super) fn may_be_integer(&self, id: Id) -> bool {
        self.graph.uses(id).any(Uses::INTEGER) && !self.graph.uses(id).any(Uses::CONTINUOUS)
    }

    fn is_plain(&self, [stored, constant]: [Id; 2]) -> bool {
        matches!(self.graph.node(stored), Node::Integer(..))
            && self.graph.value(constant).is_some_and(|it| it.abs() < 1.0 / f64::EPSILON)
    }

    pub(super) fn is_none(&mut self, integer: Register) -> Register {
        let none = self.code.integer(Linear::constant(NO_INTEGER));
        self.code.compute(Operation::Compare(Binary::Equal, integer, none))
    }

    /// The Integer that an expression is, or that its value as a Real is.
    pub(super) fn integer_or_real(&mut self, id: Id) -> Register {
        self.integer(id).unwrap_or_else(|| self.converted(id))
    }

    fn converted(&mut self, id: Id) -> Register {
        let real = self.real(id);
        self.code.compute(Operation::ToInteger(real))
    }

    fn integer(&mut self, root: Id) -> Option<Register> {
        use Binary::{Add, Div, Max, Min, Mul, Sub};
        let is_opened = |id| {
            let is_arithmetic = matches!(
                self.graph.node(id),
                Node::Unary(Unary::Neg | Unary::Abs | Unary::Floor, _)
                    | Node::Binary(Add | Sub | Mul | Div | Min | Max, ..)
                    | Node::Select(..)
            );
            is_arithmetic && self.recall(id, Form::Integer).is_none()
        };
        let mut found: Map<Id, Option<Register>> = Map::default();
        for id in self.graph.walk(&[root], Uses::ANYTHING, is_opened) {
            let register = self.recall(id, Form::Integer).or_else(|| {
                let register = self.integer_operation(id, &found)?;
                Some(self.learn(id, Form::Integer, register))
            });
            found.insert(id, register);
        }
        self.integer_operand(root, &found)
    }

    fn integer_operand(&mut self, id: Id, found: &Map<Id, Option<Register>>) -> Option<Register> {
        let Some(constant) = self.graph.value(id) else { return *found.get(&id)? };
        let integer = Some(to_integer(constant)).filter(|&it| it != NO_INTEGER)?;
        Some(self.code.integer(Linear::constant(integer)))
    }

    fn integer_operation(&mut self, id: Id, found: &Map<Id, Option<Register>>) -> Option<Register> {
        let checked = |this: &mut Self, op, a, b| {
            let (a, b) = (this.integer_operand(a, found)?, this.integer_operand(b, found)?);
            Some(this.code.compute(Operation::Checked(op, a, b)))
        };
        match self.graph.node(id) {
            Node::Index(index) => Some(self.counter(index)),
            Node::Integer(nearest, ZERO) => Some(self.converted(nearest)),
            Node::Integer(nearest, remainder) => {
                let terms =
                    [nearest, remainder].map(|it| (self.converted(it), 1)).into_iter().collect();
                Some(self.code.integer(Linear { offset: 0, terms }))
            }
            Node::Unary(Unary::Neg, a) => checked(self, Checked::Sub, ZERO, a),
            Node::Unary(Unary::Abs, a) => {
                let (opposite, a) =
                    (checked(self, Checked::Sub, ZERO, a)?, self.integer_operand(a, found)?);
                Some(self.code.compute(Operation::Checked(Checked::Max, a, opposite)))
            }
            Node::Unary(Unary::Floor, operand) => {
                let exact = match self.graph.node(operand) {
                    Node::Binary(Binary::Div, a, b) => checked(self, Checked::FloorDiv, a, b),
                    _ => self.integer_operand(operand, found),
                };
                Some(exact.unwrap_or_else(|| self.converted(id)))
            }
            Node::Binary(Binary::Add, a, b) => checked(self, Checked::Add, a, b),
            Node::Binary(Binary::Sub, a, b) => checked(self, Checked::Sub, a, b),
            Node::Binary(Binary::Mul, a, b) => checked(self, Checked::Mul, a, b),
            Node::Binary(Binary::Min, a, b) => checked(self, Checked::Min, a, b),
            Node::Binary(Binary::Max, a, b) => checked(self, Checked::Max, a, b),
            Node::Select(test, a, b) => {
                let (x, y) = (self.integer_operand(a, found), self.integer_operand(b, found));
                x.or(y)?;
                let x = x.unwrap_or_else(|| self.converted(a));
                let y = y.unwrap_or_else(|| self.converted(b));
                let test = self.truth(test);
                Some(self.code.compute(Operation::Select(test, x, y)))
            }
            _ => None,
        }
    }
}
