//! Saltus simulates systems in which differential equations and discrete events act on each other.
//!
//! This crate gathers the others. The kernel's items stand at its root, each other crate is a
//! module, and the [`prelude`] holds what most programs need.
//!
//! ```
//! use saltus::prelude::*;
//!
//! let m = Builder::new("ball");
//! let (h, v) = (m.variable("h", 5.0), m.variable("v", 0.0));
//! m.equation(h.der(), v);
//! m.equation(v.der(), -10.0);
//! m.when(h.lt(0.0), || m.reinit(v, -0.5 * v.pre()));
//!
//! let ball = Hybrid::from_system(m.build()?.interpreted(), Rk45::default());
//! let mut sim = Simulation::new(ball);
//! let view = sim.observe(View::timed(0.5).to_memory());
//! sim.run(1.5)?;
//! assert!((sim.observer(view).table()["h"][3] - 1.25).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! All are off by default.
//!
//! | Feature | What it adds |
//! |---|---|
//! | `jit` | Compiles symbolic models to machine code, with Cranelift |
//! | `modelica` | Reads models written in Modelica |
//! | `fmi` | Runs the FMUs that other tools export |
//! | `experiment` | Experiment files, methods by name and sweeps. It implies `modelica` and `fmi`. |
//! | `parquet` | Parquet tables |
//! | `plot` | SVG, PNG and HTML plots |
//! | `sparse` | Nothing: implicit methods always have sparse factors |
//! | `full` | All of these |
//!
//! # Stability
//!
//! What these pages show keeps working in later releases. Those may add variants and fields to types
//! that are `#[non_exhaustive]`, and methods with defaults to traits. The wording of messages, items
//! that the documentation hides, and the few whose own pages say so may change in any release.

// Items are listed by name, so that what the crates share only with each other stays out.
pub use saltus_core::{
    Atomic, Catalog, Checkpoint, Context, Control, Coupled, Error, Fault, FaultKind, Grid, Input,
    Inputs, Model, ModelId, ModelPort, Next, Observable, Observer, ObserverId, Outcome, Output,
    Outputs, Port, PortKey, Probe, Selection, Simulation, Snapshot, Source, Status, Summary,
    Target, Trace, Transition, Variable, Watch, Work,
};
pub use saltus_numerics::processor::with_threads;

#[doc(hidden)]
pub use saltus_core::VariablePath;

/// The method that chooses a method.
///
/// The front page of [`saltus_auto`] has an example.
pub mod auto {
    pub use saltus_auto::Auto;
}

/// The backward differentiation formulas.
///
/// The front page of [`saltus_bdf`] has an example.
pub mod bdf {
    pub use saltus_bdf::Bdf;
}

/// Exact propagation of systems that are linear between events.
///
/// The front page of [`saltus_linear`] has an example.
pub mod linear {
    pub use saltus_linear::{Linear, LinearWork};
}

/// Rules and equations on grids.
///
/// The front page of [`saltus_cell`] has an example.
pub mod cell {
    pub use saltus_cell::{Border, Cell, CellDevs, CellQss, Change, Neighbourhood, Place, Space};
}

/// Queues, aggregates, Petri nets, random streams and statistics.
///
/// The front page of [`saltus_discrete`] has an example.
pub mod discrete {
    pub use saltus_discrete::{
        Aggregate, AggregateModel, Discipline, Distribution, Fluid, Histogram, Job, Net, Place,
        Queue, Ramp, Server, Sink, Source, Step, Stream, Tally, TimeAverage, TransitionBuilder,
        ports,
    };
}

/// Models and experiments from files, run once or many times.
///
/// The front page of [`saltus_experiment`] has an example.
#[cfg(feature = "experiment")]
pub mod experiment {
    #[doc(hidden)]
    pub use saltus_experiment::internal;
    pub use saltus_experiment::{
        Auto, Component, Error, ErrorKind, Experiment, Files, Level, Loader, Pace, Parameters,
        Part, Plan, Record, Registry, Report, Run, Settings, Study, Sweep, SweepControl,
        SweepWriter, Totals, file,
    };
}

/// Models that other tools export, in the Functional Mock-up Interface.
///
/// The front page of [`saltus_fmi`] has an example.
#[cfg(feature = "fmi")]
pub mod fmi {
    pub use saltus_fmi::{
        Causality, CoSimulation, Declaration, DefaultExperiment, Error, ErrorKind, Fmu, Interface,
        ModelExchange,
    };
}

/// Equations and a method as one atomic model.
///
/// The front page of [`saltus_hybrid`] has an example.
pub mod hybrid {
    pub use saltus_hybrid::{Dess, DessModel, Hybrid, PERTURB, Upcoming, conformance};
}

/// Machine code for symbolic models.
///
/// The front page of [`saltus_jit`] has an example.
#[cfg(feature = "jit")]
pub mod jit {
    pub use saltus_jit::compile;
}

/// Models written in Modelica.
///
/// The front page of [`saltus_modelica`] has an example.
#[cfg(feature = "modelica")]
pub mod modelica {
    pub use saltus_modelica::{
        Constant, Details, Error, ErrorKind, Lowered, Options, Search, Settings, Source,
    };
}

/// Views that record results, and where their rows go.
///
/// The front page of [`saltus_observers`] has an example.
pub mod observers {
    #[cfg(feature = "plot")]
    pub use saltus_observers::Plot;
    pub use saltus_observers::{Column, Csv, Row, Sink, Table, View, VleLayout};
}

/// Equations in Rust, and what integrators share.
///
/// The front page of [`saltus_ode`] has an example.
pub mod ode {
    pub use saltus_ode::{
        Abilities, Adjacency, AffineGuard, Archive, Cause, Direction, Directional, Discontinuity,
        Equations, Event, Expander, Expansion, Found, Guards, HybridSystem, Integrator, Interval,
        JacobianWork, Layout, Linearization, Locator, Method, Opaque, Persist, Perturbation, Plan,
        Progress, PulseFinder, Resettable, Search, Segment, Shape, Signal, Slices, Solver, Stages,
        Stepper, Structure, Supervisor, System, Tableau, TaylorExpander, Threshold, Tolerance,
        Touched, Trajectory, faults, persist, polynomial,
    };
}

/// The quantized-state methods.
///
/// The front page of [`saltus_qss`] has an example.
pub mod qss {
    pub use saltus_qss::{Qss, Quantizer};
}

/// The adaptive and implicit Runge-Kutta methods.
///
/// The front page of [`saltus_rk`] has an example.
pub mod rk {
    pub use saltus_rk::{Dop853, ImplicitEuler, Rk45, Rosenbrock};
}

/// Equations written with operators.
///
/// The front page of [`saltus_symbolic`] has an example.
pub mod symbolic {
    pub use saltus_symbolic::{
        Array, Builder, Declaration, Error, Expr, Kind, Model, Operand, Role, StateSelect,
        Subscripts, SymbolicSystem,
    };
}

/// Taylor series, and the Taylor method.
///
/// The front page of [`saltus_taylor`] has an example.
pub mod taylor {
    pub use saltus_taylor::{Series, Taylor, coefficients, derivatives, solution};
}

/// The time-slicing methods, Euler and RK4.
///
/// The front page of [`saltus_tsm`] has an example.
pub mod tsm {
    pub use saltus_tsm::{Euler, Rk4};
}

pub mod prelude;

#[cfg(all(doctest, feature = "full"))]
mod manual;
