//! The traits of a system, for an FMU.

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Context, Fault, FaultKind, Outcome, Snapshot, Variable};
use saltus_ode::{
    Abilities, Cause, Guards, HybridSystem, Interval, Resettable, Segment, Structure, System,
    Tolerance, Touched, Trajectory,
};

use super::directional::Directional;
use super::evaluator::Evaluator;
use super::indicators::Indicators;
use super::states::States;
use crate::layout::Layout;
use crate::start::{Configuration, TERMINATED};

/// An FMU as a [`HybridSystem`], which any method but `taylor` and `linear` integrates.
///
/// Its event indicators are guards, which are sampled along each step. The dependencies that it
/// declares make Jacobians sparse, and its directional derivatives make them exact. An input that is
/// not connected keeps its start value. [`Fmu::model_exchange`](crate::Fmu::model_exchange) makes it.
pub struct ModelExchange {
    configuration: Configuration,
    states: States,
    directional: Directional,
    indicators: Indicators,
    /// Observers come by shared reference, and move the FMU too.
    evaluator: RefCell<Evaluator>,
    /// The time up to which the solution is final, and whether an input has changed its value then.
    accepted: f64,
    has_new_value: bool,
}

impl ModelExchange {
    pub(crate) fn new(configuration: Configuration) -> Self {
        let states = States::new(&configuration.layout);
        Self {
            directional: Directional::default(),
            indicators: Indicators::new(indicator_names(&configuration.layout)),
            evaluator: RefCell::new(Evaluator::new(&configuration.layout, states.elements.len())),
            accepted: 0.0,
            has_new_value: false,
            states,
            configuration,
        }
    }

    /// Reads the nominal values, and returns whether they have changed.
    fn read_nominals(&mut self) -> Outcome<bool> {
        let mut nominals = vec![1.0; self.states.nominals.len()];
        self.evaluator.get_mut().instance()?.get_nominals(&mut nominals)?;
        for nominal in &mut nominals {
            *nominal = if nominal.is_normal() { nominal.abs() } else { 1.0 };
        }
        Ok(std::mem::replace(&mut self.states.nominals, nominals) != self.states.nominals)
    }
}

fn indicator_names(layout: &Layout) -> Vec<String> {
    let description = &layout.description;
    let named = description.indicators.iter().flat_map(|it| layout.elements_of(it.variable));
    let named = named.map(|element| format!("event indicator {}", layout.name_of(element)));
    named
        .chain((1..=description.unnamed_indicators).map(|k| format!("event indicator {k}")))
        .collect()
}

impl fmt::Debug for ModelExchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelExchange")
            .field("name", &self.configuration.name())
            .finish_non_exhaustive()
    }
}

impl System for ModelExchange {
    fn dimension(&self) -> usize {
        self.states.elements.len()
    }

    fn state_name(&self, state: usize) -> String {
        self.configuration.layout.name_of(self.states.elements[state])
    }

    fn find_states(&self, name: &str) -> Option<Range<usize>> {
        let elements = Variable::find(&self.configuration.layout.variables, name)?;
        self.state_of(elements.start).map(|first| first..first + elements.len())
    }

    fn nominal(&self, state: usize) -> f64 {
        self.states.nominals[state]
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        let evaluator = self.evaluator.get_mut();
        if evaluator.has_stopped {
            return dx.fill(0.0);
        }
        let outcome = evaluator.move_to(t, x).and_then(|fmu| fmu.get_derivatives(dx));
        evaluator.or_nan(outcome, dx);
    }

    fn explain(&mut self, _state: usize, _t: f64, _x: &[f64]) -> Option<String> {
        self.why_undefined()
    }
}

impl Abilities for ModelExchange {
    fn structure(&mut self) -> Option<Arc<Structure>> {
        self.states.structure(&self.configuration.layout, self.guard_count()).map(Arc::new)
    }

    fn prepare_directional(&mut self) -> bool {
        self.configuration.capabilities.directional_derivatives
    }

    fn directional(&mut self, t: f64, x: &[f64], dt: f64, dx: &[f64], df: &mut [f64]) {
        // The standard has no derivative by time.
        if dt != 0.0 {
            return df.fill(f64::NAN);
        }
        self.directional.apply(self.evaluator.get_mut(), &self.states, (t, x), dx, df);
    }
}

impl Guards for ModelExchange {
    fn guard_count(&self) -> usize {
        self.indicators.names.len()
    }

    fn guard_name(&self, guard: usize) -> String {
        self.indicators.names[guard].clone()
    }

    fn margin(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> f64 {
        self.indicators.margins(self.evaluator.get_mut(), t, path)[guard]
    }

    fn margins(&mut self, t: f64, path: &dyn Trajectory, margins: &mut [f64]) {
        margins.copy_from_slice(self.indicators.margins(self.evaluator.get_mut(), t, path));
    }

    fn rule_out(&mut self, during: Interval, path: &dyn Trajectory, clear: &mut Vec<u32>) {
        self.indicators.rule_out(self.evaluator.get_mut(), during, path, clear);
    }

    fn why_undefined(&self) -> Option<String> {
        self.evaluator.borrow().failure.as_ref().map(ToString::to_string)
    }
}

impl HybridSystem for ModelExchange {
    fn variables(&self) -> Vec<Variable> {
        self.configuration.layout.variables.clone()
    }

    fn observe(&self, t: f64, path: &dyn Trajectory, elements: &[usize], values: &mut [f64]) {
        let (layout, mut evaluator) = (&self.configuration.layout, self.evaluator.borrow_mut());
        let needs_fmu = elements.iter().any(|&element| self.state_of(element).is_none());
        let mut instance = needs_fmu.then(|| evaluator.follow(t, path).ok()).flatten();
        // The elements of the variable that was read last.
        let (mut known, mut buffer) = (0..0, Vec::new());
        for (&element, value) in elements.iter().zip(values) {
            if let Some(state) = self.state_of(element) {
                *value = path.value(state, t);
                continue;
            }
            if !known.contains(&element) {
                let column = &layout.columns[layout.column_of(element)];
                let declared = layout.declaration(column);
                known = column.elements.clone();
                buffer.resize(known.len(), 0.0);
                let read = instance
                    .as_mut()
                    .map(|fmu| fmu.get(declared.kind, &[declared.reference], &mut buffer));
                if !matches!(read, Some(Ok(()))) {
                    buffer.fill(f64::NAN);
                }
            }
            *value = buffer[element - known.start];
        }
    }

    fn state_of(&self, element: usize) -> Option<usize> {
        self.states.by_element.get(&element).copied()
    }

    fn is_discrete(&self, element: usize) -> bool {
        !self.configuration.layout.is_continuous(element)
    }

    fn inputs(&self) -> Vec<usize> {
        self.configuration.layout.inputs.iter().map(|&(element, _)| element).collect()
    }

    fn default_input(&self, input: usize) -> Option<f64> {
        Some(self.configuration.layout.inputs[input].1)
    }

    fn set_input(&mut self, input: usize, segment: &Segment, touched: &mut Touched) {
        let is_discrete = self.is_discrete(self.configuration.layout.inputs[input].0);
        let (evaluator, t) = (self.evaluator.get_mut(), self.accepted);
        let old = std::mem::replace(&mut evaluator.segments[input], *segment);
        if !is_discrete {
            self.has_new_value |= old.value(t) != segment.value(t);
            touched.everything = true;
        } else if segment.coefficients[0] != evaluator.inputs[input] {
            evaluator.requested = segment.origin;
        }
    }

    fn note_discontinuity(&mut self, t: f64) {
        if self.has_new_value {
            self.evaluator.get_mut().requested = t;
        }
    }

    fn set_tolerance(&mut self, tolerance: Tolerance) {
        self.configuration.tolerance = Some(tolerance.rtol);
    }

    fn start(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome {
        let evaluator = self.evaluator.get_mut();
        evaluator.start(&self.configuration, cx)?;
        x.copy_from_slice(&evaluator.x);
        (self.accepted, self.has_new_value) = (cx.now(), false);
        self.indicators.take_sides(evaluator)?;
        self.read_nominals().map(drop)
    }

    fn next_time_event(&self) -> f64 {
        self.evaluator.borrow().next_event()
    }

    fn watches_steps(&self) -> bool {
        true
    }

    fn accept_step(&mut self, t: f64, path: &dyn Trajectory) -> Outcome {
        let evaluator = self.evaluator.get_mut();
        evaluator.instance()?.check()?;
        self.has_new_value = false;
        if std::mem::replace(&mut self.accepted, t) < t {
            evaluator.arrive(t);
            if self.configuration.capabilities.needs_completed_step && !evaluator.has_stopped {
                evaluator.complete_step(t, path)?;
            }
        }
        Ok(())
    }

    fn settle(
        &mut self,
        cx: &mut Context<'_>,
        _cause: Cause<'_>,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let evaluator = self.evaluator.get_mut();
        let info = evaluator.handle_event(cx.now(), path)?;
        for (state, &value) in evaluator.x.iter().enumerate() {
            path.reset(state, value);
        }
        touched.everything = true;
        if evaluator.has_stopped {
            cx.terminate(TERMINATED);
        }
        self.indicators.take_sides(evaluator)?;
        // A method takes its absolute tolerances from them as it starts.
        touched.is_rebuilt |= info.nominals_changed && self.read_nominals()?;
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context<'_>, path: &mut dyn Resettable) -> Outcome {
        if self.directional.is_wrong {
            let name = self.configuration.name();
            cx.warn(format!("`{name}` has given directional derivatives that its own derivatives contradict, so differences were used"));
        }
        let evaluator = self.evaluator.get_mut();
        let terminated = evaluator.follow(cx.now(), path)?.terminate();
        evaluator.has_stopped = true;
        terminated
    }

    fn save(&mut self, _: f64, _: &[f64], _: &mut Snapshot) -> Outcome {
        Err(Fault::new(FaultKind::Checkpoint, "an FMU cannot be saved in a checkpoint"))
    }
}
