//! Suggestions for misspelt names.
//!
//! Names are compared without regard to case, by the optimal string alignment distance: the fewest
//! insertions, deletions, replacements and swaps of neighbours that turn one into the other.

/// The end of a message about the unknown `name`: a suggestion, or nothing.
///
/// ```
/// assert_eq!(saltus_diagnostics::hint("eulre", ["rk4", "euler"]), "; did you mean `euler`?");
/// assert_eq!(saltus_diagnostics::hint("taylor", ["rk4", "euler"]), "");
/// ```
pub fn hint<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let near = nearest(name, known).filter(|&near| near != name);
    near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}

/// A [`hint`] if there is one, and otherwise what there is to choose from.
///
/// ```
/// assert_eq!(saltus_diagnostics::advice("taylor", ["rk4", "euler"]), "; choose from `rk4`, `euler`");
/// ```
pub fn advice<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known = Vec::from_iter(known);
    let hint = hint(name, known.iter().copied());
    let list = |names: &[&str]| format!("; choose from `{}`", names.join("`, `"));
    match known.len() {
        _ if !hint.is_empty() => hint,
        0 => "; there are none".to_owned(),
        1..=LISTED => list(&known),
        count => format!("{} and {} more", list(&known[..LISTED]), count - LISTED),
    }
}

/// The candidate that `name` is most likely a misspelling of, if it takes no more than about one
/// edit for every three letters.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Nobody misspells a name this long by hand, and the comparison is quadratic.
    const LONGEST: usize = 256;
    let name = name.to_lowercase();
    let length = name.chars().count();
    if length > LONGEST {
        return None;
    }
    let allowed = (length + 1) / 3;
    let scored = candidates.into_iter().filter_map(|candidate| {
        let other = candidate.to_lowercase();
        if other.chars().count().abs_diff(length) > allowed {
            return None;
        }
        let edits = strsim::osa_distance(&name, &other);
        (edits <= allowed).then_some((edits, candidate))
    });
    scored.min_by_key(|&(edits, _)| edits).map(|(_, candidate)| candidate)
}
