//! Generated code: making it, calling it safely, and freeing it.

use std::sync::{Mutex, OnceLock};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use saltus_ir::{Backend, Call, Callee, Extents, Function, MachineCode, Status, Table};

use crate::extension::Extension;
use crate::frame::{Entry, Frame};
use crate::{function, parts};

struct Compiled {
    first: Entry,
    /// The other parts of a long function.
    rest: Vec<Entry>,
    registers: usize,
    /// Code that calls no host, checks no access and has one part needs no frame.
    needs_frame: bool,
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
pub(crate) fn compile_with(function: &Function, extension: Option<Extension>) -> Option<Box<dyn MachineCode>> {
    let (extents, target) = (function.verify().ok()?, target()?);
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
        ids.push(id);
    }
    module.finalize_definitions().ok()?;
    let mut entries = ids.into_iter().map(|id| {
        // SAFETY: each part was written with this signature, in the host's C calling convention.
        unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) }
    });
    let (first, rest): (_, Vec<_>) = (entries.next()?, entries.collect());
    let stride = function.per_case.unwrap_or(0);
    Some(Box::new(Compiled {
        needs_frame: needs_frame || !rest.is_empty(),
        first,
        rest,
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
            return self.run_in_frame(call, fits);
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
    #[inline(never)]
    fn run_in_frame(&self, call: &mut Call<'_>, fits: bool) -> Status {
        assert!(fits, "the buffers of a call are too short for its function");
        let Call { time, step, memory, input, output, cases, host } = call;
        let (written, read) = ([memory.as_mut_ptr(), output.as_mut_ptr()], input.as_ptr());
        let mut frame = Frame {
            memory: written[0],
            memory_length: memory.len(),
            input_length: input.len(),
            output: written[1],
            output_length: output.len(),
            spills: std::ptr::null_mut(),
            host,
            panic: None,
        };
        // SAFETY: the buffers fit, and the frame describes them. There is room for each register
        // to be spilled, and a part reads only those that an earlier one has written.
        let run = |part: Entry, frame: &mut Frame<'_, '_>| unsafe {
            part(*time, *step, written[0], read, written[1], cases.as_ptr(), cases.len(), frame)
        };
        let status = if self.rest.is_empty() {
            run(self.first, &mut frame)
        } else {
            let mut spills = Vec::<u64>::with_capacity(self.registers);
            frame.spills = spills.as_mut_ptr();
            let parts = [&self.first].into_iter().chain(&self.rest);
            parts.map(|&part| run(part, &mut frame)).find(|&status| status != 0).unwrap_or(0)
        };
        if let Some(panic) = frame.panic {
            std::panic::resume_unwind(panic);
        }
        status
    }
}
