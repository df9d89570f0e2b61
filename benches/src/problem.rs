//! A text model with a known answer, and how Saltus is timed on it.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use saltus_experiment::{Loader, Registry, Settings, Status, Study};
use saltus_numerics::processor::with_threads;
use saltus_observers::View;

use crate::measure::{Measurement, Miss, Run, Timer};
use crate::search::{Best, Goal};

/// The methods that no tolerance steers.
const NOT_TUNED: [&str; 5] = ["euler", "rk4", "implicit-euler", "qs", "co-simulation"];

/// How the error of many values is made one number.
#[derive(Clone, Copy)]
pub enum Norm {
    /// The greatest distance.
    Absolute,
    /// The greatest distance, each divided by the true value.
    Relative,
    /// The root mean square of the distances, each divided by the greatest value of its variable.
    RootMeanSquare,
}

/// A model, the values that are asked of it, and what they should be.
#[derive(Clone)]
pub struct Problem {
    /// Its name in a table.
    pub name: String,
    /// Its model.
    pub file: PathBuf,
    /// The value of its constant `N`, unless that is the file's.
    pub size: Option<f64>,
    /// When the run ends.
    pub stop: f64,
    /// The variables that are compared.
    pub variables: Vec<String>,
    /// They are compared at multiples of this time.
    pub period: f64,
    /// How many multiples there are.
    pub samples: u32,
    /// The true values: all those of one variable, and then those of the next.
    pub exact: Vec<f64>,
    /// How the error is measured.
    pub norm: Norm,
    /// The error at which methods are compared.
    pub error: f64,
    /// The loosest `rtol` that is worth a try.
    pub loosest: f64,
    /// `atol` over `rtol`.
    pub atol: f64,
    /// The model, if all runs share it. Otherwise the time of each takes in reading and compiling.
    pub shared: Option<Study>,
}

impl Problem {
    /// The same, with a model that is read and compiled only once.
    pub fn compiled_once(self) -> Self {
        Self { shared: Some(Loader::new().read(&self.file).expect("it can be read")), ..self }
    }

    /// The times at which values are compared.
    pub fn times(&self) -> Vec<f64> {
        (1..=self.samples).map(|it| f64::from(it) * self.period).collect()
    }

    /// The distance of some values from the `exact` ones. It is NaN if any of them is.
    pub fn distance(&self, values: &[f64], exact: &[f64]) -> f64 {
        let greatest = |all: Vec<f64>| all.into_iter().map(f64::abs).max_by(f64::total_cmp);
        let pairs = values.iter().zip(exact);
        match self.norm {
            Norm::Absolute => greatest(pairs.map(|(x, exact)| x - exact).collect()),
            Norm::Relative => greatest(pairs.map(|(x, exact)| x / exact - 1.0).collect()),
            Norm::RootMeanSquare => {
                let samples = self.samples as usize;
                let sizes: Vec<_> =
                    exact.chunks(samples).filter_map(|it| greatest(it.to_vec())).collect();
                let squares = pairs.enumerate().map(|(at, (x, exact))| {
                    ((x - exact) / sizes[at / samples].max(f64::MIN_POSITIVE)).powi(2)
                });
                Some((squares.sum::<f64>() / exact.len() as f64).sqrt())
            }
        }
        .unwrap_or(f64::NAN)
    }

    /// A run of so many steps that has given these values.
    pub(crate) fn judged(&self, steps: u64, values: Vec<f64>) -> Run {
        Run::new(steps).error(self.distance(&values, &self.exact)).values(values)
    }

    /// The search for an `error`, which gives a run up after so many `seconds`.
    pub fn goal(&self, error: f64, seconds: f64) -> Goal {
        Goal { error, loosest: self.loosest, seconds }
    }

    /// Its settings, with a method and a tolerance that are the file's unless they are given.
    pub fn settings(&self, method: Option<&str>, rtol: Option<f64>) -> Settings {
        let mut settings = Settings::default();
        settings.method = method.map(str::to_owned);
        (settings.rtol, settings.atol) = (rtol, rtol.map(|it| it * self.atol));
        settings.stop = Some(self.stop);
        settings.values.extend(self.size.map(|it| ("N".to_owned(), it)));
        settings
    }

    /// Runs Saltus on one thread, and interrupts it at the `limit`.
    fn run(&self, timer: &mut Timer, settings: &Settings, limit: Duration) -> Result<Run, Miss> {
        let failed = |error: saltus_experiment::Error| Miss::Failed(error.to_string());
        let start = || {
            let read = || Loader::new().allow_external().read(&self.file);
            let mut run = self.shared.clone().map_or_else(read, Ok)?.prepare(settings)?;
            let view = run.observe(View::at(self.times()).variables(&self.variables).to_memory());
            run.check().map(|()| (run, view))
        };
        let (report, view) = with_threads(1, || {
            let (run, view) = timer.time(start)?;
            let (control, (alive, ended)) = (run.control(), mpsc::channel::<()>());
            std::thread::spawn(move || {
                if ended.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                    control.interrupt();
                }
            });
            let report = timer.time(|| run.execute());
            drop(alive);
            report.map(|it| (it, view))
        })
        .map_err(failed)?;
        match (report.status(), report.error()) {
            (Status::Finished, _) => {}
            (_, Some(error)) => return Err(Miss::Failed(error.to_string())),
            _ => return Err(Miss::Slow(limit)),
        }
        let table = report.observer(view).table();
        let column = |name: &String| table.get(name).expect("the view has each variable");
        Ok(self.judged(report.steps(), self.variables.iter().flat_map(column).copied().collect()))
    }

    pub(crate) fn attempt(
        &self,
        settings: &Settings,
        limit: Duration,
    ) -> Result<Measurement, Miss> {
        let run = Measurement::attempt(|timer| self.run(timer, settings, limit))?;
        Ok(Measurement { setup: None, ..run })
    }

    /// The best of a few runs of Saltus.
    pub fn measure(&self, settings: &Settings, limit: Duration) -> Result<Measurement, Miss> {
        let once = || self.attempt(settings, limit);
        Ok(once()?.repeated(once))
    }

    /// The quickest run of Saltus under one of these `methods` that meets a goal.
    pub fn quickest(&self, goal: Goal, methods: &[&str]) -> Result<Best, Miss> {
        goal.quickest(methods, |method, rtol, limit| {
            self.attempt(&self.settings(Some(method), Some(rtol)), limit)
        })
    }

    /// The same under any method but `auto`.
    pub fn quickest_named(&self, goal: Goal) -> Result<Best, Miss> {
        self.quickest(goal, &Vec::from_iter(tuned(&Registry::default()).filter(|&it| it != "auto")))
    }

    /// The same under any method.
    pub fn quickest_of_all(&self, goal: Goal) -> Result<Best, Miss> {
        self.quickest(goal, &Vec::from_iter(tuned(&Registry::default())))
    }
}

fn tuned(registry: &Registry) -> impl Iterator<Item = &str> {
    registry.methods().filter(|it| !NOT_TUNED.contains(it))
}
