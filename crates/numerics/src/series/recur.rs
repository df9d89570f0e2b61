//! Each coefficient from those before it.

use super::{Formula, Function, Operator, Rule, Slot, Tape};

/// Coefficients of some type, and what can be done with them.
pub trait Arithmetic {
    /// A coefficient.
    type Value: Copy;

    /// The `k`th coefficient of a series. It has been computed, and is not known to be zero.
    fn get(&mut self, slot: Slot, k: usize) -> Self::Value;

    /// A constant.
    fn number(&mut self, value: f64) -> Self::Value;

    /// A function of one value.
    fn unary(&mut self, function: Function, a: Self::Value) -> Self::Value;

    /// A function of two values.
    fn binary(&mut self, operator: Operator, a: Self::Value, b: Self::Value) -> Self::Value;

    /// `a` unless `condition` is 0, and then `b`.
    fn select(&mut self, condition: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value;

    /// `1 / a`, as a factor of the coefficients after the first. Where `a` is zero, as under the
    /// square root of zero, there is no Taylor series, and the result stands for that.
    fn reciprocal(&mut self, a: Self::Value) -> Self::Value;

    /// The `k`th coefficient of the [call](Tape::call) with this number.
    fn call(&mut self, _tape: &Tape, _call: usize, _k: usize) -> Self::Value {
        self.number(f64::NAN)
    }

    /// The sum of `a[j] * b[k - j]` for `j` from `first` to `last`, which is not below `first`.
    fn convolve(&mut self, a: Slot, b: Slot, k: usize, first: usize, last: usize) -> Self::Value {
        // The terms at the ends hold the newest coefficients. They are added last, so that the
        // processor can sum the others while it waits for them.
        let mut order = (first + 1..last).chain((first < last).then_some(last)).chain([first]);
        let term = |this: &mut Self, j| {
            let (left, right) = (this.get(a, j), this.get(b, k - j));
            this.binary(Operator::Mul, left, right)
        };
        let start = term(self, order.next().unwrap_or(first));
        order.fold(start, |sum, j| {
            let term = term(self, j);
            self.binary(Operator::Add, sum, term)
        })
    }

    /// The sum of `(factor * j/k - 1) * a[j] * b[k - j]` for `j` from 1 to `last`.
    fn convolve_on_ramp(
        &mut self,
        [a, b]: [Slot; 2],
        k: usize,
        last: usize,
        factor: Self::Value,
    ) -> Self::Value {
        let mut sum = self.number(0.0);
        for j in (1..=last).rev() {
            let (fraction, one) = (self.number(j as f64 / k as f64), self.number(1.0));
            let ramp = self.binary(Operator::Mul, factor, fraction);
            let (weight, left) = (self.binary(Operator::Sub, ramp, one), self.get(a, j));
            let (left, right) = (self.binary(Operator::Mul, weight, left), self.get(b, k - j));
            let term = self.binary(Operator::Mul, left, right);
            sum = self.binary(Operator::Add, sum, term);
        }
        sum
    }
}

impl Tape {
    /// The `k`th coefficient of a series that is not given, from the lower coefficients of all
    /// series and the `k`th of those before it.
    #[inline(always)]
    pub fn coefficient<A: Arithmetic>(&self, arithmetic: &mut A, slot: Slot, k: usize) -> A::Value {
        let mut order = Order { tape: self, arithmetic, k };
        if self.is_zero(slot, k) {
            order.arithmetic.number(0.0)
        } else if k == 0 {
            order.termwise(slot)
        } else {
            order.recur(slot)
        }
    }

    /// Whether a coefficient is zero whatever is given.
    #[inline(always)]
    pub fn is_zero(&self, slot: Slot, k: usize) -> bool {
        let entry = &self.entries[slot.0];
        k < entry.lowest || k > entry.degree
    }

    /// The series, other than constants, of which `slot` reads coefficients of a lower order.
    pub(super) fn histories(&self, slot: Slot) -> [Option<Slot>; 2] {
        match (self.entries[slot.0].rule, self.entries[slot.0].formula) {
            (Rule::Product(a, b) | Rule::Chain { rate: a, slope: b }, _) if self.degree(a) > 0 => {
                [Some(a), Some(b)]
            }
            (Rule::Quotient { denominator, .. }, _) if self.degree(denominator) > 0 => {
                [Some(denominator), Some(slot)]
            }
            (Rule::Power { base, .. }, _) => [Some(base), Some(slot)],
            (Rule::Root { .. }, _) | (_, Formula::Leading(_)) => [Some(slot), None],
            (_, Formula::Select(condition, ..)) if self.degree(condition) > 0 => {
                [Some(condition), None]
            }
            _ => [None; 2],
        }
    }
}

/// The work on the coefficients of order `k`.
struct Order<'a, A> {
    tape: &'a Tape,
    arithmetic: &'a mut A,
    k: usize,
}

impl<A: Arithmetic> Order<'_, A> {
    /// The formula of `slot`, applied to the coefficients of its operands.
    #[inline(always)]
    fn termwise(&mut self, slot: Slot) -> A::Value {
        let k = self.k;
        match self.tape.entries[slot.0].formula {
            Formula::Given(_) => self.get(slot, k),
            Formula::Call(call) => self.arithmetic.call(self.tape, call, k),
            Formula::Number(bits) => self.arithmetic.number(f64::from_bits(bits)),
            Formula::Unary(function, u) => {
                let u = self.get(u, k);
                self.arithmetic.unary(function, u)
            }
            Formula::Binary(operator, a, b) => {
                let (a, b) = (self.get(a, k), self.get(b, k));
                self.arithmetic.binary(operator, a, b)
            }
            Formula::Select(condition, a, b) => {
                let (condition, a, b) = (self.get(condition, 0), self.get(a, k), self.get(b, k));
                self.arithmetic.select(condition, a, b)
            }
            Formula::Reciprocal(u) => {
                let u = self.get(u, 0);
                self.arithmetic.reciprocal(u)
            }
            Formula::Rate(u) => {
                let u = self.get(u, k);
                self.times(k as f64, u)
            }
            Formula::Leading(u) if k == 0 => self.get(u, 0),
            Formula::Leading(u) => {
                let (before, next) = (self.get(slot, k - 1), self.get(u, k));
                self.arithmetic.select(before, before, next)
            }
        }
    }

    #[inline(always)]
    fn recur(&mut self, slot: Slot) -> A::Value {
        let k = self.k;
        match self.tape.entries[slot.0].rule {
            Rule::Termwise => self.termwise(slot),
            Rule::Product(a, b) if a == b => self.square(a, 0),
            Rule::Product(a, b) => self.product(a, b, 0),
            // From numerator = denominator * w.
            Rule::Quotient { numerator, denominator, reciprocal } => {
                let known = self.product(denominator, slot, 1);
                self.solve(numerator, known, reciprocal)
            }
            // From square = w * w.
            Rule::Root { square, reciprocal } => {
                let known = self.square(slot, 1);
                let twice = self.solve(square, known, reciprocal);
                self.times(0.5, twice)
            }
            // From base * w' = exponent * base' * w (Knuth, *Seminumerical Algorithms*, section 4.7).
            Rule::Power { base, raised, reciprocal } => {
                let (raised, reciprocal) = (self.get(raised, 0), self.get(reciprocal, 0));
                let last = k.min(self.tape.degree(base));
                let sum = self.arithmetic.convolve_on_ramp([base, slot], k, last, raised);
                self.arithmetic.binary(Operator::Mul, sum, reciprocal)
            }
            Rule::Chain { rate, slope } => {
                let rate = self.product(rate, slope, 1);
                self.times(1.0 / k as f64, rate)
            }
            Rule::Integral(rate) => {
                let rate = self.get(rate, k);
                self.times(1.0 / k as f64, rate)
            }
            Rule::Branch { leading, negative, otherwise } => {
                let [leading, a, b] = [leading, negative, otherwise].map(|slot| self.get(slot, k));
                let zero = self.arithmetic.number(0.0);
                let is_negative = self.arithmetic.binary(Operator::Less, leading, zero);
                self.arithmetic.select(is_negative, a, b)
            }
        }
    }

    /// The coefficient of `a * b`, leaving out the terms of `a` below order `from`.
    #[inline(always)]
    fn product(&mut self, a: Slot, b: Slot, from: usize) -> A::Value {
        let (k, left, right) = (self.k, &self.tape.entries[a.0], &self.tape.entries[b.0]);
        let first = from.max(left.lowest).max(k.saturating_sub(right.degree));
        let last = k.saturating_sub(right.lowest).min(left.degree);
        if first > last || k < right.lowest {
            return self.arithmetic.number(0.0);
        }
        self.arithmetic.convolve(a, b, k, first, last)
    }

    /// The coefficient of `u * u`, leaving out the terms of `u` below order `from`.
    /// Its terms come in equal pairs, which halves the work.
    #[inline(always)]
    fn square(&mut self, u: Slot, from: usize) -> A::Value {
        let (k, entry) = (self.k, &self.tape.entries[u.0]);
        let (first, last) =
            (from.max(entry.lowest).max(k.saturating_sub(entry.degree)), (k - 1) / 2);
        let half = if first <= last {
            self.arithmetic.convolve(u, u, k, first, last)
        } else {
            self.arithmetic.number(0.0)
        };
        let pairs = self.times(2.0, half);
        if k % 2 == 1 {
            return pairs;
        }
        let middle = self.get(u, k / 2);
        let middle = self.arithmetic.binary(Operator::Mul, middle, middle);
        self.arithmetic.binary(Operator::Add, pairs, middle)
    }

    /// `(total - known) * reciprocal`.
    #[inline(always)]
    fn solve(&mut self, total: Slot, known: A::Value, reciprocal: Slot) -> A::Value {
        let (total, reciprocal) = (self.get(total, self.k), self.get(reciprocal, 0));
        let rest = self.arithmetic.binary(Operator::Sub, total, known);
        self.arithmetic.binary(Operator::Mul, rest, reciprocal)
    }

    #[inline(always)]
    fn times(&mut self, factor: f64, value: A::Value) -> A::Value {
        let factor = self.arithmetic.number(factor);
        self.arithmetic.binary(Operator::Mul, factor, value)
    }

    #[inline(always)]
    fn get(&mut self, slot: Slot, k: usize) -> A::Value {
        if self.tape.is_zero(slot, k) {
            self.arithmetic.number(0.0)
        } else {
            self.arithmetic.get(slot, k)
        }
    }
}
