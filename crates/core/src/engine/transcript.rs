//! What the models of a run have said.

/// The most lines that are kept.
const MOST_LINES: usize = 100_000;

/// Lines in the order in which they came. The last says so if any have been left out.
#[derive(Debug, Default)]
pub(crate) struct Transcript(pub(crate) Vec<String>);

impl Transcript {
    pub(crate) fn push(&mut self, line: String) {
        if self.0.len() < MOST_LINES {
            self.0.push(line);
        } else if self.0.len() == MOST_LINES {
            self.0.push(format!("what follows the first {MOST_LINES} lines is left out"));
        }
    }
}
