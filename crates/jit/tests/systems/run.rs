//! Running the body of a Modelica model.

use std::collections::HashMap;

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_ir::Backend;
use saltus_modelica::{Options, Source};
use saltus_ode::Tolerance;
use saltus_rk::Rk45;
use saltus_symbolic::{Model, SymbolicSystem};

pub(crate) fn try_model(body: &str) -> Result<Model, String> {
    let lowered = Source::parse("test.mo", &format!("model test\n{body}\nend test;"))
        .and_then(|source| source.lower(&Options::default()));
    lowered.map(|lowered| lowered.model).map_err(|error| error.message().to_owned())
}

/// A model that has passed the verifier of each stage.
pub(crate) fn model(body: &str) -> Model {
    let model = try_model(body).unwrap();
    model.verify().unwrap();
    model
}

/// A system all of whose functions are machine code, however seldom they run.
pub(crate) fn compiled(model: &Model) -> SymbolicSystem {
    model.system(saltus_jit::backend().map(|backend| Backend { is_eager: true, ..backend }))
}

/// The final values, or the message of the failure.
pub(crate) fn finals(system: SymbolicSystem, stop: f64) -> Result<HashMap<String, f64>, String> {
    let mut simulation =
        Simulation::new(Hybrid::from_system(system, Rk45::new(Tolerance::new(1e-10, 1e-12))));
    simulation.run(stop).map_err(|error| error.message)?;
    Ok(simulation.values().into_iter().collect())
}

/// Checks final values, with the equations compiled and with them interpreted.
#[track_caller]
pub(crate) fn ends_with(body: &str, stop: f64, expected: &[(&str, f64)]) {
    let model = model(body);
    for system in [compiled(&model), model.interpreted()] {
        let values = finals(system, stop).unwrap();
        for &(name, value) in expected {
            assert!(
                (values[name] - value).abs() <= 1e-7 * value.abs().max(1.0),
                "{name} is {}, not {value}",
                values[name]
            );
        }
    }
}

/// Checks that the model is refused, or fails by time 10, with a message that holds `words`.
#[track_caller]
pub(crate) fn fails_with(body: &str, words: &str) {
    let message = try_model(body).and_then(|model| finals(compiled(&model), 10.0)).unwrap_err();
    assert!(message.contains(words), "{message}");
}
