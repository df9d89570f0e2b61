//! What a report shows, and what bytes decode to.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use saltus_diagnostics::{DecodeError, Diagnostic, ErrorKind, SourceFile, Span, decode, read};

fn mistake() -> Diagnostic {
    Diagnostic::new(ErrorKind::Structure, "wrong")
}

#[test]
fn labels_are_shown_file_by_file() {
    let tank = SourceFile::new("tank.mo", "model Tank\n  h = 1;\n\n\n\n  h =\n    2;\nend Tank;");
    let pump = SourceFile::new("pump.mo", "q = h;");
    let error = mistake()
        .label(tank.span(13..18), "first")
        .label(pump.span(0..5), "second")
        .label(tank.span(25..34), "third")
        .label(Span::NONE, "fourth")
        .note("remove one")
        .locate([&pump, &tank]);
    let expected = "\
wrong
 --> tank.mo:2:3
  |
2 |     h = 1;
  |     ^^^^^ first
...
6 | /   h =
7 | |     2;
  | |_____- third
  |
 ::: pump.mo:1:1
  |
1 |   q = h;
  |   ----- second
  |
  = note: fourth
  = note: remove one";
    assert_eq!(error.to_string(), expected);
    assert_eq!((error.file(), error.line(), error.column()), ("tank.mo", Some(2), Some(3)));
    assert_eq!((error.kind(), error.message()), (ErrorKind::Structure, "wrong"));
}

#[test]
fn an_error_with_no_place_is_about_the_first_file() {
    let file = SourceFile::new("a.mo", "x");
    let error = mistake().at(Span::NONE).locate([&file]);
    assert_eq!((error.to_string().as_str(), error.line()), ("a.mo: wrong", None));
    assert_eq!(mistake().note("why").locate([]).to_string(), "wrong\n  = note: why");
}

#[test]
fn a_report_stays_short_for_long_lines_and_many_places() {
    let file = SourceFile::new("a.mo", "x = 1; ".repeat(100_000));
    for range in [350_000..350_005, 0..700_000, 699_999..700_000] {
        let report = mistake().at(file.span(range)).locate([&file]).to_string();
        assert!(report.len() < 500, "{report}");
    }
    let apart = mistake().at(file.span(0..1)).at(file.span(699_993..699_994)).locate([&file]);
    assert!(apart.to_string().len() < 1000, "{}", apart.to_string().len());
    let file = SourceFile::new("a.mo", "x = 1;\n".repeat(1000));
    let all = (0..1000).fold(mistake(), |all, line| all.at(file.span(7 * line..7 * line + 5)));
    assert!(all.locate([&file]).to_string().ends_with("= note: 980 more not shown"));
}

#[test]
fn a_span_knows_its_file() {
    let (one, other) = (SourceFile::new("a", "été"), SourceFile::new("a", "été"));
    let span = one.span(0..2).to(one.span(2..3));
    assert_eq!((one.clone().slice(span), other.slice(span)), (Some("ét"), None));
    assert_eq!(size_of::<Span>(), 12);
}

#[test]
fn an_encoding_is_guessed_only_when_nothing_tells_it() {
    let decoded = |bytes: &[u8]| decode(bytes).map(|it| (it.text, it.guessed));
    assert_eq!(decoded("é\r\n".as_bytes()), Ok(("é\n".into(), false)));
    assert_eq!(decoded(b"\xFF\xFE\xE9\0"), Ok(("é".into(), false)));
    assert_eq!(decoded(b"\0\0\xFE\xFF\0\0\0\xE9"), Ok(("é".into(), false)));
    assert_eq!(decoded(b"\x80 \xE9"), Ok(("€ é".into(), true)));
    let (polish, guessed) = decoded(b"<?xml version='1.0' encoding='ISO-8859-2'?>\xB3").unwrap();
    assert!(polish.ends_with('ł') && !guessed);
    assert!(decoded(b"<?xml version='1.0' encoding='UTF-8'?>\xE9").unwrap().1);
    assert_eq!(decoded(b"\xFF\xFEa"), Err(DecodeError::Malformed("UTF-16")));
    assert_eq!(decoded(b"abc\0def"), Err(DecodeError::Binary));
}

#[test]
fn errors_of_reading_have_kinds() {
    let kind = |path: &str, limit| read(path.as_ref(), limit).unwrap_err().kind();
    assert_eq!(kind("no such file", 10), ErrorKind::Read);
    assert_eq!(kind("Cargo.toml", 10), ErrorKind::Limit);
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_places_in_any_text_are_reported(
        text in "([a \t\n\r\u{1b}\u{9b}é漢\u{301}\u{202e}]|[a 漢]{90}){0,12}",
        ranges in prop::collection::vec((0..600usize, 0..40usize), 1..4),
    ) {
        let file = SourceFile::new("f", text.as_str());
        let spans = ranges.iter().map(|&(start, length)| {
            let start = start % (text.len() + 2);
            file.span(start..start + length)
        });
        let spans = Vec::from_iter(spans);
        let error = spans.iter().fold(mistake(), |all, &span| all.label(span, "here")).locate([&file]);

        let before = &text[..spans[0].range().start];
        let line = before.matches('\n').count() + 1;
        let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
        prop_assert_eq!((error.line(), error.column()), (Some(line), Some(column)));
        let report = error.to_string();
        prop_assert!(report.contains(&format!("--> f:{line}:{column}\n")), "{}", report);
        prop_assert!(!report.contains(|c: char| c.is_control() && c != '\n'));
    }
}
