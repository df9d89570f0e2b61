//! Activity analysis: which variables may depend on a parameter, and so need a tangent
//! (Griewank and Walther, *Evaluating Derivatives*, section 6.2).

use crate::classify::{Clause, Defined, Equations};
use crate::flat::{FlatModel, Kind, LAMBDA, Role, Statement};
use crate::graph::Id;

pub(super) struct Activity {
    is_real: Vec<bool>,
    /// What may depend on any parameter: all but the parameters that their bindings give.
    always: Vec<u32>,
    /// For each variable, the parameters whose bindings read it.
    readers: Vec<Vec<u32>>,
}

impl Activity {
    pub(super) fn new(model: &mut FlatModel, equations: &Equations) -> Self {
        let count = model.variables.len() as u32;
        let is_real = |it| it > LAMBDA && model.declaration(it).kind == Kind::Real;
        let mut is_real: Vec<_> = (0..count).map(is_real).collect();
        let variable = |id: Id| model.element(id).map(|it| it.0);
        for clause in &equations.clauses {
            if let Clause::Relation { truth: id, .. }
            | Clause::Sample { tick: id, .. }
            | Clause::Equation([id, _], Defined::Condition | Defined::Jump) = clause.item
                && let Some(variable) = variable(id)
            {
                is_real[variable as usize] = false;
            }
        }

        let (mut readers, mut is_bound) =
            (vec![Vec::new(); is_real.len()], vec![false; is_real.len()]);
        for [target, value] in equations.bindings.iter().map(|it| it.item) {
            let Some(target) = variable(target) else { continue };
            is_bound[target as usize] = true;
            for read in model.variables_in(&[value]) {
                readers[read as usize].push(target);
            }
        }
        let is_open = |&it: &u32| {
            let declaration = model.declaration(it);
            !(declaration.role == Role::Parameter && declaration.fixed && is_bound[it as usize])
        };
        let mut always: Vec<_> = (0..count).filter(is_open).collect();
        let by_algorithms = Statement::effects(&mut equations.initial_algorithms.concat()).0;
        let equated = equations.initial.iter().map(|it| it.item[0]);
        always.extend(by_algorithms.into_iter().chain(equated).filter_map(variable));
        Self { is_real, always, readers }
    }

    /// Whether each variable may depend on `seed`.
    pub(super) fn of(&self, seed: u32) -> Vec<bool> {
        let mut is_active = vec![false; self.is_real.len()];
        let mut pending = [&self.always[..], &[seed]].concat();
        while let Some(variable) = pending.pop().map(|it| it as usize) {
            if self.is_real[variable] && !std::mem::replace(&mut is_active[variable], true) {
                pending.extend(&self.readers[variable]);
            }
        }
        is_active
    }
}
