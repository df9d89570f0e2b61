//! Distributions, and how each is sampled.

use std::f64::consts::TAU;
use std::sync::Arc;

use saltus_core::{Fault, FaultKind, Outcome};
use serde::{Deserialize, Serialize};

use crate::{Stream, require, require_size};

/// A sample takes a random number for each stage.
const MOST_STAGES: u32 = 10_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Law {
    Constant(f64),
    Uniform {
        low: f64,
        high: f64,
    },
    Exponential {
        mean: f64,
    },
    Normal {
        mean: f64,
        deviation: f64,
    },
    Triangular {
        low: f64,
        mode: f64,
        high: f64,
    },
    Erlang {
        stages: u32,
        mean: f64,
    },
    /// Each value comes with the sum of the weights up to and including its own.
    Weighted {
        values: Arc<[f64]>,
        sums: Arc<[f64]>,
    },
    Interpolated {
        sorted: Arc<[f64]>,
    },
    Recorded {
        values: Arc<[f64]>,
        next: usize,
        repeats: bool,
    },
}

/// Where a model gets a sequence of numbers from: a law of chance, a record, or one constant.
///
/// A number converts to a constant, and text such as `uniform(1, 2.5)` parses to what the
/// constructor of that name makes. Models [validate](Self::validate) their distributions when the
/// run starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    law: Law,
    floor: f64,
}

impl Distribution {
    fn new(law: Law) -> Self {
        Self { law, floor: f64::NEG_INFINITY }
    }

    /// Always the same value.
    pub fn constant(value: f64) -> Self {
        Self::new(Law::Constant(value))
    }

    /// Evenly spread between two bounds.
    pub fn uniform(low: f64, high: f64) -> Self {
        Self::new(Law::Uniform { low, high })
    }

    /// Exponential with this mean, which is one over the rate.
    pub fn exponential(mean: f64) -> Self {
        Self::new(Law::Exponential { mean })
    }

    /// Normal with this mean and standard deviation. For durations, add [`at_least`](Self::at_least).
    pub fn normal(mean: f64, deviation: f64) -> Self {
        Self::new(Law::Normal { mean, deviation })
    }

    /// A density that rises in a straight line from `low` to `mode` and falls in one to `high`.
    pub fn triangular(low: f64, mode: f64, high: f64) -> Self {
        Self::new(Law::Triangular { low, mode, high })
    }

    /// The sum of up to 10,000 equal exponential stages. `mean` is that of the sum.
    pub fn erlang(stages: u32, mean: f64) -> Self {
        Self::new(Law::Erlang { stages, mean })
    }

    /// One of some observations, each as likely as any other.
    pub fn empirical(observations: impl IntoIterator<Item = f64>) -> Self {
        Self::weighted(observations.into_iter().map(|value| (value, 1.0)))
    }

    /// One of some values, each with a probability in proportion to its weight.
    pub fn weighted(values_and_weights: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut sum = 0.0;
        let running = values_and_weights.into_iter().map(|(value, weight)| {
            sum += if weight >= 0.0 { weight } else { f64::NAN };
            (value, sum)
        });
        let (values, sums): (Vec<_>, Vec<_>) = running.unzip();
        Self::new(Law::Weighted { values: values.into(), sums: sums.into() })
    }

    /// A continuous law, in which each gap between neighbouring observations is equally likely.
    pub fn interpolated(observations: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted = Vec::from_iter(observations);
        sorted.sort_by(f64::total_cmp);
        Self::new(Law::Interpolated { sorted: sorted.into() })
    }

    /// These values in turn, and after them infinity: the event never comes again.
    pub fn recorded(values: impl IntoIterator<Item = f64>) -> Self {
        Self::new(Law::Recorded { values: values.into_iter().collect(), next: 0, repeats: false })
    }

    /// These values in turn, over and over.
    pub fn repeated(values: impl IntoIterator<Item = f64>) -> Self {
        Self::new(Law::Recorded { values: values.into_iter().collect(), next: 0, repeats: true })
    }

    /// Raises every sample below `floor` to it.
    pub fn at_least(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    /// Checks that the parameters make sense. If they do not, neither do the samples.
    pub fn validate(&self) -> Outcome {
        require(self.floor < f64::INFINITY, || {
            format!("a distribution's floor is {}", self.floor)
        })?;
        match self.law {
            Law::Constant(value) => require(!value.is_nan(), || "a constant is NaN".into()),
            Law::Uniform { low, high } => require_ordered("uniform", &[low, high]),
            Law::Triangular { low, mode, high } => {
                require_ordered("triangular", &[low, mode, high])
            }
            Law::Exponential { mean } => require_size("the mean of `exponential`", mean),
            Law::Normal { mean, deviation } => {
                require_values(&[mean]).and(require_size("the deviation of `normal`", deviation))
            }
            Law::Erlang { stages, mean } => {
                let complaint =
                    || format!("`erlang` has {stages} stages, but must have 1 to {MOST_STAGES}");
                require((1..=MOST_STAGES).contains(&stages), complaint)?;
                require_size("the mean of `erlang`", mean)
            }
            Law::Weighted { ref values, ref sums } => {
                require_values(values)?;
                let usable = sums.last().is_some_and(|&sum| sum > 0.0 && sum.is_finite());
                require(usable, || "weights must be finite, not negative and not all zero".into())
            }
            Law::Interpolated { sorted: ref values } | Law::Recorded { ref values, .. } => {
                require_values(values)
            }
        }
    }

    /// Takes the next number.
    #[inline]
    pub fn sample(&mut self, stream: &mut Stream) -> f64 {
        let value = self.law.sample(stream);
        if value < self.floor { self.floor } else { value }
    }

    /// Takes the next number as the length of `what`, which cannot be negative.
    #[inline]
    pub(crate) fn duration(
        &mut self,
        stream: &mut Stream,
        what: impl FnOnce() -> String,
    ) -> Outcome<f64> {
        let duration = self.sample(stream);
        if duration >= 0.0 { Ok(duration) } else { Err(negative(what(), duration)) }
    }

    pub(crate) fn as_constant(&self) -> Option<f64> {
        if let Law::Constant(value) = self.law { Some(value.max(self.floor)) } else { None }
    }

    /// How far a record has been read. Any other law has no state.
    pub(crate) fn position(&self) -> usize {
        if let Law::Recorded { next, .. } = self.law { next } else { 0 }
    }

    pub(crate) fn seek(&mut self, position: usize) {
        if let Law::Recorded { values, next, repeats } = &mut self.law {
            *next = if *repeats { position % values.len().max(1) } else { position };
        }
    }
}

impl From<f64> for Distribution {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl Law {
    fn sample(&mut self, stream: &mut Stream) -> f64 {
        match *self {
            Self::Constant(value) => value,
            Self::Uniform { low, high } => low + (high - low) * stream.uniform(),
            Self::Exponential { mean } => mean * stream.exponential(),
            Self::Normal { mean, deviation } => {
                // Box and Muller.
                let radius = (2.0 * stream.exponential()).sqrt();
                mean + deviation * radius * libm::cos(TAU * stream.uniform())
            }
            Self::Triangular { low, mode, high } => match (high - low) * stream.uniform() {
                part if part < mode - low => low + (part * (mode - low)).sqrt(),
                part => high - ((high - low - part) * (high - mode)).sqrt(),
            },
            Self::Erlang { stages, mean } => {
                (0..stages).map(|_| stream.exponential()).sum::<f64>() * mean / f64::from(stages)
            }
            Self::Weighted { ref values, ref sums } => {
                let mark = sums.last().unwrap_or(&0.0) * stream.uniform();
                *values.get(sums.partition_point(|&sum| sum < mark)).unwrap_or(&f64::NAN)
            }
            Self::Interpolated { ref sorted } => {
                let place = sorted.len().saturating_sub(1) as f64 * stream.uniform();
                match sorted[place as usize..] {
                    [low, high, ..] => low + (high - low) * place.fract(),
                    [only] => only,
                    [] => f64::NAN,
                }
            }
            Self::Recorded { ref values, ref mut next, repeats } => {
                let value = *values.get(*next).unwrap_or(&f64::INFINITY);
                *next = if repeats && *next + 1 == values.len() { 0 } else { *next + 1 };
                value
            }
        }
    }
}

fn require_values(values: &[f64]) -> Outcome {
    require(!values.is_empty(), || "a distribution has no values".into())?;
    let finite = |value: &f64| {
        require(value.is_finite(), || format!("a distribution has the value {value}"))
    };
    values.iter().try_for_each(finite)
}

fn require_ordered(law: &str, bounds: &[f64]) -> Outcome {
    let holds = bounds.is_sorted() && (bounds[bounds.len() - 1] - bounds[0]).is_finite();
    require(holds, || {
        format!("the parameters of `{law}` are {bounds:?}, but must be finite and in rising order")
    })
}

#[cold]
fn negative(what: String, duration: f64) -> Fault {
    let message = format!("{what} is {duration}; bound its distribution with `at_least(0)`");
    Fault::new(FaultKind::InvalidTime, message)
}
