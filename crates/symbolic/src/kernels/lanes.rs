//! The functions of a small system, for several runs at once.

use saltus_ir::{Backend, Call, Function, Routine};
use saltus_ode::lanes::{Code, LANES, Row};

use crate::code::Generator;

pub(crate) struct InLanes {
    routine: Routine,
    /// Where a run keeps its constants.
    pub(crate) addresses: Vec<usize>,
}

impl InLanes {
    /// Without machine code, lanes would gain nothing, so it is compiled at once.
    pub(crate) fn new(generator: &Generator, function: &Function) -> Option<Self> {
        let backend = Backend { is_eager: true, ..generator.backend? };
        let (function, addresses) =
            function.in_lanes(LANES as u32, generator.layout.states.len())?;
        Some(Self { routine: Routine::new(function, Some(backend)), addresses })
    }
}

impl Code for InLanes {
    fn run(&self, input: &[Row], output: &mut [Row]) {
        let call = Call::new(0.0, &mut []).input(input.as_flattened());
        self.routine.run(&mut call.output(output.as_flattened_mut()));
    }
}
