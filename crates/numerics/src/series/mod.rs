//! The recurrences of series arithmetic, for coefficients of any type.
//!
//! A [`Tape`] holds a computation on series, reduced to the few operations that have a recurrence.
//! It is run one order at a time on an [`Arithmetic`]: on numbers it computes coefficients, and on
//! the nodes of an expression graph it writes the code that will. The recurrences are those of
//! Griewank and Walther, *Evaluating Derivatives*, chapter 13.

mod names;
mod numbers;
mod packed;
mod record;
mod recur;

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::SmallVec;

pub use numbers::Numbers;
pub use packed::Packed;
pub use recur::Arithmetic;

/// A series on a [`Tape`]. Slots are numbered from 0, in the order in which they are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub usize);

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is the function of `f64` with that name")]
pub enum Function {
    Neg,
    Abs,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

/// A function of two numbers. Truth values are 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is what its name says")]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Atan2,
    Min,
    Max,
    Less,
}

/// A function that works out its own series.
pub trait Expandable: std::fmt::Debug + Send + Sync {
    /// Its `k`th coefficient, given those of each operand up to `k`.
    fn coefficient(&self, operands: &[Vec<f64>], k: usize) -> f64;
}

/// What a series is, which also says how its value is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Formula {
    /// Supplied by the caller. The number keeps such series apart.
    Given(usize),
    /// A constant, by its bits.
    Number(u64),
    Unary(Function, Slot),
    Binary(Operator, Slot, Slot),
    Select(Slot, Slot, Slot),
    /// The constant that is one over the operand's value.
    Reciprocal(Slot),
    /// `s u'(s)`, which unlike `u'` needs no coefficient of a higher order.
    Rate(Slot),
    /// No series: its `k`th entry is the operand's first coefficient up to `k` that is not zero.
    Leading(Slot),
    /// The call with this number.
    Call(usize),
}

/// How the coefficients after the first are computed.
#[derive(Clone, Copy, Debug)]
enum Rule {
    /// There is none, or the formula is linear and applies to each.
    Termwise,
    Product(Slot, Slot),
    Quotient {
        numerator: Slot,
        denominator: Slot,
        reciprocal: Slot,
    },
    Root {
        square: Slot,
        reciprocal: Slot,
    },
    /// A constant power of `base`, whose exponent is one less than `raised`.
    Power {
        base: Slot,
        raised: Slot,
        reciprocal: Slot,
    },
    /// The series whose rate is `rate * slope`. The slope may come later on the tape, because a
    /// rate has no constant term.
    Chain {
        rate: Slot,
        slope: Slot,
    },
    /// The series that has this rate.
    Integral(Slot),
    /// One of two series, by the sign that a third is about to have.
    Branch {
        leading: Slot,
        negative: Slot,
        otherwise: Slot,
    },
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    formula: Formula,
    rule: Rule,
    /// Coefficients below this order are zero.
    lowest: usize,
    /// Coefficients above this order are zero.
    degree: usize,
}

/// A computation on series. Equal expressions are one slot.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    entries: Vec<Entry>,
    slots: HashMap<Formula, Slot>,
    switches: Vec<Slot>,
    calls: Vec<(Arc<dyn Expandable>, Vec<Slot>)>,
}

impl Tape {
    /// The degree of a series that is no polynomial.
    pub const ENDLESS: usize = usize::MAX;

    /// Every slot, in the order of computation.
    pub fn slots(&self) -> impl DoubleEndedIterator<Item = Slot> + ExactSizeIterator + use<> {
        (0..self.entries.len()).map(Slot)
    }

    /// The order above which the coefficients of a series are zero.
    pub fn degree(&self, slot: Slot) -> usize {
        self.entries[slot.0].degree
    }

    /// Whether the coefficients of a series are the caller's to supply.
    pub fn is_given(&self, slot: Slot) -> bool {
        matches!(self.entries[slot.0].formula, Formula::Given(_))
    }

    /// The series that must be computed for the sake of `roots`, in order.
    pub fn needed(&self, roots: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
        let (mut is_needed, mut open) = (vec![false; self.entries.len()], Vec::from_iter(roots));
        while let Some(slot) = open.pop() {
            if std::mem::replace(&mut is_needed[slot.0], true) {
                continue;
            }
            open.extend(self.operands(slot));
        }
        self.slots().filter(|&slot| is_needed[slot.0] && !self.is_given(slot)).collect()
    }

    /// The series that its formula reads, and then those that its rule does.
    fn operands(&self, slot: Slot) -> SmallVec<[Slot; 6]> {
        let mut all = SmallVec::new();
        match self.entries[slot.0].formula {
            Formula::Given(_) | Formula::Number(_) => {}
            Formula::Unary(_, u)
            | Formula::Reciprocal(u)
            | Formula::Rate(u)
            | Formula::Leading(u) => all.push(u),
            Formula::Binary(_, a, b) => all.extend([a, b]),
            Formula::Call(call) => all.extend_from_slice(&self.calls[call].1),
            Formula::Select(condition, a, b) => all.extend([condition, a, b]),
        }
        match self.entries[slot.0].rule {
            Rule::Termwise | Rule::Product(..) => {}
            Rule::Quotient { reciprocal, .. } | Rule::Root { reciprocal, .. } => {
                all.push(reciprocal)
            }
            Rule::Power { raised, reciprocal, .. } => all.extend([raised, reciprocal]),
            Rule::Chain { rate, slope } => all.extend([rate, slope]),
            Rule::Integral(rate) => all.push(rate),
            Rule::Branch { leading, negative, otherwise } => {
                all.extend([leading, negative, otherwise])
            }
        }
        all
    }

    /// The series at whose roots others have a kink or a jump, and stop being valid.
    pub fn switches(&self) -> &[Slot] {
        &self.switches
    }
}
