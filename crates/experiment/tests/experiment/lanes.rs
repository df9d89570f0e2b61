//! Sweeps whose runs go side by side give the records of runs that go alone.

use saltus_experiment::{Record, Status, Sweep};

use crate::common::*;

const LORENZ: &str = "model M parameter Real p = 1; Real x(start = 1), y, z; equation
    der(x) = 10*(y - x); der(y) = x*(20 + 10*p - z) - y; der(z) = x*y - 8/3*z; end M;";

/// Doses come at a period that differs between the runs, and some runs end early.
const DOSED: &str = "model M parameter Real p = 1; Real x(start = 1), v; equation
    der(x) = v; der(v) = -30*sin(x) - p*v + cos(time);
    when sample(1, 1 + p) then reinit(v, v + 2); end when;
    when sample(5.5, 10) then if p < 0.2 then terminate(\"early\"); end if; end when; end M;";

/// From not stiff at all to very stiff.
const STIFFENING: &str = "model M parameter Real p = 1; Real x(start = 2), v; equation
    der(x) = v; der(v) = 10^(4*p)*(1 - x*x)*v - 20*x; end M;";

/// It explodes within the run for p above 0.5.
const EXPLODING: &str = "model M parameter Real p = 1; Real x(start = 1), u[3](each start = 1);
    equation der(x) = 0.2*p*x*x; for i in 1:3 loop der(u[i]) = i*cos(9*time)*u[4 - i]; end for; end M;";

/// Models with state events. The guard of the last is not affine.
const GUARDED: [&str; 6] = [
    // Rebounds that come ever sooner, and so are watched for a Zeno point.
    "model M parameter Real p = 1; Real x(start = 1), v; equation der(x) = v; der(v) = -9 - v*x*x/9;
    when x < 0 then reinit(v, -(0.7 + 0.29*p)*pre(v)); end when; end M;",
    // A crossing that moves nothing, and every other one a reset.
    "model M parameter Real p = 1; Real x(start = 1), y(start = 0.1); Integer n; equation
    der(x) = 3*x - 3*x*y; der(y) = -7*y + 7*x*y; when y > 2 + p then
    n = pre(n) + 1; reinit(y, if mod(n, 2) == 0 then y - 1.2 else y); end when; end M;",
    // Rebounds from a wall that moves.
    "model M parameter Real p = 1; Real x(start = 2), v; equation der(x) = v; der(v) = -9*sin(x);
    when x < 0.05*time - 1 then reinit(v, 0.05 - (0.9 + 0.1*p)*(pre(v) - 0.05)); end when; end M;",
    // Equations that change.
    "model M parameter Real p = 1; Real x(start = 2), v; equation der(x) = v;
    der(v) = if x - 0.1*v > p then -4*x^3 else -3*x; end M;",
    // Crossings so shallow that they begin and end within a step, or none.
    "model M parameter Real p = 1; Real x(start = -1), v; Integer n; equation der(x) = v;
    der(v) = -30*sin(x); when x > 0.9995 + 0.001*p then n = pre(n) + 1; end when; end M;",
    "model M parameter Real p = 1; Real x(start = 1), v; Integer n; equation der(x) = v;
    der(v) = -30*sin(x); when x*v > p then n = pre(n) + 1; end when; end M;",
];

/// Checks each record against a run of its own, and gives them all.
fn records(text: &str, settings: &str) -> Vec<Record> {
    let (study, settings) = (model(text), format!("stop = 10; {settings}"));
    let sweep = Sweep::new().latin_hypercube(37, [("p", 0.0, 1.0)]);
    let plan = study.plan(&sweep, &flags(&settings)).unwrap();
    let together = plan.clone().threads(1).records().unwrap();
    for record in &together {
        let mut alone = flags(&settings);
        alone.values.push(("p".into(), record.levels[0].to_string().parse().unwrap()));
        let report = study.prepare(&alone).unwrap().execute().unwrap();
        let error = report.error().map(ToString::to_string);
        assert_eq!(
            (record.status, record.time, record.steps, record.events, &record.error),
            (report.status(), report.time(), report.steps(), report.events(), &error),
            "{settings}: {record:?}"
        );
        for (name, &value) in plan.outputs().iter().zip(&record.values).filter(|_| error.is_none())
        {
            assert_eq!(value, report.value(name).unwrap(), "{settings}: {record:?}");
        }
    }
    assert_eq!(format!("{together:?}"), format!("{:?}", plan.threads(3).records().unwrap()));
    together
}

#[test]
fn a_row_has_the_bits_of_a_run_on_its_own() {
    let methods = ["method = 'rk45'", "method = 'taylor'", "method = 'rk4'; step = 0.013"];
    for settings in methods.into_iter().chain(["rtol = 1e-11; atol = 1e-11"]) {
        records(LORENZ, settings);
        let has = |records: Vec<Record>, status| {
            [status, Status::Finished].iter().all(|&it| records.iter().any(|own| own.status == it))
        };
        assert!(has(records(DOSED, settings), Status::Terminated));
        assert!(has(records(EXPLODING, settings), Status::Failed));
    }
    records(STIFFENING, "rtol = 1e-8");
}

#[test]
fn no_state_event_is_moved_or_missed_in_a_lane() {
    let methods = ["method = 'rk45'", "method = 'taylor'", "method = 'rk4'; step = 0.013"];
    for settings in methods.into_iter().chain(["rtol = 1e-11; atol = 1e-11"]) {
        for text in GUARDED {
            assert!(records(text, settings).iter().any(|it| it.events > 2), "{settings}: {text}");
        }
    }
}
