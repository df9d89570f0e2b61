//! The `experiment` annotation.

use crate::{assert_refused, lower};

#[test]
fn standard_settings_are_read_among_other_annotations() {
    let settings = lower(
        "annotation(Icon(graphics = {Line(points = {{0, 0}, {1, 1}})}), uses(Modelica(version = \"4\")),
          experiment(StartTime = -1, StopTime = 2, Interval = 0.5, Tolerance = 1e-7, __Tool(a = 1)));",
    )
    .details
    .settings;
    assert_eq!((settings.start, settings.stop), (Some(-1.0), Some(2.0)));
    assert_eq!((settings.interval, settings.rtol, settings.method), (Some(0.5), Some(1e-7), None));
}

#[test]
fn the_dialect_s_settings_are_read() {
    let details = lower(
        "constant Integer N = 9; Real u[N], v[2, 2]; equation der(u) = -u; der(v) = -v;
        annotation(experiment(MMO_Solver = CVODE_BDF, MMO_Period = {1/4}, Jacobian = Dense,
          MMO_Output = {u[1:N/2:N], v[2, :], v[:], u[N/2]}, MMO_LPS = 4, MMO_RandomSeed = 7,
          Tolerance = {1e-3}, AbsTolerance = {1e-4, 1e-6}));",
    )
    .details;
    let settings = details.settings;
    assert_eq!(settings.outputs, ["u[1]", "u[5]", "u[9]", "v[2,1]", "v[2,2]", "v", "u[4]"]);
    assert_eq!(
        (settings.interval, settings.rtol, settings.atol),
        (Some(0.25), Some(1e-3), Some(1e-6))
    );
    assert_eq!((settings.method, settings.seed), (Some("rosenbrock"), Some(7)));
    assert!(settings.method_note.unwrap().contains("CVODE_BDF"));
    assert!(details.notes[0].contains("the least, 1e-6, is used"));
}

#[test]
fn the_stiff_part_of_the_mixed_mode_is_read() {
    let details = |part: &str| {
        let experiment = format!("experiment(MMO_Solver = LIQSS_BDF, MMO_BDF_Part = {{{part}}})");
        lower(&format!("Real u[4]; equation der(u) = -u; annotation({experiment});")).details
    };
    let settings = details("u[3:4]").settings;
    assert_eq!((settings.method, settings.method_note), (Some("mixed-mode"), None));
    assert_eq!(settings.implicit_part, ["u[3]", "u[4]"]);
    assert!(details("nothing").notes[0].contains("`MMO_BDF_Part` is no list of variables"));
}

#[test]
fn bad_settings_are_refused() {
    for (setting, words) in [
        ("Stoptime = 1", "did you mean `StopTime`?"),
        ("StopTime = 1/0", "`StopTime` is inf"),
        ("Interval = 0", "must be a positive number"),
        ("Tolerance = {-1}", "must be a positive number"),
        ("MMO_Solver = DOPPRI", "did you mean `DOPRI`?"),
        ("MMO_Output = {nothing}", "unknown name `nothing`"),
    ] {
        assert_refused(&format!("annotation(experiment({setting}));"), words);
    }
}
