//! FMUs of our own, which fail on any call that the standard forbids, against their closed forms.

mod cosimulation;
mod exchange;
mod files;

use saltus_fmi::Fmu;
use saltus_fmus::Parts;

const VERSIONS: [u32; 2] = [2, 3];

/// Reads an FMU, and sets some values.
fn read(parts: &Parts, values: &[(&str, f64)]) -> Fmu {
    let mut fmu = Fmu::from_bytes("test.fmu", parts.zip()).unwrap();
    for (name, value) in values {
        fmu.set(name, *value).unwrap();
    }
    fmu
}

#[track_caller]
fn assert_near(got: f64, exact: f64, within: f64) {
    assert!((got - exact).abs() <= within, "{got} is not within {within:e} of {exact}");
}

#[track_caller]
fn assert_has(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "expected {words:?} in:\n{text}");
}
