//! No page escapes the doc tests or the book, and no snippet hides a line.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The paths of the book's pages, below `docs`.
fn pages() -> Vec<String> {
    let names = |folder: &'static str| {
        let entries = fs::read_dir(root().join("docs").join(folder)).unwrap();
        entries.map(move |entry| format!("{folder}{}", entry.unwrap().file_name().display()))
    };
    let names = names("").chain(names("guide/"));
    names.filter(|name| name.ends_with(".md") && name != "SUMMARY.md").collect()
}

fn read(page: &str) -> String {
    fs::read_to_string(root().join("docs").join(page)).unwrap()
}

#[test]
fn every_page_is_a_doc_test() {
    let listed = include_str!("../src/manual.rs");
    let paths = pages().into_iter().map(|page| format!("docs/{page}"));
    let missing: Vec<_> = paths
        .chain(["README.md".to_owned()])
        .filter(|path| !listed.contains(&format!("{path:?}")))
        .collect();
    assert!(missing.is_empty(), "add {missing:?} to crates/saltus/src/manual.rs");
}

#[test]
fn every_page_is_in_the_book() {
    let summary = read("SUMMARY.md");
    let mut missing = pages();
    missing.retain(|page| !summary.contains(&format!("({page})")));
    assert!(missing.is_empty(), "add {missing:?} to docs/SUMMARY.md");
}

/// A code host shows the lines that rustdoc hides, with their `#`.
#[test]
fn no_snippet_has_a_hidden_line() {
    for page in pages() {
        let text = read(&page);
        let fenced = text.split("```").skip(1).step_by(2);
        let mut lines = fenced.filter(|block| block.starts_with("rust")).flat_map(str::lines);
        let hidden = lines.find(|line| line.split_whitespace().next() == Some("#"));
        assert_eq!(hidden, None, "write the snippet in docs/{page} as a whole program");
    }
}
