//! The instants at which a view is to record, known in advance.

use saltus_core::{Grid, Probe};

/// A view that would have more rows than this has a mistaken interval.
const MOST_ROWS: f64 = 1e12;

pub(crate) struct Ticks {
    instants: Instants,
    index: u64,
    /// The clock of the coming tick, or infinity.
    pub(crate) next: f64,
    stop: f64,
    /// A tick this close to the stop time is meant to be at it, and missed it by rounding.
    slack: f64,
}

enum Instants {
    /// The same instants on the run's clock, and as they are printed.
    Grid {
        clock: Grid,
        calendar: Grid,
    },
    List {
        times: Vec<f64>,
        origin: f64,
    },
}

impl Ticks {
    pub(crate) fn every(interval: f64, probe: &Probe<'_>) -> Result<Self, String> {
        if !(interval > 0.0 && interval.is_finite()) {
            return Err(format!("a view's interval must be finite and above 0, but is {interval}"));
        }
        let rows = probe.stop() / interval;
        if probe.stop().is_finite() && rows > MOST_ROWS {
            let excess = format!("{rows:.1e} rows, and the limit is {MOST_ROWS:e}");
            return Err(format!("a view's interval of {interval:?} makes {excess}"));
        }
        let [clock, calendar] = [0.0, probe.origin()].map(|start| Grid::new(start, interval));
        let mut ticks = Self::new(Instants::Grid { clock, calendar }, probe);
        ticks.slack = ticks.slack.min(interval / 4.0);
        ticks.index = clock.first_after(probe.now()).saturating_sub(1);
        ticks.next = clock.at(ticks.index);
        Ok(ticks)
    }

    pub(crate) fn listed(times: Vec<f64>, probe: &Probe<'_>) -> Result<Self, String> {
        let (origin, slack) = (probe.origin(), rounding(probe));
        let is_in_run = |time: f64| (probe.now()..=probe.stop() + slack).contains(&(time - origin));
        if let Some(time) = times.iter().find(|&&time| !time.is_finite() || !is_in_run(time)) {
            let (start, stop) = (origin + probe.now(), origin + probe.stop());
            return Err(format!(
                "cannot record at time {time:?} in a run from {start:?} to {stop:?}"
            ));
        }
        if let Some([first, second]) = times.array_windows().find(|[first, second]| first > second)
        {
            return Err(format!("a view's times must not fall, but {second:?} follows {first:?}"));
        }
        let mut ticks = Self::new(Instants::List { times, origin }, probe);
        ticks.next = ticks.clock();
        Ok(ticks)
    }

    fn new(instants: Instants, probe: &Probe<'_>) -> Self {
        Self { instants, index: 0, next: 0.0, stop: probe.stop(), slack: rounding(probe) }
    }

    /// The interval of a grid, and the number of its coming tick.
    pub(crate) fn position(&self) -> Option<(f64, u64)> {
        let Instants::Grid { clock, .. } = &self.instants else { return None };
        Some((clock.interval(), self.index))
    }

    /// Moves to the first tick after a checkpoint at `now`. On the grid that was `saved`, that is the
    /// one that was coming, since the tick before may have been moved to an earlier stop time.
    pub(crate) fn resume(&mut self, now: f64, saved: Option<(f64, u64)>) {
        self.index = match &self.instants {
            Instants::Grid { clock, .. } => saved
                .filter(|&(interval, _)| interval == clock.interval())
                .map_or_else(|| clock.first_after(now), |(_, index)| index),
            Instants::List { .. } => 0,
        };
        self.next = self.clock();
        self.pass(now);
    }

    /// The time to print if `now` is a tick. An origin of 0.1 and a clock of 0.2 make exactly 0.3.
    #[inline]
    pub(crate) fn label(&self, now: f64) -> Option<f64> {
        match &self.instants {
            _ if now != self.next => None,
            Instants::Grid { calendar, .. } => (now != self.stop).then(|| calendar.at(self.index)),
            Instants::List { times, .. } => times.get(self.index as usize).copied(),
        }
    }

    /// Moves on to the first tick after `now`, and counts the ticks that it passes.
    #[inline]
    pub(crate) fn pass(&mut self, now: f64) -> u64 {
        let first = self.index;
        while self.next <= now {
            self.index += 1;
            self.next = self.clock();
        }
        self.index - first
    }

    #[inline]
    fn clock(&self) -> f64 {
        let tick = match &self.instants {
            Instants::Grid { clock, .. } => clock.at(self.index),
            Instants::List { times, origin } => {
                times.get(self.index as usize).map_or(f64::INFINITY, |time| time - origin)
            }
        };
        if (tick - self.stop).abs() <= self.slack { self.stop } else { tick }
    }
}

fn rounding(probe: &Probe<'_>) -> f64 {
    let size = probe.origin().abs() + probe.stop();
    if size.is_finite() { 4.0 * f64::EPSILON * size } else { 0.0 }
}
