//! Writing a model down: what it says during the run.

use saltus_dae::flat::Action;
use saltus_dae::graph::{Format, Level, Message, Wording};

use super::{Builder, Expr};

/// How far a value may pass its `min` or `max` unremarked, as a part of that or of its nominal
/// value. It is the default tolerance, since a value that rests on its limit is no more exact.
const SLACK: f64 = 1e-6;

/// A text that may quote values.
#[derive(Clone, Debug, Default)]
pub struct Text<'m> {
    /// Each value, after the text before it.
    pieces: Vec<(String, Expr<'m>, Format)>,
    last: String,
}

impl<'m> Text<'m> {
    /// Adds words.
    pub fn push_str(&mut self, words: &str) {
        self.last += words;
    }

    /// Adds a value.
    pub fn push_value(&mut self, value: Expr<'m>, format: Format) {
        match value.value() {
            Some(constant) => self.last += &format.show(constant),
            None => self.pieces.push((std::mem::take(&mut self.last), value, format)),
        }
    }

    /// Adds another text.
    pub fn append(&mut self, other: Self) {
        for (words, value, format) in other.pieces {
            self.push_str(&words);
            self.push_value(value, format);
        }
        self.push_str(&other.last);
    }

    /// About how many bytes it takes up.
    pub fn size(&self) -> usize {
        let piece = |(words, _, format): &(String, _, Format)| match format {
            Format::Names(names) => words.len() + 64 * names.len(),
            _ => words.len() + 64,
        };
        self.last.len() + self.pieces.iter().map(piece).sum::<usize>()
    }

    /// The text, if it quotes nothing but constants.
    pub fn as_str(&self) -> Option<&str> {
        self.pieces.is_empty().then_some(&self.last)
    }
}

impl From<&str> for Text<'_> {
    fn from(words: &str) -> Self {
        Self { pieces: Vec::new(), last: words.to_owned() }
    }
}

#[doc(hidden)]
impl Builder {
    /// Says `text` when `condition` is false. At [`Level::Error`] that fails the run.
    pub fn require<'m>(&'m self, condition: Expr<'m>, level: Level, text: Text<'m>) {
        let (pieces, values) = text
            .pieces
            .into_iter()
            .map(|(words, value, format)| ((words, format), self.id(value)))
            .unzip();
        let message = Message { level, wording: Wording::Text(pieces, text.last), values };
        self.push(Action::Assert(self.id(condition), message));
    }

    /// Prints a line each time that the statement runs. Among equations, that is once.
    pub fn print<'m>(&'m self, text: Text<'m>) {
        self.require(self.constant(0.0), Level::Print, text);
    }

    /// Warns when an element first leaves its range.
    pub fn keep_within<'m>(
        &'m self,
        element: Expr<'m>,
        min: Option<Expr<'m>>,
        max: Option<Expr<'m>>,
    ) {
        let slack = self.edit(|model| {
            let declaration = model.declaration(model.element(element.id)?.0);
            declaration.is_continuous().then(|| SLACK * declaration.nominal.abs())
        });
        for (limit, sign, words) in [(min, 1.0, "below its min"), (max, -1.0, "above its max")] {
            let Some(limit) = limit else { continue };
            let slack = slack.map_or(self.constant(0.0), |slack| (SLACK * limit.abs()).max(slack));
            let mut text = Text::from(&format!("`{element:?}` is {words}, ")[..]);
            text.push_value(limit, Format::Real { digits: 6 });
            self.require((sign * element).ge(sign * limit - slack), Level::Range, text);
        }
    }
}
