//! Sorted blocks as text.

use std::fmt::{Display, Formatter, Result};

use super::sorted::{Blocks, Body, Linearity, System};
use crate::flat::FlatModel;
use crate::structure::balance::list;

/// How many systems of one stage are described.
const SHOWN: usize = 3;

impl System {
    /// Its kind and size, such as "linear system of 3".
    pub fn describe(&self) -> String {
        let kind = match self.linearity {
            _ if !self.discrete.is_empty() => "mixed",
            Linearity::Nonlinear => "nonlinear",
            Linearity::VaryingMatrix => "varying linear",
            Linearity::ConstantMatrix => "linear",
        };
        let (size, torn) = (self.gives.len(), self.unknowns.len());
        let tearing = if torn < size { format!(", torn to {torn}") } else { String::new() };
        format!("{kind} system of {size}{tearing}")
    }
}

impl Blocks {
    /// The stages in order, each with its equations.
    pub fn listing(&self, model: &FlatModel) -> impl Display {
        std::fmt::from_fn(move |f| self.write(f, model))
    }

    fn write(&self, f: &mut Formatter<'_>, model: &FlatModel) -> Result {
        for stage in &self.stages {
            let systems: Vec<_> = self.systems_of(stage).collect();
            for system in systems.iter().take(SHOWN) {
                let unknowns = list(system.unknowns.iter().map(|it| it.name(model)));
                writeln!(f, "  {}, for {}", system.describe(), unknowns.replace('`', ""))?;
            }
            if systems.len() > SHOWN {
                writeln!(f, "  and {} more systems", systems.len() - SHOWN)?;
            }
            let is_nested = !systems.is_empty()
                || stage.steps.is_some()
                    && stage
                        .definitions
                        .iter()
                        .any(|&it| self.definitions[it as usize].domain.size() > 1);
            if is_nested && systems.is_empty() {
                writeln!(f, "  recurrence")?;
            }
            let margin = if is_nested { "    " } else { "  " };
            for definition in stage.definitions.iter().map(|&it| &self.definitions[it as usize]) {
                let domain = definition.domain;
                match &definition.item {
                    Body::Assignment([target, value]) => writeln!(
                        f,
                        "{margin}{} := {}{domain}",
                        model.list(*target),
                        model.list(*value)
                    )?,
                    Body::Residual(value) => {
                        writeln!(f, "{margin}0 = {}{domain}", model.list(*value))?
                    }
                    Body::Algorithm(body, _) => {
                        writeln!(f, "{margin}algorithm")?;
                        model.write(f, body, 1 + margin.len() / 2)?;
                    }
                }
            }
        }
        Ok(())
    }
}
