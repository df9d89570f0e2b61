//! The memory of one run, and the evaluation of functions in it.

use std::sync::{Arc, OnceLock};

use saltus_dae::graph::Graph;
use saltus_ir::Call;
use saltus_ode::{Trajectory, persist};

use super::functions::Functions;
use crate::blocks::demand::{Evaluator, Query, Want};
use crate::blocks::wiring::Wiring;
use crate::code::CaseCode;
use crate::pulses::{Room, Signals};
use crate::reads::Reads;

#[derive(Default)]
pub(super) struct Workspace {
    pub(super) memory: Vec<f64>,
    pub(super) evaluator: Evaluator,
    pub(super) pulses: Room,
}

persist!(Workspace { keep: memory; skip: evaluator, pulses; });

impl Workspace {
    /// One with nothing evaluated yet.
    pub(super) fn new(functions: &Functions, memory: Vec<f64>) -> Self {
        let mut this = Self { memory, ..Self::default() };
        // A Jacobian is put together in the second layer.
        this.make_room(functions, if functions.plan.program.systems.is_empty() { 1 } else { 2 });
        if !functions.plan.layout.delays.is_empty() {
            this.make_room(functions, Want::Rates(3, 1.0).layers());
        }
        if functions.plan.has_guards_on_loops() {
            this.make_room(functions, Want::Rounding.layers());
        }
        this
    }

    #[inline]
    pub(super) fn make_room(&mut self, functions: &Functions, layers: usize) {
        if self.memory.len() < layers * functions.plan.layout.size {
            self.memory.resize(layers * functions.plan.layout.size, 0.0);
        }
    }

    /// Begins to look at a trajectory.
    #[inline(always)]
    pub(super) fn query<'a>(
        &'a mut self,
        functions: &'a Functions,
        time: f64,
        path: &'a dyn Trajectory,
        want: Want,
    ) -> (Query<'a>, &'a mut [f64]) {
        if want.layers() > 1 {
            self.make_room(functions, want.layers());
        }
        if let Want::Bounds(end) = want {
            self.memory[functions.plan.layout.end_of_interval()] = end;
        }
        self.evaluator.begin_epoch();
        let query = Query {
            shared: &functions.blocks,
            evaluator: &mut self.evaluator,
            path,
            time,
            want,
            is_unbounded: false,
        };
        (query, &mut self.memory)
    }

    /// What the search for pulses works with, along a trajectory.
    #[inline]
    pub(super) fn for_pulses<'a>(
        &'a mut self,
        functions: &'a Functions,
        path: &'a dyn Trajectory,
    ) -> (&'a mut Room, Signals<'a>) {
        self.make_room(functions, Want::Rounding.layers());
        let Self { memory, evaluator, pulses } = self;
        let Functions { blocks, single_derivatives: derivatives, terms, .. } = functions;
        (pulses, Signals { blocks, evaluator, memory, path, derivatives, terms })
    }

    /// Runs the blocks that the derivatives need at a point.
    #[inline(never)]
    pub(super) fn run_blocks(&mut self, functions: &Functions, time: f64, x: &[f64]) {
        self.memory[functions.plan.layout.states.clone()].copy_from_slice(x);
        self.evaluator.run_schedule(&functions.blocks, time, 0, 1.0, &mut self.memory);
    }

    /// What `make` gives, from `cache` if it is the same for all runs. It is given the wiring of the
    /// blocks if anything reads them. There is nothing past the limit on dependencies.
    pub(super) fn wired<T>(
        &mut self,
        functions: &Functions,
        cache: &OnceLock<Arc<T>>,
        make: impl FnOnce(&Graph, &mut Reads<'_>, Option<&Wiring>) -> T,
    ) -> Option<Arc<T>> {
        if let Some(made) = cache.get() {
            return Some(made.clone());
        }
        let plan = &functions.plan;
        let reads_blocks = plan.events.reads_blocks || plan.derivatives.reads_blocks();
        let blocks =
            reads_blocks.then(|| self.evaluator.wiring(&functions.blocks, &self.memory).clone());
        let graph = &functions.generator().lock().dae.model.graph;
        let mut lister = Reads::new(graph, Some(&self.memory));
        let made = Some(Arc::new(make(graph, &mut lister, blocks.as_deref())))
            .filter(|_| !lister.is_over_limit())?;
        let is_shared = !lister.depends_on_parameters
            && (!reads_blocks || functions.blocks.wiring.get().is_some());
        Some(if is_shared { cache.get_or_init(|| made).clone() } else { made })
    }
}

/// Runs cases on a query, and says whether all that it has read could be bounded.
#[inline(always)]
pub(super) fn probe(
    (mut query, memory): (Query<'_>, &mut [f64]),
    code: &CaseCode,
    cases: &[u32],
    output: &mut [f64],
) -> bool {
    code.run(
        &mut Call::new(query.time, memory).step(1.0).cases(cases).output(output).host(&mut query),
    );
    !query.is_unbounded
}
