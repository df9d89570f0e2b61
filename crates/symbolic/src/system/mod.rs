//! One run of a model: the contracts of `saltus_ode`, met from a plan.

mod abilities;
mod block_forms;
mod checkpoint;
mod event_times;
mod functions;
mod guards;
mod observe;
mod overrides;
mod prepared;
mod sensitivity;
mod sliding;
mod switching;
mod workspace;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Context, Fault, FaultKind, Outcome, Snapshot, Variable};
use saltus_dae::flat::{Action, Role, TERMINAL};
use saltus_dae::graph::Storage;
use saltus_dae::{Error, limits};
use saltus_ir::{Backend, Call};
use saltus_ode::{
    Archive, Cause, HybridSystem, Resettable, Segment, System, Tolerance, Touched, Trajectory,
    persist,
};

pub(crate) use self::functions::Functions;
use self::overrides::Overrides;
use self::prepared::Prepared;

use self::workspace::Workspace;
use crate::Model;
use crate::blocks::demand::{Point, Want};
use crate::events::iteration::Iteration;
use crate::events::readers::Readers;
use crate::events::state::{Events, store_input};
use crate::explain::{Explainer, unsolved};
use crate::layout::Layout;
use crate::sliding::Sliding;
use crate::start::Given;

/// A [`Model`] with its own parameters and discrete values, for one run under any method.
pub struct SymbolicSystem {
    model: Model,
    functions: Arc<Functions>,
    /// Observers work in it too, and leave nothing that changes a result.
    workspace: RefCell<Workspace>,
    overrides: Overrides,
    events: Events,
    prepared: Prepared,
    sliding: Sliding,
    /// Room for what the functions of guards write.
    results: Vec<f64>,
    /// The system whose failure made the latest margin NaN, if any did.
    lost_root: Option<usize>,
}

persist!(SymbolicSystem {
    keep: workspace, overrides, events, sliding, lost_root;
    skip: model, functions, prepared, results;
});

impl Model {
    /// A system for one run, whose equations are interpreted. `saltus_jit` makes a faster one.
    pub fn interpreted(&self) -> SymbolicSystem {
        self.system(None)
    }

    /// A system for one run, whose functions `backend` compiles.
    #[doc(hidden)]
    pub fn system(&self, backend: Option<Backend>) -> SymbolicSystem {
        SymbolicSystem::new(self.clone(), self.functions(backend).clone())
    }
}

impl SymbolicSystem {
    fn new(model: Model, functions: Arc<Functions>) -> Self {
        let layout = &functions.plan.layout;
        Self {
            workspace: RefCell::new(Workspace::new(&functions, vec![0.0; layout.size])),
            overrides: Overrides::new(layout),
            events: Events::default(),
            prepared: Prepared::default(),
            sliding: Sliding::default(),
            results: Vec::new(),
            lost_root: None,
            model,
            functions,
        }
    }

    /// The model that it runs.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Gives a parameter its value or a variable its start value, whatever the model says of it.
    /// `name` is a scalar, an element such as `u[3]`, or a whole array.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        self.overrides.set(&self.functions, name, value)
    }

    /// The value of each element of each parameter, in a run that starts at time 0 with the seed 0.
    #[doc(hidden)]
    pub fn parameter_values(&self) -> Outcome<Vec<(String, f64)>> {
        let mut memory = Vec::new();
        self.find_start(0.0, 0, &mut memory)?.1?;
        let parameters = self
            .layout()
            .variables
            .iter()
            .filter(|it| it.visible && it.storage == Storage::Parameter);
        let elements =
            parameters.flat_map(|it| (0..it.declaration.size()).map(move |element| (it, element)));
        Ok(elements
            .map(|(it, element)| {
                (it.declaration.element_name(element), memory[it.address(element)])
            })
            .collect())
    }

    fn layout(&self) -> &Layout {
        &self.functions.plan.layout
    }

    fn find_start(
        &self,
        origin: f64,
        seed: u64,
        memory: &mut Vec<f64>,
    ) -> Outcome<(crate::events::statements::Services, Outcome)> {
        let start = self.functions.start(self.overrides.of_decided(&self.functions.plan));
        let start = start.map_err(|error| Fault::new(FaultKind::Setup, error.to_string()))?;
        let (mut overrides, tolerance) =
            (self.overrides.by_address(self.layout()), self.events.tolerance);
        overrides.extend(
            self.layout().tolerances().into_iter().zip([tolerance.atol, tolerance.relative()]),
        );
        Ok(start.run(&Given { origin, seed, overrides: &overrides }, memory))
    }

    fn initialise(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome {
        let (mut memory, functions) = (Vec::new(), self.functions.clone());
        let plan = &functions.plan;
        let (services, outcome) = self.find_start(cx.origin(), cx.seed(), &mut memory)?;
        for (state, (value, &start)) in
            x.iter_mut().zip(&memory[plan.layout.states.clone()]).enumerate()
        {
            // A place that a block gives rests at what may be the guess of its solver.
            let is_state = plan.layout.signal(plan.layout.states.start + state).is_some();
            *value = if is_state || start.is_finite() { start } else { 0.0 };
        }
        *self.workspace.get_mut() = Workspace::new(&functions, memory);
        self.prepared.forms = None;
        let tolerance = self.events.tolerance;
        self.events = Events::new(plan, cx.origin(), services);
        self.events.tolerance = tolerance;
        outcome?;
        self.find_readers()?;
        let (mut path, mut touched) = (Point(x), Touched::default());
        let (mut iteration, memory) = self.iteration(cx, &mut path, &mut touched);
        iteration.is_starting = true;
        iteration.leave_start(memory)?;
        iteration.follow_delays(memory)
    }

    fn find_readers(&mut self) -> Outcome {
        let (functions, plan, workspace) =
            (&*self.functions, &self.functions.plan, self.workspace.get_mut());
        if plan.events.numbering.count() + plan.layout.inputs.count() > 0 {
            let readers = workspace.wired(functions, &functions.readers, |_, lister, blocks| {
                Readers::new(lister, plan, blocks)
            });
            let message = || {
                format!("the model's events have more than {} dependencies", limits::DEPENDENCIES)
            };
            self.events.readers =
                Some(readers.ok_or_else(|| Fault::new(FaultKind::Setup, message()))?);
            self.events.are_readers_shared = functions.readers.get().is_some();
        }
        if !self.events.bands.is_empty() {
            self.events.bands.resize(plan.events.guards.count(), Default::default());
        }
        Ok(())
    }

    /// Runs the event iteration for the guards that have `crossed`, and for all else that is due.
    #[inline(always)]
    fn iterate(
        &mut self,
        cx: &mut Context<'_>,
        crossed: &[u32],
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let outcome = if self.layout().directions.is_empty() {
            // The relations that read an algebraic loop have a hysteresis already.
            let may_break_off = !self.functions.plan.has_guards_on_loops();
            match self.run_rounds(cx, crossed, may_break_off, path, touched) {
                Ok(()) if !self.events.cycles.found.is_empty() => {
                    self.leave_cycles(cx, path, touched)
                }
                outcome => outcome,
            }
        } else {
            self.iterate_with_sensitivities(cx, crossed, path, touched)
        };
        self.remark(cx);
        outcome?;
        self.end(cx);
        Ok(())
    }

    #[inline(always)]
    fn run_rounds(
        &mut self,
        cx: &Context<'_>,
        crossed: &[u32],
        may_break_off: bool,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let (mut iteration, memory) = self.iteration(cx, path, touched);
        iteration.gather(crossed, memory);
        iteration.run_unrolled(memory)?;
        iteration.events.cycles.watch(may_break_off);
        let outcome = iteration.run(memory);
        iteration.events.cycles.watch(false);
        outcome.and_then(|()| iteration.follow_delays(memory))
    }

    /// Goes on with an iteration that has broken off, with a hysteresis for each relation of the circle
    /// that is within the tolerance of zero. If none is, the iteration takes its course.
    #[cold]
    fn leave_cycles(
        &mut self,
        cx: &mut Context<'_>,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let mut tried = saltus_dae::Set::default();
        while !self.events.cycles.found.is_empty() {
            let (guards, mut is_held) = (std::mem::take(&mut self.events.cycles.found), false);
            for &guard in guards.iter().filter(|&&it| tried.insert(it)) {
                let uncertainty = self.uncertainty(guard as usize, cx.now(), path);
                is_held |= self.hold_at_rest(cx, guard, path, uncertainty, touched);
            }
            self.remark(cx);
            self.run_rounds(cx, &guards, is_held, path, touched)?;
        }
        Ok(())
    }

    #[inline]
    fn iteration<'a>(
        &'a mut self,
        cx: &Context<'_>,
        path: &'a mut dyn Resettable,
        touched: &'a mut Touched,
    ) -> (Iteration<'a>, &'a mut [f64]) {
        let (
            Workspace { memory, evaluator, .. },
            Functions { plan, blocks, events: functions, .. },
        ) = (self.workspace.get_mut(), &*self.functions);
        evaluator.begin_epoch();
        self.events.services.begin();
        let (events, now, stop) = (&mut self.events, cx.now(), cx.stop());
        (
            Iteration {
                plan,
                blocks,
                functions,
                evaluator,
                events,
                path,
                touched,
                now,
                stop,
                is_starting: false,
            },
            memory,
        )
    }

    #[inline(never)]
    fn derivatives_in_full(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        let (workspace, routine) = (self.workspace.get_mut(), self.functions.derivatives());
        if self.functions.plan.derivatives.reads_blocks() {
            workspace.run_blocks(&self.functions, t, x);
        } else {
            self.prepared.direct.derivatives = routine.machine_code();
        }
        routine.run(&mut Call::new(t, &mut workspace.memory).input(x).output(dx));
    }

    /// Passes on warnings and printed lines.
    #[inline]
    fn remark(&mut self, cx: &mut Context<'_>) {
        if !self.events.services.remarks.is_empty() {
            let remarks = std::mem::take(&mut self.events.services.remarks);
            crate::remarks::pass_on(self.functions.generator(), remarks, cx);
        }
    }

    fn warn_of_pinning(&mut self, cx: &mut Context<'_>) {
        let Some((system, time)) = self.workspace.get_mut().evaluator.pinned else { return };
        let plan = &self.functions.plan;
        let (cause, place) = unsolved(&plan.layout, &plan.program, &plan.program.systems[system]);
        cx.warn(format!(
            "{cause}{place}: their switches left many at t = {}, and one was chosen",
            cx.origin() + time
        ));
    }

    /// Passes on a call of `terminate`.
    #[inline]
    fn end(&mut self, cx: &mut Context<'_>) {
        if let Some(site) = self.events.services.ending.take()
            && let Action::Terminate(reason) = &self.functions.generator().lock().sites[site].action
        {
            cx.terminate(reason);
        }
    }
}

impl System for SymbolicSystem {
    fn dimension(&self) -> usize {
        self.layout().states.len()
    }

    fn state_name(&self, state: usize) -> String {
        let layout = self.layout();
        (state < layout.states.len())
            .then(|| layout.name_at(layout.states.start + state))
            .flatten()
            .unwrap_or_else(|| "a sum".to_owned())
    }

    fn find_states(&self, name: &str) -> Option<Range<usize>> {
        let (variable, elements) = self.layout().find(name)?;
        let stored =
            Some(&self.layout().variables[variable]).filter(|it| it.storage == Storage::State)?;
        let first = stored.first - self.layout().states.start;
        elements
            .clone()
            .any(|it| !stored.is_given(it))
            .then(|| first + elements.start..first + elements.end)
    }

    fn nominal(&self, state: usize) -> f64 {
        self.layout().nominal(state)
    }

    #[inline]
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        let Some(code) = &self.prepared.direct.derivatives else {
            return self.derivatives_in_full(t, x, dx);
        };
        code.run(&mut Call::new(t, &mut self.workspace.get_mut().memory).input(x).output(dx));
    }

    #[inline]
    fn derivatives_inside(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        self.workspace.get_mut().evaluator.is_inside_step = true;
        self.derivatives(t, x, dx);
        self.workspace.get_mut().evaluator.is_inside_step = false;
    }

    fn explain(&mut self, state: usize, t: f64, x: &[f64]) -> Option<String> {
        let (plan, path) = (&self.functions.plan, Point(&mut x.to_vec()));
        let (family, instance) = {
            let graph = &self.functions.generator().lock().dae.model.graph;
            let position = |it: &crate::plan::derivatives::Derivative| {
                it.states(graph, &plan.layout).iter().position(|&own| own as usize == state)
            };
            plan.derivatives.families.iter().find_map(|family| Some((family, position(family)?)))?
        };
        let (query, memory) =
            self.workspace.get_mut().query(&self.functions, t, &path, Want::Observations);
        let (cause, place) = Explainer::of_run(query, memory)
            .explain(family.written, family.domain.counters(instance))?;
        Some(format!("{cause}{}", place.as_ref().unwrap_or(&family.place)))
    }
}

impl HybridSystem for SymbolicSystem {
    fn variables(&self) -> Vec<Variable> {
        self.model
            .declarations()
            .filter(|it| it.role != Role::Parameter)
            .map(observe::as_variable)
            .collect()
    }

    fn observe(&self, t: f64, path: &dyn Trajectory, elements: &[usize], values: &mut [f64]) {
        let mut workspace = self.workspace.borrow_mut();
        let (mut query, memory) = workspace.query(&self.functions, t, path, Want::Observations);
        for (&element, value) in elements.iter().zip(&mut *values) {
            *value = observe::element(&mut query, memory, element);
        }
        drop(workspace);
        self.mix_observations(t, path, elements, values);
    }

    fn state_of(&self, element: usize) -> Option<usize> {
        let (stored, element) = self.layout().observed_element(element)?;
        self.layout().signal(stored.address(element))
    }

    fn is_discrete(&self, element: usize) -> bool {
        observe::is_discrete(&self.functions, element)
    }

    fn inputs(&self) -> Vec<usize> {
        observe::inputs(self.layout())
    }

    fn set_input(&mut self, input: usize, segment: &Segment, touched: &mut Touched) {
        self.overrides.inputs[input] = Some(*segment);
        let Workspace { memory, evaluator, pulses } = self.workspace.get_mut();
        pulses.note_change();
        self.events.take_input(&self.functions.plan, evaluator, memory, input, segment, touched);
    }

    fn hold_input(&mut self, input: usize, value: f64, _: &mut Touched) {
        let (layout, held) = (&self.functions.plan.layout, Segment::constant(0.0, value));
        let Workspace { memory, evaluator, .. } = self.workspace.get_mut();
        self.overrides.inputs[input] = Some(held);
        let (variable, element) = layout.inputs.find(input);
        store_input(layout, layout.variables[variable].address(element), &held, memory);
        evaluator.begin_epoch();
    }

    fn allow_sliding(&mut self, is_allowed: bool) {
        self.sliding.is_forbidden = !is_allowed;
    }

    fn set_tolerance(&mut self, tolerance: Tolerance) {
        self.events.tolerance = tolerance;
    }

    fn start(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome {
        self.forget_sliding();
        let outcome = self.initialise(cx, x);
        // A model that still waits for inputs will be started again, so what fails for lack of them
        // is no fault yet.
        if self.overrides.has_all_inputs(self.layout()) {
            self.remark(cx);
            outcome?;
            self.end(cx);
        }
        Ok(())
    }

    #[inline]
    fn next_time_event(&self) -> f64 {
        self.events.next_time()
    }

    fn settle(
        &mut self,
        cx: &mut Context<'_>,
        cause: Cause<'_>,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        self.workspace.get_mut().pulses.note_change();
        if self.has_suspects(cx, cause.crossed) {
            return self.settle_suspects(cx, cause.crossed, path, touched);
        }
        self.iterate(cx, cause.crossed, path, touched)
    }

    fn finish(&mut self, cx: &mut Context<'_>, path: &mut dyn Resettable) -> Outcome {
        self.note_sliding(cx);
        if self.workspace.get_mut().pulses.has_sampled() {
            cx.note(
                "kinks, poles and peaks that depend on an algebraic loop were sought by samples, which \
                 can miss a narrow pulse; if there may be one, limit the step",
            );
        }
        let mut touched = Touched::default();
        let (mut iteration, memory) = self.iteration(cx, path, &mut touched);
        iteration.set_flag(TERMINAL, true, memory);
        let outcome = iteration.run(memory);
        self.remark(cx);
        outcome?;
        let (query, memory) =
            self.workspace.get_mut().query(&self.functions, cx.now(), path, Want::Observations);
        let outcome = observe::check_algebraics(query, memory);
        self.warn_of_pinning(cx);
        outcome
    }

    fn save(&mut self, _t: f64, _x: &[f64], snapshot: &mut Snapshot) -> Outcome {
        self.save_by_name(snapshot)
    }

    fn restore(
        &mut self,
        cx: &mut Context<'_>,
        snapshot: &Snapshot,
        values: &[f64],
        x: &mut [f64],
    ) -> Outcome {
        self.restore_by_name(cx, snapshot, values, x)
    }

    fn archive_state(&mut self, _t: f64, _x: &[f64], archive: &mut Archive<'_>) {
        self.archive_exactly(archive);
    }
}

impl std::fmt::Debug for SymbolicSystem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SymbolicSystem").field("model", &self.model).finish_non_exhaustive()
    }
}
