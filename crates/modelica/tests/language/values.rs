//! Constant expressions, whose values follow from the Modelica specification.

use crate::{constant, lower};

#[track_caller]
fn assert_values(declarations: &str, cases: &[(&str, f64)]) {
    for &(expression, expected) in cases {
        let lowered = lower(&format!("{declarations}\nconstant Real answer = {expression};"));
        let found = constant(&lowered, "answer").unwrap();
        assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{expression} = {found}");
    }
}

#[test]
fn precedence() {
    assert_values(
        "",
        &[
            ("-2^2", -4.0),
            ("2^-1", 0.5),
            ("1 - 2 - 3", -4.0),
            ("8/4/2", 1.0),
            ("1 + 2*3^2", 19.0),
            ("5/2", 2.5),
            ("1 + -2*3", -5.0),
            ("12/-2*3", -18.0),
            ("1.e1 + .5 + 2E-1", 10.7),
            ("if not 1 > 2 and false or true then 1 else 0", 1.0),
            (
                "if not (true or false) then 1 elseif 1 <> 1 then 2 else if false < true then 3 else 4",
                3.0,
            ),
        ],
    );
}

#[test]
fn rounding() {
    assert_values(
        "",
        &[
            ("mod(3, 1.4)", 3.0 - 2.8),
            ("mod(-3, 1.4)", -3.0 + 3.0 * 1.4),
            ("mod(3, -1.4)", 3.0 - 3.0 * 1.4),
            ("rem(-3, 1.4)", -3.0 + 2.8),
            ("div(-7, 2)", -3.0),
            ("integer(-2.5)", -3.0),
            ("ceil(-2.5)", -2.0),
            ("sign(-0.1)", -1.0),
            ("atan2(1, 0)", std::f64::consts::FRAC_PI_2),
        ],
    );
}

#[test]
fn arrays() {
    let declarations = "
        constant Real v[:] = {1, 2, 3}, A[2, 3] = [1, 2, 3; 4, 5, 6], w[2] = A*v, u[3] = w*A;
        constant Real G[2, 2] = A*transpose(A), line[5] = linspace(0, 1, 5);
        constant Integer[2, 3] T = {10*i + j for j in 1:3, i in 1:2};";
    assert_values(
        declarations,
        &[
            ("v*v", 14.0),
            ("w[2]", 32.0),
            ("u[end]", 234.0),
            ("G[1, 2]", 32.0),
            ("T[2, 1]", 21.0),
            ("sum(A)", 21.0),
            ("sum(A[2])", 15.0),
            ("sum(A[:, end - 1])", 7.0),
            ("sum(v[{1, 3}])", 4.0),
            ("product(v .+ 1)", 24.0),
            ("max(A[1, 1:2])", 2.0),
            ("min(-v)", -3.0),
            ("line[4]", 0.75),
            ("sum(v .^ 2)", 14.0),
            ("size(A, 2)", 3.0),
            ("sum(0:0.1:0.3)", 0.6),
            ("sum(0:10/4:10)", 25.0),
            ("sum(5:-2:1)", 9.0),
            ("sum(1:0)", 0.0),
            ("sum(i^2 for i in 1:100)", 338350.0),
            ("sum(identity(4))", 4.0),
            ("sum(sum(j for j in 1:i) for i in 1:20)", 1540.0),
            ("sum(fill(v, 2))", 12.0),
            ("sum(abs(-v) + ones(3) - zeros(3))", 9.0),
            ("v[5/2]", 2.0),
        ],
    );
}

#[test]
fn functions() {
    let declarations = "
        constant Real g = 10;
        function factorial input Integer n; output Integer y;
        algorithm y := if n < 2 then 1 else n*factorial(n - 1); end factorial;
        function horner input Real c[:]; input Real x = 2; output Real y = 0;
        algorithm for k in size(c, 1):-1:1 loop y := y*x + c[k]; end for; end horner;
        function gcd input Integer a, b; output Integer y = a; protected Integer z = b, t;
        algorithm while z <> 0 loop t := mod(y, z); y := z; z := t; end while; end gcd;
        function firstAbove input Real v[:], level; output Integer k = 0;
        algorithm
          for i in 1:size(v, 1) loop if v[i] > level then k := i; break; end if; end for;
          if k > 0 then return; end if;
          k := -1;
        end firstAbove;
        function split input Real x; output Real whole = floor(x), rest = x - whole; end split;
        function rest input Real x; output Real y; algorithm (, y) := split(x); end rest;
        function weight input Real m; output Real y = m*g; end weight;
        function reversed input Real v[:]; output Real y[size(v, 1)] = v;
        algorithm y[end:-1:1] := y; end reversed;";
    assert_values(
        declarations,
        &[
            ("factorial(10)", 3628800.0),
            ("horner({1, 2, 3})", 17.0),
            ("horner(x = 10, c = 1:3)", 321.0),
            ("gcd(84, 36)", 12.0),
            ("firstAbove({1, 5, 9}, 2)", 2.0),
            ("firstAbove({1}, 2)", -1.0),
            ("split(2.5)", 2.0),
            ("rest(2.25)", 0.25),
            ("sum(weight({1, 2}))", 30.0),
            ("reversed({1, 2, 3})*{100, 10, 1}", 321.0),
        ],
    );
}

#[test]
fn a_function_may_name_what_it_declares_later() {
    let declarations = "
        function defaults input Real a = b + 1, b = 3; output Real y = a + b; end defaults;
        function bound input Real a; output Real y = 2*sum(t); protected Real t[n] = fill(a, n); Integer n = 2; end bound;";
    assert_values(
        declarations,
        &[("defaults()", 7.0), ("defaults(b = 1)", 3.0), ("bound(3)", 12.0)],
    );
}

#[test]
fn the_dialect_truncates() {
    let declarations = "import math; constant Integer half = 5/2, low = -2.7;";
    assert_values(
        declarations,
        &[("half", 2.0), ("low", -2.0), ("pow(2, 3) + root(16, 4) + fabs(-1)", 11.0)],
    );
}

#[test]
fn the_dialect_s_functions_give_way_to_the_file_s_own() {
    let declarations = "import math;
        function pow input Real a, b; output Real y; protected Real t[2];
        algorithm y := y + t[2] + a - b; end pow;";
    assert_values(declarations, &[("pow(2, root(27, 3))", -1.0)]);
}
