//! The verifier of sorted blocks.

use super::sorted::{Blocks, Body, Instance, Step};
use crate::family::Family;
use crate::flat::FlatModel;
use crate::graph::ZERO;
use crate::structure::incidence::{Columns, Incidence};

impl Blocks {
    /// Checks that each instance runs once, that each system is square, and that nothing is read
    /// before all that gives it has run.
    pub fn verify(&self, model: &mut FlatModel) -> Result<(), String> {
        let pair = |definition: &Family<Body>| {
            let item = match definition.item {
                Body::Assignment(pair) => pair,
                Body::Residual(value) => [ZERO, value],
                Body::Algorithm(..) => [ZERO; 2],
            };
            Family { domain: definition.domain, place: definition.place.clone(), item }
        };
        let (families, columns): (Vec<_>, _) =
            (self.definitions.iter().map(pair).collect(), Columns::new(model, |_| true));
        let incidence = Incidence::new(model, &columns, &families, |_| true, |_| true)
            .map_err(|it| it.to_string())?;
        let row = |it: Instance| incidence.first_rows[it.definition as usize] + it.instance;

        // The number of the block that runs each row, and of the last that gives each column.
        let (mut runs, mut given) =
            (vec![None; incidence.family_of.len()], vec![None; columns.count()]);
        let steps = self.stages.iter().flat_map(|stage| {
            stage.steps.clone().unwrap_or_else(|| {
                let definition = stage.definitions[0];
                let instances = 0..families[definition as usize].domain.size() as u32;
                instances.map(|instance| Step::One(Instance { definition, instance })).collect()
            })
        });
        for (number, step) in steps.enumerate() {
            let (members, mut gives) = match step {
                Step::One(instance) => (vec![instance], Vec::new()),
                Step::System(system) => {
                    let system = &self.systems[system as usize];
                    if system.unknowns.len() != system.residuals.len() {
                        return Err(format!("block {number} is not square"));
                    }
                    (
                        system.members().collect(),
                        system.gives.iter().map(|&it| columns.column(it)).collect(),
                    )
                }
            };
            for member in members {
                if runs[row(member) as usize].replace(number).is_some() {
                    return Err(format!("{member:?} runs twice"));
                }
                match &self.definitions[member.definition as usize].item {
                    Body::Assignment([target, _]) => {
                        gives.extend(incidence.first_column(row(member), *target))
                    }
                    Body::Algorithm(_, elements) => {
                        gives.extend(elements.iter().map(|&it| columns.column(it)))
                    }
                    Body::Residual(_) => {}
                }
            }
            for column in gives {
                given[column as usize] = Some(number);
            }
        }
        for row in incidence.graph.rows() {
            let (family, instance) = incidence.instance(row);
            let number = runs[row as usize]
                .ok_or_else(|| format!("instance {instance} of definition {family} never runs"))?;
            let target = incidence.first_column(row, families[family].item[0]);
            let is_late =
                |&&column: &&u32| Some(column) != target && given[column as usize] > Some(number);
            if let Some(&column) = incidence.graph.row(row).iter().find(is_late) {
                return Err(format!(
                    "block {number} reads `{}` too soon",
                    columns.element(column).name(model)
                ));
            }
        }
        Ok(())
    }
}
