//! The wording and the place of errors.

use saltus_modelica::Source;

use crate::{assert_refused, lower, lower_with};

#[test]
fn an_error_shows_its_line() {
    let error =
        lower_with("  Real speed;\nequation\n\t/* é */ der(speed) = -sped;", &[]).unwrap_err();
    let expected = "\
unknown name `sped`; did you mean `speed`?
 --> m.mo:4:24
  |
4 |  /* é */ der(speed) = -sped;
  |                        ^^^^";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn a_missing_semicolon_is_shown_on_its_own_line() {
    let error = lower_with("Real x\nReal y;", &[]).unwrap_err();
    assert_eq!((error.line(), error.column()), (Some(2), Some(7)));
}

#[test]
fn what_is_not_implemented_is_refused_by_name() {
    for (body, words) in [
        ("Clock c = Clock(0.1);", "a `Clock`"),
        ("Real x = previous(x);", "the clock operator `previous`"),
        ("Real x = sample(time, Clock(0.1));", "the clock operator `sample`"),
        (
            "connector C Real p; flow Real q; stream Real h; end C; C a; Real x = inStream(a.h);",
            "`inStream`",
        ),
        (
            "connector C Real p; flow Real q; stream Real h; end C; C a, b; equation connect(a, b);",
            "`stream`",
        ),
        ("Real x; equation Connections.root(x);", "overconstrained connection"),
        (
            "Real x = spatialDistribution(0, 0, time, true, {0, 1}, {0, 0});",
            "`spatialDistribution`",
        ),
    ] {
        assert_refused(body, words);
        assert_refused(body, "not supported");
    }
    assert!(Source::parse("p.mo", "package P end P;").unwrap_err().message().contains("`package`"));
}

#[test]
fn mistakes_are_named() {
    for (body, words) in [
        ("Rael x;", "did you mean `Real`?"),
        ("paramter Real a;", "did you mean `parameter`?"),
        ("Real x(strat = 1);", "did you mean `start`?"),
        ("Real x = sqr(time);", "did you mean `sqrt`?"),
        ("Real x = rand(1);", "needs `import math;`"),
        ("Real x = atan2(1);", "`atan2(x, y)`"),
        ("Real x = 1 − 2;", "write `-`"),
        ("Real x = 2^3^4;", "ambiguous"),
        ("Real x = 1e999;", "too large"),
        ("Real x; /* and", "never closed"),
        ("Real x, x;", "declared twice"),
        ("Real x; der(x) = 1;", "after the word `equation`"),
        ("Real x; equation x := 1;", "write `=`"),
        ("Real x; algorithm x = 1;", "write `:=`"),
        ("Real x = if time then 1 else 0;", "expected a Boolean"),
        ("Real x = true;", "expected a number"),
        ("Integer n = time;", "expected an Integer"),
        ("constant Integer n = 5/2;", "expected an Integer"),
        ("Real x[2] = {1, 2, 3};", "expected an array of size [2], found an array of size [3]"),
        ("Real x[2]; equation x[3] = 1;", "subscript 3 is outside `x`"),
        ("Real x[2], y = sum(x[0:1]);", "subscript 0 is outside `x`"),
        ("Real x[-1];", "a size cannot be -1"),
        ("Real n, x[n];", "must be known before the run"),
        ("constant Real a = b, b = a;", "its own value"),
        ("Real x[size(x, 1)];", "its own size"),
        ("constant Real a = time;", "not constant"),
        ("Real x; equation reinit(x, 0);", "must be in a `when`"),
        ("Integer n; equation der(n) = 1;", "no derivative"),
        (
            "parameter Real p = 1; equation when time > 1 then p = 2; end when;",
            "declare it `discrete`",
        ),
        ("equation when time > 1 then when time > 2 then end when; end when;", "inside another"),
        ("Real x; equation if time > 1 then x = 1; end if;", "number of equations"),
        ("function f output Real y = time; end f; Real x = f();", "pass it as an input"),
        ("function f output Real y = t, t = y; end f; Real x = f();", "depend on each other"),
        ("Real x[3](fixed = {true, false});", "expected an array of size [3]"),
        ("function f output Real y; end f; Real x = f();", "`y` is left with no value"),
        ("function f input Real u; output Real y = u; end f; Real x = f();", "the input `u`"),
        (
            "function f input Real u; output Real y; algorithm u := 1; end f; Real x = f(1);",
            "cannot be assigned",
        ),
    ] {
        assert_refused(body, words);
    }
}

#[test]
fn rival_when_equations_are_warned_of() {
    for (equations, rivals) in [
        ("when x > 1 then a[1] = 1; a[1] = 2; end when;", 1),
        ("when x > 1 then a = {1, 1}; end when; when x > 2 then a[2] = 2; end when;", 1),
        ("when x > 1 then reinit(x, 2); end when; when x > 1 then reinit(x, 3); end when;", 1),
        ("when x > 1 then a[1] = 1; end when; when x > 2 then a[2] = 2; end when;", 0),
        ("when x > 1 then a[1] = 1; elsewhen x > 2 then a[1] = 2; end when;", 0),
        ("algorithm when x > 1 then a[1] := 1; end when; when x > 2 then a[1] := 2; end when;", 0),
    ] {
        let lowered = lower(&format!("Real x; Integer a[2]; equation der(x) = 1; {equations}"));
        let warnings = lowered.details.warnings.iter();
        let found = warnings.filter(|warning| warning.message().contains("another equation"));
        assert_eq!(found.count(), rivals, "{equations}");
    }
}

#[test]
fn an_initial_assignment_that_an_equation_overrules_is_warned_of() {
    let lowered = lower("Real y[2] = {time, 1}; initial algorithm y[1] := 4;");
    let warnings: Vec<_> = lowered.details.warnings.iter().map(|w| w.message()).collect();
    assert_eq!(warnings, ["this has no effect, since an equation gives `y`"]);
}

#[test]
fn a_parameter_that_depends_on_time_is_warned_of() {
    let lowered = lower("parameter Real p = 2*time; Real x = p;");
    let warning = &lowered.details.warnings[0];
    assert!(warning.message().starts_with("the parameter `p` depends on time"), "{warning}");
}
