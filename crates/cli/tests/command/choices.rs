//! Which family of methods `auto` takes, and that a move loses nothing.

use serde_json::Value;

use crate::{Folder, assert_has};

/// A converter whose diode blocks in each period, which is stiff only then. `LOAD` is its current.
const CONVERTER: &str = "
    Real i, v, u; discrete Real closed(start = 1), r(start = 1e5), s(start = 1e-4);
  equation
    u = r*(s*i - 48)/(s + r); der(i) = 1e4*(-u - v); der(v) = 5e3*(i - LOAD);
    when sample(0, 2.5e-5) then closed = 1 - pre(closed); s = if closed > 0.5 then 1e-4 else 1e5; end when;
    when u > 0 then r = 1e-4; elsewhen u < 0 then r = 1e5; end when;";

/// A front that runs down a pipe, and moves only a few of its states at a time.
const FRONT: &str = "
    Real u[2000];
  equation
    der(u[1]) = 2000*(1 - u[1]);
    for i in 2:2000 loop der(u[i]) = 2000*(u[i - 1] - u[i]) + 4000*u[i]*(1 - u[i])*(u[i] - 0.4); end for;";

/// Runs a model, and gives the line that names its methods with its summary.
fn run(body: &str, flags: &str) -> (String, Value) {
    let folder = Folder::new().with_model(body);
    let text = folder.expect(0, &format!("run m.mo {flags}")).stdout;
    let line = text.lines().find(|it| it.contains("method")).unwrap().to_owned();
    (line, folder.expect(0, &format!("run m.mo --json {flags}")).json())
}

#[track_caller]
fn assert_agree(ours: &Value, theirs: &Value, name: &str, within: f64) {
    let [ours, theirs] = [ours, theirs].map(|it| it["final"][name].as_f64().unwrap());
    assert!((ours - theirs).abs() <= within, "{name} = {ours}, not {theirs}");
}

#[test]
fn a_linear_converter_goes_from_event_to_event() {
    let model = CONVERTER.replace("LOAD", "v/25");
    let (methods, summary) = run(&model, "--stop 0.1");
    assert_has(&methods, "auto (linear)");
    assert!(summary["steps"].as_u64() < Some(7500), "{summary}");
    assert_agree(&summary, &run(&model, "--stop 0.1 --method rosenbrock --rtol 1e-9").1, "v", 1e-6);
}

/// At this tolerance `rosenbrock` takes one step for each event, which is still the dearer way.
#[test]
fn it_does_so_even_if_a_stepper_keeps_pace() {
    let model = CONVERTER.replace("LOAD", "v/25");
    assert_has(&run(&model, "--stop 0.1 --rtol 1e-3 --atol 1e-3").0, "auto (linear)");
}

#[test]
fn stiffness_is_noticed_between_frequent_events() {
    let model = CONVERTER.replace("LOAD", "v*v/800");
    let [(methods, summary), (_, implicit)] =
        ["", "--method rosenbrock"].map(|flags| run(&model, &format!("--stop 0.02 {flags}")));
    assert_has(&methods, "rosenbrock");
    let [steps, fewest] = [&summary, &implicit].map(|it| it["steps"].as_f64().unwrap());
    assert!(steps < 1.25 * fewest, "{steps} steps for {fewest}");
}

#[test]
fn a_front_is_quantized_at_a_loose_tolerance_only() {
    let (methods, summary) = run(FRONT, "--stop 0.5 --rtol 1e-3 --atol 1e-3");
    assert_has(&methods, "liqss2");
    let (methods, tight) = run(FRONT, "--stop 0.5 --rtol 1e-8");
    assert!(!methods.contains("qss"), "{methods}");
    for name in ["u[900]", "u[1200]"] {
        assert_agree(&summary, &tight, name, 2e-3);
    }
}

#[test]
fn a_mesh_that_comes_to_rest_stays_with_its_stepper() {
    let model = crate::tests_folder().join("../../../examples/models/bench/bruss2d.mo");
    let output = Folder::new().command("run --json --set N=60 --vars u[1,1]").arg(model).output();
    let summary = crate::Finished::from(output.unwrap()).json();
    assert_eq!(summary["chosen"], "bdf");
    assert!(summary["steps"].as_u64() < Some(400), "{summary}");
}

#[test]
fn many_guards_that_never_cross_do_not_keep_a_quantized_method() {
    let pendulums = "Real x[64](start = {1 + i/100 for i in 1:64}), v[64]; Boolean over[64];
      equation der(x) = v; der(v) = -sin(x); for i in 1:64 loop over[i] = x[i] > 3; end for;";
    let (methods, summary) = run(pendulums, "--stop 200");
    assert!(!methods.contains("qss"), "{methods}");
    assert_agree(
        &summary,
        &run(pendulums, "--stop 200 --method dop853 --rtol 1e-11").1,
        "x[64]",
        2e-3,
    );
}

#[test]
fn a_checkpoint_after_a_move_restores_bit_for_bit() {
    let converter = CONVERTER.replace("LOAD", "v/25");
    for (body, flags) in
        [(&*converter, "--stop 0.1"), (FRONT, "--stop 0.1 --rtol 1e-3 --atol 1e-3")]
    {
        let folder = Folder::new().with_model(body);
        let whole = folder.expect(0, &format!("run m.mo --json {flags}")).json();
        folder.expect(0, &format!("run m.mo {flags} --checkpoint saved --checkpoint-at 0.07"));
        let resumed = folder.expect(0, &format!("run m.mo --json {flags} --restore saved"));
        assert!(!resumed.stderr.contains("anew"), "{}", resumed.stderr);
        for field in ["final", "steps", "events"] {
            assert_eq!(resumed.json()[field], whole[field]);
        }
    }
}

/// A leaky integrator that is reset whenever it reaches 1, every ln 2.
#[test]
fn a_small_linear_model_with_a_relation_takes_no_step_of_a_stepper() {
    let model = "Real v; equation der(v) = 2 - v; when v > 1 then reinit(v, 0); end when;";
    let (methods, summary) = run(model, "--stop 5");
    assert_has(&methods, "auto (linear)");
    let exact = 2.0 - 2.0 * (-(5.0 % std::f64::consts::LN_2)).exp();
    assert!((summary["final"]["v"].as_f64().unwrap() - exact).abs() < 1e-13, "{summary}");
}

/// The diode is a loop, as in a library. Its relation is linear in each position of the switches.
#[test]
fn so_does_a_converter_whose_relation_reads_a_loop() {
    let model = "Real i, v, u, diode, s; Boolean on(start = true); equation
        when sample(0, 2e-5) then on = true; elsewhen sample(8e-6, 2e-5) then on = false; end when;
        u = -(if s > 0 then 1e-6*s else s); diode = if s > 0 then s else s/1e8;
        i = diode + (24 - u)/(if on then 1e-6 else 1e8);
        1e-4*der(i) = u - v; 1e-4*der(v) = i - v/50;";
    let (methods, summary) = run(model, "--stop 0.019995");
    assert_has(&methods, "auto (linear)");
    assert!(summary["steps"].as_u64() <= Some(3000), "{summary}");
    // SciPy, with an ideal diode.
    assert!((summary["final"]["v"].as_f64().unwrap() - 13.925_350_841).abs() < 1e-5, "{summary}");
}
