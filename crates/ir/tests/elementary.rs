//! The elementary functions as arithmetic, against the correctly rounded ones of `pxfm`.

use saltus_ir::{
    Address, Binary, Buffer, Call, Function, Instruction, Linear, Operation, Rounds, Unary, Writer,
    interpret,
};
use saltus_numerics::random::Uniform;

const POINTS: usize = 30_000;

/// A loop that applies `operation` to the two halves of its input.
fn inlined(count: usize, operation: impl Fn([saltus_ir::Register; 2]) -> Operation) -> Function {
    let mut code = Writer::default();
    let (scope, counter) = code.open_loop();
    let at = |buffer, offset| Address {
        buffer,
        index: Linear::of(counter).scaled(1, offset as i64),
        checked: false,
    };
    let operands = [0, count].map(|it| code.compute(Operation::Load(at(Buffer::Input, it))));
    let value = code.compute(operation(operands));
    code.store(at(Buffer::Output, 0), value);
    code.close_loop(scope, Rounds::Fixed(count as u32), true, &[]);
    let mut function = code.finish("elementary");
    function.inline_elementary_functions();
    function.verify().unwrap();
    let [Instruction::Loop(repeated)] = &function.body[..] else { panic!("{function}") };
    assert!(
        repeated.body.iter().any(|it| matches!(it, Instruction::Let(_, Operation::OrElse(..))))
    );
    function
}

fn values(function: &Function, input: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; input.len() / 2];
    interpret(function, &mut Call::new(0.0, &mut []).input(input).output(&mut output));
    output
}

const SPECIAL: [f64; 16] = [
    0.0,
    1.0,
    0.5,
    2.0,
    10.0,
    1000.0,
    20.0,
    708.0,
    709.7,
    745.0,
    746.0,
    5e-324,
    f64::MIN_POSITIVE,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

/// Numbers of every size, and many where the reductions change over or cancel.
fn argument(random: &mut Uniform) -> f64 {
    let (kind, sign, u) = (random.half_open(), random.half_open(), random.half_open());
    let size = match (10.0 * kind) as u32 {
        0 => 10_f64.powf(600.0 * u - 300.0),
        1 => 10_f64.powf(20.0 * u - 10.0),
        2 => 750.0 * u,
        3 => 25.0 * u,
        4 => 1.0 + (random.half_open() - 0.5) * 0.5_f64.powf(52.0 * u),
        5 => 2_f64.powf(31.0 * u).round() * std::f64::consts::FRAC_PI_2,
        6 => SPECIAL[(u * SPECIAL.len() as f64) as usize],
        7 => 3.0 * u,
        _ => u,
    };
    if sign < 0.3 { -size } else { size }
}

/// A neighbour of the correctly rounded value is within 1.5 ulp. Where the standard library is
/// asked, its answer stands.
fn check(
    name: &str,
    operation: impl Fn([saltus_ir::Register; 2]) -> Operation,
    library: impl Fn(f64, f64) -> f64,
    exact: impl Fn(f64, f64) -> f64,
) {
    let mut random = Uniform::new(1);
    let input: Vec<_> = (0..2 * POINTS).map(|_| argument(&mut random)).collect();
    let mut misses = 0;
    for (k, got) in values(&inlined(POINTS, operation), &input).into_iter().enumerate() {
        let (x, y) = (input[k], input[POINTS + k]);
        let want = exact(x, y);
        let distance = got.to_bits().abs_diff(want.to_bits());
        let is_right = distance <= 1
            || got.to_bits() == library(x, y).to_bits()
            || got.is_nan() && want.is_nan();
        assert!(is_right, "{name} of {x:e}, {y:e} is {want:e}, not {got:e}");
        misses += usize::from(distance > 0 && !want.is_nan());
    }
    assert!(misses < POINTS / 5, "{name} is not correctly rounded at {misses} points");
}

#[test]
fn functions_of_one_number_are_within_a_float_of_the_exact_value() {
    type Exact = fn(f64) -> f64;
    let functions: [(Unary, Exact); 12] = [
        (Unary::Exp, pxfm::f_exp),
        (Unary::Ln, pxfm::f_log),
        (Unary::Log10, pxfm::f_log10),
        (Unary::Sin, pxfm::f_sin),
        (Unary::Cos, pxfm::f_cos),
        (Unary::Tan, pxfm::f_tan),
        (Unary::Asin, pxfm::f_asin),
        (Unary::Acos, pxfm::f_acos),
        (Unary::Atan, pxfm::f_atan),
        (Unary::Sinh, pxfm::f_sinh),
        (Unary::Cosh, pxfm::f_cosh),
        (Unary::Tanh, pxfm::f_tanh),
    ];
    for (op, exact) in functions {
        check(&op.show("x"), |[x, _]| Operation::Unary(op, x), |x, _| op.apply(x), |x, _| exact(x));
    }
}

#[test]
fn functions_of_two_numbers_are_within_a_float_of_the_exact_value() {
    check("pow", |[x, y]| Operation::Binary(Binary::Pow, x, y), f64::powf, pxfm::f_pow);
    check("atan2", |[y, x]| Operation::Binary(Binary::Atan2, y, x), f64::atan2, pxfm::f_atan2);
}

#[test]
fn equilibria_stay_exact() {
    use Unary::*;
    let at = |op, x: f64| values(&inlined(8, |[x, _]| Operation::Unary(op, x)), &[x; 16])[0];
    for op in [Sin, Tan, Asin, Atan, Sinh, Tanh] {
        assert_eq!(
            [0.0, -0.0].map(|x| at(op, x).to_bits()),
            [0.0, -0.0].map(f64::to_bits),
            "{op:?}"
        );
    }
    assert_eq!([at(Exp, 0.0), at(Cos, 0.0), at(Cosh, 0.0), at(Tanh, 30.0)], [1.0; 4]);
    assert_eq!([at(Ln, 1.0), at(Log10, 1.0), at(Acos, 1.0)], [0.0; 3]);
    assert_eq!([at(Sin, std::f64::consts::FRAC_PI_2), at(Log10, 1000.0)], [1.0, 3.0]);
}
