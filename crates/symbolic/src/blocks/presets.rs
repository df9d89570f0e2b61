//! Start values that are plain numbers. Most of a model of components are, and to write code that
//! stores each of them once would take longer than all the rest of the start.

use saltus_dae::flat::Kind;
use saltus_dae::graph::{Domain, Node};
use saltus_dae::{Blocks, Body, Definition, Stage};

use crate::lower::{Lowering, place_of};

/// Addresses, and the values that they have unless the user sets others.
pub(crate) type Presets = Vec<(usize, f64)>;

/// The values that can be stored before any block runs, and the stages that are left.
pub(crate) fn split(lowering: &mut Lowering<'_>, blocks: &Blocks) -> (Presets, Vec<usize>) {
    let (mut presets, mut stages) = (Vec::new(), Vec::new());
    // What a block writes may be a guess, which a later value must still replace.
    let mut is_written = vec![false; lowering.dae.model.variables.len()];
    for (number, stage @ Stage { definitions, steps }) in blocks.stages.iter().enumerate() {
        let definition = &blocks.definitions[definitions[0] as usize];
        match steps.is_none().then(|| preset(lowering, definition, &is_written)).flatten() {
            Some(preset) => presets.push(preset),
            None => {
                stages.push(number);
                for variable in blocks.given_by(&lowering.dae.model, stage) {
                    is_written[variable as usize] = true;
                }
            }
        }
    }
    (presets, stages)
}

fn preset(
    lowering: &mut Lowering<'_>,
    definition: &Definition,
    is_written: &[bool],
) -> Option<(usize, f64)> {
    let (model, &Body::Assignment([target, value])) = (&lowering.dae.model, &definition.item)
    else {
        return None;
    };
    let Node::Override(variable, _, value) = model.graph.node(value) else { return None };
    let value = model.graph.value(value).filter(|it| it.is_finite())?;
    let is_exact =
        model.declaration(variable).kind != Kind::Integer || value == f64::from(value as i32);
    let is_own = model.read(target)?.0 == variable && !is_written[variable as usize];
    if !(is_exact && is_own && definition.domain == Domain::POINT) {
        return None;
    }
    let (target, graph) = (lowering.target(target), lowering.graph());
    Some((graph.address(place_of(graph, target).1)? as usize, value))
}
