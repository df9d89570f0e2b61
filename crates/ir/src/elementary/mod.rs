//! The elementary functions as plain arithmetic, so that a loop with one runs in vectors.
//!
//! Each reduces its argument to a short interval, evaluates a polynomial there, and undoes the
//! reduction (Muller, *Elementary Functions: Algorithms and Implementation*). None has a branch or a
//! table. The error is below 2 ulp. An argument that a formula does not cover, such as one that is
//! huge or NaN, is left to the standard library.

mod circular;
mod double_double;
mod exponential;
mod formula;
mod polynomial;

use saltus_numerics::operators::{Binary, Unary};

use self::formula::{Approximation, Formula, Real};
use crate::function::{Function, Instruction, LEAST_WIDE_ROUNDS, Operation, Register, Rounds};

#[derive(Clone, Copy, PartialEq)]
enum Elementary {
    Unary(Unary),
    Binary(Binary),
}

impl Function {
    /// Writes out the elementary functions that long independent loops call. It does so outside of
    /// loops too, so that the cells at the edge of an array round as the others do.
    ///
    /// The result is fast only on a machine with [`MultiplyAdd`](Operation::MultiplyAdd).
    pub fn inline_elementary_functions(&mut self) {
        let mut chosen = Vec::new();
        find(&self.body, false, &mut chosen);
        if !chosen.is_empty() {
            inline(&mut self.body, &chosen, &mut self.registers);
        }
    }
}

fn called_by(instruction: &Instruction) -> Option<Elementary> {
    use Unary::{Abs, Floor, Neg, Not, Sqrt};
    match *instruction {
        Instruction::Let(_, Operation::Unary(Neg | Not | Abs | Floor | Sqrt, _)) => None,
        Instruction::Let(_, Operation::Unary(op, _)) => Some(Elementary::Unary(op)),
        Instruction::Let(_, Operation::Binary(op @ (Binary::Pow | Binary::Atan2), ..)) => {
            Some(Elementary::Binary(op))
        }
        _ => None,
    }
}

fn find(list: &[Instruction], is_wide: bool, found: &mut Vec<Elementary>) {
    for instruction in list {
        found.extend(called_by(instruction).filter(|it| is_wide && !found.contains(it)));
        let is_wide = matches!(instruction, Instruction::Loop(it)
            if it.independent && matches!(it.rounds, Rounds::Fixed(LEAST_WIDE_ROUNDS..)));
        for inner in instruction.lists() {
            find(inner, is_wide, found);
        }
    }
}

fn inline(list: &mut Vec<Instruction>, chosen: &[Elementary], registers: &mut usize) {
    for mut instruction in std::mem::take(list) {
        let function = called_by(&instruction).filter(|it| chosen.contains(it));
        match (&mut instruction, function) {
            (Instruction::Let(_, operation), Some(function)) => {
                let formula = Formula::new(*registers);
                let Approximation { value, holds } =
                    approximate(function, &formula, &operation.operands());
                *operation =
                    Operation::OrElse(holds.register, value.register, Box::new(operation.clone()));
                *registers = formula.finish(list);
            }
            (Instruction::Loop(repeated), _) => inline(&mut repeated.body, chosen, registers),
            (Instruction::If(_, then, otherwise), _) => {
                inline(then, chosen, registers);
                inline(otherwise, chosen, registers);
            }
            (Instruction::Switch(_, arms), _) => {
                arms.iter_mut().for_each(|arm| inline(arm, chosen, registers));
            }
            _ => {}
        }
        list.push(instruction);
    }
}

fn approximate<'f>(
    function: Elementary,
    formula: &'f Formula,
    operands: &[Register],
) -> Approximation<'f> {
    let operand = |number: usize| Real { formula, register: operands[number] };
    let x = operand(0);
    match function {
        Elementary::Unary(Unary::Exp) => exponential::exp(x),
        Elementary::Unary(Unary::Ln) => exponential::ln(x),
        Elementary::Unary(Unary::Log10) => exponential::log10(x),
        Elementary::Unary(Unary::Sinh) => exponential::sinh(x),
        Elementary::Unary(Unary::Cosh) => exponential::cosh(x),
        Elementary::Unary(Unary::Tanh) => exponential::tanh(x),
        Elementary::Binary(Binary::Pow) => exponential::pow(x, operand(1)),
        Elementary::Unary(Unary::Sin) => circular::sin(x),
        Elementary::Unary(Unary::Cos) => circular::cos(x),
        Elementary::Unary(Unary::Tan) => circular::tan(x),
        Elementary::Unary(Unary::Asin) => circular::asin(x),
        Elementary::Unary(Unary::Acos) => circular::acos(x),
        Elementary::Unary(Unary::Atan) => circular::atan(x),
        Elementary::Binary(Binary::Atan2) => circular::atan2(x, operand(1)),
        _ => unreachable!("the other operators are instructions"),
    }
}
