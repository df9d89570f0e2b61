//! A round of the event iteration, written as one function for an [unrolled](super::unrolled) iteration.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use saltus_dae::flat::Statement;
use saltus_ir::{Address, Binary, Buffer, Instruction, Linear, Operation, Register, Routine};

use super::plan::{Clause, EventPlan, Relation, Work};
use super::readers::{Reader, Readers};
use crate::code::Generator;
use crate::emit::{Emitter, FAILED, InlineServices, Signals, Stores, service};

/// A clause that is run from the queues takes some 500 instructions, and few events run less than
/// three. For that, a few rounds can test this many flags, or this many states can be read in advance.
const MOST_CLAUSES: usize = 64;
pub(super) const MOST_STATES: usize = 16;

/// Runs the clauses whose flags are set, and lets the `pre` values catch up.
///
/// Its output is a flag for each clause that is due, and then one for each guard that has run.
pub(crate) struct Round {
    pub(super) routine: Routine,
    /// The states that are its input.
    pub(super) states: Vec<usize>,
}

impl Round {
    /// None if the model has too many clauses, or if what a change reaches is known only as it runs.
    pub(crate) fn new(
        generator: &Generator,
        plan: &EventPlan,
        readers: &Arc<Readers>,
    ) -> Option<Self> {
        let is_iterated = |clause: &Clause| clause.repeats || clause.mixed.is_some();
        if plan.numbering.count() > MOST_CLAUSES
            || plan.reads_blocks
            || plan.clauses.iter().any(is_iterated)
        {
            return None;
        }
        let writer = Rc::new(RoundWriter {
            readers: readers.clone(),
            states: RefCell::default(),
            targets: RefCell::default(),
            has_unknown_target: Cell::new(false),
        });
        let function =
            generator.function("a round of events", generator.literal(Signals::Host), |to| {
                to.inline_services = Some(writer.clone());
                writer.clauses(to, plan);
                writer.catch_up(to);
            });
        let states = writer.states.take();
        (!writer.has_unknown_target.get() && states.len() <= MOST_STATES)
            .then(|| Self { routine: Routine::new(function, generator.backend), states })
    }
}

struct RoundWriter {
    readers: Arc<Readers>,
    /// The states that have been read so far, and the addresses that have been written.
    states: RefCell<Vec<usize>>,
    targets: RefCell<BTreeSet<usize>>,
    has_unknown_target: Cell<bool>,
}

impl InlineServices for RoundWriter {
    fn write(
        &self,
        to: &mut Emitter<'_>,
        function: u32,
        index: &Linear,
        value: Register,
    ) -> Option<Register> {
        let index = usize::try_from(index.offset).ok().filter(|_| index.terms.is_empty());
        match (function, index) {
            (service::STATE, Some(state)) => {
                let mut states = self.states.borrow_mut();
                let place = states.iter().position(|&it| it == state).unwrap_or_else(|| {
                    states.push(state);
                    states.len() - 1
                });
                Some(load(to, Buffer::Input, place))
            }
            (service::CHANGE, Some(address)) => {
                self.change(to, address, value);
                Some(value)
            }
            (service::CHANGE, None) => {
                self.has_unknown_target.set(true);
                None
            }
            _ => None,
        }
    }
}

impl RoundWriter {
    fn clauses(&self, to: &mut Emitter<'_>, plan: &EventPlan) {
        let mut bodies = plan.bodies.iter();
        for clause in &plan.clauses {
            let body = match clause.work {
                Work::Equation(_) | Work::When(_) | Work::Assert(_) => bodies.next(),
                _ => None,
            };
            for instance in 0..clause.domain.size() {
                let number = clause.first + instance;
                to.forget();
                let (flag, zero) = (load(to, Buffer::Output, number), real(to, 0.0));
                when(to, Binary::Less, [zero, flag], |to| {
                    to.code.store(Address::at(Buffer::Output, number), zero);
                    to.fix_counters(clause.domain, instance);
                    self.clause(to, plan, clause, instance, body.map_or(&[], Vec::as_slice));
                });
            }
        }
    }

    fn clause(
        &self,
        to: &mut Emitter<'_>,
        plan: &EventPlan,
        clause: &Clause,
        instance: usize,
        body: &[Statement],
    ) {
        let number = clause.first + instance;
        match clause.work {
            Work::Guard(Relation { first, difference, strict, is_exit: false, .. }) => {
                let (guard, difference, zero) =
                    (first + instance, to.real(difference), real(to, 0.0));
                set_flag(to, plan.numbering.count() + guard);
                let is_defined =
                    to.code.compute(Operation::Compare(Binary::Equal, difference, difference));
                let defined = to.list(|to| {
                    let test = if strict { Binary::Less } else { Binary::AtMost };
                    let truth = to.code.compute(Operation::Compare(test, zero, difference));
                    let truth = to.code.compute(Operation::ToReal(truth));
                    self.change(to, plan.truths[guard] as usize, truth);
                });
                let undefined = to.list(|to| _ = perform(to, number));
                to.code.push(Instruction::If(is_defined, defined, undefined));
            }
            Work::Timer(Relation { first, .. }) | Work::Sample(first) => {
                let (truth, target) = (perform(to, number), plan.timer_targets[first + instance]);
                when(to, Binary::Equal, [truth, truth], |to| {
                    self.change(to, target as usize, truth)
                });
            }
            Work::Equation(_) | Work::When(_) => to.statements(body, Stores::Event),
            Work::Guard(_) | Work::Assert(_) => _ = perform(to, number),
        }
    }

    /// Stores a discrete value.
    fn change(&self, to: &mut Emitter<'_>, address: usize, value: Register) {
        self.targets.borrow_mut().insert(address);
        let rising = self.readers.rising(address);
        self.store(to, address, value, |to| {
            if self.readers.is_read(rising) {
                let zero = real(to, 0.0);
                unless_equal(to, [value, zero], |to| self.notify(to, rising));
            }
        });
    }

    /// Gives the `pre` of each target its value.
    fn catch_up(&self, to: &mut Emitter<'_>) {
        for address in self.targets.take() {
            let (value, previous) =
                (load(to, Buffer::Memory, address), to.layout.discretes + address);
            if self.readers.is_read(previous) {
                self.store(to, previous, value, |_| {});
            } else {
                to.code.store(Address::at(Buffer::Memory, previous), value);
            }
        }
    }

    /// If a value is new, stores it, tells its readers and does `more`.
    fn store(
        &self,
        to: &mut Emitter<'_>,
        address: usize,
        value: Register,
        more: impl FnOnce(&mut Emitter<'_>),
    ) {
        let old = load(to, Buffer::Memory, address);
        unless_equal(to, [old, value], |to| {
            to.code.store(Address::at(Buffer::Memory, address), value);
            self.notify(to, address);
            more(to);
        });
    }

    fn notify(&self, to: &mut Emitter<'_>, list: usize) {
        let mut has_others = false;
        for reader in self.readers.of(list) {
            match reader {
                Reader::Clause(number) => set_flag(to, number as usize),
                _ => has_others = true,
            }
        }
        if has_others {
            to.call(service::TOUCH, Linear::constant(list as i64), None);
        }
    }
}

/// Leaves a clause to the host, and ends the round if that fails.
fn perform(to: &mut Emitter<'_>, number: usize) -> Register {
    let (answer, zero) =
        (to.call(service::PERFORM, Linear::constant(number as i64), None), real(to, 0.0));
    when(to, Binary::Less, [answer, zero], |to| to.code.push(Instruction::Return(FAILED)));
    answer
}

fn when(
    to: &mut Emitter<'_>,
    test: Binary,
    [a, b]: [Register; 2],
    body: impl FnOnce(&mut Emitter<'_>),
) {
    let (holds, body) = (to.code.compute(Operation::Compare(test, a, b)), to.list(body));
    to.code.push(Instruction::If(holds, body, Vec::new()));
}

fn unless_equal(to: &mut Emitter<'_>, [a, b]: [Register; 2], body: impl FnOnce(&mut Emitter<'_>)) {
    let (is_equal, body) =
        (to.code.compute(Operation::Compare(Binary::Equal, a, b)), to.list(body));
    to.code.push(Instruction::If(is_equal, Vec::new(), body));
}

fn set_flag(to: &mut Emitter<'_>, flag: usize) {
    let one = real(to, 1.0);
    to.code.store(Address::at(Buffer::Output, flag), one);
}

fn load(to: &mut Emitter<'_>, buffer: Buffer, place: usize) -> Register {
    to.code.compute(Operation::Load(Address::at(buffer, place)))
}

fn real(to: &mut Emitter<'_>, value: f64) -> Register {
    to.code.compute(Operation::Real(value))
}
