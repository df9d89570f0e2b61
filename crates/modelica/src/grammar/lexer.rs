//! Finds the tokens of a text, one at a time (Modelica 3.6, appendix A.1).

use crate::limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Keyword,
    Number,
    Text,
    Symbol,
    /// No token starts here. [`fault`] says why.
    Invalid,
    EndOfFile,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

macro_rules! keywords {
    ($($word:literal)*) => {
        /// The reserved words, but for `der`, which is read as the name of a function.
        pub(crate) const KEYWORDS: &[&str] = &[$($word),*];

        fn is_keyword(word: &str) -> bool {
            matches!(word, $($word)|*)
        }
    };
}

keywords! {
    "algorithm" "and" "annotation" "block" "break" "class" "connect" "connector" "constant"
    "constrainedby" "discrete" "each" "else" "elseif" "elsewhen" "encapsulated" "end"
    "enumeration" "equation" "expandable" "extends" "external" "false" "final" "flow" "for"
    "function" "if" "import" "impure" "in" "initial" "inner" "input" "loop" "model" "not"
    "operator" "or" "outer" "output" "package" "parameter" "partial" "protected" "public" "pure"
    "record" "redeclare" "replaceable" "return" "stream" "then" "true" "type" "when" "while"
    "within"
}

/// The first token at or after the byte `from`. The end of the file lies at `from` itself.
pub(super) fn token(text: &str, from: usize) -> Token {
    let mut start = from;
    loop {
        let blank = |byte: &&u8| byte.is_ascii_whitespace();
        start += text.as_bytes()[start..].iter().take_while(blank).count();
        if start == text.len() {
            return Token { kind: Kind::EndOfFile, start: from, end: from };
        }
        match scan(&text[start..]) {
            Ok((None, length)) => start += length,
            Ok((Some(kind), length)) => return Token { kind, start, end: start + length },
            Err(_) => return Token { kind: Kind::Invalid, start, end: start },
        }
    }
}

/// Why no token starts `rest`.
pub(super) fn fault(rest: &str) -> String {
    scan(rest).err().unwrap_or_default()
}

/// The kind and length of the token that starts `rest`. Spaces and comments have no kind.
fn scan(rest: &str) -> Result<(Option<Kind>, usize), String> {
    let (kind, length) = match rest.as_bytes() {
        [b'/', b'/', ..] => return Ok((None, rest.find(['\n', '\r']).unwrap_or(rest.len()))),
        [b'/', b'*', ..] => {
            let inside = rest[2..].find("*/").ok_or("this comment is never closed with `*/`")?;
            return Ok((None, inside + 4));
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number(rest.as_bytes())),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => word(rest),
        [b'"', ..] => (Kind::Text, quoted(rest).ok_or("this string is never closed")?),
        [b'\'', ..] => match quoted(rest) {
            Some(length) if !rest[..length].contains(char::is_control) => (Kind::Name, length),
            _ => {
                return Err(
                    "this quoted name is never closed; write a derivative as `der(x)`".into()
                );
            }
        },
        [b':' | b'=' | b'<' | b'>', b'=', ..]
        | [b'<', b'>', ..]
        | [b'.', b'+' | b'-' | b'*' | b'/' | b'^', ..] => (Kind::Symbol, 2),
        [b'*', b'*', ..] => return Err("unexpected `**`; write `^`".into()),
        [byte, ..] if b"()[]{},;:.=<>+-*/^".contains(byte) => (Kind::Symbol, 1),
        _ => match rest.chars().next().unwrap_or_default() {
            // Text pasted from a page or a word processor brings these along unseen.
            blank if blank.is_whitespace() || matches!(blank, '\u{200b}' | '\u{feff}') => {
                return Ok((None, blank.len_utf8()));
            }
            character => return Err(unexpected(character)),
        },
    };
    if kind == Kind::Name && length > limits::NAME_BYTES {
        return Err(format!("this name is longer than the limit of {} bytes", limits::NAME_BYTES));
    }
    Ok((Some(kind), length))
}

fn word(rest: &str) -> (Kind, usize) {
    let length = rest.bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'_').count();
    (if is_keyword(&rest[..length]) { Kind::Keyword } else { Kind::Name }, length)
}

fn number(bytes: &[u8]) -> usize {
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

/// The length up to and including the quote that matches the first.
fn quoted(rest: &str) -> Option<usize> {
    let quote = char::from(rest.as_bytes()[0]);
    let mut end = 1;
    loop {
        end += rest[end..].find(quote)?;
        let backslashes = rest[..end].bytes().rev().take_while(|&byte| byte == b'\\').count();
        end += 1;
        if backslashes % 2 == 0 {
            return Some(end);
        }
    }
}

/// Where the argument that starts at `from` ends: at a comma or a closing bracket that is in no
/// brackets of its own, or else at what is never closed. No tokens are made on the way.
pub(super) fn end_of_argument(text: &str, from: usize) -> usize {
    let (mut at, mut open) = (from, 0_usize);
    while let Some(byte) = text.as_bytes().get(at) {
        match byte {
            b',' | b')' | b']' | b'}' if open == 0 => break,
            b'(' | b'[' | b'{' => open += 1,
            b')' | b']' | b'}' => open -= 1,
            b'"' | b'\'' | b'/' => match scan(&text[at..]) {
                Ok((_, length)) => at += length - 1,
                Err(_) => break,
            },
            _ => {}
        }
        at += 1;
    }
    at
}

fn unexpected(character: char) -> String {
    let advice = match character {
        '−' | '–' | '—' | '‐' | '‑' => "; write `-`",
        '×' | '·' | '⋅' | '∗' => "; write `*`",
        '“' | '”' | '„' => "; write `\"`",
        '‘' | '’' => "; write `'`",
        '≤' => "; write `<=`",
        '≥' => "; write `>=`",
        '!' | '~' | '≠' => "; write `not`, or `<>` for inequality",
        '&' => "; write `and`",
        '|' => "; write `or`",
        '#' | '%' => "; a comment starts with `//`",
        letter if letter.is_alphabetic() => "; a name with such letters goes in single quotes",
        _ => "",
    };
    let code = u32::from(character);
    format!("unexpected character `{}` (U+{code:04X}){advice}", character.escape_debug())
}

/// The content of a string token.
pub(super) fn unescape(token: &str) -> String {
    let mut characters = token[1..token.len() - 1].chars();
    let mut text = String::new();
    while let Some(character) = characters.next() {
        if character != '\\' {
            text.push(character);
            continue;
        }
        match characters.next() {
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some('r') => text.push('\r'),
            Some('a') => text.push('\x07'),
            Some('b') => text.push('\x08'),
            Some('v') => text.push('\x0b'),
            Some('f') => text.push('\x0c'),
            Some(plain @ ('\\' | '"' | '\'' | '?')) => text.push(plain),
            other => text.extend(['\\'].into_iter().chain(other)),
        }
    }
    text
}
