//! Machine code for the equations of a symbolic model, by Cranelift and, for long loops on x86-64, by
//! an assembler of our own.
//!
//! ```
//! use saltus_ode::System;
//! use saltus_symbolic::Builder;
//!
//! let m = Builder::new("pendulum");
//! let (angle, speed) = (m.variable("angle", 0.0), m.variable("speed", 0.0));
//! m.equation(angle.der(), speed);
//! m.equation(speed.der(), -angle.sin());
//! let mut system = saltus_jit::compile(&m.build()?);
//!
//! let mut dx = [0.0; 2];
//! system.derivatives(0.0, &[0.5, 2.0], &mut dx);
//! assert_eq!(dx, [2.0, -f64::sin(0.5)]);
//! # Ok::<(), saltus_symbolic::Error>(())
//! ```

#![warn(missing_debug_implementations)]

mod code;
mod extension;
mod frame;
mod function;
mod library;
mod memory;
mod native;
mod operations;
mod pairs;
mod parts;
mod sums;
#[cfg(test)]
mod tests;
mod threads;
mod wide;

use saltus_symbolic::{Model, SymbolicSystem};

#[doc(hidden)]
pub use {code::backend, native::linker};

/// A system for one run of `model`, whose equations run as machine code.
///
/// Each function is compiled once it has run often enough to repay that, is shared by all runs of
/// the model, and is freed with the last of them. The equations are interpreted where Cranelift
/// cannot compile for this machine.
pub fn compile(model: &Model) -> SymbolicSystem {
    model.system(backend())
}
