//! What generated code is given, and its way back to the host.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use saltus_ir::{Host, Opaque};

/// What does not fit the registers of a call. Generated code reads the fields before `host` by their offsets.
#[repr(C)]
pub(crate) struct Frame<'f, 'a> {
    pub(crate) memory: *mut f64,
    pub(crate) memory_length: usize,

    pub(crate) input_length: usize,
    pub(crate) output: *mut f64,
    pub(crate) output_length: usize,

    /// A word for each register, through which one part of a function hands values to the next.
    pub(crate) spills: *mut u64,
    /// For a part that is a shared loop, the first round and that before which it ends.
    pub(crate) rounds: [usize; 2],
    pub(crate) host: &'f mut Option<&'a mut dyn Host>,
    /// A panic cannot unwind through generated code, so it waits here until that has returned.
    pub(crate) panic: Option<Box<dyn Any + Send>>,
}

/// The arguments are the time, the step, the memory, the input, the output, the cases, their number
/// and the frame. The result is the status.
pub(crate) type Entry = unsafe extern "C" fn(
    f64,
    f64,
    *mut f64,
    *const f64,
    *mut f64,
    *const u32,
    usize,
    *mut Frame<'_, '_>,
) -> u32;

/// Does [`saltus_ir::Operation::Call`].
pub(crate) extern "C" fn call_host(
    frame: &mut Frame<'_, '_>,
    function: u32,
    index: i64,
    value: f64,
) -> f64 {
    let Some(host) = frame.host else { return f64::NAN };
    // SAFETY: the pointer and the length are those of a slice that the call has borrowed mutably,
    // and the generated code, which alone uses them, is waiting for this function to return.
    let memory = unsafe { std::slice::from_raw_parts_mut(frame.memory, frame.memory_length) };
    match catch_unwind(AssertUnwindSafe(|| host.call(function, index, value, memory))) {
        Ok(result) => result,
        Err(panic) => {
            frame.panic.get_or_insert(panic);
            f64::NAN
        }
    }
}

/// Does [`saltus_ir::Operation::Apply`].
///
/// # Safety
///
/// `callee` must be alive, and `count` numbers must have been written from `first` on.
pub(crate) unsafe extern "C" fn call_opaque(
    frame: &mut Frame<'_, '_>,
    callee: *const Box<dyn Opaque>,
    first: *const f64,
    count: usize,
) -> f64 {
    // SAFETY: the compiled function owns its callees, and has just put the operands on its stack.
    let (callee, operands) = unsafe { (&*callee, std::slice::from_raw_parts(first, count)) };
    catch_unwind(AssertUnwindSafe(|| callee.apply(operands))).unwrap_or_else(|panic| {
        frame.panic.get_or_insert(panic);
        f64::NAN
    })
}
