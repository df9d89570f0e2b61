//! Series with ordinary operators, and the derivatives that they give.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use saltus_numerics::series::{Function, Numbers, Operator, Slot, Tape};

/// The Taylor coefficients of `f` about `at`, from the value up to `order`.
///
/// ```
/// assert_eq!(saltus_taylor::coefficients(|x| 1.0 / (1.0 - x), 0.0, 3), [1.0; 4]);
/// ```
pub fn coefficients(
    f: impl for<'t> FnOnce(Series<'t>) -> Series<'t>,
    at: f64,
    order: usize,
) -> Vec<f64> {
    expand(f, at, 1.0, order)
}

/// The derivatives of `f` at `at`, from the value up to `order`.
///
/// At a kink they are the derivatives from the right. Where a square root or a fractional power
/// has the base 0, they are not finite.
pub fn derivatives(
    f: impl for<'t> FnOnce(Series<'t>) -> Series<'t>,
    at: f64,
    order: usize,
) -> Vec<f64> {
    // In this unit k! / unit^k stays near 1, so neither it nor the coefficients leave the range of
    // floats where the derivatives do not. A power of two adds no rounding.
    let unit = (order / 4).next_power_of_two() as f64;
    let mut derivatives = expand(f, at, unit, order);
    let mut factor = 1.0;
    for (k, derivative) in derivatives.iter_mut().enumerate().skip(1) {
        factor *= k as f64 / unit;
        *derivative *= factor;
    }
    derivatives
}

/// The Taylor coefficients about `t`, up to `order`, of each state of the solution of
/// `x' = f(t, x)` through `x`.
///
/// An equation of order m is m equations of the first order, as in `|t, [y, v]| [v, t * y]`.
pub fn solution<const N: usize>(
    f: impl for<'t> FnOnce(Series<'t>, [Series<'t>; N]) -> [Series<'t>; N],
    t: f64,
    x: [f64; N],
    order: usize,
) -> [Vec<f64>; N] {
    let tape = RefCell::default();
    let (time, states) = (Series::given(&tape, 1), x.map(|_| Series::given(&tape, Tape::ENDLESS)));
    let rates = f(time, states);
    let tape = tape.borrow();
    let mut numbers = Numbers::new(&tape, order, &[], f64::INFINITY);
    let needed = tape.needed(rates.map(|rate| rate.slot));
    let mut series = x.map(|value| vec![value]);
    for k in 0..order {
        time.follow_line(&mut numbers, k, [t, 1.0]);
        states
            .iter()
            .zip(&series)
            .for_each(|(state, series)| numbers.write(state.slot, k, [series[k]]));
        numbers.compute(&tape, &needed, k);
        for (series, rate) in series.iter_mut().zip(&rates) {
            series.push(numbers.read(&tape, rate.slot, k)[0] / (k + 1) as f64);
        }
    }
    series
}

/// The coefficients of `f(at + unit * s)`.
fn expand(
    f: impl for<'t> FnOnce(Series<'t>) -> Series<'t>,
    at: f64,
    unit: f64,
    order: usize,
) -> Vec<f64> {
    let tape = RefCell::default();
    let x = Series::given(&tape, 1);
    let y = f(x);
    let tape = tape.borrow();
    let mut numbers = Numbers::new(&tape, order, &[], f64::INFINITY);
    let needed = tape.needed([y.slot]);
    let coefficient = |k| {
        x.follow_line(&mut numbers, k, [at, unit]);
        numbers.compute(&tape, &needed, k);
        numbers.read(&tape, y.slot, k)[0]
    };
    (0..=order).map(coefficient).collect()
}

/// A truncated Taylor series, inside a function given to [`derivatives`], [`coefficients`] or
/// [`solution`]. It has the operators of `f64`, also against an `f64`, and its functions.
#[derive(Clone, Copy)]
pub struct Series<'t> {
    tape: &'t RefCell<Tape>,
    slot: Slot,
}

macro_rules! functions {
    ($($name:ident $function:ident $doc:literal)*) => {$(
        #[doc = $doc]
        pub fn $name(self) -> Self {
            self.unary(Function::$function)
        }
    )*};
}

impl<'t> Series<'t> {
    /// The constant `value`, where a series is wanted.
    pub fn constant(self, value: f64) -> Self {
        Self { slot: self.tape.borrow_mut().number(value), ..self }
    }

    functions! {
        abs Abs "The absolute value."
        floor Floor "The greatest whole number that is not above the value, as a constant."
        sqrt Sqrt "The square root."
        exp Exp "The exponential."
        ln Ln "The natural logarithm."
        log10 Log10 "The decimal logarithm."
        sin Sin "The sine."
        cos Cos "The cosine."
        tan Tan "The tangent."
        asin Asin "The inverse sine."
        acos Acos "The inverse cosine."
        atan Atan "The inverse tangent."
        sinh Sinh "The hyperbolic sine."
        cosh Cosh "The hyperbolic cosine."
        tanh Tanh "The hyperbolic tangent."
    }

    /// The least whole number that is not below the value, as a constant.
    pub fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// The sign of the value, as the constant -1, 0 or 1.
    pub fn sign(self) -> Self {
        let zero = self.constant(0.0);
        zero.binary(Operator::Less, self) - self.binary(Operator::Less, zero)
    }

    /// The series to a constant power.
    pub fn powf(self, exponent: f64) -> Self {
        self.pow(self.constant(exponent))
    }

    /// The series to the power of another.
    pub fn pow(self, exponent: Self) -> Self {
        self.binary(Operator::Pow, exponent)
    }

    /// The angle of the point (`x`, `self`).
    pub fn atan2(self, x: Self) -> Self {
        self.binary(Operator::Atan2, x)
    }

    /// The lesser of two series.
    pub fn min(self, other: Self) -> Self {
        self.binary(Operator::Min, other)
    }

    /// The greater of two series.
    pub fn max(self, other: Self) -> Self {
        self.binary(Operator::Max, other)
    }

    fn given(tape: &'t RefCell<Tape>, degree: usize) -> Self {
        Self { tape, slot: tape.borrow_mut().given(degree) }
    }

    /// Supplies the `k`th coefficient of a given series of degree 1.
    fn follow_line(self, numbers: &mut Numbers<1>, k: usize, line: [f64; 2]) {
        if let Some(&coefficient) = line.get(k) {
            numbers.write(self.slot, k, [coefficient]);
        }
    }

    fn unary(self, function: Function) -> Self {
        Self { slot: self.tape.borrow_mut().unary(function, self.slot), ..self }
    }

    fn binary(self, operator: Operator, other: Self) -> Self {
        Self { slot: self.tape.borrow_mut().binary(operator, self.slot, other.slot), ..self }
    }
}

impl std::fmt::Debug for Series<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Series").finish_non_exhaustive()
    }
}

impl Neg for Series<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Function::Neg)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident)*) => {$(
        impl $operator for Series<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary(Operator::$operator, other)
            }
        }

        impl $operator<f64> for Series<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }

        impl<'t> $operator<Series<'t>> for f64 {
            type Output = Series<'t>;

            fn $method(self, other: Series<'t>) -> Series<'t> {
                other.constant(self).$method(other)
            }
        }
    )*};
}

operators!(Add add Sub sub Mul mul Div div);
