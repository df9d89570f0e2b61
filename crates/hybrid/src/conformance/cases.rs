//! The cases of the events test.

use std::f64::consts::{LN_2, PI};

use saltus_core::{FaultKind, Simulation};
use saltus_ode::Direction;

use super::problem::Problem;

pub(super) struct Case {
    pub(super) name: &'static str,
    pub(super) problem: Problem,
    stop: f64,
    expected: Expected,
}

enum Expected {
    /// The times of the events, and the first state at the end.
    Events(Vec<f64>, f64),
    /// The kind and the time of the failure, and a name in its message.
    Failure(FaultKind, f64, &'static str),
}

fn case(name: &'static str, stop: f64, expected: Expected, problem: Problem) -> Case {
    Case { name, problem, stop, expected }
}

fn each(count: u32, time: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count).map(|k| time(f64::from(k))).collect()
}

/// A clock whose guard is its first state.
const ON_X: Problem = Problem { guard: Some((|x| x[0], "u")), ..Problem::CLOCK };
const RISING: Problem = Problem { direction: Direction::Rising, ..ON_X };
const FALLING: Problem = Problem { direction: Direction::Falling, ..ON_X };

#[rustfmt::skip]
pub(super) fn all() -> [Case; 14] {
    use Expected::{Events, Failure};
    use FaultKind::{Chattering, NotANumber, Zeno};
    [
        case("two close crossings", 2.0, Events(vec![0.9, 1.1], -0.99), Problem {
            start: [-0.99, 0.0],
            flow: (|t, _, _| [2.0 - 2.0 * t, 0.0], "2 - 2*t; 0"),
            ..ON_X
        }),
        case("a fast guard", 3.0, Events(each(20, |k| PI * (1.0 / 6.0 + 2.0 * k) / 40.0), 3.0), Problem {
            guard: Some((|x| (40.0 * x[0]).sin() - 0.5, "sin(40*u) - 0.5")),
            ..RISING
        }),
        case("a guard that starts on zero", 1.0, Events(vec![0.0], 1.0), RISING),
        case("a guard that rests on zero", 1.0, Events(vec![], 1.0), Problem {
            guard: Some((|x| x[1], "v")),
            ..ON_X
        }),
        case("a guard of 1 or -1", 3.0, Events(each(4, |k| (k + 1.0) * LN_2), 16.0 * (-3f64).exp()), Problem {
            start: [1.0, 0.0],
            flow: (|_, x, _| [-x[0], 0.0], "-u; 0"),
            guard: Some((|x| if x[0] < 0.5 { 1.0 } else { -1.0 }, "noEvent(if u < 0.5 then 1 else -1)")),
            reset: Some((0, (|_| 1.0, "1"))),
            ..RISING
        }),
        case("each crossing once", 10.0, Events(each(3, |k| (k + 0.5) * PI), 10f64.cos()), Problem {
            start: [1.0, 0.0],
            flow: (|_, x, _| [x[1], -x[0]], "v; -u"),
            ..ON_X
        }),
        case("a fast relay", 4.0, Events(each(2000, |k| 1e-3 + 2e-3 * k), 0.0), Problem {
            flow: (|_, _, events| [1.0 - 2.0 * (events % 2) as f64, 0.0], "1 - 2*mod(events, 2); 0"),
            guard: Some((|x| x[0].abs() - 1e-3, "abs(u) - 1e-3")),
            ..RISING
        }),
        case("time events up to the stop", 1.0, Events(vec![0.25, 0.5, 0.75, 1.0], -1.0), Problem {
            period: Some(0.25),
            reset: Some((0, (|_| -1.0, "-1"))),
            ..Problem::CLOCK
        }),
        case("a crossing near the edge of the domain", 2.0, Events(vec![1.0 - 1e-6], 1e-6), Problem {
            start: [1.0, 0.0],
            flow: (|_, _, events| [events as f64 - 1.0, 0.0], "events - 1; 0"),
            guard: Some((|x| x[0].sqrt() - 1e-3, "sqrt(u) - 1e-3")),
            ..FALLING
        }),
        case("a sliding mode", 3.0, Failure(Chattering, 2.0, "guard"), Problem {
            start: [3.0, 0.0],
            flow: (|_, _, events| [2.0 * (events % 2) as f64 - 1.5, 0.0], "2*mod(events, 2) - 1.5; 0"),
            ..ON_X
        }),
        case("sliding at once, far from zero", 1.0, Failure(Chattering, 0.0, "guard"), Problem {
            start: [1e6, 0.0],
            flow: (|_, _, events| [1.0 - 4.0 * (events % 2) as f64, 0.0], "1 - 4*mod(events, 2); 0"),
            guard: Some((|x| x[0] - (1e6 + 1e-8), "u - (1e6 + 1e-8)")),
            ..ON_X
        }),
        case("a Zeno point", 2.0, Failure(Zeno, 1.5, "guard"), Problem {
            start: [5.0, 0.0],
            flow: (|_, x, _| [x[1], -10.0], "v; -10"),
            reset: Some((1, (|v| -0.2 * v, "-0.2*v"))),
            ..FALLING
        }),
        case("a derivative that is NaN", 2.0, Failure(NotANumber, 1.0, "`y`"), Problem {
            flow: (|_, x, _| [1.0, (1.0 - x[0]).sqrt()], "1; sqrt(1 - u)"),
            ..Problem::CLOCK
        }),
        case("a guard that is NaN", 2.0, Failure(NotANumber, 1.0, "guard"), Problem {
            guard: Some((|x| (1.0 - x[0]).sqrt() + 1.0, "sqrt(1 - u) + 1")),
            ..ON_X
        }),
    ]
}

impl Case {
    /// Runs a simulation of `problem`, which is this case's in some units.
    pub(super) fn check(
        &self,
        mut sim: Simulation,
        problem: Problem,
        within: f64,
    ) -> Result<(), String> {
        let result = sim.run(self.stop * problem.unit);
        let value = |name| sim.value(name).unwrap_or(f64::NAN);
        let near = |what: &str, got: f64, exact: f64| {
            let is_near = (got - exact).abs() <= within;
            if is_near { Ok(()) } else { Err(format!("{what} is {got}, not {exact}")) }
        };
        match (result, &self.expected) {
            (Ok(_), Expected::Events(times, x)) => {
                let count = times.len() as f64;
                if value("events") != count {
                    return Err(format!("there are {} events, not {count}", value("events")));
                }
                if let Some(&last) = times.last() {
                    let mean = times.iter().sum::<f64>() / count;
                    near("the time of the last event", value("last"), last)?;
                    near("the mean time of the events", value("total") / count, mean)?;
                }
                near("the final state", value("x") / problem.size, *x)
            }
            (Err(error), &Expected::Failure(kind, time, name))
                if error.kind == kind && error.message.contains(name) =>
            {
                near("the time of the failure", error.time / problem.unit, time)
            }
            (Err(error), _) => {
                Err(format!("the run fails with a fault of the kind {}, {error}", error.kind))
            }
            // A method that gains energy keeps up tiny bounces for ever, and they do not accumulate.
            (Ok(_), Expected::Failure(FaultKind::Zeno, ..)) => {
                near("the final height", value("x") / problem.size, 0.0)
            }
            (Ok(_), Expected::Failure(kind, ..)) => {
                Err(format!("there is no fault of the kind {kind}"))
            }
        }
    }
}
