//! The cursor over tokens that the grammar's rules share.

use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile, Span};

use super::lexer::{self, Kind, Token};
use super::name::Name;
use crate::limits;

pub(super) type Result<T = ()> = std::result::Result<T, Diagnostic>;

pub(super) struct Parser<'t> {
    file: &'t SourceFile,
    text: &'t str,
    token: Token,
    /// The text of `token`.
    word: &'t str,
    /// Where the last token taken ends.
    taken: usize,
    depth: usize,
    /// How many subscripts are open, in which `end` is a value.
    pub subscripting: usize,
    /// The first annotation that looks like a misspelt `experiment`.
    pub doubt: Option<Diagnostic>,
}

impl<'t> Parser<'t> {
    pub(super) fn new(file: &'t SourceFile) -> Self {
        let (text, token) = (file.text(), lexer::token(file.text(), 0));
        let word = &text[token.start..token.end];
        Self { file, text, token, word, taken: 0, depth: 0, subscripting: 0, doubt: None }
    }

    /// Goes on as if the last token taken had ended at the byte `at`.
    pub(super) fn resume(&mut self, at: usize) {
        self.taken = at;
        self.token = lexer::token(self.text, at);
        self.word = &self.text[self.token.start..self.token.end];
    }

    pub(super) fn kind(&self) -> Kind {
        self.token.kind
    }

    /// The byte at which the next token starts.
    pub(super) fn start(&self) -> usize {
        self.token.start
    }

    pub(super) fn span(&self) -> Span {
        self.file.span(self.token.start..self.token.end)
    }

    /// From `start` to the end of the last token taken.
    pub(super) fn since(&self, start: usize) -> Span {
        self.file.span(start..self.taken)
    }

    /// The next token. It is empty at the end of the file, and where no token can be read.
    pub(super) fn peek(&self) -> &'t str {
        self.word
    }

    /// The token after the next.
    pub(super) fn ahead(&self) -> &'t str {
        let token = lexer::token(self.text, self.token.end);
        &self.text[token.start..token.end]
    }

    pub(super) fn take(&mut self) -> &'t str {
        let taken = self.word;
        self.resume(self.token.end);
        taken
    }

    #[inline]
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.word == token;
        if found {
            self.take();
        }
        found
    }

    #[inline]
    pub(super) fn expect(&mut self, token: &str) -> Result {
        if self.eat(token) { Ok(()) } else { Err(self.missing(token)) }
    }

    #[cold]
    fn missing(&self, token: &str) -> Diagnostic {
        let gap = &self.text[self.taken..self.token.start];
        if token == ";" && gap.contains('\n') && self.kind() != Kind::Invalid {
            // The mistake is at the end of the line before, not at the token that reveals it.
            return mistake(self.since(self.taken), "expected `;` at the end of this line");
        }
        self.expected(&format!("`{token}`"))
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        let message = match self.kind() {
            Kind::Invalid => {
                let start = self.start();
                let span = self.file.span(start..self.text.ceil_char_boundary(start + 1));
                return mistake(span, lexer::fault(&self.text[start..]));
            }
            Kind::EndOfFile => format!("expected {what}, but the file ends"),
            Kind::Text => format!("expected {what}, found a string"),
            Kind::Number => format!("expected {what}, found a number"),
            Kind::Keyword if what == "a name" => {
                format!("expected a name, found `{}`, which is a reserved word", self.word)
            }
            _ => format!("expected {what}, found `{}`", self.word),
        };
        mistake(self.span(), message)
    }

    pub(super) fn name(&mut self) -> Result<(Name, Span)> {
        if self.kind() != Kind::Name {
            return Err(self.expected("a name"));
        }
        let span = self.span();
        Ok((Name::new(self.take()), span))
    }

    /// Applies `rule` one level deeper. Every cycle of the grammar passes through here.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            return Err(too_deep(self.span()));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// One or more of `rule`, with commas between.
    pub(super) fn list<T>(
        &mut self,
        mut rule: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.push(rule(self)?);
            if !self.eat(",") {
                items.shrink_to_fit();
                return Ok(items);
            }
        }
    }

    /// Skips to the comma or the parenthesis that ends the argument which starts at `start`.
    pub(super) fn skip_argument(&mut self, start: usize) {
        self.resume(lexer::end_of_argument(self.text, start));
    }
}

#[cold]
pub(super) fn mistake(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(ErrorKind::Syntax, message).at(span)
}

#[cold]
pub(super) fn too_deep(span: Span) -> Diagnostic {
    let message = format!("this is nested deeper than the limit of {} levels", limits::NESTING);
    Diagnostic::new(ErrorKind::Limit, message).at(span)
}
