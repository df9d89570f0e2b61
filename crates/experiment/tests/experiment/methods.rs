//! The adaptive methods on the classic problems, and the choices that `auto` makes.

use saltus_experiment::{Auto, Loader, Report, Settings, Status};
use saltus_hybrid::conformance;
use saltus_ode::Tolerance;
use saltus_rk::Rosenbrock;

fn run(text: &str, method: &str, rtol: f64, values: &[(&str, f64)]) -> Report {
    let mut settings = Settings::default();
    (settings.method, settings.rtol, settings.atol) =
        (Some(method.into()), Some(rtol), Some(1e-3 * rtol));
    settings.values = values.iter().map(|&(name, value)| (name.into(), value)).collect();
    let report = Loader::new()
        .parse("model.mo", text)
        .unwrap()
        .prepare(&settings)
        .unwrap()
        .execute()
        .unwrap();
    assert_eq!(report.status(), Status::Finished, "{method}: {report:?}");
    report
}

fn example(file: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../../examples/models/{file}.mo",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// Runs the body of a model under `auto`.
fn auto(body: &str, stop: f64, rtol: f64) -> Report {
    run(
        &format!("model m {body} annotation(experiment(StopTime = {stop})); end m;"),
        "auto",
        rtol,
        &[],
    )
}

/// Checks that the error falls with the tolerance, to at most `finest` at 1e-11. It is relative
/// unless the answer is 0.
#[track_caller]
fn converges(file: &str, methods: &[&str], answers: &[(String, f64)], finest: f64) {
    for method in methods {
        let errors = [1e-5, 1e-8, 1e-11].map(|rtol| {
            let report = run(&example(file), method, rtol, &[]);
            let error = |(name, answer): &(String, f64)| {
                (report.value(name).unwrap() - answer).abs()
                    / if *answer == 0.0 { 1.0 } else { answer.abs() }
            };
            answers.iter().map(error).max_by(f64::total_cmp).unwrap()
        });
        assert!(
            errors[1] < 0.1 * errors[0] && errors[2] < 0.1 * errors[1] && errors[2] < finest,
            "{method}: {errors:?}"
        );
    }
}

fn array(name: &str, values: &[f64]) -> Vec<(String, f64)> {
    values.iter().zip(1..).map(|(&value, i)| (format!("{name}[{i}]"), value)).collect()
}

// The answers are those of Mazzia and Magherini, "Test Set for Initial Value Problem Solvers".

#[test]
fn hires_reaches_its_published_values() {
    #[rustfmt::skip]
    let y = [
        0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4, 0.1175651343283149e-2,
        0.2386356198831331e-2, 0.6238968252742796e-2, 0.2849998395185769e-2, 0.2850001604814231e-2,
    ];
    converges("classic/hires", &["rosenbrock", "auto"], &array("y", &y), 1e-9);
}

#[test]
fn the_oregonator_reaches_its_published_values() {
    let y = [1.000814870318523, 1228.178521549917, 132.0554942846706];
    converges("classic/oregonator", &["rosenbrock", "auto"], &array("y", &y), 1e-9);
}

#[test]
fn the_pleiades_reach_their_published_places() {
    #[rustfmt::skip]
    let x = [
        0.3706139143970502, 3.237284092057233, -3.222559032418324, 0.659709145577531,
        0.3425581707156584, 1.562172101400631, -0.7003092922212495,
    ];
    #[rustfmt::skip]
    let y = [
        -3.943437585517392, -3.27138097397255, 5.225081843456543, -2.59061243497747,
        1.198213693392275, -0.2429682344935824, 1.09144924042898,
    ];
    converges(
        "classic/pleiades",
        &["taylor", "rk45", "auto"],
        &[array("x", &x), array("y", &y)].concat(),
        1e-8,
    );
}

#[test]
fn the_arenstorf_orbit_closes() {
    let start = [("x".to_owned(), 0.994), ("y".to_owned(), 0.0)];
    converges("classic/arenstorf", &["taylor", "rosenbrock", "rk45", "auto"], &start, 1e-8);
}

#[test]
fn auto_passes_the_tests_of_every_method() {
    conformance::tolerance(Auto::new, 1e-12, 20.0);
    conformance::events(|_| Auto::new(Tolerance::new(1e-9, 1e-9)), 1e-6);
}

#[test]
fn rosenbrock_passes_the_tests_of_every_method() {
    conformance::tolerance(Rosenbrock::new, 1e-12, 20.0);
    conformance::events(|_| Rosenbrock::new(Tolerance::new(1e-9, 1e-9)), 1e-6);
}

#[test]
fn rosenbrock_is_right_within_a_stiff_step() {
    // The ends of steps are right however long they are, so only the dense output limits them.
    let text = "model m Real x; Integer n; equation der(x) = -1e9*(x - sin(time)) + cos(time);
        when x > 0.9999 then n = pre(n) + 1; end when; annotation(experiment(StopTime = 100)); end m;";
    assert_eq!(run(text, "rosenbrock", 1e-6, &[]).value("n"), Ok(16.0));
}

#[test]
fn rosenbrock_takes_few_steps_of_a_large_system() {
    // A ring of diffusion, whose slowest mode decays at the rate 1, and a fast state that reads a sum.
    let text = "model m constant Integer N = 600; constant Real pi = 4*atan(1); Real u[N], total;
        initial algorithm for i in 1:N loop u[i] := cos(2*pi*i/N); end for;
        equation for i in 1:N loop
          der(u[i]) = (u[mod(i, N) + 1] - 2*u[i] + u[mod(i - 2, N) + 1])/(2 - 2*cos(2*pi/N));
        end for;
        der(total) = 1e6*(sum(u[i] for i in 1:20) - total);
        annotation(experiment(StopTime = 1)); end m;";
    let report = run(text, "rosenbrock", 1e-6, &[]);
    let total: f64 = (1..=20).map(|i| (f64::from(i) * std::f64::consts::TAU / 600.0).cos()).sum();
    assert!((report.value("total").unwrap() - total * (-1_f64).exp()).abs() < 1e-4, "{report:?}");
    assert!(report.steps() < 100, "{}", report.steps());
}

#[test]
fn auto_says_what_it_chose() {
    for (file, values, chosen) in [
        ("papers/third_order", &[][..], Some("rk45")),
        ("papers/lotka_volterra", &[], Some("taylor")),
        ("bench/robertson", &[], Some("rosenbrock")),
        ("papers/heat_bar", &[("N", 300.0)], Some("bdf")),
    ] {
        assert_eq!(run(&example(file), "auto", 1e-8, values).chosen(), chosen, "{file}");
    }
}

#[test]
fn auto_gives_many_local_events_to_a_method_that_keeps_them_local() {
    let rooms = example("bench/thermostats");
    for (text, method) in [
        (rooms.clone(), "linear"),
        (rooms.replace("(outside +", "(outside*cos(time/1e5) +"), "qss3"),
    ] {
        let [auto, named] =
            ["auto", method].map(|method| run(&text, method, 1e-5, &[("N", 100.0)]).steps());
        assert_eq!(auto, named, "{method}");
    }
}

#[test]
fn auto_follows_stiffness_as_it_comes_and_goes() {
    // Whatever the rate, x is sin t.
    let with_rate = |rate: &str| {
        let report = auto(
            &format!("Real x; equation der(x) = -({rate})*(x - sin(time)) + cos(time);"),
            300.0,
            1e-6,
        );
        assert!(
            (report.value("x").unwrap() - 300_f64.sin()).abs() < 1e-4 && report.steps() < 3000,
            "{rate}: {report:?}"
        );
        report.chosen().unwrap().to_owned()
    };
    assert_eq!(with_rate("if time > 150 then 1e7 else 0.1"), "rk45+rosenbrock");
    assert_eq!(with_rate("if time < 1 then 1e7 else 0.1"), "rk45");
    assert!(with_rate("exp(-time/15 + 20)").ends_with("+rosenbrock"));
    // Too sudden for any explicit step.
    assert_eq!(with_rate("if time > 150 then 1e20 else 0.1"), "rk45+rosenbrock");
}
