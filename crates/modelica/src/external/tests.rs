//! The expected values are those in the standard library's documentation.

use saltus_symbolic::Builder;

use super::{Argument, Call, Operand, Refusal, Type, call};
use crate::library::Library;

/// The results of the function `name`, as text. An input that starts with `#` is a number.
fn results(name: &str, inputs: &[&str], outputs: usize) -> Result<Vec<String>, Refusal> {
    let (m, library) =
        (Builder::new("m"), Library::parse("m.mo", "model m end m;", &[], None).unwrap());
    let operand =
        |value, is_output| Operand { ty: Type::Real, value, dimensions: Vec::new(), is_output };
    let input = |text: &&str| match text.strip_prefix('#') {
        Some("time") => Argument::Number(m.time()),
        Some(number) => Argument::Number(m.constant(number.parse().unwrap())),
        None => Argument::Text((*text).to_owned()),
    };
    let inputs = inputs.iter().map(|it| operand(input(it), false));
    let operands = inputs.chain((0..outputs).map(|_| operand(input(&"#0"), true))).collect();
    let class = library.main().unwrap()[0];
    let found =
        call(&m, &library, &Call { class, name, operands, result: None, is_at_instant: false });
    let shown = |result| match result {
        Argument::Number(number) => number.value().unwrap().to_string(),
        Argument::Text(text) => text,
        other => format!("{other:?}"),
    };
    Ok(found?.into_iter().map(shown).collect())
}

#[test]
fn strings_are_measured_cut_compared_and_scanned() {
    for (name, inputs, expected) in [
        ("length", &["four"][..], &["4"][..]),
        ("substring", &["This is line 111", "#9", "#12"], &["line"]),
        ("substring", &["abc", "#0", "#7"], &["abc"]),
        ("substring", &["abc", "#2", "#-1"], &["b"]),
        ("substring", &["abc", "#3", "#1"], &[""]),
        ("substring", &["abc", "#5", "#6"], &[""]),
        ("compare", &["a", "B", "#1"], &["3"]),
        ("compare", &["a", "B", "#0"], &["1"]),
        ("compare", &["a", "A", "#0"], &["2"]),
        ("hashString", &["this is a test"], &["1827717433"]),
        ("hashString", &["Controller.noise1"], &["-1025762750"]),
        ("skipWhiteSpace", &["a \t b", "#2"], &["5"]),
        ("scanReal", &["x= -1.5e2;", "#3", "#0"], &["10", "-150"]),
        ("scanReal", &[" -1.5", "#1", "#1"], &["1", "0"]),
        ("scanReal", &["1", "#9", "#0"], &["9", "0"]),
        ("scanInteger", &[" 123 ", "#1", "#0"], &["5", "123"]),
        ("scanInteger", &["123.4", "#1", "#0"], &["1", "0"]),
        ("scanString", &[" \"a b\" c", "#1"], &["7", "a b"]),
        ("scanString", &["\"open", "#1"], &["1", ""]),
        ("scanIdentifier", &["  a_1+", "#1"], &["6", "a_1"]),
    ] {
        let found = results(&format!("ModelicaStrings_{name}"), inputs, expected.len());
        assert_eq!(found.unwrap(), expected, "{name} {inputs:?}");
    }
    let moving = results("ModelicaStrings_substring", &["abc", "#time", "#2"], 1);
    assert_eq!(moving, Err(Refusal::NeedsConstants));
}

#[test]
fn a_file_can_be_read_but_not_changed() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("lines.txt");
    std::fs::write(&file, b"20 \xB0C\r\nsecond\r\n").unwrap();
    let file = file.to_str().unwrap();
    assert_eq!(results("ModelicaInternal_countLines", &[file], 1).unwrap(), ["2"]);
    assert_eq!(results("ModelicaInternal_readLine", &[file, "#1"], 2).unwrap(), ["20 °C", "0"]);
    assert_eq!(results("ModelicaInternal_readLine", &[file, "#3"], 2).unwrap(), ["", "1"]);
    for (name, inputs, words) in [
        ("ModelicaInternal_print", &["line", file][..], "cannot write a file"),
        ("ModelicaInternal_removeFile", &[file], "cannot delete a file"),
        ("system", &["true"], "cannot run a command"),
        ("ModelicaInternal_countLines", &["#1"], "not called as the standard library calls it"),
    ] {
        let refusal = results(name, inputs, 0);
        assert!(matches!(&refusal, Err(Refusal::Failed(it)) if it.contains(words)), "{refusal:?}");
    }
    assert_eq!(results("ModelicaInternal_stat", &[file], 1).unwrap(), ["2"]);
}
