//! Expressions as a tape of series.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Graph, Id, Node, Storage, Uses};
use saltus_numerics::series::{Operator, Slot, Tape};

use crate::procedures::{Output, link};

/// A tape, and what its given series stand for.
#[derive(Debug, Default)]
pub(super) struct Trace {
    pub(super) tape: Tape,
    pub(super) clock: Option<Slot>,
    /// The expressions that keep their value over a step.
    pub(super) constants: Vec<(Slot, Id)>,
    /// The signals, by their addresses.
    pub(super) signals: Vec<(Slot, Id)>,
    /// A series for each of the roots.
    pub(super) results: Vec<Slot>,
    /// What must be computed for them and for the switches.
    pub(super) needed: Vec<Slot>,
    slots: Map<Id, Slot>,
}

impl Trace {
    pub(super) fn new(graph: &mut Graph, roots: &[Id]) -> Self {
        // A sum that could not be made a signal has no loop to run in.
        let mut roots = roots.to_vec();
        graph.rewrite_all(&mut roots, Uses::SUM, |graph, node| match node {
            Node::Sum(index, term) if graph.uses(term).any(Uses::CONTINUOUS) => {
                Some(graph.unroll_sum(index, term))
            }
            _ => None,
        });
        let mut trace = Self::default();
        let is_open = |id| !matches!(graph.node(id), Node::Binary(Binary::Undershoots, ..));
        for id in graph.walk(&roots, Uses::CONTINUOUS, is_open) {
            if let Some(slot) = trace.record(graph, id) {
                trace.slots.insert(id, slot);
            }
        }
        trace.results = roots.iter().map(|&root| trace.slot(graph, root)).collect();
        trace.needed =
            trace.tape.needed(trace.results.iter().chain(trace.tape.switches()).copied());
        trace
    }

    /// The series of a node that changes with time, unless it changes only by jumps.
    fn record(&mut self, graph: &mut Graph, id: Id) -> Option<Slot> {
        match graph.node(id) {
            Node::Clock => Some(*self.clock.insert(self.tape.given(1))),
            Node::Load(Storage::State | Storage::Sum | Storage::Algebraic, address) => {
                let slot = self.tape.given(Tape::ENDLESS);
                self.signals.push((slot, address));
                Some(slot)
            }
            Node::Unary(op, a) => {
                let function = op.of_series()?;
                let a = self.slot(graph, a);
                Some(self.tape.unary(function, a))
            }
            Node::Binary(Binary::Remainder, a, _) => Some(self.slot(graph, a)),
            Node::Binary(Binary::AtMost, a, b) => {
                let (a, b) = (self.slot(graph, a), self.slot(graph, b));
                let difference = self.tape.binary(Operator::Sub, a, b);
                self.tape.watch(difference);
                None
            }
            Node::Binary(op, a, b) => {
                let operator = op.of_series()?;
                let (a, b) = (self.slot(graph, a), self.slot(graph, b));
                Some(self.tape.binary(operator, a, b))
            }
            Node::Select(condition, a, b) => {
                let [condition, a, b] = [condition, a, b].map(|id| self.slot(graph, id));
                Some(self.tape.select(condition, a, b))
            }
            node if let Some(call) = graph.as_call(node) => {
                let output =
                    Output { program: link(graph, call.function)?, number: call.output as usize };
                let operands = [call.condition]
                    .into_iter()
                    .chain(call.arguments)
                    .map(|id| self.slot(graph, id))
                    .collect();
                Some(self.tape.call(Arc::new(output), operands))
            }
            _ => None,
        }
    }

    /// The series that was recorded for a node, or else a constant.
    fn slot(&mut self, graph: &Graph, id: Id) -> Slot {
        *self.slots.entry(id).or_insert_with(|| match graph.value(id) {
            Some(value) => self.tape.number(value),
            None => {
                let slot = self.tape.given(0);
                self.constants.push((slot, id));
                slot
            }
        })
    }
}
