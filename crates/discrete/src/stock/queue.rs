//! A buffer that lets jobs go on request.

use saltus_core::{Atomic, Context, Inputs, Next, Outcome, Outputs, Snapshot, Variable};

use super::line::{Discipline, Line};
use super::{Job, check_ports, pick, ports};
use crate::{Tally, TimeAverage};

/// Holds the jobs that come on [`IN`](ports::IN) until they are asked for on
/// [`REQUEST`](ports::REQUEST), and then sends them on [`OUT`](ports::OUT).
///
/// Use it in front of a model of your own, or of a [`Server`](crate::Server) by way of that
/// server's [`READY`](ports::READY). Its variables are `length`, `mean_length`, `mean_wait` and
/// `rejected`.
#[derive(Clone, Debug, Default)]
pub struct Queue {
    line: Line,
    requested: usize,
    leaving: Vec<Job>,
}

impl Queue {
    /// A queue with room for any number of jobs, which leave in the order in which they came.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how many jobs can wait. Others leave by [`REJECTED`](ports::REJECTED).
    pub fn capacity(mut self, jobs: usize) -> Self {
        self.line.capacity = Some(jobs);
        self
    }

    /// Sets which job goes next.
    pub fn discipline(mut self, discipline: Discipline) -> Self {
        self.line.discipline = discipline;
        self
    }

    /// Leaves what happens before this time out of the statistics.
    pub fn warm_up(mut self, until: f64) -> Self {
        self.line.warm_up = until;
        self
    }

    /// The waits of the jobs that have left.
    pub fn waits(&self) -> &Tally {
        &self.line.waits
    }

    /// The number of jobs that wait.
    pub fn length(&self) -> &TimeAverage {
        &self.line.length
    }
}

impl Atomic for Queue {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        check_ports(cx, &["in", "request"], &["out", "rejected"]).and(self.line.start(cx))
    }

    fn next(&self) -> Next {
        if self.leaving.is_empty() && self.line.to_reject.is_empty() {
            Next::Never
        } else {
            Next::After(0.0)
        }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.leaving.iter().for_each(|&job| out.send(&ports::OUT, job));
        self.line.send_rejected(out);
    }

    fn internal(&mut self, _: &mut Context<'_>) -> Outcome {
        self.leaving.clear();
        self.line.to_reject.clear();
        Ok(())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        let now = cx.now();
        self.requested =
            inputs.get(&ports::REQUEST).fold(self.requested, |sum, &it| sum.saturating_add(it));
        inputs.get(&ports::IN).for_each(|&job| self.line.push(job, now));
        while self.requested > 0
            && let Some(job) = self.line.pop(now)
        {
            self.requested -= 1;
            self.leaving.push(job);
        }
        self.line.trim(now);
        Ok(())
    }

    fn variables(&self) -> Vec<Variable> {
        Line::variables()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        pick(&self.line.values(now), elements, values);
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("requested", &self.requested)?;
        self.line.save(snapshot)
    }

    fn restore(&mut self, _: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.requested = snapshot.get("requested")?;
        self.leaving.clear();
        self.line.restore(snapshot)
    }
}
