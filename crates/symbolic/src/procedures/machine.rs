//! The machine that runs a program.

use std::sync::atomic::Ordering;

use saltus_dae::graph::{Binary, Level, Message, Native};
use saltus_dae::{Place, limits};

use super::arithmetic::Arithmetic;
use super::program::{Instruction, Procedure, Program, Register};

/// Once a call has run away, a solver tries dozens of points nearby before it gives up. Those calls
/// get this part of the rounds, so that together they take about as long as the first.
const RETRIES: u64 = 100;

/// Why a call has no results.
pub(super) enum Stop {
    /// The way through the function is not the same for all of an interval.
    Undecided,
    Failed(String),
}

/// A warning or a printed line.
pub(crate) type Remark = (Level, Place, String);

/// The arguments and the results of a call.
type Finished<V> = (Vec<V>, Vec<V>);

pub(super) struct Machine<'p, A: Arithmetic> {
    program: &'p Program,
    pub(super) arithmetic: A,
    /// The frames of the calls that are running.
    stack: Vec<A::Value>,
    depth: usize,
    rounds_left: u64,
    /// The latest call of each procedure. Its results are asked for one at a time.
    latest: Vec<Option<Finished<A::Value>>>,
    /// What has been said, if anyone listens.
    pub(super) remarks: Option<Vec<Remark>>,
}

impl<'p, A: Arithmetic> Machine<'p, A> {
    pub(super) fn new(program: &'p Program, arithmetic: A) -> Self {
        let share = if program.has_run_away.load(Ordering::Relaxed) { RETRIES } else { 1 };
        Self {
            program,
            arithmetic,
            stack: Vec::new(),
            depth: 0,
            rounds_left: limits::CALL_ROUNDS / share,
            latest: Vec::new(),
            remarks: None,
        }
    }

    /// The results of a procedure.
    pub(super) fn call(
        &mut self,
        number: usize,
        arguments: &[A::Value],
    ) -> Result<Vec<A::Value>, Stop> {
        let (procedure, frame) = (&self.program.procedures[number], self.stack.len());
        if let Some(native) = &procedure.native {
            return self.call_native(procedure, &**native, arguments);
        }
        if self.depth == limits::CALL_DEPTH || frame + procedure.registers > limits::ELEMENTS {
            let (name, calls, elements) = (&procedure.name, limits::CALL_DEPTH, limits::ELEMENTS);
            return Err(Stop::Failed(format!(
                "the calls of `{name}` nest more than {calls} deep, or hold more than {elements} numbers"
            )));
        }
        self.stack.extend(arguments);
        self.stack.resize(frame + procedure.registers, A::constant(0.0));
        self.depth += 1;
        self.run(procedure, frame)?;
        self.depth -= 1;
        let results = procedure.results.iter().map(|it| self.stack[frame + it]).collect();
        self.stack.truncate(frame);
        Ok(results)
    }

    fn call_native(
        &mut self,
        procedure: &Procedure,
        native: &dyn Native,
        arguments: &[A::Value],
    ) -> Result<Vec<A::Value>, Stop> {
        let point: Vec<_> =
            arguments.iter().map(|&it| number::<A>(it)).collect::<Result<_, _>>()?;
        let mut values = vec![0.0; procedure.results.len()];
        let failure = |cause| Stop::Failed(format!("`{}` failed: {cause}", procedure.name));
        native.call(&point, &mut values).map_err(failure)?;
        Ok(self.arithmetic.extend(native, arguments, &point, values))
    }

    fn run(&mut self, procedure: &'p Procedure, frame: usize) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(instruction) = procedure.instructions.get(next) {
            let site = Site { name: &procedure.name, place: &procedure.places[next] };
            let registers = &mut self.stack[frame..];
            next += 1;
            match *instruction {
                Instruction::Constant(result, value) => registers[result] = A::constant(value),
                Instruction::Copy(result, value) => registers[result] = registers[value],
                Instruction::Unary(result, op, a) => {
                    registers[result] =
                        self.arithmetic.unary(op, registers[a]).ok_or(Stop::Undecided)?;
                }
                Instruction::Binary(result, Binary::Subscript, a, b) => {
                    let (subscript, length) =
                        (number::<A>(registers[a])?, number::<A>(registers[b])?);
                    if Binary::Subscript.apply(subscript, length).is_nan() {
                        return Err(
                            site.fail(&format!("subscript {subscript} is outside 1:{length}"))
                        );
                    }
                    registers[result] = A::constant(subscript);
                }
                Instruction::Binary(result, op, a, b) => {
                    let value = self.arithmetic.binary(op, registers[a], registers[b]);
                    registers[result] = value.ok_or(Stop::Undecided)?;
                }
                Instruction::Load(result, ref local, position) => {
                    registers[result] =
                        registers[local.start + number::<A>(registers[position])? as usize];
                }
                Instruction::Store(ref local, position, value) => {
                    registers[local.start + number::<A>(registers[position])? as usize] =
                        registers[value];
                }
                Instruction::Entry(result, ref entries, position) => {
                    let entry = entries.get(number::<A>(registers[position])? as usize);
                    registers[result] = A::constant(entry.copied().unwrap_or(f64::NAN));
                }
                Instruction::Jump(target) => next = target,
                Instruction::JumpUnless(test, target) => {
                    if number::<A>(registers[test])? == 0.0 {
                        next = target;
                    }
                }
                Instruction::Round => self.count_round(site)?,
                Instruction::Call(result, callee, output, ref arguments) => {
                    self.count_round(site)?;
                    self.stack[frame + result] =
                        self.result(callee, output, self.read(frame, arguments))?;
                }
                Instruction::Say(ref message, ref values) => {
                    self.say(message, &self.read(frame, values), site)?;
                }
            }
        }
        Ok(())
    }

    fn read(&self, frame: usize, registers: &[Register]) -> Vec<A::Value> {
        registers.iter().map(|it| self.stack[frame + it]).collect()
    }

    /// One result of a procedure. That after the last is 1.
    fn result(
        &mut self,
        callee: usize,
        output: usize,
        arguments: Vec<A::Value>,
    ) -> Result<A::Value, Stop> {
        self.latest.resize(self.program.procedures.len(), None);
        let is_same =
            |known: &[A::Value]| known.iter().zip(&arguments).all(|(&a, &b)| A::is_same(a, b));
        // A call that is made for no result is made for what it says.
        if let Some((known, results)) = &self.latest[callee]
            && let Some(&result) = results.get(output).filter(|_| is_same(known))
        {
            return Ok(result);
        }
        let results = self.call(callee, &arguments)?;
        let result = results.get(output).copied().unwrap_or(A::constant(1.0));
        self.latest[callee] = Some((arguments, results));
        Ok(result)
    }

    fn count_round(&mut self, site: Site<'_>) -> Result<(), Stop> {
        self.rounds_left = self.rounds_left.checked_sub(1).ok_or_else(|| {
            self.program.has_run_away.store(true, Ordering::Relaxed);
            site.fail(&format!("one call takes more than {} rounds and calls", limits::CALL_ROUNDS))
        })?;
        Ok(())
    }

    #[cold]
    fn say(&mut self, message: &Message, values: &[A::Value], site: Site<'_>) -> Result<(), Stop> {
        let numbers = || values.iter().map(|&it| A::number(it).unwrap_or(f64::NAN));
        let text = || message.text(&numbers().collect::<Vec<_>>());
        if message.level == Level::Error {
            return Err(site.fail(&format!("the assertion failed: {}", text())));
        }
        if let Some(remarks) = self.remarks.as_mut().filter(|it| it.len() <= limits::REMARKS) {
            remarks.push((message.level, site.place.clone(), text()));
        }
        Ok(())
    }
}

fn number<A: Arithmetic>(value: A::Value) -> Result<f64, Stop> {
    A::number(value).ok_or(Stop::Undecided)
}

/// Where an instruction stands.
#[derive(Clone, Copy)]
struct Site<'p> {
    name: &'p str,
    place: &'p Place,
}

impl Site<'_> {
    #[cold]
    fn fail(self, cause: &str) -> Stop {
        Stop::Failed(format!("in `{}`{}, {cause}", self.name, self.place))
    }
}
