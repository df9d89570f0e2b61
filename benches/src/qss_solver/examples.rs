//! The models in the folder `models` of an installation.
//!
//! Left out are `mliqss_cuk`, which QSS Solver does not finish in half a minute; `hres_stiff`,
//! `hres_nostiff` and `spl_neurons`, which its compiler does not finish in a minute; and `ar2d2`,
//! which has a million states.

use std::path::Path;
use std::time::Duration;

use super::annotation::Annotated;
use crate::measure::Miss;
use crate::problem::{Norm, Problem};

/// The parts of a run between samples: a prime, so that they do not keep step with a model's period.
const PERIODS: u32 = 487;

/// How each side makes its reference: with which method, and at what `rtol`.
#[derive(Clone, Copy)]
pub struct Reference {
    ours: (&'static str, f64),
    /// Those of QSS Solver.
    pub theirs: (&'static str, f64),
}

const IMPLICIT: Reference = Reference { ours: ("rosenbrock", 1e-8), theirs: ("CVODE_BDF", 1e-9) };
const SMOOTH: Reference = Reference { ours: ("dop853", 1e-10), theirs: ("CVODE_BDF", 1e-10) };
const MANY_EVENTS: Reference = Reference { ours: ("qss3", 1e-7), theirs: ("QSS3", 1e-7) };
const FRONT: Reference = Reference { ours: ("rk45", 1e-6), theirs: ("LIQSS2", 1e-5) };

/// A file without its `.mo`, the variables that are compared, the stop time if the file's is too long
/// for a benchmark, and the reference.
pub struct Example(&'static str, &'static str, Option<f64>, Reference);

/// All that are run.
pub const EXAMPLES: [Example; 25] = [
    Example("advection/advection", "u[8000] u[12000] u[16000] u[20000]", None, FRONT),
    Example("airs/airconds", "th[1] th[2] th[3] th[4] ptotal", Some(20.0), MANY_EVENTS),
    Example("airs/aircont", "ptotal", None, MANY_EVENTS),
    Example("bball/bball_downstairs", "y", None, SMOOTH),
    Example("converters/boost", "uC iL", None, IMPLICIT),
    Example("converters/buck", "uC iL", None, IMPLICIT),
    Example("converters/buckboost", "uC iL", None, IMPLICIT),
    Example("converters/cuk", "uC iL uC1 iL1", None, IMPLICIT),
    Example("converters/cuk2", "uC iL uC1 iL1", None, IMPLICIT),
    Example("interleaved/buck_circuit", "uC iL", None, IMPLICIT),
    Example("interleaved/interleaved", "uC iL[1] iL[2] iL[3] iL[4]", None, IMPLICIT),
    Example("inverters/inverters", "x[1] x[501]", None, IMPLICIT),
    Example("jacobian_test_models/advection2D", "u[1,1] u[5,5]", None, SMOOTH),
    Example("jacobian_test_models/rltest", "x1[1] x1[5] x1[10] x2[1]", None, IMPLICIT),
    Example("lc_line/lc_line", "x[1] x[100] x[101] x[200]", None, SMOOTH),
    Example("lotka_volterra/lotka_volterra", "x[1] x[2]", None, SMOOTH),
    Example("mLIQSS/mliqss_TYSON", "C2 CP pM M Y yP", None, IMPLICIT),
    Example("mLIQSS/mliqss_adr", "u[301] u[501] u[701] u[901]", None, IMPLICIT),
    Example("mLIQSS/mliqss_test", "x1 x2", None, SMOOTH),
    Example("mixed-mode/adr", "u[100] u[300] u[499] u[750]", None, IMPLICIT),
    Example("mixed-mode/buck_term", "u[1] u[50] uC iL", Some(0.5), IMPLICIT),
    Example("parallel/airconds/airconds", "th[1] th[2] th[3] th[4]", Some(100.0), MANY_EVENTS),
    Example("parallel/airconds_cont/airconds_cont", "th[1] th[2] ptotals", Some(50.0), MANY_EVENTS),
    Example("rectifier/rectifier", "iL u", None, IMPLICIT),
    Example("spikings/spikings", "v[1] v[2]", Some(200.0), MANY_EVENTS),
];

impl Example {
    /// Its name in a table.
    pub fn name(&self) -> &str {
        self.0
    }

    /// How its references are made.
    pub fn reference(&self) -> Reference {
        self.3
    }

    /// Reads it, and makes Saltus's reference its answer. The problem's error is the file's `rtol`.
    pub fn problem(&self, root: &Path) -> Result<Problem, Miss> {
        let Self(name, variables, stop, reference) = *self;
        let file = root.join(format!("models/{name}.mo"));
        let unreadable = || Miss::Failed(format!("{} cannot be read", file.display()));
        let text = std::fs::read_to_string(&file).map_err(|_| unreadable())?;
        let model = Annotated::parse(&text).ok_or_else(unreadable)?;
        let number =
            |key| model.get(key).and_then(|it| it.parse::<f64>().ok()).ok_or_else(unreadable);
        let (stop, rtol) = (stop.unwrap_or(number("StopTime")?), number("Tolerance")?);
        let mut problem = Problem {
            name: name.into(),
            size: None,
            stop,
            variables: variables.split(' ').map(str::to_owned).collect(),
            // QSS Solver keeps six digits of a setting.
            period: format!("{:.4e}", stop / f64::from(PERIODS))
                .parse()
                .map_err(|_| unreadable())?,
            // Its classic methods may put the stop time in place of the sample before.
            samples: PERIODS - 2,
            exact: Vec::new(),
            norm: Norm::RootMeanSquare,
            error: rtol,
            loosest: 1e-2,
            atol: number("AbsTolerance")? / rtol,
            shared: None,
            file: file.clone(),
        };
        let settings = problem.settings(Some(reference.ours.0), Some(reference.ours.1));
        problem.exact = problem.attempt(&settings, Duration::MAX)?.values().to_vec();
        Ok(problem)
    }
}
