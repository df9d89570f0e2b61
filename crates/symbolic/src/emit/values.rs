//! Expressions as Reals and Booleans.

use saltus_dae::graph::{Binary, Id, Index, Node, Storage, Unary, Uses};
use saltus_dae::{Map, Set};
use saltus_ir::{LEAST_WIDE_ROUNDS, Linear, Operation, Register, Rounds, Type};

use super::{Emitter, Form, service};

/// Counting stops here, since a product that shares its parts can have any number of factors.
const MOST_FACTORS: usize = 16;

impl Emitter<'_> {
    /// Computes `roots` in order, and hands each to `ready` as soon as it is there, which frees its
    /// register early. A leaf is computed where it is first used, so a load can merge with its user.
    pub(crate) fn compute(
        &mut self,
        roots: &[Id],
        mut ready: impl FnMut(&mut Self, usize, Register),
    ) {
        let is_done = |this: &Self, id| this.is_leaf(id) || this.recall(id, Form::Value).is_some();
        let is_opened = |id| !is_done(self, id) && !matches!(self.graph.node(id), Node::Sum(..));
        let mut order = self.graph.walk(roots, Uses::ANYTHING, is_opened);
        order.retain(|&id| !is_done(self, id));
        let fused = if self.style.fuses { self.fusions(&order, roots) } else { Map::default() };
        if roots.iter().any(|&root| self.graph.uses(root).any(Uses::RANDOM)) {
            order = [self.early_draws(&order), order].concat();
        }
        let products: Set<_> = fused.values().copied().collect();
        let mut pending = order.iter().copied().enumerate().filter(|it| !products.contains(&it.1));
        for (number, &root) in roots.iter().enumerate() {
            while !is_done(self, root)
                && let Some((at, id)) = pending.next()
            {
                match self.graph.node(id) {
                    _ if self.recall(id, Form::Value).is_some() => {}
                    Node::Sum(index, _) => self.sums(index, &order[at..]),
                    node => {
                        let register = match fused.get(&id) {
                            Some(&product) => self.multiply_add(node, product),
                            None => self.operation(id, node),
                        };
                        self.learn(id, Form::Value, register);
                    }
                }
            }
            let value = self.operand(root);
            ready(self, number, value);
        }
    }

    /// The draws and sums of draws that come before the rest of `order`, in the order of the
    /// operations that read them. That decides which number of a seed each gets, so it stays as
    /// release 0.1.0 had it: those of a long expression are left where they stand.
    fn early_draws(&self, order: &[Id]) -> Vec<Id> {
        const LONG: usize = 16;
        let is_whole = |id| matches!(self.graph.node(id), Node::Random(..) | Node::Sum(..));
        let readers = order.iter().filter(|&&id| !is_whole(id));
        let mut leaves: Vec<_> = readers.flat_map(|&id| self.graph.node(id).operands()).collect();
        leaves.retain(|&id| is_whole(id) || self.is_leaf(id));
        let is_short = leaves.iter().collect::<Set<_>>().len() < LONG;
        leaves.retain(|&id| is_short && self.graph.uses(id).any(Uses::RANDOM));
        leaves
    }

    fn value(&mut self, id: Id) -> Register {
        if !self.is_leaf(id) && self.recall(id, Form::Value).is_none() {
            self.compute(&[id], |_, _, _| {});
        }
        self.operand(id)
    }

    pub(crate) fn real(&mut self, id: Id) -> Register {
        let value = self.value(id);
        self.as_real(value)
    }

    pub(super) fn truth(&mut self, id: Id) -> Register {
        let value = self.value(id);
        if self.code.type_of(value) == Type::Boolean {
            return value;
        }
        let zero = self.code.compute(Operation::Real(0.0));
        let is_zero = self.code.compute(Operation::Compare(Binary::Equal, value, zero));
        self.code.compute(Operation::Not(is_zero))
    }

    pub(crate) fn as_real(&mut self, value: Register) -> Register {
        match self.code.type_of(value) {
            Type::Real => value,
            _ => self.code.compute(Operation::ToReal(value)),
        }
    }

    /// A leaf, or a node that has been computed.
    fn operand(&mut self, id: Id) -> Register {
        self.recall(id, Form::Value).unwrap_or_else(|| {
            let register = self.operation(id, self.graph.node(id));
            self.learn(id, Form::Value, register)
        })
    }

    fn operation(&mut self, id: Id, node: Node) -> Register {
        let operation = match node {
            Node::Constant(bits) => Operation::Real(f64::from_bits(bits)),
            Node::Clock => Operation::Time,
            Node::Step => Operation::Step,
            Node::Index(index) => Operation::ToReal(self.counter(index)),
            Node::Load(storage, address) => return self.load(storage, address),
            Node::Table(table, position) => return self.entry(table, position, false),
            Node::Integer(first, _) | Node::List(first, _) => return self.value(first),
            node if let Some(call) = self.graph.as_call(node) => return self.value_of_call(&call),
            Node::Random(normal, _) => {
                return self.call(
                    if normal { service::NORMAL } else { service::UNIFORM },
                    Linear::constant(0),
                    None,
                );
            }
            Node::Unary(Unary::Not, a) => Operation::Not(self.truth(a)),
            Node::Unary(op, a) => Operation::Unary(op, self.real(a)),
            Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
                Operation::Logic(op, self.truth(a), self.truth(b))
            }
            Node::Binary(Binary::Undershoots, a, b) => {
                let (x, slack, zero) =
                    (self.real(a), self.real(b), self.code.compute(Operation::Real(0.0)));
                let least = self.code.compute(Operation::Unary(Unary::Neg, slack));
                let [above, below] = [(least, x), (x, zero)]
                    .map(|(a, b)| self.code.compute(Operation::Compare(Binary::AtMost, a, b)));
                Operation::Logic(Binary::And, above, below)
            }
            Node::Binary(Binary::Pow, base, exponent)
                if let Some(exponent) = self.graph.value(exponent)
                    && exponent.abs() == 1.5
                    && self.style.fuses =>
            {
                self.power_of_three_halves(base, exponent < 0.0)
            }
            Node::Binary(op, a, b) if op.is_comparison() => {
                Operation::Compare(op, self.real(a), self.real(b))
            }
            Node::Binary(op, a, b) => Operation::Binary(op, self.real(a), self.real(b)),
            Node::Select(test, a, b) => {
                Operation::Select(self.truth(test), self.real(a), self.real(b))
            }
            node => unreachable!("{node:?} is lowered before it is emitted"),
        };
        let register = self.code.compute(operation);
        self.made_exact(id, register)
    }

    /// The power of every inverse-square law, by a square root, which takes a fifth of the time.
    fn power_of_three_halves(&mut self, base: Id, is_inverse: bool) -> Operation {
        let base = self.real(base);
        let root = self.code.compute(Operation::Unary(Unary::Sqrt, base));
        let power = Operation::Binary(Binary::Mul, base, root);
        if !is_inverse {
            return power;
        }
        let [one, power] = [Operation::Real(1.0), power].map(|it| self.code.compute(it));
        Operation::Binary(Binary::Div, one, power)
    }

    pub(super) fn counter(&self, index: Index) -> Register {
        self.counters[usize::from(index.slot)].expect("a counter is read within its loop")
    }

    /// One loop for all the sums over `index` among `nodes`, so that they share their common parts.
    fn sums(&mut self, index: Index, nodes: &[Id]) {
        let is_alike = |&id: &Id| match self.graph.node(id) {
            Node::Sum(own, term) if own == index && self.recall(id, Form::Value).is_none() => {
                Some((id, term))
            }
            _ => None,
        };
        // Random numbers are drawn in the order written.
        let is_random = |id| self.graph.uses(id).any(Uses::RANDOM);
        let count = if is_random(nodes[0]) { 1 } else { MOST_SUMS };
        let (sums, terms): (Vec<_>, Vec<_>) =
            nodes.iter().take(SUMS_SOUGHT).filter_map(is_alike).take(count).unzip();
        let is_wide = self.style.widens
            && index.count >= LEAST_WIDE_ROUNDS
            && !terms.iter().copied().any(is_random);
        self.hoist(&terms);
        let totals = self.repeat(index.slot, Rounds::Fixed(index.count), is_wide, |this| {
            let mut registers = Vec::new();
            this.compute(&terms, |this, _, term| registers.push(this.as_real(term)));
            registers
        });
        for (sum, total) in sums.into_iter().zip(totals) {
            self.learn(sum, Form::Value, total);
        }
    }

    /// For each sum or difference, its product, if nothing else reads that. Of two products with as
    /// many factors, neither is fused: they must be rounded alike, so that `k*a - k*b` is zero where `a` is `b`.
    fn fusions(&self, order: &[Id], roots: &[Id]) -> Map<Id, Id> {
        let (mut readers, pending) = (Map::<Id, u32>::default(), order.iter().collect::<Set<_>>());
        for operand in order.iter().flat_map(|&id| self.graph.node(id).operands()) {
            *readers.entry(operand).or_default() += 1;
        }
        for &root in roots {
            *readers.entry(root).or_default() += 1;
        }
        let is_free = |it: &Id| {
            pending.contains(it)
                && readers[it] == 1
                && matches!(self.graph.node(*it), Node::Binary(Binary::Mul, ..))
        };
        let are_alike = |a, b| match [a, b].map(|it| self.factors(it)) {
            [Some(1), _] | [_, Some(1)] => false,
            [Some(a), Some(b)] => a == b,
            _ => true,
        };
        let fusion = |&id: &Id| match self.graph.node(id) {
            _ if self.may_be_integer(id) => None,
            Node::Binary(Binary::Add | Binary::Sub, a, b) if !are_alike(a, b) => {
                // The longer product is ready last, so fusing it shortens the critical path.
                let free = [a, b].into_iter().filter(is_free);
                Some((id, free.max_by_key(|&it| self.factors(it))?))
            }
            _ => None,
        };
        order.iter().filter_map(fusion).collect()
    }

    /// The number of factors of a product, unless it has a great many, or one that has been computed
    /// at the start and may be a product itself.
    fn factors(&self, product: Id) -> Option<usize> {
        let (mut pending, mut count) = (vec![product], 0);
        while let Some(id) = pending.pop() {
            match self.graph.node(id) {
                _ if count + pending.len() > MOST_FACTORS => return None,
                Node::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
                Node::Unary(Unary::Neg, inner) => pending.push(inner),
                Node::Load(Storage::Parameter, address)
                    if self
                        .graph
                        .value(address)
                        .is_some_and(|it| it as usize >= self.layout.states.end) =>
                {
                    return None;
                }
                _ => count += 1,
            }
        }
        Some(count)
    }

    fn multiply_add(&mut self, node: Node, product: Id) -> Register {
        let (Node::Binary(op, a, b), Node::Binary(_, left, right)) =
            (node, self.graph.node(product))
        else {
            unreachable!("only products within sums are fused");
        };
        let mut addend = self.real(if product == a { b } else { a });
        let (mut x, y) = (self.real(left), self.real(right));
        if op == Binary::Sub {
            let negated = if product == a { &mut addend } else { &mut x };
            *negated = self.code.compute(Operation::Unary(Unary::Neg, *negated));
        }
        self.code.compute(Operation::MultiplyAdd(x, y, addend))
    }
}

/// The sums that share a loop each keep a register, of which there are at least 16.
const MOST_SUMS: usize = 8;
/// How many nodes ahead they are looked for, which keeps the search linear.
const SUMS_SOUGHT: usize = 256;
