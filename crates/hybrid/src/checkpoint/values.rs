//! The variables of a system by their names, from which any release can find its states.
//!
//! All variables are saved, since another release may choose others for the states.

use std::collections::{BTreeMap, VecDeque};

use saltus_core::{Fault, Outcome, Snapshot, Variable};
use saltus_ode::HybridSystem;

use crate::solution::Solution;

/// The saved values, as one system numbers them.
pub(super) struct Values {
    /// Each element of its variables, or NaN.
    pub(super) elements: Vec<f64>,
    pub(super) states: Vec<f64>,
}

pub(super) fn save(solution: &Solution, t: f64, x: &[f64], snapshot: &mut Snapshot) -> Outcome {
    let (system, variables) = (&*solution.system, solution.system.variables());
    let elements: Vec<_> = (0..variables.iter().map(Variable::len).sum()).collect();
    let mut values = vec![0.0; elements.len()];
    system.observe(t, solution.driver.trajectory(), &elements, &mut values);

    let mut rest = &values[..];
    let named = variables.iter().map(|it| (&it.name, rest.split_off(..it.len())));
    snapshot.put("variables", &BTreeMap::from_iter(named))?;

    let mut unobserved = BTreeMap::<_, Vec<_>>::new();
    for (state, _) in
        elements_of_states(system, elements.len()).iter().enumerate().filter(|it| it.1.is_none())
    {
        unobserved.entry(system.state_name(state)).or_default().push(x[state]);
    }
    snapshot.put("other_states", &unobserved)
}

pub(super) fn load(system: &dyn HybridSystem, snapshot: &Snapshot) -> Outcome<Values> {
    let other = |difference: String| Err(Fault::other_model(difference));
    // Which derivatives are variables is the compiler's choice.
    let is_declared = |name: &str| !name.starts_with("der(");
    let mut saved: BTreeMap<String, Vec<f64>> = snapshot.get("variables")?;
    let (variables, mut elements) = (system.variables(), Vec::new());
    for variable @ Variable { name, .. } in &variables {
        match (saved.remove(name), variable.len()) {
            (Some(values), length) if values.len() == length => elements.extend(values),
            (Some(values), length) => {
                return other(format!("its `{name}` has {} elements, not {length}", values.len()));
            }
            (None, _) if is_declared(name) => return other(format!("it has no variable `{name}`")),
            (None, length) => elements.resize(elements.len() + length, f64::NAN),
        }
    }
    if let Some(name) = saved.keys().find(|name| is_declared(name)) {
        return other(format!("it has a variable `{name}`, and this model does not"));
    }

    let mut unobserved: BTreeMap<String, VecDeque<f64>> = snapshot.get("other_states")?;
    let value_of = |(state, element): (usize, Option<usize>)| {
        if let Some(value) = element.map(|it| elements[it]).filter(|it| !it.is_nan()) {
            return Ok(value);
        }
        let name = system.state_name(state);
        let value = unobserved.get_mut(&name).and_then(VecDeque::pop_front);
        let value =
            value.or_else(|| Some(*elements.get(Variable::find(&variables, &name)?.start)?));
        value.filter(|it| it.is_finite()).ok_or_else(|| {
            Fault::other_model(format_args!("it has no value for the state `{name}`"))
        })
    };
    let states = elements_of_states(system, elements.len())
        .into_iter()
        .enumerate()
        .map(value_of)
        .collect::<Outcome<_>>()?;
    Ok(Values { elements, states })
}

/// For each state, the one of so many `elements` that it is, if any.
fn elements_of_states(system: &dyn HybridSystem, elements: usize) -> Vec<Option<usize>> {
    let mut of_state = vec![None; system.dimension()];
    for element in 0..elements {
        if let Some(state) = system.state_of(element) {
            of_state[state] = Some(element);
        }
    }
    of_state
}
