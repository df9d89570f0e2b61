//! Functions as lists of instructions.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use saltus_dae::Place;
use saltus_dae::graph::{Binary, Message, Native, Unary};

/// A place in the frame of a call, which holds its arguments, its other locals and its temporaries.
pub(super) type Register = usize;

/// A function, and after it all that it calls.
#[derive(Debug)]
pub(crate) struct Program {
    pub(super) procedures: Vec<Procedure>,
    /// Tells it from every other program.
    pub(super) id: u64,
    /// Whether any call has run out of rounds.
    pub(super) has_run_away: AtomicBool,
}

#[derive(Debug, Default)]
pub(super) struct Procedure {
    pub(super) name: String,
    /// What gives its results, if no instructions do.
    pub(super) native: Option<Arc<dyn Native>>,
    pub(super) instructions: Vec<Instruction>,
    /// Where each instruction was written.
    pub(super) places: Vec<Place>,
    pub(super) registers: usize,
    pub(super) results: Vec<Register>,
}

/// Where there is a result, its register comes first.
#[derive(Debug)]
pub(super) enum Instruction {
    Constant(Register, f64),
    Copy(Register, Register),
    Unary(Register, Unary, Register),
    Binary(Register, Binary, Register, Register),
    /// Reads a local at a position.
    Load(Register, Range<Register>, Register),
    /// Writes a local at a position.
    Store(Range<Register>, Register, Register),
    /// Reads a constant array at a position.
    Entry(Register, Arc<[f64]>, Register),
    /// A procedure, which of its results is meant, and its arguments.
    Call(Register, usize, usize, Vec<Register>),
    Jump(usize),
    JumpUnless(Register, usize),
    /// Counts a round of a loop.
    Round,
    Say(Box<Message>, Vec<Register>),
}

impl Program {
    /// The number of results.
    pub(crate) fn outputs(&self) -> usize {
        self.procedures[0].results.len()
    }

    /// Whether it may have anything to say when it succeeds.
    pub(crate) fn speaks(&self) -> bool {
        let mut instructions = self.procedures.iter().flat_map(|it| &it.instructions);
        let is_remark = |it: &Message| it.level != saltus_dae::graph::Level::Error;
        instructions.any(|it| matches!(it, Instruction::Say(message, _) if is_remark(message)))
    }
}
