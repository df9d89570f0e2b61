//! What most programs need: `use saltus::prelude::*;`.

pub use saltus_auto::Auto;

pub use saltus_bdf::Bdf;

pub use saltus_core::{
    Atomic, Context, Coupled, Error, Fault, FaultKind, Input, Inputs, ModelId, Next, Outcome,
    Output, Outputs, Simulation, Status, Variable,
};

#[cfg(feature = "experiment")]
pub use saltus_experiment::{Settings, Study, Sweep};

pub use saltus_hybrid::{Hybrid, PERTURB};

pub use saltus_linear::Linear;

#[cfg(feature = "plot")]
pub use saltus_observers::Plot;
pub use saltus_observers::View;

pub use saltus_ode::{
    Direction, Equations, Event, Layout, Locator, Method, Perturbation, Signal, Threshold,
    Tolerance,
};

pub use saltus_qss::Qss;

pub use saltus_rk::{Dop853, ImplicitEuler, Rk45, Rosenbrock};

pub use saltus_symbolic::Builder;

pub use saltus_taylor::Taylor;

pub use saltus_tsm::{Euler, Rk4};
