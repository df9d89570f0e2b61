//! The verifier, the interpreter and the choice of when to compile.

use saltus_ir::{
    Address, Backend, Binary, Buffer, Call, Extents, Function, Instruction, Invalid, Linear,
    MachineCode, Operation, Register, Rounds, Routine, Status, Type, Writer, interpret,
};

/// Writes to the output the sum of the squares of `input[first + k]`, for k below `rounds`.
fn squares(first: i64, rounds: u32, checked: bool) -> Function {
    let mut code = Writer::default();
    let (scope, k) = code.open_loop();
    let x = code.compute(Operation::Load(Address {
        buffer: Buffer::Input,
        index: Linear::of(k).scaled(1, first),
        checked,
    }));
    let square = code.compute(Operation::Binary(Binary::Mul, x, x));
    code.compute(Operation::Binary(Binary::Add, x, x));
    let total = code.close_loop(scope, Rounds::Fixed(rounds), false, &[square])[0];
    code.store(Address::at(Buffer::Output, 0), total);
    code.finish("squares")
}

fn result(run: impl FnOnce(&mut Call<'_>) -> Status) -> f64 {
    let mut output = [0.0];
    assert_eq!(run(&mut Call::new(0.0, &mut []).input(&[1.0, 2.0, 3.0]).output(&mut output)), 0);
    output[0]
}

#[test]
fn a_function_prints_without_its_dead_code() {
    let text = "function squares\n  for r0 below 2\n    r1 = input[r0 + 1]\n    r2 = r1*r1\n  r0 = sum of r2\n  output[0] = r0\n";
    assert_eq!(squares(1, 2, false).to_string(), text);
}

#[test]
fn an_address_is_proved_or_checked() {
    assert_eq!(squares(1, 2, false).verify(), Ok(Extents { memory: 0, input: 3, output: 1 }));
    assert_eq!(result(|call| interpret(&squares(1, 2, false), call)), 13.0);
    assert!(matches!(squares(-1, 2, false).verify(), Err(Invalid::Range(_))));
    assert_eq!(squares(-1, 2, true).verify().map(|it| it.input), Ok(0));
    assert!(result(|call| interpret(&squares(-1, 2, true), call)).is_nan());
}

#[test]
fn scopes_and_types_are_verified() {
    let with = |instruction| {
        let mut function = squares(0, 2, false);
        function.body.push(instruction);
        function.verify().unwrap_err()
    };
    let (total, inner) = (Register(0), Register(1));
    assert_eq!(
        with(Instruction::Store(Address::at(Buffer::Output, 0), inner)),
        Invalid::Undefined(inner)
    );
    assert_eq!(with(Instruction::Let(total, Operation::Time)), Invalid::Redefined(total));
    assert_eq!(with(Instruction::If(total, vec![], vec![])), Invalid::Type(total, Type::Boolean));
    assert_eq!(
        with(Instruction::Store(Address::at(Buffer::Input, 0), total)),
        Invalid::InputWritten
    );
}

#[test]
fn a_function_is_compiled_once_it_has_run_for_long_enough() {
    struct Marker;
    impl MachineCode for Marker {
        fn run(&self, call: &mut Call<'_>) -> Status {
            call.output[0] = -1.0;
            0
        }
    }
    let backend =
        Backend { compile: |_| Some(Box::new(Marker)), has_multiply_add: false, is_eager: false };
    let routine = Routine::new(squares(0, 3, false), Some(backend));
    let interpreted = (0..10_000).take_while(|_| result(|call| routine.run(call)) == 14.0).count();
    assert!((1000..2000).contains(&interpreted), "{interpreted}");
}
