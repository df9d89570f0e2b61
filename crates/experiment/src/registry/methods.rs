//! The methods that come with Saltus.

use saltus_auto::Auto;
use saltus_bdf::Bdf;
use saltus_linear::Linear;
use saltus_ode::Method;
use saltus_qss::Qss;
use saltus_rk::{Dop853, ImplicitEuler, Rk45, Rosenbrock};
use saltus_taylor::Taylor;
use saltus_tsm::{Euler, Rk4};

use super::Pace::{Adaptive, Fixed, Quantized};
use super::Registry;
use super::stable::Stable;
use crate::Settings;

pub(crate) fn register(registry: Registry) -> Registry {
    registry
        .with_method("auto", Adaptive, |s| Auto::new(s.tolerance()))
        .with_method("euler", Fixed, |s| explicit(Euler::new, s))
        .with_method("rk4", Fixed, |s| explicit(Rk4::new, s))
        .with_method("rk45", Adaptive, |s| Rk45::new(s.tolerance()))
        .with_method("dop853", Adaptive, |s| Dop853::new(s.tolerance()))
        .with_method("implicit-euler", Fixed, |s| ImplicitEuler::new(step(s)))
        .with_method("rosenbrock", Adaptive, |s| Rosenbrock::new(s.tolerance()))
        .with_method("bdf", Adaptive, |s| Bdf::new(s.tolerance()))
        .with_method("taylor", Adaptive, |s| Taylor::new(s.tolerance()))
        .with_method("linear", Adaptive, |s| Linear::new(s.tolerance()))
        .with_method("qs", Quantized, |s| quantized(Qss::qs(), s))
        .with_method("qss1", Quantized, |s| {
            s.hysteresis.into_iter().fold(quantized(Qss::qss1(), s), Qss::hysteresis)
        })
        .with_method("qss2", Quantized, |s| quantized(Qss::qss2(), s))
        .with_method("qss3", Quantized, |s| quantized(Qss::qss3(), s))
        .with_method("liqss1", Quantized, |s| quantized(Qss::liqss1(), s))
        .with_method("liqss2", Quantized, |s| quantized(Qss::liqss2(), s))
        .with_method("mliqss1", Quantized, |s| quantized(Qss::mliqss1(), s))
        .with_method("mliqss2", Quantized, |s| quantized(Qss::mliqss2(), s))
        .with_method("mixed-mode", Quantized, |s| {
            s.implicit_part.iter().fold(quantized(Qss::mixed_mode(), s), Qss::implicit_part)
        })
}

fn explicit<M: Method>(make: fn(f64) -> M, settings: &Settings) -> Box<dyn Method> {
    let step = step(settings);
    if settings.step_is_free { Box::new(Stable::new(make, step)) } else { Box::new(make(step)) }
}

fn step(settings: &Settings) -> f64 {
    settings.step.expect("a fixed-step method is always given its step")
}

fn quantized(method: Qss, settings: &Settings) -> Qss {
    let method =
        settings.quantum.into_iter().fold(method.tolerance(settings.tolerance()), Qss::quantum);
    settings
        .quanta
        .iter()
        .fold(method, |method, (state, quantum)| method.quantum_of(state, *quantum))
}
