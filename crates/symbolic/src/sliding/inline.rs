//! Expressions with their algebraic variables written out, so that they can be taken on either side
//! of a surface.

use saltus_dae::graph::{Graph, Id, Node, Storage, Uses};
use saltus_dae::{Map, Set};

use super::loops::{closed_form, value_of_case};
use crate::blocks::wiring::{Producer, Wiring};
use crate::plan::Plan;

pub(super) struct Inliner<'a> {
    plan: &'a Plan,
    wiring: &'a Wiring,
    /// The addresses of the long sums that are written out too, unless all are.
    sums: Option<Set<usize>>,
    known: Map<usize, Option<Id>>,
    /// What the algebraic loops give, for those that have been looked at.
    solved: Map<u32, Map<usize, Id>>,
}

impl<'a> Inliner<'a> {
    pub(super) fn new(plan: &'a Plan, wiring: &'a Wiring, sums: Option<Set<usize>>) -> Self {
        Self { plan, wiring, sums, known: Map::default(), solved: Map::default() }
    }

    pub(super) fn derivative(&mut self, graph: &mut Graph, state: u32) -> Option<Id> {
        let value = self.plan.derivatives.of_state(graph, state as usize);
        self.inline(graph, value)
    }

    /// There is nothing if `root` reads a loop that has no [closed form](closed_form), or at a subscript that is not constant.
    pub(super) fn inline(&mut self, graph: &mut Graph, root: Id) -> Option<Id> {
        let mut pending: Vec<usize> = Vec::new();
        self.substitute(graph, root, &mut pending);
        while let Some(&address) = pending.last() {
            let waiting = pending.len();
            if !self.known.contains_key(&address) {
                let inlined = self
                    .definition(graph, address)
                    .and_then(|it| self.substitute(graph, it, &mut pending));
                if pending.len() > waiting {
                    continue;
                }
                self.known.insert(address, inlined);
            }
            pending.pop();
        }
        self.substitute(graph, root, &mut pending)
    }

    fn definition(&mut self, graph: &mut Graph, address: usize) -> Option<Id> {
        match self.wiring.producer(address) {
            Producer::Case(case) => Some(value_of_case(graph, &self.plan.program, case)),
            Producer::Nothing if self.plan.layout.signal(address).is_some() => {
                Some(graph.load_at(Storage::State, address))
            }
            Producer::Nothing => Some(graph.load_at(Storage::Parameter, address)),
            Producer::System(_) => None,
            Producer::Member => {
                let hub = self.wiring.signals_needed(address)[0];
                let Producer::System(system) = self.wiring.producer(hub as usize) else {
                    return None;
                };
                let solve = || closed_form(graph, &self.plan.program, self.wiring, system);
                self.solved.entry(system).or_insert_with(solve).get(&address).copied()
            }
        }
    }

    /// `root` with what is known. The addresses of the rest are added to `missing`.
    fn substitute(&self, graph: &mut Graph, root: Id, missing: &mut Vec<usize>) -> Option<Id> {
        let mut is_closed = true;
        let inlined = graph.rewrite(root, Uses::SIGNAL, |graph, node| {
            let Node::Load(storage, address) = node else { return None };
            let address = graph.value(address).map(|it| it as usize);
            let value = match (storage, address) {
                (Storage::State, Some(_)) => return None,
                (Storage::Sum, Some(at))
                    if self.sums.as_ref().is_some_and(|it| !it.contains(&at)) =>
                {
                    return None;
                }
                (Storage::Algebraic | Storage::Sum, Some(at)) => {
                    self.known.get(&at).copied().unwrap_or_else(|| {
                        missing.push(at);
                        None
                    })
                }
                _ => None,
            };
            is_closed &= value.is_some();
            value
        });
        is_closed.then_some(inlined)
    }
}
