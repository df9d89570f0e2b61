//! Runs a method on a closure with nothing in between, or on a text model.

use saltus_core::{Outcome, Simulation, Summary};
use saltus_hybrid::Hybrid;
use saltus_modelica::{Options, Source};
use saltus_ode::{Abilities, Guards, Integrator, Method, Plan, Solver, System, Touched};
use saltus_qss::Qss;

type Derivatives = dyn FnMut(f64, &[f64], &mut [f64]) + Send;

/// A system that can only be evaluated. Its states are `x1`, `x2` and so on.
struct Closure(usize, Box<Derivatives>);

impl Guards for Closure {}
impl Abilities for Closure {}

impl System for Closure {
    fn dimension(&self) -> usize {
        self.0
    }

    fn state_name(&self, state: usize) -> String {
        format!("x{}", state + 1)
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        self.1(t, x, dx);
    }
}

pub(crate) struct Run {
    system: Closure,
    pub(crate) engine: Box<dyn Integrator>,
    plan: Plan,
    pub(crate) now: f64,
}

impl Run {
    pub(crate) fn start(
        method: &Qss,
        x: &[f64],
        stop: f64,
        f: impl FnMut(f64, &[f64], &mut [f64]) + Send + 'static,
    ) -> Outcome<Self> {
        let mut system = Closure(x.len(), Box::new(f));
        let Solver::Integrator(mut engine) = method.start(&mut system, x, stop)? else {
            panic!("a quantized method moves each state at its own pace");
        };
        let plan = engine.resume(&mut system, &Touched::default())?;
        Ok(Self { system, engine, plan, now: 0.0 })
    }

    /// Goes on to `t`, and shows `see` the states before each step and at the end.
    pub(crate) fn watch(&mut self, t: f64, mut see: impl FnMut(f64, &[f64])) -> Outcome<Vec<f64>> {
        let mut x = vec![0.0; self.system.0];
        loop {
            self.now = self.plan.time.min(t);
            x.iter_mut().enumerate().for_each(|(i, x)| *x = self.engine.value(i, self.now));
            see(self.now, &x);
            if self.plan.time > t {
                return Ok(x);
            }
            self.plan = self.engine.step(&mut self.system)?;
        }
    }

    pub(crate) fn to(&mut self, t: f64) -> Outcome<Vec<f64>> {
        self.watch(t, |_, _| {})
    }
}

/// The methods that are not tied to levels, each with its order.
pub(crate) fn methods() -> [(Qss, i32); 8] {
    [
        (Qss::qss1(), 1),
        (Qss::qss2(), 2),
        (Qss::qss3(), 3),
        (Qss::liqss1(), 1),
        (Qss::liqss2(), 2),
        (Qss::mliqss1(), 1),
        (Qss::mliqss2(), 2),
        (Qss::mixed_mode(), 2),
    ]
}

#[track_caller]
pub(crate) fn assert_near(got: f64, expected: f64, within: f64, method: &Qss) {
    let name = method.name();
    assert!((got - expected).abs() <= within, "{name}: {got} is not {expected} ± {within:e}");
}

/// Runs a model, given as what stands between its `model` and `end` lines, with exact expansions.
pub(crate) fn run_text(body: &str, method: &Qss, stop: f64) -> (Simulation, Summary) {
    let source = Source::parse("m.mo", &format!("model m {body} end m;")).unwrap();
    let system = source.lower(&Options::default()).unwrap().model.interpreted();
    let mut sim = Simulation::new(Hybrid::from_system(system, method.clone()));
    let summary = sim.run(stop).unwrap_or_else(|error| panic!("{}: {error}", method.name()));
    (sim, summary)
}

/// Checks a model's final values under the methods of second and third order.
#[track_caller]
pub(crate) fn assert_ends_at(body: &str, stop: f64, expected: &[(&str, f64)]) {
    for (method, _) in methods().into_iter().filter(|&(_, order)| order > 1) {
        let method = method.quantum(1e-6);
        let (sim, _) = run_text(body, &method, stop);
        for &(name, value) in expected {
            assert_near(sim.value(name).unwrap(), value, 1e-4 * value.abs().max(1.0), &method);
        }
    }
}
