//! Numbers as spreadsheets write them.

/// Characters that only ever separate thousands.
const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// What a cell would mean under each decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Readings {
    pub(super) point: Option<f64>,
    pub(super) comma: Option<f64>,
}

impl Readings {
    pub(super) fn of(text: &str) -> Self {
        let (sign, digits) = accounting_negative(text).map_or((1.0, text), |digits| (-1.0, digits));
        let [point, comma] =
            [read(digits, '.', ','), read(digits, ',', '.')].map(|it| it.map(|it| sign * it));
        Self { point, comma }
    }

    pub(super) fn is_number(self) -> bool {
        self.point.or(self.comma).is_some()
    }
}

/// The digits of a negative number as ledgers write it: `(1.5)` or `1.5-`.
pub(super) fn accounting_negative(text: &str) -> Option<&str> {
    let enclosed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let digits = enclosed.or_else(|| text.strip_suffix(['-', '−']))?.trim();
    digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',').then_some(digits)
}

/// Whether a cell stands for a value that is missing.
pub(super) fn is_missing(text: &str) -> bool {
    let spellings = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"];
    spellings.iter().any(|spelling| text.eq_ignore_ascii_case(spelling))
}

fn read(text: &str, mark: char, thousands: char) -> Option<f64> {
    if mark == '.'
        && let Ok(number) = text.parse::<f64>()
    {
        return number.is_finite().then_some(number);
    }
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E']).unwrap_or(text.len()));
    let groups: Vec<&str> = whole.split(|c| c == thousands || GROUPING.contains(&c)).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && !rest.contains(['e', 'E']);
    let digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    if !digits || (groups.len() > 1 && !grouped) || rest.contains(thousands) {
        return None;
    }
    let plain = format!("{sign}{}{}", groups.concat(), rest.replace(mark, ".").replace('−', "-"));
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}
