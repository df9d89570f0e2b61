//! The functions of FMI 2.0.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use saltus_core::Outcome;

use super::component::{Component, Handle, call, signature};
use super::library::Library;
use super::log::{Log, text};
use super::printf;
use super::versions::{EventInfo, Experiment, Functions, StepEnd};
use crate::description::{Interface, Type};

type Boolean = c_int;
type Text = *const c_char;

/// The members of `fmi2StatusKind` that tell how a step has ended.
const LAST_SUCCESSFUL_TIME: c_int = 2;
const TERMINATED: c_int = 3;

/// `fmi2CallbackFunctions`, which must stay in place for as long as the instance lives.
#[repr(C)]
struct Callbacks {
    logger: *const c_void,
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: *const c_void,
    environment: *const c_void,
}

// SAFETY: it is never changed, and the log behind `environment` may be shared between threads.
unsafe impl Send for Callbacks {}
// SAFETY: the same.
unsafe impl Sync for Callbacks {}

/// `fmi2EventInfo`.
#[repr(C)]
#[derive(Default)]
struct RawEventInfo {
    new_discrete_states_needed: Boolean,
    terminate_simulation: Boolean,
    nominals_changed: Boolean,
    values_changed: Boolean,
    next_event_time_defined: Boolean,
    next_event_time: f64,
}

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

pub(super) struct Fmi2 {
    get_real: signature!(*const u32, usize, *mut f64),
    get_integer: signature!(*const u32, usize, *mut c_int),
    get_boolean: signature!(*const u32, usize, *mut Boolean),
    set_real: signature!(*const u32, usize, *const f64),
    set_integer: signature!(*const u32, usize, *const c_int),
    set_boolean: signature!(*const u32, usize, *const Boolean),
    new_discrete_states: signature!(*mut RawEventInfo),
    completed_integrator_step: signature!(Boolean, *mut Boolean, *mut Boolean),
    directional_derivative: signature!(*const u32, usize, *const u32, usize, *const f64, *mut f64),
    do_step: signature!(f64, f64, Boolean),
    integers: Vec<c_int>,
    /// Some FMUs keep the pointers to these, and not copies.
    _callbacks: Arc<Callbacks>,
    _texts: [CString; 3],
}

pub(super) fn instantiate(
    library: Library,
    interface: Interface,
    log: Arc<Log>,
) -> Outcome<(Component, Fmi2)> {
    type Instantiate =
        unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, Boolean, Boolean) -> Handle;
    let instantiate = library.function::<Instantiate>("fmi2Instantiate");
    let callbacks = Arc::new(Callbacks {
        logger: logger as *const c_void,
        allocate: calloc,
        free,
        step_finished: std::ptr::null(),
        environment: log.environment(),
    });
    let texts = [&log.instance, &library.package.description.token, &file_uri(&library.resources)]
        .map(|text| CString::new(text.as_str()).unwrap_or_default());
    let [name, guid, resources] = texts.each_ref().map(|text| text.as_ptr());
    let kind = c_int::from(interface == Interface::CoSimulation);
    // SAFETY: the type is the standard's, and all that is pointed to outlives the instance.
    let handle = unsafe {
        instantiate.require()?(name, kind, guid, resources, Arc::as_ptr(&callbacks), 0, 0)
    };
    let functions = Fmi2 {
        get_real: library.function("fmi2GetReal"),
        get_integer: library.function("fmi2GetInteger"),
        get_boolean: library.function("fmi2GetBoolean"),
        set_real: library.function("fmi2SetReal"),
        set_integer: library.function("fmi2SetInteger"),
        set_boolean: library.function("fmi2SetBoolean"),
        new_discrete_states: library.function("fmi2NewDiscreteStates"),
        completed_integrator_step: library.function("fmi2CompletedIntegratorStep"),
        directional_derivative: library.function("fmi2GetDirectionalDerivative"),
        do_step: library.function("fmi2DoStep"),
        integers: Vec::new(),
        _callbacks: callbacks,
        _texts: texts,
    };
    Ok((Component::new(handle, [instantiate.name, "fmi2FreeInstance"], log, library)?, functions))
}

/// The `file` URI of an absolute path (RFC 8089).
fn file_uri(path: &Path) -> String {
    let mut uri = String::from(if cfg!(windows) { "file:///" } else { "file://" });
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\\' if cfg!(windows) => uri.push('/'),
            _ if byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) => uri.push(byte.into()),
            _ => _ = write!(uri, "%{byte:02X}"),
        }
    }
    uri
}

/// `fmi2CallbackLogger`. [`printf`] says why it has so many arguments.
#[rustfmt::skip]
unsafe extern "C" fn logger(
    environment: *const c_void, _instance: Text, status: c_int, _category: Text, format: Text,
    w0: usize, w1: usize, w2: usize, w3: usize, w4: usize, w5: usize, w6: usize, w7: usize,
    x0: f64, x1: f64, x2: f64, x3: f64, x4: f64, x5: f64, x6: f64, x7: f64,
) {
    let (words, floats) = ([w0, w1, w2, w3, w4, w5, w6, w7], [x0, x1, x2, x3, x4, x5, x6, x7]);
    // SAFETY: the FMU passes the environment that it was given, and a format with its arguments.
    let (log, message) = unsafe { (Log::of(environment), printf::format(&text(format), &words, &floats)) };
    if let Some(log) = log {
        log.write(status, &message);
    }
}

impl Functions for Fmi2 {
    fn enable_logging(&mut self, c: &mut Component, categories: &[&CStr]) -> Outcome {
        let set: signature!(Boolean, usize, *const Text) =
            c.library().function("fmi2SetDebugLogging");
        let names: Vec<Text> = categories.iter().map(|name| name.as_ptr()).collect();
        let list = if names.is_empty() { std::ptr::null() } else { names.as_ptr() };
        set.address.map_or(Ok(()), |_| call!(c, set, 1, names.len(), list))
    }

    fn enter_initialization_mode(&mut self, c: &mut Component, run: Experiment) -> Outcome {
        let setup: signature!(Boolean, f64, f64, Boolean, f64) =
            c.library().function("fmi2SetupExperiment");
        let enter: signature!() = c.library().function("fmi2EnterInitializationMode");
        let [has_tolerance, has_stop] = [run.tolerance, run.stop].map(|it| it.is_some().into());
        let [tolerance, stop] = [run.tolerance, run.stop].map(Option::unwrap_or_default);
        call!(c, setup, has_tolerance, tolerance, run.start, has_stop, stop)?;
        call!(c, enter)
    }

    fn get(
        &mut self,
        c: &mut Component,
        kind: Type,
        references: &[u32],
        values: &mut [f64],
    ) -> Outcome {
        assert_eq!(references.len(), values.len(), "FMI 2 has only scalars");
        if kind == Type::Float64 {
            return call!(c, self.get_real, references.as_ptr(), values.len(), values.as_mut_ptr());
        }
        let get = if kind == Type::Boolean { self.get_boolean } else { self.get_integer };
        self.integers.resize(values.len(), 0);
        call!(c, get, references.as_ptr(), values.len(), self.integers.as_mut_ptr())?;
        for (value, &integer) in values.iter_mut().zip(&self.integers) {
            *value = if kind == Type::Boolean { f64::from(integer != 0) } else { integer.into() };
        }
        Ok(())
    }

    fn set(&mut self, c: &mut Component, kind: Type, reference: u32, values: &[f64]) -> Outcome {
        let (real, integer) = (values[0], values[0] as c_int);
        match kind {
            Type::Float64 => call!(c, self.set_real, &reference, 1, &real),
            Type::Boolean => call!(c, self.set_boolean, &reference, 1, &integer),
            _ => call!(c, self.set_integer, &reference, 1, &integer),
        }
    }

    fn set_string(&mut self, c: &mut Component, reference: u32, value: &CStr) -> Outcome {
        let set: signature!(*const u32, usize, *const Text) = c.library().function("fmi2SetString");
        call!(c, set, &reference, 1, &value.as_ptr())
    }

    fn update_discrete_states(&mut self, c: &mut Component) -> Outcome<EventInfo> {
        let mut info = RawEventInfo::default();
        call!(c, self.new_discrete_states, &mut info)?;
        Ok(EventInfo {
            needs_another_round: info.new_discrete_states_needed != 0,
            terminates: info.terminate_simulation != 0,
            nominals_changed: info.nominals_changed != 0,
            next_event: (info.next_event_time_defined != 0).then_some(info.next_event_time),
        })
    }

    fn completed_integrator_step(&mut self, c: &mut Component) -> Outcome<StepEnd> {
        let (mut needs_event, mut terminates) = (0, 0);
        call!(c, self.completed_integrator_step, 1, &mut needs_event, &mut terminates)?;
        Ok(StepEnd {
            needs_event: needs_event != 0,
            terminates: terminates != 0,
            ..StepEnd::default()
        })
    }

    fn directional_derivative(
        &mut self,
        c: &mut Component,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        sensitivity: &mut [f64],
    ) -> Outcome {
        let (rows, columns) = (unknowns.len(), knowns.len());
        assert_eq!((rows, columns), (sensitivity.len(), seed.len()), "FMI 2 has only scalars");
        let (unknowns, knowns, result) =
            (unknowns.as_ptr(), knowns.as_ptr(), sensitivity.as_mut_ptr());
        call!(
            c,
            self.directional_derivative,
            unknowns,
            rows,
            knowns,
            columns,
            seed.as_ptr(),
            result
        )
    }

    /// An FMU of this version ends the run by discarding the rest of a step.
    fn do_step(&mut self, c: &mut Component, from: f64, size: f64) -> Outcome<StepEnd> {
        let Err(fault) = call!(c, self.do_step, from, size, 1) else {
            return Ok(StepEnd::default());
        };
        let boolean_status: signature!(c_int, *mut Boolean) =
            c.library().function("fmi2GetBooleanStatus");
        let real_status: signature!(c_int, *mut f64) = c.library().function("fmi2GetRealStatus");
        let (mut terminated, mut reached) = (0, 0.0);
        if call!(c, boolean_status, TERMINATED, &mut terminated).is_err() || terminated == 0 {
            return Err(fault);
        }
        let reached =
            call!(c, real_status, LAST_SUCCESSFUL_TIME, &mut reached).ok().map(|()| reached);
        Ok(StepEnd { needs_event: false, terminates: true, is_early: true, reached })
    }
}
