//! Timing a run. Noise only ever adds time, so the table shows the best of many.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// What one run did.
#[derive(Clone, Debug, Default)]
pub struct Run {
    pub(crate) count: u64,
    pub(crate) values: Vec<f64>,
    pub(crate) error: Option<f64>,
}

impl Run {
    /// A run of so many steps, transitions or whatever the case counts.
    pub fn new(count: u64) -> Self {
        Self { count, ..Self::default() }
    }

    /// Gives its answer, to be compared with the case's [exact one](crate::Case::exact).
    pub fn values(self, values: impl Into<Vec<f64>>) -> Self {
        Self { values: values.into(), ..self }
    }

    /// Gives its error outright.
    pub fn error(self, error: f64) -> Self {
        Self { error: Some(error), ..self }
    }
}

/// Marks the part of a run that counts.
pub struct Timer {
    began: Instant,
    setup: Option<Duration>,
    timed: Duration,
}

impl Timer {
    /// Times `work`. What comes before the first call is the set-up, and what comes after is ignored.
    pub fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        self.setup.get_or_insert(start - self.began);
        let result = timed_section(black_box(work));
        self.timed += start.elapsed();
        result
    }
}

/// Callgrind is told to count only inside the function with this name.
#[inline(never)]
fn timed_section<T>(work: impl FnOnce() -> T) -> T {
    black_box(work())
}

/// Why there is no measurement.
#[derive(Clone, Debug)]
pub enum Miss {
    /// A peer is not installed, or is left out.
    Absent(String),
    /// It was given up after this time.
    Slow(Duration),
    /// It has failed, with this message.
    Failed(String),
}

/// A run, and the time that it took.
pub struct Measurement {
    pub(crate) seconds: f64,
    pub(crate) setup: Option<f64>,
    pub(crate) run: Run,
}

impl Measurement {
    pub(crate) fn of(run: &mut impl FnMut(&mut Timer) -> Run) -> Self {
        Self::attempt(|timer| Ok(run(timer))).expect("it cannot miss")
    }

    pub(crate) fn attempt(run: impl FnOnce(&mut Timer) -> Result<Run, Miss>) -> Result<Self, Miss> {
        let mut timer = Timer { began: Instant::now(), setup: None, timed: Duration::ZERO };
        let run = run(&mut timer)?;
        let setup = timer.setup.expect("a run calls `Timer::time`");
        Ok(Self { seconds: timer.timed.as_secs_f64(), setup: Some(setup.as_secs_f64()), run })
    }

    /// The time that counts.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The error that the run gave outright, or else NaN.
    pub fn error(&self) -> f64 {
        self.run.error.unwrap_or(f64::NAN)
    }

    /// The values that the run gave.
    pub fn values(&self) -> &[f64] {
        &self.run.values
    }

    /// The same, with the `error` that its values have.
    pub fn judged_by(mut self, error: impl FnOnce(&[f64]) -> f64) -> Self {
        self.run.error = Some(error(&self.run.values));
        self
    }

    /// The best of this and up to four more runs, as many as begin within half a second.
    pub(crate) fn repeated(mut self, mut again: impl FnMut() -> Result<Self, Miss>) -> Self {
        let more = (0.5 / self.seconds).min(4.0) as usize;
        for next in (0..more).filter_map(|_| again().ok()) {
            self.keep_best(&next);
        }
        self
    }

    pub(crate) fn keep_best(&mut self, other: &Self) {
        self.seconds = self.seconds.min(other.seconds);
        self.setup = self.setup.into_iter().chain(other.setup).reduce(f64::min);
    }
}

pub(crate) fn best(id: &str, mut run: impl FnMut(&mut Timer) -> Run) -> Measurement {
    let mut best = Measurement::of(&mut run);
    repeat(id, || {
        let next = Measurement::of(&mut run);
        best.keep_best(&next);
        next.seconds
    });
    best
}

#[cfg(feature = "criterion")]
fn repeat(id: &str, mut run: impl FnMut() -> f64) {
    let mut criterion =
        criterion::Criterion::default().output_directory(&crate::scratch().join("criterion"));
    // Criterion plans by the times that it is told, which leave out the set-up.
    let began = Instant::now();
    let share = (run() / began.elapsed().as_secs_f64()).clamp(1e-6, 1.0);
    let whole = began.elapsed().as_secs_f64();
    let (case, row) = id.rsplit_once('/').unwrap_or(("", id));
    let mut group = criterion.benchmark_group(case);
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    group.warm_up_time(Duration::from_secs_f64(0.2 * share));
    group.measurement_time(Duration::from_secs_f64((15.0 * whole).max(2.0) * share));
    group.bench_function(row, |bencher| {
        bencher.iter_custom(|runs| Duration::from_secs_f64((0..runs).map(|_| run()).sum()));
    });
}

#[cfg(not(feature = "criterion"))]
fn repeat(id: &str, mut run: impl FnMut() -> f64) {
    eprintln!("measuring {id}");
    let (began, mut runs) = (Instant::now(), 0);
    while began.elapsed().as_secs_f64() < if runs < 4 { 1.5 } else { 0.3 } {
        run();
        runs += 1;
    }
}
