//! Telling a row of units from a row of names.

use super::fields::Field;
use super::numbers::{Readings, is_missing};

/// Symbols that take a prefix of the SI.
const SYMBOLS: &str = "m g s A K mol cd Hz N Pa J W C V F Ω ohm S T H l L M bar Wh cal eV";
const PREFIXES: [&str; 12] = ["", "p", "n", "µ", "μ", "u", "m", "c", "d", "h", "k", "M"];
const WORDS: &str = "sec second min minute h hr hour d day week month y yr year % ‰ ° °c °f degc degf \
    deg rad ha ppm ppb rpm psi ft in lb mph meter metre litre liter count unit per";

/// Whether `row` holds units and perhaps blanks, and nothing else.
pub(super) fn is_units(row: &[Field<'_>]) -> bool {
    let is_blank = |text: &str| is_missing(text) || text == "1";
    let mut cells = row.iter().map(|field| &*field.text).filter(|text| !is_blank(text)).peekable();
    if cells.peek().is_none() {
        return row.iter().all(|field| field.text == "-");
    }
    cells.all(is_unit)
}

/// A unit without the brackets around it.
pub(super) fn bare(text: &str) -> &str {
    let inside = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    inside('[', ']').or_else(|| inside('(', ')')).unwrap_or(text)
}

fn is_unit(text: &str) -> bool {
    if bare(text) != text {
        return bare(text) == "1" || !Readings::of(text).is_number();
    }
    let separates = |c: char| c.is_numeric() || " /*·.^-⁻()".contains(c);
    let mut factors = text.split(separates).filter(|factor| !factor.is_empty()).peekable();
    let has_amount =
        text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !text.starts_with("1/");
    !has_amount && factors.peek().is_some() && factors.all(is_factor)
}

fn is_factor(text: &str) -> bool {
    let is_symbol = |rest: &str| SYMBOLS.split(' ').any(|symbol| symbol == rest);
    let word = text.to_lowercase();
    PREFIXES.iter().any(|prefix| text.strip_prefix(prefix).is_some_and(is_symbol))
        || WORDS.split(' ').any(|known| {
            word == known || (known.len() > 2 && word.strip_suffix('s') == Some(known))
        })
}
