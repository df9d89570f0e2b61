//! The results of a program, as generated code and the Taylor method ask for them.

use std::cell::RefCell;
use std::sync::Arc;

use saltus_ir::{Bounds, Opaque};
use saltus_numerics::series::{Expandable, Numbers, Tape};

use super::arithmetic::{Intervals, Reals, Recording};
use super::machine::{Machine, Remark, Stop};
use super::program::Program;

impl Program {
    /// Its results, or why there are none.
    pub(crate) fn results(&self, arguments: &[f64]) -> Result<Vec<f64>, String> {
        Machine::new(self, Reals).call(0, arguments).map_err(|stop| match stop {
            Stop::Failed(cause) => cause,
            Stop::Undecided => unreachable!("a number decides every test"),
        })
    }

    /// What it prints and warns of.
    pub(crate) fn remarks(&self, arguments: &[f64]) -> Vec<Remark> {
        let mut machine = Machine::new(self, Reals);
        machine.remarks = Some(Vec::new());
        _ = machine.call(0, arguments);
        machine.remarks.unwrap_or_default()
    }
}

/// One result of a program, as a function of the condition of the call and then its arguments.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub(crate) program: Arc<Program>,
    pub(crate) number: usize,
}

impl Opaque for Output {
    fn name(&self) -> String {
        format!("{}.{}", self.program.procedures[0].name, self.number)
    }

    fn apply(&self, operands: &[f64]) -> f64 {
        if operands[0] == 0.0 {
            return 0.0;
        }
        remembered(2 * self.program.id, operands, self.number, || {
            match self.program.results(&operands[1..]) {
                Ok(results) => results.into_iter().chain([1.0]).collect(),
                Err(_) => [vec![f64::NAN; self.program.outputs()], vec![0.0]].concat(),
            }
        })
    }
}

/// The lower or the upper bound on an output, as a function of both bounds on each operand.
#[derive(Debug)]
pub(crate) struct Bound(pub(crate) Output, pub(crate) usize);

impl Opaque for Bound {
    fn name(&self) -> String {
        format!("{} of {}", ["least", "greatest"][self.1], self.0.name())
    }

    fn apply(&self, operands: &[f64]) -> f64 {
        let Self(Output { program, number }, end) = self;
        if operands[..2] == [0.0; 2] {
            return 0.0;
        }
        remembered(2 * program.id + 1, operands, 2 * number + end, || {
            let arguments: Vec<_> =
                operands[2..].chunks(2).map(|it| Bounds(it[0], it[1])).collect();
            let results = match Machine::new(program, Intervals).call(0, &arguments) {
                Ok(results) => [results, vec![Bounds::exactly(1.0)]].concat(),
                Err(_) => vec![Bounds::EVERYTHING; program.outputs() + 1],
            };
            results.into_iter().flat_map(|it| [it.0, it.1]).collect()
        })
    }
}

impl Expandable for Output {
    /// The series is that of the way through the function that the values take.
    fn coefficient(&self, operands: &[Vec<f64>], k: usize) -> f64 {
        if k == 0 {
            return self.apply(&operands.iter().map(|it| it[0]).collect::<Vec<_>>());
        }
        if operands[0][0] == 0.0 || self.number == self.program.outputs() {
            return 0.0;
        }
        let (mut tape, arguments) = (Tape::default(), &operands[1..]);
        let moves = |series: &[f64]| series[1..].iter().any(|&it| it != 0.0);
        let given: Vec<_> = arguments
            .iter()
            .map(|it| (it[0], moves(it).then(|| tape.given(Tape::ENDLESS))))
            .collect();
        let mut machine = Machine::new(&self.program, Recording(tape));
        let Ok(results) = machine.call(0, &given) else { return f64::NAN };
        let Some(result) = results[self.number].1 else { return 0.0 };
        let tape = &machine.arithmetic.0;
        let (needed, mut numbers) = (tape.needed([result]), Numbers::<1>::new(tape, k, &[], 0.0));
        for order in 0..=k {
            for (series, slot) in
                arguments.iter().zip(&given).filter_map(|(it, own)| Some((it, own.1?)))
            {
                numbers.write(slot, order, [series[order]]);
            }
            numbers.compute(tape, &needed, order);
        }
        numbers.read(tape, result, k)[0]
    }
}

/// One of the `results` for some operands. Code asks for them one at a time, so those of each
/// thread's latest calls are kept.
fn remembered(
    key: u64,
    operands: &[f64],
    wanted: usize,
    results: impl FnOnce() -> Vec<f64>,
) -> f64 {
    #[derive(Default)]
    struct Entry {
        key: u64,
        operands: Vec<u64>,
        results: Vec<f64>,
    }
    thread_local!(static LATEST: RefCell<[Entry; 16]> = RefCell::default());

    let (slot, bits) = (key as usize % 16, || operands.iter().map(|it| it.to_bits()));
    let known = LATEST.with_borrow(|latest| {
        let entry = &latest[slot];
        (entry.key == key && entry.operands.iter().copied().eq(bits()))
            .then(|| entry.results[wanted])
    });
    known.unwrap_or_else(|| {
        let results = results();
        LATEST.with_borrow_mut(|latest| {
            let entry = &mut latest[slot];
            (entry.key, entry.results) = (key, results);
            entry.operands.clear();
            entry.operands.extend(bits());
            entry.results[wanted]
        })
    })
}
