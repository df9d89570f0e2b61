//! Time series, and CSV files as people save them.

use saltus_experiment::{Error, Report};

use crate::common::*;

const FED: &str = "run = { start = 0, stop = 4 }
    connections = [{ from = 'Data.flow', to = 'Tank.u' }]
    models.Tank.file = 'tank.mo'
    [models.Data]
    series = 'data.csv'\n";

fn feed(csv: &[u8], keys: &str, flags: &str) -> Result<Report, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), csv).unwrap();
    let loader = loader().file(folder.path().join("tank.mo"), TANK);
    attempt(&loader.parse(folder.path().join("test.toml"), format!("{FED}{keys}"))?, flags)
}

#[track_caller]
fn integral(csv: &str, keys: &str, flags: &str) -> f64 {
    let report = feed(csv.as_bytes(), keys, flags).unwrap_or_else(|error| panic!("{csv}: {error}"));
    report.value("Tank.x").unwrap()
}

#[test]
fn a_series_is_interpolated_or_held_and_stays_level_beyond_its_ends() {
    let csv = "time,flow\n1,2\n2,4\n2,0\n3,1\n";
    for flags in ["", "method = 'qss2'", "method = 'qss3'"] {
        assert!((integral(csv, "", flags) - (2.0 + 3.0 + 0.5 + 1.0)).abs() < 1e-9, "{flags}");
    }
    for flags in ["", "method = 'euler'; step = 0.3"] {
        assert!((integral(csv, "interpolation = 'hold'", flags) - 5.0).abs() < 1e-12, "{flags}");
    }
    assert!((integral(csv, "", "start = 1.5; stop = 2") - 1.75).abs() < 1e-12);
}

#[test]
fn a_fixed_step_follows_a_series_and_its_bends() {
    let csv = "time,flow\n0,0\n1.25,5\n2,2\n2.5,2\n4,8\n";
    for step in [1.0, 0.3, 4.0] {
        let found = integral(csv, "", &format!("method = 'rk4'; step = {step:?}"));
        assert!((found - (3.125 + 2.625 + 1.0 + 7.5)).abs() < 1e-12, "{step}: {found}");
    }
}

/// Under x' = u - x, each change of u's slope by s at t0 adds s (t - t0 - 1 + exp(t0 - t)).
#[test]
fn rk4_keeps_its_order_under_a_series() {
    let lag = "model Lag input Real u; Real x; equation der(x) = u - x; end Lag;";
    let loader =
        loader().file("tank.mo", lag).file("data.csv", "time,flow\n0,0\n1.37,1.37\n4,-1.26");
    let study = loader.parse("test.toml", FED).unwrap();
    let ramp = |t: f64| t - 1.0 + (-t).exp();
    let [coarse, fine] = [0.2, 0.025].map(|step| {
        let report = run(&study, &format!("method = 'rk4'; step = {step}"));
        (report.value("Tank.x").unwrap() - (ramp(4.0) - 2.0 * ramp(4.0 - 1.37))).abs()
    });
    assert!((coarse / fine).log2() / 3.0 > 3.7, "{coarse} and {fine}");
}

/// The clock is held at 0, 1, 2, 3 over the four steps, or with a lag at 0, 0, 1, 2. The bend at
/// 2.5 ends a step, and so the lagging clock is 2 from there.
#[test]
fn other_inputs_are_still_held_beside_a_series() {
    for (synchronised, held) in [(true, 6.0), (false, 3.5)] {
        let text = format!(
            "connections = [{{ from = 'Data.flow', to = 'B.u' }}, {{ from = 'A.x', to = 'B.v' }}]
            models.Data.series = 'data.csv'
            models.A.modelica = 'model A Real x; equation der(x) = 1; end A;'
            models.B.modelica = 'model B input Real u, v; Real x, y; equation der(x) = u; der(y) = v; end B;'
            models.B.method-parameters.synchronisation = {synchronised}"
        );
        let loader = loader().file("data.csv", "time,flow\n0,0\n1,2\n2,0\n2.5,2\n4,0");
        let report =
            run(&loader.parse("test.toml", text).unwrap(), "method = 'rk4'; step = 1; stop = 4");
        assert_near(&report, "B.x", 4.0, 1e-12);
        assert_near(&report, "B.y", held, 1e-12);
    }
}

#[test]
fn every_way_of_saving_reads_the_same() {
    let expected = (1500.5 - 0.25) / 2.0 * 4.0;
    for csv in [
        "time,flow\n0,1500.5\n4,-0.25",
        "time;flow\r\n0;1500,5\r\n4;-0,25\r\n",
        "time;flow\n0;1.500,5\n4;−0,25\n",
        "time;flow\n0;1\u{202f}500,5\n4;-2,5E-1\n",
        "time;flow\n0;1500.5\n4;-0.25\n",
        "time\tflow\n0\t1500,5\n4\t-0,25\n",
        "time | flow\n0 | 1500.5\n4 | -.25\n",
        "  time    flow\n  0  1500.5\n  4   -0.25  \n",
        "\"time\",\"flow\"\n\"0\",\"1,500.5\"\n\"4\",\"-0.25\"\n",
        "time,flow\n0,\"1500,5\"\n4,\"-0,25\"\n",
        "sep=;\ntime;flow\n0;1500,5\n4;-0,25\n",
        "Gauge 12, upstream\n\ntime,flow\n\n0,1500.5\n,\n4,-0.25\n\n",
        "Flow at the weir;;\nYear;2024;\n;;\ntime;flow;\n0;1500,5;\n4;-0,25;\n",
        "# exported, 2024\ntime,flow\n0,1500.5\n#gap, of a day\n4,-0.25\n",
        "\"\",\"time\",\"flow\"\n\"1\",0,1500.5\n\"2\",4,-0.25\n",
        "note,flow,Time\n\"dry, \"\"cold\"\"\nday\",1500.5,0\nwet,NA,1\n,,2\nwet,-0.25,4\n",
        "time,flow\n0,1500.5\n4,(0.25)\n",
        "time;flow\n0;1500,5\n4;0,25-\n",
        "time,flow\ns,m3/s\n0,1500.5\n4,-0.25\n",
        "Weir 7\ntime;flow;share\n[days];[l per s];1\n0;1500,5;0\n4;-0,25;0\n",
        "time,flow\n-,-\n0,1500.5\n4,-0.25\n",
        "```csv\ntime,flow\n0,1500.5\n4,-0.25\n```\n",
        "# made by savetxt\n# time flow\n0 1500.5\n4 -0.25\n",
        "#\"time\"\t\"flow\"\n0\t1500.5\n4\t-0.25\n",
        "time,flow\n0,1500.5\ntime,flow\n4,-0.25\n",
    ] {
        assert!((integral(csv, "", "") - expected).abs() < 1e-9, "{csv}");
    }
}

#[test]
fn encodings_read_the_same() {
    let csv = "Débit à 20 °C\r\ntime;flow\r\n0;0,5\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{csv}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = csv.chars().map(|character| character as u8).collect();
    for bytes in [utf16, latin1, format!("\u{feff}{csv}").into_bytes()] {
        assert_near(&feed(&bytes, "", "").unwrap(), "Tank.x", 2.0, 1e-12);
    }
}

#[test]
fn what_is_doubtful_is_refused_with_its_line() {
    for (csv, line, words) in [
        ("time;flow\n0;1.500\n4;2.250\n", 2, "could be 1.5 or 1500"),
        ("time\tflow\n0\t1,500\n", 2, "could be 1500 or 1.5"),
        ("time;flow\n0;1,5\n4;2.5\n", 3, "another decimal mark"),
        ("time,flow\n0,1,5\n", 2, "semicolons"),
        ("time,flow\n2024-01-31,1\n", 2, "not dates"),
        ("time,flow\n2,1\n1,1\n", 3, "must not go back"),
        ("time,flow\n0,1\n1,12 l/s\n", 3, "`12 l/s` is not a number"),
        ("time,flow\n0,1\n1,inf\n", 3, "`inf` is not a number"),
        ("time,flow\n0,1\n#DIV/0!,2\n", 3, "`#DIV/0!` is not a number"),
        ("time,flow\n0,1\n#REF!\n", 3, "`#REF!` is not a number"),
        ("time,flow\n0,\n1,\n", 1, "the column `flow` has no values"),
        ("time,flow\n0,1\nTotal,1\n", 3, "`Total` is not a number"),
        ("time,flow,flow\n0,1,2\n", 1, "two columns are named `flow`"),
        ("time,flow\n0,\"1\n", 2, "never closed"),
        ("time,flow\n", 1, "no rows"),
        ("0,1\n1,2\n", 1, "needs a header"),
        ("", 1, "needs a header"),
    ] {
        let error = feed(csv.as_bytes(), "", "").expect_err(csv);
        assert_says(&error, words);
        assert_eq!(error.line(), Some(line), "{error}");
    }
}

#[test]
fn a_column_that_is_dropped_or_read_by_a_convention_gets_a_warning() {
    let warnings = |csv: &str| {
        loader().file("data.csv", csv).parse("test.toml", FED).unwrap().warnings().concat()
    };
    for (csv, words) in [
        (
            "time,flow,rain\n0,1,2\n1,1,<0.1\n",
            "the column `rain` is left out: `<0.1` is not a number",
        ),
        ("time,flow,share\n0,1,12%\n", "the column `share` is left out"),
        ("flow,day,x\n0,1,2\n", "the first column, `flow`, is taken for the time"),
        ("time,flow,rain\n0,1,\n", "`rain` has no values"),
        ("time,flow\n0,(1.5)\n", "read as negative"),
        ("time,flow\nd,mm\n0,1\n", "taken for units"),
    ] {
        assert!(warnings(csv).contains(words), "{csv}: {}", warnings(csv));
    }
    assert_eq!(warnings("time,flow,remark\n0,1,dry\n1,2,gauge 2 wet\n"), "");
}
