//! The functions of FMI 3.0.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::MAIN_SEPARATOR;
use std::ptr::null;
use std::sync::Arc;

use saltus_core::Outcome;

use super::component::{Component, Handle, call, signature};
use super::library::Library;
use super::log::{Log, text};
use super::versions::{EventInfo, Experiment, Functions, StepEnd};
use crate::description::{Capabilities, Interface, Type};

/// C's `bool`, where the FMU writes it. Rust's may hold nothing but 0 and 1.
type Flag = u8;
type Text = *const c_char;
type Environment = *const c_void;
type Logger = unsafe extern "C" fn(Environment, c_int, Text, Text);

/// The functions that read and write variables of one type, and room for their values.
struct Accessors<T> {
    get: signature!(*const u32, usize, *mut T, usize),
    set: signature!(*const u32, usize, *const T, usize),
    buffer: Vec<T>,
}

trait Access: Send {
    fn get(&mut self, c: &mut Component, references: &[u32], values: &mut [f64]) -> Outcome;

    fn set(&mut self, c: &mut Component, reference: u32, values: &[f64]) -> Outcome;
}

macro_rules! accessors {
    ($($number:ty)*; $($kind:ident $raw:ty),*) => {
        $(impl Access for Accessors<$number> {
            fn get(&mut self, c: &mut Component, references: &[u32], values: &mut [f64]) -> Outcome {
                self.buffer.resize(values.len(), 0 as $number);
                let (count, buffer) = (references.len(), self.buffer.as_mut_ptr());
                call!(c, self.get, references.as_ptr(), count, buffer, values.len())?;
                for (value, &raw) in values.iter_mut().zip(&self.buffer) {
                    *value = raw as f64;
                }
                Ok(())
            }

            fn set(&mut self, c: &mut Component, reference: u32, values: &[f64]) -> Outcome {
                self.buffer.clear();
                self.buffer.extend(values.iter().map(|&value| value as $number));
                call!(c, self.set, &reference, 1, self.buffer.as_ptr(), values.len())
            }
        })*

        fn accessors(library: &Library, kind: Type) -> Box<dyn Access> {
            match kind {
                $(Type::$kind => Box::new(Accessors::<$raw> {
                    get: library.function(concat!("fmi3Get", stringify!($kind))),
                    set: library.function(concat!("fmi3Set", stringify!($kind))),
                    buffer: Vec::new(),
                }),)*
                Type::String | Type::Binary => unreachable!("only numbers are read and written so"),
            }
        }
    };
}

accessors! {
    f64 f32 i8 u8 i16 u16 i32 u32 i64 u64;
    Float64 f64, Float32 f32, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16,
    Int32 i32, UInt32 u32, Int64 i64, UInt64 u64, Boolean Flag
}

pub(super) struct Fmi3 {
    /// Those of the types that have been used.
    accessors: Vec<(Type, Box<dyn Access>)>,
    update_discrete_states:
        signature!(*mut Flag, *mut Flag, *mut Flag, *mut Flag, *mut Flag, *mut f64),
    completed_integrator_step: signature!(bool, *mut Flag, *mut Flag),
    directional_derivative:
        signature!(*const u32, usize, *const u32, usize, *const f64, usize, *mut f64, usize),
    do_step: signature!(f64, f64, bool, *mut Flag, *mut Flag, *mut Flag, *mut f64),
    /// Some FMUs keep the pointers to these, and not copies.
    _texts: [CString; 3],
}

pub(super) fn instantiate(
    library: Library,
    interface: Interface,
    capabilities: &Capabilities,
    log: Arc<Log>,
) -> Outcome<(Component, Fmi3)> {
    type ForExchange =
        unsafe extern "C" fn(Text, Text, Text, bool, bool, Environment, Logger) -> Handle;
    #[rustfmt::skip]
    type ForCoSimulation = unsafe extern "C" fn(
        Text, Text, Text, bool, bool, bool, bool, *const u32, usize, Environment, Logger, *const c_void,
    ) -> Handle;

    let resources = format!("{}{MAIN_SEPARATOR}", library.resources.display());
    let texts = [&log.instance, &library.package.description.token, &resources]
        .map(|text| CString::new(text.as_str()).unwrap_or_default());
    let [name, token, path] = texts.each_ref().map(|text| text.as_ptr());
    let (visible, logging, environment) = (false, false, log.environment());
    let (function, handle) = match interface {
        Interface::ModelExchange => {
            let function = library.function::<ForExchange>("fmi3InstantiateModelExchange");
            let make = function.require()?;
            // SAFETY: the type is the standard's, and all that is pointed to outlives the instance.
            (function.name, unsafe {
                make(name, token, path, visible, logging, environment, logger)
            })
        }
        Interface::CoSimulation => {
            let function = library.function::<ForCoSimulation>("fmi3InstantiateCoSimulation");
            let make = function.require()?;
            let (events, early) = (capabilities.event_mode, capabilities.early_return);
            // SAFETY: the same. The null pointers decline intermediate updates.
            #[rustfmt::skip]
            let handle = unsafe {
                make(name, token, path, visible, logging, events, early, null(), 0, environment, logger, null())
            };
            (function.name, handle)
        }
    };
    let functions = Fmi3 {
        accessors: Vec::new(),
        update_discrete_states: library.function("fmi3UpdateDiscreteStates"),
        completed_integrator_step: library.function("fmi3CompletedIntegratorStep"),
        directional_derivative: library.function("fmi3GetDirectionalDerivative"),
        do_step: library.function("fmi3DoStep"),
        _texts: texts,
    };
    Ok((Component::new(handle, [function, "fmi3FreeInstance"], log, library)?, functions))
}

/// `fmi3LogMessageCallback`.
unsafe extern "C" fn logger(
    environment: Environment,
    status: c_int,
    _category: Text,
    message: Text,
) {
    // SAFETY: the FMU passes the environment that it was given, and a C string.
    if let (Some(log), message) = unsafe { (Log::of(environment), text(message)) } {
        log.write(status, &message);
    }
}

impl Fmi3 {
    fn access(&mut self, c: &Component, kind: Type) -> &mut dyn Access {
        let known = self.accessors.iter().position(|(known, _)| *known == kind);
        let index = known.unwrap_or_else(|| {
            self.accessors.push((kind, accessors(c.library(), kind)));
            self.accessors.len() - 1
        });
        &mut *self.accessors[index].1
    }
}

impl Functions for Fmi3 {
    fn enable_logging(&mut self, c: &mut Component, categories: &[&CStr]) -> Outcome {
        let set: signature!(bool, usize, *const Text) = c.library().function("fmi3SetDebugLogging");
        let names: Vec<Text> = categories.iter().map(|name| name.as_ptr()).collect();
        let list = if names.is_empty() { null() } else { names.as_ptr() };
        set.address.map_or(Ok(()), |_| call!(c, set, true, names.len(), list))
    }

    fn enter_initialization_mode(&mut self, c: &mut Component, run: Experiment) -> Outcome {
        let enter: signature!(bool, f64, f64, bool, f64) =
            c.library().function("fmi3EnterInitializationMode");
        let [tolerance, stop] = [run.tolerance, run.stop].map(Option::unwrap_or_default);
        call!(c, enter, run.tolerance.is_some(), tolerance, run.start, run.stop.is_some(), stop)
    }

    fn get(
        &mut self,
        c: &mut Component,
        kind: Type,
        references: &[u32],
        values: &mut [f64],
    ) -> Outcome {
        self.access(c, kind).get(c, references, values)
    }

    fn set(&mut self, c: &mut Component, kind: Type, reference: u32, values: &[f64]) -> Outcome {
        self.access(c, kind).set(c, reference, values)
    }

    fn set_string(&mut self, c: &mut Component, reference: u32, value: &CStr) -> Outcome {
        let set: signature!(*const u32, usize, *const Text, usize) =
            c.library().function("fmi3SetString");
        call!(c, set, &reference, 1, &value.as_ptr(), 1)
    }

    fn update_discrete_states(&mut self, c: &mut Component) -> Outcome<EventInfo> {
        let (mut flags, mut time) = ([0; 5], 0.0);
        let [again, terminates, nominals, states, has_time] = &mut flags;
        call!(
            c,
            self.update_discrete_states,
            again,
            terminates,
            nominals,
            states,
            has_time,
            &mut time
        )?;
        Ok(EventInfo {
            needs_another_round: *again != 0,
            terminates: *terminates != 0,
            nominals_changed: *nominals != 0,
            next_event: (*has_time != 0).then_some(time),
        })
    }

    fn completed_integrator_step(&mut self, c: &mut Component) -> Outcome<StepEnd> {
        let (mut needs_event, mut terminates) = (0, 0);
        call!(c, self.completed_integrator_step, true, &mut needs_event, &mut terminates)?;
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
        call!(
            c,
            self.directional_derivative,
            unknowns.as_ptr(),
            unknowns.len(),
            knowns.as_ptr(),
            knowns.len(),
            seed.as_ptr(),
            seed.len(),
            sensitivity.as_mut_ptr(),
            sensitivity.len()
        )
    }

    fn do_step(&mut self, c: &mut Component, from: f64, size: f64) -> Outcome<StepEnd> {
        let (mut flags, mut reached) = ([0; 3], from + size);
        let [needs_event, terminates, is_early] = &mut flags;
        call!(c, self.do_step, from, size, true, needs_event, terminates, is_early, &mut reached)?;
        Ok(StepEnd {
            needs_event: *needs_event != 0,
            terminates: *terminates != 0,
            is_early: *is_early != 0,
            reached: Some(reached),
        })
    }
}
