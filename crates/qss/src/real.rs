//! Arithmetic that is written once, and then either done or recorded for a system to compile.

use std::cell::{Cell, RefCell};
use std::ops::{Add, Div, Mul, Sub};

use saltus_ode::Operation;

/// An `f64`, or a [`Symbol`] for one.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// A number of the same kind.
    fn constant(self, value: f64) -> Self;
    fn abs(self) -> Self;
    /// 1 or -1, even for a zero.
    fn sign(self) -> Self;
    fn sqrt(self) -> Self;
    /// No value leaves a branch but by way of [`Fields`].
    fn if_less(self, other: Self, then: impl FnOnce(), otherwise: impl FnOnce());

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * self.constant(factor)
    }
}

/// An `if` on two [`Real`]s, whose branches are sure to be inlined.
macro_rules! branch {
    (if ($a:expr) < ($b:expr) $then:block else $otherwise:block) => {
        $a.if_less(
            $b,
            #[inline(always)]
            || $then,
            #[inline(always)]
            || $otherwise,
        )
    };
}

pub(crate) use branch;

/// The numbers of a record, by their places.
pub(crate) trait Fields<T> {
    fn get(&self, place: usize) -> T;
    fn set(&self, place: usize, value: T);
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn sign(self) -> Self {
        1.0_f64.copysign(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn if_less(self, other: Self, then: impl FnOnce(), otherwise: impl FnOnce()) {
        if self < other { then() } else { otherwise() }
    }
}

impl<const LENGTH: usize> Fields<f64> for [Cell<f64>; LENGTH] {
    #[inline(always)]
    fn get(&self, place: usize) -> f64 {
        self[place].get()
    }

    #[inline(always)]
    fn set(&self, place: usize, value: f64) {
        self[place].set(value);
    }
}

/// The operations that have been recorded, and are still in sight.
#[derive(Default)]
pub(crate) struct Recording(RefCell<Vec<Operation>>);

/// The value of an operation in a recording.
#[derive(Clone, Copy)]
pub(crate) struct Symbol<'a> {
    recording: &'a Recording,
    number: usize,
}

impl Recording {
    pub(crate) fn push(&self, operation: Operation) -> Symbol<'_> {
        let mut operations = self.0.borrow_mut();
        operations.push(operation);
        Symbol { recording: self, number: operations.len() - 1 }
    }

    /// Takes out what `write` records.
    pub(crate) fn list(&self, write: impl FnOnce()) -> Vec<Operation> {
        let before = self.0.borrow().len();
        write();
        self.0.borrow_mut().split_off(before)
    }
}

impl<'a> Fields<Symbol<'a>> for &'a Recording {
    fn get(&self, place: usize) -> Symbol<'a> {
        self.push(Operation::Load(place))
    }

    fn set(&self, place: usize, value: Symbol<'a>) {
        self.push(Operation::Store(place, value.number));
    }
}

impl Real for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        self.recording.push(Operation::Constant(value))
    }

    fn abs(self) -> Self {
        self.recording.push(Operation::Abs(self.number))
    }

    fn sign(self) -> Self {
        self.recording.push(Operation::Sign(self.number))
    }

    fn sqrt(self) -> Self {
        self.recording.push(Operation::Sqrt(self.number))
    }

    fn if_less(self, other: Self, then: impl FnOnce(), otherwise: impl FnOnce()) {
        let (then, otherwise) = (self.recording.list(then), self.recording.list(otherwise));
        self.recording.push(Operation::IfLess(self.number, other.number, then, otherwise));
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident),+) => {$(
        impl $name for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.recording.push(Operation::$name(self.number, other.number))
            }
        }
    )+};
}

operators!(Add::add, Sub::sub, Mul::mul, Div::div);
