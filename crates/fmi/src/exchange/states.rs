//! The state vector: which variables it is made of, and which of them each derivative reads.

use std::ops::Range;

use rustc_hash::FxHashMap;
use saltus_ode::{Shape, Structure};

use crate::layout::Layout;

pub(super) struct States {
    /// The element that each state is.
    pub(super) elements: Vec<usize>,
    pub(super) by_element: FxHashMap<usize, usize>,
    pub(super) nominals: Vec<f64>,
    /// The value references of the variables that are states, and those of their derivatives.
    pub(super) references: Vec<u32>,
    pub(super) derivatives: Vec<u32>,
    /// The states that each of those variables has, by its value reference, which its aliases share.
    by_reference: FxHashMap<u32, Range<u32>>,
}

impl States {
    pub(super) fn new(layout: &Layout) -> Self {
        let description = &layout.description;
        let (mut elements, mut by_reference) = (Vec::new(), FxHashMap::default());
        let (mut references, mut derivatives) = (Vec::new(), Vec::new());
        for unknown in &description.derivatives {
            let (state, first) = (&description.variables[unknown.variable], elements.len() as u32);
            elements.extend(layout.elements_of(unknown.variable));
            by_reference.insert(state.reference, first..elements.len() as u32);
            references.push(state.reference);
            derivatives.push(state.derivative);
        }
        let by_element = elements.iter().copied().zip(0..).collect();
        let nominals = vec![1.0; elements.len()];
        Self { elements, by_element, nominals, references, derivatives, by_reference }
    }

    /// The sparsity that the description declares, if it does. There are so many `guards`.
    pub(super) fn structure(&self, layout: &Layout, guards: usize) -> Option<Structure> {
        let description = &layout.description;
        description.derivatives.iter().find(|unknown| unknown.dependencies.is_some())?;
        let all = 0..self.elements.len() as u32;
        let mut structure = Structure::default();
        // An FMU gives its derivatives only all together.
        structure.extra_cost_alone = all.len().saturating_sub(1) as f64;
        for unknown in &description.derivatives {
            let reads: Vec<u32> = match &unknown.dependencies {
                Some(dependencies) => {
                    let declared = dependencies.iter().map(|&index| &description.variables[index]);
                    let real = declared.filter(|declared| declared.kind.is_float());
                    let states =
                        real.filter_map(|declared| self.by_reference.get(&declared.reference));
                    states.cloned().flatten().collect()
                }
                None => all.clone().collect(),
            };
            for _ in layout.elements_of(unknown.variable) {
                structure.derivatives.push(reads.iter().copied());
                structure.shapes.push(Shape::Smooth);
            }
        }
        // The indicators come only all together, from the whole state.
        for _ in 0..guards {
            structure.guards.push(all.clone());
        }
        Some(structure)
    }
}
