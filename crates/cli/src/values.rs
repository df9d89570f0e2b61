//! Reading the values of flags.

use std::path::{Path, PathBuf};

use saltus::VariablePath;

type Result<T> = std::result::Result<T, String>;

/// When a row is recorded.
#[derive(Clone, Copy)]
pub(crate) enum Every {
    Interval(f64),
    Step,
    Event,
}

pub(crate) fn finite(text: &str) -> Result<f64> {
    let text = text.trim();
    match text.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        Ok(_) => Err("expected a finite number".into()),
        Err(_) if text.replace(',', ".").parse::<f64>().is_ok() => {
            Err("expected a number with a decimal point and no comma".into())
        }
        Err(_) => Err("expected a number".into()),
    }
}

pub(crate) fn positive(text: &str) -> Result<f64> {
    Some(finite(text)?).filter(|&number| number > 0.0).ok_or("expected a number above 0".into())
}

pub(crate) fn not_negative(text: &str) -> Result<f64> {
    Some(finite(text)?).filter(|&number| number >= 0.0).ok_or("expected 0 or more".into())
}

pub(crate) fn count(text: &str) -> Result<u64> {
    text.trim()
        .parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or("expected a whole number above 0".into())
}

/// `NAME=VALUE`.
pub(crate) fn assignment(text: &str) -> Result<(String, f64)> {
    let (name, value) = named(text).ok_or("expected NAME=VALUE")?;
    match value {
        "true" | "false" => Ok((name, f64::from(value == "true"))),
        _ => Ok((name, finite(value)?)),
    }
}

/// `Q` or `VAR=Q`.
pub(crate) fn quantum(text: &str) -> Result<(Option<String>, f64)> {
    match named(text) {
        Some((name, value)) => Ok((Some(name), positive(value)?)),
        None => Ok((None, positive(text)?)),
    }
}

fn named(text: &str) -> Option<(String, &str)> {
    let (name, value) = text.rsplit_once('=').filter(|(name, _)| !name.trim().is_empty())?;
    Some((name.trim().to_owned(), value.trim()))
}

pub(crate) fn every(text: &str) -> Result<Every> {
    match text {
        "step" | "steps" => Ok(Every::Step),
        "event" | "events" => Ok(Every::Event),
        _ => positive(text).map(Every::Interval).map_err(|why| why + ", `step` or `event`"),
    }
}

/// `X,Y`, where either may have commas within its brackets.
pub(crate) fn pair(text: &str) -> Result<(String, String)> {
    match VariablePath::list(text).map(VariablePath::as_str).collect::<Vec<_>>()[..] {
        [x, y] if !x.is_empty() && !y.is_empty() => Ok((x.into(), y.into())),
        _ => Err("expected two variables, as in x,y".into()),
    }
}

pub(crate) fn table(text: &str) -> Result<PathBuf> {
    match extension(text).as_str() {
        "csv" | "parquet" => Ok(text.into()),
        _ if text == "-" => Ok(text.into()),
        "svg" | "png" | "html" => Err("this is for a table; use --plot for a plot".into()),
        _ => Err("expected a name that ends in .csv or .parquet, or - for standard output".into()),
    }
}

pub(crate) fn picture(text: &str) -> Result<PathBuf> {
    match extension(text).as_str() {
        "svg" | "png" | "html" => Ok(text.into()),
        "csv" | "parquet" => Err("this is for a plot; use --out for a table".into()),
        _ => Err("expected a name that ends in .svg, .png or .html".into()),
    }
}

fn extension(text: &str) -> String {
    Path::new(text).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}
