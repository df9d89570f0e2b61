//! Making nodes. Constants fold and identities vanish, but sums and products keep their order.

use super::{
    Affine, Binary, Graph, Id, Index, Node, ONE, Storage, Substitution, Unary, Uses, ZERO,
};

/// Sums of at most this many terms are written out.
const SHORT_SUM: u32 = 16;

impl Graph {
    /// The simplest node that equals `node`.
    pub fn make(&mut self, node: Node) -> Id {
        match node {
            Node::Index(index) => self.index(index),
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Select(condition, a, b) => self.select(condition, a, b),
            Node::Sum(index, term) => self.sum(index, term),
            Node::Table(table, position) => self.entry(table, position),
            Node::Pre(a) if !self.uses(a).any(Uses::ELEMENT | Uses::EVENT) => a,
            Node::Event(a, _) if !self.uses(a).any(Uses::CONTINUOUS) => a,
            _ => self.intern(node),
        }
    }

    /// A number.
    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0, so that there is one zero.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    /// A loop counter.
    pub fn index(&mut self, index: Index) -> Id {
        if index.count == 1 { ZERO } else { self.intern(Node::Index(index)) }
    }

    /// The number at an address.
    pub fn load(&mut self, storage: Storage, address: Id) -> Id {
        self.intern(Node::Load(storage, address))
    }

    /// The number at a constant address.
    pub fn load_at(&mut self, storage: Storage, address: usize) -> Id {
        let address = self.constant(address as f64);
        self.load(storage, address)
    }

    /// A function of `a`.
    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        if let Some(x) = self.value(a) {
            return self.constant(op.apply(x));
        }
        let simpler = match (op, self.node(a)) {
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => Some(inner),
            (Unary::Neg, _) if self.uses(a).only(Uses::INDEX) => {
                self.affine(a).and_then(|x| self.canonical(Affine::default().plus(-1, &x)))
            }
            (Unary::Floor, Node::Binary(Binary::Div, x, y)) => self.whole_quotient(x, y),
            (Unary::Floor, _) => self.affine(a).map(|_| a),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.intern(Node::Unary(op, a)))
    }

    fn whole_quotient(&mut self, x: Id, y: Id) -> Option<Id> {
        let divisor = self.affine(y).filter(|y| y.terms.is_empty() && y.constant > 0)?;
        let quotient = self.affine(x)?.quotient(divisor.constant)?;
        self.canonical(quotient)
    }

    /// A function of `a` and `b`.
    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            return self.fold(op, a, b, op.apply(x, y));
        }
        if (self.uses(a) | self.uses(b)).only(Uses::INDEX)
            && let Some(folded) = self.fold_affine(op, a, b)
        {
            return folded;
        }
        // A constant goes first, and other operands in a fixed order. Within a function, the first
        // operand of `and` or `or` may guard the second.
        let is_guard = matches!(op, Binary::And | Binary::Or)
            && (self.uses(a) | self.uses(b)).any(Uses::LOCAL)
            && self.value(b).is_none();
        let rank = |id| (self.value(id).is_none(), id);
        let (a, b) = if op.commutes() && !is_guard && rank(b) < rank(a) { (b, a) } else { (a, b) };
        let negated = |id| match self.node(id) {
            Node::Unary(Unary::Neg, inner) => Some(inner),
            _ => None,
        };
        match (op, negated(a), negated(b)) {
            (Binary::Add | Binary::Or, ..) if a == ZERO => b,
            (Binary::Mul | Binary::Div | Binary::And, ..) if a == ZERO => ZERO,
            (Binary::Mul | Binary::And, ..) if a == ONE => b,
            (Binary::Or, ..) if a == ONE => ONE,
            (Binary::Sub, ..) if b == ZERO => a,
            (Binary::Sub, ..) if a == ZERO => self.neg(b),
            (Binary::Div, ..) if b == ONE => a,
            (Binary::Mul, ..) if self.value(a) == Some(-1.0) => self.neg(b),
            (Binary::Div, ..) if self.value(b) == Some(-1.0) => self.neg(a),
            (Binary::Add, _, Some(b)) => self.intern(Node::Binary(Binary::Sub, a, b)),
            (Binary::Add, Some(a), _) => self.intern(Node::Binary(Binary::Sub, b, a)),
            (Binary::Sub, None, Some(b)) => self.add(a, b),
            (Binary::Remainder, ..) if !self.uses(a).any(Uses::CONTINUOUS) => a,
            (Binary::Pow, ..) => self.power(a, b),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// The constant `value`, unless it comes of a bad subscript, which is kept to be reported.
    fn fold(&mut self, op: Binary, a: Id, b: Id, value: f64) -> Id {
        if op == Binary::Subscript && value.is_nan() {
            let id = self.intern(Node::Binary(op, a, b));
            self.nodes[id.0 as usize].1 = Uses::STRAY;
            return id;
        }
        self.constant(value)
    }

    fn power(&mut self, base: Id, exponent: Id) -> Id {
        match self.value(exponent) {
            Some(0.0) => ONE,
            Some(1.0) => base,
            Some(0.5) => self.unary(Unary::Sqrt, base),
            Some(n) if n.fract() == 0.0 && n.abs() <= 16.0 => {
                let half = self.constant((n.abs() / 2.0).floor());
                let root = self.power(base, half);
                let square = self.mul(root, root);
                let product = if n % 2.0 == 0.0 { square } else { self.mul(square, base) };
                if n < 0.0 { self.div(ONE, product) } else { product }
            }
            _ => self.intern(Node::Binary(Binary::Pow, base, exponent)),
        }
    }

    /// `a` if `condition` is true, and otherwise `b`.
    pub fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        match self.value(condition) {
            Some(0.0) => b,
            Some(_) => a,
            None if a == b => a,
            None => self.intern(Node::Select(condition, a, b)),
        }
    }

    fn sum(&mut self, index: Index, term: Id) -> Id {
        if !self.uses(term).any(Uses::index(index.slot) | Uses::RANDOM) {
            return self.scale(index.count.into(), term);
        }
        if index.count > SHORT_SUM || self.uses(term).any(Uses::RANDOM) {
            return self.intern(Node::Sum(index, term));
        }
        self.unroll_sum(index, term)
    }

    /// A sum, written out term by term.
    pub fn unroll_sum(&mut self, index: Index, term: Id) -> Id {
        (0..index.count).fold(ZERO, |total, k| {
            let mut values = Substitution::default();
            values[index.slot as usize] = Some(self.constant(k.into()));
            let term = self.substitute(term, &values);
            self.add(total, term)
        })
    }

    /// `root` with each sum written out.
    pub fn unroll_sums(&mut self, root: Id) -> Id {
        self.rewrite(root, Uses::SUM, |graph, node| match node {
            Node::Sum(index, term) => Some(graph.unroll_sum(index, term)),
            _ => None,
        })
    }

    /// `a + b`.
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    /// `a / b`.
    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    /// `a and b`.
    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::And, a, b)
    }

    /// `-a`.
    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    /// `not a`.
    pub fn not(&mut self, a: Id) -> Id {
        self.unary(Unary::Not, a)
    }

    /// The polynomial with these coefficients, lowest first, at `x`.
    pub fn polynomial(&mut self, coefficients: &[Id], x: Id) -> Id {
        coefficients.iter().rfold(ZERO, |higher, &coefficient| {
            let product = self.mul(higher, x);
            self.add(coefficient, product)
        })
    }

    /// `factor * a`.
    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = if factor == 1.0 { ONE } else { self.constant(factor) };
        self.mul(factor, a)
    }

    /// `offset + a`.
    pub fn shift(&mut self, offset: f64, a: Id) -> Id {
        let offset = self.constant(offset);
        self.add(offset, a)
    }
}
