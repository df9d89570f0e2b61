//! What assertions and `print` say.

use super::node::Id;

/// What comes of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// The run fails.
    Error,
    /// The run goes on, and the message is given once.
    Warning,
    /// The same, for a value that has left its `min` or `max`.
    Range,
    /// It is a line of the model's own output.
    Print,
}

/// How a number is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Format {
    /// As C's `%g` writes it.
    Real {
        /// The significant digits.
        digits: usize,
    },
    /// With no fraction.
    Integer,
    /// As `true` or `false`.
    Boolean,
    /// As the name that it numbers, from 1.
    Names(Vec<String>),
}

/// How a message is made from its values.
#[derive(Clone, Debug)]
pub enum Wording {
    /// The text before each value with that value's format, and the text after the last.
    Text(Vec<(String, Format)>, String),
    /// It is what the function with this number says, when the values are its arguments.
    Call(u32),
}

/// A text that may quote values.
#[derive(Clone, Debug)]
pub struct Message {
    /// What comes of it.
    pub level: Level,
    /// How it is made.
    pub wording: Wording,
    /// The expressions that it quotes.
    pub values: Vec<Id>,
}

impl Message {
    /// An error that quotes no value.
    pub fn error(text: impl Into<String>) -> Self {
        let wording = Wording::Text(Vec::new(), text.into());
        Self { level: Level::Error, wording, values: Vec::new() }
    }

    /// The text with these numbers for its values. Any that is lacking shows as `{}`.
    pub fn text(&self, values: &[f64]) -> String {
        let Wording::Text(pieces, last) = &self.wording else { return String::new() };
        let mut text = String::new();
        for (number, (before, format)) in pieces.iter().enumerate() {
            text += before;
            text += &values.get(number).map_or_else(|| "{}".to_owned(), |&it| format.show(it));
        }
        text + last
    }
}

impl Format {
    /// `value` in this format.
    pub fn show(&self, value: f64) -> String {
        match self {
            _ if !value.is_finite() => value.to_string(),
            Self::Real { digits } => general(value, (*digits).clamp(1, 17)),
            Self::Integer => format!("{value:.0}"),
            Self::Boolean => (value != 0.0).to_string(),
            Self::Names(names) => {
                let name = names.get((value as usize).wrapping_sub(1));
                name.cloned().unwrap_or_else(|| value.to_string())
            }
        }
    }
}

/// The shorter of the fixed and the exponential form, by the rule of C's `%g`.
fn general(value: f64, digits: usize) -> String {
    let trimmed = |number: &str| match number.contains('.') {
        true => number.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => number.to_owned(),
    };
    let exponential = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = exponential.split_once('e').expect("it has an exponent");
    let exponent: i32 = exponent.parse().expect("the exponent is a number");
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_are_written_as_c_writes_them() {
        let shown = [0.0, 100.0, 0.1 + 0.2, 1234567.0, -1.5e-5, 0.0001].map(|it| general(it, 6));
        assert_eq!(shown, ["0", "100", "0.3", "1.23457e+06", "-1.5e-05", "0.0001"]);
    }
}
