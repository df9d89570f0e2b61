//! The derivatives of a large system, in one pass with the sum that leads to the next stage.

use saltus_ir::{Call, Routine};
use saltus_ode::internal::FusedStage;
use smallvec::SmallVec;

use crate::code::Generator;

/// There is a function for each multiple of this many earlier terms, so that a tableau needs few. A term
/// that is not wanted reads the start once more, from the first cache.
const TERMS_AT_A_TIME: usize = 4;

/// A plain stage and its sum move this many rows beside those of the earlier terms.
const OTHER_ROWS: usize = 7;

/// Fusion saves about a third of the 0.06 ns that a number takes to come from the L2 cache. So
/// many numbers save the 5 ns of an interpreted instruction.
const NUMBERS_PER_INSTRUCTION: f64 = 256.0;

/// So many instructions of a loop in vectors take as long as that number does. A loop with more of them
/// does not wait for the cache, and saves less in proportion.
const INSTRUCTIONS_PER_NUMBER: f64 = 4.0;

/// What tells one function from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    earlier_terms: usize,
    /// The length of all the rows.
    length: usize,
}

impl Shape {
    pub(crate) fn of(stage: &FusedStage<'_>, rows: &[f64]) -> Self {
        let earlier_terms = stage.earlier.len().next_multiple_of(TERMS_AT_A_TIME);
        Self { earlier_terms, length: rows.len() }
    }
}

pub(crate) struct StageCode {
    routine: Routine,
    shape: Shape,
    /// What a plain stage loses, in interpreted instructions.
    loss: u64,
}

impl StageCode {
    pub(crate) fn new(generator: &Generator, derivatives: &Routine, shape: Shape) -> Option<Self> {
        let (states, terms) = (generator.layout.states.len(), shape.earlier_terms);
        let function = derivatives.function().with_sum(terms + 1, states, shape.length)?;
        let numbers = (states * (OTHER_ROWS + terms)) as f64;
        let lightness = (INSTRUCTIONS_PER_NUMBER * numbers / derivatives.work() as f64).min(1.0);
        let loss = (lightness * numbers / NUMBERS_PER_INSTRUCTION) as u64;
        Some(Self { routine: Routine::new(function, generator.backend), shape, loss })
    }

    /// Whether it is compiled, as it is once plain stages have lost as much as that costs.
    pub(crate) fn is_ready(&self) -> bool {
        self.routine.is_compiled_after(self.loss)
    }

    pub(crate) fn run(&self, stage: &FusedStage<'_>, memory: &mut [f64], rows: &mut [f64]) {
        let mut input = SmallVec::<[f64; 32]>::new();
        input.extend_from_slice(&[stage.point, stage.start, stage.next].map(|it| it as f64));
        let unwanted = self.shape.earlier_terms - stage.earlier.len();
        let padding = std::iter::repeat_n((0.0, stage.start), unwanted);
        for (weight, row) in padding.chain(stage.earlier.iter().copied()).chain([stage.stage]) {
            input.push(weight);
            input.push(row as f64);
        }
        self.routine.run(&mut Call::new(stage.t, memory).input(&input).output(rows));
    }
}
