//! Reducing each function to operations that have a recurrence.

use std::f64::consts::LOG10_E;
use std::sync::Arc;

use super::{Entry, Expandable, Formula, Function, Operator, Rule, Slot, Tape};

impl Tape {
    /// A series whose coefficients the caller supplies, and which are zero above `degree`.
    pub fn given(&mut self, degree: usize) -> Slot {
        self.push(Formula::Given(self.entries.len()), Rule::Termwise, 0, degree)
    }

    /// A constant.
    pub fn number(&mut self, value: f64) -> Slot {
        self.constant(Formula::Number(value.to_bits()))
    }

    /// `a` unless the value of `condition` is 0, and then `b`.
    pub fn select(&mut self, condition: Slot, a: Slot, b: Slot) -> Slot {
        self.termwise(Formula::Select(condition, a, b), a, b)
    }

    /// Notes that a series that was made of the value of `slot` holds only until `slot` has a root.
    pub fn watch(&mut self, slot: Slot) {
        if self.degree(slot) > 0 && !self.switches.contains(&slot) {
            self.switches.push(slot);
        }
    }

    /// A function that works out its own series. Only [numbers](super::Numbers) can compute it.
    pub fn call(&mut self, function: Arc<dyn Expandable>, operands: Vec<Slot>) -> Slot {
        self.calls.push((function, operands));
        self.endless(Formula::Call(self.calls.len() - 1), Rule::Termwise)
    }

    /// A function of a series.
    pub fn unary(&mut self, function: Function, u: Slot) -> Slot {
        let formula = Formula::Unary(function, u);
        if let Some(&known) = self.slots.get(&formula) {
            return known;
        }
        if self.degree(u) == 0 {
            return self.constant(formula);
        }
        match function {
            Function::Neg => self.termwise(formula, u, u),
            Function::Abs => {
                let opposite = self.unary(Function::Neg, u);
                self.branch(formula, u, opposite, u)
            }
            Function::Floor => self.floor(u),
            Function::Sqrt => {
                let reciprocal = Slot(self.entries.len() + 1);
                let root = self.endless(formula, Rule::Root { square: u, reciprocal });
                self.constant(Formula::Reciprocal(root));
                root
            }
            Function::Exp => self.chain(formula, u, |_, w| w),
            Function::Sin => self.chain(formula, u, |tape, _| tape.unary(Function::Cos, u)),
            Function::Cos => self.chain(formula, u, |tape, _| {
                let sine = tape.unary(Function::Sin, u);
                tape.unary(Function::Neg, sine)
            }),
            Function::Sinh => self.chain(formula, u, |tape, _| tape.unary(Function::Cosh, u)),
            Function::Cosh => self.chain(formula, u, |tape, _| tape.unary(Function::Sinh, u)),
            Function::Tan => {
                self.chain(formula, u, |tape, w| tape.one_and_square(Operator::Add, w))
            }
            Function::Tanh => {
                self.chain(formula, u, |tape, w| tape.one_and_square(Operator::Sub, w))
            }
            Function::Ln => self.inverse(formula, 1.0, u, u),
            Function::Log10 => self.inverse(formula, LOG10_E, u, u),
            Function::Atan => {
                let run = self.one_and_square(Operator::Add, u);
                self.inverse(formula, 1.0, u, run)
            }
            Function::Asin | Function::Acos => {
                let square = self.one_and_square(Operator::Sub, u);
                let run = self.unary(Function::Sqrt, square);
                self.inverse(formula, if function == Function::Asin { 1.0 } else { -1.0 }, u, run)
            }
        }
    }

    /// A function of two series.
    pub fn binary(&mut self, operator: Operator, a: Slot, b: Slot) -> Slot {
        let formula = Formula::Binary(operator, a, b);
        if let Some(&known) = self.slots.get(&formula) {
            return known;
        }
        if self.degree(a) == 0 && self.degree(b) == 0 {
            return match (operator, self.value(a), self.value(b)) {
                (Operator::Mul, Some(a), Some(b)) => self.number(a * b),
                _ => self.constant(formula),
            };
        }
        match operator {
            Operator::Add => self.termwise(formula, a, b),
            Operator::Sub => self.difference(a, b),
            Operator::Mul => self.product(a, b),
            Operator::Div => self.ratio(a, b),
            Operator::Pow => self.power(a, b),
            Operator::Atan2 => self.angle(a, b),
            Operator::Min | Operator::Max => {
                let difference = self.binary(Operator::Sub, a, b);
                let (negative, otherwise) = if operator == Operator::Min { (a, b) } else { (b, a) };
                self.branch(formula, difference, negative, otherwise)
            }
            Operator::Less => {
                let difference = self.binary(Operator::Sub, a, b);
                self.watch(difference);
                self.constant(formula)
            }
        }
    }

    /// Where both `a - b` and `b - a` are wanted, as between two bodies, all that follows is shared.
    fn difference(&mut self, a: Slot, b: Slot) -> Slot {
        match self.slots.get(&Formula::Binary(Operator::Sub, b, a)) {
            Some(&opposite) if a != b => {
                let minus_one = self.number(-1.0);
                self.product(minus_one, opposite)
            }
            _ => self.termwise(Formula::Binary(Operator::Sub, a, b), a, b),
        }
    }

    /// Dividing by a power is multiplying by another, whose constant factors can move.
    fn ratio(&mut self, numerator: Slot, denominator: Slot) -> Slot {
        let inverse = match self.entries[denominator.0].formula {
            _ if self.degree(denominator) == 0 => None,
            Formula::Binary(Operator::Pow, base, exponent) => {
                self.value(exponent).map(|exponent| {
                    let opposite = self.number(-exponent);
                    self.binary(Operator::Pow, base, opposite)
                })
            }
            _ => None,
        };
        match inverse {
            Some(inverse) => self.product(numerator, inverse),
            None => self.quotient(numerator, denominator),
        }
    }

    /// Constant factors move outwards, so that `b*x*y` and `d*x*y` share one convolution.
    fn product(&mut self, a: Slot, b: Slot) -> Slot {
        let (factor_a, a) = self.factored(a);
        let (factor_b, b) = self.factored(b);
        let (a, b) = if (self.degree(b), b) < (self.degree(a), a) { (b, a) } else { (a, b) };
        let (first, second) = (self.entries[a.0], self.entries[b.0]);
        let (lowest, degree) =
            (first.lowest + second.lowest, first.degree.saturating_add(second.degree));
        let formula = Formula::Binary(Operator::Mul, a, b);
        let factors = factor_a.into_iter().chain(factor_b);
        if first.degree == 0 {
            let factor = factors.fold(a, |total, factor| self.binary(Operator::Mul, total, factor));
            if self.value(factor) == Some(1.0) {
                return b;
            }
            let formula = Formula::Binary(Operator::Mul, factor, b);
            return self.push(formula, Rule::Product(factor, b), lowest, degree);
        }
        let bare = self.push(formula, Rule::Product(a, b), lowest, degree);
        factors.fold(bare, |product, factor| self.product(factor, product))
    }

    /// The constant factor of a series that is no constant, and the rest.
    fn factored(&self, slot: Slot) -> (Option<Slot>, Slot) {
        match self.entries[slot.0].rule {
            Rule::Product(factor, rest) if self.degree(factor) == 0 => (Some(factor), rest),
            _ => (None, slot),
        }
    }

    fn quotient(&mut self, numerator: Slot, denominator: Slot) -> Slot {
        let reciprocal = self.constant(Formula::Reciprocal(denominator));
        let Entry { lowest, degree, .. } = self.entries[numerator.0];
        let degree = if self.degree(denominator) == 0 { degree } else { Self::ENDLESS };
        let formula = Formula::Binary(Operator::Div, numerator, denominator);
        self.push(formula, Rule::Quotient { numerator, denominator, reciprocal }, lowest, degree)
    }

    fn power(&mut self, base: Slot, exponent: Slot) -> Slot {
        // Unlike the general rule, products hold where the base is zero.
        if let Some(n) =
            self.value(exponent).filter(|n| n.fract() == 0.0 && (0.0..=1024.0).contains(n))
        {
            return self.whole_power(base, n as u32);
        }
        let formula = Formula::Binary(Operator::Pow, base, exponent);
        if self.degree(exponent) == 0 {
            let (one, reciprocal) = (self.number(1.0), self.constant(Formula::Reciprocal(base)));
            let raised = self.binary(Operator::Add, exponent, one);
            return self.endless(formula, Rule::Power { base, raised, reciprocal });
        }
        let log = self.unary(Function::Ln, base);
        let log = self.product(exponent, log);
        let rate = self.rate(log);
        self.endless(formula, Rule::Chain { rate, slope: Slot(self.entries.len()) })
    }

    fn whole_power(&mut self, base: Slot, n: u32) -> Slot {
        match n {
            0 => self.number(1.0),
            1 => base,
            _ => {
                let root = self.whole_power(base, n / 2);
                let square = self.product(root, root);
                if n.is_multiple_of(2) { square } else { self.product(square, base) }
            }
        }
    }

    /// The angle of (`x`, `y`), whose derivative is `(x y' - y x') / (x^2 + y^2)`.
    fn angle(&mut self, y: Slot, x: Slot) -> Slot {
        let (dy, dx) = (self.rate(y), self.rate(x));
        let [left, right, xx, yy] =
            [(x, dy), (y, dx), (x, x), (y, y)].map(|(a, b)| self.binary(Operator::Mul, a, b));
        let numerator = self.binary(Operator::Sub, left, right);
        let denominator = self.binary(Operator::Add, xx, yy);
        let rate = self.quotient(numerator, denominator);
        // The angle jumps where y changes sign on the left of the origin.
        self.watch(y);
        self.endless(Formula::Binary(Operator::Atan2, y, x), Rule::Integral(rate))
    }

    fn floor(&mut self, u: Slot) -> Slot {
        let (floor, one) = (self.constant(Formula::Unary(Function::Floor, u)), self.number(1.0));
        let above = self.binary(Operator::Sub, u, floor);
        let below = self.binary(Operator::Sub, one, above);
        self.watch(above);
        self.watch(below);
        floor
    }

    /// The function of `u` whose slope is made, by `slope`, of the function itself.
    fn chain(
        &mut self,
        formula: Formula,
        u: Slot,
        slope: impl FnOnce(&mut Self, Slot) -> Slot,
    ) -> Slot {
        let rate = self.rate(u);
        let w = self.endless(formula, Rule::Termwise);
        self.entries[w.0].rule = Rule::Chain { rate, slope: slope(self, w) };
        w
    }

    /// The function of `u` whose slope is `rise / run`.
    fn inverse(&mut self, formula: Formula, rise: f64, u: Slot, run: Slot) -> Slot {
        let (rise, rate) = (self.number(rise), self.rate(u));
        let rate = self.quotient(rate, run);
        let rate = self.product(rise, rate);
        self.endless(formula, Rule::Integral(rate))
    }

    fn branch(&mut self, formula: Formula, switch: Slot, negative: Slot, otherwise: Slot) -> Slot {
        self.watch(switch);
        let degree = self.degree(negative).max(self.degree(otherwise));
        let leading = self.push(Formula::Leading(switch), Rule::Termwise, 0, degree);
        self.push(formula, Rule::Branch { leading, negative, otherwise }, 0, degree)
    }

    /// `1 + u^2` or `1 - u^2`.
    fn one_and_square(&mut self, operator: Operator, u: Slot) -> Slot {
        let (one, square) = (self.number(1.0), self.product(u, u));
        self.binary(operator, one, square)
    }

    fn rate(&mut self, u: Slot) -> Slot {
        self.push(Formula::Rate(u), Rule::Termwise, 1, self.degree(u).max(1))
    }

    fn value(&self, slot: Slot) -> Option<f64> {
        match self.entries[slot.0].formula {
            Formula::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn constant(&mut self, formula: Formula) -> Slot {
        self.push(formula, Rule::Termwise, 0, 0)
    }

    fn endless(&mut self, formula: Formula, rule: Rule) -> Slot {
        self.push(formula, rule, 0, Self::ENDLESS)
    }

    fn termwise(&mut self, formula: Formula, a: Slot, b: Slot) -> Slot {
        let (a, b) = (self.entries[a.0], self.entries[b.0]);
        self.push(formula, Rule::Termwise, a.lowest.min(b.lowest), a.degree.max(b.degree))
    }

    fn push(&mut self, formula: Formula, rule: Rule, lowest: usize, degree: usize) -> Slot {
        *self.slots.entry(formula).or_insert_with(|| {
            self.entries.push(Entry { formula, rule, lowest, degree });
            Slot(self.entries.len() - 1)
        })
    }
}
