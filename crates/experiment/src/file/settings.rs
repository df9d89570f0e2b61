//! How a run is made: the flags of the command line, and the `[run]` table of a file.

use saltus_ode::Tolerance;
use serde::{Deserialize, Serialize};

use super::map::pairs;

/// The settings of a run. What is left out comes from the file, and then from the defaults.
///
/// ```
/// let mut settings = saltus_experiment::Settings::default();
/// settings.method = Some("rk4".into());
/// settings.step = Some(0.01);
/// settings.values.push(("Prey.a".into(), 0.3));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of run settings")]
#[non_exhaustive]
pub struct Settings {
    /// The name of the integration method. The default is `auto`.
    pub method: Option<String>,
    /// The time at which the run starts. The default is 0.
    pub start: Option<f64>,
    /// The time at which it stops. The default is one unit after the start.
    pub stop: Option<f64>,
    /// The step of a fixed-step method. The default is about a ten-thousandth of the run.
    pub step: Option<f64>,
    /// The longest step of any method. By default there is no limit.
    #[serde(rename = "max-step")]
    pub max_step: Option<f64>,
    /// The relative tolerance. The default is 1e-6.
    pub rtol: Option<f64>,
    /// The absolute tolerance. The default is 1e-9.
    pub atol: Option<f64>,
    /// A fixed quantum for every state, in place of the one that the tolerances give.
    pub quantum: Option<f64>,
    /// Fixed quanta for some states, by name.
    #[serde(with = "pairs", skip_serializing_if = "Vec::is_empty")]
    pub quanta: Vec<(String, f64)>,
    /// The width of the hysteresis of `qss1`, which then works on fixed levels.
    pub hysteresis: Option<f64>,
    /// The seed of all random numbers. The default is 0.
    pub seed: Option<u64>,
    /// Whether connected text models under the same method become one system. By default they do
    /// unless the method has a [fixed step](crate::Pace::Fixed).
    pub join: Option<bool>,
    /// Whether the solution may slide along a relation that would chatter. By default it may.
    pub sliding: Option<bool>,
    /// Values of parameters and constants, and start values. `Prey.a` is the `a` of one model, and
    /// `a` is that of every model that has one. The last value for a name wins.
    #[serde(with = "pairs", skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<(String, f64)>,
    /// The parameters, and the variables whose start values are meant, with respect to which all
    /// variables are differentiated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensitivity: Vec<String>,
    /// Whether `step` is only a default, on whose grid no other model depends.
    #[serde(skip)]
    pub(crate) step_is_free: bool,
    /// The states that a model's annotation has `mixed-mode` step implicitly.
    #[serde(skip)]
    pub(crate) implicit_part: Vec<String>,
}

/// A setting that makes no sense: its name, and a message.
pub(crate) type Refusal = (&'static str, String);

impl Settings {
    /// `rtol` and `atol`, with their defaults.
    pub fn tolerance(&self) -> Tolerance {
        let default = Tolerance::default();
        Tolerance::new(self.rtol.unwrap_or(default.rtol), self.atol.unwrap_or(default.atol))
    }

    /// Takes what `stronger` says of the method, apart from the quanta of single states.
    pub(crate) fn overlay(&mut self, stronger: &Self) {
        if stronger.replaces_quanta() {
            self.quantum = stronger.quantum;
        }
        if stronger.method.is_some() {
            self.method.clone_from(&stronger.method);
        }
        self.step = stronger.step.or(self.step);
        self.max_step = stronger.max_step.or(self.max_step);
        self.sliding = stronger.sliding.or(self.sliding);
        self.rtol = stronger.rtol.or(self.rtol);
        self.atol = stronger.atol.or(self.atol);
        self.hysteresis = stronger.hysteresis.or(self.hysteresis);
    }

    /// Whether these settings size every quantum, so that weaker fixed quanta must give way.
    pub(crate) fn replaces_quanta(&self) -> bool {
        self.quantum.or(self.rtol).or(self.atol).is_some()
    }

    /// Refuses numbers that make no sense, whether or not the method would read them.
    pub(crate) fn validate(&self) -> Result<(), Refusal> {
        let check = |name, value: Option<f64>, fits: fn(f64) -> bool, wanted| match value {
            Some(value) if !(value.is_finite() && fits(value)) => {
                Err((name, format!("`{name}` must be {wanted}, not {value:?}")))
            }
            _ => Ok(()),
        };
        check("start", self.start, |_| true, "a finite number")?;
        check("stop", self.stop, |_| true, "a finite number")?;
        check("step", self.step, |step| step > 0.0, "positive and finite")?;
        check("max-step", self.max_step, |step| step > 0.0, "positive and finite")?;
        check("rtol", self.rtol, |rtol| rtol > 0.0 && rtol < 1.0, "between 0 and 1")?;
        check("atol", self.atol, |atol| atol > 0.0, "positive and finite")?;
        check("hysteresis", self.hysteresis, |width| width >= 0.0, "finite and at least 0")?;
        for quantum in self.quantum.iter().chain(self.quanta.iter().map(|(_, quantum)| quantum)) {
            check("quantum", Some(*quantum), |quantum| quantum > 0.0, "positive and finite")?;
        }
        match self.values.iter().find(|(_, value)| value.is_nan()) {
            Some((name, _)) => Err(("values", format!("`{name}` must be a number, not NaN"))),
            None => Ok(()),
        }
    }
}

/// About a ten-thousandth of `span`.
pub(crate) fn default_step(span: f64) -> f64 {
    round_step(if span > 0.0 { span } else { 1.0 }, -4)
}

/// `span` times ten to the `power`, rounded down to 1, 2 or 5 times a power of ten so that the steps
/// fall on round times.
pub(crate) fn round_step(span: f64, power: i32) -> f64 {
    let digits = format!("{span:.9e}");
    let exponent = digits.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok());
    let leading = match digits.as_bytes()[0] {
        b'1' => 1,
        b'2'..=b'4' => 2,
        _ => 5,
    };
    format!("{leading}e{}", exponent.unwrap_or(0) + power).parse().unwrap_or(span)
}
