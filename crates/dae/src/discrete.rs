//! Telling the equations of discrete variables from the others.
//!
//! A discrete variable is given only by an equation in which it stands alone on one side.

use crate::classify::{Clause, Defined, Equations};
use crate::error::Result;
use crate::family::{Family, Pair};
use crate::flat::FlatModel;
use crate::structure::balance::Imbalance;
use crate::structure::incidence::{Columns, Incidence, reads};
use crate::structure::matching::Matching;
use crate::usage::{Status, Usage};

/// Makes clauses of the equations that give discrete variables.
pub(crate) fn separate(
    model: &mut FlatModel,
    usage: &mut Usage,
    equations: &mut Equations,
) -> Result {
    // Whether each variable has unknown elements, and if so whether it is continuous.
    let unknown: Vec<_> = (0..model.variables.len() as u32)
        .map(|it| usage.has(it, Status::Free).then(|| model.declaration(it).is_continuous()))
        .collect();
    let kind = |id| model.element(id).and_then(|(variable, _)| unknown[variable as usize]);
    // In `d = y`, either may be the one that is given.
    let (mut families, mut either) = (Vec::new(), Vec::new());
    for family in std::mem::take(&mut equations.continuous) {
        let has_continuous =
            || reads(model, &family.item).into_iter().any(|id| kind(id) == Some(true));
        match family.item.map(kind) {
            [Some(false), Some(true)] => either.push(family),
            [Some(false), _] => families.push(family),
            [_, Some(false)] if !has_continuous() => families.push(family),
            _ => equations.continuous.push(family),
        }
    }
    let sure = families.len();
    families.append(&mut either);
    if families.is_empty() {
        return Ok(());
    }
    let columns = Columns::new(model, |_| false);
    let status = usage.by_column(&columns);
    let is_discrete = |variable: u32| unknown[variable as usize] == Some(false);
    let is_free = |column: u32| status[column as usize] == Some(Status::Free);
    let incidence = Incidence::new(model, &columns, &families, is_discrete, is_free)?;
    let (graph, split) = (&incidence.graph, incidence.first_rows[sure]);
    let mut matching = Matching::new(graph, columns.count());
    for rows in [0..split, split..graph.rows().end] {
        matching.maximise(graph, rows, |_, entry| incidence.occurrence(entry).is_alone);
    }
    if let Some(unmatched) = (0..split).find(|&row| !matching.is_matched(row)) {
        let (families, incidence, matching) = (&families, &incidence, &matching);
        let imbalance = Imbalance {
            model,
            columns: &columns,
            families,
            incidence,
            graph,
            matching,
            order: &|_| 0,
        };
        return Err(imbalance.too_many(unmatched));
    }
    usage.define(&columns, &matching);
    for (number, family) in families.iter().enumerate() {
        // The instances that give the left side, those that give the right, and the others.
        let mut parts = [const { Vec::new() }; 3];
        for (instance, row) in (0..).zip(incidence.rows_of(number)) {
            let gives_left = incidence.first_column(row, family.item[0])
                == Some(matching.column_of[row as usize]);
            parts[if matching.is_matched(row) { usize::from(!gives_left) } else { 2 }]
                .push(instance);
        }
        for (side, instances) in parts.iter().enumerate().filter(|part| !part.1.is_empty()) {
            let Family { domain, place, item } = family.subset(&mut model.graph, instances);
            if side == 2 {
                equations.continuous.push(Family { domain, place, item });
                continue;
            }
            let pair: Pair = [item[side], item[1 - side]];
            equations.clauses.push(Family {
                domain,
                place,
                item: Clause::Equation(pair, Defined::Variable),
            });
        }
    }
    Ok(())
}
