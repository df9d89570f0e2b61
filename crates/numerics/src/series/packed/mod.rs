//! Running one long tape in vectors.
//!
//! Series that have the same recurrence, and are equally far from the given ones, form a *pack* and
//! are computed side by side (Larsen and Amarasinghe, *Exploiting Superword Level Parallelism with
//! Multimedia Instruction Sets*, 2000). The pairs of a system of bodies are such series, and so are
//! the equal parts of a circuit. The recurrences are run once, to record a list of steps for each order.

mod packs;
mod recorder;
mod steps;

use self::packs::Packs;
use self::steps::{LANES, Step};
use super::{Slot, Tape};
use crate::processor::vectorised;

/// With fewer series in a pack on average, vectors gain less than their gathers cost.
const LEAST_MEAN_SIZE: usize = 3;

/// The coefficients of the series of a [`Tape`]. It is used as [`Numbers`](super::Numbers) is.
#[derive(Clone, Debug)]
pub struct Packed {
    /// The blocks, from the `first` number on, which begins a cache line.
    numbers: Vec<f64>,
    first: usize,
    /// For each series, the number of its first coefficient, and how far apart the others are.
    places: Vec<(usize, usize)>,
    /// The steps of each order.
    orders: Vec<Vec<Step>>,
    /// The numbers that gathers read.
    sources: Vec<[u32; LANES]>,
}

impl Packed {
    /// Room for the series that are `needed` up to `order`, unless too few of them are alike or one is
    /// a call. Those that are `kept` can be read in full. The reciprocal of zero is taken as 0.
    pub fn new(tape: &Tape, needed: &[Slot], order: usize, kept: &[Slot]) -> Option<Self> {
        let packs = Some(tape).filter(|it| it.calls.is_empty()).map(|it| Packs::new(it, needed))?;
        let size: usize = packs.computed.iter().map(|it| packs.columns[it.column].len()).sum();
        if size < LEAST_MEAN_SIZE * packs.computed.len().max(1) {
            return None;
        }
        let recorder::Recording { blocks, places, orders, sources } =
            recorder::record(tape, &packs, order, kept);
        let mut numbers = vec![0.0; LANES * (blocks.len() + 1)];
        let first = numbers.as_ptr().align_offset(8 * LANES).min(LANES);
        numbers[first..][..LANES * blocks.len()].copy_from_slice(blocks.as_flattened());
        Some(Self { numbers, first, places, orders, sources })
    }

    /// The `k`th coefficient of a series that is kept, or whose latest that is.
    #[inline]
    pub fn read(&self, tape: &Tape, slot: Slot, k: usize) -> f64 {
        if tape.is_zero(slot, k) {
            return 0.0;
        }
        self.numbers[self.place(slot, k)]
    }

    /// Supplies the `k`th coefficient of a given series, where `k` is not above its degree.
    #[inline]
    pub fn write(&mut self, slot: Slot, k: usize, value: f64) {
        let place = self.place(slot, k);
        self.numbers[place] = value;
    }

    /// Computes the `k`th coefficient of the series that are needed.
    pub fn compute(&mut self, k: usize) {
        let blocks = self.numbers[self.first..].as_chunks_mut().0;
        let (steps, sources) = (&self.orders[k], &self.sources[..]);
        vectorised(
            #[inline(always)]
            move || {
                for step in steps {
                    step.run(blocks, sources);
                }
            },
        );
    }

    #[inline]
    fn place(&self, slot: Slot, k: usize) -> usize {
        let (first, stride) = self.places[slot.0];
        self.first + first + k * stride
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Uniform;
    use crate::series::{Function, Numbers, Operator};

    const ORDER: usize = 7;

    /// Copies of one random expression, on operands that differ.
    fn random_tape(seed: u64) -> (Tape, Vec<Slot>, Vec<Slot>) {
        use Function::*;
        use Operator::*;
        let (mut tape, mut random) = (Tape::default(), Uniform::new(seed));
        let degrees = [0, 1].into_iter().chain([Tape::ENDLESS; 12]);
        let given: Vec<_> = degrees.map(|degree| tape.given(degree)).collect();
        let copy = |number: u32| {
            let mut shape = Uniform::new(!seed);
            let mut slots = vec![given[0], given[1], tape.number(0.5 + f64::from(number))];
            slots.extend((0..3).map(|_| given[2 + random.below(12)]));
            for _ in 0..10 {
                let [a, b, c] = [(); 3].map(|()| slots[shape.below(slots.len())]);
                let functions = [Neg, Abs, Floor, Sqrt, Exp, Ln, Sin, Cos, Tan, Atan, Tanh];
                let operators = [Add, Sub, Mul, Mul, Div, Pow, Atan2, Min, Max];
                slots.push(match shape.below(8) {
                    0 => tape.select(a, b, c),
                    1..4 => tape.unary(functions[shape.below(functions.len())], a),
                    _ => tape.binary(operators[shape.below(operators.len())], a, b),
                });
            }
            slots.split_off(slots.len() - 4)
        };
        let roots = (0..19).flat_map(copy).collect();
        (tape, given, roots)
    }

    #[test]
    fn packs_give_the_coefficients_of_single_series() {
        let mut compared = 0;
        for seed in 0..200 {
            let ((tape, given, roots), mut random) = (random_tape(seed), Uniform::new(seed));
            let needed = tape.needed(roots.iter().copied());
            let Some(mut packed) = Packed::new(&tape, &needed, ORDER, &roots[..2]) else {
                continue;
            };
            let mut single = Numbers::<2>::new(&tape, ORDER, &roots[..2], 0.0);
            for k in 0..=ORDER {
                for &slot in given.iter().filter(|&&slot| k <= tape.degree(slot)) {
                    let value = 0.5 + random.open();
                    packed.write(slot, k, value);
                    single.write(slot, k, [value; 2]);
                }
                packed.compute(k);
                single.compute(&tape, &needed, k);
                let earlier = roots[..2].iter().map(|&slot| (slot, k / 2));
                for (slot, k) in roots.iter().map(|&slot| (slot, k)).chain(earlier) {
                    let (got, [want, _]) =
                        (packed.read(&tape, slot, k), single.read(&tape, slot, k));
                    assert!(got == want || got.is_nan() && want.is_nan(), "{seed}: {got} {want}");
                    compared += usize::from(want.is_normal());
                }
            }
        }
        assert!(compared > 50_000, "{compared}");
    }
}
