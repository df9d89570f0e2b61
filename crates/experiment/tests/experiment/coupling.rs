//! Connections, nesting, joining and timed perturbations.

use crate::common::*;

const SPLIT: &str = "
    connections = [{ from = 'Prey.X', to = 'Predator.X' }, { from = 'Predator.Y', to = 'Prey.Y' }]
    run.stop = 15
    conditions.rates.parameters = { alpha = 1.5, beta = 1, gamma = 1, delta = 3 }
    models.Prey = { type = 'LotkaVolterraX', conditions = 'rates', variables.X = 10 }
    models.Predator = { type = 'LotkaVolterraY', conditions = 'rates', variables.Y = 5 }";

const WHOLE: &str = "
    run.stop = 15
    [models.Both]
    type = 'LotkaVolterra'
    parameters = { alpha = 1.5, beta = 1, gamma = 1, delta = 3 }
    variables = { X = 10, Y = 5 }";

/// X and Y at time 15, to seven digits.
const TRUTH: (f64, f64) = (0.7137514, 0.0754078);

#[test]
fn splitting_a_model_under_an_adaptive_method_changes_nothing() {
    for flags in [
        "method = 'rk45'; rtol = 1e-9",
        "rtol = 1e-9",
        "method = 'qss3'; quanta = { X = 1e-8, Y = 1e-9 }",
        "method = 'rk4'; step = 0.001; join = true",
    ] {
        let (split, whole) = (run(&experiment(SPLIT), flags), run(&experiment(WHOLE), flags));
        assert_eq!(split.steps(), whole.steps(), "{flags}");
        assert_near(&split, "Prey.X", whole.value("Both.X").unwrap(), 1e-10);
        assert_near(&split, "Predator.Y", TRUTH.1, 1e-6);
        assert_eq!(split.value("Predator.X"), split.value("Prey.X"));
    }
}

#[test]
fn models_that_stay_apart_converge() {
    for flags in [
        "method = 'qss2'; quantum = 1e-7; join = false",
        "method = 'qss3'; quantum = 1e-8; join = false",
        "method = 'rk45'; rtol = 1e-10; join = false",
    ] {
        let report = run(&experiment(SPLIT), flags);
        assert_near(&report, "Prey.X", TRUTH.0, 1e-4);
        assert_near(&report, "Predator.Y", TRUTH.1, 1e-4);
    }
}

#[test]
fn paths_are_the_same_joined_or_not() {
    let study = experiment(
        "connections = [{ from = 'Farm.out', to = 'Pond.u' }, { from = 'Well.x', to = 'Trough.u' }]
        models.Pond.file = 'tank.mo'
        models.Farm.models.Spring = { file = 'decay.mo', parameters.k = 2 }
        models.Farm.connections = [{ from = 'Spring.x', to = 'out' }]
        models.Well.file = 'decay.mo'
        models.Trough.file = 'tank.mo'
        views.all = { on = 'finish', variables = ['Farm', 'Pond.x', 'Trough'] }",
    );
    for flags in
        ["rtol = 1e-9", "rtol = 1e-9; join = false", "method = 'qss3'; rtol = 1e-9; join = false"]
    {
        let mut report = run(&study, flags);
        assert_near(&report, "Pond.x", (1.0 - (-2.0f64).exp()) / 2.0, 1e-6);
        assert_near(&report, "Trough.x", 1.0 - (-1.0f64).exp(), 1e-6);
        let (_, table) = report.take_tables().remove(0);
        let names: Vec<_> = table.columns().map(|(column, _)| &column.name[..]).collect();
        assert_eq!(names, ["Farm.Spring.x", "Pond.x", "Trough.u", "Trough.x"]);
    }
}

#[test]
fn arrays_connect_whole_or_by_element() {
    let models = "
        models.A.modelica = 'model A output Real y[2](start = {1, 2}); equation der(y) = {0, 0}; end A;'
        models.B.modelica = 'model B input Real u[2]; Real x; equation der(x) = u[1] + 10*u[2]; end B;'";
    for (connections, x) in [
        ("{ from = 'A.y', to = 'B.u' }", 21.0),
        ("{ from = 'A.y[2]', to = 'B.u' }", 22.0),
        ("{ from = 'A.y[2]', to = 'B.u[1]' }, { from = 'A.y[1]', to = 'B.u[2]' }", 12.0),
    ] {
        for flags in ["", "method = 'euler'; step = 0.5"] {
            assert_near(
                &run(&experiment(&format!("connections = [{connections}]{models}")), flags),
                "B.x",
                x,
                1e-12,
            );
        }
    }
    let partly = format!("connections = [{{ from = 'A.y[1]', to = 'B.u[1]' }}]{models}");
    assert_says(&refusal(&partly), "u[2]");
    assert_near(&run(&experiment(&partly), "values.u = 5"), "B.x", 51.0, 1e-12);
}

#[test]
fn a_model_may_feed_itself() {
    let study = experiment(
        "connections = [{ from = 'A.x', to = 'A.u' }]\nmodels.A = { file = 'tank.mo', variables.x = 1 }",
    );
    assert_near(&run(&study, "method = 'rk4'; step = 0.01"), "A.x", 1.0f64.exp(), 1e-8);
}

#[test]
fn an_input_that_nothing_feeds_is_refused_before_the_run() {
    let error = refusal("models.A.file = 'tank.mo'");
    assert_says(&error, "`A`");
    assert_says(&error, "`u`");
}

#[test]
fn a_port_of_a_coupled_model_must_exist() {
    let text = "connections = [{ from = 'A.x', to = 'G.inflw' }]
        models.A.file = 'decay.mo'
        models.G = { models.B.file = 'tank.mo', connections = [{ from = 'inflow', to = 'B.u' }] }";
    assert_says(&refusal(text), "`G` has no input `inflw`; did you mean `inflow`?");
}

#[test]
fn perturbations_come_at_their_times_under_any_method() {
    let study = experiment(
        "run = { start = 10, stop = 14 }
        connections = [{ from = 'Level.x', to = 'Area.u' }]
        models.Level = { file = 'decay.mo', parameters.k = 0 }
        models.Area.file = 'tank.mo'
        perturbations = [
            { variable = 'Level.x', at = 8.3, every = 1, until = 12.5, add = 1 },
            { variable = 'Level.x', at = [14, 9, 13.05], set = -2 },
            { variable = 'Level.x', at = 14, add = 7 },
        ]",
    );
    let area = 0.3 + 2.0 + 3.0 + 4.0 * 0.75 - 2.0 * 0.95;
    for flags in [
        "",
        "join = false",
        "method = 'euler'; step = 0.5",
        "method = 'qss2'",
        "method = 'qss2'; join = false",
    ] {
        let report = run(&study, flags);
        assert_near(&report, "Area.x", area, 1e-9);
        assert_near(&report, "Level.x", 5.0, 0.0);
    }
}

#[test]
fn an_input_keeps_its_start_value_until_a_message_comes() {
    let study = experiment(
        "connections = [{ from = 'Valve.p', to = 'Tank.u' }]
        models.Valve = { type = 'Perturb', parameters = { sendTime = 0.25, message = 3 } }
        models.Tank = { file = 'tank.mo', variables.u = 1 }",
    );
    assert_near(&run(&study, ""), "Tank.x", 0.25 + 3.0 * 0.75, 1e-12);
}

#[test]
fn a_sampled_input_is_read_at_its_own_pace() {
    let study = experiment(
        "connections = [{ from = 'Ramp.x', to = 'Tank.u' }]
        models.Ramp = { file = 'tank.mo', variables.u = 1 }
        models.Tank = { file = 'tank.mo', sample.u = 0.25 }",
    );
    assert_near(&run(&study, ""), "Tank.x", 0.25 * (0.25 + 0.5 + 0.75), 1e-12);
}

/// The values are those of SciPy's DOP853 at a tolerance of 1e-13, restarted on each day.
#[test]
fn the_farmer_sprays_four_times() {
    let study = loader()
        .read(library().join("../../../../examples/models/ladybirds/ladybirds.toml"))
        .unwrap();
    for flags in [
        "rtol = 1e-10",
        "rtol = 1e-11; join = false",
        "method = 'qss3'; rtol = 1e-10",
        "method = 'rk4'; join = true",
    ] {
        let report = run(&study, flags);
        assert_near(&report, "Farmer.sprayings", 4.0, 0.0);
        assert_near(&report, "Field.Lice.X", 5361.877829455409, 1e-2);
        assert_near(&report, "Field.Ladybirds.Y", 28.037098444437984, 1e-4);
    }
}

#[test]
fn models_with_different_quanta_keep_them() {
    let study = experiment(
        "run = { stop = 1.01, method = 'qss1' }
        connections = [{ from = 'Coarse.u', to = 'Fine.u' }]
        models.Coarse = { file = 'tank.mo', variables.u = 1, method-parameters.quantum = 0.25 }
        models.Fine = { file = 'tank.mo', method-parameters.quantum = 0.125 }",
    );
    assert_eq!(run(&study, "").busiest_states(2), [("Fine.x".into(), 8), ("Coarse.x".into(), 4)]);
}

#[test]
fn a_dot_in_the_name_of_a_variable_is_no_part_of_the_hierarchy() {
    let study = experiment(
        r#"connections = [{ from = "A.'p.v'", to = "B.u" }]
        models.A.modelica = "model A parameter Real 'r.R' = 1; output Real 'p.v'; equation der('p.v') = 'r.R'; end A;"
        models.B.file = "tank.mo""#,
    );
    let mut run = study.prepare(&flags(r#"values."A.'r.R'" = 4"#)).unwrap();
    let view = saltus_observers::View::finish().variables(["A"]).to_memory();
    let view = run.observe(view);
    let report = run.execute().unwrap();
    assert!((report.observer(view).table()["A.'p.v'"][0] - 4.0).abs() < 1e-9);
    assert_near(&report, "B.x", 2.0, 1e-9);
}
