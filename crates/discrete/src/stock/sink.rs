//! Where jobs end.

use saltus_core::{Atomic, Context, Inputs, Next, Outcome, Snapshot, Variable};

use super::{check_ports, count, counting_from, ports, real};
use crate::checkpoint::require_unchanged;
use crate::{Histogram, Tally};

/// Takes the jobs that come on [`IN`](ports::IN), and keeps statistics of the time since each was made.
///
/// Its variables are `count`, `mean_time`, `max_time` and `throughput`, and `histogram` if it has one.
#[derive(Clone, Debug, Default)]
pub struct Sink {
    warm_up: f64,
    times: Tally,
    histogram: Option<Histogram>,
}

impl Sink {
    /// A sink that counts from the start.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves the jobs that end before this time out of the statistics.
    pub fn warm_up(self, until: f64) -> Self {
        Self { warm_up: until, ..self }
    }

    /// Gathers the jobs' times in a histogram as well.
    pub fn histogram(self, histogram: Histogram) -> Self {
        Self { histogram: Some(histogram), ..self }
    }

    /// The times that jobs took from their source to here.
    pub fn times(&self) -> &Tally {
        &self.times
    }

    /// The histogram of those times, if it was given one.
    pub fn spread(&self) -> Option<&Histogram> {
        self.histogram.as_ref()
    }
}

impl Atomic for Sink {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.warm_up = counting_from(self.warm_up, cx)?;
        check_ports(cx, &["in"], &[])
            .and(self.histogram.as_ref().map_or(Ok(()), Histogram::validate))
    }

    fn next(&self) -> Next {
        Next::Never
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        for job in inputs.get(&ports::IN).filter(|_| cx.now() >= self.warm_up) {
            self.times.add(cx.now() - job.created);
            if let Some(histogram) = &mut self.histogram {
                histogram.add(cx.now() - job.created);
            }
        }
        Ok(())
    }

    fn variables(&self) -> Vec<Variable> {
        let mut variables = vec![
            count("count", "jobs that have ended"),
            real("mean_time", "mean time from source to sink"),
            real("max_time", "longest time from source to sink"),
            real("throughput", "jobs that end per unit of time"),
        ];
        let bins = self.spread().map(|it| it.bins().len());
        variables
            .extend(bins.map(|bins| count("histogram", "jobs by their time").dimensions([bins])));
        variables
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        let count = self.times.count() as f64;
        let throughput = if now > self.warm_up { count / (now - self.warm_up) } else { f64::NAN };
        let scalars = [count, self.times.mean(), self.times.max(), throughput];
        let bins = self.spread().map_or(&[][..], Histogram::bins);
        for (value, &element) in values.iter_mut().zip(elements) {
            *value = *scalars.get(element).unwrap_or_else(|| &bins[element - scalars.len()]);
        }
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("times", &self.times)?;
        snapshot.put("histogram", &self.histogram)?;
        snapshot.put("warm_up", &self.warm_up)
    }

    fn restore(&mut self, _: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        let histogram: Option<Histogram> = snapshot.get("histogram")?;
        let [own, saved] =
            [&self.histogram, &histogram].map(|it| it.as_ref().map(Histogram::shape));
        require_unchanged("the histogram", own == saved)?;
        require_unchanged("the warm-up time", self.warm_up == snapshot.get::<f64>("warm_up")?)?;
        (self.times, self.histogram) = (snapshot.get("times")?, histogram);
        Ok(())
    }
}
