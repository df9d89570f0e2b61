//! Variables with `stateSelect = prefer` whose derivatives are not written, such as the relative
//! speed of a damper.
//!
//! One can be a state only if the equations that give it are differentiated once more. That is done
//! if it follows from the states by linear equations with constant coefficients, since those can
//! always be differentiated, and make an exchange of states that holds for the whole run.

use super::pantelides::Signature;
use crate::blocks::Linearity;
use crate::blocks::solve::linearity;
use crate::family::{Family, Pair};
use crate::flat::{FlatModel, Role, StateSelect};
use crate::graph::Uses;
use crate::structure::matching::Matching;
use crate::{Map, Set, limits};

/// Raises the offsets, so that such variables are among the candidates. `matching` stays one of the
/// rows to the highest derivatives. It gives the variables that it has admitted.
pub(super) fn admit(
    model: &FlatModel,
    signature: &mut Signature,
    matching: &Matching,
    families: &[Family<Pair>],
) -> Vec<u32> {
    let (mut linear, mut admitted) = (Map::default(), Vec::new());
    for variable in 0..model.variables.len() as u32 {
        if model.declaration(variable).state_select != StateSelect::Prefer {
            continue;
        }
        for column in signature.columns.of(variable, false) {
            if signature.orders[column as usize] > 0 || matching.is_free(column) {
                continue;
            }
            let is_linear = |row| {
                let family = signature.incidence.instance(row).0;
                *linear
                    .entry(family)
                    .or_insert_with(|| has_constant_coefficients(model, families[family].item))
            };
            for column in behind(signature, matching, column, is_linear).unwrap_or_default() {
                signature.orders[column as usize] += 1;
                signature.offsets[matching.row_of[column as usize] as usize] += 1;
            }
        }
        let is_raised = |it: u32| {
            signature.written_orders[it as usize] == 0 && signature.orders[it as usize] > 0
        };
        admitted.extend(signature.columns.of(variable, false).any(is_raised).then_some(variable));
    }
    admitted
}

/// The columns whose highest derivatives give `first`, if all their rows are linear, and if they hold
/// a state whose place it could take.
fn behind(
    signature: &Signature,
    matching: &Matching,
    first: u32,
    mut is_linear: impl FnMut(u32) -> bool,
) -> Option<Set<u32>> {
    let (mut columns, mut pending, mut states) = (Set::from_iter([first]), vec![first], Vec::new());
    while let Some(column) = pending.pop() {
        let row = matching.row_of[column as usize];
        if !is_linear(row) || signature.orders[column as usize] >= limits::DIFFERENTIATIONS {
            return None;
        }
        for entry in signature.graph.entries(row) {
            let (other, order) = (signature.graph.columns[entry], signature.entry_orders[entry]);
            if signature.is_highest(row, other, order) {
                pending.extend(columns.insert(other).then_some(other));
            } else if signature.is_highest(row, other, order + 1) {
                states.push(other);
            }
        }
    }
    states.iter().any(|it| !columns.contains(it)).then_some(columns)
}

/// Whether an equation is a sum of continuous unknowns with parameters for coefficients.
fn has_constant_coefficients(model: &FlatModel, sides: Pair) -> bool {
    let is_plain = |&it: &u32| {
        let declaration = model.declaration(it);
        declaration.role == Role::Parameter
            || declaration.is_continuous() && declaration.role != Role::Input
    };
    if sides.iter().any(|&it| model.graph.uses(it).any(Uses::TIME))
        || !model.variables_in(&sides).iter().all(is_plain)
    {
        return false;
    }
    linearity(model, sides, false, |id| {
        model.graph.uses(id).any(Uses::VARYING) && model.element(id).is_some()
    }) == Linearity::ConstantMatrix
}
