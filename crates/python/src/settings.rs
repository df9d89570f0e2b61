//! Keyword arguments as the settings of a run.

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use saltus::experiment::Settings;
use saltus_diagnostics::nearest;

use crate::errors::SettingError;

const NAMES: &[&str] = &[
    "method",
    "start",
    "stop",
    "step",
    "max_step",
    "rtol",
    "atol",
    "quantum",
    "hysteresis",
    "seed",
    "join",
    "sliding",
    "sensitivity",
];

/// What SciPy, FMPy and Modelica tools call some of our keywords.
const FOREIGN: [(&str, &str); 6] = [
    ("times", "t_eval tspan saveat"),
    ("stop", "t_span t_end t_stop t_final tf end stop_time stopTime final_time duration"),
    ("start", "t0 t_start start_time startTime"),
    ("step", "dt step_size timestep first_step"),
    ("rtol", "tol tolerance reltol relative_tolerance"),
    ("method", "solver integrator"),
];

/// The keywords of `Model.run` and of `Model.sweep` that are no settings.
pub(crate) const OF_RUN: &str =
    "parameters inputs interpolation every times events variables out plot phase log views timeout";
pub(crate) const OF_SWEEP: &str =
    "parameters inputs interpolation grid points hypercube samples replications variables every";

pub(crate) fn settings(
    values: Vec<(String, f64)>,
    keywords: &str,
    given: &Bound<'_, PyDict>,
) -> PyResult<Settings> {
    let mut settings = Settings::default();
    settings.values = values;
    for (name, value) in given {
        let name: &str = name.extract()?;
        if !NAMES.contains(&name) {
            return Err(unknown(name, keywords));
        }
        set(&mut settings, name, &value).map_err(|error| {
            let message =
                format!("the setting `{name}` cannot be {value:?}: {}", error.value(given.py()));
            if error.is_instance_of::<PyOverflowError>(given.py()) {
                SettingError::new_err(message)
            } else {
                PyTypeError::new_err(message)
            }
        })?;
    }
    Ok(settings)
}

fn set(settings: &mut Settings, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    match name {
        "method" => settings.method = value.extract()?,
        "start" => settings.start = value.extract()?,
        "stop" => settings.stop = value.extract()?,
        "step" => settings.step = value.extract()?,
        "max_step" => settings.max_step = value.extract()?,
        "rtol" => settings.rtol = value.extract()?,
        "atol" => settings.atol = value.extract()?,
        "quantum" => match value.cast::<PyMapping>() {
            Ok(quanta) => settings.quanta = quanta.items()?.extract()?,
            Err(_) => settings.quantum = value.extract()?,
        },
        "hysteresis" => settings.hysteresis = value.extract()?,
        "seed" => settings.seed = value.extract()?,
        "join" => settings.join = value.extract()?,
        "sliding" => settings.sliding = value.extract()?,
        "sensitivity" => {
            settings.sensitivity =
                value.extract().map(|one| vec![one]).or_else(|_: PyErr| value.extract())?
        }
        _ => return Err(unknown(name, "")),
    }
    Ok(())
}

fn unknown(name: &str, keywords: &str) -> PyErr {
    let known = || NAMES.iter().copied().chain(keywords.split_whitespace());
    let foreign = FOREIGN.iter().find(|(_, theirs)| theirs.split(' ').any(|word| word == name));
    // A sweep has no `times`, and records with `every`.
    let ours =
        foreign.map(|&(ours, _)| if known().any(|word| word == ours) { ours } else { "every" });
    let advice = match ours.or_else(|| nearest(name, known())) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("a model's parameter goes in a dictionary: {{\"{name}\": ...}}"),
    };
    PyTypeError::new_err(format!("there is no setting `{name}`; {advice}"))
}
