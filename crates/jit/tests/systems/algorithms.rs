//! The order of statements, as chapter 11 of the Modelica specification has it.

use crate::run::{ends_with, fails_with};

#[test]
fn a_range_is_evaluated_once() {
    for statement in [
        "for i in n:n + 2 loop s := s + i; n := n + 1; end for;",
        "for i in n:3 loop s := s + i; n := 0; end for;",
        "for v in a loop s := s + v; a[2] := 10; end for;",
        "for v in {n, n + 4} loop s := s + v; n := 10; end for;",
    ] {
        let declarations = "Integer s, n(start = 1), a[2](start = {2, 4});";
        let when = format!("{declarations} algorithm when time > 0.5 then {statement} end when;");
        ends_with(&when, 1.0, &[("s", 6.0)]);
        ends_with(&format!("{declarations} initial algorithm {statement}"), 1.0, &[("s", 6.0)]);
    }
}

#[test]
fn what_is_assigned_later_is_read_as_pre() {
    let body = "Integer k, c; algorithm
        when time >= 0.5 then c := k; end when; k := if time >= 0.5 then 7 else 2;";
    ends_with(body, 1.0, &[("c", 2.0), ("k", 7.0)]);
    let body = "Integer a, before, after, c, d; algorithm
        before := a; when time >= 0.5 then a := 5; end when; after := a;
        equation when time >= 0.5 then c = before; d = after; end when;";
    ends_with(body, 1.0, &[("c", 0.0), ("d", 5.0), ("before", 5.0)]);
}

#[test]
fn a_when_sees_the_values_at_its_place_among_the_statements() {
    // There, `y` has only its start value.
    let body = "Real y; Integer n; algorithm when y > 0.5 then n := 1; end when; y := time;";
    ends_with(body, 2.0, &[("n", 0.0), ("y", 2.0)]);
    let body = "Integer a, b, c; algorithm
        when time > 1 then a := 1; end when; b := a; when time > 1 then a := 2; end when;
        equation when time > 1 then c = b; end when;";
    ends_with(body, 2.0, &[("a", 2.0), ("b", 2.0), ("c", 1.0)]);
}

#[test]
fn an_order_that_cannot_be_kept_is_refused() {
    fails_with(
        "Integer c; algorithm for i in 1:2000 loop
          when time > 1 then c := i; end when; when time > 1 then c := 0; end when; end for;",
        "share `c` between rounds",
    );
}

#[test]
fn the_whens_of_a_loop_act_round_by_round() {
    let body = "Integer c; algorithm for i in 1:3 loop
        when time >= 0.5 then c := 10*c + i; end when; when time >= 0.5 then c := 10*c + i + 3; end when;
        end for;";
    ends_with(body, 1.0, &[("c", 142_536.0)]);
    let body =
        "Boolean taken; discrete Real due(start = 0.5); Integer n, m; algorithm for i in 1:3 loop
        when time > 0.5 and not taken then taken := true; n := n + i; end when;
        when time > due then due := due + 1; m := m + i; end when;
        end for;";
    ends_with(body, 1.0, &[("n", 1.0), ("m", 1.0)]);
}

#[test]
fn a_long_loop_of_whens_may_count_and_keep_a_time() {
    let body = "Integer n, on[5000]; discrete Real last; algorithm for i in 1:5000 loop
        when time >= 0.5 then on[i] := 1; n := n + 1; last := time; end when;
        when time >= 0.75 then on[i] := on[i] + 1; n := n + 2; last := time; end when;
        end for;";
    ends_with(body, 1.0, &[("n", 15_000.0), ("on[77]", 2.0), ("last", 0.75)]);
}

#[test]
fn an_element_is_its_last_assignment_or_else_its_start_value() {
    ends_with(
        "Real y[2](start = {0, 7}); algorithm y[1] := 1;",
        1.0,
        &[("y[1]", 1.0), ("y[2]", 7.0)],
    );
    let body = "Real y[2], z[3]; algorithm for i in 1:4 loop y[div(i + 1, 2)] := i; end for;
        for i in 1:2, j in 0:1 loop z[i + j] := i; end for;";
    ends_with(body, 1.0, &[("y[1]", 2.0), ("y[2]", 4.0), ("z[1]", 1.0), ("z[2]", 2.0)]);
}

#[test]
fn an_assertion_is_watched_where_nothing_else_causes_an_event() {
    let with = |rest| format!("Real x; {rest} equation der(x) = 1;");
    fails_with(&with("equation assert(noEvent(floor(2*x)) == 0, \"left\");"), "left");
    fails_with(&with("equation assert(max(x, 1) == 1, \"left\");"), "left");
    let function = "function f input Real x; output Integer y;
        algorithm y := integer(2*x); assert(y == 0, \"left\"); end f; Real y = f(x);";
    fails_with(&with(function), "left");
    ends_with(&with(function), 0.4, &[("y", 0.0)]);
}
