//! Where jobs come from.

use saltus_core::{Atomic, Context, Grid, Next, Outcome, Outputs, Snapshot, Variable};

use super::{Job, check_ports, count, ports};
use crate::{Distribution, Stream, require};

/// Sends [jobs](Job) on [`OUT`](ports::OUT). Its variable `count` says how many so far.
#[derive(Clone, Debug)]
pub struct Source {
    interval: Distribution,
    sizes: Distribution,
    first: Option<f64>,
    limit: u64,
    stream: Stream,
    /// A constant interval is not summed, since the sum would drift.
    grid: Option<Grid>,
    coming: Job,
}

impl Source {
    /// A source with this time between jobs. A [record](Distribution::recorded) of intervals ends it.
    pub fn new(interval: impl Into<Distribution>) -> Self {
        Self {
            interval: interval.into(),
            sizes: 1.0.into(),
            first: None,
            limit: u64::MAX,
            stream: Stream::default(),
            grid: None,
            coming: Job::default(),
        }
    }

    /// Sets the time of the first job. By default it comes one interval after the start.
    pub fn first_at(self, time: f64) -> Self {
        Self { first: Some(time), ..self }
    }

    /// Stops after so many jobs.
    pub fn limit(self, jobs: u64) -> Self {
        Self { limit: jobs, ..self }
    }

    /// Sets the class of its jobs. The default is 0.
    pub fn class(mut self, class: u32) -> Self {
        self.coming.class = class;
        self
    }

    /// Sets the sizes of its jobs. The default is 1. A record of sizes ends it too.
    pub fn sizes(self, sizes: impl Into<Distribution>) -> Self {
        Self { sizes: sizes.into(), ..self }
    }

    #[inline]
    fn draw_interval(&mut self) -> Outcome<f64> {
        self.interval.duration(&mut self.stream, || "the time between jobs".into())
    }

    #[inline]
    fn prepare(&mut self, time: f64) -> Outcome {
        self.coming.size = self.sizes.duration(&mut self.stream, || "the size of a job".into())?;
        let goes_on = self.coming.id < self.limit && self.coming.size < f64::INFINITY;
        self.coming.created = if goes_on { time } else { f64::INFINITY };
        Ok(())
    }
}

impl Atomic for Source {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        check_ports(cx, &[], &["out"]).and(self.interval.validate()).and(self.sizes.validate())?;
        self.stream = Stream::of(cx);
        let first = self.first.map_or_else(|| Outcome::Ok(cx.now() + self.draw_interval()?), Ok)?;
        require(first >= cx.now(), || {
            format!("the first job cannot come at {first}, before the start")
        })?;
        let interval = self.interval.as_constant().filter(|it| *it > 0.0 && it.is_finite());
        self.grid = interval.map(|interval| Grid::new(first, interval));
        self.prepare(first)
    }

    fn next(&self) -> Next {
        Next::At(self.coming.created)
    }

    fn output(&self, out: &mut Outputs<'_>) {
        out.send(&ports::OUT, self.coming);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.coming.id += 1;
        let time = match self.grid {
            Some(grid) => grid.at(self.coming.id),
            None => cx.now() + self.draw_interval()?,
        };
        self.prepare(time)
    }

    fn variables(&self) -> Vec<Variable> {
        vec![count("count", "jobs sent")]
    }

    fn observe(&self, _: f64, _: &[usize], values: &mut [f64]) {
        values.fill(self.coming.id as f64);
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("coming", &self.coming)?;
        snapshot.put("grid", &self.grid)?;
        snapshot.put("limit", &self.limit)?;
        snapshot.put("stream", &self.stream)?;
        snapshot.put("positions", &[self.interval.position(), self.sizes.position()])
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.coming = Job { class: self.coming.class, ..snapshot.get("coming")? };
        self.stream = snapshot.get("stream")?;
        let [interval, sizes] = snapshot.get("positions")?;
        self.interval.seek(interval);
        self.sizes.seek(sizes);
        let mut grid: Option<Grid> = snapshot.get("grid")?;
        if self.coming.id >= self.limit {
            self.coming.created = f64::INFINITY;
        } else if self.coming.id >= snapshot.get::<u64>("limit")? {
            // It had stopped, and a higher limit starts it again.
            let time = cx.now() + self.draw_interval()?;
            self.prepare(time)?;
            grid = None;
        }
        // A new interval counts from the job that is coming.
        let Job { id, created, .. } = self.coming;
        self.grid = self.grid.map(|own| own.interval()).map(|interval| {
            let kept = grid.filter(|saved| saved.interval() == interval);
            kept.unwrap_or_else(|| Grid::new(created - id as f64 * interval, interval))
        });
        Ok(())
    }
}
