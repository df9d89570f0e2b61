//! Functions that are called during the run, because no expression can stand for them.

use std::fmt::Debug;
use std::sync::Arc;

use super::message::Message;
use super::node::Id;
use crate::error::Place;

/// A function from Reals to Reals whose inside cannot be seen, such as one written in C.
///
/// It may be called at any trial point, any number of times, and from several threads. Unless it is
/// given a derivative, it is differentiated by differences.
pub trait Native: Debug + Send + Sync {
    /// Writes the results for these arguments, or says why there are none.
    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String>;
}

/// A function from some Reals to some others.
#[derive(Clone, Debug)]
pub struct Function {
    /// How messages speak of it.
    pub name: String,
    /// The number of its arguments.
    pub inputs: usize,
    /// The number of its results.
    pub outputs: usize,
    /// How the results are computed.
    pub code: Code,
    /// The function of its arguments and their derivatives that its author gave for the derivatives
    /// of its results.
    pub derivative: Option<u32>,
    /// Its [tangent](Code::Tangent), once that has been needed.
    pub(super) tangent: Option<u32>,
}

/// How a function's results are computed.
#[derive(Clone, Debug)]
pub enum Code {
    /// That has not been said yet.
    Undefined,
    /// By statements.
    Algorithm(Arc<Algorithm>),
    /// By foreign code.
    Native(Arc<dyn Native>),
    /// It takes the arguments of this function and then their derivatives in some direction, and
    /// gives its results and then their derivatives. Its code is made when it is first run.
    Tangent(u32),
}

/// Statements over local arrays, all of which begin as zeros.
#[derive(Clone, Debug, Default)]
pub struct Algorithm {
    /// The locals that the arguments fill, in order.
    pub parameters: Vec<u32>,
    /// The statements.
    pub steps: Vec<Step>,
    /// What it gives once they have ended.
    pub results: Vec<Id>,
    /// Where it was written.
    pub place: Place,
}

/// A statement of a function, and where it was written.
pub type Step = (Effect, Place);

/// What a statement of a function does.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the plain ones are Modelica's")]
pub enum Effect {
    /// Sets an element of a local.
    Assign(Id, Id),
    If(Id, Vec<Step>, Vec<Step>),
    While(Id, Vec<Step>),
    Break,
    Return,
    Assert(Id, Message),
}

/// The central difference of a native function, as its [tangent](Code::Tangent).
#[derive(Debug)]
pub(super) struct Differenced(pub(super) Arc<dyn Native>);

impl Native for Differenced {
    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        let (point, direction) = arguments.split_at(arguments.len() / 2);
        let (values, rates) = results.split_at_mut(results.len() / 2);
        self.0.call(point, values)?;
        let speeds = point.iter().zip(direction).map(|(x, dx)| dx.abs() / x.abs().max(1.0));
        let speed = speeds.fold(0.0, f64::max);
        if speed == 0.0 {
            rates.fill(0.0);
            return Ok(());
        }
        // This step balances the errors of truncation and of rounding.
        let step = f64::EPSILON.cbrt() / speed;
        let mut room = vec![0.0; point.len() + rates.len()];
        let (moved, behind) = room.split_at_mut(point.len());
        for (step, values) in [(step, &mut *rates), (-step, &mut *behind)] {
            for (moved, (x, dx)) in moved.iter_mut().zip(point.iter().zip(direction)) {
                *moved = x + step * dx;
            }
            self.0.call(moved, values)?;
        }
        for (rate, behind) in rates.iter_mut().zip(behind) {
            *rate = (*rate - *behind) / (2.0 * step);
        }
        Ok(())
    }
}
