//! The calls that both interfaces make from instantiation to the end of Initialization Mode.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Context, Fault, Outcome};

use crate::binary::{Experiment, Instance, Package};
use crate::description::{Capabilities, Causality, Declaration, Interface, Unknown};
use crate::error::Result;
use crate::layout::{Layout, StartValues, Value};

/// The reason that a run gives when an FMU has ended it.
pub(crate) const TERMINATED: &str = "the FMU has asked to stop";

/// All that it takes to make an instance. Inputs that come late at the start call for a second one.
pub(crate) struct Configuration {
    package: Arc<Package>,
    interface: Interface,
    pub(crate) capabilities: Capabilities,
    pub(crate) layout: Arc<Layout>,
    pub(crate) tolerance: Option<f64>,
    assignments: Vec<Assignment>,
    /// All the elements of each structural parameter that is set: Configuration Mode allows no reading.
    structural: BTreeMap<usize, Vec<f64>>,
}

/// A start value for some elements of a variable that has `count`.
struct Assignment {
    variable: usize,
    elements: Range<usize>,
    count: usize,
    value: Value,
}

impl Configuration {
    pub(crate) fn new(
        package: &Arc<Package>,
        interface: Interface,
        starts: &StartValues,
    ) -> Result<Self> {
        let description = &package.description;
        let (mut assignments, mut structural) = (Vec::new(), BTreeMap::new());
        for start in &starts.0 {
            let declared = &description.variables[start.variable];
            let (elements, value) = (starts.elements(description, start)?, start.value.clone());
            let count = starts.dimensions(description, declared)?.iter().product();
            if declared.causality == Causality::StructuralParameter {
                structural.insert(start.variable, starts.of(description, start.variable)?);
            }
            // The values of numeric inputs are in the layout.
            if declared.causality != Causality::Input || matches!(value, Value::Text(_)) {
                assignments.push(Assignment { variable: start.variable, elements, count, value });
            }
        }
        Ok(Self {
            capabilities: package.capabilities(interface)?.clone(),
            layout: Arc::new(Layout::new(description, starts)?),
            package: Arc::clone(package),
            interface,
            tolerance: None,
            assignments,
            structural,
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.package.description.name
    }

    pub(crate) fn instantiate(&self, cx: &Context<'_>) -> Outcome<Instance> {
        let path = cx.path();
        let name = [&path, self.name()].into_iter().find(|name| !name.trim().is_empty());
        let name = name.unwrap_or(&self.capabilities.identifier).to_owned();
        Instance::new(&self.package, self.interface, &self.capabilities, name)
    }

    /// Initialises an instance at the time `start`, with `inputs`. It may not go past a `stop`.
    pub(crate) fn initialise(
        &self,
        instance: &mut Instance,
        start: f64,
        stop: Option<f64>,
        inputs: &[f64],
    ) -> Outcome {
        use Causality::{Input, StructuralParameter};
        if !self.structural.is_empty() {
            instance.configure(|instance| self.assign(instance, |it| it == StructuralParameter))?;
            if self.interface == Interface::ModelExchange {
                self.check_counts(instance)?;
            }
        }
        self.assign(instance, |it| it != StructuralParameter && it != Input)?;
        instance.enter_initialization_mode(Experiment {
            start,
            stop,
            tolerance: self.tolerance,
        })?;
        self.assign(instance, |it| it == Input)?;
        set_inputs(instance, &self.layout, inputs, |_| true)?;
        instance.exit_initialization_mode()
    }

    /// Once arrays have been resized, the FMU must be asked how long its vectors are.
    fn check_counts(&self, instance: &mut Instance) -> Outcome {
        let description = &self.package.description;
        let length = |it: &Unknown| self.layout.elements_of(it.variable).len();
        let vectors =
            [("states", &description.derivatives), ("event indicators", &description.indicators)];
        for ((what, unknowns), count) in vectors.into_iter().zip(instance.count_vectors()?) {
            let described: usize = unknowns.iter().map(length).sum();
            if count != described {
                let message =
                    format!("the FMU has {count} {what}, but its description gives {described}");
                return Err(Fault::model(message));
            }
        }
        Ok(())
    }

    fn declaration(&self, assignment: &Assignment) -> &Declaration {
        &self.package.description.variables[assignment.variable]
    }

    fn assign(&self, instance: &mut Instance, wanted: impl Fn(Causality) -> bool) -> Outcome {
        for assignment in
            self.assignments.iter().filter(|it| wanted(self.declaration(it).causality))
        {
            let declared = self.declaration(assignment);
            match &assignment.value {
                Value::Text(text) => instance.set_string(declared, text)?,
                Value::Number(_) if declared.causality == Causality::StructuralParameter => {
                    instance.set(declared, &self.structural[&assignment.variable])?;
                }
                Value::Number(number) => {
                    // An array is only ever written whole.
                    let mut values = vec![0.0; assignment.count];
                    if assignment.elements.len() < assignment.count {
                        instance.get(declared.kind, &[declared.reference], &mut values)?;
                    }
                    values[assignment.elements.clone()].fill(*number);
                    instance.set(declared, &values)?;
                }
            }
        }
        Ok(())
    }
}

/// Writes those inputs that are `wanted`. `values` has the elements of all.
pub(crate) fn set_inputs(
    instance: &mut Instance,
    layout: &Layout,
    mut values: &[f64],
    wanted: impl Fn(&Declaration) -> bool,
) -> Outcome {
    for column in &layout.input_columns {
        let (own, rest) = values.split_at(column.elements.len());
        values = rest;
        if wanted(layout.declaration(column)) {
            instance.set(layout.declaration(column), own)?;
        }
    }
    Ok(())
}
