//! A model on its own: settings, values and the report.

use std::ops::ControlFlow;

use saltus_core::FaultKind;
use saltus_experiment::{Registry, Report, Status};
use saltus_observers::View;

use crate::common::*;

const ROD: &str = "model Rod
    constant Integer N = 3; parameter Real k = 1; Real u[N](each start = 1); Real total;
equation
    for i in 1:N loop der(u[i]) = -k*i*u[i]; end for;
    total = sum(u);
    annotation(experiment(StartTime = 1, StopTime = 3, Tolerance = 1e-9, Interval = 0.5));
end Rod;";

fn finals(report: &Report) -> Vec<(String, f64)> {
    let mut all = Vec::new();
    report.final_values(|name, value, _| {
        all.push((name.to_owned(), value));
        ControlFlow::Continue(())
    });
    assert_eq!(all.len(), report.final_count());
    all
}

#[test]
fn every_registered_method_runs_with_nothing_but_its_name() {
    let study = model(DECAY);
    for method in Registry::default().methods() {
        let report = run(&study, &format!("method = '{method}'; rtol = 1e-4"));
        assert_eq!(report.method(), method);
        assert_near(&report, "x", (-1.0f64).exp(), 1e-3);
    }
}

#[test]
fn flags_win_over_the_annotation() {
    let study = model(ROD);
    let report = run(&study, "");
    assert_eq!(report.time(), 3.0);
    assert_near(&report, "u[1]", (-2.0f64).exp(), 1e-8);
    assert_near(&run(&study, "start = 0; stop = 0.5"), "u[1]", (-0.5f64).exp(), 1e-8);
}

#[test]
fn values_reach_parameters_start_values_and_constants() {
    let study = model(ROD);
    let report = run(&study, "values = { k = 0.5, 'u[2]' = 3, N = 5 }");
    assert_near(&report, "u[2]", 3.0 * (-2.0f64).exp(), 1e-7);
    assert_near(&report, "u[5]", (-5.0f64).exp(), 1e-7);
    // Nothing of that run stays behind.
    assert_eq!(finals(&run(&study, "")), finals(&run(&model(ROD), "")));
}

#[test]
fn only_a_new_constant_makes_a_new_model() {
    let study = model(ROD);
    let address = |settings| {
        let model = study.describe(&flags(settings)).unwrap().remove(0).model.unwrap();
        std::ptr::from_ref(model.declarations().next().unwrap())
    };
    let (plain, longer) = (address(""), address("values.N = 4"));
    assert_ne!(plain, longer);
    assert_eq!(address("values = { k = 2, 'u[1]' = 0 }; method = 'qss2'"), plain);
    assert_eq!(address("values = { k = 2, N = 4 }"), longer);
}

#[test]
fn a_fixed_step_has_a_round_default_and_says_so() {
    let study = model(DECAY);
    for (stop, steps) in [(1.0, 10_000), (1500.0, 15_000), (0.3, 15_000), (7e-9, 14_000)] {
        let run = study.prepare(&flags(&format!("method = 'rk4'; stop = {stop:?}"))).unwrap();
        assert!(run.notes()[0].starts_with("no step is given"));
        assert_eq!(run.execute().unwrap().steps(), steps);
    }
}

#[test]
fn a_flag_that_does_nothing_is_noted() {
    let run = model(DECAY).prepare(&flags("method = 'rk45'; step = 0.1; stop = 1")).unwrap();
    assert_eq!(run.notes(), ["`step` is ignored: it is for fixed-step methods"]);
}

#[test]
fn bad_settings_are_bad_input() {
    let study = model(ROD);
    for (settings, words) in [
        ("method = 'rk54'", "unknown method `rk54`; did you mean `rk4"),
        ("step = 0", "`step` must be positive"),
        ("rtol = nan", "`rtol` must be between"),
        ("atol = -1", "`atol` must be positive"),
        ("quanta.u = -1", "`quantum` must be positive"),
        ("stop = 0.5", "cannot stop at 0.5 when it starts at 1.0"),
        ("stop = inf", "`stop` must be a finite number"),
        ("values.totl = 1", "did you mean `total`?"),
        ("values.total = 1", "given by an equation"),
        ("values.'u[4]' = 1", "`u[4]`"),
        ("quanta.k = 1", "there is no state `k`"),
    ] {
        assert_says(&attempt(&study, settings).expect_err(settings), words);
    }
}

#[test]
fn an_input_needs_a_value() {
    let study = model(TANK);
    assert_says(&attempt(&study, "").unwrap_err(), "`u`");
    assert_near(&run(&study, "values.u = 2; stop = 3"), "x", 6.0, 1e-12);
}

#[test]
fn a_failed_simulation_has_a_report_with_its_results_so_far() {
    let study =
        model("model M Real x; equation der(x) = 1; assert(x < 0.55, \"too high\"); end M;");
    let mut run = study.prepare(&flags("")).unwrap();
    let view = run.observe(View::timed(0.1).to_memory());
    let report = run.execute().unwrap();
    assert_eq!(report.status(), Status::Failed);
    assert_eq!(report.error().unwrap().kind, FaultKind::Assertion);
    assert_near(&report, "x", 0.55, 1e-9);
    assert_eq!(report.observer(view).table().times()[5], 0.5);
}

#[test]
fn another_thread_can_interrupt() {
    let run = model(DECAY).prepare(&flags("method = 'euler'; step = 1e-9; stop = 1e3")).unwrap();
    let control = run.control();
    let running = std::thread::spawn(|| run.execute().unwrap());
    while control.now() == 0.0 {
        std::thread::yield_now();
    }
    control.interrupt();
    assert_eq!(running.join().unwrap().status(), Status::Interrupted);
}

#[test]
fn final_values_can_be_filtered_or_streamed() {
    let study = model(ROD);
    let mut filtered = study.prepare(&flags("")).unwrap();
    filtered.keep_final(["total,u[2:3]"]);
    let names: Vec<_> =
        finals(&filtered.execute().unwrap()).into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["total", "u[2]", "u[3]"]);

    let mut misspelt = study.prepare(&flags("")).unwrap();
    misspelt.keep_final(["totl"]);
    assert_says(&misspelt.execute().unwrap_err(), "`total`");

    let many = finals(&run(&study, "values.N = 10000; stop = 1"));
    assert_eq!((&many[9999], &many[10_000]), (&("u[10000]".into(), 1.0), &("total".into(), 1e4)));
}

#[test]
fn the_report_names_what_was_busiest() {
    let study = model(
        "model M Real slow, fast; discrete Integer n;
         equation der(slow) = 1; der(fast) = 10; when fast > n + 1 then n = pre(n) + 1; end when; end M;",
    );
    let report = run(&study, "method = 'qss1'; quantum = 0.125; stop = 1.01");
    assert_eq!(report.busiest_states(1)[0].0, "fast");
    assert_eq!(report.busiest_guards(3)[0].0, "fast > n + 1");
    assert_near(&report, "n", 10.0, 0.0);
}

#[test]
fn the_seed_decides_the_random_numbers() {
    let study = model(
        "model M import math; Real x; initial algorithm x := rand(1); equation der(x) = 0; end M;",
    );
    let x = |seed| run(&study, seed).value("x");
    assert_eq!(x("seed = 1"), x("seed = 1"));
    assert_ne!(x("seed = 1"), x("seed = 2"));
}

#[test]
fn a_default_step_is_shortened_until_it_is_stable() {
    let study = model("model m Real x; equation der(x) = 1e5*(1 - x); end m;");
    for method in ["euler", "rk4"] {
        assert_near(&run(&study, &format!("method = '{method}'")), "x", 1.0, 1e-12);
    }
}

#[test]
fn a_maximum_step_holds_wherever_it_is_given() {
    let ramp = "models.A.modelica = 'model A output Real x; equation der(x) = 1; end A;'\n";
    let joined = "models.B = { file = 'tank.mo', method-parameters.max-step = 0.01 }
        connections = [{ from = 'A.x', to = 'B.u' }]";
    let steps = |file: &str, flags: &str| {
        let study = crate::common::experiment(&format!("run.method = 'rk45'\n{ramp}{file}"));
        run(&study, flags).steps()
    };
    assert!(steps("", "") < 20);
    assert!(steps("", "max-step = 0.01") >= 100);
    assert!(steps("run.max-step = 0.01", "") >= 100);
    assert!(steps("run.max-step = 0.01", "max-step = 0.5") < 20);
    assert!(steps(joined, "") >= 100);
}
