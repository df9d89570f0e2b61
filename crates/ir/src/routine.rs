//! Choosing between the interpreter and machine code.
//!
//! Most of a model's functions run once or twice, and compiling them would take longer than the
//! whole of a short run. So a function is interpreted until that has cost as much as compiling it
//! will. This is the rule of the ski-rental problem (Karlin, Manasse, Rudolph and Sleator,
//! *Competitive Snoopy Caching*, 1988), which never pays more than twice the best choice. It goes
//! by counts, and the two ways give the same bits, so no result depends on it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::call::{Call, Status};
use crate::function::{Function, Instruction, Rounds};
use crate::interpreter::interpret;

/// The cost of compiling a function, and that for each of its instructions, counted in interpreted
/// instructions: about 50 and 1.5 microseconds, against 5 nanoseconds.
const COST_OF_FUNCTION: u64 = 10_000;
const COST_OF_INSTRUCTION: u64 = 300;

/// A function as machine code.
pub trait MachineCode: Send + Sync {
    /// Does what [`interpret`] does.
    fn run(&self, call: &mut Call<'_>) -> Status;
}

/// A compiler for this machine.
#[derive(Clone, Copy, Debug)]
pub struct Backend {
    /// Makes machine code, if it can.
    pub compile: fn(&Function) -> Option<Box<dyn MachineCode>>,
    /// Whether the machine has an instruction for [`MultiplyAdd`](crate::Operation::MultiplyAdd).
    pub has_multiply_add: bool,
    /// Whether a function is compiled at its first call, whatever that costs.
    pub is_eager: bool,
}

/// A function that is ready to run, on any number of threads.
pub struct Routine {
    function: Function,
    backend: Option<Backend>,
    compiled: OnceLock<Option<Arc<dyn MachineCode>>>,
    /// The instructions that one call or case is expected to run, and those that have been run.
    work: u64,
    spent: AtomicU64,
    cost_of_compiling: u64,
}

impl Routine {
    /// Without a backend, the function is always interpreted.
    pub fn new(function: Function, backend: Option<Backend>) -> Self {
        debug_assert!(function.verify().is_ok(), "{:?}\n{function}", function.verify());
        Self {
            work: work(&function.body),
            cost_of_compiling: COST_OF_FUNCTION + COST_OF_INSTRUCTION * function.size() as u64,
            spent: AtomicU64::new(0),
            compiled: OnceLock::new(),
            function,
            backend,
        }
    }

    /// The function.
    pub fn function(&self) -> &Function {
        &self.function
    }

    /// The instructions that one call is expected to run.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Its machine code, once it has any. To call that saves a few loads.
    pub fn machine_code(&self) -> Option<Arc<dyn MachineCode>> {
        self.compiled.get()?.clone()
    }

    /// Runs it.
    #[inline]
    pub fn run(&self, call: &mut Call<'_>) -> Status {
        match self.compiled.get() {
            Some(Some(code)) => code.run(call),
            _ => self.run_cold(call),
        }
    }

    /// Whether it has machine code, for a caller that has another way to the same result. That way
    /// is about to lose as long as so many interpreted instructions take.
    #[inline]
    pub fn is_compiled_after(&self, loss: u64) -> bool {
        self.compiled.get().map_or_else(|| self.spend(loss).is_some(), Option::is_some)
    }

    #[inline(never)]
    fn run_cold(&self, call: &mut Call<'_>) -> Status {
        match self.spend(self.work.saturating_mul(call.cases.len().max(1) as u64)) {
            Some(code) => code.run(call),
            None => interpret(&self.function, call),
        }
    }

    /// Counts work that machine code would save, and gives that code if it is now due.
    fn spend(&self, work: u64) -> Option<&dyn MachineCode> {
        let backend = self.backend?;
        let spent = self.spent.fetch_add(work, Ordering::Relaxed).saturating_add(work);
        if !backend.is_eager && spent <= self.cost_of_compiling {
            return None;
        }
        self.compiled.get_or_init(|| (backend.compile)(&self.function).map(Arc::from)).as_deref()
    }
}

/// The instructions that a list runs, if each branch is as likely as any other. A loop whose length
/// is not known may be long, so it counts as one that is worth compiling.
fn work(list: &[Instruction]) -> u64 {
    let of_one = |instruction: &Instruction| {
        let lists = instruction.lists();
        let inner = lists.iter().fold(0_u64, |sum, list| sum.saturating_add(work(list)));
        let rounds = match instruction {
            Instruction::Loop(repeated) => match repeated.rounds {
                Rounds::Fixed(rounds) => rounds.into(),
                Rounds::Counted(_) => COST_OF_FUNCTION,
            },
            _ => 1,
        };
        (inner / lists.len().max(1) as u64).saturating_mul(rounds).saturating_add(1)
    };
    list.iter().map(of_one).fold(0, u64::saturating_add)
}

impl std::fmt::Debug for Routine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Routine").field("name", &self.function.name).finish_non_exhaustive()
    }
}
