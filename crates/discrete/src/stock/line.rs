//! The waiting line that queues and servers share.

use std::collections::{BTreeMap, VecDeque};
use std::str::FromStr;

use ordered_float::OrderedFloat;
use saltus_core::{Context, Fault, FaultKind, Outcome, Outputs, Snapshot, Variable};
use serde::{Deserialize, Serialize};

use super::{Job, count, counting_from, ports, real};
use crate::checkpoint::require_unchanged;
use crate::{Tally, TimeAverage, unknown};

/// Which waiting job goes next. Among equals it is the one that came first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Discipline {
    /// The one that came first.
    #[default]
    Fifo,
    /// The one that came last.
    Lifo,
    /// The one of the highest class.
    Priority,
    /// The one of the smallest size.
    Shortest,
}

impl FromStr for Discipline {
    type Err = Fault;

    /// Reads `fifo`, `lifo`, `priority` or `shortest`.
    fn from_str(name: &str) -> Outcome<Self> {
        const NAMES: [&str; 4] = ["fifo", "lifo", "priority", "shortest"];
        let index = NAMES.iter().position(|it| it.eq_ignore_ascii_case(name));
        let index = index.ok_or_else(|| unknown("discipline", name, &NAMES))?;
        Ok([Self::Fifo, Self::Lifo, Self::Priority, Self::Shortest][index])
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub(super) discipline: Discipline,
    pub(super) capacity: Option<usize>,
    /// When statistics begin.
    pub(super) warm_up: f64,
    /// Jobs and when they came. They are in one or the other, as the discipline needs.
    by_arrival: VecDeque<(Job, f64)>,
    by_rank: BTreeMap<(OrderedFloat<f64>, u64), (Job, f64)>,
    arrivals: u64,
    pub(super) length: TimeAverage,
    pub(super) waits: Tally,
    rejected: u64,
    /// Rejected jobs that have yet to be sent.
    pub(super) to_reject: Vec<Job>,
}

impl Line {
    pub(super) fn start(&mut self, cx: &Context<'_>) -> Outcome {
        self.warm_up = counting_from(self.warm_up, cx)?;
        self.length = TimeAverage::since(self.warm_up);
        Ok(())
    }

    fn len(&self) -> usize {
        self.by_arrival.len() + self.by_rank.len()
    }

    /// Takes a job in, whether or not there is room. [`trim`](Self::trim) sees to that.
    #[inline]
    pub(super) fn push(&mut self, job: Job, now: f64) {
        let rank = match self.discipline {
            Discipline::Fifo | Discipline::Lifo => return self.by_arrival.push_back((job, now)),
            Discipline::Priority => (!job.class).into(),
            Discipline::Shortest => job.size.abs(),
        };
        self.arrivals += 1;
        self.by_rank.insert((OrderedFloat(rank), self.arrivals), (job, now));
    }

    /// Lets the next job go.
    #[inline]
    pub(super) fn pop(&mut self, now: f64) -> Option<Job> {
        let (job, came) = match self.discipline {
            Discipline::Fifo => self.by_arrival.pop_front()?,
            Discipline::Lifo => self.by_arrival.pop_back()?,
            _ => self.by_rank.pop_first()?.1,
        };
        if now >= self.warm_up {
            self.waits.add(now - came);
        }
        Some(job)
    }

    /// Ends a transition: turns the latest arrivals away until the rest fit, and notes the length.
    #[inline]
    pub(super) fn trim(&mut self, now: f64) {
        if let Some(capacity) = self.capacity.filter(|&it| self.len() > it) {
            self.reject(self.len() - capacity, now);
        }
        self.length.set(now, self.len() as i64 as f64);
    }

    fn reject(&mut self, excess: usize, now: f64) {
        self.rejected += if now >= self.warm_up { excess as u64 } else { 0 };
        if self.by_rank.is_empty() {
            let fitting = self.by_arrival.len() - excess;
            return self.to_reject.extend(self.by_arrival.drain(fitting..).map(|(job, _)| job));
        }
        let mut newest: Vec<_> =
            self.by_rank.iter().filter(|it| it.1.1 == now).map(|it| *it.0).collect();
        newest.sort_unstable_by_key(|&(_, arrival)| arrival);
        let last = &newest[newest.len() - excess..];
        self.to_reject.extend(last.iter().filter_map(|key| Some(self.by_rank.remove(key)?.0)));
    }

    #[inline]
    pub(super) fn send_rejected(&self, out: &mut Outputs<'_>) {
        self.to_reject.iter().for_each(|&job| out.send(&ports::REJECTED, job));
    }

    pub(super) fn variables() -> Vec<Variable> {
        vec![
            count("length", "jobs that wait"),
            real("mean_length", "jobs that wait, averaged over time"),
            real("mean_wait", "mean wait of the jobs that have left the line"),
            count("rejected", "jobs that found no room"),
        ]
    }

    pub(super) fn values(&self, now: f64) -> [f64; 4] {
        [self.len() as f64, self.length.mean(now), self.waits.mean(), self.rejected as f64]
    }

    pub(super) fn save(&self, snapshot: &mut Snapshot) -> Outcome {
        let ranked = self.by_rank.iter().map(|(&(rank, arrival), job)| (rank.0, arrival, job));
        snapshot.put("by_arrival", &self.by_arrival)?;
        snapshot.put("by_rank", &Vec::from_iter(ranked))?;
        snapshot.put("arrivals", &self.arrivals)?;
        snapshot.put("length", &self.length)?;
        snapshot.put("waits", &self.waits)?;
        snapshot.put("rejected", &self.rejected)?;
        snapshot.put("discipline", &self.discipline)?;
        snapshot.put("warm_up", &self.warm_up)
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) -> Outcome {
        require_unchanged("the discipline", self.discipline == snapshot.get("discipline")?)?;
        require_unchanged("the warm-up time", self.warm_up == snapshot.get::<f64>("warm_up")?)?;
        let ranked = snapshot.get::<Vec<(f64, u64, _)>>("by_rank")?.into_iter();
        self.by_rank = ranked.map(|(rank, arrival, job)| ((rank.into(), arrival), job)).collect();
        self.by_arrival = snapshot.get("by_arrival")?;
        self.arrivals = snapshot.get("arrivals")?;
        self.length = snapshot.get("length")?;
        self.waits = snapshot.get("waits")?;
        self.rejected = snapshot.get("rejected")?;
        self.to_reject.clear();
        if let Some(capacity) = self.capacity.filter(|&it| self.len() > it) {
            let message = format!("{} jobs wait, but the capacity is {capacity}", self.len());
            return Err(Fault::new(FaultKind::Checkpoint, message));
        }
        Ok(())
    }
}
