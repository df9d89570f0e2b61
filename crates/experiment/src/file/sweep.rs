//! The `[sweep]` table: a design of experiments as its author gives it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Map;
use super::levels::{Level, Levels, Spacing};
use super::value::{is_default, one_or_many};
use crate::error::{Error, Result};

/// What varies from run to run. In an experiment file it is the `[sweep]` table.
///
/// A *factor* is a parameter, a constant or a start value, or else one of the run settings
/// `method`, `step`, `max-step`, `rtol`, `atol`, `quantum`, `hysteresis`, `start` and `stop`.
/// `run.step` always
/// means the setting. The list, the CSV plan, the hypercube and each factor of the grid are crossed
/// with each other into *points*, and each point is run once for each replication.
///
/// ```
/// use saltus_experiment::{Loader, Settings, Sweep};
///
/// let text = "model Decay parameter Real k = 1; Real x(start = 1); equation der(x) = -k*x; end Decay;";
/// let study = Loader::new().parse("decay.mo", text)?;
/// let plan = study.plan(&Sweep::new().grid("k", [1.0, 2.0]), &Settings::default())?;
/// let records = plan.records()?;
/// assert!((records[1].values[0] - (-2.0f64).exp()).abs() < 1e-5);
/// # Ok::<(), saltus_experiment::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a sweep")]
#[must_use]
pub struct Sweep {
    pub(crate) replications: Option<u64>,
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "is_default")]
    pub(crate) outputs: Vec<String>,
    pub(crate) plan: Option<PathBuf>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) list: Vec<Map<Level>>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) latin_hypercube: Hypercube,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) grid: Map<Levels>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `samples` and `ranges`")]
pub(crate) struct Hypercube {
    pub(crate) samples: Option<u64>,
    pub(crate) ranges: Map<(f64, f64)>,
}

impl Sweep {
    /// A sweep of one run, in which nothing varies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries each of `levels` for a factor. The factor that is added last varies fastest.
    pub fn grid(
        mut self,
        factor: impl Into<String>,
        levels: impl IntoIterator<Item: Into<Level>>,
    ) -> Self {
        self.grid.insert(factor, Levels::List(levels.into_iter().map(Into::into).collect()));
        self
    }

    /// Adds points one by one, each with a level for every one of `factors`.
    pub fn list(
        mut self,
        factors: impl IntoIterator<Item: Into<String>>,
        points: impl IntoIterator<Item: IntoIterator<Item: Into<Level>>>,
    ) -> Self {
        let factors: Vec<String> = factors.into_iter().map(Into::into).collect();
        for point in points {
            // Levels beyond the factors get no name, and missing ones are NaN: the plan refuses both.
            let mut levels = point.into_iter().map(Into::into);
            let mut point: Vec<_> = factors
                .iter()
                .map(|name| (name.clone(), levels.next().unwrap_or(f64::NAN.into())))
                .collect();
            point.extend(levels.next().map(|level| (String::new(), level)));
            self.list.push(Map(point));
        }
        self
    }

    /// Takes points from a CSV file, whose header names the factors.
    pub fn csv(mut self, path: impl Into<PathBuf>) -> Self {
        self.plan = Some(path.into());
        self
    }

    /// Draws `samples` points from ranges, each given as a factor and its least and greatest level.
    /// Every range is cut into `samples` equal parts, and one point falls in each.
    pub fn latin_hypercube(
        mut self,
        samples: u64,
        ranges: impl IntoIterator<Item = (impl Into<String>, f64, f64)>,
    ) -> Self {
        for (factor, low, high) in ranges {
            self.latin_hypercube.ranges.insert(factor, (low, high));
        }
        self.samples(samples)
    }

    /// Sets the number of points of the Latin hypercube.
    pub fn samples(mut self, samples: u64) -> Self {
        self.latin_hypercube.samples = Some(samples);
        self
    }

    /// Adds a factor as the command line gives it: `a=1,2,5` or `a=0:0.1:1` (from, step, to) for
    /// the grid, and `a=0..1` for the hypercube. It replaces a factor of either that has its name.
    pub fn vary(mut self, text: &str) -> Result<Self> {
        let refuse = || {
            Error::new(format!(
                "`{text}` is none of NAME=A,B,C, NAME=FROM:STEP:TO and NAME=LOW..HIGH"
            ))
        };
        let (factor, levels) = text.split_once('=').ok_or_else(refuse)?;
        let factor = factor.trim();
        let number = |text: &str| text.trim().parse::<f64>().map_err(|_| refuse());
        self.grid.0.retain(|(name, _)| name != factor);
        self.latin_hypercube.ranges.0.retain(|(name, _)| name != factor);
        if let Some((low, high)) = levels.split_once("..") {
            self.latin_hypercube.ranges.insert(factor, (number(low)?, number(high)?));
            return Ok(self);
        }
        let spaced = |from, step, to| {
            Ok::<_, Error>(Levels::Spaced(Spacing::by_step(
                number(from)?,
                number(step)?,
                number(to)?,
            )))
        };
        let levels = match levels.split(':').collect::<Vec<_>>()[..] {
            [list] => Levels::List(list.split(',').map(Level::parse).collect()),
            [from, to] if ((number(to)? - number(from)?) * 1e9).round() % 1e9 != 0.0 => {
                return Err(Error::new(format!(
                    "steps of 1 do not lead from {from} to {to}: write `{factor}={from}:STEP:{to}`, or \
                     `{factor}={from}..{to}` to draw samples from the range"
                )));
            }
            [from, to] if number(from)? == number(to)? => Levels::List(vec![Level::parse(from)]),
            [from, to] => spaced(from, "1", to)?,
            // One level, but several if it is read as FROM:TO:STEP.
            [from, step, to]
                if number(from)? == number(to)?
                    && (1.0..f64::INFINITY)
                        .contains(&((number(step)? - number(from)?) / number(to)?)) =>
            {
                return Err(Error::new(format!(
                    "`{text}` has only one level, since the order is FROM:STEP:TO; write \
                     `{factor}={from}:{to}:{step}`"
                )));
            }
            [from, step, to] => spaced(from, step, to)?,
            _ => return Err(refuse()),
        };
        self.grid.insert(factor, levels);
        Ok(self)
    }

    /// Runs each point this many times, each time with another seed.
    pub fn replications(mut self, replications: u64) -> Self {
        self.replications = Some(replications);
        self
    }

    /// Keeps these variables of each run, named as in a view. The default is all of them.
    pub fn outputs(mut self, variables: impl IntoIterator<Item: Into<String>>) -> Self {
        self.outputs = variables.into_iter().map(Into::into).collect();
        self
    }
}
