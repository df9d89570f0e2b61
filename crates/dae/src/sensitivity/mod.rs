//! Forward sensitivities: the derivatives of all variables with respect to chosen parameters and
//! start values.
//!
//! For each of those, every Real variable gets a *tangent*, and every equation is differentiated
//! into one for the tangent of what it gives. These are the variational equations. They are ordinary
//! equations, so every method can run them.
//!
//! An event moves with the parameter too. Time therefore has a tangent of its own, which is 0 between
//! events. During one, the run sets it to the derivative of the event's time, and every tangent is
//! a total derivative along the event. That gives the jumps of Galán, Feehery and Barton,
//! *Parametric Sensitivity Functions for Hybrid Discrete/Continuous Systems* (1999).

mod activity;
mod direction;
mod variational;

pub use direction::Direction;
pub(crate) use variational::{Matched, Variational};

use crate::classify::{Clause, Equations};
use crate::defaults::Defaults;
use crate::error::{Error, Result};
use crate::family::Family;
use crate::flat::FlatModel;
use crate::graph::{Id, Node, ZERO};
use crate::structure::incidence::Element;
use crate::switches;
use crate::usage::Usage;

/// Declares the tangents for each of `seeds`, and gives an event to each jump that has none.
pub(crate) fn declare(
    model: &mut FlatModel,
    usage: &mut Usage,
    equations: &mut Equations,
    defaults: &mut Defaults,
    seeds: &[Element],
) -> Result<Vec<Direction>> {
    if let Some(delay) = model.delays.first() {
        let signal = &model.variables[delay.signal as usize];
        let message = format!("`{}` cannot be differentiated", signal.declaration.name);
        return Err(Error::new(&signal.place, message));
    }
    let jumps = switches::locate_all_jumps(model, &mut equations.continuous)?;
    equations.clauses.extend(jumps);
    usage.extend(model);
    let activity = activity::Activity::new(model, equations);
    let mut directions = Vec::new();
    for &seed in seeds {
        let element = model.element_at(seed.variable, seed.position as usize);
        let size = defaults.value(&model.graph, element).filter(|it| it.is_normal());
        let size = size.unwrap_or(model.declaration(seed.variable).nominal).abs();
        let direction = Direction::declare(model, seed, size, &activity.of(seed.variable));
        usage.extend(model);
        for (variable, tangent) in direction.pairs() {
            usage.0[tangent as usize] = usage.0[variable as usize].clone();
        }
        directions.push(direction);
    }
    Ok(directions)
}

/// The clauses, with those that keep the tangents of discrete variables and reset those of states.
pub(crate) fn with_tangent_clauses(
    model: &mut FlatModel,
    directions: &[Direction],
    mut clauses: Vec<Family<Clause>>,
) -> Result<Vec<Family<Clause>>> {
    let mut tangents = Vec::new();
    for Family { domain, place, item } in clauses.iter_mut().filter(|_| !directions.is_empty()) {
        let mut add = |item| tangents.push(Family { domain: *domain, place: place.clone(), item });
        match item {
            Clause::Equation(pair, defined) => {
                for direction in directions {
                    let pair = pair.map(|side| direction.tangent(&mut model.graph, side));
                    if pair[0] != ZERO {
                        add(Clause::Equation(pair, *defined));
                    }
                }
            }
            Clause::When { body, section: Some(_), .. } => {
                *body = direction::interleave(model, directions, body, true)?;
            }
            // Each equation of a `when` is sorted on its own, and so is each tangent.
            Clause::When { conditions, body, section: None, at_start } => {
                for direction in directions.chunks(1) {
                    let body = direction::interleave(model, direction, body, false)?;
                    if !body.is_empty() {
                        let (conditions, at_start) = (conditions.clone(), *at_start);
                        add(Clause::When { conditions, body, section: None, at_start });
                    }
                }
            }
            Clause::Relation { .. } | Clause::Sample { .. } | Clause::Assert(..) => {}
        }
    }
    clauses.extend(tangents);
    Ok(clauses)
}

/// For a clause that causes events: a function that passes through a level at each of them, and its
/// tangent in each direction. For a `sample`, that is the number of intervals since its start.
pub fn event_function(
    model: &mut FlatModel,
    directions: &[Direction],
    clause: &Clause,
) -> Option<Vec<Id>> {
    let graph = &mut model.graph;
    let function = match *clause {
        Clause::Relation { difference, .. } => difference,
        Clause::Sample { start, interval, .. } => {
            let time = graph.make(Node::Time);
            let elapsed = graph.sub(time, start);
            graph.div(elapsed, interval)
        }
        _ => return None,
    };
    let tangents = directions.iter().map(|direction| direction.tangent(graph, function));
    Some([function].into_iter().chain(tangents).collect())
}
