//! A look at XML before it is parsed.

use std::ops::Range;

use crate::ErrorKind;

/// How deeply elements may nest, and how many attributes one may have.
const NESTING: usize = 100;
const ATTRIBUTES: usize = 100;

/// Refuses what would make a parser of XML recurse, expand or compare without bound, and says where.
pub fn check_markup(text: &str) -> Result<(), (ErrorKind, Range<usize>, String)> {
    const SKIPPED: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    if let Some(at) = text.find("<!ENTITY") {
        return Err((
            ErrorKind::Unsupported,
            at..at + 8,
            "the file may not declare entities".into(),
        ));
    }
    let (mut depth, mut at) = (0usize, 0);
    while let Some(offset) = text[at..].find('<') {
        at += offset;
        let rest = &text[at..];
        if let Some((open, close)) = SKIPPED.iter().find(|(open, _)| rest.starts_with(open)) {
            at += rest[open.len()..].find(close).map_or(rest.len(), |end| open.len() + end);
            continue;
        }
        let (tag, attributes) = tag(rest);
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with("<!") && !tag.ends_with('/') {
            depth += 1;
        }
        if depth > NESTING || attributes > ATTRIBUTES {
            let excess = if depth > NESTING {
                format!("elements nest more than {NESTING} deep")
            } else {
                format!("there are more than {ATTRIBUTES} attributes")
            };
            return Err((ErrorKind::Limit, at..at, excess));
        }
        at += tag.len();
    }
    Ok(())
}

/// The tag at the start of `text` without its `>`, and the number of its attributes.
fn tag(text: &str) -> (&str, usize) {
    let (mut quote, mut attributes) = (None, 0);
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match (quote, byte) {
            (None, b'>' | b'<') => return (&text[..at], attributes),
            (None, b'"' | b'\'') => (quote, attributes) = (Some(byte), attributes + 1),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    (text, attributes)
}
