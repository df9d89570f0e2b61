//! Methods, as the atomic model that runs them sees them. A [`Method`] holds settings, and starts a [`Solver`].

use std::sync::Arc;

use saltus_core::Outcome;

use crate::{Solver, Supervisor, System, Tolerance};

/// A way to integrate any system, with its settings.
pub trait Method: Send + Sync + 'static {
    /// The name by which users choose it, such as `rk4`.
    fn name(&self) -> &str;

    /// Starts on a system whose state is `x` at time 0. The run ends at `stop`, which may be
    /// infinite. Settings that make no sense are refused here.
    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver>;

    /// The error that the method allows itself. It is also how far what a model has told others
    /// of a variable may stray from the variable, before the model tells them again.
    fn tolerance(&self) -> Tolerance {
        Tolerance::default()
    }

    /// What chooses the solvers of a run in the place of [`start`](Self::start), if the method may
    /// change from one to another on this system.
    fn supervisor(
        &self,
        _system: &mut dyn System,
        _x: &[f64],
        _stop: f64,
    ) -> Option<Box<dyn Supervisor>> {
        None
    }
}

impl<M: Method + ?Sized> Method for Box<M> {
    fn name(&self) -> &str {
        M::name(self)
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        M::start(self, system, x, stop)
    }

    fn tolerance(&self) -> Tolerance {
        M::tolerance(self)
    }

    fn supervisor(
        &self,
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
    ) -> Option<Box<dyn Supervisor>> {
        M::supervisor(self, system, x, stop)
    }
}

impl<M: Method + ?Sized> Method for Arc<M> {
    fn name(&self) -> &str {
        M::name(self)
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        M::start(self, system, x, stop)
    }

    fn tolerance(&self) -> Tolerance {
        M::tolerance(self)
    }

    fn supervisor(
        &self,
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
    ) -> Option<Box<dyn Supervisor>> {
        M::supervisor(self, system, x, stop)
    }
}
