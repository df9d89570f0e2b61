//! Which loops threads may share.

use saltus_ir::{Instruction, Operation, Rounds};

use crate::wide::BLOCK;

/// So many instructions of a loop in vectors take as long as a number does to come from the second
/// cache, which is the unit of work for threads: 0.1 ns, or 3 cycles for eight lanes.
const INSTRUCTIONS_PER_NUMBER: usize = 4;

/// A loop with less work stays within its part. Two threads would each have less than it takes to
/// wake one.
const LEAST_WORK: usize = 1 << 18;

/// An outermost loop whose rounds can be cut into pieces.
#[derive(Clone, Copy)]
pub(crate) struct SharedLoop {
    pub(crate) work: usize,
    rounds: usize,
    /// A piece begins at a multiple of this.
    granule: usize,
}

impl SharedLoop {
    /// A loop with a sum is not shared, since the order of its terms would depend on the pieces.
    pub(crate) fn of(instruction: &Instruction) -> Option<Self> {
        let Instruction::Loop(repeated) = instruction else { return None };
        let (Rounds::Fixed(rounds), true) = (repeated.rounds, repeated.sums.is_empty()) else {
            return None;
        };
        let work = instructions_run(instruction)? / INSTRUCTIONS_PER_NUMBER;
        let is_innermost = repeated.body.iter().all(|it| it.lists().is_empty());
        let granule = if is_innermost { BLOCK } else { 1 };
        (repeated.independent && work >= LEAST_WORK).then_some(Self {
            work,
            rounds: rounds as usize,
            granule,
        })
    }

    /// The first round of one of so many `pieces`, and that before which it ends.
    pub(crate) fn piece(&self, piece: usize, pieces: usize) -> [usize; 2] {
        let granules = self.rounds.div_ceil(self.granule);
        [piece, piece + 1].map(|it| (granules * it / pieces * self.granule).min(self.rounds))
    }
}

/// There is no count for what could call other code, or end the call.
fn instructions_run(instruction: &Instruction) -> Option<usize> {
    let rounds = match instruction {
        Instruction::Let(_, Operation::Call(..) | Operation::Apply(..)) => return None,
        Instruction::Return(_) => return None,
        Instruction::Loop(repeated) if let Rounds::Fixed(rounds) = repeated.rounds => rounds,
        _ => 1,
    };
    let mut inner = instruction.lists().into_iter().flatten();
    let each =
        inner.try_fold(1_usize, |sum, it| Some(sum.saturating_add(instructions_run(it)?)))?;
    Some(each.saturating_mul(rounds as usize))
}
