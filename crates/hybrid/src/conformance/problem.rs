//! A problem with two states and one event, written both in Rust and in Modelica, in any units.

use saltus_core::Outcome;
use saltus_ode::{Direction, Equations, Event, Layout};

/// A function in Rust, and the same in Modelica. There `t`, `u` and `v` are the time and the
/// states, and `events` is the number of events so far.
pub(super) type Twice<F> = (F, &'static str);

type Flow = fn(f64, [f64; 2], usize) -> [f64; 2];
type Guard = fn([f64; 2]) -> f64;
type Reset = fn(f64) -> f64;

#[derive(Clone, Copy)]
pub(super) struct Problem {
    pub(super) start: [f64; 2],
    /// The derivatives. In Modelica, a semicolon stands between the two.
    pub(super) flow: Twice<Flow>,
    pub(super) guard: Option<Twice<Guard>>,
    pub(super) direction: Direction,
    /// The state that an event resets, and its new value from its old one.
    pub(super) reset: Option<(usize, Twice<Reset>)>,
    /// The time between time events.
    pub(super) period: Option<f64>,
    /// The units of time and of the states. The fields above know nothing of them.
    pub(super) unit: f64,
    pub(super) size: f64,
}

impl Problem {
    /// A clock, with no events.
    pub(super) const CLOCK: Self = Self {
        start: [0.0; 2],
        flow: (|_, _, _| [1.0, 0.0], "1; 0"),
        guard: None,
        direction: Direction::Both,
        reset: None,
        period: None,
        unit: 1.0,
        size: 1.0,
    };

    pub(super) fn in_rust(self) -> InRust {
        InRust { problem: self, events: 0, last: 0.0, sum: 0.0 }
    }

    /// A model with the same variables as the [`InRust`].
    pub(super) fn in_modelica(self) -> String {
        let Self { start, unit, size, .. } = self;
        let [x, y] = start.map(|start| start * size);
        let (dx, dy) = self.flow.1.split_once(';').expect("a flow has two derivatives");
        let guard = self.guard.map_or("1", |guard| guard.1);
        let condition = match (self.period, self.direction) {
            (Some(period), _) => format!("sample({0:e}, {0:e})", period * unit),
            (None, Direction::Rising) => "guard > 0".to_owned(),
            (None, Direction::Falling) => "guard < 0".to_owned(),
            (None, _) => "{guard > 0, guard < 0}".to_owned(),
        };
        let reset = self.reset.map_or(String::new(), |(state, (_, value))| {
            format!("reinit({}, {size:e}*({value}));", ["x", "y"][state])
        });
        format!(
            "model Problem
               Real x(start = {x:e}, nominal = {size:e}), y(start = {y:e}, nominal = {size:e});
               Real t, u, v, guard;
               discrete Integer events(start = 0);
               discrete Real last(start = 0), total(start = 0);
             equation
               t = time/{unit:e}; u = x/{size:e}; v = y/{size:e};
               der(x) = {rate:e}*({dx});
               der(y) = {rate:e}*({dy});
               guard = {size:e}*({guard});
               when {condition} then
                 events = pre(events) + 1; last = t; total = pre(total) + t;
                 {reset}
               end when;
             end Problem;",
            rate = size / unit,
        )
    }
}

/// It counts its events, and keeps the time of the last and the total of their times.
pub(super) struct InRust {
    problem: Problem,
    events: usize,
    last: f64,
    sum: f64,
}

impl InRust {
    fn unscaled(&self, x: &[f64]) -> [f64; 2] {
        [x[0] / self.problem.size, x[1] / self.problem.size]
    }
}

impl Equations for InRust {
    fn layout(&self) -> Layout {
        let Problem { start: [x, y], size, direction, .. } = self.problem;
        let layout = Layout::new().state("x", x * size).nominal(size);
        let layout = layout.state("y", y * size).nominal(size).guard("guard", direction);
        layout.discrete("events").discrete("last").discrete("total")
    }

    fn derivatives(&self, t: f64, x: &[f64], _inputs: &[f64], dx: &mut [f64]) {
        let Problem { flow: (flow, _), unit, size, .. } = self.problem;
        let slopes = flow(t / unit, self.unscaled(x), self.events);
        dx.copy_from_slice(&slopes.map(|slope| slope * (size / unit)));
    }

    fn guard(&self, _guard: usize, _t: f64, x: &[f64], _inputs: &[f64]) -> f64 {
        self.problem.size * self.problem.guard.map_or(1.0, |(guard, _)| guard(self.unscaled(x)))
    }

    fn next_time_event(&self) -> f64 {
        let Problem { period, unit, .. } = self.problem;
        period.map_or(f64::INFINITY, |period| unit * (period * (self.events + 1) as f64))
    }

    fn action(&mut self, event: &mut Event<'_>) -> Outcome {
        self.events += 1;
        self.last = event.t / self.problem.unit;
        self.sum += self.last;
        if let Some((state, (value, _))) = self.problem.reset {
            event.x[state] = self.problem.size * value(self.unscaled(event.x)[state]);
        }
        Ok(())
    }

    fn computed(&self, _t: f64, _x: &[f64], _inputs: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&[self.events as f64, self.last, self.sum]);
    }
}
