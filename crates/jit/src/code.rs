//! Generated code: making it, calling it safely, and freeing it.

use std::sync::{Mutex, OnceLock};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use saltus_ir::{Backend, Call, Callee, Extents, Function, Host, MachineCode, Status, Table};
use saltus_numerics::processor::{in_parallel, shares};

use crate::extension::Extension;
use crate::frame::{Entry, Frame};
use crate::threads::SharedLoop;
use crate::{function, parts};

struct Compiled {
    first: Entry,
    /// All its parts, from that one on.
    parts: Vec<(Entry, Option<SharedLoop>)>,
    registers: usize,
    /// Code that calls no host, checks no access and has one part needs no frame.
    needs_frame: bool,
    /// Whether it has one part, which threads do not share.
    is_one_call: bool,
    /// The lengths that the code stays within, for no case at all, and what each adds to the output.
    extents: Extents,
    stride: usize,
    /// The code holds the addresses of these.
    _tables: Vec<Table>,
    _callees: Vec<Callee>,
    _pages: Pages,
}

/// Frees the code's pages when dropped, which a module alone does not.
pub(crate) struct Pages(Mutex<Option<JITModule>>);

impl Pages {
    pub(crate) fn new() -> Option<Self> {
        let builder = JITBuilder::with_isa(target()?.clone(), default_libcall_names());
        Some(Self(Mutex::new(Some(JITModule::new(builder)))))
    }

    pub(crate) fn module(&mut self) -> Option<&mut JITModule> {
        self.0.get_mut().ok()?.as_mut()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if let Ok(Some(module)) = self.0.get_mut().map(Option::take) {
            // SAFETY: the only pointers into the code are the entries that are kept beside this,
            // which are dropped with it and are called only through a borrow of the whole.
            unsafe { module.free_memory() }
        }
    }
}

/// The compiler for this machine, if there is one. It is outside the stability promise.
pub fn backend() -> Option<Backend> {
    Some(Backend { compile, has_multiply_add: target()?.has_native_fma(), is_eager: false })
}

fn compile(function: &Function) -> Option<Box<dyn MachineCode>> {
    compile_with(function, Extension::available().next())
}

/// With an `extension`, which this machine must have, long loops become kernels.
pub(crate) fn compile_with(
    function: &Function,
    extension: Option<Extension>,
) -> Option<Box<dyn MachineCode>> {
    let extents = function.verify().ok()?;
    let mut pages = Pages::new()?;
    let module = pages.module()?;
    let mut context = module.make_context();
    let (mut ids, mut needs_frame) = (Vec::new(), false);
    for part in parts::split(function) {
        needs_frame |= function::write(function, &part, module, extension, &mut context.func);
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        let defined = module.define_function(id, &mut context);
        debug_assert!(defined.is_ok(), "{defined:?}\n{function}");
        defined.ok()?;
        module.clear_context(&mut context);
        ids.push((id, part.shared));
    }
    module.finalize_definitions().ok()?;
    let entries = ids.into_iter().map(|(id, shared)| {
        let start = module.get_finalized_function(id);
        // SAFETY: each part was written with this signature, in the host's C calling convention.
        (unsafe { std::mem::transmute::<*const u8, Entry>(start) }, shared)
    });
    let parts: Vec<_> = entries.collect();
    let stride = function.per_case.unwrap_or(0);
    Some(Box::new(Compiled {
        needs_frame: needs_frame || parts.len() > 1,
        is_one_call: matches!(parts[..], [(_, None)]),
        first: parts.first()?.0,
        parts,
        registers: function.registers,
        extents: Extents { output: extents.output.saturating_sub(stride), ..extents },
        stride,
        _tables: function.tables.clone(),
        _callees: function.callees(),
        _pages: pages,
    }))
}

/// This machine, if Cranelift knows it and its pointers have 64 bits.
fn target() -> Option<&'static OwnedTargetIsa> {
    static TARGET: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
    let make = || {
        let mut flags = settings::builder();
        // Constants have been folded and common parts shared, so the optimiser is off.
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            ("use_colocated_libcalls", "false"),
            ("is_pic", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let target = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags));
        target.ok().filter(|target| target.pointer_bits() == 64)
    };
    TARGET.get_or_init(make).as_ref()
}

impl MachineCode for Compiled {
    fn run(&self, call: &mut Call<'_>) -> Status {
        let fits = call.memory.len() >= self.extents.memory
            && call.input.len() >= self.extents.input
            && call.output.len() >= self.extents.output + self.stride * call.cases.len();
        if !fits || self.needs_frame {
            return if fits && self.is_one_call {
                self.run_once_in_frame(call)
            } else {
                self.run_in_frame(call, fits)
            };
        }
        let (memory, input, output) =
            (call.memory.as_mut_ptr(), call.input.as_ptr(), call.output.as_mut_ptr());
        let (cases, no_frame) = (call.cases, std::ptr::null_mut());
        // SAFETY: the verifier has proved each access to lie within the lengths just checked, and
        // this code does not read its frame.
        unsafe {
            (self.first)(
                call.time,
                call.step,
                memory,
                input,
                output,
                cases.as_ptr(),
                cases.len(),
                no_frame,
            )
        }
    }
}

impl Compiled {
    /// Guards and events are so short that the loop over parts would take longer than they do.
    #[inline(never)]
    fn run_once_in_frame(&self, call: &mut Call<'_>) -> Status {
        let Call { time, step, memory, input, output, cases, host } = call;
        let (memory, output) = (std::ptr::from_mut(*memory), std::ptr::from_mut(*output));
        let spills = std::ptr::null_mut();
        let arguments =
            Arguments { time: *time, step: *step, memory, input, output, cases, spills };
        // SAFETY: the caller has checked that the buffers fit, and a single part spills nothing.
        unsafe { arguments.run(self.first, [0; 2], host) }
    }

    #[inline(never)]
    fn run_in_frame(&self, call: &mut Call<'_>, fits: bool) -> Status {
        assert!(fits, "the buffers of a call are too short for its function");
        let Call { time, step, memory, input, output, cases, host } = call;
        let mut spills = Vec::with_capacity(if self.parts.len() > 1 { self.registers } else { 0 });
        let arguments = Arguments {
            time: *time,
            step: *step,
            memory: std::ptr::from_mut(*memory),
            input,
            output: std::ptr::from_mut(*output),
            cases,
            spills: spills.as_mut_ptr(),
        };
        for &(part, shared) in &self.parts {
            let Some(shared) = shared else {
                // SAFETY: the buffers fit. There is room for each register to be spilled, and a part
                // reads only those that an earlier one has written.
                match unsafe { arguments.run(part, [0; 2], host) } {
                    0 => continue,
                    status => return status,
                }
            };
            let pieces = shares(shared.work);
            // SAFETY: the same, and each piece is among the rounds for which the verifier has proved
            // the addresses. The loop calls no host, and leaves no register to a later part.
            in_parallel(0..pieces, |piece| unsafe {
                arguments.run(part, shared.piece(piece, pieces), &mut None);
            });
        }
        0
    }
}

/// What each part of a call is given.
struct Arguments<'a> {
    time: f64,
    step: f64,
    memory: *mut [f64],
    input: &'a [f64],
    output: *mut [f64],
    cases: &'a [u32],
    spills: *mut u64,
}

// SAFETY: threads share it only to run pieces of an independent loop, of which none reads or writes
// what another writes. Meanwhile only generated code touches the buffers, and it checks a computed
// address after it has loaded it, so even a loop that was wrongly called independent stays in them.
unsafe impl Sync for Arguments<'_> {}

impl Arguments<'_> {
    /// # Safety
    ///
    /// The buffers and the room for spills must be alive, and long enough for the part.
    #[inline(always)]
    unsafe fn run(
        &self,
        part: Entry,
        rounds: [usize; 2],
        host: &mut Option<&mut dyn Host>,
    ) -> Status {
        let &Self { time, step, memory, input, output, cases, spills } = self;
        let mut frame = Frame {
            memory: memory.cast(),
            memory_length: memory.len(),
            input_length: input.len(),
            output: output.cast(),
            output_length: output.len(),
            spills,
            rounds,
            host,
            panic: None,
        };
        let (memory, input, output) = (frame.memory, input.as_ptr(), frame.output);
        // SAFETY: the caller vouches for the buffers, and the frame describes them.
        let status = unsafe {
            part(time, step, memory, input, output, cases.as_ptr(), cases.len(), &mut frame)
        };
        if let Some(panic) = frame.panic {
            std::panic::resume_unwind(panic);
        }
        status
    }
}
