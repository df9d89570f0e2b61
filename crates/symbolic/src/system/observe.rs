//! The variables as observers number them.

use saltus_core::{Fault, FaultKind, Outcome, Variable};
use saltus_dae::Dependence;
use saltus_dae::flat::{Declaration, Kind, Role};
use saltus_dae::graph::Storage;
use saltus_ode::polynomial;

use super::functions::Functions;
use crate::blocks::demand::Query;
use crate::explain::Explainer;
use crate::layout::{INPUT_SLOTS, Layout};

pub(super) fn as_variable(declaration: &Declaration) -> Variable {
    Variable::new(&declaration.name)
        .dimensions(&declaration.dimensions[..])
        .description(&declaration.description)
        .unit(&declaration.unit)
        .whole(declaration.kind != Kind::Real)
}

pub(super) fn inputs(layout: &Layout) -> Vec<usize> {
    let (mut first, mut inputs) = (0, Vec::new());
    for declaration in layout.variables.iter().filter(|it| it.visible).map(|it| &it.declaration) {
        let size = if declaration.role == Role::Parameter { 0 } else { declaration.size() };
        if declaration.role == Role::Input {
            inputs.extend(first..first + size);
        }
        first += size;
    }
    inputs
}

/// Whether an observed element changes only at events.
pub(super) fn is_discrete(functions: &Functions, element: usize) -> bool {
    let layout = &functions.plan.layout;
    if element >= layout.observed.count() {
        return false;
    }
    let (variable, element) = layout.observed.find(element);
    let stored = &layout.variables[variable];
    if stored.is_given(element) {
        return functions.generator().lock().dae.dependence_of(variable as u32, element as u32)
            == Dependence::NONE;
    }
    stored.storage == Storage::Discrete && !stored.is_polynomial()
}

#[inline]
pub(super) fn element(query: &mut Query<'_>, memory: &mut [f64], element: usize) -> f64 {
    let layout = query.layout();
    let Some((stored, element)) = layout.observed_element(element) else { return f64::NAN };
    let address = stored.address(element);
    match stored.storage {
        _ if stored.is_given(element) => query.signal(0, address, memory),
        Storage::State => query.path.value(address - layout.states.start, query.time),
        _ if stored.is_polynomial() => {
            let (coefficients, origin) = memory[address..].split_at(INPUT_SLOTS - 1);
            polynomial::evaluate(coefficients, query.time - origin[0])
        }
        _ => memory[address],
    }
}

/// Fails if an algebraic variable is NaN. One that nothing reads would otherwise go unnoticed.
pub(super) fn check_algebraics(mut query: Query<'_>, memory: &mut [f64]) -> Outcome {
    let visible = query.layout().variables.iter().filter(|stored| stored.visible);
    let mut given = visible
        .flat_map(|it| (0..it.is_given.len()).filter(|&k| it.is_given[k]).map(move |k| (it, k)));
    let Some((stored, element)) =
        given.find(|(it, k)| query.signal(0, it.address(*k), memory).is_nan())
    else {
        return Ok(());
    };
    let cause = Explainer::of_run(query, memory).explain_stored(stored.address(element));
    let (name, cause) =
        (stored.declaration.element_name(element), cause.map(|it| format!(": {}", it.0)));
    let message =
        format!("`{name}` has no value at the end of the run{}", cause.unwrap_or_default());
    Err(Fault::new(FaultKind::NotANumber, message))
}
