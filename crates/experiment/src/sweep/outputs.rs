//! The variables that a sweep keeps of each run.

use std::sync::Arc;

use saltus_core::{Catalog, Observable, Selection};
use saltus_observers::Column;

use crate::Report;
use crate::cache::Lowering;
use crate::catalog::{describe, element_named, select};
use crate::error::Result;

/// The outputs, as they were found in one run.
#[derive(Default)]
pub(super) struct Outputs {
    pub(super) names: Vec<String>,
    pub(super) columns: Vec<Column>,
    /// How they were asked for. With none, they are all the variables.
    pub(super) patterns: Vec<String>,
    elements: Vec<usize>,
    variables: Vec<Observable>,
    /// The one text model of that run, and where any run of the same has the outputs.
    lowering: Option<Arc<Lowering>>,
    selection: Selection,
}

impl Outputs {
    pub(super) fn new(
        catalog: &Catalog,
        patterns: &[String],
        lowering: Option<Arc<Lowering>>,
    ) -> Result<Self> {
        let elements = if patterns.is_empty() {
            (0..catalog.len()).collect()
        } else {
            select(catalog, patterns)?
        };
        let column = |&element: &usize| {
            let (Observable { variable, .. }, name) = describe(catalog, element);
            let mut column = Column::new(name);
            column.description.clone_from(&variable.description);
            column.unit.clone_from(&variable.unit);
            column.whole = variable.whole;
            column
        };
        let columns: Vec<Column> = elements.iter().map(column).collect();
        let names = columns.iter().map(|column| column.name.clone()).collect();
        Ok(Self {
            names,
            columns,
            patterns: patterns.to_vec(),
            lowering,
            selection: catalog.select(elements.iter().copied()),
            elements,
            variables: catalog.variables().to_vec(),
        })
    }

    /// Reads the final values. A run whose arrays have other sizes may lack some.
    pub(super) fn read(&self, report: &Report, values: &mut [f64]) {
        let Some(probe) = report.built.simulation.probe() else { return };
        if let (Some(own), Some(typical)) = (&report.built.lowering, &self.lowering)
            && Arc::ptr_eq(own, typical)
        {
            return probe.read(&self.selection, values);
        }
        let catalog = probe.catalog();
        // Runs differ in nothing but the sizes of their arrays, and in which variables they have.
        let same = |(a, b): (&Observable, &Observable)| {
            a.path.bytes().eq(b.path.bytes())
                && (&a.variable.name, &a.variable.owner) == (&b.variable.name, &b.variable.owner)
                && a.variable.dimensions.iter().eq(&b.variable.dimensions)
        };
        if catalog.variables().len() == self.variables.len()
            && catalog.variables().iter().zip(&self.variables).all(same)
        {
            return probe.read(&catalog.select(self.elements.iter().copied()), values);
        }
        for (name, value) in self.names.iter().zip(values) {
            probe.read(&catalog.select(element_named(&catalog, name)), std::slice::from_mut(value));
        }
    }
}
