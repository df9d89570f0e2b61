//! Equations in Rust, as a system.

mod checkpoint;

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use saltus_archive::Archive;
use saltus_core::{Context, Fault, FaultKind, Outcome, Outputs, Snapshot, Variable};

use super::right_hand_side::RightHandSide;
use super::zero_crossings::{ZeroCrossings, load};
use super::{Equations, Event, Layout};
use crate::{
    Abilities, AffineGuard, Cause, Guards, HybridSystem, Perturbation, Resettable, Segment, Shape,
    Structure, System, Tableau, Touched, Trajectory, faults,
};

/// Makes a [`HybridSystem`] of some [`Equations`].
///
/// Nothing is known of the equations but their values, so other derivatives are taken numerically
/// and guards are sampled.
pub struct Opaque<E> {
    f: RightHandSide<E>,
    layout: Layout,
    /// The next time event and the last one, in the model's time.
    scheduled: f64,
    last_scheduled: f64,
    /// Outputs and observations come by shared reference, and need room too.
    crossings: RefCell<ZeroCrossings>,
    scratch: RefCell<Scratch>,
}

struct Scratch {
    x: Vec<f64>,
    computed: Vec<f64>,
    /// The guards that have crossed in their direction.
    fired: Vec<u32>,
}

impl<E> fmt::Debug for Opaque<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opaque").field("layout", &self.layout).finish_non_exhaustive()
    }
}

impl<E: Equations> Opaque<E> {
    /// The system of `equations`. A layout that makes no sense is refused when the run starts.
    pub fn new(equations: E) -> Self {
        let layout = equations.layout();
        let scratch = Scratch {
            x: layout.starts.clone(),
            computed: vec![0.0; layout.computed.len()],
            fired: Vec::with_capacity(layout.guards.len()),
        };
        Self {
            crossings: RefCell::new(ZeroCrossings::new(&equations, &layout)),
            f: RightHandSide::new(equations, layout.inputs.len()),
            layout,
            scheduled: f64::INFINITY,
            last_scheduled: f64::NAN,
            scratch: RefCell::new(scratch),
        }
    }

    /// The equations, with their discrete variables as they are now.
    pub fn equations(&self) -> &E {
        &self.f.equations
    }

    /// Replaces the start value of a state, an element or a whole array.
    pub fn set_start(&mut self, name: &str, value: f64) -> Outcome {
        let states = self.layout.find_states(name)?;
        self.layout.starts[states].fill(value);
        Ok(())
    }

    /// Refuses a layout that makes no sense, and a dependency on a state that does not exist.
    fn validate(&self) -> Outcome {
        self.layout.validate()?;
        let (n, crossings) = (self.dimension(), self.crossings.borrow());
        let of_states = (0..n).filter_map(|state| self.f.equations.reads(state)).flatten();
        let of_guards = crossings.reads().flatten().flatten().copied();
        if let Some(read) = of_states.chain(of_guards).find(|&read| read >= n) {
            let message = format!("state {read} is said to be read, but there are {n} states");
            return Err(Fault::new(FaultKind::Setup, message));
        }
        for threshold in &self.layout.thresholds {
            if self.layout.find_states(&threshold.state)?.len() != 1 || !threshold.level.is_finite()
            {
                let relation = threshold.relation();
                let message =
                    format!("the threshold `{relation}` needs one state and a finite level");
                return Err(Fault::new(FaultKind::Setup, message));
            }
        }
        Ok(())
    }

    fn first_computed(&self) -> usize {
        self.layout.starts.len() + self.layout.inputs.len()
    }

    /// The model's time. At a time event it is the very number that the equations asked for.
    fn time(&self, t: f64) -> f64 {
        if t == self.next_time_event() { self.scheduled } else { self.f.origin + t }
    }

    /// Loads the states and lists the guards that fire. Thresholds that fire send to `out`.
    fn detect(
        &self,
        t: f64,
        crossed: &[u32],
        path: &dyn Trajectory,
        mut out: Option<&mut Outputs<'_>>,
    ) {
        let Scratch { x, fired, .. } = &mut *self.scratch.borrow_mut();
        let mut crossings = self.crossings.borrow_mut();
        load(t, path, x);
        fired.clear();
        for &guard in crossed {
            if crossings.fires(guard as usize, &self.f, t, x) {
                match (crossings.threshold(guard as usize), &mut out) {
                    (Some((threshold, state)), Some(out)) => out.send(&threshold.port, x[*state]),
                    (Some(_), None) => {}
                    (None, _) => fired.push(guard),
                }
            }
        }
    }

    /// Hands the states, as the equations have left them, to the integrator.
    fn commit(&mut self, t: f64, path: &mut dyn Resettable, touched: &mut Touched) -> Outcome {
        if !faults::all_finite(&self.scratch.get_mut().x) {
            let x = self.scratch.get_mut().x.clone();
            return Err(faults::not_finite(self, t, &x));
        }
        for (state, &value) in self.scratch.get_mut().x.iter().enumerate() {
            if value != path.value(state, t) {
                path.reset(state, value);
            }
        }
        touched.everything = true;
        self.schedule(t)
    }

    fn schedule(&mut self, t: f64) -> Outcome {
        let (now, next) = (self.time(t), self.f.equations.next_time_event());
        self.scheduled = if next == self.last_scheduled { f64::INFINITY } else { next };
        if self.scheduled >= now {
            return Ok(());
        }
        let message =
            format!("the next time event is set for {next:?}, which is not in the future");
        Err(Fault::new(FaultKind::InvalidTime, message))
    }
}

impl Scratch {
    fn event<'a>(&'a mut self, t: f64, inputs: &'a [f64], timed: bool) -> Event<'a> {
        let (x, fired) = (&mut self.x[..], &self.fired[..]);
        Event { t, x, inputs, fired, timed, messages: None, termination: None }
    }
}

impl<E: Equations> System for Opaque<E> {
    fn dimension(&self) -> usize {
        self.layout.starts.len()
    }

    fn state_name(&self, state: usize) -> String {
        Variable::name_of(&self.layout.states, state)
    }

    fn find_states(&self, name: &str) -> Option<Range<usize>> {
        Variable::find(&self.layout.states, name)
    }

    fn nominal(&self, state: usize) -> f64 {
        self.layout.nominals[state]
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        self.f.derivatives(t, x, dx);
    }

    fn some_derivatives(&mut self, t: f64, x: &[f64], states: &[u32], dx: &mut [f64]) {
        self.f.some_derivatives(t, x, states, dx);
    }
}

impl<E: Equations> Abilities for Opaque<E> {
    fn structure(&mut self) -> Option<Arc<Structure>> {
        let n = self.dimension();
        (0..n).find_map(|state| self.f.equations.reads(state))?;
        let row = |reads: Option<Vec<usize>>| {
            reads.unwrap_or_else(|| (0..n).collect()).into_iter().map(|state| state as u32)
        };
        let mut structure = Structure { shapes: vec![Shape::Smooth; n], ..Structure::default() };
        for state in 0..n {
            structure.derivatives.push(row(self.f.equations.reads(state)));
        }
        for reads in self.crossings.get_mut().reads() {
            structure.guards.push(row(reads.cloned()));
        }
        Some(Arc::new(structure))
    }

    fn prepare_fused_step(&mut self, tableau: &'static Tableau) -> bool {
        self.f.prepare_fused_step(tableau, self.layout.starts.len())
    }

    fn fused_step(&mut self, t: f64, h: f64, x: &[f64], rows: &mut [f64]) {
        self.f.fused_step(t, h, x, rows);
    }
}

impl<E: Equations> Guards for Opaque<E> {
    fn guard_count(&self) -> usize {
        self.crossings.borrow().len()
    }

    fn guard_name(&self, guard: usize) -> String {
        match self.crossings.borrow().threshold(guard) {
            Some((threshold, _)) => threshold.relation(),
            None => self.layout.guards[guard].0.clone(),
        }
    }

    fn margin(&mut self, guard: usize, t: f64, path: &dyn Trajectory) -> f64 {
        let (crossings, x) = (self.crossings.get_mut(), &mut self.scratch.get_mut().x);
        crossings.load(guard, t, path, x);
        crossings.margin(guard, &self.f, t, x)
    }

    fn margins(&mut self, t: f64, path: &dyn Trajectory, margins: &mut [f64]) {
        let (crossings, x) = (self.crossings.get_mut(), &mut self.scratch.get_mut().x);
        let mut has_all = false;
        for (guard, margin) in margins.iter_mut().enumerate() {
            has_all = has_all || crossings.load(guard, t, path, x);
            *margin = crossings.margin(guard, &self.f, t, x);
        }
    }

    fn rearm(&mut self, guard: usize) -> bool {
        self.crossings.get_mut().rearm(guard)
    }

    fn affine_margin(&mut self, guard: usize, form: &mut AffineGuard) -> bool {
        self.crossings.get_mut().affine_margin(guard, form)
    }
}

impl<E: Equations> HybridSystem for Opaque<E> {
    fn variables(&self) -> Vec<Variable> {
        self.layout.variables().cloned().collect()
    }

    fn observe(&self, t: f64, path: &dyn Trajectory, elements: &[usize], values: &mut [f64]) {
        let Scratch { x, computed, .. } = &mut *self.scratch.borrow_mut();
        let mut inputs = self.f.inputs.borrow_mut();
        let (first_input, first_computed) = (x.len(), self.first_computed());
        if elements.iter().any(|&element| element >= first_computed) {
            load(t, path, x);
            self.f.equations.computed(self.f.origin + t, x, inputs.at(t), computed);
        }
        for (&element, value) in elements.iter().zip(values) {
            *value = if element < first_input {
                path.value(element, t)
            } else if element < first_computed {
                inputs.value(element - first_input, t)
            } else {
                computed[element - first_computed]
            };
        }
    }

    fn state_of(&self, element: usize) -> Option<usize> {
        (element < self.layout.starts.len()).then_some(element)
    }

    fn is_discrete(&self, element: usize) -> bool {
        element.checked_sub(self.first_computed()).is_some_and(|k| self.layout.computed[k].1)
    }

    fn inputs(&self) -> Vec<usize> {
        (self.layout.starts.len()..self.first_computed()).collect()
    }

    fn set_input(&mut self, input: usize, segment: &Segment, touched: &mut Touched) {
        self.f.inputs.get_mut().set(input, segment);
        touched.everything = true;
    }

    fn start(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome {
        self.validate()?;
        self.f.origin = cx.origin();
        x.copy_from_slice(&self.layout.starts);
        self.scratch.get_mut().x.copy_from_slice(x);
        let crossings = self.crossings.get_mut();
        crossings.time_scale = if cx.stop().is_normal() { cx.stop() / 16.0 } else { 1.0 };
        for guard in 0..crossings.len() {
            crossings.take_side(guard, &self.f, cx.now(), x);
        }
        self.schedule(cx.now())
    }

    fn next_time_event(&self) -> f64 {
        self.scheduled - self.f.origin
    }

    fn output(&self, t: f64, crossed: &[u32], path: &dyn Trajectory, out: &mut Outputs<'_>) {
        self.detect(t, crossed, path, Some(out));
        let (mut scratch, mut inputs) = (self.scratch.borrow_mut(), self.f.inputs.borrow_mut());
        let timed = t >= self.next_time_event();
        if timed || !scratch.fired.is_empty() {
            self.f.equations.output(&scratch.event(self.time(t), inputs.at(t), timed), out);
        }
    }

    fn settle(
        &mut self,
        cx: &mut Context<'_>,
        cause: Cause<'_>,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let t = cx.now();
        let (timed, time) = (t >= self.next_time_event(), self.time(t));
        self.detect(t, cause.crossed, path, None);
        let scratch = self.scratch.get_mut();
        if timed || !scratch.fired.is_empty() || cause.messages.is_some() {
            let inputs = self.f.inputs.get_mut().at(t);
            let mut event =
                Event { messages: cause.messages, ..scratch.event(time, inputs, timed) };
            self.f.equations.action(&mut event)?;
            if let Some(reason) = event.termination {
                cx.terminate(reason);
            }
            if timed {
                self.last_scheduled = self.scheduled;
            }
            self.commit(t, path, touched)?;
        }
        // A guard that has crossed takes the side on which its own action leaves it. Any other
        // that the action has moved across zero crosses next, at the same time.
        for &guard in cause.crossed {
            self.crossings.get_mut().take_side(
                guard as usize,
                &self.f,
                t,
                &self.scratch.get_mut().x,
            );
        }
        touched.guards.extend(cause.crossed);
        Ok(())
    }

    fn perturb(
        &mut self,
        t: f64,
        perturbation: &Perturbation,
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome<bool> {
        let x = &mut self.scratch.get_mut().x;
        load(t, path, x);
        let handled = self.f.equations.perturb(perturbation, self.f.origin + t, x)?;
        if handled {
            self.commit(t, path, touched)?;
        }
        Ok(handled)
    }

    fn save(&mut self, t: f64, x: &[f64], snapshot: &mut Snapshot) -> Outcome {
        self.save_discrete(t, x, snapshot)
    }

    fn restore(
        &mut self,
        cx: &mut Context<'_>,
        snapshot: &Snapshot,
        _: &[f64],
        _: &mut [f64],
    ) -> Outcome {
        self.restore_discrete(cx.now(), snapshot)
    }

    fn archive_state(&mut self, t: f64, x: &[f64], archive: &mut Archive<'_>) {
        self.archive_at(t, x, archive);
    }
}
