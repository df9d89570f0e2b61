//! Whole-number expressions that are affine in loop counters, as most subscripts are.
//!
//! They are kept in one canonical form, so `u[i + 1 - 1]` is `u[i]`, and their ranges decide
//! comparisons and subscript checks before anything runs.

use super::form::{Affine, LARGEST};
use super::{Binary, Graph, Id, Node};

impl Graph {
    /// The expression's affine form, if it has one.
    pub fn affine(&self, id: Id) -> Option<Affine> {
        match self.node(id) {
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let whole = value.fract() == 0.0 && value.abs() <= LARGEST as f64;
                whole.then(|| Affine { constant: value as i64, ..Affine::default() })
            }
            Node::Index(index) if index.count > 0 => {
                Some(Affine { constant: 0, terms: [(index, 1)].into_iter().collect() })
            }
            _ => self.affine.get(&id).cloned(),
        }
    }

    /// The canonical node of a form, unless its numbers are too large.
    pub(super) fn canonical(&mut self, form: Affine) -> Option<Id> {
        if !form.is_small() {
            return None;
        }
        let mut partial = Affine { constant: form.constant, ..Affine::default() };
        let mut sum = self.constant(form.constant as f64);
        for (index, weight) in form.terms {
            let mut term = self.intern(Node::Index(index));
            if weight != 1 {
                let factor = self.constant(weight as f64);
                term = self.intern(Node::Binary(Binary::Mul, factor, term));
                let terms = [(index, weight)].into_iter().collect();
                self.affine.insert(term, Affine { constant: 0, terms });
            }
            partial.terms.push((index, weight));
            sum = if sum == super::ZERO {
                term
            } else {
                self.intern(Node::Binary(Binary::Add, sum, term))
            };
            self.affine.insert(sum, partial.clone());
        }
        Some(sum)
    }

    /// `a - b` as an affine form and a real constant beside it.
    pub fn affine_difference(&self, a: Id, b: Id) -> Option<(Affine, f64)> {
        let split = |id| match self.value(id) {
            Some(value) => Some((Affine::default(), value)),
            None => Some((self.affine(id)?, 0.0)),
        };
        let ((a, a_rest), (b, b_rest)) = (split(a)?, split(b)?);
        Some((a.plus(-1, &b), a_rest - b_rest))
    }

    /// The result of an operator on affine operands, if it is affine or decided by their ranges.
    pub(super) fn fold_affine(&mut self, op: Binary, a: Id, b: Id) -> Option<Id> {
        if op.is_comparison() {
            let (difference, rest) = self.affine_difference(a, b)?;
            let (low, high) = difference.range();
            let (low, high) = (low as f64 + rest, high as f64 + rest);
            let decided = match op {
                Binary::Equal => low == high || low > 0.0 || high < 0.0,
                _ => op.apply(low, 0.0) == op.apply(high, 0.0),
            };
            return decided.then(|| self.constant(op.apply(low, 0.0)));
        }
        let (x, y) = (self.affine(a)?, self.affine(b)?);
        let form = match op {
            Binary::Add => x.plus(1, &y),
            Binary::Sub => x.plus(-1, &y),
            Binary::Mul if x.terms.is_empty() => Affine::default().plus(x.constant, &y),
            Binary::Mul if y.terms.is_empty() => Affine::default().plus(y.constant, &x),
            Binary::Subscript => {
                let (low, high) = x.range();
                return (1 <= low && high <= y.constant).then_some(a);
            }
            _ => return None,
        };
        self.canonical(form)
    }
}
