//! Divisors that are sums of squares, as in gravity, and which of them need watching.
//!
//! Such a divisor is the square of a distance r from a point. A step that passes the point is longer
//! than r/v, where v is the speed, and its stages meet the term that it divides at its present size
//! or more. If the term changes a state by much more than the tolerance in that time, the control of
//! the error sees the point from afar. That holds for most orbits, and to watch them would slow
//! them by half or more. So only the distances whose terms are *faint* at the start are watched.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Binary, Domain, Graph, Id, Node, ONE, Unary};
use saltus_ode::Tolerance;

use super::course::Signals;
use super::triggers::operations;
use crate::blocks::demand::Want;
use crate::cases::Cases;
use crate::code::{CaseCode, Generator};
use crate::emit;

/// A term is faint below this many tolerances. An estimate of the error weighs a stage by about a
/// hundredth or more.
const FAINT: f64 = 100.0;

/// The terms that distances divide, as they are found.
#[derive(Default)]
pub(super) struct Uses {
    families: Vec<(Domain, Vec<Id>)>,
    triggers: Vec<u32>,
}

impl Uses {
    /// The `roots` are the term and the address of its state or sum. Each instance has the case of its trigger.
    pub(super) fn add(&mut self, domain: Domain, roots: [Id; 2], triggers: &[u32]) {
        self.families.push((domain, roots.into()));
        self.triggers.extend(triggers);
    }
}

pub(super) struct Distances {
    /// For each term, the case of its trigger.
    triggers: Vec<u32>,
    code: CaseCode,
}

impl Distances {
    pub(super) fn new(generator: &Generator, graph: &mut Graph, uses: Uses) -> Self {
        let (cases, style) =
            (Arc::new(Cases::new(graph, uses.families)), generator.literal(emit::Signals::Host));
        let code = CaseCode::new(generator, &cases, "terms of distances", style, 2, |to, arm| {
            to.output(&arm.roots)
        });
        Self { triggers: uses.triggers, code }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.triggers.is_empty()
    }

    /// Marks the triggers that divide a term which is not faint at time 0. Each has its `pace`, v/r.
    pub(super) fn mark_strong(
        &self,
        signals: &mut Signals<'_>,
        tolerance: Tolerance,
        pace: &[f64],
        is_strong: &mut [bool],
    ) {
        let all: Vec<_> = (0..self.triggers.len() as u32).collect();
        let mut results = vec![[0.0; 2]; all.len()];
        signals.probe(&self.code, &all, 0.0, Want::Observations, results.as_flattened_mut());
        let mut scales = Map::default();
        for (&trigger, [term, address]) in self.triggers.iter().zip(results) {
            let (address, pace) = (address as usize, pace[trigger as usize]);
            let [value, derivative, nominal] =
                *scales.entry(address).or_insert_with(|| scale(signals, address));
            let error = tolerance.atol * nominal + tolerance.relative() * value.abs();
            let unseen = error * pace + tolerance.relative() * derivative.abs();
            // The pull of a body on itself is 0 or has no value, and its distance stands still.
            let is_idle = !(pace > 0.0 || term.abs() > 0.0);
            is_strong[trigger as usize] |= is_idle || term.abs() > FAINT * unseen;
        }
    }
}

/// The value, the derivative and the nominal size of the state at an address. A sum is taken for the
/// derivative of a state that is 0.
fn scale(signals: &mut Signals<'_>, address: usize) -> [f64; 3] {
    let layout = &signals.blocks.generator.layout;
    if !layout.states.contains(&address) {
        signals.fetch(&[address as u32], 0.0, Want::Observations);
        return [0.0, signals.memory[address], 1.0];
    }
    let (state, mut line) = (address - layout.states.start, [0.0; 2]);
    signals.path.series(state, 0.0, &mut line);
    [line[0], line[1], layout.nominal(state)]
}

/// v/r, from the square of a distance and its first two derivatives along a straight line.
pub(super) fn pace([square, slope, bend]: [f64; 3]) -> f64 {
    (0.5 * bend.abs() / square).sqrt().max(0.5 * slope.abs() / square)
}

/// What each quotient or power adds to `root`, for those that only sums and products lie above.
pub(super) fn terms(graph: &mut Graph, root: Id) -> Map<Id, Id> {
    let (mut gains, mut terms): (Map<_, _>, _) =
        ([(root, ONE)].into_iter().collect(), Map::default());
    for id in operations(graph, root).into_iter().rev() {
        let Some(&gain) = gains.get(&id) else { continue };
        if matches!(graph.node(id), Node::Binary(Binary::Div | Binary::Pow, ..)) {
            terms.insert(id, graph.mul(gain, id));
        }
        match graph.node(id) {
            Node::Unary(Unary::Neg, a) => gains.extend([(a, gain)]),
            Node::Binary(Binary::Add | Binary::Sub, a, b) => gains.extend([(a, gain), (b, gain)]),
            Node::Binary(Binary::Mul, a, b) => {
                gains.extend([(a, graph.mul(gain, b)), (b, graph.mul(gain, a))])
            }
            Node::Binary(Binary::Div, a, b) => gains.extend([(a, graph.div(gain, b))]),
            Node::Select(_, a, b) => gains.extend([(a, gain), (b, gain)]),
            _ => {}
        }
    }
    terms
}
