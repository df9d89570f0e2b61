//! The values that a user sets, which the start takes in the place of the model's own.

use std::collections::BTreeMap;
use std::ops::Range;

use saltus_dae::flat::Role;
use saltus_dae::{Element, Error, Linearity, Place};
use saltus_ode::{Segment, persist};

use super::functions::Functions;
use crate::events::state::input_slots;
use crate::layout::Layout;
use crate::plan::Plan;

pub(super) struct Overrides {
    /// Variables, their elements and the value. A later one wins.
    set: Vec<(usize, Range<usize>, f64)>,
    /// What other models have given so far.
    pub(super) inputs: Vec<Option<Segment>>,
}

persist!(Overrides { keep: inputs; skip: set; });

impl Overrides {
    pub(super) fn new(layout: &Layout) -> Self {
        Self { set: Vec::new(), inputs: vec![None; layout.inputs.count()] }
    }

    pub(super) fn set(
        &mut self,
        functions: &Functions,
        name: &str,
        value: f64,
    ) -> Result<(), Error> {
        let (layout, refuse) =
            (&functions.plan.layout, |message| Err(Error::new(&Place::default(), message)));
        let (variable, elements) = layout.find_or_suggest(name)?;
        let stored = &layout.variables[variable];
        if value.is_nan() {
            return refuse(format!("`{name}` cannot be set to NaN"));
        }
        if !stored.declaration.kind.admits(value) {
            return refuse(format!(
                "`{name}` is of type {:?}, so it cannot be {value}",
                stored.declaration.kind
            ));
        }
        let is_guess = || {
            let systems = functions
                .plan
                .program
                .systems
                .iter()
                .filter(|it| it.linearity == Linearity::Nonlinear);
            systems.flat_map(|it| &it.unknowns).any(|&it| {
                (stored.address(elements.start)..stored.address(elements.end))
                    .contains(&(it as usize))
            })
        };
        let counts = || {
            stored.declaration.fixed
                || functions.generator().lock().dae.is_demoted(variable as u32)
                || is_guess()
        };
        if !elements.is_empty()
            && elements.clone().all(|element| stored.is_given(element))
            && !counts()
        {
            let alias = Element {
                variable: variable as u32,
                position: elements.start as u32,
                is_pre: false,
            };
            let behind = functions.generator().lock().dae.state_behind(alias);
            let Some((state, sign)) = behind.filter(|_| elements.len() == 1) else {
                return refuse(format!(
                    "`{name}` is given by an equation, so it has no start value to set"
                ));
            };
            let position = state.position as usize;
            self.set.push((state.variable as usize, position..position + 1, sign * value));
            return Ok(());
        }
        self.set.push((variable, elements, value));
        Ok(())
    }

    fn covers(&self, variable: usize, element: usize) -> bool {
        self.set.iter().any(|it| it.0 == variable && it.1.contains(&element))
    }

    pub(super) fn has_all_inputs(&self, layout: &Layout) -> bool {
        self.inputs.iter().enumerate().all(|(input, segment)| {
            let (variable, element) = layout.inputs.find(input);
            segment.is_some() || self.covers(variable, element)
        })
    }

    /// The elements whose being set changes which equation of the start gives what, with the others
    /// that are set if there are any.
    pub(super) fn of_decided(&self, plan: &Plan) -> Vec<Element> {
        let is_decided = plan
            .start
            .decided
            .iter()
            .any(|it| self.covers(it.variable as usize, it.position as usize));
        let is_given = |it: &(usize, Range<usize>, f64)| {
            it.1.clone().all(|element| plan.layout.variables[it.0].is_given(element))
        };
        if !is_decided && !self.set.iter().any(is_given) {
            return Vec::new();
        }
        let element = |variable, position| Element {
            variable: variable as u32,
            position: position as u32,
            is_pre: false,
        };
        let mut all: Vec<_> = self
            .set
            .iter()
            .flat_map(|it| it.1.clone().map(|position| element(it.0, position)))
            .collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    pub(super) fn by_address(&self, layout: &Layout) -> Vec<(usize, f64)> {
        let mut values = Vec::new();
        for (variable, elements, value) in &self.set {
            values.extend(
                elements.clone().map(|it| (layout.variables[*variable].address(it), *value)),
            );
        }
        // What is set depends on nothing but itself.
        for direction in &layout.directions {
            let Element { variable, position, .. } = direction.seed;
            let seed = (variable as usize, position as usize..position as usize + 1, 1.0);
            let set = self.set.iter().map(|it| (it.0, it.1.clone(), 0.0));
            for (variable, elements, value) in set.chain([seed]) {
                let tangent =
                    direction.of(variable as u32).map(|it| &layout.variables[it as usize]);
                values.extend(elements.filter_map(|it| Some((tangent?.address(it), value))));
            }
        }
        for (input, segment) in self.inputs.iter().enumerate() {
            let (variable, element) = layout.inputs.find(input);
            let stored = &layout.variables[variable];
            values.extend(
                (stored.address(element)..)
                    .zip(segment.iter().flat_map(input_slots).take(stored.stride)),
            );
        }
        values
    }

    /// The start values that are set, by the names of their elements.
    pub(super) fn start_values(&self, layout: &Layout) -> BTreeMap<String, f64> {
        let mut values = BTreeMap::new();
        for (variable, elements, value) in &self.set {
            let declaration = &layout.variables[*variable].declaration;
            if matches!(declaration.role, Role::Variable | Role::Discrete) {
                values.extend(elements.clone().map(|it| (declaration.element_name(it), *value)));
            }
        }
        values
    }
}
