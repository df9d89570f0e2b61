//! Index reduction.
//!
//! All that stands under `der` is first taken for a state. Where the equations then cannot be
//! matched to the other unknowns, constraints tie such variables together. [Pantelides's
//! algorithm](pantelides) finds the equations to differentiate, and [dummy derivatives](dummy) make
//! algebraic variables of as many of the supposed states. The constraints stay among the equations,
//! so they hold to rounding and do not drift.

mod dummy;
mod dynamic;
mod elimination;
mod pantelides;
mod preferred;

use self::pantelides::Signature;
use crate::classify::Equations;
use crate::defaults::Defaults;
use crate::error::{Error, Place, Result};
use crate::family::{Family, Pair, check_size};
use crate::flat::{FlatModel, Role};
use crate::structure::incidence::Element;
use crate::usage::{Status, Usage};

/// Adds the differentiated equations, and says in `usage` what remains a state.
///
/// It gives the variables that were taken for states and are none, but whose start values still
/// count.
pub(crate) fn reduce(
    model: &mut FlatModel,
    usage: &mut Usage,
    has_start: &mut [bool],
    defaults: &mut Defaults,
    equations: &mut Equations,
) -> Result<Vec<u32>> {
    let mut signature = Signature::new(model, usage, &equations.continuous)?;
    let matching = signature.find_offsets(&equations.continuous)?;
    let admitted = preferred::admit(model, &mut signature, &matching, &equations.continuous);
    let selection = dummy::select(model, &signature, has_start, defaults, &equations.continuous)?;
    // Their start values give way to those of the variables whose place they take.
    for variable in admitted {
        has_start[variable as usize] = false;
    }
    differentiate(model, &signature, equations)?;
    usage.extend(model);
    let mut demoted = Vec::new();
    // What has been differentiated and has no dummy is a state, though no `der` of it is written.
    let is_raised = |column: usize| signature.orders[column] > signature.written_orders[column];
    let changed = (0..).zip(&selection.dummies).filter(|it| *it.1 > 0 || is_raised(it.0 as usize));
    for (column, &dummies) in changed {
        let mut element = signature.columns.element(column);
        let states = signature.orders[column as usize] - dummies;
        for order in 0..signature.orders[column as usize] {
            let variable = &model.variables[element.variable as usize];
            let status = &mut usage.0[element.variable as usize][element.position as usize];
            if order >= states && variable.is_reinitialised && *status == Status::State {
                let message = format!(
                    "constraints decide `{}`, so it is not a state and `reinit` cannot move it",
                    element.name(model)
                );
                return Err(Error::new(&variable.place, message));
            }
            if order >= states && *status == Status::State && !selection.explicit.contains(&column)
            {
                demoted.push(element.variable);
            }
            *status = if order < states { Status::State } else { Status::Free };
            element = Element { variable: model.derivative_of(element.variable), ..element };
            usage.extend(model);
        }
    }
    for choice in &selection.choices {
        choice.add_to(model, usage, equations)?;
    }
    demoted.dedup();
    Ok(demoted)
}

/// Why no differentiation can make the equations as many as their unknowns, if none can.
pub(crate) fn imbalance(
    model: &mut FlatModel,
    mut usage: Usage,
    equations: &[Family<Pair>],
) -> Option<Error> {
    usage.extend(model);
    Signature::new(model, &usage, equations).err()
}

/// Adds each derivative of each equation that has an offset.
fn differentiate(
    model: &mut FlatModel,
    signature: &Signature,
    equations: &mut Equations,
) -> Result {
    for number in 0..equations.continuous.len() {
        let rows = signature.incidence.rows_of(number);
        let offsets = &signature.offsets[rows.start as usize..rows.end as usize];
        let mut family = equations.continuous[number].clone();
        for times in 1..=offsets.iter().copied().max().unwrap_or(0) {
            family.item = family.item.map(|side| model.time_derivative(side));
            check_size(&model.graph, &family.place)?;
            let read = model.variables_in(&family.item).into_iter();
            let mut integrals = read.filter_map(|read| model.variables[read as usize].integral);
            if let Some(input) = integrals.find(|&of| model.declaration(of).role == Role::Input) {
                return Err(needs_input(model, signature, equations, number, input));
            }
            let instances: Vec<_> =
                (0..).zip(offsets).filter(|it| *it.1 >= times).map(|it| it.0).collect();
            equations.continuous.push(family.subset(&mut model.graph, &instances));
        }
    }
    Ok(())
}

fn needs_input(
    model: &FlatModel,
    signature: &Signature,
    equations: &Equations,
    family: usize,
    input: u32,
) -> Error {
    let (input, place) = (&model.declaration(input).name, &equations.continuous[family].place);
    let held = signature.incidence.rows_of(family).flat_map(|row| signature.graph.row(row));
    let state = held.copied().find(|&column| signature.written_orders[column as usize] > 0);
    let Some(state) = state.map(|column| signature.columns.element(column).variable) else {
        let message = format!(
            "this constraint must be differentiated, and the derivative of the input `{input}` is not known"
        );
        return Error::new(place, message);
    };
    let name = &model.declaration(state).name;
    let message = format!(
        "`der({name})` needs the derivative of the input `{input}`, which is not known: write a \
         filter, `T*der(f) = {name} - f` with a small `T`, and use `der(f)` in its place"
    );
    Error::new(first_reader(model, equations, state).unwrap_or(place), message).with([place])
}

/// Where the derivative of a variable is first read.
fn first_reader<'e>(
    model: &FlatModel,
    equations: &'e Equations,
    variable: u32,
) -> Option<&'e Place> {
    let derivative = model.variables[variable as usize].derivative?;
    let families = equations.continuous.iter().chain(&equations.initial);
    let families = families.map(|family| (family.item.to_vec(), &family.place));
    let clauses = equations.clauses.iter().map(|clause| (clause.item.reads(), &clause.place));
    let mut readers = families.chain(clauses);
    Some(readers.find(|(roots, _)| model.variables_in(roots).contains(&derivative))?.1)
}
