//! What the front end accepts and refuses. The command line's tests run the models.

mod classes;
mod encodings;
mod errors;
mod fuzzing;
mod limits;
mod overloading;
mod settings;
mod structure;
mod values;

use saltus_modelica::{Error, Lowered, Options, Source};

fn source(body: &str) -> Result<Source, Error> {
    Source::parse("m.mo", &format!("model m\n{body}\nend m;\n"))
}

fn lower_with(body: &str, overrides: &[(&str, f64)]) -> Result<Lowered, Error> {
    let mut options = Options::default();
    options.values = overrides.iter().map(|&(name, value)| (name.into(), value)).collect();
    source(body)?.lower(&options)
}

#[track_caller]
fn lower(body: &str) -> Lowered {
    lower_with(body, &[]).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_refused(body: &str, words: &str) {
    let shown = &body[..body.len().min(300)];
    let Err(error) = lower_with(body, &[]) else { panic!("accepted: {shown}") };
    assert!(error.message().contains(words), "expected {words:?} for {shown}\n{error}");
    assert!(error.line().is_some(), "no place in {error}");
}

fn constant(lowered: &Lowered, name: &str) -> Option<f64> {
    lowered.details.constants.iter().find(|constant| constant.name == name)?.value
}
