//! The known answers of `tests/cases`.
//!
//! Integers must match exactly. Reals must be `within` that distance (a fraction of the answer if
//! `relative`), or else within the method's tolerance times max(1, |answer|).

use serde_json::Value;

use crate::{Finished, Folder, tests_folder};

const STEPPED: (&str, f64) = ("--rtol 1e-9 --atol 1e-12", 1e-5);
const QUANTIZED: (&str, f64) = ("--rtol 1e-8 --atol 1e-9", 1e-4);

fn cases(file: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(tests_folder().join(format!("cases/{file}.toml"))).unwrap();
    toml::from_str::<Value>(&text).unwrap()["case"].as_array().unwrap().clone()
}

/// Runs the cases that are for all methods under `method`, or else those that name their own. Those
/// that `linear` refuses are left out.
fn check(files: &[&str], method: Option<(&str, (&str, f64))>) {
    let (flags, tolerance) = match method {
        Some((name, (flags, tolerance))) => (format!("--method {name} {flags}"), tolerance),
        None => (String::new(), STEPPED.1),
    };
    let mut cases: Vec<_> = files.iter().flat_map(|file| cases(file)).collect();
    cases.retain(|case| (case["methods"] == "all") == method.is_some());
    assert!(!cases.is_empty());
    let mut faults = Vec::new();
    for case in cases {
        let model = tests_folder().join("cases").join(case["model"].as_str().unwrap());
        let line =
            format!("run --json --timeout 120 {} {flags}", case["args"].as_str().unwrap_or(""));
        let finished: Finished = Folder::new().command(&line).arg(model).output().unwrap().into();
        if [&finished.stdout, &finished.stderr].iter().any(|it| it.contains("the method `linear`"))
        {
            continue;
        }
        let found = compare(&case, &finished, tolerance);
        faults.extend(found.into_iter().map(|fault| format!("{}: {fault}", case["name"])));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn compare(case: &Value, finished: &Finished, tolerance: f64) -> Vec<String> {
    let status = case["status"].as_str().unwrap_or("finished");
    if finished.code != Some(i32::from(status == "failed")) {
        return vec![format!("exit {:?}: {}", finished.code, finished.stderr)];
    }
    let is_close = |found: f64, answer: &Value| {
        let (exact, within) = (answer.as_f64().unwrap(), case["within"].as_f64());
        let allowed = match within {
            _ if answer.is_i64() => 0.0,
            _ if case["relative"] == true => within.unwrap_or(tolerance) * exact.abs(),
            _ => within.unwrap_or(tolerance * exact.abs().max(1.0)),
        };
        (found - exact).abs() <= allowed
    };
    let summary = finished.json();
    let finals = case["final"].as_object().into_iter().flatten();
    let numbers = finals
        .map(|(name, answer)| (&**name, &summary["final"][name], answer))
        .chain(case.get("time").map(|answer| ("time", &summary["time"], answer)));
    let mut faults: Vec<_> = numbers
        .filter(|(_, found, answer)| !found.as_f64().is_some_and(|found| is_close(found, answer)))
        .map(|(name, found, answer)| format!("{name} = {found}, expected {answer}"))
        .collect();
    if summary["status"] != status {
        faults.push(format!("{}, expected {status}", summary["status"]));
    }
    let message = summary["error"]["message"].as_str().unwrap_or("");
    if !message.contains(case["mentions"].as_str().unwrap_or("")) {
        faults.push(format!("{message:?} does not mention {}", case["mentions"]));
    }
    if let Some(range) = case.get("steps")
        && !(range[0].as_u64()..=range[1].as_u64()).contains(&summary["steps"].as_u64())
    {
        faults.push(format!("{} steps, expected {range}", summary["steps"]));
    }
    faults
}

macro_rules! methods {
    ($($name:ident $accuracy:ident,)*) => {$(
        #[test]
        fn $name() {
            check(&["events", "papers", "language", "algebraic", "numerics", "sliding", "components"], Some((&stringify!($name).replace('_', "-"), $accuracy)));
        }
    )*};
}

methods! {
    auto STEPPED,
    rk45 STEPPED,
    rosenbrock STEPPED,
    taylor STEPPED,
    linear STEPPED,
    qss2 QUANTIZED,
    qss3 QUANTIZED,
    liqss2 QUANTIZED,
    mliqss2 QUANTIZED,
    mixed_mode QUANTIZED,
}

#[test]
fn cases_with_their_own_flags() {
    check(
        &["events", "hard_events", "papers", "language", "algebraic", "numerics", "sliding"],
        None,
    );
}

#[test]
fn components_and_constructs() {
    check(&["components", "constructs"], None);
}

#[test]
fn benchmark_models() {
    check(&["bench"], None);
}
