//! Operations on rows of coefficients.

use crate::series::numbers::{binary, convolution, convolution_on_ramp, reciprocal, select, unary};
use crate::series::{Function, Operator};

/// The numbers of the widest vector.
pub(super) const LANES: usize = 8;

pub(super) type Block = [f64; LANES];

/// Blocks from `first` on that are `step` apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Row {
    pub(super) first: u32,
    pub(super) step: u32,
}

/// Writes so many blocks of a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) to: Row,
    pub(super) width: u32,
    pub(super) operation: Operation,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Copy(Row),
    /// The numbers that the sources list from this one on.
    Gather(u32),
    Unary(Function, Row),
    Binary(Operator, Row, Row),
    Select([Row; 3]),
    Reciprocal(Row),
    /// The sum of so many products, of the blocks from those of `a` on and, in reverse, of `b`.
    Convolution {
        a: Row,
        b: Row,
        terms: u32,
    },
    /// The same on a ramp, for the order `k`.
    Ramp {
        a: Row,
        b: Row,
        factor: Row,
        terms: u32,
        k: u32,
    },
}

impl Row {
    #[inline(always)]
    fn at(self, block: usize) -> usize {
        self.first as usize + block * self.step as usize
    }
}

impl Step {
    #[inline(always)]
    pub(super) fn run(&self, blocks: &mut [Block], sources: &[[u32; LANES]]) {
        macro_rules! each {
            ($block:ident => $value:expr) => {
                for $block in 0..self.width as usize {
                    blocks[self.to.at($block)] = $value;
                }
            };
        }
        macro_rules! binary {
            ($operator:expr, $a:expr, $b:expr) => {
                each!(it => binary($operator, blocks[$a.at(it)], blocks[$b.at(it)]))
            };
        }
        match self.operation {
            Operation::Copy(a) => each!(it => blocks[a.at(it)]),
            Operation::Gather(first) => {
                each!(it => gather(blocks.as_flattened(), &sources[first as usize + it]))
            }
            Operation::Unary(function, a) => each!(it => unary(function, blocks[a.at(it)])),
            // The common operators are told apart before the loop.
            Operation::Binary(Operator::Add, a, b) => binary!(Operator::Add, a, b),
            Operation::Binary(Operator::Sub, a, b) => binary!(Operator::Sub, a, b),
            Operation::Binary(Operator::Mul, a, b) => binary!(Operator::Mul, a, b),
            Operation::Binary(operator, a, b) => binary!(operator, a, b),
            Operation::Select([test, a, b]) => {
                each!(it => select(blocks[test.at(it)], blocks[a.at(it)], blocks[b.at(it)]))
            }
            Operation::Reciprocal(a) => each!(it => reciprocal(blocks[a.at(it)], 0.0)),
            Operation::Convolution { a, b, terms } => {
                let terms = terms as usize;
                each!(it => convolution(&blocks[a.at(it)..][..terms], &blocks[b.at(it)..][..terms]))
            }
            Operation::Ramp { a, b, factor, terms, k } => {
                let (terms, unit) = (terms as usize, 1.0 / f64::from(k));
                each!(it => {
                    let (a, b) = (&blocks[a.at(it)..][..terms], &blocks[b.at(it)..][..terms]);
                    convolution_on_ramp(a, b, blocks[factor.at(it)], unit)
                })
            }
        }
    }
}

#[inline(always)]
fn gather(numbers: &[f64], sources: &[u32; LANES]) -> Block {
    let mut values = [0.0; LANES];
    for (value, &source) in values.iter_mut().zip(sources) {
        *value = numbers[source as usize];
    }
    values
}
