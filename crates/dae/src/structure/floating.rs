//! Networks that float, as a circuit with no ground does.
//!
//! If the equations hold only differences of some potentials, then a constant can be added to all of
//! them, and there is no unique solution. Matching cannot see that, or else blames any one equation.

use super::balance::list;
use super::components::{components, graph_of, rows};
use crate::Map;
use crate::error::{Error, Result};
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::graph::{Binary, Id, Node, Unary, Uses};
use crate::usage::{Status, Usage};

/// Refuses equations in which some potentials float.
pub(crate) fn check(model: &FlatModel, usage: &Usage, equations: &[Family<Pair>]) -> Result {
    let is_potential = |&it: &u32| model.declaration(it).is_potential;
    let variables = 0..model.variables.len() as u32;
    if !variables.clone().any(|it| is_potential(&it)) {
        return Ok(());
    }
    // Each potential's neighbours in any equation, and the last equation that holds it.
    let (mut neighbours, mut last) =
        (vec![Vec::new(); variables.len()], vec![None; variables.len()]);
    let is_given = |it: u32| {
        usage.0.get(it as usize).is_none_or(|all| all.iter().any(|it| *it != Status::Free))
    };
    let mut is_tied: Vec<_> = variables.map(is_given).collect();
    for (number, equation) in equations.iter().enumerate() {
        let held: Vec<_> =
            model.variables_in(&equation.item).into_iter().filter(is_potential).collect();
        let Some(&first) = held.first() else { continue };
        is_tied[first as usize] |= !has_only_differences(model, equation.item);
        for &potential in &held {
            neighbours[potential as usize].push(first);
            neighbours[first as usize].push(potential);
            last[potential as usize] = Some(number);
        }
    }
    let networks = components(&graph_of(&neighbours));
    let floats =
        |network: &&[u32]| network.len() > 1 && network.iter().all(|&it| !is_tied[it as usize]);
    let Some(network) = rows(&networks).find(floats) else { return Ok(()) };
    let message = format!(
        "the equations hold only the differences of {}, and nothing sets their level: this network \
         probably needs a connection to a ground, or to another reference such as a fixed flange",
        list(network.iter().map(|&it| model.declaration(it).name.clone()))
    );
    // The equations of connections come last.
    let connection = network.iter().filter_map(|&it| last[it as usize]).max().unwrap_or_default();
    Err(Error::new(&equations[connection].place, message))
}

/// Whether an equation stays the same when one constant is added to all potentials.
fn has_only_differences(model: &FlatModel, sides: Pair) -> bool {
    // How many times the constant is added to each expression.
    let mut shifts: Map<Id, i64> = Map::default();
    for id in model.graph.under(&sides, Uses::VARYING) {
        let of = |id| shifts.get(&id).copied().unwrap_or(0);
        let shift = match model.graph.node(id) {
            Node::Unary(Unary::Neg, a) => of(a).checked_neg(),
            Node::Binary(Binary::Add, a, b) => of(a).checked_add(of(b)),
            Node::Binary(Binary::Sub, a, b) => of(a).checked_sub(of(b)),
            node if node.operands().into_iter().any(|it| of(it) != 0) => None,
            Node::Element(variable, _) => Some(model.declaration(variable).is_potential.into()),
            _ => Some(0),
        };
        let Some(shift) = shift else { return false };
        shifts.insert(id, shift);
    }
    let [left, right] = sides.map(|side| shifts.get(&side).copied().unwrap_or(0));
    left == right
}
