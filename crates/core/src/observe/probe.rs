//! Reading the variables of a running simulation.

use std::fmt;

use rustc_hash::FxHashSet;

use crate::engine::simulator::Simulators;
use crate::engine::state::qualified;
use crate::engine::tree::TOP;
use crate::model::atomic::RunState;
use crate::{ModelId, Transition, Variable};

/// An observer's view of the run.
pub struct Probe<'a> {
    pub(crate) run: &'a RunState,
    pub(crate) simulators: &'a Simulators,
}

impl fmt::Debug for Probe<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Probe").field("now", &self.now()).finish_non_exhaustive()
    }
}

impl<'a> Probe<'a> {
    #[inline]
    pub(crate) fn new(run: &'a RunState, simulators: &'a Simulators) -> Self {
        Self { run, simulators }
    }

    /// The time on the run's clock.
    pub fn now(&self) -> f64 {
        self.run.now
    }

    /// The calendar time at which the clock shows 0.
    pub fn origin(&self) -> f64 {
        self.run.origin
    }

    /// What the clock will show when the run ends, or infinity if that is not known.
    pub fn stop(&self) -> f64 {
        self.run.stop
    }

    /// Ends the run as a success, for instance because no one reads its results any more.
    pub fn terminate(&self, reason: impl Into<String>) {
        self.run.terminate(reason.into());
    }

    /// Whether the run has been interrupted. A long loop in an observer should then return.
    pub fn is_interrupted(&self) -> bool {
        self.run.control.is_interrupted()
    }

    /// What caused the event of a transition that has just been made, as far as its model
    /// [says](crate::Atomic::event_causes).
    pub fn event_causes(&self, transition: &Transition<'_>) -> Vec<String> {
        let model = &self.simulators[transition.node].model;
        if transition.event { model.event_causes() } else { Vec::new() }
    }

    /// The path of the model that makes a transition.
    pub fn path(&self, transition: &Transition<'_>) -> String {
        self.run.tree.path(transition.node)
    }

    /// Lists the variables of all models that are there now, depth first.
    pub fn catalog(&self) -> Catalog {
        let (tree, mut catalog) = (&self.run.tree, Catalog::default());
        for node in tree.subtree(TOP) {
            let variables = self.simulators.get(node).map(|simulator| simulator.model.variables());
            let (model, model_first) = (ModelId::new(tree.key(node)), catalog.len);
            for variable in variables.unwrap_or_default() {
                let path = variable.owner.clone().unwrap_or_else(|| tree.path(node));
                let first = catalog.len;
                catalog.len += variable.len();
                catalog.entries.push(Observable {
                    path,
                    variable,
                    first,
                    model,
                    node,
                    model_first,
                });
            }
        }
        catalog
    }

    /// Writes the present values of a selection to `values`, without allocating.
    ///
    /// The elements of a model that has been removed are NaN.
    ///
    /// # Panics
    /// If `values` is shorter than the selection.
    pub fn read(&self, selection: &Selection, values: &mut [f64]) {
        for span in &selection.spans {
            let (elements, values) =
                (&selection.elements[span.range.clone()], &mut values[span.range.clone()]);
            match self.simulators.get(span.node) {
                Some(simulator) if self.run.tree.key(span.node) == span.model.model => {
                    simulator.model.observe(self.run.now, elements, values);
                }
                _ => values.fill(f64::NAN),
            }
        }
    }
}

/// A variable of a particular model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observable {
    /// The model's path. It is empty for a top model that is atomic.
    pub path: String,
    /// The variable, as its model describes it.
    pub variable: Variable,
    /// The number, in the catalog, of the variable's first element.
    pub first: usize,
    /// The model.
    pub model: ModelId,
    node: u32,
    model_first: usize,
}

impl Observable {
    /// The variable's name behind the model's path: `Prey.X`.
    pub fn name(&self) -> String {
        qualified(&self.path, &self.variable.name)
    }

    /// The name of the variable's `offset`th element behind the model's path: `Rod.u[3]`.
    pub fn element_name(&self, offset: usize) -> String {
        qualified(&self.path, &self.variable.element_name(offset))
    }
}

/// The variables of all models, with all their elements numbered from 0.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    entries: Vec<Observable>,
    len: usize,
}

impl Catalog {
    /// The variables, in the order of their elements.
    pub fn variables(&self) -> &[Observable] {
        &self.entries
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The name of every element, in order.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.entries
            .iter()
            .flat_map(|it| (0..it.variable.len()).map(|offset| it.element_name(offset)))
    }

    /// Prepares to [read](Probe::read) these elements, in this order.
    ///
    /// # Panics
    /// If an element is not in the catalog.
    pub fn select(&self, elements: impl IntoIterator<Item = usize>) -> Selection {
        let mut selection = Selection::default();
        for (place, element) in elements.into_iter().enumerate() {
            assert!(element < self.len, "element {element} is not in a catalog of {}", self.len);
            let entry = &self.entries[self.entries.partition_point(|it| it.first <= element) - 1];
            selection.elements.push(element - entry.model_first);
            match selection.spans.last_mut() {
                Some(span) if span.model == entry.model => span.range.end += 1,
                _ => {
                    let (model, node) = (entry.model, entry.node);
                    selection.spans.push(Span { model, node, range: place..place + 1 });
                    selection.models.insert(model);
                }
            }
        }
        selection
    }
}

/// Elements that are ready to be [read](Probe::read).
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Each element's number within its model.
    elements: Vec<usize>,
    spans: Vec<Span>,
    models: FxHashSet<ModelId>,
}

/// Neighbours in a selection that are read from one model in one call.
#[derive(Clone, Debug)]
struct Span {
    model: ModelId,
    node: u32,
    range: std::ops::Range<usize>,
}

impl Selection {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.elements.is_empty()
    }

    /// Whether any of the elements belongs to this model.
    pub fn reads(&self, model: ModelId) -> bool {
        self.models.contains(&model)
    }
}
