//! Input at and beyond the limits. Tests run on threads with a stack of only 2 MiB.

use saltus_modelica::internal::{FILE_BYTES, NESTING, RECURSION};

use crate::{assert_refused, constant, lower, lower_with};

fn nest(open: &str, inner: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), inner, &close.repeat(depth)].concat()
}

#[test]
fn deep_nesting_is_refused() {
    let forms = [
        ("(", ")"),
        ("sin(", ")"),
        ("-", ""),
        ("{", "}"),
        ("x[", "]"),
        ("if true then ", " else 0"),
    ];
    for (open, close) in forms {
        assert_refused(&format!("Real x = {};", nest(open, "1", close, 100_000)), "limit of 200");
    }
    assert_refused(
        &format!("equation {}", nest("if true then ", "", " end if;", 100_000)),
        "limit of 200",
    );
    assert_refused(&"function f ".repeat(100_000), "limit of 200");
}

#[test]
fn nesting_within_the_limit_is_read() {
    let depth = NESTING - 2;
    let lowered = lower(&format!("constant Real a = {};", nest("1 + 1*abs(", "0", ")", depth / 2)));
    assert_eq!(constant(&lowered, "a"), Some((depth / 2) as f64));
    lower(&format!("Real x = {};", nest("1 + time*(", "1", ")", depth)));
    lower(&format!(
        "Real x; equation {}",
        nest("for i in 1:1 loop ", "x = 1;", " end for;", depth)
    ));
}

#[test]
fn long_chains_are_read() {
    let lowered = lower(&format!("constant Real a = 0{};", " + 2 - 1".repeat(50_000)));
    assert_eq!(constant(&lowered, "a"), Some(50_000.0));
    let lowered =
        lower(&format!("constant Real a = {} 7;", "if false then 0 else ".repeat(10_000)));
    assert_eq!(constant(&lowered, "a"), Some(7.0));
}

#[test]
fn large_arrays_and_loops_are_refused() {
    for body in [
        "Real x[10^12];",
        "Real x[100000, 100000];",
        "Real x[15000000], y[15000000];",
        "Real x = sum(1:10^12);",
        "Real x; initial algorithm for i in 1:10^12 loop x := 1; end for;",
    ] {
        assert_refused(body, "limit of 20000000 elements");
    }
}

#[test]
fn parameters_have_a_limit_of_their_own() {
    let body = "constant Integer N = 20000000; parameter Real a[N], b[N], c[N], d[N], e[N];";
    assert_refused(body, "with `e` the model passes the limit of 100000000 elements");
}

#[test]
fn endless_evaluation_is_refused() {
    let function = |body: &str, argument: &str| {
        format!(
            "function f input Real u; output Real y = 0; algorithm {body} end f; Real x = f({argument});"
        )
    };
    let countdown = "y := if u > 0 then f(u - 1) + 1 else 0;";
    lower(&function(countdown, &(RECURSION - 1).to_string()));
    // What cannot be inlined is left to the run, which has limits of its own.
    lower(&function(countdown, "time"));
    lower(&function("while y < u loop y := y + 1; end while;", "time"));
    for (open, close) in [("f(", ")"), ("sum({", " for i in 1:2})"), ("size({1}, ", ")")] {
        let body = function(&format!("y := {};", nest(open, "f(u)", close, 40)), "1");
        assert!(lower_with(&body.replace("Real x", "constant Real x"), &[]).is_err());
    }
    for (body, argument) in [
        ("while true loop end while;", "1"),
        ("y := if u > 0 then f(u - 1) + f(u - 2) else 0;", "60"),
        (&nest("if u > y then ", "y := f(u);", " end if;", 40), "1"),
    ] {
        assert_refused(
            &function(body, argument).replace("Real x", "constant Real x"),
            "not constant",
        );
    }

    let chain: String = (0..10_000).map(|k| format!("constant Real c{k} = c{};", k + 1)).collect();
    assert_refused(&chain, "levels");
}

#[test]
fn an_endless_loop_of_element_assignments_is_refused() {
    let body = "Real y[4]; algorithm for i in 1:4 loop while true loop y[i] := 2*time; end while; end for;";
    assert_refused(body, "operations");
}

#[test]
fn a_large_file_is_refused() {
    let error = lower_with(&" ".repeat(FILE_BYTES as usize), &[]).unwrap_err();
    assert_eq!(error.to_string(), "m.mo: the file is larger than the limit of 16 MiB");
}
