//! Differentiation.

use super::{Binary, Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use crate::Map;

/// Gives the derivative of a node that is no operator.
type Leaf<'a> = &'a mut dyn FnMut(&mut Graph, Node) -> Id;

impl Graph {
    /// The derivative of `root`, given by `leaf` that of each time, load and element in it.
    /// Whatever uses none of `wanted` is constant.
    pub fn derive(
        &mut self,
        root: Id,
        wanted: Uses,
        mut leaf: impl FnMut(&mut Self, Node) -> Id,
    ) -> Id {
        self.forward(root, wanted, false, &mut leaf)
    }

    /// The same, and visibly linear in what `leaf` gives, so that a loop of such derivatives is a
    /// linear one. A slope that is infinite at the edge of its domain counts as 0 there.
    pub(crate) fn differential(&mut self, root: Id, wanted: Uses, leaf: Leaf<'_>) -> Id {
        self.forward(root, wanted, true, leaf)
    }

    fn forward(&mut self, root: Id, wanted: Uses, is_linear: bool, leaf: Leaf<'_>) -> Id {
        let is_operator = |id| {
            matches!(
                self.node(id),
                Node::Unary(..)
                    | Node::Binary(..)
                    | Node::Select(..)
                    | Node::Sum(..)
                    | Node::Call(..)
                    | Node::List(..)
            )
        };
        let mut known: Map<Id, Id> = Map::default();
        for id in self.walk(&[root], wanted, is_operator) {
            let d = |operand| known.get(&operand).copied().unwrap_or(ZERO);
            let derivative = match self.node(id) {
                Node::Unary(op @ (Unary::Sqrt | Unary::Asin | Unary::Acos), a) if is_linear => {
                    let slope = self.derive_unary(op, id, a, ONE);
                    self.times_finite(slope, d(a))
                }
                Node::Binary(op @ Binary::Pow, a, b) if is_linear => {
                    let [by_base, by_exponent] =
                        [[ONE, ZERO], [ZERO, ONE]].map(|it| self.derive_binary(op, id, [a, b], it));
                    let vanishes = self.binary(Binary::Equal, a, ZERO);
                    let by_exponent = self.select(vanishes, ZERO, by_exponent);
                    let parts = [self.times_finite(by_base, d(a)), self.mul(by_exponent, d(b))];
                    self.add(parts[0], parts[1])
                }
                Node::Unary(op, a) => self.derive_unary(op, id, a, d(a)),
                Node::Binary(op, a, b) => self.derive_binary(op, id, [a, b], [d(a), d(b)]),
                Node::Select(condition, a, b) => self.select(condition, d(a), d(b)),
                Node::Sum(index, term) => self.make(Node::Sum(index, d(term))),
                Node::List(..) => continue,
                node if let Some(call) = self.as_call(node) => {
                    let rates = call.arguments.iter().map(|&it| d(it)).collect();
                    self.derive_call(call, rates)
                }
                node => leaf(self, node),
            };
            known.insert(id, derivative);
        }
        known.get(&root).copied().unwrap_or(ZERO)
    }

    /// The derivative in time along signals that are polynomials of at most `degree`, while the
    /// clock moves at the rate `clock`.
    pub fn rate(&mut self, root: Id, degree: u8, clock: Id) -> Id {
        self.derive(root, Uses::CONTINUOUS, |graph, node| match node {
            Node::Clock => clock,
            Node::Load(Storage::Rate(order), _) if order >= degree => ZERO,
            Node::Load(Storage::Rate(order), address) => {
                graph.load(Storage::Rate(order + 1), address)
            }
            Node::Load(storage, address)
                if degree > 0 && Uses::storage(storage).any(Uses::SIGNAL) =>
            {
                graph.load(Storage::Rate(1), address)
            }
            _ => ZERO,
        })
    }

    /// The partial derivatives of an expression that has no sum, with respect to each element in
    /// it, by reverse accumulation (Griewank and Walther, *Evaluating Derivatives*, chapter 3).
    pub fn gradient(&mut self, root: Id) -> Vec<(Id, Id)> {
        let is_operator = |id| {
            matches!(
                self.node(id),
                Node::Unary(..)
                    | Node::Binary(..)
                    | Node::Select(..)
                    | Node::Call(..)
                    | Node::List(..)
            )
        };
        let order = self.walk(&[root], Uses::VARYING, is_operator);
        let (mut adjoints, mut gradient) = (Map::from_iter([(root, ONE)]), Vec::new());
        for id in order.into_iter().rev() {
            let Some(adjoint) = adjoints.remove(&id) else { continue };
            let shares = match self.node(id) {
                Node::Unary(op, a) => vec![(a, self.derive_unary(op, id, a, adjoint))],
                Node::Binary(op, a, b) => vec![
                    (a, self.derive_binary(op, id, [a, b], [adjoint, ZERO])),
                    (b, self.derive_binary(op, id, [a, b], [ZERO, adjoint])),
                ],
                Node::Select(test, a, b) => {
                    vec![
                        (a, self.select(test, adjoint, ZERO)),
                        (b, self.select(test, ZERO, adjoint)),
                    ]
                }
                node if let Some(call) = self.as_call(node) => {
                    let mut shares = Vec::new();
                    for (number, &argument) in call.arguments.iter().enumerate() {
                        if self.uses(argument).any(Uses::VARYING) {
                            let mut rates = vec![ZERO; call.arguments.len()];
                            rates[number] = adjoint;
                            shares.push((argument, self.derive_call(call.clone(), rates)));
                        }
                    }
                    shares
                }
                Node::Element(..) if adjoint != ZERO => {
                    gradient.push((id, adjoint));
                    continue;
                }
                _ => continue,
            };
            for (operand, share) in shares {
                let total = self.add(adjoints.get(&operand).copied().unwrap_or(ZERO), share);
                adjoints.insert(operand, total);
            }
        }
        gradient
    }

    /// The partial derivative with respect to one leaf.
    pub fn partial(&mut self, root: Id, leaf: Id) -> Id {
        let variable = self.node(leaf);
        self.derive(root, self.uses(leaf), |_, node| if node == variable { ONE } else { ZERO })
    }

    fn derive_unary(&mut self, op: Unary, value: Id, x: Id, dx: Id) -> Id {
        if dx == ZERO {
            return ZERO;
        }
        let slope = match op {
            Unary::Not | Unary::Floor => return ZERO,
            Unary::Neg => return self.neg(dx),
            Unary::Abs => {
                let (negative, opposite) = (self.binary(Binary::Less, x, ZERO), self.neg(dx));
                return self.select(negative, opposite, dx);
            }
            Unary::Sqrt => {
                let half = self.constant(0.5);
                let slope = self.div(half, value);
                return self.chain_near_pole(slope, dx);
            }
            Unary::Exp => value,
            Unary::Ln => self.div(ONE, x),
            Unary::Log10 => {
                let factor = self.constant(std::f64::consts::LOG10_E);
                self.div(factor, x)
            }
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                self.neg(sine)
            }
            Unary::Tan => self.one_plus_square(1.0, value),
            Unary::Tanh => self.one_plus_square(-1.0, value),
            Unary::Atan => {
                let denominator = self.one_plus_square(1.0, x);
                self.div(ONE, denominator)
            }
            Unary::Asin | Unary::Acos => {
                let square = self.one_plus_square(-1.0, x);
                let root = self.unary(Unary::Sqrt, square);
                let sign = self.constant(if op == Unary::Asin { 1.0 } else { -1.0 });
                let slope = self.div(sign, root);
                return self.chain_near_pole(slope, dx);
            }
            Unary::Sinh => self.unary(Unary::Cosh, x),
            Unary::Cosh => self.unary(Unary::Sinh, x),
        };
        self.mul(slope, dx)
    }

    /// `slope * dx` for a slope that is infinite at the edge of its domain. An argument that rests
    /// there, such as the level of an empty tank under a square root, gives 0 and not NaN.
    fn chain_near_pole(&mut self, slope: Id, dx: Id) -> Id {
        let (rests, product) = (self.binary(Binary::Equal, dx, ZERO), self.mul(slope, dx));
        self.select(rests, ZERO, product)
    }

    fn times_finite(&mut self, slope: Id, dx: Id) -> Id {
        let (size, infinity) = (self.unary(Unary::Abs, slope), self.constant(f64::INFINITY));
        let is_infinite = self.binary(Binary::Equal, size, infinity);
        let slope = self.select(is_infinite, ZERO, slope);
        self.mul(slope, dx)
    }

    /// `1 + sign * x^2`.
    fn one_plus_square(&mut self, sign: f64, x: Id) -> Id {
        let square = self.mul(x, x);
        let signed = self.scale(sign, square);
        self.add(ONE, signed)
    }

    fn derive_binary(&mut self, op: Binary, value: Id, [x, y]: [Id; 2], [dx, dy]: [Id; 2]) -> Id {
        if dx == ZERO && dy == ZERO {
            return ZERO;
        }
        match op {
            Binary::Add | Binary::Sub => self.binary(op, dx, dy),
            Binary::Mul => {
                let (left, right) = (self.mul(dx, y), self.mul(x, dy));
                self.add(left, right)
            }
            Binary::Div => {
                let correction = self.mul(value, dy);
                let numerator = self.sub(dx, correction);
                self.div(numerator, y)
            }
            Binary::Pow => {
                let lower = self.shift(-1.0, y);
                let power = self.binary(Binary::Pow, x, lower);
                let (slope, log) = (self.mul(y, power), self.unary(Unary::Ln, x));
                let growth = self.mul(value, log);
                let (by_base, by_exponent) =
                    (self.chain_near_pole(slope, dx), self.mul(growth, dy));
                self.add(by_base, by_exponent)
            }
            Binary::Atan2 => {
                let [left, right, xx, yy] =
                    [(y, dx), (x, dy), (x, x), (y, y)].map(|(a, b)| self.mul(a, b));
                let (numerator, denominator) = (self.sub(left, right), self.add(xx, yy));
                self.div(numerator, denominator)
            }
            Binary::Min | Binary::Max => {
                let less = self.binary(Binary::Less, x, y);
                if op == Binary::Min {
                    self.select(less, dx, dy)
                } else {
                    self.select(less, dy, dx)
                }
            }
            Binary::Remainder => dx,
            Binary::And | Binary::Or | Binary::Subscript => ZERO,
            Binary::Less | Binary::AtMost | Binary::Equal | Binary::Undershoots => ZERO,
        }
    }
}
