//! What a function can be run on: numbers, intervals and series.

use saltus_dae::graph::{Binary, Native, Unary};
use saltus_ir::Bounds;
use saltus_numerics::series::{Operator, Slot, Tape};

/// Values of some kind, and their operations.
pub(super) trait Arithmetic {
    type Value: Copy;

    fn constant(value: f64) -> Self::Value;

    /// The number that a test or a subscript goes by, if there is one.
    fn number(value: Self::Value) -> Option<f64>;

    fn is_same(a: Self::Value, b: Self::Value) -> bool;

    /// There is no result if the value may jump, since nothing would show that in its derivative.
    fn unary(&mut self, op: Unary, a: Self::Value) -> Option<Self::Value>;

    fn binary(&mut self, op: Binary, a: Self::Value, b: Self::Value) -> Option<Self::Value>;

    /// The results of a native function, given its `values` at the `point` of the arguments.
    fn extend(
        &mut self,
        _native: &dyn Native,
        _arguments: &[Self::Value],
        _point: &[f64],
        values: Vec<f64>,
    ) -> Vec<Self::Value> {
        values.into_iter().map(Self::constant).collect()
    }
}

pub(super) struct Reals;

impl Arithmetic for Reals {
    type Value = f64;

    fn constant(value: f64) -> f64 {
        value
    }

    fn number(value: f64) -> Option<f64> {
        Some(value)
    }

    fn is_same(a: f64, b: f64) -> bool {
        a.to_bits() == b.to_bits()
    }

    fn unary(&mut self, op: Unary, a: f64) -> Option<f64> {
        Some(op.apply(a))
    }

    fn binary(&mut self, op: Binary, a: f64, b: f64) -> Option<f64> {
        Some(op.apply(a, b))
    }
}

/// Intervals, as long as all their points take the same way through the function.
pub(super) struct Intervals;

impl Arithmetic for Intervals {
    type Value = Bounds;

    fn constant(value: f64) -> Bounds {
        Bounds::exactly(value)
    }

    fn number(value: Bounds) -> Option<f64> {
        Some(value.known()).filter(|it| !it.is_nan())
    }

    fn is_same(a: Bounds, b: Bounds) -> bool {
        a.0 == b.0 && a.1 == b.1
    }

    fn unary(&mut self, op: Unary, a: Bounds) -> Option<Bounds> {
        Some(Bounds::unary(op, a)).filter(|it| op != Unary::Floor || it.0 == it.1)
    }

    fn binary(&mut self, op: Binary, a: Bounds, b: Bounds) -> Option<Bounds> {
        Some(Bounds::binary(op, a, b)).filter(|it| !op.is_comparison() || it.0 == it.1)
    }
}

/// Numbers that write what is done to them on a tape, from which their series can be computed.
pub(super) struct Recording(pub(super) Tape);

/// A value, and its series unless that is constant.
pub(super) type Recorded = (f64, Option<Slot>);

impl Recording {
    pub(super) fn slot(&mut self, (value, slot): Recorded) -> Slot {
        slot.unwrap_or_else(|| self.0.number(value))
    }
}

impl Arithmetic for Recording {
    type Value = Recorded;

    fn constant(value: f64) -> Recorded {
        (value, None)
    }

    fn number(value: Recorded) -> Option<f64> {
        Some(value.0)
    }

    fn is_same(a: Recorded, b: Recorded) -> bool {
        a == b
    }

    fn unary(&mut self, op: Unary, a: Recorded) -> Option<Recorded> {
        let series = op.of_series().zip(a.1).filter(|_| op != Unary::Floor);
        Some((op.apply(a.0), series.map(|(function, slot)| self.0.unary(function, slot))))
    }

    fn binary(&mut self, op: Binary, a: Recorded, b: Recorded) -> Option<Recorded> {
        let slot = match op.of_series() {
            _ if op == Binary::Remainder => a.1,
            Some(operator) if !op.is_comparison() && a.1.or(b.1).is_some() => {
                let (a, b) = (self.slot(a), self.slot(b));
                Some(self.0.binary(operator, a, b))
            }
            _ => None,
        };
        Some((op.apply(a.0, b.0), slot))
    }

    /// The function is taken to be linear. The method's test of the defect keeps its steps to where
    /// that is true enough.
    fn extend(
        &mut self,
        native: &dyn Native,
        arguments: &[Recorded],
        point: &[f64],
        values: Vec<f64>,
    ) -> Vec<Recorded> {
        let mut series: Vec<_> = values.iter().map(|&value| self.0.number(value)).collect();
        for (number, &(value, slot)) in arguments.iter().enumerate() {
            let Some(slot) = slot else { continue };
            let step = f64::EPSILON.sqrt() * value.abs().max(1.0);
            let (mut moved, mut ahead) = (point.to_vec(), values.clone());
            moved[number] += step;
            if native.call(&moved, &mut ahead).is_err() {
                continue;
            }
            let origin = self.0.number(value);
            let change = self.0.binary(Operator::Sub, slot, origin);
            for ((total, ahead), value) in series.iter_mut().zip(ahead).zip(&values) {
                let slope = self.0.number((ahead - value) / step);
                let term = self.0.binary(Operator::Mul, slope, change);
                *total = self.0.binary(Operator::Add, *total, term);
            }
        }
        values.into_iter().zip(series.into_iter().map(Some)).collect()
    }
}
