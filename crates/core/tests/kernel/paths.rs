//! The paths of variables.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saltus_core::{Variable, VariablePath};

fn path(text: &str) -> VariablePath<'_> {
    VariablePath::new(text)
}

fn texts<'a>(paths: impl Iterator<Item = VariablePath<'a>>) -> Vec<&'a str> {
    paths.map(VariablePath::as_str).collect()
}

#[test]
fn quotes_and_parentheses_hide_punctuation() {
    assert_eq!(texts(path("a[2].p.v").segments()), ["a[2]", "p", "v"]);
    assert_eq!(texts(path(r"'a.b'.'c\'.d'[1].e").segments()), ["'a.b'", r"'c\'.d'[1]", "e"]);
    assert_eq!(texts(path("m.der(a.x)").segments()), ["m", "der(a.x)"]);
    assert_eq!(texts(path("Bob's.dog's").segments()), ["Bob's", "dog's"]);
    assert_eq!(
        texts(VariablePath::list("x, u[2, 3] ,'a,b',,y")),
        ["x", "u[2, 3]", "'a,b'", "", "y"]
    );
    for whole in ["'u[1]'", "a[1].b", "der(u[1])", "u[1", "u]"] {
        assert_eq!((path(whole).stem().as_str(), path(whole).subscripts().count()), (whole, 0));
    }
    let (model, variable) = path("a.b[1].'c.d'").split_last().unwrap();
    assert_eq!((model.as_str(), variable.as_str()), ("a.b[1]", "'c.d'"));
    assert!(path("'a.b'").split_last().is_none());
}

#[test]
fn the_normal_form_keeps_the_spaces_of_names() {
    assert_eq!(path("my rod.a [ 1 ].'u [1, 2]'[2, 3]").to_string(), "my rod.a[1].'u [1, 2]'[2,3]");
}

#[test]
fn a_prefix_ends_where_a_name_does() {
    for inner in ["a.b", "a.b[1]", "a.b.c"] {
        assert!(path(inner).starts_with(path("a.b")), "{inner}");
    }
    assert!(!path("a.bc").starts_with(path("a.b")));
    assert!(!path("'a.b'").starts_with(path("'a")));
}

#[test]
fn subscripts_must_fit_the_dimensions() {
    assert_eq!(path("u").elements(&[2, 3]), Some(0..6));
    assert_eq!(path("u[2, 1]").elements(&[2, 3]), Some(3..4));
    for wrong in ["u[]", "u[1]", "u[1,1,1]", "u[0,1]", "u[1,4]", "u[1,1:2]", "u[-1,1]"] {
        assert_eq!(path(wrong).elements(&[2, 3]), None, "{wrong}");
    }
    assert_eq!(path("x[1]").elements(&[]), None);
}

#[test]
fn elements_are_numbered_across_variables() {
    let variables = [Variable::new("a[1,2].x"), Variable::new("'u[1]'").dimensions([2, 3])];
    assert_eq!(Variable::find(&variables, "a[1, 2].x"), Some(0..1));
    assert_eq!(Variable::find(&variables, "'u[1]'"), Some(1..7));
    assert_eq!(Variable::find(&variables, "'u[1]'[2, 1]"), Some(4..5));
    assert_eq!(Variable::find(&variables, "'u[1]'[3,1]"), None);
    assert_eq!(Variable::name_of(&variables, 4), "'u[1]'[2,1]");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn an_element_is_read_as_it_was_written(
        name in r"([a-z]\[[1-9]\]\.)?([a-z]{1,3}|'[a-z \[\].,(]{1,5}')",
        dimensions in prop::collection::vec(1..12_usize, 0..4),
        offset in 0..2000_usize,
    ) {
        let offset = offset % dimensions.iter().product::<usize>();
        let element = path(&name).element(&dimensions, offset);
        prop_assert_eq!(path(&element).stem().as_str(), &name);
        prop_assert_eq!(path(&element).elements(&dimensions), Some(offset..offset + 1));
        prop_assert_eq!(&path(&element).to_string(), &element);
    }

    #[test]
    fn any_text_is_a_path(text in r"[aé1 .,'\\\[\]()]{0,12}") {
        prop_assert_eq!(&texts(path(&text).segments()).join("."), &text);
        prop_assert!(text.starts_with(path(&text).stem().as_str()));
        prop_assert_eq!(path(&text).to_string().replace(' ', ""), text.replace(' ', ""));
        prop_assert!(path(&text).elements(&[2]).is_none_or(|elements| elements.end <= 2));
    }
}
