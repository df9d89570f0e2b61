//! A whole Runge-Kutta step as one block, so that a small system stays in registers.

use saltus_dae::graph::{Graph, Id, Node, Storage, Uses, ZERO};
use saltus_ir::Routine;
use saltus_ode::Tableau;

use crate::code::Generator;
use crate::emit::Signals;
use crate::plan::Plan;

/// Past these sizes, calls and loops cost little beside the arithmetic.
const MOST_STATES: usize = 16;
const MOST_OPERATIONS: usize = 400;

/// The step of [`saltus_ode::Abilities::fused_step`].
pub(crate) fn step(generator: &Generator, plan: &Plan, tableau: &Tableau) -> Option<Routine> {
    let (states, n) = (&plan.layout.states, plan.layout.states.len());
    if n > MOST_STATES {
        return None;
    }
    let mut workbench = generator.lock();
    let graph = &mut workbench.dae.model.graph;
    let derivatives = written_out(graph, plan)?;
    let (clock, h) = (graph.make(Node::Clock), graph.make(Node::Step));
    let x: Vec<_> = states.clone().map(|state| graph.load_at(Storage::State, state)).collect();

    let mut stages: Vec<Vec<Id>> = Vec::new();
    for (&c, weights) in tableau.c.iter().zip(tableau.a) {
        let (moved, ahead) = (advanced(graph, &x, weights, &stages), graph.scale(c, h));
        let time = graph.add(clock, ahead);
        let mut stage = derivatives.clone();
        graph.rewrite_all(&mut stage, Uses::CONTINUOUS, |graph, node| match node {
            Node::Clock => Some(time),
            Node::Load(Storage::State, address) => {
                moved.get(graph.value(address)? as usize - states.start).copied()
            }
            _ => None,
        });
        stages.push(stage);
    }
    let end = advanced(graph, &x, tableau.b, &stages);
    let error = if tableau.error.is_empty() {
        Vec::new()
    } else {
        advanced(graph, &vec![ZERO; n], tableau.error, &stages)
    };

    // The stages are stored as they are computed, which frees their registers early.
    let rows = stages.iter().zip(2..).chain([(&end, 0), (&error, 1)]);
    let values = rows.flat_map(|(values, row)| values.iter().zip(row * n..));
    let stores: Vec<_> =
        values.map(|(&value, place)| [graph.constant(place as f64), value]).collect();
    drop(workbench);
    let style = generator.fast(Signals::Input);
    Some(
        generator
            .routine("fused step", style, |to| to.store_all(saltus_ir::Buffer::Output, 0, &stores)),
    )
}

/// The derivative of each state, if they are small and it is known which states they read.
pub(super) fn written_out(graph: &mut Graph, plan: &Plan) -> Option<Vec<Id>> {
    if plan.derivatives.reads_storage() {
        return None;
    }
    let states = 0..plan.layout.states.len();
    let derivatives: Vec<_> = states.map(|state| plan.derivatives.of_state(graph, state)).collect();
    let nodes = graph.under(&derivatives, Uses::CONTINUOUS);
    let is_computed = |&id: &Id| matches!(graph.node(id), Node::Load(Storage::State, address) if graph.value(address).is_none());
    (nodes.len() <= MOST_OPERATIONS && !nodes.iter().any(is_computed)).then_some(derivatives)
}

/// `from + sum of (h * weight) * stage`. The newest stage is added last, so that only one
/// multiply-add waits for it.
fn advanced(graph: &mut Graph, from: &[Id], weights: &[f64], stages: &[Vec<Id>]) -> Vec<Id> {
    let (h, mut sums) = (graph.make(Node::Step), from.to_vec());
    for (&weight, stage) in weights.iter().zip(stages) {
        let factor = graph.scale(weight, h);
        for (sum, &slope) in sums.iter_mut().zip(stage) {
            let term = graph.mul(factor, slope);
            *sum = graph.add(*sum, term);
        }
    }
    sums
}
