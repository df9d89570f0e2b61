//! Functions that are written when they are first run, and then shared by all runs of a model.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use saltus_dae::Dae;
use saltus_ir::{Backend, Call, Function, MachineCode, Routine, Status};

use crate::cases::{Arm, Cases};
use crate::emit::{Emitter, Signals, Site, Style};
use crate::layout::Layout;

/// What writing a function adds to.
#[derive(Debug)]
pub(crate) struct Workbench {
    pub(crate) dae: Dae,
    pub(crate) sites: Vec<Site>,
}

/// Writes the functions of one model for one backend.
#[derive(Clone)]
pub(crate) struct Generator {
    pub(crate) layout: Arc<Layout>,
    pub(crate) workbench: Arc<Mutex<Workbench>>,
    pub(crate) backend: Option<Backend>,
}

impl Generator {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Workbench> {
        self.workbench.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The style of what an integrator runs at every step.
    pub(crate) fn fast(&self, signals: Signals) -> Style {
        let fuses = self.backend.is_some_and(|backend| backend.has_multiply_add);
        Style { signals, size: self.layout.size, fuses, widens: fuses }
    }

    /// The style of what decides events: each operation is rounded as it is written.
    pub(crate) fn literal(&self, signals: Signals) -> Style {
        Style { signals, size: self.layout.size, fuses: false, widens: false }
    }

    pub(crate) fn function(
        &self,
        name: &str,
        style: Style,
        write: impl FnOnce(&mut Emitter<'_>),
    ) -> Function {
        let Workbench { dae, sites } = &mut *self.lock();
        let mut emitter = Emitter::new(&mut dae.model.graph, &self.layout, sites, style);
        write(&mut emitter);
        emitter.finish(name)
    }

    pub(crate) fn routine(
        &self,
        name: &str,
        style: Style,
        write: impl FnOnce(&mut Emitter<'_>),
    ) -> Routine {
        Routine::new(self.function(name, style, write), self.backend)
    }
}

type WriteArm = Box<dyn Fn(&mut Emitter<'_>, &Arm) + Send + Sync>;

/// One thing that can be computed for each of some [`Cases`].
pub(crate) struct CaseCode {
    generator: Generator,
    cases: Arc<Cases>,
    name: String,
    style: Style,
    /// How many numbers of the output each case has.
    outputs: usize,
    write: WriteArm,
    routines: Box<[OnceLock<Routine>]>,
}

impl CaseCode {
    pub(crate) fn new(
        generator: &Generator,
        cases: &Arc<Cases>,
        name: impl Into<String>,
        style: Style,
        outputs: usize,
        write: impl Fn(&mut Emitter<'_>, &Arm) + Send + Sync + 'static,
    ) -> Self {
        Self {
            generator: generator.clone(),
            cases: cases.clone(),
            name: name.into(),
            style,
            outputs,
            write: Box::new(write),
            routines: (0..cases.chunks()).map(|_| OnceLock::new()).collect(),
        }
    }

    /// Runs the cases of a call, in order.
    #[inline]
    pub(crate) fn run(&self, call: &mut Call<'_>) -> Status {
        match &*self.routines {
            [only] if let Some(routine) = only.get() => routine.run(call),
            _ => self.run_in_chunks(call),
        }
    }

    #[inline(never)]
    fn run_in_chunks(&self, call: &mut Call<'_>) -> Status {
        let (mut done, all) = (0, call.cases);
        for cases in all.chunk_by(|&a, &b| self.cases.chunk_of(a) == self.cases.chunk_of(b)) {
            let mut part =
                Call::new(call.time, call.memory).step(call.step).input(call.input).cases(cases);
            part.output = &mut call.output[done * self.outputs..];
            if let Some(host) = &mut call.host {
                part.host = Some(&mut **host);
            }
            let status = self.routine(self.cases.chunk_of(cases[0])).run(&mut part);
            if status != 0 {
                return status;
            }
            done += cases.len();
        }
        0
    }

    fn routine(&self, chunk: usize) -> &Routine {
        self.routines[chunk].get_or_init(|| {
            let mut function = self
                .generator
                .function(&self.name, self.style, |to| self.cases.dispatch(to, chunk, &self.write));
            function.per_case = Some(self.outputs);
            Routine::new(function, self.generator.backend)
        })
    }

    /// The machine code of all cases, if that is one function and has been compiled.
    pub(crate) fn machine_code(&self) -> Option<Arc<dyn MachineCode>> {
        let [only] = &*self.routines else { return None };
        only.get()?.machine_code()
    }

    /// All its functions.
    pub(crate) fn functions(&self) -> impl Iterator<Item = &Function> {
        (0..self.routines.len()).map(|chunk| self.routine(chunk).function())
    }
}
