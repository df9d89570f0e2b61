//! The TOML format: its keys, its errors and their places.

use saltus_experiment::file::{Connection, Model};
use saltus_experiment::{Experiment, Loader};

use crate::common::*;

/// Has every key of format 1. It must open for as long as Saltus exists.
pub(crate) const EVERYTHING: &str = include_str!("../library/everything.toml");

#[test]
fn a_file_with_every_key_runs_and_survives_a_round_trip() {
    let folder = tempfile::tempdir().unwrap();
    let study =
        Loader::new().output_folder(folder.path()).read(library().join("everything.toml")).unwrap();
    assert_eq!(run(&study, "").time(), 2.0);
    let experiment = Experiment::from_toml(EVERYTHING).unwrap();
    assert_eq!(Experiment::from_toml(&experiment.to_toml().unwrap()).unwrap(), experiment);
}

#[test]
fn an_experiment_can_be_put_together_in_rust() {
    let mut source = Model::file("decay.mo");
    source.parameters.insert("k", 2.0);
    let mut experiment = Experiment::default();
    experiment.models.insert("Source", source);
    experiment.models.insert("Tank", Model::file("tank.mo"));
    experiment.connections.push(Connection::new("Source.x", "Tank.u"));
    let report = run(&loader().load(experiment).unwrap(), "");
    assert_near(&report, "Tank.x", (1.0 - (-2.0f64).exp()) / 2.0, 1e-6);
}

#[test]
fn a_study_moves_with_its_sources() {
    let study = loader().read(library().join("everything.toml")).unwrap();
    let moved = |path| {
        std::path::Path::new("elsewhere")
            .join(std::path::Path::strip_prefix(path, library()).unwrap())
    };
    let copy =
        study.sources().fold(Loader::new(), |loader, (path, text)| loader.file(moved(path), text));
    let copy = copy.read(moved(study.sources().next().unwrap().0)).unwrap();
    let value = |study: &saltus_experiment::Study| {
        study.prepare_without_views(&flags("")).unwrap().execute().unwrap().value("Field.Prey.X")
    };
    assert_eq!(value(&copy).unwrap(), value(&study).unwrap());
}

/// Each mistake is at the `@`, which is taken out.
#[test]
fn mistakes_are_explained_at_their_place() {
    const A: &str = "[models.A]\nfile = 'decay.mo'\n";
    const B: &str = "[models.B]\nfile = 'tank.mo'\n";
    let link = |from, to| format!("{A}{B}[[connections]]\n{from}\n{to}");
    for (text, words) in [
        (format!("{A}@methd = 'rk4'"), "unknown key `methd`; did you mean `method`?"),
        (format!("{A}method-parameters = {{ @timestp = 1 }}"), "did you mean `timestep`?"),
        (format!("[@rum]\nstop = 1\n{A}"), "did you mean `run`?"),
        (format!("[run]\nstop = @'long'\n{A}"), "expected a number"),
        (format!("[run]\n@step = -1\n{A}"), "`step` must be positive"),
        (format!("[run]\nstart = 2\n@stop = 1\n{A}"), "cannot stop at 1.0"),
        (format!("[run]\nvalues.@'C.k' = 1\n{A}"), "no parameter or variable `C.k`"),
        (format!("@format = 2\nnovelty = 1\n{A}"), "format 1 only"),
        (format!("{A}@method = 'eulr'"), "did you mean `euler`?"),
        (format!("{A}parameters = {{ @kk = 1 }}"), "did you mean `k`?"),
        (format!("{A}parameters = {{ @k = 'one' }}"), "`k` must be a number"),
        (format!("{A}method-parameters.DeltaQ = {{ @y = 1 }}"), "no state `y`"),
        (format!("{A}method-parameters = {{ @timestep = 0 }}"), "`step` must be positive"),
        (format!("[conditions.fine]\n{A}@conditions = 'fin'"), "did you mean `fine`?"),
        (format!("{A}@connections = [{{ from = 'A.x', to = 'B.u' }}]"), "above its first table"),
        ("[models.@A]\nmethod = 'rk4'".into(), "exactly one of"),
        ("[models.@'A.B']\ntype = 'Counter'".into(), "may not hold a dot"),
        ("[models.A]\n@file = 'absent.mo'".into(), "absent.mo"),
        ("[models.A]\n@type = 'Sier'".into(), "did you mean `Seir`?"),
        ("[models.A]\n@type = '../library/Seir'".into(), "not a registered model"),
        (link("@from = 'Aa.x'", "to = 'B.u'"), "unknown model `Aa`; did you mean `A`?"),
        (link("@from = 'A.y'", "to = 'B.u'"), "`A` has no output `y`"),
        (link("from = 'A.x'", "to = ['B.u', @'B.v']"), "`B` has no input `v`"),
        (link("from = 'A.x'", "@to = 'B'"), "`B` is not a port"),
        (link("from = 'A.x'", "@to = 'B.x'"), "it is a state and not an input"),
        (link("from = 'A.x'", "@to = 'B.perturb'"), "takes a perturbation"),
        (
            format!("{A}[[perturbations]]\nat = 1\nset = 0\n@variable = 'A.k'"),
            "`A` has no state `k`",
        ),
        (format!("{A}@[[perturbations]]\nat = 1\nvariable = 'A.x'"), "either `set` or `add`"),
        (link("from = 'A.x'", "@to = 'B.x'"), "`A.x` sends a continuous signal"),
        ("[models.A]\nfile = \"models\\@a.mo\"".into(), "with `/`, or in single quotes"),
        ("[models.A]\nfile = \"C:\\U@sers\"".into(), "with `/`, or in single quotes"),
        ("[models.A]\n@file = \"models\\tank.mo\"".into(), "with `/`, or in single quotes"),
        (format!("{A}[@perturbations]\nat = 1"), "write `[[perturbations]]`"),
        (format!("{A}[@connections]\nfrom = 'A.x'"), "write `[[connections]]`"),
        (format!("[run]\n@stop = 2020-01-01\n{A}"), "`stop` cannot be a date"),
        (format!("{A}[[perturbations]]\n@at = [2020-01-01]"), "`at` cannot be a date"),
        (format!("{A}[sweep]\ngrid.@A.k = [1, 2]"), "write `\"A.k\"`"),
        (format!("{A}[sweep]\ngrid.@A.k = {{ from = 1, to = 2 }}"), "write `\"A.k\"`"),
        (format!("{A}[sweep]\nlist = [{{ @A.k = 1 }}]"), "write `\"A.k\"`"),
        (format!("[run]\nvalues.@A.k = 1\n{A}"), "write `\"A.k\"`"),
        (format!("{A}[views.v]\non = @'event'"), "did you mean `events`?"),
        (format!("{A}[views.v]\n@every = 0"), "must be positive"),
        (format!("{A}[views.v]\n@variables = 'A.y'"), "`A.y`"),
        (format!("{B}sample.@u = 0"), "the period of `u`"),
    ] {
        let before = &text[..text.find('@').unwrap()];
        let place =
            (before.matches('\n').count() + 1, before.rsplit('\n').next().unwrap().len() + 1);
        let error = refusal(&text.replace('@', ""));
        assert_says(&error, words);
        assert_eq!(
            (error.file(), error.line().zip(error.column())),
            (Some("test.toml"), Some(place)),
            "{error}"
        );
    }
}

#[test]
fn a_shared_value_needs_only_one_taker() {
    let text = "conditions.shared.parameters.k = 2
        models.A = { file = 'decay.mo', conditions = 'shared' }
        models.B = { type = 'Counter', conditions = 'shared' }";
    assert_near(&run(&experiment(text), ""), "A.x", (-2.0f64).exp(), 1e-6);
    assert_says(&refusal(&text.replace(".k =", ".q =")), "no parameter or variable `q`");
}

#[test]
fn settings_are_layered() {
    let study = experiment(
        "run = { stop = 1, method = 'euler', step = 0.5 }
        conditions.fine = { method-parameters.step = 0.25, parameters.k = 2 }
        models.Plain.file = 'decay.mo'
        models.Shared = { file = 'decay.mo', conditions = ['fine'] }
        [models.Group]
        method-parameters.step = 0.125
        models.Heir.file = 'decay.mo'
        models.Own = { file = 'decay.mo', conditions = ['fine'], parameters.k = 1 }",
    );
    // A step of Euler's method multiplies x by 1 - k h.
    let check = |flags, expected: [f64; 4]| {
        let report = run(&study, flags);
        for (name, x) in
            ["Plain.x", "Shared.x", "Group.Heir.x", "Group.Own.x"].into_iter().zip(expected)
        {
            assert_near(&report, name, x, 1e-15);
        }
    };
    check("", [0.25, 0.0625, 0.875f64.powi(8), 0.75f64.powi(4)]);
    check("step = 1", [0.0, -1.0, 0.0, 0.0]);
    check("step = 1; values.k = 0.5", [0.5; 4]);
    check("step = 1; values = { 'Group.k' = 0.5, 'Group.Own.x' = 4 }", [0.0, -1.0, 0.5, 2.0]);
}

#[test]
fn flags_replace_the_quanta_of_the_file() {
    let study = experiment(
        "[models.A]\nfile = 'tank.mo'\nvariables.u = 1\nmethod = 'qss1'\nmethod-parameters.DeltaQ.x = 0.25",
    );
    for (flags, steps) in
        [("", 4), ("quantum = 0.125", 8), ("quanta.x = 0.5", 2), ("atol = 0.0625", 16)]
    {
        assert_eq!(run(&study, &format!("stop = 1.01; {flags}")).steps(), steps, "{flags}");
    }
}

#[test]
fn lists_fill_arrays() {
    let study = experiment(
        "[models.A]
        modelica = 'model M parameter Real k[2,2] = zeros(2,2); Real x[2]; equation der(x[1]) = k[1,2]; der(x[2]) = k[2,1]; end M;'
        parameters.k = [[0, 2], [3, 0]]
        variables.x = [10, 20]",
    );
    let report = run(&study, "");
    assert_near(&report, "A.x[1]", 12.0, 1e-12);
    assert_near(&report, "A.x[2]", 23.0, 1e-12);
}

#[test]
fn deep_nesting_is_refused() {
    let path = "models.A.".repeat(35);
    assert_says(&refusal(&format!("{path}type = 'Counter'")), "nest more than 32");
    refusal(&format!("x = {}", "[".repeat(100_000)));
    refusal(&format!("{}x = 1", "a.".repeat(100_000)));
}

#[test]
fn errors_have_kinds() {
    use saltus_experiment::ErrorKind::{Invalid, Read, Syntax, Type, UnknownName};
    for (text, kind) in [
        ("models.A.file = 'absent.mo'", Read),
        ("models.A = {", Syntax),
        ("models.A.type = 'Absent'", UnknownName),
        ("models.A = { file = 'decay.mo', method = 'absent' }", UnknownName),
        ("models.A = { file = 'decay.mo', parameters.absent = 1 }", UnknownName),
        (
            "connections = [{ from = 'A.absent', to = 'A.x' }]\nmodels.A.file = 'decay.mo'",
            UnknownName,
        ),
        (
            "connections = [{ from = 'A.x', to = 'B.in' }]\nmodels = { A.file = 'decay.mo', B.type = 'Sink' }",
            Type,
        ),
        ("run.step = -1\nmodels.A.file = 'decay.mo'", Invalid),
    ] {
        assert_eq!(refusal(text).kind(), kind, "{text}");
    }
}

#[test]
fn what_pasting_leaves_in_a_file_is_named() {
    for (text, words) in [
        ("```toml\nmodels.A.file = 'decay.mo'\n```", "fence"),
        ("\nmodels.A.file = “decay.mo”", "curly quotes"),
        ("models.A.file\u{a0}= 'decay.mo'", "no-break"),
    ] {
        assert_says(&refusal(text), words);
    }
}
