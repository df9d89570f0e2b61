//! Units that serve jobs, and the line in front of them.

use saltus_core::{
    Atomic, Context, Fault, FaultKind, Inputs, Next, Outcome, Outputs, Snapshot, Variable,
};
use saltus_numerics::EventQueue;

use super::line::{Discipline, Line};
use super::{Job, check_ports, count, pick, ports, real};
use crate::checkpoint::{require_unchanged, set_timer};
use crate::{Distribution, Stream, Tally, TimeAverage, require};

/// Serves the jobs that come on [`IN`](ports::IN) and sends them on [`OUT`](ports::OUT).
///
/// Jobs that find every unit busy wait in the server's own line. On [`READY`](ports::READY) it
/// sends its number of units at the start, and then the number that become free. Its variables are
/// those of a [`Queue`](crate::Queue), and `busy`, `utilisation` and `served`.
#[derive(Clone, Debug)]
pub struct Server {
    service: Distribution,
    stream: Stream,
    line: Line,
    units: usize,
    /// The job of each unit that has ever been used, and when that job is done.
    jobs: Vec<Job>,
    ends: EventQueue,
    idle: Vec<usize>,
    busy: TimeAverage,
    served: u64,
    is_ready_connected: bool,
    has_announced_units: bool,
}

impl Server {
    /// One unit, with room for any number to wait. A job takes a sample of `service` times its size.
    pub fn new(service: impl Into<Distribution>) -> Self {
        Self {
            service: service.into(),
            stream: Stream::default(),
            line: Line::default(),
            units: 1,
            jobs: Vec::new(),
            ends: EventQueue::new(0),
            idle: Vec::new(),
            busy: TimeAverage::default(),
            served: 0,
            is_ready_connected: false,
            has_announced_units: false,
        }
    }

    /// Sets how many jobs it serves at once. With `usize::MAX` it is a plain delay.
    pub fn units(self, units: usize) -> Self {
        Self { units, ..self }
    }

    /// Sets how many jobs can wait, besides those in service. Others leave by
    /// [`REJECTED`](ports::REJECTED).
    pub fn capacity(mut self, jobs: usize) -> Self {
        self.line.capacity = Some(jobs);
        self
    }

    /// Sets which job is served next. A job in service is never displaced.
    pub fn discipline(mut self, discipline: Discipline) -> Self {
        self.line.discipline = discipline;
        self
    }

    /// Leaves what happens before this time out of the statistics.
    pub fn warm_up(mut self, until: f64) -> Self {
        self.line.warm_up = until;
        self
    }

    /// The waits of the jobs whose service has begun.
    pub fn waits(&self) -> &Tally {
        &self.line.waits
    }

    /// The number of jobs that wait.
    pub fn length(&self) -> &TimeAverage {
        &self.line.length
    }

    /// The number of units that are busy.
    pub fn busy(&self) -> &TimeAverage {
        &self.busy
    }

    /// Frees the units that are done.
    #[inline]
    fn release(&mut self, now: f64) {
        self.has_announced_units = true;
        self.line.to_reject.clear();
        while let (unit, end) = self.ends.first()
            && end <= now
        {
            self.ends.set(unit, f64::INFINITY);
            self.idle.push(unit);
            self.served += u64::from(now >= self.line.warm_up);
        }
    }

    /// Gives waiting jobs to idle units.
    #[inline]
    fn dispatch(&mut self, now: f64) -> Outcome {
        while self.jobs.len() - self.idle.len() < self.units
            && let Some(job) = self.line.pop(now)
        {
            let duration =
                job.size * self.service.duration(&mut self.stream, || "a service time".into())?;
            if !(0.0..f64::INFINITY).contains(&duration) {
                return Err(unservable(&job));
            }
            let unit = self.idle.pop().unwrap_or_else(|| self.add_unit());
            self.jobs[unit] = job;
            self.ends.set(unit, now + duration);
        }
        self.line.trim(now);
        self.busy.set(now, (self.jobs.len() - self.idle.len()) as i64 as f64);
        Ok(())
    }

    #[cold]
    fn add_unit(&mut self) -> usize {
        self.jobs.push(Job::default());
        self.ends.grow(self.jobs.len());
        self.jobs.len() - 1
    }
}

#[cold]
fn unservable(job: &Job) -> Fault {
    let message = match job.size {
        0.0..f64::INFINITY => format!("there is no finite service time left for job {}", job.id),
        size => format!("job {} has the size {size}", job.id),
    };
    Fault::new(FaultKind::InvalidTime, message)
}

impl Atomic for Server {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        check_ports(cx, &["in"], &["out", "ready", "rejected"])?;
        require(self.units > 0, || "a server needs at least one unit".into())?;
        self.service.validate().and(self.line.start(cx))?;
        (self.stream, self.busy) = (Stream::of(cx), TimeAverage::since(self.line.warm_up));
        self.is_ready_connected = cx.is_connected(&ports::READY);
        self.has_announced_units = !self.is_ready_connected;
        Ok(())
    }

    fn next(&self) -> Next {
        if self.has_announced_units && self.line.to_reject.is_empty() {
            Next::At(self.ends.first().1)
        } else {
            Next::After(0.0)
        }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        let mut freed = if self.has_announced_units { 0 } else { self.units };
        if self.ends.first().1 <= out.now() {
            for unit in self.ends.all_first() {
                out.send(&ports::OUT, self.jobs[unit]);
                freed += 1;
            }
        }
        if self.is_ready_connected && freed > 0 {
            out.send(&ports::READY, freed);
        }
        self.line.send_rejected(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.release(cx.now());
        self.dispatch(cx.now())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        inputs.get(&ports::IN).for_each(|&job| self.line.push(job, cx.now()));
        self.dispatch(cx.now())
    }

    fn variables(&self) -> Vec<Variable> {
        let mut variables = Line::variables();
        variables.extend([
            count("busy", "units that are busy"),
            real("utilisation", "share of the units that are busy, averaged over time"),
            count("served", "jobs served"),
        ]);
        variables
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        let ([a, b, c, d], utilisation) =
            (self.line.values(now), self.busy.mean(now) / self.units as f64);
        pick(&[a, b, c, d, self.busy.value(), utilisation, self.served as f64], elements, values);
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        let jobs = self.jobs.iter().enumerate().map(|(unit, job)| (job, self.ends.time(unit)));
        snapshot.put("jobs", &Vec::from_iter(jobs))?;
        snapshot.put("idle", &self.idle)?;
        snapshot.put("units", &self.units)?;
        snapshot.put("busy", &self.busy)?;
        snapshot.put("served", &self.served)?;
        snapshot.put("stream", &self.stream)?;
        snapshot.put("position", &self.service.position())?;
        self.line.save(snapshot)
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        let jobs: Vec<(Job, f64)> = snapshot.get("jobs")?;
        self.ends = EventQueue::new(jobs.len());
        for (unit, &(_, end)) in jobs.iter().enumerate() {
            set_timer(&mut self.ends, unit, end, cx.now());
        }
        self.jobs = jobs.into_iter().map(|(job, _)| job).collect();
        self.idle = snapshot.get("idle")?;
        self.busy = snapshot.get("busy")?;
        self.served = snapshot.get("served")?;
        self.stream = snapshot.get("stream")?;
        self.service.seek(snapshot.get("position")?);
        self.has_announced_units = true;
        self.line.restore(snapshot)?;
        if self.units == snapshot.get::<usize>("units")? {
            return Ok(());
        }
        // A queue in front of it still counts on the units that it has been told of.
        require_unchanged("with `ready` connected, the number of units", !self.is_ready_connected)?;
        self.dispatch(cx.now())
    }
}
