//! One instance of an FMU. Its methods are the standard's functions, under the names of FMI 3.

use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use saltus_core::{Fault, FaultKind, Outcome};

use super::component::{Component, call, corrupt, signature};
use super::library::Package;
use super::log::Log;
use super::versions::{EventInfo, Experiment, Functions, StepEnd};
use super::{fmi2, fmi3};
use crate::description::{Capabilities, Declaration, Interface, Type, Version};
use crate::limits;

pub(crate) struct Instance {
    /// It is dropped first, since the instance may use what `functions` holds until it is freed.
    component: Component,
    functions: Box<dyn Functions>,
    /// Whether it has been initialised, and not yet terminated.
    is_running: bool,
    /// The time event that it has announced last, and the last for which it has been in Event Mode.
    announced: Option<f64>,
    answered: Option<f64>,
    exit_initialization_mode: signature!(),
    enter_event_mode: signature!(),
    /// Enters Continuous-Time Mode or Step Mode.
    leave_event_mode: signature!(),
    terminate: signature!(),
    set_time: signature!(f64),
    set_states: signature!(*const f64, usize),
    get_states: signature!(*mut f64, usize),
    get_nominals: signature!(*mut f64, usize),
    get_derivatives: signature!(*mut f64, usize),
    get_indicators: signature!(*mut f64, usize),
}

impl Instance {
    pub(crate) fn new(
        package: &Arc<Package>,
        interface: Interface,
        capabilities: &Capabilities,
        name: String,
    ) -> Outcome<Self> {
        if package.is_corrupt.load(Relaxed) {
            return Err(corrupt());
        }
        let (library, version) = (package.load(capabilities)?, package.description.version);
        let log = Log::new(name, Arc::clone(&package.description));
        let categories = log.categories().map(<[_]>::to_vec);
        let (mut component, mut functions): (_, Box<dyn Functions>) = match version {
            Version::Fmi2 => {
                let (component, functions) = fmi2::instantiate(library, interface, log)?;
                (component, Box::new(functions))
            }
            Version::Fmi3 => {
                let (component, functions) =
                    fmi3::instantiate(library, interface, capabilities, log)?;
                (component, Box::new(functions))
            }
        };
        if let Some(categories) = categories {
            functions.enable_logging(&mut component, &categories)?;
        }
        macro_rules! function {
            ($name:literal) => {
                function!($name, $name)
            };
            ($old:literal, $new:literal) => {
                component.library().function(match version {
                    Version::Fmi2 => concat!("fmi2", $old),
                    Version::Fmi3 => concat!("fmi3", $new),
                })
            };
        }
        Ok(Self {
            exit_initialization_mode: function!("ExitInitializationMode"),
            enter_event_mode: function!("EnterEventMode"),
            leave_event_mode: match interface {
                Interface::ModelExchange => function!("EnterContinuousTimeMode"),
                Interface::CoSimulation => function!("EnterStepMode"),
            },
            terminate: function!("Terminate"),
            set_time: function!("SetTime"),
            set_states: function!("SetContinuousStates"),
            get_states: function!("GetContinuousStates"),
            get_nominals: function!("GetNominalsOfContinuousStates"),
            get_derivatives: function!("GetDerivatives", "GetContinuousStateDerivatives"),
            get_indicators: function!("GetEventIndicators"),
            is_running: false,
            announced: None,
            answered: None,
            component,
            functions,
        })
    }

    /// Fails if an earlier call has ended in an error. One that was only declined does not count.
    pub(crate) fn check(&self) -> Outcome {
        self.component.error.clone().map_or(Ok(()), Err)
    }

    /// Runs `set` in Configuration Mode, which only FMI 3 has.
    pub(crate) fn configure(&mut self, set: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let library = self.component.library();
        let enter: signature!() = library.function("fmi3EnterConfigurationMode");
        let exit: signature!() = library.function("fmi3ExitConfigurationMode");
        call!(self.component, enter)?;
        set(self)?;
        call!(self.component, exit)
    }

    /// The numbers of states and of event indicators, which only FMI 3 tells.
    pub(crate) fn count_vectors(&mut self) -> Outcome<[usize; 2]> {
        let names = ["fmi3GetNumberOfContinuousStates", "fmi3GetNumberOfEventIndicators"];
        let mut counts = [0; 2];
        for (name, count) in names.into_iter().zip(&mut counts) {
            let get: signature!(*mut usize) = self.component.library().function(name);
            call!(self.component, get, count)?;
        }
        Ok(counts)
    }

    pub(crate) fn enter_initialization_mode(&mut self, experiment: Experiment) -> Outcome {
        self.functions.enter_initialization_mode(&mut self.component, experiment)
    }

    pub(crate) fn exit_initialization_mode(&mut self) -> Outcome {
        call!(self.component, self.exit_initialization_mode)?;
        self.is_running = true;
        Ok(())
    }

    /// Enters Event Mode, with the FMU at the time `now`.
    pub(crate) fn enter_event_mode(&mut self, now: f64) -> Outcome {
        self.answered = self.announced.filter(|&time| time <= now).or(self.answered);
        call!(self.component, self.enter_event_mode)
    }

    /// Updates the discrete states until they are at rest, and leaves Event Mode unless the FMU wants
    /// to stop. The next event that it returns is later than `now`.
    ///
    /// A time event that is due when it is announced is handled at once. But some FMUs go on giving
    /// the time of the event that they have had.
    pub(crate) fn finish_event(&mut self, now: f64) -> Outcome<EventInfo> {
        let mut nominals_changed = false;
        for _ in 0..limits::ITERATIONS {
            let info = self.functions.update_discrete_states(&mut self.component)?;
            nominals_changed |= info.nominals_changed;
            if info.terminates {
                return Ok(EventInfo { terminates: true, ..EventInfo::default() });
            }
            if info.needs_another_round {
                continue;
            }
            call!(self.component, self.leave_event_mode)?;
            self.announced = info.next_event;
            if !info.next_event.is_some_and(|time| time <= now && Some(time) != self.answered) {
                let next_event = info.next_event.filter(|&time| time > now);
                return Ok(EventInfo { nominals_changed, next_event, ..info });
            }
            self.enter_event_mode(now)?;
        }
        let message = format!("the FMU's event has not settled in {} rounds", limits::ITERATIONS);
        Err(Fault::new(FaultKind::Illegitimate, message))
    }

    /// Terminates the instance, unless that has been done. Its variables can still be read.
    pub(crate) fn terminate(&mut self) -> Outcome {
        if !std::mem::take(&mut self.is_running) {
            return Ok(());
        }
        call!(self.component, self.terminate)
    }

    /// Reads all the elements of some variables of one type.
    pub(crate) fn get(&mut self, kind: Type, references: &[u32], values: &mut [f64]) -> Outcome {
        if values.is_empty() {
            return Ok(());
        }
        self.functions.get(&mut self.component, kind, references, values)
    }

    /// Writes all the elements of a variable, unless its type has no such values.
    pub(crate) fn set(&mut self, variable: &Declaration, values: &[f64]) -> Outcome {
        for &value in values {
            variable.kind.check(value).map_err(|wanted| {
                Fault::model(format!("`{}` must be {wanted}, not {value}", variable.name))
            })?;
        }
        if values.is_empty() {
            return Ok(());
        }
        self.functions.set(&mut self.component, variable.kind, variable.reference, values)
    }

    pub(crate) fn set_string(&mut self, variable: &Declaration, value: &str) -> Outcome {
        let value = CString::new(value).unwrap_or_default();
        self.functions.set_string(&mut self.component, variable.reference, &value)
    }

    #[inline]
    pub(crate) fn set_time(&mut self, time: f64) -> Outcome {
        call!(self.component, self.set_time, time)
    }

    #[inline]
    pub(crate) fn set_states(&mut self, x: &[f64]) -> Outcome {
        if x.is_empty() {
            Ok(())
        } else {
            call!(self.component, self.set_states, x.as_ptr(), x.len())
        }
    }

    pub(crate) fn get_states(&mut self, x: &mut [f64]) -> Outcome {
        self.get_vector(self.get_states, x)
    }

    pub(crate) fn get_nominals(&mut self, nominals: &mut [f64]) -> Outcome {
        self.get_vector(self.get_nominals, nominals)
    }

    #[inline]
    pub(crate) fn get_derivatives(&mut self, dx: &mut [f64]) -> Outcome {
        self.get_vector(self.get_derivatives, dx)
    }

    #[inline]
    pub(crate) fn get_indicators(&mut self, z: &mut [f64]) -> Outcome {
        self.get_vector(self.get_indicators, z)
    }

    /// An FMU with no states or no event indicators need not answer for them.
    #[inline]
    fn get_vector(&mut self, get: signature!(*mut f64, usize), values: &mut [f64]) -> Outcome {
        if values.is_empty() {
            return Ok(());
        }
        call!(self.component, get, values.as_mut_ptr(), values.len())
    }

    pub(crate) fn completed_integrator_step(&mut self) -> Outcome<StepEnd> {
        self.functions.completed_integrator_step(&mut self.component)
    }

    /// Writes the change of the `unknowns` for a change of the `knowns` by `seed`.
    pub(crate) fn directional_derivative(
        &mut self,
        unknowns: &[u32],
        knowns: &[u32],
        seed: &[f64],
        sensitivity: &mut [f64],
    ) -> Outcome {
        self.functions.directional_derivative(
            &mut self.component,
            unknowns,
            knowns,
            seed,
            sensitivity,
        )
    }

    pub(crate) fn do_step(&mut self, from: f64, size: f64) -> Outcome<StepEnd> {
        self.functions.do_step(&mut self.component, from, size)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // The run has failed or been given up, and the FMU has logged whatever it has to say.
        _ = self.terminate();
    }
}
