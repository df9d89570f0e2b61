//! The integrator's loop. A block starts anew when an event reaches it or its horizon has come, and
//! no other block is looked at.

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::clock::span;
use saltus_numerics::{EventQueue, greater};
use saltus_ode::{
    Archive, Integrator, Interval, Plan, Resettable, Segment, System, Tolerance, Touched,
    Trajectory, faults, persist,
};

use crate::block::Block;
use crate::guards::{GuardQueue, Scene};
use crate::horizon::Horizons;
use crate::modes::Demands;
use crate::partition::Partition;
use crate::path::Path;
use crate::probe::Probe;
use crate::propagators::Propagators;
use crate::work;

pub(crate) struct Propagation {
    path: Path,
    probe: Probe,
    propagators: Propagators,
    horizons: Horizons,
    /// The horizon of each block.
    queue: EventQueue,
    guards: GuardQueue,
    blocks: Vec<Block>,
    /// The blocks that start anew at the present.
    stale: Vec<u32>,
    moved: Vec<u32>,
    /// The planned time, which is the present while the integrator is held or takes its step.
    time: f64,
    span: f64,
    has_started: bool,
    steps: u64,
    /// The work of starting blocks so far.
    work: f64,
}

persist!(Propagation {
    same: span;
    keep: horizons, queue, guards, blocks, stale, moved, time, has_started, steps, work, propagators;
    skip: path, probe;
});

impl Propagation {
    pub(crate) fn new(
        system: &mut dyn System,
        partition: Partition,
        x: &[f64],
        stop: f64,
        tolerance: Tolerance,
    ) -> Outcome<Self> {
        let span = span(stop);
        let (blocks, largest) = (partition.blocks, partition.sizes().map(|it| it.0).max());
        let probe = Probe::new(system, largest.unwrap_or(0)).ok_or_else(|| {
            Fault::new(
                FaultKind::Setup,
                "the method `linear` needs equations that it can differentiate",
            )
        })?;
        Ok(Self {
            path: Path::new(partition, x),
            probe,
            propagators: Propagators::new(Demands { rtol: tolerance.relative(), span }),
            horizons: Horizons::new(system, tolerance),
            queue: EventQueue::new(blocks),
            guards: GuardQueue::new(system.guard_count(), stop),
            blocks: vec![Block::default(); blocks],
            stale: Vec::new(),
            moved: Vec::new(),
            time: 0.0,
            span,
            has_started: false,
            steps: 0,
            work: 0.0,
        })
    }

    /// Stops a block at the present, so that it can start anew.
    #[inline]
    fn make_stale(&mut self, block: u32, is_touched: bool) {
        let entry = &mut self.blocks[block as usize];
        entry.is_touched |= is_touched;
        if !std::mem::replace(&mut entry.is_stale, true) {
            self.path.restart(block as usize, self.time);
            self.stale.push(block);
        }
    }

    /// Gives a stale block its motion and its horizon, and marks its guards.
    #[inline]
    fn start(&mut self, system: &mut dyn System, number: u32) -> Outcome {
        let (block, now) = (number as usize, self.time);
        self.path.partition.guards.row(block).for_each(|guard| self.guards.mark(guard, false));
        let is_touched = self.blocks[block].is_touched;
        let known = (&mut self.propagators, &self.horizons);
        if !self.probe.start(system, &mut self.path, known, (block, is_touched), now) {
            return Err(self.not_finite(system));
        }
        self.path.forget();
        let (states, length) =
            (self.path.partition.states(&number), self.horizons.of(&self.path, block, now));
        if now + length <= now {
            return Err(faults::vanishing_step(system, states[0] as usize, length));
        }
        let (entry, has_horizon) = (&mut self.blocks[block], length < f64::INFINITY);
        if has_horizon || entry.has_horizon {
            self.queue.set(block, greater(now + length, now));
        }
        *entry = Block {
            steps: entry.steps.saturating_add(1),
            is_stale: false,
            is_touched: false,
            has_horizon,
        };
        if self.horizons.has_readers {
            self.moved.extend(states);
        }
        self.steps += 1;
        self.work += work::of_start(states.len(), self.path.partition.guards.row(block).len());
        Ok(())
    }

    /// Starts the stale blocks, and plans what comes next.
    #[inline]
    fn plan(&mut self, system: &mut dyn System, limit: f64) -> Outcome<Plan> {
        let now = self.time;
        self.moved.clear();
        while let Some(block) = self.stale.pop() {
            self.start(system, block)?;
        }
        let scene = &mut Scene {
            system,
            path: &self.path,
            blocks: &self.blocks,
            horizons: &self.queue,
            now,
            limit,
            span: self.span,
        };
        let plan = self.guards.plan(scene)?;
        self.time = plan.time;
        Ok(plan)
    }

    #[cold]
    fn not_finite(&self, system: &mut dyn System) -> Fault {
        let x: Vec<_> =
            (0..self.path.signals()).map(|state| self.path.value(state, self.time)).collect();
        faults::not_finite(system, self.time, &x)
    }
}

impl Integrator for Propagation {
    fn step(&mut self, system: &mut dyn System) -> Outcome<Plan> {
        let (block, horizon) = self.queue.first();
        if horizon <= self.time {
            self.make_stale(block as u32, false);
        }
        self.plan(system, f64::INFINITY)
    }

    fn crossed(&self) -> &[u32] {
        &self.guards.crossed
    }

    fn hold(&mut self, t: f64) {
        if t < self.time {
            self.guards.release_crossed();
        }
        self.time = t;
    }

    fn resume(&mut self, system: &mut dyn System, touched: &Touched) -> Outcome<Plan> {
        self.resume_within(system, touched, f64::INFINITY)
    }

    fn resume_within(
        &mut self,
        system: &mut dyn System,
        touched: &Touched,
        limit: f64,
    ) -> Outcome<Plan> {
        if touched.everything || !std::mem::replace(&mut self.has_started, true) {
            self.has_started = true;
            (0..self.blocks.len() as u32).rev().for_each(|block| self.make_stale(block, true));
            (0..self.guards.len() as u32).for_each(|guard| self.guards.mark(guard, true));
        }
        for &state in &touched.derivatives {
            self.make_stale(self.path.partition.place(state as usize).block, true);
        }
        touched.guards.iter().for_each(|&guard| self.guards.mark(guard, true));
        self.guards.release_crossed();
        self.plan(system, limit)
    }

    fn moved(&self) -> &[u32] {
        &self.moved
    }

    fn segment(&self, state: usize) -> Segment {
        self.horizons.segment(&self.path, state)
    }

    fn forgo_segments(&mut self) {
        self.horizons.has_readers = false;
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn steps_of(&self, state: usize) -> u64 {
        self.blocks[self.path.partition.place(state).block as usize].steps.into()
    }

    fn work(&self) -> Option<f64> {
        Some(
            self.work
                + work::of_searches(self.guards.searches)
                + work::of_modes(self.propagators.cubes),
        )
    }

    fn name(&self) -> Option<&str> {
        Some("linear")
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
        archive.keep(&mut self.path.starts[..]);
        for (block, motion) in self.path.motions.iter_mut().enumerate() {
            motion.archive(
                self.path.partition.states(&(block as u32)).len(),
                &mut self.propagators,
                archive,
            );
        }
        self.path.forget();
    }
}

impl Resettable for Propagation {
    fn reset(&mut self, state: usize, value: f64) {
        self.make_stale(self.path.partition.place(state).block, false);
        self.path.starts[state][1] = value;
    }
}

impl Trajectory for Propagation {
    fn signals(&self) -> usize {
        self.path.signals()
    }

    fn value(&self, state: usize, t: f64) -> f64 {
        self.path.value(state, t)
    }

    fn series(&self, state: usize, t: f64, coefficients: &mut [f64]) {
        self.path.series(state, t, coefficients);
    }

    fn scaled_series(&self, state: usize, t: f64, scale: f64, coefficients: &mut [f64]) {
        self.path.scaled_series(state, t, scale, coefficients);
    }

    fn degree(&self) -> usize {
        self.path.degree()
    }

    fn bounds(&self, state: usize, during: Interval) -> [Interval; 3] {
        self.path.bounds(state, during)
    }
}
