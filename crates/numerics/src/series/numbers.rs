//! Running a tape on numbers.

use std::array::from_fn;
use std::sync::Arc;

use super::{Arithmetic, Function, Operator, Slot, Tape};
use crate::processor::vectorised;

/// The coefficients of the series of a [`Tape`], for `LANES` computations side by side.
///
/// A series whose earlier coefficients nobody reads holds only its latest, which keeps a long loop
/// in the cache.
#[derive(Clone, Debug)]
pub struct Numbers<const LANES: usize> {
    values: Vec<[f64; LANES]>,
    /// For each series, where it starts, and a mask that turns an order into an offset from there.
    places: Arc<[(usize, usize)]>,
    one_over_zero: f64,
}

impl<const LANES: usize> Numbers<LANES> {
    /// Room for the series of `tape` up to `order`. Those that are `kept` can be read in full.
    ///
    /// `one_over_zero` is the [reciprocal](Arithmetic::reciprocal) of zero. Where there is no Taylor
    /// series, infinity makes the coefficients not finite, and 0 holds the series at its value.
    pub fn new(tape: &Tape, order: usize, kept: &[Slot], one_over_zero: f64) -> Self {
        let mut is_whole = vec![false; tape.slots().len()];
        let read_again = tape.slots().flat_map(|slot| tape.histories(slot)).flatten();
        let operands = tape.calls.iter().flat_map(|call| call.1.iter().copied());
        read_again
            .chain(operands)
            .chain(kept.iter().copied())
            .for_each(|slot| is_whole[slot.0] = true);
        let mut length = 0;
        let place = |is_whole| {
            let start = length;
            length += if is_whole { order + 1 } else { 1 };
            (start, if is_whole { usize::MAX } else { 0 })
        };
        let places = is_whole.into_iter().map(place).collect();
        Self { values: vec![[0.0; LANES]; length], places, one_over_zero }
    }

    /// The `k`th coefficient of a series that is kept, or whose latest that is.
    #[inline]
    pub fn read(&self, tape: &Tape, slot: Slot, k: usize) -> [f64; LANES] {
        if tape.is_zero(slot, k) { [0.0; LANES] } else { self.values[self.place(slot, k)] }
    }

    /// Supplies the `k`th coefficient of a given series, where `k` is not above its degree.
    #[inline]
    pub fn write(&mut self, slot: Slot, k: usize, value: [f64; LANES]) {
        let place = self.place(slot, k);
        self.values[place] = value;
    }

    /// Computes the `k`th coefficient of the series that are [needed](Tape::needed).
    pub fn compute(&mut self, tape: &Tape, needed: &[Slot], k: usize) {
        if LANES > 2 {
            vectorised(
                #[inline(always)]
                || self.compute_each(tape, needed, k),
            );
        } else {
            self.compute_each(tape, needed, k);
        }
    }

    #[inline(always)]
    fn compute_each(&mut self, tape: &Tape, needed: &[Slot], k: usize) {
        for &slot in needed.iter().filter(|&&slot| !tape.is_zero(slot, k)) {
            let value = tape.coefficient(self, slot, k);
            self.write(slot, k, value);
        }
    }

    #[inline]
    fn place(&self, slot: Slot, k: usize) -> usize {
        let (start, mask) = self.places[slot.0];
        start + (k & mask)
    }
}

impl<const LANES: usize> Arithmetic for Numbers<LANES> {
    type Value = [f64; LANES];

    #[inline]
    fn get(&mut self, slot: Slot, k: usize) -> Self::Value {
        self.values[self.place(slot, k)]
    }

    #[inline]
    fn number(&mut self, value: f64) -> Self::Value {
        [value; LANES]
    }

    fn unary(&mut self, function: Function, a: Self::Value) -> Self::Value {
        unary(function, a)
    }

    #[inline(always)]
    fn binary(&mut self, operator: Operator, a: Self::Value, b: Self::Value) -> Self::Value {
        binary(operator, a, b)
    }

    #[inline]
    fn select(&mut self, condition: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value {
        select(condition, a, b)
    }

    fn reciprocal(&mut self, a: Self::Value) -> Self::Value {
        reciprocal(a, self.one_over_zero)
    }

    #[cold]
    #[inline(never)]
    fn call(&mut self, tape: &Tape, call: usize, k: usize) -> Self::Value {
        let (function, operands) = &tape.calls[call];
        from_fn(|lane| {
            let series = |&slot| (0..=k).map(|order| self.read(tape, slot, order)[lane]).collect();
            function.coefficient(&operands.iter().map(series).collect::<Vec<_>>(), k)
        })
    }

    /// The same sum over slices, which spares a check of bounds for each term.
    #[inline(always)]
    fn convolve(&mut self, a: Slot, b: Slot, k: usize, first: usize, last: usize) -> Self::Value {
        if first == last {
            let (a, b) = (self.get(a, first), self.get(b, k - first));
            return self.binary(Operator::Mul, a, b);
        }
        let a = &self.values[self.place(a, first)..][..=last - first];
        let b = &self.values[self.place(b, k - last)..][..=last - first];
        convolution(a, b)
    }

    #[inline(always)]
    fn convolve_on_ramp(
        &mut self,
        [a, b]: [Slot; 2],
        k: usize,
        last: usize,
        factor: Self::Value,
    ) -> Self::Value {
        let a = &self.values[self.place(a, 1)..][..last];
        let b = &self.values[self.place(b, k - last)..][..last];
        convolution_on_ramp(a, b, factor, 1.0 / k as f64)
    }
}

pub(super) fn unary<const N: usize>(function: Function, a: [f64; N]) -> [f64; N] {
    match function {
        Function::Neg => a.map(|a| -a),
        Function::Abs => a.map(f64::abs),
        Function::Floor => a.map(f64::floor),
        Function::Sqrt => a.map(f64::sqrt),
        Function::Exp => a.map(f64::exp),
        Function::Ln => a.map(f64::ln),
        Function::Log10 => a.map(f64::log10),
        Function::Sin => a.map(f64::sin),
        Function::Cos => a.map(f64::cos),
        Function::Tan => a.map(f64::tan),
        Function::Asin => a.map(f64::asin),
        Function::Acos => a.map(f64::acos),
        Function::Atan => a.map(f64::atan),
        Function::Sinh => a.map(f64::sinh),
        Function::Cosh => a.map(f64::cosh),
        Function::Tanh => a.map(f64::tanh),
    }
}

#[inline(always)]
pub(super) fn binary<const N: usize>(operator: Operator, a: [f64; N], b: [f64; N]) -> [f64; N] {
    match operator {
        Operator::Add => from_fn(|i| a[i] + b[i]),
        Operator::Sub => from_fn(|i| a[i] - b[i]),
        Operator::Mul => from_fn(|i| a[i] * b[i]),
        Operator::Div => from_fn(|i| a[i] / b[i]),
        Operator::Pow => from_fn(|i| a[i].powf(b[i])),
        Operator::Atan2 => from_fn(|i| a[i].atan2(b[i])),
        // Unlike the methods of `f64`, these let no NaN go unseen.
        Operator::Min => from_fn(|i| if a[i] < b[i] || a[i].is_nan() { a[i] } else { b[i] }),
        Operator::Max => from_fn(|i| if a[i] > b[i] || a[i].is_nan() { a[i] } else { b[i] }),
        Operator::Less => from_fn(|i| f64::from(a[i] < b[i])),
    }
}

#[inline(always)]
pub(super) fn select<const N: usize>(condition: [f64; N], a: [f64; N], b: [f64; N]) -> [f64; N] {
    from_fn(|i| if condition[i] == 0.0 { b[i] } else { a[i] })
}

#[inline(always)]
pub(super) fn reciprocal<const N: usize>(a: [f64; N], of_zero: f64) -> [f64; N] {
    a.map(|a| if a == 0.0 { of_zero } else { 1.0 / a })
}

/// The sum of products of `a` forwards and `b` backwards.
#[inline(always)]
pub(super) fn convolution<const LANES: usize>(
    a: &[[f64; LANES]],
    b: &[[f64; LANES]],
) -> [f64; LANES] {
    let add = |sum: [f64; LANES], (a, b): (&[f64; LANES], &[f64; LANES])| {
        from_fn(|i| sum[i] + a[i] * b[i])
    };
    if LANES > 1 {
        return a.iter().zip(b.iter().rev()).fold([0.0; LANES], add);
    }
    // With one lane, a single sum would wait for each addition in turn.
    let ((a, last), (first, b)) = (a.as_chunks::<2>(), b.as_rchunks::<2>());
    let mut sums = [last.iter().zip(first).fold([0.0; LANES], add), [0.0; LANES]];
    for (a, b) in a.iter().zip(b.iter().rev()) {
        sums = [add(sums[0], (&a[0], &b[1])), add(sums[1], (&a[1], &b[0]))];
    }
    from_fn(|i| sums[0][i] + sums[1][i])
}

/// The same with the weight `factor * unit * j - 1` on the `j`th product. Summed from the last product
/// to the first, the partial sums hold it `j` times.
#[inline(always)]
pub(super) fn convolution_on_ramp<const LANES: usize>(
    a: &[[f64; LANES]],
    b: &[[f64; LANES]],
    factor: [f64; LANES],
    unit: f64,
) -> [f64; LANES] {
    let [mut sum, mut moment] = [[0.0; LANES]; 2];
    for (a, b) in a.iter().rev().zip(b) {
        sum = from_fn(|i| sum[i] + a[i] * b[i]);
        moment = from_fn(|i| moment[i] + sum[i]);
    }
    from_fn(|i| factor[i] * unit * moment[i] - sum[i])
}
