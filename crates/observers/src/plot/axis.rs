//! Ranges, scales, round ticks and their labels.

use saltus_archive::persist;

use crate::Column;

/// Values are held to this size, so that differences cannot overflow.
const HUGE: f64 = 1e307;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Range {
    pub(super) low: f64,
    pub(super) high: f64,
}

persist!(Range { keep: low, high; });

impl Range {
    pub(super) const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// The least range that holds the finite `values`.
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::EMPTY, Self::with)
    }

    #[inline]
    pub(super) fn with(self, value: f64) -> Self {
        if !value.is_finite() {
            return self;
        }
        let value = value.clamp(-HUGE, HUGE);
        self.union(Self { low: value, high: value })
    }

    #[inline]
    pub(super) fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn span(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// Whether the ends differ by no more than rounding.
    pub(super) fn is_flat(self) -> bool {
        self.span() <= (1e-14 * self.magnitude()).max(1e-300)
    }

    /// The same range, unless it is too narrow to divide.
    pub(super) fn widened(self) -> Self {
        if self.is_empty() {
            return Self { low: 0.0, high: 1.0 };
        }
        let half = if self.magnitude() > 1e-290 { 0.1 * self.magnitude() } else { 1.0 };
        if self.is_flat() { Self { low: self.low - half, high: self.high + half } } else { self }
    }

    /// Adds `share` of the span at each end.
    pub(super) fn padded(self, share: f64) -> Self {
        let range = self.widened();
        Self { low: range.low - share * range.span(), high: range.high + share * range.span() }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high end.
    #[inline]
    pub(super) fn fraction(self, value: f64) -> f64 {
        (value.clamp(-HUGE, HUGE) - self.low) / self.span()
    }

    pub(super) fn at(self, fraction: f64) -> f64 {
        self.low + fraction * self.span()
    }

    /// At most about `count` round values in the range, with their labels.
    pub(super) fn ticks(self, count: usize, whole: bool) -> Vec<(f64, String)> {
        let Self { low, high } = Self::of([self.low, self.high]);
        let least = ((high - low) / count as f64).max(if whole { 1.0 } else { 0.0 });
        let mut exponent = least.log10().floor() as i32;
        let power = 10f64.powi(exponent);
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least * 0.999);
        let step = factor.unwrap_or(10.0) * power;
        exponent += i32::from(factor.is_none());
        let first = (low / step - 1e-9).ceil();
        let values = (0..=count).map(|k| (first + k as f64) * step + 0.0);
        values
            .take_while(|&value| value <= high + 1e-9 * step)
            .map(|value| (value, label(value, exponent, self.magnitude())))
            .collect()
    }
}

#[derive(Clone)]
pub(super) struct Axis {
    pub(super) label: String,
    /// It runs from high to low on the vertical axis of a grid, whose first row is at the top.
    pub(super) range: Range,
    pub(super) scale: Scale,
}

/// What the coordinates along an axis stand for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    Linear,
    /// Values whose ticks belong on whole numbers only.
    Whole,
    /// The decimal logarithms of values.
    Log,
    /// Places in a list of names.
    Categories(Vec<String>),
}

impl Scale {
    pub(super) fn new(log: bool, whole: bool) -> Self {
        match (log, whole) {
            (true, _) => Self::Log,
            (false, true) => Self::Whole,
            (false, false) => Self::Linear,
        }
    }
}

impl Axis {
    /// At most about `count` round coordinates, with their labels.
    pub(super) fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        match &self.scale {
            Scale::Linear => self.range.ticks(count, false),
            Scale::Whole => self.range.ticks(count, true),
            Scale::Log => log_ticks(self.range, count),
            Scale::Categories(names) => (0..).map(f64::from).zip(names.iter().cloned()).collect(),
        }
    }
}

/// The coordinate of a value. On a logarithmic axis, one that is not positive has none that is finite.
#[inline]
pub(super) fn coordinate(value: f64, log: bool) -> f64 {
    if log { value.log10() } else { value }
}

/// `text [unit]`.
pub(super) fn with_unit(text: &str, unit: &str) -> String {
    if matches!(unit, "" | "1") { text.to_owned() } else { format!("{text} [{unit}]") }
}

/// `name: description [unit]`.
pub(super) fn caption(Column { name, description, unit, .. }: &Column) -> String {
    let colon = if description.is_empty() { "" } else { ": " };
    with_unit(&format!("{name}{colon}{description}"), unit)
}

/// Powers of ten; over fewer decades their multiples by 2 and 5 too; and within one, even steps.
fn log_ticks(exponents: Range, count: usize) -> Vec<(f64, String)> {
    if exponents.span() < 1.0 {
        let values = Range::of(
            [exponents.low, exponents.high].map(|exponent| 10f64.powf(exponent.min(307.0))),
        );
        return values
            .widened()
            .ticks(count, false)
            .into_iter()
            .map(|(value, text)| (value.log10(), text))
            .collect();
    }
    if exponents.span() > 2.5 {
        let raised = |digit: char| {
            digit.to_digit(10).and_then(|k| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(k as usize)).unwrap_or('⁻')
        };
        let power = |(exponent, text): (f64, String)| {
            (exponent, format!("10{}", text.chars().map(raised).collect::<String>()))
        };
        return exponents.ticks(count, true).into_iter().map(power).collect();
    }
    let mut ticks = Vec::new();
    for exponent in exponents.low.floor() as i32..=exponents.high.floor() as i32 {
        for value in [1.0, 2.0, 5.0].map(|factor| factor * 10f64.powi(exponent)) {
            if (exponents.low..=exponents.high).contains(&value.log10()) {
                ticks.push((value.log10(), label(value, exponent, value)));
            }
        }
    }
    ticks
}

/// Writes a multiple of ten to the `exponent`, in the notation that suits an axis of this size.
fn label(value: f64, exponent: i32, magnitude: f64) -> String {
    let size = magnitude.log10().floor() as i32;
    let text = if size >= -3 && (size < 6 || exponent < 4) {
        format!("{value:.*}", (-exponent).max(0) as usize)
    } else if value == 0.0 {
        "0".to_owned()
    } else {
        let own_size = (value.abs().log10() + 1e-12).floor() as i32;
        format!("{value:.*e}", (own_size - exponent).max(0) as usize)
    };
    text.replace('-', "−")
}

/// A time within `range`, to four digits of its span.
pub(super) fn rounded(value: f64, range: Range) -> String {
    let range = range.widened();
    let text = label(value, range.span().log10().floor() as i32 - 3, range.magnitude());
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let short = digits.trim_end_matches('0').trim_end_matches('.');
    format!("{}{exponent}", if digits.contains('.') { short } else { digits })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(low: f64, high: f64) -> String {
        let ticks = Range { low, high }.ticks(5, false);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct_at_every_scale() {
        assert_eq!(labels(0.0, 1.0), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(-12.0, 31.0), "−10 0 10 20 30");
        assert_eq!(labels(0.0, 2e-17), "0 5e−18 1.0e−17 1.5e−17 2.0e−17");
        assert_eq!(labels(1e9, 1e9 + 2.0), (0..5).map(half_past).collect::<Vec<_>>().join(" "));
    }

    #[test]
    fn logarithmic_ticks_suit_the_number_of_decades() {
        let labels = |low, high| {
            log_ticks(Range { low, high }, 5)
                .into_iter()
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(-4.2, 4.2), "10⁻⁴ 10⁻² 10⁰ 10² 10⁴");
        assert_eq!(labels(-0.5, 1.1), "0.5 1 2 5 10");
        assert_eq!(labels(0.0, 0.7), "1 2 3 4 5");
    }

    fn half_past(k: u8) -> String {
        format!("{:.1}", 1e9 + 0.5 * f64::from(k))
    }
}
