//! Entering and leaving [sliding modes](crate::sliding) in one run.

use std::sync::Arc;

use saltus_core::{Context, Fault, FaultKind, Outcome};
use saltus_dae::flat::Kind;
use saltus_ode::{Guards, Resettable, Touched, Trajectory};

use super::SymbolicSystem;
use super::functions::Functions;
use super::observe;
use super::prepared::Prepared;
use super::switching::creep;
use super::workspace::probe;
use crate::blocks::demand::Want;
use crate::pulses::Room;
use crate::sliding::{EXITS, Exit, Field, Past};

/// The most surfaces that get a note each.
const MOST_NOTES: usize = 8;

impl SymbolicSystem {
    /// Lets the solution slide along the surface of a guard, if it can. The level may `drift` so far.
    pub(super) fn start_sliding(
        &mut self,
        cx: &Context<'_>,
        guard: u32,
        drift: f64,
        path: &dyn Trajectory,
        touched: &mut Touched,
    ) -> Outcome<bool> {
        let Some((field, number)) = self.surface_of(guard, touched)? else { return Ok(false) };
        if self.sliding.present.contains(&number) {
            return Ok(true);
        } else if self.sliding.present.iter().any(|&other| field.exclude(number, other)) {
            return Ok(false);
        }
        let level = self.difference(guard as usize, cx.now(), path)[0];
        self.set_mode(&field, number, (drift + level.abs()).max(f64::MIN_POSITIVE), touched);
        if !self.can_slide(&field, number, cx.now(), creep(cx, drift), path) {
            self.set_mode(&field, number, 0.0, touched);
            return Ok(false);
        }
        if !self.layout().directions.is_empty() {
            let name = self.guard_name(guard as usize);
            let message = format!(
                "the solution slides along `{name}`, and sensitivities cannot follow a sliding mode"
            );
            return Err(Fault::new(FaultKind::Model, message));
        }
        self.sliding.present.insert(number);
        self.sliding
            .past
            .entry(number)
            .or_insert(Past { first: cx.now(), last: 0.0, exits: 0 })
            .last = f64::INFINITY;
        Ok(true)
    }

    /// Whether both sides lead to a surface whose mode has just been set, and it leaves the shares of those
    /// that slide with it unique. Their pivots are then more than a `creep`.
    fn can_slide(
        &mut self,
        field: &Field,
        number: usize,
        t: f64,
        creep: f64,
        path: &dyn Trajectory,
    ) -> bool {
        let mut members = field.groups[number].clone();
        members.retain(|it| *it == number || self.sliding.present.contains(it));
        members.iter().all(|&member| {
            let [below, above] = [Exit::Below, Exit::Above]
                .map(|exit| self.difference(field.exit_guard(member, exit), t, path)[0]);
            (member != number || below > 0.0 && above > 0.0)
                && (members.len() == 1 || below + above > creep)
        })
    }

    /// Ends the sliding whose `guard` has crossed, and adds its relations to those that have `crossed`.
    pub(super) fn stop_sliding(
        &mut self,
        cx: &Context<'_>,
        guard: usize,
        path: &mut dyn Resettable,
        touched: &mut Touched,
        crossed: &mut Vec<u32>,
    ) {
        let Some(field) = self.sliding.field.clone() else { return };
        let (number, exit) = (
            (guard - field.first_exit) / EXITS.len(),
            EXITS[(guard - field.first_exit) % EXITS.len()],
        );
        let (true, Some(past)) =
            (self.sliding.present.remove(&number), self.sliding.past.get_mut(&number))
        else {
            return;
        };
        past.last = cx.now();
        past.exits += u64::from(matches!(exit, Exit::Below | Exit::Above));
        let guards = &field.surfaces[number].guards;
        let drift =
            self.workspace.get_mut().memory[field.plan.events.modes + guards[0].0 as usize].abs();
        self.set_mode(&field, number, 0.0, touched);
        for &(guard, rises) in guards {
            crossed.push(guard);
            // The solution leaves tangentially, from wherever its drift has taken it.
            if matches!(exit, Exit::Below | Exit::Above)
                && self.hold_at_rest(cx, guard, path, drift, touched)
            {
                let (mut iteration, memory) = self.iteration(cx, path, touched);
                iteration.set(
                    field.plan.events.truths[guard as usize] as usize,
                    rises == (exit == Exit::Above),
                    memory,
                );
            }
        }
    }

    fn set_mode(&mut self, field: &Field, number: usize, drift: f64, touched: &mut Touched) {
        let surface = &field.surfaces[number];
        for &(guard, _) in &surface.guards {
            let mode = if self.is_true(guard) { drift } else { -drift };
            self.workspace.get_mut().memory[field.plan.events.modes + guard as usize] = mode;
            self.events.bands.get_mut(guard as usize).into_iter().for_each(|band| band.close());
            touched.guards.push(guard);
        }
        for &member in &field.groups[number] {
            touched.guards.extend(EXITS.map(|exit| field.exit_guard(member, exit) as u32));
            touched.derivatives.extend(&field.surfaces[member].switched);
        }
    }

    /// The surface of a guard, if it can slide. The system then runs the plan that lets it.
    fn surface_of(
        &mut self,
        guard: u32,
        touched: &mut Touched,
    ) -> Outcome<Option<(Arc<Field>, usize)>> {
        if self.sliding.is_forbidden {
            return Ok(None);
        }
        if self.sliding.field.is_none() {
            let plan = self.sliding_plan();
            if !plan.0.of_guard.contains_key(&guard) {
                return Ok(None);
            }
            touched.is_rebuilt = true;
            self.adopt_sliding_plan(plan)?;
        }
        Ok(self
            .sliding
            .field
            .clone()
            .and_then(|field| field.of_guard.get(&guard).copied().map(|it| (field, it))))
    }

    pub(super) fn sliding_plan(&mut self) -> (Arc<Field>, Arc<Functions>) {
        let (plain, workspace) = (&self.functions, self.workspace.get_mut());
        let plan = plain.sliding(|| {
            let blocks = workspace.evaluator.wiring(&plain.blocks, &workspace.memory);
            Field::new(&mut plain.generator().lock().dae.model.graph, &plain.plan, blocks)
        });
        plan.clone()
    }

    pub(super) fn adopt_sliding_plan(
        &mut self,
        (field, functions): (Arc<Field>, Arc<Functions>),
    ) -> Outcome {
        (self.functions, self.prepared) = (functions, Prepared::default());
        self.workspace.get_mut().pulses = Room::default();
        self.sliding.field = Some(field);
        self.find_readers()
    }

    /// Goes back to the plan with which every run starts.
    pub(super) fn forget_sliding(&mut self) {
        if self.sliding.field.take().is_some() {
            let plain = self.model.functions(self.functions.generator().backend);
            (self.functions, self.prepared) = (plain.clone(), Prepared::default());
            self.sliding.present.clear();
            self.sliding.past.clear();
        }
    }

    /// Gives the variables that jump across a sliding surface their mean values.
    pub(super) fn mix_observations(
        &self,
        t: f64,
        path: &dyn Trajectory,
        elements: &[usize],
        values: &mut [f64],
    ) {
        let Some(field) = self.sliding.field.as_ref().filter(|_| !self.sliding.present.is_empty())
        else {
            return;
        };
        for (&element, value) in elements.iter().zip(values) {
            let stored = self
                .layout()
                .observed_element(element)
                .filter(|it| it.0.declaration.kind == Kind::Real);
            let surfaces =
                stored.and_then(|(stored, at)| field.of_variable.get(&stored.address(at)));
            let sliding =
                surfaces.into_iter().flatten().filter(|it| self.sliding.present.contains(it));
            let plain = *value;
            *value = sliding.fold(plain, |sum, &number| {
                sum + (self.mean(field, number, t, path, element) - plain)
            });
        }
    }

    fn mean(
        &self,
        field: &Field,
        number: usize,
        t: f64,
        path: &dyn Trajectory,
        element: usize,
    ) -> f64 {
        let (functions, workspace) = (&*self.functions, &mut *self.workspace.borrow_mut());
        let (guards, mut margins) =
            ([Exit::Below, Exit::Above].map(|it| field.exit_guard(number, it) as u32), [0.0; 6]);
        probe(
            workspace.query(functions, t, path, Want::Observations),
            &functions.events.differences,
            &guards,
            &mut margins,
        );
        let sides = &field.surfaces[number].sides;
        let kept: Vec<_> =
            sides.keys().map(|&address| (address, workspace.memory[address])).collect();
        let [below, above] = [0, 1].map(|side| {
            for (&address, values) in sides {
                let graph = &functions.generator().lock().dae.model.graph;
                workspace.memory[address] = graph.tabulate(values[side], &[], &workspace.memory)[0];
            }
            workspace.evaluator.version += 1;
            let (mut query, memory) = workspace.query(functions, t, path, Want::Observations);
            observe::element(&mut query, memory, element)
        });
        for (address, value) in kept {
            workspace.memory[address] = value;
        }
        workspace.evaluator.version += 1;
        below + margins[0] / (margins[0] + margins[3]) * (above - below)
    }

    /// Says which relations have slid, and when.
    pub(super) fn note_sliding(&self, cx: &mut Context<'_>) {
        let Some(field) = &self.sliding.field else { return };
        for (&number, &Past { first, last, exits }) in self.sliding.past.iter().take(MOST_NOTES) {
            let name = self.guard_name(field.surfaces[number].guards[0].0 as usize);
            let [first, last] = [first, last].map(|it| (cx.origin() + it) as f32);
            let end = if last.is_finite() { format!("t = {last}") } else { "the end".to_owned() };
            let spells = exits + u64::from(!last.is_finite());
            let when = if spells > 1 {
                format!("{spells} times between t = {first} and {end}")
            } else {
                format!("from t = {first} to {end}")
            };
            cx.note(format!("the solution slid along `{name}` {when}, with a mixture of the equations on its two sides"));
        }
        if self.sliding.past.len() > MOST_NOTES {
            cx.note(format!(
                "it slid along {} more relations",
                self.sliding.past.len() - MOST_NOTES
            ));
        }
    }
}
