//! The functions that a system runs for its integrator.

use std::sync::Arc;

use saltus_ir::Call;
use saltus_ode::internal::FusedStage;
use saltus_ode::lanes::{Code, Work};
use saltus_ode::{
    Abilities, Expansion, Guards, Interval, Operation, Structure, Tableau, Trajectory,
};

use super::SymbolicSystem;
use super::prepared::Taylor;
use super::workspace::{Workspace, probe};
use crate::blocks::demand::{At, Point, Want};

use crate::kernels::expansion::{Along, OUTPUTS, Quantized};
use crate::kernels::stage::Shape;
use crate::kernels::taylor::Loops;
use crate::kernels::update::Update;
use crate::pulses::first_pulse;

impl SymbolicSystem {
    #[inline(never)]
    fn taylor_in_full(&mut self, t: f64, scale: f64, x: &[f64], rows: &mut [f64]) {
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        if functions.plan.derivatives.reads_blocks() {
            workspace.run_blocks(functions, t, x);
        }
        let Workspace { memory, evaluator, .. } = workspace;
        let mut call = Call::new(t, memory).step(scale).input(x).output(rows);
        match &mut self.prepared.taylor {
            Some(Taylor::Unrolled(routine, _)) => {
                routine.run(&mut call);
                self.prepared.direct.taylor =
                    routine.machine_code().filter(|_| !functions.plan.derivatives.reads_blocks());
            }
            Some(Taylor::Loops(loops)) => {
                loops.expand(&functions.plan, call, &mut |number, rhs, memory| {
                    let (system, version) =
                        (&functions.plan.program.systems[number], evaluator.version);
                    let solver = evaluator.solver(&functions.blocks, number, memory);
                    if solver.failure.is_none()
                        && solver.factor(
                            system,
                            &mut At(&functions.blocks.functions, t),
                            version,
                            memory,
                        )
                    {
                        solver.back_substitute(rhs);
                    } else {
                        rhs.fill(f64::NAN);
                    }
                })
            }
            None => {}
        }
    }

    #[inline(never)]
    fn fused_step_in_full(&mut self, t: f64, h: f64, x: &[f64], rows: &mut [f64]) {
        let Some(routine) = &self.prepared.fused else { return };
        routine.run(
            &mut Call::new(t, &mut self.workspace.get_mut().memory).step(h).input(x).output(rows),
        );
        self.prepared.direct.fused = routine.machine_code();
    }

    #[inline(never)]
    fn expand_in_full(
        &mut self,
        t: f64,
        states: &[u32],
        quantized: &[[f64; 4]],
        series: &mut [[f64; OUTPUTS]],
    ) {
        let Some((code, wanted)) = &self.prepared.expansion else { return };
        let call = Call::new(t, &mut self.workspace.get_mut().memory).cases(states);
        code.run(&mut call.input(quantized.as_flattened()).output(series.as_flattened_mut()));
        if self.functions.plan.derivatives.reads_blocks() {
            self.expand_blocks(*wanted, t, states, quantized, series);
        } else {
            self.prepared.direct.expansion = code.machine_code();
        }
    }

    /// Counts an update that has no code yet, and makes that once it is due.
    #[inline(never)]
    fn update_when_due(&mut self, t: f64, states: &[u32], records: &mut [[f64; 4]]) -> bool {
        let Some((update, left)) = &mut self.prepared.update else { return false };
        *left = left.saturating_sub(states.len());
        if *left > 0 {
            return false;
        }
        self.prepared.direct.update = update.code(self.functions.generator(), &self.functions.plan);
        self.prepared.update = None;
        self.update(t, states, records)
    }

    /// Does [`Abilities::expand`] for the states whose derivatives blocks give.
    #[inline(never)]
    fn expand_blocks(
        &mut self,
        wanted: Expansion,
        t: f64,
        states: &[u32],
        entries: &[[f64; 4]],
        series: &mut [[f64; OUTPUTS]],
    ) {
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        let (path, stored) =
            (Quantized { entries, degree: wanted.degree, stride: wanted.stride }, |state: u32| {
                functions.plan.derivatives.stored_at(state as usize)
            });
        let (mut query, memory) =
            workspace.query(functions, t, &path, Want::Rates(wanted.coefficients as u8 - 1, 1.0));
        for (address, series) in states
            .iter()
            .zip(&mut *series)
            .filter_map(|(&state, series)| Some((stored(state)?, series)))
        {
            for (order, factorial) in
                [1.0, 1.0, 2.0, 6.0].into_iter().enumerate().take(wanted.coefficients)
            {
                series[order] = query.signal(order, address, memory) / factorial;
            }
        }
        for (&state, series) in states.iter().zip(series).filter(|_| wanted.diagonal) {
            if let Some(address) = stored(state) {
                let direction = Along(&path, state as usize);
                let (mut query, memory) =
                    workspace.query(functions, t, &direction, Want::Rates(1, 0.0));
                series[OUTPUTS - 1] = query.signal(1, address, memory);
            }
        }
    }
}

impl Abilities for SymbolicSystem {
    fn structure(&mut self) -> Option<Arc<Structure>> {
        let functions = &*self.functions;
        self.workspace.get_mut().wired(functions, &functions.structure, |graph, lister, blocks| {
            crate::structure::structure(graph, lister, &functions.plan, blocks)
        })
    }

    fn prepare_fused_step(&mut self, tableau: &'static Tableau) -> bool {
        (self.prepared.fused, self.prepared.direct.fused) = (self.functions.fused(tableau), None);
        self.prepared.fused.is_some()
    }

    fn fused_step(&mut self, t: f64, h: f64, x: &[f64], rows: &mut [f64]) {
        let Some(code) = &self.prepared.direct.fused else {
            return self.fused_step_in_full(t, h, x, rows);
        };
        code.run(
            &mut Call::new(t, &mut self.workspace.get_mut().memory).step(h).input(x).output(rows),
        );
    }

    fn prepare_fused_stages(&mut self) -> Option<usize> {
        self.functions.generator().backend?;
        self.functions.derivatives().function().first_output_in_vectors()
    }

    fn fused_stage(&mut self, stage: &FusedStage<'_>, rows: &mut [f64]) -> bool {
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        let (shape, known) = (Shape::of(stage, rows), &mut self.prepared.stages);
        let position = known.iter().position(|it| it.0 == shape).unwrap_or_else(|| {
            known.push((shape, functions.stage(shape)));
            known.len() - 1
        });
        let Some(code) = known[position].1.as_ref().filter(|it| it.is_ready()) else {
            return false;
        };
        if functions.plan.derivatives.reads_blocks() {
            let x = &rows[stage.point..][..functions.plan.layout.states.len()];
            workspace.run_blocks(functions, stage.t, x);
        }
        code.run(stage, &mut workspace.memory, rows);
        true
    }

    fn detached_derivatives(&mut self) -> Option<Box<dyn FnMut(f64, &[f64], &mut [f64]) + Send>> {
        let is_smooth = self.guard_count() == 0
            && !self.functions.plan.derivatives.reads_blocks()
            && !self.prepare_pulses()
            && !self.functions.calls_in_derivatives();
        if !is_smooth {
            return None;
        }
        let (functions, mut memory) =
            (self.functions.clone(), self.workspace.get_mut().memory.clone());
        Some(Box::new(move |t, x, dx| {
            functions.derivatives().run(&mut Call::new(t, &mut memory).input(x).output(dx));
        }))
    }

    fn prepare_lanes(&mut self, work: Work, constants: &mut Vec<f64>) -> Option<Arc<dyn Code>> {
        let (code, memory) = (self.functions.lanes(work)?, &self.workspace.get_mut().memory);
        constants.extend(code.addresses.iter().map(|&address| memory[address]));
        Some(code)
    }

    fn prepare_directional(&mut self) -> bool {
        true
    }

    fn directional(&mut self, t: f64, x: &[f64], dt: f64, dx: &[f64], df: &mut [f64]) {
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        let (layout, reads_blocks) =
            (&functions.plan.layout, functions.plan.derivatives.reads_blocks());
        workspace.make_room(functions, 2);
        if reads_blocks {
            workspace.run_blocks(functions, t, x);
        }
        let Workspace { memory, evaluator, .. } = workspace;
        memory[layout.size..][layout.states.clone()].copy_from_slice(dx);
        if reads_blocks {
            evaluator.run_schedule(&functions.blocks, t, 1, dt, memory);
        }
        functions.directional().run(&mut Call::new(t, memory).step(dt).input(x).output(df));
    }

    fn prepare_expansion(&mut self, expansion: Expansion) -> bool {
        let is_possible = expansion.degree <= 2
            && (1..=4).contains(&expansion.coefficients)
            && expansion.stride > 0;
        self.prepared.direct.expansion = None;
        (self.prepared.update, self.prepared.direct.update) = (None, None);
        self.prepared.expansion =
            is_possible.then(|| (self.functions.expansion(expansion), expansion));
        is_possible
    }

    fn expand(
        &mut self,
        t: f64,
        states: &[u32],
        quantized: &[[f64; 4]],
        series: &mut [[f64; OUTPUTS]],
    ) {
        let Some(code) = &self.prepared.direct.expansion else {
            return self.expand_in_full(t, states, quantized, series);
        };
        let call = Call::new(t, &mut self.workspace.get_mut().memory).cases(states);
        code.run(&mut call.input(quantized.as_flattened()).output(series.as_flattened_mut()));
    }

    fn prepare_update(&mut self, operations: &[Operation]) -> bool {
        let (generator, plan) = (self.functions.generator(), &self.functions.plan);
        let expansion =
            self.prepared.expansion.as_ref().filter(|_| Update::is_possible(generator, plan));
        self.prepared.direct.update = None;
        self.prepared.update = expansion.map(|(series, expansion)| {
            let update = self.functions.update(*expansion, operations);
            let delay = update.delay(generator, plan, series);
            (update, delay)
        });
        self.prepared.update.is_some()
    }

    fn update(&mut self, t: f64, states: &[u32], records: &mut [[f64; 4]]) -> bool {
        let Some(code) = &self.prepared.direct.update else {
            return self.update_when_due(t, states, records);
        };
        let call = Call::new(t, &mut self.workspace.get_mut().memory).cases(states);
        code.run(&mut call.output(records.as_flattened_mut()));
        true
    }

    fn expand_term(&mut self, term: usize, t: f64, path: &dyn Trajectory) -> [f64; 4] {
        let (query, mut series) = (
            self.workspace.get_mut().query(&self.functions, t, path, Want::Rates(3, 1.0)),
            [0.0; 4],
        );
        probe(query, &self.functions.terms, &[term as u32], &mut series);
        series
    }

    fn prepare_pulses(&mut self) -> bool {
        let functions = self.functions.clone();
        let (pulses, workspace) = (functions.pulses(), self.workspace.get_mut());
        // The memory has the start values only until the first step, so a later plan watches all.
        if workspace.pulses.has_new_distances(pulses) && self.sliding.field.is_none() {
            let mut x = workspace.memory[functions.plan.layout.states.clone()].to_vec();
            let (tangent, tolerance) = (self.tangent(0.0, &Point(&mut x)), self.events.tolerance);
            let path = tangent.lines();
            let (room, mut signals) = self.workspace.get_mut().for_pulses(&functions, &path);
            room.judge_distances(pulses, &functions.plan, &mut signals, tolerance);
        }
        self.workspace.get_mut().pulses.watches_any(pulses)
    }

    fn find_pulse(
        &self,
        part: Option<usize>,
        during: Interval,
        path: &dyn Trajectory,
    ) -> Option<f64> {
        let (functions, workspace) = (&*self.functions, &mut *self.workspace.borrow_mut());
        let (room, mut signals) = workspace.for_pulses(functions, path);
        first_pulse(functions.pulses(), &functions.plan, room, &mut signals, part, during)
    }

    fn prepare_taylor(&mut self, order: usize) -> bool {
        self.prepared.direct.taylor = None;
        self.prepared.taylor = Some(match self.functions.taylor(order) {
            Some((routine, switches)) => Taylor::Unrolled(routine, switches),
            None => Taylor::Loops(Box::new(Loops::new(
                self.functions.taylor_families(),
                &self.functions.plan,
                order,
            ))),
        });
        true
    }

    fn taylor(&mut self, t: f64, scale: f64, x: &[f64], rows: &mut [f64]) {
        let Some(code) = &self.prepared.direct.taylor else {
            return self.taylor_in_full(t, scale, x, rows);
        };
        code.run(
            &mut Call::new(t, &mut self.workspace.get_mut().memory)
                .step(scale)
                .input(x)
                .output(rows),
        );
    }

    fn taylor_switches(&self) -> usize {
        match &self.prepared.taylor {
            Some(Taylor::Unrolled(_, switches)) => *switches,
            Some(Taylor::Loops(loops)) => loops.switches(),
            None => 0,
        }
    }
}
