//! All the functions of a model for one backend, and all else that its runs share.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use saltus_dae::graph::ONE;
use saltus_dae::{Element, Map};
use saltus_ir::{Backend, Function, Routine};
use saltus_ode::lanes::Work;
use saltus_ode::{Expansion, Operation, Structure, Tableau};

use crate::blocks::demand::SharedBlocks;
use crate::blocks::functions::BlockFunctions;
use crate::code::{CaseCode, Generator};
use crate::emit::Signals;
use crate::events::functions::EventFunctions;
use crate::events::readers::Readers;
use crate::kernels::lanes::InLanes;
use crate::kernels::stage::{Shape, StageCode};
use crate::kernels::update::Update;
use crate::kernels::{derivatives, expansion, fused, taylor};
use crate::plan::Plan;
use crate::pulses::Pulses;
use crate::sliding::Field;
use crate::start::{Start, StartPlan};

pub(crate) struct Functions {
    pub(super) plan: Arc<Plan>,
    pub(super) blocks: SharedBlocks,
    pub(super) events: EventFunctions,
    /// Writes the Taylor coefficients of a term of a sum.
    pub(super) terms: CaseCode,
    /// Writes the derivative of one state.
    pub(super) single_derivatives: CaseCode,
    /// These two are kept here unless subscripts depend on parameters, which differ between runs.
    pub(super) structure: OnceLock<Arc<Structure>>,
    pub(super) readers: OnceLock<Arc<Readers>>,
    derivatives: OnceLock<Routine>,
    has_calls: OnceLock<bool>,
    directional: OnceLock<Routine>,
    pulses: OnceLock<Pulses>,
    taylor_families: OnceLock<Arc<taylor::Families>>,
    start: OnceLock<Arc<Start>>,
    sliding: OnceLock<(Arc<Field>, Arc<Self>)>,
    /// By the overridden elements that initial equations would decide.
    other_starts: Cache<Vec<Element>, Arc<Start>>,
    fused: Cache<usize, Option<Arc<Routine>>>,
    stages: Cache<Shape, Option<Arc<StageCode>>>,
    expansions: Cache<Expansion, Arc<CaseCode>>,
    updates: Cache<Expansion, Arc<Update>>,
    /// By order, with the number of switches.
    taylor: Cache<usize, Option<(Arc<Routine>, usize)>>,
    /// By the address of the function for one run.
    lanes: Cache<usize, Option<Arc<InLanes>>>,
}

struct Cache<K, V>(Mutex<Map<K, V>>);

impl<K: std::hash::Hash + Eq, V: Clone> Cache<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(key)
            .or_insert_with(make)
            .clone()
    }
}

impl Functions {
    pub(crate) fn new(plan: Arc<Plan>, backend: Option<Backend>) -> Self {
        let generator =
            Generator { layout: plan.layout.clone(), workbench: plan.workbench.clone(), backend };
        let style = generator.literal(Signals::Host);
        let terms = CaseCode::new(
            &generator,
            &plan.derivatives.term_cases,
            "terms of sums",
            style,
            4,
            |to, arm| {
                let mut rate = arm.roots[0];
                let coefficients = [1.0, 1.0, 2.0, 6.0].map(|factorial| {
                    let (own, factorial) = (rate, to.graph.constant(factorial));
                    rate = to.graph.rate(own, 3, ONE);
                    to.graph.div(own, factorial)
                });
                to.output(&coefficients);
            },
        );
        let single_derivatives = CaseCode::new(
            &generator,
            &plan.derivatives.cases,
            "single derivatives",
            style,
            1,
            |to, arm| to.output(&arm.roots[1..]),
        );
        let functions = BlockFunctions::of_run(&generator, plan.program.clone());
        Self {
            events: EventFunctions::new(&generator, &plan.events),
            blocks: SharedBlocks { generator, functions, wiring: OnceLock::new() },
            plan,
            terms,
            single_derivatives,
            structure: OnceLock::new(),
            readers: OnceLock::new(),
            derivatives: OnceLock::new(),
            has_calls: OnceLock::new(),
            directional: OnceLock::new(),
            pulses: OnceLock::new(),
            taylor_families: OnceLock::new(),
            start: OnceLock::new(),
            sliding: OnceLock::new(),
            other_starts: Cache::new(),
            fused: Cache::new(),
            stages: Cache::new(),
            expansions: Cache::new(),
            updates: Cache::new(),
            taylor: Cache::new(),
            lanes: Cache::new(),
        }
    }

    pub(super) fn generator(&self) -> &Generator {
        &self.blocks.generator
    }

    #[inline]
    pub(super) fn derivatives(&self) -> &Routine {
        self.derivatives.get_or_init(|| derivatives::values(self.generator(), &self.plan))
    }

    /// Whether the derivatives call a function that is not inlined.
    pub(super) fn calls_in_derivatives(&self) -> bool {
        *self.has_calls.get_or_init(|| !self.derivatives().function().callees().is_empty())
    }

    pub(super) fn directional(&self) -> &Routine {
        self.directional.get_or_init(|| derivatives::directional(self.generator(), &self.plan))
    }

    pub(super) fn pulses(&self) -> &Pulses {
        self.pulses.get_or_init(|| Pulses::new(self.generator(), &self.plan))
    }

    /// The plan that can slide, and its functions.
    pub(super) fn sliding(&self, make: impl FnOnce() -> Field) -> &(Arc<Field>, Arc<Self>) {
        self.sliding.get_or_init(|| {
            let field = make();
            let functions = Self::new(field.plan.clone(), self.generator().backend);
            (Arc::new(field), Arc::new(functions))
        })
    }

    pub(super) fn fused(&self, tableau: &'static Tableau) -> Option<Arc<Routine>> {
        self.fused.get(std::ptr::from_ref(tableau).addr(), || {
            fused::step(self.generator(), &self.plan, tableau).map(Arc::new)
        })
    }

    pub(super) fn stage(&self, shape: Shape) -> Option<Arc<StageCode>> {
        let derivatives = self.derivatives();
        self.stages
            .get(shape, || StageCode::new(self.generator(), derivatives, shape).map(Arc::new))
    }

    pub(super) fn expansion(&self, wanted: Expansion) -> Arc<CaseCode> {
        self.expansions
            .get(wanted, || Arc::new(expansion::series(self.generator(), &self.plan, wanted)))
    }

    /// The first that is asked for with an expansion is shared.
    pub(super) fn update(&self, expansion: Expansion, operations: &[Operation]) -> Arc<Update> {
        let make = || Arc::new(Update::new(expansion, operations));
        let shared = self.updates.get(expansion, make);
        if shared.operations == operations { shared } else { make() }
    }

    pub(super) fn taylor(&self, order: usize) -> Option<(Arc<Routine>, usize)> {
        let make = || taylor::coefficients(self.generator(), &self.plan, order);
        self.taylor.get(order, || make().map(|(routine, switches)| (Arc::new(routine), switches)))
    }

    pub(super) fn lanes(&self, work: Work) -> Option<Arc<InLanes>> {
        let of = |routine: &Routine| {
            let make = || InLanes::new(self.generator(), routine.function()).map(Arc::new);
            self.lanes.get(std::ptr::from_ref(routine).addr(), make)
        };
        match work {
            Work::Derivatives if !self.plan.derivatives.reads_storage() => of(self.derivatives()),
            Work::FusedStep(tableau) => of(&*self.fused(tableau)?),
            Work::Taylor(order) if let (routine, 0) = self.taylor(order)? => of(&routine),
            _ => None,
        }
    }

    pub(super) fn taylor_families(&self) -> Arc<taylor::Families> {
        self.taylor_families
            .get_or_init(|| Arc::new(taylor::Families::new(self.generator(), &self.plan)))
            .clone()
    }

    fn usual_start(&self) -> &Arc<Start> {
        self.start.get_or_init(|| {
            Arc::new(Start::new(
                self.generator(),
                self.plan.start.clone(),
                &self.plan.derivatives.hoisted,
            ))
        })
    }

    /// The start, sorted for the elements that are overridden although equations would decide them.
    pub(super) fn start(&self, overridden: Vec<Element>) -> Result<Arc<Start>, saltus_dae::Error> {
        if overridden.is_empty() {
            return Ok(self.usual_start().clone());
        }
        let mut starts = self.other_starts.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = starts.get(&overridden) {
            return Ok(known.clone());
        }
        let plan =
            StartPlan::new(&mut self.generator().lock().dae, &self.plan.layout, &overridden)?;
        let start =
            Arc::new(Start::new(self.generator(), Arc::new(plan), &self.plan.derivatives.hoisted));
        starts.insert(overridden, start.clone());
        Ok(start)
    }

    /// The functions that every method needs.
    pub(crate) fn listing(&self) -> Vec<&Function> {
        let mut functions = self.usual_start().functions();
        functions.extend(self.blocks.functions.functions());
        functions.push(self.derivatives().function());
        for code in [&self.events.differences, &self.events.timers, &self.events.actions] {
            functions.extend(code.functions());
        }
        functions.retain(|function| !function.body.is_empty());
        functions
    }
}
