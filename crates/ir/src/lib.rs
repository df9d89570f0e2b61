//! A small procedural language, in which Saltus writes all the code of a model.
//!
//! A [`Function`] computes with Reals, Integers and Booleans in registers that are assigned once.
//! It has branches, counted loops and calls of its [`Host`], reads and writes three buffers of
//! numbers, and ends with a status. It is run in one of two ways: by the [interpreter](interpret),
//! or as the machine code of a [`Backend`]. Both give the same bits.
//!
//! This crate serves the compiler of Saltus, and is outside the stability promise.
//!
//! ```
//! use saltus_ir::{Address, Binary, Buffer, Call, Operation, Writer, interpret};
//!
//! let mut code = Writer::default();
//! let x = code.compute(Operation::Load(Address::at(Buffer::Input, 0)));
//! let square = code.compute(Operation::Binary(Binary::Mul, x, x));
//! code.store(Address::at(Buffer::Output, 0), square);
//! let function = code.finish("square");
//! function.verify()?;
//!
//! let mut output = [0.0];
//! interpret(&function, &mut Call::new(0.0, &mut []).input(&[3.0]).output(&mut output));
//! assert_eq!(output, [9.0]);
//! # Ok::<(), saltus_ir::Invalid>(())
//! ```

#![warn(missing_debug_implementations)]

mod bits;
mod call;
mod elementary;
mod function;
mod integers;
mod interpreter;
mod lanes;
mod print;
mod routine;
mod stage;
mod verify;
mod writer;

pub use bits::{Bitwise, shift};
pub use call::{Call, Host, Status};
pub use function::{
    Address, Buffer, Callee, Enclosure, Function, Instruction, LEAST_WIDE_ROUNDS, Linear, Loop,
    Opaque, Operation, PARTIAL_SUMS, Register, Rounds, Table, Type,
};
pub use integers::{Checked, NO_INTEGER, to_integer, to_real};
pub use interpreter::interpret;
pub use routine::{Backend, MachineCode, Routine};
pub use saltus_numerics::bounds::Bounds;
pub use saltus_numerics::operators::{Binary, Unary};
pub use verify::{Extents, Invalid};
pub use writer::{Scope, Writer};
