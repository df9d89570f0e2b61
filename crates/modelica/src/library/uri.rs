//! The URIs by which a model names its resources (Modelica 3.6, section 13.5).

use std::path::PathBuf;

#[derive(Debug, PartialEq)]
pub(super) enum Location {
    Path(PathBuf),
    /// A top-level package, and a path from its folder.
    InPackage(String, PathBuf),
}

pub(super) fn parse(text: &str) -> Location {
    let (scheme, rest) = text.split_once(":/").unwrap_or_default();
    if scheme.eq_ignore_ascii_case("modelica") {
        let rest = decode(rest.trim_start_matches('/'));
        let (class, path) = rest.split_once('/').unwrap_or((&rest, ""));
        let mut names = class.split('.');
        let package = names.next().unwrap_or_default().to_owned();
        return Location::InPackage(package, names.chain(path.split('/')).collect());
    }
    if scheme.eq_ignore_ascii_case("file") {
        let path = decode(rest.strip_prefix('/').unwrap_or(&text[scheme.len() + 1..]));
        // `file:///C:/data` names a drive.
        let has_drive = path.starts_with('/') && path.as_bytes().get(2) == Some(&b':');
        return Location::Path(path[usize::from(has_drive)..].into());
    }
    Location::Path(text.into())
}

/// Undoes percent-encoding (RFC 3986, section 2.1).
fn decode(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
