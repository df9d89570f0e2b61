//! How large an error may be.

use saltus_archive::persist;
use saltus_core::{Fault, FaultKind, Outcome};

use crate::System;

/// The error that an adaptive method may make in a state in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerance {
    /// The error relative to the state's size.
    pub rtol: f64,
    /// The error when the state is near zero, in units of its [nominal](System::nominal) size.
    pub atol: f64,
}

persist!(Tolerance { keep: rtol, atol; });

impl Default for Tolerance {
    fn default() -> Self {
        Self::new(1e-6, 1e-9)
    }
}

impl Tolerance {
    /// A relative and an absolute tolerance. Either may be zero, but not both.
    pub fn new(rtol: f64, atol: f64) -> Self {
        Self { rtol, atol }
    }

    /// Refuses a tolerance that makes no sense.
    pub fn validate(&self) -> Outcome {
        let Self { rtol, atol } = *self;
        let message = if !(0.0..1.0).contains(&rtol) {
            format!("`rtol` must be at least 0 and less than 1, not {rtol:?}")
        } else if !(0.0..f64::INFINITY).contains(&atol) {
            format!("`atol` must be finite and at least 0, not {atol:?}")
        } else if rtol == 0.0 && atol == 0.0 {
            "`rtol` and `atol` cannot both be 0".to_owned()
        } else {
            return Ok(());
        };
        Err(Fault::new(FaultKind::Setup, message))
    }

    /// The relative tolerance, raised to what rounding leaves room for.
    pub fn relative(&self) -> f64 {
        self.rtol.max(4.0 * f64::EPSILON)
    }

    /// The absolute tolerance of each state. None is zero, so it is safe to divide by them.
    pub fn absolute(&self, system: &dyn System) -> Vec<f64> {
        let of = |state| (self.atol * system.nominal(state).abs()).max(f64::MIN_POSITIVE);
        (0..system.dimension()).map(of).collect()
    }
}
