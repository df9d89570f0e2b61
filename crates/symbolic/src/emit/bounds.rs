//! Expressions over an interval of time, by interval arithmetic (Moore, *Interval Analysis*, 1966).

use saltus_dae::graph::{Binary, Id, Index, Node, Storage, Unary, Uses};
use saltus_ir::{Address, Buffer, Enclosure, Linear, Operation, Register, Rounds};

use super::{Emitter, Form};
use crate::layout::Layer;

impl Emitter<'_> {
    /// Bounds on the derivative in time of `root` of some order. They say nothing if the derivative
    /// before it may jump. The clock moves at the rate of the call's step.
    pub(crate) fn bounds_of_rate(&mut self, root: Id, order: u8) -> [Register; 2] {
        let (step, mut rate, mut jumps) = (self.graph.make(Node::Step), root, Vec::new());
        for _ in 0..order {
            jumps.extend(self.graph.under(&[rate], Uses::CONTINUOUS).into_iter().filter(|&id| {
                matches!(
                    self.graph.node(id),
                    Node::Unary(Unary::Floor, _) | Node::Binary(Binary::Less | Binary::AtMost, ..)
                )
            }));
            rate = self.graph.rate(rate, 2, step);
        }
        let bounds = self.bounds(rate);
        let Some(steps) = jumps.into_iter().reduce(|a, b| self.graph.add(a, b)) else {
            return bounds;
        };
        // A jump within a sum has no one value outside it, so it is taken to be there.
        let is_outside_sums =
            self.graph.free_indices(steps).iter().all(|it| usize::from(it.slot) < Index::LOOPS);
        let unbounded =
            [f64::NEG_INFINITY, f64::INFINITY].map(|it| self.code.compute(Operation::Real(it)));
        if !is_outside_sums {
            return unbounded;
        }
        let [low, high] = self.bounds(steps);
        let is_steady = self.code.compute(Operation::Compare(Binary::Equal, low, high));
        [0, 1]
            .map(|end| self.code.compute(Operation::Select(is_steady, bounds[end], unbounded[end])))
    }

    /// Writes bounds on `root` and on its derivatives up to an order, to the start of the output.
    pub(crate) fn output_bounds(&mut self, root: Id, last_order: u8) {
        for order in 0..=last_order {
            for (place, end) in (2 * usize::from(order)..).zip(self.bounds_of_rate(root, order)) {
                self.put(place, end);
            }
        }
    }

    fn bounds(&mut self, root: Id) -> [Register; 2] {
        let is_opened = |id| {
            !matches!(self.graph.node(id), Node::Sum(..) | Node::Load(..))
                && self.recall(id, Form::Low).is_none()
        };
        for id in self.graph.walk(&[root], Uses::CONTINUOUS, is_opened) {
            if self.recall(id, Form::Low).is_none() {
                let [low, high] = self.enclose(self.graph.node(id));
                self.learn(id, Form::Low, low);
                self.learn(id, Form::High, high);
            }
        }
        self.ends(root)
    }

    pub(super) fn ends(&mut self, id: Id) -> [Register; 2] {
        match (self.recall(id, Form::Low), self.recall(id, Form::High)) {
            (Some(low), Some(high)) => [low, high],
            _ => [self.real(id); 2],
        }
    }

    fn enclose(&mut self, node: Node) -> [Register; 2] {
        let enclosure = match node {
            Node::Clock => {
                let end = Address::at(Buffer::Memory, self.layout.end_of_interval());
                return [Operation::Time, Operation::Load(end)].map(|it| self.code.compute(it));
            }
            Node::Load(storage, address) if !self.graph.uses(address).any(Uses::CONTINUOUS) => {
                let order = if let Storage::Rate(order) = storage { order } else { 0 };
                return [Layer::Low(order), Layer::High(order)].map(|it| self.signal(it, address));
            }
            Node::List(first, _) => return self.ends(first),
            node if let Some(call) = self.graph.as_call(node) => return self.bounds_of_call(&call),
            Node::Table(table, position) => {
                let [low, high] = self.ends(position);
                let position = self.code.compute(Operation::ToInteger(low));
                let entry = self.entry_at(table, (Linear::of(position), true), false);
                let is_one = self.code.compute(Operation::Compare(Binary::Equal, low, high));
                return [f64::NEG_INFINITY, f64::INFINITY].map(|it| {
                    let unbounded = self.code.compute(Operation::Real(it));
                    self.code.compute(Operation::Select(is_one, entry, unbounded))
                });
            }
            Node::Sum(index, term) => {
                let totals = self.repeat(index.slot, Rounds::Fixed(index.count), false, |this| {
                    this.bounds(term).into()
                });
                return [totals[0], totals[1]];
            }
            Node::Unary(Unary::Neg, a) => {
                let [low, high] = self.ends(a);
                return [high, low].map(|it| self.code.compute(Operation::Unary(Unary::Neg, it)));
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (a, b, flip) = (self.ends(a), self.ends(b), usize::from(op == Binary::Sub));
                return [0, 1]
                    .map(|end| self.code.compute(Operation::Binary(op, a[end], b[end ^ flip])));
            }
            Node::Binary(Binary::Mul, a, b) if a == b => Enclosure::Square,
            Node::Binary(op, ..) => Enclosure::Binary(op),
            Node::Unary(op, _) => Enclosure::Unary(op),
            Node::Select(..) => Enclosure::Select,
            // A subscript that changes between events could pick anything.
            _ => {
                return [f64::NEG_INFINITY, f64::INFINITY]
                    .map(|it| self.code.compute(Operation::Real(it)));
            }
        };
        let operands: Vec<_> = node.operands().into_iter().map(|id| self.ends(id)).collect();
        self.code.enclose(enclosure, &operands)
    }
}
